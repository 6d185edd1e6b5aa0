"""The maps and curves of a regression's fit."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from spatemp_lab.data.keys import positions
from spatemp_lab.data.periods import as_years
from spatemp_lab.models.engines.linear.inputs import SYMBOLS
from spatemp_lab.models.shared.local_coefficients import place_names
from spatemp_lab.results import Curve, MapLayer
from spatemp_lab.text import number

if TYPE_CHECKING:
    from spatemp_lab.models.engines.linear.fit import LinearFit
    from spatemp_lab.models.engines.linear.impacts import Impacts
    from spatemp_lab.numerics.autoregression import Profile


def impact_maps(impacts: Impacts, outcome: str) -> dict[str, MapLayer]:
    """Each region's direct impact, and the spill-over that it receives and sends."""
    layers, table = {}, impacts.by_region
    for name in impacts.names:
        readings = {
            "Direct impact": f"in a region when its own {name} rises by one unit",
            "Spill-over received": f"in a region when {name} rises by one unit in all others",
            "Spill-over sent": f"summed over all others when its {name} rises by one unit",
        }
        error = table.attrs["error"][name]
        caveat = f" From seeded probes, to within about {error:.1g}." if error else ""
        for (kind, reading), (_, values) in zip(readings.items(), table[name].items(), strict=True):
            layers[f"{kind}: {name}"] = MapLayer(
                values,
                f"{kind}: {name}",
                diverging=True,
                description=f"The change in {outcome} {reading}.{caveat}",
            )
    return layers


def line_maps(impacts: Impacts, region: str) -> dict[str, MapLayer]:
    """A column and a row of each regressor's effects."""
    layers, outcome = {}, impacts.fit.design.outcome
    regions = impacts.fit.data.regions
    place = place_names(impacts.fit.data).iloc[positions([region], regions, "data")[0]]
    outgoing, incoming = impacts.line(region, outgoing=True), impacts.line(region, outgoing=False)
    for name in impacts.names:
        layers[f"Impact from a region: {name}"] = MapLayer(
            outgoing[name],
            f"Impact of {name} in {place}",
            diverging=True,
            description=f"The change in each region's {outcome} when {name} rises by one unit in "
            f"{place} alone.",
            fading=True,
        )
        layers[f"Impact on a region: {name}"] = MapLayer(
            incoming[name],
            f"Impact of {name} on {place}",
            diverging=True,
            description=f"The change in {outcome} in {place} when {name} rises by one unit "
            "in the coloured region alone.",
            fading=True,
        )
    return layers


def effect_maps(fit: LinearFit) -> dict[str, MapLayer]:
    """The effects that differ between regions."""
    readings = {
        "region": ("Region effects", "Each region's lasting level, beyond its regressors."),
        "common": ("Common effects", "Each region's level and its response to common shocks."),
    }
    return {
        name: MapLayer(fit.effects[kind], name, description=reading)
        for kind, (name, reading) in readings.items()
        if kind in fit.effects
    }


def time_effects_curve(effects: pd.Series, outcome: str) -> dict[str, Curve]:
    """The time effects over the years."""
    curve = Curve(
        as_years(effects.index),
        effects.to_numpy(),
        xlabel="Period",
        ylabel=f"Effect on {outcome}",
        discrete=len(effects) <= 40,
        description="What all regions share in each period, beyond their regressors.",
    )
    return {"Time effects": curve}


def slope_curves(fit: LinearFit) -> dict[str, Curve]:
    """Each regressor's effect over its range, measured from its mean."""
    curves, tidy, design = {}, fit.tidy(), fit.design
    for j in design.slopes:
        name, values = design.names[j], design.x[:, j]
        x = np.sort(np.append(np.linspace(values.min(), values.max(), 20), values.mean()))
        y, *edges = np.outer(tidy.loc[name, ["estimate", "lower", "upper"]], x - values.mean())
        curves[f"Effect of {name}"] = Curve(
            x,
            y,
            xlabel=name,
            ylabel=f"Change in {design.outcome}",
            lower=np.min(edges, axis=0),
            upper=np.max(edges, axis=0),
            description=f"The expected change when {name} moves away from its mean and the "
            "other terms stay put, with its 95% band. In this model it does not spill over.",
        )
    return curves


def order_curves(impacts: Impacts, outcome: str) -> dict[str, Curve]:
    """Each regressor's impact by order of neighbour."""
    decay = impacts.decay
    orders = 3 if decay == 0 else 7 if decay < 0.6 else 13
    table = impacts.by_order(orders, 0.95, split=False)
    feedback = "Some steps lead back home, so the direct impact differs from order 0. "
    return {
        f"Impact of {name} by order of neighbour": Curve(
            np.arange(orders),
            table.loc[name, "total"].to_numpy(),
            xlabel="Order of neighbour: steps from the change",
            ylabel=f"Change in {outcome}",
            lower=table.loc[name, "lower"].to_numpy(),
            upper=table.loc[name, "upper"].to_numpy(),
            discrete=True,
            description=f"{name} rises by one unit in a region. Each point is the effect that "
            "arrives after that many steps from neighbour to neighbour, with its 95% band. "
            + (feedback if decay else "Without a lag it ends at the first neighbours. ")
            + "All orders together make the total impact.",
        )
        for name in impacts.names
    }


def likelihood_curves(fit: LinearFit, profile: Profile) -> dict[str, Curve]:
    """The likelihood of each spatial parameter, with all else at its best."""
    curves = {}
    for name, jacobian in (("rho", profile.lag), ("lambda", profile.error)):
        if jacobian is None:
            continue
        symbol, estimate, (lower, upper) = SYMBOLS[name], fit.params[name], jacobian.bounds
        reach = 5 * fit.std_errors[name]
        start = max(min(estimate - reach, 0), min(0.99 * lower, estimate))
        stop = min(max(estimate + reach, 0), max(0.99 * upper, estimate))
        x = np.sort(np.append(np.linspace(start, stop, 80), estimate))
        if name == "lambda":
            y = [profile.best_at(value).loglik for value in x]
        elif profile.error is None:
            y = profile(x, 0)
        else:
            y = np.max([profile(x, lam) for lam in _around(fit, profile.error.bounds)], axis=0)
        curves[f"Likelihood of {symbol}"] = Curve(
            x,
            np.asarray(y),
            xlabel=symbol,
            ylabel="Log-likelihood",
            mark=estimate,
            description=f"How well each value of {symbol} fits, with all else at its best. The "
            f"estimate is the peak of a search from {number(lower, 3)} to {number(upper, 3)}.",
        )
    return curves


def _around(fit: LinearFit, bounds: tuple[float, float]) -> np.ndarray:
    """Values of λ over its range, and closely about its estimate."""
    close = fit.params["lambda"] + fit.std_errors["lambda"] * np.linspace(-6, 6, 61)
    return np.append(np.linspace(*bounds, 100), close).clip(*(0.9999 * np.array(bounds)))
