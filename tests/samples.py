"""Small data made for the tests."""

import geopandas as gpd
import numpy as np
import pandas as pd
from shapely import box

import spatemp_lab as sl

CRIME = "CRIME ~ INC + HOVAL"


def grid_frame(rows=5, columns=5, seed=0):
    """Unit squares numbered row by row from 01, with random y, x and z."""
    cells = [box(j, i, j + 1, i + 1) for i in range(rows) for j in range(columns)]
    values = np.random.default_rng(seed).normal(size=(3, len(cells)))
    ids = [f"{i:02d}" for i in range(1, len(cells) + 1)]
    return gpd.GeoDataFrame({"id": ids, **dict(zip("yxz", values, strict=True))}, geometry=cells)


def grid(rows=5, columns=5, seed=0):
    return sl.RegionData(grid_frame(rows, columns, seed))


def dense(w, ids=None):
    """The weights as an array, in the order of `ids`."""
    order = np.arange(len(w.ids)) if ids is None else w.ids.get_indexer(ids)
    return w.sparse.toarray()[np.ix_(order, order)]


def panel(rows=5, columns=5, periods=6):
    """The grid over some years from 2001, with new random values in each."""
    years = [grid_frame(rows, columns, seed).assign(year=2001 + seed) for seed in range(periods)]
    return sl.RegionData(pd.concat(years), time="year")
