"""Newton's method for a smooth function of a few parameters, by central differences."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations

import numpy as np

STEP = 2e-4  # for parameters on a scale of about one, such as logits
_MOST_STEPS = 60
_LIMIT = 14.0  # of a parameter's size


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
    function: Callable[[np.ndarray], float], start: np.ndarray, last_step: float = 1e-4
) -> Summit:
    """Climb to a local maximum, until a step is below `last_step`. Its square is the error left."""
    point = np.asarray(start, dtype=float)
    value = function(point)
    for _ in range(_MOST_STEPS if len(point) else 0):
        gradient, hessian = derivatives(function, point)
        bends, directions = np.linalg.eigh(hessian)
        # Taking each curvature as negative leads uphill also where the function is not concave.
        move = directions @ (directions.T @ gradient / np.abs(bends).clip(1e-8))
        move /= max(np.abs(move).max(), 1)
        if np.abs(move).max() < last_step:
            point = (point + move).clip(-_LIMIT, _LIMIT)
            return Summit(point, function(point), True)
        while (tried := function(moved := (point + move).clip(-_LIMIT, _LIMIT))) <= value:
            move /= 4
            if np.abs(move).max() < 1e-5:
                return Summit(point, value, True)
        point, value = moved, tried
    return Summit(point, value, not len(point))
