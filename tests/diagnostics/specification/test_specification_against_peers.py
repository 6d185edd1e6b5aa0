"""Each statistic against statsmodels, R (see peers.R) or a plain dense computation."""

from inspect import signature
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from specification_samples import (
    autoregression,
    economy,
    lattice,
    local_noise,
    three_series,
    variable,
)
from statsmodels.api import OLS
from statsmodels.tsa import stattools

import spatemp_lab as sl
from samples import dense
from spatemp_lab.diagnostics.specification.cointegration import trace_null
from spatemp_lab.diagnostics.specification.panic import _mq_null, mq
from spatemp_lab.numerics.divergence import largest_eigenvalues

# statsmodels 0.15 asks which form of result is wanted, and 0.14 knows only the tuple.
AS_TUPLE = (
    {"result_object": False} if "result_object" in signature(stattools.adfuller).parameters else {}
)

tests = sl.diagnostics
# By frequency and trend: t at zero, the joint F, each F, |t| at π, and uroot's p of the first.
HEGY = {
    ("M", False): [
        -1.511046,
        9.623161,
        8.464814,
        9.66179,
        9.771216,
        8.638034,
        11.218786,
        2.561607,
        0.409,
    ],
    ("M", True): [
        -2.660773,
        8.931128,
        5.771212,
        8.435584,
        9.477199,
        8.920662,
        11.843607,
        2.629927,
        0.135,
    ],
    ("Q", False): [-1.401571, 24.273292, 25.030356, 5.08504, 0.557],
    ("Q", True): [-2.228489, 24.13775, 24.522805, 5.156281, 0.430],
}
TRACES = {
    ("M", False): [41.135697, 9.880844, 3.527669],
    ("M", True): [47.731275, 16.461371, 3.104259],
    ("Q", False): [42.022352, 10.094697, 3.536866],
    ("Q", True): [47.98852, 16.017808, 3.179743],
}
P_ERROR = 0.04  # 3.5 standard errors of a p-value near ½ from 2,000 draws


def as_table(y, freq="M"):
    return pd.concat([variable(row[None], freq, name=f"y{i}") for i, row in enumerate(y)], axis=1)


@pytest.mark.parametrize("trend", [False, True])
def test_adf_and_its_lags_are_those_of_statsmodels(trend):
    y = autoregression(np.random.default_rng(1), (8, 200), 0.97, 0.5)
    ours = tests.adf(variable(y, "Y"), trend=trend)
    theirs = np.array(
        [stattools.adfuller(row, regression="ct" if trend else "c", **AS_TUPLE)[:3] for row in y]
    )
    assert ours["statistic"].to_numpy() == pytest.approx(theirs[:, 0], abs=1e-7)
    assert ours["lags"].tolist() == theirs[:, 2].tolist()
    assert ours["p_value"].to_numpy() == pytest.approx(theirs[:, 1], abs=P_ERROR)


def test_adf_of_months_has_their_dummies_and_can_take_the_changes():
    y = three_series()[0]
    for differenced, series in ((False, y), (True, np.diff(y))):
        change = np.diff(series)
        x = np.column_stack(
            [series[1:-1], change[:-1], np.eye(12)[np.arange(len(change) - 1) % 12]]
        )
        ours = tests.adf(variable(y[None]), lags=1, differenced=differenced)
        assert ours["statistic"].item() == pytest.approx(OLS(change[1:], x).fit().tvalues[0])


@pytest.mark.parametrize(("freq", "trend"), HEGY)
def test_hegy_is_that_of_uroot(freq, trend):
    *expected, at_pi, p_value = HEGY[freq, trend]
    ours = tests.hegy(variable(three_series(freq)[:1], freq), lags=2, trend=trend)
    assert ours["statistic"].tolist() == pytest.approx([*expected, at_pi**2], abs=1e-5)
    assert ours["p_value"].iloc[0] == pytest.approx(p_value, abs=P_ERROR)


def test_zivot_andrews_is_that_of_urca_and_statsmodels():
    ours = tests.zivot_andrews(variable(three_series("Q")[:1], "Y"), lags=2).iloc[0]
    assert (ours["statistic"], ours["shift"]) == pytest.approx((-4.002024, 1801 + 58), abs=1e-6)
    y = autoregression(np.random.default_rng(2), (4, 200), 0.9, 0.4) + 4 * (np.arange(200) > 70)
    for row, ours in zip(y, tests.zivot_andrews(variable(y, "Y")).itertuples(), strict=True):
        statistic, _, _, lags, last_before = stattools.zivot_andrews(row)
        assert ours.statistic == pytest.approx(statistic, abs=1e-6)
        assert (ours.lags, ours.shift) == (lags, 1801 + last_before + 1)


@pytest.mark.parametrize(("freq", "trend"), TRACES)
def test_traces_are_those_of_urca(freq, trend):
    ours = tests.johansen_within(as_table(three_series(freq), freq), lags=2, trend=trend)
    assert ours.filter(like="trace").iloc[0].tolist() == pytest.approx(
        TRACES[freq, trend], abs=1e-5
    )


@pytest.mark.parametrize(("degree", "printed"), [(0, [9.24, 19.96]), (1, [12.25, 25.32])])
def test_long_series_have_the_critical_values_in_urca(degree, printed):
    for trends, critical in enumerate(printed, 1):
        exceeding = np.mean(trace_null(trends, 400, degree, 1, 0) > critical)
        assert exceeding == pytest.approx(0.05, abs=0.02)  # both sides are simulated


def test_pairs_and_neighbours_are_the_systems_that_they_name():
    data, w = economy("cointegrated", 0, side=3, periods=120)
    y, ids = data["y"].unstack().to_numpy(), data.regions

    def trace(first, second):
        return tests.johansen_within(as_table([first, second]), lags=1)["trace_0"].item()

    pairs = tests.johansen_pairs(data["y"], lags=1)
    assert pairs.index.tolist() == list(combinations(ids, 2))
    assert pairs.loc[(ids[2], ids[7]), "trace_0"] == pytest.approx(trace(y[7], y[2]))
    linked = tests.johansen_pairs(data["y"], w.subset(ids[[4, 0, 8, 2, 1, 3, 7, 6, 5]]), lags=1)
    assert set(linked.index) == {(a, b) for a, b, _ in w.links().to_numpy() if a < b}
    assert linked["trace_0"].tolist() == pytest.approx(pairs.loc[linked.index, "trace_0"].tolist())
    averages = tests.johansen_neighbours(data["y"], w, lags=1)
    assert averages["trace_0"].iloc[5] == pytest.approx(trace(y[5], dense(w, ids)[5] @ y))


def test_mq_of_one_series_is_close_to_phillips_and_perron_in_urca():
    y = three_series("Q")[2]
    # They differ by terms of order 1/T: T against T − 1, and the periods behind the mean.
    assert mq((y - y.mean())[None, None], 4)[0] == pytest.approx(-13.727567, rel=0.02)
    for trend, critical in ((False, -13.900244), (True, -21.279411)):
        below = np.mean(_mq_null(1, 300, 1, trend, 4) < critical)
        assert below == pytest.approx(0.05, abs=0.02)


def test_mq_of_several_series_follows_its_formula():
    y = autoregression(np.random.default_rng(3), (3, 80), 0.9, 0.4).T
    errors = y[1:] - y[:-1] @ np.linalg.lstsq(y[:-1], y[1:])[0]
    sigma = sum((1 - j / 5) * errors[:-j].T @ errors[j:] for j in range(1, 5))
    top = y[1:].T @ y[:-1] + y[:-1].T @ y[1:] - sigma - sigma.T
    least = np.linalg.eigvals(top @ np.linalg.inv(y[:-1].T @ y[:-1]) / 2).real.min()
    assert mq(y.T[None], 4)[0] == pytest.approx(80 * (least - 1))


def test_panic_finds_the_factor_and_tests_what_it_leaves():
    rng = np.random.default_rng(4)
    factor = rng.normal(size=200).cumsum()
    y = rng.uniform(1, 2, (40, 1)) * factor + autoregression(rng, (40, 200))
    result = tests.panic(variable(y, "Y"), lags=1)
    assert result.factors.shape == (200, 1)
    assert np.corrcoef(np.diff(result.factors[1]), np.diff(factor))[0, 1] > 0.98
    own = (y[3] - y[3, 0]) / np.diff(y[3]).std() - result.loadings[1].iloc[3] * result.factors[1]
    expected = stattools.adfuller(own, 1, "n", autolag=None, **AS_TUPLE)[0]
    assert result.idiosyncratic["statistic"].iloc[3] == pytest.approx(expected)


def factor_changes(seed, size, loading, periods=120):
    rng = np.random.default_rng(seed)
    return rng.normal(size=(size, periods)) + loading * np.outer(
        rng.uniform(0, 2, size), rng.normal(size=periods)
    )


def summed(changes):
    return variable(np.insert(changes.cumsum(axis=1), 0, 0, axis=1), "Y")


@pytest.mark.parametrize("loading", [0, 1])
def test_largest_eigenvalues_are_those_of_the_dense_submatrices(loading):
    rng, matrix = np.random.default_rng(5), np.corrcoef(factor_changes(5, 60, loading))
    members = np.array([rng.permutation(60) < size for size in range(2, 61)])
    exact = [np.linalg.eigvalsh(matrix[np.ix_(row, row)])[-1] for row in members]
    assert largest_eigenvalues(lambda v: v @ matrix, members, rng) == pytest.approx(exact, rel=5e-3)


@pytest.mark.parametrize(("loading", "periods"), [(0, 120), (1, 120), (1, 14)])
def test_epsilon_is_the_slope_over_subsets_of_every_size(loading, periods):
    changes, rng = factor_changes(6, 32, loading, periods), np.random.default_rng(6)
    matrix, sizes, logs = np.corrcoef(changes), np.arange(2, 33), []
    for size in sizes:
        chosen = np.argsort(rng.random((200, 32)))[:, :size]
        logs.append(np.log(np.linalg.eigvalsh(matrix[chosen[:, :, None], chosen[:, None]])[:, -1]))
    slope = np.polyfit(np.log(sizes), np.mean(logs, axis=1) - np.log(sizes), 1)[0]
    ours = tests.divergence_exponent(summed(changes), draws=19).statistic
    assert ours == pytest.approx(-slope, abs=0.015)  # 50 subsets leave an error of about 0.005


def plain_alpha(x):
    x = (x - x.mean(axis=1, keepdims=True)) / x.std(axis=1, keepdims=True)
    mean, size = x.mean(axis=0), len(x)
    left = np.mean([OLS(row, mean).fit().resid.var() for row in x])
    return (
        1 + np.log(mean.var()) / (2 * np.log(size)) - left / (2 * size * np.log(size) * mean.var())
    )


def test_alpha_and_the_candidates_follow_from_plain_regressions():
    changes = factor_changes(7, 12, 1)
    assert tests.bkp_exponent(summed(changes))["alpha"] == pytest.approx(plain_alpha(changes))
    x = np.column_stack([np.ones(119), changes[4, 1:], changes[4, :-1]])
    others = np.delete(changes, 4, axis=0)[:, 1:]
    left = np.array([OLS(row, x).fit().resid for row in others])
    means = [np.corrcoef(part)[np.triu_indices(11, 1)].mean() for part in (others, left)]
    ours = tests.dominant_candidates(summed(changes)).loc["00004"]
    assert ours.tolist() == pytest.approx(means)
    groups = np.arange(12) // 3  # pairs across groups are the distant ones
    w = sl.Weights((groups[:, None] == groups) - np.eye(12), [f"{i:05d}" for i in range(12)])
    distant = np.delete(groups, 4)[:, None] != np.delete(groups, 4)
    ours = tests.dominant_candidates(summed(changes), w).loc["00004"]
    assert ours.tolist() == pytest.approx([np.corrcoef(y)[distant].mean() for y in (others, left)])
    eigenvalues = np.linalg.eigvalsh(np.corrcoef(changes))
    assert tests.count_factors(summed(changes))["pca"] == (eigenvalues > 1).sum()


def test_the_spatial_filter_recovers_rho():
    w = lattice(5)
    y = local_noise(np.random.default_rng(8), w, 200, rho=0.6).cumsum(axis=1)
    data = sl.RegionData(variable(y, "Y", w.ids).reset_index(), region="id", time="time")
    caption = tests.specification_tests(data, "y", w).tables()["Factors"].attrs["caption"]
    assert float(caption.split("ρ = ")[1][:4]) == pytest.approx(0.6, abs=0.04)  # s.e. 0.012
