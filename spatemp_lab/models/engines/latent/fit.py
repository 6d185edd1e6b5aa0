"""What the fits of both latent models share."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from spatemp_lab.data import RegionData
from spatemp_lab.diagnostics.hypothesis_test import DeferredTests, HypothesisTest
from spatemp_lab.errors import InputError
from spatemp_lab.models.engines.latent import hypotheses
from spatemp_lab.models.engines.latent.diagram import Layout
from spatemp_lab.models.engines.latent.inputs import slope_names
from spatemp_lab.models.engines.latent.moments import Moments
from spatemp_lab.models.engines.latent.search import Solution
from spatemp_lab.models.engines.latent.structure import COVARIANCE, PATH
from spatemp_lab.models.shared.design import Design
from spatemp_lab.results import Curve, Fit, MapLayer
from spatemp_lab.text import captioned, count, interval_clause, listing, number, numeral
from spatemp_lab.weights import Weights

_MOST_PROFILED = 2000  # regions: a profile costs a dozen refits
_SHOWN_INDICES = 8
_WEAK = 0.3  # a reliability


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LatentFit(Fit):
    """A fit with a latent variable. `scores` is its expected value in each region, given the data.

    `params` holds the fixed parameters too; their rows of `cov` are zero.
    """

    weights: Weights
    design: Design
    scores: pd.Series
    moments: pd.DataFrame
    _solution: Solution
    _indicators: pd.DataFrame

    @property
    def loadings(self) -> pd.Series:
        """How much each indicator moves with one unit of the latent variable."""
        return self._by_indicator("loading")

    @property
    def reliabilities(self) -> pd.Series:
        """One minus each indicator's error variance over its variance in the sample."""
        shares = self._by_indicator("variance") / self._indicators.var(ddof=0)
        return (1 - shares).rename("reliability")

    def implied_moments(self) -> tuple[pd.Series, pd.DataFrame]:
        """The observed variables' means and covariances, as the paper's criterion fits them."""
        structure, criterion = self._solution.structure, self._solution.criterion
        if not isinstance(criterion, Moments):
            raise InputError(
                "Under the exact likelihood each region has moments of its own. Use predict() "
                "for their means, or fit with method='paper'."
            )
        implied, observed = criterion.implied(self._solution.matrices), criterion.observed[1:]
        labels, scales = np.take(structure.labels, observed), np.take(structure.scales, observed)
        means = implied[0, 1:]
        covariance = (implied[1:, 1:] - np.outer(means, means)) * np.outer(scales, scales)
        return (
            pd.Series(structure.in_units(observed, means), labels, name="mean"),
            pd.DataFrame(covariance, labels, labels),
        )

    def modification_indices(self) -> pd.DataFrame:
        """For each constraint that can be lifted: its score test, and the change to expect."""
        return self._modification_indices.copy()

    def difference_test(self, other: LatentFit) -> HypothesisTest:
        """Compare with a fit of the same model and data that has more or fewer constraints.

        Under the paper's criterion this is its χ² difference, (N − 1)/N times the likelihood ratio.
        """
        if not (isinstance(other, LatentFit) and self._same_problem(other)):
            raise InputError(
                "A difference test needs two fits with the same data, weights, formula, indicators "
                "and method. Let them differ in fixed=, equal= or free= only."
            )
        restricted, full = sorted(
            (self._solution, other._solution), key=lambda each: len(each.constraints.groups)
        )
        tight, loose = restricted.constraints, full.constraints
        if len(tight.groups) == len(loose.groups) or not tight.imply(loose):
            raise InputError(
                "These fits are not nested. One must have all the other's constraints, and more."
            )
        names = full.structure.names
        added = [f"{names[j]} = {v:g}" for j, v in tight.fixed.items() if j not in loose.fixed]
        added += [" = ".join(names[j] for j in g) for g in tight.groups if g not in loose.groups]
        return hypotheses.difference(
            hypotheses.difference_name(full), listing(added), restricted, full
        )

    def tidy(self, level: float = 0.95) -> pd.DataFrame:
        """A row per parameter. One that was not estimated has its value and nothing else."""
        table = super().tidy(level)
        table.loc[self._held, table.columns != "estimate"] = np.nan
        return table

    def tables(self) -> dict[str, pd.DataFrame]:
        """The results as named tables."""
        tables = super().tables()
        solution, names = self._solution, self._solution.structure.names
        table = tables["Coefficients"]
        remarks = {names[j]: "fixed" for j in solution.constraints.fixed}
        remarks |= {names[j]: "at zero" for j in solution.at_zero}
        table["std_error"] = [remarks.get(name, e) for name, e in table["std_error"].items()]
        for group in solution.constraints.groups:
            if len(group) > 1:
                table.attrs["caption"] += f" Set equal: {listing(names[j] for j in group)}."
        return tables

    def _own_tables(self) -> dict[str, pd.DataFrame]:
        measurement = pd.concat([self.loadings, self.reliabilities], axis=1)
        caption = "Reliability is the share of an indicator's variance that is not its error."
        tables = {"Indicators": captioned(measurement, caption)}
        if self._solution.converged and len(self._modification_indices):
            caption = (
                "About how far χ² would fall if one constraint were lifted, largest first. Of "
                "many, some are large by chance: free a parameter only if it makes sense."
            )
            shown = self.modification_indices().head(_SHOWN_INDICES)
            shown = shown.rename(columns={"expected_change": "expected change"})
            tables["Modification indices"] = captioned(shown, caption)
        return tables

    def maps(self) -> dict[str, MapLayer]:
        """The factor scores, then fitted values and residuals."""
        scores = MapLayer(
            self.scores,
            f"Score of {self.scores.name}",
            description="The latent variable's expected value in each region, given all the data.",
        )
        return {"Factor scores": scores, **super().maps()}

    def _interval(self, name: str) -> str:
        """A parameter's value with its interval, for a sentence."""
        estimate, lower, upper = self.tidy().loc[name, ["estimate", "lower", "upper"]]
        if np.isnan(lower):
            return numeral(estimate)
        return f"{numeral(estimate)} ({interval_clause(lower, upper)})"

    def _clearest_slope(self) -> str | None:
        """The regressor with the largest t ratio."""
        ratios = self.tidy()["statistic"][slope_names(self.design)].dropna()
        return ratios.abs().idxmax() if len(ratios) else None

    def _worries(self) -> list[str]:
        if not self._solution.converged:
            return []
        said, test, indices = [], self.tests[hypotheses.MODEL_TEST], self._modification_indices
        if test.p_value < 0.05:
            said.append(
                f"The model does not reproduce the variables' means and covariances (χ² = "
                f"{number(test.statistic, 3)} on {count(test.df or 0, 'degree')} of freedom), so "
                "its estimates may be biased. The modification indices show where it fails."
            )
        if len(indices) and indices["p_value"].iloc[0] < 0.05 / len(indices):
            said.append(
                f"The data speak against the constraint on {indices.index[0]}: lifting it would "
                f"gain about {number(indices['statistic'].iloc[0], 3)} in χ². If that makes "
                "sense, free it."
            )
        if (weakest := self.reliabilities.min()) < _WEAK:
            said.append(
                f"The indicator {self.reliabilities.idxmin()} is a poor measure of "
                f"{self.scores.name}: {min(1 - weakest, 1):.0%} of its variance is error. See "
                "whether the findings hold without it."
            )
        return said

    def _profile(self, name: str, symbol: str, bounds: Sequence[float]) -> dict[str, Curve]:
        estimate, error = self.params[name], self.std_errors[name]
        if self.nobs > _MOST_PROFILED or not (error > 0 and self._solution.converged):
            return {}
        below, above = (min(3 * error, 0.95 * abs(bound - estimate)) for bound in bounds)
        x = estimate + np.append(np.linspace(-below, 0, 7), np.linspace(0, above, 7)[1:])
        y = hypotheses.profile(self._solution, name, x)
        curve = Curve(
            x[np.isfinite(y)],
            y[np.isfinite(y)],
            xlabel=symbol,
            ylabel="Log-likelihood" if self.loglik_kind == "ML" else "Pseudo-log-likelihood",
            mark=estimate,
            description=f"The best fit that can be had at each value of {symbol}. The estimate is "
            "the peak, and the flatter the curve, the less the data say about it.",
        )
        return {f"Likelihood of {symbol}": curve}

    def _layout(self) -> Layout:
        return Layout(self.params, self._held)

    @cached_property
    def _modification_indices(self) -> pd.DataFrame:
        return hypotheses.modification_indices(self._solution)

    @property
    def _held(self) -> list[str]:
        names = [self._solution.structure.names[j] for j in self._solution.interior.fixed]
        return [name for name in names if name in self.params]

    def _by_indicator(self, kind: str) -> pd.Series:
        return pd.Series(
            {name: self.params[f"{kind}[{name}]"] for name in self._indicators}, name=kind
        )

    def _same_problem(self, other: LatentFit) -> bool:
        ours, theirs = self._solution, other._solution
        if ours.structure.names != theirs.structure.names or self.nobs != other.nobs:
            return False
        # Other data or weights would give our estimates another likelihood.
        crossed = theirs.criterion.value(theirs.structure.matrices(ours.theta))
        return bool(
            abs(theirs.criterion.loglik(crossed) - ours.criterion.loglik(ours.value)) < 1e-6
        )


def common_fields(
    solution: Solution, design: Design, data: RegionData, spatial: str, named: Sequence[str]
) -> dict[str, Any]:
    """The fields of a `LatentFit` that follow from the solution.

    `spatial` is the parameter of spatial dependence, and `named` those that the user fixed.
    """
    structure, criterion = solution.structure, solution.criterion
    names, roles = pd.Index(structure.names), np.array([p.role for p in structure.parameters])
    awake = names.isin(named) | (solution.theta != 0)
    awake[[j for group in solution.constraints.groups for j in group]] = True
    shown = (roles == "model") | ((roles == "dormant") & awake)
    covariance = solution.covariance()
    estimates = pd.DataFrame(
        {"estimate": solution.theta, "std_error": np.sqrt(np.diag(covariance))}, index=names
    )
    statistics = hypotheses.fit_statistics(solution, len(design.slopes))

    tested = {spatial: [spatial]}
    for term in dict.fromkeys(design.terms[j] for j in design.slopes):
        columns = [design.names[j] for j in design.slopes if design.terms[j] == term]
        tested[columns[0] if len(columns) == 1 else term] = columns
    recipes = {hypotheses.MODEL_TEST: partial(hypotheses.model_test, statistics)}
    for label, columns in tested.items():
        name = f"{hypotheses.difference_name(solution)}: {label}"
        recipes[name] = partial(hypotheses.zero_test, name, solution, columns)
    return {
        "design": design,
        "data": data.copy(),
        "params": estimates["estimate"][shown],
        "cov": pd.DataFrame(covariance, names, names).loc[shown, shown],
        "moments": estimates[roles == "moment"],
        "loglik": criterion.loglik(solution.value),
        "loglik_kind": "pseudo" if isinstance(criterion, Moments) else "ML",
        "statistics": statistics,
        "tests": DeferredTests(recipes),
        "warnings": _doubts(solution, bool(np.isnan(covariance).any())),
        "_solution": solution,
    }


def scores_and_errors(solution: Solution) -> tuple[np.ndarray, np.ndarray]:
    """Every variable's expected value and expected disturbance, in its own units."""
    structure, scores = solution.structure, solution.criterion.scores(solution.matrices)
    errors = (scores - scores @ solution.matrices[PATH].T) * structure.scales
    return structure.in_units(range(len(structure.labels)), scores), errors


def _doubts(solution: Solution, without_errors: bool) -> tuple[str, ...]:
    doubts, parameters = [], solution.structure.parameters
    if not solution.converged:
        doubts.append(
            "The search did not converge, so these are not estimates to report. The indicators "
            "may have too little in common. Simplify the model, or put the best indicator first."
        )
    if without_errors:
        doubts.append("The likelihood has no peak here, so there are no standard errors.")
    advice = "The sample may be too small, or the model wrong. Add an indicator, or fix it."
    negative = [j for j, p in enumerate(parameters) if p.is_variance and solution.theta[j] < 0]
    doubts += [
        f"Negative variance: {parameters[j].name} is {number(solution.theta[j])}, which no "
        f"variable can have (a Heywood case). {advice}"
        for j in negative
    ]
    doubts += [
        f"Negative variance: the likelihood would take {parameters[j].name} below zero (a Heywood "
        f"case). It is held at zero, and the intervals take that as known. {advice}"
        for j in solution.at_zero
    ]
    if not negative and np.linalg.eigvalsh(solution.matrices[COVARIANCE])[0] < -1e-10:
        doubts.append(
            "The estimated covariances imply a correlation beyond one, or a negative variance for "
            "some sum of variables (a Heywood case). Simplify the model."
        )
    return tuple(doubts)
