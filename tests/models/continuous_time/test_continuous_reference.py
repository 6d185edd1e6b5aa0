from dataclasses import replace

import numpy as np
import pytest
from continuous_numbers import CASES
from continuous_samples import STATES, in_our_names, munnell

import spatemp_lab as sl


def model_of(case):
    n, random, error, rho = case["options"]
    fixed = None if rho is None else {"rho": rho}
    return sl.ContinuousTime(
        STATES[:n], ["capital"], [STATES[i - 1] for i in random], error, fixed=fixed
    )


def numbers_of(case, column):
    rows = [entry.split() for entry in case["numbers"].split(",")]
    return {row[0]: float(row[column]) for row in rows}


def factor_errors(fit):
    """The standard errors of G, which the reference estimates in place of GG'."""
    names = [name for name in fit.params.index if name.startswith("diffusion")]
    g = np.linalg.cholesky(fit.process.diffusion)
    if len(g) == 1:
        return {"g11": fit.std_errors[names[0]] / (2 * g[0, 0])}
    back = np.linalg.inv(
        [[2 * g[0, 0], 0, 0], [g[1, 0], g[0, 0], 0], [0, 2 * g[1, 0], 2 * g[1, 1]]]
    )
    errors = np.sqrt(np.diag(back @ fit.cov.loc[names, names].to_numpy() @ back.T))
    return dict(zip(["g11", "g21", "g22"], errors, strict=True))


@pytest.mark.parametrize("name", CASES)
def test_munnells_states(name):
    case = CASES[name]
    fit = model_of(case).fit(*munnell())
    assert fit.loglik == pytest.approx(case["loglik"], abs=1e-6)
    if case["openmx"]:
        assert fit.loglik == pytest.approx(case["openmx"], abs=1e-6)
    estimates, errors = in_our_names(numbers_of(case, 1)), numbers_of(case, 2)
    assert fit.statistics["free_parameters"] == len(estimates)
    assert fit.params[list(estimates)].to_dict() == pytest.approx(estimates, abs=1e-3, rel=1e-3)
    of_factor = {symbol: errors.pop(symbol) for symbol in list(errors) if symbol[0] == "g"}
    assert factor_errors(fit) == pytest.approx(of_factor, rel=0.01)
    errors = in_our_names(errors)
    assert fit.std_errors[list(errors)].to_dict() == pytest.approx(errors, rel=0.01)
    assert all("several local maxima" in warning for warning in fit.warnings)


@pytest.mark.parametrize("name", CASES)
def test_the_likelihood_away_from_its_maximum(name):
    case, model = CASES[name], model_of(CASES[name])
    rounded = in_our_names({k: round(v, 2) for k, v in numbers_of(case, 1).items()})
    fit = replace(model, fixed=rounded | (model.fixed or {})).fit(*munnell())
    assert fit.loglik == pytest.approx(case["loglik_rounded"], abs=1e-6)


@pytest.mark.parametrize(
    ("error", "expected"),  # the last is also OpenMx's, with its 135 further moments free
    [("exact", -364.0600158), ("filtered", -366.5135168), ("paper", -360.2819268)],
)
def test_the_three_error_likelihoods_at_one_point(error, expected):
    point = {"rho": 0.8, "a11": -0.2, "b11": 0.02, "b1": 1.2, "g11": 0.7, "mu0_1": 5.5}
    point |= {"b0_11": 0.1, "phi0_11": 1.0, "theta1": 0.2}
    point |= {"thetac1": 0.02} if error == "paper" else {}
    model = sl.ContinuousTime(["UNEMP"], ["capital"], (), error, fixed=in_our_names(point))
    assert model.fit(*munnell()).loglik == pytest.approx(expected, abs=1e-6)


def test_the_lower_of_two_maxima_is_found_passed_over_and_named():
    fit = model_of(CASES["bivariate_random_intercepts_rho0"]).fit(*munnell())
    gap = -885.7827 + 902.2239
    assert f"the next is {gap:.1f} lower" in fit.warnings[0]
