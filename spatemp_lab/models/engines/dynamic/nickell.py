"""The bias that region effects leave in a dynamic panel (Nickell 1981), and its correction."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from spatemp_lab.errors import InputError, Remedy
from spatemp_lab.models.engines.dynamic.recursion import probes
from spatemp_lab.models.engines.linear.inputs import Problem
from spatemp_lab.models.engines.linear.instruments import Solution
from spatemp_lab.numerics.multiplier import Multiplier

_MOST_STEPS = 500


@dataclass(frozen=True, eq=False)
class NickellBias:
    """The bias of a within estimate by instrumental variables.

    A region's mean error holds earlier errors, on which later outcomes build. So the errors'
    products with the own and the neighbours' last outcomes have an expectation that is not zero.

    `regime` numbers each period's regime. `phi` and `eta` are the places of those coefficients in
    each regime, and `eta` is empty without a spatial lag. `instruments` is an orthonormal basis,
    and `past` turns those products, by regime, into coordinates in it.
    """

    problem: Problem
    w: Multiplier
    regime: np.ndarray
    phi: Sequence[int]
    eta: Sequence[int]
    instruments: np.ndarray
    past: np.ndarray

    def moments(self, solution: Solution) -> np.ndarray:
        """The errors' expected coordinates in the instruments, were this solution the truth."""
        return self.past @ self._products(solution)

    def effect_of(self, moments: np.ndarray, solution: Solution) -> np.ndarray:
        """The bias that such moments leave in the coefficients."""
        return solution.influence.T @ self.instruments @ moments

    def corrected(self, within: Solution) -> tuple[Solution, np.ndarray]:
        """The solution whose bias would give the `within` one, and its moments."""
        problem, response = self.problem, within.influence.T @ self.instruments
        y, moments = problem.effects.remove(problem.y), self.moments(within)
        step, last = 1.0, 0 * moments
        for _ in range(_MOST_STEPS):
            residuals = within.residuals + problem.x @ (response @ moments)
            if residuals @ residuals > 1e6 * (y @ y):  # it diverges
                break
            solution = Solution(within.coef - response @ moments, residuals, within.influence)
            change = self.moments(solution) - moments
            if change @ change < 1e-20 * (residuals @ residuals):
                return self._with_correction_error(solution, response @ self.past), moments
            if change @ last < -0.5 * (last @ last):  # it overshoots
                step /= 2
            moments, last = moments + step * change, change
        raise InputError(
            "The correction finds no φ and η whose bias would give these estimates. That happens "
            "when answers hardly return to their level, or the panel is short. Use more periods or "
            "changes of the answers, or fit without the correction.",
            [Remedy("Fit without the correction", "model", options={"corrected": False})],
        )

    def _with_correction_error(self, solution: Solution, response: np.ndarray) -> Solution:
        """Allow for the error of the correction, which is computed from the estimated φ and η."""
        size, step = len(solution.coef), 1e-6
        jacobian, products = np.eye(size), self._products(solution)
        for j in (*self.phi, *self.eta):
            coef = solution.coef + step * np.eye(size)[j]
            residuals = solution.residuals - step * self.problem.x[:, j]
            moved = Solution(coef, residuals, solution.influence)
            jacobian[:, j] += response @ (self._products(moved) - products) / step
        return replace(solution, influence=solution.influence @ np.linalg.inv(jacobian).T)

    def _products(self, solution: Solution) -> np.ndarray:
        """Unstable coefficients count as the nearest stable ones, which keeps these bounded."""
        at, w, phi = self.regime, self.w, solution.coef[list(self.phi)].clip(-1, 1)
        eta = solution.coef[list(self.eta)] if self.eta else np.zeros(len(phi))
        lower, upper = (0.999 * bound * (1 - np.abs(phi)) for bound in w.bounds_around(eta.min()))
        traces = nickell_traces(
            w, phi[at], eta.clip(lower, upper)[at], self.problem.effects.by_period
        )
        sigma2 = solution.residuals @ solution.residuals / self.problem.df_resid
        return -sigma2 / len(at) * np.concatenate([np.bincount(at, row) for row in traces])


def nickell_traces(w: Multiplier, phi: np.ndarray, eta: np.ndarray, centred: bool) -> np.ndarray:
    """tr U and tr WU as 2 × periods, where U is the response of the last outcomes to all earlier
    errors together. With `centred`, each period's mean is taken out."""
    traces = np.zeros((2, len(phi)))

    def probed(z: np.ndarray) -> np.ndarray:
        found, response = np.zeros_like(traces), np.zeros_like(z)
        for t in range(1, len(phi)):
            response = w.solve(float(eta[t - 1]), phi[t - 1] * response + z)
            found[:, t] = np.vdot(z, response), np.vdot(z, w.times(response))
        return found

    if w.route == "eigenvalues":
        omega = w.spectrum.eigenvalues
        omega = np.append(omega, np.zeros(w.size - len(omega)))
        mode = np.zeros_like(omega)
        for t in range(1, len(phi)):
            mode = (phi[t - 1] * mode + 1) / (1 - eta[t - 1] * omega)
            traces[:, t] = mode.sum().real, (omega @ mode).real
    else:
        traces, kept = probed(z := probes(w.size, 40_000)), 0.0
        noise = np.vdot(z, w.times(z))  # tr W is zero, so this error of the probes is known
        for t in range(1, len(phi)):
            kept = phi[t - 1] * kept + 1
            traces[1, t] -= kept * noise
    return traces - probed(np.full(w.size, w.size**-0.5)) if centred else traces
