"""Guessing the code page of text that is not Unicode.

A table has few words, and most are names. That is too little for charset-normalizer to tell the
Latin code pages apart, so these are judged by whether their letters make one language's alphabet.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from mmap import mmap

from spatemp_lab.errors import InputError, Remedy
from spatemp_lab.text import listing

WESTERN = "windows-1252"

_WESTERN_ALPHABETS = "äöüßé àâæçéèêëîïôœùûüÿ áéíñóúü àèéìòù áàâãçéêíóôú àçéèíïòóúü åæøéáô åäöé"
_CENTRAL_ALPHABETS = "ąćęłńóśźż áčďéěíňóřšťúůýž áäčďéíĺľňóôŕšťúýž áéíóöőúüű ăâîşţ čćđšž"
_ALPHABETS = {
    WESTERN: f"{_WESTERN_ALPHABETS} äöüõšž",
    "windows-1250": _CENTRAL_ALPHABETS,
    "iso-8859-2": _CENTRAL_ALPHABETS,
    "windows-1254": "çğıİöşüâî",
    "windows-1257": "āčēģīķļņšūž ąčęėįšųūž",
    "cp850": _WESTERN_ALPHABETS,
    "mac-roman": _WESTERN_ALPHABETS,
    "cp852": _CENTRAL_ALPHABETS,
}
_ICELANDIC = "áðéíóúýþæöø"  # Turkish text, read as Western, fits it as well
_OTHER_SCRIPTS = "cp1251 koi8_r cp866 cp1253 cp1255 cp1256 cp874 gb18030 big5 cp932 euc_jp cp949"

_WORD = re.compile(rb"[A-Za-z]{0,30}[\x80-\xff][A-Za-z\x80-\xff]{0,60}")
_SAMPLE_BYTES, _SAMPLE_WORDS = 4_000_000, 2000
_NEARLY_ALL = 0.97
# Signs that may stand before a letter or inside a word, and Portuguese õ, which precedes an e.
_HARMLESS = re.compile(
    r"[\xa0\xad–—…·×]|(?<=\w)[’´]|^[„“‘‚«»¿¡°µ©§€•]|^£(?=(?:m|bn|k)$)|õ(?=e)|Õ(?=E)"
)


def guess_code_page(content: bytes | mmap, name: str, option: str = "encoding") -> str:
    """The code page of a file's text, or a question that offers the likely ones.

    `name` is the file's, and `option` the argument that would name the encoding.
    """
    sample = content[:_SAMPLE_BYTES]
    lines = [line for line in sample.splitlines() if not line.isascii()]
    lines = lines or [line for line in content[:].splitlines() if not line.isascii()]
    words = list(dict.fromkeys(_WORD.findall(b"\n".join(lines))))[:_SAMPLE_WORDS]
    readings = _readings(words)
    fitting = [code for code, text in readings.items() if _one_language(text, _ALPHABETS[code])]
    if WESTERN in fitting:
        return WESTERN
    alphabets = f"{_ALPHABETS[WESTERN]} {_ICELANDIC}"
    western = [_one_language([word], alphabets) for word in readings.get(WESTERN, ())]
    if western and sum(western) >= 0.9 * len(western):  # names from several Western countries
        if not fitting:
            return WESTERN
        fitting.append(WESTERN)
    elif len(fitting) == 1 and len(words) > 2:
        return fitting[0]
    if not fitting:
        fitting, sure = _other_scripts(b"\n".join(lines[:_SAMPLE_WORDS]))
        if sure:
            return fitting[0]
        if 2 * sum(western) > len(western):
            fitting = [*list(readings)[:3], *fitting]
    raise _question(name, option, fitting[:5] or list(readings)[:5], words)


def _readings(words: list[bytes]) -> dict[str, list[str]]:
    """The words under each Latin code page that can read them, and reads them in a new way."""
    readings: dict[str, list[str]] = {}
    for code in _ALPHABETS:
        with suppress(UnicodeError):
            if (text := [word.decode(code) for word in words]) not in readings.values():
                readings[code] = text
    return readings


def _letters(word: str) -> set[str]:
    """A word's letters beyond ASCII. A sign or a capital in a place where none belongs is "?"."""
    letters = set()
    for part in _HARMLESS.sub(" ", word).split():
        for before, sign, after in zip(f" {part}", part, f"{part[1:]} ", strict=False):
            if sign.isascii():
                continue
            if not sign.isalpha() or sign in "ºª":
                if after.isalpha() or not sign.isprintable():
                    letters.add("?")
            elif sign.isupper() and before.isalpha() and (before.islower() or after.islower()):
                letters.add("?")
            else:
                letters.add(sign if sign == "İ" else sign.lower())
    return {"?"} if re.search(r"[^\W\x00-\x7f]{5}", word) else letters


def _one_language(words: Sequence[str], alphabets: str) -> bool:
    used = [_letters(word) for word in words]
    return any(
        sum(letters <= alphabet for letters in used) >= _NEARLY_ALL * len(used)
        for alphabet in map(set, alphabets.split())
    )


def _other_scripts(text: bytes) -> tuple[list[str], bool]:
    """The likely code pages of other scripts, and whether the first is well ahead."""
    from charset_normalizer import from_bytes

    words = b" ".join(dict.fromkeys(re.split(rb"[\t\n;,\"]+", text)))
    found = list(from_bytes(words, cp_isolation=_OTHER_SCRIPTS.split()))
    merits = [match.coherence - match.chaos for match in found]
    sure = bool(found) and merits[0] >= max(0.2, max(merits[1:], default=0) + 0.15)
    return [match.encoding for match in found], sure


def _question(name: str, option: str, codes: list[str], words: list[bytes]) -> InputError:
    def read(word: bytes, code: str) -> str:
        return word.decode(code, "replace")[:20]

    telling = sorted(words, key=lambda word: -len({read(word, code) for code in codes}))[:2]
    examples = {code: ", ".join(read(word, code) for word in telling) for code in codes}
    choices = listing(f"{code} gives {text!r}" for code, text in examples.items())
    return InputError(
        f"{name} does not say how its text is encoded, and its words do not settle it: "
        f"{choices}. Name the right one with {option}=.",
        [
            Remedy(f"{text} ({code})", "source", options={option: code})
            for code, text in examples.items()
        ],
    )
