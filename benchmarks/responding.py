"""The Lab's answer to a click on 3,000 polygons, against a bare round trip plus their repaint.

Run: python benchmarks/responding.py. It needs the test tools, and Chromium on the PATH.
"""

import contextlib
import os
import shutil
import tempfile
from itertools import cycle
from pathlib import Path
from statistics import median

from playwright.sync_api import expect, sync_playwright
from recolouring import DATA, QUIET, Screen, serve
from targets import judge

OURS = """
from spatemp_widgets import Lab
data = data.assign(x=random.random(len(rows)))
Lab(data)
"""
PEER = """
import ipyleaflet, ipywidgets

button, label = ipywidgets.Button(description="Press"), ipywidgets.Label("0")
button.on_click(lambda _: setattr(label, "value", str(int(label.value) + 1)))
layer = ipyleaflet.GeoJSON(data=shapes.__geo_interface__, style={"weight": 0.5, "fillOpacity": 1})
chart = ipyleaflet.Map(layers=(layer,), center=(51, 10.5), zoom=5, layout={"height": "440px"})
ipywidgets.VBox([chart, ipywidgets.HBox([button, label])])
"""
REPAINT = """async shift => {
    const frame = () => new Promise(requestAnimationFrame), start = performance.now();
    document.querySelectorAll('.leaflet-overlay-pane path').forEach((path, i) =>
        (path.style.fill = ['#f00', '#f80', '#ff0', '#0f0', '#0ff', '#00f'][(i + shift) % 6]));
    await frame();
    await frame();
    return performance.now() - start;
}"""
PRESSES = 9


@contextlib.contextmanager
def showing(browser, code):
    with (
        tempfile.TemporaryDirectory() as folder,
        serve(["jupyter", "lab"], folder, Path(folder), os.environ) as server,
        browser.new_page(viewport={"width": 1366, "height": 768}) as page,
    ):
        screen = Screen(page)
        screen.run_notebook(server, DATA + code)
        expect(page.locator(".leaflet-overlay-pane path").nth(2999)).to_be_attached(timeout=120_000)
        yield screen


def milliseconds(page, targets, press):
    """The median time to the answer. The pointer rests on each target first, as a hand's would."""
    times = []
    for _, target in zip(range(PRESSES), targets, strict=False):
        target.hover(force=True)
        page.wait_for_timeout(700)
        page.evaluate("() => { window.took = watch.timeNextPress(); }")
        press(target)
        times.append(page.evaluate("took"))
    return median(times)


def click(target):
    target.page.mouse.down()
    target.page.mouse.up()


def bare(browser):
    with showing(browser, PEER) as screen:
        page = screen.page
        trip = milliseconds(page, cycle([page.get_by_role("button", name="Press")]), click)
        page.locator(".leaflet-container").scroll_into_view_if_needed()
        repaint = median(page.evaluate(REPAINT, shift) for shift in range(PRESSES))
    print(f"A bare round trip: {trip:.0f} ms; a repaint: {repaint:.0f} ms")
    return trip + repaint


def ours(browser):
    with showing(browser, OURS) as screen:
        page, names = screen.page, ("Plots", "Weights", "Tables")
        screen.click("Fit")
        for name in names:
            screen.tab(name)
        tabs = [screen.lab.get_by_role("tab", name=name, exact=True) for name in names]
        regions = (screen.lab.locator(f".sl-r{300 * i}") for i in range(PRESSES))
        slider = cycle([screen.lab.get_by_role("slider")])
        return {
            "A click on a region": milliseconds(page, regions, click),
            "A change of tab": milliseconds(page, cycle(tabs), click),
            "A step of the slider": milliseconds(page, slider, lambda one: one.press("ArrowLeft")),
        }


if __name__ == "__main__":
    peer, times = None, dict.fromkeys(["A click on a region, a change of tab and a step"])
    if chromium := os.environ.get("SPATEMP_LAB_CHROMIUM") or shutil.which("chromium"):
        with sync_playwright() as playwright:
            browser = playwright.chromium.launch(executable_path=chromium, args=QUIET)
            peer, times = bare(browser), ours(browser)
        print("; ".join(f"{what}: {took:.0f} ms" for what, took in times.items()))
    for what, took in times.items():
        judge(f"{what}: times a bare round trip and repaint", peer and took / peer, at_most=2)
