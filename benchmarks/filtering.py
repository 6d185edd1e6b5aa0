"""Filters and persistence against loops that refit every candidate, and R's SpatialFiltering.

Run: python benchmarks/filtering.py. It needs the German data. Our weights are fresh each time.
Times are processor seconds, so run it with one thread: OMP_NUM_THREADS=1.
"""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from regression import example, r_has, weights
from targets import judge, peak_gigabytes, timed

import spatemp_lab as sl

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from refit_everything import glm, least_squares, stepwise

IN_R = """
suppressMessages({library(spatialreg); library(spdep)})
data <- read.csv("data.csv")
neighbours <- mat2listw(as.matrix(read.csv("links.csv", header = FALSE)))$neighbours
seconds <- system.time(found <- SpatialFiltering(unemployment_rate ~ 1, data = data,
                                                 nb = neighbours, style = "C"))
cat(sum(seconds[1:2]), ncol(found$dataset))
"""


def ours(model, data, w):
    fresh = [sl.Weights(w.sparse, w.ids, "C") for _ in range(7)]
    return min((timed(lambda w=w: model.fit(data, w)) for w in fresh), key=lambda run: run[0])


def binomial(data, w):
    seconds, fit = ours(sl.EigenFilter("unemployed ~ 1", "binomial", "working_age"), data, w)
    refit = glm(data["unemployed"].to_numpy(), "binomial", data["working_age"].to_numpy())
    patterns = fit.patterns.values.to_numpy()
    peer, chosen = timed(lambda: stepwise(refit, np.ones((400, 1)), patterns, gaussian=False))
    same = "the same" if fit.selected == sorted(k + 1 for k in chosen) else "other"
    print(f"Binomial filter: {seconds:.3f} s. statsmodels: {peer:.1f} s for {same} patterns")
    judge("Binomial filter: times faster than a statsmodels loop", peer / seconds, at_least=100)


def in_r(data, w):
    with tempfile.TemporaryDirectory() as folder:
        data.frame.loc[w.ids].to_csv(Path(folder) / "data.csv")
        np.savetxt(Path(folder) / "links.csv", w.coded("B").sparse.toarray(), "%d", ",")
        (Path(folder) / "fit.R").write_text(IN_R)
        done = subprocess.run(["Rscript", "fit.R"], cwd=folder, capture_output=True, check=True)
    peer, patterns = map(float, done.stdout.split())
    print(f"R's SpatialFiltering: {peer:.1f} s for {patterns:.0f} patterns")
    return peer


def gaussian(data, w):
    peer = in_r(data, w) if r_has("spatialreg") else None
    for rule, name in (("p", "p-value"), ("moran", "Moran's I")):
        seconds, fit = ours(sl.EigenFilter("unemployment_rate ~ 1", selection=rule), data, w)
        print(f"Gaussian filter by {name}: {seconds:.3f} s for {len(fit.selected)} patterns")
        what = f"Gaussian filter by {name}: times faster than R's `SpatialFiltering`"
        judge(what, peer and peer / seconds, at_least=20)


def persistence(w):
    """The whole loop would run for many minutes, so the peer is timed on its first step alone."""
    data = (
        sl.datasets.german_unemployment()
        .resample("quarter", "last")
        .select(periods=slice("2011Q1", "2019Q4"))
    )
    seconds, fit = ours(sl.Persistence("unemployment_rate", dynamics="filter"), data, w)
    u, own = data["unemployment_rate"].to_numpy().reshape(400, 36), np.repeat(np.eye(400), 35, 0)
    lag, quarter = u[:, :-1].reshape(-1, 1), np.tile(data.periods.quarter[1:], 400)
    fixed = np.column_stack([lag, own, *(quarter == q for q in (2, 3, 4))])
    candidates = lag * own @ sl.weights.map_patterns(w).values.loc[data.regions].to_numpy()
    refit = least_squares(u[:, 1:].ravel())
    peer = timed(lambda: [refit(np.column_stack([fixed, column])) for column in candidates.T])[0]
    print(
        f"Filtered dynamics: {seconds:.3f} s for all {len(fit.selected['alpha'])} steps. With "
        f"dummies, the first step alone: {peer:.1f} s"
    )
    judge("Filtered dynamics: times faster than one step with dummies", peer / seconds, at_least=50)


def counties(regions=3000):
    """Each fit counts the seconds that its patterns took, which are found once."""
    data, links = example(regions, rho=0.8)
    rng, z = np.random.default_rng(0), (data["y"] - data["y"].mean()) / data["y"].std()
    trials = 1 + rng.lognormal(6, 1, regions).astype(int)
    data = data.assign(trials=trials, events=rng.binomial(trials, 1 / (1 + np.exp(2 - z / 2))))
    w, panel = weights(links), example(regions, rho=0.8, periods=20)[0]
    dense = (w.sparse + w.sparse.T).toarray()
    peer = timed(lambda: np.linalg.eigh(dense))[0]
    patterns = timed(lambda: sl.weights.map_patterns(w))[0]
    print(f"{regions:,} regions: eigh takes {peer:.1f} s, and the patterns {patterns:.1f} s")
    cases = {
        "Gaussian filter": (sl.EigenFilter("y ~ a + b + c"), data),
        "Gaussian filter by Moran's I": (sl.EigenFilter("y ~ a + b + c", selection="moran"), data),
        "Binomial filter": (sl.EigenFilter("events ~ a + b + c", "binomial", "trials"), data),
        "Persistence with both filters": (sl.Persistence("y", "filter", "filter"), panel),
    }
    for name, (model, table) in cases.items():
        seconds, fit = timed(partial(model.fit, table, w))
        print(f"  {name}: {seconds:.1f} s more, for {len(fit.params)} parameters")
        what = f"{name}, {regions:,} regions: times a dense `eigh`"
        judge(what, (patterns + seconds) / peer, at_most=2)


def memory():
    w = weights(example(25_000)[1])
    seconds, found = timed(lambda: sl.weights.map_patterns(w))
    print(f"The leading {len(found.moran)} patterns of 25,000 regions: {seconds:.0f} s")
    judge(f"{len(found.moran)} patterns of 25,000 regions: peak GB", peak_gigabytes(), at_most=1)


if __name__ == "__main__":
    memory()  # first, so that the peak is its own
    districts = sl.datasets.german_districts().at(2002)
    rook = sl.weights.rook(districts, "C")
    binomial(districts, rook)
    gaussian(districts, rook)
    persistence(rook)
    counties()
