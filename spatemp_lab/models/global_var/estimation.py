"""Estimating the regions' equations on one window, with the choice of leads and lags."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from spatemp_lab.data.refusals import dropping
from spatemp_lab.errors import InputError, Remedy
from spatemp_lab.models.global_var.indicators import Indicator, at_leads, squared_correlations
from spatemp_lab.models.global_var.inputs import Panel
from spatemp_lab.models.global_var.regression import Common, Regression, Singular
from spatemp_lab.models.global_var.specification import Options
from spatemp_lab.models.global_var.terms import Equations
from spatemp_lab.text import count, listing


@dataclass(frozen=True, eq=False)
class Window:
    """The variables from `first` to the period before `stop`, which is all that a model may see.

    The indicators are seen until then too, or with `foresight` as far as the data have them.
    """

    panel: Panel
    model: Options
    first: int
    stop: int
    foresight: bool = False

    def candidate_leads(self, name: str) -> np.ndarray:
        """An indicator's given lead, or all to choose from."""
        if name in (self.model.leads or {}):
            return np.array([int((self.model.leads or {})[name])])
        return np.arange(1, self.longest_lead + 1)

    @property
    def longest_lead(self) -> int:
        """The model's, or else a year and at least two periods."""
        return self.model.longest_lead or max(len(self.panel.calendar.seasons), 2)

    def first_row(self) -> int:
        """The first period whose lags and leads are all there."""
        starts = [x.first + self.candidate_leads(x.name)[-1] for x in self.panel.indicators]
        return int(max([self.first + self.model.lags + (self.model.form != "levels"), *starts]))

    def late_start(self) -> str:
        """For a message: the indicators that begin after the variables."""
        return "".join(
            f" The indicator {x.name!r} begins only in {self.panel.calendar.name(x.first)}."
            for x in self.panel.indicators
            if x.first > self.first + self.model.indicator_changes
        )

    def least_rows(self) -> int:
        """Every coefficient needs a period, and the errors' covariance some more."""
        terms = Equations.of(self.panel, self.model, self.model.lags).terms
        others = len(self.panel.indicators) + len(self.common_names()) + len(self.panel.variables)
        return len(terms) + others + 2

    def known(self, indicator: Indicator) -> int:
        """The period from which an indicator is unknown."""
        return indicator.stop if self.foresight else min(indicator.stop, self.stop)

    def common_names(self) -> list[str]:
        """The names of `common_columns`."""
        calendar = self.panel.calendar
        breaks = [f"from {calendar.name(period)}" for period in self.panel.breaks]
        seasons = calendar.season_names() if self.model.seasons else []
        return ["Intercept", *breaks, *seasons]

    def common_columns(self, rows: np.ndarray) -> np.ndarray:
        """The constant, the breaks and the seasons in these periods."""
        columns = [np.ones(len(rows)), *(rows >= period for period in self.panel.breaks)]
        if self.model.seasons:
            columns.append(self.panel.calendar.season_effects(rows))
        return np.column_stack(columns)

    def common(self, rows: np.ndarray) -> Common:
        """A break outside these periods cannot be estimated, so it has no effect."""
        columns = self.common_columns(rows)
        for j, period in enumerate(self.panel.breaks, 1):
            columns[:, j] *= rows[0] < period
        return Common.of(columns)

    def changes(self, rows: np.ndarray) -> np.ndarray:
        """The variables' changes, as regions × variables × periods."""
        return (self.panel.y[..., rows] - self.panel.y[..., rows - 1]).swapaxes(0, 1)

    def rows(self, earliest: int = 0, further: int = 0) -> np.ndarray:
        """The periods to explain, which must be enough for so many further coefficients."""
        rows, needed = np.arange(max(self.first_row(), earliest), self.stop), self.least_rows()
        if len(rows) >= needed + further:
            return rows
        calendar = self.panel.calendar
        smaller: dict[str, dict[str, Any]] = {
            "Use one lag": {"lags": 1},
            "Leave out the seasons": {"seasons": False},
        }

        def suffices(options: dict[str, Any]) -> bool:
            other = replace(self, model=replace(self.model, **options))
            return self.stop - max(other.first_row(), earliest) >= other.least_rows() + further

        raise InputError(
            f"The series are too short. Each of the regions ({listing(self.panel.regions, 3)}) has "
            f"{count(self.stop - self.first, 'period')} {calendar.stretch(self.first, self.stop)}, "
            f"lags and leads leave {len(rows)}, and its equations need {needed + further}."
            f"{self.late_start()} Use more periods, or fewer variables, lags, leads or seasons.",
            [Remedy(label, "model", options=o) for label, o in smaller.items() if suffices(o)],
        )


@dataclass(frozen=True, eq=False)
class Estimate:
    """The regressors are the equations' terms and then the indicators, at each region's `leads`."""

    window: Window
    rows: np.ndarray
    lags: int
    leads: tuple[np.ndarray, ...]
    equations: Equations
    regression: Regression

    @property
    def slopes(self) -> np.ndarray:
        """Regressors × variables × regions × one path."""
        return self.regression.slopes.transpose(1, 2, 0)[..., np.newaxis]

    @property
    def shifts(self) -> np.ndarray:
        """Common columns × variables × regions × one path."""
        return self.regression.shifts.transpose(1, 2, 0)[..., np.newaxis]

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
    lags = model.lags
    if model.criterion:
        lags = int(lag_criteria(window, rows, leads)[model.criterion].idxmin())
    return _solved(window, rows, lags, leads)


def lag_criteria(window: Window, rows: np.ndarray, leads: tuple[np.ndarray, ...]) -> pd.DataFrame:
    """The regions' mean of log |Σᵢ| plus a penalty, for each number of lags on one sample."""
    penalties = {"aic": 2, "bic": np.log(len(rows)), "hq": 2 * np.log(np.log(len(rows)))}
    found = {}
    for lags in range(window.model.form == "levels", window.model.lags + 1):
        regression = _solved(window, rows, lags, leads).regression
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


def _solved(window: Window, rows: np.ndarray, lags: int, leads: tuple[np.ndarray, ...]) -> Estimate:
    panel = window.panel
    equations = Equations.of(panel, window.model, lags)
    y, columns = equations.observed(rows[0], window.stop)
    columns += [at_leads(x.values, rows, at) for x, at in zip(panel.indicators, leads, strict=True)]
    x = np.empty((len(y), len(columns), len(rows)))
    for j, column in enumerate(columns):
        x[:, j] = column
    active = np.column_stack([equations.active(), np.ones((len(y), len(leads)), bool)])
    try:
        regression = Regression.of(y, x, active, window.common(rows))
    except Singular as singular:
        names = coefficient_names(window, equations)
        raise singular_error(window, rows, singular.collinear, names) from None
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
