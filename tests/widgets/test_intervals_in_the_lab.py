"""The check of the intervals, the bootstrap and tests of restrictions, by clicking."""

import json

import numpy as np
import pytest

import spatemp_lab as sl
from driver import (
    assert_code_gives_the_result,
    chart,
    choose,
    click,
    click_region,
    control,
    message,
    open_tab,
    text,
)
from samples import CRIME
from spatemp_widgets import Lab, explore

ASK = "Do these intervals hold on my map?"


def with_few_runs(lab):
    open_tab(lab, "Compare")
    choose(lab, "Compare", "Intervals: do they hold?")
    choose(lab, "Samples", "40")
    choose(lab, "Draws", "39")
    open_tab(lab, "Tables")


@pytest.mark.slow
def test_one_button_checks_and_offers_a_bootstrap_that_is_kept(tmp_path):
    lab = Lab("columbus")
    click(lab, "Fit")
    plain = lab.fit
    with_few_runs(lab)
    click(lab, ASK)
    check = sl.check_intervals(plain, runs=40)
    assert check.short and check.in_words()[0] in text(lab)
    assert "sl.check_intervals(fit, runs=40)" in text(lab)
    assert control(lab, "Bootstrap this fit").button_style == "primary"
    click(lab, "Bootstrap this fit")
    assert list(lab.fits) == ["(1) SpatialLag", "(2) SpatialLag, bootstrapped"]
    assert lab.fit.conf_int().equals(plain.bootstrap(39).conf_int())
    assert "39 bootstrap draws" in text(lab) and "earlier choices" not in text(lab)
    assert "fit = fit.bootstrap(runs=39)" in lab.code
    assert_code_gives_the_result(lab)

    open_tab(lab, "Compare")
    choose(lab, "Compare", "Fits, side by side")
    assert "fits['(2) SpatialLag, bootstrapped'].bootstrap(runs=39)" in text(lab)
    choose(lab, "On screen", "(1) SpatialLag")
    choose(lab, "On screen", "(2) SpatialLag, bootstrapped")
    path = lab.save(tmp_path / "a.spatemp")
    again = Lab.open(path)
    again.wait()
    assert repr(again.fit) == repr(lab.fit)
    click(lab, "Fit")
    assert lab.fit is plain

    document = json.loads(path.read_text(encoding="utf-8"))
    document["fits"][1]["recipe"]["bootstrap"]["workers"] = 99
    path.write_text(json.dumps(document), encoding="utf-8")
    with pytest.raises(sl.InputError, match="gives the bootstrap the option 'workers'"):
        Lab.open(path)


@pytest.mark.slow
def test_a_fit_made_in_code_is_bootstrapped_and_its_shock_has_bands(columbus, queen):
    lab = explore(sl.SpatialLag(CRIME).fit(columbus, queen))
    with_few_runs(lab)
    choose(lab, "Errors", "From the model")
    click(lab, "Bootstrap this fit")
    assert list(lab.fits)[1] == "(2) SpatialLag, bootstrapped" and lab.fit.bootstrapped.by is None
    open_tab(lab, "What if")
    click_region(lab, "20")
    assert [len(series["bands"]) for series in chart(lab).plot["series"]] == [1, 1]


def test_restrictions_are_tested_and_kept(tmp_path):
    lab = Lab("columbus")
    click(lab, "Fit")
    open_tab(lab, "Compare")
    choose(lab, "Compare", "Parameters: test restrictions")
    choose(lab, "Restrictions", "INC = HOVL")
    click(lab, "Test")
    assert "Did you mean 'HOVAL'" in message(lab)
    choose(lab, "Restrictions", "INC = HOVAL")
    click(lab, "Test")
    headline = repr(lab.fit.wald("INC = HOVAL")).splitlines()[0]
    again = Lab.open(lab.save(tmp_path / "a.spatemp"))
    again.wait()
    for each in (lab, again):
        assert headline in text(each) and "fit.wald('INC = HOVAL')" in text(each)
    open_tab(lab, "Save")
    assert not message(lab)


def test_a_concerns_button_has_the_label_that_its_sentence_has():
    data = sl.datasets.nc_sids()
    births = next(name for name in data.numeric_columns if name.upper().startswith("BIR"))
    noise = np.random.default_rng(0).normal(size=100) / data[births]
    lab = Lab(data.select(columns=[births]).assign(y=noise).with_labels({births: "Births"}))
    choose(lab, "Formula", "y ~ 1")
    click(lab, "Fit")
    click(lab, "Weight by Births")
    assert lab.fit.model.weighted_by == births
