import threading
from dataclasses import dataclass

import geopandas as gpd
import ipyleaflet
import numpy as np
import pandas as pd
import pytest
import shapely

import spatemp_lab as sl
from driver import (
    assert_code_gives_the_result,
    chart,
    choose,
    click,
    click_region,
    control,
    map_pane,
    markup,
    message,
    notices,
    open_tab,
    options,
    shown,
    text,
)
from samples import CRIME, grid, grid_frame
from spatemp_lab import progress
from spatemp_lab.models import option
from spatemp_lab.models.shared import base
from spatemp_widgets import DataPanel, Lab, ModelPanel, WeightsPanel, explore


def test_the_first_click_gives_a_result():
    lab = Lab()
    assert lab.fit is None and "CRIME" in text(lab, "sl-legend")
    click(lab, "Fit")
    assert lab.fit.params["rho"] == pytest.approx(0.423325, abs=1e-6)
    assert lab.fit.weights is lab.weights
    assert "0.4233" in text(lab) and "Fitted CRIME" in text(lab, "sl-legend")
    assert_code_gives_the_result(lab)


@pytest.mark.parametrize(
    ("choices", "expected"),
    [
        (
            {"Neighbours": "Rook contiguity", "Coding": "S: variance-stabilising"},
            "rook(data, coding='S')",
        ),
        (
            {"Neighbours": "k nearest", "Number of neighbours": 3, "Model": "Spatial error"},
            "knn(data, k=3)",
        ),
        (
            {"Neighbours": "Distance decay", "Shape": "power", "Power": "2", "Cut-off": "1.5"},
            "power=2.0",
        ),
        ({"Neighbours": "Distance band", "Radius": "1.2", "Add neighbours'": True}, "durbin=True"),
        ({"Add neighbours'": True, "Only these": ["INC"]}, "durbin=['INC']"),
        ({"Neighbours": "Anselin's 1988 contiguity", "Model": "Least squares (OLS)"}, "1988()"),
        ({"Regressors": ["HOVAL", "PLUMB"], "Outcome": "HOVAL"}, "'HOVAL ~ PLUMB'"),
        (
            {"Formula": "log(HOVAL) ~ INC - 1", "Regressors": ["INC", "CP"]},
            "'log(HOVAL) ~ INC - 1 + CP'",
        ),
        (
            {"Data set": "Munnell's US states", "Period": "1975", "Neighbours": "Same group"},
            "at(1975)",
        ),
        ({"Data set": "Munnell's US states", "Period": "All periods"}, "munnell()\n\n"),
        ({"Data set": "Columbus crime (simulated)"}, "simulated_columbus()"),
        pytest.param(
            {"Data set": "German districts", "Neighbours": "Commuting flows"},
            "german_commuting()",
            marks=pytest.mark.download,
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_code_gives_exactly_the_result(choices, expected):
    lab = Lab()
    for label, value in choices.items():
        choose(lab, label, value)
    click(lab, "Fit")
    assert message(lab) == ""
    assert expected in lab.code
    assert_code_gives_the_result(lab)


def test_a_result_of_earlier_choices_is_marked():
    lab = Lab()
    click(lab, "Fit")
    choose(lab, "Neighbours", "Rook contiguity")
    assert "earlier choices" in text(lab)
    assert_code_gives_the_result(lab)
    choose(lab, "Neighbours", "Queen contiguity")
    assert "earlier choices" not in text(lab)


def test_every_layer_and_plot_draws():
    lab = Lab()
    click(lab, "Fit")
    for name, layer in lab.fit.maps().items():
        choose(lab, "Map", name)
        assert layer.label in text(lab, "sl-legend")
    open_tab(lab, "Plots")
    for name, curve in lab.fit.curves().items():
        choose(lab, "Plot", name)
        assert chart(lab).plot["xlabel"] == curve.xlabel


def test_the_moran_plot_follows_the_weights():
    panel = WeightsPanel(sl.datasets.columbus())
    panel.wait()
    assert "Moran's I = 0.500" in text(panel) and "Islands: none" in text(panel)
    choose(panel, "Neighbours", "Distance band")
    choose(panel, "Radius", "0.4")
    assert f"Moran's I = {sl.moran(panel.data['CRIME'], panel.weights).statistic:.3f}" in text(
        panel
    )
    assert f"Islands: {len(panel.weights.islands)} (" in text(panel) and "separate groups" in text(
        panel
    )


def test_panels_alone_and_explore(columbus, queen):
    panel = DataPanel()
    choose(panel, "Data set", "North Carolina SIDS")
    assert len(panel.data.regions) == 100 and "Cressie" in text(panel)
    panel = ModelPanel(columbus, queen.coded("B"))
    click(panel, "Fit")
    assert panel.fit.params["rho"] == pytest.approx(0.0485317, abs=1e-6)
    assert_code_gives_the_result(panel, data=columbus, w=queen.coded("B"))
    view = explore(sl.OLS(CRIME).fit(columbus))
    assert "68.62" in text(view) and "Fitted CRIME" in text(view, "sl-legend")


@pytest.mark.parametrize(
    ("label", "value", "expected"),
    [
        ("Formula", "y ~ nope", "no column 'nope'"),
        ("Formula", "y ~ x + one", "one is constant"),
        ("Formula", "y ~ x + twice", "twice is collinear with x"),
        ("Formula", "y ~ holed", "missing: 'holed' in 02 and 06"),
        ("Formula", "y ~ worded", "'n/a' in 02"),
        ("Formula", "y ~ C(id2)", "Too few regions"),
        ("Neighbours", "Commuting flows", "no table of flows"),
    ],
)
def test_bad_input_is_shown_and_the_last_result_stays(label, value, expected):
    lab = Lab(awkward())
    click(lab, "Fit")
    good = lab.fit
    choose(lab, label, value)
    click(lab, "Fit")
    assert expected in message(lab)
    assert lab.fit is good and "Coefficients" in text(lab)


def test_text_is_offered_only_where_it_can_work():
    lab = Lab(awkward().assign(kind=list("abcde") * 5))

    assert "kind" in options(lab, "Regressors")  # a regressor makes dummies
    assert "kind" not in options(lab, "Outcome")
    choose(lab, "Model", "Continuous time")
    states = set(options(lab, "States"))
    assert {"x", "worded"} <= states and "kind" not in states  # a remedy converts "worded"
    choose(lab, "Model", "Spatial regimes")
    assert "kind" in options(lab, "Regimes")


def test_projected_shapes_keep_their_look_until_the_base_map_is_on():
    lab = Lab("simulated_survey")  # a rectangle, far from its projection's centre

    def share_of_its_box():
        regions = next(
            w for w in map_pane(lab).map.leaflet.layers if isinstance(w, ipyleaflet.GeoJSON)
        )
        shapes = gpd.GeoDataFrame.from_features(regions.data)
        return shapes.area.sum() / shapely.box(*shapes.total_bounds).area

    assert share_of_its_box() == pytest.approx(1, abs=1e-3)
    classes = map_pane(lab).map.painter.classes
    click(lab, "Base map (needs a network)")
    assert share_of_its_box() < 0.8 and map_pane(lab).map.painter.classes == classes
    assert isinstance(map_pane(lab).map.leaflet.layers[0], ipyleaflet.TileLayer)


def test_the_form_keeps_the_inputs_that_stay_and_frees_the_others():
    lab = Lab()
    durbin = control(lab, "Add neighbours'")
    choose(lab, "Data set", "North Carolina SIDS")
    assert control(lab, "Add neighbours'") is durbin and shown(lab, "Outcome") == "SIDR74"
    choose(lab, "Model", "Least squares (OLS)")
    assert durbin.comm is None and durbin.layout.comm is None


def awkward():
    data = grid()
    holed = data["z"].mask(data.regions.isin(["02", "06"]))
    worded = holed.astype(object).fillna("n/a")
    return data.assign(one=1, twice=2 * data["x"], holed=holed, worded=worded, id2=range(25))


@pytest.mark.parametrize(
    ("way", "nobs"), [("Link to the nearest", 23), ("Drop the islands", 22), ("Keep them", 23)]
)
def test_remedies_lead_from_text_through_gaps_and_islands_to_a_fit(way, nobs):
    data = awkward()
    lab = Lab(data)
    choose(lab, "Neighbours", "Rook contiguity")
    choose(lab, "Formula", "y ~ x + twice + worded")
    for button in ("Fit", "Treat the text as missing", "Drop 2 regions", "Leave out twice"):
        click(lab, button)
    assert "(islands): 01" in message(lab)
    click(lab, way)
    assert (message(lab), lab.fit.nobs) == ("", nobs)
    assert_code_gives_the_result(lab, data=data)
    while len(lab.data.regions) < 25:
        click(lab, "Undo")
    assert lab.fit is None and "x + twice + worded" in lab.code


def test_regions_that_only_the_data_or_the_weights_have():
    data, w = grid().drop("25"), sl.weights.queen(grid().drop("01"))
    lab = Lab(data, w)
    click(lab, "Fit")
    assert "weights lack 1 region of the data: 01" in message(lab)
    click(lab, "Drop them from the data")
    assert "data lack 1 region of the weights: 25" in message(lab)
    click(lab, "Cut the weights")
    assert lab.fit.nobs == 23
    assert_code_gives_the_result(lab, data=data, w=w)


def test_duplicate_ids_in_a_file(tmp_path):
    (tmp_path / "rates.csv").write_text("id,rate\na,1.5\nb,2.5\na,3.5\n")
    lab = Lab()
    choose(lab, "Data set", "Your own file…")
    choose(lab, "Table", str(tmp_path / "rates.csv"))
    assert "Duplicate ids: a" in message(lab)
    assert lab.data is None


def test_a_failed_download_leaves_the_lab_as_it_was(tmp_path, monkeypatch):
    for name, value in (("DATA", tmp_path), ("CACHE", tmp_path), ("OFFLINE", 1)):
        monkeypatch.setenv(f"SPATEMP_LAB_{name}", str(value))
    lab = Lab()
    choose(lab, "Data set", "German districts")
    assert "SPATEMP_LAB_DATA" in message(lab) and len(message(lab)) < 400
    assert "germany/inkar2.csv" in text(lab, "sl-message")
    assert shown(lab, "Data set") == "Columbus crime"
    click(lab, "Fit")
    assert lab.fit.nobs == 49


def test_names_are_text_never_markup_or_code():
    name = "<b>x</b>` + 1/0 + `"
    frame = grid_frame().rename(columns={"x": name})
    data = sl.RegionData(frame.assign(id=["<b>x</b>", *frame["id"][1:]]))
    lab = Lab(data)
    click(lab, "Fit")
    choose(lab, "Map", f"Direct impact: {name}")
    click_region(lab, "<b>x</b>")
    for part in ("sl-prose", "sl-legend", "sl-readout", "sl-card"):
        assert "<b>x</b>" in text(lab, part) and "<b>x</b>" not in markup(lab, part)
    assert_code_gives_the_result(lab, data=data)


@pytest.fixture
def toy(monkeypatch):
    """A model that the widgets have never heard of, and that waits until it is let go."""
    monkeypatch.setattr(base, "_registered", base.registry())

    class ToyFit(sl.Fit):
        def curves(self):
            y = np.outer(self.fitted, [1, 2])
            return {
                "Paths": sl.Curve(
                    np.arange(2), y, "step", "level", regions=tuple(self.data.regions)
                )
            }

    @dataclass(frozen=True, repr=False)
    class Toy(sl.models.Model):
        title = "Toy"
        started, go, ended = threading.Event(), threading.Event(), threading.Event()
        threads = []  # noqa: RUF012

        states: tuple = option("columns", "States", "The variables that move.")
        lags: int = option("integer", "Lags", "How far back.", default=1)
        form: str = option(
            "choice", "Form", "", default="a", choices={"a": "Levels", "b": "Changes"}
        )

        def fit(self, data, w):
            self.threads.append(threading.current_thread())
            self.started.set()
            assert self.go.wait(30)
            progress.report("Halfway", 0.5)
            self.ended.set()
            values = data[self.states[0]] / 1
            params = pd.Series({"speed": 1 / self.lags})
            cov = pd.DataFrame([[1.0]], params.index, params.index)
            return ToyFit(
                model=self,
                data=data,
                weights=w,
                params=params,
                cov=cov,
                residuals=values * 0,
                fitted=values,
            )

        def simulate(self, data, w, params, seed=None):
            return data

    return Toy


def test_a_new_model_needs_no_widget_code(toy):
    toy.go.set()
    lab = Lab()
    for label, value in {
        "Model": "Toy",
        "Lags": "4",
        "Form": "Changes",
        "States": ["CRIME", "OPEN"],
    }.items():
        choose(lab, label, value)
    assert "How far back." in text(lab, "sl-field-help")
    click(lab, "Fit")
    assert lab.fit.model == toy(["CRIME", "OPEN"], lags=4, form="b")
    assert toy.threads[0] is not threading.main_thread()
    click_region(lab, "7")
    open_tab(lab, "Plots")
    assert "Marked: Region 7" in text(lab)
    choose(lab, "Lags", "0")
    click(lab, "Fit")
    assert "ZeroDivisionError" in message(lab) and lab.fit.model.lags == 4


def start_slow_fit(toy):
    lab = Lab()
    choose(lab, "Model", "Toy")
    click(lab, "Fit", wait=False)
    assert toy.started.wait(30)
    return lab


def test_cancel_stops_the_fit(toy):
    lab = start_slow_fit(toy)
    assert "Fitting" in text(lab, "sl-stage")
    click(lab, "Cancel")
    assert notices(lab) == "Cancelled."
    toy.go.set()
    toy.threads[0].join()
    assert lab.fit is None and not toy.ended.is_set()


def test_an_overtaken_result_is_discarded(toy, monkeypatch):
    lab = start_slow_fit(toy)
    choose(lab, "Model", "Spatial error", wait=False)
    click(lab, "Fit")
    monkeypatch.setattr(progress, "report", lambda *_: None)  # let the old fit run to its end
    toy.go.set()
    toy.threads[0].join()
    assert toy.ended.is_set() and isinstance(lab.fit.model, sl.SpatialError)


def test_a_slow_fit_comes_back_in_the_background_and_can_be_cancelled(toy, folder):
    toy.go.set()
    lab = Lab.open("slow.spatemp", autosave=True)
    choose(lab, "Model", "Toy")
    click(lab, "Fit")
    toy.go.clear()
    again = Lab.open("slow.spatemp", autosave=True)
    assert again.fit is None and "is being fitted again" in text(again)
    choose(again, "Neighbours", "Rook contiguity", wait=False)
    while again._session.busy:
        again._session._main.join(1)
    assert "Rook" in again.weights.description and again.fit is None
    click(again, "Cancel")
    assert "Could not bring back (1) Toy" in message(again)
    toy.go.set()
    click(again, "Try again")
    assert again.fit.params.equals(lab.fit.params) and "Queen" in again.fit.weights.description
