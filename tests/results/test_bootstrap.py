"""The bootstrap of every model, and the bands of shocks."""

import re
import runpy
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import ndtr

import spatemp_lab as sl
from examples import fitted
from samples import CRIME, grid
from spatemp_lab import progress
from spatemp_lab.parallel import seeds
from spatemp_lab.results.bootstrap import resampler_of, with_draws
from spatemp_lab.results.resampler import PARAMS

ENDS = ["lower", "upper"]
STATES = "log(GSP) ~ log(PC) + UNEMP"


@pytest.fixture(scope="module")
def states():
    data = sl.datasets.munnell().select(periods=slice(1970, 1975))
    return data, sl.weights.queen(data)


def test_least_squares_against_a_wild_bootstrap_t_written_out(columbus):
    import statsmodels.api as sm

    fit, runs = sl.OLS(CRIME).fit(columbus), 39
    x, signs = sm.add_constant(columbus.frame[["INC", "HOVAL"]]), resampler_of(fit).signs
    first, ratios = sm.OLS(columbus["CRIME"], x).fit(cov_type="HC1"), []
    for seed in seeds(3, runs):
        refit = sm.OLS(first.fittedvalues + first.resid * signs.drawn(seed), x).fit(cov_type="HC1")
        ratios.append((refit.params - first.params) / refit.bse)
    # Of 39 draws, the lowest and the highest cut off 2.5% each.
    ends = [first.params - first.bse * end for end in (np.max(ratios, 0), np.min(ratios, 0))]
    drawn = fit.bootstrap(runs, seed=3)
    assert_allclose(drawn.conf_int(), np.transpose(ends))
    assert drawn.params.equals(fit.params) and fit.param_draws is None
    assert_allclose(np.diag(drawn.cov), drawn.std_errors**2)


@pytest.mark.parametrize(
    "model",
    [
        sl.SpatialLag(STATES, durbin=True, effects="both", corrected=True),
        sl.SpatialError(STATES, effects="time"),
        sl.SARAR(STATES, effects="region"),
    ],
    ids=repr,
)
@pytest.mark.parametrize("errors", ["wild", "model"])
def test_the_lean_refit_is_the_models_own(states, model, errors):
    resampler = resampler_of(model.fit(*states), errors)
    assert resampler.batch > 1
    found, whole = resampler.measure(5)[0][PARAMS], resampler.refit(resampler.simulate(5))
    assert_allclose(found.values, whole.params, rtol=1e-5)
    if errors == "model":
        assert_allclose(found.errors, whole.std_errors, rtol=0.2)


@pytest.mark.parametrize(
    ("options", "by", "words"),
    [
        ({}, "region", "48 regions"),
        ({"covariance": "cluster", "cluster": "time"}, "time", "6 periods"),
        ({"covariance": "cluster", "cluster": "half"}, "half", "8 clusters of half"),
        ({"covariance": "conley", "cutoff": 900}, "distance", "alike within 900"),
    ],
)
def test_the_signs_follow_the_fits_clusters(states, options, by, words):
    data = states[0].assign(half=np.arange(48 * 6) // 36)
    resampler = resampler_of(fit := sl.OLS(STATES, **options).fit(data))
    assert resampler.signs.by == by and words in resampler.description
    signs = (np.log(resampler.simulate(1)["GSP"]) - fit.fitted) / fit.residuals
    keys = {"time": {"level": 1}, "half": {"by": data["half"]}}.get(by, {"level": 0})
    assert signs.groupby(**keys).std().max() < 1e-6 < signs.std()
    many = np.array([resampler.signs.drawn(seed) for seed in range(2000)])
    assert_allclose((many**2).mean(axis=0), 1, atol=0.15)


@pytest.mark.parametrize(
    ("name", "options", "period"),
    [
        ("row", {}, -1),
        ("distance", {"covariance": "conley"}, -1),
        ("region", {}, None),
        ("region", {"covariance": "cluster"}, None),
    ],
)
def test_a_column_named_like_a_grouping_counts_only_if_asked_for(states, name, options, period):
    data = states[0] if period is None else states[0].at(states[0].periods[period])
    frame = data.frame.rename_axis(index={"region": "id"}).reset_index()
    frame[name] = np.arange(len(frame)) * 8 // len(frame)
    time = "time" if data.is_panel else None
    plain, named = (
        sl.OLS(STATES, **options).fit(sl.RegionData(table, "id", time, data.shapes))
        for table in (frame.drop(columns=name), frame)
    )
    assert_allclose(named.std_errors, plain.std_errors)
    drawn = named.bootstrap(19)
    assert_allclose(drawn.param_draws, plain.bootstrap(19).param_draws)
    assert resampler_of(named, "wild", drawn.bootstrapped.by).signs.size == 48
    assert f"each of the 8 clusters of {name}" in resampler_of(named, by=name).description


@pytest.mark.parametrize(
    ("model", "by"),
    [
        (sl.SpatialLag(STATES, effects="region", covariance="cluster"), "region"),
        (sl.SpatialLag(STATES, covariance="cluster", cluster=["region", "time"]), "time"),
        (sl.SARAR(STATES, method="gm", covariance="robust", effects="region"), "region"),
        (sl.SpatialError(STATES, effects="region", weighted_by="EMP"), "region"),
        (sl.SpatialLag("log(GSP) ~ UNEMP + [log(PC) ~ log(HWY)]", method="2sls"), "region"),
        (sl.SpatialLag(STATES, effects="random"), "region"),
        (sl.SpatialLag(STATES, effects="region", gaps="absent"), "region"),
        (sl.SpatialLag(STATES, effects="region", gaps="unobserved"), "region"),
    ],
    ids=repr,
)
def test_the_regressions_options(states, model, by):
    data, w = states
    if model.gaps:
        data = data.assign(GSP=data["GSP"].mask(np.arange(48 * 6) % 67 == 0))
    resampler = resampler_of(fit := model.fit(data, w))
    drawn = with_draws(resampler, resampler.draws([1, 2, 3]))
    assert (drawn.bootstrapped.by, drawn.bootstrapped.failed) == (by, 0)
    moves = (drawn.param_draws - fit.params).abs().median() / fit.std_errors
    assert moves.between(0.01, 5).all()
    assert "too narrow" not in repr(drawn) and "too small" not in repr(drawn)


def test_the_bias_is_nickells():
    index = pd.MultiIndex.from_product([range(100), range(2000, 2012)], names=["id", "year"])
    data = sl.RegionData(pd.DataFrame({"u": 0.0}, index).reset_index(), time="year")
    w, model = sl.Weights(np.roll(np.eye(100), 1, 0), range(100)), sl.Persistence("u")
    fit = model.fit(model.simulate(data, w, {"alpha": 0.5}, seed=0), w)
    drawn, alpha = fit.bootstrap(39), fit.params["alpha"]
    assert drawn.bootstrapped.bias["alpha"] == pytest.approx(-(1 + alpha) / 10, abs=0.02)
    lower, upper = drawn.conf_int().loc["alpha"]
    assert fit.conf_int().loc["alpha", "upper"] < 0.5 and lower < 0.5 < upper
    assert_allclose(drawn.persistence_intervals()[ENDS].iloc[0], [lower, upper])
    assert_allclose(drawn.half_lives()["upper"], np.log(0.5) / np.log(upper))
    stated = f"alpha tends to come out {-drawn.bootstrapped.bias['alpha']:.2f} too low"
    assert stated in " ".join(drawn.in_words())
    assert drawn.tables()["Bootstrap"].loc["alpha", "std. error before"] == fit.std_errors["alpha"]


@pytest.mark.slow
@pytest.mark.parametrize("name", sl.models.registry())
def test_every_interval_of_every_model_comes_from_the_draws(name):
    """With draws that all hit the truth, an interval that rests on them shrinks to a point."""
    resampler = resampler_of(fit := fitted(name))
    drawn = with_draws(resampler, draws := resampler.draws([1, 2, 3]))
    assert type(drawn) is type(fit) and drawn.bootstrapped.failed == 0
    assert drawn.params.equals(fit.params) and "3 bootstrap draws" in repr(drawn)
    assert drawn.maps().keys() == fit.maps().keys()
    exact = {k: replace(v, values=0 * v.values) for k, v in draws[0].deviations.items()}
    still = with_draws(resampler, [replace(draws[0], deviations=exact)] * 3)
    widths = {n: t["upper"] - t["lower"] for n, t in still.tables().items() if "lower" in t}
    widths |= {n: c.upper - c.lower for n, c in still.curves().items() if c.lower is not None}
    # These also hold the errors of the future or of measurement, which no draw takes away.
    unknown = {
        "GlobalVAR": "Forecasts|Fan",
        "DynamicPanel": "Forecast",
        "ContinuousTime": "Regions",
    }
    wide = [n for n, w in widths.items() if np.nanmax(np.abs(w), initial=0) > 1e-6]
    assert [n for n in wide if not re.match(unknown.get(name, "$"), n)] == []
    if fit.shockable:
        shock = drawn.shock(fit.data.regions[3], steps=2)
        assert np.ptp(shock.intervals()[ENDS], axis=1).max() > 0
        assert all(c.lower is None for c in still.shock(fit.data.regions[3]).curves().values())


@pytest.mark.parametrize("errors", ["wild", "model"])
def test_order_names_and_units_do_not_change_the_draws(columbus, queen, errors):
    fit = sl.SpatialLag(CRIME).fit(columbus, queen)
    table = columbus.frame.assign(CRIME=1000 * columbus["CRIME"]).sample(frac=1, random_state=0)
    names = {old: f"r{(7 * int(old)) % 53}" for old in columbus.regions}
    data = sl.RegionData(table.rename(names).rename_axis("id").reset_index(), region="id")
    other = fit.model.fit(data, sl.Weights(queen.sparse, [names[old] for old in queen.ids]))
    ends = [each.bootstrap(19, errors=errors).conf_int() for each in (fit, other)]
    assert_allclose(ends[0].mul([1000, 1000, 1000, 1], axis=0), ends[1], rtol=1e-6)


def test_more_draws_keep_the_first_and_a_second_bootstrap_starts_afresh(columbus, queen):
    fit = sl.SpatialLag(CRIME).fit(columbus, queen)
    few = fit.bootstrap(30, seed=2)
    more = few.bootstrap(60, seed=2)
    assert_allclose(more.param_draws[:30], few.param_draws)
    assert sum("bootstrap draws" in note for note in more.notes) == 1
    assert not np.allclose(fit.bootstrap(30, seed=3).param_draws, few.param_draws)
    assert "Wild bootstrap" in sl.compare([fit, few]).to_text()


def test_few_draws_do_not_hide_a_clear_finding():
    table = fitted("SpatialLag").bootstrap(19).tidy()
    assert table.loc["Intercept", "p_value"] < 0.001


@pytest.mark.parametrize("pooling", ["none", "partial"])
def test_a_global_vars_forecasts_take_the_draws(pooling):
    first = fitted("GlobalVAR")
    model = sl.GlobalVAR(["income"], logs=True, since=1960, pooling=pooling)
    fit = model.fit(first.data, first.weights)
    (draw,) = (resampler := resampler_of(fit)).draws([1])
    edges = []
    for too_high in (0, 0.01):
        constants = np.zeros((len(fit.params), 48))
        constants[list(fit.params.index).index("Intercept[income]")] = too_high
        deviations = {
            name: found if name == PARAMS else replace(found, values=pd.Series(constants.ravel()))
            for name, found in draw.deviations.items()
        }
        drawn = with_draws(resampler, [replace(draw, deviations=deviations)] * 2)
        edges.append(drawn.forecast_intervals(1, draws=39)["income"][ENDS])
    assert_allclose(np.log(edges[0] / edges[1]), 0.01, rtol=1e-3)


def test_progress_and_cancel():
    heard = []

    def listen(stage, fraction):
        if stage == "Bootstrapping":
            heard.append(fraction)
            if fraction >= 0.1:
                raise KeyboardInterrupt

    with progress.watch(listen), pytest.raises(KeyboardInterrupt):
        fitted("SpatialLag").bootstrap(1000)
    assert heard == sorted(heard) and heard[-1] == 0.1 and len(heard) > 3


@dataclass(frozen=True, repr=False)
class Fussy(sl.OLS):
    """Refuses simulated data whose first outcome is beyond its limit."""

    limit: float = sl.models.option("number", "Limit", "", 0.0)

    def fit(self, data, w=None):
        if data.about.simulated and data["CRIME"].iloc[0] > self.limit:
            raise sl.InputError("Too much crime.")
        return super().fit(data, w)


def test_failed_draws_are_counted(columbus):
    fit = Fussy(CRIME, limit=20).fit(columbus)
    resampler = resampler_of(fit, "model")
    beyond = sum(resampler.simulate(seed)["CRIME"].iloc[0] > 20 for seed in seeds(0, 20))
    drawn = fit.bootstrap(20, errors="model")
    assert 1 < drawn.bootstrapped.failed == beyond == 20 - len(drawn.param_draws)
    assert f"{beyond} of 20 bootstrap draws failed" in drawn.warnings[0]
    assert drawn.warnings[0].endswith("Too much crime.")
    with pytest.raises(sl.InputError, match=r"20 of 20 draws failed\. Too much crime"):
        Fussy(CRIME, limit=-99).fit(columbus).bootstrap(20)


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("OLS", {"runs": 5}, "at least 19"),
        ("OLS", {"seed": -1}, "seed must be"),
        ("OLS", {"errors": "wilde"}, "Did you mean 'wild'"),
        ("OLS", {"by": "CPP"}, "no grouping 'CPP'"),
        ("OLS", {"by": "time"}, "no grouping 'time'"),
        ("OLS", {"by": "CP"}, "2 clusters, too few"),
        ("OLS", {"by": "row", "errors": "model"}, "needs errors='wild'"),
        ("LatentSpatial", {"errors": "wild"}, "has no wild bootstrap"),
    ],
)
def test_bad_input(name, options, words):
    with pytest.raises(sl.InputError, match=words):
        fitted(name).bootstrap(**options)


def test_a_shock_has_the_interval_of_the_impact_that_it_tends_to(columbus, queen):
    fit = sl.SpatialLag(CRIME).fit(columbus, queen)
    drawn = fit.bootstrap(99)
    shock = drawn.shock("20", "INC", steps=200)
    unit = (columbus.regions == "20").astype(float)
    w = queen.aligned(columbus.regions)
    totals = [
        beta * w.spread(rho, unit).sum() for beta, rho in drawn.param_draws[["INC", "rho"]].values
    ]
    ends = shock.intervals().loc[("CRIME", "sum", 200), ENDS]
    assert_allclose(ends, np.quantile(totals, [0.025, 0.975], method="weibull"), rtol=1e-6)
    curve = fit.shock("20", "INC", steps=1).curves()["Change in CRIME"]
    ends = fit.conf_int().loc["INC"]
    assert_allclose([curve.lower[0], curve.upper[0]], ends, atol=0.4 * fit.std_errors["INC"])
    assert curve.others[0].lower[1] < curve.others[0].y[1] < curve.others[0].upper[1]


@pytest.mark.simulation
def test_the_check_tells_short_intervals_from_sound_ones():
    data, model = grid(12, 12), sl.OLS("y ~ x")
    noise = np.random.default_rng(0).normal(size=144)
    uneven = model.fit(data.assign(y=data["x"] + data["x"] * noise))
    check = sl.check_intervals(uneven, runs=120)
    robust = sl.OLS("y ~ x", covariance="robust").fit(uneven.data)
    expected = 2 * ndtr(1.98 * uneven.std_errors["x"] / robust.std_errors["x"]) - 1
    coverage, error, _ = check.table.loc["x"]
    assert abs(coverage - expected) < 3 * error and "x" in check.short
    assert f"{coverage:.1%}" in check.in_words()[0] and "fit.bootstrap()" in " ".join(
        check.in_words()
    )
    assert not sl.check_intervals(uneven, runs=60, errors="model").short
    assert not sl.check_intervals(uneven.bootstrap(19), runs=60).short


@pytest.mark.simulation
def test_the_bootstrap_mends_the_coverage_under_unequal_variances():
    script = runpy.run_path(str(Path(__file__).parents[2] / "tools" / "bootstrap_coverage.py"))
    table = script["study"](script["DESIGNS"]["lag"], runs := 100)
    assert table.loc["before", "x"] < 0.85
    assert table.loc["after"].min() > 0.95 - 3 * np.sqrt(2 * 0.95 * 0.05 / runs)


def test_a_refits_warning_is_quoted_without_its_advice(columbus):
    resampler = resampler_of(sl.OLS("CRIME ~ INC").fit(columbus), "auto", None)
    draws = resampler.draws(range(39))
    draws[0] = replace(draws[0], warning="Its root is 1.1, so it is unstable. Try fewer lags.")
    said = with_draws(resampler, draws).notes[-1]
    assert said.endswith("The first said: Its root is 1.1, so it is unstable.")
