"""The continuous-time model with standard errors, against OpenMx working from cross-products.

Run: python benchmarks/continuous_time.py. Without R's OpenMx the comparison is left out.
Times are processor seconds, so run it with one thread: OMP_NUM_THREADS=1.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
from regression import example, r_has, weights
from targets import judge, peak_gigabytes

import spatemp_lab as sl
from spatemp_lab.models.continuous_time import estimation

# Model I as matrix algebra. The peer gets the cross-products and eigenvalues ready made.
IN_R = """
suppressMessages(library(OpenMx)); mxOption(NULL, "Number of Threads", 1)
read <- function(name) unname(as.matrix(read.csv(paste0(name, ".csv"), header = FALSE)))
given <- function(name, x) mxMatrix("Full", nrow(x), ncol(x), FALSE, x, name = name)
algebra <- function(name, text) mxAlgebraFromString(text, name = name)
below <- function(k) given(paste0("S", k), 1 * (row(diag(4)) - col(diag(4)) == k))
model <- mxModel("panel",
  given("DD", read("own")), given("DW", read("mixed")), given("WW", read("lagged")),
  given("omega", read("omega")), given("I2", diag(2)), given("I4", diag(4)), given("I8", diag(8)),
  given("O", matrix(0, 2, 2)), given("o", matrix(0, 2, 1)), below(1), below(2), below(3),
  given("first", diag(c(1, 0, 0, 0))), given("later", diag(c(0, 1, 1, 1))),
  given("e", matrix(0:1, 2)),
  mxMatrix("Full", 1, 1, TRUE, 0.3, lbound = -0.99, ubound = 0.99, name = "rho"),
  mxMatrix("Full", 2, 2, TRUE, -diag(2), name = "A"), mxMatrix("Full", 2, 2, TRUE, 0, name = "B"),
  mxMatrix("Full", 2, 1, TRUE, 0, name = "b"), mxMatrix("Lower", 2, 2, TRUE, diag(2), name = "G"),
  mxMatrix("Full", 2, 1, TRUE, 0, name = "mu"), mxMatrix("Full", 2, 2, TRUE, 0, name = "B0"),
  mxMatrix("Symm", 2, 2, TRUE, diag(2), name = "P0"),
  mxMatrix("Full", 1, 1, TRUE, 0.3, name = "Pk"), mxMatrix("Full", 2, 1, TRUE, 0, name = "P0k"),
  algebra("Ah", "expm(A)"), algebra("H", "solve(A) %*% (Ah - I2)"),
  algebra("q", "solve(A %x% I2 + I2 %x% A) %*% (Ah %x% Ah - I4) %*% cvectorize(G %*% t(G))"),
  algebra("Qh", "cbind(q[1:2, 1], q[3:4, 1])"), algebra("Hb", "H %*% b"), algebra("HB", "H %*% B"),
  algebra("run", "solve(I8 - S1 %x% Ah)"), algebra("k", "rbind(o, H %*% e, H %*% e, H %*% e)"),
  algebra("C", "rbind(P0k, o, o, o) %*% t(k)"),
  algebra("Sigma", "run %&% (first %x% P0 + later %x% Qh + k %&% Pk + C + t(C))"),
  algebra("Pi", "run %*% rbind(cbind(mu, B0, O, O), cbind(Hb, HB, O, O), cbind(Hb, O, HB, O),
                               cbind(Hb, O, O, HB))"),
  algebra("RR", "cbind(I8, -Pi) %&% (DD - rho %x% DW + (rho * rho) %x% WW)"),
  algebra("deviance", "439 * (8 * log(2 * 3.141592653589793) + sum(log(eigenval(Sigma)))) +
                       tr(solve(Sigma) %*% RR) - 16 * sum(log(1 - rho %x% omega))"),
  mxFitFunctionAlgebra("deviance"))
quietly <- function(model) mxRun(model, silent = TRUE, suppressWarnings = TRUE)
rough <- mxOption(mxOption(model, "Calculate Hessian", "No"), "Standard Errors", "No")
for (run in 1:5) {
  once <- system.time(fit <- quietly(model))
  more <- system.time(for (rate in c(0.1, 0.5, 2)) {
    rough$A$values <- -rate * diag(2)
    quietly(rough)
  })
  cat(sum(once[1:2]), format(-fit$output$minimum / 2, digits = 12), fit$output$standardErrors[1],
      sum(once[1:2], more[1:2]), "\\n")
}
"""


def timed(model, data, make_weights, runs):
    """The median seconds of a fit on fresh weights, so with their eigenvalues, and the fit."""
    seconds = []
    for _ in range(runs):
        w = make_weights()
        start = time.process_time()
        fit = model.fit(data, w)
        seconds.append(time.process_time() - start)
    return np.median(seconds), fit


def openmx(data, w):
    """Seconds from one start, log-likelihood, rho's error, and seconds from four starts."""
    if not r_has("OpenMx"):
        return None
    waves = [data.at(year).frame.loc[w.ids] for year in data.periods]
    own = np.column_stack(
        [wave[["unemployment", "population"]] for wave in waves]
        + [np.ones(len(w.ids))]
        + [wave[["wage", "manufacturing"]] for wave in waves[:-1]]
    )
    lagged = w.sparse @ own
    tables = {"own": own.T @ own, "mixed": own.T @ lagged + lagged.T @ own}
    tables |= {"lagged": lagged.T @ lagged, "omega": np.linalg.eigvals(w.sparse.toarray()).real}
    with tempfile.TemporaryDirectory() as folder:
        for name, table in tables.items():
            np.savetxt(Path(folder, f"{name}.csv"), table, delimiter=",")
        Path(folder, "peer.R").write_text(IN_R)
        printed = subprocess.check_output(["Rscript", "peer.R"], cwd=folder, text=True)
    return np.median(np.loadtxt(printed.splitlines()), axis=0)


def speed(seed):
    """The ratios of OpenMx from one start and from four, and of exact errors, to Model I."""
    (plain, _), (noisy, _) = map(sl.datasets.labour_market_model, (False, True))
    data = sl.datasets.simulated_labour_markets(seed)
    ours, fit = timed(plain, data, lambda: sl.weights.queen(data), 15)
    print(f"Panel {seed}, Model I: {ours:.3f} s")
    one = four = np.nan
    if (peer := openmx(data, fit.weights)) is not None:
        one, loglik, error, four = peer
        print(
            f"  OpenMx: {one:.2f} s, and {four:.2f} s from four starts; log-likelihoods "
            f"{fit.loglik - loglik:.0e} apart; std. errors of rho "
            f"{fit.std_errors['rho']:.5f} and {error:.5f}"
        )
    data = sl.datasets.simulated_labour_markets(seed, measurement_error=True)
    exact, _ = timed(noisy, data, lambda: sl.weights.queen(data), 3)
    print(f"  Exact errors: {exact:.2f} s")
    return np.array([one, four, exact]) / ours


def three_panels():
    ratios = np.median([speed(seed) for seed in range(3)], axis=0)
    one, four, exact = (None if np.isnan(ratio) else ratio for ratio in ratios)
    judge("Model I: times faster than OpenMx from one start", one, at_least=5)
    judge("Model I: times faster than OpenMx from four starts", four, at_least=5)
    judge("Exact measurement error: times the time of Model I", exact, at_most=20)


def panel(regions, waves):
    """Model I on the Delaunay neighbours of random points."""
    links, (model, published) = example(regions)[1], sl.datasets.labour_market_model()
    index = pd.MultiIndex.from_product([range(regions), range(2000, 2000 + waves)])
    inputs = np.random.default_rng(0).normal(size=(len(index), 2))
    table = pd.DataFrame(inputs, index.set_names(["id", "year"]), list(model.inputs))
    published["random_variance[population]"] = 1.0  # the published Φ is improper
    data = model.simulate(sl.RegionData(table, time="year"), weights(links), published, seed=1)
    return model, data, links


def three_states():
    """Three states with exact errors on 400 × 20, against the same search by the Kalman filter."""
    links = example(400)[1]
    index = pd.MultiIndex.from_product([range(400), range(2000, 2020)], names=["id", "year"])
    blank = sl.RegionData(pd.DataFrame({"unused": 0.0}, index), time="year")
    model = sl.ContinuousTime(["a", "b", "c"], measurement_error="exact")
    truth = {"rho": 0.4, "drift[a]": -0.5, "drift[b]": -0.8, "drift[c]": -0.3}
    truth |= {"drift[a on b]": 0.2, "drift[b on c]": -0.15}
    truth |= {f"error_variance[{state}]": 0.3 for state in model.states}
    data, runs = model.simulate(blank, weights(links), truth, seed=1), []
    for _ in range(5):
        seconds, fit = timed(model, data, lambda: weights(links), 1)
        start = time.process_time()
        fit.summary()
        runs.append((seconds, time.process_time() - start))
    ours, summary = np.median(runs, axis=0)
    with mock.patch.multiple(estimation, _SHORT=0, _SHORT_ROTATED=0):
        filtered, other = timed(model, data, lambda: weights(links), 1)
    print(
        f"Three states, {data.extent}: {ours:.2f} s, and {summary:.2f} s for the summary; by the "
        f"filter {filtered:.1f} s, with a log-likelihood {fit.loglik - other.loglik:.0e} apart"
    )
    case = "Three states, exact errors, 400 × 20"
    judge(f"{case}: times faster than by our Kalman filter", filtered / ours, at_least=3)
    judge(f"{case}: the summary's time over the fit's", summary / ours, at_most=1)


def long_panels():
    for waves in (50, 100, 200):
        model, data, links = panel(200, waves)
        seconds, _ = timed(model, data, lambda links=links: weights(links), 1)
        print(f"{data.extent}: {seconds:.2f} s, {1000 * seconds / waves:.0f} ms a wave")


def memory():
    model, data, links = panel(25_000, 4)
    seconds, fit = timed(model, data, lambda: weights(links), 1)
    start = time.process_time()
    fit.summary(), fit.maps(), fit.curves()
    print(
        f"{data.extent}: {seconds:.1f} s, and {time.process_time() - start:.1f} s for all tables, "
        f"maps and curves; rho {fit.params['rho']:.3f}"
    )
    judge("25,000 regions × 4 waves: peak GB", peak_gigabytes(), at_most=1)


if __name__ == "__main__":
    if sys.argv[1:] == ["memory"]:
        memory()
    else:
        subprocess.run([sys.executable, __file__, "memory"], check=True)
        three_panels()
        three_states()
        long_panels()
