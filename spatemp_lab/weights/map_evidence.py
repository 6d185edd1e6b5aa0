"""What the map says about given links: whether they join near regions, or measure distance."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from spatemp_lab.data import RegionData
from spatemp_lab.weights.ground import Ground

_REGIONS_SAMPLED, _LINKS_SAMPLED = 300, 20_000
_STRONGEST = 5  # the links that are looked at, of a region that has very many


@dataclass(frozen=True)
class Nearness:
    """The `share` of links that join near regions, and the share that `chance` would give.

    `farthest` holds the positions of the two ends of the longest link, and its length.
    """

    share: float
    chance: float
    regions: int
    farthest: tuple[int, int, float]

    @property
    def score(self) -> float:
        """One if all neighbours are near, and about zero if they were drawn at random."""
        return (self.share - self.chance) / (1 - self.chance)

    @property
    def supports(self) -> bool:
        """Whether the links look like those of this map."""
        return self.score > 0.7

    @property
    def contradicts(self) -> bool:
        """Whether the links have little to do with this map. A few regions cannot show that."""
        return self.score < 0.35 and self.regions >= 10


class MapEvidence:
    """The data's map as a witness. Every matrix that it is shown follows the data's regions."""

    def __init__(self, data: RegionData) -> None:
        self.ground = Ground(data, "Checking the links")
        self._boxes = data.require_shapes("Checking the links").bounds.to_numpy()

    @classmethod
    def of(cls, data: RegionData | None) -> MapEvidence | None:
        """The evidence of these data, or None if they have no map."""
        if data is None or data.shapes is None or len(data.shapes) < 3:
            return None
        return cls(data)

    def nearness(self, matrix: sparse.csr_array) -> Nearness | None:
        """How near the neighbours lie; None if any links would look near on this map.

        Of a region with k neighbours, the 1.5 k closest are near, and so are those whose bounding
        box meets its own. Where nearly all pairs have a value, the largest values are judged, and
        the smallest too, since they may be distances.
        """
        linked = np.flatnonzero(np.diff(matrix.indptr))
        most = int(np.clip(5e6 / matrix.shape[0], 40, _REGIONS_SAMPLED))
        sample = linked[np.linspace(0, len(linked) - 1, min(len(linked), most)).astype(int)]
        found = [self._nearness(matrix, sample, sign) for sign in (-1, 1)]
        return max(filter(None, found), key=lambda nearness: nearness.score, default=None)

    def _nearness(self, matrix: sparse.csr_array, sample: np.ndarray, sign: int) -> Nearness | None:
        others = matrix.shape[0] - 1
        shares, farthest = [], (0, 0, 0.0)
        for region in sample:
            row = slice(*matrix.indptr[region : region + 2])
            real = (matrix.indices[row] != region) & (matrix.data[row] > 0)
            neighbours, values = matrix.indices[row][real], sign * matrix.data[row][real]
            if len(neighbours) > max(others / 4, 8) or len(neighbours) == others:
                last = np.sort(values)[np.clip(others // 4, 1, _STRONGEST) - 1]
                neighbours = neighbours[values <= last]
            if len(neighbours) == 0:
                continue
            distances = self.ground.distances(np.array([region]))[0]
            rank = min(int(np.ceil(1.5 * len(neighbours))), others)
            box = self._boxes[region]
            near = distances <= np.partition(distances, rank)[rank] * (1 + 1e-9)
            near |= ((self._boxes[:, :2] <= box[2:]) & (self._boxes[:, 2:] >= box[:2])).all(axis=1)
            shares.append((near[neighbours].mean(), (near.sum() - 1) / others))
            end = neighbours[distances[neighbours].argmax()]
            if distances[end] > farthest[2]:
                farthest = (int(region), int(end), float(distances[end]))
        if not shares:
            return None
        share, chance = np.mean(shares, axis=0)
        return Nearness(share, chance, len(shares), farthest) if chance < 0.75 else None

    def rise_with_distance(self, matrix: sparse.csr_array) -> tuple[float, int] | None:
        """The correlation of the links' values with their lengths, and the number of links.

        Other programs measure on the ground or in the map's own units, and may scale each row,
        so this is the highest of those correlations. None if there is nothing to compare.
        """
        links = matrix.tocoo()
        used = np.flatnonzero((links.row != links.col) & (links.data > 0))
        if len(used) > _LINKS_SAMPLED:
            step = -(-len(used) // _LINKS_SAMPLED)
            used = used[links.row[used] % step == links.row[used[0]] % step]
        rows, columns, values = links.row[used], links.col[used], links.data[used]
        if len(np.unique(values)) < 2:
            return None
        flat = (self._boxes[:, :2] + self._boxes[:, 2:]) / 2
        spans = [
            np.linalg.norm(points[rows] - points[columns], axis=1)
            for points in (self.ground.points, self.ground.centres, flat)
        ]
        found = []
        for lengths in spans:
            apart = lengths > 0
            pair = np.log([values[apart], lengths[apart]])
            sizes = np.bincount(rows[apart]).clip(1)
            within = np.array(
                [x - (np.bincount(rows[apart], x) / sizes)[rows[apart]] for x in pair]
            )
            if apart.sum() < 3 or within[0].std() < 1e-6:  # as after row-standardising ones
                continue
            found += [np.corrcoef(x)[0, 1] for x in (pair, within) if x[1].std() > 1e-3]
        return (float(max(found)), len(used)) if found else None
