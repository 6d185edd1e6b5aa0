"""Our numbers from a fit, under the names that the published models use for them."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import pandas as pd

from spatemp_lab.diagnostics import pesaran_cd
from spatemp_lab.errors import InputError
from spatemp_lab.replication.published_models.comparison import Estimate
from spatemp_lab.results import Fit

CD = "the residuals' CD statistic"
COMMON = "the number of patterns common to all years"
LOWEST_R2, HIGHEST_R2 = "the lowest year's adjusted R²", "the highest year's adjusted R²"
MORAN_LEFT = "the share of Moran's I that is left"
BIC_GAIN = "the fall in BIC from one α for all"
REGIMES_P = "the p-value of equal regimes"
PERSISTENCE = {
    "mean_alpha": "the mean α",
    "min_alpha": "lowest α",
    "max_alpha": "highest α",
    "patterns": "the number of patterns in α",
    "mean_moran": "residuals' mean Moran's I",
    "r2": "R²",
}
HORIZONS = (3, 12)
_ORIGINS = 66  # as many as in the chapter


def _with_intervals(table: pd.DataFrame, prefix: str = "") -> dict[str, Estimate]:
    rows = table[["estimate", "lower", "upper"]].itertuples()
    return {
        f"{prefix}{name}": Estimate(value, (lower, upper)) for name, value, lower, upper in rows
    }


def coefficients(fit: Fit) -> dict[str, Estimate]:
    """The parameters; and the errors' variance and the comparative fit index, if there are any."""
    known = {"sigma2": fit.statistics.get("sigma2"), "CFI": fit.statistics.get("cfi")}
    statistics = {name: Estimate(value) for name, value in known.items() if value is not None}
    return statistics | _with_intervals(fit.tidy())


def residual_dependence(fit: Fit) -> dict[str, Estimate]:
    """Pesaran's CD of a panel's residuals."""
    return {CD: Estimate(pesaran_cd(fit.residuals.dropna()).statistic)}


def standardised_drift(fit: Any) -> dict[str, Estimate]:
    """A continuous-time model's drift in standard deviations, which other data can share."""
    return _with_intervals(fit.process.effects(), "standardised: ")


def filters_by_year(fit: Any) -> dict[str, Estimate]:
    """How many patterns an eigenvector filter has, and what they explain in each year."""
    found = {"candidate patterns": len(fit.candidates)}
    if len(fit.data.periods) < 2:
        return {name: Estimate(value) for name, value in found.items()}
    explained, moran = fit.periods()["adjusted_pseudo_r2"], fit.autocorrelation()
    found |= {COMMON: len(fit.selected)}
    found |= {LOWEST_R2: explained.min(), HIGHEST_R2: explained.max()}
    found |= {f"adjusted R², {year}": value for year, value in explained.items()}
    if "Moran's I after" in moran:
        found[MORAN_LEFT] = (moran["Moran's I after"] / moran["Moran's I before"]).max()
        for name in ("Moran's I before", "Moran's I after"):
            found |= {f"{name}, {year}": value for year, value in moran[name].items()}
    return {name: Estimate(value) for name, value in found.items()}


def persistence(fit: Any) -> dict[str, Estimate]:
    """The range of the regions' α, and how well the model fits."""
    overview = fit.overview()
    found = {label: Estimate(overview[name]) for name, label in PERSISTENCE.items()}
    if fit.model.dynamics != "filter":
        del found[PERSISTENCE["patterns"]]
    if fit.model.dynamics != "common":  # chance selects some patterns, so their count is no test
        own = replace(fit.model, seasons_like_alpha=False)  # the seasons must not earn the gain
        varying = fit if own == fit.model else own.fit(fit.data, fit.weights)
        common = replace(own, dynamics="common").fit(fit.data, fit.weights)
        gain = common.statistics["bic"] - varying.statistics["bic"]
        found[BIC_GAIN] = Estimate(gain)
    if "Regimes" in fit.tests:
        found[REGIMES_P] = Estimate(fit.tests["Regimes"].p_value)
    return found


def forecast_error(model: str, horizon: int) -> str:
    """The name of a model's mean absolute percentage error in forecasting the unemployed."""
    return f"{model}'s error, {horizon} months ahead"


def error_ratio(rival: str) -> str:
    """The name of the GVAR's error over a rival's, at the horizon where that is larger."""
    return f"the larger ratio of its error to the {rival}'s"


def forecast_errors(fit: Any) -> dict[str, Estimate]:
    """The errors from the latest origins whose outcomes are known a year later."""
    periods = fit.data.periods
    if getattr(periods, "freqstr", None) != "M" or not fit.model.spatial:
        raise InputError("The chapter forecasts months, with the neighbours' values.")
    first = periods[max(len(periods) - HORIZONS[-1] - _ORIGINS, 0)]
    try:
        record = fit.evaluate(slice(first, None), HORIZONS, draws=0, workers=1)
    except InputError:  # a short sample has fewer origins
        record = fit.evaluate(None, HORIZONS, draws=0, workers=1)
    accuracy = record.accuracy()
    if "mapfe" not in accuracy or "unemployed" not in fit.model.variables:
        raise InputError("The chapter forecasts the number of the unemployed.")
    errors = accuracy["mapfe"].xs("unemployed", level="variable")
    found = {forecast_error(*key): Estimate(value) for key, value in errors.items()}
    for rival in ("VAR", "DVAR"):
        found[error_ratio(rival)] = Estimate((errors["GVAR"] / errors[rival]).max())
    return found
