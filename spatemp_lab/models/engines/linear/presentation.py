"""A regression's tables, maps, curves and sentences."""

from __future__ import annotations

from typing import TypeVar

import numpy as np
import pandas as pd

from spatemp_lab.data import RegionData
from spatemp_lab.data.keys import positions
from spatemp_lab.data.periods import as_years
from spatemp_lab.diagnostics.distribution import JARQUE_BERA, NAMES
from spatemp_lab.diagnostics.hypothesis_test import tabulate
from spatemp_lab.models.engines.linear import concerns, marginal_display
from spatemp_lab.models.engines.linear.fit import LinearFit, RegressionFit
from spatemp_lab.models.engines.linear.impact_fit import ImpactFit
from spatemp_lab.models.engines.linear.impacts import Impacts
from spatemp_lab.models.engines.linear.inputs import SYMBOLS
from spatemp_lab.models.shared.local_coefficients import place_names
from spatemp_lab.numerics.autoregression import Profile
from spatemp_lab.results import Curve, MapLayer, Presenter
from spatemp_lab.results.statement import Quantity, Statement
from spatemp_lab.text import captioned, number

_LEVEL = 0.05

LinearFitType = TypeVar("LinearFitType", bound=LinearFit)


class LinearPresenter(Presenter[LinearFitType]):
    """What all linear regressions show."""

    def findings(self) -> list[str]:
        return [*dependence(self.fit), *concerns.instrument_findings(self.fit)]

    def concerns(self) -> list[str]:
        """What the diagnostics have against the model."""
        return concerns.concerns(self.fit)

    def legend(self) -> str:
        meanings = {
            "rho": "rho (ρ) is how much the outcome moves with the neighbours' outcome.",
            "lambda": "lambda (λ) is how much the error moves with the neighbours' errors.",
        }
        lags = ["W.x is the neighbours' x."] if self.fit.design.lagged else []
        return " ".join(
            [*lags, *(text for name, text in meanings.items() if name in self.fit.params)]
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        """Coefficients, impacts, tests with their reading, and statistics."""
        tables, fit = super().tables(), self.fit
        if JARQUE_BERA not in fit.tests:
            return tables
        tests = [fit.tests[name] for name in dict.fromkeys([*fit.tests, *NAMES])]
        readings = [fit.lm_reading(), concerns.distribution_reading(fit)]
        caption = " ".join(filter(None, [tables["Tests"].attrs["caption"], *readings]))
        return tables | {"Tests": captioned(tabulate(tests), caption)}

    def maps(self) -> dict[str, MapLayer]:
        """Fitted values and residuals; where they apply, the correlated errors and the effects."""
        layers = super().maps()
        if "lambda" in self.fit.params and "rho" not in self.fit.params:
            layers["Correlated errors"] = MapLayer(
                self.fit.fitted + self.fit.residuals - self.fit.predict(),
                f"Error u of {self.fit.design.outcome}",
                diverging=True,
                description="The outcome minus Xβ: the part whose spatial pattern λ describes.",
            )
        return layers | effect_maps(self.fit)

    def curves(self) -> dict[str, Curve]:
        """The time effects and the profile likelihoods, where the model has them."""
        curves = {}
        if "time" in self.fit.effects:
            curves = time_effects_curve(self.fit.effects["time"], self.fit.design.outcome)
        return curves | (likelihood_curves(self.fit, self.fit.profile) if self.fit.profile else {})


class RegressionPresenter(LinearPresenter[RegressionFit]):
    """Also the impacts of coefficients that hold for all regions."""

    def findings(self) -> list[str]:
        return [*main_effect(self.fit), *super().findings()]

    def model_tables(self) -> dict[str, pd.DataFrame]:
        if not self.fit.spillovers.exist:
            return {}
        by_term = self.fit.spillovers.tables("a rise of one unit does to the outcome")
        return marginal_display.marginal_tables(self.fit.variable_impacts) | by_term

    def maps(self) -> dict[str, MapLayer]:
        """With spill-overs, also the prediction and each region's impacts."""
        outcome, impacts, layers = self.fit.design.outcome, self.fit.spillovers, super().maps()
        if not impacts.exist:
            return layers
        if "rho" in self.fit.params:
            layers["Prediction"] = MapLayer(
                self.fit.predict(),
                f"Predicted {outcome}",
                description="From the regressors alone, without any neighbour's outcome.",
            )
        if impacts.spills:
            layers |= impact_maps(impacts, outcome)
        return marginal_display.with_marginal_maps(layers, impacts.marginal)

    def maps_of(self, region: str) -> dict[str, MapLayer]:
        """With spill-overs, the impacts that start in this region and those that end in it."""
        impacts = self.fit.spillovers
        if not (impacts.spills and impacts.exist):
            return {}
        layers = line_maps(impacts, self.fit.data, region)
        return marginal_display.one_term_only(layers, impacts.marginal)

    def curves(self) -> dict[str, Curve]:
        """Also each regressor's effect, or its impact by order of neighbour."""
        impacts, curves = self.fit.spillovers, super().curves()
        if not impacts.exist:
            return curves
        outcome = self.fit.design.outcome
        own = order_curves(impacts, outcome) if impacts.spills else slope_curves(self.fit)
        return marginal_display.with_effect_functions(own | curves, impacts.marginal)


def main_effect(fit: ImpactFit) -> list[str]:
    """The impact of the formula's first variable."""
    return marginal_display.headline(fit.variable_impacts) if fit.spillovers.exist else []


def dependence(fit: LinearFit | ImpactFit) -> list[str]:
    """What ρ and λ say."""
    outcome, tidy, sentences = fit.design.outcome, fit.tidy(), list[str]()
    for name, symbol, what, weights in (
        ("rho", "ρ", outcome, fit.weights),
        (
            "lambda",
            "λ",
            f"the unexplained part of {outcome}",
            fit.further_weights.get("error", fit.weights),
        ),
    ):
        if name not in tidy.index or weights is None:
            continue
        row, mean = tidy.loc[name], "average" if weights.coding == "W" else "weighted sum"
        slope = Quantity.from_row("parameter", name, row)
        doubt = (
            " The data are compatible with no such dependence." if row["p_value"] > _LEVEL else ""
        )
        text = f"When the neighbours' {mean} is one unit higher, {what} is {slope.change}"
        sentences.append(Statement(f"{text} ({symbol}; {slope.interval}).{doubt}", slope))
    return sentences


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


def line_maps(impacts: Impacts, data: RegionData, region: str) -> dict[str, MapLayer]:
    """A column and a row of each regressor's effects."""
    layers, outcome = {}, impacts.design.outcome
    regions = data.regions
    place = place_names(data).iloc[positions([region], regions, "data")[0]]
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
        half_width = 5 * fit.std_errors[name]
        start = max(min(estimate - half_width, 0), min(0.99 * lower, estimate))
        stop = min(max(estimate + half_width, 0), max(0.99 * upper, estimate))
        x = np.sort(np.append(np.linspace(start, stop, 80), estimate))
        if name == "lambda":
            y = [profile.best_at(value).loglik for value in x]
        elif profile.error is None:
            y = profile(x, 0)
        else:
            y = np.max([profile(x, lam) for lam in _around(fit, profile.error.bounds)], axis=0)
        found = "The estimate is the peak"
        if fit.covariance != "classical":
            found = "The marked estimate is adjusted for unequal variances, starting from the peak"
        curves[f"Likelihood of {symbol}"] = Curve(
            x,
            np.asarray(y),
            xlabel=symbol,
            ylabel="Log-likelihood",
            mark=estimate,
            description=f"How well each value of {symbol} fits, with all else at its best. "
            f"{found} of a search from {number(lower, 3)} to {number(upper, 3)}.",
        )
    return curves


def _around(fit: LinearFit, bounds: tuple[float, float]) -> np.ndarray:
    """Values of λ over its range, and closely about its estimate."""
    close = fit.params["lambda"] + fit.std_errors["lambda"] * np.linspace(-6, 6, 61)
    return np.append(np.linspace(*bounds, 100), close).clip(*(0.9999 * np.array(bounds)))
