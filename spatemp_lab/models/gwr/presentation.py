"""The tables, maps, curves and sentences of a GWR fit."""

from __future__ import annotations

import numpy as np
import pandas as pd

from spatemp_lab.models.engines.linear import marginal_display
from spatemp_lab.models.gwr.estimation import CLEAR_GAIN
from spatemp_lab.models.gwr.fit import GWRFit
from spatemp_lab.models.gwr.inputs import bandwidth_unit
from spatemp_lab.models.shared.local_coefficients import clustering_in_words, place_names
from spatemp_lab.results import Curve, MapLayer, Presenter
from spatemp_lab.text import number


class GWRPresenter(Presenter[GWRFit]):
    """The local coefficients, beside global least squares."""

    def model_tables(self) -> dict[str, pd.DataFrame]:
        return self.fit.local.tables() | marginal_display.tables_beside_local(
            self.fit.variable_impacts
        )

    @property
    def _gain(self) -> float:
        return self.fit.statistics["global_aicc"] - self.fit.statistics["aicc"]

    def findings(self) -> list[str]:
        better = (
            "The local regressions describe the map better than one for all regions: their AICc "
            f"is {number(self._gain, 3)} lower."
        )
        places = place_names(self.fit.data)
        ranges = marginal_display.local_findings(self.fit.local, self.fit.variable_impacts, places)
        return ranges + ([better] if self._gain >= CLEAR_GAIN else [])

    def concerns(self) -> list[str]:
        said = []
        if self._gain < CLEAR_GAIN:
            said.append(
                "By AICc, one regression for all regions does about as well or better, so the "
                "pattern on the coefficients' maps may be noise. Report OLS."
            )
        # Smoothing pulls Moran's I below zero, so this is a rule of thumb and no test.
        if (left := self.fit.statistics.get("residual_moran", 0)) > max(0.1, self.fit.nobs**-0.5):
            said.append(clustering_in_words(left, "Compare with SpatialError."))
        return said

    def legend(self) -> str:
        return "These are global least squares, for comparison. The local ones follow."

    def maps(self) -> dict[str, MapLayer]:
        """The coefficients, then fitted values and residuals."""
        layers = self.fit.local.maps(self.fit.design.outcome) | super().maps()
        return marginal_display.with_marginal_maps(layers, self.fit.variable_impacts)

    def curves(self) -> dict[str, Curve]:
        """Each slope as a line per region, and the search for the bandwidth."""
        regressors = pd.DataFrame(self.fit.design.x, columns=self.fit.design.names)
        curves = self.fit.local.curves(regressors, self.fit.design.outcome)
        if self.fit.search:
            x, y = np.array(list(self.fit.search.items())).T
            shown = y <= y.min() + 4 * max(y[-1] - y.min(), 5)
            curves["Choice of bandwidth"] = Curve(
                x[shown],
                y[shown],
                xlabel=f"Bandwidth, in {bandwidth_unit(self.fit.model.adaptive, self.fit.data)}",
                ylabel="AICc",
                mark=self.fit.statistics["bandwidth"],
                description="A narrow bandwidth follows the noise, and a wide one misses the "
                "pattern. The lowest AICc weighs the two.",
            )
        return marginal_display.with_effect_functions(curves, self.fit.variable_impacts)
