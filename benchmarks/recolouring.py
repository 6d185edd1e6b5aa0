"""Recolouring 3,000 polygons in Chromium: the Lab's slider against ipyleaflet's style_callback.

Run: python benchmarks/recolouring.py. It needs the test tools, and Chromium on the PATH.
The browser's clock runs from the key press to the first frame after the colours have changed.
"""

import os
import shutil
import sys
import tempfile
from pathlib import Path
from statistics import median

from playwright.sync_api import expect, sync_playwright
from targets import judge

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "system"))
from screen import Screen
from serving import QUIET, serve

DATA = """
import geopandas as gpd, numpy as np, pandas as pd, shapely
import spatemp_lab as sl

random, frame = np.random.default_rng(0), shapely.box(6, 47, 15, 55)
points = shapely.multipoints(random.uniform((6, 47), (15, 55), (3000, 2)))
cells = shapely.intersection(shapely.get_parts(shapely.voronoi_polygons(points)), frame)
ids = pd.Index([f"r{i}" for i in range(3000)], name="id")
shapes = gpd.GeoSeries(shapely.segmentize(cells, 0.06), ids, crs=4326)
rows = pd.MultiIndex.from_product([ids, range(2001, 2013)], names=["id", "year"])
table = pd.DataFrame({"y": random.random(len(rows))}, rows)
data = sl.RegionData(table, time="year", shapes=shapes)
"""
OURS = """
from spatemp_widgets import Lab
Lab(data)
"""
PEER = """
import ipyleaflet, ipywidgets

def styles(year):
    values = data["y"].xs(year, level=1)
    colours = pd.cut(values, 6, labels=["#f00", "#f80", "#ff0", "#0f0", "#0ff", "#00f"]).to_dict()
    return lambda feature: {"fillColor": colours[feature["id"]], "weight": 0.5, "fillOpacity": 1}

layer = ipyleaflet.GeoJSON(data=shapes.__geo_interface__, style_callback=styles(2012))
slider = ipywidgets.SelectionSlider(options=range(2001, 2013), value=2012)
slider.observe(lambda change: setattr(layer, "style_callback", styles(change.new)), "value")
ipywidgets.VBox([slider, ipyleaflet.Map(layers=(layer,), center=(51, 10.5), zoom=5)])
"""
WATCH = """() => {
    const fills = () => [...document.querySelectorAll('.leaflet-overlay-pane path')].slice(0, 20)
        .map(path => getComputedStyle(path).fill).join();
    const before = fills();
    window.took = new Promise(done => addEventListener('keydown', ({timeStamp}) => {
        const look = () => fills() && fills() !== before
            ? requestAnimationFrame(() => done(performance.now() - timeStamp))
            : requestAnimationFrame(look);
        look();
    }, {once: true, capture: true}));
}"""


def seconds(browser, code):
    """The median of seven steps of the slider."""
    with (
        tempfile.TemporaryDirectory() as folder,
        serve(["jupyter", "lab"], folder, Path(folder), os.environ) as server,
        browser.new_page(viewport={"width": 1366, "height": 768}) as page,
    ):
        Screen(page).run_notebook(server, DATA + code)
        expect(page.locator(".leaflet-overlay-pane path").nth(2999)).to_be_attached(timeout=120_000)
        times = []
        for _ in range(7):
            page.wait_for_timeout(1000)
            page.evaluate(WATCH)
            page.get_by_role("slider").press("ArrowLeft")
            times.append(page.evaluate("window.took") / 1000)
    return median(times)


if __name__ == "__main__":
    ratio = None
    if chromium := os.environ.get("SPATEMP_LAB_CHROMIUM") or shutil.which("chromium"):
        with sync_playwright() as playwright:
            browser = playwright.chromium.launch(executable_path=chromium, args=QUIET)
            ours, peer = seconds(browser, OURS), seconds(browser, PEER)
        print(f"The Lab: {ours:.2f} s; style_callback: {peer:.2f} s")
        ratio = peer / ours
    judge("Recolouring 3,000 polygons: times faster than style_callback", ratio, at_least=5)
