"""Hausman's (1978) test of random against fixed region effects, and its plain reading."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from spatemp_lab.diagnostics.hypothesis_test import HypothesisTest, chi_squared
from spatemp_lab.text import p_clause

NAME, NULL = "Hausman", "the region effects are unrelated to the regressors"
LEVEL = 0.05


@dataclass(frozen=True, eq=False)
class Contrast:
    """The random-effects `estimates` that fixed effects have too, and the covariances of both.

    Both are taken at the random-effects estimates. Their difference is then never negative, as
    that of two fits' own covariances often is.
    """

    estimates: pd.Series
    fixed_cov: np.ndarray
    random_cov: np.ndarray
    classical: bool

    def test(self, fixed: pd.Series) -> HypothesisTest:
        """d'(V_fixed − V_random)⁻d for the difference d from these fixed-effects estimates."""
        errors = np.sqrt(np.diag(self.fixed_cov))
        scale = np.outer(errors, errors)
        root = np.linalg.inv(np.linalg.cholesky(self.fixed_cov / scale))
        gains, directions = np.linalg.eigh(
            root @ ((self.fixed_cov - self.random_cov) / scale) @ root.T
        )
        # A term that is the same in all regions, such as a period's dummy, gains nothing.
        kept = gains > max(1e-7 * gains.max(), 1e-11)
        if not kept.any():
            return not_run("no regressor differs both between regions and over time")
        difference = (fixed[self.estimates.index] - self.estimates).to_numpy() / errors
        parts = (directions.T @ root @ difference)[kept] ** 2 / gains[kept]
        null = NULL if self.classical else f"{NULL} (assumes classical errors)"
        test = chi_squared(NAME, null, parts.sum(), int(kept.sum()))
        return replace(test, notes=(reading(test),))


def not_run(reason: str) -> HypothesisTest:
    """The test where it does not apply."""
    return HypothesisTest(NAME, NULL, reason=reason)


def reading(test: HypothesisTest) -> str:
    """Which effects the test speaks for, at the 5% level."""
    if test.p_value < LEVEL:
        return (
            f"Hausman's test rejects random effects ({p_clause(test.p_value)}): with fixed effects "
            "the estimates differ by more than chance. What lasts in a region seems related to its "
            "regressors, which biases random effects. Prefer effects='region'."
        )
    return (
        "Hausman's test does not reject random effects at the 5% level "
        f"({p_clause(test.p_value)}): "
        "chance can explain how the estimates differ from those with fixed effects. Random effects "
        "may be kept, and are the more precise."
    )
