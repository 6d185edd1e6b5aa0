"""Estimating the regions' equations on one window, with the choice of leads and lags."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from spatemp_lab.data.refusals import dropping
from spatemp_lab.errors import InputError
from spatemp_lab.models.global_var.indicators import Indicator, at_leads, squared_correlations
from spatemp_lab.models.global_var.pooling import PooledRegression
from spatemp_lab.models.global_var.reduced_rank import ReducedRankRegression
from spatemp_lab.models.global_var.regression import Regression, Singular
from spatemp_lab.models.global_var.specification import named_lags
from spatemp_lab.models.global_var.terms import Equations
from spatemp_lab.models.global_var.window import Window
from spatemp_lab.text import listing


@dataclass(frozen=True, eq=False)
class Estimate:
    """The regressors are the equations' terms and then the indicators, at each region's `leads`.

    After a bootstrap, `draws` holds the slopes and then the shifts, with a path for each draw.
    """

    window: Window
    rows: np.ndarray
    lags: tuple[int, ...]
    leads: tuple[np.ndarray, ...]
    equations: Equations
    regression: Regression
    draws: np.ndarray | None = None

    @property
    def slopes(self) -> np.ndarray:
        """Regressors × variables × regions × one path."""
        return self.regression.slopes.transpose(1, 2, 0)[..., np.newaxis]

    @property
    def shifts(self) -> np.ndarray:
        """Common columns × variables × regions × one path."""
        return self.regression.shifts.transpose(1, 2, 0)[..., np.newaxis]

    @cached_property
    def error_sizes(self) -> np.ndarray:
        """Variables × regions: the standard deviations of the errors."""
        variances = (self.regression.residuals**2).sum(axis=-1).T / self.regression.degrees
        return np.sqrt(variances).clip(1e-150)

    def names(self) -> list[str]:
        """The regressors, and then the common columns."""
        return coefficient_names(self.window, self.equations)


def coefficient_names(window: Window, equations: Equations) -> list[str]:
    """The terms, the indicators and the common columns."""
    terms = [term.name(window.panel.variables) for term in equations.terms]
    common = window.common_names()
    indicators = [
        x.name + (" (column)" if x.name in terms + common else "") for x in window.panel.indicators
    ]
    return terms + indicators + common


def estimate(window: Window, earliest: int = 0) -> Estimate:
    """Choose what the model leaves open, and fit it on the periods from `earliest`."""
    rows, model = window.rows(earliest), window.model
    leads = tuple(_best_leads(window, x, rows) for x in window.panel.indicators)
    lags = named_lags(model)
    if model.criterion:
        lags = lags[: lag_criteria(window, rows, leads)[model.criterion].idxmin()]
    return solved(window, rows, lags, leads)


def solved(
    window: Window, rows: np.ndarray, lags: tuple[int, ...], leads: tuple[np.ndarray, ...]
) -> Estimate:
    """Fit the model with these lags and leads."""
    separate = _separate(window, rows, lags, leads)
    return pooled(separate) if window.model.pooling == "partial" else separate


def pooled(separate: Estimate) -> Estimate:
    """The regions' estimates, drawn towards their mean."""
    constants = 1 + len(separate.window.panel.breaks)
    return replace(
        separate, regression=PooledRegression.of_separate(separate.regression, constants)
    )


def lag_criteria(window: Window, rows: np.ndarray, leads: tuple[np.ndarray, ...]) -> pd.DataFrame:
    """The regions' mean of log |Σᵢ| plus a penalty, for each number of lags on one sample."""
    penalties = {"aic": 2, "bic": np.log(len(rows)), "hq": 2 * np.log(np.log(len(rows)))}
    found, named = {}, named_lags(window.model)
    for lags in range(window.model.form == "levels", len(named) + 1):
        regression = _separate(window, rows, named[:lags], leads).regression
        residuals = regression.residuals
        misfit = np.linalg.slogdet(residuals @ residuals.swapaxes(1, 2) / len(rows))[1].mean()
        size = regression.parameters.mean() * residuals.shape[1] / len(rows)
        found[lags] = {name: misfit + penalty * size for name, penalty in penalties.items()}
    return pd.DataFrame.from_dict(found, "index").rename_axis("lags")


def _best_leads(window: Window, indicator: Indicator, rows: np.ndarray) -> np.ndarray:
    """For each region, the lead most correlated with its changes, apart from the seasons."""
    leads = window.candidate_leads(indicator.name)
    indicator.require_until(window.stop, leads[0], window.panel.calendar)
    if len(leads) == 1:
        return leads.repeat(len(window.panel.regions))
    common = window.common(rows)
    changes = common.split(window.changes(rows))[0]
    scores = [
        squared_correlations(changes, common.split(indicator.values[:, np.newaxis, rows - lead])[0])
        for lead in leads
    ]
    return leads[np.concatenate(scores, axis=2).sum(axis=1).argmax(axis=1)]


def _separate(
    window: Window, rows: np.ndarray, lags: tuple[int, ...], leads: tuple[np.ndarray, ...]
) -> Estimate:
    panel = window.panel
    equations = Equations.of(panel, window.model, lags)
    y, columns = equations.observed(rows[0], window.stop)
    columns += [at_leads(x.values, rows, at) for x, at in zip(panel.indicators, leads, strict=True)]
    x = np.empty((len(y), len(columns), len(rows)))
    for j in range(len(columns)):
        x[:, j] = columns.pop(0)  # which frees it, since long lags in many regions are large
    active = np.column_stack([equations.active(), np.ones((len(y), len(leads)), bool)])
    try:
        regression = Regression.of(y, x, active, window.common(rows))
    except Singular as singular:
        names = coefficient_names(window, equations)
        raise singular_error(window, rows, singular.collinear, names) from None
    if (rank := window.model.cointegration_rank) is not None and rank < len(panel.variables):
        levels = np.flatnonzero([not term.change for term in equations.terms])
        regression = ReducedRankRegression.of_unrestricted(regression, levels, rank)
    return Estimate(window, rows, lags, leads, equations, regression)


def singular_error(
    window: Window, rows: np.ndarray, collinear: np.ndarray, names: list[str]
) -> InputError:
    """Name the regions whose equations have no single solution, and the terms to blame."""
    panel, singular = window.panel, collinear.any(axis=1)
    blamed = [names[j] for j in np.flatnonzero(collinear[singular][0])]
    return InputError(
        f"The equations of {listing(panel.regions[singular])} are singular "
        f"{panel.calendar.stretch(rows[0], window.stop)}: in {panel.regions[singular][0]}, "
        f"{listing(blamed)} cannot be told apart from "
        f"{'one another, ' if len(blamed) > 1 else ''}the constant or the seasons. A series may be "
        "filled in by a rule, or copy another. Drop those regions, or leave out the variable.",
        dropping(panel.regions[singular], len(panel.regions)),
    )
