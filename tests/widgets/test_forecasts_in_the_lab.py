"""Forecasts by clicking: the form's start, single lags, totals, the report and older documents."""

import json

import pytest

import spatemp_lab as sl
from driver import (
    assert_code_gives_the_result,
    choose,
    click,
    labels,
    open_tab,
    options,
    shown,
    text,
)
from spatemp_widgets import Lab

TITLE = sl.GlobalVAR.title


def on_the_states():
    lab = Lab("munnell")
    choose(lab, "Model", TITLE)
    choose(lab, "Horizon", "2")
    return lab


@pytest.mark.slow
def test_from_the_forms_start_to_a_report_with_an_official_figure(folder):
    lab = on_the_states()
    choose(lab, "Totals by", "division")
    choose(lab, "Official figures", "1988 = 6.5, 1987[Pacific] = 7")
    click(lab, "Fit")
    click(lab, "Use all periods")
    model = lab.fit.model
    assert model.automatic and model.bands == "calibrated" and "Lags" not in labels(lab)
    assert lab.fit.forecast()["UNEMP"].xs(1988, level=1).mean() == pytest.approx(6.5)
    assert_code_gives_the_result(lab)
    open_tab(lab, "Plots")
    assert "Fan chart of UNEMP: Pacific" in options(lab, "Plot")
    open_tab(lab, "Save")
    choose(lab, "What to save", "Forecast report")
    click(lab, "Save")
    assert "to 6.50 in 1988" in (folder / "outlook.html").read_text("utf-8")


@pytest.mark.parametrize(("typed", "lags"), [("2", (1, 2)), ("2,", (2,)), ("1,3", (1, 3))])
def test_lags_can_be_typed(typed, lags):
    lab = on_the_states()
    choose(lab, "Automatic lags and pooling", False)
    choose(lab, "Lags", typed)
    click(lab, "Fit")
    click(lab, "Use all periods")
    assert lab.fit.lags == lags and shown(lab, "Lags").replace(" ", "") == typed


def test_an_older_document_keeps_the_chapters_model_and_a_new_one_its_start(folder):
    path = on_the_states().save(folder / "new.spatemp")
    assert shown(Lab.open(path), "Automatic lags and pooling")
    older = json.loads(path.read_text("utf-8"))
    del older["later_start_values"]
    older["recipe"]["model"]["options"]["lags"] = 2
    (folder / "old.spatemp").write_text(json.dumps(older), "utf-8")
    lab = Lab.open(folder / "old.spatemp")
    click(lab, "Fit")
    click(lab, "Use all periods")
    assert lab.fit.model == sl.GlobalVAR(["UNEMP"], lags=2, logs=True, horizon=2)


@pytest.mark.slow
def test_the_check_of_intervals_says_that_it_is_not_about_the_bands():
    lab = on_the_states()
    click(lab, "Fit")
    click(lab, "Use all periods")
    open_tab(lab, "Compare")
    assert "total impacts" not in text(lab)
    choose(lab, "Compare", "Intervals: do they hold?")
    choose(lab, "Samples", "40")
    open_tab(lab, "Tables")
    click(lab, "Do the coefficients' intervals hold on my map?")
    assert "says nothing of the forecasts' bands" in text(lab) and "the track record" in text(lab)
    assert "coverage" in lab.fit.tables()["Track record"]
