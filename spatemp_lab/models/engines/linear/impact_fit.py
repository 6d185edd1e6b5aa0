"""What every fit with a spatial lag and linear terms says about impacts."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from spatemp_lab.models.engines.linear.formula_fit import FormulaFit
from spatemp_lab.models.engines.linear.impacts import DRAWS, Impacts
from spatemp_lab.models.engines.linear.marginal import Marginal
from spatemp_lab.models.shared.design import Design
from spatemp_lab.weights.core import Weights


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ImpactFit(FormulaFit):
    """A fit whose regressors have direct and indirect impacts.

    `params` begins with the coefficients of the `design`, and then any ρ. `context` weights the
    regressors' lags, where that is not W.
    """

    design: Design
    context: Weights | None = None

    @cached_property
    def spillovers(self) -> Impacts:
        """The computation behind the impact methods, for the fit's presenter."""
        used = self.params.index[: len(self.design.names) + ("rho" in self.params)]  # without λ
        return Impacts(
            self.inference.select(used), self.design, self.data.regions, self.weights, self.context
        )

    @property
    def variable_impacts(self) -> Marginal:
        return self.spillovers.marginal

    def impacts(self) -> pd.DataFrame:
        """Average impacts of a unit rise in each term: in the region itself, in all others, and in
        sum. `marginal_impacts` has those of the variables."""
        return self.spillovers.averages()

    def impact_intervals(
        self, level: float = 0.95, *, draws: int = DRAWS, seed: int = 0
    ) -> pd.DataFrame:
        """A row per regressor and kind of impact: estimate, std_error, p_value, lower and upper.

        With a lag they are simulated from the normal distribution of the estimates. `std_error`
        is then half the width of the draws' central 68%, since their variance can be infinite.

        Parameters
        ----------
        level
            The share that an interval covers, such as 0.95.
        draws
            The number of random draws.
        seed
            It fixes the random draws.

        Returns
        -------
        DataFrame
            The columns estimate, std_error, p_value, lower and upper.
        """
        return self.spillovers.intervals(level, draws, seed)

    def impacts_by_order(self, orders: int = 6, level: float = 0.95) -> pd.DataFrame:
        """The impacts that arrive after 0, 1, 2, … links, with an interval for their total.

        Parameters
        ----------
        orders
            The number of orders, from 0.
        level
            The share that an interval covers, such as 0.95.

        Returns
        -------
        DataFrame
            By regressor and order: direct, indirect, total, lower and upper.
        """
        return self.spillovers.by_order(orders, level)

    def impacts_by_region(self) -> pd.DataFrame:
        """For each regressor: a region's `direct` impact, and the spill-over `received` from
        all others and `sent` to all others."""
        return self.spillovers.by_region.copy()

    def impacts_from(self, region: Any) -> pd.DataFrame:
        """The change in every region's outcome when a regressor rises by one in this region.

        Parameters
        ----------
        region
            A region's id.

        Returns
        -------
        DataFrame
            Regions × regressors.
        """
        return self.spillovers.line(region, outgoing=True)

    def impacts_to(self, region: Any) -> pd.DataFrame:
        """The change in this region's outcome when a regressor rises by one in each region.

        Parameters
        ----------
        region
            A region's id.

        Returns
        -------
        DataFrame
            Regions × regressors.
        """
        return self.spillovers.line(region, outgoing=False)

    def total_impacts(self) -> pd.DataFrame | None:
        """The total impacts by term, but by variable where terms share one; None without any."""
        if not (self.spillovers.names and self.spillovers.exist):
            return None
        return self.variable_impacts.in_place_of_terms(self.impact_intervals()).xs("total", level=1)

    @property
    def shares_terms(self) -> bool:
        return self.spillovers.exist and bool(self.variable_impacts.shared_terms)

    def _impact_table(self, what: str) -> dict[str, pd.DataFrame]:  # as release 0.1 had it
        return self.spillovers.tables(what)
