"""Small monthly and quarterly panels drawn from a Global VAR."""

import functools

import numpy as np
import pandas as pd

import spatemp_lab as sl
from samples import grid_frame

TRUTH = {
    "D.a(-1)[a]": 0.3,
    "W.D.a(-1)[a]": 0.3,
    "D.b(-1)[a]": -0.2,
    "D.b(-1)[b]": 0.2,
    "W.D.a(-1)[b]": 0.2,
    "orders[a]": 0.01,
    "Intercept[a]": 0.002,
    "sigma2[a]": 1e-4,
    "sigma2[b]": 1e-4,
    "correlation": 0.4,
}
MODEL = sl.GlobalVAR(["a", "b"], logs=True, indicators=["orders"], leads={"orders": 2})


@functools.cache
def empty(periods=60, freq="Q", side=3):
    """A grid with a national indicator, orders, and a regional one, rain."""
    rng = np.random.default_rng(0)
    cells = grid_frame(side, side)[["id", "geometry"]]
    times = pd.period_range("2000-01", periods=periods, freq=freq)
    frame = cells.merge(pd.DataFrame({"time": times, "orders": rng.normal(size=periods)}), "cross")
    a, b, rain = rng.normal(size=(3, len(frame)))
    half = np.where(frame["id"] < "05", "south", "north")
    frame = frame.assign(
        a=100 + a, b=50 + b / 2, rain=rain, half=half, people=frame["id"].astype(int)
    )
    data = sl.RegionData(frame, time="time")
    return data, sl.weights.rook(data)


@functools.cache
def drawn(periods=60, freq="Q", side=3):
    data, w = empty(periods, freq, side)
    season = {"season[Q3][a]" if freq == "Q" else "season[07][a]": 0.03}
    return MODEL.simulate(data, w, TRUTH | season, seed=1), w


def cube(table, columns=("a", "b")):
    """Periods × regions × columns."""
    return np.stack([table[name].unstack(0).to_numpy() for name in columns], axis=-1)


def quarters(t, i):
    return np.eye(4)[t % 4]


def changed(data, column, where, value):
    """The data with one value put into the cells that `where(region, time)` picks."""
    index = data.frame.index
    cells = where(index.get_level_values(0), index.get_level_values(1))
    return data.assign(**{column: data[column].mask(cells, value)})
