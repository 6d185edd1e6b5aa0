"""The tables, curves and sentences of the latent spill-over model."""

from __future__ import annotations

import math

import pandas as pd

from spatemp_lab.models.engines.latent.inputs import slope_names
from spatemp_lab.models.engines.latent.presentation import LatentPresenter
from spatemp_lab.models.engines.linear import marginal_display
from spatemp_lab.models.latent_spillover.fit import LatentSpilloverFit
from spatemp_lab.models.latent_spillover.inputs import LATENT
from spatemp_lab.results import Curve, Diagram, MapLayer
from spatemp_lab.results.statement import Statement


class LatentSpilloverPresenter(LatentPresenter[LatentSpilloverFit]):
    """Also the profile likelihood and the path diagram."""

    def findings(self) -> list[str]:
        outcome, doubtful = (
            self.fit.design.outcome,
            self.fit.tidy().loc["spillover", "p_value"] >= 0.05,
        )
        said: list[str] = [
            Statement(
                f"When the spill-over, which the nearest neighbours' {outcome} measures, is one "
                f"unit higher, a region's own {outcome} moves by {self._interval('spillover')}."
                + (" So there may be no spill-over at all." if doubtful else ""),
                self._quantity("spillover"),
            )
        ]
        if self.fit.variable_impacts.shared_terms:
            said += marginal_display.headline(self.fit.variable_impacts, "with the feedback")
        elif name := self._clearest_slope():
            text = (
                f"With the spill-over held fixed, one unit more of {name} goes with a change in "
                f"{outcome} of {self._interval(name)}."
            )
            said.append(Statement(text, self._quantity(name)))
        return said

    def concerns(self) -> list[str]:
        if self.fit.bootstrapped:
            return super().concerns()
        return [
            *super().concerns(),
            "This model treats regions as independent, though they are one another's neighbours. "
            "Bootstrap it, or compare it with SpatialLag, before you trust the interval.",
        ]

    def legend(self) -> str:
        return (
            "spillover is the latent variable's effect on the outcome, and feedback the reverse. "
            "An indicator's variance is that of its error."
        )

    def curves(self) -> dict[str, Curve]:
        """The profile likelihood of the spill-over, for up to 2,000 regions."""
        curves = self._profile("spillover", "spillover", (-math.inf, math.inf))
        return marginal_display.with_effect_functions(curves, self.fit.variable_impacts)

    def model_tables(self) -> dict[str, pd.DataFrame]:
        return marginal_display.marginal_tables(self.fit.variable_impacts) | super().model_tables()

    def maps(self) -> dict[str, MapLayer]:
        return marginal_display.with_marginal_maps(super().maps(), self.fit.variable_impacts)

    def diagrams(self) -> dict[str, Diagram]:
        """The path diagram, with the estimates."""
        layout, name = self._layout(), self.fit.design.outcome
        outcome, latent = layout.centre(name, 0.28, latent=False), layout.centre(LATENT, 0.7)
        layout.join(latent, outcome, "spillover")
        layout.join(outcome, latent, "feedback")
        layout.regressors(slope_names(self.fit.design), outcome)
        layout.indicators({label: f"loading[{label}]" for label in self.fit.observed}, latent)
        reading = f"The boxes on the right are {name} in each region's nearest neighbours."
        return {"Path diagram": layout.diagram(reading)}
