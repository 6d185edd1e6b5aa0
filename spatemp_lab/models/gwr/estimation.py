"""The local regressions, through mgwr, and the search for their bandwidth."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from spatemp_lab import progress
from spatemp_lab.data import RegionData
from spatemp_lab.errors import InputError, Remedy
from spatemp_lab.results import Fit
from spatemp_lab.text import number

CLEAR_GAIN = 3  # in AICc


@dataclass(frozen=True, eq=False)
class Smoother:
    """The local regressions at any bandwidth. `x` is divided by `scale`, for mgwr's solver."""

    centres: np.ndarray
    y: np.ndarray
    x: np.ndarray
    scale: np.ndarray
    options: Mapping[str, Any]

    def at(self, bandwidth: float) -> Any:
        """mgwr's model."""
        from mgwr.gwr import GWR

        y = self.y[:, np.newaxis]
        return GWR(self.centres, y, self.x, bandwidth, constant=False, n_jobs=1, **self.options)

    def kernel(self, row: int, bandwidth: float, points: np.ndarray | None = None) -> np.ndarray:
        """Every region's weight in the regression at one of the centres, or of other `points`."""
        from mgwr.gwr import Kernel

        options = {"function" if k == "kernel" else k: v for k, v in self.options.items()}
        return Kernel(row, self.centres, bandwidth, points=points, **options).kernel

    def aicc(self, bandwidth: float) -> float:
        """The corrected AIC; infinite where a local regression is singular or fits too well."""
        from scipy.linalg import LinAlgWarning

        from spatemp_lab.numerics.autoregression import normal_loglik

        progress.report(f"Trying a bandwidth of {number(bandwidth, 3)}", 0.4)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error", category=LinAlgWarning)
                result = self.at(bandwidth).fit(lite=True)
        except (np.linalg.LinAlgError, LinAlgWarning):
            return np.inf
        size, used = len(self.y), result.influ.sum()
        if not 0 < used < size - 2:
            return np.inf
        loglik = normal_loglik(np.sum(result.resid_response**2), size)
        return float(-2 * loglik + 2 * size * (used + 1) / (size - used - 2))

    def search(self, narrowest: float, widest: float) -> dict[float, float]:
        """AICc on a grid that is then refined about its best point, since it has local minima."""
        tried: dict[float, float] = {}
        low, high = narrowest, widest
        for points in (11, 7, 7, 7):
            grid = np.geomspace(low, high, points)
            for bandwidth in (grid if self.options["fixed"] else grid.round()).tolist():
                if not any(np.isclose(bandwidth, list(tried))):
                    tried[bandwidth] = self.aicc(bandwidth)
            known = sorted(tried)
            best = known.index(min(known, key=tried.__getitem__))
            low, high = known[max(best - 1, 0)], known[min(best + 1, len(known) - 1)]
        return dict(sorted(tried.items()))


def choose_bandwidth(
    adaptive: bool, given: float | None, smoother: Smoother, data: RegionData
) -> tuple[float, dict[float, float]]:
    """The `given` bandwidth or the best one, and the AICc of all that were tried."""
    from spatemp_lab.weights.ground import Ground

    size, terms = smoother.x.shape
    if given is None:
        limits: Any = (min(terms + 2, size), size)
        if not adaptive:
            ground = Ground(data, "GWR")
            limits = (ground.reach(terms) / 2, 2 * ground.reach(size - 1))
        search = smoother.search(*limits)
        bandwidth = min(search, key=search.__getitem__)
    else:
        bandwidth, search = given, {}
        if not 0 < bandwidth < np.inf or (adaptive and bandwidth not in range(2, size + 1)):
            wanted = f"a number of regions from 2 to {size}" if adaptive else "above zero"
            raise InputError(f"The bandwidth must be {wanted}, not {bandwidth:g}.")
    if (search[bandwidth] if search else smoother.aicc(bandwidth)) == np.inf:
        raise InputError(
            f"With a bandwidth of {number(bandwidth)}, some local regressions have too few "
            "regions, or a regressor that is constant among them. Widen the bandwidth, or "
            "leave out dummies that divide the map.",
            (
                [Remedy("Choose the bandwidth by AICc", "model", options={"bandwidth": None})]
                if not search
                else []
            ),
        )
    return bandwidth, search


def global_aicc(fit: Fit) -> float:
    size = len(fit.params) + 1
    return fit.statistics["aic"] + 2 * size * (size + 1) / max(fit.nobs - size - 1, 1)
