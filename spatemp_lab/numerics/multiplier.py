"""The spatial multiplier S = (I − ρW)⁻¹ of one W, with all that is costly to find out about it."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal, TypeVar

import numpy as np
from scipy import sparse

from spatemp_lab import progress
from spatemp_lab.errors import InputError
from spatemp_lab.numerics import spectrum
from spatemp_lab.numerics.jacobian import Corrected, Jacobian, Logit, Sketch, sketch

if TYPE_CHECKING:
    from spatemp_lab.numerics.factor import Factor

Solver = Callable[[np.ndarray, bool], np.ndarray]
Kept = TypeVar("Kept")

# Eigenvalues are used up to the first size, and for dense weights up to the second.
FEW_REGIONS, _DENSE_REGIONS = 1000, 6000
_DENSE_SHARE = 0.05
# Exact log-determinants lie on a lattice of logits, so that refits share them and no result
# depends on what was fitted before.
_LATTICE = 0.1


class Multiplier:
    """Products with W and S, the bounds of ρ, and the Jacobian ln|I − ρW|."""

    def __init__(self, matrix: sparse.csr_array) -> None:
        self.matrix, self.size = matrix, matrix.shape[0]
        self._is_dense = self.size <= _DENSE_REGIONS and matrix.nnz > _DENSE_SHARE * self.size**2
        self._cache: dict[Any, Any] = {}
        self._solvers: dict[float, Solver] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_solvers": {}}

    def kept(self, key: Any, make: Callable[[], Kept]) -> Kept:
        """What `make` gives, computed once for each key."""
        # Not a cached_property: in Python 3.11 its lock would make all weights wait for one.
        if key not in self._cache:
            self._cache[key] = make()
        return self._cache[key]

    @property
    def route(self) -> Literal["eigenvalues", "factors", "iterations"]:
        """How the Jacobian is found. Factors of a network with long links would fill the memory."""
        if self.size <= FEW_REGIONS or self._is_dense:
            return "eigenvalues"
        widest = self.kept("front", lambda: _widest_front(self.matrix))
        return "factors" if widest <= max(1500, 10 * np.sqrt(self.size)) else "iterations"

    @property
    def has_exact_traces(self) -> bool:
        """Whether the weights are small enough for products with the whole identity."""
        return self.route == "eigenvalues" and self.size <= 2 * FEW_REGIONS

    @property
    def row_sum(self) -> float | None:
        """The sum of a row of W, if all rows share it."""
        sums = self._sums
        return self.kept("sum", lambda: float(sums[0]) if np.ptp(sums) < 1e-12 * sums[0] else None)

    @property
    def largest_row(self) -> float:
        """The largest sum of a row of W, which no eigenvalue exceeds."""
        return self.kept("largest", lambda: float(self._sums.max()))

    @property
    def _sums(self) -> np.ndarray:
        return self.kept("sums", lambda: self.matrix.sum(axis=1))

    @property
    def _cycles(self) -> sparse.csr_array:
        return self.kept("cycles", lambda: spectrum.cycles(self.matrix))

    @property
    def _has_spectrum(self) -> bool:
        return self.route == "eigenvalues" or self._cycles.shape[0] <= FEW_REGIONS

    @property
    def spectrum(self) -> spectrum.Spectrum:
        """The eigenvalues, from the dense matrix. Some that are zero may be left out."""
        if "spectrum" not in self._cache:
            progress.report("Finding the eigenvalues of the weights", 0.2)
        return self.kept("spectrum", lambda: spectrum.spectrum(self._cycles, self.largest_row))

    @property
    def square_trace(self) -> float:
        """tr W²."""
        if self._is_dense:
            return float(self.spectrum.trace(0, 2))
        return self.kept("square", lambda: float(self.matrix.multiply(self.matrix.T).sum()))

    def quadrature(self) -> tuple[np.ndarray, np.ndarray]:
        """Nodes and shares for which Σ share·f(node) is tr f(W), or close to it, if f(0) = 0."""
        if self._has_spectrum:
            return self.spectrum.eigenvalues, np.ones(len(self.spectrum.eigenvalues))
        rough = self._sketch()
        return rough.nodes.ravel(), rough.shares.ravel() / len(rough.nodes)

    @property
    def bounds(self) -> tuple[float, float]:
        """The open interval in which ρ lies."""
        if self._has_spectrum:
            return self.spectrum.bounds
        upper = self.bounds_around(0)[1]
        lowest = self.kept("lowest", lambda: spectrum.smallest_eigenvalue(self._cycles, 1 / upper))
        return 1 / lowest, upper

    def bounds_around(self, rho: float) -> tuple[float, float]:
        """The bounds, or for large weights a narrower pair that is quicker found and holds ρ."""
        if self._has_spectrum:
            return self.bounds
        radius = self.largest_row if self.row_sum else None
        upper = 1 / (
            radius or self.kept("radius", lambda: spectrum.largest_eigenvalue(self._cycles))
        )
        return (-upper, upper) if rho > -0.7 * upper else self.bounds

    def times(self, values: np.ndarray, transposed: bool = False) -> np.ndarray:
        """W, or W', times a vector or matrix."""
        # A dense copy repays its memory only in products with many columns.
        many = self._is_dense and (self.size <= 2 * FEW_REGIONS or values.size > 16 * self.size)
        matrix = self.kept("dense", self.matrix.toarray) if many else self.matrix
        return (matrix.T if transposed else matrix) @ values

    def solve(self, rho: float, values: np.ndarray, transposed: bool = False) -> np.ndarray:
        """S, or S', times a vector or matrix."""
        if rho == 0:
            return np.array(values, dtype=float)
        solver = self._solvers.get(rho)
        if solver is None:
            # Two are kept, for a model with a lag and an error term; one if they are large.
            self._solvers = dict(list(self._solvers.items())[-1:] if self.size <= 300_000 else [])
            solver = self._solvers[rho] = self._solver(rho)
        return solver(values, transposed)

    def jacobian(self, near: float | None = None, span: np.ndarray | None = None) -> Jacobian:
        """The Jacobian: for large weights a sketch, made exact `near` one ρ or over a `span`."""
        if self._has_spectrum:
            return self.spectrum
        lowest = (near or 0) if span is None else span.min()
        rough = self._sketch().within(self.bounds_around(lowest))
        if near is None or self.route == "iterations":
            return rough
        scale = Logit(*rough.bounds)
        centre = round(scale.of(near) / _LATTICE)
        local = self._corrected(rough, centre + np.arange(-1, 2))
        bend = local.trace(near, 2)
        if abs(bend - rough.trace(near, 2)) < 0.02 * max(bend, self.matrix.data @ self.matrix.data):
            return local
        if span is None or np.ptp(scale.of(span)) < 6 * _LATTICE:
            return self._corrected(rough, centre + np.arange(-2, 3))
        # Over a wide span, whole logits suffice beside the points that are known already.
        low, high = scale.of(np.array([span.min(), span.max()])) / (10 * _LATTICE)
        wide = 10 * np.arange(int(np.floor(low)), int(np.ceil(high)) + 1)
        points = np.append(wide[np.abs(wide - centre) > 3], centre + np.arange(-2, 3))
        return self._corrected(rough, np.sort(points))

    def smooth_jacobian(self, rho: float) -> Jacobian:
        """The piece about ρ of a Jacobian that has no jumps, for a search over many parameters."""
        if self._has_spectrum:
            return self.spectrum
        if self.route == "iterations":
            return self._sketch().within(self.bounds)
        cell = int(Logit(*self.bounds).of(rho) // (3 * _LATTICE))
        return self._corrected(self._sketch().within(self.bounds), 3 * (cell + np.arange(-2, 4)))

    def is_settled(self, jacobian: Jacobian, rho: float) -> bool:
        """Whether one of our Jacobians is as exact at ρ as it can be."""
        if rho < 0.9 * jacobian.bounds[0] and jacobian.bounds != self.bounds:
            return False
        if isinstance(jacobian, Corrected):
            return jacobian.holds(rho)
        return self._has_spectrum or self.route == "iterations"

    def _sketch(self) -> Sketch:
        probes = 64 if self.route == "iterations" else int(np.clip(12_000 // self.size, 1, 8))
        row_sum = self.row_sum if self._cycles is self.matrix else None
        return self.kept("sketch", lambda: sketch(self._cycles, probes, row_sum, self.square_trace))

    def _corrected(self, rough: Sketch, points: np.ndarray) -> Corrected:
        logits = points * _LATTICE
        exact = [self._logdet(float(rho)) for rho in Logit(*rough.bounds).rho(logits)]
        return Corrected(rough, logits, np.array(exact))

    def _logdet(self, rho: float) -> float:
        return self.kept(("logdet", rho), lambda: self._factor(rho).logdet())

    def _factor(self, rho: float) -> Factor:
        """The factors of I − ρW."""
        from spatemp_lab.numerics.factor import Combinations

        progress.report("Factorising the weights", 0.4)
        systems = self.kept(
            "systems", lambda: Combinations([sparse.eye_array(self.size), self.matrix])
        )
        return systems.factor([1, -rho])

    def _solver(self, rho: float) -> Solver:
        from spatemp_lab.numerics.factor import DenseFactor

        if self._is_dense:
            system = self.matrix.toarray()
            system *= -rho
            system[np.diag_indices(self.size)] += 1
            # Beyond the spectral radius, a leading block can be singular although the whole is not.
            within = abs(rho) * self.largest_row < 1 or abs(rho) < self.bounds[1]
            return (DenseFactor(system) if within else DenseFactor(system, self.size)).solve
        if self.route == "iterations":
            return _iterative_solver(sparse.eye_array(self.size, format="csr") - rho * self.matrix)
        return self._factor(rho).solve


def _iterative_solver(system: sparse.csr_array) -> Solver:
    from scipy.sparse.linalg import gmres

    def solve(values: np.ndarray, transposed: bool) -> np.ndarray:
        columns = []
        for column in values.reshape(len(values), -1).T:
            progress.report("Solving with the weights", 0.6)
            solved, failed = gmres(
                system.T if transposed else system, column, rtol=1e-10, maxiter=500
            )
            if failed:
                raise InputError(
                    "The spatial parameter is too close to its bound for weights with so many "
                    "long links. Cut off the weak links, or look for an omitted trend."
                )
            columns.append(solved)
        return np.column_stack(columns).reshape(values.shape)

    return solve


def _widest_front(matrix: sparse.csr_array) -> int:
    """The most regions that lie the same number of links from one: about √N on a map."""
    from scipy.sparse.csgraph import connected_components, dijkstra

    labels = connected_components(matrix, connection="weak")[1]
    start = np.argmax(labels == np.bincount(labels).argmax())
    narrow = (part.astype(np.int32) for part in (matrix.indices, matrix.indptr))  # for SciPy 1.14
    graph = sparse.csr_array((matrix.data, *narrow), shape=matrix.shape)
    steps = dijkstra(graph, directed=False, indices=start, unweighted=True)
    return int(np.bincount(steps[np.isfinite(steps)].astype(int)).max())
