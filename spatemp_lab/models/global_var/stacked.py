"""All regions' equations as one system, and its roots."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from spatemp_lab.models.global_var.estimation import Estimate

_MOST_DENSE = 300  # rows up to which all roots cost less than a search for the largest
_MOST_SEARCHED = 1000  # rows up to which a search among roots that crowd is worth its time


@dataclass(frozen=True, eq=False)
class Stacked:
    """R ΔYₜ = H Yₜ₋₁ + Σₗ Gₗ ΔYₜ₋ₗ + μₜ + εₜ, or in levels Yₜ = Σₗ φₗ Yₜ₋ₗ + R⁻¹(μₜ + εₜ).

    The matrices are sparse, and their rows and columns follow `index`, of variable and region.
    With one lag, φ₁ = I + R⁻¹(H + G₁) and φ₂ = −R⁻¹G₁.
    """

    index: pd.MultiIndex
    R: sparse.csr_array
    H: sparse.csr_array
    G: tuple[sparse.csr_array, ...]
    phi: tuple[sparse.csr_array, ...]

    @classmethod
    def of(cls, estimate: Estimate) -> Stacked:
        """Put every term in its place."""
        panel, equations = estimate.window.panel, estimate.equations
        index = pd.MultiIndex.from_product(
            [panel.variables, panel.regions], names=["variable", "region"]
        )
        size, regions = len(index), np.arange(len(panel.regions))
        one, zero = sparse.eye_array(size, format="csr"), sparse.csr_array((size, size))
        levels, changes = ([zero] * (equations.memory + 1) for _ in range(2))
        for term, slopes in zip(equations.terms, estimate.slopes[..., 0], strict=False):
            links = panel.matrices[term.variable]
            if term.source != "neighbours":
                sources = regions if term.source == "own" else np.full(len(regions), panel.dominant)
                links = sparse.csr_array((np.ones(len(regions)), (regions, sources)), links.shape)
            column = sparse.csr_array(
                np.eye(len(panel.variables))[[term.variable]].repeat(len(slopes), 0)
            )
            block = sparse.diags_array(slopes.ravel()) @ sparse.kron(column, links, "csr")
            target = changes if term.change else levels
            target[term.lag] = target[term.lag] + block
        at_once = levels[0] + changes[0]
        if equations.changes:
            h, g = levels[1], changes[1:-1]
        else:
            h = sum(levels[1:], at_once - one)
            g = [-sum(levels[lag + 1 :], zero) for lag in range(1, equations.memory)]
        # Nothing acts on the dominant region at once, so R⁻¹ = (I − C)⁻¹ = I + C.
        padded = [-(one - at_once + h), *g, zero]
        phi = [(one + at_once) @ (padded[i + 1] - padded[i]) for i in range(len(g) + 1)]
        return cls(index, one - at_once, h, tuple(g), tuple(phi))

    def companion(self, of_changes: bool) -> sparse.csr_array:
        """The system with one lag; that `of_changes` lacks the unit roots of differencing."""
        size = len(self.index)
        inverse = 2 * sparse.eye_array(size) - self.R
        blocks = [inverse @ g for g in self.G] if of_changes else list(self.phi)
        if not blocks:
            return sparse.csr_array((size, size))
        carried = sparse.eye_array(size * (len(blocks) - 1), size * len(blocks))
        return sparse.vstack([sparse.hstack(blocks), carried], format="csr")


def is_stable(estimate: Estimate) -> bool:
    """Whether disturbances die out. In differences they must do so by 1% a period, which leaves
    room for the error of `growth_rate`."""
    of_changes = estimate.window.model.form == "differences"
    limit, stacked = (0.99 if of_changes else 1.0), Stacked.of(estimate)
    companion = stacked.companion(of_changes)
    # No row of the equations sums to one, so no root can reach it.
    if abs(companion[: len(stacked.index)]).sum(axis=1).max() < limit:
        return True
    return growth_rate(companion, 400)[0] < limit


def growth_rate(companion: sparse.csr_array, steps: int) -> tuple[float, np.ndarray]:
    """The factor by which a disturbance grows in the second half of so many steps, and its last
    shape. It tends to the largest root's modulus, however closely the roots crowd."""
    vector, logs = np.random.default_rng(0).normal(size=companion.shape[0]), []
    for _ in range(steps):
        vector = companion @ vector
        if not (length := np.linalg.norm(vector)):
            return 0.0, vector
        vector /= length
        logs.append(np.log(length))
    return float(np.exp(np.mean(logs[steps // 2 :]))), vector


def largest_modulus(estimate: Estimate) -> tuple[float, np.ndarray]:
    """The largest root's modulus, and its vector. Long lags in a large system make the roots crowd
    on a circle, and the modulus then comes from `growth_rate`, to about three digits."""
    companion = Stacked.of(estimate).companion(estimate.window.model.form == "differences")
    if companion.shape[0] > _MOST_SEARCHED and len(estimate.lags) < max(estimate.lags, default=0):
        return growth_rate(companion, 2000)
    roots, vector = largest_roots(companion, 1)
    return float(abs(roots[0])), vector


def largest_roots(companion: sparse.csr_array, most: int) -> tuple[np.ndarray, np.ndarray]:
    """Eigenvalues by falling modulus, and the first one's vector."""
    from scipy.sparse.linalg import ArpackError, eigs

    size, found = companion.shape[0], None
    if not companion.nnz:
        return np.zeros(min(most, size), complex), np.zeros(size)
    if size > max(_MOST_DENSE, 10 * most):
        start = np.random.default_rng(0).normal(size=size)
        for room in (60, 200):  # roots that crowd together need a larger basis
            try:
                found = eigs(
                    companion, most + 5, v0=start, ncv=2 * most + room, tol=1e-9, maxiter=300
                )
                break
            except ArpackError:
                continue
    values, vectors = found or np.linalg.eig(companion.toarray())
    order = np.lexsort((-values.imag, -np.abs(values).round(9)))[:most]
    return values[order].astype(complex), vectors[:, order[0]]
