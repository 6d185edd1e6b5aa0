"""Distances between regions' centres: kilometres on the ground, or map units without a CRS."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from spatemp_lab.data.region_data import RegionData, require_data
from spatemp_lab.errors import InputError

_EARTH_RADIUS = 6371.0088
_MOST_LINKS = 12_000_000  # about 1.5 GB while a model is fitted
_TIE = 1e-9  # distances that differ by less than this share are equal


class Ground:
    """The centres as points in space. A straight chord orders pairs as the arc over it does."""

    def __init__(self, data: RegionData, purpose: str) -> None:
        self._curved = require_data(data).require_shapes(purpose).crs is not None
        if len(data.regions) < 2:
            raise InputError(f"{purpose} needs at least two regions, and the data have one.")
        self.ids = data.regions
        self.unit = "km" if self._curved else "map units"
        self.notes = [] if self._curved else ["The shapes have no CRS: distances are in map units."]
        self._centres = points = data.centres().to_numpy()
        if self._curved:
            from pyproj import Transformer

            to_space = Transformer.from_crs(4326, 4978, always_xy=True)
            lon, lat = points.T
            points = np.column_stack(to_space.transform(lon, lat, np.zeros_like(lon))) / 1000
        self._tree = KDTree(points)

    def _arc(self, chord: np.ndarray) -> np.ndarray:
        diameter = 2 * _EARTH_RADIUS
        return diameter * np.arcsin(np.minimum(chord / diameter, 1)) if self._curved else chord

    def _chord(self, arc: float) -> float:
        diameter = 2 * _EARTH_RADIUS
        if not self._curved:
            return arc
        return diameter * np.sin(arc / diameter) if arc < np.pi * _EARTH_RADIUS else np.inf

    def nearest_distances(self) -> np.ndarray:
        """Each region's distance to the closest other."""
        return self._arc(self._tree.query(self._tree.data, k=2)[0][:, 1])

    def reach(self, neighbours: int) -> float:
        """The median distance within which a region has so many others."""
        return float(np.median(self._arc(self._tree.query(self._tree.data, k=[neighbours + 1])[0])))

    def nearest(self, k: int) -> tuple[np.ndarray, np.ndarray]:
        """Each region's k closest others, and whether its last place was a tie.

        Ties go west, then south, so that neither row order nor names decide them.
        """
        points = self._tree.data
        reach = self._tree.query(points, k=k + 1)[0][:, -1]
        chosen = np.empty((len(points), k), dtype=np.intp)
        tied = np.zeros(len(points), dtype=bool)
        for i, ball in enumerate(self._tree.query_ball_point(points, reach * (1 + _TIE))):
            others = np.array([j for j in ball if j != i])
            if len(others) > k:
                tied[i] = True
                last = np.linalg.norm(points[others] - points[i], axis=1) >= reach[i] * (1 - _TIE)
                x, y = np.round((self._centres[others] - self._centres[i]) / (reach[i] or 1), 9).T
                others = others[np.lexsort((y, x, last))]
            chosen[i] = others[:k]
        return chosen, tied

    def within(self, radius: float) -> sparse.coo_array:
        """The distances of all pairs no further apart than `radius`; a zero is stored too."""
        chord = self._chord(radius) * (1 + _TIE)
        size = len(self.ids)
        if size**2 > _MOST_LINKS and self._tree.count_neighbors(self._tree, chord) > _MOST_LINKS:
            enough = min(100, _MOST_LINKS // (2 * size))
            raise InputError(
                f"These weights would have over {_MOST_LINKS:,} links and not fit in memory. "
                f"Cut them off: {self.reach(enough):.3g} {self.unit} leaves about {enough} "
                "neighbours each."
            )
        pairs = self._tree.sparse_distance_matrix(self._tree, chord, output_type="ndarray")
        pairs = pairs[pairs["i"] != pairs["j"]]
        return sparse.coo_array((self._arc(pairs["v"]), (pairs["i"], pairs["j"])), (size, size))
