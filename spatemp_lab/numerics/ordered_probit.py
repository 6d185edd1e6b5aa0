"""The ordered probit by Newton's method, with exact derivatives and frequency weights."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

_STEPS, _FAR = 60, 40.0  # beyond _FAR the normal density is zero in floating point


@dataclass(frozen=True)
class OrderedProbit:
    """P(category ≤ j) = Φ(cuts[j] − x'coef)."""

    coef: np.ndarray
    cuts: np.ndarray
    loglik: float


def density(values: np.ndarray) -> np.ndarray:
    """The standard normal density."""
    return np.exp(-0.5 * values * values) / np.sqrt(2 * np.pi)


def ordered_probit(
    x: np.ndarray, categories: np.ndarray, weights: np.ndarray, start: OrderedProbit | None = None
) -> OrderedProbit | None:
    """The maximum of the likelihood, or None if there is none, as when x separates the answers.

    `x` has no constant. `categories` rise from 0 in sorted rows, and none is empty.
    """
    size, firsts = x.shape[1], np.flatnonzero(np.diff(categories, prepend=-1))
    if start is None:
        shares = np.cumsum(np.bincount(categories, weights))[:-1] / weights.sum()
        start = OrderedProbit(np.zeros(size), ndtri(shares), -np.inf)
    values, step, best = np.append(start.coef, start.cuts), np.zeros(1), -np.inf
    columns = np.ascontiguousarray(x.T)
    for _ in range(_STEPS):
        low, high, chance = _chances(values[:size] @ columns, values[size:], categories)
        loglik = float(weights @ np.log(chance)) if chance.min() > 0 else -np.inf
        if not loglik > best - 1e-9:
            step = step / 2
            values = values - step
            continue
        best = loglik
        score, information = _derivatives(columns, firsts, weights, low, high, chance)
        try:
            step = np.linalg.solve(information, score)
        except np.linalg.LinAlgError:
            return None
        values, gain = values + step, float(score @ step)
        # Under separation the gain vanishes too, but the steps stay long.
        moved = max(np.abs(step[:size] @ columns).max(), np.abs(step[size:]).max())
        if gain < 1e-4 and moved < 1e-3:
            return OrderedProbit(values[:size], values[size:], loglik + gain / 2)
    return None


def influence(x: np.ndarray, categories: np.ndarray, found: OrderedProbit) -> np.ndarray:
    """How far each row moves the coefficients and the cuts: its score over the information."""
    firsts, rows = np.flatnonzero(np.diff(categories, prepend=-1)), np.arange(len(x))
    low, high, chance = _chances(x @ found.coef, found.cuts, categories)
    information = _derivatives(x.T, firsts, np.ones(len(x)), low, high, chance)[1]
    below, above = density(low) / chance, density(high) / chance
    of_cuts = np.zeros((len(x), len(found.cuts) + 2))
    of_cuts[rows, categories], of_cuts[rows, categories + 1] = -below, above
    scores = np.hstack([x * (below - above)[:, np.newaxis], of_cuts[:, 1:-1]])
    return scores @ np.linalg.inv(information)


def _chances(
    index: np.ndarray, cuts: np.ndarray, categories: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The lowest and the highest error that give each row its category, and the chance of that."""
    ends = np.concatenate([[-np.inf], cuts, [np.inf]])
    low, high = ((ends[categories + side] - index).clip(-_FAR, _FAR) for side in (0, 1))
    sign = np.where(low > 0, -1.0, 1.0)  # the upper tail would cancel to zero
    return low, high, sign * (ndtr(sign * high) - ndtr(sign * low))


def _derivatives(
    columns: np.ndarray,
    firsts: np.ndarray,
    weights: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
    chance: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The score and minus the Hessian. A row touches only the cuts below and above it."""

    def by_category(values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, firsts, axis=-1)

    below, above = density(low) / chance, density(high) / chance
    lower, upper = weights * below * (below - low), weights * above * (above + high)
    both = -weights * below * above
    score = np.append(
        columns @ (weights * (below - above)),
        by_category(weights * above)[:-1] - by_category(weights * below)[1:],
    )
    with_upper, with_lower = columns * (upper + both), columns * (lower + both)
    across = -by_category(with_upper)[:, :-1] - by_category(with_lower)[:, 1:]
    beside = np.diag(by_category(both)[1:-1], 1)
    among_cuts = np.diag(by_category(upper)[:-1] + by_category(lower)[1:]) + beside + beside.T
    own = (with_upper + with_lower) @ columns.T
    return score, np.block([[own, across], [across.T, among_cuts]])
