"""Gaussian, binomial and Poisson regressions with their canonical links."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

# Beyond this log-odds or log-mean a fit is running off to infinity.
_ENDLESS = 25


@dataclass(frozen=True)
class Response:
    """Outcomes of a `family`, with the `size` of each: its trials, its exposure, or one."""

    family: str
    y: np.ndarray
    size: np.ndarray

    @cached_property
    def is_count(self) -> bool:
        """Whether the outcomes are whole events, not shares or amounts."""
        whole = [self.y, *([self.size] if self.family == "binomial" else [])]
        return self.family != "gaussian" and all((values % 1 == 0).all() for values in whole)

    def dispersion(self, pearson: np.ndarray, df: int) -> float:
        """Pearson's estimate. That of counts is at least one, since an overfit lowers it, and
        that of a 0/1 outcome is one."""
        found = float(pearson @ pearson / df)
        if not self.is_count:
            return found
        return 1.0 if self.family == "binomial" and self.size.max() == 1 else max(found, 1.0)

    def rate(self, eta: np.ndarray) -> np.ndarray:
        """The mean per unit of size."""
        if self.family == "gaussian":
            return eta
        return special.expit(eta) if self.family == "binomial" else np.exp(eta.clip(max=300))

    def moments(self, eta: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The mean, and its first and second derivative in η. The first is the variance."""
        rate = self.rate(eta)
        mean = self.size * rate
        if self.family == "binomial":
            return mean, mean * (1 - rate), mean * (1 - rate) * (1 - 2 * rate)
        return (mean, mean, mean) if self.family == "poisson" else (mean, self.size, 0 * mean)

    def kernel(self, eta: np.ndarray) -> np.ndarray:
        """Each outcome's log-likelihood, without the terms that η does not change."""
        if self.family == "gaussian":
            return -((self.y - eta) ** 2) / 2
        partition = np.logaddexp(0, eta) if self.family == "binomial" else self.rate(eta)
        return self.y * eta - self.size * partition

    def constant(self) -> float:
        """Those terms, for counts."""
        y, size = self.y, self.size
        if self.family == "binomial":
            return float(-(special.betaln(y + 1, size - y + 1) + np.log(size + 1)).sum())
        return float((y * np.log(size) - special.gammaln(y + 1)).sum())

    def start(self) -> np.ndarray:
        """η of each outcome by itself, kept off the edges."""
        if self.family == "gaussian":
            return self.y
        if self.family == "binomial":
            return special.logit((self.y + 0.5) / (self.size + 1))
        return np.log((self.y + 0.1 * self.y.mean()) / self.size)


@dataclass(frozen=True)
class Regression:
    """A fit. `deviance` lacks a constant unless the family is Gaussian."""

    coef: np.ndarray
    eta: np.ndarray
    deviance: float
    pearson: np.ndarray
    finite: bool


def regress(
    response: Response,
    x: np.ndarray,
    start: np.ndarray | None = None,
    solver: Callable[[np.ndarray], np.ndarray] | None = None,
) -> Regression:
    """Newton's method with halved steps. The columns of x should be of like size.

    A `solver` for a matrix close to X'VX saves forming that, for as long as the steps shrink fast.
    """
    gaussian = response.family == "gaussian"
    coef = np.linalg.lstsq(x, response.start())[0] if start is None else start
    eta = x @ coef
    value, finite = response.kernel(eta).sum(), False
    longest = np.inf
    for _ in range(60):
        mean, variance, _ = response.moments(eta)
        score = x.T @ (response.y - mean)
        try:
            step = solver(score) if solver else np.linalg.solve(x.T * variance @ x, score)
        except np.linalg.LinAlgError:
            break
        moved = x @ step
        previous, longest = longest, np.abs(moved).max()
        # The last step is within the reach of the quadratic, and needs no check.
        finite = gaussian or longest < (1e-7 if solver else 1e-4)
        if longest > 0.4 * previous:
            solver = None
        for _ in range(30):
            new = response.kernel(eta + moved).sum()
            if finite or new >= value - 1e-12 * abs(value):
                break
            step, moved = step / 2, moved / 2
        coef, eta, value = coef + step, eta + moved, new
        if finite or np.abs(eta - np.median(eta) * (response.family == "poisson")).max() > _ENDLESS:
            break
    mean, variance, _ = response.moments(eta)
    return Regression(
        coef, eta, -2 * value, (response.y - mean) / np.sqrt(variance + 1e-300), finite
    )
