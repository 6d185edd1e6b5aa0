"""The latent lag model as a path model, with its criterion and the values to search from."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from spatemp_lab.models.engines.latent import inputs
from spatemp_lab.models.engines.latent.criterion import Criterion
from spatemp_lab.models.engines.latent.jacobian import Jacobian
from spatemp_lab.models.engines.latent.moments import FilteredMoments
from spatemp_lab.models.engines.latent.structure import CONSTANT, COVARIANCE, PATH, Structure
from spatemp_lab.models.latent_spatial.likelihood import Exact, Variables
from spatemp_lab.models.shared.design import Design
from spatemp_lab.text import free_name
from spatemp_lab.weights.alignment import Aligned


class Built(NamedTuple):
    """All that the search needs."""

    structure: Structure
    variables: Variables
    criterion: Criterion
    fallbacks: list[np.ndarray]


class _Guess(NamedTuple):
    """Standardised first values, from the indicators' first principal component."""

    score: np.ndarray
    loadings: np.ndarray
    rho: float
    gamma: np.ndarray
    psi: float


def lag_labels(latent: str, indicators: Sequence[str]) -> list[str]:
    """The labels of the latent variable's spatial lag, and of the indicators' lags."""
    labels = [latent, *indicators]
    for name in [latent, *indicators]:
        labels.append(free_name(f"W.{name}", labels))
    return labels[len(indicators) + 1 :]


def build(
    design: Design,
    names: Sequence[str],
    y: np.ndarray,
    w: Aligned,
    by_paper: bool,
    fixed: Mapping[str, float],
    free: Mapping[str, float],
) -> Built:
    """Set up the model whose indicators `y` have these `names`."""
    matrix = w.in_order
    x, labels, lags = (
        design.x[:, design.slopes],
        inputs.slope_names(design),
        lag_labels(design.outcome, names),
    )
    values = np.column_stack([x, y, matrix @ y] if by_paper else [x, y])
    inputs.require_distinct_information([*labels, *names, *lags[1:]], values)
    structure, jacobian = Structure(), Jacobian(w.multiplier)
    regressors, indicators = structure.columns(labels, x), structure.columns(names, y)
    z, scaled = structure.standardised(regressors, x), matrix * jacobian.unit
    guess = _guess(z, structure.standardised(indicators, y), scaled)

    marker = {f"loading[{names[0]}]": 1.0, f"intercept[{names[0]}]": 0.0}
    held = {name: value for name, value in marker.items() if name not in free} | dict(fixed)
    centre, scale = _unit(design.outcome, names, y, guess, held)
    sign = np.sign(scale)
    latent = structure.variable(design.outcome, centre, abs(scale))
    lag = structure.variable(lags[0], centre * matrix.sum() / len(y), abs(scale) / jacobian.unit)
    lagged = [
        structure.variable(label, structure.centres[own], structure.scales[own])
        for label, own in zip(lags[1:], indicators, strict=True)
        if by_paper
    ]

    structure.path("Intercept", (latent, CONSTANT))
    for label, regressor, start in zip(labels, regressors, guess.gamma, strict=True):
        structure.path(label, (latent, regressor), start=sign * start)
    structure.path("rho", (latent, lag), start=guess.rho)
    for kind, own, of_lag in (("loading", latent, lag), ("intercept", CONSTANT, CONSTANT)):
        for j, name in enumerate(f"{kind}[{name}]" for name in names):
            cells = [(indicators[j], own), *((each, of_lag) for each in lagged[j : j + 1])]
            start = sign * guess.loadings[j] * (kind == "loading")
            structure.path(name, *cells, start=start, fixed=marker.get(name))
    structure.variance(latent, guess.psi)
    for indicator, loading in zip(indicators, guess.loadings, strict=True):
        structure.variance(indicator, 1 - loading**2)
    for j, indicator in enumerate(lagged):
        structure.variance(indicator, (matrix @ y[:, j]).var() / y[:, j].var() / 2)
    structure.optional_covariances(indicators + lagged)

    variables = Variables(regressors, latent, lag, indicators)
    criterion: Criterion
    if by_paper:
        causes = np.column_stack([sign * (scaled @ guess.score), z])
        structure.exogenous([lag, *regressors], np.atleast_2d(np.cov(causes.T, bias=True)))
        observed = regressors + indicators + lagged
        criterion = FilteredMoments(
            structure, observed, values, jacobian, (latent, lag), len(names)
        )
    else:
        structure.optional_effects(regressors, indicators)
        criterion = Exact(structure, variables, x, y, w, jacobian)
    return Built(structure, variables, criterion, _fallbacks(structure, variables, lagged))


def _guess(x: np.ndarray, y: np.ndarray, w: sparse.csr_array) -> _Guess:
    score = y @ np.linalg.eigh(y.T @ y)[1][:, -1]
    score /= score.std()
    loadings = 0.85 * y.T @ score / len(y)  # a component overstates what a factor explains
    loadings = np.copysign(np.maximum(np.abs(loadings), 0.05), loadings)
    causes = np.column_stack([np.ones(len(y)), x])
    both = np.column_stack([score, w @ score])
    slopes = np.linalg.lstsq(causes, both)[0]
    own, lagged = (both - causes @ slopes).T
    rho = float(np.clip(0.7 * own @ lagged / max(lagged @ lagged, 1e-12), -0.7, 0.7))
    psi = max(float(np.var(own - rho * lagged)), 0.01)
    return _Guess(score, loadings, rho, slopes[1:] @ [1, -rho], psi)


def _unit(
    latent: str, names: Sequence[str], y: np.ndarray, guess: _Guess, held: Mapping[str, float]
) -> tuple[float, float]:
    """The latent variable's centre and signed scale, as the fixed parameters set them."""
    per_score = guess.loadings * y.std(axis=0)
    scales = [per_score[j] / v for j, n in enumerate(names) if (v := held.get(f"loading[{n}]"))]
    if variance := held.get(f"variance[{latent}]"):
        scales.append(np.copysign(np.sqrt(abs(variance) / guess.psi), per_score[0]))
    scale = float([*scales, per_score[0]][0])
    centres = [
        (y[:, j].mean() - held[f"intercept[{name}]"]) * scale / per_score[j]
        for j, name in enumerate(names)
        if f"intercept[{name}]" in held
    ]
    return float([*centres, 0.0][0]), scale


def _fallbacks(structure: Structure, variables: Variables, lagged: list[int]) -> list[np.ndarray]:
    """Starts that lie beyond what a search from the first is likely to reach."""
    regressors, latent, lag, indicators = variables
    # The others' loadings would have to pass through infinity to change sign against the first.
    turned = structure.start()
    turned[PATH, indicators[1:], latent] *= -1
    turned[PATH, lagged[1:], lag] *= -1
    turned[PATH, latent, regressors] *= -1
    smooth = structure.start()
    smooth[PATH, latent] *= 0.3
    smooth[PATH, latent, lag] = 0.85
    smooth[COVARIANCE, latent, latent] *= 0.2
    return [smooth, turned]
