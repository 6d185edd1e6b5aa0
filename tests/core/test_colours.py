import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.colors import to_rgb

from spatemp_lab.report.colours import MISSING, colour_scale


@given(st.lists(st.floats(-1e6, 1e6, allow_subnormal=False), min_size=1), st.booleans())
def test_every_value_has_a_colour_of_the_legend(numbers, diverging):
    values = pd.Series([*numbers, np.nan])
    scale = colour_scale(values, diverging)
    colours = scale.paint(values)
    assert set(colours) <= {colour for colour, _ in scale.legend(values)}
    assert (colours == MISSING).tolist() == values.isna().tolist()


@pytest.mark.parametrize(
    "numbers", [np.linspace(-1, 9, 40), np.linspace(-9, -1, 40), [3, 4], [-5, 0.1]]
)
def test_the_sign_decides_between_blue_and_red(numbers):
    values = pd.Series(numbers)
    red, _, blue = np.array([to_rgb(c) for c in colour_scale(values, True).paint(values)]).T
    assert ((red > blue) == (values > 0)).all()


def test_many_categories_end_in_all_others():
    values = pd.Series([*"abcdefghijklmnop", *"zzz"])
    scale = colour_scale(values)
    assert scale.labels[-2:] == ["z", "all others"]
    assert MISSING not in set(scale.paint(values))


def test_ordered_classes_keep_their_order_and_colours_on_every_map():
    kind = pd.CategoricalDtype(["low", "middle", "high"], ordered=True)
    one, other = (colour_scale(pd.Series([name], dtype=kind)) for name in ("high", "low"))
    assert one.labels == ["low", "middle", "high"] and one.colours == other.colours
