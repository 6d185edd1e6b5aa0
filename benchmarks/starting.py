"""From the command to the first map, against a bare JupyterLab with an empty ipyleaflet map.

Run: python benchmarks/starting.py. It needs the test tools, and Chromium on the PATH.
The clock runs from the command to the map, and the browser starts once the server answers, as it
does for a user. The bare JupyterLab opens a notebook of one cell, which is run without delay.
The start must not put its work off, so the first fit is timed too. Its peer is the first fit of a
`Lab()` that is then made in that notebook, where nothing was prepared or left for later.
"""

import os
import shutil
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import nbformat
from playwright.sync_api import sync_playwright
from targets import judge

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "system"))
from serving import QUIET, serve

REPEATS = 3
OURS = [sys.executable, "-m", "spatemp_lab.cli", "."]
PEER = [sys.executable, "-m", "jupyterlab", "--LabApp.default_url=/lab/tree/map.ipynb"]
RUN_THE_CELL = """() => {
    const notebook = window.jupyterapp?.shell.currentWidget;
    if (!notebook?.sessionContext?.session?.kernel || !notebook.content.activeCell) return false;
    jupyterapp.commands.execute("notebook:run-all-cells");
    return true;
}"""
SHOW_A_LAB = """() => {
    const cell = jupyterapp.shell.currentWidget.content.widgets[0];
    cell.model.sharedModel.source = "from spatemp_widgets import Lab\\nLab()";
    jupyterapp.commands.execute("notebook:run-all-cells");
}"""


def write_notebook(folder):
    cell = nbformat.v4.new_code_cell("import ipyleaflet\nipyleaflet.Map(layers=())")
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    nbformat.write(nbformat.v4.new_notebook(cells=[cell], metadata=kernel), folder / "map.ipynb")


def seconds(playwright, chromium, command):
    """The seconds until the first map, and those of a Lab's first fit."""
    with tempfile.TemporaryDirectory() as name:
        home = Path(name)
        (home / "work").mkdir()
        write_notebook(home / "work")
        start = time.perf_counter()
        with (
            serve(command, home / "work", home, os.environ) as server,
            playwright.chromium.launch(executable_path=chromium, args=QUIET) as browser,
        ):
            page = browser.new_page(viewport={"width": 1366, "height": 768})
            page.set_default_timeout(120_000)
            page.goto(server["opener"])
            if command is PEER:
                page.wait_for_function(RUN_THE_CELL)
            shown = ".leaflet-container" if command is PEER else "path.sl-region"
            page.wait_for_function("shown => document.querySelector(shown)", arg=shown)
            to_the_map = time.perf_counter() - start
            if command is PEER:
                page.evaluate(SHOW_A_LAB)
                page.wait_for_function("document.querySelector('path.sl-region')")
            page.locator(".sl-lab button:visible", has_text="Fit").last.click()
            start = time.perf_counter()
            page.get_by_role("rowheader", name="rho", exact=True).first.wait_for()
            return to_the_map, time.perf_counter() - start


if __name__ == "__main__":
    ratio = of_fits = None
    if chromium := os.environ.get("SPATEMP_LAB_CHROMIUM") or shutil.which("chromium"):
        with sync_playwright() as playwright:
            # The first round fills the caches of bytecode and files, and does not count.
            rounds = [
                (*seconds(playwright, chromium, OURS), *seconds(playwright, chromium, PEER))
                for _ in range(1 + REPEATS)
            ][1:]
        for times in rounds:
            print(
                "The Lab: {:.1f} s, and its first fit {:.1f} s; bare: {:.1f} s and {:.1f} s".format(
                    *times
                )
            )
        ratio = median(ours / peer for ours, _, peer, _ in rounds)
        of_fits = median(ours / peer for _, ours, _, peer in rounds)
    judge("From the command to the first map: times a bare JupyterLab's", ratio, at_most=1.3)
    judge("The first fit after that: times that of a Lab in a notebook", of_fits, at_most=1.3)
