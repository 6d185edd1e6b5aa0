"""Traces and diagonals that involve S = (I − ρW)⁻¹, without holding it: exact, or from probes."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np
from numpy.polynomial import chebyshev
from scipy import sparse

from spatemp_lab import progress
from spatemp_lab.numerics.jacobian import Logit
from spatemp_lab.numerics.multiplier import Multiplier
from spatemp_lab.numerics.selected_inverse import inverse_diagonal

_EXACT_DIAGONAL = 5000  # regions
_LEAST_ROUNDS = 4  # of probes, to tell their error
_MOST_PRODUCTS = 50_000_000  # for a product of sparse matrices


@dataclass(frozen=True)
class Operator:
    """A matrix A given by ``apply(values, transposed)``, with tr AA and perhaps tr AA₁, where A₁
    is the first of its list."""

    apply: Callable[[np.ndarray, bool], np.ndarray]
    square: float
    with_first: float | None = None

    def centred(self) -> Operator:
        """A between two subtractions of the mean. `square` must allow for that already."""

        def apply(values: np.ndarray, transposed: bool) -> np.ndarray:
            image = self.apply(values - values.mean(axis=0), transposed)
            return image - image.mean(axis=0)

        return Operator(apply, self.square)


def unit_blocks(size: int) -> Iterator[np.ndarray]:
    """The columns of the identity, some at a time."""
    for start in range(0, size, 500):
        progress.report("Computing exact traces", 0.6 + 0.2 * start / size)
        yield np.eye(size, min(500, size - start), -start)


def sign_blocks(size: int, width: int) -> Iterator[np.ndarray]:
    """Seeded random signs z, for which z'Az has the mean tr A (Hutchinson 1990)."""
    rng = np.random.default_rng(1)
    while True:
        yield rng.integers(0, 2, (size, width)) * 2.0 - 1


def pair_traces(
    operators: Sequence[Operator], size: int, exact: bool, rest: np.ndarray
) -> tuple[np.ndarray, float]:
    """K with Kᵢⱼ = tr AᵢAⱼ + tr Aᵢ'Aⱼ, and the relative error that it leaves in standard errors.

    The first rows and columns of K, plus `rest`, are an information matrix. Probes are added
    until the standard errors that follow from it are known to 0.2%.
    """
    count, squares = len(rest), np.array([operator.square for operator in operators])
    grams, skews = [], []

    def combined(gram: np.ndarray, skew: np.ndarray) -> np.ndarray:
        # tr A'A = tr AA + ½‖A − A'‖², of which only the small second part needs probes.
        scale = np.sqrt((2 * squares + np.diag(skew)).clip(0) / np.diag(gram))
        gram = gram * np.outer(scale, scale)
        for j, operator in enumerate(operators):
            if operator.with_first is not None:
                gram[0, j] = gram[j, 0] = 2 * operator.with_first + skew[0, j]
        return gram

    if exact:
        whole = [np.hstack([a.apply(z, False) for z in unit_blocks(size)]) for a in operators]
        both = np.array([(matrix + matrix.T).ravel() for matrix in whole])
        return both @ both.T / 2, 0.0
    for there, back in islice(_probed(operators, size), 256):
        both, skew = there + back, there - back
        grams.append(both @ both.T / 8)
        skews.append(skew @ skew.T / 8)
        if len(grams) >= _LEAST_ROUNDS:
            estimates = np.array([combined(*pair) for pair in zip(grams, skews, strict=True)])
            inverse = np.linalg.pinv(estimates.mean(axis=0)[:count, :count] + rest)
            moves = np.einsum("ij,bjk,ki->bi", inverse, estimates[:, :count, :count], inverse)
            spread = moves.std(axis=0, ddof=1) / np.abs(np.diag(inverse))
            error = float(spread.max() / np.sqrt(len(grams)) / 2)
            if error < 0.002:
                break
    return combined(np.mean(grams, axis=0), np.mean(skews, axis=0)), error


def _probed(operators: Sequence[Operator], size: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Az and A'z for four probes z at a time, with a row for each operator."""
    # A product with dense weights takes as long for one round as for several.
    blocks, together = sign_blocks(size, 4), _LEAST_ROUNDS if size <= 10_000 else 1
    while True:
        progress.report("Computing standard errors", 0.6)
        probes = np.hstack(list(islice(blocks, together)))
        there, back = (
            np.split(np.array([a.apply(probes, transposed) for a in operators]), together, axis=2)
            for transposed in (False, True)
        )
        for images, transposed in zip(there, back, strict=True):
            yield images.reshape(len(operators), -1), transposed.reshape(len(operators), -1)


def exact_diagonal(times: Callable[[np.ndarray], np.ndarray], size: int) -> np.ndarray:
    """The diagonal of a matrix that is known by its products."""
    return np.concatenate([(z * times(z)).sum(axis=0) for z in unit_blocks(size)])


def diagonal(
    w: Multiplier, rho: float, source: sparse.csr_array, probes: int = 128
) -> tuple[np.ndarray, float]:
    """The diagonal of S·source, and the typical standard error of an entry: zero if exact."""
    if w.size <= _EXACT_DIAGONAL and w.route != "iterations":
        if w.route == "factors" and abs(rho) < w.bounds_around(0)[1]:
            system = sparse.eye_array(w.size, format="csr") - rho * w.matrix
            if (found := inverse_diagonal(system, source)) is not None:
                return found, 0.0
        return exact_diagonal(
            lambda z: w.solve(rho, (source @ sparse.csr_array(z)).toarray()), w.size
        ), 0.0
    return _probed_diagonal(w, rho, source, probes)


def mean_diagonal(w: Multiplier, rho: float, source: sparse.csr_array) -> tuple[float, float]:
    """The mean of that diagonal, and its standard error."""
    if w.has_exact_traces:
        return float(diagonal(w, rho, source)[0].mean()), 0.0
    values, error = _probed_diagonal(w, rho, source, 32)
    return float(values.mean()), error * np.sqrt(2 / w.size)


def _probed_diagonal(
    w: Multiplier, rho: float, source: sparse.csr_array, probes: int
) -> tuple[np.ndarray, float]:
    """The first terms of Σ ρᵏWᵏ·source exactly, and the rest from probes."""
    terms = _first_diagonals(w.matrix, source)
    total, squares = np.zeros(w.size), np.zeros(w.size)
    for signs in islice(sign_blocks(w.size, 16), probes // 16):
        progress.report("Computing impacts", 0.8)
        rest = w.solve(rho, source @ signs)
        for _ in terms:
            rest = rho * w.times(rest)
        total += (signs * rest).sum(axis=1) / probes
        squares += (rest**2).sum(axis=1) / probes
    known = sum(rho**k * term for k, term in enumerate(terms))
    return known + total, float(np.sqrt((squares - total**2).clip(0).mean() / (probes - 1)))


def _first_diagonals(matrix: sparse.csr_array, source: sparse.csr_array) -> list[np.ndarray]:
    """The diagonals of Wᵏ·source for k = 0, 1, and up to 4 while the products stay sparse."""

    def affordable(right: sparse.csr_array) -> bool:
        return np.diff(right.indptr)[matrix.indices].sum() < _MOST_PRODUCTS

    pairs = [(matrix, source)]
    if affordable(matrix):
        square, reached = matrix @ matrix, source
        pairs.append((square, reached))
        while len(pairs) < 4 and affordable(reached):
            reached = matrix @ reached
            pairs.append((square, reached))
    return [source.diagonal(), *(left.multiply(right.T).sum(axis=1) for left, right in pairs)]


def power_traces(w: Multiplier, source: sparse.csr_array, count: int) -> np.ndarray:
    """The mean diagonals of Wᵏ·source for k < count; of large weights, the higher from probes."""
    exact = w.size <= _EXACT_DIAGONAL
    traces = np.zeros(count)
    for block in unit_blocks(w.size) if exact else islice(sign_blocks(w.size, 16), 4):
        reached = source @ block
        for k in range(count):
            traces[k] += (block * reached).sum() / (1 if exact else 64)
            reached = w.times(reached)
    if not exact:
        known = [term.sum() for term in _first_diagonals(w.matrix, source)][:count]
        traces[: len(known)] = known
    return traces / w.size


def interpolate(
    function: Callable[[float], np.ndarray], rhos: np.ndarray, bounds: tuple[float, float]
) -> np.ndarray:
    """A costly function of S at many values of ρ, to nine digits from a few exact evaluations."""
    if np.ptp(rhos) == 0:
        return np.tile(function(rhos[0]), (len(rhos), 1))
    scale = Logit(*bounds)
    logits = scale.of(rhos)
    middle, half = (logits.max() + logits.min()) / 2, np.ptp(logits) / 2
    # Chebyshev's rate of convergence, for poles at least π/2 from the axis.
    count = int(np.clip(np.ceil(np.log(1e9) / np.arcsinh(np.pi / 2 / half)), 3, 40))
    nodes, values = chebyshev.chebpts1(count), []
    for i, rho in enumerate(scale.rho(middle + half * nodes)):
        progress.report("Simulating impacts", 0.7 + 0.2 * i / count)
        values.append(function(rho) / scale.derivatives(rho)[0])  # this takes the poles out
    smooth = chebyshev.chebval(
        (logits - middle) / half, chebyshev.chebfit(nodes, values, count - 1)
    )
    return (smooth * scale.derivatives(rhos)[0]).T
