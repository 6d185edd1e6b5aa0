"""A binomial or Poisson regression with a normal random intercept, by Laplace's approximation."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from spatemp_lab import progress
from spatemp_lab.numerics.glm import Response, regress

_SMALLEST = np.log(1e-4)  # of the intercepts' standard deviation


@dataclass(frozen=True)
class Mixed:
    """β and the intercepts' standard deviation, their covariance, and each group's intercept."""

    values: np.ndarray
    cov: np.ndarray
    intercepts: np.ndarray
    loglik: float
    converged: bool
    vanished: bool


class _Laplace:
    """The likelihood in β and ln σ. Arrays are periods × groups, with the columns of x last."""

    def __init__(self, response: Response, x: np.ndarray) -> None:
        self.response, self.x, self.modes = response, x, np.zeros(x.shape[1])

    def __call__(self, theta: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        """The value, its gradient, and a positive definite stand-in for minus its Hessian."""
        response, x, precision = self.response, self.x, np.exp(-2 * theta[-1])
        eta, u = x @ theta[:-1], self.modes
        for _ in range(200):
            mean, variance, bend = response.moments(eta + u)
            curvature = variance.sum(axis=0) + precision
            step = ((response.y - mean).sum(axis=0) - precision * u) / curvature
            if np.abs(step).max() < 1e-11:
                break
            u = u + step.clip(-1, 1) * (1 if np.abs(step).max() < 1 else 0.7)
        self.modes = u
        value = (
            response.kernel(eta + u).sum()
            - (precision * u**2 + np.log(curvature / precision)).sum() / 2
        )
        pulled = np.einsum("tg,tgk->gk", variance, x) / curvature[:, np.newaxis]  # minus du/dβ
        tilt, known = bend.sum(axis=0) / curvature / 2, 1 - precision / curvature
        in_beta = (
            np.einsum("tg,tgk->k", response.y - mean - bend / curvature / 2, x) + tilt @ pulled
        )
        in_sigma = (precision * u**2 - known - 2 * tilt * precision * u / curvature).sum()
        within = (x - pulled).reshape(-1, x.shape[2])
        information = np.diag(np.append(np.zeros(x.shape[2]), 2 * known @ known + 1e-6))
        information[:-1, :-1] = within.T * variance.ravel() @ within + precision * pulled.T @ pulled
        return float(value), np.append(in_beta, in_sigma), information


def random_intercept(response: Response, x: np.ndarray) -> Mixed:
    """Maximise by scoring. `response` holds periods × groups, and x has its columns last."""
    flat = Response(response.family, response.y.ravel(), response.size.ravel())
    theta = np.append(regress(flat, x.reshape(-1, x.shape[2])).coef, np.log(0.3))
    likelihood, converged = _Laplace(response, x), False
    value, gradient, information = likelihood(theta)
    for _ in range(300):
        progress.report("Fitting the random intercepts", 0.85)
        step = np.linalg.solve(information, gradient)
        step[-1] = max(np.clip(step[-1], -1, 1), _SMALLEST - theta[-1])
        if converged := bool(step @ gradient < 1e-11):
            break
        for _ in range(30):
            trial = likelihood(theta + step)
            if trial[0] > value - 1e-13 * abs(value):
                break
            step /= 2
        theta, (value, gradient, information) = theta + step, trial
    vanished, intercepts = bool(theta[-1] < _SMALLEST + 1), likelihood.modes
    if not vanished:
        shifts = np.diag(0.01 * np.sqrt(np.diag(np.linalg.inv(information))))
        slopes = [likelihood(theta - h)[1] - likelihood(theta + h)[1] for h in shifts]
        information = np.array(slopes) / (2 * np.diag(shifts))[:, np.newaxis]
    sigma = np.exp(theta[-1])
    to_sigma = np.append(np.ones(len(theta) - 1), np.nan if vanished else sigma)
    cov = np.linalg.inv((information + information.T) / 2) * np.outer(to_sigma, to_sigma)
    values = np.append(theta[:-1], 0 if vanished else sigma)
    return Mixed(values, cov, intercepts, value + flat.constant(), converged, vanished)
