"""Drawing endogenous regressors anew, together with the errors to which they are related."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from spatemp_lab.data import RegionData
from spatemp_lab.data.formula import quote
from spatemp_lab.models.engines.linear.inputs import effects_of
from spatemp_lab.models.shared import simulation
from spatemp_lab.models.shared.design import Design
from spatemp_lab.numerics.least_squares import basis


@dataclass(frozen=True, eq=False)
class FirstStage:
    """A column, or its log, as its `predicted` part + `loading` × the error + a `rest`."""

    column: str
    in_logs: bool
    predicted: np.ndarray
    loading: float
    rest: np.ndarray


def first_stages(
    design: Design,
    data: RegionData,
    residuals: np.ndarray,
    kind: str | None,
    weights: np.ndarray | None,
) -> list[FirstStage]:
    """Those of the endogenous columns that enter through one term, as they are or in logs."""
    if design.instruments is None:
        return []
    effects = effects_of(kind, data, design.x, weights)
    exogenous, e = design.exogenous(), effects.remove(residuals)
    span, found = basis(effects.remove(exogenous), np.linalg.norm(exogenous, axis=0)), []
    for column, values in design.table.items():
        name = quote(str(column))
        forms = {name: False, f"log({name})": True, f"np.log({name})": True}
        terms = [term for term in design.instruments.endogenous if term in forms]
        is_continuous = values.dtype.kind in "iuf" and values.nunique() > 2
        if terms and is_continuous and column not in design.entangled:
            z = values.to_numpy(float)
            z = np.log(z) if forms[terms[0]] else z
            left = effects.remove(z)
            left = left - span @ (span.T @ left)
            loading = float(left @ e / (e @ e))
            predicted, rest = z - effects.unweigh(left), effects.unweigh(left - loading * e)
            found.append(FirstStage(str(column), forms[terms[0]], predicted, loading, rest))
    return found


def with_new_regressors(
    stages: list[FirstStage], data: RegionData, errors: np.ndarray, seed: int
) -> RegionData:
    """The data with regressors that go with these new errors.

    The rest keeps its size, and gets a random sign in each region (Davidson and MacKinnon 2010).
    """
    regions = pd.factorize(data.frame.index.get_level_values(0))[0]
    own_seed = int(np.random.SeedSequence([int(seed), 2]).generate_state(1)[0])
    signs = np.sign(np.bincount(regions, simulation.shocks(data, own_seed)[:, 0]))[regions]
    columns = {}
    for stage in stages:
        z = stage.predicted + stage.loading * errors + signs * stage.rest
        columns[stage.column] = np.exp(z) if stage.in_logs else z
    return data.assign(**columns)
