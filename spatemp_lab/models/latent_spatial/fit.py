"""The fit of the latent lag model."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from spatemp_lab.errors import InputError
from spatemp_lab.models.engines.latent import inputs
from spatemp_lab.models.engines.latent.fit import LatentFit
from spatemp_lab.models.engines.linear.impact_fit import ImpactFit
from spatemp_lab.models.latent_spatial.path_model import lag_labels
from spatemp_lab.models.shared import rounds
from spatemp_lab.models.shared.design import Design
from spatemp_lab.results import Curve, Diagram, MapLayer
from spatemp_lab.results.shock import Spread
from spatemp_lab.text import number, numeral
from spatemp_lab.weights.alignment import Aligned


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LatentSpatialFit(LatentFit, ImpactFit):
    """`residuals` are the indicators' expected errors, and `disturbances` the latent variable's.
    The impacts are those on the latent variable."""

    disturbances: pd.Series

    def predict(self) -> pd.DataFrame:
        """The indicators to expect from everyone's regressors alone."""
        names, w = list(self._indicators), self.weights.aligned(self.data.regions)
        means = reduced_form(self.design, names, w, self.params.to_dict())
        return pd.DataFrame(means, self.data.frame.index, names)

    @property
    def shockable(self) -> list[str]:
        """The regressors, then the latent variable, whose disturbance is shocked."""
        names = [*inputs.slope_names(self.design), self.design.outcome]
        return names if self.params["rho"] else []

    def _spread(self, impulse: np.ndarray, variable: str, steps: int) -> Spread:
        latent, rho, params = self.design.outcome, self.params["rho"], self.params
        if abs(rho) >= self.weights.bounds[1]:
            raise InputError(
                f"With rho = {number(rho, 3)} each round of neighbours overshoots the last, so the "
                "rounds do not settle. Read impacts() for where a change ends."
            )
        own = impulse * (1.0 if variable == latent else params[variable])
        lag = self.weights.aligned(self.data.regions).lag
        responses = {latent: rounds.add_up(own, rho, lag, steps)}
        for name, loading in self.loadings.items():
            direct = params.get(f"effect[{variable} on {name}]", 0.0)
            responses[name] = loading * responses[latent] + direct * impulse
        story = f"{rounds.cause(variable, latent, self.data)} The indicators follow {latent}."
        return rounds.in_rounds(responses, story)

    def _findings(self) -> list[str]:
        latent, rho = self.design.outcome, self.tidy().loc["rho"]
        said, units = [], self.loadings.index[self.loadings == 1]
        if name := self._clearest_slope():
            direct, indirect, total = map(numeral, self.impacts().loc[name])
            unit = f", in the units of {units[0]}" if len(units) else ""
            said.append(
                f"One unit more of {name} in every region goes with a change of {total} in "
                f"{latent}{unit}: {direct} from the region's own {name}, and {indirect} from the "
                "others'."
            )
        kind = "average" if self.weights.coding == "W" else "weighted sum"
        doubt = " So there may be no spill-over at all." if rho["p_value"] >= 0.05 else ""
        if rho["estimate"]:
            said.append(
                f"When the neighbours' {kind} of {latent} is one unit higher, a region's own "
                f"moves by ρ = {self._interval('rho')}.{doubt}"
            )
        if len(self.loadings) > 1 and 0 < (best := self.reliabilities.max()) < 1:
            said.append(
                f"{self.reliabilities.idxmax()} measures {latent} best: {best:.0%} of its "
                "variance is not error."
            )
        return said

    def _worries(self) -> list[str]:
        return (
            ["The paper's criterion pulls ρ towards zero. Report method='exact' beside it."]
            if self.model.method == "paper" and len(self.loadings) > 1
            else []
        ) + super()._worries()

    def _meaning_of_params(self) -> str:
        return (
            f"rho (ρ) is how much {self.scores.name} moves with its neighbours' values. "
            "An indicator's variance is that of its error."
        )

    def _own_tables(self) -> dict[str, pd.DataFrame]:
        impacts = self._impact_table(f"a rise of one unit does to {self.scores.name}")
        return impacts | super()._own_tables()

    def maps(self) -> dict[str, MapLayer]:
        """Factor scores, each indicator's fitted values and residuals, and the disturbances."""
        disturbances = MapLayer(
            self.disturbances,
            f"Disturbance of {self.scores.name}",
            diverging=True,
            description="The part of the score that neither regressors nor neighbours explain.",
        )
        return {**super().maps(), "Disturbances": disturbances}

    def curves(self) -> dict[str, Curve]:
        """The profile likelihood of ρ, for up to 2,000 regions."""
        return self._profile("rho", "ρ", self.weights.bounds)

    def diagrams(self) -> dict[str, Diagram]:
        """The path diagram, with the estimates."""
        name, layout = self.design.outcome, self._layout()
        loadings = {label: f"loading[{label}]" for label in self._indicators}
        lag_label, *lagged = lag_labels(name, list(loadings))
        by_paper = self.model.method == "paper"
        latent = layout.centre(name, 0.25 if by_paper else 0.4)
        lag = layout.centre(lag_label, 0.75 if by_paper else 0.85)
        layout.join(lag, latent, "rho", "ρ")
        layout.regressors(inputs.slope_names(self.design), latent)
        layout.indicators(loadings, latent, top=0.5 if by_paper else 1)
        if by_paper:
            layout.indicators(dict(zip(lagged, loadings.values(), strict=True)), lag, bottom=0.5)
        reading = f"{lag_label} is the spatial lag of {name}: its value among the neighbours."
        return {"Path diagram": layout.diagram(reading)}


def reduced_form(
    design: Design,
    indicators: Sequence[str],
    w: Aligned,
    params: Mapping[str, float],
    disturbances: np.ndarray | float = 0,
) -> np.ndarray:
    """The indicators without their errors, as regions × indicators."""
    eta = w.spread(params["rho"], design.x @ [params[n] for n in design.names] + disturbances)
    return np.column_stack(
        [
            params[f"intercept[{name}]"]
            + params[f"loading[{name}]"] * eta
            + design.x @ [params.get(f"effect[{x} on {name}]", 0.0) for x in design.names]
            for name in indicators
        ]
    )
