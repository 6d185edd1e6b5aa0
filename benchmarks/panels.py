"""Random effects against spreg, and gaps against the balanced fit; with impacts and intervals.

Run: python benchmarks/panels.py. Times are processor seconds, so use OMP_NUM_THREADS=1.
"""

import importlib.util
import time
import warnings
from contextlib import redirect_stdout

import numpy as np
from regression import example, ours, weights
from scipy import sparse
from targets import judge


def in_spreg(data, links):
    """The seconds for its random-effects lag model, which gives no impacts, and ρ."""
    from libpysal.weights import WSP
    from spreg import Panel_RE_Lag

    w = WSP(sparse.csr_matrix(links)).to_W()
    w.transform = "r"
    table = data.frame.rename(int, level=0).swaplevel().sort_index()
    start = time.process_time()
    with warnings.catch_warnings(action="ignore"), redirect_stdout(None):
        fit = Panel_RE_Lag(table[["y"]].to_numpy(), table[list("abc")].to_numpy(), w)
    return time.process_time() - start, float(fit.rho)


def random_effects():
    data, links = example(1000, periods=10)
    params = {"Intercept": 1, "a": 1, "b": -1, "c": 0.5, "rho": 0.5}
    data = ours(data, weights(links), effects="random")[1].model.simulate(
        data, weights(links), params, seed=1
    )
    runs = [ours(data, weights(links), effects="random") for _ in range(3)]
    (seconds, fit), ratio = min(runs, key=lambda run: run[0]), None
    print(f"Random effects, {data.extent}: {seconds:.2f} s, rho = {fit.params['rho']:.5f}")
    if importlib.util.find_spec("spreg"):
        theirs, rho = in_spreg(data, links)
        print(f"  spreg: {theirs:.1f} s, rho = {rho:.5f}")
        ratio = theirs / seconds
    judge("Random effects, 1,000 × 10: times faster than spreg's", ratio, at_least=20)


def gaps(effects):
    data, links = example(3000, periods=20)
    lost = np.random.default_rng(1).random(len(data.frame)) < 0.05
    holed = data.assign(y=data["y"].mask(lost))

    def best(data, **options):
        fresh = (weights(links).allow_islands() for _ in range(3))
        return min(ours(data, w, effects=effects, **options)[0] for w in fresh)

    balanced = best(data)
    for kind in ("absent", "unobserved"):
        seconds = best(holed, gaps=kind)
        case = f"5% {kind}, 3,000 × 20, effects={effects!r}"
        print(f"{case}: {seconds:.2f} s, and {balanced:.2f} s without gaps")
        judge(f"{case}: times the balanced fit", seconds / balanced, at_most=10)


if __name__ == "__main__":
    random_effects()
    for effects in ("region", "both"):
        gaps(effects)
