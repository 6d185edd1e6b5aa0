"""A fit's impacts: on average, by order of neighbour, and region by region."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy import sparse

from spatemp_lab.data.keys import positions
from spatemp_lab.errors import InputError, whole_number
from spatemp_lab.models.engines.linear.marginal import DRAWS, LinearMarginal
from spatemp_lab.models.engines.linear.propagation import Coefficients, Propagation
from spatemp_lab.models.shared.bounds import is_within_bounds
from spatemp_lab.models.shared.design import Design
from spatemp_lab.results.inference import Inference
from spatemp_lab.text import captioned, listing, number
from spatemp_lab.weights.core import Weights, multiplier_of

ImpactKind = Literal["direct", "indirect", "total"]
KINDS: tuple[ImpactKind, ...] = ("direct", "indirect", "total")


class Impacts:
    """The impacts of a `design`'s regressors in these `regions`.

    `inference` is that of the design's coefficients and then, if there is one more, of ρ.
    `context` weights the regressors' lags, where that is not `w`.
    """

    def __init__(
        self,
        inference: Inference,
        design: Design,
        regions: pd.Index,
        w: Weights | None,
        context: Weights | None,
    ) -> None:
        self.inference, self.design, self.regions = inference, design, regions
        self._w, self._context = w, context
        self.names = [design.names[j] for j in design.slopes]
        self._size = len(inference.estimates)
        self.has_lag = self._size > len(design.names)
        self.rho = float(inference.estimates.iloc[-1]) if self.has_lag else 0.0
        self.spills = self.has_lag or bool(design.lagged)
        self._simulated: dict[tuple[int, int], Inference] = {}

    @cached_property
    def exist(self) -> bool:
        """Whether the multiplier does: instruments can put ρ outside its range."""
        return self._w is None or is_within_bounds(self.rho, self._w)

    @cached_property
    def _propagation(self) -> Propagation:
        if not self.exist:
            raise InputError(
                f"ρ = {number(self.rho)} is outside the range of the weights, so the process is "
                "explosive and has no impacts. Use maximum likelihood."
            )
        regions, w, context = self.regions, self._w, self._context
        if w is None:
            w = Weights(sparse.csr_array((len(regions), len(regions))), regions)
        lagging = None if context is None else context.subset(w.ids).sparse
        return Propagation(multiplier_of(w), self.rho, lagging)

    @cached_property
    def _rows(self) -> np.ndarray:
        """Where each of the data's regions stands in the weights."""
        regions, w = self.regions, self._w
        return np.arange(len(regions)) if w is None else w.aligned(regions).places

    @property
    def decay(self) -> float:
        """The share of an impact that survives each further link."""
        return self.rho and abs(self.rho) / self._propagation.w.bounds_around(0)[1]

    def _coefficients(self, rows: np.ndarray) -> Coefficients:
        design = self.design
        size, theta = len(design.names), np.zeros_like(rows)
        theta[:, design.lagged] = rows[:, size - len(design.lagged) : size]
        rho = rows[:, size] if self.has_lag else np.zeros(len(rows))
        return Coefficients(rho, rows[:, design.slopes], theta[:, design.slopes])

    @property
    def _estimates(self) -> Coefficients:
        return self._coefficients(self.inference.estimates.to_numpy()[np.newaxis])

    @property
    def is_simulated(self) -> bool:
        """Whether ρ is uncertain. Otherwise the impacts are linear in what is."""
        return self.has_lag and bool(self.inference.std_errors.iloc[-1] > 0)

    @property
    def _units(self) -> Coefficients:
        """Each coefficient at one and the others at zero, with ρ held at its estimate."""
        return replace(self._coefficients(np.eye(self._size)), rho=np.full(self._size, self.rho))

    def averages(self) -> pd.DataFrame:
        """Regressors × kinds."""
        values = self._propagation.averages(self._estimates)[0]
        return pd.DataFrame(
            values, index=pd.Index(self.names, name="regressor"), columns=list(KINDS)
        )

    @cached_property
    def marginal(self) -> LinearMarginal:
        """The impacts of the variables, through all terms that hold them."""
        design, inference = self.design, self.inference
        if not self.spills:
            return LinearMarginal(design, inference)
        places = self._rows[self.regions.get_indexer(design.table.index.get_level_values(0))]
        lags = {j: at for at, j in enumerate(design.lagged, len(design.names) - len(design.lagged))}
        return LinearMarginal(design, inference, self._propagation, places, self.has_lag, lags)

    def by_variable(self) -> pd.DataFrame:
        """The `intervals`, with variables in place of the terms that cannot change alone."""
        return self.marginal.in_place_of_terms(self.intervals())

    def _inference_for(
        self,
        impact: Callable[[Coefficients], np.ndarray],
        index: pd.Index,
        draws: int = DRAWS,
        seed: int = 0,
    ) -> Inference:
        """Simulated where ρ is uncertain, and otherwise exact."""

        def function(rows: np.ndarray) -> np.ndarray:
            return impact(self._coefficients(rows))

        if self.is_simulated:
            sample = self.inference.sample(draws, seed, self._propagation.w.bounds_around)
            return sample.transform(function, index=index)
        return self.inference.transform(
            function, impact(self._units).reshape(self._size, -1).T, index
        )

    def intervals(self, level: float = 0.95, draws: int = DRAWS, seed: int = 0) -> pd.DataFrame:
        """A row per regressor and kind."""
        key = whole_number("draws", draws, 100), seed
        if key not in self._simulated:
            index = pd.MultiIndex.from_product([self.names, KINDS], names=["regressor", "kind"])
            self._simulated = {key: self._inference_for(self._propagation.averages, index, *key)}
        return self._simulated[key].table(level).drop(columns="statistic")

    def by_order(self, orders: int, level: float, split: bool = True) -> pd.DataFrame:
        """A row per regressor and order: the total with its interval, perhaps `split` in two."""
        orders = whole_number("orders", orders, 1)
        by_order = partial(self._propagation.by_order, orders=orders)
        index = pd.MultiIndex.from_product(
            [self.names, range(orders)], names=["regressor", "order"]
        )
        table = self._inference_for(by_order, index).table(level)
        table = table[["estimate", "lower", "upper"]].rename(columns={"estimate": "total"})
        if split:
            direct = by_order(self._estimates, direct=True)[0].ravel()
            table.insert(0, "indirect", table["total"] - direct)
            table.insert(0, "direct", direct)
        return table

    @cached_property
    def by_region(self) -> pd.DataFrame:
        """Regions × (regressor, kind). ``attrs["error"]`` has each regressor's probing error."""
        effects, errors = self._propagation.by_region(self._estimates)
        columns = pd.MultiIndex.from_product(
            [self.names, ["direct", "received", "sent"]], names=["regressor", "kind"]
        )
        values = effects[..., self._rows].reshape(len(columns), len(self._rows)).T
        table = pd.DataFrame(values, self.regions, columns)
        table.attrs["error"] = dict(zip(self.names, errors.tolist(), strict=True))
        return table

    def line(self, region: Any, outgoing: bool) -> pd.DataFrame:
        """Regions × regressors."""
        if not np.isscalar(region):
            raise InputError(f"Give one region's id, not {region!r}. predict_change takes several.")
        propagation, regions = self._propagation, self.regions
        row = self._rows[positions([region], regions, "data")[0]]
        values = propagation.line(self._estimates, row, outgoing)[self._rows]
        return pd.DataFrame(values, regions, self.names)

    def tables(self, what: str) -> dict[str, pd.DataFrame]:
        """The table of impacts, where anything spills over. `what` goes into its caption."""
        if not (self.spills and self.names and self.exist):
            return {}
        caption = (
            f"What {what}: in the same region (direct), in all others together (indirect), and in "
            f"sum; with {'simulated ' if self.is_simulated else ''}95% intervals."
        )
        if shared := self.marginal.shared_terms:
            caption += (
                f" Each row is one term with the others held fixed, which {listing(shared, 3)} "
                "cannot be: read the marginal impacts."
            )
        return {"Impacts": captioned(self.intervals().drop(columns="std_error"), caption)}
