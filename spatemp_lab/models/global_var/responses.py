"""Generalised impulse responses (Pesaran and Shin 1998), with bands."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, repeat

import numpy as np
import pandas as pd

from spatemp_lab.models.global_var import paths
from spatemp_lab.models.global_var.estimation import Estimate
from spatemp_lab.parallel import parallel_map
from spatemp_lab.results import Curve, MapLayer, Shock
from spatemp_lab.results.inference import Draws
from spatemp_lab.results.labelled import labelled
from spatemp_lab.results.shock import Spread
from spatemp_lab.results.steps import SteppedLayer
from spatemp_lab.text import captioned


@dataclass(frozen=True, eq=False, repr=False)
class ImpulseResponses(Shock):
    """A shock whose responses have bands: `lower` and `upper` are laid out like `frame`."""

    lower: pd.DataFrame
    upper: pd.DataFrame

    def tables(self) -> dict[str, pd.DataFrame]:
        """For each outcome, the change in the region with its band, and the others' mean."""
        tables = {}
        for outcome, values in self.frame.items():
            columns = {
                "in the region": values.loc[self.region],
                "lower": self.lower[outcome].loc[self.region],
                "upper": self.upper[outcome].loc[self.region],
                "mean of the others": values.drop(self.region, level=0).groupby(level=1).mean(),
            }
            tables[f"Change in {outcome}"] = captioned(pd.DataFrame(columns), self.meaning)
        return tables

    def maps(self) -> dict[str, MapLayer]:
        """For each outcome, the change in every region, period by period."""
        return labelled(response_maps(self), self._labels)

    def curves(self, bands: bool = True) -> dict[str, Curve]:
        """For each outcome, every region's response, by default with its band."""
        regions, steps = self.frame.index.unique(0), self.frame.index.unique(1).to_numpy()
        curves = {}
        for outcome in self.frame:
            y, lower, upper = (
                table[outcome].to_numpy().reshape(len(regions), -1)
                for table in (self.frame, self.lower, self.upper)
            )
            name = f"Change in {outcome}"
            curve = Curve(steps, y, "Periods after the shock", name, lower, upper, tuple(regions))
            curve = curve if bands else replace(curve, lower=None, upper=None)
            curves[name] = replace(curve, description=self.meaning)
        return labelled(curves, self._labels)


def response_maps(shock: Shock) -> dict[str, MapLayer]:
    """A generalised response reaches all regions at once, so it needs no scale for fading ones."""
    description = (
        "What to expect after a typical surprise in the chosen region, not what it causes."
    )
    return {
        f"Change in {name}": SteppedLayer(values, f"Change in {name}", True, description, "Period")
        for name, values in shock.frame.items()
    }


def responses(estimate: Estimate, impact: np.ndarray, slopes: np.ndarray, steps: int) -> np.ndarray:
    """Steps from 0 × variables × regions × paths, after errors of `impact` at step 0."""
    equations = estimate.equations
    past = np.zeros((*impact.shape[:2], equations.memory))
    forcing = chain([impact], repeat(np.zeros_like(impact), steps))
    return np.stack(list(equations.run(past, slopes, forcing)))


def slope_draws(estimate: Estimate, count: int) -> Draws:
    """All regions' slopes in one row, with so many draws."""
    rng = np.random.default_rng(0)
    drawn = paths.drawn_coefficients(estimate, paths.signs(estimate, rng, count), rng)[0]
    return Draws(pd.Series(estimate.slopes.ravel()), drawn.reshape(-1, count).T)


def spread(
    estimate: Estimate,
    impact: np.ndarray,
    steps: int,
    meaning: str,
    slopes: np.ndarray | None = None,
) -> Spread:
    """The responses to errors of `impact`, which is variables × regions."""
    panel, shape = estimate.window.panel, estimate.slopes.shape
    slopes = estimate.slopes if slopes is None else slopes.reshape(shape)
    found = responses(estimate, impact[..., np.newaxis], slopes, steps)[..., 0]
    logs = (
        " Changes are in logs: 0.01 is about 1%, 0.1 is 11%, and 1 is 172%." if panel.logs else ""
    )
    by_name = {panel.label(name): found[:, k] for k, name in enumerate(panel.variables)}
    return Spread(by_name, "Period", meaning + logs)


def in_own_units(estimate: Estimate, found: Spread) -> Spread:
    """Responses in logs as changes from the last known values, and then from the forecasts."""
    panel, steps = estimate.window.panel, len(next(iter(found.responses.values()))) - 1
    last = panel.y[np.newaxis, ..., panel.stop - 1]
    levels = panel.in_units(np.concatenate([last, paths.Future.of(estimate, steps).expected]))
    changes = {
        name: levels[:, k] * np.expm1(found.responses[panel.label(name)])
        for k, name in enumerate(panel.variables)
    }
    meaning = (
        "It is a surprise in the last known period, once and in this region alone. Shown is the "
        "change against the forecast so many periods later, in each variable's own units."
    )
    return Spread(changes, found.step, meaning)


def typical_impact(
    estimate: Estimate, region: int, variable: int, counts: np.ndarray
) -> np.ndarray:
    """All errors to expect beside one of a standard deviation: Σ eⱼ / √σⱼⱼ.

    `counts` says how often each period counts, as periods × paths.
    """
    regression = estimate.regression
    errors = regression.residuals.swapaxes(0, 1)
    weights = counts * len(counts) / counts.sum(axis=0) / regression.degrees[region]
    covariances = errors @ (errors[variable, region, :, np.newaxis] * weights)
    return covariances / np.sqrt(covariances[variable, region])


def generalised(estimate: Estimate, region: int, variable: int, steps: int) -> Shock:
    """The responses to a typical shock, without bands."""
    panel = estimate.window.panel
    impact = typical_impact(estimate, region, variable, np.ones((len(estimate.rows), 1)))[..., 0]
    meaning = (
        "A surprise of one standard deviation, with the surprises that usually come with it in "
        "the other variables and regions. It shows what to expect, not what the region causes."
    )
    return Shock.of(
        spread(estimate, impact, steps, meaning),
        panel.regions,
        panel.regions[region],
        panel.label(panel.variables[variable]),
        float(impact[variable, region]),
    )


def with_bands(
    estimate: Estimate,
    region: int,
    variable: int,
    steps: int,
    level: float,
    batches: list[tuple[int, int]],
    workers: int | None,
) -> ImpulseResponses:
    """The responses to a typical shock, with bands for the slopes' and the impact's errors."""
    shock = generalised(estimate, region, variable, steps)
    work = partial(_drawn, estimate, region, variable, steps)
    draws = parallel_map(work, batches, "Drawing impulse responses", workers)
    lower, upper = (
        pd.DataFrame(
            edge.transpose(2, 0, 1).reshape(shock.frame.shape),
            shock.frame.index,
            shock.frame.columns,
        )
        for edge in paths.edges(np.concatenate(draws, axis=-1), [level])[0]
    )
    meaning = f"{shock.meaning} The bands hold {100 * level:g}%."
    return ImpulseResponses(**{**vars(shock), "meaning": meaning}, lower=lower, upper=upper)


def _drawn(
    estimate: Estimate, region: int, variable: int, steps: int, batch: tuple[int, int]
) -> np.ndarray:
    rng = np.random.default_rng(batch[0])
    flips = paths.signs(estimate, rng, batch[1])
    # A sign leaves covariances as they are. Counting a period twice or not at all is the same draw.
    counts = np.where((flips < 0).all(axis=0), 1, 1 + flips)
    impact = typical_impact(estimate, region, variable, counts)
    slopes = paths.drawn_coefficients(estimate, flips, rng)[0]
    return responses(estimate, impact, slopes, steps).astype(np.float32)
