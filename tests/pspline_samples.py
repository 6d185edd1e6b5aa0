"""Data with a known trend, and the paper's models."""

import numpy as np
import pandas as pd

import spatemp_lab as sl
from samples import grid_frame

COVARIATES = ["empgrowth", "ln_popdens", "partrate", "agri", "ind", "cons", "serv"]


def lattice(side=6, periods=8, seed=0):
    """Squares with their centres as `east` and `north`, a normal x and a uniform z."""
    cells, rng = grid_frame(side, side), np.random.default_rng(seed)
    cells = cells.assign(east=cells.centroid.x, north=cells.centroid.y)
    rows = pd.concat([cells.assign(year=2001 + t) for t in range(periods or 1)])
    rows = rows.assign(x=rng.normal(size=len(rows)), z=rng.uniform(size=len(rows)))
    return sl.RegionData(rows, time="year" if periods else None)


def true_trend(data):
    """A slope, a hill, a cycle, and a gap between north and south that opens; centred."""
    east, north = (data[name] / data[name].max() for name in ("east", "north"))
    trend = 2 * north + 3 * np.exp(-((east - 0.4) ** 2 + (north - 0.6) ** 2) / 0.1)
    if data.is_panel:
        time = (data.frame.index.get_level_values(1).to_numpy() - 2001) / len(data.periods)
        trend += np.sin(2 * np.pi * time) + 3 * (north - 0.5) * time**2
    return trend - trend.mean()


def true_curve(z, data):
    return np.sin(5 * z) - np.sin(5 * data["z"]).mean()


def drawn(model, data, w, rho=0.4, seed=1, sigma2=1.0):
    params = {"Intercept": 1, "x": 1, "sigma2": sigma2} | ({"rho": rho} if model.lag else {})
    offset = true_trend(data) + true_curve(data["z"], data)
    return model.simulate(data, w, params, seed, offset=offset)


def series(table):
    return pd.DataFrame(table, [f"r{i}" for i in range(len(table))]).stack().rename("y")


def walks(regions=20, periods=20, seed=0, root=1.0, common=0.0):
    rng = np.random.default_rng(seed)
    shocks = rng.normal(size=(regions, periods + 50))
    shocks += common * rng.uniform(0.5, 1.5, (regions, 1)) * rng.normal(size=periods + 50)
    for t in range(1, periods + 50):
        shocks[:, t] += root * shocks[:, t - 1]
    return series(shocks[:, 50:])


def papers_model(data, smooth, lag, **options):
    """Models 7 to 10, with each covariate's range padded by 0.01 in its own units."""
    terms = [
        f"s({x}, range=({data[x].min() - 0.01}, {data[x].max() + 0.01}))" if smooth else x
        for x in COVARIATES
    ]
    formula = "unrate ~ " + " + ".join(terms)
    return sl.PSplineSAR(formula, "space-time", lag, coordinates=["long", "lat"], **options)
