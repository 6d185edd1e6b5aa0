"""Data drawn from published estimates. They are always labelled as simulated."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from spatemp_lab import weights
from spatemp_lab.data import About, RegionData
from spatemp_lab.datasets.bundled import COLUMBUS, columbus, columbus_contiguity_1988
from spatemp_lab.models import ContinuousTime, SpatialLag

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


SIMULATED_LABOUR_MARKETS = About(
    "Labour markets (simulated)",
    "Invented districts from 2000 to 2003, drawn from a continuous-time model of Germany "
    "whose true ρ is about 0.38. The map and the two inputs are random.",
    "Simulated from the estimates in Oud, Folmer, Patuelli and Nijkamp (2011), Table 1",
    "As spatemp-lab",
    {
        "unemployment": "Simulated yearly change in the unemployed, in thousands",
        "population": "Simulated yearly change in the population, in thousands",
        "wage": "Stands for the change in wages; standard normal",
        "manufacturing": "Stands for the change in the manufacturing workforce; standard normal",
    },
    simulated=True,
)
SIMULATED_NOISY_LABOUR_MARKETS = replace(
    SIMULATED_LABOUR_MARKETS,
    title="Labour markets with noise (simulated)",
    description=f"{SIMULATED_LABOUR_MARKETS.description} Both changes are measured with error.",
)
# Table 1's Models I and II. The paper prints G, and the diffusion is GG'.
_TABLE1 = {
    "rho": (0.375, 0.378),
    "drift[unemployment]": (-1.664, -0.594),
    "drift[population on unemployment]": (-0.009, 0.013),
    "drift[unemployment on population]": (-0.252, -0.498),
    "drift[population]": (-1.363, -1.168),
    "effect[wage on unemployment]": (0.016, 0.005),
    "effect[manufacturing on unemployment]": (0.047, 0.021),
    "effect[wage on population]": (0.001, 0.017),
    "effect[manufacturing on population]": (0.033, 0.014),
    "intercept[unemployment]": (0.633, 0.463),
    "intercept[population]": (-0.136, -0.101),
    "diffusion[unemployment]": (1.316**2, 0.156**2),
    "diffusion[unemployment with population]": (1.316 * -0.010, 0.156 * -0.059),
    "diffusion[population]": (0.010**2 + 1.196**2, 0.059**2 + 1.000**2),
    "initial_effect[wage on unemployment]": (0.030, 0.010),
    "initial_effect[manufacturing on unemployment]": (-0.057, -0.049),
    "initial_effect[wage on population]": (0.021, -0.018),
    "initial_effect[manufacturing on population]": (0.029, 0.027),
    "initial_mean[unemployment]": (-0.656, -0.647),
    "initial_mean[population]": (-0.146, -0.148),
    "initial_variance[unemployment]": (0.419, 0.052),
    "initial_covariance[unemployment with population]": (-0.014, 0.015),
    "initial_variance[population]": (1.270, 1.202),
    "random_variance[population]": (0.679, 0.439),
    "random_initial[population with unemployment]": (-0.085, -0.091),
    "random_initial[population with population]": (0.940, 0.792),
    "error_variance[unemployment]": (None, 0.422),
    "error_variance[population]": (None, 0.081),
}


def labour_market_model(measurement_error: bool = False) -> tuple[ContinuousTime, pd.Series]:
    """Oud and co-authors' Model I, or with measurement error their Model II, and its estimates."""
    model = ContinuousTime(
        ["unemployment", "population"],
        inputs=["wage", "manufacturing"],
        random_intercepts=["population"],
        measurement_error="exact" if measurement_error else None,
    )
    column = {name: pair[bool(measurement_error)] for name, pair in _TABLE1.items()}
    return model, pd.Series(column, dtype=float, name="published").dropna()


def simulated_labour_markets(seed: int = 0, measurement_error: bool = False) -> RegionData:
    """A panel drawn from `labour_market_model`, on the queen contiguity of an invented map.

    The map and the inputs are the same for every seed.
    """
    import geopandas as gpd
    import shapely

    rng, districts, years = np.random.default_rng(2011), 439, range(2000, 2004)
    outline = shapely.box(0, 0, 3, 4)
    points = shapely.multipoints(rng.random((districts, 2)) * (3, 4))
    cells = shapely.get_parts(shapely.voronoi_polygons(points, extend_to=outline)) & outline
    ids = [f"{i:03d}" for i in range(1, districts + 1)]
    shapes = gpd.GeoSeries(sorted(cells, key=lambda cell: -cell.centroid.y), ids)
    index = pd.MultiIndex.from_product([ids, years], names=["id", "year"])
    inputs = pd.DataFrame(rng.normal(size=(len(index), 2)), index, ["wage", "manufacturing"])
    blank = RegionData(inputs, "id", "year", shapes)
    model, published = labour_market_model(measurement_error)
    data = model.simulate(blank, weights.queen(blank), published, seed=seed)
    about, name = SIMULATED_LABOUR_MARKETS, "II, with" if measurement_error else "I, without"
    note = f"Drawn from the paper's Model {name} measurement error, with seed {seed}."
    return blank.derive(data.frame[list(about.columns)], note, **vars(about))


def simulated_noisy_labour_markets(seed: int = 0) -> RegionData:
    """`simulated_labour_markets` from Model II, whose states are measured with error."""
    data = simulated_labour_markets(seed, measurement_error=True)
    return data.derive(data.frame, **vars(SIMULATED_NOISY_LABOUR_MARKETS))
