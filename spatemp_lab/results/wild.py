"""The random signs of a wild bootstrap: by row, region, period or cluster, or by distance."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from spatemp_lab.data import RegionData, checks
from spatemp_lab.data.grouping import Grouping, group_labels, grouping_named
from spatemp_lab.errors import InputError, require_choice
from spatemp_lab.text import count, number

ROW, REGION, TIME, DISTANCE = Grouping.ROW, Grouping.REGION, Grouping.TIME, Grouping.DISTANCE
FEWEST_GROUPS = 5
_ENOUGH_GROUPS = 12  # fewer have too few patterns of signs, and take Webb's (2023) six values
_SIX = np.sqrt([0.5, 1, 1.5]) * np.array([[-1], [1]])


class DrawSeed(int):
    """A seed that tells `simulate` more.

    Rows take their shocks in the `order` of these numbers, so that the regions' names do not
    matter. `wild` holds standardised errors by row, which take the place of normal ones.
    """

    order: pd.Series
    wild: pd.Series | None

    def __new__(cls, seed: int, order: pd.Series, wild: pd.Series | None) -> DrawSeed:
        made = super().__new__(cls, seed)
        made.order, made.wild = order, wild
        return made


def default_grouping(fit: Any, is_dynamic: bool) -> str:
    """The rows that share a sign: the fit's clusters, or else what its kind of data calls for."""
    model, data = fit.model, fit.data
    covariance = getattr(model, "covariance", None)
    if covariance == "conley":
        return DISTANCE
    if covariance == "cluster":
        names = [model.cluster or REGION, *filter(None, [getattr(model, "second_cluster", None)])]
        ways = [grouping_named(data, name) for name in names]
        # Of two ways, that with fewer clusters (MacKinnon, Nielsen and Webb 2021).
        coarser = min(ways, key=lambda name: group_labels(data, name).nunique())
        if not (is_dynamic and coarser is REGION):
            return coarser
    if not is_dynamic:
        return REGION if len(data.periods) > 1 and len(data.regions) >= _ENOUGH_GROUPS else ROW
    tests = (fit.tests.get(name) for name in ("Pesaran's CD", "Spatial correlation"))
    shared = any(test and test.p_value < 0.05 and test.statistic > 0 for test in tests)
    return TIME if shared and len(data.periods) > _ENOUGH_GROUPS else ROW


@dataclass(frozen=True, eq=False)
class Signs:
    """Random multipliers of the residuals, with mean zero and variance one.

    `groups` numbers the group of each residual's row. With a `mixing` matrix, a region's
    multiplier is a sum of the signs around it, so that near regions get like ones.
    """

    by: str
    groups: np.ndarray
    keeps_regions_whole: bool
    description: str
    mixing: sparse.csr_array | None = None

    @classmethod
    def of(cls, fit: Any, by: str) -> Signs:
        """The signs for a fit's residuals, shared `by` a column or one of the named groupings."""
        data, residuals = fit.data, fit.residuals
        named = [ROW, REGION, *([TIME] if data.is_panel else []), DISTANCE]
        require_choice("grouping", by, [*named, *data.frame])
        by, seen = grouping_named(data, by), residuals.notna().to_numpy()
        labels = group_labels(data, by).reindex(residuals.index)
        checks.require_complete(labels[seen].to_frame(str(by)))
        codes = pd.factorize(labels.where(seen))[0]
        # Numbered by their residuals, groups get the same signs whatever their names and order.
        sizes = np.bincount(codes[seen], residuals[seen] ** 2)
        ranks = np.argsort(np.argsort((sizes / sizes.max()).round(10), kind="stable"))
        if len(sizes) < FEWEST_GROUPS:
            raise InputError(
                f"{by!r} makes {count(len(sizes), 'cluster')}, too few for a wild bootstrap, which "
                f"needs {FEWEST_GROUPS}. Choose finer clusters, or by='row'."
            )
        regions = residuals.index.get_level_values(0)[seen]
        whole = bool(pd.Series(codes[seen]).groupby(regions).nunique().max() == 1)
        if by is DISTANCE:
            mixing, reach = _mixing(fit, regions.unique()[np.argsort(ranks)])
            return cls(by, ranks[codes], whole, _in_words(by, data, len(sizes), reach), mixing)
        return cls(by, ranks[codes], whole, _in_words(by, data, len(sizes)))

    @property
    def size(self) -> int:
        """The number of groups."""
        return int(self.groups.max()) + 1

    def sums(self, values: np.ndarray) -> np.ndarray:
        """The sums of each column over the rows that one sign reaches, as signs × columns."""
        sums = np.column_stack([np.bincount(self.groups, column) for column in values.T])
        return sums if self.mixing is None else self.mixing.T @ sums

    def drawn(self, seed: int) -> np.ndarray:
        """A multiplier for each row."""
        values = _SIX.ravel() if self.size < _ENOUGH_GROUPS else np.array([-1.0, 1.0])
        # The second word keeps this stream apart from that of the normal shocks.
        signs = values[np.random.default_rng([seed, 1]).integers(len(values), size=self.size)]
        return (signs if self.mixing is None else self.mixing @ signs)[self.groups]


def _mixing(fit: Any, regions: pd.Index) -> tuple[sparse.csr_array, str]:
    """Sums over discs of half the cut-off, whose overlap falls much as Bartlett's kernel does."""
    from spatemp_lab.weights.ground import Ground

    ground = Ground(fit.data, "A wild bootstrap by distance")
    cutoff = getattr(fit.model, "cutoff", None) or ground.default_cutoff()
    near, at = ground.within(cutoff / 2), pd.Index(ground.ids).get_indexer(regions)
    near.data[:] = 1
    near = (near + sparse.eye_array(near.shape[0], format="csr"))[at][:, at]
    mixing = sparse.csr_array(sparse.diags_array(near.sum(axis=1) ** -0.5) @ near)
    return mixing, f"{number(cutoff)} {ground.unit}"


def _in_words(by: str, data: RegionData, groups: int, reach: str = "") -> str:
    if reach:
        how = f"which are alike within {reach}"
        allowed = "and for errors that are correlated within that distance"
    elif by is ROW or groups == len(data.frame):
        how, allowed = "one for each row", "but takes the errors as independent"
    elif by is REGION:
        how = f"one for each of the {groups:,} regions"
        allowed = "and for errors that last over time, but takes the regions as independent"
    elif by is TIME:
        how = f"one for each of the {groups:,} periods"
        allowed = "and for shocks that regions share, but takes the periods as independent"
    else:
        how = f"one for each of the {groups:,} clusters of {by}"
        allowed = "and for any correlation within a cluster"
    return (
        f"Each gives the residuals random signs, {how} (a wild bootstrap). That allows for unequal "
        f"variances, {allowed}."
    )
