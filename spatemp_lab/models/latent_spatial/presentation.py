"""The tables, maps, curves and sentences of the latent lag model."""

from __future__ import annotations

import pandas as pd

from spatemp_lab.models.engines.latent.inputs import slope_names
from spatemp_lab.models.engines.latent.presentation import LatentPresenter
from spatemp_lab.models.engines.linear import marginal_display
from spatemp_lab.models.latent_spatial.fit import LatentSpatialFit
from spatemp_lab.models.latent_spatial.path_model import lag_labels
from spatemp_lab.results import Curve, Diagram, MapLayer
from spatemp_lab.results.statement import Quantity, Statement


class LatentSpatialPresenter(LatentPresenter[LatentSpatialFit]):
    """Also the impacts, the disturbances and the path diagram."""

    def findings(self) -> list[str]:
        latent, rho = self.fit.design.outcome, self.fit.tidy().loc["rho"]
        said, units = list[str](), self.fit.loadings.index[self.fit.loadings == 1]
        if self.fit.variable_impacts.shared_terms:
            said += marginal_display.headline(self.fit.variable_impacts)
        elif name := self._clearest_slope():
            direct, indirect, total = (
                Quantity(kind, name, value) for kind, value in self.fit.impacts().loc[name].items()
            )
            unit = f", in the units of {units[0]}" if len(units) else ""
            text = (
                f"One unit more of {name} in every region goes with a change of {total} in "
                f"{latent}{unit}: {direct} from the region's own {name}, and {indirect} from the "
                "others'."
            )
            said.append(Statement(text, direct, indirect, total))
        kind = "average" if self.fit.weights.coding == "W" else "weighted sum"
        doubt = " So there may be no spill-over at all." if rho["p_value"] >= 0.05 else ""
        if rho["estimate"]:
            text = (
                f"When the neighbours' {kind} of {latent} is one unit higher, a region's own "
                f"moves by ρ = {self._interval('rho')}.{doubt}"
            )
            said.append(Statement(text, self._quantity("rho")))
        if len(self.fit.loadings) > 1 and 0 < (best := self.fit.reliabilities.max()) < 1:
            said.append(
                f"{self.fit.reliabilities.idxmax()} measures {latent} best: {best:.0%} of its "
                "variance is not error."
            )
        return said

    def concerns(self) -> list[str]:
        said = super().concerns()
        if self.fit.model.method == "paper" and len(self.fit.loadings) > 1:
            said.insert(
                0, "The paper's criterion pulls ρ towards zero. Report method='exact' beside it."
            )
        return said

    def legend(self) -> str:
        return (
            f"rho (ρ) is how much {self.fit.scores.name} moves with its neighbours' values. "
            "An indicator's variance is that of its error."
        )

    def model_tables(self) -> dict[str, pd.DataFrame]:
        impacts = self.fit.spillovers.tables(f"a rise of one unit does to {self.fit.scores.name}")
        by_variable = marginal_display.marginal_tables(self.fit.variable_impacts)
        return by_variable | impacts | super().model_tables()

    def maps(self) -> dict[str, MapLayer]:
        """Factor scores, each indicator's fitted values and residuals, and the disturbances."""
        disturbances = MapLayer(
            self.fit.disturbances,
            f"Disturbance of {self.fit.scores.name}",
            diverging=True,
            description="The part of the score that neither regressors nor neighbours explain.",
        )
        layers = {**super().maps(), "Disturbances": disturbances}
        return marginal_display.with_marginal_maps(layers, self.fit.variable_impacts)

    def curves(self) -> dict[str, Curve]:
        """The profile likelihood of ρ, for up to 2,000 regions."""
        curves = self._profile("rho", "ρ", self.fit.weights.bounds)
        return marginal_display.with_effect_functions(curves, self.fit.variable_impacts)

    def diagrams(self) -> dict[str, Diagram]:
        """The path diagram, with the estimates."""
        name, layout = self.fit.design.outcome, self._layout()
        loadings = {label: f"loading[{label}]" for label in self.fit.observed}
        lag_label, *lagged = lag_labels(name, list(loadings))
        by_paper = self.fit.model.method == "paper"
        latent = layout.centre(name, 0.25 if by_paper else 0.4)
        lag = layout.centre(lag_label, 0.75 if by_paper else 0.85)
        layout.join(lag, latent, "rho", "ρ")
        layout.regressors(slope_names(self.fit.design), latent)
        layout.indicators(loadings, latent, top=0.5 if by_paper else 1)
        if by_paper:
            layout.indicators(dict(zip(lagged, loadings.values(), strict=True)), lag, bottom=0.5)
        reading = f"{lag_label} is the spatial lag of {name}: its value among the neighbours."
        return {"Path diagram": layout.diagram(reading)}
