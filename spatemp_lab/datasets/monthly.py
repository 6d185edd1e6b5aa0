"""Two monthly panels: the US states' labour force, and consumers' expectations in the EU."""

from __future__ import annotations

from spatemp_lab.data import About, RegionData, read
from spatemp_lab.datasets.bundled import us_income
from spatemp_lab.datasets.described import described
from spatemp_lab.datasets.download import fetch_for

US_LABOUR_FORCE = About(
    "US states, monthly",
    "The labour force of the 48 contiguous states from January 1976 to March 2019, not adjusted "
    "for the season.",
    "US Bureau of Labor Statistics (Local Area Unemployment Statistics)",
    "US government work, in the public domain; boundaries from libpysal (BSD 3-Clause)",
    {
        "unemployment_rate": "Unemployed, in % of the labour force",
        "participation_rate": "Labour force, in % of the population",
        "employment_rate": "Employed, in % of the population",
        "unemployed": "Unemployed persons",
        "employed": "Employed persons",
        "labour_force": "Civilian labour force",
        "population": "Civilian population outside institutions",
        "name": "State",
    },
)
_QUESTIONS = {
    "7": ("unemployment", "Expected unemployment over the next year; above 0, more expect a rise"),
    "4": ("economy", "Expected general economic situation over the next year"),
    "2": ("finances", "Expected household finances over the next year"),
    "6": ("prices", "Expected prices over the next year"),
    "3": ("past_economy", "The general economic situation over the last year, as perceived"),
    "5": ("past_prices", "Prices over the last year, as perceived"),
    "COF": ("confidence", "The consumer confidence indicator"),
}
EU_EXPECTATIONS = About(
    "EU consumer expectations",
    "Balances of answers to the consumer survey in 27 countries, monthly from January 2003 to "
    "March 2020 and adjusted for the season. Each country is a point.",
    "European Commission, DG ECFIN; points from Google's DSPL samples",
    "The Commission's reuse policy, CC BY 4.0 (the file states none); points: BSD 3-Clause",
    dict(_QUESTIONS.values()) | {"name": "Country"},
)


def us_labour_force() -> RegionData:
    """The monthly labour force of 48 US states from 1976 to 2019, keyed by FIPS code."""
    data = read(fetch_for("us_labour_force")[0], shapes=us_income().shapes)
    ours = (
        "name population labour_force participation_rate employed employment_rate unemployed "
        "unemployment_rate"
    )
    return described(data, US_LABOUR_FORCE, dict(zip(data.frame, ours.split(), strict=True)))


def eu_expectations() -> RegionData:
    """Consumers' monthly expectations in 27 countries from 2003 to 2020, keyed by country code."""
    survey, countries = fetch_for("eu_expectations")
    places = read(countries, "alternateName").merge_regions({"GR": "EL", "GB": "UK"})
    data = read(
        survey, shapes=places.shapes, sheet="CONSUMER MONTHLY", where={"part 4": list(_QUESTIONS)}
    )
    data = data.select(periods=slice("2003-01", "2020-03")).dropna("value: 7")
    names = {f"value: {question}": name for question, (name, _) in _QUESTIONS.items()}
    return described(data.assign(name=places["name@en"]), EU_EXPECTATIONS, names)
