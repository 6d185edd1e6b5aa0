"""What a fit reports at once: mean coefficients, residuals, the largest root and its warning."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from spatemp_lab.data import RegionData
from spatemp_lab.models.global_var.calibration import Calibration
from spatemp_lab.models.global_var.estimation import Estimate
from spatemp_lab.models.global_var.inputs import Panel
from spatemp_lab.models.global_var.paths import Future
from spatemp_lab.models.global_var.pooling import PooledRegression
from spatemp_lab.models.global_var.specification import named_lags
from spatemp_lab.models.global_var.stacked import largest_modulus
from spatemp_lab.models.global_var.trials import Choice, Setting, Trials
from spatemp_lab.text import count, listing, number
from spatemp_lab.weights.by_variable import AnyWeights, weights_by_variable

_FEWEST_AFTER_BREAK = 6
_PERIODS_AT_ONCE = 60  # which bounds the memory


def fields(trials: Trials, data: RegionData, w: AnyWeights) -> dict[str, Any]:
    """The fields of a `GlobalVARFit`."""
    estimate, panel, model = trials.estimate(trials.whole), trials.whole.panel, trials.whole.model
    errors = estimate.regression.residuals.swapaxes(0, 1)
    residuals = by_row(estimate, errors, len(data.frame))
    fitted = by_row(estimate, panel.y[..., estimate.rows] - errors, len(data.frame))
    labels = [panel.label(name) for name in panel.variables]
    root, vector = largest_modulus(estimate)
    chosen = [_on_the_choice(trials.choice(trials.whole))] if model.automatic else []
    if model.bands == "calibrated":
        chosen.append(
            _on_calibration(Calibration.of(trials, Future.of(estimate, trials.whole.horizon)))
        )
    weights = weights_by_variable(panel.variables, w)
    return {
        "model": model,
        "data": data.copy(),
        "weights": weights[panel.variables[0]],
        "estimate": estimate,
        "trials": trials,
        **_means(estimate),
        "residuals": pd.DataFrame(residuals, data.frame.index, labels).squeeze(axis=1),
        "fitted": pd.DataFrame(fitted, data.frame.index, labels).squeeze(axis=1),
        "df_resid": int(estimate.regression.degrees.min()),
        "statistics": {
            "lags": len(estimate.lags),
            "coefficients per equation": int(estimate.regression.parameters.max()),
            "largest root": root,
        },
        "notes": (*panel.notes, *_on_gaps(panel, data), *chosen, *_notes(estimate, weights)),
        "warnings": (*_instability(estimate, root, vector, data), *_late_break(estimate)),
    }


def by_row(estimate: Estimate, values: np.ndarray, size: int) -> np.ndarray:
    """Variables × regions × the periods explained, as the data's rows × variables. What was not
    observed stays missing."""
    panel = estimate.window.panel
    found, rows = np.full((size, len(values)), np.nan), panel.rows[:, estimate.rows]
    for k, gaps in enumerate(panel.gaps[..., estimate.rows]):
        found[rows[~gaps], k] = values[k][~gaps]
    return found


def _means(estimate: Estimate) -> dict[str, Any]:
    """The regions' mean coefficients. Their errors are summed within each period, so that the
    covariance allows for any correlation between regions."""
    regression, panel = estimate.regression, estimate.window.panel
    shown = 1 + len(panel.breaks)  # the constant and the breaks, without the seasons
    counts = np.append(regression.active.sum(axis=0), [len(panel.regions)] * shown).clip(1)
    periods, parts = np.eye(len(estimate.rows)), []
    for first in range(0, len(periods), _PERIODS_AT_ONCE):
        some = periods[:, first : first + _PERIODS_AT_ONCE]
        slopes = regression.slope_moves(some)
        shifts = regression.shift_moves(some, slopes)[:shown]
        parts.append(np.concatenate([slopes.sum(axis=2), shifts.sum(axis=2)]))
    scores = np.concatenate(parts, axis=-1).swapaxes(0, 1)
    scores = (scores / counts[:, np.newaxis]).reshape(-1, len(estimate.rows))
    coefficients = np.concatenate([regression.slopes, regression.shifts[:, :shown]], axis=1)
    names = [f"{n}[{v}]" for v in panel.variables for n in estimate.names()[: len(counts)]]
    return {
        "params": pd.Series((coefficients.sum(axis=0).T / counts).ravel(), names, name="estimate"),
        "cov": pd.DataFrame(scores @ scores.T, names, names),
    }


def lags_in_words(lags: tuple[int, ...]) -> str:
    """As in ``lags 1, 2 and 12``."""
    return f"lag{'s' if len(lags) > 1 else ''} {listing(lags, 12)}" if lags else "no lags"


def setting_in_words(setting: Setting) -> str:
    """As in ``lag 1, pooled``."""
    return f"{lags_in_words(setting.lags)}, {'not ' if setting.pooling == 'none' else ''}pooled"


def _on_the_choice(choice: Choice) -> str:
    note = f"The automatic setting is: {setting_in_words(choice.chosen)}."
    if choice.chosen not in choice.errors:
        return f"{note} The series are too short to choose by past forecasts."
    stable = " stable one" if choice.unstable else ""
    return (
        f"{note} Of {len(choice.errors)} settings, it is the{stable or ' one'} whose forecasts "
        f"from {count(choice.origins, 'earlier origin')} had the smallest errors."
        + ("" if choice.chosen.lags else " Without lags, the neighbours play no part.")
    )


def _on_calibration(calibration: Calibration | None) -> str:
    if calibration is None:
        return (
            "The series are too short to calibrate the bands on past errors, so they come from the "
            "bootstrap."
        )
    calendar, origins = calibration.future.estimate.window.panel.calendar, calibration.origins
    note = (
        f"The bands are calibrated on the errors of forecasts from {len(origins)} origins "
        f"{calendar.stretch(origins[0], origins[-1] + 1)}."
    )
    if calibration.steps < calibration.future.steps:
        note += (
            f" Beyond {calendar.ahead(calibration.steps)} there are too few such errors, and the "
            "bands widen in proportion to the horizon."
        )
    return note


def _on_gaps(panel: Panel, data: RegionData) -> list[str]:
    """What was filled in, inside the series and at their ends."""
    notes, calendar = [], panel.calendar
    for name, gaps in zip(panel.variables, panel.gaps[..., : panel.stop], strict=True):
        at_end = np.logical_and.accumulate(gaps[:, ::-1], axis=1)[:, ::-1]
        if len(inside := np.argwhere(gaps & ~at_end)):
            labels, periods = data.labels.tolist(), list(map(str, calendar.periods))
            cells = (f"{labels[i]} in {periods[t]}" for i, t in inside)
            notes.append(
                f"{name} has {count(len(inside), 'missing value')}: {listing(cells, 3)}. Gaps are "
                "filled in from the region's nearest known values, its usual changes, and those "
                "of the other regions."
            )
        if (late := at_end.any(axis=1)).any():
            most = int(at_end.sum(axis=1).max())
            notes.append(
                f"{name} is not yet known up to {calendar.name(panel.stop - 1)} in "
                f"{listing(data.labels[late], 3)}, where it ends up to {calendar.ahead(most)} "
                "earlier. The missing end is estimated from the region's usual changes and from "
                "the regions that have reported. The forecasts start from there, and their "
                "intervals allow for it."
            )
    notes += [
        f"The indicator {x.name!r} keeps its last value in {count(x.carried, 'row')} where it is "
        "missing."
        for x in panel.indicators
        if x.carried
    ]
    return notes


def _notes(estimate: Estimate, weights: dict[str, Any]) -> list[str]:
    window, notes = estimate.window, []
    panel, model = window.panel, window.model
    if model.criterion:
        notes.append(
            f"{model.criterion.upper()} chose {count(len(estimate.lags), 'lag')}, of at most "
            f"{len(named_lags(model))}."
        )
    if isinstance(estimate.regression, PooledRegression):
        notes.append(
            "Each region's coefficients are drawn towards the regions' mean, the more so the less "
            "the regions differ beyond chance."
        )
    if model.total:
        notes.append(
            f"The forecasts of {panel.variables[0]} are moved to meet "
            f"{count(len(model.total), 'official figure')}, the uncertain regions most. Their "
            "bands move with them, and the track record is the model's own."
        )
    if model.cointegration_rank is not None:
        notes.append(
            f"The lagged levels enter each region's equations through "
            f"{count(model.cointegration_rank, 'cointegrating relation')}. Standard errors and "
            "intervals take a restricted relation as known."
        )
    if len(set(map(id, weights.values()))) > 1:
        each = "; ".join(f"{name}: {w.description}" for name, w in weights.items())
        notes.append(f"Each variable has its own weights. {each}.")
    if panel.indicators:
        rule = "held at their last value" if model.unknown == "hold" else "forecast from their past"
        notes.append(
            f"The equations are fitted {panel.calendar.stretch(estimate.rows[0], window.stop)}, "
            f"where all lags and leads are known. Beyond their leads, the indicators are {rule}."
        )
    notes += [
        f"The indicator {x.name!r} is used until {panel.calendar.name(x.stop - 1)}, where it ends "
        f"in {x.shortest}."
        for x in panel.indicators
        if x.stop < len(panel.calendar.periods)
    ]
    return notes


def _late_break(estimate: Estimate) -> list[str]:
    """The forecasts carry on the last break's constant, and only later periods inform it."""
    window = estimate.window
    return [
        f"The constant of all forecasts rests on the {count(window.stop - period, 'period')} since "
        f"the break in {window.panel.calendar.name(period)}, and their intervals are too short. "
        "Leave out that break until there are more."
        for period in window.panel.breaks[-1:]
        if window.stop - period < _FEWEST_AFTER_BREAK
    ]


def _instability(
    estimate: Estimate, root: float, vector: np.ndarray, data: RegionData
) -> list[str]:
    panel, model = estimate.window.panel, estimate.window.model
    # A restricted rank leaves unit roots by design.
    is_restricted = model.cointegration_rank not in (None, len(panel.variables))
    if root < (1 + 1e-6 if is_restricted else 1):
        return []
    shape = panel.y.shape[:2]
    # In units of each series' own errors, so that no variable's scale decides.
    scales = estimate.regression.residuals.std(axis=-1).T.clip(1e-300)
    sizes = (np.abs(vector[: np.prod(shape)]).reshape(shape) / scales).max(axis=0)
    worst = data.labels.iloc[np.argsort(-sizes)[: min(3, (sizes > sizes.max() / 2).sum())]]
    advice = (
        "automatic=True, fewer lags or variables, or a longer sample"
        if model.form == "differences"
        else "form='differences'"
    )
    return [
        f"The system is unstable: its largest root is {number(root)}, so a disturbance grows by "
        f"{number(100 * (root - 1), 2)}% each period, most of all in {listing(worst)}. Distrust "
        f"all but the shortest forecasts, and try {advice}."
    ]
