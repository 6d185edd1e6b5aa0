"""Selecting the patterns of one map, and those that all periods of a panel share.

Both give the fields of a fit.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from spatemp_lab import progress
from spatemp_lab.data import RegionData, checks
from spatemp_lab.data.periods import plain_period
from spatemp_lab.diagnostics import HypothesisTest
from spatemp_lab.diagnostics.residuals import is_clustered, residual_moran
from spatemp_lab.errors import InputError, Remedy
from spatemp_lab.models.eigen_filter.inputs import RANDOM_SD, Columns, Options, Scaling
from spatemp_lab.models.shared.design import require_identified
from spatemp_lab.models.shared.filtering import AFTER_SELECTION
from spatemp_lab.numerics.absorb import Absorber
from spatemp_lab.numerics.autoregression import normal_loglik
from spatemp_lab.numerics.glm import Response, regress
from spatemp_lab.numerics.mixed import random_intercept
from spatemp_lab.numerics.stepwise import Rule, Stepwise
from spatemp_lab.results.fit import LikelihoodBasis
from spatemp_lab.results.statistics import information_criteria, squared_correlation
from spatemp_lab.text import count
from spatemp_lab.weights import Weights


def select(
    model: Options, columns: Columns, response: Response, data: RegionData, w: Weights
) -> dict[str, Any]:
    """The fields of a `MapFilterFit`: select the patterns, and fit."""
    design, index, size = columns.design, data.frame.index, len(response.y)
    scaling, aligned = Scaling.of(columns.values(design.x, data.regions)), w.aligned(index)
    search = Stepwise(response, scaling.values, columns.fixed, size)
    if not search.first.finite:
        raise InputError(
            f"The regressors set apart regions whose {design.outcome} is always 0, or always at "
            "its maximum (separation), so a coefficient is infinite. Leave out or merge such a "
            "category."
        )
    no_effects = Absorber(np.arange(size), np.zeros(size, dtype=int))

    def decomposed() -> tuple[np.ndarray, np.ndarray]:
        spread = np.sqrt(response.moments(search.fit.eta)[1])
        return np.linalg.qr(search.x[:, search.columns] * spread[:, np.newaxis])

    def test(basis: np.ndarray) -> HypothesisTest:
        return residual_moran(search.fit.pearson, basis, aligned, no_effects)

    kind = "" if response.family == "gaussian" else ", in the Pearson residuals"
    before = replace(
        test(decomposed()[0]),
        name="Moran's I before",
        null=f"no clustering without the filter{kind}",
    )
    if model.selection == "moran":
        links = aligned.stacked
        search.whiten((links + links.T) / 2, model.significance)
    else:
        search.select(Rule(model.selection, model.significance))
    basis, root = decomposed()
    after = replace(
        test(basis), name="Moran's I after", null=f"no clustering beside the filter{kind}"
    )

    fit, order = search.fit, np.argsort(search.columns)
    dispersion = response.dispersion(fit.pearson, search.df)
    back, used = scaling.back(search.columns)[order], sorted(search.columns)
    through, names = back @ np.linalg.inv(root), np.take(columns.names, used)
    mean = response.moments(fit.eta)[0]
    left = (response.y - mean) / response.size
    left_out = left / np.maximum(1 - (basis**2).sum(axis=1), 1e-12)
    gaussian, loglik = response.family == "gaussian", None
    statistics = {
        **(
            {"sigma2": dispersion}
            if gaussian
            else {"dispersion": dispersion, "scale": dispersion**0.5}
        ),
        **pseudo_r2(response, mean, len(used)),
    }
    statistics["cross_validation"] = float(np.linalg.norm(left_out) / np.linalg.norm(left))
    if gaussian:
        loglik = float(normal_loglik(fit.deviance, size))
        statistics |= information_criteria(loglik, len(used) + 1, size)
    chosen = (
        f"{len(used) - columns.fixed} of {count(len(columns.names) - columns.fixed, 'candidate')}"
    )
    warnings = []
    if search.separated:
        warnings.append(
            "Selection stopped early: one more pattern would set apart the regions at zero or at "
            "their maximum (separation), or fit exactly. Use fewer candidates, or larger regions."
        )
    remains = []
    if is_clustered(after):
        remains.append(
            "The residuals are still more clustered than chance would leave them. A lower "
            "threshold makes finer patterns candidates."
        )
    return {
        "model": model,
        "data": data.copy(),
        "weights": w,
        "loglik_basis": LikelihoodBasis(response.family),
        "columns": columns,
        "used": tuple(used),
        "response": response,
        "search": search,
        "params": pd.Series(back @ fit.coef, names, name="estimate"),
        "cov": pd.DataFrame(dispersion * through @ through.T, names, names),
        "residuals": pd.Series(response.y - mean, index, name=design.outcome),
        "fitted": pd.Series(mean, index, name=design.outcome),
        "loglik": loglik,
        "loglik_kind": "ML" if gaussian else None,
        "df_resid": search.df,
        "statistics": statistics,
        "tests": {before.name: before, after.name: after},
        "notes": (
            f"Selected: {chosen}. {AFTER_SELECTION}",
            *remains,
            *design.notes,
            *columns.patterns.notes,
        ),
        "warnings": tuple(warnings),
    }


def select_by_period(
    model: Options, columns: Columns, response: Response, data: RegionData, w: Weights
) -> dict[str, Any]:
    """The fields of a `PanelFilterFit`: filter each period, then fit what all of them share."""
    design, index = columns.design, data.frame.index
    w.aligned(index)  # names any region that a period lacks
    by_period, chosen = {}, []
    for i, period in enumerate(data.periods):
        progress.report(f"Filtering {period}", 0.3 + 0.5 * i / len(data.periods))
        rows = np.flatnonzero(index.get_level_values(1) == period)
        try:
            fit = by_period[period] = _one_period(
                model, columns, response, data.at(period), w, rows
            )
        except InputError as error:
            others = {"periods": [plain_period(p) for p in data.periods if p != period]}
            without = Remedy(f"Leave out {period}", "data", "select", options=others)
            raise InputError(
                f"In {period}: {error} Or leave that period out.", [*error.remedies, without]
            ) from error
        chosen.append(set(fit["params"].index[fit["columns"].fixed :]))
    used = [*range(columns.fixed), *sorted(columns.positions(list(set.intersection(*chosen))))]
    scaling = Scaling.of(columns.values(design.x, index.get_level_values(0), used))
    shared = count(len(used) - columns.fixed, "pattern")
    fields = (_mixed if response.is_count else _pooled)(response, scaling, w, data)
    names = [*np.take(columns.names, used), RANDOM_SD][: len(fields["params"])]
    mean = fields.pop("mean")
    fields["statistics"] |= pseudo_r2(response, mean, len(used))
    fields["notes"] = (
        f"The model below has the {shared} that every period's filter selected. {AFTER_SELECTION}",
        *fields["notes"],
        *design.notes,
        *columns.patterns.notes,
    )
    fields["warnings"] += tuple(
        f"In {period}: {warning}"
        for period, fit in by_period.items()
        for warning in fit["warnings"]
        if fit["search"].separated
    )
    return {
        "model": model,
        "data": data.copy(),
        "weights": w,
        "loglik_basis": LikelihoodBasis(response.family),
        "columns": columns,
        "used": tuple(used),
        "response": response,
        "by_period": by_period,
        "params": pd.Series(fields.pop("params"), names, name="estimate"),
        "cov": pd.DataFrame(fields.pop("cov"), names, names),
        "residuals": pd.Series(response.y - mean, index, name=design.outcome),
        "fitted": pd.Series(mean, index, name=design.outcome),
        **fields,
    }


def _one_period(
    model: Options,
    columns: Columns,
    response: Response,
    data: RegionData,
    w: Weights,
    rows: np.ndarray,
) -> dict[str, Any]:
    """The filter of some rows, without the regressors that are the same in all of them."""
    whole = columns.design
    x, y = (
        whole.x[rows],
        checks.as_numbers(pd.Series(response.y[rows], data.regions, name=whole.outcome)),
    )
    kept = [
        0,
        *(j for j in whole.slopes if j in columns.varying or not checks.is_constant(x[:, j])),
    ]
    design = replace(whole, table=whole.table.iloc[rows].set_axis(data.frame.index), x=x).keeping(
        kept
    )
    require_identified(design, y)
    own = replace(columns, design=design, varying=tuple(kept.index(j) for j in columns.varying))
    return select(model, own, Response(response.family, y, response.size[rows]), data, w)


def _pooled(response: Response, scaling: Scaling, w: Weights, data: RegionData) -> dict[str, Any]:
    rows, x, back = w.aligned(data.frame.index).rows, scaling.values, scaling.back()
    fit, regions = regress(response, x), rows.shape[1]
    mean, variance, _ = response.moments(fit.eta)
    through = np.linalg.solve(x.T * variance @ x, back.T)
    scores = (x * (response.y - mean)[:, np.newaxis])[rows].sum(axis=0) @ through
    # The patterns do not change over time, so each takes one region's worth of freedom.
    free, spread = (
        max(regions - x.shape[1], 1),
        response.dispersion(fit.pearson, len(x) - x.shape[1]),
    )
    return {
        "params": back @ fit.coef,
        "cov": scores.T @ scores * regions / free,
        "mean": mean,
        "df_resid": free,
        "intercepts": None,
        "statistics": {"sigma2" if response.family == "gaussian" else "dispersion": spread},
        "notes": (
            "The outcome is no count of events, so the periods are pooled, with standard errors "
            "clustered by region.",
        ),
        "warnings": (),
    }


def _mixed(response: Response, scaling: Scaling, w: Weights, data: RegionData) -> dict[str, Any]:
    from scipy.linalg import block_diag

    index, x = data.frame.index, scaling.values
    rows = w.aligned(index).rows
    fit = random_intercept(
        Response(response.family, response.y[rows], response.size[rows]), x[rows]
    )
    back, eta = block_diag(scaling.back(), 1), x @ fit.values[:-1]
    cov = back @ np.nan_to_num(fit.cov) @ back.T
    eta[rows] += fit.intercepts
    mean, variance, _ = response.moments(eta)
    scale = response.dispersion((response.y - mean) / np.sqrt(variance), len(x) - rows.shape[1])
    notes = [f"Each region has a normal random intercept, with the standard deviation {RANDOM_SD}."]
    warnings = (
        ["The search for the random intercepts did not converge."] if not fit.converged else []
    )
    if fit.vanished:
        warnings.append(f"{RANDOM_SD} ended on zero: nothing lasts beyond the filter.")
    regions = index.get_level_values(0)[rows[0]]
    return {
        "params": back @ fit.values,
        "cov": cov,
        "mean": mean,
        "loglik": fit.loglik,
        "loglik_kind": "ML",
        "intercepts": pd.Series(fit.intercepts, regions, name="intercept")[data.regions],
        "statistics": {"dispersion": scale},
        "notes": tuple(notes),
        "warnings": tuple(warnings),
    }


def pseudo_r2(response: Response, mean: np.ndarray, parameters: int) -> dict[str, float]:
    """The squared correlation of observed and fitted rates, plain and adjusted."""
    observed, fitted, size = response.y / response.size, mean / response.size, len(mean)
    r2 = squared_correlation(observed, fitted)
    return {"pseudo_r2": r2, "adjusted_pseudo_r2": 1 - (1 - r2) * (size - 1) / (size - parameters)}
