"""The fit of a persistence model."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np
import pandas as pd

from spatemp_lab import progress
from spatemp_lab.data import RegionData
from spatemp_lab.diagnostics.residuals import moran_of_columns
from spatemp_lab.errors import InputError
from spatemp_lab.models.persistence.autoregression import half_life
from spatemp_lab.models.persistence.inputs import PanelSeries
from spatemp_lab.results import Fit
from spatemp_lab.results.intervals import intervals
from spatemp_lab.weights import Weights

PERSISTENCE = "persistence"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PersistenceFit(Fit):
    """How long shocks last in each region.

    `coefficients` has every region's alpha, level and seasons, and `persistence` is its α. The
    residuals and the `t_ratios` for α = 1 are uncorrected. The first period has no residuals.
    `selected` has the patterns' numbers for alpha, the level and any seasons that vary as α does.
    """

    weights: Weights
    series: PanelSeries
    coefficients: pd.DataFrame
    variances: pd.Series
    persistence: pd.Series
    persistence_errors: pd.Series
    t_ratios: pd.Series
    selected: dict[str, list[int]]

    @property
    def nobs(self) -> int:
        """The number of observations that have a period before them."""
        return int(self.residuals.count())

    def persistence_intervals(self, level: float = 0.95) -> pd.DataFrame:
        """Each region's α with its confidence interval.

        Parameters
        ----------
        level
            The share that an interval covers, such as 0.95.

        Returns
        -------
        DataFrame
            The columns estimate, std_error, lower and upper, by region.
        """
        if (draws := self._draws_of(PERSISTENCE)) is not None:
            return draws.table(level).drop(columns=["statistic", "p_value"])
        return intervals(self.persistence, self.persistence_errors, self.df_resid, level)

    def half_lives(self, level: float = 0.95) -> pd.DataFrame:
        """The periods until half of a shock is gone, with an interval. Infinite if |α| ≥ 1.

        Parameters
        ----------
        level
            The share that an interval covers, such as 0.95.

        Returns
        -------
        DataFrame
            A row per region, with the columns estimate, lower and upper.
        """
        alpha, lower, upper = (
            self.persistence_intervals(level).drop(columns="std_error").T.to_numpy()
        )
        least, most = np.maximum(lower, -upper).clip(0), np.maximum(upper, -lower)
        edges = {"estimate": np.abs(alpha), "lower": least, "upper": most}
        return pd.DataFrame({k: half_life(v) for k, v in edges.items()}, index=self.data.regions)

    def unit_roots(self) -> pd.Series:
        """The regions with α ≥ 1, and those that reject α = 1 at 5% before any correction.

        Dickey and Fuller's critical value needs a region's own α; otherwise that count is missing.
        """
        from scipy.special import stdtrit
        from statsmodels.tsa.adfvalues import mackinnoncrit

        dickey_fuller = mackinnoncrit(1, "c", len(self.data.periods) - 1)[1]
        counts = {
            "α ≥ 1": (self.persistence >= 1).sum(),
            "α = 1 rejected, Student's t": (self.t_ratios < stdtrit(self.df_resid, 0.05)).sum(),
            "α = 1 rejected, Dickey–Fuller": (self.t_ratios < dickey_fuller).sum()
            if self.model.dynamics == "individual"
            else np.nan,
        }
        return pd.Series(counts, name="regions", dtype=object).rename_axis("finding")

    def residual_moran(self) -> pd.Series:
        """Moran's I of the residuals in each period."""
        aligned = self.weights.aligned(self.data.regions)
        e = self.residuals.to_numpy()[self.series.rows[:, 1:]]
        return pd.Series(moran_of_columns(e, aligned), self.data.periods[1:], name="Moran's I")

    def overview(self) -> pd.Series:
        """The fit in one column of numbers."""
        alpha, moran, roots = self.persistence, self.residual_moran(), self.unit_roots()
        return pd.Series(
            {
                **{f"{name}_alpha": alpha.agg(name) for name in ("mean", "min", "max")},
                **dict(zip(("alpha_from_1", "rejected_t", "rejected_df"), roots, strict=True)),
                **{f"{name}_moran": moran.agg(name) for name in ("mean", "min", "max")},
                **{name: self.statistics[name] for name in ("r2", "rmse", "aic", "bic", "hq")},
                "df_resid": self.df_resid,
                "patterns": len(self.selected["alpha"]),
            },
            dtype=float,
        ).rename_axis("statistic")

    def compare(self) -> pd.DataFrame:
        """The uncorrected `overview` of up to 16 specifications.

        Regimes need the model's `regimes`. One that the data cannot carry has its `reason`.
        Seasons are "common", or each "region"'s own. If the model has `seasons_like_alpha`, the
        second form for filters and regimes is "like alpha", as in Schanne's Table 4.5.
        """
        return self._comparison.copy()

    @cached_property
    def _comparison(self) -> pd.DataFrame:
        dynamics = ["common", "individual", "filter"] + (["regimes"] if self.model.regimes else [])
        forms = [False, True] if self.series.seasons.shape[1] else [False]
        rows, keys = {}, ["dynamics", "level", "seasons"]
        for kind, level, varying in product(dynamics, ["fixed", "filter"], forms):
            progress.report("Comparing the specifications", 0.85)
            like_alpha = self.model.seasons_like_alpha and kind in ("filter", "regimes")
            seasons = ("like alpha" if like_alpha else "region") if varying else "common"
            choice = kind, level, seasons
            model = replace(
                self.model,
                dynamics=kind,
                level=level,
                corrected=False,
                seasons_by_region=seasons == "region",
                seasons_like_alpha=seasons == "like alpha",
            )
            try:
                fit = self if model == self.model else model.fit(self.data, self.weights)
                rows[choice] = fit.overview().to_dict()
            except InputError as error:
                rows[choice] = {"reason": str(error)}
        return pd.DataFrame(list(rows.values()), pd.MultiIndex.from_tuples(rows, names=keys))

    def predict(self) -> pd.Series:
        """One period ahead. It uses a region's own past, and no neighbour's."""
        return self.fitted.copy()

    def simulate(self, seed: int | None = None) -> RegionData:
        """The data drawn anew from their first period on.

        Parameters
        ----------
        seed
            It fixes the random draws.

        Returns
        -------
        RegionData
            The data with new outcomes, labelled as simulated.
        """
        params = {**self.coefficients, "sigma2": self.variances}
        return self.model.simulate(self.data, self.weights, params, seed)
