"""Bringing a table to one row per region and period."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from spatemp_lab.data.keys import as_id, loose
from spatemp_lab.data.periods import (
    MARK,
    MONTHS,
    financial_years,
    kind_of_period,
    looks_like_period,
    parse_period,
)
from spatemp_lab.data.reading.layout import joined
from spatemp_lab.data.reading.numbers import kind_of
from spatemp_lab.data.reading.roles import per_distinct
from spatemp_lab.data.reading.table import Table
from spatemp_lab.data.text_type import TEXT
from spatemp_lab.errors import InputError, Remedy, require_choice
from spatemp_lab.text import count, free_name, listing

_PERIOD = r"(?:19|20)\d\d(?:[-_ ]?[QqMmWw-]\d\d?|[-_ ]?[SsHh][12])?"
_PERIOD_AT_THE_END = re.compile(rf"(.*?)[ _.(\[-]*({_PERIOD})[)\]]?")
_MONTH = rf"(?<![^\W_])(?:{'|'.join(MONTHS)})"
# Not a part of a longer number, an amount, or a base year as in 2015=100.
_PERIOD_INSIDE = re.compile(
    rf"(?<![\d<>€$£])({_MONTH}-\d\d|(?:[qh][1-4][-_ ]|{_MONTH}[-_ ]|\d\d?\.\d\d?\.)?{_PERIOD})"
    r"(?:年度?|년)?(?!\d| ?[=+]|[.,]\d)",
    re.I,
)
_GLUE = " _.,;:|/-–"
_MOST_SERIES = 500


def selected(table: Table, where: Mapping[str, Any]) -> Table:
    """The rows in which each named column has the value, or one of the values, given."""
    for name, wanted in where.items():
        require_choice("column", name, table.frame.columns)
        cells = per_distinct(table.frame[name], as_id)
        present = cells.unique().tolist()
        chosen = []
        for value in map(
            as_id, wanted if isinstance(wanted, list | tuple | set | range) else [wanted]
        ):
            alike = (
                [value] if value in present else [c for c in present if loose(c) == loose(value)]
            )
            if not alike:
                require_choice(f"row with {name} =", value, present)
            chosen += alike
        keep = cells.isin(chosen)
        table = table.changed(
            table.frame[keep],
            f"Kept the {count(keep.sum(), 'row')} with {name} = {listing(chosen)}.",
        )
    return table


def periods_down(table: Table) -> tuple[Table, str] | None:
    """A table with a column per period as a long one, with the name of its time column."""
    frame = table.frame
    dated = _dated_columns(table)
    kinds = pd.Series(
        {name: kind_of_period(p, parse_period(p)) for name, (_, p) in dated.items()}, dtype=object
    )
    variables = pd.Series({name: variable for name, (variable, _) in dated.items()}, dtype=object)
    if not dated or variables.value_counts().max() < 2:
        return None
    if kinds.nunique() > 1 and not financial_years(
        p for _, p in dated.values()
    ):  # yearly means among months, say: they cannot share one panel
        dated = {
            name: parts
            for name, parts in dated.items()
            if kinds[name] == kinds.value_counts().idxmax()
        }
    fixed = frame.drop(columns=list(dated))
    time = free_name("time", fixed)
    periods = list(dict.fromkeys(period for _, period in dated.values()))
    long = fixed.iloc[np.tile(np.arange(len(frame)), len(periods))]
    columns = {time: pd.array(periods, dtype=TEXT).repeat(len(frame))}
    source = {parts: name for name, parts in dated.items()}
    if len(source) < len(dated):
        raise InputError(
            f"Several columns hold the same variable and period, such as "
            f"{next(name for name, parts in dated.items() if source[parts] != name)!r}. Give each "
            "its own name, or keep the columns as they are with time=False.",
            [Remedy("Keep the columns as they are", "source", options={"time": False})],
        )
    blank = pd.Series(np.nan, index=frame.index, dtype=TEXT if table.contents.is_grid else float)
    names = []
    for variable in dict.fromkeys(variable for variable, _ in dated.values()):
        pieces = [frame[source[variable, p]] if (variable, p) in source else blank for p in periods]
        names.append(free_name(variable or "value", fixed))
        columns[names[-1]] = pd.concat(pieces).array
    note = (
        f"The table has a column for each of {count(len(periods), 'period')}, and became a panel "
        "of "
        f"{listing(map(repr, names))} (time=False keeps the columns)."
    )
    return table.changed(long.assign(**columns), note), time


def _dated_columns(table: Table) -> dict[str, tuple[str, str]]:
    """The variable and the period of each column whose heading names a period."""
    headings = {name: table.headings.get(name, (name,)) for name in table.frame}
    dated = {name: parts for name in headings if (parts := _variable_and_period(headings[name]))}
    if len({variable for variable, _ in dated.values()}) == len(dated):
        dated = {}  # in "rate Dec 2019" and "rate Jan 2020", the year is not all of the period
    inside = {
        name: parts
        for name, heading in headings.items()
        if name not in dated
        and (parts := _period_inside(joined(heading)))
        and kind_of(table.frame[name]) in ("integer", "real")
    }
    spelled: dict[str, str] = {}
    found: dict[str, tuple[str, str]] = {}
    for name, (variable, period) in (dated | inside).items():
        # Headings typed year after year differ in case, spacing and footnote marks.
        stem = re.sub(rf"(?:{MARK})$|[\s_-]+", "", f" {variable.casefold()}")
        usual = spelled.setdefault(stem, variable)
        found[name] = (variable if (usual, period) in found.values() else usual), period
    times = Counter(variable for variable, _ in found.values())
    # A year inside a heading is taken for a period only where other years stand in its place.
    return {
        name: found[name]
        for name in table.frame
        if name in dated or (name in inside and times[found[name][0]] > 1)
    }


def _period_inside(heading: str) -> tuple[str, str] | None:
    matches = list(_PERIOD_INSIDE.finditer(heading))
    if len(matches) != 1 or not looks_like_period(matches[0][1]):
        return None
    before, after = heading[: matches[0].start()], heading[matches[0].end() :]
    if before[-1:] + after[:1] in ("()", "[]"):
        before, after = before[:-1], after[1:]
    return f"{before.rstrip(_GLUE)} {after.lstrip(_GLUE)}".strip(), matches[0][1]


def _variable_and_period(heading: tuple[str, ...]) -> tuple[str, str] | None:
    for i in range(len(heading)):
        for size in (2, 1):  # a year may stand above its months or quarters
            text = " ".join(heading[i : i + size])
            if i + size <= len(heading) and looks_like_period(text):
                return joined(heading[:i] + heading[i + size :]), text
    match = _PERIOD_AT_THE_END.fullmatch(joined(heading))
    if match is None or not looks_like_period(match[2]) or match[1][-1:].isdigit():
        return None
    return "" if match[1] == "X" else match[1], match[2]  # R puts an X before a number


def regions_down(table: Table, time: list[str]) -> Table:
    """A table with a row per period and a column per region as a long one."""
    wide = table.frame.drop(columns=time)
    parts = pd.Series(wide.columns).str.split(".", expand=True)
    if parts.shape[1] < 3 or parts.isna().any(axis=None):
        parts = pd.DataFrame({0: wide.columns})
    parts = parts.loc[:, (parts.nunique() > 1) | (parts.shape[1] == 1)]
    region = parts.nunique().idxmax()
    parts.columns = ["region" if part == region else f"part {part + 1}" for part in parts]
    long = table.frame[time].iloc[np.tile(np.arange(len(wide)), wide.shape[1])]
    columns = {name: part.array.repeat(len(wide)) for name, part in parts.items()}
    note = (
        "The table has a row per period, and its columns were read as regions: "
        f"{listing(parts['region'].unique(), 3)}."
    )
    return table.changed(
        long.assign(**columns, value=pd.concat([c for _, c in wide.items()]).array), note
    )


def find_series(frame: pd.DataFrame, keys: list[str]) -> list[list[str]]:
    """The columns that tell stacked series apart. Each comes with its twins, such as its labels.

    The first of the `keys` holds the regions.
    """
    codes = _group_numbers(frame, keys)
    if 10 * (len(frame) - codes.max() - 1) < len(frame):  # a few duplicates are an error
        return []
    kinds = {name: kind_of(frame[name]) for name in frame.columns.drop(keys)}
    most = min(_MOST_SERIES, len(frame) // 2)
    rivals = [
        name for name, kind in kinds.items() if kind != "real" and 1 < frame[name].nunique() <= most
    ]
    chosen: list[str] = []
    while codes.max() + 1 < len(frame):
        trials = {name: _group_numbers(frame, [*keys, *chosen, name]) for name in rivals}
        gains = [name for name in rivals if trials[name].max() > codes.max()]
        if not gains:
            return []
        # Words before numbers, and few values before many: a count is no series' name.
        name = min(
            gains, key=lambda n: (kinds[n] == "integer", -trials[n].max() / frame[n].nunique())
        )
        codes = trials[name]
        chosen.append(name)
    regions = frame.groupby(chosen, dropna=False, observed=True)[keys[0]].nunique()
    if regions.max() == 1 < frame[keys[0]].nunique():  # names of regions that share an id
        return []
    twins = {
        name: [
            other
            for other in rivals
            if frame[other].nunique()
            == frame[name].nunique()
            == len(frame[[name, other]].drop_duplicates())
        ]
        for name in rivals
        if name in chosen
    }
    series = [[name, *(twin for twin in others if twin != name)] for name, others in twins.items()]
    spent = {name for group in series for name in group}
    return (
        series
        if any(kind in ("real", "integer") and name not in spent for name, kind in kinds.items())
        else []
    )


def _group_numbers(frame: pd.DataFrame, names: list[str]) -> np.ndarray:
    return frame.groupby(names, sort=False, dropna=False, observed=True).ngroup().to_numpy()


def series_across(table: Table, keys: list[str], series: list[list[str]]) -> Table:
    """Stacked series as variables side by side."""
    frame = table.frame.reset_index(drop=True)
    rows = _group_numbers(frame, keys)
    words = [per_distinct(frame[group[0]], as_id) for group in series]
    labels = sum((", " + word for word in words[1:]), words[0])
    others = frame.drop(columns=[name for group in series for name in group])
    first = np.unique(rows, return_index=True)[1]
    varying = [name for name in others if _group_numbers(frame, [*keys, name]).max() > rows.max()]
    if labels.nunique() > _MOST_SERIES:
        raise InputError(
            f"The table stacks {labels.nunique():,} series by {listing(g[0] for g in series)}. "
            "Select some with where=.",
            [
                Remedy(f"Keep {name} = {word}", "source", options={"where": {name: word}})
                for name, word in ((g[0], w.iloc[0]) for g, w in zip(series, words, strict=True))
            ],
        )
    columns = dict(others.drop(columns=varying).iloc[first].reset_index(drop=True).items())
    for name in varying:
        for label, part in others[name].set_axis(rows).groupby(labels.to_numpy(), sort=False):
            if part.notna().any() or part.dtype.kind != "O":
                columns[f"{name}: {label}"] = part.reindex(range(len(first)))
    example = {group[0]: word.iloc[0] for group, word in zip(series, words, strict=True)}
    note = (
        f"The table stacks {labels.nunique()} series by {listing(g[0] for g in series)}; each "
        "became "
        f"a variable. To keep one alone, give where={example!r}."
    )
    return table.changed(pd.DataFrame(columns), note)
