"""The table, sentences, maps and curves of coefficients that differ from region to region."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from spatemp_lab.data import RegionData
from spatemp_lab.diagnostics import HypothesisTest
from spatemp_lab.results import Curve, Fit, MapLayer
from spatemp_lab.results.intervals import combined_errors
from spatemp_lab.text import captioned, number, numeral, p_clause

_MOST_LINES = 3000


@dataclass(frozen=True, eq=False)
class LocalCoefficients:
    """Estimates and standard errors as regions × terms, and the t from which they count."""

    values: pd.DataFrame
    std_errors: pd.DataFrame
    critical: float
    caveat: str = ""

    @classmethod
    def of(cls, fit: Fit, terms: Mapping[str, tuple[np.ndarray, np.ndarray]]) -> LocalCoefficients:
        """Each term is some patterns, as regions × patterns, and their places in `params`."""
        params, cov, regions = fit.params.to_numpy(), fit.cov.to_numpy(), fit.data.regions
        values = {term: z @ params[at] for term, (z, at) in terms.items()}
        errors = {term: combined_errors(z, cov[np.ix_(at, at)]) for term, (z, at) in terms.items()}
        return cls(
            pd.DataFrame(values, regions), pd.DataFrame(errors, regions), fit.critical_value()
        )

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


class HasLocalCoefficients:
    """For a fit whose `_local` coefficients differ from region to region."""

    @cached_property
    def _local(self) -> LocalCoefficients:
        raise NotImplementedError

    @property
    def local_coefficients(self) -> pd.DataFrame:
        """Regions × the terms whose coefficients vary."""
        return self._local.values.copy()

    @property
    def local_std_errors(self) -> pd.DataFrame:
        """The standard errors of `local_coefficients`."""
        return self._local.std_errors.copy()

    def _own_tables(self) -> dict[str, pd.DataFrame]:
        return {"Local coefficients": self._local.table()} if self._local.values.size else {}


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


def clustering_in_words(moran: float, remedy: str) -> str:
    """The worry about residuals that neighbours share."""
    return (
        f"Neighbours have similar residuals (Moran's I is {number(moran, 2)}), and that can pass "
        f"for coefficients that differ. {remedy}"
    )
