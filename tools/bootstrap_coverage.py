"""How often 95% intervals cover before and after the bootstrap, where the truth is known.

Run: PYTHONPATH=tests python tools/bootstrap_coverage.py [--runs N] [--draws N] [DESIGN ...]

By default it uses the warp-speed method (Giacomini, Politis and White 2013): every simulated data
set gets one bootstrap draw, and all share these draws. With --draws each gets a whole bootstrap.
"""

import argparse
import time
from functools import partial

import geopandas as gpd
import numpy as np
import pandas as pd

import spatemp_lab as sl
from pspline_samples import drawn, lattice, true_curve, true_trend
from samples import dense, grid, grid_frame
from spatemp_lab.models.herding.inputs import Sample
from spatemp_lab.models.herding.resampling import estimated
from spatemp_lab.parallel import seeds
from spatemp_lab.results.bootstrap import resampler_of, with_draws


def holds(band, truth):
    """The share of the points at which a table's or a curve's intervals hold the truth."""
    return float(np.mean((band.lower <= truth) & (truth <= band.upper)))


def each_holds(table, truth):
    return {name: holds(table.loc[name], value) for name, value in truth.items()}


def true_impacts(w, regions, rho, slope):
    effects = slope * np.linalg.inv(np.eye(len(regions)) - rho * dense(w, regions))
    direct, total = np.diag(effects).mean(), effects.sum(axis=1).mean()
    return {"direct": direct, "indirect": total - direct, "total": total}


def lag_with_unequal_variances(side=10):
    """The errors' standard deviation follows a regressor."""
    data, truth = grid(side, side), {"Intercept": 1.0, "x": 1.0, "z": -0.5, "rho": 0.5}
    w, model = sl.weights.rook(data), sl.SpatialLag("y ~ x + z")
    impacts = true_impacts(w, data.regions, 0.5, 1.0)

    def fit(seed):
        errors = data["x"].abs() * np.random.default_rng(seed).normal(size=side**2)
        return model.fit(model.simulate(data, w, truth | {"sigma2": 0}, offset=errors), w)

    def hits(fit):
        table = fit.impact_intervals(draws=1000).loc["x"]
        return each_holds(fit.tidy(), truth) | each_holds(table, impacts)

    return fit, hits


def smooth_trend(side=20, periods=None, lasting=0.0):
    """A known trend and curve. A share of the errors' variance may be `lasting` in each region."""
    data, rho, trend = lattice(side, periods), 0.4, "space-time" if periods else "space"
    w = sl.weights.rook(data)
    model = sl.PSplineSAR("y ~ x + s(z)", trend, coordinates=["east", "north"])
    spread = np.linalg.inv(np.eye(side**2) - rho * dense(w, data.regions))
    own = (1 + data["x"].mean() + true_trend(data)).to_numpy().reshape(side**2, -1)
    factors = true_impacts(w, data.regions, rho, 1.0)

    def fit(seed):
        sample = drawn(model, data, w, rho, seed)
        levels = spread @ np.random.default_rng([seed, 1]).normal(0, lasting, side**2)
        return model.fit(sample.assign(y=sample["y"] + np.repeat(levels, periods or 1)), w)

    def hits(fit):
        found = each_holds(fit.tidy(), {"rho": rho, "x": 1.0})
        found["total"] = holds(fit.impact_intervals(draws=1000).loc["x", "total"], factors["total"])
        found["trend"] = holds(fit.trend(), (spread @ own).ravel())
        for kind in ("direct", "indirect"):
            curve = fit.effect_function("z", kind)
            found[f"{kind} of z"] = holds(curve, factors[kind] * true_curve(curve.x, data))
        return found

    return fit, hits


def latent_spillover(strength, on_columbus):
    if on_columbus:
        data, w = sl.datasets.columbus(), sl.datasets.columbus_contiguity_1988()
        model = sl.LatentSpillover("CRIME ~ INC + HOVAL")
        truth = model.fit(data, w).params[["Intercept", "INC", "HOVAL", "variance[CRIME]"]]
    else:
        points = gpd.points_from_xy(*np.random.default_rng(1).uniform(size=(2, 196)))
        data = sl.RegionData(grid_frame(14, 14).set_geometry(points))
        w, model = (
            sl.weights.distance_decay(data, "power", cutoff=0.3),
            sl.LatentSpillover("y ~ x + z"),
        )
        truth = {"Intercept": 5.0, "x": 1.0, "z": -0.5}
    truth = {**truth, "spillover": strength}
    return (
        lambda seed: model.fit(model.simulate(data, w, truth, seed), w),
        lambda fit: each_holds(fit.tidy(), truth),
    )


def latent_impacts():
    """Columbus, drawn from its exact fit."""
    data, w = sl.datasets.columbus(), sl.datasets.columbus_contiguity_1988()
    first = sl.LatentSpatial("wealth ~ CRIME", ["INC", "HOVAL"]).fit(data, w)
    truth = first.params[["rho", "CRIME", "loading[HOVAL]"]]
    impacts = true_impacts(w, data.regions, truth["rho"], truth["CRIME"])

    def hits(fit):
        table = fit.impact_intervals(draws=1000).loc["CRIME"]
        return each_holds(fit.tidy(), truth) | each_holds(table, impacts)

    return lambda seed: first.model.fit(first.simulate(seed), w), hits


def probit():
    """The survey, drawn from its fit. The truth is known in units of that fit's own sigma."""
    data, w = sl.datasets.simulated_survey(), sl.datasets.survey_peers()
    model = sl.Herding("answer ~ unemployment + vacancies", method="probit")
    first = estimated(Sample.of(model, data, w, sl.datasets.survey_context()))

    def hits(fit):
        truth = first.params.drop("sigma")
        truth[["phi", "eta"]] *= fit.params["sigma"] / first.params["sigma"]
        return each_holds(fit.tidy(), truth)

    return lambda seed: resampler_of(first).refit(first.simulate(seed)), hits


DESIGNS = {
    "lag": lag_with_unequal_variances,
    "smooth": smooth_trend,
    "smooth-panel": partial(smooth_trend, 6, 6),
    "smooth-lasting": partial(smooth_trend, 6, 6, 0.5),
    "spillover-columbus-0": partial(latent_spillover, 0.0, True),
    "spillover-columbus-0.4": partial(latent_spillover, 0.4, True),
    "spillover-points-0": partial(latent_spillover, 0.0, False),
    "spillover-points-0.4": partial(latent_spillover, 0.4, False),
    "latent-impacts": latent_impacts,
    "probit": probit,
}


def study(design, runs, draws=None):
    """The coverage before and after. A data set whose fit or bootstrap is refused is a miss."""
    (fit_of, hits), fits, pool = design(), [], []
    for run, seed in enumerate(seeds(0, runs)):
        try:
            fits.append(fit_of(run))
        except sl.InputError:
            continue
        pool += [] if draws else resampler_of(fits[-1]).draws([seed])
    before, after = [hits(fit) for fit in fits], []
    for run, fit in enumerate(fits):
        try:
            after.append(
                hits(fit.bootstrap(draws, run) if draws else with_draws(resampler_of(fit), pool))
            )
        except sl.InputError:
            continue
    table = {"before": pd.DataFrame(before).sum(), "after": pd.DataFrame(after).sum()}
    return pd.DataFrame(table).T / runs


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("designs", nargs="*", metavar="DESIGN", help=", ".join(DESIGNS))
    parser.add_argument("--runs", type=int, default=500)
    parser.add_argument("--draws", type=int)
    asked = parser.parse_args()
    for name in asked.designs or DESIGNS:
        start = time.process_time()
        table = study(DESIGNS[name], asked.runs, asked.draws)
        seconds = time.process_time() - start
        print(
            f"{name}, {asked.runs} runs, {seconds:.0f} s\n{table.round(3).to_string()}\n",
            flush=True,
        )
