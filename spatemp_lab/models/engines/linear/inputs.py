"""A regression's checked input, as every estimator takes it, and what each gives back."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from spatemp_lab.data import RegionData, checks
from spatemp_lab.data.refusals import dropping, one_period, require_balanced
from spatemp_lab.data.region_data import row_name
from spatemp_lab.diagnostics import HypothesisTest
from spatemp_lab.errors import InputError, Remedy
from spatemp_lab.models.shared.design import (
    Design,
    leaving_out,
    regressors,
    require_enough_rows,
    require_identified,
)
from spatemp_lab.models.shared.options import EFFECTS, Durbin
from spatemp_lab.numerics.absorb import Absorber
from spatemp_lab.text import count, listing
from spatemp_lab.weights import Weights
from spatemp_lab.weights.alignment import Aligned
from spatemp_lab.weights.core import require_links, require_weights

SYMBOLS = {"rho": "ρ", "lambda": "λ"}
ASSUMES_CLASSICAL = " (assumes classical errors)"
UNWEIGHTED = Remedy("Fit without weighting", "model", options={"weighted_by": None})


@dataclass(frozen=True)
class Settings:
    """The choices that the engine knows. A model offers some of them as fields of the same name."""

    lag: bool = False
    spatial_error: bool = False
    durbin: Durbin = False
    method: str = "ml"
    effects: str | None = None
    corrected: bool = False
    covariance: str = "classical"
    cluster: str | None = None
    cutoff: float | None = None
    hc3: bool = False
    gaps: str | None = None
    second_cluster: str | None = None
    weighted_by: str | None = None

    @classmethod
    def of(cls, model: Any) -> Settings:
        """What a model's class implies, with its own options."""
        own = {name: value for name, value in vars(model).items() if name in vars(model.implied)}
        settings: Settings = replace(model.implied, **own)
        is_quadratic = settings.is_spatial and settings.method != "2sls"
        if is_quadratic and settings.effects == "random" and settings.covariance == "robust":
            # Unequal variances leave a region's quasi-demeaned errors correlated over time.
            return replace(settings, covariance="cluster")
        return settings

    @property
    def is_spatial(self) -> bool:
        """Whether the model has ρ or λ."""
        return self.lag or self.spatial_error

    @property
    def fixed_effects(self) -> str | None:
        """The effects that have parameters of their own, and so take the intercept's place."""
        return None if self.effects == "random" else self.effects


@dataclass(frozen=True, eq=False)
class Inputs:
    """A regression's checked `design`, with any lagged regressors, and its weights.

    `weights` holds those that the model uses, by their role: "rho", "lambda" or "context".
    `aligned` holds the same on the data's rows. `row_weights` are those of `weighted_by`.
    """

    design: Design
    weights: dict[str, Weights]
    aligned: dict[str, Aligned]
    row_weights: np.ndarray | None = None


def checked_design(formula: str, settings: Settings, data: RegionData, new_outcome: bool) -> Design:
    """The formula's regressors, without the intercept where effects take its place."""
    design = regressors(formula, data, new_outcome, instruments=True)
    require_panel(settings.effects, data)
    if not new_outcome:  # so few rows would otherwise be blamed on the patterns or the weights
        require_enough_rows(design, data, further=1 + settings.lag + settings.spatial_error)
    return design.keeping(design.slopes) if settings.fixed_effects else design


def with_weights(
    design: Design,
    settings: Settings,
    data: RegionData,
    w: Weights | None,
    context: Weights | None,
    error: Weights | None,
) -> Inputs:
    """Match each set of weights to the data once, and add the regressors' lags."""
    if context is not None and not settings.durbin:
        raise InputError("context= weights the regressors' lags, so it needs durbin=True.")
    if error is not None and not (settings.lag and settings.spatial_error):
        raise InputError("error= gives the errors other weights than the lag, so it needs SARAR.")
    roles = {
        "rho": (settings.lag, w),
        "lambda": (settings.spatial_error, w if error is None else error),
        "context": (settings.durbin, w if context is None else context),
    }
    used = {role: require_weights(given) for role, (has, given) in roles.items() if has}
    distinct = {id(weights): weights for weights in used.values()}
    matched = {key: weights.aligned(data.frame.index) for key, weights in distinct.items()}
    aligned = {role: matched[id(weights)] for role, weights in used.items()}
    if settings.durbin:
        lag, endogenous = aligned["context"].lag, design.endogenous
        design = design.with_lags(lag(design.x), settings.durbin)
        if design.endogenous != endogenous:
            design = design.with_instruments(lambda values: np.hstack([values, lag(values)]))
    if not design.names:
        raise InputError(
            "The effects take the intercept's place, so the formula needs a regressor."
        )
    if settings.weighted_by == design.outcome:
        raise InputError(
            f"{design.outcome} is the outcome, and weighting by it would bias every estimate. "
            "Weight by a measure of size, such as the population.",
            [UNWEIGHTED],
        )
    return Inputs(design, used, aligned, row_weights(data, settings.weighted_by))


def row_weights(
    data: RegionData, column: str | None, fitted: RegionData | None = None
) -> np.ndarray | None:
    """A column's values over their mean, or over that in the data of a fit."""
    if column is None:
        return None
    values, index = checks.as_floats(data[column]), data.frame.index
    if (bad := values <= 0).any():
        raise InputError(
            f"{column} is zero or negative in {listing(map(row_name, index[bad]))}, so it cannot "
            "weight them: each variance is taken as inversely proportional to it. Choose a column "
            "that is positive, such as the population, or drop those regions.",
            [*dropping(index[bad].unique(0), len(data.regions)), UNWEIGHTED],
        )
    return values / float((fitted or data)[column].mean())


def require_neighbours(inputs: Inputs, data: RegionData) -> list[str]:
    """Refuse weights that leave regions without neighbours, and return the notes on the others."""
    notes = []
    for role, weights in {id(w): (role, w) for role, w in inputs.weights.items()}.values():
        notes += weights.require_neighbours(data)
        require_links(inputs.aligned[role].matrix)
    return notes


@dataclass(frozen=True, eq=False)
class Problem:
    """A regression that is ready to be estimated.

    `lag` is W and `error` is M, where the model has them. `x` is free of the effects, and weighted.
    """

    design: Design
    data: RegionData
    y: np.ndarray
    x: np.ndarray
    effects: Absorber
    lag: Aligned | None
    error: Aligned | None

    @property
    def spatial(self) -> dict[str, Aligned]:
        """The spatial parameters, each with its weights."""
        return {name: w for name, w in (("rho", self.lag), ("lambda", self.error)) if w}

    @property
    def free(self) -> int:
        """The observations that the effects leave."""
        return len(self.y) - self.effects.absorbed

    @property
    def df_resid(self) -> int:
        """The observations that the effects and the coefficients leave."""
        return self.free - self.x.shape[1] - len(self.spatial)

    def effects_in(self, errors: np.ndarray, lam: float) -> np.ndarray:
        """The effects' part of y − ρWy − Xβ, by generalised least squares at this λ."""
        m, common = self.error, np.zeros_like(errors)
        if self.effects.weights is not None:
            if not self.effects.absorbed:
                return common
            filtered = errors - lam * m.lag(errors) if m else errors
            part = filtered - self.effects.unweigh(self.effects.remove(filtered))
            return m.spread(lam, part) if m else part
        if m is None or not self.effects.by_period:
            return errors - self.effects.remove(errors)
        level = 1 - lam * m.matrix.sum(axis=1)  # what the filter makes of a constant
        filtered = self.effects.remove(errors - lam * m.lag(errors), over_time_only=True)
        common[m.rows.T] = filtered[m.rows] @ level / (level @ level)
        return errors - self.effects.remove(errors - common, over_time_only=True)

    def filtered(self, values: np.ndarray, lam: float) -> np.ndarray:
        """(I − λM) times a vector less its effects, and weighted."""
        if self.effects.weights is not None:
            return self.effects.remove(
                values - lam * self.error.lag(values) if self.error else values
            )
        left = values - self.effects_in(values, lam) if self.effects.absorbed else values
        return left - lam * self.error.lag(left) if self.error else left


@dataclass(eq=False)
class Estimate:
    """β, then ρ and λ where the model has them; their covariance; and the weighted innovations."""

    values: np.ndarray
    cov: np.ndarray
    residuals: np.ndarray
    sigma2: float
    loglik: float | None = None
    restricted: bool = False  # the likelihood is that of the data less their period means
    df_resid: int | None = None
    trace_information: np.ndarray | None = None  # on ρ and λ, from one period's errors alone
    tests: list[HypothesisTest] = field(default_factory=list)
    statistics: dict[str, float] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def prepare(
    design: Design,
    y: np.ndarray,
    data: RegionData,
    kind: str | None,
    lag: Aligned | None,
    error: Aligned | None,
    weights: np.ndarray | None = None,
) -> Problem:
    """Take out the effects of this `kind`, and refuse what cannot be estimated then."""
    own = design.x[:, : len(design.names) - len(design.lagged)]
    effects = effects_of(kind, data, np.column_stack([y, own]), weights)
    if weights is not None and error and effects.by_period and not error.multiplier.row_sum:
        raise InputError(
            "Beside correlated errors and time effects, weighted_by= needs spatial weights whose "
            "rows all have the same sum. Use coding W without islands, or fit without weighting.",
            [UNWEIGHTED],
        )
    require_enough_rows(design, data, further=1 + bool(lag) + bool(error) + effects.absorbed)
    x, left = effects.remove(design.x), effects.remove(y)
    if kind:
        _require_left_over(design, kind, [*design.x.T, y], [*x.T, left])
    require_identified(replace(design, x=effects.unweigh(x)), effects.unweigh(left))
    return Problem(design, data, y, x, effects, lag, error)


def require_panel(kind: str | None, data: RegionData) -> None:
    """Refuse effects for data with one period."""
    if kind and len(data.periods) < 2:
        raise one_period(
            f"{EFFECTS[kind]} need several periods",
            "no effects",
            Remedy("Fit without effects", "model", options={"effects": None}),
        )


def effects_of(
    kind: str | None, data: RegionData, columns: np.ndarray, weights: np.ndarray | None = None
) -> Absorber:
    """The effects of this kind. Common factors are the period means of the `columns`."""
    index = data.frame.index
    if not data.is_panel:
        return Absorber(np.arange(len(index)), np.zeros(len(index), dtype=int), weights=weights)
    regions, periods = (pd.factorize(codes)[0] for codes in index.codes)
    if kind != "cce":
        by_region, by_period = kind in ("region", "both"), kind in ("time", "both")
        return Absorber(regions, periods, by_region, by_period, weights=weights)
    return Absorber(regions, periods, factors=_common_factors(data, periods, columns))


def _common_factors(data: RegionData, periods: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """A constant and the period means of the outcome and the regressors (Pesaran 2006)."""
    from spatemp_lab.numerics.least_squares import basis

    size, length = len(data.regions), len(data.periods)
    require_balanced(data.frame.index, "Common correlated effects need")
    centred = np.column_stack([np.ones(len(periods)), columns - columns.mean(axis=0)])
    means = np.column_stack([np.bincount(periods, column) for column in centred.T]) / size
    factors = basis(means, np.linalg.norm(centred, axis=0) / np.sqrt(size))
    if length <= factors.shape[1] + 1:
        raise InputError(
            f"Common correlated effects take {count(means.shape[1], 'parameter')} from each "
            f"region, and there are only {count(length, 'period')}. Use at least "
            f"{means.shape[1] + 2} periods, fewer regressors, or region and time effects.",
            [Remedy("Use region and time effects", "model", options={"effects": "both"})],
        )
    return factors


def _require_left_over(
    design: Design, kind: str, before: list[np.ndarray], after: list[np.ndarray]
) -> None:
    gone = [
        j
        for j, (whole, left) in enumerate(zip(before, after, strict=True))
        if np.abs(left).max() <= 1e-9 * np.ptp(whole) + 1e-13 * np.abs(whole).max()
    ]
    if gone:
        why = {
            "region": "it does not change over time",
            "time": "it is the same in all regions",
        }.get(kind, "it varies only by region, by period, or in step with them")
        names = listing([*design.names, design.outcome][j] for j in gone)
        raise InputError(
            f"{EFFECTS[kind]} absorb {names}: {why}. Remove it from the formula, or choose other "
            "effects.",
            leaving_out(design, gone),
        )
