"""Simulated series with known unit roots, factors and cointegration."""

from functools import cache

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import spatemp_lab as sl
from samples import grid


def periods_of(count, freq="M"):
    return (
        pd.RangeIndex(1801, 1801 + count)
        if freq == "Y"
        else pd.period_range("1990", periods=count, freq=freq)
    )


def variable(y, freq="M", ids=None, name="y"):
    """Regions × periods as a panel's variable."""
    ids = [f"{i:05d}" for i in range(len(y))] if ids is None else ids
    index = pd.MultiIndex.from_product([ids, periods_of(y.shape[1], freq)], names=["id", "time"])
    return pd.Series(y.ravel(), index, name=name)


def autoregression(rng, shape, root=1.0, momentum=0.0):
    """(1 − root L)(1 − momentum L) y = noise."""
    return lfilter([1], np.convolve([1, -root], [1, -momentum]), rng.normal(size=shape))


def seasonal(rng, shape, season=12):
    """A level and a fixed seasonal pattern of each series' own."""
    return 10 + 2 * rng.normal(size=(shape[0], season))[:, np.arange(shape[1]) % season]


def three_series(freq="M"):
    """The series behind the numbers from R. The first two are cointegrated."""
    rng, shape = np.random.default_rng(5), (3, 120)
    y = autoregression(rng, shape, momentum=0.4)
    y[1] = 0.5 * y[0] + autoregression(rng, 120, 0.5)
    return y + seasonal(rng, shape, {"M": 12, "Q": 4}[freq])


@cache
def lattice(side):
    return sl.weights.rook(grid(side, side))


def local_noise(rng, w, periods, rho=0.4):
    """Spatially autoregressive noise with a variance of about one."""
    size = len(w.ids)
    noise = np.linalg.solve(
        np.eye(size) - rho * w.sparse.toarray(), rng.normal(size=(size, periods))
    )
    return noise / noise.std()


def economy(kind, seed, side=7, periods=192, rho=0.4):
    """A monthly panel on a lattice, and its weights.

    "local" has random walks with correlated neighbours. "national" adds a common trend, which in
    "dominant" is the first region itself, and in "mirror" nearly so. In
    "cointegrated" only the common trend wanders.
    """
    rng, w = np.random.default_rng(seed), lattice(side)
    own = local_noise(rng, w, periods, rho)
    common = rng.uniform(0.5, 1.5, (len(own), 1)) * rng.normal(size=periods).cumsum()
    own[0] *= {"dominant": 0, "mirror": 0.2}.get(kind, 1)
    own = lfilter([1], [1, -0.6 if kind in ("cointegrated", "stationary") else -1], own)
    y = own + common * (kind not in ("local", "stationary")) + seasonal(rng, own.shape)
    return sl.RegionData(variable(y, ids=w.ids).reset_index(), region="id", time="time"), w
