"""The 400 German districts and the commuting between them."""

from __future__ import annotations

from pathlib import Path

import pandas as pd

from spatemp_lab import progress
from spatemp_lab.data import About, RegionData
from spatemp_lab.data.shapes import as_geoframe
from spatemp_lab.datasets.download import fetch

_BOUNDARIES = "germany/landkreise_kreisfreie_staedte.json"
_YEARS = (1998, 2021)

# Our name, the publisher's, and the meaning.
_INDICATORS = (
    ("unemployment_rate", "Arbeitslosenquote", "Unemployment rate, in %"),
    ("wage", "Bruttoverdienst", "Gross monthly wage in current euros; from 2000"),
    ("foreign_share", "Ausländeranteil", "Foreign nationals, in % of residents"),
    ("density", "Einwohnerdichte", "Residents per km²; some early years are missing"),
    ("car_density", "Pkw-Dichte", "Cars per 1,000 residents"),
    ("industry_share", "Industriequote", "Industrial jobs per 100 of working age; from 2008"),
    ("long_term_share", "Langzeitarbeitslose", "Long-term unemployed, in % of the unemployed"),
    ("gdp", "Bruttoinlandsprodukt in 1000 Euro", "Gross domestic product, in €1,000"),
    ("unemployed", "Arbeitslose", "Unemployed, yearly mean"),
    (
        "employees",
        "Sozialversicherungspflichtig Beschäftigte am Wohnort",
        "Insured employees, by place of residence",
    ),
    (
        "working_age",
        "Erwerbsfähige Bevölkerung (15 bis unter 65 Jahre)",
        "Residents aged 15 to 64; the 2011 census breaks the series",
    ),
)
_STATES = (
    "Schleswig-Holstein,Hamburg,Lower Saxony,Bremen,North Rhine-Westphalia,Hesse,"
    "Rhineland-Palatinate,Baden-Württemberg,Bavaria,Saarland,Berlin,Brandenburg,"
    "Mecklenburg-Western Pomerania,Saxony,Saxony-Anhalt,Thuringia"
)

GERMAN_DISTRICTS = About(
    "German districts",
    "The labour market in Germany's 400 districts, yearly from 1998 to 2021, with the commuting "
    "between them in June 2023.",
    "Indicators: BBSR (INKAR). Boundaries: © GeoBasis-DE / BKG (VG5000, 2023). "
    "Commuting: © Statistik der Bundesagentur für Arbeit",
    "Indicators and boundaries: Datenlizenz Deutschland, Namensnennung 2.0 (INKAR's general "
    "terms; the files state none). Commuting: free to use and pass on, unaltered and with credit",
    {name: meaning for name, _, meaning in _INDICATORS}
    | {"east": "1 in the eastern states and Berlin", "state": "Federal state", "name": "District"},
)


def german_districts() -> RegionData:
    """The labour market of 400 districts from 1998 to 2021, keyed by their five-digit AGS."""
    boundaries, *files = fetch(_BOUNDARIES, "germany/inkar2.csv", "germany/A_", "germany/B_")
    progress.report("Reading the German districts", 0.5)
    table = pd.concat([_indicators(file) for file in files], axis=1)
    table = table.rename(columns={theirs: ours for ours, theirs, _ in _INDICATORS})
    table = table[table.index.get_level_values("year").map(lambda y: _YEARS[0] <= y <= _YEARS[1])]
    shapes = as_geoframe(boundaries)
    districts = table.index.get_level_values("AGS")
    state = districts.str[:2].astype(int)
    suppressed = table["industry_share"] == 0
    table = table.assign(
        industry_share=table["industry_share"].mask(suppressed),
        east=(state >= 11).astype(int),
        state=state.map(dict(enumerate(_STATES.split(","), 1))),
        name=districts.map(shapes.set_index("AGS")["GEN"]),
    )
    about = GERMAN_DISTRICTS
    data = RegionData(table[list(about.columns)], "AGS", "year", shapes, names="name", about=about)
    note = f"The source's {suppressed.sum()} zeros in industry_share are read as missing values."
    return data.derive(data.frame, note)


def german_commuting() -> pd.DataFrame:
    """Commuters between districts in June 2023: origin (home), destination (work), commuters.

    The publisher rounds to tens and leaves out pairs with fewer than ten. Its totals, and
    commuters from abroad, are not in the table.
    """
    boundaries, *files = fetch(_BOUNDARIES, "germany/commuting/")
    districts = as_geoframe(boundaries)["AGS"]
    names = ["destination", "origin", "commuters"]
    table = pd.concat(
        pd.read_csv(file, sep=";", skiprows=11, header=0, usecols=[1, 3, 4], dtype=str).set_axis(
            names, axis=1
        )
        for file in files
    )
    table = table[table["origin"].isin(districts) & table["destination"].isin(districts)]
    table = table[["origin", "destination", "commuters"]].astype({"commuters": int})
    return table.sort_values(["origin", "destination"], ignore_index=True)


def _indicators(file: Path) -> pd.DataFrame:
    """An INKAR export, which has a row of indicators above a row of years."""
    if file.suffix == ".csv":
        cells = pd.read_csv(file, sep=";", header=None, dtype=str)
        body = cells.iloc[2:, 3:].replace({r"\.": "", ",": "."}, regex=True)
    else:
        cells = pd.read_excel(file, "Daten", header=None, engine="calamine")
        body = cells.iloc[2:, 3:]
    header = [cells.iloc[0, 3:], cells.iloc[1, 3:].astype(int)]
    body = body.astype(float).set_axis(
        pd.MultiIndex.from_arrays(header, names=[None, "year"]), axis=1
    )
    return body.set_axis(pd.Index(cells.iloc[2:, 0], name="AGS")).stack("year")
