"""Drawing outcomes of a filter's family."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from spatemp_lab.data import RegionData
from spatemp_lab.errors import InputError
from spatemp_lab.models.eigen_filter import inputs
from spatemp_lab.models.eigen_filter.inputs import Options
from spatemp_lab.models.shared import filtering, simulation
from spatemp_lab.models.shared.design import regressors
from spatemp_lab.results.wild import DrawSeed
from spatemp_lab.weights import Weights

if TYPE_CHECKING:
    from spatemp_lab.numerics.glm import Response


def draw(
    model: Options, data: RegionData, w: Weights, params: Mapping[str, float], seed: int | None
) -> RegionData:
    """The data with a new outcome."""
    from spatemp_lab.numerics.glm import Response

    design = regressors(model.formula, data, new_outcome=True)
    columns = inputs.Columns.of(design, filtering.candidates(model, data, w), model.varying)
    spread = "sigma2" if model.family == "gaussian" else "dispersion"
    named = [name for name in columns.names[columns.fixed :] if name in params]
    terms = [*columns.design.names, *named]
    given = simulation.checked_params(params, terms, {spread: 1.0, inputs.RANDOM_SD: 0.0})
    index, rng = data.frame.index, np.random.default_rng(seed)
    x = columns.values(design.x, index.get_level_values(0), columns.positions(terms))
    lasting = rng.normal(size=len(data.regions))[
        pd.factorize(index.get_level_values(0), sort=True)[0]
    ]
    eta = x @ [given[name] for name in terms] + given[inputs.RANDOM_SD] * lasting
    size, order = inputs.sizes(data, model.trials or model.exposure), index.argsort()
    y = np.empty(len(eta))  # drawn in the order of the ids, whatever that of the rows
    y[order] = _draw(Response(model.family, y, size[order]), eta[order], given[spread], rng)
    if model.family == "gaussian" and isinstance(seed, DrawSeed):
        y = eta + np.sqrt(given[spread]) * simulation.shocks(data, seed)[:, 0]
    return simulation.with_simulated(data, design.as_column(y), model, given)


def _draw(
    response: Response, eta: np.ndarray, scale: float, rng: np.random.Generator
) -> np.ndarray:
    """Outcomes whose variance is `scale` times their family's. Below one they are no counts."""
    rate, size = response.rate(eta), response.size
    if response.family == "gaussian":
        return rng.normal(rate, np.sqrt(scale))
    if not scale > 0:
        raise InputError("The dispersion is a ratio of variances, so it must be above zero.")
    extra = max(scale - 1, 1e-9)
    if response.family == "poisson":
        if scale < 1:
            return rng.gamma(size * rate / scale, scale)
        return rng.poisson(rng.gamma(size * rate / extra, extra))
    counts = scale >= 1 and (size % 1 == 0).all()
    precision = np.maximum((size - 1) / extra - 1 if counts else size / scale - 1, 1e-3)
    shares = rng.beta(rate * precision, (1 - rate) * precision)
    return rng.binomial(size.astype(int), shares) if counts else size * shares
