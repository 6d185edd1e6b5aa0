"""The installed product, from the command to the screen."""

import os
import subprocess
import urllib.error
import urllib.request

import pytest
from playwright.sync_api import expect

import spatemp_lab as sl
from samples import grid_frame

pytestmark = pytest.mark.system


@pytest.mark.download
def test_from_the_tile_to_the_german_districts(screen, server):
    screen.open_tile(server)
    screen.click("Fit")
    assert screen.estimate("rho") == 0.4233

    screen.pick("Data set", "German districts")
    screen.tab("2 Weights")
    screen.pick("Neighbours", "Commuting flows")
    screen.sees("Flows in both directions")
    screen.tab("3 Model")
    expect(screen.lab.get_by_label("Outcome")).to_have_value("unemployment_rate")
    screen.click("Fit")
    screen.sees("Fitted unemployment_rate")
    data, w = (
        sl.datasets.german_districts().at(2019),
        sl.weights.flows(sl.datasets.german_commuting()),
    )
    fit = sl.SpatialLag(screen.lab.get_by_label("Formula").input_value()).fit(data, w)
    assert screen.estimate("rho") == round(fit.params["rho"], 4)

    expect(screen.regions).to_have_count(400)
    screen.assert_all_in_view()
    assert set(screen.fills()) == set(screen.legend_colours()) and len(set(screen.fills())) == 6
    screen.tab("Plots")
    screen.pick("Plot", "Impact of car_density by order of neighbour")
    plot = screen.lab.get_by_role("img", name="Impact of car_density by order of neighbour")
    expect(plot).to_contain_text("Change in unemployment_rate")
    expect(plot.locator("[id*='PolyCollection']")).to_be_visible()
    if path := os.environ.get("SPATEMP_LAB_SCREENSHOT"):
        screen.regions.nth(data.regions.get_loc("11000")).hover()
        screen.sees("Berlin")
        screen.page.screenshot(path=path)


def test_the_command_opens_on_the_running_lab(screen, server):
    screen.page.goto(server["opener"])
    expect(screen.regions).to_have_count(49)
    screen.assert_all_in_view()
    screen.regions.nth(0).hover()
    expect(screen.lab.locator(".sl-readout")).to_have_text("Region 1 · CRIME: 15.73")

    screen.tab("2 Weights")
    screen.sees("Moran's I = 0.500")
    expect(screen.lab.locator(".sl-links")).to_have_count(1)
    screen.regions.nth(0).click()
    screen.sees("Region 1 has 2 neighbours")
    fills = screen.fills()
    assert [i for i, fill in enumerate(fills) if fill != fills[-1]] == [0, 1, 2]

    screen.click("Fit")
    assert screen.estimate("rho") == 0.4233
    screen.tab("3 Model")
    screen.type("Formula", "CRIME ~ INCOME")
    screen.click("Fit")
    expect(screen.lab.get_by_role("alert")).to_contain_text(
        "no column 'INCOME'. Did you mean 'INC'?"
    )
    assert screen.estimate("rho") == 0.4233


def test_two_views_of_regions_with_markup_in_their_names(screen, server):
    code = """
import spatemp_lab as sl
from spatemp_widgets import explore
from IPython.display import display
real = sl.datasets.columbus()
ids = ["<b>x</b>", *real.regions[1:]]
data = sl.RegionData(real.frame.assign(id=ids), shapes=real.shapes.set_axis(ids))
for formula in ("CRIME ~ INC", "HOVAL ~ INC"):
    display(explore(sl.SpatialError(formula).fit(data, sl.weights.queen(data))))
"""
    screen.run_notebook(server, code)
    expect(screen.regions).to_have_count(98)
    screen.regions.first.hover()
    expect(screen.lab.locator(".sl-readout").first).to_contain_text("<b>x</b> · Fitted CRIME")
    assert screen.fills()[:49] != screen.fills()[49:]


def test_binder_gives_the_same_lab(screen, installation, tmp_path):
    command = ["bash", "binder/start", "jupyter", "lab"]
    with installation.serve(command, cwd=installation.repository, home=tmp_path) as server:
        screen.open_tile(server)
        screen.click("Fit")
        assert screen.estimate("rho") == 0.4233


def test_the_server_keeps_its_token_and_stays_on_loopback(server, tmp_path):
    assert server["hostname"] == "localhost" and len(server["token"]) >= 32
    assert server["root_dir"] == str((tmp_path / "course").resolve())
    with pytest.raises(urllib.error.HTTPError, match="403"):
        urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
            f"{server['url']}api/contents"
        )


def test_installing_from_a_git_url(installation, tmp_path):
    def run(*command, cwd=tmp_path):
        return subprocess.run(command, cwd=cwd, env=installation.env, check=True)

    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.org"]
    for arguments in (["init", "-q"], ["add", "."], ["commit", "-qm", "All"]):
        run(*git, *arguments, cwd=installation.repository)
    url = f"git+{installation.repository.as_uri()}"
    run("python", "-m", "pip", "install", "-q", "--force-reinstall", "--no-deps", url)
    run("spatemp-lab", "--copy-only", "mine")
    shipped = sorted(path.name for path in (installation.repository / "notebooks").glob("*.ipynb"))
    assert sorted(path.name for path in (tmp_path / "mine").iterdir()) == shipped


def test_own_files_by_browsing_and_uploading(screen, server, tmp_path):
    frame = grid_frame(6, 6).set_crs(4326)
    frame[["id", "geometry"]].rename(columns={"id": "AGS"}).to_file(tmp_path / "grenzen.geojson")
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
    (tmp_path / "course" / "kreise.csv").write_bytes(text.encode("latin-1"))

    screen.open_tile(server)
    screen.pick("Data set", "Your own file…")
    screen.lab.get_by_role("button", name="Browse").first.click()
    screen.lab.locator(".sl-picker select").first.select_option(label="kreise.csv")
    screen.sees("kreise.csv: 37 regions")
    with screen.page.expect_file_chooser() as chooser:
        screen.lab.get_by_role("button", name="Upload").nth(1).click()
    chooser.value.set_files(tmp_path / "grenzen.geojson")
    screen.sees("Matched 36 of the 36 shapes")
    screen.sees("Left out 1 id with no shape: 99")
    expect(screen.regions).to_have_count(36)

    screen.click("Fit")
    data = sl.RegionData(frame)
    fit = sl.SpatialLag("y ~ x").fit(data, sl.weights.queen(data))
    assert screen.estimate("Löhne") == pytest.approx(fit.params["x"], rel=1e-3)
    assert screen.estimate("rho") == pytest.approx(fit.params["rho"], rel=1e-3)
    screen.tab("Code")
    screen.sees("shapes='uploads/grenzen.geojson'")


def test_the_period_slider(screen, server):
    screen.open_tile(server)
    screen.pick("Data set", "Munnell's US states")
    screen.sees("Munnell's US states, 1986")
    screen.pick("Period", "All periods")
    screen.sees("GSP, 1986")
    screen.lab.get_by_role("slider").press("ArrowLeft")
    screen.sees("GSP, 1985")


def test_a_panel_with_effects_a_scenario_and_a_path_diagram(screen, server):
    screen.open_tile(server)
    screen.tab("3 Model")
    screen.pick("Model", "Latent spatial lag")
    screen.sees("Indicators")
    screen.click("Fit")
    screen.sees("Score of latent")
    screen.tab("Plots")
    expect(screen.lab.get_by_role("img", name="Path diagram")).to_contain_text("ρ = 0.267")

    screen.tab("1 Data")
    screen.pick("Data set", "Munnell's US states")
    expect(screen.regions).to_have_count(48)
    screen.tab("3 Model")
    screen.pick("Model", "Spatial lag")
    screen.pick("Panel effects", "Region and time effects")
    screen.click("Fit")
    screen.click("Use all periods")
    screen.sees("Fitted log(GSP)")
    screen.tab("What if")
    screen.pick("Scenario", "A change in the selected regions")
    screen.pick("Changed variable", "UNEMP")
    screen.sees("Click a region on the map")
    states = sl.datasets.munnell()
    screen.regions.nth(states.regions.get_loc("CO")).click()
    screen.sees("UNEMP rises by 1 in region Colorado (CO)")
    expect(screen.lab.locator(".sl-readout")).to_contain_text("Change in log(GSP), 1986: -0.0035")


def test_a_filter_step_by_step_and_a_regions_persistence(screen, server):
    screen.open_tile(server)
    screen.pick("Data set", "Munnell's US states")
    expect(screen.regions).to_have_count(48)
    screen.tab("3 Model")
    screen.pick("Model", "Eigenvector filter")
    screen.sees("Response")
    screen.click("Fit")
    screen.sees("Filter of the outcome log(GSP)")
    screen.pick("Map", "Map patterns")
    screen.sees("Map pattern 1")
    first = screen.fills()
    screen.lab.locator(".sl-period .noUi-handle").press("ArrowRight")
    screen.sees("Map pattern 2")
    assert screen.fills() != first
    screen.pick("Map", "Filter, step by step")
    screen.sees("The residuals' Moran's I is now")

    screen.pick("Model", "Persistence of shocks")
    screen.sees("Seasons")
    screen.click("Fit")
    screen.click("Use all periods")
    screen.sees("Persistence α")
    states = sl.datasets.munnell()
    fit = sl.Persistence("UNEMP").fit(states, sl.weights.queen(states))
    assert screen.estimate("alpha") == round(fit.params["alpha"], 4)
    screen.tab("Plots")
    screen.regions.nth(states.regions.get_loc("CO")).click()
    screen.sees("Marked: Colorado (CO)")
    expect(screen.lab.get_by_role("img", name="Decay of a shock")).to_contain_text("Years after")
