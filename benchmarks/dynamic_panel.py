"""The dynamic panel against our static one, and its memory on 3,000 regions.

Run: python benchmarks/dynamic_panel.py. Times are processor seconds, so run it with one thread:
OMP_NUM_THREADS=1.
"""

import subprocess
import sys
from functools import partial

import numpy as np
import pandas as pd
from herding import timed
from regression import example, weights
from targets import judge, peak_gigabytes

import spatemp_lab as sl

DEMAND, RUNS = "logc ~ logp + logy", 15


def speed():
    data = sl.datasets.cigarettes()
    fresh = [sl.datasets.cigarette_contiguity() for _ in range(2 * RUNS)]

    def static():
        model = sl.SpatialLag(DEMAND, durbin=True, effects="both", corrected=True)
        return model.fit(data, fresh.pop()).impact_intervals()

    def dynamic():
        fit = sl.DynamicPanel(DEMAND, durbin=True, effects="both").fit(data, fresh.pop())
        return fit.impact_intervals(), fit.impact_intervals(horizon="long")

    theirs, ours = (timed(work, RUNS)[0] for work in (static, dynamic))
    print(f"The cigarettes with impacts and intervals: {ours:.3f} s; static {theirs:.3f} s")
    what = "The cigarettes' dynamic Durbin model: times the time of our static one"
    judge(what, ours / theirs, at_most=3)


def memory():
    links, model = example(3000)[1], sl.DynamicPanel("y ~ a + b", durbin=True, effects="both")
    index = pd.MultiIndex.from_product([range(3000), range(1990, 2020)], names=["id", "year"])
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(len(index), 2)), index, ["a", "b"])
    truth = {"a": 1, "b": -1, "W.a": 0.5, "W.b": 0.5, "tau": 0.6, "eta": -0.15, "rho": 0.3}
    data = model.simulate(sl.RegionData(table, time="year"), weights(links), truth, seed=1)
    seconds, fit = timed(partial(model.fit, data, weights(links)), 1)
    views, _ = timed(lambda: (fit.summary(), fit.maps(), fit.curves()), 1)
    print(
        f"3,000 × 30: {seconds:.1f} s, and {views:.1f} s for all impacts, maps, curves and the "
        f"forecast; {fit.params[['tau', 'eta', 'rho']].round(3).to_dict()}"
    )
    judge("Dynamic Durbin model on 3,000 × 30, peak GB", peak_gigabytes(), at_most=1)


if __name__ == "__main__":
    if sys.argv[1:] == ["memory"]:
        memory()
    else:
        subprocess.run([sys.executable, __file__, "memory"], check=True)
        speed()
