"""Random region effects: against splm, a dense likelihood and Mundlak's regression; and in use."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import spatemp_lab as sl
from samples import dense, panel

MUNNELL = "log(GSP) ~ log(P_CAP) + log(PC) + log(EMP) + UNEMP"
# R's splm 1.6-5, spreml, with errors="re" or "sem2re": β, ρ and λ; φ; the log-likelihood.
SPLM = {
    sl.SpatialLag: (
        [1.65814987, 0.01294505, 0.22555375, 0.67081074, -0.00579716, 0.16161454],
        21.31750813,
        1426.57670518,
    ),
    sl.SpatialError: (
        [2.32467073, 0.04454751, 0.24611241, 0.74263192, -0.00360451, 0.52646476],
        6.62477472,
        1491.91155856,
    ),
    sl.SARAR: (
        [2.28871128, 0.04539802, 0.24489062, 0.74206678, -0.00367204, 0.00426675, 0.52184916],
        6.68250044,
        1491.94160793,
    ),
}
TRUTH = {"Intercept": 1, "x": 1, "z": -0.5, "rho": 0.3, "lambda": 0.3, "sigma2_region": 2}
W = sl.weights.rook(panel(4, 5, 4))
DATA = sl.SARAR("y ~ x + z", effects="random").simulate(panel(4, 5, 4), W, TRUTH, seed=0)


@pytest.mark.parametrize("kind", SPLM)
def test_munnell_agrees_with_splm(kind):
    states = sl.datasets.munnell()
    fit = kind(MUNNELL, effects="random").fit(states, sl.weights.queen(states))
    params, ratio, loglik = SPLM[kind]
    np.testing.assert_allclose(fit.params, params, atol=1e-5)
    assert fit.statistics["variance_ratio"] == pytest.approx(ratio, rel=1e-4)
    assert fit.loglik == pytest.approx(loglik, abs=1e-6)


def moments(fit, values):
    """The mean and covariance of the outcome, given the parameters and both variances."""
    named = dict(zip(fit.params.index, values, strict=False))
    regions, periods = (fit.data.frame.index.get_level_values(i).to_numpy(str) for i in (0, 1))
    same, identity = periods[:, None] == periods, np.eye(len(regions))
    lag = np.linalg.inv(identity - named.get("rho", 0) * same * dense(fit.weights, regions))
    m = same * dense(fit.error or fit.weights, regions)
    both = lag @ np.linalg.inv(identity - named.get("lambda", 0) * m)
    inner = values[-2] * identity + values[-1] * (regions[:, None] == regions)
    return lag @ fit.design.x @ values[: len(fit.design.names)], both @ inner @ both.T


@pytest.mark.parametrize(
    ("model", "further"),
    [
        (sl.SpatialLag("y ~ x", durbin=True, effects="random"), {}),
        (sl.SpatialError("y ~ x", effects="random"), {}),
        (sl.SARAR("y ~ x + z", effects="random"), {"error": sl.weights.knn(DATA, k=3)}),
    ],
    ids=["durbin", "error", "sarar"],
)
def test_peak_information_and_effects_are_those_of_the_dense_normal(model, further):
    fit = model.fit(DATA, W.coded("C"), **further)
    values = np.append(fit.params, [fit.statistics[k] for k in ("sigma2", "sigma2_region")])
    (mean, cov), y = moments(fit, values), DATA["y"].to_numpy()
    assert fit.loglik == pytest.approx(stats.multivariate_normal.logpdf(y, mean, cov), abs=1e-8)
    pairs = [
        (moments(fit, values + h), moments(fit, values - h)) for h in 1e-5 * np.eye(len(values))
    ]
    logpdf = stats.multivariate_normal.logpdf
    assert max(abs(logpdf(y, *a) - logpdf(y, *b)) / 2e-5 for a, b in pairs) < 1e-4
    shifts = np.array([(a[0] - b[0]) / 2e-5 for a, b in pairs])
    turns = np.array([np.linalg.solve(cov, a[1] - b[1]) / 2e-5 for a, b in pairs])
    information = shifts @ np.linalg.solve(cov, shifts.T) + np.einsum("aij,bji", turns, turns) / 2
    np.testing.assert_allclose(fit.cov, np.linalg.inv(information)[:-2, :-2], atol=1e-7)
    lasting = cov - moments(fit, np.append(values[:-1], 0))[1]
    np.testing.assert_allclose(fit.predict(), mean + lasting @ np.linalg.solve(cov, y - mean))


def test_least_squares_takes_an_unbalanced_panel_and_a_region_seen_once():
    data = DATA.derive(DATA.frame.iloc[3:].drop(DATA.frame.index[[9, 22, 23]]))
    fit = sl.OLS("y ~ x", effects="random").fit(data, W)

    def loss(v):
        values = np.append(v[:2], np.exp(v[2:]))
        return -stats.multivariate_normal.logpdf(data["y"], *moments(fit, values))

    best = optimize.minimize(loss, np.zeros(4))
    assert fit.loglik == pytest.approx(-best.fun, abs=1e-7)
    np.testing.assert_allclose(fit.params, best.x[:2], atol=1e-4)


def test_hausman_equals_the_test_of_the_means_in_mundlaks_regression():
    fixed, random = (sl.OLS("y ~ x + z", effects=e).fit(DATA) for e in ("region", "random"))
    columns = DATA.frame[["y", "x", "z"]].assign(one=1)
    means = columns.groupby(level=0).transform("mean")
    star = columns - means * (1 - (1 + 4 * random.statistics["variance_ratio"]) ** -0.5)
    squares = [
        np.linalg.lstsq(x, star["y"])[1][0]
        for x in (star.iloc[:, 1:], np.hstack([star.iloc[:, 1:], means[["x", "z"]]]))
    ]
    test = sl.hausman(fixed, random)
    assert test.statistic == pytest.approx((squares[0] - squares[1]) / random.statistics["sigma2"])
    assert test.df == 2


@pytest.mark.parametrize("kind", [sl.OLS, sl.SLX, sl.SpatialLag, sl.SpatialError, sl.SARAR])
def test_a_fit_holds_hausmans_test_and_reads_it(kind):
    data = DATA.assign(lasting=DATA["z"].groupby(level=0).mean())
    level = DATA["y"].groupby(level=0).transform("mean")
    data = data.assign(y=data["y"] + 3 * level, x=data["x"] + level)
    random = kind("y ~ x + lasting", effects="random").fit(data, W)
    test = sl.hausman(random, kind("y ~ x", effects="region").fit(data, W))
    assert test.statistic == pytest.approx(random.tests["Hausman"].statistic)
    assert "rejects random effects" in test.notes[0]
    assert test.notes[0] in random.in_words()
    assert "Hausman" in random.tables()["Tests"].index
    assert "predicted" in random.maps()["Region effects"].description
    for name, curve in random.curves().items():
        assert not name.startswith("Likelihood") or max(curve.y) == pytest.approx(random.loglik)


def test_period_dummies_add_nothing_to_hausmans_degrees_of_freedom():
    assert sl.OLS("y ~ x + C(time)", effects="random").fit(DATA).tests["Hausman"].df == 1


@settings(max_examples=4)
@given(st.integers(0, 1000), st.sampled_from([1e-6, 1e6]))
def test_order_names_and_units_change_nothing(seed, unit):
    names = dict(zip(W.ids, np.random.default_rng(seed).permutation(20).astype(str), strict=True))
    table = DATA.frame.rename(names, level=0).reset_index().sample(frac=1, random_state=seed)
    data = sl.RegionData(table.assign(y=table["y"] * unit, x=table["x"] * unit), "region", "time")
    model = sl.SpatialLag("y ~ x", effects="random")
    one, other = model.fit(DATA, W), model.fit(data, sl.Weights(W.sparse, W.ids.map(names)))
    pd.testing.assert_frame_equal(one.tidy().iloc[1:], other.tidy().iloc[1:], rtol=1e-5)
    assert one.tests["Hausman"].p_value == pytest.approx(other.tests["Hausman"].p_value, rel=1e-4)


def test_a_variance_of_zero_gives_the_pooled_fit_and_a_warning():
    noise = DATA["z"] - DATA["z"].groupby(level=0).transform("mean")
    data = DATA.assign(y=DATA["x"] + noise)
    fit, pooled = (sl.SpatialLag("y ~ x", effects=e).fit(data, W) for e in ("random", None))
    assert "boundary, zero" in fit.warnings[0]
    assert fit.tests["LR for the effects"].p_value == 1
    pd.testing.assert_frame_equal(fit.tidy(), pooled.tidy())


@pytest.mark.parametrize(("kind", "method"), [(sl.SpatialLag, "2sls"), (sl.SpatialError, "gm")])
def test_methods_without_a_likelihood_come_near_it(kind, method):
    data = panel(12, 12, 5)
    w, model = sl.weights.rook(data), kind("y ~ x + z", effects="random")
    other = "lambda" if method == "2sls" else "rho"
    data = model.simulate(data, w, {k: v for k, v in TRUTH.items() if k != other}, seed=1)
    fit, best = kind("y ~ x + z", method, effects="random").fit(data, w), model.fit(data, w)
    assert ((fit.params - best.params).abs() < 2 * fit.std_errors).all()
    assert fit.statistics["variance_ratio"] == pytest.approx(best.statistics["variance_ratio"], 0.1)
    assert "needs maximum likelihood" in fit.tests["Hausman"].reason


def test_likelihood_ratios_count_the_variance_and_refuse_fixed_effects():
    pooled, random, fixed = (
        sl.SpatialLag("y ~ x", effects=e).fit(DATA, W) for e in (None, "random", "region")
    )
    test, own = sl.likelihood_ratio(pooled, random), random.tests["LR for the effects"]
    assert (test.df, test.statistic) == (1, pytest.approx(own.statistic))
    assert random.aic == pytest.approx(pooled.aic + 2 - own.statistic)
    with pytest.raises(sl.InputError, match="Hausman"):
        sl.likelihood_ratio(random, fixed)


def test_bad_input_is_named():
    model = sl.SpatialLag("y ~ x", effects="random")
    random = model.fit(DATA, W)
    with pytest.raises(sl.InputError, match="need several periods"):
        model.fit(DATA.at(2001), W)
    with pytest.raises(sl.InputError, match="changes over time"):
        model.fit(DATA.assign(y=DATA["y"].groupby(level=0).mean()), W)
    with pytest.raises(sl.InputError, match="negative sigma2_region"):
        model.simulate(DATA, W, {**random.params, "sigma2_region": -1})
    fixed = sl.SpatialLag("y ~ x", effects="region")
    for other, fault in [
        (random, "effects='region' and one"),
        (DATA, "two fits"),
        (sl.OLS("y ~ x", effects="region").fit(DATA), "only one of them has rho"),
        (fixed.fit(DATA, sl.weights.queen(DATA)), "different weights"),
        (fixed.fit(random.simulate(seed=1), W), "different outcomes"),
    ]:
        with pytest.raises(sl.InputError, match=fault):
            sl.hausman(other, random)
