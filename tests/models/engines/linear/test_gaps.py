"""Absent and unobserved rows: against reference numbers and a dense likelihood; and in use."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg, stats

import spatemp_lab as sl
from samples import CRIME, dense, panel
from spatemp_lab.numerics import blocks, multiplier

KINDS = ["absent", "unobserved"]
TRUTH = {"Intercept": 1, "x": 1, "z": -0.5, "rho": 0.3, "lambda": 0.3}
W = sl.weights.queen(panel(4, 5, 4))
NEAREST = sl.weights.knn(panel(4, 5, 4), k=4)
WHOLE = sl.SARAR("y ~ x + z").simulate(panel(4, 5, 4), W, TRUTH, seed=0)
HOLES = np.isin(np.arange(80), [0, 1, 2, 13, 26, 30, 47, 50, 55, 69, 79])
DATA = WHOLE.assign(y=WHOLE["y"].mask(HOLES))
ROWS_MISSING = WHOLE.derive(WHOLE.frame[~HOLES])


# From a separate dense computation with dummies: logp, logy and ρ; and the log-likelihood.
@pytest.mark.download
@pytest.mark.parametrize(
    ("gaps", "effects", "params", "loglik"),
    [
        ("absent", "region", [-0.53830962, -0.003404316, 0.29885777], 1415.983),
        ("unobserved", "region", [-0.52522218, -0.0032621302, 0.31412767], 1412.6512),
        ("absent", "both", [-1.0069664, 0.44816636, 0.1915478], 1605.535),
        ("unobserved", "both", [-1.002267, 0.44430098, 0.20721886], 1605.4403),
    ],
)
def test_the_cigarettes_with_57_gaps(gaps, effects, params, loglik):
    data, w = sl.datasets.cigarettes(), sl.datasets.cigarette_contiguity()
    # The source file's codes, in the order of the contiguity.
    codes = pd.Series([c for c in range(1, 52) if c not in (2, 6, 12, 34, 38)], w.ids)
    state = codes[data.frame.index.get_level_values(0)].to_numpy()
    year = data.frame.index.get_level_values(1).to_numpy() % 100
    holes = ((3 * state + 7 * year) % 23 == 0) & ~np.isin(state, [11, 13, 30])
    model = sl.SpatialLag("logc ~ logp + logy", effects=effects, gaps=gaps)
    fit = model.fit(data.assign(logc=data["logc"].mask(holes)), w)
    assert (fit.statistics[f"{gaps}_rows"], fit.nobs) == (57, 1323)
    np.testing.assert_allclose(fit.params, params, atol=1e-6)
    assert fit.loglik == pytest.approx(loglik, abs=1e-3)


class Dense:
    """The normal distribution of all rows that exist, with a dummy for each effect."""

    def __init__(self, fit):
        self.fit, frame = fit, fit.data.frame
        self.y, self.seen = frame["y"].to_numpy(), frame["y"].notna().to_numpy()
        self.w, self.m = self.stacked(fit.weights), self.stacked(fit.error or fit.weights)
        own = frame.assign(Intercept=1.0, **{f"W.{n}": self.w @ frame[n] for n in "xz"})
        self.x = own[[n for n in fit.params.index if n not in ("rho", "lambda")]].to_numpy()
        levels = {None: [], "region": [0], "time": [1], "both": [0, 1]}[fit.model.effects]
        self.dummies = [pd.get_dummies(frame.index.get_level_values(i)) * 1.0 for i in levels]

    def stacked(self, w):
        index = self.fit.data.frame.index
        matrix = np.zeros((len(index), len(index)))
        for period in self.fit.data.periods:
            rows = np.flatnonzero(index.get_level_values(1) == period)
            matrix[np.ix_(rows, rows)] = dense(w.subset(index[rows].get_level_values(0)))
        return matrix

    def at(self, values):
        """The log-likelihood with the effects and σ² at their best, the mean and the covariance."""
        named, seen = dict(zip(self.fit.params.index, values, strict=True)), self.seen
        lag = np.linalg.inv(np.eye(len(seen)) - named.get("rho", 0) * self.w)
        both = lag @ np.linalg.inv(np.eye(len(seen)) - named.get("lambda", 0) * self.m)
        mean, cov = lag @ self.x @ values[: self.x.shape[1]], both @ both.T
        # Lee and Yu's likelihood is that of the contrasts within each period.
        kept = np.eye(seen.sum())
        if getattr(self.fit.model, "corrected", False):
            kept = linalg.null_space(self.dummies[-1][seen].T).T
        inner = kept @ cov[np.ix_(seen, seen)] @ kept.T
        whiten = np.linalg.solve(np.linalg.cholesky(inner), kept)
        if dummies := self.dummies if len(kept) == seen.sum() else self.dummies[:-1]:
            levels = lag @ np.hstack(dummies)
            best = np.linalg.lstsq(whiten @ levels[seen], whiten @ (self.y - mean)[seen], 1e-10)
            mean = mean + levels @ best[0]
        left = (self.y - mean)[seen]
        sigma2 = np.mean((whiten @ left) ** 2)
        return stats.multivariate_normal.logpdf(kept @ left, cov=sigma2 * inner), mean, cov


@pytest.mark.parametrize("gaps", KINDS)
@pytest.mark.parametrize(
    ("model", "coding", "further"),
    [
        (sl.SpatialLag("y ~ x", durbin=True), "C", {}),
        (sl.SpatialLag("y ~ x", effects="both", corrected=True), "W", {}),
        (sl.SpatialError("y ~ x", effects="both"), "S", {}),
        (sl.SARAR("y ~ x + z", effects="region"), "W", {"error": NEAREST}),
        (sl.SARAR("y ~ x", effects="time", corrected=True), "W", {}),
    ],
    ids=["durbin", "corrected", "error", "sarar", "corrected sarar"],
)
def test_peak_curvature_and_predictions_are_those_of_the_dense_normal(model, coding, further, gaps):
    fit = replace(model, gaps=gaps).fit(DATA, W.coded(coding), **further)
    truth, values = Dense(fit), fit.params.to_numpy()
    loglik, mean, cov = truth.at(values)
    assert fit.loglik == pytest.approx(loglik, abs=1e-8)
    # Along the axes of the fit's covariance, the likelihood must be flat and bend by one.
    used = fit.nobs - 4 * getattr(model, "corrected", False)
    left = fit.nobs - fit.statistics.get("effects", 0) - len(values)
    axes = np.linalg.cholesky(fit.cov * (left / used if model.effects else 1)).T
    for axis in [*axes, axes.sum(axis=0) / np.sqrt(len(axes))]:
        above, below = (truth.at(values + h * axis)[0] for h in (1e-3, -1e-3))
        assert abs(above - below) / 2e-3 < 1e-5
        assert (2 * loglik - above - below) / 1e-6 == pytest.approx(1, abs=1e-4)
    if getattr(model, "corrected", False):  # the contrasts do not determine the time effects
        return
    np.testing.assert_allclose(fit.predict(), mean, atol=1e-8)
    if gaps == "unobserved":
        seen = truth.seen
        pull = np.linalg.solve(cov[np.ix_(seen, seen)], (truth.y - mean)[seen])
        expected = mean[~seen] + cov[np.ix_(~seen, seen)] @ pull
        np.testing.assert_allclose(fit.unobserved["prediction"], expected, atol=1e-8)
        filled = fit.maps()["Outcome with predictions"].values
        np.testing.assert_allclose(filled, DATA["y"].fillna(fit.unobserved["prediction"]))


@pytest.mark.parametrize("gaps", KINDS)
def test_the_route_for_large_panels_agrees(gaps, monkeypatch):
    model = sl.SpatialLag("y ~ x", effects="region", gaps=gaps)
    small = model.fit(DATA, W)
    monkeypatch.setattr(multiplier, "FEW_REGIONS", 5)
    monkeypatch.setattr(multiplier, "_DENSE_SHARE", 1)
    monkeypatch.setattr(blocks, "_MOST_WORK", 0)
    large = model.fit(DATA, sl.weights.queen(DATA))
    np.testing.assert_allclose(large.params, small.params, atol=1e-4)
    np.testing.assert_allclose(large.std_errors, small.std_errors, rtol=0.01)


@pytest.mark.parametrize("gaps", KINDS)
def test_likelihood_ratios_are_those_between_fits(gaps):
    lag, durbin, error, plain = (
        model.fit(DATA, W)
        for model in (
            sl.SpatialLag("y ~ x", effects="region", gaps=gaps),
            sl.SpatialLag("y ~ x", effects="region", gaps=gaps, durbin=True),
            sl.SpatialError("y ~ x", effects="region", gaps=gaps),
            sl.OLS("y ~ x", effects="region", gaps=gaps),
        )
    )
    for test, pair in [
        (lag.tests["Likelihood ratio"], (plain, lag)),
        (durbin.tests["LR for W.x"], (lag, durbin)),
    ]:
        assert test.statistic == pytest.approx(sl.likelihood_ratio(*pair).statistic)
    if gaps == "unobserved":
        common = sl.likelihood_ratio(error, durbin).statistic
        assert durbin.tests["Common factor"].statistic == pytest.approx(common)
    else:
        assert "absent" in durbin.tests["Common factor"].reason


@pytest.mark.parametrize("gaps", KINDS)
def test_least_squares_uses_the_recorded_rows_with_each_kinds_lags(gaps):
    fit = sl.SLX("y ~ x", effects="both", covariance="cluster", gaps=gaps).fit(DATA, W)
    lags = pd.Series(Dense(fit).x[:, 1], fit.data.frame.index)
    model = sl.OLS("y ~ x + lags", effects="both", covariance="cluster")
    np.testing.assert_allclose(fit.tidy(), model.fit(ROWS_MISSING.assign(lags=lags)).tidy())


def test_two_stages_take_absent_rows():
    fit = sl.SpatialLag("y ~ x", "2sls", gaps="absent").fit(DATA, W)
    truth = Dense(fit)
    w, x, y = truth.w, truth.x, truth.y
    instruments = np.column_stack([x, w @ x[:, 1], w @ w @ x[:, 1]])
    first = instruments @ np.linalg.lstsq(instruments, np.column_stack([x, w @ y]))[0]
    np.testing.assert_allclose(fit.params, np.linalg.lstsq(first, y)[0])


@pytest.mark.parametrize("gaps", KINDS)
@pytest.mark.parametrize("kind", [sl.OLS, sl.SLX, sl.SpatialLag, sl.SpatialError, sl.SARAR])
def test_a_fit_shows_itself_and_keeps_its_gaps_in_simulation(kind, gaps):
    model = kind("y ~ x + I(x**2)", effects="both", gaps=gaps)
    fit = model.fit(DATA, W)
    assert fit.nobs == 69
    assert f"Taken as {gaps}: 11 rows" in str(fit.summary())
    assert "Seen only once: 01" in " ".join(fit.notes)
    for layer in (fit.maps() | fit.maps_of("07")).values():
        assert layer.values.notna().any()
    assert fit.curves()
    assert fit.predict_change("x").notna().all()
    for variable in fit.shockable:
        assert fit.shock("07", variable).tables()
    assert fit.simulate(seed=0)["y"].dropna().index.equals(ROWS_MISSING.frame.index)
    assert model.simulate(DATA, W, fit.params, seed=0)["y"].isna().equals(DATA["y"].isna())


def test_impacts_and_shocks_are_those_on_the_whole_map():
    fit = sl.SpatialLag("y ~ x", gaps="absent").fit(DATA, W)
    effects = fit.params["x"] * np.linalg.inv(np.eye(20) - fit.params["rho"] * dense(W))
    assert fit.impacts().loc["x", "direct"] == pytest.approx(np.trace(effects) / 20)
    reached = fit.propagate(np.eye(20)[19], "x", 60).responses["y"][-1]
    np.testing.assert_allclose(reached, effects[:, 19], atol=1e-9)


def test_a_row_is_absent_however_it_is_missing():
    model = sl.SpatialError("y ~ x", effects="region", gaps="absent")
    ways = {
        "without the outcome": DATA,
        "not in the table": ROWS_MISSING,
        "with the outcome but without a regressor": WHOLE.assign(x=WHOLE["x"].mask(HOLES)),
    }
    fits = {words: model.fit(data, W) for words, data in ways.items()}
    for words, fit in fits.items():
        assert f"(11 {words})" in " ".join(fit.notes)
        np.testing.assert_allclose(fit.params, fits["not in the table"].params)


def test_a_cross_section(columbus, queen):
    data = columbus.assign(CRIME=columbus["CRIME"].mask(columbus.regions.isin(["5", "40"])))
    known = columbus.drop(["5", "40"])
    absent, unobserved = (sl.SpatialLag(CRIME, gaps=gaps).fit(data, queen) for gaps in KINDS)
    assert absent.params.equals(sl.SpatialLag(CRIME).fit(known, queen.subset(known)).params)
    lag = np.linalg.inv(np.eye(49) - unobserved.params["rho"] * dense(queen, data.regions))
    seen = data["CRIME"].notna().to_numpy()
    cov = unobserved.statistics["sigma2"] * (lag @ lag.T)[np.ix_(seen, seen)]
    loglik = stats.multivariate_normal.logpdf(known["CRIME"], unobserved.predict()[seen], cov)
    assert unobserved.loglik == pytest.approx(loglik)
    assert set(unobserved.maps()["Unobserved outcomes"].values.dropna().index) == {"5", "40"}


@settings(max_examples=4)
@given(st.integers(0, 1000), st.sampled_from([1e-6, 1e6]), st.sampled_from(KINDS))
def test_order_names_and_units_change_nothing(seed, unit, gaps):
    names = dict(zip(W.ids, np.random.default_rng(seed).permutation(20).astype(str), strict=True))
    table = DATA.frame.rename(names, level=0).reset_index().sample(frac=1, random_state=seed)
    table = table.assign(y=(table["y"] + 1000) * unit, x=table["x"] * unit)
    model, w = (
        sl.SpatialLag("y ~ x", effects="both", gaps=gaps),
        sl.Weights(W.sparse > 0, W.ids.map(names)),
    )
    other = model.fit(sl.RegionData(table, "region", "time"), w)
    pd.testing.assert_frame_equal(model.fit(DATA, W).tidy(), other.tidy(), rtol=1e-3)


def refusal(model, data, w=W):
    with pytest.raises(sl.InputError) as caught:
        model.fit(data, w)
    return caught.value


@pytest.mark.parametrize("model", [sl.SpatialLag("y ~ x"), sl.SpatialError("y ~ x", "gm")])
def test_the_refusal_offers_both_kinds_beside_interpolation(model):
    remedies = refusal(model, DATA).remedies
    assert "interpolate" in [remedy.method for remedy in remedies]
    assert [replace(model, **r.options).fit(DATA, W).model.gaps for r in remedies[-3:-1]] == KINDS
    error = refusal(model, ROWS_MISSING)  # without their regressors, rows cannot be unobserved
    assert [r.options["gaps"] for r in error.remedies if r.target == "model"] == ["absent"]
    assert "gaps='unobserved' if their regressors are known" in str(error)


def test_unobserved_rows_need_their_regressors():
    model = sl.SpatialLag("y ~ x", gaps="unobserved")
    assert "must be known in every row" in str(refusal(model, DATA.assign(x=DATA["y"] + 1)))
    data = WHOLE.derive(WHOLE.frame.drop(WHOLE.frame.index[[13, 26]]))
    (remedy,) = [r for r in refusal(model, data).remedies if r.method == "interpolate"]
    assert len(model.fit(data.interpolate(*remedy.args, **remedy.options), W).unobserved) == 2


def test_a_region_that_loses_all_neighbours_gets_no_lag_of_zero_unasked():
    lost = WHOLE.frame.index.isin([(region, 2002) for region in ("02", "06", "07")])
    data, model = WHOLE.assign(y=WHOLE["y"].mask(lost)), sl.SpatialLag("y ~ x", gaps="absent")
    error = refusal(model, data)
    assert "neighbours are absent: 01" in str(error)
    assert [remedy.method for remedy in error.remedies] == ["", "drop", "allow_islands"]
    fit = model.fit(data, W.allow_islands())
    assert "its spatial lag is zero" in " ".join(fit.notes)
    assert fit.loglik == pytest.approx(Dense(fit).at(fit.params.to_numpy())[0])


def test_other_bad_input_is_named():
    model = sl.SpatialLag("y ~ x", effects="both", gaps="unobserved")
    never = DATA.assign(y=DATA["y"].mask(DATA.frame.index.isin(["09"], level=0)))
    assert "never recorded in 09" in str(refusal(model, never))
    assert "09" not in replace(model, gaps="absent").fit(never, W).impacts_by_region().index
    assert "needs method='ml'" in str(refusal(replace(model, method="2sls"), DATA))
    assert "same sum" in str(refusal(replace(model, corrected=True), DATA, W.coded("B")))
    assert "bias the spatial" in " ".join(model.fit(DATA, W.coded("B")).notes)
    assert "No row has" in str(refusal(model, DATA.assign(y=np.nan)))
    early = WHOLE.frame.index.get_level_values(1) < 2003
    apart = WHOLE.assign(y=WHOLE["y"].mask(early == (np.arange(80) < 40)))
    assert "share no region" in str(refusal(model, apart))
    with pytest.raises(sl.InputError, match="needs effects="):
        replace(model, effects="random")
