"""Random effects and gaps work in the Lab, which has no code for them."""

import numpy as np
import pytest

import spatemp_lab as sl
from driver import assert_code_gives_the_result, choose, click, message, open_tab, text
from samples import panel
from spatemp_widgets import Lab


def test_random_effects_show_hausmans_reading():
    data = panel()
    data = sl.OLS("y ~ x", effects="random").simulate(data, None, {"Intercept": 0, "x": 1}, seed=0)
    lab = Lab(data)
    choose(lab, "Model", "Spatial lag")
    choose(lab, "Panel effects", "Random region effects")
    click(lab, "Fit")
    assert not message(lab)
    assert "Hausman's test" in text(lab)
    assert_code_gives_the_result(lab, data=data)


@pytest.mark.parametrize("gaps", ["absent", "unobserved"])
def test_a_refusals_button_leads_to_a_fit_with_gaps(gaps):
    data = panel()
    holes = np.arange(150) % 17 == 0
    data = data.derive(data.frame.mask(np.outer(holes, data.frame.columns == "y")))
    lab = Lab(data)
    choose(lab, "Model", "Spatial lag")
    choose(lab, "Outcome", "y")
    choose(lab, "Panel effects", "Region effects")
    click(lab, "Fit")
    assert "Values are missing" in message(lab)
    assert "gaps=" not in message(lab)
    click(lab, f"Take the gaps as {gaps}")
    assert lab.fit.statistics[f"{gaps}_rows"] == 9
    for title in lab._tabs.titles:
        open_tab(lab, title)
        assert not message(lab)
    assert_code_gives_the_result(lab, data=data)


def test_continuous_time_takes_a_missing_wave():
    data = sl.datasets.munnell().select(periods=[1972, 1973, 1975, 1978], columns=["UNEMP", "EMP"])
    data = data.derive(data.frame.drop([("OH", 1975)]))
    lab = Lab(data)
    choose(lab, "Model", "Continuous time")
    choose(lab, "States", ["UNEMP"])
    click(lab, "Fit")
    assert lab.fit.nobs == 191
    for title in lab._tabs.titles:
        open_tab(lab, title)
        assert not message(lab)
    assert_code_gives_the_result(lab, data=data)
