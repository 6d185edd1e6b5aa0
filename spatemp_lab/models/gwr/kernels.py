"""The weights of the local regressions, for a block of nearby regions at a time.

A narrow kernel leaves most of the map without weight. Regions that lie together share the part
that counts, so one matrix product over that part gives the moments of all their regressions.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

_EARTH_RADIUS = 6371.0  # km, as in mgwr
_BLOCK = 64  # regions at most
# An adaptive kernel ends just beyond its last region, as in GWR4 and mgwr.
_JUST_BEYOND = 1.0000001
# So many bandwidths away, a weight is zero or below 1e-21.
_REACH = {"bisquare": 1.0, "gaussian": 10.0, "exponential": 50.0}


@dataclass(frozen=True, eq=False)
class Kernel:
    """A kernel on the regions' `centres`: degrees if `spherical`, and otherwise map units.

    An `adaptive` bandwidth counts regions, the one in the middle included.
    """

    centres: np.ndarray
    spherical: bool
    shape: str
    adaptive: bool

    def around(self, centre: np.ndarray, bandwidth: float) -> np.ndarray:
        """Every region's weight in the regression at any one place."""
        distances = self._distances(self._in_space(centre[np.newaxis]), self._points)
        return self._weights(distances, self._radii(distances, [bandwidth])[0])[0]

    def blocks(self, bandwidths: Sequence[float]) -> Iterator[Block]:
        """Groups of nearby regions, which together hold each region once."""
        points, reach = self._points, _REACH[self.shape]
        for rows in _compact_groups(points, np.arange(len(points))):
            middle = rows[np.linalg.norm(points[rows] - points[rows].mean(axis=0), axis=1).argmin()]
            away = self._distances(points[[middle]], points)[0]
            # By the triangle inequality, no region beyond `limit` counts for any of the rows.
            spread, widest = away[rows].max(), max(bandwidths)
            if self.adaptive:
                widest = np.partition(away, int(widest) - 1)[int(widest) - 1] + spread
            limit = (reach * widest + spread) * _JUST_BEYOND**2
            near = np.flatnonzero(away <= limit)
            near = near[np.argsort(away[near])]
            distances = self._distances(points[rows], points[near])
            radii = self._radii(distances, bandwidths)
            needed = (reach * radii + away[rows]).max(axis=1) * _JUST_BEYOND
            yield Block(
                self, rows, near, distances, radii, np.searchsorted(away[near], needed, "right")
            )

    @cached_property
    def _points(self) -> np.ndarray:
        return self._in_space(self.centres)

    def _in_space(self, centres: np.ndarray) -> np.ndarray:
        """On a sphere of diameter one, a chord is the sine of half its angle."""
        if not self.spherical:
            return np.ascontiguousarray(centres)
        lon, lat = np.radians(centres).T
        directions = [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
        return np.column_stack(directions) / 2

    def _distances(self, origins: np.ndarray, points: np.ndarray) -> np.ndarray:
        from scipy.spatial.distance import cdist

        distances = cdist(origins, points)
        if self.spherical:
            np.arcsin(np.minimum(distances, 1, out=distances), out=distances)
            distances *= 2 * _EARTH_RADIUS
        return distances

    def _radii(self, distances: np.ndarray, bandwidths: Sequence[float]) -> np.ndarray:
        """Each bandwidth as a distance from each origin: bandwidths × origins."""
        if not self.adaptive:
            return np.outer(bandwidths, np.ones(len(distances)))
        return np.sort(distances)[:, np.array(bandwidths, dtype=int) - 1].T * _JUST_BEYOND

    def _weights(self, distances: np.ndarray, radii: np.ndarray) -> np.ndarray:
        """Where all of a kernel's regions share one centre, it has no width and no weights."""
        with np.errstate(divide="ignore", invalid="ignore"):
            z = distances * (1 / radii[:, np.newaxis])
        # In place, since these passes over all pairs take most of a fit's time.
        if self.shape == "bisquare":
            np.subtract(1, np.square(z, out=z), out=z)
            np.square(np.maximum(z, 0, out=z), out=z)
        elif self.shape == "gaussian":
            np.exp(np.multiply(np.square(z, out=z), -0.5, out=z), out=z)
        else:
            np.exp(np.negative(z, out=z), out=z)
        z[radii == 0] = 0
        return z


@dataclass(frozen=True, eq=False)
class Block:
    """Some nearby regions (`rows`), with their distances to the regions that are `near` them.

    For each bandwidth, `radii` has the kernels' widths, and `counts` how many of the near regions
    are within the reach of any of them.
    """

    kernel: Kernel
    rows: np.ndarray
    near: np.ndarray
    distances: np.ndarray
    radii: np.ndarray
    counts: np.ndarray

    def weights(self, which: int = 0) -> np.ndarray:
        """The weights at one of the bandwidths: `rows` × the first of `near`."""
        return self.kernel._weights(self.distances[:, : self.counts[which]], self.radii[which])


def _compact_groups(points: np.ndarray, rows: np.ndarray) -> Iterator[np.ndarray]:
    """Halve the map across its longest side until the parts are small."""
    if len(rows) <= _BLOCK:
        yield rows
        return
    along = points[rows, np.ptp(points[rows], axis=0).argmax()]
    for half in np.array_split(rows[np.argsort(along)], 2):
        yield from _compact_groups(points, half)
