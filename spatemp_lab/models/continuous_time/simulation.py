"""Drawing a panel from the model."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from spatemp_lab.errors import InputError
from spatemp_lab.models.continuous_time.discrete import DiscreteModel
from spatemp_lab.models.continuous_time.inputs import Panel
from spatemp_lab.models.continuous_time.layout import Layout
from spatemp_lab.models.shared.simulation import require_variances
from spatemp_lab.numerics import kalman


def draw(layout: Layout, panel: Panel, values: np.ndarray, shocks: np.ndarray) -> np.ndarray:
    """The observed columns, from shocks of waves × (states + columns) × regions.

    The states are drawn one after another, each given the earlier ones. That needs a proper
    covariance of the states alone, which published estimates have where their Φ is improper.
    """
    system, n = layout.system(values), len(layout.states)
    variances = {name: values[layout.names.index(name)] for name in layout.named("error")}
    require_variances(variances, "simulate")
    model = DiscreteModel(layout, system, panel.times)
    space = model.state_space(np.zeros((1, n, 1)), loading=np.eye(n)[None])
    try:
        moments = kalman.run_filter(space, list(shocks[:, None, :n]), are_shocks=True)
    except kalman.NotPositiveError:
        raise InputError(
            "These parameters give the states a covariance that is not positive definite. Raise "
            "the diffusion and the initial variances, or reduce the covariances."
        ) from None
    states = np.array(
        [(m.mean + sum(u.gain * u.innovation[:, None] for u in m.updates))[0, :n] for m in moments]
    )
    errors = np.sqrt(system.error[0]) * shocks[:, n:]
    drawn = system.loading[0] @ states + errors * (layout.error == "filtered")
    whole = replace(panel, is_demeaned=False)
    for j, state in enumerate(layout.state_of):
        drawn[:, j] = whole.spread(system.rho[0, state, 0], drawn[:, j])
    drawn += errors * (layout.error != "filtered")
    return drawn + np.array(model.expected(panel.z))[:, 0] + panel.level
