"""A prepared analysis, from its lesson's link and from the Lab's list."""

from pathlib import Path

import pytest
from playwright.sync_api import expect
from serving import LabTab, address

pytestmark = pytest.mark.system


def test_from_a_lesson_to_other_weights_and_on_to_other_papers(blank_screen, server):
    screen, page, tab = blank_screen, blank_screen.page, LabTab(blank_screen.page)
    page.goto(address(server, "04-latent-variables.ipynb"))
    page.get_by_text("| Idle").wait_for(timeout=90_000)
    page.evaluate("""() => {
        const notebook = jupyterapp.shell.currentWidget.content;
        const cell = notebook.widgets.find(({model}) => model.id === "in-the-lab");
        return notebook.scrollToCell(cell, "center");
    }""")
    link = page.get_by_role("link", name="Spatial lag model (Table 1)")
    link.hover()
    screen.picture("paper-link")
    link.click()
    tab.wait()
    expect(tab.title).to_have_text("folmer-oud-lag.spatemp")
    screen.sees("Supported: 2 of 2 findings")
    screen.idle()
    screen.picture("paper")

    screen.tab("2 Weights")
    screen.pick("Neighbours", "Distance decay")
    screen.click("Fit")
    screen.sees("Weights: “Distance decay”, in place of “Anselin's 1988 contiguity”.")
    expect(screen.lab.locator(".sl-published tr", has_text="rho")).to_contain_text("0.431")
    screen.picture("prepared-analysis")
    assert not screen.flaws()
    mine = Path(server["root_dir"]) / "folmer-oud-lag.spatemp"
    assert "distance_decay" in mine.read_text("utf-8")

    screen.click("Papers")
    screen.picture("papers")
    assert not screen.flaws()
    screen.click("Herding among agencies (Table 6.3)")
    expect(tab.title).to_have_text("schanne-herding.spatemp")
    screen.sees("Comes back in this simulation")
    screen.picture("paper-simulated")
    assert not screen.flaws() and "distance_decay" in mine.read_text("utf-8")

    screen.click("Papers")
    screen.click("Model 8: smooth trend (Tables 5 and 6)")
    screen.sees("This analysis needs the Italian provinces")
    screen.picture("paper-missing")
