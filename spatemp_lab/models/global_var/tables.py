"""The tables of a Global VAR beside its coefficients."""

from __future__ import annotations

import numpy as np
import pandas as pd

from spatemp_lab.models.global_var.assessment import lags_in_words
from spatemp_lab.models.global_var.estimation import lag_criteria
from spatemp_lab.models.global_var.evaluation import Evaluation
from spatemp_lab.models.global_var.fit import GlobalVARFit
from spatemp_lab.models.global_var.outlook import Outlook
from spatemp_lab.models.global_var.overview import Overview
from spatemp_lab.models.global_var.pooling import PooledRegression
from spatemp_lab.text import captioned, count

_MOST_FILLED = 20  # rows of the table of filled values


def of_regions(outlook: Outlook, labels: pd.Series) -> dict[str, pd.DataFrame]:
    """Three regions' forecasts at the horizon."""
    rows, changes = {}, outlook.changes()[-1]
    for k, name in enumerate(outlook.panel.variables):
        order = np.argsort(changes[k], kind="stable")[[0, len(labels) // 2, -1]]
        for rank, i in zip(("lowest", "median", "highest"), order, strict=True):
            row = (changes[k, i], outlook.forecasts[-1, k, i], *outlook.bands[0, :, -1, k, i])
            rows[name, f"{rank}: {labels.iloc[i]}"] = row
    index = pd.MultiIndex.from_tuples(rows, names=["variable", "rank"])
    return {
        f"Forecasts for {outlook.periods[-1]}": captioned(
            pd.DataFrame(list(rows.values()), index, _columns(outlook)),
            f"Three regions by their change since {outlook.base}, with 95% intervals. The maps "
            "and fit.forecast_intervals() have all.",
        )
    }


def of_totals(overview: Overview) -> dict[str, pd.DataFrame]:
    """The path of all regions together, and each group at the horizon."""
    outlook, groups = overview.totals, overview.groups
    values = np.stack([outlook.changes(), outlook.forecasts, *outlook.bands[0]], axis=-1)

    def table(part: np.ndarray, rows: list[str], name: str) -> pd.DataFrame:
        index = pd.MultiIndex.from_product(
            [outlook.panel.variables, rows], names=["variable", name]
        )
        return pd.DataFrame(part.reshape(len(index), -1), index, _columns(outlook))

    tables = {
        "Forecasts for all regions together": captioned(
            table(values[:, :, 0].swapaxes(0, 1), list(map(str, outlook.periods)), "time"),
            f"The regions' {groups.meaning}, with 95% intervals and the change {outlook.since}.",
        )
    }
    if groups.by:
        tables[f"Forecasts for {outlook.periods[-1]} by {groups.by}"] = captioned(
            table(values[-1], groups.labels, "group"),
            f"Each is its regions' {groups.meaning}, with its 95% interval and the change "
            f"since {outlook.base}.",
        )
    return tables


def of_record(record: Evaluation, outlook: Outlook, has_rival: bool) -> dict[str, pd.DataFrame]:
    """The regions' past errors."""
    panel = outlook.panel
    table = record.tables()["Accuracy"].drop(columns="mae" if panel.is_positive else [])
    table = table.drop([] if has_rival else "regions alone", level="model")
    return {
        "Track record": captioned(
            table.rename(panel.calendar.ahead, level="horizon"),
            f"{record.notes[0]} mapfe is the mean error as a share of the outcome, rmse is in "
            "the variable's units, and coverage is the share of outcomes in the 95% interval.",
        )
    }


def record_of_totals(overview: Overview, record: Evaluation) -> pd.DataFrame:
    """By variable and group, the mean absolute error at the horizon, that of no change, and the
    coverage if there are intervals."""
    table = record.accuracy("region").xs(overview.totals.steps, level="horizon")
    columns = {"model": table.loc["GVAR", "mae"], "no change": table.loc["no change", "mae"]}
    if "coverage" in table:
        columns["coverage"] = table.loc["GVAR", "coverage"]
    labels = dict(zip(overview.groups.names, overview.groups.labels, strict=True))
    table = pd.DataFrame(columns).rename(labels, level=1).rename_axis(["variable", "group"])
    return captioned(
        table,
        f"The mean absolute error {overview.totals.ahead} ahead, in the variable's units, from the "
        "origins of the track record. coverage is the share of outcomes in the 95% interval.",
    )


def of_choices(fit: GlobalVARFit) -> dict[str, pd.DataFrame]:
    """What the data decided: the setting, the pooling, the lags, the leads and the gaps."""
    estimate, panel, tables = fit.estimate, fit.estimate.window.panel, {}
    if fit.model.automatic and (choice := fit.trials.choice(fit.trials.whole)).errors:
        rows = [(lags_in_words(setting.lags), setting.pooling) for setting in choice.errors]
        index = pd.MultiIndex.from_tuples(rows, names=["lags", "pooling"])
        columns = ["error"] if len(panel.variables) == 1 else list(panel.variables)
        remarks = dict.fromkeys(choice.unstable, "unstable") | {choice.chosen: "chosen"}
        table = pd.DataFrame(list(choice.errors.values()), index, columns)
        tables["Automatic choice"] = captioned(
            table.assign(remark=[remarks.get(setting, "") for setting in choice.errors]),
            f"The mean absolute error{' in logs' if panel.logs else ''} of forecasts from "
            f"{count(choice.origins, 'earlier origin')}, "
            f"{panel.calendar.ahead(fit.horizon)} ahead or as far as the data go. The best comes "
            "first.",
        )
    if isinstance(regression := estimate.regression, PooledRegression):
        parts = (regression.of_slopes, regression.of_constants)
        active = np.hstack([part.active for part in parts])
        weights = (regression.own_weights * active).sum(axis=1) / active.sum(axis=0).clip(1)
        spreads = np.sqrt(np.hstack([part.variances for part in parts]))
        tables["Pooling"] = captioned(
            pd.DataFrame(
                {"spread": spreads.ravel(), "own weight": weights.ravel()}, fit.params.index
            ),
            "The spread is the standard deviation of the regions' true coefficients. A region's "
            "own estimate counts on average with the own weight: 0 means one value for all.",
        )
    if fit.model.criterion:
        criteria = lag_criteria(estimate.window, estimate.rows, estimate.leads)
        tables["Lags"] = captioned(criteria.rename(columns=str.upper), "The lowest is the best.")
    if panel.indicators:
        leads = fit.leads.T.rename_axis("indicator").agg(["min", "median", "max"], axis=1)
        tables["Leads"] = captioned(leads, "In periods, over the regions.")
    if panel.gaps.any():
        filled = fit.filled.sort_index(level=1, kind="stable")
        is_cut = len(filled) > _MOST_FILLED
        shown = f"The latest {_MOST_FILLED} of {len(filled):,} rows. " if is_cut else ""
        tables["Filled values"] = captioned(
            filled.iloc[-_MOST_FILLED:].rename(fit.data.labels, level=0),
            f"{shown}These are estimates of values that the data lack.",
        )
    return tables


def _columns(outlook: Outlook) -> list[str]:
    return ["change in %" if outlook.panel.logs else "change", "forecast", "lower", "upper"]
