"""What a user sees of long work: a bar in a notebook, and the estimates before slow tests."""

from pathlib import Path

import nbformat
import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.system

ENDLESS_STUDY = """
import spatemp_lab as sl
data = sl.datasets.columbus()
fit = sl.SpatialLag("CRIME ~ INC").fit(data, sl.weights.queen(data))
print("Before")
try:
    sl.monte_carlo(fit, runs=100_000)
except KeyboardInterrupt:
    print("Stopped")
"""
WITH_SLOW_TESTS = """
import dataclasses, threading
from spatemp_lab import progress
from spatemp_lab.diagnostics.hypothesis_test import DeferredTests

go = threading.Event()

def slowly(tests, name):
    while not go.wait(0.05):
        progress.report("Searching", 0.5)
    return tests[name]

data = sl.datasets.simulated_labour_markets()
fit = sl.datasets.labour_market_model()[0].fit(data, sl.weights.queen(data))
recipes = {name: lambda name=name: slowly(fit.tests, name) for name in fit.tests}
from spatemp_widgets import explore
explore(dataclasses.replace(fit, tests=DeferredTests(recipes)))
"""


def test_a_notebook_shows_a_bar_and_saves_nothing_of_it(blank_screen, server):
    page = blank_screen.page
    blank_screen.run_notebook(server, ENDLESS_STUDY.strip())
    expect(page.locator(".sl-working")).to_contain_text("Simulating…")
    blank_screen.picture("notebook-progress")
    page.evaluate("jupyterapp.commands.execute('notebook:interrupt-kernel')")
    expect(page.locator(".jp-OutputArea").first).to_contain_text("Stopped")
    expect(page.locator(".sl-working")).to_have_count(0)
    blank_screen.picture("notebook-after-progress")
    page.evaluate("jupyterapp.shell.currentWidget.context.save()")
    saved = nbformat.read(Path(server["root_dir"]) / "own.ipynb", 4).cells[0].outputs
    assert "".join(output.get("text", "") for output in saved) == "Before\nStopped\n"
    assert not any(output.get("data") for output in saved)


def test_the_estimates_show_while_slow_tests_run_and_cancel_keeps_them(screen, tab):
    tab.show(WITH_SLOW_TESTS, 439)
    waiting = screen.lab.get_by_text("not run yet")
    expect(waiting).to_have_count(5)
    screen.sees("Running test 1 of 5…")
    screen.picture("estimates-first")
    waiting.last.scroll_into_view_if_needed()
    screen.click("Cancel")
    expect(screen.alert).to_contain_text("Could not finish the tests of (1) ContinuousTime")
    screen.picture("tests-cancelled")
    tab.run("go.set()")
    screen.click("Try again")
    expect(waiting).to_have_count(0)
    screen.sees("no spatial dependence")
    screen.picture("tests-filled-in")
