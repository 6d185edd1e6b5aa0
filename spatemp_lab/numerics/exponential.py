"""The exact discrete form of a linear stochastic differential equation."""

from __future__ import annotations

from dataclasses import dataclass
from math import factorial

import numpy as np

_REACH = 0.35  # the series' remainder is then about 1e-15
_WEIGHTS = np.array([1 / factorial(k) for k in range(12)]).reshape(3, 4)


@dataclass(frozen=True)
class Discretised:
    """exp(Ah), ∫exp(As) ds and ∫exp(As) Q exp(A's) ds, each as intervals × systems × n × n."""

    transition: np.ndarray
    integral: np.ndarray
    noise: np.ndarray


def discretise(drift: np.ndarray, diffusion: np.ndarray, intervals: np.ndarray) -> Discretised:
    """Van Loan's block exponential over a short step, doubled up to each interval.

    The stacked systems share the step, so their drifts should be of like size. Imaginary parts
    pass through, for complex-step derivatives. The drift may be singular.

    >>> found = discretise(np.array([[[-1.0]]]), np.array([[[2.0]]]), np.array([np.log(2)]))
    >>> [round(part.item(), 12) for part in vars(found).values()]
    [0.5, 0.5, 0.75]
    """
    n, doublings = drift.shape[-1], _doublings(drift, intervals)
    first, second, third = (slice(k * n, (k + 1) * n) for k in range(3))
    block = np.zeros((len(drift), 3 * n, 3 * n), np.result_type(drift, diffusion))
    block[:, first, first], block[:, first, second] = -drift, diffusion
    block[:, second, second], block[:, second, third] = drift.mT, np.eye(n)
    scaled = np.multiply.outer(intervals / 2**doublings, block)
    series = _series(scaled)[..., n:]
    transition, integral = series[..., second, first].mT, series[..., second, second].mT
    noise = transition @ series[..., first, first]
    for _ in range(doublings):
        noise = noise + transition @ noise @ transition.mT
        integral = integral + transition @ integral
        transition = transition @ transition
    return Discretised(transition, integral, noise)


def transitions(drift: np.ndarray, intervals: np.ndarray) -> np.ndarray:
    """The `transition` of `discretise` alone, for a small share of its work."""
    doublings = _doublings(drift, intervals)
    transition = _series(np.multiply.outer(intervals / 2**doublings, drift))
    for _ in range(doublings):
        transition = transition @ transition
    return transition


def _doublings(drift: np.ndarray, intervals: np.ndarray) -> int:
    # Unlike a norm, this bound on the series' terms does not depend on the states' units.
    size = np.abs(np.linalg.eigvals(np.abs(drift.real).max(axis=0))).max() * intervals.max()
    return int(np.ceil(np.log2(max(size / _REACH, 1))))


def _series(x: np.ndarray) -> np.ndarray:
    """The exponential's series up to x¹², as a polynomial in x⁴, which takes five products."""
    square = x @ x
    fourth = square @ square
    powers = np.array([np.broadcast_to(np.eye(x.shape[-1]), x.shape), x, square, square @ x])
    low, middle, high = (_WEIGHTS @ powers.reshape(4, -1)).reshape(3, *x.shape)
    return low + fourth @ (middle + fourth @ (high + fourth * (1 / factorial(12))))
