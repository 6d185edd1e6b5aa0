"""Every registered model with all that the Lab shows, at its usual size and at ten times that.

Run: python benchmarks/growth.py [CASE ...], with OMP_NUM_THREADS=1. Each case gets a process of its
own. Times are processor seconds. The larger size is that of the US counties, and there the script
also judges how long a fit takes to show, and how long Cancel may have to wait.
"""

import gc
import json
import subprocess
import sys
import time
from itertools import pairwise

from targets import judge, peak_gigabytes

SIZES = (300, 3000)
LEAST_GIGABYTES = 0.01  # less than this hides in memory that the process had freed
TARGETS = {
    "Ten times the regions, times the time": 15,
    "Ten times the regions, times the memory": 15,
    "Showing over (the fit + 1 s), 3,000 regions": 1,
    "Seconds without a report, 3,000 regions": 1,
}
FORMULA = "y ~ a + b + c"
# By name: the model, its options, and the number of periods.
CASES = {
    "OLS": ("OLS", {"formula": FORMULA}, 1),
    "SLX": ("SLX", {"formula": FORMULA}, 1),
    "SpatialLag": ("SpatialLag", {"formula": FORMULA}, 1),
    "SpatialError": ("SpatialError", {"formula": FORMULA}, 1),
    "SARAR": ("SARAR", {"formula": FORMULA, "effects": "region"}, 20),
    "Regimes": ("Regimes", {"formula": FORMULA, "regimes": "half"}, 1),
    "Expansion": ("Expansion", {"formula": FORMULA}, 1),
    "GWR": ("GWR", {"formula": FORMULA}, 1),
    "EigenFilter": ("EigenFilter", {"formula": FORMULA}, 1),
    "LatentSpatial": (
        "LatentSpatial",
        {"formula": "f ~ a + b", "indicators": ["y1", "y2", "y3"]},
        1,
    ),
    "LatentSpillover": ("LatentSpillover", {"formula": FORMULA}, 1),
    "DynamicPanel": ("DynamicPanel", {"formula": FORMULA, "effects": "both"}, 20),
    "Persistence": ("Persistence", {"variable": "y", "dynamics": "filter"}, 36),
    "PSplineSAR": ("PSplineSAR", {"formula": "y ~ a + b + s(c)", "trend": "space-time"}, 20),
    "GlobalVAR": ("GlobalVAR", {"variables": ["y", "z"]}, 120),
    "Herding": ("Herding", {"formula": FORMULA}, 40),
    "ContinuousTime": ("ContinuousTime", {"states": ["y", "z"], "inputs": ["a"]}, 8),
    "ContinuousTime-exact": (
        "ContinuousTime",
        {"states": ["y1", "z"], "measurement_error": "exact"},
        8,
    ),
}


def regions_and_weights(regions, periods):
    """Random points with Delaunay neighbours, and outcomes that depend on place and past."""
    import geopandas as gpd
    import numpy as np
    import pandas as pd
    from regression import example, weights

    import spatemp_lab as sl

    links, rng = example(regions)[1], np.random.default_rng(1)
    east, north = np.random.default_rng(0).random((regions, 2)).T  # the points behind the links
    matrix, waves, states = weights(links).sparse, [], np.zeros((regions, 2))
    for year in range(-5 if periods > 1 else 0, periods):
        a, b, c, *noise = rng.normal(size=(8, regions))
        own = 0.3 * states + np.column_stack([a - b + np.sin(c) + noise[0], noise[1]])
        for _ in range(30):
            states = own + 0.4 * (matrix @ states)
        y, z = states.T
        columns = {"a": a, "b": b, "c": c, "y": y, "z": z, "half": east < 0.5}
        columns |= {f"y{k}": y + noise[1 + k] for k in (1, 2, 3)}
        waves.append(pd.DataFrame(columns).assign(id=range(regions), year=1900 + year))
    points = gpd.points_from_xy(6 + 9 * east, 47 + 8 * north)
    shapes = gpd.GeoDataFrame({"id": range(regions)}, geometry=points, crs=4326)
    time_column = "year" if periods > 1 else None
    return sl.RegionData(pd.concat(waves[-periods:]), "id", time_column, shapes), weights(links)


def fit_and_show(model, data, w):
    """The seconds of the fit and of all that is shown, and the longest time without a report."""
    from spatemp_lab import progress
    from spatemp_widgets.analysis.results import Result

    reports = [(time.process_time(), "Starting")]
    with progress.watch(lambda stage, fraction: reports.append((time.process_time(), stage))):
        fit = model.fit(data, w)
        fitted = time.process_time()
        progress.report("Showing the fit", 0.8)
        dict(fit.tests)  # the Lab would go on without those that are slow
        Result.of(fit).summary._repr_html_()
        progress.report("Done", 1)
    gaps = [(end - start, stage) for (start, stage), (end, _) in pairwise(reports)]
    return {"fit": fitted - reports[0][0], "show": reports[-1][0] - fitted, "gap": max(gaps)}


def measure(case):
    """Both sizes, in a process of their own. A small fit first loads what the model needs."""
    import psutil

    import spatemp_lab as sl

    name, options, periods = CASES[case]
    model = sl.models.registry()[name](**options)
    fit_and_show(model, *regions_and_weights(60, periods))
    for regions in SIZES:
        data, w = regions_and_weights(regions, periods)
        gc.collect()
        before = psutil.Process().memory_info().rss / 1e9
        try:
            found = fit_and_show(model, data, w)
            yield found | {"memory": max(peak_gigabytes() - before, LEAST_GIGABYTES)}
        except sl.InputError as error:
            yield {"refusal": str(error)}


def compare(case):
    """Print the case's growth, and return a value for each of the targets; None if refused."""
    usual, large = json.loads(
        subprocess.check_output([sys.executable, __file__, "--measure", case])
    )
    for regions, found in zip(SIZES, (usual, large), strict=True):
        said = found.get("refusal") or (
            f"fit {found['fit']:.2f} s, shown in {found['show']:.2f} s, {found['memory']:.2f} GB; "
            "at most {:.2f} s without a report, after '{}'".format(*found["gap"])
        )
        print(f"{case}, {regions:,} regions × {CASES[case][2]}: {said}", flush=True)
    if "refusal" in large:
        return None
    seconds = (large["fit"] + large["show"]) / (usual["fit"] + usual["show"])
    memory = large["memory"] / usual["memory"]
    print(f"{case}: {seconds:.1f} times the time, and {memory:.1f} times the memory")
    return seconds, memory, large["show"] / (large["fit"] + 1), large["gap"][0]


def main(cases):
    if unknown := [case for case in cases if case not in CASES]:
        sys.exit(f"There is no case {unknown[0]!r}. Choose from {', '.join(CASES)}.")
    results = {case: found for case in cases or CASES if (found := compare(case))}
    for k, (what, limit) in enumerate(TARGETS.items()):
        # Each case that misses gets a row, and the worst of the others stands for them all.
        met = {case: found[k] for case, found in results.items() if found[k] <= limit}
        for case, found in results.items():
            if case not in met:
                judge(f"{what}: {case}", found[k], at_most=limit)
        if met:
            worst = max(met, key=met.get)
            judge(f"{what}: {worst}, the highest of {len(met)} cases", met[worst], at_most=limit)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--measure"]:
        print(json.dumps(list(measure(sys.argv[2]))))
    else:
        main(sys.argv[1:])
