"""What the catalogue holds, known without loading or downloading anything."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal

import pandas as pd

from spatemp_lab.data import About, RegionData
from spatemp_lab.datasets import bundled, germany, italy, monthly, simulated, survey, tobacco
from spatemp_lab.weights import Weights


@dataclass(frozen=True)
class Entry:
    """A data set with an example to start from: a formula, a panel's period, and a weights rule.

    `flows` loads its flow table, and `weights` names the published weights that go with it.
    """

    load: Callable[[], RegionData]
    tier: Literal["bundled", "downloaded", "simulated"]
    about: About
    formula: str
    period: int | str | None = None
    rule: str = "queen"
    flows: Callable[[], pd.DataFrame] | None = None
    weights: Mapping[str, Callable[..., Weights]] = field(default_factory=dict)


def entries() -> dict[str, Entry]:
    """Every data set, by the name of the function in ``sl.datasets`` that loads it."""
    crime = "CRIME ~ INC + HOVAL"
    anselin = {"Anselin's 1988 contiguity": bundled.columbus_contiguity_1988}
    listed = [
        Entry(bundled.columbus, "bundled", bundled.COLUMBUS, crime, weights=anselin),
        Entry(bundled.us_income, "bundled", bundled.US_INCOME, "income ~ income_1929", 1970),
        Entry(
            bundled.munnell,
            "bundled",
            bundled.MUNNELL,
            "log(GSP) ~ log(P_CAP) + log(PC) + log(EMP) + UNEMP",
            1986,
        ),
        Entry(bundled.nc_sids, "bundled", bundled.NC_SIDS, "SIDR74 ~ NWR74"),
        Entry(
            germany.german_districts,
            "downloaded",
            germany.GERMAN_DISTRICTS,
            "unemployment_rate ~ log(wage) + foreign_share + car_density",
            2019,
            flows=germany.german_commuting,
        ),
        Entry(
            germany.german_unemployment,
            "downloaded",
            germany.GERMAN_UNEMPLOYMENT,
            "unemployment_rate ~ settlement",
            "2019-12",
        ),
        Entry(
            italy.italian_provinces,
            "downloaded",
            italy.ITALIAN_PROVINCES,
            "unrate ~ empgrowth + partrate + agri",
            2014,
            rule="The paper's weights",
            weights={"The paper's weights": italy.italian_weights},
        ),
        Entry(
            tobacco.cigarettes,
            "downloaded",
            tobacco.CIGARETTES,
            "logc ~ logp + logy",
            1992,
            rule="Published contiguity",
            weights={"Published contiguity": tobacco.cigarette_contiguity},
        ),
        Entry(
            monthly.us_labour_force,
            "downloaded",
            monthly.US_LABOUR_FORCE,
            "unemployment_rate ~ participation_rate",
            "2019-03",
        ),
        Entry(
            monthly.eu_expectations,
            "downloaded",
            monthly.EU_EXPECTATIONS,
            "unemployment ~ economy",
            "2019-12",
        ),
        Entry(
            simulated.simulated_columbus,
            "simulated",
            simulated.SIMULATED_COLUMBUS,
            crime,
            weights=anselin,
        ),
        Entry(
            simulated.simulated_labour_markets,
            "simulated",
            simulated.SIMULATED_LABOUR_MARKETS,
            "unemployment ~ population + wage + manufacturing",
            2003,
        ),
        Entry(
            simulated.simulated_noisy_labour_markets,
            "simulated",
            simulated.SIMULATED_NOISY_LABOUR_MARKETS,
            "unemployment ~ population + wage + manufacturing",
            2003,
        ),
        Entry(
            survey.simulated_survey,
            "simulated",
            survey.SIMULATED_SURVEY,
            "sentiment ~ unemployment + vacancies",
            "2010-03",
            rule="The survey's peers",
            weights={
                "The survey's peers": survey.survey_peers,
                "The survey's context": survey.survey_context,
            },
        ),
    ]
    return {entry.load.__name__: entry for entry in listed}


def catalogue() -> pd.DataFrame:
    """A table of the data sets with their tier, publisher and licence."""
    shown = ("title", "description", "publisher", "licence")
    rows = {
        name: {"tier": entry.tier} | {key: getattr(entry.about, key) for key in shown}
        for name, entry in entries().items()
    }
    return pd.DataFrame.from_dict(rows, orient="index")
