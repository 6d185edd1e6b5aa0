"""Which columns hold the periods, the region ids, the names and the coordinates."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from spatemp_lab.data.keys import CODE, ROW_NUMBER, as_id, codes_of, counts_rows, shortenings, spell
from spatemp_lab.data.names import are_names, gist
from spatemp_lab.data.periods import MONTHS, looks_like_period
from spatemp_lab.data.reading.numbers import Kind, kind_of, sample
from spatemp_lab.data.text_type import TEXT
from spatemp_lab.errors import InputError, Remedy, require_choice
from spatemp_lab.text import listing

_DAY_ZERO = dt.date(1899, 12, 30)
_YEAR = r"year|yr|jahr|anno|année|annee|año"
_MONTH = r"month|monat|mese|mois|mes"
_QUARTER = r"quarter|qtr|quartal|trimestre"
_HALF = r"half|halfyear|semester|semestre|halbjahr"
_WEEK = r"week|woche|kalenderwoche|kw|semaine|semana|settimana"
_PARTS = {"Q": _QUARTER, "S": _HALF, "W": _WEEK, "M": _MONTH}  # by the letter in 2019Q1
# The names of a column beside the year's, and the most values that it can have.
_PARTS_OF_YEARS = (
    (rf"^(?:iso |calendar )?(?:{_WEEK})(?: n\w*)?$", 53),
    (f"{_MONTH}|{_QUARTER}", 13),
    (rf"^(?:{_HALF})(?: year)?$", 2),
)
_YEAR_AND_WEEK = re.compile(r"((?:19|20)\d\d)[-_/]?([0-5]\d)")
_TIME = rf"{_YEAR}|{_MONTH}|{_QUARTER}|time|period|periode|date|datum|zeit|stichtag|wave|t"
_REGION = (
    r"id|geoid|polyid|code|codice|key|geo|fips|ags|ars|rs|nuts\d?|iso\d?|kennziffer|\w*schlüssel|"
    r"region|ref area|district|county|kreis|prov|province|state|country"
)
_CODE_AND_NAME = re.compile(
    rf"(?P<code>{CODE})(?:\s*[:–]\s*|\s+-\s+|\s+)(?P<name>\D.*)"
    r"|(?P<name2>.*\S)\s*[(\[](?P<code2>\w+)[)\]]"
)


def mentions(words: str, name: str) -> bool:
    """Whether a column's name has one of these words, which are given as a regular expression."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_]+", " ", name).casefold()
    return bool(re.search(rf"\b(?:{words})\b", spaced))


def categorised(column: pd.Series, function: Callable[[Any], str]) -> pd.Series:
    """Apply a function once to each distinct value, giving categories. Missing gives ``""``."""
    codes, distinct = codes_of(column)
    results = (
        spell(distinct)
        if function is as_id
        else pd.Index([*map(function, distinct.tolist())], dtype=TEXT)
    )
    merged, names = pd.factorize(
        results.insert(len(results), "") if codes.min(initial=0) < 0 else results
    )
    values = pd.Categorical.from_codes(merged[codes], names, validate=False)
    return pd.Series(values, index=column.index, name=column.name)


def per_distinct(column: pd.Series, function: Callable[[Any], str]) -> pd.Series:
    """As `categorised`, giving text."""
    return categorised(column, function).astype(TEXT)


class Columns:
    """A table's columns, each examined once."""

    def __init__(self, frame: pd.DataFrame) -> None:
        self.frame = frame
        self._distinct: dict[str, list[Any]] = {}
        self._coded: dict[str, pd.Series] = {}
        # Hashing the keys is most of the work on a long table, and the first column is one.
        with ThreadPoolExecutor(1) as other_core:
            other_core.map(self.coded, frame.columns[:1])
            self.kinds: dict[str, Kind] = {name: kind_of(column) for name, column in frame.items()}
            for name in frame.columns[1:]:
                if mentions(_TIME, name) and self.kinds[name] != "real":
                    self.coded(name)

    def coded(self, name: str) -> pd.Series:
        """A column as categories, which makes every later comparison cheap."""
        if name not in self._coded:
            codes, distinct = pd.factorize(self.frame[name])
            values = pd.Categorical.from_codes(
                codes,
                pd.Index(list(distinct)) if distinct.dtype == "category" else distinct,
                validate=False,
            )
            self._coded[name] = pd.Series(values, index=self.frame.index, name=name)
        return self._coded[name]

    def distinct(self, name: str) -> list[Any]:
        """A column's filled values, each once."""
        if name not in self._distinct:
            values = self.coded(name).cat.categories.tolist()
            self._distinct[name] = [value for value in values if value != ""]
        return self._distinct[name]


def named_columns(given: str | Sequence[str], frame: pd.DataFrame) -> list[str]:
    """The columns that an argument names."""
    names = [given] if isinstance(given, str) else list(given)
    for name in names:
        require_choice("column", name, frame.columns)
    return names


def find_time(columns: Columns) -> list[str]:
    """The column of periods, or a year's and a month's or quarter's; empty for none."""
    frame, dated = columns.frame, []
    for name, column in frame.items():
        hinted = mentions(_TIME, name) and not mentions(_REGION, name)
        if _holds_weeks(columns, name) and columns.distinct(name):
            dated.append((1, name))
            continue
        some = sample(column) if column.dtype == TEXT else column.iloc[:200].dropna().tolist()
        if 2 * sum(map(looks_like_period, some[:40])) <= len(some[:40]):
            is_wave = (
                name.casefold() in ("t", "wave", "time", "period")
                and columns.kinds[name] == "integer"
            )
            if is_wave or _holds_day_counts(columns, name):
                dated.append((1, name))
            continue
        values = columns.distinct(name)
        read = sum(map(looks_like_period, values[:2000])) / len(values[:2000])
        plain = columns.kinds[name] != "text"
        recent = all(re.fullmatch(r"(19|20)\d\d(\.0)?", as_id(value)) for value in values[:2000])
        if hinted and read > 0.5:
            dated.append((0 if mentions(rf"^(?:{_TIME})$|time period", name) else 1, name))
        elif read == 1 and (
            not plain or (recent and 3 * len(values) <= len(frame) and not mentions(_REGION, name))
        ):
            dated.append((2, name))
    if not dated:
        return []
    time = min(dated, key=lambda found: found[0])[1]
    if columns.kinds[time] == "integer" and not _holds_weeks(columns, time):
        for words, most in _PARTS_OF_YEARS:
            for name in frame.columns.drop(time):
                if not mentions(words, name) or mentions("per|pro|je", name):
                    continue
                values = columns.distinct(name)
                if len(values) <= most and all(map(_part_of_year, values)):
                    return [time, name]
    return [time]


def _holds_weeks(columns: Columns, name: str) -> bool:
    """Whether a column that is named for weeks has them as 2020-07, which looks like a month."""
    return mentions(_WEEK, name) and all(
        _YEAR_AND_WEEK.fullmatch(as_id(value)) for value in columns.distinct(name)
    )


def _holds_day_counts(columns: Columns, name: str) -> bool:
    """Whether a date column shows a spreadsheet's day numbers, such as 43496."""
    if not mentions("date|datum|stichtag", name) or columns.kinds[name] != "integer":
        return False
    return all(re.fullmatch(r"[1-6]\d{4}", as_id(value)) for value in columns.distinct(name))


def _part_of_year(value: Any) -> int:
    text = as_id(value).casefold().rstrip(".")
    number = re.fullmatch(r"(?:[mqshw]|kw ?|monat|quart)?0?(\d\d?)", text)
    return int(number[1]) if number else MONTHS.get(text, 0)


def time_values(columns: Columns, names: list[str]) -> pd.Series:
    """The periods as one column."""
    if len(names) == 1:
        column = columns.coded(names[0])
        if _holds_day_counts(columns, names[0]):
            return categorised(column, lambda day: str(_DAY_ZERO + dt.timedelta(float(day or 0))))
        if _holds_weeks(columns, names[0]):
            return categorised(column, lambda week: _YEAR_AND_WEEK.sub(r"\1-W\2", as_id(week)))
        return column
    if len(names) != 2:
        raise InputError("time= takes one column, or a year's and a month's or quarter's.")
    year, part = (columns.coded(name) for name in names)
    letter = re.fullmatch(r"([QSHW]) ?\d+", as_id(part.iloc[0]).upper())
    named = (mark for mark, words in _PARTS.items() if mentions(words, names[1]))
    mark = letter[1] if letter else next(named, "M")
    return per_distinct(year, as_id) + per_distinct(
        part, lambda v: f"{mark}{_part_of_year(v) or v}"
    )


@dataclass(frozen=True, eq=False)
class Key:
    """One way to get region ids out of some columns. `names` is set where cells hold both."""

    columns: tuple[str, ...]
    values: pd.Series
    how: str = ""
    names: pd.Series | None = None

    @cached_property
    def distinct(self) -> list[str]:
        """The ids, each once."""
        return [value for value in np.asarray(codes_of(self.values)[1], dtype=object) if value]


def look_like_codes(ids: Sequence[str]) -> bool:
    """Whether most of these ids are codes, and not words."""
    return 2 * sum(bool(re.fullmatch(CODE, value)) for value in ids) > len(ids)


def listed_key(columns: Columns, names: Sequence[str]) -> Key:
    """Ids such as ``Lee, Alabama``, from a name and that of the larger region around it."""
    parts = [per_distinct(columns.coded(name), as_id) for name in names]
    return Key(tuple(names), parts[0].str.cat(parts[1:], ", "), "with a comma between")


def row_key(frame: pd.DataFrame) -> Key:
    """The rows' numbers as ids, from 1. The rows made of one line of a wide table share one."""
    numbers = pd.Series(pd.factorize(frame.index)[0] + 1, index=frame.index)
    return Key((ROW_NUMBER,), categorised(numbers, as_id), "counted from 1")


def with_larger_region(columns: Columns, key: Key) -> Key:
    """The key with a column such as the state, if that tells apart some places of one name."""
    name = key.columns[0]
    if len(key.columns) > 1 or key.how or not are_names(key.distinct):
        return key
    for other, kind in columns.kinds.items():
        if other != name and kind == "text" and names_regions(other):
            pairs = columns.frame[[name, other]].drop_duplicates()
            shared = pairs[name][pairs[name].duplicated()].nunique()
            if 0 < 2 * shared < len(key.distinct) > pairs[other].nunique():
                return listed_key(columns, [name, other])
    return key


def keys_of(columns: Columns, names: Sequence[str]) -> Iterator[Key]:
    """The ways to read ids from these columns, the likeliest first."""
    if len(names) > 1:
        parts = [per_distinct(columns.coded(name), as_id) for name in names]
        widths = [
            int(part.str.len().max()) if part.str.fullmatch(r"\d*").all() else 0 for part in parts
        ]
        for extra in range(3 if widths[-1] else 1):  # the last part may have lost all its zeros
            sizes = [*widths[:-1], widths[-1] + extra]
            padded = [
                part.str.zfill(size).where(part != "", "")
                for part, size in zip(parts, sizes, strict=True)
            ]
            yield Key(tuple(names), sum(padded[1:], padded[0]), "written one after the other")
        if not any(widths):
            yield listed_key(columns, names)
        return
    cells = categorised(columns.coded(names[0]), as_id)
    if cells.cat.categories.str.contains("e+0", regex=False).any():  # R writes 100000 as 1e+05
        cells = categorised(
            cells, lambda c: as_id(float(c)) if re.fullmatch(r"\d(\.\d+)?e\+0\d", c) else c
        )
    whole = Key(tuple(names), cells)
    split = {cell: _CODE_AND_NAME.fullmatch(cell) for cell in whole.distinct[:50]}
    if any(split.values()):
        split = {cell: _CODE_AND_NAME.fullmatch(cell) for cell in whole.distinct}
    codes = {cell: m["code"] or m["code2"] for cell, m in split.items() if m}
    if len(set(codes.values())) == len(codes) >= max(1, 0.8 * len(whole.distinct)):
        labels = {cell: m["name"] or m["name2"] for cell, m in split.items() if m}
        ids = categorised(cells, lambda cell: codes.get(cell, cell))
        yield Key(
            tuple(names), ids, "split from the names beside them", cells.astype(TEXT).map(labels)
        )
    yield whole
    for shorten, how in shortenings(whole.distinct):
        yield Key(tuple(names), categorised(cells, shorten), how)


def region_candidates(columns: Columns, time: Sequence[str]) -> list[list[str]]:
    """The columns, and pairs of columns, that could hold the ids, the likeliest first."""
    frame = columns.frame
    names = [name for name in frame.columns.drop(list(time)) if not is_row_number(frame[name])]
    coded = [
        n
        for n in names
        if columns.kinds[n] == "code" or (columns.kinds[n] != "real" and mentions(_REGION, n))
    ]
    likely = [
        n
        for n in names
        if n in coded
        or columns.kinds[n] == "text"
        or (n == names[0] and columns.kinds[n] == "integer")
    ]
    sizes: dict[tuple[str, ...], int] = {(name,): len(columns.distinct(name)) for name in likely}
    for pair in pairwise(names):
        if all(name in coded and columns.kinds[name] != "text" for name in pair):
            together = len(frame[list(pair)].drop_duplicates())
            same_words = set(re.findall(r"[^\W_]+", pair[0].casefold())) & set(
                re.findall(r"[^\W_]+", pair[1].casefold())
            )
            if together > max(sizes[pair[:1]], sizes[pair[1:]]) and (
                same_words or all(mentions(_REGION, n) for n in pair)
            ):
                sizes[pair] = together
    if (
        time
        and len(frame) in sizes.values()
        and any(
            2 * size <= len(frame) and not frame.duplicated([*key, *time]).any()
            for key, size in sizes.items()
        )
    ):
        sizes = {
            key: size if size < len(frame) else 0 for key, size in sizes.items()
        }  # a row's own number
    most = max(sizes.values(), default=0)

    def rank(key: tuple[str, ...]) -> tuple[Any, ...]:
        some = [as_id(value) for name in key for value in columns.distinct(name)[:50]]
        is_code = look_like_codes(some)
        hinted = key[0] in coded
        shortness = np.mean([len(value) for value in some] or [0]) * len(key) > 12
        enough = (
            sizes[key] >= (0.5 if hinted and key[0] == names[0] and len(frame) < 10 else 0.8) * most
        )
        enough &= not any(len(pair) == 2 and key != pair and key[0] in pair for pair in sizes)
        leftover = key == ("index",) and columns.kinds["index"] == "integer"
        return (
            not enough,
            0 if enough else -sizes[key],
            leftover,
            not is_code,
            not hinted,
            shortness,
        )

    others = [[name] for name in names if name not in likely and columns.kinds[name] == "integer"]
    counters = [[name] for name in frame if name not in names and name not in time]
    ranked = [list(key) for key in sorted(sizes, key=rank)]
    return _places_first(frame, ranked) + (others if sizes else counters + others)


def _places_first(frame: pd.DataFrame, ranked: list[list[str]]) -> list[list[str]]:
    """Sectors or ages may outnumber the regions, but recur in each column named like a place."""
    if not ranked or names_regions(ranked[0][0]):
        return ranked
    for key in ranked[1:]:
        if names_regions(key[0]) and not set(key) & set(ranked[0]):
            pairs = frame[[*ranked[0], *key]].drop_duplicates()
            if 2 * pairs.duplicated(ranked[0]).sum() >= len(pairs):
                return [key, *(other for other in ranked if other != key)]
    return ranked


def names_regions(name: str) -> bool:
    """Whether a column's name speaks of ids or places."""
    return mentions(_REGION, name)


def is_row_number(column: pd.Series) -> bool:
    """Whether a column without a real name just counts the rows."""
    if not re.fullmatch(r"column \d+|Unnamed: 0|index|no\.?|nr\.?|#", str(column.name), re.I):
        return False
    return counts_rows(column)


def best_key(columns: Columns, candidates: list[list[str]], known: list[set[str]]) -> Key:
    """The likeliest key among those that match well one of the `known` sets of ids' gists."""
    if not candidates:
        raise InputError(
            f"No column looks like region ids: there are {listing(columns.frame.columns)}. "
            f"Name it with region=, or number the rows with region={ROW_NUMBER!r}.",
            [
                Remedy(f"The ids are in {name}", "source", options={"region": name})
                for name in columns.frame.columns[:1]
            ]
            + [Remedy("Number the rows", "source", options={"region": ROW_NUMBER})],
        )
    if not known:
        return next(keys_of(columns, candidates[0]))
    most_ids = 50 * max(map(len, known)) + 10_000
    scored: list[tuple[int, Key]] = []
    for names in candidates:
        if len(names) > 1 or len(columns.distinct(names[0])) <= most_ids:
            keys = [(_matches(key, known), key) for key in keys_of(columns, names)]
            # A plain count can match numbered shapes by chance, so it is the last resort.
            is_count = (
                columns.kinds[names[0]] == "integer"
                and not names_regions(names[0])
                and names != candidates[0]
            )
            score, key = max(keys, key=lambda pair: (pair[0], "zeros" in pair[1].how))
            # So can a few codes, such as those of the sexes, match some column of the shapes.
            too_few = scored and 10 * score < min(max(map(len, known)), len(scored[0][1].distinct))
            if not (too_few or (is_count and any(score for score, _ in scored))):
                scored.append((score, key))
    best = max((score for score, _ in scored), default=0)
    return next(
        (key for score, key in scored if score >= 0.7 * best), next(keys_of(columns, candidates[0]))
    )


def _matches(key: Key, known: list[set[str]]) -> int:
    ids = set(map(gist, key.distinct))
    return max(len(ids & theirs) for theirs in known)


def find_names(frame: pd.DataFrame, ids: pd.Series) -> str | None:
    """A text column that gives each region its own name."""
    fitting = []
    for name, column in frame.items():
        if (
            column.dtype.kind == "O"
            and kind_of(column) == "text"
            and column.nunique() >= 0.7 * (regions := ids.nunique())
        ):
            pairs = pd.DataFrame({"id": ids, "name": column}).drop_duplicates()
            sample_of_names = [n for n in pairs["name"].astype(TEXT).dropna().unique() if n][:200]
            if len(pairs) <= 1.1 * regions and not look_like_codes(sample_of_names):
                fitting.append(name)
    return next((name for name in fitting if mentions("name", name)), next(iter(fitting), None))


def find_coordinates(frame: pd.DataFrame) -> tuple[str, str] | None:
    """The columns of longitude and latitude, if their names say so and their values agree."""
    found = []
    for words, reach in (
        ("lon|long|lng|longitude?|längengrad", 180),
        ("lat|latitude?|breitengrad", 90),
    ):
        named = [
            n for n in frame if re.fullmatch(words, n.casefold()) and frame[n].dtype.kind in "iuf"
        ]
        found += [name for name in named if frame[name].abs().max() <= reach][:1]
    return (found[0], found[1]) if len(found) == 2 else None
