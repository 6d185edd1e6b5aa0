"""Data that come inside libpysal and linearmodels, and so need no network."""

from __future__ import annotations

from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from spatemp_lab import weights
from spatemp_lab.data import About, RegionData
from spatemp_lab.data.shapes import as_geoframe

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

_IN_LIBPYSAL = "distributed with libpysal (BSD 3-Clause)"

COLUMBUS = About(
    "Columbus crime",
    "Crime, income and housing in 49 neighbourhoods of Columbus, Ohio, in 1980.",
    "Luc Anselin (1988), Spatial Econometrics, Table 12.1",
    f"Provided as is; {_IN_LIBPYSAL}",
    {
        "CRIME": "Burglaries and vehicle thefts per 1,000 households",
        "INC": "Household income, in $1,000",
        "HOVAL": "Housing value, in $1,000",
        "OPEN": "Area of open space",
        "PLUMB": "Homes without plumbing, in %",
        "DISCBD": "Distance to the business district",
        "CP": "1 in the core, 0 in the periphery",
        "EW": "1 in the east, 0 in the west",
        "NSA": "1 in the north, 0 in the south",
        "NSB": "A second north–south split",
        "X": "Centroid from west to east, in digitising units",
        "Y": "Centroid from south to north, in digitising units",
        "NEIG": "The neighbourhood's number in Anselin's book",
    },
    coordinates=("X", "Y"),
)
US_INCOME = About(
    "US state incomes",
    "Income per head in the 48 contiguous states, yearly from 1929 to 2009.",
    "US Bureau of Economic Analysis",
    f"US government work, in the public domain; {_IN_LIBPYSAL}",
    {
        "income": "Personal income per head, in current dollars",
        "income_1929": "The same in 1929, the starting point for convergence",
        "name": "State",
        "division": "Census division",
    },
)
MUNNELL = About(
    "Munnell's US states",
    "Output, capital and labour in the 48 contiguous states, yearly from 1970 to 1986.",
    "Alicia Munnell (1990), New England Economic Review",
    "Distributed with linearmodels (NCSA licence); boundaries from libpysal (BSD 3-Clause)",
    {
        "GSP": "Gross state product",
        "P_CAP": "Public capital: the sum of the next three",
        "HWY": "Highway capital",
        "WATER": "Water utility capital",
        "UTIL": "Other utility capital",
        "PC": "Private capital",
        "EMP": "Employment",
        "UNEMP": "Unemployment rate, in %",
        "name": "State",
        "division": "Census division",
    },
)
NC_SIDS = About(
    "North Carolina SIDS",
    "Sudden infant deaths and births in 100 counties, in 1974–78 and 1979–84.",
    "Noel Cressie (1993), Statistics for Spatial Data, pp. 386–389",
    f"Provided as is; {_IN_LIBPYSAL}",
    {
        f"{code}{year}": f"{meaning}, {years}"
        for year, years in (("74", "1974–78"), ("79", "1979–84"))
        for code, meaning in (
            ("SIDR", "Sudden infant deaths per 1,000 births"),
            ("NWR", "Non-white births per 1,000 births"),
            ("SID", "Sudden infant deaths"),
            ("BIR", "Live births"),
            ("NWBIR", "Non-white births"),
        )
    }
    | {"NAME": "County"},
)


def columbus() -> RegionData:
    """Crime in 49 neighbourhoods of Columbus, keyed by POLYID. The map has no CRS."""
    table = as_geoframe(_example("columbus/columbus.shp"))
    return RegionData(table[["POLYID", *COLUMBUS.columns, "geometry"]], "POLYID", about=COLUMBUS)


def columbus_contiguity_1988(coding: str | float = "W") -> weights.Weights:
    """The contiguity in Anselin's 1988 book, which differs from the map's in four links."""
    queen = weights.read(_example("columbus/columbus.gal"), coding="B")
    links = pd.DataFrame(queen.sparse.toarray(), index=queen.ids, columns=queen.ids)
    for a, b, linked in (("12", "18", 1), ("9", "25", 0), ("26", "29", 0), ("31", "39", 0)):
        links.loc[a, b] = links.loc[b, a] = linked
    return weights.Weights(links, queen.ids, coding, description="Anselin's 1988 contiguity")


def us_income() -> RegionData:
    """Income per head in 48 US states from 1929 to 2009, keyed by FIPS code."""
    wide = pd.read_csv(_example("us_income/usjoin.csv")).drop(columns="Name")
    wide["STATE_FIPS"] = wide["STATE_FIPS"].map("{:02d}".format)
    table = wide.assign(income_1929=wide["1929"]).melt(
        ["STATE_FIPS", "income_1929"], var_name="year", value_name="income"
    )
    return _states(table, "STATE_FIPS", "year", US_INCOME)


def munnell() -> RegionData:
    """Munnell's productivity panel of 48 US states from 1970 to 1986, keyed by postal code."""
    table = pd.read_csv(_inside("linearmodels", "datasets/munnell/munnell.csv.bz2"))
    return _states(table.rename(columns={"ST_ABB": "STATE_ABBR"}), "STATE_ABBR", "YR", MUNNELL)


def nc_sids() -> RegionData:
    """Sudden infant deaths in North Carolina's 100 counties, keyed by FIPS code."""
    table = _in_degrees("sids2/sids2.shp")[["FIPS", *NC_SIDS.columns, "geometry"]]
    return RegionData(table, "FIPS", names="NAME", about=NC_SIDS)


def state_boundaries() -> GeoDataFrame:
    """The 48 contiguous states, with their names and codes."""
    return _in_degrees("us_income/us48.shp")


def _states(table: pd.DataFrame, key: str, time: str, about: About) -> RegionData:
    shapes = state_boundaries()
    labels = shapes.rename(columns={"STATE_NAME": "name", "SUB_REGION": "division"})
    table = table.merge(labels[[key, "name", "division"]], how="left", on=key)
    return RegionData(
        table[[key, time, *about.columns]], key, time, shapes, names="name", about=about
    )


def _in_degrees(name: str) -> GeoDataFrame:
    # These shapefiles hold longitude and latitude, but come without a .prj file.
    return as_geoframe(_example(name)).set_crs(4326)


def _example(name: str) -> Path:
    return _inside("libpysal", f"examples/{name}")


def _inside(package: str, name: str) -> Path:
    """A file in an installed package, found without the seconds that importing it takes."""
    spec = find_spec(package)
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError(f"This data set comes with {package}: pip install {package}")
    return Path(spec.origin).parent / name
