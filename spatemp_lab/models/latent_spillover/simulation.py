"""Drawing the outcomes from the model."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping

import numpy as np
from scipy import sparse

from spatemp_lab.data import RegionData
from spatemp_lab.errors import InputError
from spatemp_lab.models.engines.latent.inputs import cross_section_design
from spatemp_lab.models.latent_spillover.inputs import LATENT, Options, labelled, ranked_by
from spatemp_lab.models.shared import simulation
from spatemp_lab.numerics.multiplier import Multiplier
from spatemp_lab.weights import Weights


def draw(
    model: Options, data: RegionData, w: Weights, params: Mapping[str, float], seed: int | None
) -> RegionData:
    """The data with new outcomes."""
    design = cross_section_design(model.formula, data, new_outcome=True)
    first, size = ranked_by(model, data, w)[0][:, 0], len(design.x)
    design = labelled(model, design)
    variance = f"variance[{design.outcome}]"
    if hasattr(params, "items"):
        idle = rf"feedback|\w+\[(.* on |.* with )?({LATENT}|neighbour \d+)\]"
        params = {n: v for n, v in params.items() if n in design.names or not re.fullmatch(idle, n)}
    given = simulation.checked_params(params, [*design.names, "spillover"], {variance: 1.0})
    if abs(given["spillover"]) >= 1 or given[variance] < 0:
        raise InputError(f"To simulate, keep spillover within ±1, and {variance} not negative.")
    selector = sparse.csr_array((np.ones(size), (np.arange(size), first)), (size, size))
    noise = math.sqrt(given[variance]) * simulation.shocks(data, seed)[:, 0]
    mean = design.x @ [given[name] for name in design.names]
    y = Multiplier(selector).solve(given["spillover"], mean + noise)
    return simulation.with_simulated(data, design.as_column(y), model, given)
