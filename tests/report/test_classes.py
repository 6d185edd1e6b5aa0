import re

import mapclassify
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.colors import to_rgb

import spatemp_lab as sl
from spatemp_lab.report import PALETTES, SCHEMES, colour_scale, layer_scale, neighbour_scale
from spatemp_lab.report.colours import MISSING
from spatemp_lab.report.maps import drawn_links

SKEWED = pd.Series(np.random.default_rng(0).lognormal(size=150))


@pytest.mark.filterwarnings("ignore:Numba")
@pytest.mark.parametrize(
    ("scheme", "peer"),
    [
        ("quantiles", mapclassify.Quantiles),
        ("EqualInterval", mapclassify.EqualInterval),
        ("natural_breaks", mapclassify.FisherJenks),
    ],
)
def test_the_classes_are_those_of_mapclassify(scheme, peer):
    scale, expected = colour_scale(SKEWED, scheme=scheme, k=5), peer(SKEWED, k=5)
    np.testing.assert_allclose(scale.edges, [SKEWED.min(), *expected.bins])
    assert scale.paint(SKEWED).tolist() == [scale.colours[i] for i in expected.yb]


def test_natural_breaks_find_the_groups_among_many_values():
    groups = np.repeat([0, 10, 25, 1000], [40_000, 15_000, 4_990, 10])
    values = pd.Series(groups + np.random.default_rng(0).random(len(groups)))
    colours = colour_scale(values, scheme="natural_breaks", k=4).paint(values)
    assert colours.nunique() == 4 and (colours.groupby(groups).nunique() == 1).all()


@settings(deadline=None, derandomize=True)
@given(
    st.lists(st.integers(-50, 50).map(lambda n: n / 4), min_size=1),
    st.booleans(),
    st.sampled_from([None, *SCHEMES, "std_mean", "box_plot", [-1, 0, 2.5], [3]]),
    st.sampled_from([None, 2, 7]),
    st.sampled_from([None, *PALETTES]),
    st.sampled_from([None, 3.0]),
)
def test_each_value_lies_between_its_class_edges(numbers, diverging, scheme, k, cmap, ceiling):
    values = pd.Series(numbers)
    scale = colour_scale(values, diverging, scheme, k, cmap, ceiling=ceiling)
    assert len(scale.edges) - 1 == len(set(scale.colours)) == len(scale.labels)
    found = np.array([scale.colours.index(colour) for colour in scale.paint(values)])
    assert ((scale.edges[found] <= values) & (values <= scale.edges[found + 1])).all()


def test_own_limits_give_a_class_the_same_colour_on_every_map():
    wide = colour_scale(pd.Series([1, 4, 20]), scheme=[10, 2, 5])
    narrow = colour_scale(pd.Series([3, 6]), scheme=[2, 5, 10])
    assert wide.labels == ["up to 2", "2 to 5", "5 to 10", "over 10"]
    assert (narrow.labels, narrow.colours) == (wide.labels[1:3], wide.colours[1:3])


def test_a_diverging_palette_turns_at_zero():
    values = pd.Series(np.linspace(-1.9, 9, 50))
    colours = colour_scale(values, True, [-1, 0, 2, 4, 6], cmap="RdBu_r").paint(values)
    red, _, blue = np.array([to_rgb(colour) for colour in colours]).T
    assert ((red > blue) == (values > 0)).all()


def test_infinite_values_and_those_above_the_ceiling():
    values = pd.Series([*range(1, 20), 40, 202_897, np.inf, np.nan])
    scale = layer_scale(sl.MapLayer(values, "", infinite_label="never fades", ceiling=23))
    legend = dict(scale.legend(values))
    shown = scale.paint(values).map(legend).tolist()
    assert shown[-4:] == ["over 23", "over 23", "never fades", "no value"]
    assert shown[-5].endswith("to 23") and MISSING not in scale.colours


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"scheme": "quantile"}, "Did you mean 'quantiles'"),
        ({"scheme": [1, np.nan]}, "class limits"),
        ({"scheme": 5}, "class limits"),
        ({"k": 1}, "at least 2"),
        ({"k": 500}, "from 2 to 20"),
        ({"cmap": "blues"}, "Did you mean 'Blues'"),
    ],
)
def test_bad_choices(options, words):
    with pytest.raises(sl.InputError, match=words):
        colour_scale(SKEWED, **options)


def test_no_colour_holds_most_of_a_decaying_weight():
    weights = pd.Series(np.exp(-np.arange(400) / 10))
    scale = neighbour_scale(weights)
    shares = weights.groupby(scale.paint(weights)).sum()[scale.colours] / weights.sum()
    assert shares.between(0.15, 0.26).all()
    stated = [int(re.search(r"(\d+)% of the weight", label)[1]) for label in scale.labels]
    assert stated == (100 * shares).round().tolist()
    equal = neighbour_scale(pd.Series([0.25] * 4))
    assert equal.labels == ["0.250: 4 neighbours, 100% of the weight"]


def test_more_links_never_draw_fewer_lines(columbus):
    points, drawn = columbus.centres(), []
    for k in (9, 10, 11, 12, 13, 30):
        w = sl.weights.knn(columbus, k=k)
        segments, caveat = drawn_links(w, points)
        drawn.append(len(segments))
        lines = {frozenset(map(tuple, segment)) for segment in segments}
        pairs = {frozenset(link) for link in w.links()[["region", "neighbour"]].to_numpy()}
        if not caveat:
            assert len(lines) == len(pairs)
            continue
        shown, total, each = map(int, re.findall(r"\d+", caveat))
        assert (shown, total) == (len(lines), len(pairs))
        for region, here in points.iterrows():
            ends = points.loc[w.neighbours(region).index]
            nearest = ends.iloc[np.hypot(*(ends - here).T.to_numpy()).argsort()[:each]]
            assert all(frozenset([tuple(here), tuple(end)]) in lines for end in nearest.to_numpy())
    assert drawn == sorted(drawn) and caveat
