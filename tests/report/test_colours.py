import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.colors import to_rgb

from spatemp_lab import MapLayer
from spatemp_lab.report.colours import MISSING, colour_scale, layer_scale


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


@pytest.mark.parametrize("diverging", [False, True])
def test_rounding_errors_make_no_pattern(diverging):
    rng = np.random.default_rng(0)
    values = pd.Series(np.repeat([0.25, 0.5], 50) + 1e-15 * rng.standard_normal(100))
    scale = colour_scale(values, diverging)
    assert scale.labels == ["0.250", "0.500"]
    assert scale.paint(values).tolist() == np.repeat(scale.colours, 50).tolist()
    assert colour_scale(pd.Series([-1e-16, *range(1, 20)])).labels[0].startswith("0 to ")


def test_a_fading_layer_has_a_class_for_each_power_of_ten():
    layer = MapLayer(pd.Series([2, 0.5, 0.05, 0.04, 1e-7]), "", fading=True)
    scale = layer_scale(layer)
    labels = [scale.labels[scale.colours.index(colour)] for colour in scale.paint(layer.values)]
    assert labels == ["1 to 2", "0.1 to 1", "0.01 to 0.1", "0.01 to 0.1", "about 0"]


def test_many_categories_end_in_all_others():
    values = pd.Series([*"abcdefghijklmnop", *"zzz"])
    scale = colour_scale(values)
    assert scale.labels[-2:] == ["z", "all others"]
    assert MISSING not in set(scale.paint(values))


def test_ordered_classes_keep_their_order_and_colours_on_every_map():
    kind = pd.CategoricalDtype(["low", "middle", "high"], ordered=True)
    one, other = (colour_scale(pd.Series([name], dtype=kind)) for name in ("high", "low"))
    assert one.labels == ["low", "middle", "high"] and one.colours == other.colours
