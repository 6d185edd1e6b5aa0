"""Cigarette demand in 46 US states (Baltagi and Levin 1992), the textbook's spatial panel."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from spatemp_lab import weights
from spatemp_lab.data import About, RegionData, read
from spatemp_lab.datasets.bundled import state_boundaries
from spatemp_lab.datasets.download import fetch_for

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

# The four corners of the District's original square, in degrees east and north.
_DISTRICT = [(-77.041, 38.996), (-76.909, 38.893), (-77.039, 38.792), (-77.172, 38.893)]

CIGARETTES = About(
    "Cigarette demand",
    "Cigarette sales, prices and incomes in 45 US states and the District of Columbia, yearly "
    "from 1963 to 1992. The map draws the District as a square.",
    "Badi Baltagi and Dan Levin (1992), in the R package plm; contiguity from the R package "
    "SDPDmod",
    "GPL (>= 2) and GPL (>= 3), as the packages are; boundaries from libpysal (BSD 3-Clause)",
    {
        "logc": "Logarithm of sales",
        "logp": "Logarithm of the real price, price / cpi",
        "logy": "Logarithm of real income, ndi / cpi",
        "sales": "Packs sold per head",
        "price": "Price of a pack, in current cents",
        "pimin": "Lowest price of a pack in the adjoining states, in current cents",
        "ndi": "Disposable income per head, in current dollars",
        "cpi": "Consumer price index, about 100 in 1983",
        "pop": "Residents, in thousands",
        "pop16": "Residents above the age of 16, in thousands",
        "code": "The state's number in the published file, which is not its FIPS code",
        "name": "State",
    },
)


def cigarettes() -> RegionData:
    """Cigarette sales in 46 US states from 1963 to 1992, keyed by postal code."""
    states = _states()
    table = read(fetch_for("cigarettes")[0], "state", "year").frame.rename_axis(["code", "year"])
    table = table.reset_index().astype({"code": int})
    # The contiguity names the states in the order of their codes.
    states["code"] = np.unique(table["code"])
    table = table.merge(states[["code", "state", "name"]], on="code").assign(
        year=lambda t: 1900 + t["year"] % 100,
        logc=lambda t: np.log(t["sales"]),
        logp=lambda t: np.log(t["price"] / t["cpi"]),
        logy=lambda t: np.log(t["ndi"] / t["cpi"]),
    )
    table = table[["state", "year", *CIGARETTES.columns]]
    return RegionData(table, "state", "year", states, names="name", about=CIGARETTES)


def cigarette_contiguity(coding: str | float = "W") -> weights.Weights:
    """The contiguity that published studies of the cigarettes use."""
    links = weights.read(fetch_for("cigarettes")[1], "raw").sparse
    return weights.Weights(links, _states()["state"], coding, description="Published contiguity")


def _states() -> GeoDataFrame:
    """Postal codes, names and boundaries, in the order of the published contiguity."""
    from geopandas import GeoDataFrame
    from shapely import Polygon

    known, district = state_boundaries().set_index("STATE_NAME"), Polygon(_DISTRICT)
    shapes = known.geometry.to_dict() | {"District of Columbia": district}
    for name in ("Maryland", "Virginia"):
        shapes[name] = shapes[name].difference(district)
    codes = known["STATE_ABBR"].to_dict() | {"District of Columbia": "DC"}
    names = list(weights.read(fetch_for("cigarettes")[1], "raw").ids)
    table = pd.DataFrame({"state": [codes[name] for name in names], "name": names})
    return GeoDataFrame(table, geometry=[shapes[name] for name in names], crs=known.crs)
