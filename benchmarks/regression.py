"""A spatial lag model with standard errors and impacts, against spreg and R's spatialreg.

Run: python benchmarks/regression.py. A peer that is not installed is named and left out.
Times are processor seconds, so run it with one thread: OMP_NUM_THREADS=1.
"""

import importlib.util
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from contextlib import redirect_stdout
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.spatial import Delaunay
from targets import judge, peak_gigabytes, timed

import spatemp_lab as sl

FORMULA = "y ~ a + b + c"
IN_R = """
suppressMessages({library(spatialreg); library(spdep)})
data <- read.csv("data.csv"); links <- read.csv("links.csv")
neighbours <- structure(unname(lapply(split(links$to, links$from), sort)), class = "nb",
                        region.id = as.character(seq_len(nrow(data))))
w <- nb2listw(neighbours)
for (run in 1:3) {
  fitting <- system.time(fit <- lagsarlm(y ~ a + b + c, data, w, method = "Matrix"))
  impacts <- system.time(
    summary(impacts(fit, tr = trW(as(w, "CsparseMatrix"), type = "MC"), R = 1000)))
  cat(sum(fitting[1:2]), sum(fitting[1:2], impacts[1:2]), format(fit$rho, digits = 12), "\\n")
}
"""


def example(regions, rho=0.5, periods=None):
    """Delaunay neighbours of random points, and data simulated on them."""
    rng = np.random.default_rng(0)
    starts, neighbours = Delaunay(rng.random((regions, 2))).vertex_neighbor_vertices
    links = sparse.csr_array((np.ones(len(neighbours)), neighbours, starts), (regions, regions))
    rows = regions * (periods or 1)
    table = pd.DataFrame(rng.normal(size=(rows, 3)), columns=list("abc"))
    table = table.assign(id=np.arange(rows) % regions, year=1800 + np.arange(rows) // regions)
    data = sl.RegionData(table, time="year" if periods else None)
    params = {"Intercept": 1, "a": 1, "b": -1, "c": 0.5, "rho": rho}
    return sl.SpatialLag(FORMULA).simulate(data, weights(links), params, seed=1), links


def weights(links):
    return sl.Weights(links, range(links.shape[0]))


def r_has(package):
    probe = ["Rscript", "-e", f"invisible(find.package('{package}'))"]
    return shutil.which("Rscript") and not subprocess.run(probe, capture_output=True).returncode


def ours(data, w, **options):
    """The seconds for a fit with its impacts and their intervals, and the fit."""
    start = time.process_time()
    fit = sl.SpatialLag(FORMULA, **options).fit(data, w)
    fit.impact_intervals()
    return time.process_time() - start, fit


def in_r(data, links):
    """The best seconds for the fit alone and with impacts, and ρ."""
    with tempfile.TemporaryDirectory() as folder:
        data.frame.to_csv(Path(folder) / "data.csv")
        ends = np.column_stack(links.tocoo().coords) + 1
        pd.DataFrame(ends, columns=["from", "to"]).to_csv(Path(folder) / "links.csv")
        (Path(folder) / "fit.R").write_text(IN_R)
        done = subprocess.run(["Rscript", "fit.R"], cwd=folder, capture_output=True, check=True)
    return np.loadtxt(done.stdout.splitlines()).min(axis=0)


def in_spreg(data, links):
    """The seconds of each of spreg's methods."""
    from libpysal.weights import WSP
    from spreg import ML_Lag

    seconds = {}
    for method in ("full", "ord", "LU"):
        w = WSP(sparse.csr_matrix(links)).to_W()
        w.transform = "r"
        y, x = data.frame[["y"]].to_numpy(), data.frame[list("abc")].to_numpy()
        start = time.process_time()
        with warnings.catch_warnings(action="ignore"), redirect_stdout(None):
            ML_Lag(y, x, w, method=method, spat_impacts="power")
        seconds[method] = time.process_time() - start
    return seconds


def speed(regions, rho):
    data, links = example(regions, rho)
    fresh, fit = min((ours(data, weights(links)) for _ in range(5)), key=lambda run: run[0])
    again = min(ours(data, fit.weights)[0] for _ in range(3))
    case = f"{regions:,} regions, ρ = {rho}"
    print(f"{case}: {fresh:.3f} s, and {again:.3f} s for a refit")
    ratio = None
    if r_has("spatialreg"):
        alone, whole, theirs = in_r(data, links)
        ratio = whole / fresh
        print(
            f"  R: {whole:.2f} s; without its impacts {alone / fresh:.1f} times ours; "
            f"rho differs by {abs(theirs - fit.params['rho']):.0e}"
        )
    wanted = 5 if rho > 0.99 and regions <= 3000 else 8
    judge(f"{case}: times faster than R's `lagsarlm`", ratio, at_least=wanted)
    if rho == 0.5 and regions <= 3000:
        ratio = None
        if importlib.util.find_spec("spreg"):
            seconds = in_spreg(data, links)
            ratio = min(seconds.values()) / fresh
            print("  spreg:", ", ".join(f"{method} {s:.1f} s" for method, s in seconds.items()))
        judge(f"{case}: times faster than spreg's `ML_Lag`", ratio, at_least=50)
    if rho == 0.5 and regions > 3000:
        judge(f"{case}: times faster on weights used before", fresh / again, at_least=1)


def robust(regions):
    """The fit alone, since impacts cost both the same and would flatter the ratio."""
    data, links = example(regions)
    data = data.assign(block=np.arange(regions) % 500)

    def seconds(**options):
        w, start = weights(links), time.process_time()
        sl.SpatialLag(FORMULA, **options).fit(data, w)
        return time.process_time() - start

    kinds = {
        "plain": {},
        "robust": {"covariance": "robust"},
        "clustered": {"covariance": "cluster", "cluster": "block"},
    }
    best = pd.DataFrame([{k: seconds(**o) for k, o in kinds.items()} for _ in range(3)]).min()
    print(f"{regions:,} regions:", ", ".join(f"{kind} {s:.2f} s" for kind, s in best.items()))
    for kind in ("robust", "clustered"):
        what = f"{regions:,} regions, {kind} errors: times the plain fit"
        judge(what, best[kind] / best["plain"], at_most=2)


def memory(regions, periods, target):
    """Run in a process of its own, so that the peak holds this case alone, with its data."""
    data, links = example(int(regions), periods=int(periods))
    seconds = ours(data, weights(links), effects="both" if int(periods) else None)[0]
    print(f"{data.extent}: {seconds:.1f} s")
    case = f"{int(regions):,} regions" + f" × {periods} periods, both effects" * bool(int(periods))
    judge(f"{case}: peak GB", peak_gigabytes(), at_most=float(target))


def dense(regions=3000):
    """Every pair of regions is linked, so the fit cannot do without the eigenvalues."""
    from gwr import example as points

    data = points(regions)
    w = sl.weights.distance_decay(data)
    seconds, case = ours(data, w)[0], f"Dense distance decay, {regions:,} regions"
    judge(f"{case}: peak GB", peak_gigabytes(), at_most=0.8)
    full = w.sparse.toarray()
    symmetric = np.sqrt(full * full.T)
    peer = timed(lambda: np.linalg.eigvalsh(symmetric))[0]
    print(f"{case}: {seconds:.1f} s, and {peer:.1f} s for `eigvalsh`")
    judge(f"{case}: times the eigenvalues alone", seconds / peer, at_most=1.5)


if __name__ == "__main__":
    if sys.argv[1:] == ["dense"]:
        dense()
    elif sys.argv[1:]:
        memory(*sys.argv[1:])
    else:
        for case in (("250000", "0", "1.5"), ("3000", "200", "1"), ("dense",)):
            subprocess.run([sys.executable, __file__, *case], check=True)
        for regions in (3000, 25_000):
            for rho in (0.5, 0.995):
                speed(regions, rho)
        robust(25_000)
