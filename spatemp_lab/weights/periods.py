"""Weights for a panel in which regions come and go."""

from __future__ import annotations

import numpy as np
import pandas as pd

from spatemp_lab.data.keys import numbered_ids
from spatemp_lab.numerics.blocks import BlockMultiplier
from spatemp_lab.numerics.multiplier import Multiplier
from spatemp_lab.weights.alignment import Aligned
from spatemp_lab.weights.codings import apply_coding
from spatemp_lab.weights.core import Weights, require_weights


class PeriodWeights(Weights):
    """Weights that are cut down to each period's regions, and coded afresh there."""

    def __init__(self, whole: Weights) -> None:
        vars(self).update(vars(require_weights(whole)))

    def aligned(self, index: pd.Index) -> Aligned:
        """One block-diagonal matrix for all rows of a panel, as if they were a single period."""
        if index.nlevels == 1:
            return super().aligned(index)
        codes, regions = numbered_ids(index.get_level_values(0), "the region ids")
        places = self._positions(regions)[codes]
        periods = pd.factorize(index.get_level_values(1), sort=True)[0]
        rows = np.lexsort((places, periods))
        kept = np.split(places[rows], np.cumsum(np.bincount(periods))[:-1])
        # Refits and predictions meet the same gaps, so the latest matrix stays with the weights.
        latest: dict[tuple[bytes, ...], Multiplier] = self._multiplier.kept("periods", dict)
        key = tuple(part.tobytes() for part in kept)
        if (stacked := latest.get(key)) is None:
            distinct = {
                name: self._cut(part) for name, part in dict(zip(key, kept, strict=True)).items()
            }
            stacked = BlockMultiplier([distinct[name] for name in key])
            latest.clear()
            latest[key] = stacked
        return Aligned(stacked, rows[np.newaxis])

    def _cut(self, kept: np.ndarray) -> Multiplier:
        if len(kept) == len(self._ids):
            return Multiplier(self._matrix)
        return Multiplier(apply_coding(self._raw[kept][:, kept], self._coding))

    @property
    def islands_allowed(self) -> bool:
        """Whether a region without neighbours may have a lag of zero."""
        return self._islands_allowed
