"""Weights: an immutable matrix of links, keyed by region id."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import sparse as sp

from spatemp_lab.data import RegionData
from spatemp_lab.data.keys import as_ids, locate, positions, require_distinct
from spatemp_lab.errors import InputError, Remedy
from spatemp_lab.numerics.multiplier import Multiplier
from spatemp_lab.text import count, headed_html, listing, number
from spatemp_lab.weights.alignment import Aligned, rows_of
from spatemp_lab.weights.background import Background
from spatemp_lab.weights.codings import apply_coding, coding_name, describe_coding
from spatemp_lab.weights.connections import component_labels, one_way_links
from spatemp_lab.weights.formats import geoda
from spatemp_lab.weights.given import GivenLinks
from spatemp_lab.weights.ground import Ground
from spatemp_lab.weights.sizes import TO_FIT, require_room_to_work

if TYPE_CHECKING:
    from libpysal.graph import Graph


class Weights:
    """Spatial weights. Row i holds the regions that influence region i.

    The builders in ``sl.weights`` make them from shapes, flows or files.

    Parameters
    ----------
    links
        A square matrix of non-negative numbers whose rows and columns follow `ids`, or a
        DataFrame labelled by them.
    ids
        The regions.
    coding
        "W", "C", "S", "B" or "raw"; or the exponent q of the general family, as a number.
    description, notes
        How the links were made, for summaries.
    islands_allowed
        Whether models may use the weights although some regions have no neighbour.
    data
        The data that the ids come from. Messages then name the regions, and files name the key.
    source, gaps
        For the builders: the links as a file gave them, and the tolerance that would link each
        region that nearly touches another.
    copy
        False lets the weights take over a sparse matrix of floats, which may then change.

    >>> w = Weights([[0, 1, 3], [1, 0, 0], [3, 0, 0]], ["a", "b", "c"])
    >>> w.neighbours("a").to_dict()
    {'c': 0.75, 'b': 0.25}
    """

    def __init__(
        self,
        links: Any,
        ids: Iterable[Any],
        coding: str | float = "W",
        *,
        description: str = "Given links",
        notes: Sequence[str] = (),
        islands_allowed: bool = False,
        data: RegionData | None = None,
        source: GivenLinks | None = None,
        gaps: Mapping[str, float] | None = None,
        copy: bool = True,
    ) -> None:
        coding = coding_name(coding)
        self._ids = as_ids(ids, "the weights")
        require_distinct(self._ids, "the weights")
        self._raw, own_notes = _checked(_in_order(links, self._ids), self._ids, copy)
        self._matrix = apply_coding(self._raw, coding)
        self._coding, self._description = coding, description
        self._notes = (*notes, *own_notes)
        self._islands_allowed = islands_allowed
        self._background = Background.of(data, source, gaps)
        self._multiplier = Multiplier(self._matrix)  # keeps eigenvalues, orderings and factors

    @property
    def ids(self) -> pd.Index:
        """The regions, in the order of the rows and columns."""
        return self._ids.copy()

    @property
    def sparse(self) -> sp.csr_array:
        """A copy of the coded matrix."""
        return self._matrix.copy()

    @property
    def coding(self) -> str:
        """One of W, C, S, B and raw, or a member of the general family such as 'q=-0.25'."""
        return self._coding

    @property
    def description(self) -> str:
        """How the weights were built and coded."""
        return f"{self._description}, {describe_coding(self._coding)}"

    @property
    def notes(self) -> tuple[str, ...]:
        """What was done on the way, in plain words."""
        return self._notes

    @property
    def degrees(self) -> pd.Series:
        """Each region's number of neighbours."""
        return pd.Series(np.diff(self._matrix.indptr), index=self.ids, name="neighbours")

    @property
    def islands(self) -> list[str]:
        """The regions that have no neighbour."""
        return self._ids[np.diff(self._matrix.indptr) == 0].tolist()

    @property
    def named_islands(self) -> list[str]:
        """The islands as messages call them: by name and id, where the data have names."""
        return self._background.labelled(self.islands)

    @property
    def components(self) -> pd.Series:
        """The connected group of each region, numbered from 1 by falling size."""
        labels = component_labels(self._matrix)
        rank = np.argsort(np.argsort(-np.bincount(labels), kind="stable"))
        return pd.Series(rank[labels] + 1, index=self.ids, name="component")

    @property
    def bounds(self) -> tuple[float, float]:
        """The open interval in which a spatial parameter lies: 1/ω_min to 1/ω_max."""
        require_links(self._matrix)
        return self._multiplier.bounds

    def coded(self, coding: str | float) -> Weights:
        """The same raw links under another coding: "W", "C", "S", "B", "raw" or an exponent q.

        With q, each row is multiplied by its sum to the power q, and all are then scaled as in C.
        """
        coding = coding_name(coding)
        return self if coding == self._coding else self._derive(coding=coding)

    def neighbours(self, region: Any) -> pd.Series:
        """The weights of the regions that influence this one, largest first."""
        row = self._matrix[self._positions([region])]
        weights = pd.Series(row.data, index=self._ids[row.indices], name="weight")
        return weights.sort_values(ascending=False, kind="stable")

    def links(self) -> pd.DataFrame:
        """One row per link: region, neighbour and weight."""
        rows, columns = self._matrix.tocoo().coords
        ends = {"region": self._ids[rows], "neighbour": self._ids[columns]}
        return pd.DataFrame({**ends, "weight": self._matrix.data})

    def lag(self, values: pd.Series) -> pd.Series:
        """The spatial lag Wx of a variable, matched by id and taken period by period."""
        if not isinstance(values, pd.Series) or values.dtype.kind not in "biuf":
            raise InputError("A lag needs numbers indexed by region, such as data['CRIME'].")
        lagged = self.aligned(values.index).lag(values.to_numpy(dtype=float, na_value=np.nan))
        return pd.Series(lagged, index=values.index, name=f"W.{values.name}")

    def aligned(self, index: pd.Index) -> Aligned:
        """These weights as an operator on the rows of a table with this index."""
        return Aligned(self._multiplier, rows_of(index, self._ids, self._background))

    def subset(self, regions: RegionData | Iterable[Any]) -> Weights:
        """The links among some regions, or among those of some data, coded afresh."""
        if isinstance(regions, RegionData):
            self._background.check(regions)
        keep = self._positions(regions.regions if isinstance(regions, RegionData) else regions)
        gone, notes = self._ids.delete(keep), []
        if len(gone):
            notes.append(f"Left out {count(len(gone), 'region')}: {self._background.named(gone)}.")
        return self._derive(self._raw[keep][:, keep], self._ids[keep], notes=notes)

    def allow_islands(self) -> Weights:
        """Let models use these weights although some regions have no neighbour."""
        return self._derive(islands_allowed=True)

    def attach_islands(self, data: RegionData) -> Weights:
        """Link each island both ways to the region whose centre is nearest.

        The new link is as strong as the median raw link.
        """
        if not self.islands:
            return self
        ground = Ground(data, "Attaching islands")
        ours = self.aligned(ground.ids).rows[0]
        islands = self._positions(self.islands)
        partners = np.argsort(ours)[ground.nearest(1)[0][ours[islands], 0]]
        strength = np.median(self._raw.data) if self._raw.nnz else 1.0
        added = sp.csr_array(
            (np.full(len(islands), strength), (islands, partners)), self._raw.shape
        )
        labels = data.labels.to_numpy()[ours]
        pairs = (f"{labels[i]} to {labels[j]}" for i, j in zip(islands, partners, strict=True))
        note = f"Islands were linked to their nearest region: {listing(pairs)}."
        return self._derive(self._raw.maximum(added.maximum(added.T)), notes=[note])

    def check(self, data: RegionData) -> list[str]:
        """Refuse weights from a file whose ids or values mean something else than was assumed.

        The data's columns and map are the evidence. Doubts that remain come back as notes.
        """
        return self._background.check(data)

    def require_neighbours(self, data: RegionData) -> list[str]:
        """`check` the weights for a fit, and refuse islands unless they were allowed.

        Returns the notes that the fit should show.
        """
        notes, islands = self.check(data), self.islands
        require_room_to_work(self._multiplier, TO_FIT)
        if not islands:
            return notes
        found = f"The weights leave {count(len(islands), 'region')} without a neighbour"
        names = listing(Background.of(data).labelled(islands))
        if self._islands_allowed:
            return [*notes, f"{found}, with a spatial lag of zero: {names}."]
        ways, remedies = "", []
        if gaps := [gap for i in islands if (gap := self._background.gaps.get(i))]:
            ways = (
                f"{'They all' if len(gaps) == len(islands) > 1 else f'Of these, {len(gaps)}'} "
                f"nearly touch{'es' if len(gaps) == 1 else ''} another region: build the weights "
                f"with tolerance={max(gaps):g} to bridge the gap. "
            )
            remedies.append(Remedy("Bridge the gaps", "rule", options={"tolerance": max(gaps)}))
        if data.shapes is not None:
            remedies.append(
                Remedy("Link to the nearest region", "weights", "attach_islands", takes_data=True)
            )
        drop = Remedy("Drop the islands", "data", "drop", (islands,), for_weights=True)
        raise InputError(
            f"{found} (islands): {names}. {ways or 'Dropping rows can cause this too. '}Link them "
            "to their nearest region with w.attach_islands(data), leave them out with "
            "data.drop(w.islands), or give them a lag of zero with w.allow_islands().",
            [
                *remedies,
                *([drop] if len(islands) < len(data.regions) else []),
                Remedy("Keep them, with a lag of zero", "weights", "allow_islands"),
            ],
        )

    def write(self, path: str | os.PathLike[str], overwrite: bool = False) -> None:
        """Save the weights for GeoDa, R or Stata. The header names the data's key.

        Parameters
        ----------
        path
            A .gal file holds who is a neighbour. A .gwt file holds the coded values too, which
            ``sl.weights.read(path, coding="raw")`` gives back exactly.
        overwrite
            Whether to replace a file that is there. It stays as it was if the writing fails.
        """
        geoda.write(self._matrix, self._ids, self._background.key, path, overwrite)

    def to_libpysal(self) -> Graph:
        """The coded weights as a libpysal Graph."""
        from libpysal.graph import Graph

        return Graph.from_sparse(self.sparse, ids=self._ids.tolist())

    def _positions(self, regions: Iterable[Any]) -> np.ndarray:
        return positions(regions, self._ids, "weights")

    def _derive(
        self,
        links: Any = None,
        ids: pd.Index | None = None,
        coding: str | None = None,
        notes: Sequence[str] = (),
        islands_allowed: bool = False,
    ) -> Weights:
        derived = Weights(
            self._raw if links is None else links,
            self._ids if ids is None else ids,
            self._coding if coding is None else coding,
            description=self._description,
            notes=(*self._notes, *notes),
            islands_allowed=islands_allowed or self._islands_allowed,
            copy=False,
        )
        derived._background = self._background
        return derived

    def _health(self) -> list[str]:
        degrees, islands = self.degrees, self.named_islands
        sizes = self.components.value_counts()
        one_way = one_way_links(self._matrix)
        return [
            f"{count(len(degrees), 'region')}, {count(self._matrix.nnz, 'directed link')}"
            + (f" ({one_way:,} one way only)" if one_way else ", all mutual"),
            f"Neighbours per region: {degrees.min()} to {degrees.max()}, "
            f"{number(degrees.mean(), 3)} on average",
            f"Islands: {f'{len(islands)} ({listing(islands)})' if islands else 'none'}",
            "Components: 1, so every region can be reached"
            if len(sizes) == 1
            else f"Components: {len(sizes)} separate groups, of {listing(sizes)} regions",
            *self._notes,
        ]

    def __repr__(self) -> str:
        return "\n  ".join([f"Weights: {self.description}", *self._health()])

    def _repr_html_(self) -> str:
        return headed_html(self.description, self._health())


def require_weights(w: object) -> Weights:
    """Refuse anything but Weights."""
    if not isinstance(w, Weights):
        raise InputError(
            f"Expected spatial weights, not {type(w).__name__}. Build them, for example with "
            "sl.weights.queen(data), or convert them with sl.weights.from_libpysal(graph)."
        )
    return w


def multiplier_of(w: Weights) -> Multiplier:
    """The numerical side of the weights, in the order of their ids. Not part of the public API."""
    return w._multiplier


def unchecked_ids(w: Weights) -> list[str]:
    """A note for a test that gets a variable alone, and so cannot check a file's ids."""
    source = w._background.source
    if source is None or source.confirmed or source.rows is None or not source.geographic:
        return []
    origin = f", from a column {source.key!r}" if source.key else ""
    return [
        f"The ids in {source.name} are serial numbers{origin}, and were taken as the variable's "
        "own. To have that checked, read the file with data=."
    ]


def require_links(matrix: sp.csr_array) -> None:
    """Refuse weights in which no region has a neighbour."""
    if matrix.nnz == 0:
        raise InputError("The weights have no links at all. Build them with a wider reach.")


def _in_order(links: Any, ids: pd.Index) -> Any:
    if not isinstance(links, pd.DataFrame):
        return links
    rows, columns = (locate(ids, as_ids(axis)) for axis in links.axes)
    if links.shape == (len(ids), len(ids)) and len(lacking := ids[(rows < 0) | (columns < 0)]):
        raise InputError(
            f"The matrix has no row or no column for {listing(lacking)}. Label both by region id."
        )
    return links.iloc[rows, columns] if links.shape == (len(ids), len(ids)) else links


def _checked(links: Any, ids: pd.Index, copy: bool) -> tuple[sp.csr_array, list[str]]:
    raw = sp.csr_array(
        links if sp.issparse(links) else np.atleast_2d(links), dtype=float, copy=copy
    )
    if raw.shape != (len(ids), len(ids)):
        raise InputError(
            f"The links form a {raw.shape[0]} × {raw.shape[1]} matrix, but there are {len(ids)} "
            "ids. Give a square matrix with one row and one column for each region."
        )
    raw.sum_duplicates()
    if not (raw.data.min(initial=0) >= 0 and raw.data.max(initial=0) < np.inf):
        bad = ~(np.isfinite(raw.data) & (raw.data >= 0))
        rows, columns = (ends[bad] for ends in raw.tocoo().coords)
        pairs = (f"{ids[i]}–{ids[j]}" for i, j in zip(rows, columns, strict=True))
        raise InputError(
            f"Some links are negative, missing or infinite: {listing(pairs)}. "
            "Give each a number of zero or more."
        )
    own, notes = raw.diagonal(), []
    if own.any():
        raw = sp.csr_array(raw - sp.diags_array(own))
        linked = count((own != 0).sum(), "region")
        notes.append(f"Links from a region to itself were removed, for {linked}.")
    if not raw.data.all():
        raw.eliminate_zeros()
    raw.sort_indices()
    return raw, notes
