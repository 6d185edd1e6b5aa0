"""Drawing the indicators from the model."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from spatemp_lab.data import RegionData
from spatemp_lab.errors import InputError
from spatemp_lab.models.engines.latent.inputs import slope_names
from spatemp_lab.models.latent_spatial import path_model
from spatemp_lab.models.latent_spatial.inputs import Options, checked_design
from spatemp_lab.models.shared import simulation
from spatemp_lab.models.shared.bounds import require_within_bounds
from spatemp_lab.models.shared.design import Design
from spatemp_lab.weights import Weights
from spatemp_lab.weights.alignment import Aligned
from spatemp_lab.weights.core import require_weights


def draw(
    model: Options, data: RegionData, w: Weights, params: Mapping[str, float], seed: int | None
) -> RegionData:
    """The data with new indicators."""
    design, names = checked_design(model, data), list(model.indicators)
    latent, lags = design.outcome, path_model.lag_labels(design.outcome, names)[1:]
    defaults = {f"variance[{latent}]": 1.0}
    for kind, value in {"loading": 1.0, "intercept": 0.0, "variance": 1.0}.items():
        defaults |= {f"{kind}[{name}]": value for name in names}
    pairs = {f"covariance[{a} with {b}]": (a, b) for a, b in combinations(names + lags, 2)}
    optional = [f"effect[{x} on {y}]" for x in slope_names(design) for y in names]
    optional += [*pairs, *(f"variance[{lag}]" for lag in lags)]
    defaults |= {name: 0.0 for name in optional if hasattr(params, "items") and name in params}
    given = simulation.checked_params(params, [*design.names, "rho"], defaults)
    aligned = require_weights(w).aligned(data.regions)
    require_within_bounds("rho", given["rho"], w)

    sources = [latent, *names]
    covariance = pd.DataFrame(np.diag([given[f"variance[{s}]"] for s in sources]), sources, sources)
    for name, (a, b) in pairs.items():
        if b in names:
            covariance.loc[a, b] = covariance.loc[b, a] = given.get(name, 0.0)
    noise = simulation.shocks(data, seed, len(sources)) @ _root(covariance)
    drawn = reduced_form(design, names, aligned, given, noise[:, 0]) + noise[:, 1:]
    return simulation.with_simulated(data, dict(zip(names, drawn.T, strict=True)), model, given)


def _root(covariance: pd.DataFrame) -> np.ndarray:
    """R with R'R equal to the covariance, which may be singular."""
    variances = {f"variance[{name}]": covariance.loc[name, name] for name in covariance}
    simulation.require_variances(variances, "simulate")
    spread = np.sqrt(np.diag(covariance))
    scale = np.where(spread > 0, spread, 1)
    values, vectors = np.linalg.eigh(covariance.to_numpy() / np.outer(scale, scale))
    if values[0] < -1e-10:
        raise InputError("The errors' covariances imply a correlation beyond one. Reduce them.")
    return (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T * spread


def reduced_form(
    design: Design,
    indicators: Sequence[str],
    w: Aligned,
    params: Mapping[str, float],
    disturbances: np.ndarray | float = 0,
) -> np.ndarray:
    """The indicators without their errors, as regions × indicators."""
    eta = w.spread(params["rho"], design.x @ [params[n] for n in design.names] + disturbances)
    return np.column_stack(
        [
            params[f"intercept[{name}]"]
            + params[f"loading[{name}]"] * eta
            + design.x @ [params.get(f"effect[{x} on {name}]", 0.0) for x in design.names]
            for name in indicators
        ]
    )
