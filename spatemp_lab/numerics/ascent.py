"""Newton's method for a smooth function of a few parameters, by central differences."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations

import numpy as np

STEP = 2e-4  # for parameters on a scale of about one, such as logits
_MOST_STEPS = 60


@dataclass(frozen=True)
class Summit:
    """Where an ascent ended, the function's value there, and whether it had stopped rising."""

    point: np.ndarray
    value: float
    converged: bool


def derivatives(
    function: Callable[[np.ndarray], float], point: np.ndarray, step: float = STEP
) -> tuple[np.ndarray, np.ndarray]:
    """The gradient and the Hessian."""
    moves, value = step * np.eye(len(point)), function(point)
    above = np.array([function(point + move) for move in moves])
    below = np.array([function(point - move) for move in moves])
    bends = above + below - 2 * value
    hessian = np.diag(bends)
    for i, j in combinations(range(len(point)), 2):
        both = function(point + moves[i] + moves[j]) + function(point - moves[i] - moves[j])
        hessian[i, j] = hessian[j, i] = (both - 2 * value - bends[i] - bends[j]) / 2
    return (above - below) / (2 * step), hessian / step**2


def ascend(
    function: Callable[[np.ndarray], float], start: np.ndarray, limit: float = 14.0
) -> Summit:
    """Climb to a local maximum, with each parameter between −`limit` and `limit`."""
    point = np.asarray(start, dtype=float)
    value = function(point)
    for _ in range(_MOST_STEPS if len(point) else 0):
        gradient, hessian = derivatives(function, point)
        bends, directions = np.linalg.eigh(hessian)
        # Taking each curvature as negative leads uphill also where the function is not concave.
        move = directions @ (directions.T @ gradient / np.abs(bends).clip(1e-8))
        move /= max(np.abs(move).max(), 1)
        if np.abs(move).max() < 1e-4:  # the error left is this step's square
            point = (point + move).clip(-limit, limit)
            return Summit(point, function(point), True)
        while (tried := function(moved := (point + move).clip(-limit, limit))) <= value:
            move /= 4
            if np.abs(move).max() < 1e-5:
                return Summit(point, value, True)
        point, value = moved, tried
    return Summit(point, value, not len(point))
