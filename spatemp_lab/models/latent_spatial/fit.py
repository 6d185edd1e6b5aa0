"""The fit of the latent lag model."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from spatemp_lab.errors import InputError
from spatemp_lab.models.engines.latent import inputs
from spatemp_lab.models.engines.latent.fit import LatentFit
from spatemp_lab.models.engines.linear.impact_fit import ImpactFit
from spatemp_lab.models.latent_spatial.simulation import reduced_form
from spatemp_lab.models.shared import rounds
from spatemp_lab.models.shared.variables import moved_terms
from spatemp_lab.results.shock import Spread
from spatemp_lab.text import number


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LatentSpatialFit(LatentFit, ImpactFit):
    """A spatial lag model of a latent variable. The impacts are those on that variable.

    `residuals` are the indicators' expected errors, and `disturbances` the latent variable's.
    """

    disturbances: pd.Series

    def predict(self) -> pd.DataFrame:
        """The indicators to expect from everyone's regressors alone."""
        names, w = list(self.observed), self.weights.aligned(self.data.regions)
        means = reduced_form(self.design, names, w, self.params.to_dict())
        return pd.DataFrame(means, self.data.frame.index, names)

    @property
    def shockable(self) -> list[str]:
        """The regressors, then the latent variable, whose disturbance is shocked."""
        names = [*inputs.slope_names(self.design), self.design.outcome]
        return names if self.params["rho"] else []

    def propagate(self, impulse: np.ndarray, variable: str, steps: int) -> Spread:
        latent, rho, params = self.design.outcome, self.params["rho"], self.params
        if abs(rho) >= self.weights.bounds[1]:
            raise InputError(
                f"With rho = {number(rho, 3)} each round of neighbours overshoots the last, so the "
                "rounds do not settle. Read impacts() for where a change ends."
            )
        moved = (
            {}
            if variable == latent
            else moved_terms(self.design, variable, impulse, self.data.regions)
        )
        own = (
            sum((params[term] * x for term, x in moved.items()), 0 * impulse) if moved else impulse
        )
        lag = self.weights.aligned(self.data.regions).lag
        responses = {latent: rounds.add_up(own, rho, lag, steps)}
        for name, loading in self.loadings.items():
            direct = sum(
                params.get(f"effect[{term} on {name}]", 0) * x for term, x in moved.items()
            )
            responses[name] = loading * responses[latent] + direct
        story = f"{rounds.cause(variable, latent, self.data)} The indicators follow {latent}."
        return rounds.in_rounds(responses, story)
