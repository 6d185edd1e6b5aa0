"""Shocks, linked views, comparisons, studies and exports, by clicking."""

import subprocess
from pathlib import Path

import nbformat
import pytest
from playwright.sync_api import expect

import spatemp_lab as sl
from samples import CRIME

pytestmark = pytest.mark.system


def test_a_shock_spreads_and_the_views_are_linked(screen, columbus, queen):
    screen.click("Fit")
    screen.sees("In plain words")
    screen.picture("fit")
    screen.tab("What if")
    screen.sees("Click a region on the map")
    screen.click_region(columbus.regions.get_loc("20"))
    screen.sees("Change in CRIME, round 0")
    before = screen.fills()
    screen.step("ArrowRight")
    screen.sees("Change in CRIME, round 1")
    changed = columbus.regions[[a != b for a, b in zip(before, screen.fills(), strict=True)]]
    assert set(changed) - {"20"} == set(queen.neighbours("20").index)
    screen.picture("shock-1")
    legend = screen.legend_colours()
    screen.lab.locator(".sl-play button").first.click()
    screen.sees("Change in CRIME, round 12")
    assert screen.legend_colours() == legend and set(screen.fills()) <= set(legend)
    screen.picture("shock-12")

    plot = screen.plot("Moran plot of the residuals")
    rings = plot.locator(".sl-ring")
    expect(rings).to_have_count(1)
    plot.locator(".sl-dot").nth(6).click(force=True)
    expect(screen.lab.locator(".sl-readout")).to_contain_text("Region 7:")
    screen.idle()
    assert screen.outlined() == [6]
    screen.click_region(columbus.regions.get_loc("20"), modifiers=["Shift"])
    expect(rings).to_have_count(2)
    screen.picture("linked-plot")
    screen.tab("What if")
    screen.pick("Scenario", "A change in the selected regions")
    rows = screen.lab.locator("tr[data-region]:visible")
    rows.nth(2).click(modifiers=["Shift"])
    screen.idle()
    assert len(screen.outlined()) == 3
    tints = rows.evaluate_all("rows => rows.map(row => getComputedStyle(row).backgroundColor)")
    assert tints[0] == tints[1] == tints[2] not in tints[3:]
    screen.picture("linked-table")


def test_two_fits_are_compared_studied_and_taken_home(
    screen, blank_screen, server, installation, columbus, queen
):
    lag, error = (model(CRIME).fit(columbus, queen) for model in (sl.SpatialLag, sl.SpatialError))
    screen.click("Fit")
    screen.estimate("rho")
    screen.choose_model("Spatial error")
    screen.click("Fit")
    screen.estimate("lambda")
    screen.tab("Compare")
    table = screen.lab.locator(".sl-comparison")
    expect(table.locator("tr", has_text="Log-likelihood").locator("td")).to_have_text(
        [f"{fit.loglik:.2f}" for fit in (lag, error)]
    )
    compared = table.text_content()
    screen.picture("compare")

    screen.pick("Compare", "Weights: do they matter?")
    screen.click("Refit under these weights")
    screen.sees("The estimate of lambda runs from")
    screen.picture("sensitivity")
    screen.pick("Compare", "Estimators: Monte Carlo")
    screen.type("Runs", "12")
    screen.click("Simulate")
    simulated = screen.lab.locator("table:visible", has_text="coverage")
    bias = simulated.locator("tbody tr").first.locator("td").nth(1).inner_text(timeout=90_000)
    screen.picture("monte-carlo")

    screen.tab("Save")
    path = Path(server["root_dir"]) / "analysis.ipynb"
    path.write_text("mine")
    screen.lab.get_by_role("button", name="Save", exact=True).click()
    screen.sees("analysis.ipynb exists already")
    assert path.read_text() == "mine"
    screen.picture("save")
    screen.click("Replace it")
    screen.sees("Saved as")

    command = ["jupyter", "execute", "--inplace", path.name]
    subprocess.run(command, cwd=path.parent, env=installation.env, check=True)
    outputs = [o for cell in nbformat.read(path, 4).cells for o in cell.get("outputs", ())]
    shown = "".join(output.get("data", {}).get("text/html", "") for output in outputs)
    assert f">{error.params['lambda']:.4f}<" in shown and f">{bias}<" in shown
    blank_screen.page.set_content(shown)
    assert blank_screen.page.locator(".sl-comparison").text_content() == compared
