"""Pairing the regions of two sources, and checking the pairs against all else that is known."""

from __future__ import annotations

import re
from bisect import bisect_left
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from spatemp_lab.data import names
from spatemp_lab.data.keys import as_id, locate, loose
from spatemp_lab.errors import InputError, Remedy
from spatemp_lab.text import count, listing, suggestion

Matches = Mapping[str, str | None]

ROW_COUNTERS = ("objectid", "fid", "ogc_fid", "gid")  # what GIS programs add

_FEW = 1 / 3  # below this share of both sides, ids may have matched by chance
_SAMPLE = 200


@dataclass(frozen=True, eq=False)
class Side:
    """The regions of one source.

    `title` names it inside a sentence, `key` is its column of `ids` where that is known, and
    `columns` hold other text about the same regions, in the same order.
    """

    title: str
    key: str
    ids: pd.Index
    columns: Mapping[str, Sequence[str]] = field(default_factory=dict)

    @classmethod
    def of(cls, title: str, key: str, ids: pd.Index, table: pd.DataFrame) -> Side:
        """From a table with one row for each of the ids."""
        columns = {
            str(name): [
                value.strip() if isinstance(value, str) else "" for value in column.tolist()
            ]
            for name, column in table.items()
            if column.dtype.kind == "O"
        }
        return cls(title, key, ids, columns)

    @cached_property
    def name_columns(self) -> dict[str, Sequence[str]]:
        """The columns of words that mostly differ between regions."""
        return {
            name: values
            for name, values in self.columns.items()
            if name != self.key and names.are_names(values) and 2 * len(set(values)) > len(values)
        }

    @cached_property
    def is_counted(self) -> bool:
        """Whether the ids are 0, 1, 2, … or 1, 2, 3, … in any order, without leading zeros."""
        ids = set(self.ids)
        first = 0 if "0" in ids else 1
        return len(ids) > 2 and all(str(first + i) in ids for i in range(len(ids)))


@dataclass(frozen=True, eq=False)
class Pairing:
    """`found` gives the position of each of our regions among theirs, or -1.

    `near_misses` holds the candidates for names without a partner, the best first.
    """

    found: np.ndarray
    near_misses: dict[str, tuple[str, ...]]
    notes: list[str]
    matches: Matches

    def accepting(self, target: Any) -> list[Remedy]:
        """The remedy of accepting the best candidates, for this target."""
        best = names.best_matches(self.near_misses)
        label = f"Accept {listing((f'{a} as {b}' for a, b in best.items()), 2)}"
        return (
            [Remedy(label, target, options={"matches": {**self.matches, **best}})] if best else []
        )

    def proposal(self) -> str:
        """A sentence that lists the near misses and says how to confirm them, if there are any."""
        if not self.near_misses:
            return ""
        pairs = listing(f"{name} may be {near[0]}" for name, near in self.near_misses.items())
        name, near = next(iter(self.near_misses.items()))
        return (
            f"Some names nearly match: {pairs}. Confirm those that are right with "
            f"matches={{{name!r}: {near[0]!r}}}."
        )


def locate_loosely(wanted: pd.Index, among: pd.Index) -> np.ndarray:
    """As `keys.locate`, and names also match across accents, signs and words like "County"."""
    found = locate(wanted, among)
    if (found >= 0).all() or not (names.are_names(wanted) and names.are_names(among)):
        return found
    return names.locate_names(wanted.tolist(), among.tolist(), found)


def pair(ours: Side, theirs: Side, matches: Matches | None = None, levels: bool = True) -> Pairing:
    """Find each of our regions among theirs. `matches` are the pairs that the user confirmed.

    With `levels`, a higher level stands in for its only region, as ``02`` for ``02000``.
    """
    found, notes = locate_loosely(ours.ids, theirs.ids), []
    if matches is not None and not isinstance(matches, Mapping):
        raise InputError("matches= maps each name to its partner, as in {'Cologne': 'Köln'}.")
    given = _given_pairs(ours, theirs, matches or {})
    found[np.isin(found, list(given.values()))] = -1
    found[list(given)] = list(given.values())
    if confirmed := [f"{ours.ids[i]} is {theirs.ids[j]}" for i, j in given.items() if j >= 0]:
        notes.append(f"Matched as told (matches=): {listing(confirmed)}.")
    if levels and (sole := sole_children(ours.ids, theirs.ids, found)):
        pairs = listing(f"{ours.ids[i]} is {theirs.ids[j]}" for i, j in sole.items())
        notes.append(f"Higher levels that hold exactly one region were taken for it: {pairs}.")
        found[list(sole)] = list(sole.values())
    unmatched = [ours.ids[i] for i in np.flatnonzero(found < 0) if i not in given]
    misses = names.near_misses(unmatched, theirs.ids.delete(found[found >= 0]).tolist())
    return Pairing(found, misses, notes, dict(matches or {}))


def _given_pairs(ours: Side, theirs: Side, matches: Matches) -> dict[int, int]:
    """The positions of the user's pairs. One for a name that we do not have is an error."""

    def position(value: Any, side: Side) -> int:
        for values in (side.ids, *side.columns.values()):
            hits = [i for i, other in enumerate(values) if other == as_id(value)] or [
                i for i, other in enumerate(values) if loose(other) == loose(as_id(value))
            ]
            if len(hits) == 1:
                return hits[0]
        raise InputError(
            f"matches= names {value!r}, which is not one region of {side.title}. "
            f"{suggestion(value, side.ids)}"
        )

    return {
        position(name, ours): -1 if partner is None else position(partner, theirs)
        for name, partner in matches.items()
    }


def sole_children(parents: pd.Index, among: pd.Index, found: np.ndarray) -> dict[int, int]:
    """Unmatched codes that begin one other code alone, and have no region of their own within."""
    if (found >= 0).all():
        return {}
    theirs = {loose(region): j for j, region in enumerate(among)}
    ordered, ours = sorted(theirs), sorted(map(loose, parents))
    free, pairs = set(range(len(among))) - set(found.tolist()), {}
    for i in sorted(np.flatnonzero(found < 0), key=lambda i: (-len(parents[i]), parents[i])):
        stem = loose(parents[i])
        children = _beginning_with(stem, ordered)
        if len(children) != 1 or theirs[child := children[0]] not in free:
            continue
        has_sibling = any(len(other) == len(child) for other in _beginning_with(stem, ours))
        if re.fullmatch(r"0+", child[len(stem) :]) and not has_sibling:
            pairs[int(i)] = theirs[child]
            free.remove(theirs[child])
    return dict(sorted(pairs.items(), key=lambda item: parents[item[0]]))


def _beginning_with(stem: str, ordered: list[str]) -> list[str]:
    return ordered[bisect_left(ordered, stem) : bisect_left(ordered, stem + "\U0010ffff")]


@dataclass(frozen=True)
class Evidence:
    """What speaks for and against a pairing of ids.

    `columns` are the two columns of names that have most in common, where both sides have one,
    `shared` is the share of our regions whose name the other side has, and `confirmed` says that
    the names agree with the ids. Of the other fields, at most one holds a sentence:

    `contradiction`: names belong to other regions of the other side.
    `mismatch`: the names have nothing in common, and little else speaks for the ids.
    `doubt`: there are no names to check, and the ids may match by chance.
    `caution`: something worth a note, but no question.
    """

    columns: tuple[str, str] | None = None
    shared: float = 0
    confirmed: bool = False
    contradiction: str = ""
    mismatch: str = ""
    doubt: str = ""
    caution: str = ""

    @property
    def objection(self) -> str:
        """The weightiest thing that speaks against the pairing; empty if nothing does."""
        return self.contradiction or self.mismatch or self.doubt or self.caution


def weigh(ours: Side, theirs: Side, found: np.ndarray) -> Evidence:
    """Check a pairing against the names on both sides, the share matched, and serial numbers."""
    matched: list[int] = np.flatnonzero(found >= 0).tolist()
    shares = len(matched) / len(ours.ids), len(matched) / max(len(theirs.ids), 1)
    extent = (
        f"{len(matched):,} of the {count(len(ours.ids), 'region')} in {ours.title} and of the "
        f"{len(theirs.ids):,} in {theirs.title}"
    )
    by_names = names.are_names(ours.ids)
    counted = not by_names and (ours.is_counted or theirs.is_counted)
    columns, shared = (None, 0.0) if by_names else _likeliest_names(ours, theirs, found)
    if columns is not None:
        left, right = ours.columns[columns[0]], theirs.columns[columns[1]]
        checked = [i for i in matched if _comparable(left[i], right[found[i]])]
        differing = [i for i in checked if not names.are_alike(left[i], right[found[i]])]
        elsewhere, times = set(map(names.gist, right)), Counter(left)
        moved = [i for i in differing if times[left[i]] == 1 and names.gist(left[i]) in elsewhere]
        examples = listing(
            f"{ours.ids[i]} is {left[i]} in {ours.title} but {right[found[i]]} in {theirs.title}"
            for i in (moved or differing)[:2]
        )
        if len(moved) > 1 and 10 * len(moved) >= len(differing):
            against = f"The names contradict the ids in {len(moved):,} of {len(checked):,} regions"
            return Evidence(columns, shared, contradiction=f"{against}: {examples}.")
        if len(differing) > 0.8 * len(checked):
            text = f"The ids match for {extent}, but the names do not: {examples}."
            if counted or min(shares) < 0.5:
                return Evidence(columns, shared, mismatch=text)
            return Evidence(columns, shared, caution=text)
        if checked:
            text = f"One name belongs to another id: {examples}." if len(moved) == 1 else ""
            return Evidence(columns, shared, confirmed=True, caution=text)
    if max(shares) < _FEW:
        return Evidence(doubt=f"Only {extent} match, which may be chance.")
    if counted and ours.key and theirs.key and ours.key.casefold() != theirs.key.casefold():
        text = (
            f"{ours.key!r} in {ours.title} was matched with {theirs.key!r} in {theirs.title}. "
            "These may be unrelated serial numbers, and there are no names to check them by."
        )
        complete = (shares[1] == 1 and shares[0] >= 0.8) or (shares[0] == 1 and not ours.is_counted)
        if complete and theirs.key.casefold() not in ROW_COUNTERS:
            return Evidence(caution=text)
        return Evidence(doubt=f"{text} They match for {extent}.")
    return Evidence()


def _comparable(one: str, other: str) -> bool:
    """Whether both are names in one script. A name in Greek says nothing against an English one."""
    latin = [bool(re.search("[a-z]", names.gist(name))) for name in (one, other)]
    return names.is_name(one) and names.is_name(other) and latin[0] == latin[1]


def _likeliest_names(
    ours: Side, theirs: Side, found: np.ndarray
) -> tuple[tuple[str, str] | None, float]:
    """The columns of names, one of each side, that have most in common, and that share."""
    rows = range(0, len(ours.ids), max(1, len(ours.ids) // _SAMPLE))
    paired: list[int] = np.flatnonzero(found >= 0).tolist()
    paired = paired[:: max(1, len(paired) // 40)]
    best, merit = None, (-1.0, 0.0)
    for their_name, right in theirs.name_columns.items() if ours.name_columns else ():
        known = set(map(names.gist, filter(None, right)))
        for our_name, left in ours.name_columns.items():
            shared = sum(names.gist(left[i]) in known for i in rows) / len(rows)
            alike = sum(names.are_alike(left[i], right[found[i]]) for i in paired if left[i])
            if (score := (shared + alike / max(len(paired), 1), shared)) > merit:
                best, merit = (our_name, their_name), score
    return best, merit[1]
