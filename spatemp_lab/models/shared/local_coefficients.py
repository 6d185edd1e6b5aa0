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
from spatemp_lab.results.statement import Quantity, Statement
from spatemp_lab.text import captioned, number, p_clause

_MOST_LINES = 3000
_ENDS = {"lowest slope": "min", "highest slope": "max"}


@dataclass(frozen=True, eq=False)
class LocalCoefficients:
    """Estimates and standard errors as regions × terms, and the t from which they count.

    `ends` holds the lower and upper ends of their 95% intervals, where these are not `critical`
    standard errors to each side.
    """

    values: pd.DataFrame
    std_errors: pd.DataFrame
    critical: float
    caveat: str = ""
    ends: tuple[pd.DataFrame, pd.DataFrame] | None = None

    @classmethod
    def of(cls, fit: Fit, terms: Mapping[str, tuple[np.ndarray, np.ndarray]]) -> LocalCoefficients:
        """Each term is some patterns, as regions × patterns, and their places in `params`."""
        tables = {
            term: fit.inference.select(fit.params.index[at]).combine(z, fit.data.regions).table()
            for term, (z, at) in terms.items()
        }
        values, errors, lower, upper = (
            pd.DataFrame({term: table[column] for term, table in tables.items()}, fit.data.regions)
            for column in ("estimate", "std_error", "lower", "upper")
        )
        return cls(values, errors, fit.critical_value(), ends=(lower, upper))

    @cached_property
    def _interval(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        half_width = self.critical * self.std_errors
        return self.ends or (self.values - half_width, self.values + half_width)

    @property
    def _significant(self) -> pd.DataFrame:
        return (self._interval[0] > 0) | (self._interval[1] < 0)

    def table(self) -> pd.DataFrame:
        """Each coefficient's range over the regions."""
        values = self.values
        table = {"min": values.min(), "median": values.median(), "max": values.max()}
        caption = (
            "How each coefficient ranges over the regions, and in how many it differs from zero "
            f"at the 5% level. {self.caveat}"
        )
        frame = pd.DataFrame({**table, "significant": self._significant.sum()})
        return captioned(frame.rename_axis("regressor"), caption.strip())

    def tables(self) -> dict[str, pd.DataFrame]:
        """That table by its name, if any coefficient varies."""
        return {"Local coefficients": self.table()} if self.values.size else {}

    def findings(self, outcome: str, places: pd.Series) -> list[str]:
        """The range of the slope that varies most for its precision. `places` names the regions."""
        slopes = self.values.columns.drop("Intercept", errors="ignore")
        ratios = (self.values.std() / self.std_errors.median()).fillna(0)
        name = ratios[slopes if len(slopes) else ratios.index].idxmax()
        values, clear = self.values[name], int(self._significant[name].sum())
        ends = [Quantity(kind, name, values.agg(how)) for kind, how in _ENDS.items()]
        low, high = (
            f"{ends[0]} in {places[values.idxmin()]}",
            f"{ends[1]} in {places[values.idxmax()]}",
        )
        if not len(slopes):
            return [f"The expected {outcome} ranges from {low} to {high}."]
        return [
            Statement(
                f"One unit more of {name} goes with a change in {outcome} that ranges from {low} "
                f"to {high}.",
                *ends,
            ),
            f"That change is clearly different from zero in {clear:,} of the {len(values):,} "
            "regions.",
        ]

    def maps(self, outcome: str) -> dict[str, MapLayer]:
        """Each coefficient, slopes first, and where it is clearly not zero."""
        layers, clear = {}, self._significant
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
                    description="Regions whose interval includes zero have no value. "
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
            edges = [np.outer(end[name], x - x[1]) for end in self._interval]
            curves[f"Effect of {name} by region"] = Curve(
                x,
                y,
                xlabel=name,
                ylabel=f"Change in {outcome}",
                lower=np.minimum(*edges),
                upper=np.maximum(*edges),
                regions=tuple(self.values.index),
                description=f"The expected change when {name} moves away from its mean, with a "
                "line for each region's coefficient.",
            )
        return curves


class HasLocalCoefficients:
    """For a fit whose coefficients differ from region to region. It overrides `local`."""

    _local: LocalCoefficients  # what a fit written for release 0.1 overrides instead

    @cached_property
    def local(self) -> LocalCoefficients:
        """The coefficients with their errors, tables, maps and curves."""
        return self._local

    @property
    def local_coefficients(self) -> pd.DataFrame:
        """Regions × the terms whose coefficients vary."""
        return self.local.values.copy()

    @property
    def local_std_errors(self) -> pd.DataFrame:
        """The standard errors of `local_coefficients`."""
        return self.local.std_errors.copy()

    def _own_tables(self) -> dict[str, pd.DataFrame]:  # read where the fit has no presenter
        return self.local.tables()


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
