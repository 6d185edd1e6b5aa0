"""What the fits of both latent models show."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeVar

import numpy as np
import pandas as pd

from spatemp_lab.models.engines.latent import hypotheses
from spatemp_lab.models.engines.latent.diagram import Layout
from spatemp_lab.models.engines.latent.fit import LatentFit
from spatemp_lab.models.engines.latent.inputs import slope_names
from spatemp_lab.results import Curve, MapLayer, Presenter
from spatemp_lab.results.statement import Quantity
from spatemp_lab.text import captioned, count, listing, number

_MOST_PROFILED = 2000  # regions: a profile costs a dozen refits

_SHOWN_INDICES = 8

_WEAK = 0.3  # a reliability


LatentFitType = TypeVar("LatentFitType", bound=LatentFit)


class LatentPresenter(Presenter[LatentFitType]):
    """The measurement model, the modification indices and the factor scores."""

    def tables(self) -> dict[str, pd.DataFrame]:
        """The results as named tables."""
        tables = super().tables()
        solution, names = self.fit.solution, self.fit.solution.structure.names
        table = tables["Coefficients"]
        remarks = {names[j]: "fixed" for j in solution.constraints.fixed}
        remarks |= {names[j]: "at zero" for j in solution.at_zero}
        table["std_error"] = [remarks.get(name, e) for name, e in table["std_error"].items()]
        for group in solution.constraints.groups:
            if len(group) > 1:
                table.attrs["caption"] += f" Set equal: {listing(names[j] for j in group)}."
        return tables

    def model_tables(self) -> dict[str, pd.DataFrame]:
        measurement = pd.concat([self.fit.loadings, self.fit.reliabilities], axis=1)
        caption = "Reliability is the share of an indicator's variance that is not its error."
        tables = {"Indicators": captioned(measurement, caption)}
        if self.fit.solution.converged and len(self.fit.modification_indices()):
            caption = (
                "About how far χ² would fall if one constraint were lifted, largest first. Of "
                "many, some are large by chance: free a parameter only if it makes sense."
            )
            shown = self.fit.modification_indices().head(_SHOWN_INDICES)
            shown = shown.rename(columns={"expected_change": "expected change"})
            tables["Modification indices"] = captioned(shown, caption)
        return tables

    def maps(self) -> dict[str, MapLayer]:
        """The factor scores, then fitted values and residuals."""
        scores = MapLayer(
            self.fit.scores,
            f"Score of {self.fit.scores.name}",
            description="The latent variable's expected value in each region, given all the data.",
        )
        return {"Factor scores": scores, **super().maps()}

    def _quantity(self, name: str) -> Quantity:
        return Quantity.from_row("parameter", name, self.fit.tidy().loc[name])

    def _interval(self, name: str) -> str:
        """A parameter's value with its interval, for a sentence."""
        found = self._quantity(name)
        return str(found) if np.isnan(found.lower) else f"{found} ({found.interval})"

    def _clearest_slope(self) -> str | None:
        """The regressor with the largest t ratio."""
        ratios = self.fit.tidy()["statistic"][slope_names(self.fit.design)].dropna()
        return ratios.abs().idxmax() if len(ratios) else None

    def concerns(self) -> list[str]:
        if not self.fit.solution.converged:
            return []
        said, test, indices = (
            [],
            self.fit.tests[hypotheses.MODEL_TEST],
            self.fit.modification_indices(),
        )
        if test.p_value < 0.05:
            said.append(
                f"The model does not reproduce the variables' means and covariances (χ² = "
                f"{number(test.statistic, 3)} on {count(test.df or 0, 'degree')} of freedom), so "
                "its estimates may be biased. The modification indices show where it fails."
            )
        if len(indices) and indices["p_value"].iloc[0] < 0.05 / len(indices):
            said.append(
                f"The data speak against the constraint on {indices.index[0]}: lifting it would "
                f"gain about {number(indices['statistic'].iloc[0], 3)} in χ². If that makes "
                "sense, free it."
            )
        if (weakest := self.fit.reliabilities.min()) < _WEAK:
            said.append(
                f"The indicator {self.fit.reliabilities.idxmin()} is a poor measure of "
                f"{self.fit.scores.name}: {min(1 - weakest, 1):.0%} of its variance is error. See "
                "whether the findings hold without it."
            )
        return said

    def _profile(self, name: str, symbol: str, bounds: Sequence[float]) -> dict[str, Curve]:
        estimate, error = self.fit.params[name], self.fit.std_errors[name]
        if self.fit.nobs > _MOST_PROFILED or not (error > 0 and self.fit.solution.converged):
            return {}
        below, above = (min(3 * error, 0.95 * abs(bound - estimate)) for bound in bounds)
        x = estimate + np.append(np.linspace(-below, 0, 7), np.linspace(0, above, 7)[1:])
        y = hypotheses.profile(self.fit.solution, name, x)
        curve = Curve(
            x[np.isfinite(y)],
            y[np.isfinite(y)],
            xlabel=symbol,
            ylabel="Log-likelihood" if self.fit.loglik_kind == "ML" else "Pseudo-log-likelihood",
            mark=estimate,
            description=f"The best fit that can be had at each value of {symbol}. The estimate is "
            "the peak, and the flatter the curve, the less the data say about it.",
        )
        return {f"Likelihood of {symbol}": curve}

    def _layout(self) -> Layout:
        return Layout(self.fit.params, self.fit.held)
