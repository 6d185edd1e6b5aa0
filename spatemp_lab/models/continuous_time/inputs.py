"""The checked data, as arrays of waves × variables × regions."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Literal, Protocol

import numpy as np

from spatemp_lab.data import RegionData, checks
from spatemp_lab.data.periods import as_years
from spatemp_lab.data.refusals import one_period
from spatemp_lab.data.region_data import require_data
from spatemp_lab.errors import InputError, Remedy, require_choice
from spatemp_lab.models.continuous_time import gap_inputs
from spatemp_lab.models.continuous_time.layout import Layout
from spatemp_lab.models.shared import simulation
from spatemp_lab.models.shared.bounds import require_within_bounds
from spatemp_lab.models.shared.calendar import are_dates
from spatemp_lab.numerics.least_squares import first_collinear
from spatemp_lab.text import listing
from spatemp_lab.weights.core import Weights, multiplier_of, require_weights


@dataclass(frozen=True, match_args=False)
class Options(Protocol):
    """The fields of `ContinuousTime`, for the modules that the model itself imports."""

    states: Sequence[str]
    inputs: Sequence[str]
    random_intercepts: Sequence[str]
    measurement_error: Literal["exact", "filtered", "paper"] | None
    indicators: Sequence[Sequence[str]] | None
    spatial: bool
    rho_by_state: bool
    effects: Literal["time"] | None
    fixed: Mapping[str, float] | None


@dataclass(frozen=True, eq=False)
class Panel:
    """The checked data, as waves × variables × regions.

    `y` holds the observed columns, and `z` a constant and the inputs, in the weights' order.

    With time effects both are deviations from each wave's mean, and `level` has the means of y.
    `rows` gives the data's row of each wave and region. `times` are years, or wave numbers.
    `missing` marks the values of y that were not recorded, if any. y holds guesses for them.
    """

    y: np.ndarray
    z: np.ndarray
    level: np.ndarray
    times: np.ndarray
    rows: np.ndarray
    w: Weights
    is_demeaned: bool
    missing: np.ndarray | None = None

    @property
    def size(self) -> int:
        """The number of independent regions. Time effects use one up."""
        return self.rows.shape[1] - self.is_demeaned

    @property
    def recorded(self) -> np.ndarray:
        """The observed columns as in the data, with NaN where they are missing."""
        values = self.y + self.level
        return values if self.missing is None else np.where(self.missing, np.nan, values)

    @property
    def step(self) -> float:
        """The longest time of which every interval is a multiple."""
        intervals = np.diff(self.times)
        multiples = next(
            scaled
            for parts in range(1, 10**6)
            if np.allclose(scaled := intervals / intervals.min() * parts, scaled.round(), 0, 1e-6)
        )
        return float(intervals.min() / multiples.min())

    def lag(self, values: np.ndarray) -> np.ndarray:
        """W times values whose last axis is the regions."""
        flat = values.reshape(-1, values.shape[-1])
        lagged = multiplier_of(self.w).times(flat.T).T.reshape(values.shape)
        return lagged - lagged.mean(axis=-1, keepdims=True) if self.is_demeaned else lagged

    def spread(self, rho: float, values: np.ndarray) -> np.ndarray:
        """(I − ρW)⁻¹ times such values."""
        flat = values.reshape(-1, values.shape[-1])
        spread = multiplier_of(self.w).solve(float(rho), flat.T).T.reshape(values.shape)
        return spread - spread.mean(axis=-1, keepdims=True) if self.is_demeaned else spread

    def in_rows(self, values: np.ndarray) -> np.ndarray:
        """Waves × variables × regions as the data's rows × variables."""
        table = np.empty((self.rows.size, values.shape[1]))
        table[self.rows] = values.swapaxes(1, 2)
        return table


def time_unit(data: RegionData) -> str:
    """What the rates of change are per."""
    return "year" if are_dates(data.periods) else "period"


def read_panel(layout: Layout, data: RegionData, w: Weights, to_fit: bool = True) -> Panel:
    """Check the data and line them up. For a simulation the observed columns may be absent.

    `rows` refers to the data with all their rows.
    """
    _require_waves(layout, require_data(data), to_fit)
    data = gap_inputs.with_all_rows(data)
    rows = require_weights(w).aligned(data.frame.index).rows
    columns = list(layout.measures)
    used = [name for name in columns if to_fit or (name in data.frame and not layout.has_levels)]
    held = gap_inputs.held_inputs(layout, data)
    y = np.zeros((len(rows), len(columns), rows.shape[1]))
    for name in used:
        checks.as_numbers(data[name].dropna() if data[name].notna().any() else data[name])
        y[:, columns.index(name)] = checks.as_floats(data[name], gaps=True)[rows]
    missing = np.isnan(y) if np.isnan(y).any() else None
    if missing is not None:
        if to_fit:
            gap_inputs.require_recorded(layout, data, missing)
        y = gap_inputs.first_guess(y)
    inputs = [checks.as_numbers(held[name])[rows] for name in layout.inputs]
    z = np.stack([np.ones(rows.shape), *inputs], axis=1)
    if to_fit:
        _require_variation(layout, data, y, z)
    level = np.zeros((*y.shape[:2], 1))
    if not layout.has_levels:
        level = y.mean(axis=-1, keepdims=True)
        y, z = y - level, z - z.mean(axis=-1, keepdims=True)
    times = as_years(data.periods).astype(float)
    return Panel(y, z, level, times, rows, w, not layout.has_levels, missing)


def _require_waves(layout: Layout, data: RegionData, to_fit: bool) -> None:
    if not data.is_panel:
        raise one_period(
            "A continuous-time model follows regions over time",
            "name the column of periods with time=",
        )
    # Several indicators tell the error from the state within one wave.
    lone = any(layout.state_of.count(i) == 1 for i in range(len(layout.states)))
    costly: dict[str, Remedy] = {}
    if layout.random:
        options = {"random_intercepts": ()}
        costly["random intercepts"] = Remedy("Drop the random intercepts", "model", options=options)
    if layout.error and lone:
        without = {"measurement_error": None}
        costly["measurement error"] = Remedy("Drop the measurement error", "model", options=without)
    needed, waves = 2 + len(costly) * to_fit, len(data.periods)
    if waves < needed:
        model = f"With {listing(costly)} the model" if needed > 2 else "The model"
        raise InputError(
            f"{model} needs {needed} waves or more, and the data have {waves}. "
            f"Use more periods{', or a simpler model' if waves > 1 else ''}.",
            list(costly.values()) if waves > 1 else [],
        )


def _require_variation(layout: Layout, data: RegionData, y: np.ndarray, z: np.ndarray) -> None:
    if y.shape[2] < (needed := y.shape[1] + z.shape[1] + len(layout.random) + 2):
        raise InputError(
            f"The first wave's regression needs {needed} regions or more, and the data have "
            f"{y.shape[2]}. Use more regions, or fewer variables."
        )
    for name, values in zip(layout.measures, y.swapaxes(0, 1), strict=True):
        if checks.is_constant(values[0]):
            raise InputError(
                f"{name!r} is the same in all regions in the first wave, {data.periods[0]}. "
                "Start at a later period, or choose a state that differs between regions."
            )
        moves = np.diff(values, axis=0)
        if np.ptp(moves, axis=1).max() <= 1e-13 * np.abs(values).max():
            raise InputError(
                f"{name!r} does not change over time, or changes alike in all regions, so it has "
                "no dynamics to estimate. Use it as an input, or leave it out."
            )
    names = [*layout.inputs, *layout.measures]
    values = np.concatenate([z[:, 1:], y], axis=1)
    centred = values - values.mean(axis=(0, 2) if layout.has_levels else 2, keepdims=True)
    centred[np.abs(centred) <= 1e-13 * np.abs(values).max(axis=(0, 2), keepdims=True)] = 0
    if found := first_collinear(centred.swapaxes(1, 2).reshape(-1, len(names))):
        sources = listing(names[j] for j in found[1]) or "the time effects"
        raise InputError(f"{names[found[0]]!r} follows exactly from {sources}. Leave one out.")


def layout_of(model: Options) -> Layout:
    """The parameters that these options ask for."""
    states, sets = tuple(model.states), model.indicators or ()
    if not states:
        raise InputError("The model needs at least one state. Choose a column that changes.")
    for names in sets:
        if len(names) < 2 or names[0] not in states:
            raise InputError(
                f"A set of indicators names a state and then the other columns that measure "
                f"it, which {list(names)} does not. The states are {listing(states)}."
            )
    further = [(name, names[0]) for names in sets for name in names[1:]]
    columns = [*states, *model.inputs, *(name for name, _ in further)]
    if strays := [
        name for name in chain(columns, model.random_intercepts) if not isinstance(name, str)
    ]:
        raise InputError(f"Name the columns as text, not as {listing(map(repr, strays))}.")
    if repeated := [name for name, times in Counter(columns).items() if times > 1]:
        raise InputError(
            f"{listing(repeated)} can be a state, an input or an indicator, but only once. "
            "Remove the repetition."
        )
    if strays := [name for name in model.random_intercepts if name not in states]:
        kept = tuple(name for name in model.random_intercepts if name in states)
        raise InputError(
            f"Only a state can have a random intercept, and {listing(strays)} is none. "
            f"Choose among {listing(states)}.",
            [Remedy("Keep those of states", "model", options={"random_intercepts": kept})],
        )
    layout = Layout(
        states,
        tuple(model.inputs),
        tuple(state for state in states if state in model.random_intercepts),
        dict(zip(states, states, strict=True)) | dict(further),
        model.measurement_error,
        rho_by_state=model.rho_by_state,
        has_levels=not model.effects,
    )
    if clashes := [name for name, times in Counter(layout.names).items() if times > 1]:
        raise InputError(f"Two parameters would be called {clashes[0]}. Rename a column.")
    return layout


def fixed_params(model: Options, layout: Layout, w: Weights | None = None) -> dict[str, float]:
    """The checked values at which parameters are held."""
    fixed = dict(model.fixed or {})
    for name, value in fixed.items():
        require_choice("parameter", name, layout.names)
        parameter = layout.parameters[layout.names.index(name)]
        if parameter.is_variance:
            simulation.require_variances({name: value}, "fit")
        if parameter.matrix == "rho" and w is not None:
            require_within_bounds(name, value, w)
    if not model.spatial and fixed.setdefault("rho", 0.0) != 0:
        raise InputError("With spatial=False rho is zero. To fix it, use spatial=True.")
    return fixed


def given_params(model: Options, layout: Layout, params: Mapping[str, float]) -> dict[str, float]:
    """All parameters: those given, those fixed, and the defaults."""
    fixed = fixed_params(model, layout)
    needed = [name for state in layout.states if (name := f"drift[{state}]") not in fixed]
    defaults = {p.name: float(p.is_variance or p.matrix == "loading") for p in layout.parameters}
    defaults = {name: v for name, v in (defaults | fixed).items() if name not in needed}
    given = simulation.checked_params(params, needed, defaults)
    if not model.spatial and given["rho"] != 0:
        raise InputError("With spatial=False rho is zero. Leave it out, or use spatial=True.")
    return {name: given[name] for name in layout.names}
