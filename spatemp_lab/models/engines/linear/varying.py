"""Regressions whose coefficients are combinations of a few map patterns: βᵢ = Γ zᵢ."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from spatemp_lab.data import RegionData, checks
from spatemp_lab.diagnostics import HypothesisTest
from spatemp_lab.diagnostics.hypothesis_test import wald
from spatemp_lab.diagnostics.residuals import is_clustered
from spatemp_lab.errors import InputError
from spatemp_lab.models.engines.linear import marginal_display
from spatemp_lab.models.engines.linear.concerns import instrument_findings
from spatemp_lab.models.engines.linear.fit import LinearFit
from spatemp_lab.models.engines.linear.inputs import Settings
from spatemp_lab.models.engines.linear.marginal import LinearMarginal, Marginal
from spatemp_lab.models.engines.linear.model import LinearModel
from spatemp_lab.models.engines.linear.presentation import LinearPresenter
from spatemp_lab.models.shared.design import Design
from spatemp_lab.models.shared.local_coefficients import (
    HasLocalCoefficients,
    LocalCoefficients,
    clustering_in_words,
    place_names,
    variation_in_words,
)
from spatemp_lab.models.shared.variables import Variable, derivatives
from spatemp_lab.results import Curve, MapLayer
from spatemp_lab.text import listing
from spatemp_lab.weights import Weights

# Only these effects absorb the patterns' own levels along with the intercept.
EFFECTS = (None, "region", "both")


def by_region(data: RegionData, column: str) -> pd.Series:
    """A column that the patterns are made of, with a value per region."""
    return checks.one_per_region(data[column], ", or put the interaction in the formula, as in x:z")


class Patterns(ABC):
    """The patterns z, fixed on the data of a fit so that they can be carried to other regions."""

    test: str  # the name of the test that nothing varies
    note: str
    remedy: str  # for clustered residuals
    moving: tuple[str, ...] = ()  # columns whose change moves the patterns

    @abstractmethod
    def of(self, data: RegionData) -> pd.DataFrame:
        """Regions × patterns. A pattern with an empty name is the constant."""

    @abstractmethod
    def contrasts(self) -> np.ndarray:
        """The combinations of a term's parameters that are zero if it does not vary."""

    def maps(self, data: RegionData) -> dict[str, MapLayer]:
        """Layers that show the patterns themselves."""
        return {}

    def places(self, data: RegionData) -> pd.Series:
        """What a sentence calls the place where each region's coefficients hold."""
        return place_names(data)

    def times(self, x: np.ndarray, data: RegionData) -> np.ndarray:
        """Every column of x times every pattern."""
        z = self.of(data).loc[data.frame.index.get_level_values(0)].to_numpy(dtype=float)
        return (x[:, :, np.newaxis] * z[:, np.newaxis, :]).reshape(len(x), -1)

    def expand(self, design: Design, data: RegionData) -> Design:
        """The design with every column times every pattern."""
        labels = [f"[{name}]" if name != "" else "" for name in self.of(data)]
        names = pd.Index([name + label for name in design.names for label in labels])
        if names.has_duplicates:
            raise InputError(
                f"{listing(names[names.duplicated()])} would name two parameters. Rename the "
                "column."
            )
        return replace(
            design.with_instruments(partial(self.times, data=data)),
            x=self.times(design.x, data),
            names=tuple(names),
            terms=tuple("" if term == "1" else term for term in design.terms for _ in labels),
            notes=(*design.notes, self.note),
        )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class VaryingFit(HasLocalCoefficients, LinearFit):
    """A fit with coefficients for each region. `unvaried` is the formula's own design."""

    patterns: Patterns
    unvaried: Design

    @property
    def terms(self) -> tuple[str, ...]:
        """The names of the formula's regressors."""
        return self.unvaried.names

    @cached_property
    def local(self) -> LocalCoefficients:
        z = self.patterns.of(self.data).to_numpy(float)
        places = np.arange(len(self.terms) * z.shape[1]).reshape(len(self.terms), -1)
        terms = {term: (z, at) for term, at in zip(self.terms, places, strict=True)}
        return LocalCoefficients.of(self, terms)

    @property
    def variable_design(self) -> Design:
        return self.unvaried

    @cached_property
    def variable_impacts(self) -> Marginal:
        data, design, patterns = self.data, self.unvaried, self.patterns
        coefficients = self.inference.select(self.design.names)

        def drifting(column: str) -> Variable:
            values = data[column].to_numpy(dtype=float)
            change = derivatives(
                lambda x: patterns.times(design.x, data.assign(**{column: x})), values, values.std()
            )
            return Variable(column, column, np.arange(0), change).through(change)

        given = list(map(drifting, patterns.moving))
        further = LinearMarginal(design, coefficients, given=given) if given else None
        return LinearMarginal(
            design, coefficients, expand=partial(patterns.times, data=data), further=further
        )

    @property
    def changeable(self) -> list[str]:
        """The formula's columns of numbers, and those with which the coefficients drift."""
        return [*super().changeable, *self.patterns.moving]

    def regressors_in(self, data: RegionData) -> np.ndarray:
        return self.patterns.times(self.design.own_columns(data), data)


class VaryingPresenter(LinearPresenter[VaryingFit]):
    """The ranges, maps and lines of the coefficients."""

    def model_tables(self) -> dict[str, pd.DataFrame]:
        return self.fit.local.tables() | marginal_display.tables_beside_local(
            self.fit.variable_impacts
        )

    def findings(self) -> list[str]:
        places = self.fit.patterns.places(self.fit.data)
        ranges = marginal_display.local_findings(self.fit.local, self.fit.variable_impacts, places)
        varying = variation_in_words(self.fit.tests[self.fit.patterns.test])
        return [*ranges, *varying, *instrument_findings(self.fit)]

    def concerns(self) -> list[str]:
        test = self.fit.tests.get("Residual Moran's I")
        if test is None or not is_clustered(test):
            return super().concerns()
        others = [said for said in super().concerns() if "The LM tests" not in said]
        return [clustering_in_words(test.statistic, self.fit.patterns.remedy), *others]

    def maps(self) -> dict[str, MapLayer]:
        """The coefficients, then fitted values and residuals."""
        layers = self.fit.local.maps(self.fit.design.outcome) | self.fit.patterns.maps(
            self.fit.data
        )
        return marginal_display.with_marginal_maps(
            layers | super().maps(), self.fit.variable_impacts
        )

    def curves(self) -> dict[str, Curve]:
        """Each slope as a line per region."""
        regressors = pd.DataFrame(self.fit.unvaried.x, columns=self.fit.terms)
        curves = self.fit.local.curves(regressors, self.fit.design.outcome) | super().curves()
        return marginal_display.with_effect_functions(curves, self.fit.variable_impacts)


@dataclass(frozen=True, repr=False)
class VaryingRegression(LinearModel):
    """Every coefficient of the formula varies with the model's patterns."""

    # Products with the patterns give a few regions much leverage.
    implied: ClassVar[Settings] = Settings(hc3=True)

    @abstractmethod
    def _patterns(self, data: RegionData, terms: int) -> Patterns:
        """The patterns on these data, for a formula with so many terms."""

    def _varied(self, design: Design, data: RegionData) -> Design:
        return self._patterns(data, len(design.names)).expand(design, data)

    def fit(
        self,
        data: RegionData,
        w: Weights | None = None,
        *,
        context: Weights | None = None,
        error: Weights | None = None,
    ) -> VaryingFit:
        """Estimate the model. `context` and `error` give the regressors' lags and the errors
        weights of their own.

        Parameters
        ----------
        data
            The regions' data.
        w
            The weights, which say who neighbours whom.
        context
            The weights of the regressors' lags, where they differ from `w`.
        error
            The weights of the errors, where they differ from `w`.

        Returns
        -------
        VaryingFit
            The estimates, with their tables, maps and curves.
        """
        design = self._design(data)
        patterns = self._patterns(data, len(design.names))
        # The variance is tested against the regressors and the patterns, but not their products.
        suspects = np.hstack([design.x, patterns.times(np.ones((len(design.x), 1)), data)])
        expanded = patterns.expand(design, data)
        _, fields = self._estimate(expanded, data, w, context, error, suspects)
        fields["tests"] = _constancy_tests(patterns, design.names, fields) | fields["tests"]
        return VaryingFit(presenter=VaryingPresenter, patterns=patterns, unvaried=design, **fields)


def _constancy_tests(
    patterns: Patterns, terms: Sequence[str], fields: Mapping[str, Any]
) -> dict[str, HypothesisTest]:
    """Wald tests that no coefficient varies, jointly and term by term."""
    params, cov = fields["params"].to_numpy(), fields["cov"].to_numpy()
    each = patterns.contrasts()
    joint = np.zeros((len(terms) * len(each), len(params)))
    joint[:, : len(terms) * each.shape[1]] = np.kron(np.eye(len(terms)), each)
    nulls = {patterns.test: ("no coefficient varies", joint)}
    for term, rows in zip(terms, np.split(joint, len(terms)), strict=True):
        nulls[f"{patterns.test}: {term}"] = (f"{term} has one coefficient", rows)
    return {
        name: wald(name, null, c @ params, c @ cov @ c.T, fields["df_resid"])
        for name, (null, c) in nulls.items()
    }
