"""The table, sentences, maps and curves of coefficients that differ from region to region."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from spatemp_lab.data import RegionData
from spatemp_lab.diagnostics import HypothesisTest
from spatemp_lab.diagnostics.residuals import is_clustered
from spatemp_lab.results import Curve, MapLayer
from spatemp_lab.text import captioned, number, numeral, p_clause

_MOST_LINES = 3000


@dataclass(frozen=True, eq=False)
class LocalCoefficients:
    """Estimates and standard errors as regions × terms, and the t from which they count."""

    values: pd.DataFrame
    std_errors: pd.DataFrame
    critical: float
    caveat: str = ""

    @property
    def _clear(self) -> pd.DataFrame:
        return self.values.abs() > self.critical * self.std_errors

    def table(self) -> pd.DataFrame:
        """Each coefficient's range over the regions."""
        values = self.values
        table = {"min": values.min(), "median": values.median(), "max": values.max()}
        caption = (
            "How each coefficient ranges over the regions, and in how many it differs from zero "
            f"at the 5% level. {self.caveat}"
        )
        return captioned(pd.DataFrame({**table, "significant": self._clear.sum()}), caption.strip())

    def findings(self, outcome: str, places: pd.Series) -> list[str]:
        """The range of the slope that varies most for its precision. `places` names the regions."""
        slopes = self.values.columns.drop("Intercept", errors="ignore")
        ratios = (self.values.std() / self.std_errors.median()).fillna(0)
        name = ratios[slopes if len(slopes) else ratios.index].idxmax()
        values, clear = self.values[name], int(self._clear[name].sum())
        low, high = (
            f"{numeral(values[region])} in {places[region]}"
            for region in (values.idxmin(), values.idxmax())
        )
        if not len(slopes):
            return [f"The expected {outcome} ranges from {low} to {high}."]
        return [
            f"One unit more of {name} goes with a change in {outcome} that ranges from {low} to "
            f"{high}.",
            f"That change is clearly different from zero in {clear:,} of the {len(values):,} "
            "regions.",
        ]

    def maps(self, outcome: str) -> dict[str, MapLayer]:
        """Each coefficient, slopes first, and where it is clearly not zero."""
        layers, clear = {}, self._clear
        for name in sorted(self.values, key=lambda name: name == "Intercept"):
            meaning = f"The change in {outcome} when {name} rises by one unit in that region."
            layers[f"Coefficient: {name}"] = MapLayer(
                self.values[name],
                f"Coefficient of {name}",
                diverging=True,
                description="The level where all regressors are zero."
                if name == "Intercept"
                else meaning,
            )
            if name != "Intercept":
                layers[f"Significant coefficient: {name}"] = MapLayer(
                    self.values[name].where(clear[name]),
                    f"Coefficient of {name}, where significant",
                    diverging=True,
                    description=f"Regions with |t| below {number(self.critical, 3)} have no value. "
                    + self.caveat,
                )
        return layers

    def curves(self, regressors: pd.DataFrame, outcome: str) -> dict[str, Curve]:
        """Each slope as a line per region, over the regressor's range."""
        curves = {}
        for name in self.values.columns.drop("Intercept", errors="ignore"):
            if len(self.values) > _MOST_LINES:
                break
            x = regressors[name].agg(["min", "mean", "max"]).to_numpy()
            y = np.outer(self.values[name], x - x[1])
            reach = self.critical * np.outer(self.std_errors[name], np.abs(x - x[1]))
            curves[f"Effect of {name} by region"] = Curve(
                x,
                y,
                xlabel=name,
                ylabel=f"Change in {outcome}",
                lower=y - reach,
                upper=y + reach,
                regions=tuple(self.values.index),
                description=f"The expected change when {name} moves away from its mean, with a "
                "line for each region's coefficient.",
            )
        return curves


def place_names(data: RegionData) -> pd.Series:
    """The regions as a sentence names them: "Ohio", but "region 12"."""
    return data.labels.map(lambda label: f"region {label}" if label.isdigit() else label)


def variation_in_words(test: HypothesisTest) -> list[str]:
    """What the test that no coefficient varies says."""
    if test.reason:
        return []
    evidence = f"{test.name} test, {p_clause(test.p_value)}"
    if test.p_value < 0.05:
        return [f"Taken together, the coefficients differ by more than chance would ({evidence})."]
    return [
        f"The coefficients may differ by chance alone ({evidence}), so one set for all regions "
        "may do."
    ]


def clustering_in_words(tests: Mapping[str, HypothesisTest], remedy: str) -> list[str]:
    """The worry about residuals that neighbours share."""
    test = tests.get("Residual Moran's I")
    if test is None or not is_clustered(test):
        return []
    return [
        f"Neighbours have similar residuals (Moran's I is {number(test.statistic, 2)}), and that "
        f"can pass for coefficients that differ. {remedy}"
    ]
