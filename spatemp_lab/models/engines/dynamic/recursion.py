"""The recursion yₜ = S((φI + ψW)yₜ₋₁ + signalₜ), with S = (I − ηW)⁻¹, and whether it is stable."""

from __future__ import annotations

from typing import Any

import numpy as np

from spatemp_lab.data import RegionData, checks
from spatemp_lab.models.shared.bounds import is_within_bounds
from spatemp_lab.models.shared.design import Design
from spatemp_lab.numerics.multiplier import Multiplier
from spatemp_lab.numerics.traces import sign_blocks
from spatemp_lab.weights import Weights
from spatemp_lab.weights.core import multiplier_of


def roots(phi: Any, eta: Any, psi: Any, omega: np.ndarray) -> np.ndarray:
    """The share of a shock that outlasts a period, |φ + ψω|/|1 − ηω|, for each eigenvalue ω."""
    phi, eta, psi = (np.asarray(value)[..., np.newaxis] for value in (phi, eta, psi))
    return np.abs((phi + psi * omega) / (1 - eta * omega))


def extreme_eigenvalues(w: Multiplier, phi: float, eta: float, psi: float) -> np.ndarray:
    """Those of W that can have the largest root near these values: the two real ends, and of any
    complex ones the worst."""
    omega = 1 / np.array(w.bounds)
    if w.route != "eigenvalues" or not np.iscomplexobj(every := w.spectrum.eigenvalues):
        return omega
    return np.append(omega, every[roots(phi, eta, psi, every).argmax()])


def surely_stable(phi: Any, eta: Any, psi: Any, w: Multiplier) -> Any:
    """A sufficient condition that needs no eigenvalue."""
    return abs(phi) + (abs(eta) + abs(psi)) * w.matrix.sum(axis=1).max() < 1 - 1e-12


def is_stable(phi: float, eta: float, w: Weights, psi: float = 0.0) -> bool:
    """Whether shocks die out: |φ + ψω| < |1 − ηω| for each eigenvalue ω of W."""
    if surely_stable(phi, eta, psi, multiplier := multiplier_of(w)):
        return True
    if not is_within_bounds(eta, w):
        return False
    omega = extreme_eigenvalues(multiplier, phi, eta, psi)
    return bool(roots(phi, eta, psi, omega).max() < 1 - 1e-12)


def run(
    w: Multiplier,
    phi: np.ndarray | float,
    eta: np.ndarray | float,
    start: np.ndarray,
    signals: np.ndarray,
    psi: float = 0.0,
) -> np.ndarray:
    """The outcomes as periods × regions, given the signals. φ and η may differ by period."""
    phi, eta = np.broadcast_to(phi, len(signals)), np.broadcast_to(eta, len(signals))
    outcomes, last = np.empty(signals.shape), start
    for t, signal in enumerate(signals):
        carried = phi[t] * last + psi * w.times(last) if psi else phi[t] * last
        last = outcomes[t] = w.solve(float(eta[t]), carried + signal)
    return outcomes


def first_outcomes(design: Design, data: RegionData, rows: np.ndarray) -> np.ndarray:
    """Where a simulation starts: the outcome in these rows, or zero if it is no column yet."""
    ((name, unchanged),) = design.as_column(np.zeros(1)).items()
    if name not in data.frame:
        return np.zeros(len(rows))
    first = data[name].iloc[rows]
    values = checks.as_floats(first)
    with np.errstate(all="ignore"):
        values = np.log(values) if unchanged[0] else values
    checks.require_finite(values, design.outcome, first.index)
    return values


def spectral_norm(w: Multiplier, eta: float) -> float:
    """The most by which S stretches a vector."""
    from scipy.sparse.linalg import LinearOperator, eigsh

    if eta == 0 or w.size < 3:
        return float(np.linalg.norm(w.solve(eta, np.eye(w.size)), 2)) if eta else 1.0
    square = LinearOperator(
        (w.size,) * 2, lambda v: w.solve(eta, w.solve(eta, v), True), dtype=float
    )
    start = 1 + np.random.default_rng(0).random(w.size)
    return float(np.sqrt(eigsh(square, 1, v0=start, tol=1e-9, return_eigenvectors=False)[0]))


def probes(size: int, cells: int) -> np.ndarray:
    """Columns Z for which tr Z'AZ is about tr A."""
    width = max(cells // size, 4)
    return next(sign_blocks(size, width)) / np.sqrt(width)
