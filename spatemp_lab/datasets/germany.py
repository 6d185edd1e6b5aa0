"""The 400 German districts and the commuting between them."""

from __future__ import annotations

from pathlib import Path

import pandas as pd

from spatemp_lab import progress
from spatemp_lab.data import About, RegionData, read, read_table
from spatemp_lab.data.shapes import as_geoframe
from spatemp_lab.datasets.download import fetch_for
from spatemp_lab.text import listing

_YEARS = range(1998, 2022)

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
GERMAN_UNEMPLOYMENT = About(
    "German districts, monthly",
    "The unemployment rate in Germany's 400 districts from May 2007 to May 2021, not adjusted for "
    "the season, with each district's type of settlement.",
    "Rates: Statistik der Bundesagentur für Arbeit, as reshaped by DSSGx UK. Types: © BBSR Bonn. "
    "Boundaries: © GeoBasis-DE / BKG (VG5000, 2023)",
    "The rates' file states none; the agency lets its statistics be used with credit. Types: free "
    "to use. Boundaries: Datenlizenz Deutschland, Namensnennung 2.0",
    {
        "unemployment_rate": "Unemployment rate, in %",
        "settlement": "Type of settlement in 2020: city, urban, rural or sparse",
        "area": "East (with Berlin), North or South",
        "name": "District",
    },
)


def german_districts() -> RegionData:
    """The labour market of 400 districts from 1998 to 2021, keyed by their five-digit AGS."""
    boundaries, *files = fetch_for("german_districts")
    progress.report("Reading the German districts", 0.5)
    table = pd.concat(
        [read(file, names=False).frame.select_dtypes("number") for file in files], axis=1
    )
    table = table.rename(columns={theirs: ours for ours, theirs, _ in _INDICATORS})
    table = table[table.index.isin(_YEARS, level="time")].rename_axis(["AGS", "year"])
    shapes = as_geoframe(boundaries)
    districts = table.index.get_level_values("AGS")
    state = districts.str[:2].astype(int)
    shares = table[["industry_share", "car_density"]]
    suppressed = shares <= 0
    table = table.assign(
        **shares.mask(suppressed),
        east=(state >= 11).astype(int),
        state=state.map(dict(enumerate(_STATES.split(","), 1))),
        name=districts.map(shapes.set_index("AGS")["GEN"]),
    )
    about = GERMAN_DISTRICTS
    data = RegionData(table[list(about.columns)], "AGS", "year", shapes, names="name", about=about)
    note = f"Read as missing: {suppressed.sum().sum()} values of zero or less in {listing(shares)}."
    return data.derive(data.frame, note)


def german_unemployment() -> RegionData:
    """Monthly unemployment rates of 400 districts from 2007 to 2021, keyed by their AGS."""
    boundaries, rates, types = fetch_for("german_unemployment")
    progress.report("Reading the German districts", 0.5)
    shapes, kinds = as_geoframe(boundaries), read_table(types)
    keys = kinds.iloc[:, 0].astype(str).str.zfill(8).str[:5]
    settlement = (
        kinds.iloc[:, 2].map({1: "city", 2: "urban", 3: "rural", 4: "sparse"}).set_axis(keys)
    )
    table = read(rates).frame.set_axis(["unemployment_rate"], axis=1).reset_index()
    table["region"] = table["region"].str.zfill(5)
    table = table[table["region"] != "16056"]
    state = table["region"].str[:2].astype(int)
    table = table.assign(
        settlement=table["region"].map(settlement),
        area=pd.cut(state, [0, 5, 10, 16], labels=["North", "South", "East"]).astype(str),
        name=table["region"].map(shapes.set_index("AGS")["GEN"]),
    )
    data = RegionData(
        table, "region", "time", shapes, shapes_key="AGS", names="name", about=GERMAN_UNEMPLOYMENT
    )
    note = "Eisenach (16056) is left out: the boundaries count it to 16063, whose rates lack it."
    return data.derive(data.frame, note)


def german_commuting() -> pd.DataFrame:
    """Commuters between districts in June 2023: origin (home), destination (work), commuters.

    The publisher rounds to tens and leaves out pairs with fewer than ten. Its totals, and
    commuters from abroad, are not in the table.
    """
    boundaries, *files = fetch_for("german_commuting")
    districts = as_geoframe(boundaries)["AGS"]
    names = {
        "Regionalschlüssel": "destination",
        "Regionalschlüssel (2)": "origin",
        "Insgesamt": "commuters",
    }
    tables = []
    for i, file in enumerate(files):
        progress.report("Reading the commuters", i / len(files))
        tables.append(read_table(file).rename(columns=names)[list(names.values())])
    table = pd.concat(tables).astype({"destination": str})  # from 10041 on, keys read as numbers
    table = table[table["origin"].isin(districts) & table["destination"].isin(districts)]
    table = table[["origin", "destination", "commuters"]].astype({"commuters": int})
    return table.sort_values(["origin", "destination"], ignore_index=True)


def german_files() -> dict[str, Path]:
    """Three files as they were published, for trying `sl.read`.

    "unemployment" (2023) is from the Statistische Ämter des Bundes und der Länder, "age"
    (1995–2017) from the BBSR, and "boundaries" from the BKG; all under dl-de/by-2-0.
    """
    files = fetch_for("german_files")
    return dict(zip(("unemployment", "age", "boundaries"), files, strict=True))
