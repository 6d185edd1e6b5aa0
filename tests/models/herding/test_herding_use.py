"""Herding as it is used: its views, its invariances, the simulated survey and the chapter."""

import pickle

import numpy as np
import pandas as pd
import pytest
from herding_samples import FORMULA, TRUTH, people, survey
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import spatemp_lab as sl
from spatemp_lab.replication import schanne_herding, tally

OPTIONS = [
    {"corrected": True},
    {"effects": "both", "breaks": "2007", "covariance": "cluster"},
    {"effects": "random"},
    {"method": "probit", "draws": 20},
    {"method": "probit", "draws": 20, "resample": "time", "lag": False},
    {"dynamic": False, "effects": None},
]


def answers(options):
    data, w, m = survey()
    ordered = options.get("method") == "probit"
    return data.assign(y=np.digitize(data["y"], [-2, 0, 2])) if ordered else data, w, m


def findings(fit):
    p_values = [test.p_value for test in fit.tests.values()]
    lags = fit.params.index.str.match("eta|phi")
    return [*fit.params[lags], *fit.std_errors[lags], *p_values, *fit.multiplier()["lower"]]


@pytest.mark.parametrize("options", OPTIONS)
@settings(max_examples=3)
@given(seed=st.integers(0, 1000), unit=st.sampled_from([1e-5, -3, 1e6]))
def test_order_names_and_units_change_no_finding(options, seed, unit):
    data, w, m = answers(options)
    model, rng = sl.Herding(FORMULA, **options), np.random.default_rng(seed)
    fit = model.fit(data, w, context=m)
    names = dict(zip(w.ids, (f"r{k}" for k in rng.permutation(30)), strict=True))

    def renamed(weights):
        order = rng.permutation(30)
        return sl.Weights(weights.sparse[order][:, order], weights.ids[order].map(names), "raw")

    table = data.frame.rename(index=names, level=0).sample(frac=1, random_state=seed)
    table["x"] *= unit
    table["y"] = table["y"] + 3 if model.method == "probit" else table["y"] * abs(unit)
    other = sl.RegionData(table, "region", "time")
    other = model.fit(
        other.derive(other.frame.iloc[rng.permutation(360)]), renamed(w), context=renamed(m)
    )
    assert_allclose(findings(other), findings(fit), rtol=1e-5, atol=1e-9)
    assert_allclose(other.influence().loc[list(names.values())], fit.influence(), 1e-5, 1e-9)


def test_the_origin_of_the_scale_changes_no_counterfactual():
    data, w, _ = survey()
    plain, shifted = (
        sl.Herding(FORMULA).fit(data.assign(y=data["y"] + shift), w).counterfactuals()
        for shift in (0, 100)
    )
    assert_allclose(shifted - 100, plain, atol=1e-6)


@pytest.mark.parametrize("options", OPTIONS)
def test_every_view_draws_and_the_fit_travels(options):
    data, w, m = answers(options)
    model = sl.Herding(FORMULA, **options)
    assert eval(repr(model), vars(sl.models)) == model
    fit = pickle.loads(pickle.dumps(model.fit(data, w, context=m)))
    assert "reading" in fit._repr_html_() and 1 <= len(fit.in_words()) <= 4
    assert all(
        table.attrs["caption"] for name, table in fit.tables().items() if name != "Statistics"
    )
    for layer in (fit.maps() | fit.maps_of("08")).values():
        assert layer.description and layer.at().notna().sum() >= 29
    for curve in fit.curves().values():
        assert np.isfinite(curve.y).all()
        assert sl.report.plot_curve(curve, "08" if curve.regions else None).axes[0].lines
    again = fit.simulate(seed=1)
    assert again.about.simulated and again["y"].equals(fit.simulate(seed=1)["y"])
    assert again["y"].xs(2001, level=1).equals(data["y"].xs(2001, level=1) * 1.0) == model.dynamic


def test_people_without_a_map():
    data, w = people([2, 3, 7] * 10)
    fit = sl.Herding(FORMULA, corrected=True).fit(data, w)
    assert data.shapes is None and "Social multiplier" in fit.tables()
    assert fit.influence()["short run"].gt(0).all() and len(fit.curves()) == 5


def test_public_information_has_no_contextual_term():
    data, w, m = survey()
    data = data.assign(news=data["x"].xs("01"))
    fit = sl.Herding("y ~ news + x").fit(data, w, context=m)
    assert list(fit.params.index) == ["news", "x", "W.x", "phi", "eta"]
    assert any("Public information" in note for note in fit.notes) and fit.shockable == ["y", "x"]
    total = fit.params["news"] / (1 - fit.params["eta"])
    assert fit.impacts().loc["news", "total"] == pytest.approx(total)


def test_columns_named_like_parameters_are_labelled_apart():
    data, w, _ = survey()
    fit = sl.Herding("y ~ eta + phi").fit(data.assign(eta=data["x"], phi=data["z"]), w)
    assert list(fit.params.index[:2]) == ["eta (column)", "phi (column)"]
    assert_allclose(fit.params, sl.Herding(FORMULA).fit(data, w).params)


def test_the_worry_about_the_bias_says_what_the_correction_does():
    data, w = sl.datasets.simulated_survey(), sl.datasets.survey_peers()
    plain, corrected = (
        sl.Herding("sentiment ~ unemployment + vacancies", corrected=flag).fit(
            data, w, context=sl.datasets.survey_context()
        )
        for flag in (False, True)
    )
    assert data.about.simulated and plain.nobs == 7216 and w.degrees.min() >= 2
    assert "corrected=True" in plain.in_words()[-1] and len(corrected.in_words()) == 2
    assert_allclose(plain.bias, plain.params - corrected.params, rtol=0.15)


def test_a_fits_simulation_keeps_its_effects_and_variance():
    data, w, m = survey()
    fit = sl.Herding(FORMULA, corrected=True).fit(data, w, context=m)
    again = fit.model.fit(fit.simulate(seed=2), w, context=m)
    assert np.corrcoef(again.offset, fit.offset)[0, 1] > 0.85
    assert again.statistics["sigma2"] == pytest.approx(fit.statistics["sigma2"], rel=0.25)


def test_comparisons_hold_the_total_impacts_of_each_run_and_regime():
    data, w, m = survey()
    options = {"one": {}, "two": {"breaks": "2007"}, "static": {"dynamic": False}}
    fits = {name: sl.Herding(FORMULA, **o).fit(data, w) for name, o in options.items()}
    found = sl.compare(fits).frame["estimate"]
    for name, row, impacts in [
        ("one", "x, short run", fits["one"].impacts()),
        ("one", "x, long run", fits["one"].impacts("long")),
        ("two", "x[2002–2006], long run", fits["two"].impacts("long", regime=1)),
        ("static", "x", fits["static"].impacts()),
    ]:
        assert found[name, f"total impact of {row}"] == pytest.approx(impacts.loc["x", "total"])
    study = sl.sensitivity(fits["one"].model, data, {"knn": w, "M": m.coded("W")})
    row = "total impact of x, long run"
    assert study.table.loc[(row, "knn"), "estimate"] == found["one", row]


def test_a_study_that_changes_eta_changes_the_true_impacts():
    data, w, _ = survey()
    fit = sl.Herding(FORMULA).fit(data, w)
    truth = sl.monte_carlo(fit, params={"eta": 0.1}, runs=2).table["truth"].droplevel(1)
    slopes = fit.params["x"] + fit.params["W.x"]
    assert truth["total impact of x, short run"] == pytest.approx(slopes / 0.9)

    ordered = sl.Herding(FORMULA, method="probit", draws=20).fit(answers(OPTIONS[3])[0], w)
    for changes, known in (({}, True), ({"eta": 0.1}, False)):
        truth = sl.monte_carlo(ordered, params=changes, runs=2).table["truth"].droplevel(1)
        assert np.isfinite(truth["total impact of x, short run"]) == known


def test_the_words_give_the_estimates_and_name_the_fault():
    data, w, _ = survey(8, 8, 16)
    model = sl.Herding(FORMULA, None)

    def words(offset=None, **changes):
        drawn = model.simulate(data, w, TRUTH | {"Intercept": 0} | changes, 1, offset=offset)
        return (fit := model.fit(drawn, w)), " ".join(fit.in_words())

    fit, text = words()
    eta, phi = fit.params[["eta", "phi"]]
    assert f"changes by {eta:.3f} in the same period" in text and "errors" not in text
    assert f"y {1 / (1 - eta):.2f} times" in text
    assert f"{(1 - phi) / (1 - phi - eta):.2f} times in the long run" in text
    assert "no herding" in words(eta=0)[1] and "Cluster by period" in words(delta=0.5)[1]
    rng = np.random.default_rng(0)
    lasting = pd.Series(rng.normal(size=(64, 16)).cumsum(axis=1).ravel() / 2, data.frame.index)
    assert "correlated over time" in words(lasting)[1]
    shared = pd.Series(np.tile(rng.normal(size=16).cumsum(), 64), data.frame.index)
    assert "pass for herding" in words(shared, eta=0)[1]


@pytest.mark.slow
def test_the_chapters_numbers():
    parts = list(schanne_herding.PAPER.parts.values())
    assert tally(parts[0](False)).sum().to_dict() == {"derived": 8, "explained": 1}
    assert set(schanne_herding.recovery("6.3")["verdict"]) == {"recovered"}
    rounded = parts[2](False)["Tables 6.3 and 6.4, simulated rounded answers"]["ours"]
    assert rounded["both", "Spatial correlation"] < -0.2 and rounded["probit", "eta"] > 0.5
