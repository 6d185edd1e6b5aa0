"""Region names: the same place under another spelling, and near misses to propose."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher
from functools import lru_cache

import numpy as np

from spatemp_lab.data.keys import CODE, loose

_TOWN_WORDS = (
    "city town stadt kreisfreie kreisfr krsfr stadtkreis landeshauptstadt hansestadt "
    "universitatsstadt ville ciudad citta miasto"
)
_AREA_WORDS = (
    "county parish borough census area municipality municipio municipal district distrito province "
    "provincia provincie region regione regiao state estado department departement departamento "
    "prefecture oblast canton kanton landkreis kreis lkr lk bezirk regierungsbezirk freistaat "
    "gemeinde gemeente comune commune kommune kommun powiat wojewodztwo voivodeship okres kraj "
    "megye judetul lan fylke governorate autonomous"
)
_TOWNS = frozenset(_TOWN_WORDS.split())
_KINDS = _TOWNS | frozenset(_AREA_WORDS.split())
_LINKS = frozenset(["of", "de", "di", "del", "du", "do"])  # as in "Province of"
_SYNONYMS = {"saint": "st", "sankt": "st", "sainte": "ste", "und": "and", "the": ""}
# Letters that Unicode does not take apart into a plain letter and an accent.
_PLAIN = str.maketrans(
    {
        "ł": "l",
        "ø": "o",
        "đ": "d",
        "ð": "d",
        "ı": "i",
        "æ": "ae",
        "œ": "oe",
        "þ": "th",
        "&": " and ",
    }
)
_DIGRAPHS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "ø": "oe", "å": "aa"})

# The least similarity of a near miss, of names that confirm a join, and of a proposed match.
_NEAR, _ALIKE, _CLOSE = 0.7, 0.75, 0.8
_MOST_COMPARISONS = 200_000


@dataclass(frozen=True)
class _Name:
    """A name's plain words, those left without words such as "County", and what these said."""

    words: tuple[str, ...]
    core: tuple[str, ...]
    is_town: bool | None


def is_name(text: str) -> bool:
    """Whether an id is made of words, and is no code."""
    return bool(re.search(r"[^\W\d_]", text)) and not re.fullmatch(CODE, text)


def is_kind(text: str) -> bool:
    """Whether the text only says what kind of region is meant, as "Province" does."""
    return _KINDS.issuperset(_parsed(text).words)


def are_names(values: Sequence[str]) -> bool:
    """Whether most of a sample of these values are words."""
    some = [value for value in values[:: max(1, len(values) // 50)] if value]
    return 2 * sum(map(is_name, some)) > len(some)


@lru_cache(maxsize=1 << 15)
def _parsed(name: str, digraphs: bool = False, common: frozenset[str] = frozenset()) -> _Name:
    text = unicodedata.normalize("NFC", name).casefold()
    text = (text.translate(_DIGRAPHS) if digraphs else text).translate(_PLAIN)
    text = re.sub("[\u0300-\u036f'’`]", "", unicodedata.normalize("NFKD", text))
    parts = re.findall(r"[^\s!-/:-@\[-`{-~\u2010-\u2027·]+", text)
    words = tuple(filter(None, (_SYNONYMS.get(word, word) for word in parts)))
    links = {i for i in range(1, len(words) - 1) if words[i] in _LINKS and words[i - 1] in _KINDS}
    core = tuple(
        word
        for i, word in enumerate(words)
        if word not in _KINDS and word not in common and i not in links
    )
    is_town = None if _KINDS.isdisjoint(words) or not core else not _TOWNS.isdisjoint(words)
    return _Name(words, core or words, is_town)


def _squashed(words: Sequence[str]) -> str:
    return re.sub(r"(?<!\d) | (?!\d)", "", " ".join(words))


def gist(region: str) -> str:
    """What is left of an id or a name when all that may differ between sources is ignored.

    >>> gist("Doña Ana County") == gist("DONA ANA"), gist("01001")
    (True, '1001')
    """
    return _squashed(_parsed(region).core) if is_name(region) else loose(region)


def locate_names(wanted: Sequence[str], among: Sequence[str], found: np.ndarray) -> np.ndarray:
    """Complete the positions in `found` by names that differ in accents, signs or kind alone.

    A pair is made only where neither side has a rival for it, and never of a town and the
    district of the same name.
    """
    found = found.copy()
    ours, theirs = _towns(wanted), _towns(among)
    for i, j in enumerate(found):
        if j >= 0 and {ours.get(i), theirs.get(j)} == {True, False}:
            found[i] = -1
    shared = _common_words(wanted) | _common_words(among)
    keys: list[Callable[[_Name, bool | None], Hashable]] = [
        lambda name, _: _squashed(name.words),
        lambda name, _: tuple(sorted(name.words)),
        lambda name, is_town: (_squashed(name.core), is_town),
        lambda name, _: _squashed(name.core),
        lambda name, _: tuple(sorted(name.core)),
    ]
    for digraphs, common in ((False, frozenset[str]()), (True, frozenset[str]()), (False, shared)):
        for key in keys:
            groups: dict[Hashable, tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
            taken = set(found.tolist())
            for i in ours:
                if found[i] < 0:
                    groups[key(_parsed(wanted[i], digraphs, common), ours[i])][0].append(i)
            for j in theirs.keys() - taken if groups else ():
                groups[key(_parsed(among[j], digraphs, common), theirs[j])][1].append(j)
            for left, right in groups.values():
                if len(left) == len(right) == 1 and {ours[left[0]], theirs[right[0]]} != {
                    True,
                    False,
                }:
                    found[left[0]] = right[0]
    return found


def _towns(names: Sequence[str]) -> dict[int, bool | None]:
    """By position, whether each name is a town's. Beside "Hof, Stadt", a bare "Hof" is not."""
    parsed = {i: _parsed(name) for i, name in enumerate(names) if is_name(name)}
    kinds = defaultdict(list)
    for name in parsed.values():
        kinds[name.core].append(name.is_town)
    towns = {}
    for i, name in parsed.items():
        stated = [kind for kind in kinds[name.core] if kind is not None]
        has_twin = name.is_town is None and len(kinds[name.core]) == 2 and stated
        towns[i] = not stated[0] if has_twin else name.is_town
    return towns


def _common_words(names: Sequence[str]) -> frozenset[str]:
    """The words that nearly all names have, such as their state's, or "county" in any language."""
    times = Counter(word for name in names if is_name(name) for word in set(_parsed(name).words))
    return frozenset(word for word, n in times.items() if n >= max(3, 0.8 * len(names)))


def similarity(one: str, other: str, least: float = 0) -> float:
    """How alike two names are, from 0 to 1. Below `least` it may be given as 0."""
    first, second = _parsed(one).core, _parsed(other).core
    short, long = sorted(map(_squashed, (first, second)), key=len)
    numbers = [{word for word in words if word.isdecimal()} for words in (first, second)]
    if not short or (all(numbers) and numbers[0] != numbers[1]):
        return 0
    begins = long.startswith(short) and len(short) >= (4 if short.isascii() else 2)
    if begins or set(first) <= set(second) or set(second) <= set(first):
        return 0.8 + 0.2 * len(short) / len(long)
    if 2 * len(short) < least * (len(short) + len(long)):
        return 0
    matcher = SequenceMatcher(None, short, long)
    return matcher.ratio() if matcher.quick_ratio() >= least else 0


def are_alike(one: str, other: str) -> bool:
    """Whether two names may well be those of one place."""
    return gist(one) == gist(other) or similarity(one, other, _ALIKE) >= _ALIKE


def is_namesake(name: str, other: str) -> bool:
    """Whether another name is this one, perhaps with more after it, as "Hof, Stadt" is "Hof"."""
    core = _parsed(name).core
    return _parsed(other).core[: len(core)] == core


def near_misses(unmatched: Sequence[str], free: Sequence[str]) -> dict[str, tuple[str, ...]]:
    """For each unmatched name that has any, the free names that resemble it, the best first."""
    free = [name for name in free if is_name(name)]
    misses = {}
    for name in [name for name in unmatched if is_name(name)][
        : _MOST_COMPARISONS // (len(free) + 1)
    ]:
        scores = {other: similarity(name, other, _NEAR) for other in free}
        near = sorted((o for o in free if scores[o] >= _NEAR), key=lambda o: -scores[o])
        if near:
            misses[name] = tuple(near[:8])
    return misses


def best_matches(misses: dict[str, tuple[str, ...]]) -> dict[str, str]:
    """The best candidate of each near miss, unless another is as good or is claimed better."""
    claims = defaultdict(list)
    for name, near in misses.items():
        first, second, *_ = *(similarity(name, other) for other in near[:2]), 0
        if first >= _CLOSE and first > second + 0.02:
            claims[near[0]].append(name)
    best = {}
    for other, rivals in claims.items():
        scores = [similarity(name, other) for name in rivals]
        if scores.count(max(scores)) == 1:
            best[rivals[scores.index(max(scores))]] = other
    return best
