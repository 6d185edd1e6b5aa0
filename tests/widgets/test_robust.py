"""Robust errors, weights and instruments, by clicking."""

import pytest

import spatemp_lab as sl
from driver import (
    assert_code_gives_the_result,
    choose,
    click,
    labels,
    message,
    open_tab,
    options,
    shown,
    text,
    tick,
)
from spatemp_widgets import Lab
from spatemp_widgets.analysis.formulas import following


@pytest.fixture
def lab():
    lab = Lab()
    lab.wait()
    choose(lab, "Model", "Spatial lag")
    return lab


def test_a_concern_has_a_button_that_refits(lab):
    click(lab, "Fit")
    open_tab(lab, "Tables")
    assert "Use “Standard errors: Robust to unequal variances”" in text(lab)
    click(lab, "Use robust standard errors")
    assert lab.fit.model == sl.SpatialLag("CRIME ~ INC + HOVAL", covariance="robust")
    assert "Use robust standard errors" not in text(lab)


def test_an_outdated_fit_offers_no_button(lab):
    click(lab, "Fit")
    choose(lab, "Weight by", "DISCBD")
    open_tab(lab, "Tables")
    assert "Use robust standard errors" not in text(lab)


def test_a_regressor_is_instrumented_by_clicks(lab):
    assert "Endogenous" not in labels(lab)
    choose(lab, "Instrument a regressor", True)
    tick(lab, "Endogenous", "HOVAL")
    click(lab, "Fit")
    assert "There is no instrument for HOVAL" in message(lab)
    assert not {"CRIME", "INC", "HOVAL"} & set(options(lab, "Instruments"))
    choose(lab, "Instruments", ["DISCBD", "PLUMB"])
    tick(lab, "Regressors", "OPEN")
    assert shown(lab, "Formula") == "CRIME ~ INC + [HOVAL ~ DISCBD + PLUMB] + OPEN"
    click(lab, "Fit")
    click(lab, "Use two-stage least squares")
    assert "First-stage F: HOVAL" in lab.fit.tests
    assert_code_gives_the_result(lab)
    choose(lab, "Instrument a regressor", False)
    assert shown(lab, "Formula") == "CRIME ~ INC + HOVAL + OPEN"


def test_a_model_without_instruments_offers_none_and_a_way_past_them(lab):
    choose(lab, "Formula", "CRIME ~ INC + [HOVAL ~ DISCBD]")
    assert shown(lab, "Instruments") == ["DISCBD"]
    choose(lab, "Model", sl.EigenFilter.title)
    assert "Instrument a regressor" not in labels(lab)
    click(lab, "Fit")
    click(lab, "Fit without instruments")
    assert lab.fit.model.formula == "CRIME ~ INC + HOVAL"


def test_a_panel_is_clustered_in_two_ways(lab):
    choose(lab, "Data set", sl.datasets.entries()["munnell"].about.title)
    choose(lab, "Period", options(lab, "Period")[0])
    choose(lab, "Standard errors", "Clustered")
    choose(lab, "And cluster by", "time")
    click(lab, "Fit")
    assert lab.fit.df_resid == 16
    assert_code_gives_the_result(lab)


def test_brackets_follow_renamed_and_lost_columns():
    formula, known = "y ~ x + [z ~ a + b]", list("yxzab")
    assert following(formula, known, {"z": "my z"}, ["a"]) == "y ~ x + [`my z` ~ b]"
    assert following(formula, known, {}, ["z"]) == "y ~ x"
