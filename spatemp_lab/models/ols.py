"""Least squares, with tests for the spatial dependence that it ignores."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from spatemp_lab.data import RegionData
from spatemp_lab.diagnostics.residuals import residual_tests
from spatemp_lab.models import regression
from spatemp_lab.models.base import Model, formula_option
from spatemp_lab.models.design import (
    outcome_values,
    regressors,
    require_enough_rows,
    require_identified,
)
from spatemp_lab.models.regression import RegressionFit
from spatemp_lab.text import listing
from spatemp_lab.weights.core import Weights, require_weights


@dataclass(frozen=True, repr=False)
class OLS(Model):
    """Ordinary least squares: y = Xβ + ε, with independent errors of equal variance.

    Given weights, ``fit.tests`` holds Moran's I of the residuals and the Lagrange multiplier
    tests of Anselin, Bera, Florax and Yoon (1996), which point to a lag or an error model.

    >>> import spatemp_lab as sl
    >>> data = sl.datasets.columbus()
    >>> fit = sl.OLS("CRIME ~ INC + HOVAL").fit(data, sl.weights.queen(data))
    >>> round(fit.tests["LM lag"].statistic, 2)
    8.9
    """

    title: ClassVar[str] = "Least squares (OLS)"
    idea: ClassVar[str] = (
        "y = Xβ + ε. Regions are taken as independent; the weights only test whether they are."
    )

    formula: str = formula_option()

    def fit(self, data: RegionData, w: Weights | None = None) -> RegressionFit:
        """Estimate β. Without weights there are no spatial tests."""
        from spatemp_lab.numerics.autoregression import normal_loglik
        from spatemp_lab.numerics.least_squares import least_squares

        design = regressors(self.formula, data)
        require_enough_rows(design, data, further=1)
        y = outcome_values(design, data)
        require_identified(design, y)
        notes, tests = regression.common_notes(design, data), []
        if w is not None:
            tests = residual_tests(y, design.x, require_weights(w).aligned(data.frame.index))
            if w.islands:
                notes.append(f"The tests give islands a lag of zero: {listing(w.islands)}.")

        solved = least_squares(design.x, y)
        nobs, k = design.x.shape
        squares = float(solved.residuals @ solved.residuals)
        sigma2, loglik = squares / (nobs - k), normal_loglik(squares, nobs)
        centred = "1" in design.terms
        unexplained = squares / float(np.sum((y - centred * y.mean()) ** 2))
        params = dict(zip(design.names, solved.coef, strict=True))
        cov = sigma2 * solved.inverse_gram
        return RegressionFit(
            **regression.common_fields(design, data, y, solved.residuals, params, cov, loglik),
            model=self,
            weights=w,
            df_resid=nobs - k,
            statistics={
                "sigma2": sigma2,
                "r2": 1 - unexplained,
                "adjusted_r2": 1 - unexplained * (nobs - centred) / (nobs - k),
                **regression.information_criteria(loglik, k, nobs),
            },
            tests={test.name: test for test in tests},
            notes=tuple(notes),
        )

    def simulate(
        self,
        data: RegionData,
        w: Weights | None,
        params: Mapping[str, float],
        seed: int | None = None,
    ) -> RegionData:
        """Draw y = Xβ + ε. `params` holds β by name, and sigma2 (1 if left out)."""
        design = regressors(self.formula, data, new_outcome=True)
        given = regression.checked_params(params, list(design.names))
        return regression.simulated(self, design, data, given, seed, np.add)
