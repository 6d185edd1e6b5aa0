"""ln|I − ρW| of weights too large for their eigenvalues: a seeded sketch, corrected exactly."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np
from scipy import sparse

from spatemp_lab import progress
from spatemp_lab.numerics.spectrum import Spectrum

_STEPS = 24


class Jacobian(Protocol):
    """ln|I − ρW| within `bounds`, and the traces of G = W(I − ρW)⁻¹ and G² that go with it."""

    @property
    def bounds(self) -> tuple[float, float]: ...

    @property
    def window(self) -> tuple[float, float]:
        """The part of the bounds in which a search may trust it."""

    def logdet(self, rho: Any) -> Any: ...

    def trace(self, rho: Any, power: int = 1) -> Any: ...


@dataclass(frozen=True)
class Logit:
    """The scale that stretches the interval of ρ over the whole line.

    On it the poles of (I − ρW)⁻¹ keep their distance from the axis however close ρ comes to a
    bound, so polynomials interpolate well.
    """

    lower: float
    upper: float

    def of(self, rho: Any) -> Any:
        """The logit u of ρ."""
        return np.log((rho - self.lower) / (self.upper - rho))

    def rho(self, logit: Any) -> Any:
        """The ρ of a logit."""
        return self.lower + (self.upper - self.lower) / (1 + np.exp(-logit))

    def derivatives(self, rho: Any) -> tuple[Any, Any]:
        """The first and second of u with respect to ρ."""
        below, above = 1 / (rho - self.lower), 1 / (self.upper - rho)
        return below + above, above**2 - below**2


@dataclass(frozen=True)
class Sketch:
    """A few stand-in eigenvalues per random probe z, whose shares make Σ share·f(node) ≈ z'f(W)z.

    `gaps` holds each probe's error in tr W and tr W², which are known, and is taken out.
    """

    nodes: np.ndarray
    shares: np.ndarray
    gaps: np.ndarray
    bounds: tuple[float, float] = (-np.inf, np.inf)

    @property
    def window(self) -> tuple[float, float]:
        """All but the last stretch before each bound, where single eigenvalues decide."""
        return 0.999 * self.bounds[0], 0.999 * self.bounds[1]

    def within(self, bounds: tuple[float, float]) -> Sketch:
        """The sketch with no pole between these bounds."""
        inside = self.nodes.real.clip(1 / bounds[0], 1 / bounds[1])
        return replace(self, nodes=self.nodes - self.nodes.real + inside, bounds=bounds)

    def logdet(self, rho: Any) -> Any:
        """The estimate of ln|I − ρW|."""
        first, second = self.gaps.mean(axis=0)
        terms = self.shares * np.log(1 - np.multiply.outer(rho, self.nodes))
        return terms.sum(axis=-1).real.mean(axis=-1) + rho * first + rho**2 * second / 2

    def trace(self, rho: Any, power: int = 1) -> Any:
        """The estimate of tr G or tr G²."""
        return self._traces(rho, power).mean(axis=-1)

    def trace_error(self, rho: float) -> float:
        """The standard error of `trace`."""
        return float(self._traces(rho, 1).std(ddof=1) / np.sqrt(len(self.nodes)))

    def _traces(self, rho: Any, power: int) -> np.ndarray:
        first, second = self.gaps.T
        of_g = self.nodes / (1 - np.multiply.outer(rho, self.nodes))
        known = first + np.multiply.outer(rho, second) if power == 1 else second
        return (self.shares * of_g**power).sum(axis=-1).real - known


def sketch(matrix: sparse.csr_array, probes: int, row_sum: float | None, square: float) -> Sketch:
    """Stochastic Arnoldi quadrature. Unlike a power series it holds for negative ρ beyond −1.

    A common `row_sum` is the largest eigenvalue, and is taken as known: the probes then see W
    with that eigenvalue moved to zero. `square` is tr W².
    """
    size, rng = matrix.shape[0], np.random.default_rng(0)
    nodes, shares = [], []
    vectors = np.empty((_STEPS + 1, size))
    for _ in range(probes):
        progress.report("Sketching the eigenvalues of the weights", 0.2)
        vectors[0] = rng.choice([-1.0, 1.0], size) / np.sqrt(size)
        small = np.zeros((_STEPS + 1, _STEPS))
        for step in range(_STEPS):
            image, earlier = matrix @ vectors[step], vectors[: step + 1]
            image -= (row_sum or 0) * vectors[step].mean()
            small[: step + 1, step] = earlier @ image
            image -= small[: step + 1, step] @ earlier
            length = np.linalg.norm(image)
            if length < 1e-7 * np.abs(small).max():  # few distinct eigenvalues, all found
                break
            small[step + 1, step], vectors[step + 1] = length, image / length
        for kept in range(step + 1, 0, -1):  # long one-way chains make the later steps unstable
            values, directions = np.linalg.eig(small[:kept, :kept])
            share = directions[0] * np.linalg.pinv(directions)[:, 0]
            if np.abs(share).sum() < 100:
                break
        nodes.append(np.pad([*values, row_sum or 0], (0, _STEPS - len(values))))
        shares.append(np.pad([*size * share, 1], (0, _STEPS - len(values))))
    at, weight = np.array(nodes), np.array(shares)
    moments = np.column_stack([(weight * at**k).sum(axis=1).real for k in (1, 2)])
    return Sketch(at, weight, moments - [matrix.trace(), square])


class Corrected:
    """A sketch plus a spline through its errors at some logits, where `exact` is known."""

    def __init__(self, rough: Sketch, logits: np.ndarray, exact: np.ndarray) -> None:
        from scipy.interpolate import make_interp_spline

        self.bounds, self._rough, self._scale = rough.bounds, rough, Logit(*rough.bounds)
        errors = exact - rough.logdet(self._scale.rho(logits))
        # Up to six points give one polynomial. SciPy 1.14 finds no knots for an even degree.
        knots = np.repeat(logits[[0, -1]], len(logits)) if len(logits) <= 6 else None
        self._spline = make_interp_spline(logits, errors, k=min(5, len(logits) - 1), t=knots)
        self._logits = logits
        self.window = self._scale.rho(logits[0] - 1.5), self._scale.rho(logits[-1] + 1.5)
        self._reach = logits[0] - 0.5, logits[-1] + 0.5  # beyond it the spline goes on straight

    def holds(self, rho: float) -> bool:
        """Whether ρ lies well among the exact points."""
        first, last = self._logits[[0, -1]]
        margin = (last - first) / 8
        return self.bounds[0] < rho and first + margin <= self._scale.of(rho) <= last - margin

    def logdet(self, rho: Any) -> Any:
        """ln|I − ρW|."""
        logit = self._scale.of(rho)
        held = np.clip(logit, *self._reach)
        return self._rough.logdet(rho) + self._spline(held) + self._spline(held, 1) * (logit - held)

    def trace(self, rho: Any, power: int = 1) -> Any:
        """tr G or tr G²."""
        logit, (first, second) = self._scale.of(rho), self._scale.derivatives(rho)
        held = np.clip(logit, *self._reach)
        slope, bend = self._spline(held, 1), self._spline(held, 2) * (held == logit)
        change = slope * first if power == 1 else bend * first**2 + slope * second
        return self._rough.trace(rho, power) - change


@dataclass(frozen=True)
class Reduced:
    """The Jacobian of data from which some directions were taken out, once in so many `periods`.

    `removed` holds the eigenvalues of W within their span. It is exact if W keeps them there.
    """

    whole: Jacobian
    removed: Spectrum
    periods: int = 1

    @property
    def bounds(self) -> tuple[float, float]:
        """Those of W itself."""
        return self.whole.bounds

    @property
    def window(self) -> tuple[float, float]:
        """That of W itself."""
        return self.whole.window

    def logdet(self, rho: Any) -> Any:
        """ln|I − ρW| without the share of those eigenvalues."""
        return self.whole.logdet(rho) - self.removed.logdet(rho) / self.periods

    def trace(self, rho: Any, power: int = 1) -> Any:
        """tr G or tr G² without it."""
        return self.whole.trace(rho, power) - self.removed.trace(rho, power) / self.periods


def without_level(whole: Jacobian, row_sum: float) -> Reduced:
    """The Jacobian once each period's mean is taken out, for W with one common row sum."""
    return Reduced(whole, Spectrum(np.array([row_sum]), whole.bounds))
