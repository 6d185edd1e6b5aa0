"""The fit of a persistence model."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np
import pandas as pd

from spatemp_lab import progress
from spatemp_lab.data import RegionData
from spatemp_lab.data.periods import as_years
from spatemp_lab.diagnostics.residuals import moran_of_columns
from spatemp_lab.errors import InputError
from spatemp_lab.models.persistence.inputs import Series, half_life
from spatemp_lab.results import Curve, Fit, MapLayer
from spatemp_lab.text import captioned, number
from spatemp_lab.weights import Weights

_MOST_COMPARED = 1000  # regions up to which the summary refits all specifications


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PersistenceFit(Fit):
    """`coefficients` has every region's alpha, level and seasons, and `persistence` is its α. The
    residuals and the `t_ratios` for α = 1 are uncorrected. The first period has no residuals."""

    weights: Weights
    series: Series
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

    def half_lives(self, level: float = 0.95) -> pd.DataFrame:
        """The periods until half of a shock is gone, with an interval. Infinite if |α| ≥ 1."""
        alpha = self.persistence.to_numpy()
        reach = self.critical_value(level) * self.persistence_errors.to_numpy()
        size = np.abs(alpha)
        edges = {"estimate": size, "lower": (size - reach).clip(0), "upper": size + reach}
        return pd.DataFrame({k: half_life(v) for k, v in edges.items()}, index=self.data.regions)

    def unit_roots(self) -> pd.Series:
        """The regions in which least squares gives α ≥ 1, and those that reject α = 1 at 5%.

        Dickey and Fuller's critical value needs a region's own α; otherwise that count is missing.
        """
        from scipy.special import stdtrit
        from statsmodels.tsa.adfvalues import mackinnoncrit

        dickey_fuller = mackinnoncrit(1, "c", len(self.data.periods) - 1)[1]
        counts = {
            "α ≥ 1": (self.t_ratios >= 0).sum(),
            "α = 1 rejected, Student's t": (self.t_ratios < stdtrit(self.df_resid, 0.05)).sum(),
            "α = 1 rejected, Dickey–Fuller": (self.t_ratios < dickey_fuller).sum()
            if self.model.dynamics == "individual"
            else np.nan,
        }
        return pd.Series(counts, name="regions", dtype=object)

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
        )

    def compare(self) -> pd.DataFrame:
        """The uncorrected `overview` of up to 16 specifications.

        Regimes need the model's `regimes`. One that the data cannot carry has its `reason`.
        """
        return self._comparison.copy()

    @cached_property
    def _comparison(self) -> pd.DataFrame:
        dynamics = ["common", "individual", "filter"] + (["regimes"] if self.model.regimes else [])
        seasons = ["common"] + (["region"] if self.series.seasons.shape[1] else [])
        rows, keys = {}, ["dynamics", "level", "seasons"]
        for choice in product(dynamics, ["fixed", "filter"], seasons):
            progress.report("Comparing the specifications", 0.85)
            options = {"dynamics": choice[0], "level": choice[1], "corrected": False}
            model = replace(self.model, seasons_by_region=choice[2] == "region", **options)
            try:
                rows[choice] = model.fit(self.data, self.weights).overview().to_dict()
            except InputError as error:
                rows[choice] = {"reason": str(error)}
        return pd.DataFrame(list(rows.values()), pd.MultiIndex.from_tuples(rows, names=keys))

    def predict(self) -> pd.Series:
        """One period ahead. It uses a region's own past, and no neighbour's."""
        return self.fitted.copy()

    def simulate(self, seed: int | None = None) -> RegionData:
        """The data drawn anew from their first period on."""
        params = {**self.coefficients, "sigma2": self.variances}
        return self.model.simulate(self.data, self.weights, params, seed)

    def _findings(self) -> list[str]:
        from spatemp_lab.models.persistence import words

        return words.findings(self)

    def _worries(self) -> list[str]:
        from spatemp_lab.models.persistence import words

        return words.worries(self)

    def _meaning_of_params(self) -> str:
        kind = {"individual": ", here the regions' mean", "filter": ", on average"}
        patterns = (
            " [E1] marks the part that follows a map pattern."
            if any(self.selected.values())
            else ""
        )
        return (
            f"alpha (α) is the share of a shock that is left one period later"
            f"{kind.get(self.model.dynamics, '')}.{patterns}"
        )

    def _own_tables(self) -> dict[str, pd.DataFrame]:
        lives = self.half_lives().assign(alpha=self.persistence).sort_values("alpha", kind="stable")
        lives = lives[["alpha", "estimate", "lower", "upper"]].rename(
            columns={"estimate": "half-life"}
        )
        if self.model.dynamics == "common":
            lives = lives[:1].set_axis(["all regions"])
        else:
            lives = lives.iloc[[0, len(lives) // 2, -1]]
            names = zip(("lowest", "median", "highest"), self.data.labels[lives.index], strict=True)
            lives = lives.set_axis([f"{rank}: {name}" for rank, name in names])
        tables = {
            "Half-lives": captioned(
                lives, f"In {self.series.unit}, with 95% intervals. inf: a shock may never fade."
            ),
            "Unit roots": captioned(
                self.unit_roots().to_frame(),
                "One-sided tests at 5%. Student's t rejects a true unit root far too often, and "
                "for a shared α nearly always. Dickey and Fuller's test needs each region's own α.",
            ),
        }
        if len(self.data.regions) <= _MOST_COMPARED:
            table = self._comparison.reindex(columns=["mean_alpha", "aic", "bic", "hq"])
            table = table.set_axis(["mean α", "AIC", "BIC", "HQ"], axis=1)
            table.iloc[:, 1:] = (table.iloc[:, 1:] - table.iloc[:, 1:].min()).round()
            by_season = self.series.seasons.shape[1] > 0
            labels = [", ".join(key[: 2 + by_season]) for key in table.index]
            failed = " ".join(self._comparison.get("reason", pd.Series()).dropna().unique())
            tables["Specifications"] = captioned(
                table.set_axis(labels),
                f"By dynamics{', level and seasons' if by_season else ' and level'}. Each "
                "criterion is shown as its distance from the best, which has 0."
                + (f" Where a row is empty: {failed}" if failed else ""),
            )
        return tables

    def maps(self) -> dict[str, MapLayer]:
        """Persistence, half-life and level; then fitted values and residuals."""
        lives = self.half_lives()["estimate"]
        return {
            "Persistence": MapLayer(
                self.persistence,
                f"Persistence α ({self.model.dynamics})",
                description="The share of a shock that is left one period later. Click a region "
                "for its curve under Plots.",
            ),
            "Half-life": MapLayer(
                lives,
                f"Half-life, in {self.series.unit}",
                description="Until half of a shock is gone. It never fades where α is 1 or more in "
                "size. Half-lives longer than the panel cannot be told apart.",
                infinite_label="never fades",
                ceiling=float(len(self.data.periods) - 1),
            ),
            "Level": MapLayer(
                self.coefficients["level"],
                "Level μ",
                description="Each region's constant. Its long-run mean is μ / (1 − α).",
            ),
            **super().maps(),
        }

    def curves(self) -> dict[str, Curve]:
        """Each region's shock decay, and the residuals' Moran's I over time."""
        alpha, reach = (
            self.persistence.to_numpy(),
            self.critical_value() * self.persistence_errors.to_numpy(),
        )
        typical = half_life(np.median(alpha, keepdims=True))[0]
        # Explosive regions would dwarf the others on a longer horizon.
        room = np.log(3) / np.log(max(np.abs(alpha).max(), 1.001))
        horizon = np.arange(int(np.clip(min(3 * typical, room), 4, 40)) + 1)
        paths = np.array(
            [a[:, np.newaxis] ** horizon for a in (alpha, alpha - reach, alpha + reach)]
        )
        moran = self.residual_moran()
        return {
            "Decay of a shock": Curve(
                horizon,
                paths[0],
                xlabel=f"{self.series.unit.capitalize()} after the shock",
                ylabel="Share of the shock that is left",
                lower=paths.min(axis=0),
                upper=np.minimum(paths.max(axis=0), np.maximum(3, paths[0])),
                regions=tuple(self.data.regions),
                description="A line for each region, with a 95% band for the marked one.",
            ),
            "Residual Moran's I by period": Curve(
                as_years(moran.index),
                moran.to_numpy(),
                xlabel="Period",
                ylabel="Moran's I of the residuals",
                description=f"It is {number(moran.mean(), 2)} on average. Well above zero, shocks "
                "hit neighbours together, and the standard errors are too small.",
            ),
        }

    def heat_maps(self) -> dict[str, MapLayer]:
        """The variable on one scale and on each region's own, and the residuals."""
        name = self.model.variable
        ranks = 100 * self.data[name].groupby(level=0).rank(pct=True)
        return {
            f"Heat map of {name}": MapLayer(
                self.data[name], name, description="Dark rows are regions that stay high."
            ),
            "Heat map on each region's own scale": MapLayer(
                ranks,
                f"{name}: percentile within the region",
                description="Dark columns are periods that were high everywhere.",
            ),
            "Heat map of the residuals": MapLayer(
                self.residuals.dropna(),
                f"Residual of {name}",
                diverging=True,
                description="Columns of one colour are shocks that all regions share.",
            ),
        }
