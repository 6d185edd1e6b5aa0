"""The fit of the latent lag model."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from spatemp_lab.models.design import Design
from spatemp_lab.models.latent import inputs
from spatemp_lab.models.latent.fit import LatentFit
from spatemp_lab.models.latent.jacobian import Jacobian
from spatemp_lab.models.latent.spatial_structure import lag_labels
from spatemp_lab.numerics.factor import Factor
from spatemp_lab.results import Curve, Diagram, MapLayer
from spatemp_lab.results.values import captioned


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LatentSpatialFit(LatentFit):
    """`residuals` are the indicators' expected errors, and `disturbances` the latent variable's."""

    disturbances: pd.Series

    def predict(self) -> pd.DataFrame:
        """The indicators to expect from everyone's regressors alone."""
        names, matrix = list(self._indicators), inputs.in_data_order(self.weights, self.data)
        means = reduced_form(self.design, names, matrix, self.params.to_dict())
        return pd.DataFrame(means, self.data.frame.index, names)

    def impacts(self) -> pd.DataFrame:
        """Average impacts on the latent variable: in the region itself, in all others, in sum."""
        rho, jacobian = self.params["rho"], Jacobian(self.weights)
        own = 1 - rho / jacobian.unit * jacobian.slope(rho / jacobian.unit) / self.nobs
        total = spread(self.weights.sparse, rho, np.ones(self.nobs)).mean()
        slopes = self.params[inputs.slope_names(self.design)]
        return pd.DataFrame(
            {"direct": slopes * own, "indirect": slopes * (total - own), "total": slopes * total}
        )

    def _meaning_of_params(self) -> str:
        return (
            f"rho (ρ) is how much {self.scores.name} moves with its neighbours' values. "
            "An indicator's variance is that of its error."
        )

    def _own_tables(self) -> dict[str, pd.DataFrame]:
        caption = (
            f"What a rise of one unit does to {self.scores.name}: in the same region (direct), in "
            "all others together (indirect), and in sum."
        )
        impacts = {"Impacts": captioned(self.impacts(), caption)} if self.design.slopes else {}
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


def spread(w: sparse.csr_array, rho: float, values: np.ndarray) -> np.ndarray:
    """(I − ρW)⁻¹ times the values."""
    return Factor(sparse.eye_array(w.shape[0]) - rho * w).solve(values)


def reduced_form(
    design: Design,
    indicators: Sequence[str],
    w: sparse.csr_array,
    params: Mapping[str, float],
    disturbances: np.ndarray | float = 0,
) -> np.ndarray:
    """The indicators without their errors, as regions × indicators."""
    eta = spread(w, params["rho"], design.x @ [params[n] for n in design.names] + disturbances)
    return np.column_stack(
        [
            params[f"intercept[{name}]"]
            + params[f"loading[{name}]"] * eta
            + design.x @ [params.get(f"effect[{x} on {name}]", 0.0) for x in design.names]
            for name in indicators
        ]
    )
