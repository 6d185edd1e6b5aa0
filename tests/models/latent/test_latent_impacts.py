"""The intervals of impacts on a latent variable, also beside fixed parameters."""

from dataclasses import replace

import numpy as np
import pytest
from latent_samples import wealth
from numpy.testing import assert_allclose

import spatemp_lab as sl

ENDS = ["estimate", "lower", "upper"]


@pytest.fixture(scope="module")
def setting():
    return sl.datasets.columbus(), sl.datasets.columbus_contiguity_1988()


def test_with_rho_fixed_the_total_is_the_slope_times_the_multiplier(setting):
    fit = replace(wealth(), fixed={"rho": 0.5}).fit(*setting)
    total = fit.impact_intervals().loc[("CRIME", "total"), ENDS]
    assert_allclose(total, 2 * fit.tidy().loc["CRIME", ENDS])


def test_with_the_slope_fixed_the_total_follows_the_interval_of_rho(setting):
    fit = replace(wealth(), fixed={"CRIME": -0.2}).fit(*setting)
    total = fit.impact_intervals().loc[("CRIME", "total"), ENDS]
    rhos = fit.tidy().loc["rho", ["estimate", "upper", "lower"]]
    assert_allclose(total, -0.2 / (1 - rhos), rtol=1e-3)


def test_without_standard_errors_there_are_impacts_and_no_intervals(setting):
    fit = wealth().fit(*setting)
    table = replace(fit, cov=fit.cov * np.nan).impact_intervals()
    assert table["lower"].isna().all()
    assert_allclose(table["estimate"], fit.impacts().stack())
