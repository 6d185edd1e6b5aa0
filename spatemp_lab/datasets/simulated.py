"""Data drawn from published estimates. They are always labelled as simulated."""

from __future__ import annotations

from dataclasses import replace

from spatemp_lab.data import RegionData
from spatemp_lab.datasets.bundled import COLUMBUS, columbus, columbus_contiguity_1988
from spatemp_lab.models import SpatialLag

SIMULATED_COLUMBUS = replace(
    COLUMBUS,
    title="Columbus crime (simulated)",
    description="The real map, incomes and housing values, with crime drawn from a spatial lag "
    "model whose true ρ is 0.431. See how close an estimate comes.",
    publisher="Simulated from the estimates in Folmer and Oud (2006), Table 1; "
    f"regressors from {COLUMBUS.publisher}",
    columns={**COLUMBUS.columns, "CRIME": "Simulated crime rate"},
    simulated=True,
)


def simulated_columbus(seed: int = 0) -> RegionData:
    """Columbus with CRIME drawn from Anselin's lag model, on his 1988 contiguity."""
    published = {
        "Intercept": 45.079,
        "INC": -1.032,
        "HOVAL": -0.266,
        "rho": 0.431,
        "sigma2": 95.495,
    }
    model = SpatialLag("CRIME ~ INC + HOVAL")
    data = model.simulate(columbus(), columbus_contiguity_1988(), published, seed=seed)
    return data.derive(data.frame, **vars(SIMULATED_COLUMBUS))
