"""What a fit reports at once: mean coefficients, residuals, the largest root and its warning."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from spatemp_lab.data import RegionData
from spatemp_lab.models.global_var.estimation import Estimate
from spatemp_lab.models.global_var.stacked import Stacked, largest_roots
from spatemp_lab.text import count, listing, number
from spatemp_lab.weights.by_variable import AnyWeights, weights_by_variable

_FEWEST_AFTER_BREAK = 6


def fields(estimate: Estimate, data: RegionData, w: AnyWeights) -> dict[str, Any]:
    """The fields of a `GlobalVARFit`."""
    panel, model = estimate.window.panel, estimate.window.model
    residuals, fitted = (np.full((len(data.frame), len(panel.variables)), np.nan) for _ in range(2))
    rows, errors = panel.rows[:, estimate.rows], estimate.regression.residuals.transpose(0, 2, 1)
    residuals[rows] = errors
    fitted[rows] = panel.y[..., estimate.rows].transpose(1, 2, 0) - errors
    labels = [panel.label(name) for name in panel.variables]
    companion = Stacked.of(estimate).companion(model.form == "differences")
    roots, vector = largest_roots(companion, 1)
    weights = weights_by_variable(panel.variables, w)
    return {
        "model": model,
        "data": data.copy(),
        "weights": weights[panel.variables[0]],
        "estimate": estimate,
        **_means(estimate),
        "residuals": pd.DataFrame(residuals, data.frame.index, labels).squeeze(axis=1),
        "fitted": pd.DataFrame(fitted, data.frame.index, labels).squeeze(axis=1),
        "df_resid": int(estimate.regression.degrees.min()),
        "statistics": {
            "lags": estimate.lags,
            "coefficients per equation": int(estimate.regression.parameters.max()),
            "largest root": float(abs(roots[0])),
        },
        "notes": (*panel.notes, *_notes(estimate, weights)),
        "warnings": (*_instability(estimate, abs(roots[0]), vector, data), *_late_break(estimate)),
    }


def _means(estimate: Estimate) -> dict[str, Any]:
    """The regions' mean coefficients. Their errors are summed within each period, so that the
    covariance allows for any correlation between regions."""
    regression, panel = estimate.regression, estimate.window.panel
    shown = 1 + len(panel.breaks)  # the constant and the breaks, without the seasons
    shifts = regression.common.inverse[:shown] - (
        regression.z_shifts[..., :shown].swapaxes(1, 2) @ regression.influence
    )
    counts = np.append(regression.active.sum(axis=0), [len(panel.regions)] * shown).clip(1)
    scores = np.concatenate(
        [
            np.einsum("nkt,nmt->mkt", part, regression.errors)
            for part in (regression.influence, shifts)
        ],
        axis=1,
    )
    scores = (scores / counts[:, np.newaxis]).reshape(-1, len(estimate.rows))
    coefficients = np.concatenate([regression.slopes, regression.shifts[:, :shown]], axis=1)
    names = [f"{n}[{v}]" for v in panel.variables for n in estimate.names()[: len(counts)]]
    return {
        "params": pd.Series((coefficients.sum(axis=0).T / counts).ravel(), names, name="estimate"),
        "cov": pd.DataFrame(scores @ scores.T, names, names),
    }


def _notes(estimate: Estimate, weights: dict[str, Any]) -> list[str]:
    window, notes = estimate.window, []
    panel, model = window.panel, window.model
    if model.criterion:
        notes.append(
            f"{model.criterion.upper()} chose {count(estimate.lags, 'lag')}, of at most "
            f"{model.lags}."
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
    if root < 1:
        return []
    panel, model = estimate.window.panel, estimate.window.model
    shape = panel.y.shape[:2]
    # In units of each series' own errors, so that no variable's scale decides.
    scales = estimate.regression.residuals.std(axis=-1).T.clip(1e-300)
    sizes = (np.abs(vector[: np.prod(shape)]).reshape(shape) / scales).max(axis=0)
    worst = data.labels.iloc[np.argsort(-sizes)[: min(3, (sizes > sizes.max() / 2).sum())]]
    advice = (
        "fewer lags or variables, a longer sample, or spatial=False"
        if model.form == "differences"
        else "form='differences'"
    )
    return [
        f"The system is unstable: its largest root is {number(root)}, so a disturbance grows by "
        f"{number(100 * (root - 1), 2)}% each period, most of all in {listing(worst)}. Distrust "
        f"all but the shortest forecasts, and try {advice}."
    ]
