"""Adding the columns of one table to another. `join` is a method of RegionData."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import PurePath
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from spatemp_lab.data import labelling
from spatemp_lab.data.about import About
from spatemp_lab.data.filled import OBSERVED, with_marks
from spatemp_lab.data.keys import locate, shortenings
from spatemp_lab.data.matching import Matches, Side, locate_loosely, pair, sole_children, weigh
from spatemp_lab.data.names import are_names, gist
from spatemp_lab.data.periods import UNITS, containing, plain_period, span, unit_of
from spatemp_lab.errors import InputError, Remedy, require_choice
from spatemp_lab.text import count, listing

if TYPE_CHECKING:
    from spatemp_lab.data.region_data import RegionData

Resampling = Literal["mean", "sum", "first", "last"]


class NearMissError(InputError):
    """Names that nearly match. `near_misses` holds the candidates of each, the best first."""

    near_misses: Mapping[str, tuple[str, ...]]


def join(
    data: RegionData,
    other: RegionData,
    how: Literal["left", "inner"] = "left",
    suffix: str | None = None,
    *,
    period: Any = None,
    resample: Resampling | None = None,
    by: Literal["ids", "names"] | None = None,
    matches: Matches | None = None,
    trust_ids: bool = False,
) -> RegionData:
    """Add the columns of other data, matched by region id and period.

    A cross-section's value stands in all periods of a panel, and a year's or a quarter's in each
    of its parts.

    Parameters
    ----------
    other
        The data whose columns are added.
    how
        Rows without a partner get missing values ("left") or are dropped ("inner").
    suffix
        Added to the names of the other's columns where both have one with different values.
        Columns of text get a suffix without being asked.
    period
        Takes this period of the other data alone, as a cross-section.
    resample
        How the other's shorter periods are combined into ours: their "mean" or "sum", or the
        "first" or the "last".
    by
        Whether regions are matched by their "ids" or their "names". By default names are used
        only where no id matches.
    matches
        The partner among our regions, by name or id, of names of the other that do not match
        unaided. None leaves one out, and ``{}`` goes on without any of the near misses.
    trust_ids
        Joins although the names, or the small share matched, speak against it.

    Returns
    -------
    RegionData
        The joined data, whose last notes report what matched and what did not.
    """
    if not isinstance(other, type(data)):
        raise InputError(
            "join takes RegionData: read the second table with sl.read, or wrap it in "
            "sl.RegionData."
        )
    require_choice("kind of join called", how, ["left", "inner"])
    other, period_notes = _in_our_calendar(data, other, period, resample)
    title = other.about.title
    ids, pair_notes = _paired_regions(data, other, by, matches, trust_ids)
    theirs = _under_our_ids(other.frame, ids)
    if theirs.index.has_duplicates:
        twice = listing(theirs.index[theirs.index.duplicated()].unique(0))
        raise InputError(
            f"matches= gives {twice} several partners in {title}. Keep one, or merge them first.",
            [Remedy("Forget the matches", "step", options={"matches": None})],
        )
    wanted = _partner_rows(data, other)
    matched = wanted.isin(theirs.index)
    if not matched.any():
        raise InputError(
            f"The two have no row in common: one has {data.extent}, and {title} has "
            f"{other.extent}. Let one of its periods stand in all of them with period=, or add "
            "another table.",
            _one_period(other),
        )
    added = theirs.reindex(wanted).set_axis(data.frame.index)
    twins = [
        name
        for name in added
        if name in data.frame
        and added[name][matched].astype(object).equals(data.frame[name][matched].astype(object))
    ]
    added = added.drop(columns=twins)
    renamed = _new_names(data.frame, added, suffix, title)
    frame = pd.concat([data.frame, added.rename(columns=renamed)], axis=1)

    notes = [f"Joined {title}: {ids.nunique():,} of {count(len(data.regions), 'region')} matched."]
    notes += period_notes + pair_notes
    fate = "dropped" if how == "inner" else "given missing values"
    if len(lacking := data.regions.difference(ids)):
        notes.append(f"Not in {title}, and {fate}: {listing(lacking)}.")
    if len(unused := other.regions.difference(ids.index, sort=False)):
        notes.append(f"Only in {title}, and left out: {listing(unused)}.")
    if len(rows := frame.index[~matched & frame.index.isin(ids, level=0)]):
        notes.append(
            f"{count(len(rows), 'row')} had no partner in their period, and were {fate}: in "
            f"{listing(rows.unique(1).sort_values())}."
        )
    if other.is_panel and len(extra := other.periods.difference(wanted.unique(1))):
        notes.append(f"Periods only in {title} were left out: {listing(extra)}.")
    if renamed:
        pairs = listing(f"{old!r} is {new!r}" for old, new in renamed.items())
        notes.append(f"Columns of {title} whose names were taken got a suffix: {pairs}.")
    meanings = {renamed.get(name, name): text for name, text in other.about.columns.items()}
    marks = {}
    if other.filled is not None:
        spread = _under_our_ids(other.filled, ids).reindex(wanted, fill_value=OBSERVED)
        marks = {renamed.get(n, n): spread[n].to_numpy() for n in spread if n in added}
    joined = data.derive(
        frame[matched] if how == "inner" else frame,
        *notes,
        filled=with_marks(data, marks) if marks else None,
        columns={**meanings, **data.about.columns},
        simulated=data.about.simulated or other.about.simulated,
        **labelling.joined(data.about, other.about, {n: renamed.get(n, n) for n in added}),
    )
    if other.period != data.period:  # no one period is true of all the columns
        joined.period = None
    if data.region_names is None and (names := other.region_names) is not None:
        partners = names[names.index.isin(ids.index)].rename(index=ids)
        joined.borrowed_names = partners[~partners.index.duplicated()]
    return joined


def _under_our_ids(table: pd.DataFrame, ids: pd.Series) -> pd.DataFrame:
    return table[table.index.isin(ids.index, level=0)].rename(index=ids, level=0)


def _paired_regions(
    data: RegionData, other: RegionData, by: str | None, matches: Matches | None, trust_ids: bool
) -> tuple[pd.Series, list[str]]:
    """Our id for each of the other's regions that has a partner, and notes on the pairing."""
    require_choice("way to match called", by, [None, "ids", "names"])
    title = other.about.title
    sides = _side(other, title), _side(data, "these data")
    theirs, ours, notes = _by_ids(*sides)
    no_id_matches = (locate_loosely(theirs.ids, ours.ids) < 0).all()
    if by == "names" or (by is None and no_id_matches):
        theirs, ours, notes = _by_names(*sides) or (theirs, ours, notes)
        if by == "names" and not are_names(theirs.ids):
            raise InputError(
                f"These data and {title} have no names in common. Match them by their ids.",
                [Remedy("Match by id", "step", options={"by": "ids"})],
            )
    pairing = pair(theirs, ours, matches)
    found = pairing.found
    # A higher level stands in for its only region on our side, too.
    back = np.full(len(ours.ids), -1)
    back[found[found >= 0]] = np.flatnonzero(found >= 0)
    if sole := sole_children(ours.ids, theirs.ids, back):
        found[list(sole.values())] = list(sole)
        pairs = listing(f"{ours.ids[i]} is {theirs.ids[j]}" for i, j in sole.items())
        notes.append(f"Higher levels that hold exactly one region were taken for it: {pairs}.")
    evidence = weigh(theirs, ours, found)
    if pairing.near_misses and matches is None and (no_id_matches or by == "names"):
        without = Remedy("Go on without them", "step", options={"matches": {}})
        question = NearMissError(pairing.proposal(), [*pairing.accepting("step"), without])
        question.near_misses = pairing.near_misses
        raise question
    if (found < 0).all():
        raise InputError(
            f"The two have no row in common: one has ids like {listing(data.regions[:2])}, and "
            f"{title} has ids like {listing(other.regions[:2])}. Give them the same ids."
        )
    if not trust_ids and (evidence.contradiction or evidence.mismatch or evidence.doubt):
        ways = "Check that the two tables belong together"
        remedies = [Remedy("Match the ids anyway", "step", options={"trust_ids": True})]
        if evidence.shared >= 0.5:
            ways = "Match them with by='names'"
            remedies.insert(0, Remedy("Match by name", "step", options={"by": "names"}))
        raise InputError(f"{evidence.objection} {ways}, or insist with trust_ids=True.", remedies)
    notes += filter(None, [*pairing.notes, pairing.proposal(), evidence.objection])
    return pd.Series(data.regions[found[found >= 0]], index=other.regions[found >= 0]), notes


def _side(data: RegionData, title: str) -> Side:
    first = ~data.frame.index.get_level_values(0).duplicated()
    key = data.reading.region[0] if data.reading and data.reading.region else ""
    return Side.of(title, key, data.regions, data.frame[first])


def _by_ids(theirs: Side, ours: Side) -> tuple[Side, Side, list[str]]:
    """Both sides as they are, or one with shortened ids if only then the ids match."""
    best, most = (theirs, ours, list[str]()), 2 * (locate(theirs.ids, ours.ids) >= 0).sum()
    for side in (theirs, ours):
        for shorten, how in shortenings(side.ids.tolist()):
            short = replace(side, ids=side.ids.map(shorten))
            left, right = (short, ours) if side is theirs else (theirs, short)
            if (matched := (locate(left.ids, right.ids) >= 0).sum()) > most:
                best, most = (
                    (left, right, [f"The ids of {side.title} were matched {how}."]),
                    matched,
                )
    return best


def _by_names(theirs: Side, ours: Side) -> tuple[Side, Side, list[str]] | None:
    """Both sides with the names that have most in common for ids; None if none have any."""

    def renamed(side: Side) -> Iterator[Side]:
        if are_names(side.ids):
            yield side
        for name, values in side.name_columns.items():
            times = Counter(values)  # a name that is repeated or missing needs the id beside it
            ids = [
                value if value and times[value] == 1 else f"{value} ({region})".strip()
                for value, region in zip(values, side.ids, strict=True)
            ]
            yield Side(side.title, name, pd.Index(ids), {**side.columns, "": side.ids.tolist()})

    def in_common(sides: tuple[Side, Side]) -> int:
        return len(set(map(gist, sides[0].ids)) & set(map(gist, sides[1].ids)))

    best = max(itertools.product(renamed(theirs), renamed(ours)), key=in_common, default=None)
    if best is None or not in_common(best):
        return None
    where = " and ".join(
        f"{repr(side.key) if side.key else 'the ids'} in {side.title}" for side in best
    )
    return *best, [f"The regions were matched by name: {where} (by=)."]


def _in_our_calendar(
    data: RegionData, other: RegionData, period: Any, resample: Resampling | None
) -> tuple[RegionData, list[str]]:
    """The other data without periods shorter than ours, and notes on how the periods pair up."""
    if period is not None:
        other = other.at(period)
    title = other.about.title
    if not other.is_panel:
        note = f"{title} has no periods, so its values stand in all of them."
        if other.period is not None:
            note = f"{title} is of {other.period} alone, and those values stand in every period."
        return other, [note] if data.is_panel else []
    if not data.is_panel:
        raise InputError(
            f"{title} is a panel ({span(other.periods)}), and a panel cannot be added to a "
            "cross-section. Choose one of its periods with period=, or join the other way round.",
            _one_period(other),
        )
    ours, theirs = unit_of(data.periods), unit_of(other.periods)
    if ours == theirs:
        return other, []
    if UNITS.index(theirs) < UNITS.index(ours):
        return other, [
            f"{title} has {theirs}s, so each value stands in all {ours}s of its {theirs}."
        ]
    if theirs == "week":
        raise InputError(
            f"{title} has weeks, which do not add up to {ours}s. Choose one with period=, or join "
            "the other way round.",
            _one_period(other),
        )
    if resample is None:
        ways = {"mean": f"mean of the {theirs}s", "sum": f"sum of the {theirs}s"}
        ways |= {"first": f"first {theirs}", "last": f"last {theirs}"}
        raise InputError(
            f"{title} has {theirs}s, and these data have {ours}s. Say how to combine them with "
            "resample='mean', 'sum', 'first' or 'last', or join the other way round.",
            [
                Remedy(f"Take the {words}", "step", options={"resample": way})
                for way, words in ways.items()
            ],
        )
    longer = other.resample("year" if ours == "year" else "quarter", resample)
    return longer, [f"{title}: {note}" for note in longer.notes[len(other.notes) :]]


def _one_period(other: RegionData) -> list[Remedy]:
    """The remedies of taking the last or the first period of a panel."""
    ends = dict.fromkeys(map(plain_period, other.periods[[-1, 0]]))
    return [Remedy(f"Use its values of {end}", "step", options={"period": end}) for end in ends]


def _partner_rows(data: RegionData, other: RegionData) -> pd.Index:
    """For each of our rows, the key of the other's row that belongs to it."""
    index = data.frame.index
    if not other.is_panel:
        return index.get_level_values(0)
    if unit_of(other.periods) == unit_of(data.periods):
        return index
    longer = containing(index.get_level_values(1), unit_of(other.periods))
    return pd.MultiIndex.from_arrays([index.get_level_values(0), longer])


def _new_names(
    ours: pd.DataFrame, added: pd.DataFrame, suffix: str | None, title: str
) -> dict[str, str]:
    """Other names for the added columns whose own are taken. For numbers the user chooses."""
    clashes, taken = [name for name in added if name in ours], {*ours, *added}

    def is_free(ending: str) -> bool:
        return not any(name + ending in taken for name in clashes)

    numbered = next(filter(is_free, (f"_{n}" for n in itertools.count(2))))
    numbers = [name for name in clashes if added[name].dtype.kind in "biuf"]
    if not (is_free(suffix) if suffix else not numbers):
        endings = [numbered]
        if title != About.title and is_free(by_source := f" ({PurePath(title).stem})"):
            endings.append(by_source)
        example = (numbers or clashes)[0]
        raise InputError(
            f"Both have {listing(map(repr, clashes))}, with other values. Keep both with "
            f"suffix={numbered!r}, or another that is free.",
            [
                Remedy(f"Keep both, the new one as {example}{end}", "step", options={"suffix": end})
                for end in endings
            ],
        )
    return {name: name + (suffix or numbered) for name in clashes}
