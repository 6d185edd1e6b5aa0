import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import spatemp_lab as sl
from pspline_numbers import MORAN, UNIT_ROOTS
from pspline_samples import walks

TERMS = {"none": {"constant": False}, "drift": {}, "trend": {"trend": True}}


@pytest.fixture(scope="module")
def unrate():
    return sl.datasets.italian_provinces()["unrate"]


@pytest.mark.download
@pytest.mark.parametrize("lags", UNIT_ROOTS)
def test_the_statistics_of_table_2(unrate, lags):
    for k, deterministic in enumerate(["none", "drift", "trend"]):
        options = {"lags": lags, **TERMS[deterministic], "draws": 0}
        found = [sl.ips(unrate, **options), sl.ips(unrate, demean=True, **options)]
        found.append(sl.cips(unrate, **options))
        known = [values[k] for values in UNIT_ROOTS[lags].values()]
        assert_allclose([test.statistic for test in found], known, rtol=0, atol=1e-4)


@pytest.mark.download
def test_cd_and_morans_i_of_the_provinces(unrate):
    assert sl.pesaran_cd(unrate).statistic == pytest.approx(180.6588, abs=1e-4)
    table = sl.moran_by_period(unrate, sl.datasets.italian_weights())
    assert_allclose(table[["statistic", "z"]].T, [MORAN["statistic"], MORAN["z"]], atol=1e-4)


@pytest.mark.filterwarnings("ignore:adfuller currently returns")
def test_each_ratio_is_that_of_statsmodels_and_gaps_are_not_bridged():
    from statsmodels.api import OLS
    from statsmodels.tsa.stattools import adfuller

    y = walks()
    for ours, theirs in (("none", "n"), ("drift", "c"), ("trend", "ct")):
        ratio = sl.ips(y, lags=2, **TERMS[ours], draws=0).ratios["r3"]
        assert ratio == pytest.approx(adfuller(y["r3"], 2, theirs, None)[0])
    wide = y.drop(("r3", 9)).unstack(0)
    own, mean = wide["r3"], wide.mean(axis=1)
    columns = [own.shift(), own.diff().shift(), mean.shift(), mean.diff(), mean.diff().shift()]
    x = pd.concat(columns, axis=1, ignore_index=True).assign(one=1)
    expected = OLS(own.diff(), x, missing="drop").fit().tvalues[0]
    assert sl.cips(y.drop(("r3", 9)), draws=0).ratios["r3"] == pytest.approx(expected)


@settings(max_examples=4)
@given(st.integers(0, 99), st.sampled_from([1e-8, 1e8]))
def test_rows_names_and_units_do_not_matter(seed, unit):
    y = walks().drop([("r2", 0), ("r11", 7)])
    other = (unit * (y + 1e4)).sample(frac=1, random_state=seed).rename(lambda r: r[::-1], level=0)
    for test in (sl.ips, sl.cips):
        ours, theirs = test(y, draws=200), test(other, draws=200)
        assert (ours.statistic, ours.p_value) == pytest.approx((theirs.statistic, theirs.p_value))


@pytest.mark.parametrize(
    "written", [float, str, lambda t: f"{2000 + t // 4}Q{t % 4 + 1}", lambda t: f"{2000 + t}-12-31"]
)
def test_periods_are_read_as_in_a_table(written):
    y = walks().drop(("r2", 7))
    assert sl.cips(y.rename(written, level=1), draws=0).ratios.equals(sl.cips(y, draws=0).ratios)


def test_what_cannot_be_tested_is_named(columbus, queen):
    y = walks()
    assert "needs two regions with 24 periods" in sl.cips(y, lags=6).reason
    assert "Use IPS" in sl.cips(y - y.groupby(level=1).transform("mean")).reason
    assert "only 1 degree of freedom" in sl.cips(y.loc[:, :17], lags=4, draws=0).notes[0]
    y["r1"], y["r2"], y["r4", 3] = 5.0, np.nan, np.nan
    y["r2", 0] = 1.0
    test = sl.ips(y, draws=0)
    assert test.notes == (
        "Left out 20 missing values.",
        "Left out, with too few periods: r2.",
        "Left out, as too regular to regress: r1.",
    )
    assert len(test.ratios) == 18
    for ask, words in [
        (lambda: sl.ips(columbus["CRIME"]), "variable of a panel"),
        (lambda: sl.moran_by_period(columbus["CRIME"], queen), "variable of a panel"),
        (lambda: sl.cips(y.to_frame()), "one column"),
        (lambda: sl.ips(y.swaplevel()), "second level as a period"),
        (lambda: sl.ips(y, lags=-1), "whole number"),
        (lambda: sl.ips(y, constant=False, trend=True), "needs the constant"),
        (lambda: sl.moran_by_period(y, queen), "share no region"),
    ]:
        with pytest.raises(sl.InputError, match=words):
            ask()


@pytest.mark.simulation
def test_cips_keeps_its_size_under_a_common_shock_and_ips_does_not():
    def rate(test, **options):
        return np.mean([test(walks(seed=k, **options)).p_value < 0.05 for k in range(150)])

    margin = 3 * np.sqrt(0.05 * 0.95 / 150)
    assert 0 < rate(sl.ips) < 0.05 + margin
    assert 0 < rate(sl.cips, common=2) < 0.05 + margin < rate(sl.ips, common=2)
    assert sl.cips(walks(root=0.3, common=2)).p_value < 0.01
    assert sl.ips(walks(root=0.3)).p_value < 0.01


def test_moran_by_period_with_gaps_and_on_residuals():
    data = sl.datasets.munnell()
    w = sl.weights.queen(data)
    values = data["UNEMP"].drop(("OH", 1975))
    values.loc[:, 1980] = 3.0
    table = sl.moran_by_period(values, w)
    wave = data.at(1975).drop("OH")
    assert table.loc[1975, "z"] == pytest.approx(sl.moran(wave["UNEMP"], w.subset(wave)).z)
    assert table["regions"].value_counts().to_dict() == {48: 16, 47: 1}
    assert table["statistic"].isna().tolist() == [year == 1980 for year in data.periods]
    residuals = sl.OLS("UNEMP ~ log(EMP)", effects="both").fit(data).residuals
    assert len(sl.moran_by_period(residuals, w).dropna()) == 17
    assert 0 < sl.ips(residuals).p_value < 1


@pytest.mark.parametrize(
    ("deterministic", "lags", "mean", "variance"),
    [("drift", 0, -1.522, 0.851), ("drift", 4, -1.329, 1.097), ("trend", 2, -2.047, 0.882)],
)
def test_the_simulated_moments_are_those_of_ips(deterministic, lags, mean, variance):
    """Their table for T = 20, as plm 2.6.2 holds it. Both sides are simulations."""
    test = sl.ips(walks(50, 21 + lags), lags=lags, **TERMS[deterministic])
    assert test.expected == pytest.approx(mean, abs=0.015)
    assert 50 * ((test.statistic - test.expected) / test.z) ** 2 == pytest.approx(variance, rel=0.1)


@pytest.mark.parametrize(
    ("deterministic", "regions", "printed"),
    [
        ("none", 20, [-1.83, -1.62, -1.50]),
        ("drift", 20, [-2.40, -2.21, -2.10]),
        ("drift", 100, [-2.18, -2.07, -2.00]),
    ],
)
def test_the_critical_values_are_pesarans(deterministic, regions, printed):
    """His table for T = 20, as plm 2.6.2 holds it. A simulated 1% point has an error near 0.015."""
    test = sl.cips(walks(regions, 21), lags=0, **TERMS[deterministic], draws=4000)
    assert_allclose(list(test.critical_values.values()), printed, atol=0.045)
