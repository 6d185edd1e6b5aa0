"""The search for the bandwidth, and the local regressions at the one that is chosen."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from spatemp_lab import progress
from spatemp_lab.data import RegionData
from spatemp_lab.errors import InputError, Remedy
from spatemp_lab.models.gwr.smoother import LocalRegressions, SingularError, Smoother
from spatemp_lab.results import Fit
from spatemp_lab.text import number

CLEAR_GAIN = 3  # in AICc
_GRIDS = (11, 7, 7, 7)  # the bandwidths in each round of the search


def estimate(
    given: float | None, smoother: Smoother, data: RegionData
) -> tuple[float, LocalRegressions, dict[float, float]]:
    """The `given` bandwidth or the best one, its regressions, and the AICc of all those tried."""
    size, adaptive = len(smoother.y), smoother.kernel.adaptive
    if given is None:
        search = _search(smoother, *_limits(smoother, data))
        bandwidth = min(search, key=search.__getitem__)
    else:
        bandwidth, search = given, {}
        if not 0 < bandwidth < np.inf or (adaptive and bandwidth not in range(2, size + 1)):
            wanted = f"a number of regions from 2 to {size}" if adaptive else "above zero"
            raise InputError(f"The bandwidth must be {wanted}, not {bandwidth:g}.")
    with suppress(SingularError):
        if (local := smoother.at(bandwidth)).aicc < np.inf:
            return bandwidth, local, search
    by_aicc = Remedy("Choose the bandwidth by AICc", "model", options={"bandwidth": None})
    raise InputError(
        f"With a bandwidth of {number(bandwidth)}, some local regressions have too few "
        "regions, or a regressor that is constant among them. Widen the bandwidth, or "
        "leave out dummies that divide the map.",
        [] if search else [by_aicc],
    )


def _limits(smoother: Smoother, data: RegionData) -> tuple[float, float]:
    """The narrowest and the widest bandwidth to try."""
    from spatemp_lab.weights.ground import Ground

    size, terms = smoother.x.shape
    if smoother.kernel.adaptive:
        return min(terms + 2, size), size
    ground, farthest = Ground(data, "GWR"), []
    for rows in np.array_split(np.arange(size), 1 + size // 32):
        progress.report("Measuring the map", 0.1)
        farthest.append(ground.distances(rows).max(axis=1))
    return ground.reach(terms) / 2, 2 * float(np.median(np.concatenate(farthest)))


def _search(smoother: Smoother, low: float, high: float) -> dict[float, float]:
    """AICc on a grid that is then refined about its best point, since it has local minima."""
    tried: dict[float, float] = {}
    stages = np.linspace(0.1, 0.7, len(_GRIDS) + 1)
    for points, start, end in zip(_GRIDS, stages, stages[1:], strict=False):
        grid, new = np.geomspace(low, high, points), list[float]()
        for bandwidth in (grid.round() if smoother.kernel.adaptive else grid).tolist():
            if not any(np.isclose(bandwidth, [*tried, *new])):
                new.append(bandwidth)
        if new:
            tried.update(zip(new, smoother.aicc(new, (start, end)), strict=True))
        known = sorted(tried)
        best = known.index(min(known, key=tried.__getitem__))
        low, high = known[max(best - 1, 0)], known[min(best + 1, len(known) - 1)]
    return dict(sorted(tried.items()))


def critical_t(local: LocalRegressions) -> float:
    """The 5% threshold for a t ratio, allowing for the many overlapping tests."""
    from scipy.special import stdtrit

    size, terms = local.coefficients.shape
    return float(-stdtrit(size - 1, 0.025 * terms / local.parameters))


def global_aicc(fit: Fit) -> float:
    size = len(fit.params) + 1
    return fit.statistics["aic"] + 2 * size * (size + 1) / max(fit.nobs - size - 1, 1)
