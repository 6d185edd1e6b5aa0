"""A model's forecasts from earlier origins of its own window.

They decide the automatic choice of lags and pooling, and they calibrate the bands. A window's
trials use nothing from outside it, and later windows with the same start reuse them.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np

from spatemp_lab.errors import InputError
from spatemp_lab.models.global_var.estimation import Estimate, estimate, pooled
from spatemp_lab.models.global_var.paths import Future
from spatemp_lab.models.global_var.stacked import is_stable
from spatemp_lab.models.global_var.window import Window
from spatemp_lab.parallel import parallel_map

FEWEST_ORIGINS = 3
# The choice should follow recent times, and the bands should remember old recessions.
_MOST_FOR_CHOICE, _MOST_FOR_BANDS = 48, 120
_MONTHS_APART = 5  # prime to twelve, so that the origins pass through all seasons


class Setting(NamedTuple):
    """What the automatic choice decides."""

    lags: tuple[int, ...]
    pooling: Literal["none", "partial"]

    def applied(self, window: Window) -> Window:
        """The window of the model that has this setting in place of the choice."""
        model = replace(window.model, automatic=False, lags=self.lags or 0, pooling=self.pooling)
        return replace(window, model=model)


@dataclass(frozen=True, eq=False)
class Choice:
    """The `chosen` setting, and the mean absolute `errors` by variable of all that were compared.

    They come from so many past `origins`. Those that are `unstable` did better, but are unstable
    on the whole window.
    """

    chosen: Setting
    errors: dict[Setting, np.ndarray]
    origins: int
    unstable: tuple[Setting, ...]


@dataclass(frozen=True, eq=False)
class Trials:
    """The trials of the model of the `whole` window, kept as they are made."""

    whole: Window
    _losses: dict[tuple[int, int], dict[Setting, np.ndarray]] = field(default_factory=dict)
    _choices: dict[tuple[int, int], Choice] = field(default_factory=dict)
    _forecasts: dict[tuple[object, ...], np.ndarray | None] = field(default_factory=dict)

    @property
    def spacing(self) -> int:
        """The periods from one origin to the next."""
        return _MONTHS_APART if len(self.whole.panel.calendar.seasons) == 12 else 1

    def origins(self, window: Window, most: int) -> list[int]:
        """The latest of the window's periods that serve as origins, counted from its start."""
        possible = range(window.first, window.stop - 1, self.spacing)
        return [origin for origin in possible if origin >= window.earliest_origin][-most:]

    def estimate(self, window: Window) -> Estimate:
        """Fit the model on a window, with the setting that its record there speaks for."""
        return estimate(self.settled(window))

    def settled(self, window: Window) -> Window:
        """The window with a model that leaves no setting open."""
        return self.choice(window).chosen.applied(window) if window.model.automatic else window

    def choice(self, window: Window) -> Choice:
        """The setting with the smallest past errors among those that are stable on the window."""
        if (key := (window.first, window.stop)) not in self._choices:
            errors, origins = self._compared(window)
            typical = np.median(list(errors.values()), axis=0).clip(1e-300) if errors else 1
            ranked = sorted(errors, key=lambda setting: np.mean(errors[setting] / typical).round(9))
            # Without a record, one pooled lag comes first, and then none.
            plain = [Setting(lags, "partial") for lags in _lag_sets(window) if len(lags) < 2][:2]
            chosen, unstable = _first_stable(window, list(dict.fromkeys(ranked + plain[::-1])))
            self._choices[key] = Choice(chosen, {s: errors[s] for s in ranked}, origins, unstable)
        return self._choices[key]

    def past_forecasts(self, window: Window, steps: int) -> dict[int, np.ndarray]:
        """A settled model's forecasts by origin, each as steps × variables × regions."""
        found = {}
        for origin in self.origins(window, _MOST_FOR_BANDS):
            key = (window.first, origin, window.model.lags, window.model.pooling, steps)
            if key not in self._forecasts:
                try:
                    earlier = estimate(window.between(window.first, origin + 1))
                    self._forecasts[key] = Future.of(earlier, steps).expected
                except InputError:  # singular on so few periods
                    self._forecasts[key] = None
            if (forecasts := self._forecasts[key]) is not None:
                found[origin] = forecasts
        return found

    def _compared(self, window: Window) -> tuple[dict[Setting, np.ndarray], int]:
        """The errors of the settings that have a record, on the origins that they all share."""
        origins = self.origins(window, _MOST_FOR_CHOICE)
        if new := [origin for origin in origins if (window.first, origin) not in self._losses]:
            found = parallel_map(
                lambda origin: self._tried(window.first, origin), new, "Trying lags and pooling", 1
            )
            self._losses.update(zip([(window.first, origin) for origin in new], found, strict=True))
        tried = {origin: self._losses[window.first, origin] for origin in origins}
        settings = [
            setting
            for setting in dict.fromkeys(s for losses in tried.values() for s in losses)
            if sum(setting in losses for losses in tried.values()) >= FEWEST_ORIGINS
        ]
        shared = [o for o, losses in tried.items() if all(s in losses for s in settings)]
        errors = {}
        for setting in settings if shared else []:
            # Each origin counts with its longest forecast whose outcome lies inside the window.
            known = np.stack([tried[o][setting][: window.stop - 1 - o][-1] for o in shared])
            sums, counts = known.sum(axis=0)
            errors[setting] = np.nan_to_num(sums / counts.clip(1), nan=1e100, posinf=1e100)
        return errors, len(shared) if errors else 0

    def _tried(self, first: int, origin: int) -> dict[Setting, np.ndarray]:
        """For each setting, steps × (sum, count) × variables of the absolute errors."""
        window, steps = self.whole.between(first, origin + 1), self.whole.horizon
        outcomes = np.moveaxis(self.whole.panel.observed[..., origin + 1 :][..., :steps], -1, 0)
        seen, losses = ~np.isnan(outcomes), {}
        for lags in _lag_sets(window):
            settled = Setting(lags, "none").applied(window)
            if origin < settled.earliest_origin:
                continue
            try:
                separate = estimate(settled)
            except InputError:  # singular on so few periods
                continue
            for setting, fitted in (
                (Setting(lags, "partial"), pooled(separate)),
                (Setting(lags, "none"), separate),
            ):
                errors = np.abs(Future.of(fitted, len(outcomes)).expected - outcomes)
                sums = np.where(seen, errors, 0).sum(axis=-1)
                losses[setting] = np.stack([sums, seen.sum(axis=-1)], axis=1)
        return losses


def _lag_sets(window: Window) -> list[tuple[int, ...]]:
    """None, one or a few lags, and where there are seasons also that of a year."""
    year = len(window.panel.calendar.seasons)
    short = (1, 2, 3) if year > 4 else (1, 2)
    sets = [(), (1,), short, *([(1, year), (*short, year)] if year > 2 else [])]
    return [in_levels(lags) for lags in sets] if window.model.form == "levels" else sets


def in_levels(lags: tuple[int, ...]) -> tuple[int, ...]:
    """The lags of the levels that hold these lags of the changes."""
    return tuple(sorted({1, *lags, *(lag + 1 for lag in lags)}))


def _first_stable(window: Window, ranked: list[Setting]) -> tuple[Setting, tuple[Setting, ...]]:
    """The first setting that is stable, and those passed over. If none is, the first."""
    unstable: list[Setting] = []
    for setting in ranked:
        try:
            if is_stable(estimate(setting.applied(window))):
                return setting, tuple(unstable)
            unstable.append(setting)
        except InputError:
            if setting == ranked[-1] and not unstable:
                raise
    return unstable[0], ()
