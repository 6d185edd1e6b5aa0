"""Small surveys with known parameters, and their regression written out in full."""

from functools import cache

import numpy as np
import pandas as pd

import spatemp_lab as sl
from samples import dense, panel

FORMULA = "y ~ x + z"
TRUTH = {"x": 1.0, "z": -0.5, "W.x": 0.5, "W.z": 0.3, "phi": 0.4, "eta": 0.3}


@cache
def survey(rows=5, columns=6, periods=12):
    """Data with region effects, one-way peers W, and a context M whose rows differ in sum."""
    blank = panel(rows, columns, periods)
    w, m = sl.weights.knn(blank, 3), sl.weights.distance_decay(blank, "power", coding="raw")
    levels = pd.Series(np.random.default_rng(1).normal(size=len(w.ids)), w.ids)
    params = TRUTH | {"W.x": 0.1, "W.z": 0.05}
    return sl.Herding(FORMULA).simulate(blank, w, params, 1, context=m, offset=levels), w, m


def people(sizes, periods=6, seed=0):
    """Members of closed groups, with no map."""
    group = np.repeat(np.arange(len(sizes)), sizes)
    index = pd.MultiIndex.from_product([range(len(group)), range(periods)], names=["id", "wave"])
    values = np.random.default_rng(seed).normal(size=(len(index), 3))
    table = pd.DataFrame(values, index, list("yxz")).assign(group=np.repeat(group, periods))
    data = sl.RegionData(table, time="wave")
    w = sl.weights.groups(data, "group")
    return sl.Herding(FORMULA).simulate(data, w.allow_islands(), TRUTH, seed), w


def written_out(data, w, m=None, names=("y", "x", "z")):
    """Every regressor and instrument, from dense matrices, without the first period."""
    big_w, big_m = dense(w, data.regions), dense(m or w, data.regions)
    y, *xs = (data[name].unstack().loc[data.regions] for name in names)
    wide = {"y": y, "phi": y.shift(axis=1), "eta": big_w @ y.to_numpy()}
    wide["past"] = big_w @ y.shift(axis=1).fillna(0).to_numpy()
    for name, x in zip(names[1:], (x.to_numpy() for x in xs), strict=True):
        wide |= {name: x, f"W.{name}": big_m @ x}
        wide |= {f"once {name}": big_w @ x, f"twice {name}": big_w @ big_w @ x}
    index = pd.MultiIndex.from_product([data.regions, data.periods[1:]])
    return pd.DataFrame({k: np.asarray(v)[:, 1:].ravel() for k, v in wide.items()}, index)


def dummies(table, effects):
    """The effects as columns."""
    levels = {"region": [0], "time": [1], "both": [0, 1], None: []}[effects]
    parts = [
        pd.get_dummies(table.index.get_level_values(k), drop_first=True, prefix=k, dtype=float)
        for k in levels
    ]
    columns = [table[[]].assign(Intercept=1.0), *(part.set_axis(table.index) for part in parts)]
    return pd.concat(columns, axis=1)
