"""Tests for unit roots in all the regions of a panel, from the mean of their Dickey–Fuller ratios.

Printed tables cover few sizes, no gaps and, for CIPS, no lags. So the null distribution is
simulated, with a seed, for the panel at hand.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
import pandas as pd

from spatemp_lab import progress
from spatemp_lab.data.periods import ordinals
from spatemp_lab.diagnostics.hypothesis_test import HypothesisTest
from spatemp_lab.diagnostics.panel_moran import panel_variable
from spatemp_lab.diagnostics.specification.null import DRAWS, share_below
from spatemp_lab.errors import InputError, whole_number
from spatemp_lab.text import count, listing, number

_NULL = "every region's series has a unit root"
_LEVELS = (0.01, 0.05, 0.1)
_MOST_REGIONS, _MOST_PERIODS = 200, 100  # that are simulated; beyond them little changes
_CELLS = 40_000


@dataclass(frozen=True, repr=False)
class PanelUnitRoot(HypothesisTest):
    """The statistic is the mean of the regions' `ratios`. It rejects the null at a level where it
    lies below that level's entry in `critical_values`."""

    critical_values: Mapping[float, float] = field(default_factory=dict)
    ratios: pd.Series | None = field(default=None, compare=False)


@dataclass(frozen=True)
class _Regression:
    """Δy on deterministic `powers` of time, `lags` of Δy, perhaps the period `means`, and y₋₁."""

    lags: int
    powers: int
    means: bool

    @property
    def size(self) -> int:
        return self.powers + self.lags + 1 + self.means * (self.lags + 2)

    def _columns(self, y: np.ndarray) -> list[np.ndarray]:
        """The lagged changes, the lagged level and the change."""
        change, end = np.diff(y), y.shape[-1] - 1
        earlier = [change[..., self.lags - k : end - k] for k in range(1, self.lags + 1)]
        return [*earlier, y[..., self.lags : end], change[..., self.lags :]]

    def usable(self, present: np.ndarray) -> np.ndarray:
        """The periods in which a region has all that the regression needs."""
        windows = np.lib.stride_tricks.sliding_window_view(present, self.lags + 2, axis=-1)
        return np.asarray(windows.all(axis=-1))

    def ratios(self, y: np.ndarray, present: np.ndarray) -> np.ndarray:
        """The t ratios of y₋₁, for panels × regions × periods. NaN marks a singular regression."""
        usable = self.usable(present)
        time = np.linspace(-1, 1, usable.shape[1])
        columns = [time**power for power in range(self.powers)]
        if self.means:
            mean = (y * present).sum(axis=1, keepdims=True) / present.sum(axis=0).clip(1)
            columns += self._columns(mean)
        x = np.stack(np.broadcast_arrays(*columns, *self._columns(y)), axis=-2)
        if not usable.all():
            x *= usable[:, np.newaxis]
        gram = x @ x.swapaxes(-1, -2)
        diagonal = np.einsum("...ii->...i", gram)
        squares = diagonal + 1e-200
        diagonal += 1e-14 * squares + 1e-200  # a singular regression must not stop the others
        root = np.linalg.cholesky(gram)
        df = usable.sum(axis=1) - self.size
        ratios = root[..., -1, -2] / root[..., -1, -1] * np.sqrt(df)
        left = np.einsum("...ii->...i", root) ** 2 / squares
        return np.where(((left > 1e-12) & (squares > 1e-190)).all(axis=-1), ratios, np.nan)


def ips(
    values: pd.Series,
    *,
    lags: int = 1,
    constant: bool = True,
    trend: bool = False,
    demean: bool = False,
    draws: int = DRAWS,
    seed: int = 0,
) -> PanelUnitRoot:
    """The mean over regions of the t ratio of b in Δyₜ = a + b yₜ₋₁ + Σ cₖ Δyₜ₋ₖ + e
    (Im, Pesaran and Shin 2003). A low mean says that some regions return to their level.

    `constant` keeps a, and `trend` adds time. The test takes the regions as independent; `demean`
    first subtracts each period's mean, which removes shocks that hit all alike. `z` is their W
    statistic. With ``draws=0`` there is no p-value.

    Parameters
    ----------
    values
        A variable by region and period.
    lags
        The number of lagged changes.
    constant
        Whether each region has a constant.
    trend
        Whether to allow a linear trend.
    demean
        Whether to subtract each period's mean.
    draws
        The simulations for the p-value.
    seed
        It fixes the random draws.

    Returns
    -------
    PanelUnitRoot
        The mean t ratio with its p-value.

    Examples
    --------
    >>> import spatemp_lab as sl
    >>> round(ips(sl.datasets.munnell()["UNEMP"]).statistic, 2)
    -1.82
    """
    name = "Demeaned IPS" if demean else "IPS"
    return _test(name, values, lags, constant, trend, draws, seed)


def cips(
    values: pd.Series,
    *,
    lags: int = 1,
    constant: bool = True,
    trend: bool = False,
    draws: int = DRAWS,
    seed: int = 0,
) -> PanelUnitRoot:
    """As `ips`, with ȳₜ₋₁, Δȳₜ and its lags in every regression (Pesaran 2007).

    Those period means stand in for one common shock, which may hit the regions unequally.

    Parameters
    ----------
    values
        A variable by region and period.
    lags
        The number of lagged changes.
    constant
        Whether each region has a constant.
    trend
        Whether to allow a linear trend.
    draws
        The simulations for the p-value.
    seed
        It fixes the random draws.

    Returns
    -------
    PanelUnitRoot
        The mean t ratio with its p-value.

    Examples
    --------
    >>> import spatemp_lab as sl
    >>> round(cips(sl.datasets.munnell()["UNEMP"]).statistic, 1)
    -1.1
    """
    return _test("CIPS", values, lags, constant, trend, draws, seed)


def _test(
    name: str, values: pd.Series, lags: int, constant: bool, trend: bool, draws: int, seed: int
) -> PanelUnitRoot:
    if trend and not constant:
        raise InputError("A trend needs the constant. Leave out constant=False, or trend=True.")
    draws = 0 if draws == 0 else whole_number("draws", draws, 100)
    powers = bool(constant) + bool(trend)
    model = _Regression(whole_number("lags", lags, 0), powers, name == "CIPS")
    numbers, missing = panel_variable(values, name)
    wide, notes = _on_calendar(numbers), [f"Left out {count(missing, 'missing value')}."][:missing]
    needed = model.size + model.lags + 2
    spare = np.zeros(len(wide))
    if wide.shape[1] >= needed:
        spare = model.usable(wide.notna().to_numpy()).sum(axis=1) - model.size
    if (spare > 0).sum() < 2:
        reason = f"with {count(model.lags, 'lag')} it needs two regions with {needed} periods"
        return PanelUnitRoot(name, _NULL, reason=reason)
    if (spare <= 0).any():
        notes.append(f"Left out, with too few periods: {listing(wide.index[spare <= 0])}.")
    wide = wide[spare > 0]
    if name != "IPS" and wide.mean().std() < 1e-9 * numbers.std():
        if model.means:
            reason = "the period means are all equal, as after time effects. Use IPS"
            return PanelUnitRoot(name, _NULL, reason=reason)
        notes.append("The period means were equal already.")
    wide = wide - wide.mean() if name == "Demeaned IPS" else wide
    # An intercept makes the level irrelevant, and a large one would cost digits.
    wide = (wide - (np.nanmean(wide) if powers else 0)) / numbers.std()
    present = wide.notna().to_numpy()
    ratios = pd.Series(model.ratios(wide.fillna(0).to_numpy()[np.newaxis], present)[0], wide.index)
    if ratios.count() < 2:
        return PanelUnitRoot(name, _NULL, reason="the regions' series are too regular to regress")
    if ratios.hasnans:
        notes.append(f"Left out, as too regular to regress: {listing(wide.index[ratios.isna()])}.")
    if (least := int(spare[spare > 0].min())) < 5:
        notes.append(
            f"Some regressions have only {count(least, 'degree')} of freedom, so a few wild ratios "
            "can decide the mean. Use fewer lags."
        )
    present, ratios = present[ratios.notna()], ratios.dropna().rename("ratio")
    mean = float(ratios.mean())
    if not draws:
        return PanelUnitRoot(name, _NULL, mean, notes=tuple(notes), ratios=ratios)
    null = _null_means(model, _pattern(model, present), draws, seed)
    if not model.means:  # independent regions: the spread of the mean falls with their number
        null = null.mean() + (null - null.mean()) * np.sqrt(min(1, _MOST_REGIONS / len(ratios)))
    critical = dict(zip(_LEVELS, np.quantile(null, _LEVELS).tolist(), strict=True))
    shown = ", ".join(f"{number(value, 3)} at {level:.0%}" for level, value in critical.items())
    notes.append(f"Critical values: {shown}. They and p come from {draws:,} simulated panels.")
    is_normal = not model.means and least > 2
    return PanelUnitRoot(
        name,
        _NULL,
        mean,
        float(share_below(null, mean)),
        z=float((mean - null.mean()) / null.std()) if is_normal else None,
        expected=float(null.mean()) if is_normal else None,
        notes=tuple(notes),
        critical_values=critical,
        ratios=ratios,
    )


def _on_calendar(numbers: pd.Series) -> pd.DataFrame:
    """Regions × evenly spaced periods, so that no difference spans a gap."""
    wide = numbers.unstack().sort_index(axis=1)
    times = ordinals(wide.columns)
    places = (times - times[0]) // (np.gcd.reduce(np.diff(times)) or 1)
    return wide.set_axis(places, axis=1).reindex(columns=range(places[-1] + 1))


def _pattern(model: _Regression, present: np.ndarray) -> tuple[bytes, ...]:
    """Which periods the simulated regions have, in an order that names and rows do not affect."""
    longest = _MOST_PERIODS + 2 * model.size
    if present.shape[1] > longest:  # only the number of usable periods is kept
        lengths = model.usable(present).sum(axis=1, keepdims=True) + model.lags + 1
        present = np.arange(longest) < lengths
    rows = sorted(row.tobytes() for row in present)
    picked = np.linspace(0, len(rows) - 1, min(len(rows), _MOST_REGIONS))
    return tuple(rows[i] for i in picked.round().astype(int))


@lru_cache(maxsize=32)
def _null_means(
    model: _Regression, pattern: tuple[bytes, ...], draws: int, seed: int
) -> np.ndarray:
    """The statistic in panels of random walks from zero. For CIPS they share a shock."""
    present = np.array([np.frombuffer(row, dtype=bool) for row in pattern])
    rng, step, means = np.random.default_rng(seed), max(1, _CELLS // present.size), []
    for start in range(0, draws, step):
        progress.report("Simulating the test", start / draws)
        shocks = rng.standard_normal((min(step, draws - start), *present.shape))
        if model.means:
            shocks += rng.standard_normal((len(shocks), 1, present.shape[1]))
        means.append(np.nanmean(model.ratios(shocks.cumsum(axis=-1), present), axis=1))
    return np.concatenate(means)
