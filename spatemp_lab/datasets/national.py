"""National leading indicators for the US states' labour force."""

from __future__ import annotations

import numpy as np
import pandas as pd

from spatemp_lab.datasets.download import fetch_for

# Our name, FRED-MD's, how the series is made stationary, and what it is.
_SERIES = (
    ("claims", "CLAIMSx", "growth", "Initial claims for unemployment insurance"),
    ("vacancies", "HWI", "growth", "Help-wanted index"),
    ("hours", "AWHMAN", "change", "Average weekly hours in manufacturing"),
    ("orders", "AMDMNOx", "growth", "New orders for durable goods"),
    ("production", "INDPRO", "growth", "Industrial production"),
    ("sales", "CMRMTSPLx", "growth", "Real sales in manufacturing and trade"),
    ("permits", "PERMIT", "growth", "Permits for new private housing"),
    ("sentiment", "UMCSENTx", "change", "Consumer sentiment, monthly from 1978"),
    ("shares", "S&P 500", "growth", "The S&P 500 index"),
    ("oil", "OILPRICEx", "growth", "Price of crude oil"),
    ("term_spread", "T10YFFM", "level", "Ten-year Treasury yield less the federal funds rate"),
    ("credit_spread", "BAAFFM", "level", "Baa corporate bond yield less the federal funds rate"),
)
_FORMS = {"growth": ", monthly growth in %", "change": ", monthly change", "level": ""}


def us_indicators(stationary: bool = True) -> pd.DataFrame:
    """Twelve national series from FRED-MD, by month from 1959 to 2019, as known in late 2019.

    Quantities and prices come as 100 times the change of their log, hours and sentiment as
    changes, and the spreads as they are; without `stationary`, all are as published. Add them to
    a monthly panel with ``data.assign(**us_indicators())``. ``attrs["columns"]`` says what each is.

    Publisher: Federal Reserve Bank of St. Louis. The file states no licence; FRED's terms apply,
    and S&P, Moody's and the University of Michigan hold the rights to their series.
    """
    table = pd.read_csv(fetch_for("us_indicators")[0], skiprows=[1]).dropna(subset="sasdate")
    months = pd.to_datetime(table["sasdate"], format="%m/%d/%Y").dt.to_period("M")
    table = table.set_axis(pd.PeriodIndex(months, name="time"))
    table.loc[:"1977-12", "UMCSENTx"] = np.nan  # it was quarterly until then
    columns, meanings = {}, {}
    for name, theirs, form, meaning in _SERIES:
        values, form = table[theirs], form if stationary else "level"
        values = 100 * np.log(values) if form == "growth" else values
        columns[name] = values if form == "level" else values.diff()
        meanings[name] = meaning + _FORMS[form]
    indicators = pd.DataFrame(columns)
    indicators.attrs["columns"] = meanings
    return indicators
