"""What cannot be estimated is explained, and each remedy leads somewhere."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from herding_samples import FORMULA, TRUTH, people, survey

import spatemp_lab as sl


def refusal(model, data, w, words, **more):
    with pytest.raises(sl.InputError, match=words) as caught:
        model.fit(data, w, **more)
    return caught.value


def mended(error, model, data, w):
    """Every remedy that changes the model gives one that fits."""
    assert error.remedies
    return [replace(model, **r.options).fit(data, w) for r in error.remedies if r.target == "model"]


def test_equal_closed_groups_have_the_reflection_problem():
    data, w = people([5] * 30)
    model = sl.Herding(FORMULA, instruments="regressors")
    (fit,) = mended(refusal(model, data, w, "reflection problem.*equal size"), model, data, w)
    assert "η rests on the assumption that the peers' last answers" in fit.warnings[0]
    refusal(sl.Herding(FORMULA, None, dynamic=False), data.at(3), w, "reflection problem")
    assert "means little" in sl.Herding(FORMULA, method="ols").fit(data, w).warnings[0]


def test_groups_of_different_sizes_do_not():
    data, w = people([2, 3, 7] * 40)
    fit = sl.Herding(FORMULA, None, instruments="regressors").fit(data, w)
    assert not fit.warnings and abs(fit.params["eta"] - 0.3) < 3 * fit.std_errors["eta"] < 0.2


def test_everyone_as_everyones_peer_beside_time_effects():
    data, w = people([40])
    model = sl.Herding(FORMULA, "both")
    mended(refusal(model, data, w, "reflection problem: everyone"), model, data, w)


def test_no_instrument_and_weak_instruments():
    data, w, _ = survey()
    model = sl.Herding("y ~ 1", instruments="regressors")
    mended(refusal(model, data, w, "have no instrument"), model, data, w)
    noise = sl.Herding(FORMULA).simulate(data, w, dict.fromkeys(TRUTH, 0), seed=1)
    fit = sl.Herding(FORMULA).fit(noise, w)
    assert any("instruments are weak" in text and "least squares" in text for text in fit.warnings)
    assert fit.tables()["Tests"].loc["First-stage F", "reading"].startswith("Weak")


def test_a_member_with_no_peers():
    data, w = people([1, *[2, 3, 7] * 10])
    error = refusal(sl.Herding(FORMULA), data, w, "nobody to follow.*islands.: 0")
    assert [remedy.method for remedy in error.remedies] == ["drop", "allow_islands"]
    fit = sl.Herding(FORMULA).fit(data, w.allow_islands())
    assert any("lag of zero" in note for note in fit.notes)
    assert fit.influence().loc["0"].abs().max() < 1e-12
    assert 1 < fit.multiplier().iloc[0, 0] < 1 / (1 - fit.params["eta"])


@pytest.mark.parametrize(
    ("term", "effects", "words"),
    [("news", "both", "absorb news. Public information"), ("size", "region", "absorb size. What")],
)
def test_a_regressor_that_the_effects_absorb(term, effects, words):
    data, w, _ = survey()
    data = data.assign(news=data["x"].xs("01"), size=data["x"].xs(2001, level=1))
    model = sl.Herding(f"{FORMULA} + {term}", effects)
    without, kept = mended(refusal(model, data, w, words), model, data, w)
    assert term in kept.params and term not in without.params


def test_missing_answers_and_rows():
    data, w, _ = survey()
    model, frame = sl.Herding(FORMULA), data.frame
    for year in (2001, 2005):
        holed = data.assign(y=data["y"].mask(frame.index == ("07", year)))
        error = refusal(model, holed, w, rf"average of that member's peers.*07 \({year}\)")
        assert error.remedies[0].method == "dropna"
    refusal(model, data.derive(frame.drop(("07", 2005))), w, r"lacks 07 \(2005\)")
    refusal(model, data.derive(frame.drop(2005, level=1)), w, "gaps, after 2004")
    # The first period's regressors play no part, so a lagged one loses nothing more.
    assert model.fit(data.assign(x=data.lag("x")), w).nobs == 330


def test_too_few_periods():
    data, w, _ = survey()
    model = sl.Herding(FORMULA)
    error = refusal(model, data.at(2005), w, "need several periods")
    assert error.remedies[0].target == "periods"
    assert mended(error, model, data.at(2005), w)[0].nobs == 30
    two = data.select(periods=[2001, 2002])
    mended(refusal(model, two, w, "at least three periods"), model, two, w)


def test_answers_that_the_probit_cannot_take():
    data, w, _ = survey()
    model, y = sl.Herding(FORMULA, method="probit", draws=20), data["y"]
    mended(refusal(model, data, w, "coded as whole numbers"), model, data, w)
    codes = np.digitize(y, [-2, 0, 2])
    refusal(model, data.assign(y=np.array([-2, -1, 1, 2])[codes]), w, "empty category.* is 0\\.")
    refusal(model, data.assign(y=np.array([1, 2, 3, 999])[codes]), w, "'no answer'")
    refusal(model, data.assign(y=np.digitize(data["x"], [0, 1])), w, "no maximum")
    rare = data.assign(y=np.where(data.frame.index == ("07", 2005), 4, codes))
    assert "draws failed" in " ".join(model.fit(rare, w).warnings)
    assert model.fit(data.assign(y=10 * codes), w).params.index[-2] == "cut[20|30]"


def test_unstable_estimates_have_no_long_run():
    data, w, _ = survey()
    years = data.frame.index.get_level_values(1).to_numpy()
    fit = sl.Herding(FORMULA).fit(data.assign(y=data["y"] + 5 * 1.3 ** (years - 2001)), w)
    assert any("unstable" in text and "time effects" in text for text in fit.warnings)
    with pytest.raises(sl.InputError, match="no long run"):
        fit.impacts("long")
    assert np.isnan(fit.multiplier().loc["long run", "estimate"])
    assert "Impacts, long run" not in fit.tables() and fit.curves() and fit.in_words()


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"phi": 0.6, "eta": 0.5}, "never dies out"),
        ({"eta": 1.2}, "outside the range"),
        ({"delta": 1.0}, "outside the range"),
        ({"rho": 0.1}, "unknown rho"),
    ],
)
def test_parameters_that_cannot_be_simulated(changes, words):
    with pytest.raises(sl.InputError, match=words):
        sl.Herding(FORMULA).simulate(*survey()[:2], TRUTH | changes)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"breaks": "2002"}, "No regime can begin at 2002.*2003–2012"),
        ({"breaks": "2005-03"}, "No regime can begin"),
        ({"breaks": "spring"}, "spring"),
        ({"method": "probit", "effects": "both"}, "probit has no effects"),
        ({"method": "probit", "draws": 3}, "at least 20"),
        ({"corrected": True, "effects": None}, "needs"),
        ({"instruments": "past", "dynamic": False}, "dynamic=True"),
        ({"formula": "y ~ x + I(2 * x)"}, "collinear"),
        ({"formula": "x + z"}, "not a formula"),
        ({"formula": "why ~ x"}, "why"),
    ],
)
def test_options_that_make_no_sense(options, words):
    with pytest.raises(sl.InputError, match=words):
        sl.Herding(**{"formula": FORMULA} | options).fit(*survey()[:2])


def test_questions_that_a_fit_cannot_answer():
    data, w, m = survey()
    fit = sl.Herding(FORMULA).fit(data, w)
    refusal(sl.Herding(FORMULA, durbin=False), data, w, "needs durbin=True", context=m)
    for ask, words in [
        (lambda: fit.impacts("medium"), "no run"),
        (lambda: fit.impacts(regime=2), "no regime"),
        (lambda: fit.counterfactuals(neutral="0"), "must be a number"),
        (lambda: fit.mincer_zarnowitz("nothing"), "no column"),
        (lambda: fit.mincer_zarnowitz([1, 2]), "column's name"),
        (lambda: fit.mincer_zarnowitz("x", overlap=5), "smaller overlap"),
        (lambda: fit.mincer_zarnowitz(pd.Series(np.nan, data.frame.index)), "fewer than five"),
    ]:
        with pytest.raises(sl.InputError, match=words):
            ask()
