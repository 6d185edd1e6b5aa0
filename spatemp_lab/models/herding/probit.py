"""Ordered answers: the probit with a control function, and the bootstrap of all its steps."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from spatemp_lab import progress
from spatemp_lab.errors import InputError, Remedy
from spatemp_lab.models.herding.estimation import LinearEstimate
from spatemp_lab.models.herding.inputs import Sample
from spatemp_lab.numerics.ordered_probit import OrderedProbit, density, ordered_probit
from spatemp_lab.text import count, listing, number

_MOST_CATEGORIES = 12
_DEFAULTS = {"method": "2sls", "draws": 200, "resample": "region", "seed": 0}
_LINEAR = [Remedy("Use two-stage least squares", "model", options=_DEFAULTS)]


@dataclass(frozen=True, eq=False)
class Ordered:
    """An ordered probit's estimates, with their bootstrap.

    `values` has the estimates, then a row for each draw; `marginal` likewise has the average
    effects on the answer. `expected` is each row's mean answer.
    """

    values: pd.DataFrame
    marginal: pd.DataFrame
    expected: np.ndarray
    loglik: float
    clusters: int
    warnings: list[str]


def cut_names(scale: np.ndarray) -> list[str]:
    """The thresholds between neighbouring answers."""
    return [f"cut[{low:g}|{high:g}]" for low, high in pairwise(scale)]


def answer_scale(sample: Sample, answers: np.ndarray) -> np.ndarray:
    """The possible answers. Refuses a scale that is too fine, or that has an empty category."""
    scale, name = np.unique(answers), sample.design.outcome
    if len(scale) > _MOST_CATEGORIES or (scale != scale.round()).any():
        raise InputError(
            f"The ordered probit takes up to {_MOST_CATEGORIES} answers coded as whole numbers, "
            f"and {name} has {count(len(scale), 'value')} from {number(scale[0])} to "
            f"{number(scale[-1])}. Group them, or use the linear model.",
            _LINEAR,
        )
    step = np.gcd.reduce(np.diff(scale).astype(int))
    if (scale[-1] - scale[0]) / step > 100:
        empty = [f"most codes between {scale[0]:g} and {scale[-1]:g}"]
    else:
        possible = np.arange(scale[0], scale[-1] + step / 2, step)
        empty = [f"{v:g}" for v in np.setdiff1d(possible, answers[-sample.peers.periods :])]
    if empty:
        raise InputError(
            f"An empty category: in the periods explained, nobody's {name} is {listing(empty)}. "
            "The probit puts each threshold between answers on both sides, so this one has no "
            "place. Number the answers without gaps, make codes for 'no answer' missing values, "
            "or use the linear model.",
            _LINEAR,
        )
    return scale


class Procedure:
    """The steps from weighted rows to estimates: the linear model, its first stage, the probit.

    The first stage's residual enters the probit as a regressor, and the coefficients are scaled
    back to the whole error (Rivers and Vuong 1988).
    """

    def __init__(self, linear: LinearEstimate, scale: np.ndarray) -> None:
        problem, design = linear.problem, linear.problem.design
        self.order = np.argsort(problem.y, kind="stable")
        self.y, self.scale = problem.y[self.order], scale
        self.categories = np.searchsorted(scale, self.y)
        kept = [j for j, term in enumerate(design.terms) if term != "1"]
        self.names = [design.names[j] for j in kept]
        self.lags = np.isin(self.names, linear.sample.lags())
        x = design.x[self.order][:, kept]
        # Standardised columns keep the normal equations accurate in any units.
        self.centre, self.spread = x.mean(axis=0), x.std(axis=0)
        self.x = (x - self.centre) / self.spread
        self.instrumented = bool(linear.instruments.excluded)
        self.z = np.column_stack([np.ones(len(x)), self.x])
        self.span = linear.instruments.span[self.order] if self.instrumented else self.z

    def run(
        self, weights: np.ndarray, start: OrderedProbit | None = None
    ) -> tuple[OrderedProbit, np.ndarray, np.ndarray] | None:
        """The raw probit, the parameters and the marginal effects; None if there are none."""
        rows = np.flatnonzero(weights)
        weights, y, categories = weights[rows], self.y[rows], self.categories[rows]
        z, span = self.z.take(rows, axis=0), self.span.take(rows, axis=0)
        if not np.bincount(categories, minlength=len(self.scale)).all():
            return None
        weighted = span.T * weights
        crossed = weighted @ z
        try:
            stage = np.linalg.solve(weighted @ span, crossed)
            errors = y - z @ np.linalg.solve(stage.T @ crossed, stage.T @ (weighted @ y))
        except np.linalg.LinAlgError:
            return None
        total, x = weights.sum(), z[:, 1:]
        sigma = np.sqrt(weights @ errors**2 / (total - z.shape[1]))
        left = z[:, -1] - span @ stage[:, -1]
        columns = np.column_stack([x, left]) if self.instrumented else x
        if (found := ordered_probit(columns, categories, weights, start)) is None:
            return None
        whole = np.sqrt(1 + self.instrumented * found.coef[-1] ** 2 * (weights @ left**2) / total)
        coef, cuts = found.coef[: x.shape[1]] / whole, found.cuts / whole
        # Each row keeps its own first-stage residual, so the effect is that on the answers given.
        steep = density(found.cuts[:, np.newaxis] - columns @ found.coef) @ weights / total
        marginal = np.diff(self.scale) @ steep * whole * coef / self.spread
        coef = coef / self.spread
        values = [coef * np.where(self.lags, sigma, 1), cuts + self.centre @ coef, [sigma]]
        return found, np.concatenate(values), marginal


def fit_ordered(linear: LinearEstimate, scale: np.ndarray) -> Ordered:
    """Estimate, and bootstrap whole regions or periods."""
    from scipy.special import ndtr

    model, procedure = linear.sample.model, Procedure(linear, scale)
    if (first := procedure.run(np.ones(len(procedure.y)))) is None:
        raise InputError(
            "The probit has no maximum: the regressors tell some answers apart without error, so "
            "a coefficient grows without bound. Merge rare answers with their neighbours, leave "
            "out a regressor, or use the linear model.",
            _LINEAR,
        )
    effects = linear.problem.effects
    groups = effects.regions if model.resample == "region" else effects.periods
    # Numbered by their residuals, the clusters are drawn alike whatever their names and order.
    spreads = np.bincount(groups, linear.solution.residuals**2)
    groups, size = np.argsort(np.argsort(spreads))[groups][procedure.order], len(spreads)
    if size < 5:
        raise InputError(
            f"A bootstrap of {count(size, 'cluster')} says nothing about the uncertainty. Resample "
            "the other way (resample=), or use the linear model.",
            _LINEAR,
        )
    rng, runs, failed = np.random.default_rng(model.seed), [first], 0
    while len(runs) <= model.draws:
        progress.report("Bootstrapping", len(runs) / (model.draws + 1))
        weights = np.bincount(rng.integers(size, size=size), minlength=size).astype(float)
        if (drawn := procedure.run(weights[groups], first[0])) is not None:
            runs.append(drawn)
        elif (failed := failed + 1) > 3 * model.draws:
            raise InputError(
                "Most bootstrap draws lack a category or have no maximum. Merge rare answers with "
                "their neighbours, or use the linear model.",
                _LINEAR,
            )
    warnings = []
    if failed:
        warnings.append(
            f"{count(failed, 'bootstrap draw')} lacked a category or had no maximum, and had to be "
            "redrawn, so the standard errors may be too small. Merge rare answers with their "
            "neighbours."
        )
    if size < 30:
        warnings.append(f"With only {size} clusters, the standard errors tend to be too small.")
    names = [*procedure.names, *cut_names(scale), "sigma"]
    values = pd.DataFrame([run[1] for run in runs], columns=names)
    coef, cuts = np.split(first[1][:-1], [len(procedure.names)])
    x = procedure.x * procedure.spread + procedure.centre
    index = x @ (coef / np.where(procedure.lags, first[1][-1], 1))
    expected = np.empty(len(index))
    expected[procedure.order] = scale[0] + np.diff(scale) @ ndtr(index - cuts[:, np.newaxis])
    marginal = pd.DataFrame([run[2] for run in runs], columns=procedure.names)
    return Ordered(values, marginal, expected, first[0].loglik, size, warnings)
