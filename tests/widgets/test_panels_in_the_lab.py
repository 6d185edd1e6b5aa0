"""Random effects and gaps work in the Lab, which has no code for them."""

import spatemp_lab as sl
from driver import assert_code_gives_the_result, choose, click, message, text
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
