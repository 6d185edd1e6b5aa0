"""Restrictions and combinations, written with the parameters' names."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import spatemp_lab as sl
from examples import fitted
from samples import CRIME


@pytest.fixture(scope="module")
def ols():
    return sl.OLS(CRIME).fit(sl.datasets.columbus())


@pytest.mark.parametrize(
    "written", ["INC = HOVAL", "INC = 0, HOVAL = 0", "2 * INC - HOVAL = -3", "INC = HOVAL = -1"]
)
@pytest.mark.parametrize(("ours", "theirs"), [("classical", "nonrobust"), ("robust", "HC1")])
def test_against_statsmodels(columbus, written, ours, theirs):
    import statsmodels.formula.api as smf

    test = sl.OLS(CRIME, covariance=ours).fit(columbus).wald(written)
    peer = smf.ols(CRIME, columbus.frame).fit(cov_type=theirs, use_t=True)
    expected = peer.f_test(written)
    assert_allclose([test.statistic, test.p_value], [expected.fvalue, expected.pvalue])
    assert test.df == expected.df_num
    each = peer.t_test(written)
    assert_allclose(test.table["std_error"], each.sd.ravel())
    assert_allclose(test.table["upper"] - test.table["lower"], np.ptp(each.conf_int(), axis=1))


def test_a_ratio_follows_the_delta_method_and_the_common_factor_its_likelihood_ratio(
    columbus, queen
):
    fit = sl.SpatialLag(CRIME, durbin=True).fit(columbus, queen)
    beta, theta, rho = fit.params[names := ["INC", "W.INC", "rho"]]
    slopes = np.array([1, 1, (beta + theta) / (1 - rho)]) / (1 - rho)
    row = fit.combine("(INC + W.INC) / (1 − ρ)").iloc[0]
    assert row.name == "(INC + W.INC) / (1 - rho)"
    assert row["estimate"] == pytest.approx(fit.impacts().loc["INC", "total"])
    assert row["std_error"] ** 2 == pytest.approx(slopes @ fit.cov.loc[names, names] @ slopes)
    test = fit.wald(["W.INC = -rho * INC", "W.HOVAL = -rho*HOVAL"])
    assert test.null == "W.INC = -rho * INC; W.HOVAL = -rho * HOVAL"
    assert test.statistic == pytest.approx(fit.tests["Common factor"].statistic, rel=0.25)


NAMES = ["Income, net (1,000 $)", "a = b", "a", "a - b", "2019", "Größe > 5", "x*y", "rho", "a.b"]


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.permutations(NAMES), st.sampled_from([1e-6, 1.0, 1e7]))
def test_names_and_units_do_not_change_a_test(ols, names, unit):
    data = ols.data.assign(**{names[0]: ols.data["INC"] * unit, names[1]: ols.data["HOVAL"]})
    fit = sl.OLS(f"CRIME ~ {sl.quote(names[0])} + {sl.quote(names[1])}").fit(data)
    a, b = (f"`{name}`" if name.isdigit() else name for name in fit.params.index[1:])
    test = fit.wald(f"{unit:g}*{a} = {b}; {b} = -0.1")
    assert test.statistic == pytest.approx(ols.wald("INC = HOVAL, HOVAL = -0.1").statistic)


def test_terms_are_found_however_they_are_spaced(columbus):
    data = columbus.assign(**{"house value": columbus["HOVAL"]})
    fit = sl.OLS("CRIME ~ INC + I(INC**2) + log(`house value`) + C(CP)").fit(data)
    written = ["I(INC**2)", "I( INC ** 2 )", "log(house value)", "log(`house value`)"]
    assert_allclose(fit.combine(written)["estimate"], fit.params.iloc[[2, 2, 3, 3]])
    turn = fit.combine("-INC / (2 * I(INC**2))")["estimate"].item()
    assert turn == pytest.approx(-fit.params.iloc[1] / 2 / fit.params.iloc[2])


@pytest.mark.parametrize("name", sl.models.registry())
def test_every_parameter_of_every_model_can_be_named(name):
    table = (fit := fitted(name)).tidy().dropna(subset="statistic")
    assert_allclose(fit.combine(list(table.index)), table)
    assert fit.wald(f"{table.index[-1]} = 0").p_value == pytest.approx(table["p_value"].iloc[-1])


@pytest.mark.parametrize(
    ("written", "words"),
    [
        ("INCOME = 0", "no parameter 'INCOME'. Did you mean 'INC'"),
        ("W.INC = 0", "no parameter 'W.INC'"),
        ("INC = house value", "no parameter 'house value'"),
        ("log(INC) = 0", r"no parameter 'log\(INC\)'"),
        ("1 = 1", "names no parameter"),
        ("INC = INC", "cancel"),
        ("INC = HOVAL, HOVAL = INC", "'HOVAL = INC' repeats or contradicts 'INC = HOVAL'"),
        ("INC = 0, HOVAL = 0, INC + HOVAL = 1", "contradicts 'INC = 0' and 'HOVAL = 0'"),
        ("INC > 0", "inequality"),
        ("INC = ", "Cannot read"),
        ("2 INC = 1", "Cannot read '2 INC = 1'"),
        ("(INC + HOVAL = 1", "Cannot read"),
        ("INC / 0 = 1", "no finite value"),
        ("", "nothing to compute"),
        ({"INC": 0}, "Write it as text"),
    ],
)
def test_bad_restrictions(ols, written, words):
    with pytest.raises(sl.InputError, match=words):
        ols.wald(written)


def test_what_the_fit_cannot_test(ols, columbus):
    with pytest.raises(sl.InputError, match=r"loading\[INC\], which was held fixed"):
        fitted("LatentSpatial").wald("loading[INC] = 2")
    with pytest.raises(sl.InputError, match="is an equation"):
        ols.combine("INC = HOVAL")
    data = columbus.assign(third=np.arange(49) % 3)
    few = sl.OLS(CRIME, covariance="cluster", cluster="third").fit(data)
    with pytest.raises(sl.InputError, match="too few clusters"):
        few.wald("Intercept = INC = HOVAL = 0")


def test_a_bootstrapped_fit_tests_by_its_draws(columbus, queen):
    fit = sl.SpatialLag(CRIME).fit(columbus, queen)
    drawn = fit.bootstrap(399, errors="model")
    ends = drawn.combine("INC - HOVAL").iloc[0]
    for end in ends[["lower", "upper"]]:
        assert drawn.wald(f"INC - HOVAL = {end}").p_value == pytest.approx(0.05, abs=0.006)
    joint = "INC = -1.5, HOVAL = -0.3"
    assert drawn.wald(joint).p_value == pytest.approx(fit.wald(joint).p_value, abs=0.1)
    assert "399 bootstrap draws" in repr(drawn.wald(joint))
