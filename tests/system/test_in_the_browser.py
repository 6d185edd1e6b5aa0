"""The Lab's panels, by clicking."""

from pathlib import Path

import pytest
from playwright.sync_api import expect

import spatemp_lab as sl
from samples import grid_frame

pytestmark = pytest.mark.system


def test_the_map_the_weights_and_a_mistyped_formula(screen):
    screen.regions.nth(0).hover()
    expect(screen.lab.locator(".sl-readout")).to_have_text("Region 1: 15.73")

    screen.tab("2 Weights")
    screen.sees("Moran's I = 0.500")
    expect(screen.lab.locator(".sl-links")).to_have_count(1)
    screen.click_region(0)
    screen.sees("Region 1 has 2 neighbours")
    fills = screen.fills()
    assert [i for i, fill in enumerate(fills) if fill != fills[-1]] == [0, 1, 2]

    screen.click("Fit")
    assert screen.estimate("rho") == 0.4233
    screen.tab("3 Model")
    screen.type("Formula", "CRIME ~ INCOME")
    screen.click("Fit")
    expect(screen.alert).to_contain_text("no column 'INCOME'. Did you mean 'INC'?")
    assert screen.estimate("rho") == 0.4233


def test_labs_in_a_notebook_keep_apart_and_keep_their_keys(blank_screen, server):
    code = """
import spatemp_lab as sl
from spatemp_widgets import ModelPanel, explore
from IPython.display import display
real = sl.datasets.columbus()
ids = ["<b>x</b>", *real.regions[1:]]
data = sl.RegionData(real.frame.assign(id=ids), shapes=real.shapes.set_axis(ids))
display(explore(sl.SpatialError("HOVAL ~ INC").fit(data, sl.weights.queen(data))), ModelPanel(data))
"""
    screen = blank_screen
    screen.run_notebook(server, code)
    expect(screen.regions).to_have_count(98)
    screen.idle()
    first, second = screen.lab.all()
    screen.regions.first.hover()
    expect(first.locator(".sl-readout")).to_contain_text("<b>x</b>: ")
    screen.picture("in-a-notebook")
    before = screen.fills()

    second.get_by_label("Outcome", exact=True).focus()
    for key in ("d", "d", "r", "ArrowDown", "Home", "Control+Enter"):
        screen.page.keyboard.press(key)
        screen.idle()
    expect(second).to_contain_text("Fitted CRIME")
    expect(screen.page.locator(".jp-CodeCell")).to_have_count(1)
    screen.click_region(49 + 19)
    screen.picture("two-labs")
    assert screen.outlined() == [49 + 19] and screen.flaws() == []
    assert screen.fills()[:49] == before[:49] and screen.fills()[49:] != before[49:]
    expect(first).not_to_contain_text("Fitted CRIME")
    screen.page.evaluate("jupyterapp.shell.currentWidget.sessionContext.shutdown()")


def test_own_files_by_browsing_and_uploading(screen, server, tmp_path):
    frame = grid_frame(6, 6).set_crs(4326)
    frame[["id", "geometry"]].rename(columns={"id": "AGS"}).to_file(tmp_path / "grenzen.shp")
    table = (
        frame[["id", "y", "x"]]
        .astype({"id": int})
        .set_axis(["Schlüssel", "Quote in %", "Löhne"], axis=1)
    )
    text = (
        "Arbeitslose nach Kreisen\n"
        + table.to_csv(sep=";", decimal=",", index=False)
        + "99;0,1;0,2\n"
    )
    Path(server["root_dir"], "kreise.csv").write_bytes(text.encode("latin-1"))

    screen.pick("Data set", "Your own file…")
    screen.lab.get_by_role("button", name="Browse").first.click()
    screen.click("kreise.csv")
    screen.sees("kreise.csv: 37 regions")
    with screen.page.expect_file_chooser() as chooser:
        screen.lab.get_by_role("button", name="Upload").nth(1).click()
    chooser.value.set_files(sorted(tmp_path.glob("grenzen.*")))
    screen.sees("Matched 36 of the 36 shapes")
    screen.sees("Left out 1 id with no shape: 99")
    expect(screen.regions).to_have_count(36)

    screen.click("Fit")
    data = sl.RegionData(frame)
    fit = sl.SpatialLag("y ~ x").fit(data, sl.weights.queen(data))
    assert screen.estimate("Löhne") == pytest.approx(fit.params["x"], rel=1e-3)
    assert screen.estimate("rho") == pytest.approx(fit.params["rho"], rel=1e-3)
    screen.tab("Code")
    screen.sees("shapes='uploads/grenzen.shp'")


def test_the_period_slider(screen):
    screen.pick("Data set", "Munnell's US states")
    screen.sees("Munnell's US states, 1986")
    screen.pick("Period", "All periods")
    screen.sees("GSP, 1986")
    screen.step("ArrowLeft")
    screen.sees("GSP, 1985")


def test_a_panel_with_effects_a_scenario_and_a_path_diagram(screen):
    screen.choose_model("Latent spatial lag")
    screen.sees("Indicators")
    screen.click("Fit")
    screen.sees("Score of latent")
    screen.tab("Plots")
    expect(screen.lab.get_by_role("img", name="Path diagram")).to_contain_text("ρ = 0.267")

    screen.load("Munnell's US states", 48)
    screen.choose_model("Spatial lag")
    screen.pick("Panel effects", "Region and time effects")
    screen.fit_all_periods()
    screen.sees("Fitted log(GSP)")
    screen.tab("What if")
    screen.pick("Scenario", "A change in the selected regions")
    screen.pick("Changed variable", "UNEMP")
    screen.sees("Click a region on the map")
    states = sl.datasets.munnell()
    screen.click_region(states.regions.get_loc("CO"))
    screen.sees("UNEMP rises by 1 in region Colorado (CO)")
    expect(screen.lab.locator(".sl-readout")).to_contain_text("Colorado (CO): -0.0035")
    screen.sees("Change in log(GSP), 1986")


def test_a_filter_step_by_step_and_a_regions_persistence(screen):
    screen.load("Munnell's US states", 48)
    screen.choose_model("Eigenvector filter")
    screen.sees("Response")
    screen.click("Fit")
    screen.sees("Filter of the outcome log(GSP)")
    screen.pick("Map", "Map patterns")
    screen.sees("Map pattern 1")
    first = screen.fills()
    screen.step("ArrowRight")
    screen.sees("Map pattern 2")
    assert screen.fills() != first
    screen.pick("Map", "Filter, step by step")
    screen.sees("The residuals' Moran's I is now")

    screen.pick("Model", "Persistence of shocks")
    expect(screen.control("Seasons")).to_be_visible()
    screen.fit_all_periods()
    screen.sees("Persistence α")
    states = sl.datasets.munnell()
    fit = sl.Persistence("UNEMP", dynamics="filter").fit(states, sl.weights.queen(states))
    assert screen.estimate("alpha") == round(fit.params["alpha"], 4)
    plot = screen.plot("Decay of a shock")
    screen.click_region(states.regions.get_loc("CO"))
    screen.sees("Marked: Colorado (CO)")
    expect(plot).to_contain_text("Years after")
