"""Distances between regions' centres: kilometres on the ground, or map units without a CRS."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from spatemp_lab.data.region_data import RegionData, require_data
from spatemp_lab.errors import InputError, Remedy
from spatemp_lab.weights.sizes import fits, require_room

_EARTH_RADIUS = 6371.0088
_BLOCK = 500_000  # pairs that are measured at once
_TIE = 1e-9  # distances that differ by less than this share are equal


class Ground:
    """The centres as points in space. A straight chord orders pairs as the arc over it does."""

    def __init__(self, data: RegionData, purpose: str) -> None:
        from scipy.spatial import KDTree

        self._curved = require_data(data).require_shapes(purpose).crs is not None
        if len(data.regions) < 2:
            raise InputError(f"{purpose} needs at least two regions, and the data have one.")
        self.ids = data.regions
        self.unit = "km" if self._curved else "map units"
        self.notes = [] if self._curved else ["The shapes have no CRS: distances are in map units."]
        self.centres = points = data.centres().to_numpy()
        if self._curved:
            from pyproj import Transformer

            to_space = Transformer.from_crs(4326, 4978, always_xy=True)
            lon, lat = points.T
            points = np.column_stack(to_space.transform(lon, lat, np.zeros_like(lon))) / 1000
        self.points, self._tree = points, KDTree(points)

    def _arc(self, chord: np.ndarray) -> np.ndarray:
        diameter = 2 * _EARTH_RADIUS
        return diameter * np.arcsin(np.minimum(chord / diameter, 1)) if self._curved else chord

    def _chord(self, arc: float) -> float:
        diameter = 2 * _EARTH_RADIUS
        if not self._curved:
            return arc
        return diameter * np.sin(arc / diameter) if arc < np.pi * _EARTH_RADIUS else np.inf

    def distances(self, regions: np.ndarray) -> np.ndarray:
        """The distances from the regions at these positions to all, with a row for each."""
        from scipy.spatial.distance import cdist

        return self._arc(cdist(self.points[regions], self.points))

    def nearest_distances(self) -> np.ndarray:
        """Each region's distance to the closest other."""
        return self._arc(self._tree.query(self._tree.data, k=2)[0][:, 1])

    def reach(self, neighbours: int) -> float:
        """The median distance within which a region has so many others."""
        return float(np.median(self._arc(self._tree.query(self._tree.data, k=[neighbours + 1])[0])))

    def default_cutoff(self) -> float:
        """How far errors are taken to be correlated: to √n other regions, and at most 100."""
        return self.reach(min(round(np.sqrt(len(self.ids))), 100))

    def nearest(self, k: int) -> tuple[np.ndarray, np.ndarray]:
        """Each region's k closest others, and whether its last place was a tie.

        Ties go west, then south, so that neither row order nor names decide them.
        """
        points = self._tree.data
        reach = self._tree.query(points, k=[k + 1])[0][:, 0]
        chosen = np.empty((len(points), k), dtype=np.intp)
        tied = np.zeros(len(points), dtype=bool)
        balls = (
            ball
            for block in np.array_split(np.arange(len(points)), 1 + len(points) * k // _BLOCK)
            for ball in self._tree.query_ball_point(points[block], reach[block] * (1 + _TIE))
        )
        for i, ball in enumerate(balls):
            others = np.array([j for j in ball if j != i])
            if len(others) > k:
                tied[i] = True
                last = np.linalg.norm(points[others] - points[i], axis=1) >= reach[i] * (1 - _TIE)
                x, y = np.round((self.centres[others] - self.centres[i]) / (reach[i] or 1), 9).T
                others = others[np.lexsort((y, x, last))]
            chosen[i] = others[:k]
        return chosen, tied

    def within(self, radius: float, option: str | None = None) -> sparse.csr_array:
        """The distances of all pairs no further apart than `radius`; a zero is stored too.

        If they would not fit in memory, the error offers a smaller value for the weights' `option`.
        """
        from scipy.spatial import KDTree

        chord, size = self._chord(radius) * (1 + _TIE), len(self.ids)
        degrees = self._tree.query_ball_point(self.points, chord, return_length=True) - 1
        starts = np.append(0, np.cumsum(degrees))
        if not fits(starts[-1]):
            enough = min(100, size // 2)
            shorter = float(f"{self.reach(enough):.3g}")
            cut = Remedy(
                f"Cut off at {shorter:g} {self.unit}", "rule", options={option or "": shorter}
            )
            require_room(
                starts[-1],
                f"Cut them off: {f'{option}=' if option else ''}{shorter:g} ({self.unit}) leaves "
                f"about {enough} neighbours each.",
                [cut] if option else [],
            )
        blocks = []
        for block in np.split(np.arange(size), np.flatnonzero(np.diff(starts[:-1] // _BLOCK)) + 1):
            pairs = KDTree(self.points[block]).sparse_distance_matrix(
                self._tree, chord, output_type="ndarray"
            )
            pairs = pairs[block[pairs["i"]] != pairs["j"]]
            ends = pairs["i"].astype(np.int32), pairs["j"].astype(np.int32)
            blocks.append(sparse.csr_array((self._arc(pairs["v"]), ends), (len(block), size)))
        return sparse.vstack(blocks, format="csr")
