"""The 103 Italian provinces of Mínguez, Durbán and Basile (2016)."""

from __future__ import annotations

from spatemp_lab import weights
from spatemp_lab.data import About, RegionData, read
from spatemp_lab.datasets.described import described
from spatemp_lab.datasets.download import fetch_for

ITALIAN_PROVINCES = About(
    "Italian provinces",
    "Unemployment and the economy in 103 provinces, yearly from 1996 to 2014: the data of "
    "Mínguez, Durbán and Basile (2016).",
    "Román Mínguez and co-authors (R packages sptpsar and pspatreg), from ISTAT",
    "GPL-3, as the packages are",
    {
        "unrate": "Unemployment rate, in %",
        "empgrowth": "Growth of employment, in %",
        "partrate": "Participation rate, in %",
        "ln_popdens": "Logarithm of popdens",
        "popdens": "Thousands of residents per km²",
        "agri": "Agriculture, in % of employment",
        "ind": "Industry, in % of employment; from 2012 it seems to include construction",
        "cons": "Construction, in % of employment",
        "serv": "Services, in % of employment",
        "South": "1 in the south, 0 elsewhere",
        "area": "Area, in km²",
        "long": "Centre from west to east, in metres (UTM zone 32)",
        "lat": "Centre from south to north, in metres (UTM zone 32)",
        "reg": "Region",
        "name": "Province",
    },
)


def italian_provinces() -> RegionData:
    """Unemployment in 103 provinces from 1996 to 2014, keyed by ISTAT's province number."""
    table, boundaries = fetch_for("italian_provinces")
    data = read(table, "prov", "year", boundaries, sheet="unemp_it", names="name")
    return described(data, ITALIAN_PROVINCES)


def italian_weights(coding: str | float = "W") -> weights.Weights:
    """The weights that come with the paper's data, which link provinces within about 75 km."""
    matrix = weights.read(fetch_for("italian_provinces")[0], "raw", sheet="Wsp_it")
    return weights.Weights(matrix.sparse, matrix.ids, coding, description="The paper's weights")
