"""The units in which the search works, so that no answer depends on those of the data."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from spatemp_lab.models.continuous_time.inputs import Panel
from spatemp_lab.models.continuous_time.layout import Layout


@dataclass(frozen=True, eq=False)
class Units:
    """The map between standardised parameters and those in the data's units.

    `panel` is standardised, with a mean interval of one.

    Its parameters θ are, in the data's units, `scale` · (`mixing` θ + `shift`). The search moves
    those that are `free`: θ = `origin` + `basis` · point.
    """

    panel: Panel
    scale: np.ndarray
    mixing: np.ndarray
    shift: np.ndarray
    free: np.ndarray
    origin: np.ndarray
    basis: np.ndarray
    loglik_shift: float

    def inner(self, point: np.ndarray) -> np.ndarray:
        """θ at a point of the search."""
        return self.origin + self.basis @ point

    def outer(self, point: np.ndarray) -> np.ndarray:
        """All parameters in the data's units."""
        return self.scale * (self.mixing @ self.inner(point) + self.shift)

    def outer_changes(self, changes: np.ndarray) -> np.ndarray:
        """Columns of changes to a point, as changes to all parameters in the data's units."""
        return (self.scale * self.free)[:, None] * (self.mixing @ self.basis @ changes)

    def point(self, outer: np.ndarray) -> np.ndarray:
        """The point of the search for parameters in the data's units."""
        return np.linalg.solve(self.mixing, outer / self.scale - self.shift)[self.free]


def standardise(layout: Layout, panel: Panel, fixed: Mapping[str, float]) -> Units:
    """Centre and scale every variable, and hold the fixed parameters in the data's units."""
    n, interval = len(layout.states), np.diff(panel.times).mean()
    y_mean, y_sd, z_mean, z_sd = (
        f(v, (0, 2)) for v in (panel.y, panel.z) for f in (np.mean, np.std)
    )
    z_mean[0], z_sd[0] = 0, 1
    inner = replace(
        panel,
        y=(panel.y - y_mean[:, None]) / y_sd[:, None],
        z=(panel.z - z_mean[:, None]) / z_sd[:, None],
        times=(panel.times - panel.times[0]) / interval,
    )
    x_sd = y_sd[:n]
    first_sd = np.concatenate([x_sd, x_sd[layout.random_states] / interval])
    scale = layout.values(
        {
            "rho": np.ones((n, 1)),
            "drift": np.outer(x_sd, 1 / x_sd) / interval,
            "forcing": np.outer(x_sd, 1 / z_sd) / interval,
            "diffusion": np.outer(x_sd, x_sd) / interval,
            "start": np.outer(x_sd, 1 / z_sd),
            "initial": np.outer(first_sd, first_sd),
            "loading": np.outer(y_sd, 1 / x_sd),
            "offset": y_sd[:, None],
            "error": y_sd[:, None] ** 2,
            "lag_error": y_sd[:, None] ** 2,
        }
    )
    mixing, shift = _uncentring(layout, y_mean / y_sd, z_mean / z_sd)
    free = np.array([name not in fixed for name in layout.names])
    held = np.array([fixed[name] for name in layout.names if name in fixed])
    origin, basis, block = np.zeros(len(free)), np.eye(len(free))[:, free], mixing[~free][:, ~free]
    origin[~free] = np.linalg.solve(block, held / scale[~free] - shift[~free])
    basis[~free] = -np.linalg.solve(block, mixing[~free][:, free])
    loglik_shift = -panel.size * len(panel.times) * np.log(y_sd).sum()
    if panel.missing is not None:
        loglik_shift += panel.missing.sum(axis=(0, 2)) @ np.log(y_sd)
    return Units(inner, scale, mixing, shift, free, origin, basis, float(loglik_shift))


def _uncentring(
    layout: Layout, y_mean: np.ndarray, z_mean: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each intercept gives back what its row's slopes make of the means."""
    parameters = layout.parameters
    mixing, shift = np.eye(len(parameters)), np.zeros(len(parameters))
    slopes = {
        "forcing": {"drift": y_mean, "forcing": z_mean},
        "start": {"start": z_mean},
        "offset": {"loading": y_mean},
    }
    for k, level in enumerate(parameters):
        if level.matrix in slopes and level.column == 0:
            shift[k] = 0 if level.matrix == "forcing" else y_mean[level.row]
            for j, slope in enumerate(parameters):
                if slope.row == level.row and slope.matrix in slopes[level.matrix]:
                    mixing[k, j] -= slopes[level.matrix][slope.matrix][slope.column]
    return mixing, shift
