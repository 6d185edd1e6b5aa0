"""Peaks of memory in work that grows with the square of the regions, against Binder's 2 GB.

Each case runs in a process of its own, whose peak includes Python and the libraries. It is told
that 1.5 GB is all there is, so it must either fit or be refused.
"""

import os
import subprocess
import sys
import time

from targets import judge, peak_gigabytes

LIMIT = 1.5e9


def points(size):
    import geopandas as gpd
    import numpy as np

    import spatemp_lab as sl

    rng = np.random.default_rng(0)
    lon, lat = rng.uniform([6, 47], [15, 55], (size, 2)).T
    columns = {"id": [f"r{i}" for i in range(size)], "group": np.arange(size) % 16}
    columns |= {"x": rng.normal(size=size), "y": np.sin(lon) + rng.normal(size=size)}
    return sl.RegionData(gpd.GeoDataFrame(columns, geometry=gpd.points_from_xy(lon, lat), crs=4326))


def gravity(size, cutoff):
    import numpy as np

    import spatemp_lab as sl

    data = points(size)
    trips = sl.weights.distance_decay(data, scale=60, cutoff=cutoff, coding="raw").links()
    trips["weight"] = np.random.default_rng(0).poisson(200 * trips["weight"])
    sl.weights.gravity(trips, data)


def groups():
    import spatemp_lab as sl

    repr(sl.weights.groups(points(30_000), "group"))


def with_decay(task):
    import spatemp_lab as sl

    data = points(3000)
    w = sl.weights.distance_decay(data)
    repr(w)
    if task == "local_moran":
        sl.local_moran(data["y"], w)
    elif task == "moran":
        sl.moran(data["y"], w)
    elif task == "fit":
        sl.SpatialLag("y ~ x").fit(data, w).impacts()


def dummies():
    import numpy as np
    import pandas as pd

    import spatemp_lab as sl

    frame = pd.MultiIndex.from_product([range(3000), range(2000, 2020)], names=["id", "year"])
    frame = frame.to_frame(index=False)
    frame[["x", "y"]] = np.random.default_rng(0).normal(size=(len(frame), 2))
    data = sl.RegionData(frame.assign(name="n" + frame["id"].astype(str)), time="year")
    sl.OLS("y ~ x + C(name)").fit(data)


CASES = {
    "gravity, 1,500 regions, all pairs listed": lambda: gravity(1500, None),
    "gravity, 3,000 regions, pairs within 200 km listed": lambda: gravity(3000, 200),
    "gravity, 3,000 regions, all pairs listed": lambda: gravity(3000, None),
    "groups, 30,000 regions in 16 groups": groups,
    "default decay, 3,000 regions": lambda: with_decay(""),
    "moran on that decay": lambda: with_decay("moran"),
    "local_moran on that decay": lambda: with_decay("local_moran"),
    "SpatialLag on that decay": lambda: with_decay("fit"),
    "C(name), 3,000 regions × 20 years": dummies,
}


def run_here(name):
    from spatemp_lab.memory import TooLargeError

    try:
        CASES[name]()
        outcome = "done"
    except TooLargeError as error:
        outcome = "refused"
        print(error, file=sys.stderr)
    print(peak_gigabytes(), time.process_time(), outcome)


def main():
    for name in CASES:
        environment = os.environ | {"MEM_LIMIT": str(int(LIMIT))}
        command = [sys.executable, __file__, name]
        done = subprocess.run(
            command, env=environment, stdout=subprocess.PIPE, text=True, check=True
        )
        peak, seconds, outcome = done.stdout.split()
        print(f"{name}: {float(seconds):.0f} s")
        judge(f"{name}: {outcome}, peak in GB", float(peak), at_most=LIMIT / 1e9)


if __name__ == "__main__":
    if len(sys.argv) > 1:
        run_here(sys.argv[1])
    else:
        main()
