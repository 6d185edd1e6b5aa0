"""Choices that still apply stay, and the screen tells the truth."""

import datetime as dt
from pathlib import Path

import nbformat
import pandas as pd
import pytest

import spatemp_lab as sl
from driver import (
    add_step,
    assert_code_gives_the_result,
    choose,
    click,
    click_region,
    control,
    labels,
    map_pane,
    message,
    notices,
    open_tab,
    options,
    shown,
    text,
)
from samples import grid_frame
from spatemp_widgets import Lab, WeightsPanel

CHOICES = {
    "Neighbours": "Rook contiguity",
    "Formula": "Löhne ~ C(state)",
    "Period": "2017",
    "Variable": "Löhne",
}


def make_choices(lab, choices=CHOICES):
    for label, value in choices.items():
        choose(lab, label, value)


def assert_choices_stand(lab, choices=CHOICES):
    assert {label: shown(lab, label) for label in choices} == choices


@pytest.mark.parametrize(
    ("label", "value"),
    [("Decimal mark", "Point: 1,234.5"), ("Region ids", "id"), ("Header lines", "1")],
)
def test_correcting_a_guess_keeps_the_other_choices(own, label, value):
    make_choices(own)
    choose(own, label, value)
    assert message(own) == ""
    assert_choices_stand(own)


def test_a_wrong_correction_loses_nothing(own):
    make_choices(own)
    choose(own, "Region ids", "state")
    assert message(own) and own.data is None
    choose(own, "Region ids", "id")
    assert_choices_stand(own)


def test_another_series_keeps_the_choices_and_the_list_survives_reopening(own):
    table = pd.read_csv("jobs.csv", dtype={"id": str}).drop(columns="state")
    pd.concat(
        [table.assign(sex="men"), table.assign(sex="women", Löhne=table["Löhne"] + 1)]
    ).to_csv("stacked.csv", index=False)
    choose(own, "Table", "stacked.csv")
    choose(own, "sex", "men")
    choices = CHOICES | {"Formula": "Löhne ~ `Arbeitslose in %`"}
    make_choices(own, choices)
    men = own.data["Löhne"]
    choose(own, "sex", "women")
    assert_choices_stand(own, choices)
    assert (own.data["Löhne"] - men).round(6).eq(1).all()
    assert options(Lab.open(own.path), "sex") == ["All, side by side", "men", "women"]


def test_the_example_sets_own_files_aside_and_they_come_back_whole(own):
    choose(own, "Decimal mark", "Point: 1,234.5")
    add_step(own, "Make a variable", Name="logged")
    make_choices(own)
    click(own, "Try its example")
    assert shown(own, "Data set") == "Columbus crime" and "Table" not in labels(own)
    assert own.fit.nobs == 49 and "comes back" in notices(own)
    choose(own, "Data set", "Your own file…")
    assert_choices_stand(own)
    assert "logged" in own.data.columns and shown(own, "Decimal mark") == "Point: 1,234.5"


def test_a_sheet_without_a_table_keeps_the_list_of_sheets(own):
    with pd.ExcelWriter("book.xlsx") as book:
        pd.DataFrame().to_excel(book, sheet_name="Cover")
        pd.read_csv("jobs.csv", dtype={"id": str}).to_excel(book, sheet_name="Data", index=False)
    choose(own, "Table", "book.xlsx")
    choose(own, "Sheet", "Cover")
    assert message(own) and "Data" in options(own, "Sheet")
    choose(own, "Sheet", "Data")
    assert message(own) == "" and len(own.data.regions) == 25


@pytest.mark.parametrize(("label", "value"), [("Neighbours", "Queen contiguity"), ("Radius", "2")])
def test_islands_come_back_with_other_weights(label, value):
    lab = Lab()
    make_choices(lab, {"Neighbours": "Distance band", "Radius": "0.4"})
    click(lab, "Fit")
    click(lab, "Drop the islands")
    choose(lab, "Coding", "B: binary")
    assert lab.fit.nobs == len(lab.data.regions) < 49
    choose(lab, label, value)
    assert len(lab.data.regions) == 49 and "Taken back: “Drop the islands" in notices(lab)


@pytest.mark.parametrize(
    ("opening", "label", "typed"),
    [
        ({"Model": "Forecasts (Global VAR)"}, "Horizon", "24 months"),
        ({"Neighbours": "k nearest"}, "Number of neighbours", "four"),
        ({"Neighbours": "Distance band"}, "Radius", "1,5"),
        ({"Neighbours": "Distance band"}, "Radius", "nan"),
    ],
)
def test_text_that_is_no_number_stays_in_its_box_and_stops_the_fit(opening, label, typed):
    lab = Lab("munnell")
    make_choices(lab, {"Period": "All periods", **opening, label: typed})
    click(lab, "Fit")
    assert lab.fit is None and repr(typed) in message(lab) and shown(lab, label) == typed


@pytest.mark.download
def test_the_remedies_for_herding_on_the_german_districts_lead_to_a_fit():
    lab = Lab("german_districts")
    choose(lab, "Model", "Herding")
    click(lab, "Fit")
    click(lab, "Use all periods")
    click(lab, "Keep ")
    assert message(lab) == "" and lab.fit.data.is_panel
    assert_code_gives_the_result(lab)


def test_boundaries_steps_and_weights_go_on_only_to_a_table_that_they_suit(own):
    choose(own, "Neighbours", "Rook contiguity")
    choose(own, "Table", "people.csv")
    assert shown(own, "Boundaries") == "map.geojson" and shown(own, "Neighbours").startswith("Rook")
    add_step(own, "Make a variable", Of="age")
    click(own, "people.csv")
    Path("towns.csv").write_text("id,lon,lat,v\n01,1,1,3\nb,2,1,4\nc,1,2,6\nd,3,3,5\ne,2,4,1\n")
    choose(own, "Table", "towns.csv")
    assert shown(own, "Boundaries") == "" and len(own.data.regions) == 5 and message(own) == ""
    assert all(name in notices(own) for name in ("map.geojson", "Make log age", "weights"))


def test_the_slider_keeps_its_place_only_among_related_layers():
    lab = Lab("munnell")
    make_choices(lab, {"Period": "All periods"})
    control(lab, "Period", nth=1).value = 1975
    click(lab, "Fit")
    assert map_pane(lab).picture.title.endswith("1975")
    open_tab(lab, "What if")
    click_region(lab, "CO")
    choose(lab, "Round", 3)
    make_choices(lab, {"Period": "1980", "Model": "Eigenvector filter"})
    open_tab(lab, "Tables")
    click(lab, "Fit")
    choose(lab, "Map", "Map patterns")
    assert map_pane(lab).picture.title == "Map pattern 1"
    make_choices(lab, {"Data set": "US state incomes", "Period": "All periods"})
    assert map_pane(lab).picture.title.endswith("2009")


def test_a_formula_goes_along_to_other_models_without_what_they_lack():
    lab = Lab()
    make_choices(lab, {"Model": "Smooth trends (P-splines)", "Formula": "HOVAL ~ s(INC) + OPEN"})
    make_choices(lab, {"Model": "Persistence of shocks"})
    choose(lab, "Model", "Spatial error")
    click(lab, "Fit")
    assert message(lab) == "" and lab.fit.model.formula == "HOVAL ~ INC + OPEN"


def test_a_scenario_outlives_a_refit_and_its_map_can_be_saved(folder):
    lab = Lab()
    click(lab, "Fit")
    open_tab(lab, "What if")
    click_region(lab, "20")
    open_tab(lab, "Tables")
    click(lab, "Fit")
    open_tab(lab, "What if")
    open_tab(lab, "Save")
    assert map_pane(lab).picture.title.startswith("Change in CRIME")
    click(lab, "Save")
    assert "fit.shock('20', 'INC', size=1.0)" in str(nbformat.read("analysis.ipynb", 4).cells)
    make_choices(lab, {"What to save": "Figure", "Format": "SVG"})
    click(lab, "Save")
    assert "Change in CRIME" in Path("figure.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize("wait", [True, False])
def test_a_map_is_saved_before_any_fit_and_a_double_click_saves_once(folder, wait):
    lab = Lab()
    open_tab(lab, "Save")
    choose(lab, "What to save", "Figure")
    click(lab, "Save", wait)
    click(lab, "Save")
    assert "Saved as" in text(lab) and message(lab) == "" and "Replace it" not in labels(lab)
    choose(lab, "Map", "Data: INC")
    click(lab, "Save")
    assert "figure.png exists already" in text(lab)


def upload(lab, paths, nth):
    files = [
        {
            "name": path.name,
            "type": "",
            "size": path.stat().st_size,
            "content": memoryview(path.read_bytes()),
            "last_modified": dt.datetime.now(),
        }
        for path in paths
    ]
    choose(lab, "Upload", files, nth=nth)


def test_a_shapefile_is_uploaded_with_its_sisters_and_never_mixed_with_another(own, folder):
    for scale, name in ((1, "map.shp"), (2, "map (2).shp")):
        source = folder / f"source{scale}"
        source.mkdir()
        shapes = grid_frame()[["id", "geometry"]].set_crs(4326)
        shapes.assign(geometry=shapes.scale(scale, scale, origin=(0, 0))).to_file(
            source / "map.shp"
        )
        upload(own, sorted(source.iterdir()), nth=1)
        assert message(own) == "" and shown(own, "Boundaries") == f"uploads/{name}"
        assert own.data.shapes.total_bounds[2] == scale * shapes.total_bounds[2]


def test_undo_and_redo_reach_every_kind_of_choice():
    lab, seen = Lab(), []

    def snapshot():
        return lab.code, lab.fit, tuple(map_pane(lab).picture.colours), text(lab, "sl-card")

    click(lab, "Classes")
    for act in (
        lambda: add_step(lab, "Make a variable"),
        lambda: choose(lab, "Neighbours", "k nearest"),
        lambda: choose(lab, "Model", "Spatial error"),
        lambda: click(lab, "Fit"),
        lambda: choose(lab, "Map", "Residuals"),
        lambda: choose(lab, "Palette", "Viridis"),
        lambda: click_region(lab, "7"),
    ):
        seen.append(snapshot())
        act()
    seen.append(snapshot())
    assert len(set(seen)) == len(seen)
    for label, order in (("Undo", seen[-2::-1]), ("Redo", seen[1:])):
        for expected in order:
            click(lab, label)
            assert snapshot() == expected
        assert control(lab, label).disabled


def test_going_back_to_a_kept_fit_brings_its_choices():
    lab = Lab()
    click(lab, "Fit")
    make_choices(lab, {"Data set": "North Carolina SIDS", "Model": "Spatial error"})
    click(lab, "Fit")
    open_tab(lab, "Compare")
    choose(lab, "On screen", "(1) SpatialLag")
    assert lab.fit.nobs == 49 == len(lab.data.regions) and shown(lab, "Model") == "Spatial lag"
    choose(lab, "Neighbours", "Rook contiguity")
    open_tab(lab, "Tables")
    click(lab, "go back to them")
    assert shown(lab, "Neighbours") == "Queen contiguity" and "earlier" not in text(lab)


def test_weights_that_were_passed_in_keep_their_coding_until_it_is_changed(columbus, queen):
    panel = WeightsPanel(columbus, queen.coded("B"))
    assert shown(panel, "Coding").startswith("B")
    choose(panel, "Coding", "W: row-standardised")
    assert isinstance(panel.weights, sl.Weights) and panel.weights.coding == "W"


def test_steps_outlive_the_example_on_the_same_data_and_going_back_to_a_fit():
    lab = Lab()
    add_step(lab, "Make a variable", Name="mine")
    click(lab, "Try its example")
    assert "mine" not in lab.data.columns and "comes back" in notices(lab)
    choose(lab, "Data set", "Earlier work 1: Columbus crime, 1 step")
    assert "mine" in lab.data.columns
    open_tab(lab, "Tables")
    click(lab, "go back to them")
    assert "Earlier work 1: Columbus crime, 1 step" in options(lab, "Data set")


def test_a_data_set_comes_back_with_its_choices():
    lab, choices = Lab("munnell"), {"Neighbours": "k nearest", "Formula": "GSP ~ EMP"}
    make_choices(lab, {**choices, "Data set": "Columbus crime"})
    choose(lab, "Data set", "Munnell's US states")
    assert_choices_stand(lab, choices)


def test_the_scenario_takes_up_the_selection():
    lab = Lab()
    click(lab, "Fit")
    for region in ("20", "7"):
        open_tab(lab, "Tables")
        click_region(lab, region)
        open_tab(lab, "What if")
        assert f"fit.shock('{region}'" in text(lab)


def test_least_squares_needs_neither_shapes_nor_weights(own):
    choose(own, "Boundaries", "")
    click(own, "Go on without weights")
    click(own, "Fit")
    assert "This model needs weights" in message(own)
    choose(own, "Model", "Least squares (OLS)")
    click(own, "Fit")
    assert_code_gives_the_result(own)


def test_a_table_of_coordinates_serves_as_boundaries(own):
    own.data.centres().set_axis(["lon", "lat"], axis=1).to_csv("places.csv")
    choose(own, "Boundaries", "places.csv")
    assert message(own) == "" and set(own.data.shapes.geom_type) == {"Point"}
    assert shown(own, "Neighbours") == "k nearest"


def test_a_list_of_lagged_regressors_is_saved(folder):
    lab = Lab()
    make_choices(lab, {"Add neighbours'": True, "Only these": ["INC"]})
    assert options(lab, "Only these") == ["INC", "HOVAL"]
    click(lab, "Fit")
    again = Lab.open(lab.save("durbin"))
    again.wait()
    assert again.fit.params.equals(lab.fit.params) and "W.HOVAL" not in again.fit.params
