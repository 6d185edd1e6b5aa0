"""The paper's Models 7 and 10, against the same tensor products in R's mgcv::bam.

Run: python benchmarks/pspline.py. Without R's mgcv the comparison is left out.
Times are processor seconds, so run it with one thread: OMP_NUM_THREADS=1.
"""

import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from regression import example, weights
from targets import judge, peak_gigabytes

import spatemp_lab as sl
from spatemp_lab.replication.minguez_durban_basile import model

# k is the number of segments plus three, which gives bases of our sizes and twelve variances.
IN_R = """
suppressMessages(library(mgcv)); options(warn = -1); data <- read.csv("data.csv")
formula <- unrate ~ empgrowth + ln_popdens + partrate + agri + ind + cons + serv +
  ti(long, k = 15, bs = "ps") + ti(lat, k = 15, bs = "ps") + ti(time, k = 15, bs = "ps") +
  ti(long, lat, k = 9, bs = "ps") + ti(long, time, k = 9, bs = "ps") +
  ti(lat, time, k = 9, bs = "ps") + ti(long, lat, time, k = 6, bs = "ps")
for (discrete in c(FALSE, TRUE)) for (run in 1:3) {
  took <- system.time(fit <- bam(formula, data = data, method = "fREML", discrete = discrete))
  cat(sum(took[1:2]), length(coef(fit)), sum(fit$edf), fit$sig2, "\\n")
}
"""


def timed(made, data, make_weights, runs):
    """The median seconds of a fit on fresh weights, so with their eigenvalues, and the fit."""
    seconds = []
    for _ in range(runs):
        w = make_weights()
        start = time.process_time()
        fit = made.fit(data, w)
        seconds.append(time.process_time() - start)
    return np.median(seconds), fit


def bam(data):
    """Seconds, columns, degrees of freedom and σ²: a row for fREML, and one with discrete=TRUE."""
    probe = ["Rscript", "-e", "library(mgcv)"]
    if not shutil.which("Rscript") or subprocess.run(probe, capture_output=True).returncode:
        return None
    with tempfile.TemporaryDirectory() as folder:
        data.frame.to_csv(Path(folder, "data.csv"))
        Path(folder, "peer.R").write_text(IN_R)
        printed = subprocess.check_output(["Rscript", "peer.R"], cwd=folder, text=True)
    return np.median(np.loadtxt(printed.splitlines()).reshape(2, 3, -1), axis=1)


def speed():
    data = sl.datasets.italian_provinces()
    (seventh, fit), (tenth, _) = (
        timed(model(number), data, sl.datasets.italian_weights, 9) for number in (7, 10)
    )
    print(
        f"Model 7: {seventh:.3f} s; {fit.estimate.layout.size} columns, edf {fit.edf.sum():.1f}, "
        f"σ² {fit.statistics['sigma2']:.3f}"
    )
    print(f"Model 10, with its test: {tenth:.3f} s")
    peer = bam(data)
    if peer is not None:
        for name, row in zip(("fREML", "fREML with discrete=TRUE"), peer, strict=True):
            seconds, columns, edf, sigma2 = row
            print(
                f"bam, {name}: {seconds:.2f} s, {seconds / seventh:.0f} times Model 7; "
                f"{columns:.0f} columns, edf {edf:.1f}, σ² {sigma2:.3f}"
            )
    faster = None if peer is None else peer[0, 0] / seventh
    judge("Smooth trends, Model 7: times faster than mgcv's bam with fREML", faster, at_least=20)
    judge("Smooth trends, Model 10: time over Model 7's", tenth / seventh, at_most=3)


def memory():
    data, links = example(3000, periods=20)
    points = np.random.default_rng(0).random((3000, 2))  # those that the links were made from
    east, north = points[data.frame.index.get_level_values(0).astype(int)].T
    years = data.frame.index.get_level_values(1).to_numpy() - 1800
    offset = np.sin(6 * east) * north + np.sin(years / 3) * (1 + north) + np.sin(data["c"])
    made = sl.PSplineSAR("y ~ a + b + s(c)", "space-time", coordinates=["east", "north"])
    params = {"Intercept": 1, "a": 1, "b": -1, "rho": 0.5}
    data = made.simulate(
        data.assign(east=east, north=north), weights(links), params, 1, offset=offset
    )
    seconds, fit = timed(made, data, lambda: weights(links), 1)
    start = time.process_time()
    fit.summary(), fit.maps(), fit.curves(), fit.in_words()
    print(
        f"{data.extent}, {fit.estimate.layout.size} columns: {seconds:.1f} s, and "
        f"{time.process_time() - start:.1f} s for all tables, maps and curves; "
        f"rho {fit.params['rho']:.3f}"
    )
    judge("Smooth trends, 3,000 regions × 20 periods: peak GB", peak_gigabytes(), at_most=1)


if __name__ == "__main__":
    if sys.argv[1:] == ["memory"]:
        memory()
    else:
        subprocess.run([sys.executable, __file__, "memory"], check=True)
        speed()
