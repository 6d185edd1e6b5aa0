"""Factors, eigenvalues and iterations against NumPy's dense solvers."""

import threading

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse, spatial

from spatemp_lab import progress
from spatemp_lab.numerics import noisy_filter, spectrum
from spatemp_lab.numerics.cancellable import decompose
from spatemp_lab.numerics.factor import Combinations, DenseFactor
from spatemp_lab.numerics.noisy_filter import LogdetSketch, NoisyFilter

SIZE = 230
POINTS = np.random.default_rng(0).random((SIZE, 2))
DISTANCES = spatial.distance_matrix(POINTS, POINTS) + np.diag(np.full(SIZE, np.inf))
VALUES = np.random.default_rng(1).normal(size=(SIZE, 3))


def standardised(links):
    return links / links.sum(axis=1, keepdims=True)


DECAY = standardised(np.exp(-DISTANCES / 0.1))
NEAREST = standardised(np.sort(DISTANCES)[:, [3]] >= DISTANCES)


@pytest.mark.parametrize("block", [64, 115, SIZE])
def test_dense_factors_solve_both_ways(block):
    system = np.eye(SIZE) - 0.99 * (DECAY + NEAREST) / 2
    factor = DenseFactor(system.copy(), block)
    assert factor.logdet() == pytest.approx(np.linalg.slogdet(system)[1], abs=1e-10)
    assert_allclose(factor.solve(VALUES), np.linalg.solve(system, VALUES), atol=1e-11)
    assert_allclose(factor.solve(VALUES[:, 0], True), np.linalg.solve(system.T, VALUES[:, 0]))


def test_a_first_factorisation_at_zero_finds_the_same_order_as_any_other():
    """The order of the identity alone would fill all later factors."""
    terms = [sparse.eye_array(SIZE), sparse.csr_array(NEAREST)]
    combinations = Combinations(terms)
    assert (combinations.factor([1, 0]).order == Combinations(terms).factor([1, -0.5]).order).all()
    factor, system = combinations.factor([1, -0.7]), np.eye(SIZE) - 0.7 * NEAREST
    assert factor.logdet() == pytest.approx(np.linalg.slogdet(system)[1])
    assert_allclose(factor.solve(VALUES, True), np.linalg.solve(system.T, VALUES))


def changed(matrix, row, column, factor):
    matrix = matrix.copy()
    matrix[row, column] *= factor
    return matrix


@pytest.mark.parametrize(
    ("matrix", "symmetric"),
    [
        (DECAY, True),
        (sparse.block_diag([DECAY, standardised(NEAREST + NEAREST.T)]).toarray(), True),
        (changed(DECAY, 210, 220, 1.001), False),
        (changed(DECAY, 220, 5, 0), False),
        (changed(DECAY, 5, 0, 0), False),
    ],
)
def test_the_symmetric_solver_serves_exactly_where_it_may(matrix, symmetric, monkeypatch):
    expected = np.sort(np.linalg.eigvals(matrix).real)
    monkeypatch.delattr(np.linalg, "eigvals" if symmetric else "eigvalsh")
    found = spectrum.spectrum(sparse.csr_array(matrix), 1).eigenvalues
    assert_allclose(np.sort(found.real), expected, atol=1e-10)


def covariance(w, rho, share):
    filtered = np.eye(SIZE) - rho * w
    return (1 - share) * np.eye(SIZE) + share * filtered @ filtered.T


@pytest.mark.parametrize("w", [NEAREST, DECAY], ids=["sparse", "dense"])
def test_the_sketch_of_a_noisy_filter_errs_from_the_fifth_power_on(w):
    sketch = LogdetSketch(NoisyFilter(sparse.csr_array(w)), np.linalg.eigvals(w), np.ones(SIZE))
    small, double = (
        sketch(rho, 0.4) - np.linalg.slogdet(covariance(w, rho, 0.4))[1] for rho in (0.02, 0.04)
    )
    assert np.log2(double / small) == pytest.approx(5, abs=0.2)


@pytest.mark.parametrize("most", [2, 150])
def test_iterations_solve_or_hand_over_to_the_factors(most, monkeypatch):
    monkeypatch.setattr(noisy_filter, "_MOST_ITERATIONS", most)
    values = np.column_stack([VALUES, np.zeros(SIZE)])
    solved = NoisyFilter(sparse.csr_array(NEAREST)).iterate(0.9, 0.8, values, 1e-11)[0]
    assert_allclose(solved, np.linalg.solve(covariance(NEAREST, 0.9, 0.8), values), atol=1e-9)


def test_cancel_does_not_wait_for_a_decomposition():
    large, release, heard = np.empty((5000, 0)), threading.Event(), []

    def cancel_at_the_second(stage, share):
        heard.append(stage)
        if len(heard) == 2:
            raise KeyboardInterrupt

    with progress.watch(cancel_at_the_second):
        with pytest.raises(KeyboardInterrupt):
            decompose(lambda _: release.wait(60), large, "Decomposing", 0.2)
        release.set()
        assert decompose(len, large, "Decomposing", 0.2) == 5000
        with pytest.raises(np.linalg.LinAlgError):
            decompose(np.linalg.eigh, large, "Decomposing", 0.2)
