"""A fan chart: a forecast with bands inside one another."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from spatemp_lab.results.values import Curve


@dataclass(frozen=True, eq=False)
class Fan(Curve):
    """A forecast with bands inside one another.

    `inner` holds narrower bands as (lower, upper), and `levels` the share that each band covers,
    from the outermost on. A marked region is drawn alone, since beside the others its fan would be
    too thin to read.
    """

    inner: tuple[tuple[np.ndarray, np.ndarray], ...] = ()
    levels: tuple[float, ...] = ()

    def of(self, region: str) -> Curve:
        """One region's fan."""
        row = self.regions.index(region)
        inner = tuple((lower[row], upper[row]) for lower, upper in self.inner)
        return Curve.of(replace(self, inner=inner), region)
