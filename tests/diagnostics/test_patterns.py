"""Map patterns, the comparisons between weights, and Getis's filter."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg

import spatemp_lab as sl
from samples import dense, grid, grid_frame, panel
from spatemp_lab.numerics import multiplier
from spatemp_lab.weights import patterns

COUNTIES = sl.datasets.nc_sids()


@pytest.mark.parametrize("coding", ["C", "S", "W"])
def test_patterns_are_uncorrelated_maps_with_the_stated_moran(coding):
    w = sl.weights.knn(COUNTIES, k=4, coding=coding)
    found = sl.weights.map_patterns(w)
    values = found.values.to_numpy()
    assert_allclose(values.T @ values / 100, np.eye(len(found.moran)), atol=1e-10)
    assert_allclose([sl.moran(found.values[k], w).statistic for k in found.values], found.moran)
    contrasts = linalg.null_space(np.ones((1, 100)))
    spectrum = np.linalg.eigvalsh(contrasts.T @ (dense(w) + dense(w).T) @ contrasts / 2)[::-1]
    assert_allclose(found.moran, spectrum[spectrum >= spectrum[0] / 4])


@pytest.mark.parametrize("long_links", [False, True])
def test_lanczos_finds_the_same_leading_patterns(monkeypatch, long_links):
    data = sl.RegionData(grid_frame(15, 15).sample(frac=0.9, random_state=0))
    expected = sl.weights.map_patterns(sl.weights.queen(data), most=12)
    monkeypatch.setattr(patterns, "_ALL_UP_TO", 10)
    monkeypatch.setattr(multiplier, "FEW_REGIONS", 10)
    monkeypatch.setattr(multiplier, "_widest_front", lambda matrix: 10**6 * long_links)
    monkeypatch.delattr(patterns.eigenvectors, "all_pairs")
    ours = sl.weights.map_patterns(sl.weights.queen(data), most=12)
    assert_allclose(ours.values, expected.values, atol=1e-6)
    assert "only the first 12" in ours.notes[0]


def test_on_a_grid_the_patterns_are_said_not_to_be_unique_and_are_settled():
    w = sl.weights.rook(grid(6, 6), "C")
    ours, reversed_ = (sl.weights.map_patterns(x) for x in (w, w.subset(w.ids[::-1])))
    assert ours.repeated[:2] == (1, 2) and "not unique" in ours.notes[0]
    assert_allclose(reversed_.values.loc[w.ids], ours.values, atol=1e-8)


def test_weights_that_fall_apart_or_have_no_patterns():
    halves = grid().drop(["03", "08", "13", "18", "23", "01"])
    assert "2 separate groups" in sl.weights.map_patterns(sl.weights.rook(halves)).notes[-1]
    with pytest.raises(sl.InputError, match="no map pattern with positive"):
        sl.weights.map_patterns(sl.weights.groups(grid().assign(g=1), "g"))


def test_the_classes_are_the_papers_for_98_candidates():
    w = sl.weights.queen(grid(20, 21))
    classes = sl.weights.map_patterns(w, threshold=0.05, most=98).classes
    assert classes[[5, 6, 66, 67, 98]].tolist() == [
        "global",
        "regional",
        "regional",
        "local",
        "local",
    ]


def test_weights_correlate_as_their_moran_does_over_random_maps(columbus, queen):
    other = sl.weights.distance_decay(columbus, scale=1).subset(columbus.regions[::-1])
    z = np.random.default_rng(0).normal(size=(49, 40_000))
    z -= z.mean(axis=0)
    ratios = [
        (z * (dense(w, queen.ids) @ z)).sum(axis=0) / (z**2).sum(axis=0) for w in (queen, other)
    ]
    ours = sl.weights.correlations({"a": queen, "b": other}).loc["a", "b"]
    assert ours == pytest.approx(np.corrcoef(ratios)[0, 1], abs=0.012)  # four standard errors


def test_a_decay_is_matched_to_a_number_of_candidates():
    rook = sl.weights.rook(COUNTIES, "C")
    decay = sl.weights.matched_decay(COUNTIES, rook)
    assert len(sl.weights.map_patterns(decay).moran) == len(sl.weights.map_patterns(rook).moran)


def test_getis_scales_by_the_expected_over_the_observed_share():
    data = panel(periods=2)
    x, w = np.exp(data["x"]), sl.weights.queen(data, "B")
    year = x.xs(2002, level=1)
    share = year[w.neighbours("07").index].sum() / year.drop("07").sum()
    table = sl.getis_filter(x, w)
    assert table.loc[("07", 2002), "filtered"] == pytest.approx(year["07"] * (8 / 24) / share)
    assert_allclose(table.sum(axis=1), x)
    with pytest.raises(sl.InputError, match="needs values above zero"):
        sl.getis_filter(data["x"], w)
