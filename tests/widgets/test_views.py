"""What the maps, plots and the card say is what the library gives."""

import dataclasses
import re
from pathlib import Path

import numpy as np
import pytest
from matplotlib.colors import to_hex

import spatemp_lab as sl
from driver import (
    chart,
    choose,
    click,
    click_region,
    labels,
    map_pane,
    markup,
    open_tab,
    text,
)
from samples import CRIME
from spatemp_lab.text import number
from spatemp_widgets import Lab, WeightsPanel, explore
from spatemp_widgets.views import layers, what_if


def squeezed(words):
    return " ".join(words.split())


@pytest.mark.parametrize(
    "style",
    [
        {"Classes": "Natural breaks", "Number of classes": 4, "Palette": "Viridis"},
        {"Classes": "Equal intervals"},
        {"Classes": "Own limits", "Limits": "50000 200000"},
        {"The same classes": False},
    ],
    ids=lambda style: next(iter(style.values())),
)
def test_an_exported_map_matches_the_screen(style):
    lab = Lab("munnell")
    choose(lab, "Period", "All periods")
    usual = map_pane(lab).picture.legend
    click(lab, "Classes")
    for label, value in style.items():
        choose(lab, label, value, nth=label == "Classes")
    picture = map_pane(lab).picture
    ax = map_pane(lab).figure()().axes[0]
    legend = (ax.get_legend() or ax.figure.legends[0]).get_texts()
    assert [label.get_text() for label in legend] == [label for _, label in picture.legend]
    assert {to_hex(colour) for colour in ax.collections[0].get_facecolor()} == set(picture.colours)
    assert picture.legend != usual and ax.get_title() == "GSP, 1986"


def test_limits_that_cannot_be_read_say_so_and_go_with_their_layer():
    lab = Lab()
    click(lab, "Classes")
    choose(lab, "Classes", "Own limits", nth=1)
    choose(lab, "Limits", "1,5 3")
    assert "usual classes" in text(lab, "sl-legend") and "'1,5'" in text(lab, "sl-field-help")
    choose(lab, "Limits", "20, 40")
    assert "20 to 40" in text(lab, "sl-legend")
    choose(lab, "Map", "Data: INC")
    assert "Limits" not in labels(lab)


def test_the_histogram_counts_every_region_once_and_marks_the_selected(columbus):
    lab = Lab()
    counts = [
        int(n) for n in re.findall(r'title="[^"]*: (\d+) region', markup(lab, "sl-bars-holder"))
    ]
    assert counts == list(np.histogram(columbus["CRIME"], 20)[0])
    click_region(lab, columbus["CRIME"].idxmax())
    bars = re.findall(r'<button class="([^"]*)"', markup(lab, "sl-bars-holder"))
    assert bars == [""] * 19 + ["sl-holds"]


def test_a_second_map_follows_the_slider_until_its_own_is_moved():
    lab = Lab("munnell")
    choose(lab, "Period", "All periods")
    click(lab, "Two maps side by side")
    choose(lab, "Second map", "Data: GSP")
    first, second = map_pane(lab), map_pane(lab, 1)
    first.timeline.slider.value = 1975
    assert second.picture.title == "GSP, 1975"
    second.timeline.slider.value = 1980
    click_region(lab, "CO", which=1)
    assert (first.picture.title, second.picture.title) == ("GSP, 1975", "GSP, 1980")
    assert first.picture.legend == second.picture.legend
    assert first.map.painter.selected == second.map.painter.selected != []


def test_the_card_gives_values_neighbours_and_the_fit():
    lab = Lab("munnell")
    click(lab, "Fit")
    choose(lab, "Find a region", "Colorado (CO)")
    card = squeezed(text(lab, "sl-card"))
    assert card.startswith("Colorado (CO)") and "7 neighbours" in card
    for region, weight in lab.weights.neighbours("CO").items():
        assert f"{lab.data.labels[region]} {number(weight, 3)}" in card
    assert f"UNEMP {number(lab.data['UNEMP']['CO'])}" in card
    assert f"Residual of log(GSP) {number(lab.fit.residuals['CO'])}" in card
    click(lab, "Clear the selection")
    assert text(lab, "sl-card") == ""


def test_the_cards_forecasts_are_the_fits_own():
    data = sl.datasets.us_income()
    fit = sl.GlobalVAR(["income"], logs=True, since=1960).fit(data, sl.weights.queen(data))
    view = explore(fit)
    click_region(view, "06")
    card = squeezed(text(view, "sl-card"))
    intervals = fit.forecast_intervals().loc["06"]
    assert len(intervals) == 5
    for period, row in intervals.iterrows():
        assert f"{period} {' '.join(map(number, row.to_numpy()[:3]))}" in card


def test_many_neighbours_are_all_accounted_for():
    panel = WeightsPanel("nc_sids")
    choose(panel, "Neighbours", "Distance decay")
    click_region(panel, panel.data.regions[40])
    assert "has 99 neighbours. Lines lead to the 60 that weigh most" in text(panel, "sl-legend")
    picture = map_pane(panel).picture
    assert picture.values.groupby(picture.colours).sum().max() < 0.5


def test_a_shock_that_never_fades_is_called_so():
    data = sl.datasets.us_income()
    view = explore(
        sl.Persistence("income", dynamics="individual").fit(data, sl.weights.queen(data))
    )
    name = next(name for name, layer in view.fit.maps().items() if layer.infinite_label)
    choose(view, "Map", name)
    click_region(view, view.fit.maps()[name].values.idxmax())
    for part in ("sl-legend", "sl-readout", "sl-card"):
        assert "never fades" in text(view, part) and "no value" not in text(view, part)


def test_a_chart_holds_the_numbers_of_its_curve(columbus, queen):
    view = explore(sl.SpatialLag(CRIME).fit(columbus, queen))
    open_tab(view, "Plots")
    for name, curve in view.fit.curves().items():
        choose(view, "Plot", name)
        series = chart(view).plot["series"][0]
        assert np.allclose([series["x"], series["y"]], [curve.x, curve.y])
        assert curve.lower is None or np.allclose(series["bands"], [[curve.lower, curve.upper]])


@pytest.mark.parametrize("kind", ["Report", "Figure", "Results by region", "Comparison table"])
def test_a_doubt_is_on_every_view_and_in_every_export(kind, columbus, queen, folder):
    doubt = "The search did not converge."
    fit = sl.SpatialLag(CRIME).fit(columbus, queen)
    view = explore(dataclasses.replace(fit, warnings=(doubt,)))
    for tab in ("Plots", "What if", "Save"):
        open_tab(view, tab)
        assert doubt in text(view, "sl-doubts")
    choose(view, "Map", "Residuals")
    choose(view, "What to save", kind)
    formats = {"Figure": "SVG", "Comparison table": "Markdown", "Report": "HTML"}
    choose(view, "Format", formats.get(kind, "CSV"))
    choose(view, "File name", "doubtful")
    click(view, "Save")
    assert doubt in next(Path().glob("doubtful.*")).read_text(encoding="utf-8")


def test_shocks_and_clusters_are_never_computed_during_a_redraw(monkeypatch):
    lab, while_locked = Lab(), []

    def watched(function):
        def wrapped(*args):
            while_locked.append(lab._session._lock._is_owned())
            return function(*args)

        return wrapped

    monkeypatch.setattr(what_if, "_answer", watched(what_if._answer))
    monkeypatch.setattr(layers, "_of_clusters", watched(layers._of_clusters))
    click(lab, "Fit")
    choose(lab, "Map", "Clusters: CRIME")
    open_tab(lab, "What if")
    click_region(lab, "20")
    assert len(while_locked) >= 3 and not any(while_locked)


def test_the_main_options_come_first_and_the_rest_is_folded():
    lab = Lab()
    for model in sl.models.registry().values():
        choose(lab, "Model", model.title)
        assert len(lab._panels["Model"].form.inputs) <= 6, model.title
    choose(lab, "Model", "Spatial lag")
    assert "Method" not in labels(lab)
    choose(lab, "Method", "Two-stage least squares")
    assert "More options (1 set)" in labels(lab)
