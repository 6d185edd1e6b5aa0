"""Lining up the rows of a table with the regions of a weights matrix, by id."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from spatemp_lab.data.keys import locate, numbered_ids, require_distinct
from spatemp_lab.data.refusals import require_balanced
from spatemp_lab.errors import InputError, Remedy
from spatemp_lab.numerics.multiplier import Multiplier
from spatemp_lab.text import count, listing
from spatemp_lab.weights.background import Background
from spatemp_lab.weights.given import row_numbers
from spatemp_lab.weights.matching import BY_ROW


@dataclass(frozen=True, eq=False)
class Aligned:
    """W acting on a table's rows, period by period. Arrays come and go in the table's order."""

    multiplier: Multiplier
    rows: np.ndarray

    @property
    def matrix(self) -> sparse.csr_array:
        """W, in the order of its own regions."""
        return self.multiplier.matrix

    @property
    def periods(self) -> int:
        """The number of periods; one for a cross-section."""
        return len(self.rows)

    @property
    def places(self) -> np.ndarray:
        """Where the region of each row of the first period stands in the weights."""
        return np.argsort(self.rows[0])

    @property
    def in_order(self) -> sparse.csr_array:
        """W with its rows and columns in the order of the first period's rows."""
        places = self.places
        return sparse.csr_array(self.matrix[places][:, places])

    @property
    def stacked(self) -> sparse.csr_array:
        """W for all periods at once, with its rows and columns in the order of the table's rows."""
        matrix = self.matrix.tocoo()
        ends = tuple(self.rows[:, end].ravel() for end in matrix.coords)
        shape = (self.rows.size, self.rows.size)
        return sparse.csr_array((np.tile(matrix.data, self.periods), ends), shape)

    def lag(self, values: np.ndarray) -> np.ndarray:
        """W times a vector, or times each column of a matrix."""
        return self._apply(lambda block: self.matrix @ block, values)

    def lag_transposed(self, values: np.ndarray) -> np.ndarray:
        """W' times the values."""
        return self._apply(lambda block: self.matrix.T @ block, values)

    def spread(self, rho: float, values: np.ndarray, transposed: bool = False) -> np.ndarray:
        """(I − ρW)⁻¹, or its transpose, times the values."""
        return self._apply(lambda block: self.multiplier.solve(rho, block, transposed), values)

    def _apply(
        self, operator: Callable[[np.ndarray], np.ndarray], values: np.ndarray
    ) -> np.ndarray:
        by_region = values[self.rows.T]
        result = np.empty(values.shape)
        result[self.rows.T] = operator(by_region.reshape(len(by_region), -1)).reshape(
            by_region.shape
        )
        return result


def rows_of(index: pd.Index, ids: pd.Index, background: Background) -> np.ndarray:
    """The row number of each period and region, as a periods × regions array."""
    if index.equals(ids):
        return np.arange(len(ids))[np.newaxis]
    region_codes, regions = numbered_ids(index.get_level_values(0), "the region ids")
    found = locate(regions, ids)
    _require_same_regions(regions, ids, found, background)
    if index.nlevels == 1:
        require_distinct(regions[region_codes], "the values")
        return np.argsort(found)[np.newaxis]
    time_codes, periods = pd.factorize(index.get_level_values(1), sort=True)
    require_distinct(index, "the values")
    if len(index) < len(periods) * len(ids):
        require_balanced(index, "A spatial lag needs", "choose one period with data.at(period)")
    rows = np.empty((len(periods), len(ids)), int)
    rows[time_codes, found[region_codes]] = np.arange(len(index))
    return rows


def _require_same_regions(
    regions: pd.Index, ids: pd.Index, found: np.ndarray, background: Background
) -> None:
    unlinked, unused = regions[found < 0], ids.delete(found[found >= 0])
    if len(unlinked) and len(unused):
        _refuse_accidental_overlap(regions, ids, unlinked, background)
    if len(unlinked) == len(regions):
        raise InputError(
            f"The data and the weights share no region: the data have {listing(regions, 3)}, "
            f"the weights {listing(ids, 3)}. Build the weights from these data, or read them "
            "with data=."
        )
    problems, remedies = [], []
    if len(unlinked):
        problems.append(
            f"The weights lack {count(len(unlinked), 'region')} of the data: {listing(unlinked)}. "
            "Build weights that cover them, or leave them out with data.drop([...])."
        )
        remedies.append(
            Remedy(
                "Drop them from the data", "data", "drop", (unlinked.tolist(),), for_weights=True
            )
        )
    if len(unused):
        problems.append(
            f"The data lack {count(len(unused), 'region')} of the weights: "
            f"{background.named(unused)}. Cut the weights down to the data with w.subset(data)."
        )
        remedies.append(Remedy("Cut the weights to the data", "weights", "subset", takes_data=True))
    if problems:
        raise InputError(" ".join(problems), remedies[:1])


def _refuse_accidental_overlap(
    regions: pd.Index, ids: pd.Index, unlinked: pd.Index, background: Background
) -> None:
    """Refuse ids of another kind. To drop the regions that do not match would hide the fault."""
    source, shared = background.source, len(regions) - len(unlinked)
    size = source.size if source and source.ids.equals(ids) else None
    rows = row_numbers(ids, size) if background.key is None else None
    if rows is not None and row_numbers(ids.append(unlinked), size or len(ids)) is None:
        lowest, highest = ids[[rows.argmin(), rows.argmax()]]
        raise InputError(
            f"The weights' ids count from {lowest} to {highest}, like row numbers, and the data "
            f"have others, such as {listing(unlinked[:3])}. Even ids that agree need not mean the "
            "same region, so do not drop the rest. Make the weights again with the data's ids: "
            "for row numbers in a file or from libpysal, give data= and ids='rows'.",
            [BY_ROW] if source and (size or len(ids)) == len(regions) else [],
        )
    if 0 < shared < min(len(regions), len(ids)) / 2:
        raise InputError(
            f"Only {shared:,} of the data's {len(regions):,} ids are among the weights' "
            f"{len(ids):,}, so these seem to be the weights of other regions, or to use other "
            "codes. Build the weights from these data, or read them with data=."
        )
