"""Which regions the ids of given links stand for.

Ids that merely count rows match any other numbers, so a match alone proves nothing. It is weighed
against the key that the source names, the share of ids matched, and the map.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from spatemp_lab.data import RegionData
from spatemp_lab.data.keys import as_ids, locate, require_distinct, spell
from spatemp_lab.errors import InputError, Remedy, require_choice
from spatemp_lab.text import count, listing
from spatemp_lab.weights.given import GivenLinks, row_numbers
from spatemp_lab.weights.map_evidence import MapEvidence, Nearness

Ids: TypeAlias = str | Iterable[Any] | None

BY_ROW = Remedy("Take the ids as the data's row numbers", "rule", options={"ids": "rows"})
_CLEARLY_BETTER = 0.08  # in the score of nearness


@dataclass(frozen=True, eq=False)
class Interpretation:
    """One way to understand the ids: the place of each among the data's regions, or -1.

    `option` is the value of ``ids=`` that asks for it, and `words` completes "the ids are".
    """

    option: str | list[str]
    words: str
    places: np.ndarray
    links: GivenLinks
    evidence: MapEvidence | None

    @property
    def matched(self) -> int:
        """How many of the ids stand for a region of the data."""
        return int((self.places >= 0).sum())

    @cached_property
    def nearness(self) -> Nearness | None:
        """How near the neighbours then lie, if a map can tell."""
        if self.evidence is None:
            return None
        return self.evidence.nearness(self.links.placed(self.places, len(self.evidence.ground.ids)))

    @property
    def supported(self) -> bool:
        """Whether the map speaks for it."""
        return self.nearness is not None and self.nearness.supports

    @property
    def contradicted(self) -> bool:
        """Whether the map speaks against it."""
        return self.nearness is not None and self.nearness.contradicts

    @property
    def remedy(self) -> Remedy:
        """The answer that chooses it."""
        return Remedy(f"Take the ids as {self.words}", "rule", options={"ids": self.option})

    @property
    def argument(self) -> str:
        """How to ask for it in code."""
        if isinstance(self.option, str):
            return f"ids={self.option!r}"
        return f"ids=[{', '.join(map(repr, self.option[:2]))}, ...]"


def relabelled(links: GivenLinks, ids: Ids) -> GivenLinks:
    """The links under the ids in a list, which has one for each row. This needs no data."""
    if isinstance(ids, str):
        raise InputError(f"ids={ids!r} refers to the data. Give them too, with data=.")
    if ids is None:
        if links.labelled:
            return links
        raise InputError(
            f"{links.name} is a matrix of {count(len(links.ids), 'row')} without ids. List the "
            "regions in the order of its rows with ids=[...]. If that is the order of your data, "
            "give data= and ids='rows'.",
            [BY_ROW],
        )
    if not isinstance(ids, Iterable):
        raise InputError(f"ids= takes a list, a column's name or 'rows', not {ids!r}.")
    regions = as_ids(ids, "ids=")
    require_distinct(regions, "ids=")
    rows = _rows_among(links, len(regions), "ids= lists")
    note = f"The rows of {links.name} were taken for the regions in ids=, in that order."
    return links.among(regions, rows).noting(note, labelled=True, confirmed=True, key=None)


class Matching:
    """The ways in which some links can be joined to some data, and the evidence for each."""

    def __init__(self, links: GivenLinks, data: RegionData, evidence: MapEvidence | None) -> None:
        self._links, self._data, self._evidence = links, data, evidence
        self._regions, self._all_regions = data.regions, data.source_order
        self._shapes_order = list(data.reading.shapes_order) if data.reading else []
        places = locate(links.ids, self._regions)
        self._own = self._interpretation(data.key, f"the data's own ({data.key!r})", places)

    def joined(self, ids: str | None, doubt_unknown_key: bool = False) -> GivenLinks:
        """The links among the data's regions. Raises a question where the evidence conflicts.

        With `doubt_unknown_key`, it is a conflict if serial numbers come from a column that the
        data lack, and no map vouches for them.
        """
        links = self._links
        if ids is not None:
            chosen = self._as_told(ids)
        else:
            chosen = self._own if links.confirmed else self._by_evidence(doubt_unknown_key)
        notes = self._doubts(chosen, settled=ids is not None or links.confirmed)
        if chosen is not self._own:
            notes.insert(0, f"The ids in {links.name} were taken as {chosen.words} (ids=).")
        absent = self._regions.delete(chosen.places[chosen.places >= 0])
        if len(absent) and links.size == len(links.ids):
            notes.append(
                f"{links.name} lacks {count(len(absent), 'region')} of the data: "
                f"{self._named(absent)}."
            )
        joined = links.among(self._regions, chosen.places)
        return joined.noting(*notes, labelled=True, confirmed=True, key=None)

    def require_own_ids(self) -> list[str]:
        """Refuse links that were taken under the data's ids and mean others. Return doubts."""
        links = self._links
        chosen = self._own if links.confirmed else self._by_evidence(False)
        if not np.array_equal(chosen.places, self._own.places):
            raise InputError(
                f"The ids in {links.name} are {chosen.words}, and not {self._own.words}, so "
                "the wrong regions would be neighbours.",
                [chosen.remedy],
            )
        return self._doubts(chosen, settled=links.confirmed)

    def _as_told(self, ids: str) -> Interpretation:
        links = self._links
        if ids == "rows":
            order = self._row_order or self._regions.tolist()
            _rows_among(links, len(order), "the data have")
            return self._in_order(order)
        if ids == "shapes":
            if not self._shapes_order:
                raise InputError(
                    "ids='shapes' needs data that sl.read has joined to a boundary file. List the "
                    "regions in the order of its rows with ids=[...]."
                )
            _rows_among(links, len(self._shapes_order), "the boundary file has")
            return self._by_shape()
        if ids == self._data.key and ids not in self._columns:
            values, chosen = self._regions, self._own
        else:
            require_choice("column", ids, [*self._data.frame, self._data.key, "rows"])
            if ids not in self._columns:
                raise InputError(
                    f"Column {ids!r} does not give each region a value of its own that is an id. "
                    "Name another with ids=."
                )
            values, chosen = self._columns[ids], self._by_column(ids)
        if links.rows is None or (links.labelled and chosen.matched == len(values)):
            return chosen
        rows = row_numbers(values, links.size) if len(values) == links.size else None
        if rows is not None:  # one of the two may count from 0, and the other from 1
            places = np.argsort(rows)[links.rows]
            return self._interpretation(ids, f"row numbers in the order of {ids!r}", places)
        if links.labelled or row_numbers(values, links.size) is not None:
            return chosen
        return self._as_told("rows")

    def _by_evidence(self, doubt_unknown_key: bool) -> Interpretation:
        links, chosen = self._links, self._own
        if not links.labelled:
            raise self._question(
                f"{links.name} is a matrix of {len(links.ids):,} rows without ids."
            )
        smaller = min(len(links.ids), len(self._regions))
        named = self._named_column
        if named is not None and self._by_column(named).matched >= max(chosen.matched, smaller / 2):
            chosen = self._by_column(named)
        elif links.rows is None and chosen.matched < smaller:
            # Codes, unlike serial numbers, do not all match another column by accident.
            fitting = _distinct(self._full_columns())
            if len(fitting) > 1:
                raise self._question(f"The ids in {links.name} fit several columns of the data.")
            chosen = next(iter(fitting), chosen)
        ours, theirs = listing(self._regions[:3]), listing(links.ids[:3])
        if chosen is self._own and links.rows is not None and self._overlap_by_accident():
            numbers = links.ids[[links.rows.argmin(), links.rows.argmax()]]
            strangers = self._all_regions[locate(self._all_regions, links.ids) < 0]
            other_size = self._row_order is None and chosen.matched > smaller / 2
            harm = " Taken as the data's ids, they could make the wrong regions neighbours."
            raise self._question(
                f"The ids in {links.name} count from {numbers[0]} to {numbers[1]}, like row "
                f"numbers, and the data's {count(len(self._all_regions), 'region')} have others, "
                f"such as {listing(strangers[:3])}.{harm if chosen.matched else ''}",
                chosen if other_size and (chosen.supported or not chosen.nearness) else None,
            )
        if chosen.matched < smaller / 2:
            raise self._question(
                f"Only {chosen.matched:,} of the {len(links.ids):,} ids in {links.name} are among "
                f"the data's {len(self._regions):,}: it has {theirs}, and the data have {ours}."
                if chosen.matched
                else f"No link joins two of the regions: {links.name} has ids like {theirs}, and "
                f"the data {ours}.",
                chosen if chosen.matched > 1 and not chosen.contradicted else None,
            )
        if self._better_than(chosen) or (
            chosen.contradicted and links.rows is not None and links.geographic
        ):
            raise self._question(self._against(chosen), keep=chosen)
        if doubt_unknown_key and self._has_unknown_key(chosen):
            raise self._question(
                f"{self._unknown_key} Such serial numbers match any others.", chosen
            )
        return chosen

    def _overlap_by_accident(self) -> bool:
        """Whether each side has ids that the other lacks, beyond the islands of a list."""
        ids, regions = self._links.ids, self._all_regions
        strangers = regions[locate(regions, ids) < 0]
        if len(strangers) == 0 or (locate(ids, regions) >= 0).all():
            return False
        size = self._links.size
        return size is None or row_numbers(ids.append(strangers), size) is None

    def _doubts(self, chosen: Interpretation, settled: bool) -> list[str]:
        """What speaks against an interpretation that stands."""
        if chosen.contradicted or (settled and self._better_than(chosen)):
            return [f"{self._against(chosen)} Unless these links ignore the map, check the ids."]
        if settled or chosen.supported:
            return []
        if self._has_unknown_key(chosen):
            return [f"{self._unknown_key} They were taken as {chosen.words}, unchecked (ids=)."]
        unnamed = chosen is self._own and self._links.key is None and self._links.geographic
        if unnamed and self._links.rows is not None and self._row_order is not None:
            by_row = self._in_order(self._row_order)
            if not np.array_equal(by_row.places, chosen.places):
                return [
                    f"The ids in {self._links.name} were taken as {chosen.words}. If they are row "
                    "numbers, the neighbours are others: say so with ids='rows'."
                ]
        return []

    def _question(
        self, problem: str, *offered: Interpretation | None, keep: Interpretation | None = None
    ) -> InputError:
        """The problem with the answers that the evidence leaves, the likeliest first."""
        fitting = sorted(
            (other for other in self._alternatives if other.supported),
            key=lambda other: -other.nearness.score if other.nearness else 0,
        )
        if keep is not None:
            fitting = self._better_than(keep)
        possible = [
            o for o in self._alternatives if not o.contradicted and isinstance(o.option, str)
        ]
        answers = _distinct([*(fitting or ([] if keep else possible)), *filter(None, offered)])[:4]
        sentences = [problem]
        if fitting and (nearness := fitting[0].nearness):
            sentences.append(
                f"Taken as {fitting[0].words}, {nearness.share:.0%} of the links join regions "
                "that are near each other on the map."
            )
        if answers:
            ways = (f"{answer.argument} for {answer.words}" for answer in answers)
            sentences.append(f"Say what the ids are: {', or '.join(ways)}.")
        remedies = [answer.remedy for answer in answers]
        if not answers:
            sentences.append(
                "Check that it belongs to these data. If its rows are the data's regions in "
                "another order, list them in that order with ids=[...]."
            )
            if keep is None and self._row_order is not None:
                sentences.append("In the data's own order (ids='rows'), neighbours lie far apart.")
                remedies.append(self._in_order(self._row_order).remedy)
        if keep is not None:
            sentences.append(f"If the links are meant as they stand, confirm {keep.argument}.")
            remedies.append(
                Remedy("Keep the links as they are", "rule", options={"ids": keep.option})
            )
        return InputError(" ".join(sentences), remedies)

    def _against(self, chosen: Interpretation) -> str:
        assert chosen.nearness and self._evidence
        start, end, length = chosen.nearness.farthest
        name = self._links.name
        taken = f"With the ids in {name} taken as {chosen.words}"
        return (
            f"{f'In {name}' if self._links.confirmed else taken}, only "
            f"{chosen.nearness.share:.0%} of the links join regions that are near each other on "
            f"the map: {self._named(self._regions[[start]])} has the neighbour "
            f"{self._named(self._regions[[end]])}, {length:,.{0 if length > 100 else 2}f} "
            f"{self._evidence.ground.unit} away."
        )

    def _better_than(self, chosen: Interpretation) -> list[Interpretation]:
        """The interpretations that the map clearly prefers, the best first."""
        if chosen.nearness is None or (needed := chosen.nearness.score + _CLEARLY_BETTER) > 1:
            return []
        scores = {o: o.nearness.score for o in self._alternatives if o.nearness and o.supported}
        return sorted((o for o in scores if scores[o] > needed), key=lambda o: -scores[o])

    @cached_property
    def _alternatives(self) -> list[Interpretation]:
        """Every interpretation that finds all regions, or all ids."""
        found = []
        if self._row_order is not None:
            found.append(self._in_order(self._row_order))
        if self._links.rows is not None and self._links.size == len(self._shapes_order):
            found.append(self._by_shape())
        if self._is_full(self._own) and (
            self._links.rows is None or not self._overlap_by_accident()
        ):
            found.append(self._own)
        found += self._full_columns()
        if self._row_order is not None and self._evidence is not None:
            found += self._sorted_orders(self._row_order)
        return _distinct(found)

    def _sorted_orders(self, order: list[str]) -> Iterator[Interpretation]:
        """Rows that were sorted by id or by name when the links were made."""
        by_id = sorted(order, key=lambda r: r.zfill(20) if r.isdecimal() else r)
        yield self._in_order(by_id, "the ids")
        if len(order) == len(self._regions):
            names = self._data.labels.str.replace(r" \([^(]*$", "", regex=True).str.casefold()
            yield self._in_order(names.sort_values().index.tolist(), "the names")

    def _full_columns(self) -> list[Interpretation]:
        return list(filter(self._is_full, map(self._by_column, self._columns)))

    def _is_full(self, interpretation: Interpretation) -> bool:
        return interpretation.matched == min(len(self._links.ids), len(self._regions))

    @cached_property
    def _row_order(self) -> list[str] | None:
        """The data's regions by row, if the ids could be row numbers of just so many rows."""
        if self._links.rows is None:
            return None
        size = self._links.size or self._links.rows.max() + 1
        kept = self._all_regions[self._all_regions.isin(self._regions)]
        fitting = [order for order in (self._all_regions, kept) if len(order) == size]
        if self._links.size is None and size < len(self._all_regions) <= size / 0.95:
            fitting.append(self._all_regions)  # the last regions may be islands
        return fitting[0].tolist() if fitting else None

    @cached_property
    def _columns(self) -> dict[str, pd.Index]:
        """The data's columns that could be ids, with each region's value."""
        frame = self._data.frame
        first = frame[~frame.index.get_level_values(0).duplicated()]
        return {
            str(name): values
            for name, column in first.items()
            if not column.hasnans
            and (column.dtype.kind != "f" or (column % 1 == 0).all())
            and (values := spell(pd.Index(column))).is_unique
        }

    @cached_property
    def _named_column(self) -> str | None:
        """The column, other than the data's key, that the source names as its own key."""
        key = self._links.key
        if key is None or (key not in self._columns and _same_name(key, self._data.key)):
            return None
        names = sorted(self._columns, key=lambda name: name != key)
        return next((name for name in names if _same_name(key, name)), None)

    def _has_unknown_key(self, chosen: Interpretation) -> bool:
        links, reading = self._links, self._data.reading
        known = [self._data.key, (reading and reading.shapes_key) or ""]
        return (
            chosen is self._own
            and links.key is not None
            and links.rows is not None
            and not any(_same_name(links.key, name) for name in known)
            and not chosen.supported
        )

    @property
    def _unknown_key(self) -> str:
        return (
            f"{self._links.name} says that its ids come from a column {self._links.key!r}, and "
            "the data have no such column with these ids."
        )

    def _by_column(self, name: str) -> Interpretation:
        places = locate(self._links.ids, self._columns[name])
        return self._interpretation(name, f"values of the column {name!r}", places)

    def _in_order(self, order: list[str], sorted_by: str = "") -> Interpretation:
        places = self._regions.get_indexer(order)[_rows_among(self._links, len(order), "")]
        if sorted_by:
            return self._interpretation(order, f"row numbers in the order of {sorted_by}", places)
        return self._interpretation("rows", "the data's row numbers", places)

    def _by_shape(self) -> Interpretation:
        places = self._in_order(self._shapes_order).places
        return self._interpretation("shapes", "the boundary file's row numbers", places)

    def _interpretation(self, option: Any, words: str, places: np.ndarray) -> Interpretation:
        return Interpretation(option, words, places, self._links, self._evidence)

    def _named(self, regions: pd.Index) -> str:
        return listing(self._data.labels[regions])


def _rows_among(links: GivenLinks, size: int, holder: str) -> np.ndarray:
    """The row that each id stands for, among so many."""
    rows = row_numbers(links.ids, links.size or size) if links.rows is None else links.rows
    if rows is None:
        raise InputError(
            f"{links.name} has ids of its own, such as {listing(links.ids[:3])}, which are no row "
            "numbers. Leave out ids=, or name the data's column that holds them."
        )
    if rows.max() >= size or links.size not in (None, size):
        raise InputError(
            f"{links.name} has {count(links.size or rows.max() + 1, 'row')}, and {holder} "
            f"{count(size, 'region')}. List one id for each row with ids=[...]."
        )
    return rows


def _distinct(interpretations: Iterable[Interpretation]) -> list[Interpretation]:
    """The first of those that give the same places."""
    found: dict[bytes, Interpretation] = {}
    for interpretation in interpretations:
        found.setdefault(interpretation.places.astype(np.int64).tobytes(), interpretation)
    return list(found.values())


def _same_name(key: str, column: str) -> bool:
    """Whether a header's key is this column, whose name a shapefile cuts to ten characters."""
    spellings = {column, column[:10]}
    return any(
        re.sub(r"[\W_]", "", key).casefold() == re.sub(r"[\W_]", "", name).casefold()
        for name in spellings
    )
