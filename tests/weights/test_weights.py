import geopandas as gpd
import libpysal
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pyproj import Geod
from shapely import box

import spatemp_lab as sl
from samples import dense, grid

DATA = grid(3, 3)
TRIPS = pd.DataFrame(
    {"origin": ["01", "02", "01", "03"], "destination": [2, 1, 1, 1], "n": [6, 2, 99, 1]}
)


def test_rook_and_queen():
    assert sorted(sl.weights.rook(DATA).neighbours("05").index) == ["02", "04", "06", "08"]
    assert sl.weights.queen(DATA).degrees.tolist() == [3, 5, 3, 5, 8, 5, 3, 5, 3]


def test_borders_need_no_shared_vertex():
    bricks = [box(0, 0, 4, 1), box(1, 1, 2, 2), box(1.99, 1.2, 3, 2), box(4, 1, 5, 2)]
    data = sl.RegionData(gpd.GeoDataFrame({"id": list("abcd")}, geometry=bricks))
    assert sl.weights.rook(data).degrees.tolist() == [1, 2, 1, 0]
    assert sl.weights.queen(data).degrees.tolist() == [2, 2, 1, 1]


def test_queen_is_the_published_columbus_file(queen):
    assert_allclose(
        dense(sl.weights.read(libpysal.examples.get_path("columbus.gal")), queen.ids), dense(queen)
    )


def test_distances_are_kilometres_on_the_ellipsoid():
    data = sl.datasets.us_income()
    ours = sl.weights.distance_decay(data, "power", coding="raw").neighbours("06")
    centres = data.centres()
    start, ends = np.tile(centres.loc["06"], (47, 1)), centres.loc[ours.index].to_numpy()
    assert_allclose(1 / ours, Geod(ellps="WGS84").inv(*start.T, *ends.T)[2] / 1000, rtol=2e-4)


def test_band_and_decay_in_map_units():
    assert_allclose(dense(sl.weights.distance_band(DATA)), dense(sl.weights.rook(DATA)))
    assert_allclose(dense(sl.weights.distance_band(DATA, 1.5)), dense(sl.weights.queen(DATA)))
    w = sl.weights.distance_decay(DATA, "gaussian", scale=2, cutoff=1.5, coding="raw")
    assert w.neighbours("01").to_dict() == pytest.approx(
        {"02": np.exp(-1 / 8), "04": np.exp(-1 / 8), "05": np.exp(-1 / 4)}
    )
    assert "map units" in w.notes[0]


def test_ties_among_the_nearest_are_reported():
    w = sl.weights.knn(DATA, k=2)
    assert sorted(w.neighbours("05").index) == ["02", "04"]
    assert "tie" in w.notes[-1]


@pytest.mark.parametrize(
    ("direction", "expected"),
    [("both", {"02": 8, "03": 1}), ("in", {"02": 2, "03": 1}), ("out", {"02": 6})],
)
def test_flows(direction, expected):
    w = sl.weights.flows(TRIPS, direction=direction, coding="raw")
    assert w.neighbours(1).to_dict() == expected
    assert "to itself were removed" in w.notes[0]


def test_flows_for_given_regions():
    w = sl.weights.flows(TRIPS, regions=["01", "02", "04"])
    assert w.islands == ["04"]
    assert "Left out 1 link with other places: 03" in w.notes[0]


def test_groups_and_the_health_check():
    w = sl.weights.groups(DATA.assign(g=list("aaaaabbbc")), "g")
    assert w.degrees.tolist() == [4] * 5 + [2] * 3 + [0]
    assert "Islands: 1 (09)" in repr(w) and "3 separate groups, of 5, 3 and 1 regions" in repr(w)


def test_recoding_starts_from_the_raw_links():
    w = sl.weights.flows(TRIPS)
    assert_allclose(dense(w.coded("B").coded("raw").coded("W")), dense(w))
    assert_allclose(dense(w.coded("C")), dense(w.coded("raw")) * 3 / 18)


@pytest.mark.parametrize("q", [-2, -1, -0.75, -0.5, 0, 0.3, 1])
def test_the_general_family_of_codings_is_equation_1_of_patuelli_and_others(q):
    for w in (sl.weights.rook(DATA), sl.weights.flows(TRIPS), sl.weights.distance_decay(DATA)):
        links = dense(w.coded("raw"))
        d = links.sum(axis=1)
        coded = w.coded(q)
        assert_allclose(dense(coded), len(d) / (d ** (q + 1)).sum() * np.diag(d**q) @ links)
        assert_allclose(dense(w.coded(coded.coding)), dense(coded))
        assert_allclose(dense(sl.Weights(links * 1e-200, w.ids, q)), dense(coded))


def test_the_family_holds_the_named_codings_and_passes_over_islands():
    w = sl.weights.rook(DATA, -0.5)
    assert_allclose(dense(w), dense(w.coded("S")))
    assert (w.coded(-1).coding, w.coded(0).coding, w.coding) == ("W", "C", "q=-0.5")
    assert w.description.endswith("coded with q = -0.5") and w.subset(w.ids[:5]).coding == w.coding
    lonely = sl.Weights([[0, 1, 0], [4, 0, 0], [0, 0, 0]], "abc", -0.5)
    assert_allclose(dense(lonely).sum(axis=1), [2 / 3, 4 / 3, 0])
    for wrong in (np.nan, 3, "q=half", "q=", True):
        with pytest.raises(sl.InputError, match="coding"):
            w.coded(wrong)


def test_weights_are_immutable_and_keep_their_eigenvalues():
    w = sl.weights.rook(DATA)
    w.sparse.data[:] = 0
    assert_allclose(w.sparse.sum(axis=1), 1)
    with pytest.raises(AttributeError):
        w.coding = "B"
    assert w.aligned(w.ids).multiplier.spectrum is w.aligned(w.ids).multiplier.spectrum


@pytest.mark.parametrize(
    "convert", [lambda graph: graph, lambda graph: graph.to_W()], ids=["Graph", "W"]
)
def test_round_trip_through_libpysal(convert):
    w = sl.weights.flows(TRIPS, direction="out", regions=["03", "04", "01", "02"], coding="raw")
    back = sl.weights.from_libpysal(convert(w.to_libpysal()), coding="raw")
    assert_allclose(dense(back, w.ids), dense(w))
    assert not back.notes


def test_gal_and_gwt_keep_leading_zeros_and_islands(tmp_path):
    (tmp_path / "a.gal").write_text("0 3 map key\n037 1\n37\n9 0\n\n37 1\n037\n")
    w = sl.weights.read(tmp_path / "a.gal")
    assert (w.neighbours("037").to_dict(), w.islands) == ({"37": 1}, ["9"])
    (tmp_path / "a.gwt").write_text("0 3 map key\n01 02 3\n01 03 1\n02 01 2\n")
    w = sl.weights.read(tmp_path / "a.gwt")
    assert (w.neighbours("01").to_dict(), w.islands) == ({"02": 0.75, "03": 0.25}, ["03"])


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.gal", "", "must begin with the number"),
        ("a.gal", "2\n1 2\n2\n2 1\n1\n", "Line 2 of a.gal announces 2 neighbours"),
        ("a.gal", "3\n1 1\n2\n2 1\n1\n", "announces 3 regions and lists 2"),
        ("a.gal", "1\n1 1\n2\n", "no entry of their own: 2"),
        ("a.gwt", "2\n1 2\n", "Line 2 of a.gwt"),
        ("a.gwt", "2\n1 2 far\n", "'far' from 1 to 2"),
    ],
)
def test_broken_files(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(sl.InputError, match=message):
        sl.weights.read(tmp_path / name)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: sl.weights.knn(DATA, k=9), "from 1 to 8"),
        (lambda: sl.weights.distance_band(DATA, -1), "above zero"),
        (lambda: sl.weights.queen(DATA, coding="R"), "no coding 'R'"),
        (
            lambda: sl.weights.queen(sl.RegionData(DATA.frame, "region")),
            "needs the regions' shapes",
        ),
        (
            lambda: sl.weights.rook(
                sl.RegionData(DATA.frame, "region", shapes=DATA.shapes.centroid)
            ),
            "needs polygons",
        ),
        (lambda: sl.weights.flows(TRIPS.assign(n=-1)), "zero or more"),
        (lambda: sl.weights.flows(TRIPS.assign(m=1)), "value="),
        (lambda: sl.Weights(np.ones((2, 3)), "ab"), "square matrix"),
        (lambda: sl.Weights(np.ones((2, 2)), "aa"), "Duplicate ids"),
    ],
)
def test_bad_input(build, message):
    with pytest.raises(sl.InputError, match=message):
        build()


def test_a_labelled_matrix_is_matched_by_id(queen):
    matrix = pd.DataFrame(dense(queen), queen.ids, queen.ids).sort_index().iloc[:, ::-1]
    assert_allclose(dense(sl.Weights(matrix, queen.ids)), dense(queen))
    with pytest.raises(sl.InputError, match="no row or no column for 49"):
        sl.Weights(pd.DataFrame(dense(queen)), queen.ids)


@pytest.mark.parametrize(
    "call", [sl.weights.queen, sl.weights.knn, lambda frame: sl.report.plot_map(frame, "x")]
)
def test_a_plain_frame_is_told_how_to_become_region_data(call):
    with pytest.raises(sl.InputError, match=r"sl\.RegionData"):
        call(DATA.frame)


def test_a_map_refuses_values_of_unknown_regions():
    with pytest.raises(sl.InputError, match="no region 0"):
        sl.report.plot_map(DATA, pd.Series(range(9)))
