"""Ordered answers: the probit with a control function."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from spatemp_lab.errors import InputError, Remedy
from spatemp_lab.models.herding.estimation import LinearEstimate
from spatemp_lab.models.herding.inputs import Sample
from spatemp_lab.numerics.ordered_probit import OrderedProbit, density, influence, ordered_probit
from spatemp_lab.text import count, listing, number

_MOST_CATEGORIES = 12
_DEFAULTS = {"method": "2sls", "draws": 200, "resample": "region", "seed": 0}
_LINEAR = [Remedy("Use two-stage least squares", "model", options=_DEFAULTS)]


@dataclass(frozen=True, eq=False)
class Ordered:
    """An ordered probit's estimates.

    `cov` is clustered, and takes the first stage as known; the bootstrap makes up for that.
    `steepness` is the mean slope of the answer in the latent index, and `per_unit` what one unit
    of each regressor adds to that index for a coefficient of one. `expected` is each row's mean
    answer on the `scale`. `raw` is the probit on standardised columns.
    """

    params: pd.Series
    cov: pd.DataFrame
    steepness: float
    per_unit: pd.Series
    expected: np.ndarray
    scale: np.ndarray
    raw: OrderedProbit
    clusters: int

    def marginal(self, params: pd.Series) -> pd.Series:
        """The average effects of these coefficients on the answer."""
        return params[self.per_unit.index] * self.per_unit * self.steepness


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


def fit_ordered(
    linear: LinearEstimate, scale: np.ndarray, start: OrderedProbit | None = None
) -> Ordered:
    """The steps after the linear model: its first stage, and the probit.

    The first stage's residual enters the probit as a regressor, and the coefficients are scaled
    back to the whole error (Rivers and Vuong 1988).
    """
    from scipy.special import ndtr

    problem, design, span = linear.problem, linear.problem.design, linear.instruments.span
    kept = [j for j, term in enumerate(design.terms) if term != "1"]
    names, x, size = [design.names[j] for j in kept], design.x[:, kept], len(kept)
    # Standardised columns keep the normal equations accurate in any units.
    centre, spread = x.mean(axis=0), x.std(axis=0)
    columns = (x - centre) / spread
    if linear.instruments.excluded:
        columns = np.column_stack([columns, columns[:, -1] - span @ (span.T @ columns[:, -1])])
    order, (groups, clusters) = np.argsort(problem.y, kind="stable"), _clusters(linear)
    in_order = columns[order], np.searchsorted(scale, problem.y[order])
    if (raw := ordered_probit(*in_order, np.ones(len(order)), start)) is None:
        raise InputError(
            "The probit has no maximum: the regressors tell some answers apart without error, so "
            "a coefficient grows without bound. Merge rare answers with their neighbours, leave "
            "out a regressor, or use the linear model.",
            _LINEAR,
        )
    squares = linear.solution.residuals**2
    sigma = np.sqrt(squares.sum() / (len(squares) - size - 1))
    whole = np.sqrt(1 + np.mean((columns[:, size:] @ raw.coef[size:]) ** 2))
    # From the raw coefficients and thresholds to those of the regressors in their own units.
    slopes = np.eye(size, len(raw.coef) + len(raw.cuts)) / spread[:, np.newaxis] / whole
    cuts = np.eye(len(raw.cuts), slopes.shape[1], len(raw.coef)) / whole + centre @ slopes
    units = np.where(np.isin(names, linear.sample.lags()), sigma, 1)[:, np.newaxis]
    rows, values = np.vstack([slopes * units, cuts]), np.append(raw.coef, raw.cuts)
    of_sigma = (squares - squares.mean())[order] / (2 * sigma * len(squares))
    moves = np.column_stack([influence(*in_order, raw) @ rows.T, of_sigma])
    sums = np.column_stack([np.bincount(groups[order], column) for column in moves.T])
    labels = [*names, *cut_names(scale), "sigma"]
    # Each row keeps its own first-stage residual, so the effect is that on the answers given.
    heights = density(raw.cuts[:, np.newaxis] - columns @ raw.coef).mean(axis=1)
    below = x @ (slopes @ values) - (cuts @ values)[:, np.newaxis]
    return Ordered(
        pd.Series(np.append(rows @ values, sigma), labels, name="estimate"),
        pd.DataFrame(sums.T @ sums * clusters / (clusters - 1), labels, labels),
        float(np.diff(scale) @ heights * whole),
        pd.Series(1 / units[:, 0], names),
        scale[0] + np.diff(scale) @ ndtr(below),
        scale,
        raw,
        clusters,
    )


def _clusters(linear: LinearEstimate) -> tuple[np.ndarray, int]:
    effects = linear.problem.effects
    groups = effects.regions if linear.sample.model.resample == "region" else effects.periods
    if (size := int(groups.max()) + 1) < 5:
        raise InputError(
            f"A bootstrap of {count(size, 'cluster')} says nothing about the uncertainty. Cluster "
            "the other way (resample=), or use the linear model.",
            _LINEAR,
        )
    return groups, size
