"""Simulating a Global VAR from named coefficients."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from spatemp_lab.data import RegionData
from spatemp_lab.errors import InputError, whole_number
from spatemp_lab.models.global_var.estimation import Estimate, coefficient_names
from spatemp_lab.models.global_var.indicators import at_leads
from spatemp_lab.models.global_var.terms import Equations
from spatemp_lab.models.global_var.window import Window
from spatemp_lab.models.shared import simulation


def from_params(
    window: Window, data: RegionData, params: Mapping[str, Any], seed: int | None
) -> RegionData:
    """Normal errors, of whose variance the share `correlation` is common to all regions."""
    panel = window.panel
    equations, rows = window.equations, window.rows()
    names = [[f"{n}[{v}]" for v in panel.variables] for n in coefficient_names(window, equations)]
    variances = [f"sigma2[{name}]" for name in panel.variables]
    defaults = {name: 0.0 for row in names for name in row} | dict.fromkeys(variances, 1.0)
    defaults |= {f"lead[{x.name}]": window.candidate_leads(x.name)[0] for x in panel.indicators}
    means = simulation.mean_params(params)
    given = simulation.checked_params(means, [], defaults | {"correlation": 0.0})

    def regional(name: str) -> np.ndarray:
        return simulation.by_region(data, name, params.get(name, given[name]))

    share, sigma2 = given["correlation"], np.array([regional(name) for name in variances])
    if not 0 <= share <= 1 or sigma2.min() < 0:
        raise InputError("correlation must lie between 0 and 1, and no sigma2 be negative.")
    leads = []
    for x in panel.indicators:
        leads.append(np.array([whole_number("A lead", v, 0) for v in regional(f"lead[{x.name}]")]))
        if not np.isin(leads[-1], allowed := window.candidate_leads(x.name)).all():
            raise InputError(
                f"lead[{x.name}] must lie between {allowed[0]} and {allowed[-1]}. For another, set "
                "the model's leads or longest_lead."
            )
        x.require_until(window.stop, leads[-1].min(), panel.calendar)
    noise = simulation.shocks(data, seed, 2 * len(variances))[panel.rows[:, rows]]
    own, shared = np.split(noise.transpose(2, 0, 1), 2)
    shared = shared.sum(axis=1, keepdims=True) / np.sqrt(len(panel.regions))
    errors = np.sqrt(sigma2)[..., np.newaxis] * (np.sqrt(1 - share) * own + np.sqrt(share) * shared)
    coefficients = np.array([[regional(name) for name in row] for row in names])
    coefficients[: len(equations.terms)] *= equations.active().T[:, np.newaxis]
    return _drawn(window, data, equations, rows, tuple(leads), coefficients, errors, means)


def from_estimate(
    estimate: Estimate,
    data: RegionData,
    params: Mapping[str, float],
    seed: int | None,
    moves: np.ndarray | float = 0.0,
) -> RegionData:
    """Normal errors with the residuals' covariance. Any `moves` are added to the coefficients."""
    regression, periods = estimate.regression, len(estimate.rows)
    scaled = regression.residuals.swapaxes(0, 1) / np.sqrt(regression.degrees)[:, np.newaxis]
    errors = scaled @ np.random.default_rng(seed).standard_normal((periods, periods))
    coefficients = np.concatenate([estimate.slopes, estimate.shifts])[..., 0] + moves
    window, equations = estimate.window, estimate.equations
    return _drawn(
        window, data, equations, estimate.rows, estimate.leads, coefficients, errors, params
    )


def _drawn(
    window: Window,
    data: RegionData,
    equations: Equations,
    rows: np.ndarray,
    leads: tuple[np.ndarray, ...],
    coefficients: np.ndarray,
    errors: np.ndarray,
    params: Mapping[str, float],
) -> RegionData:
    panel, terms = window.panel, len(equations.terms)
    slopes, effects, shifts = np.split(coefficients, [terms, terms + len(leads)])
    forcing = errors + np.moveaxis(shifts, 0, -1) @ window.common_columns(rows).T
    for x, at, effect in zip(panel.indicators, leads, effects, strict=True):
        forcing += effect[..., np.newaxis] * at_leads(x.values, rows, at)
    past = panel.y[..., rows[0] - equations.memory : rows[0]]
    steps = equations.run(
        past, slopes[..., np.newaxis], np.moveaxis(forcing, -1, 0)[..., np.newaxis]
    )
    drawn = panel.in_units(np.concatenate(list(steps), axis=-1))
    if not np.isfinite(drawn).all() or (panel.logs and drawn.min() == 0):
        raise InputError(
            "With these parameters the series outgrow what a number can hold. Choose smaller "
            "coefficients or variances."
        )
    outcomes = {name: data[name].to_numpy(float, True, np.nan) for name in panel.variables}
    for column, values, gaps in zip(outcomes.values(), drawn, panel.gaps[..., rows], strict=True):
        column[panel.rows[:, rows][~gaps]] = values[~gaps]
    return simulation.with_simulated(data, outcomes, window.model, params)
