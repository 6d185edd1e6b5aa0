"""What a fit expects: of other regressors, and of the trend alone."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from spatemp_lab import progress
from spatemp_lab.data import RegionData
from spatemp_lab.data.region_data import row_name
from spatemp_lab.errors import InputError
from spatemp_lab.models.engines.linear.prediction import weights_for
from spatemp_lab.models.pspline.anova import Anova, grid
from spatemp_lab.models.pspline.basis import Values
from spatemp_lab.models.pspline.estimation import Estimate
from spatemp_lab.models.pspline.inputs import Options
from spatemp_lab.models.pspline.layout import Layout
from spatemp_lab.models.shared import rounds
from spatemp_lab.models.shared.bounds import require_within_bounds
from spatemp_lab.models.shared.design import Design
from spatemp_lab.results.shock import Spread
from spatemp_lab.text import listing
from spatemp_lab.weights.core import Weights, require_weights

_COLUMNS = ["estimate", "std_error", "lower", "upper"]


@dataclass(frozen=True, match_args=False)
class SmoothFit(Protocol):
    """What predictions and shocks read of a `PSplineFit`."""

    model: Options
    estimate: Estimate
    design: Design
    data: RegionData
    weights: Weights | None


def own_part(fit: SmoothFit, data: RegionData, extrapolate: bool) -> np.ndarray:
    """Xβ plus the trend and the smooth terms, in the rows of these data."""
    estimate, layout = fit.estimate, fit.estimate.layout
    x, values = fit.design.x, layout.values
    if data is not fit.data:
        x = fit.design.own_columns(data)
        values = layout.trend.values_in(data) | layout.formula.values(data)
        if not extrapolate:
            _require_within_range(layout, values, data.frame.index)
    return x @ estimate.coef[: layout.linear] + sum(estimate.parts(values).values())


def _require_within_range(layout: Layout, values: Values, index: pd.Index) -> None:
    problems = []
    for margin in {m.key: m for term in layout.terms for m in term.margins}.values():
        x, seen = values[margin.key], layout.values[margin.key]
        lower, upper = (
            (seen.min(), seen.max()) if margin.key == "time" else (margin.lower, margin.upper)
        )
        if (outside := (x < lower) | (x > upper)).any():
            problems.append(
                f"{margin.label} was fitted from {seen.min():g} to {seen.max():g}, and lies "
                f"outside in {listing(map(row_name, index[outside]), 3)}"
            )
    if problems:
        raise InputError(
            f"A spline says nothing beyond its data: {'; '.join(problems)}. Leave out those rows, "
            "or let the curves go on as straight lines with extrapolate=True."
        )


def spread(fit: SmoothFit, data: RegionData, w: Weights | None, own: np.ndarray) -> np.ndarray:
    """(I − ρW)⁻¹ times a value for each row, with the fit's weights unless others are given."""
    if not fit.model.lag:
        return own
    w = weights_for(data, w, fit.weights)
    require_within_bounds("rho", fit.estimate.rho, w)
    return w.aligned(data.frame.index).spread(fit.estimate.rho, own)


def in_rounds(
    fit: SmoothFit, impulse: np.ndarray, variable: str, steps: int
) -> Callable[[np.ndarray], Spread]:
    """The partial sums of (I − ρW)⁻¹ times a change in the regions' own part, as a function of
    all coefficients and ρ."""
    data, outcome, layout = fit.data, fit.design.outcome, fit.estimate.layout
    story, at = rounds.cause(variable, outcome, data), np.flatnonzero(impulse)
    change = np.zeros((len(at), layout.size))
    if variable != outcome:
        wave = data.select(periods=data.periods[-1]) if data.is_panel else data
        for sign, table in ((1, wave.assign(**{variable: wave[variable] + impulse})), (-1, wave)):
            change[:, : layout.linear] += sign * fit.design.own_columns(table)[at]
            values = layout.trend.values_in(table) | layout.formula.values(table)
            for term in layout.terms:
                columns = term.columns({key: x[at] for key, x in values.items()})
                change[:, layout.slices[term.name]] += sign * columns
        if layout.formula.smooths:
            story += " Beyond the fitted range a curve goes on as a straight line."
    lag = require_weights(fit.weights).aligned(data.regions).lag

    def responses(coef: np.ndarray) -> Spread:
        own = impulse.astype(float)
        if variable != outcome:
            own[at] = change @ coef[:-1]
        return rounds.in_rounds({outcome: rounds.add_up(own, coef[-1], lag, steps)}, story)

    return responses


def trend_levels(fit: SmoothFit, anova: Anova, coverage: float) -> pd.DataFrame:
    """S(level + trend) on the grid, with intervals that allow for the error of ρ.

    Every column of the trend is a map times a path in time, so S is applied to the maps once.
    """
    estimate, layout, data, rho = fit.estimate, fit.estimate.layout, fit.data, fit.estimate.rho
    terms, index, regions = anova.terms, grid(data), len(data.regions)
    own = np.r_[0 : layout.slices[terms[-1].name].stop, -1]
    coef, inference = estimate.coef[own], estimate.inference.select(own % len(estimate.coef))
    shapes, paths = zip(*map(anova.factors, terms), strict=True)
    maps, periods = [np.ones((regions, 1)), *shapes], len(paths[0])
    w = require_weights(fit.weights).aligned(data.regions) if fit.model.lag else None
    basis = w.spread(rho, np.hstack(maps)) if w else np.hstack(maps)
    level = np.append(fit.design.x.mean(axis=0), -estimate.means[layout.linear : own[-2] + 1])
    found = np.empty((regions, periods, len(_COLUMNS)))
    for t in range(periods):
        progress.report("Tracing the trend", t / periods)
        blocks = (np.kron(np.eye(m.shape[1]), p[t]) for m, p in zip(maps[1:], paths, strict=True))
        mixing = block_diag(np.zeros((1, layout.linear)), *blocks, 1)  # the last entry is for ρ
        mixing[0, :-1] = level
        mean = basis @ (mixing @ coef)[:-1]
        slopes = np.column_stack([basis, w.spread(rho, w.lag(mean)) if w else 0 * mean])
        mixed = inference.combine(mixing).compacted()
        found[:, t] = mixed.linearised(pd.Series(mean), slopes).table(coverage)[_COLUMNS]
    found = np.broadcast_to(found, (regions, len(index) // regions, len(_COLUMNS)))
    return pd.DataFrame(found.reshape(len(index), -1).copy(), index, _COLUMNS)
