"""A survey of expectations on an invented map, drawn from published estimates."""

from __future__ import annotations

from functools import cache

import numpy as np
import pandas as pd

from spatemp_lab import weights
from spatemp_lab.data import About, RegionData
from spatemp_lab.models import Herding
from spatemp_lab.weights import Weights

SIMULATED_SURVEY = About(
    "Survey of expectations (simulated)",
    "The heads of 176 invented employment agencies say each month how unemployment will change. "
    "Their answers are drawn from a herding model with η = 0.459 and φ = 0.445, in which peers "
    "lie within 88.66 km and the context falls with distance. The map and all else are invented.",
    "Simulated from the estimates in Schanne (2015), Table 6.3",
    "As spatemp-lab",
    {
        "sentiment": "Simulated expectation; above 0, unemployment will rise",
        "answer": "The sentiment rounded to the survey's scale, from −2 to 2",
        "unemployment": "Stands for last month's yearly change in log unemployment",
        "vacancies": "Stands for last month's yearly change in log vacancies",
        "news": "Stands for the published national forecast, in millions; it has no effect",
        "realised": "Stands for the change that followed, from −2 to 2",
        "group": "Stands for the benchmarking class",
    },
    simulated=True,
)
# The last column of Table 6.3, without its correlated errors.
PUBLISHED = {
    "Intercept": 0.005,
    "unemployment": 0.311,
    "vacancies": -0.091,
    "W.unemployment": -1.794,
    "W.vacancies": -0.647,
    "phi": 0.445,
    "eta": 0.459,
    "sigma2": 0.449**2,
}
_DISTRICTS, _RADIUS = 176, 88.66


def simulated_survey(seed: int = 0) -> RegionData:
    """176 districts from 2008-11 to 2012-04. All seeds share the map and the regressors.

    The true weights are `survey_peers` and `survey_context`.
    """
    blank, w = _setting(), survey_peers()
    model = Herding("sentiment ~ unemployment + vacancies")
    data = model.simulate(blank, w, PUBLISHED, seed, context=survey_context())
    data = data.assign(answer=data["sentiment"].round().clip(-2, 2).astype(int))
    # What follows is a noisy echo of the signals around a district, of which peers know more.
    rng, now = np.random.default_rng([seed, 1]), data["sentiment"]
    signal = now - 0.445 * data.lag("sentiment").fillna(now) - 0.459 * w.lag(now)
    followed = 0.3 * signal + 0.7 * w.lag(signal) + 0.85 * rng.standard_normal(len(now))
    data = data.assign(realised=followed.round().clip(-2, 2).astype(int))
    columns = list(SIMULATED_SURVEY.columns)
    return blank.derive(data.frame[columns], f"Drawn with seed {seed}.", **vars(SIMULATED_SURVEY))


def survey_peers(coding: str | float = "W") -> Weights:
    """The simulated survey's W: the average of the districts within 88.66 km."""
    return weights.distance_band(_setting(), _RADIUS, coding)


def survey_context(coding: str | float = "raw") -> Weights:
    """The simulated survey's M: one over the distance in km, not standardised."""
    return weights.distance_decay(_setting(), "power", coding=coding)


@cache
def _setting() -> RegionData:
    """The map, the regressors and the first answers: a slump, a recovery and a slowdown."""
    import geopandas as gpd
    import shapely

    rng, months = np.random.default_rng(2015), pd.period_range("2008-11", "2012-04", freq="M")
    outline = shapely.box(0, 0, 520e3, 690e3)  # Germany's area, in metres
    centres = rng.random((_DISTRICTS, 2)) * outline.bounds[2:]
    for _ in range(2):  # moving each centre to the middle of its cell evens out the sizes
        cells = shapely.voronoi_polygons(shapely.multipoints(centres), extend_to=outline)
        cells = shapely.get_parts(cells) & outline
        centres = shapely.get_coordinates(shapely.centroid(cells))
    ids = [f"{i:03d}" for i in range(1, _DISTRICTS + 1)]
    shapes = gpd.GeoSeries(cells[np.argsort(-centres[:, 1])], ids, crs="EPSG:3035")

    def cycle(values: list[float]) -> np.ndarray:
        return np.interp(np.arange(len(months)), [0, 4, 10, 15, 21, 29, 35, 41], values)

    def local(spread: float) -> np.ndarray:
        values = rng.standard_normal((_DISTRICTS, len(months)))
        for t in range(1, len(months)):
            values[:, t] = 0.85 * values[:, t - 1] + np.sqrt(1 - 0.85**2) * values[:, t]
        return spread * values

    columns = {
        "unemployment": cycle([-0.13, -0.03, 0.09, 0.04, -0.07, -0.08, -0.08, -0.06]) + local(0.06),
        "vacancies": cycle([-0.1, -0.2, -0.27, -0.05, 0.3, 0.31, 0.2, 0.1]) + local(0.15),
        "news": np.tile(cycle([3.3, 3.7, 4.2, 3.6, 3.1, 2.9, 2.8, 2.8]), (_DISTRICTS, 1)),
        "sentiment": 1 + local(0.5),
        "group": np.repeat(
            [f"class {k:02d}" for k in rng.integers(1, 13, _DISTRICTS)], len(months)
        ),
    }
    index = pd.MultiIndex.from_product([ids, months], names=["id", "month"])
    table = pd.DataFrame({name: values.ravel() for name, values in columns.items()}, index)
    return RegionData(table, "id", "month", shapes.translate(2.6e6, 2.9e6))
