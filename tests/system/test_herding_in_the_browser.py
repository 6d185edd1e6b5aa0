"""Herding, from the form to its maps, a refusal with its remedy, and the regimes."""

import pytest
from playwright.sync_api import expect

import spatemp_lab as sl

pytestmark = pytest.mark.system

FORMULA = "sentiment ~ unemployment + vacancies"


def test_peer_effects_their_maps_and_their_regimes(screen):
    screen.load("Survey of expectations (simulated)", 176)
    screen.choose_model("Herding")
    screen.pick("Weights of the regressors' lags", "The survey's context")
    screen.picture("herding-form")
    screen.fit_all_periods()

    data = sl.datasets.simulated_survey()
    w, m = sl.datasets.survey_peers(), sl.datasets.survey_context()
    fit = sl.Herding(FORMULA).fit(data, w, context=m)
    screen.sees("In plain words")
    screen.picture("herding-fit")
    assert screen.estimate("eta") == round(fit.params["eta"], 4)
    assert screen.estimate("short run") == round(1 / (1 - fit.params["eta"]), 3)
    screen.sees("The instruments explain")
    screen.lab.get_by_text("The instruments explain").first.scroll_into_view_if_needed()
    screen.picture("herding-tests")

    screen.sees("What each member answered")
    screen.assert_colours_rise_with(data["sentiment"].xs(data.periods[-1], level=1))
    screen.pick("Map", "Who moves the others most")
    screen.sees("Change in all others' answers")
    screen.assert_colours_rise_with(fit.influence()["short run"])
    screen.picture("herding-influence")
    screen.pick("Map", "Residuals")
    screen.sees("Residual of sentiment")
    screen.assert_colours_rise_with(fit.residuals.xs(data.periods[-1], level=1))
    screen.picture("herding-residuals")

    screen.pick("Map", "Who follows a member")
    screen.click_region(80)
    screen.sees(f"Response to {data.regions[80]}")
    plot = screen.plot("A member's answers, and in isolation")
    expect(plot).to_contain_text("In isolation")
    screen.picture("herding-member")

    screen.tab("3 Model")
    screen.type("Breaks", "2015-01")
    screen.click("Fit")
    screen.sees("No regime can begin at 2015-01")
    screen.picture("herding-refusal")
    screen.click("Fit without breaks")
    expect(screen.control("Breaks")).to_have_value("")
    screen.type("Breaks", "2010-01, 2010-07")
    screen.click("Fit")
    name = "eta[2010-01 to 2010-06]"
    regimes = sl.Herding(FORMULA, breaks="2010-01, 2010-07").fit(data, w, context=m)
    screen.tab("Tables")
    screen.sees("in 2010-01 to 2010-06")
    assert screen.estimate(name) == round(regimes.params[name], 4)
    screen.plot("Herding by regime")
    screen.sees("When a cascade breaks, it should dip")
    screen.picture("herding-regimes")
