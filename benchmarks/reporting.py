"""The report on 30,000 regions, against drawing its maps with GeoDataFrame.plot.

Run: python benchmarks/reporting.py. Times are processor seconds, summed over any threads.
"""

import tempfile
from io import BytesIO
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely
from matplotlib.figure import Figure
from targets import judge, timed

import spatemp_lab as sl


def fitted(regions=30_000):
    rng = np.random.default_rng(0)
    cells = shapely.voronoi_polygons(shapely.multipoints(rng.uniform(0, 1, (regions, 2))))
    shapes = shapely.clip_by_rect(shapely.get_parts(cells), 0, 0, 1, 1)
    x, z, noise = rng.normal(size=(3, regions))
    columns = {"id": [f"{i:05d}" for i in range(regions)], "x": x, "z": z, "y": x - z + noise}
    data = sl.RegionData(gpd.GeoDataFrame(columns, geometry=shapes), crs=False)
    return sl.SpatialLag("y ~ x + z").fit(data, sl.weights.knn(data, k=6))


def plain_map(frame):
    figure = Figure((6.2, 4.2))
    frame.plot("y", ax=figure.add_subplot(), edgecolor="#777", linewidth=0.2)
    figure.savefig(BytesIO(), format="png", dpi=150)


if __name__ == "__main__":
    fit = fitted()
    frame = fit.data.to_geopandas()
    plain_map(frame[:10])  # so that neither side pays for loading matplotlib
    with tempfile.TemporaryDirectory() as folder:
        ours, _ = timed(lambda: sl.report.save_report(fit, Path(folder) / "report.html"))
    parts = sl.report.report_parts(fit)
    maps = sum(name.startswith("Map") for name in parts)
    peer = maps * timed(lambda: plain_map(frame))[0]
    print(f"A report with {len(parts)} tables and figures: {ours:.1f} s")
    print(f"Its {maps} maps alone with GeoDataFrame.plot: {peer:.1f} s")
    judge("A whole report: times geopandas' time for its maps", ours / peer, at_most=0.5)
