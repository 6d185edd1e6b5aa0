"""How fast the largest eigenvalue of a correlation matrix grows with the number of series."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

_SIZES = 14
_CHECKS = (3, 5, 8, 12, 18, 27, 40, 60)


def divergence(z: np.ndarray, subsets: int, rng: np.random.Generator) -> float:
    """ε of ln(λₙ / n) = c − ε ln n, over n = 2 … N, for centred rows of unit length.

    The mean of ln λₙ over random subsets is smooth in ln n. So it is computed at 14 sizes, and
    interpolated at the others.
    """
    total, periods = z.shape
    every = np.arange(2, total + 1)
    sizes = every if len(every) <= _SIZES else np.unique(np.geomspace(2, total, _SIZES).round())
    places = rng.permuted(np.tile(np.arange(total), (len(sizes) * subsets, 1)), axis=1)
    members = places < np.repeat(sizes, subsets)[:, np.newaxis]
    if total > 2 * periods:
        largest = largest_eigenvalues(lambda v: v @ z @ z.T, members, rng)
    else:
        correlations = z @ z.T
        largest = largest_eigenvalues(lambda v: v @ correlations, members, rng)
    shares = np.log(largest).reshape(len(sizes), subsets).mean(axis=1) - np.log(sizes)
    x = np.log(every) - np.log(every).mean()
    return float(-x @ np.interp(np.log(every), np.log(sizes), shares) / (x @ x))


def largest_eigenvalues(
    times: Callable[[np.ndarray], np.ndarray], members: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """The largest eigenvalue of the submatrix that each row of `members` marks.

    `times` multiplies rows by the whole matrix. Lanczos's recursion runs on all submatrices at
    once, so a step costs one matrix product.
    """
    vector = members * rng.uniform(0.1, 1, members.shape)
    vector /= np.linalg.norm(vector, axis=1, keepdims=True)
    behind = np.zeros(members.shape)
    largest: np.ndarray = np.zeros(len(members))
    diagonal, beside = list[np.ndarray](), list[np.ndarray]()
    for step in range(1, _CHECKS[-1] + 1):
        ahead = times(vector) * members - behind
        diagonal.append(np.vecdot(ahead, vector))
        if step in _CHECKS:
            small, places = np.zeros((len(members), step, step)), np.arange(step)
            small[:, places, places] = np.transpose(diagonal)
            small[:, places[1:], places[:-1]] = np.transpose(beside)
            before, largest = largest, np.linalg.eigvalsh(small)[:, -1]
            if np.mean(1 - before / largest) < 1e-3:
                break
        ahead -= diagonal[-1][:, np.newaxis] * vector
        length = np.sqrt(np.vecdot(ahead, ahead))
        beside.append(length)
        behind = length[:, np.newaxis] * vector
        vector = ahead / np.where(length > 1e-7, length, np.inf)[:, np.newaxis]
    return largest
