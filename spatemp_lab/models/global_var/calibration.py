"""Bands that are as wide as the model's own past errors, at each horizon."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from spatemp_lab.models.global_var.paths import Future
from spatemp_lab.models.global_var.totals import Groups
from spatemp_lab.models.global_var.trials import FEWEST_ORIGINS, Trials
from spatemp_lab.results.intervals import critical_value

_FEWEST_DEGREES = 3  # below it, Student's t gives bands that say nothing


@dataclass(frozen=True, eq=False)
class Calibration:
    """The forecasts that the model of a `future` would have made from its window's `origins`.

    `forecasts` holds an array of steps × variables × regions for each. Bands are symmetric on the
    model's scale, and never narrower for a later step.
    """

    future: Future
    origins: np.ndarray
    forecasts: list[np.ndarray]

    @classmethod
    def of(cls, trials: Trials, future: Future) -> Calibration | None:
        """None if the window has too few origins."""
        past = trials.past_forecasts(future.estimate.window, future.steps)
        if len(past) < FEWEST_ORIGINS:
            return None
        return cls(future, np.array(list(past)), list(past.values()))

    @property
    def steps(self) -> int:
        """Up to which step there are enough past errors. Beyond, bands grow with the step."""
        last = self.future.estimate.window.stop - 1
        return min(self.future.steps, last - int(self.origins[-FEWEST_ORIGINS]))

    def half_widths(self, levels: list[float], groups: Groups) -> tuple[np.ndarray, np.ndarray]:
        """For the regions and for the groups: levels × steps × variables × those.

        The regions' past errors are divided by their residuals' standard deviations and taken
        together. A group has too few errors for a quantile, so it borrows the ratio of the regions'
        quantile to their mean, unless its own quantile is larger.
        """
        normal = [critical_value(level, None) for level in levels]
        estimate = self.future.estimate
        panel, scales = estimate.window.panel, estimate.error_sizes
        shape = (len(levels), self.future.steps, len(panel.variables))
        of_regions, of_groups = (np.zeros((*shape, len(x))) for x in (panel.regions, groups.names))
        for step in range(self.steps):
            origins = self.origins[self.origins + step + 1 < estimate.window.stop]
            forecasts = np.stack([one[step] for one in self.forecasts[: len(origins)]])
            outcomes = np.moveaxis(panel.y[..., origins + step + 1], -1, 0)
            seen = ~np.isnan(np.moveaxis(panel.observed[..., origins + step + 1], -1, 0))
            independent = _independent_origins(origins, step + 1)
            with np.errstate(all="ignore"):  # the forecasts of an unstable system
                errors = np.nan_to_num((outcomes - forecasts) / scales, nan=1e100).clip(
                    -1e100, 1e100
                )
                totals = groups.on_scale(panel, outcomes) - groups.on_scale(panel, forecasts)
            totals = np.abs(np.nan_to_num(totals, nan=1e100)).clip(0, 1e100)
            for k in range(shape[-1]):
                sizes = np.abs(errors[:, k][seen[:, k]] if seen[:, k].any() else errors[:, k])
                *quantiles, extreme = np.quantile(sizes, [*levels, 0.99])
                degrees = independent * _independent_regions(errors[:, k].clip(-extreme, extreme))
                of_regions[:, step, k] = np.outer(quantiles * _widening(levels, degrees), scales[k])
                ratios = np.divide(quantiles, sizes.clip(0, extreme).mean() or np.inf)
                borrowed = np.outer(ratios, totals[:, k].mean(axis=0))
                own = np.quantile(totals[:, k], levels, axis=0)
                widening = _widening(levels, independent)[:, np.newaxis]
                of_groups[:, step, k] = np.maximum(borrowed, own) * widening
        unreported = np.multiply.outer(normal, panel.end_errors)
        return np.hypot(self._carried_on(of_regions), unreported[:, None]), self._carried_on(
            of_groups
        )

    def _carried_on(self, widths: np.ndarray) -> np.ndarray:
        widths = np.maximum.accumulate(widths, axis=1)
        growth = (np.arange(1, self.future.steps + 1) / self.steps).clip(1)
        return widths * growth[:, np.newaxis, np.newaxis]


def _independent_origins(origins: np.ndarray, step: int) -> float:
    """How many the origins count for, since forecasts that overlap share their shocks."""
    overlaps = (1 - np.abs(origins - origins[:, np.newaxis]) / step).clip(0)
    return len(origins) ** 2 / float((overlaps**2).sum())


def _independent_regions(errors: np.ndarray) -> float:
    """How many the regions count for in an estimate of spread, from origins × regions."""
    common = float((errors.mean(axis=1) ** 2).mean() / ((errors**2).mean() or np.inf))
    return 1 / (common**2 + (1 - common**2) / errors.shape[1])


def _widening(levels: list[float], degrees: float) -> np.ndarray:
    """Student's t over the normal: the allowance for a spread that is itself estimated."""
    whole = max(round(degrees), _FEWEST_DEGREES)
    return np.array(
        [critical_value(level, whole) / critical_value(level, None) for level in levels]
    )
