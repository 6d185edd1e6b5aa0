import datetime as dt

import numpy as np
import pytest

import spatemp_lab as sl
from driver import assert_code_gives_the_result, choose, click, message, shown, text
from samples import grid, grid_frame
from spatemp_widgets import Lab


@pytest.fixture
def lab(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    grid_frame()[["id", "geometry"]].set_crs(4326).to_file("map.geojson")
    lab = Lab()
    choose(lab, "Data set", "Your own file…")
    return lab


def test_guesses_are_shown_and_corrected_from_lists(lab):
    table = grid().frame.reset_index().rename(columns={"region": "place"})
    table.assign(id=table["place"][::-1].tolist()).to_csv("t.csv", index=False)
    choose(lab, "Boundaries", "map.geojson")
    choose(lab, "Table", "t.csv")
    assert "Matched 25 of the 25 shapes" in text(lab) and "first rows" in text(lab)
    click(lab, "Correct the guesses")
    assert shown(lab, "Region ids") == "Guess: place"
    choose(lab, "Region ids", "id")
    assert lab.data["y"]["25"] == grid()["y"]["01"]
    click(lab, "Fit")
    assert "region='id'" in lab.code
    assert_code_gives_the_result(lab)


def test_a_question_of_the_reader_is_answered_with_a_button(lab, tmp_path):
    (tmp_path / "t.csv").write_text("id;jobs\n01;1.234\n02;987\n")
    choose(lab, "Table", "t.csv")
    assert "could mean 1234 or 1.234" in message(lab) and "cannot be used yet" in text(lab)
    assert lab.data is None
    click(lab, "1.234 means 1234")
    assert lab.data["jobs"].tolist() == [1234, 987] and "decimal=','" in lab.code


def test_a_stacked_panel_opens_on_its_last_period_and_a_series_can_be_chosen(lab, tmp_path):
    rows = [
        f"{i:02d},{sex},{year},{i + year + 0.5 * len(sex)}"
        for i in range(1, 26)
        for sex in ("men", "women")
        for year in (2019, 2020)
    ]
    (tmp_path / "t.csv").write_text("\n".join(["id,sex,year,v", *rows]))
    choose(lab, "Table", "t.csv")
    choose(lab, "Boundaries", "map.geojson")
    assert lab.data.numeric_columns == ["v: men", "v: women"] and "at(2020)" in lab.code
    choose(lab, "sex", "women")
    assert lab.data["v"]["01"] == 2023.5
    choose(lab, "sex", "men")
    assert lab.data["v"]["01"] == 2022.5


def test_data_without_shapes_fit_with_weights_from_a_file(lab):
    grid().frame.to_csv("t.csv")
    sl.weights.rook(grid()).links().to_csv("links.csv", index=False)
    choose(lab, "Table", "t.csv")
    assert "needs the regions' shapes" in message(lab) and "no map" in text(lab, "sl-legend")
    for rule in ("From a file…", "Commuting flows"):
        choose(lab, "Neighbours", rule)
        choose(lab, "File", "links.csv")
        click(lab, "Fit")
        assert message(lab) == "" and "links.csv" in lab.code
        assert_code_gives_the_result(lab)


def test_an_upload_never_replaces_a_file(lab, tmp_path):
    for content in (b"id,v\na,1\nb,2\n", b"id,v\na,3\nb,4\n", b"id,v\na,1\nb,2\n"):
        upload = {
            "name": "t.csv",
            "type": "",
            "size": len(content),
            "content": memoryview(content),
            "last_modified": dt.datetime.now(),
        }
        choose(lab, "Upload", [upload])
        assert lab.data["v"]["a"] == int(content[7:8])
    assert sorted(path.name for path in (tmp_path / "uploads").iterdir()) == ["t (2).csv", "t.csv"]


def test_periods_with_missing_values_can_be_left_out():
    panel = sl.datasets.munnell().select(periods=slice(1970, 1973))
    lab = Lab(panel.assign(GSP=panel.growth("GSP")))
    click(lab, "Fit")
    click(lab, "Keep the 3 complete periods")
    assert lab.fit.nobs == 144


def test_names_that_nearly_match_are_confirmed_by_clicking(lab, tmp_path):
    towns = ["Aldmoor", "Brackwater", "Corrindale", "Dunhallow", "Eskwith", "Farrowgate"]
    grid_frame(2, 3).assign(town=towns)[["town", "geometry"]].set_crs(4326).to_file("towns.geojson")
    typed = ["ALDMOOR", "Brakwater", "Corindale", *towns[3:]]
    rows = "".join(f"{name},{i + 0.5}\n" for i, name in enumerate(typed))
    (tmp_path / "t.csv").write_text(f"town,v\n{rows}")
    choose(lab, "Table", "t.csv")
    choose(lab, "Boundaries", "towns.geojson")
    assert len(lab.data.regions) == 4
    choose(lab, "Brakwater is", "Brackwater")
    assert len(lab.data.regions) == 5
    click(lab, text(lab, "sl-proposals").strip())
    assert sorted(lab.data["v"]) == [i + 0.5 for i in range(6)] and "matches=" in lab.code
    assert shown(Lab.open(lab.save("towns")), "Corindale is") == "Corrindale"


def test_a_question_about_a_weights_file_is_answered_with_a_button(lab, tmp_path):
    grid().frame.to_csv("t.csv")
    np.savetxt("bare.csv", sl.weights.rook(grid(), "B").sparse.toarray(), "%d", ",")
    choose(lab, "Table", "t.csv")
    choose(lab, "Neighbours", "From a file…")
    choose(lab, "File", "bare.csv")
    assert "“The file's ids are" in message(lab)
    click(lab, "Take the ids as")
    click(lab, "Fit")
    assert_code_gives_the_result(lab)
    assert list(lab.weights.neighbours("01").index) == ["02", "06"]
    assert Lab.open(lab.save("bare")).weights.sparse.nnz == lab.weights.sparse.nnz
