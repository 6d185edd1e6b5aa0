"""What the filters of one map and of a panel share."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from spatemp_lab.data.keys import positions
from spatemp_lab.data.region_data import RegionData, require_data
from spatemp_lab.diagnostics import geary, moran
from spatemp_lab.models.eigen_filter import inputs
from spatemp_lab.models.shared.changes import PredictsChanges
from spatemp_lab.models.shared.design import Design
from spatemp_lab.models.shared.local_coefficients import HasLocalCoefficients, LocalCoefficients
from spatemp_lab.results import Curve, Fit, MapLayer
from spatemp_lab.results.statistics import squared_correlation
from spatemp_lab.results.steps import SteppedLayer
from spatemp_lab.text import number
from spatemp_lab.weights import Weights
from spatemp_lab.weights.patterns import MapPatterns

if TYPE_CHECKING:
    from spatemp_lab.numerics.glm import Response

MOST_CELLS = 1_000_000  # of a layer with a slider
LINKS = {"gaussian": "", "binomial": "log-odds of ", "poisson": "log of "}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FilterFit(HasLocalCoefficients, Fit, PredictsChanges):
    """A regression on selected map patterns. `used` holds the columns that `params` begins with."""

    weights: Weights
    columns: inputs.Columns
    used: tuple[int, ...]
    response: Response

    @property
    def design(self) -> Design:  # type: ignore[override]
        """The formula's own regressors."""
        return self.columns.design

    @property
    def patterns(self) -> MapPatterns:
        """All candidate patterns."""
        return self.columns.patterns

    @property
    def candidates(self) -> list[int]:
        """The numbers of the candidate patterns."""
        return self.patterns.moran.index.tolist()

    @property
    def selected(self) -> list[int]:
        """The numbers of the patterns in the filter; in a panel, those selected in every period."""
        return self._block(0)[1]

    @property
    def filter(self) -> pd.Series:
        """The selected patterns times their coefficients, on the scale of the link."""
        places, numbers = self._block(0)
        return (self.patterns.values[numbers] @ self.params.to_numpy()[places]).rename("filter")

    def _block(self, block: int) -> tuple[list[int], list[int]]:
        """The places in `params` of one block's patterns, and their numbers."""
        found = {i: self.columns.pattern(column) for i, column in enumerate(self.used)}
        places = [i for i, (its, _) in found.items() if its == block]
        return places, [found[i][1] for i in places]

    @cached_property
    def _local(self) -> LocalCoefficients:
        terms = {}
        for block, j in enumerate(self.columns.varying, 1):
            places, numbers = self._block(block)
            z = np.column_stack([np.ones(len(self.data.regions)), self.patterns.values[numbers]])
            terms[self.design.names[j]] = z, np.array([j, *places])
        return LocalCoefficients.of(self, terms)

    def predict(self, data: RegionData | None = None, w: Weights | None = None) -> pd.Series:
        """The expected outcome, perhaps for changed regressors. Patterns know no new regions."""
        data = self.data if data is None else require_data(data)
        known = self.data.regions
        spelled = pd.Series(known[positions(data.regions, known, "map patterns")], data.regions)
        regions = pd.Index(spelled[data.frame.index.get_level_values(0)])
        x = self.columns.values(self.design.own_columns(data), regions, self.used)
        eta = x @ self.params.to_numpy()[: len(self.used)] + self._offset(regions)
        size = inputs.sizes(data, self.model.trials or self.model.exposure)
        return pd.Series(size * self.response.rate(eta), data.frame.index, name=self.design.outcome)

    def _offset(self, regions: pd.Index) -> Any:
        return 0

    def simulate(self, seed: int | None = None) -> RegionData:
        """The data with their outcome drawn anew from the estimates."""
        return self.model.simulate(self.data, self.weights, self._simulated_params(), seed)

    def _simulated_params(self) -> dict[str, float]:
        name = "sigma2" if self.response.family == "gaussian" else "dispersion"
        return {**self.params.to_dict(), name: self.statistics[name]}

    def _meaning_of_params(self) -> str:
        link = LINKS[self.response.family]
        scale = f" All are changes in the {link}the outcome." if link else ""
        return f"E1, E2, … are map patterns, each with a standard deviation of one.{scale}"

    def _rates(self) -> tuple[pd.Series, pd.Series]:
        """The observed rates, and their residuals."""
        size = self.response.size
        return (self.fitted + self.residuals) / size, self.residuals / size

    def maps(self) -> dict[str, MapLayer]:
        """The filter, the candidates, local coefficients, fitted values and residuals."""
        outcome, patterns, layers = self.design.outcome, self.patterns, super().maps()
        if size := self.model.trials or self.model.exposure:
            (observed, left), rate = self._rates(), f"{outcome} / {size}"
            layers = {
                "Fitted values": MapLayer(observed - left, f"Fitted {rate}"),
                "Residuals": MapLayer(left, f"Residual of {rate}", diverging=True),
            }
        selected, classes = self.selected, patterns.classes
        captions = {
            k: f"A {classes[k]} pattern with Moran's I = {number(value, 3)}; "
            f"{'in' if k in selected else 'not in'} the filter."
            for k, value in patterns.moran.items()
        }
        shown = patterns.values.iloc[:, : max(MOST_CELLS // len(patterns.values), 2)]
        return {
            "Spatial filter": MapLayer(
                self.filter,
                f"Filter of the {LINKS[self.response.family] or 'outcome '}{outcome}",
                diverging=True,
                description="The selected map patterns, weighted by their coefficients.",
            ),
            "Map patterns": SteppedLayer.of(shown, "Map pattern", "Pattern", captions),
            **self._local.maps(LINKS[self.response.family] + outcome),
            **layers,
        }

    def curves(self) -> dict[str, Curve]:
        """The candidates' Moran's I."""
        values = self.patterns.moran
        curve = Curve(
            values.index.to_numpy(),
            values.to_numpy(),
            xlabel="Pattern",
            ylabel="Moran's I",
            discrete=len(values) <= 40,
            description="Early patterns divide the map into a few large parts, and later ones "
            "into many small ones.",
        )
        return {"Moran's I of the patterns": curve}


def autocorrelation(variables: dict[Any, pd.Series], w: Weights) -> pd.DataFrame:
    """Moran's I and Geary's ratio of each map that varies."""
    rows = {
        name: {"Moran's I": moran(values, w).statistic, "Geary's ratio": geary(values, w).statistic}
        for name, values in variables.items()
        if values.std() > 0
    }
    return pd.DataFrame(rows).T


def pseudo_r2(response: Response, mean: np.ndarray, parameters: int) -> dict[str, float]:
    """The squared correlation of observed and fitted rates, plain and adjusted."""
    observed, fitted, size = response.y / response.size, mean / response.size, len(mean)
    r2 = squared_correlation(observed, fitted)
    return {"pseudo_r2": r2, "adjusted_pseudo_r2": 1 - (1 - r2) * (size - 1) / (size - parameters)}
