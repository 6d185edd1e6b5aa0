"""From the command to the first map, against a bare JupyterLab with an empty ipyleaflet map.

Run: python benchmarks/starting.py. It needs the test tools, and Chromium on the PATH.
The clock runs from the command to the map, and the browser starts once the server answers, as it
does for a user. The bare JupyterLab opens a notebook of one cell, which is run without delay.
The Lab's first fit is timed too, to show that the start has not put its work off.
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


def write_notebook(folder):
    cell = nbformat.v4.new_code_cell("import ipyleaflet\nipyleaflet.Map(layers=())")
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    nbformat.write(nbformat.v4.new_notebook(cells=[cell], metadata=kernel), folder / "map.ipynb")


def seconds(playwright, chromium, command):
    """The seconds until the first map, and for the Lab those of its first fit."""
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
                return to_the_map, None
            page.locator(".sl-lab button:visible", has_text="Fit").last.click()
            start = time.perf_counter()
            page.get_by_role("rowheader", name="rho", exact=True).first.wait_for()
            return to_the_map, time.perf_counter() - start


if __name__ == "__main__":
    ratio = None
    if chromium := os.environ.get("SPATEMP_LAB_CHROMIUM") or shutil.which("chromium"):
        with sync_playwright() as playwright:
            # The first round fills the caches of bytecode and files, and does not count.
            rounds = [
                (*seconds(playwright, chromium, OURS), seconds(playwright, chromium, PEER)[0])
                for _ in range(1 + REPEATS)
            ][1:]
        for ours, fit, peer in rounds:
            print(f"The Lab: {ours:.1f} s, and its first fit {fit:.1f} s; bare: {peer:.1f} s")
        ratio = median(ours / peer for ours, _, peer in rounds)
    judge("From the command to the first map: times a bare JupyterLab's", ratio, at_most=1.3)
