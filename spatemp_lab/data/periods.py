"""Periods as people write them. Years become integers, months and quarters pandas Periods."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from spatemp_lab.data.keys import as_id, codes_of
from spatemp_lab.errors import InputError, Remedy
from spatemp_lab.text import listing

Period: TypeAlias = int | pd.Period

UNITS = ("year", "quarter", "month", "week")  # from the longest to the shortest

_MONTH_NAMES = (
    "january januar jänner jan gennaio janvier enero",
    "february februar feb febbraio février febrero",
    "march märz maerz mar mär mrz marzo mars",
    "april apr aprile avril abril",
    "may mai maggio mayo",
    "june juni jun giugno juin junio",
    "july juli jul luglio juillet julio",
    "august aug agosto août",
    "september sep sept settembre septembre septiembre",
    "october oktober oct okt ottobre octobre octubre",
    "november nov novembre noviembre",
    "december dezember dec dez dicembre décembre diciembre",
)
MONTHS = {name: i for i, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}

_YEAR = r"(?P<year>[12]\d{3})"
_NAME = r"(?P<name>[^\W\d]{3,10})\.?"
_CLOCK = r"(?:[ t]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:z|[+-]\d\d:?\d\d)?)?"
_FORMS = [
    re.compile(form)
    for form in (
        rf"{_YEAR}(?:[.,]0+)?",
        rf"{_YEAR}[-_ /:.]?q(?P<quarter>[1-4])",
        rf"q(?P<quarter>[1-4])[-_ /.]*{_YEAR}",
        rf"(?P<quarter>[1-4])\.? ?(?:q|quartal|quarter)[-_ /]*{_YEAR}",
        rf"{_YEAR}(?:[-_/]|[- ]?m)(?P<month>\d\d?)",
        rf"{_YEAR}(?P<month>\d\d)",
        rf"(?P<month>\d\d?)[-/]{_YEAR}",
        rf"{_NAME}[-_ /]*{_YEAR}",
        rf"{_YEAR}[-_ /]+{_NAME}",
        rf"{_YEAR}[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?){_CLOCK}",
        rf"(?P<day>\d\d?)\.(?P<month>\d\d?)\.{_YEAR}{_CLOCK}",
        rf"(?P<day>\d\d?)\.?[- ]{_NAME}[- ]{_YEAR}",
        rf"{_NAME} (?P<day>\d\d?),? {_YEAR}",
    )
]
_SLASHED = re.compile(rf"(\d\d?)[-/](\d\d?)[-/]{_YEAR}{_CLOCK}")


def parse_period(value: Any, dayfirst: bool = True) -> Period | dt.date | None:
    """One year, quarter, month or date; None for anything else.

    >>> [parse_period(text) for text in ("2019", "2019Q3", "Mar 2019", "total")]
    [2019, Period('2019Q3', 'Q-DEC'), Period('2019-03', 'M'), None]
    """
    if isinstance(value, pd.Period):
        kind = value.freqstr[0]
        return value if kind in "QM" else value.year if kind in "YA" else value.start_time.date()
    text = as_id(value).casefold()
    if slashed := _SLASHED.fullmatch(text):
        first, second, year = slashed.groups()
        text = f"{year}-{second}-{first}" if dayfirst else f"{year}-{first}-{second}"
    match = next(filter(None, (form.fullmatch(text) for form in _FORMS)), None)
    if match is None:
        return None
    parts = match.groupdict()
    year = int(parts["year"])
    if "quarter" in parts:
        return pd.Period(year=year, quarter=int(parts["quarter"]), freq="Q")
    if len(parts) == 1:
        return year
    month = MONTHS.get(parts["name"], 0) if "name" in parts else int(parts["month"])
    try:
        date = dt.date(year, month, int(parts.get("day", 1)))
    except ValueError:
        return None
    return date if "day" in parts else pd.Period(date, "M")


def financial_years(values: Iterable[Any]) -> dict[Any, int]:
    """The first year of each value, if all are like 2011-12 or 2012/13; otherwise nothing."""
    matches = {value: re.fullmatch(r"(\d{4})[-/](\d\d)", as_id(value)) for value in values}
    years = {v: int(m[1]) for v, m in matches.items() if m and (int(m[1]) + 1) % 100 == int(m[2])}
    return years if len(years) == len(matches) else {}


def looks_like_period(value: Any) -> bool:
    """Whether a value can be read as a period in either order of day and month."""
    return bool(parse_period(value) or parse_period(value, False) or financial_years([value]))


def as_periods(
    values: Iterable[Any], where: str = "the periods", dayfirst: bool | None = None
) -> tuple[pd.Index, list[str]]:
    """Periods of one kind, and notes on how dates were read. Wave numbers stay integers."""
    codes, periods, notes = numbered_periods(values, where, dayfirst)
    return periods.take(codes), notes


def numbered_periods(
    values: Iterable[Any], where: str, dayfirst: bool | None = None
) -> tuple[np.ndarray, pd.Index, list[str]]:
    """Each value's position among the sorted periods, those periods, and notes."""
    column = values if isinstance(values, pd.Series | pd.Index) else pd.Index(list(values))
    codes, found = codes_of(pd.Series(column))
    if (codes < 0).any():
        rows = listing(np.flatnonzero(codes < 0) + 1)
        raise InputError(f"A period is missing in {where}, in row {rows}. Fill it in.")
    distinct = list(found)
    if dayfirst is None:
        dayfirst = _day_comes_first(distinct, where)
    parsed: list[Any] = [parse_period(value, dayfirst) for value in distinct]
    notes = []
    if (years := financial_years(distinct)) and (len(years) > 1 or None in parsed):
        parsed = list(years.values())
        notes.append(f"The periods in {where} are financial years: {distinct[0]} is {parsed[0]}.")
    if None in parsed and all(re.fullmatch(r"-?\d+", as_id(value)) for value in distinct):
        parsed = [int(as_id(value)) for value in distinct]
    unread = [repr(value) for value, period in zip(distinct, parsed, strict=True) if period is None]
    if unread:
        raise InputError(
            f"Cannot read {listing(unread)} in {where} as a period. "
            "Write periods like 2019, 2019Q3, 2019-03 or 31.12.2019."
        )
    kinds = {getattr(p, "freqstr", type(p)): v for v, p in zip(distinct, parsed, strict=True)}
    if len(kinds) > 1:
        raise InputError(
            f"Periods of different lengths are mixed in {where}, such as "
            f"{listing(kinds.values())}. Keep years, quarters or months alone."
        )
    if dt.date in kinds:
        parsed, unit = _periods_of_dates(parsed, where)
        notes.append(f"The dates in {where} were read as {unit}: {distinct[0]} is {parsed[0]}.")
    ranks, periods = pd.factorize(pd.Index(parsed), sort=True)
    return ranks[codes], periods.rename("time"), notes


def _day_comes_first(values: list[Any], where: str) -> bool:
    pairs = [m for value in values if (m := _SLASHED.fullmatch(as_id(value).casefold()))]
    if any(int(m[2]) > 12 for m in pairs):
        return False
    unclear = [m for m in pairs if int(m[1]) != int(m[2])]
    if any(int(m[1]) > 12 for m in pairs) or not unclear:
        return True
    raise InputError(
        f"The date {unclear[0][0]} in {where} could have the day or the month first. "
        "Say which, with dayfirst=True or dayfirst=False in sl.read.",
        [
            Remedy("The day comes first", "source", options={"dayfirst": True}),
            Remedy("The month comes first", "source", options={"dayfirst": False}),
        ],
    )


def _periods_of_dates(dates: list[dt.date], where: str) -> tuple[list[Period], str]:
    months = [pd.Period(date, "M") for date in dates]
    if len(set(months)) < len(set(dates)):
        raise InputError(
            f"Several dates in {where} fall in one month. Periods are years, quarters or "
            "months: aggregate the data to one of these, or number the waves 1, 2, 3."
        )
    if len({date.month for date in dates}) == 1:
        return [date.year for date in dates], "years"
    if len({date.month % 3 for date in dates}) == 1:
        return [month.asfreq("Q") for month in months], "quarters"
    return list(months), "months"


def unit_of(periods: pd.Index) -> str:
    """How long each period is: one of `UNITS`. Whole numbers count as years."""
    if not isinstance(periods, pd.PeriodIndex):
        return "year"
    return {"Q": "quarter", "M": "month", "W": "week"}[periods.freqstr[0]]


def containing(periods: pd.PeriodIndex, unit: str) -> pd.Index:
    """The year, quarter or month in which each period lies. A week goes with its Thursday."""
    if unit_of(periods) == "week":
        periods = periods.asfreq("D", "start") + 3
    return periods.year.astype("int64") if unit == "year" else periods.asfreq(unit[0].upper())


def plain_period(period: Period) -> int | str:
    """A period as one would type it in code."""
    return str(period) if isinstance(period, pd.Period) else int(period)


def span(periods: pd.Index) -> str:
    """The first and last period, as in ``1998–2021``."""
    first, last = periods.min(), periods.max()
    if first == last:
        return str(first)
    return f"{first} to {last}" if isinstance(first, pd.Period) else f"{first}–{last}"


def ordinals(periods: pd.Index) -> np.ndarray:
    """The periods as whole numbers that rise by one from each to the next."""
    return periods.asi8 if isinstance(periods, pd.PeriodIndex) else periods.to_numpy()


def as_years(periods: pd.Index) -> np.ndarray:
    """Each period's start as a number, for the axis of a plot."""
    if isinstance(periods, pd.PeriodIndex):
        return (periods.year + (periods.start_time.month - 1) / 12).to_numpy()
    return periods.to_numpy()
