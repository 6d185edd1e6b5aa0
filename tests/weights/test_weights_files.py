import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

import spatemp_lab as sl
from samples import dense, grid

EXPECTED = [[0, 1.5, 0], [2, 0, 0.25], [0, 3, 0]]
IDS = ["01", "02", "03"]


@pytest.mark.parametrize(
    "text",
    [
        ",01,02,03\n01,0,1.5,0\n02,2,0,0.25\n03,0,3,0\n",
        "id,3,1,2\n01,0,0,1.5\n02,0.25,2,0\n03,0,0,3\n",
        "Commuters\n\nfrom;01;02;03\n01;-;1,5;\n02;2;-;0,25\n03;;3;-\n",
        "origin,destination,n\n01,02,1.5\n02,01,2\n02,03,0.25\n03,02,3\n",
        "Links\nto;from;n\n02;01;1,5\n01;02;2\n03;02;0,25\n02;03;3\n",
        "a,a_name,b,b_name,n\n01,Süd,02,Ost,1.5\n02,Ost,01,Süd,2\n02,Ost,03,West,0.25\n03,West,02,Ost,3\n",
    ],
    ids=range(6),
)
def test_matrices_and_lists(tmp_path, text):
    (tmp_path / "w.csv").write_text(text, encoding="utf-8")
    assert_allclose(dense(sl.weights.read(tmp_path / "w.csv", "raw"), IDS), EXPECTED)


def test_other_formats_and_data_without_shapes(tmp_path):
    matrix = pd.DataFrame(EXPECTED, IDS, IDS)
    matrix.to_excel(tmp_path / "w.xlsx")
    matrix.to_parquet(tmp_path / "w.parquet")
    matrix.stack().rename_axis(["origin", "destination"]).rename("n").to_frame().to_stata(
        tmp_path / "w.dta"
    )
    data = sl.RegionData(pd.DataFrame({"id": [3, 2, 1], "v": [1, 10, 100]}))
    for file in tmp_path.iterdir():
        assert sl.weights.read(file, "raw").lag(data["v"]).tolist() == [30, 200.25, 15]
    assert_allclose(
        dense(sl.weights.flows(tmp_path / "w.dta", coding="raw"), IDS), matrix + matrix.T
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (",a,b,c\na,0,1,1\nb,1,0,1\n", "but not both, for c"),
        (",a,b\na,0,1\nb,far,0\n", "'far' from b to a"),
        ("a,b,c\n0,0.5,0.5\n0.5,0,0.5\n", "as many columns of numbers as it has rows"),
        ("ID,ALT,v\n1,3,1.5\n2,1,2.5\n3,4,3.5\n4,2,4.5\n", "a table of regions"),
        ("from,to,men,women\na,b,1,2\nb,a,3,4\n", "value= .* men and women"),
    ],
)
def test_bad_tables(tmp_path, text, message):
    (tmp_path / "w.csv").write_text(text)
    with pytest.raises(sl.InputError, match=message):
        sl.weights.read(tmp_path / "w.csv")


def test_writing_gal_and_gwt(tmp_path):
    import libpysal

    data = grid(3, 3).drop(["02", "04", "05"])
    w = sl.weights.distance_decay(data, cutoff=1.5)
    assert w.islands == ["01"]
    for name, coding in (("w.gwt", "W"), ("w.gal", "B")):
        w.write(tmp_path / name)
        assert (
            dense(sl.weights.read(tmp_path / name, "raw"), w.ids) == dense(w.coded(coding))
        ).all()
        with pytest.raises(sl.InputError, match="exists already"):
            sl.weights.rook(data).write(tmp_path / name)
        theirs = getattr(libpysal.graph, f"read_{name[2:]}")(tmp_path / name)
        assert_allclose(theirs[6], w.coded(coding).neighbours("06").sort_index())


def gravity_flows(seed):
    """Overdispersed counts around 20 · O^0.8 · D^1.1 · exp(−0.7 d); pairs of zero are left out."""
    data = grid(5, 5)
    data = data.assign(o=np.exp(data["x"] / 2), d=np.exp(data["z"] / 2))
    pairs = sl.weights.distance_decay(data, "power", coding="raw").links()
    x = np.column_stack(
        [
            np.ones(600),
            np.log(data["o"][pairs.region]),
            np.log(data["d"][pairs.neighbour]),
            -1 / pairs.weight,
        ]
    )
    rng = np.random.default_rng(seed)
    y = rng.poisson(np.exp(x @ [np.log(20), 0.8, 1.1, 0.7]) * rng.gamma(5, 1 / 5, 600))
    return data, pairs.assign(weight=y)[y > 0], x, y


def test_gravity_solves_the_poisson_equations_and_gives_weights():
    data, table, x, y = gravity_flows(0)
    fit = sl.weights.gravity(table, data, masses=("o", "d"))
    assert len(table) < 600
    assert_allclose(
        fit.params, optimize.root(lambda b: x.T @ (y - np.exp(x @ b)), [3, 1, 1, 1]).x, rtol=1e-6
    )
    assert fit.weights(coding="raw").neighbours("01")["02"] == pytest.approx(
        np.exp(-fit.params["gamma"])
    )
    shuffled = table.assign(weight=table["weight"] / 1e6).iloc[::-1]
    assert_allclose(
        sl.weights.gravity(shuffled, data, masses=("o", "d")).params[1:], fit.params[1:], rtol=1e-6
    )


def test_gravity_intervals_cover():
    fits = [
        sl.weights.gravity(table, data, masses=("o", "d"))
        for data, table, *_ in map(gravity_flows, range(300))
    ]
    rate = np.mean(
        [abs(fit.params["gamma"] - 0.7) < 1.96 * fit.std_errors["gamma"] for fit in fits]
    )
    print(f"\ngravity, coverage of gamma: {rate:.3f}")
    assert abs(rate - 0.95) < 3.3 * np.sqrt(0.95 * 0.05 / 300)


def test_flows_that_grow_with_distance_give_no_decay():
    data, table, *_ = gravity_flows(0)
    with pytest.raises(sl.InputError, match="do not fall with distance"):
        sl.weights.gravity(
            table.assign(weight=1 / table["weight"]).query("weight > 0.3"), data
        ).weights()


@pytest.mark.parametrize(
    "text",
    [
        '"","from","to"\n"1","a","b"\n"2","b","c"\n"3","c","a"\n',
        "origin,destination,year\na,b,2019\nb,c,2019\nc,a,2020\n",
        "id,a,b,c\na,0,1,0\nb,0,0,1\nc,1,0,0\n",
        "origin,destination,n\na,b,1\na,Total,1\nb,c,1\nc,a,1\n",
        "from_state,to_state,from_place,to_place,n\nx,x,a,b,1\nx,y,b,c,1\ny,x,c,a,1\n",
    ],
    ids=["row numbers", "years", "matrix", "totals", "two levels"],
)
def test_what_is_no_flow_is_not_taken_for_one(tmp_path, text):
    (tmp_path / "w.csv").write_text(text)
    w = sl.weights.flows(tmp_path / "w.csv", direction="out", coding="raw")
    assert w.links().to_numpy().tolist() == [["a", "b", 1], ["b", "c", 1], ["c", "a", 1]]
