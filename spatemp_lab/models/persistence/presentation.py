"""The tables, maps, curves and sentences of a persistence fit."""

from __future__ import annotations

import numpy as np
import pandas as pd

from spatemp_lab.data.periods import as_years
from spatemp_lab.models.persistence.autoregression import estimated_bias, half_life
from spatemp_lab.models.persistence.fit import PersistenceFit
from spatemp_lab.models.shared.local_coefficients import place_names
from spatemp_lab.results import Curve, MapLayer, Presenter
from spatemp_lab.results.statement import Quantity, Statement
from spatemp_lab.text import captioned, number, p_clause

_MOST_COMPARED = 1000  # regions up to which the summary refits all specifications


_MATTERS = 0.02  # a bias of α that is worth a sentence


class PersistencePresenter(Presenter[PersistenceFit]):
    """Half-lives, the decay of a shock, and how the specifications compare."""

    def findings(self) -> list[str]:
        """What is left of a shock, when half is gone, and where it lasts least and most."""
        fit = self.fit
        alpha, unit = fit.persistence.sort_values(kind="stable"), fit.series.unit
        middle, varies = alpha.index[len(alpha) // 2], np.ptp(alpha) > 1e-9
        row = fit.half_lives().loc[middle]
        life = Quantity.from_row("half-life", middle, row, unit=f" {unit}", digits=2)
        left = Quantity("persistence", middle, alpha[middle], digits=2)
        one = "period" if " " in unit else unit[:-1]
        text = (
            f"{'In the median region, a' if varies else 'A'} shock that raises "
            f"{fit.model.variable} by one unit leaves it {left.change} one {one} later."
        )
        said: list[str] = [Statement(text, left)]
        if np.isfinite(life.value):
            said.append(Statement(f"Half of it is gone after {life} ({life.interval}).", life))
        if varies:
            alpha = alpha.set_axis(place_names(fit.data)[alpha.index])
            if fit.model.dynamics == "regimes":
                alpha = fit.params[fit.params.index.str.startswith("alpha[")].sort_values()
                alpha = alpha.rename(lambda name: f"the regime {name[6:-1]}")
            said.append(
                f"Shocks are least persistent in {alpha.index[0]}, with α = {alpha.iloc[0]:.2f}, "
                f"and most in {alpha.index[-1]}, with {alpha.iloc[-1]:.2f}."
            )
        return said

    def concerns(self) -> list[str]:
        """The bias of α, shocks that regions share, and regimes that may not differ."""
        fit = self.fit
        model, said = fit.model, []
        if model.level == "filter":
            said.append(
                "Lasting gaps between regions that the map patterns miss look like persistence, so "
                "α is likely too high. Compare with a level for each region (level='fixed')."
            )
        elif not model.corrected:
            short = float(estimated_bias(model, fit.series, fit.persistence.to_numpy())[0].mean())
            if short > _MATTERS:
                said.append(
                    f"Shocks last longer than this: with so few periods α comes out about "
                    f"{number(short, 2)} too low. Correct the bias (corrected=True)."
                )
        shared = fit.tests["Pesaran's CD"]
        if shared.statistic > 0 and shared.p_value < 0.05:
            said.append(
                f"Shocks hit many regions at once (Pesaran's CD is {number(shared.statistic, 3)}), "
                "so α partly describes the national cycle, and a shared α is less certain than it "
                "looks. For regional shocks alone, fit the gap to each period's mean."
            )
        if "Regimes" in fit.tests and (p := fit.tests["Regimes"].p_value) >= 0.05:
            said.append(
                f"The regimes may differ by chance alone ({p_clause(p)}). One α for all "
                "(dynamics='common') is simpler."
            )
        return said

    def legend(self) -> str:
        kind = {"individual": ", here the regions' mean", "filter": ", on average"}
        patterns = (
            " [E1] marks the part that follows a map pattern."
            if any(self.fit.selected.values())
            else ""
        )
        return (
            f"alpha (α) is the share of a shock that is left one period later"
            f"{kind.get(self.fit.model.dynamics, '')}.{patterns}"
        )

    def model_tables(self) -> dict[str, pd.DataFrame]:
        lives = (
            self.fit.half_lives()
            .assign(alpha=self.fit.persistence)
            .sort_values("alpha", kind="stable")
        )
        lives = lives[["alpha", "estimate", "lower", "upper"]].rename(
            columns={"estimate": "half-life"}
        )
        if self.fit.model.dynamics == "common":
            lives = lives[:1].set_axis(pd.Index(["all regions"], name="rank"))
        else:
            lives = lives.iloc[[0, len(lives) // 2, -1]]
            names = zip(
                ("lowest", "median", "highest"), self.fit.data.labels[lives.index], strict=True
            )
            lives = lives.set_axis([f"{rank}: {name}" for rank, name in names]).rename_axis("rank")
        tables = {
            "Half-lives": captioned(
                lives,
                f"In {self.fit.series.unit}, with 95% intervals. inf: a shock may never fade.",
            ),
            "Unit roots": captioned(
                self.fit.unit_roots().to_frame(),
                "One-sided tests at 5%. Student's t rejects a true unit root far too often, and "
                "for a shared α nearly always. Dickey and Fuller's test needs each region's own α."
                + (" The tests use α before its correction." if self.fit.model.corrected else ""),
            ),
        }
        if len(self.fit.data.regions) <= _MOST_COMPARED:
            compared = self.fit.compare()
            table = compared.reindex(columns=["mean_alpha", "aic", "bic", "hq"])
            table = table.set_axis(["mean α", "AIC", "BIC", "HQ"], axis=1)
            table.iloc[:, 1:] = (table.iloc[:, 1:] - table.iloc[:, 1:].min()).round()
            by_season = self.fit.series.seasons.shape[1] > 0
            labels = [", ".join(key[: 2 + by_season]) for key in table.index]
            failed = " ".join(compared.get("reason", pd.Series()).dropna().unique())
            tables["Specifications"] = captioned(
                table.set_axis(labels).rename_axis("specification"),
                f"By dynamics{', level and seasons' if by_season else ' and level'}. Each "
                "criterion is shown as its distance from the best, which has 0."
                + (f" Where a row is empty: {failed}" if failed else ""),
            )
        return tables

    def maps(self) -> dict[str, MapLayer]:
        """Persistence, half-life and level; then fitted values and residuals."""
        lives = self.fit.half_lives()["estimate"]
        return {
            "Persistence": MapLayer(
                self.fit.persistence,
                f"Persistence α ({self.fit.model.dynamics})",
                description="The share of a shock that is left one period later. Click a region "
                "for its curve under Plots.",
            ),
            "Half-life": MapLayer(
                lives,
                f"Half-life, in {self.fit.series.unit}",
                description="Until half of a shock is gone. It never fades where α is 1 or more in "
                "size. Half-lives longer than the panel cannot be told apart.",
                infinite_label="never fades",
                ceiling=float(len(self.fit.data.periods) - 1),
            ),
            "Level": MapLayer(
                self.fit.coefficients["level"],
                "Level μ",
                description="Each region's constant. Its long-run mean is μ / (1 − α).",
            ),
            **super().maps(),
        }

    def curves(self) -> dict[str, Curve]:
        """Each region's shock decay, and the residuals' Moran's I over time."""
        alpha, *ends = self.fit.persistence_intervals().drop(columns="std_error").T.to_numpy()
        typical = half_life(np.median(alpha, keepdims=True))[0]
        # Explosive regions would dwarf the others on a longer horizon.
        room = np.log(3) / np.log(max(np.abs(alpha).max(), 1.001))
        horizon = np.arange(int(np.clip(min(3 * typical, room), 4, 40)) + 1)
        paths = np.array([a[:, np.newaxis] ** horizon for a in (alpha, *ends)])
        moran = self.fit.residual_moran()
        return {
            "Decay of a shock": Curve(
                horizon,
                paths[0],
                xlabel=f"{self.fit.series.unit.capitalize()} after the shock",
                ylabel="Share of the shock that is left",
                lower=paths.min(axis=0),
                upper=np.minimum(paths.max(axis=0), np.maximum(3, paths[0])),
                regions=tuple(self.fit.data.regions),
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
        name = self.fit.model.variable
        ranks = 100 * self.fit.data[name].groupby(level=0).rank(pct=True)
        return {
            f"Heat map of {name}": MapLayer(
                self.fit.data[name], name, description="Dark rows are regions that stay high."
            ),
            "Heat map on each region's own scale": MapLayer(
                ranks,
                f"{name}: percentile within the region",
                description="Dark columns are periods that were high everywhere.",
            ),
            "Heat map of the residuals": MapLayer(
                self.fit.residuals.dropna(),
                f"Residual of {name}",
                diverging=True,
                description="Columns of one colour are shocks that all regions share.",
            ),
        }
