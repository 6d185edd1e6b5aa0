"""The bias and the half-life of a first-order autoregression."""

from __future__ import annotations

import numpy as np

from spatemp_lab.models.persistence.inputs import Options, PanelSeries


def bias(alpha: np.ndarray, periods: int, own_seasons: int, individual: bool) -> np.ndarray:
    """How far least squares falls short of α beside a region's own means, to the order 1/T.

    With one mean it is Nickell's (1 + α)/(T − 1) for a pooled α, and Hurwicz's (1 + 3α)/T for a
    region's own. With a mean for each of S seasons, 1 + α becomes (1 − α²) S α^(S−1) / (1 − α^S).
    """
    inside = np.clip(alpha, -0.999, 1)
    powers = inside[..., np.newaxis] ** np.arange(own_seasons)
    from_means = (1 + inside) * own_seasons * powers[..., -1] / powers.sum(axis=-1)
    return (from_means + 2 * inside) / periods if individual else from_means / (periods - 1)


def half_life(alpha: np.ndarray) -> np.ndarray:
    """ln ½ / ln|α|, which is infinite from |α| = 1."""
    inside = np.clip(np.abs(alpha), 1e-300, 1 - 1e-16)
    return np.where(np.abs(alpha) >= 1, np.inf, np.log(0.5) / np.log(inside))


def estimated_bias(
    model: Options, series: PanelSeries, alpha: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The bias at these estimates, and the slope of the corrected estimate in them."""
    means = 1 + series.seasons.shape[1] * model.seasons_by_region
    options = series.rows.shape[1], means, model.dynamics == "individual"
    short = bias(alpha, *options)
    slope = 1 + (short - bias(alpha - 1e-6, *options)) / 1e-6
    return np.minimum(short, np.maximum(1 - alpha, 0)), slope  # an explosive α has no such bias
