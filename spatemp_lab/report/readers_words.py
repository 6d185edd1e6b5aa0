"""Sentences for the reader of a file, who can neither click nor change an option."""

from __future__ import annotations

import ast
import re
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from spatemp_lab.data import RegionData

_SETTING = r"""(?<![\w.])([a-z_]+)=(?!=)('[^']*'|"[^"]*"|\[[^\]]*\]|-?\w+(?:\.\d+)?)?"""
_CODE = rf"{_SETTING}|(?<![\w.])(?:data|other|fit|sl|w|study)\.[a-z_A-Z]\w+"
_SCREEN = r"\b[Cc]lick|\bslider\b|\bunder (?:Plots|Tables)\b|\bThe map has these steps"
# A full stop, unless it ends an abbreviation such as "std." or "W.".
_END = re.compile(r"(?<=[.!?])(?<!\b[A-Z]\.)(?<!std\.) (?=[A-Z\u0370-\u03ff])")
_ID = re.compile(r"(?<![\w(.,−-])(?:\d{5,}|0\d+|[A-Z]{2}\d\w*)(?![\w)%]|[.,]\d)")


class ReadersWords:
    """Rewrites the sentences about a `model` and its `data`.

    An option in brackets goes, and effects and methods are put into words. A sentence that
    still holds code, or speaks of the screen, is left out. Codes of regions get their names.

    >>> import spatemp_lab as sl
    >>> reword = ReadersWords(sl.datasets.columbus(), sl.OLS("CRIME ~ INC"))
    >>> reword("It lingers (corrected=True). Try effects='cce'. See fit.tests. Click a region.")
    'It lingers. Try common correlated effects.'
    """

    def __init__(self, data: RegionData | None = None, model: Any = None) -> None:
        self._options = model.options() if hasattr(model, "options") else {}
        self._columns = data.columns if data is not None else []
        self._names = {} if data is None or data.region_names is None else data.labels.to_dict()
        about = [] if data is None else [data.about.title, *data.about.labels.values()]
        self._own = sorted({*self._columns, *about}, key=len, reverse=True)
        typed = [name for name in self._options if "_" in name and name not in self._columns]
        self._not_for_readers = re.compile("|".join([_CODE, _SCREEN, *typed]))

    @classmethod
    def about(cls, result: Any) -> ReadersWords:
        """For the sentences of a fit, a shock or a study."""
        data = getattr(result, "data", None)
        return cls(data if isinstance(data, RegionData) else None, getattr(result, "model", None))

    def __call__(self, text: str, keep_first: bool = False) -> str:
        """With `keep_first`, the first sentence stays in any case, as that of a doubt must."""
        text, held = self._masked(text)
        text = re.sub(
            r" \((?:[^()]|\([^()]*\))*\)", lambda m: "" if re.search(_CODE, m[0]) else m[0], text
        )
        kept = []
        for i, sentence in enumerate(_END.split(re.sub(_SETTING, self._choice, text))):
            if not self._not_for_readers.search(sentence):
                kept.append(sentence)
            elif keep_first and i == 0:
                kept.append(re.sub(_SETTING, self._option, sentence))
        text = _ID.sub(lambda m: self._names.get(m[0], m[0]), " ".join(kept))
        return text.translate(held)

    def each(self, texts: Iterable[str], keep_first: bool = True) -> list[str]:
        """Several texts, without those of which nothing is left."""
        return [words for text in texts if (words := self(text, keep_first))]

    def first_sentence(self, text: str) -> str:
        """What a doubt found, without the advice that follows."""
        text, held = self._masked(self(text, keep_first=True))
        return _END.split(text)[0].translate(held)

    def _masked(self, text: str) -> tuple[str, dict[int, str]]:
        """The text with a private character for each of the user's names that could mislead."""
        held: dict[int, str] = {}
        for name in self._own:
            if name in text and re.search(rf"[.=(]|{_SCREEN}|\d{{5}}", name):
                held[code := 0xF0000 + len(held)] = name
                text = text.replace(name, chr(code))
        return text, held

    def _choice(self, found: re.Match[str]) -> str:
        if found[1] not in ("effects", "method"):  # other choices do not read as nouns
            return found[0]
        with suppress(KeyError, ValueError, SyntaxError, TypeError):
            words = self._options[found[1]].choices[ast.literal_eval(found[2] or "")]
            return words[0].lower() + words[1:] if words[1:2].islower() else words
        return found[0]

    def _option(self, found: re.Match[str]) -> str:
        name = self._options[found[1]].label if found[1] in self._options else found[1]
        value = (found[2] or "").strip("'\"")
        return f"“{name}”" if value in ("", "True") else f"“{name}: {value}”"


def warnings_for_readers(result: Any) -> list[str]:
    """The warnings of a fit, a shock or a scenario, with its data's labels and without code."""
    labels = result.data.variable_labels
    labelled = (labels.sentence(text, units=False) for text in result.warnings)
    return ReadersWords.about(result).each(labelled)
