"""Periods as people write them. Years become integers, and shorter periods pandas Periods."""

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
    "january januar jänner jan gennaio janvier enero ene janeiro januari",
    "february februar feb febbraio février febrero fev fevereiro februari",
    "march märz maerz mar mär mrz marzo mars março maart",
    "april apr aprile avril abril abr",
    "may mai maggio mayo maio mei",
    "june juni jun giugno juin junio junho",
    "july juli jul luglio juillet julio julho",
    "august aug agosto août ago augustus",
    "september sep sept settembre septembre septiembre setembro",
    "october oktober oct okt ottobre octobre octubre outubro",
    "november nov novembre noviembre novembro",
    "december dezember dec dez dicembre décembre diciembre dic dezembro",
)
MONTHS = {name: i for i, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}

_YEAR = r"(?P<year>[12]\d{3})"
_NAME = r"(?P<name>[^\W\d]{3,10})\.?"
_CLOCK = r"(?:[ t]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:z|[+-]\d\d:?\d\d)?)?"
_HALF = r"(?:[sh]|hj|sem)"
_WEEK = r"(?:w|kw|cw|wk|week|woche)"
_SHORT_YEAR = r"(?P<short>\d\d)"
_CENTURY_TURNS = 50  # 49 is 2049, and 50 is 1950
# What offices append to a period or a heading: "provisional", "revised", or a footnote's mark.
MARK = (
    r"\*+|[¹²³⁴⁵†]+\)?|[ (]\d\)|\[(?:note )?\w{1,2}\]|\([a-z]\)|(?<=[\d ])[pre]|"
    r"\(?(?:provisional|preliminary|revised|estimated?|vorläufig)\)?"
)
_MARKED = re.compile(rf"(.*(?:19|20)\d\d.*?) ?(?:{MARK})")
_FORMS = [
    re.compile(form)
    for form in (
        rf"{_YEAR}(?:[.,]0+)?",
        rf"{_YEAR} ?(?:年度?|년|г\.?|год|r\.|\[yr\d{{4}}\])",
        rf"{_YEAR} ?[年년] ?(?P<month>\d\d?) ?[月월]",
        rf"{_YEAR}[-_ /:.]?{_HALF}(?P<half>[12])",
        rf"{_HALF}(?P<half>[12])[-_ /.]*{_YEAR}",
        rf"(?P<half>[12])(?:\.|st|nd)? ?(?:{_HALF}|half|halbjahr|semestre)[-_ /.]*{_YEAR}",
        rf"{_YEAR}jj00",  # this and the next two are how Statistics Netherlands writes them
        rf"{_YEAR}kw0(?P<quarter>[1-4])",
        rf"{_YEAR}mm(?P<month>\d\d)",
        rf"{_YEAR}(?:[-_ /:.]|(?!kw)){_WEEK} ?(?P<week>\d\d?)",
        rf"{_WEEK} ?(?P<week>\d\d?)[-_ /.,]+{_YEAR}",
        rf"{_YEAR}-(?P<month>\d\d)-(?P<day>\d\d)/(?P<sunday>\d{{4}}-\d\d-\d\d)",
        rf"{_YEAR}[-_ /:.]?[qtk](?P<quarter>[1-4])",
        rf"[qt](?P<quarter>[1-4])[-_ /.]*{_YEAR}",
        rf"(?P<quarter>[1-4])(?:[.º°]|st|nd|rd|th)? ?(?:q|quartal|quarter|trimestre)[-_ /]*{_YEAR}",
        rf"{_YEAR}(?:[-_/]|[- ]?m)(?P<month>\d\d?)",
        rf"{_YEAR}(?P<month>\d\d)",
        rf"(?P<month>\d\d?)[-/]{_YEAR}",
        rf"{_NAME}[-_ /]*{_YEAR}",
        rf"{_YEAR}[-_ /]+{_NAME}",
        rf"{_YEAR}[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?){_CLOCK}",
        rf"(?P<day>\d\d?)\.(?P<month>\d\d?)\.{_YEAR}{_CLOCK}",
        rf"(?P<day>\d\d?)\.?[- ]{_NAME}[- ]{_YEAR}",
        rf"{_NAME} (?P<day>\d\d?),? {_YEAR}",
        rf"{_NAME}[-/ '’]+{_SHORT_YEAR}",
        rf"q(?P<quarter>[1-4])[-/ '’]+{_SHORT_YEAR}",
        rf"(?P<day>\d\d?)-{_NAME}-{_SHORT_YEAR}",
    )
]
_SLASHED = re.compile(rf"(\d\d?)[-/](\d\d?)[-/]{_YEAR}{_CLOCK}")


def parse_period(value: Any, dayfirst: bool = True) -> Period | dt.date | None:
    """One year, quarter, month, week or date; None for anything else.

    A half-year is given as its first quarter.

    >>> [parse_period(text) for text in ("2019", "2019Q3", "Mar 2019", "total")]
    [2019, Period('2019Q3', 'Q-DEC'), Period('2019-03', 'M'), None]
    """
    if isinstance(value, pd.Period):
        kind = value.freqstr[0]
        if kind == "W":
            return (value.asfreq("D", "start") + 3).asfreq("W")
        return value if kind in "QM" else value.year if kind in "YA" else value.start_time.date()
    if not (parts := _parts(value, dayfirst)):
        return None
    year = int(parts.get("year") or parts["short"])
    if "short" in parts:
        year += 2000 if year < _CENTURY_TURNS else 1900
    if "quarter" in parts or "half" in parts:
        quarter = int(parts["quarter"]) if "quarter" in parts else 2 * int(parts["half"]) - 1
        return pd.Period(year=year, quarter=quarter, freq="Q")
    if not parts.keys() & {"week", "name", "month"}:
        return year
    try:
        if "week" in parts:
            return pd.Period(dt.date.fromisocalendar(year, int(parts["week"]), 4), "W")
        month = MONTHS.get(parts["name"], 0) if "name" in parts else int(parts["month"])
        date = dt.date(year, month, int(parts.get("day", 1)))
    except ValueError:
        return None
    if "sunday" in parts:
        is_week = str(date + dt.timedelta(6)) == parts["sunday"]
        return pd.Period(date + dt.timedelta(3), "W") if is_week else None
    return date if "day" in parts else pd.Period(date, "M")


def _parts(value: Any, dayfirst: bool = True) -> dict[str, str]:
    """The year, the month and so on of a written period, under the names in `_FORMS`."""
    text = as_id(value).casefold()
    if marked := _MARKED.fullmatch(text):
        text = marked[1].strip()
    if slashed := _SLASHED.fullmatch(text):
        first, second, year = slashed.groups()
        text = f"{year}-{second}-{first}" if dayfirst else f"{year}-{first}-{second}"
    match = next(filter(None, (form.fullmatch(text) for form in _FORMS)), None)
    return {} if match is None else match.groupdict() | ({"mark": ""} if marked else {})


def kind_of_period(value: Any, period: Period | dt.date | None) -> Any:
    """Something that is equal for periods of one length, given each as written and as parsed."""
    if isinstance(value, str) and isinstance(period, pd.Period) and "half" in _parts(value):
        return "half"
    return getattr(period, "freqstr", type(period))


def financial_years(values: Iterable[Any]) -> dict[Any, int]:
    """The first year of each value, if all are like 2011-12 or 2012/13; otherwise nothing."""
    matches = {
        value: re.fullmatch(r"(\d{4})(?:-|/(?:19|20)?)(\d\d)", as_id(value)) for value in values
    }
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
            "Write periods like 2019, 2019-S2, 2019Q3, 2019-03, 2019-W07 or 31.12.2019."
        )
    kinds = {kind_of_period(v, p): v for v, p in zip(distinct, parsed, strict=True)}
    if len(kinds) > 1:
        raise InputError(
            f"Periods of different lengths are mixed in {where}, such as "
            f"{listing(kinds.values())}. Keep those of one length alone."
        )
    if dt.date in kinds:
        parsed, unit = _periods_of_dates(parsed, where)
        notes.append(f"The dates in {where} were read as {unit}: {distinct[0]} is {parsed[0]}.")
    notes += _spelling_notes(distinct, parsed, where)
    ranks, periods = pd.factorize(pd.Index(parsed), sort=True)
    return ranks[codes], periods.rename("time"), notes


def _spelling_notes(written: list[Any], parsed: list[Any], where: str) -> list[str]:
    """Notes on half-years, years of two digits and footnote marks."""
    found = {v: (_parts(v), p) for v, p in zip(written, parsed, strict=True) if isinstance(v, str)}
    short = [parts for parts, _ in found.values() if {"short", "name"} == parts.keys()]
    numbers, months = ({parts[key] for parts in short} for key in ("short", "name"))
    if len(numbers) > 2 * len(months) > 0 and min(numbers) == "01" and max(numbers) <= "31":
        raise InputError(
            f"{listing(written[:2])} in {where} could be days, or months of years with two "
            "digits. Write the years in full."
        )
    sentences = {
        "half": f"The periods in {where} are half-years, and each goes by its first quarter",
        "short": f"The years in {where} have two digits",
        "mark": f"Footnote marks were taken off periods in {where}",
    }
    notes = []
    for key, sentence in sentences.items():
        if examples := [f"{v} is {p}" for v, (parts, p) in found.items() if key in parts]:
            notes.append(f"{sentence}: {listing(examples[:2])}.")
    return notes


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
        weeks = [pd.Period(date, "W") for date in dates]
        if len(set(weeks)) == len(set(dates)) and len({date.weekday() for date in dates}) == 1:
            return list(weeks), "weeks"
        raise InputError(
            f"Several dates in {where} fall in one month, and are not whole weeks apart. Aggregate "
            "the data to years, quarters, months or weeks, or number the waves 1, 2, 3."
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
    if unit_of(periods) == "week":
        return (periods.start_time.year + (periods.start_time.dayofyear - 1) / 366).to_numpy()
    if isinstance(periods, pd.PeriodIndex):
        return (periods.year + (periods.start_time.month - 1) / 12).to_numpy()
    return periods.to_numpy()
