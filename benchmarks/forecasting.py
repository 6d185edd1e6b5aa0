"""The automatic Global VAR against its rivals on real data: errors, coverage, speed and memory.

Run: python benchmarks/forecasting.py [accuracy | costs]. It needs the downloaded data.
"""

import sys
import time
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
from global_var import memory
from targets import judge

import spatemp_lab as sl

RATE = "unemployment_rate"
# The data set, its variable, the origins, the horizon, and the groups.
DEVELOPED_ON = {
    "German districts, yearly": ("german_districts", RATE, slice(2010, 2018), 3, "state"),
    "US states, monthly": ("us_labour_force", RATE, slice("2001-01", "2018-03", 6), 12, None),
    "German districts, monthly": (
        *("german_unemployment", RATE, slice("2013-01", "2018-12", 3), 12, "area"),
    ),
    "Italian provinces, yearly": ("italian_provinces", "unrate", slice(2006, 2011), 3, "reg"),
}
# The automatic setting was not tuned on these.
HELD_BACK = {
    "US incomes, yearly": ("us_income", "income", slice(1970, 2006, 2), 3, "division"),
    "US cigarette sales, yearly": ("cigarettes", "logc", slice(1978, 1989), 3, None),
    "German wages, yearly": ("german_districts", "wage", slice(2012, 2018), 3, "state"),
    "US employment, monthly": (
        "us_labour_force",
        "employed",
        slice("2001-01", "2018-03", 6),
        12,
        None,
    ),
}
MOST_ERROR = {
    "German districts, yearly": 0.93,
    "US states, monthly": 0.93,
    "German districts, monthly": 1.02,
}
CRISIS = slice("2005-07", "2010-12", 3)


def loaded(name):
    entry = sl.datasets.entries()[name]
    data = entry.load()
    return data, entry.weights[entry.rule]() if entry.weights else sl.weights.queen(data)


def smoothing(data, variable, origins, horizon):
    """The error of statsmodels' Holt-Winters in logs: a damped trend, and seasons for months.

    It is fitted anew to each region at each origin. That is slow, so it runs on an evenly spaced
    selection of about 24 regions for months, and 100 for years. Returns the errors by region.
    """
    from statsmodels.tsa.holtwinters import ExponentialSmoothing

    table = np.log(data[variable].dropna().unstack(0))
    is_monthly = isinstance(table.index, pd.PeriodIndex)
    seasons = {"seasonal": "add", "seasonal_periods": 12} if is_monthly else {}
    errors = {}
    for region in table.columns[:: table.shape[1] // (24 if is_monthly else 100)]:
        series, misses = table[region].to_numpy(), []
        for stop in table.index.get_indexer(origins) + 1:
            model = ExponentialSmoothing(series[:stop], "add", damped_trend=True, **seasons)
            with warnings.catch_warnings(action="ignore"):
                forecast = model.fit(use_brute=False).forecast(horizon)[-1]
            misses.append(abs(np.expm1(forecast - series[stop + horizon - 1])))
        errors[region] = np.mean(misses)
    return pd.Series(errors)


def coverage(fit, origins, horizon, by):
    """Of the 95% intervals of both kinds, for the regions and for their totals."""
    found = {}
    for bands in ("bootstrap", "calibrated"):
        record = fit.evaluate(origins, horizon, bands=bands, by=by)
        for name, one in (("regions", record), ("totals", record.totals)):
            found[f"{name}, {bands}"] = one.accuracy().loc["GVAR", "coverage"].item()
        table = record.forecasts()
        found[f"width, {bands}"] = ((table["upper"] - table["lower"]) / table["GVAR"]).median()
    return dict(sorted(found.items()))


def accuracy(with_smoothing=True):
    errors, covered = {}, {}
    for title, (name, variable, origins, horizon, by) in (DEVELOPED_ON | HELD_BACK).items():
        data, w = loaded(name)
        if variable == "logc":
            data = data.assign(logc=np.exp(data["logc"]))
        chapter = sl.GlobalVAR([variable], logs=True, totals="mean")
        fit = replace(chapter, automatic=True).fit(data, w)
        record = fit.evaluate(origins, horizon, draws=0)
        ours = record.accuracy()["mapfe"].droplevel([1, 2])
        theirs = chapter.fit(data, w).evaluate(origins, horizon, draws=0).accuracy()["mapfe"]
        errors[title] = {
            "no change": 100 * ours["no change"],
            "each region alone": 100 * ours["DVAR"],
            "the chapter's": 100 * theirs["GVAR"].item(),
            "automatic": 100 * ours["GVAR"],
            "p against alone": record.diebold_mariano().loc["GVAR", "p_value"].item(),
        }
        if with_smoothing and title in DEVELOPED_ON:
            peer = smoothing(data, variable, record.forecasts().index.unique("origin"), horizon)
            same = record.accuracy("region").loc["GVAR", variable, horizon]["mapfe"][peer.index]
            errors[title] |= {"smoothing": 100 * peer.mean(), "automatic there": 100 * same.mean()}
        covered[title] = coverage(fit, origins, horizon, by)
        if title == "US states, monthly":
            covered[f"{title}, 2005 to 2010"] = coverage(fit, CRISIS, horizon, by)
        print(f"{title}: done", flush=True)
    print(
        "\nMean absolute percentage errors", pd.DataFrame(errors).T.round(2).to_string(), sep="\n"
    )
    print("\nCoverage of 95% intervals", pd.DataFrame(covered).T.round(2).to_string(), sep="\n")
    for title, most in MOST_ERROR.items():
        ratio = errors[title]["automatic"] / errors[title]["each region alone"]
        judge(f"{title}: automatic error over each region alone", ratio, at_most=most)


def speed():
    data, w = loaded("german_unemployment")

    def seconds(model):
        start = time.process_time()
        model.fit(data, w).summary()
        return time.process_time() - start

    plain = min(seconds(sl.GlobalVAR([RATE], logs=True)) for _ in range(2))
    automatic = seconds(sl.GlobalVAR(**sl.GlobalVAR.start_values(data, "")))
    print(f"400 × 169 with the record: {plain:.2f} s; from the form's start {automatic:.2f} s")
    judge("Automatic fit with its record: times the chapter's", automatic / plain, at_most=20)


if __name__ == "__main__":
    if "accuracy" not in sys.argv:
        memory(**sl.GlobalVAR.later_start_values)  # first, so that the peak is its own
        speed()
    if "costs" not in sys.argv:
        accuracy()
