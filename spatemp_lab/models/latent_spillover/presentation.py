"""The tables, curves and sentences of the latent spill-over model."""

from __future__ import annotations

import math

from spatemp_lab.models.engines.latent.inputs import slope_names
from spatemp_lab.models.engines.latent.presentation import LatentPresenter
from spatemp_lab.models.latent_spillover.fit import LatentSpilloverFit
from spatemp_lab.models.latent_spillover.inputs import LATENT
from spatemp_lab.results import Curve, Diagram


class LatentSpilloverPresenter(LatentPresenter[LatentSpilloverFit]):
    """Also the profile likelihood and the path diagram."""

    def findings(self) -> list[str]:
        outcome, doubtful = (
            self.fit.design.outcome,
            self.fit.tidy().loc["spillover", "p_value"] >= 0.05,
        )
        said = [
            f"When the spill-over, which the nearest neighbours' {outcome} measures, is one unit "
            f"higher, a region's own {outcome} moves by {self._interval('spillover')}."
            + (" So there may be no spill-over at all." if doubtful else "")
        ]
        if name := self._clearest_slope():
            said.append(
                f"With the spill-over held fixed, one unit more of {name} goes with a change in "
                f"{outcome} of {self._interval(name)}."
            )
        return said

    def concerns(self) -> list[str]:
        return [
            *super().concerns()[:2],
            "This model treats regions as independent, though they are one another's neighbours. "
            "Compare it with SpatialLag before you trust the interval.",
        ]

    def legend(self) -> str:
        return (
            "spillover is the latent variable's effect on the outcome, and feedback the reverse. "
            "An indicator's variance is that of its error."
        )

    def curves(self) -> dict[str, Curve]:
        """The profile likelihood of the spill-over, for up to 2,000 regions."""
        return self._profile("spillover", "spillover", (-math.inf, math.inf))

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
