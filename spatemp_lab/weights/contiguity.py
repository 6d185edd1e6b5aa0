"""Weights from shared borders."""

from __future__ import annotations

import math
from numbers import Real
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from spatemp_lab.data.region_data import RegionData, require_data
from spatemp_lab.errors import InputError
from spatemp_lab.text import count, listing
from spatemp_lab.weights.core import Weights

if TYPE_CHECKING:
    from spatemp_lab.weights.borders import Borders


def queen(
    data: RegionData, coding: str | float = "W", *, tolerance: float | None = None
) -> Weights:
    """Neighbours share at least one point of their borders.

    Parameters
    ----------
    data
        Regions with polygons.
    coding
        "W", "C", "S", "B" or "raw"; or the exponent q of the general family, as a number.
    tolerance
        The widest gap to bridge, in metres, or in map units without a CRS.

    Returns
    -------
    Weights
        A note names the polygons that nearly touch, and the tolerance that would link them.

    >>> import spatemp_lab as sl
    >>> sl.weights.queen(sl.datasets.columbus()).neighbours("1").to_dict()
    {'2': 0.5, '3': 0.5}
    """
    return _contiguity(data, coding, tolerance, corners=True)


def rook(data: RegionData, coding: str | float = "W", *, tolerance: float | None = None) -> Weights:
    """Neighbours share a stretch of border; a corner is not enough.

    The parameters and the result are those of `queen`. Across a gap, the two borders must run
    side by side for more than four times the tolerance.
    """
    return _contiguity(data, coding, tolerance, corners=False)


def _contiguity(
    data: RegionData, coding: str | float, tolerance: float | None, corners: bool
) -> Weights:
    from spatemp_lab.weights.borders import Borders

    shapes = require_data(data).require_shapes("Contiguity")
    flat = ~shapes.geom_type.isin(["Polygon", "MultiPolygon"])
    if flat.any():
        raise InputError(
            f"Contiguity needs polygons, and {listing(shapes.index[flat])} have none. "
            "Use k nearest neighbours or a distance rule for points."
        )
    unit = "map units" if shapes.crs is None else "m"
    if tolerance is not None and not (isinstance(tolerance, Real) and 0 <= tolerance < np.inf):
        raise InputError(f"The tolerance is the width of a gap in {unit}, not {tolerance!r}.")
    tolerance, borders = float(tolerance or 0), Borders(shapes)
    met, bridged = _neighbours(borders, tolerance, corners)
    if seam := borders.seam(tolerance):
        across = [seam[1][pairs] for pairs in _neighbours(seam[0], tolerance, corners)]
        met, bridged = np.hstack([met, across[0]]), np.hstack([bridged, across[1]])
    linked = _symmetric(np.hstack([met, bridged]), len(shapes))
    description, notes = f"{'Queen' if corners else 'Rook'} contiguity", []
    if tolerance:
        description += f" across gaps of up to {tolerance:g} {unit}"
        added = sparse.triu(linked - _symmetric(met, len(shapes))).tocoo()
        notes.append(
            f"The tolerance linked {_pairs(np.array(added.coords), data)}."
            if added.nnz
            else "The tolerance added no link."
        )
    missed, gaps = borders.near_misses()
    new = gaps > tolerance
    if not corners and new.any():
        new &= borders.share_a_stretch(missed, _rounded_up(gaps.max()))
    missed, gaps, bridges = missed[:, new], gaps[new], {}
    if len(gaps):
        enough = _rounded_up(gaps.max())
        notes.append(
            f"A gap of at most {_length(gaps.max(), unit)} parts {_pairs(missed, data)}. If they "
            f"should be neighbours, bridge it with tolerance={enough:g}."
        )
        bridges = dict.fromkeys(shapes.index[missed.ravel()], enough)
    return Weights(
        linked, data.regions, coding, description=description, notes=notes, data=data, gaps=bridges
    )


def _neighbours(borders: Borders, tolerance: float, corners: bool) -> list[np.ndarray]:
    """The pairs that are neighbours as they are drawn, and others that are with the tolerance."""
    met = borders.touching
    bridged = borders.within(tolerance) if tolerance else met[:, :0]
    if corners:
        return [met, bridged]
    stretch = borders.share_a_stretch(met)
    bridged = np.hstack([met[:, ~stretch], bridged]) if tolerance else bridged
    return [met[:, stretch], bridged[:, borders.share_a_stretch(bridged, tolerance)]]


def _symmetric(pairs: np.ndarray, size: int) -> sparse.csr_array:
    pairs = pairs[:, pairs[0] != pairs[1]].astype(np.int32)
    links = sparse.csr_array((np.ones(pairs.shape[1]), tuple(pairs)), (size, size))
    return (links + links.T).astype(bool).astype(float)


def _pairs(pairs: np.ndarray, data: RegionData) -> str:
    labels = data.labels.to_numpy()
    named = listing((f"{a} – {b}" for a, b in labels[pairs.T]), most=3)
    return f"{count(pairs.shape[1], 'pair')} of regions: {named}"


def _rounded_up(gap: float) -> float:
    """A round tolerance that is safely above the gap: 1, 2 or 5 times a power of ten."""
    power = math.floor(math.log10(max(gap, 1e-9)))
    return next(t for step in (2, 5, 10, 20) if (t := float(f"{step}e{power}")) >= 1.2 * gap)


def _length(gap: float, unit: str) -> str:
    if unit == "m" and gap < 0.1:
        gap, unit = 1000 * gap, "mm"
    return f"{gap:,.0f} {unit}" if gap >= 10 else f"{gap:.2g} {unit}"
