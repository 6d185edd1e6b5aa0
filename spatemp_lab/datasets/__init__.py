"""The catalogue: data that are bundled, downloaded or simulated."""

from spatemp_lab.datasets.bundled import (
    columbus,
    columbus_contiguity_1988,
    munnell,
    nc_sids,
    us_income,
)
from spatemp_lab.datasets.entries import Entry, catalogue, entries
from spatemp_lab.datasets.germany import (
    german_commuting,
    german_districts,
    german_files,
    german_unemployment,
)
from spatemp_lab.datasets.italy import italian_provinces, italian_weights
from spatemp_lab.datasets.monthly import eu_expectations, us_labour_force
from spatemp_lab.datasets.national import us_indicators
from spatemp_lab.datasets.simulated import (
    labour_market_model,
    simulated_columbus,
    simulated_labour_markets,
    simulated_noisy_labour_markets,
)
from spatemp_lab.datasets.survey import simulated_survey, survey_context, survey_peers
from spatemp_lab.datasets.tobacco import cigarette_contiguity, cigarettes

__all__ = [
    "Entry",
    "catalogue",
    "cigarette_contiguity",
    "cigarettes",
    "columbus",
    "columbus_contiguity_1988",
    "entries",
    "eu_expectations",
    "german_commuting",
    "german_districts",
    "german_files",
    "german_unemployment",
    "italian_provinces",
    "italian_weights",
    "labour_market_model",
    "munnell",
    "nc_sids",
    "simulated_columbus",
    "simulated_labour_markets",
    "simulated_noisy_labour_markets",
    "simulated_survey",
    "survey_context",
    "survey_peers",
    "us_income",
    "us_indicators",
    "us_labour_force",
]
