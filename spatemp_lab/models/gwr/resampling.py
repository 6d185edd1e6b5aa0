"""The bootstrap of a GWR fit, which reaches each region's coefficients."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from spatemp_lab.models.gwr.fit import LOCAL, GWRFit
from spatemp_lab.results.resampler import PARAMS, Estimates, WildResampler


class GWRResampler(WildResampler[GWRFit]):
    """The bandwidth is held: data drawn from a smoothed fit would ask for a wider one."""

    @property
    def description(self) -> str:
        return f"{super().description} The bandwidth is held at the fit's."

    def estimates(self, fit: GWRFit) -> dict[str, Estimates]:
        values, errors = (
            part.to_numpy().ravel() for part in (fit.local.values, fit.local.std_errors)
        )
        return super().estimates(fit) | {LOCAL: Estimates(pd.Series(values), errors)}

    def truth(self, seed: int, found: pd.Series) -> dict[str, np.ndarray]:
        """Global least squares aims at its own fit to the local means."""
        overall = np.linalg.lstsq(self.fit.design.x, self.fit.fitted.to_numpy())[0]
        return super().truth(seed, found) | {PARAMS: overall}

    def measure(self, seed: int) -> tuple[dict[str, Estimates], str]:
        model = replace(self.fit.model, bandwidth=self.fit.statistics["bandwidth"])
        return self.estimates(model.fit(self.simulate(seed))), ""

    def with_fields(self, **fields: Any) -> GWRFit:
        local = self.fit.local
        level = math.erf(local.critical / math.sqrt(2))  # which allows for testing every region
        table, like = fields["bootstrapped"].further[LOCAL].table(level), local.values
        errors, lower, upper = (
            pd.DataFrame(table[name].to_numpy().reshape(like.shape), like.index, like.columns)
            for name in ("std_error", "lower", "upper")
        )
        drawn = replace(local, std_errors=errors, ends=(lower, upper))
        return super().with_fields(by_region=drawn, **fields)
