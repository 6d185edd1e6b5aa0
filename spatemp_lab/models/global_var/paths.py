"""Forecasts from an estimate: the expected path, and paths drawn by the bootstrap."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spatemp_lab.errors import whole_number
from spatemp_lab.models.global_var.estimation import Estimate
from spatemp_lab.models.global_var.indicators import Continuation, at_leads
from spatemp_lab.parallel import parallel_map, seeds
from spatemp_lab.results.intervals import upper_tail

_BATCH = 100  # draws in one piece of work


@dataclass(frozen=True, eq=False)
class Future:
    """The `steps` periods after a window. Each indicator has a path through them."""

    estimate: Estimate
    steps: int
    indicators: tuple[Continuation, ...]

    @classmethod
    def of(
        cls, estimate: Estimate, steps: int, given: Mapping[str, Continuation] | None = None
    ) -> Future:
        """Carry on the indicators whose paths are not `given`."""
        window = estimate.window
        paths = [
            (given or {}).get(x.name)
            or Continuation.of(
                x.values,
                max(x.first, window.first),
                window.known(x),
                window.stop + steps,
                window.model,
                window.panel.calendar,
            )
            for x in window.panel.indicators
        ]
        return cls(estimate, steps, tuple(paths))

    @property
    def rows(self) -> np.ndarray:
        """The positions of the periods."""
        return self.estimate.window.stop + np.arange(self.steps)

    @cached_property
    def expected(self) -> np.ndarray:
        """The path without further shocks, as steps × variables × regions."""
        return self.run(self.estimate.slopes, self.estimate.shifts, self.inputs())[..., 0]

    def inputs(self) -> list[np.ndarray]:
        """Each indicator as it enters the equations, as steps × regions × one path."""
        return [
            at_leads(x.path, self.rows, leads).T[..., np.newaxis]
            for x, leads in zip(self.indicators, self.estimate.leads, strict=True)
        ]

    def run(
        self,
        slopes: np.ndarray,
        shifts: np.ndarray,
        inputs: list[np.ndarray],
        periods: np.ndarray | None = None,
    ) -> np.ndarray:
        """Steps × variables × regions × paths, with the errors of `periods` (steps × paths)."""
        window, equations = self.estimate.window, self.estimate.equations
        forcing = np.tensordot(window.common_columns(self.rows), shifts, 1)
        for slope, values in zip(slopes[len(equations.terms) :], inputs, strict=True):
            forcing += slope * values[:, np.newaxis]
        if periods is not None:
            forcing += self.estimate.regression.errors[..., periods].transpose(2, 1, 0, 3)
        past = window.panel.y[..., window.stop - equations.memory : window.stop]
        for step, levels in enumerate(equations.run(past, slopes, forcing)):
            forcing[step] = levels  # each period's forcing is used before it is overwritten
        return forcing

    def drawn(self, batch: tuple[int, int]) -> np.ndarray:
        """For a seed and a count, how far drawn paths end up from the `expected` one.

        Each future period takes the errors of one past period, of all regions and indicators
        together, which keeps their correlation.
        """
        rng = np.random.default_rng(batch[0])
        flips = signs(self.estimate, rng, batch[1])
        slopes, shifts = drawn_coefficients(self.estimate, flips, rng)
        # Indicators that end before the variables need errors for the periods in between.
        early = self.rows[0] - min([self.rows[0], *(x.known for x in self.indicators)])
        periods = rng.integers(len(self.estimate.rows), size=(early + self.steps, batch[1]))
        inputs = [
            values + self._innovations(x, leads, periods)
            for values, x, leads in zip(
                self.inputs(), self.indicators, self.estimate.leads, strict=True
            )
        ]
        paths = self.run(slopes, shifts, inputs, periods[early:])
        if (unreported := self.estimate.window.panel.end_errors).any():
            paths += unreported[..., np.newaxis] * rng.standard_normal(paths.shape[1:])
        with np.errstate(over="ignore", invalid="ignore"):
            paths -= self.expected[..., np.newaxis]
            return paths.astype(np.float32)

    def _innovations(self, x: Continuation, leads: np.ndarray, periods: np.ndarray) -> np.ndarray:
        end = self.rows[-1] + 1
        unknown = max(end - x.known, 0)
        surprises = np.zeros((unknown + 1, len(x.path), periods.shape[1]))
        for step in range(unknown):
            errors = x.innovations[:, self.estimate.rows[periods[step - unknown]]]
            surprises[step + 1] = x.phi[:, np.newaxis] * surprises[step] + errors
        steps = (self.rows[:, np.newaxis] - leads - x.known + 1).clip(0)
        return np.take_along_axis(surprises, steps[..., np.newaxis], axis=0)

    def deviations(
        self, draws: int, seed: int | None, level: float, workers: int | None
    ) -> list[np.ndarray]:
        """All batches of `drawn`, for intervals up to this level."""
        return parallel_map(self.drawn, batches(draws, seed, level), "Drawing forecasts", workers)


def edges(draws: np.ndarray, levels: list[float]) -> np.ndarray:
    """Levels × (lower, upper) × the other axes: the central intervals along the last axis.

    The k-th of n draws has k/(n + 1) below it, so that few draws do not make intervals too short.
    """
    upper = np.array([upper_tail(level) for level in levels])
    size, ordered = draws.shape[-1], np.sort(draws)
    ranks = (np.column_stack([1 - upper, upper]) * (size + 1) - 1).clip(0, size - 1)
    below = np.minimum(ranks.astype(int), size - 2)
    share = ranks - below
    with np.errstate(invalid="ignore"):
        found = ordered[..., below] * (1 - share) + ordered[..., below + 1] * share
    return np.moveaxis(found, (-2, -1), (0, 1))


def batches(draws: int, seed: int | None, level: float) -> list[tuple[int, int]]:
    """A seed and a count for each piece of work. The draws must reach into the level's tails."""
    least = max(math.ceil(round(1 / (1 - upper_tail(level)), 6)) - 1, 19)
    draws = whole_number(f"For an interval of {100 * level:g}%, draws", draws, least)
    counts = [min(_BATCH, draws - done) for done in range(0, draws, _BATCH)]
    return list(zip(seeds(seed, len(counts)), counts, strict=True))


def signs(estimate: Estimate, rng: np.random.Generator, draws: int) -> np.ndarray:
    """Periods × draws of ±1. All regions share a period's sign."""
    return rng.choice([-1.0, 1.0], (len(estimate.rows), draws))


def drawn_coefficients(
    estimate: Estimate, flips: np.ndarray, rng: np.random.Generator | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Slopes and shifts refitted with the errors' signs flipped: a fixed-design wild bootstrap.

    A fit that was bootstrapped gives its own draws instead.
    """
    if estimate.draws is not None and rng is not None:
        picked = estimate.draws[..., rng.integers(estimate.draws.shape[-1], size=flips.shape[1])]
        return picked[: len(estimate.slopes)], picked[len(estimate.slopes) :]
    slopes = estimate.regression.slope_moves(flips, rng)
    shifts = estimate.regression.shift_moves(flips, slopes, rng)
    slopes += estimate.slopes
    shifts += estimate.shifts
    return slopes, shifts
