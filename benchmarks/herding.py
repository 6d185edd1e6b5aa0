"""The herding model against linearmodels' IV2SLS, and its bootstrap against statsmodels.

Run: python benchmarks/herding.py. Times are processor seconds, so run it with one thread:
OMP_NUM_THREADS=1. The peers get their lags and instruments ready made.
"""

import subprocess
import sys
import time
import warnings

import numpy as np
import pandas as pd
from regression import example, weights
from targets import judge, peak_gigabytes

import spatemp_lab as sl

REGRESSORS = ["unemployment", "vacancies"]
OWN = [*REGRESSORS, *(f"W.{name}" for name in REGRESSORS), "phi"]
PEER_DRAWS = 10  # of 200, which would take the peer minutes


def timed(work, runs):
    """The median seconds, and the result."""
    seconds = []
    for _ in range(runs):
        start = time.process_time()
        result = work()
        seconds.append(time.process_time() - start)
    return np.median(seconds), result


def ours(model, data, runs):
    """A fit from the formula, on fresh weights, so with their eigenvalues."""
    fresh = [(sl.datasets.survey_peers(), sl.datasets.survey_context()) for _ in range(runs)]
    return timed(lambda: model.fit(data, fresh[-1][0], context=fresh.pop()[1]), runs)


def written_out(data, outcome):
    """The regression's columns, and the names of the excluded instruments."""
    w, m = sl.datasets.survey_peers(), sl.datasets.survey_context()
    table = {"y": data[outcome], "phi": data.lag(outcome), "eta": w.lag(data[outcome])}
    excluded = {"past": w.lag(table["phi"])}
    for name in REGRESSORS:
        table |= {name: data[name], f"W.{name}": m.lag(data[name])}
        excluded |= {f"once {name}": (once := w.lag(data[name])), f"twice {name}": w.lag(once)}
    return pd.DataFrame(table | excluded).dropna(), list(excluded)


def linear(data):
    from linearmodels import IV2SLS

    table, excluded = written_out(data, "sentiment")
    dummies = pd.get_dummies(table.index.get_level_values(0), dtype=float).set_axis(table.index)

    def peer(diagnostics):
        model = IV2SLS(table["y"], table[OWN].join(dummies), table[["eta"]], table[excluded])
        found = model.fit(cov_type="unadjusted", debiased=True)
        if diagnostics:
            return found, found.sargan, found.wu_hausman(), found.first_stage.diagnostics
        return (found,)

    seconds, fit = ours(sl.Herding("sentiment ~ unemployment + vacancies"), data, 9)
    theirs, (found, *_) = timed(lambda: peer(True), 3)
    alone, _ = timed(lambda: peer(False), 3)
    print(
        f"176 × 41 with region effects and all diagnostics: {seconds:.3f} s\n"
        f"  IV2SLS with dummies, Sargan, Wu-Hausman and the first stage: {theirs:.2f} s; eta "
        f"{abs(fit.params['eta'] - found.params['eta']):.0e} apart\n"
        f"  IV2SLS without any diagnostic: {alone:.2f} s, {alone / seconds:.0f} times ours"
    )
    what = "Herding on 176 × 41 with all diagnostics, times faster than IV2SLS with dummies"
    judge(what, theirs / seconds, at_least=20)


def bootstrap(data):
    from statsmodels.miscmodels.ordinal_model import OrderedModel

    table, excluded = written_out(data, "answer")
    rows, rng = np.arange(len(table)).reshape(len(data.regions), -1), np.random.default_rng(0)

    def peer(part, start=None):
        y, z = part["y"].to_numpy(), part[[*OWN, "eta"]].assign(one=1.0).to_numpy()
        h = part[OWN + excluded].assign(one=1.0).to_numpy()
        fitted = h @ np.linalg.lstsq(h, z)[0]
        sigma = np.std(y - z @ np.linalg.lstsq(fitted, y)[0], ddof=z.shape[1])
        x = np.column_stack([z[:, :4], z[:, 4:6] / sigma, left := (z - fitted)[:, 5]])
        model = OrderedModel(y, x, distr="probit")
        found = model.fit(start, "bfgs", maxiter=500, disp=False, skip_hessian=True).params
        return found, found[5] / np.sqrt(1 + found[6] ** 2 * np.mean(left**2))

    seconds, fit = ours(sl.Herding("answer ~ unemployment + vacancies", method="probit"), data, 3)
    with warnings.catch_warnings(action="ignore"):  # about the Hessian that is skipped
        start, eta = peer(table)
        draws = [table.iloc[rng.choice(rows, len(rows)).ravel()] for _ in range(PEER_DRAWS)]
        theirs = timed(lambda: [peer(part, start) for part in draws], 1)[0] * 200 / PEER_DRAWS
    print(
        f"The ordered probit with 200 bootstrap draws: {seconds:.2f} s\n"
        f"  OrderedModel from the estimates and without Hessians, scaled up from {PEER_DRAWS} "
        f"draws: {theirs:.0f} s; eta {abs(fit.params['eta'] - eta):.0e} apart"
    )
    what = "200 bootstrap draws of the ordered probit, times faster than OrderedModel"
    judge(what, theirs / seconds, at_least=20)


def memory():
    links, model = example(10_000)[1], sl.Herding("y ~ a + b", corrected=True)
    index = pd.MultiIndex.from_product([range(10_000), range(1900, 2001)], names=["id", "year"])
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(len(index), 2)), index, ["a", "b"])
    truth = {"a": 1, "b": -1, "W.a": 0.5, "W.b": 0.5, "phi": 0.445, "eta": 0.459}
    data = model.simulate(sl.RegionData(table, time="year"), weights(links), truth, seed=1)
    seconds, fit = timed(lambda: model.fit(data, weights(links)), 1)
    views, _ = timed(lambda: (fit.summary(), fit.maps(), fit.curves()), 1)
    print(
        f"10,000 × 100, corrected: {seconds:.1f} s, and {views:.1f} s for all tables, maps and "
        f"curves; eta {fit.params['eta']:.3f}"
    )
    judge("Herding on 10,000 × 100, peak GB", peak_gigabytes(), at_most=1)


if __name__ == "__main__":
    if sys.argv[1:] == ["memory"]:
        memory()
    else:
        subprocess.run([sys.executable, __file__, "memory"], check=True)
        linear(survey := sl.datasets.simulated_survey())
        bootstrap(survey)
