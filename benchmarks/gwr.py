"""GWR with its bandwidth search against mgwr, and its memory on 25,000 regions.

Run: python benchmarks/gwr.py. Times are processor seconds, so use OMP_NUM_THREADS=1.
"""

import importlib.util

import geopandas as gpd
import numpy as np
from targets import judge, peak_gigabytes, timed

import spatemp_lab as sl

MODEL = sl.GWR("y ~ a + b + c")


def example(regions):
    """Random points in longitude and latitude, and two slopes that vary over the map."""
    rng = np.random.default_rng(0)
    lon, lat = rng.uniform([6, 47], [15, 55], (regions, 2)).T
    a, b, c, noise = rng.normal(size=(4, regions))
    columns = {"id": np.arange(regions), "a": a, "b": b, "c": c}
    columns["y"] = 1 + np.sin(lon) * a + np.cos(lat / 2) * b + c + noise
    return sl.RegionData(gpd.GeoDataFrame(columns, geometry=gpd.points_from_xy(lon, lat), crs=4326))


def in_mgwr(data):
    """Its seconds on projected coordinates, which are quicker for it, and its results."""
    from mgwr.gwr import GWR
    from mgwr.sel_bw import Sel_BW

    points = data.shapes.to_crs(3035).get_coordinates().to_numpy()
    y, x = data.frame[["y"]].to_numpy(), data.frame[list("abc")].to_numpy()
    return timed(lambda: GWR(points, y, x, Sel_BW(points, y, x, n_jobs=1).search(), n_jobs=1).fit())


def speed(regions):
    data, ratio = example(regions), None
    seconds, fit = min((timed(lambda: MODEL.fit(data)) for _ in range(3)), key=lambda run: run[0])
    found = fit.statistics
    print(
        f"{data.extent}: {seconds:.2f} s; bandwidth {found['bandwidth']}, AICc {found['aicc']:.1f}"
    )
    if importlib.util.find_spec("mgwr"):
        peer, theirs = in_mgwr(data)
        print(f"  mgwr: {peer:.1f} s; bandwidth {theirs.model.bw}, AICc {theirs.aicc:.1f}")
        ratio = peer / seconds
    judge(f"{data.extent}, with the search: times faster than mgwr", ratio, at_least=10)


def memory(regions):
    data = example(regions)
    seconds, fit = timed(lambda: MODEL.fit(data))
    fit.summary(), fit.maps(), fit.curves()
    print(f"{data.extent}: {seconds:.0f} s; bandwidth {fit.statistics['bandwidth']}")
    judge(f"{data.extent}, with the search: peak GB", peak_gigabytes(), at_most=1.5)


if __name__ == "__main__":
    memory(25_000)  # first, so that the peak is its own
    speed(3000)
