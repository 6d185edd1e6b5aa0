"""Whether shocks die out: the largest root, its test, and what to say when they do not."""

from __future__ import annotations

import math

import numpy as np

from spatemp_lab.diagnostics import HypothesisTest
from spatemp_lab.models.dynamic_panel.inputs import SYMBOLS
from spatemp_lab.models.engines.dynamic import recursion
from spatemp_lab.numerics.multiplier import Multiplier
from spatemp_lab.results.inference import Inference
from spatemp_lab.text import numeral

ROOT = "largest root"


def conditions(inference: Inference, w: Multiplier) -> Inference:
    """The largest root, and the sum τ + (η + ρ)ω at W's largest eigenvalue. Both must be below 1.

    The root decides. The sum is the condition that papers print, and is linear in the estimates.
    """
    lags = inference.select(list(SYMBOLS))
    tau, eta, rho = lags.estimates
    omega = recursion.extreme_eigenvalues(w, tau, rho, eta)
    worst, top = omega[recursion.roots(tau, rho, eta, omega).argmax()], float(omega[1].real)

    def both(rows: np.ndarray) -> np.ndarray:
        root = recursion.roots(rows[:, 0], rows[:, 2], rows[:, 1], np.array([worst]))
        return np.column_stack([root, rows @ [1, top, top]])

    values, moves = lags.estimates.to_numpy(), 1e-6 * np.diag([1, 1 / top, 1 / top])
    jacobian = (both(values + moves) - both(values - moves)).T / (2 * np.diag(moves))
    total = "tau + eta + rho" if math.isclose(top, 1) else f"tau + {top:.3g} (eta + rho)"
    return lags.transform(both, jacobian, [ROOT, total])


def stability_test(found: Inference) -> HypothesisTest:
    """Wald's one-sided test that the largest root among the `conditions` is one or more."""
    z = float((found.estimates[ROOT] - 1) / found.std_errors[ROOT])
    p = math.erfc(-z / math.sqrt(2)) / 2
    return HypothesisTest("Stability", "shocks never die out: the largest root is 1 or more", z, p)


def no_long_run(root: float, effects: str) -> str:
    """Why an unstable process has no long run, and what to try."""
    common = "time effects (effects='both'), or " if effects == "region" else ""
    return (
        f"The process is unstable: its largest root is {numeral(root, 4)}, so some shocks never "
        f"die out and there is no long run. A trend often causes this. Try {common}changes in "
        "place of levels."
    )
