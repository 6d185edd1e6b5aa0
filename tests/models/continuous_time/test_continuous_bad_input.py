from dataclasses import replace

import numpy as np
import pytest
from continuous_samples import TRUTH, blank, drawn

import spatemp_lab as sl
from spatemp_lab import ContinuousTime, progress
from spatemp_lab.models.continuous_time import conditional, limits

AB = ["a", "b"]


@pytest.fixture(scope="module")
def panel():
    return drawn()[1:]


def follow(remedy, model, data, w):
    if remedy.target == "model":
        return replace(model, **remedy.options).fit(data, w)
    if remedy.target == "weights":
        return model.fit(data, getattr(w, remedy.method)(*remedy.args))
    data = getattr(data, remedy.method)(*remedy.args, **remedy.options)
    return model.fit(data, w.subset(data))


def refused(model, data, w, words, remedies=0):
    """The error names its cause, and each remedy that it offers leads to a fit."""
    with pytest.raises(sl.InputError, match=words) as caught:
        model.fit(data, w)
    assert len(caught.value.remedies) == remedies
    for remedy in caught.value.remedies:
        assert np.isfinite(follow(remedy, model, data, w).loglik)


@pytest.mark.parametrize(
    ("options", "words", "remedies"),
    [
        ({"states": []}, "at least one state", 0),
        ({"states": ["aa"]}, "Did you mean 'a'", 0),
        ({"states": [1]}, "as text", 0),
        ({"inputs": ["a"]}, "only once", 0),
        ({"random_intercepts": ["x"]}, "Only a state", 1),
        ({"fixed": {"drift[a in b]": 0}}, r"Did you mean 'drift\[a on b\]'", 0),
        ({"fixed": {"rho": 1.2}}, "outside the range", 0),
        ({"fixed": {"rho": 0.2}, "spatial": False}, "rho is zero", 0),
        ({"fixed": {"diffusion[a]": -1}}, "is a variance", 0),
        ({"fixed": {"initial_variance[a]": 0}}, "not positive definite", 0),
        ({"measurement_error": "exact", "indicators": [["y", "a"]]}, "names a state", 0),
        ({"measurement_error": "exact", "rho_by_state": True}, "one rho for all", 2),
        ({"measurement_error": "paper", "spatial": False}, "needs a spatial model", 1),
        ({"measurement_error": "paper", "inputs": ["x", "z"]}, "43 regions or more", 1),
    ],
)
def test_bad_options(panel, options, words, remedies):
    refused(ContinuousTime(**{"states": AB} | options), *panel, words, remedies)


def test_indicators_need_measurement_error():
    with pytest.raises(sl.InputError, match="needs measurement_error"):
        ContinuousTime(AB, indicators=[["a", "y"]])


def test_too_few_waves(panel):
    data, w = panel
    with pytest.raises(sl.InputError, match="one period") as caught:
        ContinuousTime(AB).fit(data.at(2001), w)
    assert [remedy.target for remedy in caught.value.remedies] == ["periods"]
    one, two, three = (data.select(periods=list(data.periods[:n])) for n in (1, 2, 3))
    refused(ContinuousTime(AB), one, w, "needs 2 waves")
    refused(ContinuousTime(AB, random_intercepts=AB), two, w, "intercepts the model needs 3", 1)
    refused(ContinuousTime(AB, measurement_error="exact"), two, w, "error the model needs 3", 1)
    refused(ContinuousTime(AB, (), ["b"], "exact"), three, w, "needs 4 waves", 2)


def test_gaps_that_leave_a_part_of_the_model_without_evidence(panel, monkeypatch):
    data, w = panel
    index, model = data.frame.index, ContinuousTime(AB, ["x"])

    def without(column, rows):
        return data.assign(**{column: data[column].mask(rows)})

    cell = index.isin([("07", 2004)])
    refused(model, without("x", cell), w, r"'x' in 07 \(2004\)", 4)
    refused(model, data.derive(data.frame.drop([("07", 2001)])), w, "no earlier value", 2)
    refused(model, without("b", index.isin([2001], level=1)), w, "too few for the first wave", 1)
    wave = without("b", index.isin([2004], level=1))
    refused(replace(model, effects="time"), wave, w, "too few for a time effect", 1)
    refused(model, without("b", ~index.isin([2001], level=1)), w, "No region has 'b' in two")
    refused(model, data.assign(b=np.nan), w, "has no values")
    with pytest.raises(sl.InputError, match="needs complete data"):
        replace(model, measurement_error="paper").fit(without("b", cell), w)
    monkeypatch.setattr(conditional, "MOST_LINKED", 1)
    refused(model, without("b", index.isin([("07", 2004), ("08", 2004)])), w, "1 at most", 1)


@pytest.mark.parametrize(
    ("column", "words"),
    [
        (lambda f: 3.0, "is constant"),
        (lambda f: f["x"].groupby("region").transform("first"), "does not change over time"),
        (lambda f: f["x"].groupby("time").transform("mean"), "same in all regions"),
        (lambda f: 2 * f["a"] + 1, "follows exactly from a"),
        (lambda f: "text", "holds text"),
        (lambda f: f["x"] / (f["x"] > -1), "infinite"),
    ],
)
def test_states_without_dynamics(panel, column, words):
    with pytest.raises(sl.InputError, match=words):
        ContinuousTime(AB).fit(panel[0].assign(b=column), panel[1])


def test_a_national_input(panel):
    data = panel[0].assign(x=lambda f: f["x"].groupby("time").transform("mean"))
    refused(ContinuousTime(AB, ["x"], effects="time"), data, panel[1], "from the time effects")
    refused(
        ContinuousTime(["a"], ["x"]), data, panel[1], r"cannot determine initial_effect\[x on a", 1
    )
    fit = ContinuousTime(["a"], ["x"], fixed={"initial_effect[x on a]": 0}).fit(data, panel[1])
    assert fit.std_errors["effect[x on a]"] > 0


@pytest.mark.parametrize("effects", [None, "time"])
def test_a_policy_that_begins_after_the_first_wave(panel, effects, monkeypatch):
    data = panel[0].assign(x=lambda f: (f["x"] > 0) * (f.index.get_level_values(1) > 2001) * 1.0)
    model = ContinuousTime(AB, ["x"], effects=effects, fixed={"rho": 0.4})
    with pytest.raises(sl.InputError, match="all regions have the same 'x'") as caught:
        model.fit(data, panel[1])
    fit = follow(caught.value.remedies[0], model, data, panel[1])
    assert set(fit.model.fixed) == {"rho", "initial_effect[x on a]", "initial_effect[x on b]"}
    # The general check, too, must name the parameters in the data's units.
    monkeypatch.setattr(limits, "require_initial_effects", lambda *_: None)
    with pytest.raises(sl.InputError, match=r"on a\] and initial_effect\[x on b\]: other"):
        model.fit(data, panel[1])


def test_weights_and_sizes(panel, monkeypatch):
    data, w = panel
    refused(ContinuousTime(AB, effects="time"), data, w.coded("B"), "one sum", 1)
    few = data.select(regions=["01", "02", "03"])
    refused(ContinuousTime(AB), few, w.subset(few), "needs 5 regions")
    monkeypatch.setattr("spatemp_lab.models.continuous_time.limits.MOST_REGIONS", 30)
    refused(ContinuousTime(AB, measurement_error="exact"), data, w, "30 regions at most", 1)


def univariate(params, years=(2001, 2002, 2003, 2004), **options):
    data, w = blank(10, years)
    return ContinuousTime(["a"], **options).simulate(data, w, params, seed=0), w


def test_an_unstable_drift_has_no_equilibrium():
    fit = ContinuousTime(["a"]).fit(*univariate({"drift[a]": 0.3}))
    assert repr(fit).startswith("WARNING: The drift is unstable")
    assert fit.process.equilibrium().isna().all(axis=None)
    assert fit.process.half_lives().isna().all(axis=None)
    assert np.isfinite(fit.curves()["Autoregression of a"].upper).all()


def test_a_negative_autocorrelation_is_named():
    data, w = univariate({"drift[a]": -0.7})
    flipped = data.assign(a=data["a"] * (-1) ** data.frame.index.get_level_values(1).to_numpy())
    fit = ContinuousTime(["a"]).fit(flipped, w)
    assert "too fast for these waves" in repr(fit).partition("ContinuousTime(")[0]
    assert fit.maps() and fit.curves()


@pytest.mark.parametrize(("speed", "shown"), [(1 + 2 * np.pi, 1), (3.05, 3.05)])
def test_a_cycle_is_reported_on_its_principal_branch(speed, shown):
    (data, w), model = blank(10, (2001, 2002, 2003, 2004)), ContinuousTime(AB)
    params = {"drift[a]": -0.3, "drift[b]": -0.3, "drift[a on b]": speed, "drift[b on a]": -speed}
    fit = model.fit(model.simulate(data, w, params, seed=0), w)
    assert fit.process.eigenvalues.imag.max() == pytest.approx(shown, abs=0.15)
    assert any("aliases" in note for note in fit.notes)
    assert any("aliased" in warning for warning in fit.warnings) == (shown > 3)


def test_improper_covariances_are_named():
    # A wave that leans against the one before last looks like a negative variance.
    data, w = univariate({"drift[a]": -1, "random_variance[a]": -0.15}, random_intercepts=["a"])
    fit = ContinuousTime(["a"], random_intercepts=["a"]).fit(data, w)
    assert "improper: random_variance[a] is negative" in fit.warnings[0]
    data, (model, published) = (
        sl.datasets.simulated_labour_markets(),
        sl.datasets.labour_market_model(),
    )
    fit = replace(model, fixed=dict(published)).fit(data, sl.weights.queen(data))
    assert "correlations of the initial states and random intercepts" in fit.warnings[0]


def test_a_search_that_stops_early_says_so(panel, monkeypatch):
    monkeypatch.setattr("spatemp_lab.models.continuous_time.search._MOST_STEPS", 2)
    fit = ContinuousTime(AB).fit(*panel)
    assert "did not converge" in fit.warnings[0] and all(t.reason for t in fit.tests.values())


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"drift[c]": 1}, "unknown drift"),
        ({"rho": 2}, "outside the range"),
        ({"diffusion[a with b]": 9}, "not positive definite"),
        ({"error_variance[a]": -1}, "negative error_variance"),
    ],
)
def test_bad_parameters_for_a_simulation(panel, change, words):
    with pytest.raises(sl.InputError, match=words):
        ContinuousTime(AB, ["x"], measurement_error="exact").simulate(*panel, TRUTH | change)


def test_bad_questions_to_a_fit(panel):
    fit = ContinuousTime(AB, ["x"]).fit(*panel)
    questions = {
        "0 or more": lambda: fit.process.discrete(-1),
        "finite number": lambda: fit.process.discrete("long"),
        "2001 or more": lambda: fit.trajectory("01", [1999]),
        "99": lambda: fit.trajectory("99"),
        "no state 'c'": lambda: fit.process.effect_function("a", "c"),
        "no input 'z'": lambda: fit.process.equilibrium({"z": 1}),
        "number, not 'a'": lambda: fit.process.equilibrium({"x": "a"}),
        "number, not nan": lambda: fit.process.mean_path([1], {"x": np.nan}),
        "by name": lambda: fit.process.equilibrium([1]),
        "above zero, not -1": lambda: fit.process.effect_function("a", "b", until=-1),
        "above zero, not 'a'": lambda: fit.process.effect_function("a", "b", until="a"),
    }
    for words, question in questions.items():
        with pytest.raises(sl.InputError, match=words):
            question()


def test_time_effects_leave_no_means_to_ask_for():
    process = ContinuousTime(["a"], effects="time").process({"drift[a]": -1})
    for question in (process.equilibrium, lambda: process.mean_path([1])):
        with pytest.raises(sl.InputError, match="effects=None"):
            question()


def test_a_search_can_be_cancelled(panel):
    def cancel(stage, fraction):
        if stage.startswith("Searching"):
            raise KeyboardInterrupt

    with progress.watch(cancel), pytest.raises(KeyboardInterrupt):
        ContinuousTime(AB).fit(*panel)
