"""R stops its optimiser within about 1e-7 of the maximum, so 1e-5 leaves room and no more."""

import pytest
import r_numbers as r

import spatemp_lab as sl
from samples import CRIME


def close(expected):
    return pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("model", "coding", "expected"),
    [
        (sl.SpatialLag(CRIME), "W", r.LAG_ML),
        (sl.SpatialLag(CRIME), "B", r.LAG_ML_BINARY_WEIGHTS),
        (sl.SpatialLag(CRIME, durbin=True), "W", r.DURBIN_ML),
        (sl.SpatialError(CRIME), "W", r.ERROR_ML),
    ],
    ids=["lag", "lag binary", "durbin", "error"],
)
def test_maximum_likelihood(columbus, queen, model, coding, expected):
    fit = model.fit(columbus, queen.coded(coding))
    assert fit.params.to_dict() == close(expected["params"])
    assert fit.std_errors.to_dict() == close(expected["std_errors"])
    assert fit.statistics["sigma2"] == close(expected["sigma2"])
    assert fit.loglik == close(expected["loglik"])
    assert not fit.warnings
    for name, impacts in expected.get("impacts", {}).items():
        assert fit.impacts().loc[name].to_dict() == close(impacts)


LM_TESTS = ["LM error", "LM lag", "Robust LM error", "Robust LM lag", "LM SARMA"]


def test_ols_and_its_tests(columbus, queen):
    fit = sl.OLS(CRIME).fit(columbus, queen)
    assert fit.params.to_dict() == close(r.OLS["params"])
    assert fit.loglik == close(r.OLS["loglik"])
    assert [fit.tests[name].statistic for name in LM_TESTS] == close([*r.OLS["lm_tests"].values()])
    moran = fit.tests["Residual Moran's I"]
    assert (moran.statistic, moran.z) == close((r.OLS["residual_moran"], r.OLS["residual_moran_z"]))


def test_moran_and_geary(columbus, queen):
    moran, geary = sl.moran(columbus["CRIME"], queen), sl.geary(columbus["CRIME"], queen)
    assert [moran.statistic, moran.z, geary.statistic] == close([*r.CRIME.values()])


@pytest.mark.parametrize("case", r.BY_WEIGHTS)
def test_other_rules_and_codings(columbus, queen, case):
    rule, coding = case.split("_")
    w = {
        "queen": queen,
        "knn": sl.weights.knn(columbus, k=4),
        "decay": sl.weights.distance_decay(columbus, scale=0.5, cutoff=1.5),
    }[rule].coded(coding)
    lag, error, ols = (m(CRIME).fit(columbus, w) for m in (sl.SpatialLag, sl.SpatialError, sl.OLS))
    moran, geary = sl.moran(columbus["CRIME"], w), sl.geary(columbus["CRIME"], w)
    ours = {
        "lag": [
            lag.params["rho"],
            lag.std_errors["rho"],
            lag.loglik,
            lag.tests["LM error"].statistic,
        ],
        "error": [error.params["lambda"], error.std_errors["lambda"], error.loglik],
        "impacts_inc": lag.impacts().loc["INC"].tolist(),
        "crime": [moran.statistic, moran.z, geary.statistic, geary.z],
        "ols": [ols.tests["Residual Moran's I"].z, *(ols.tests[n].statistic for n in LM_TESTS)],
    }
    for name, expected in r.BY_WEIGHTS[case].items():
        assert ours[name] == close(expected), name
