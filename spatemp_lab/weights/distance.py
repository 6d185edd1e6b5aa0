"""Weights from the distances between regions' centres."""

from __future__ import annotations

from numbers import Integral, Real
from typing import Literal

import numpy as np
from scipy import sparse

from spatemp_lab.data import RegionData
from spatemp_lab.errors import InputError, require_choice
from spatemp_lab.text import count, listing
from spatemp_lab.weights.core import Weights
from spatemp_lab.weights.ground import Ground
from spatemp_lab.weights.sizes import require_room


def knn(data: RegionData, k: int = 5, coding: str | float = "W") -> Weights:
    """Each region's k nearest others. The relation need not be mutual.

    Parameters
    ----------
    data
        Regions with shapes or points.
    k
        The number of neighbours. Ties go west, then south.
    coding
        "W", "C", "S", "B" or "raw"; or the exponent q of the general family, as a number.

    Returns
    -------
    Weights
    """
    ground = Ground(data, "Finding the nearest neighbours")
    size = len(ground.ids)
    if not isinstance(k, Integral) or not 1 <= k < size:
        raise InputError(
            f"With {size} regions, k must be a whole number from 1 to {size - 1}, not {k}."
        )
    require_room(size * k, "Choose a smaller k.")
    nearest, tied = ground.nearest(k)
    links = sparse.csr_array(
        (np.ones(size * k), nearest.ravel(), np.arange(size + 1) * k), (size, size)
    )
    notes = list(ground.notes)
    if tied.any():
        notes.append(
            f"For {count(tied.sum(), 'region')} the last place was a tie, given to the candidate "
            f"further west, then further south: {listing(data.labels[tied])}."
        )
    return Weights(
        links, ground.ids, coding, description=count(k, "nearest neighbour"), notes=notes, data=data
    )


def distance_band(
    data: RegionData, radius: float | None = None, coding: str | float = "W"
) -> Weights:
    """Neighbours are the regions whose centres lie within a radius.

    Parameters
    ----------
    data
        Regions with shapes or points.
    radius
        In km, or in map units without a CRS. By default the smallest that leaves no island.
    coding
        "W", "C", "S", "B" or "raw"; or the exponent q of the general family, as a number.

    Returns
    -------
    Weights
    """
    ground = Ground(data, "A distance band")
    notes = list(ground.notes)
    if radius is None:
        radius = float(ground.nearest_distances().max())
        notes.append("The radius is the smallest that gives every region a neighbour.")
    links = ground.within(positive("radius", radius), "radius")
    links.data[:] = 1
    description = f"Distance band of {radius:.4g} {ground.unit}"
    return Weights(
        links, ground.ids, coding, description=description, notes=notes, data=data, copy=False
    )


def distance_decay(
    data: RegionData,
    function: Literal["exponential", "power", "gaussian"] = "exponential",
    *,
    scale: float | None = None,
    power: float = 1.0,
    cutoff: float | None = None,
    coding: str | float = "W",
) -> Weights:
    """Weights that fall with the distance d in km: exp(−d/scale), d^−power or exp(−½(d/scale)²).

    Parameters
    ----------
    data
        Regions with shapes or points.
    function
        "exponential", "power" or "gaussian", in the order above.
    scale
        In km. By default the mean distance to the nearest neighbour.
    power
        The exponent of the power decay.
    cutoff
        Regions further apart, in km, are not linked. Without it, all pairs are.
    coding
        "W", "C", "S", "B" or "raw"; or the exponent q of the general family, as a number.

    Returns
    -------
    Weights
    """
    require_choice("decay function", function, ["exponential", "power", "gaussian"])
    ground = Ground(data, "Distance decay")
    notes = list(ground.notes)
    links = ground.within(np.inf if cutoff is None else positive("cutoff", cutoff), "cutoff")
    if function == "power":
        if scale is not None:
            raise InputError("A power decay has no scale. Set its steepness with power=.")
        if (links.data == 0).any():
            coincident = data.labels.iloc[np.unique(links.indices[links.data == 0])]
            raise InputError(
                f"{listing(coincident)} share their centre "
                "with another region, so a power of the distance is infinite. "
                "Use the exponential decay."
            )
        links.data **= -positive("power", power)
        description = f"Inverse distance to the power {power:g}"
    else:
        if power != 1:
            raise InputError(f"The {function} decay has no power. Set its reach with scale=.")
        if scale is None:
            scale = float(ground.nearest_distances().mean())
            notes.append("The scale is the mean distance to the nearest neighbour.")
        links.data /= positive("scale", scale)
        if function == "gaussian":
            links.data **= 2
            links.data /= 2
        np.exp(np.negative(links.data, out=links.data), out=links.data)
        description = f"{function.capitalize()} decay with a scale of {scale:.4g} {ground.unit}"
    if cutoff is not None:
        description += f", cut off at {cutoff:g} {ground.unit}"
    return Weights(
        links, ground.ids, coding, description=description, notes=notes, data=data, copy=False
    )


def positive(name: str, value: object) -> float:
    """An argument as a number, which must lie above zero."""
    if not isinstance(value, Real) or not float(value) > 0:
        raise InputError(f"The {name} must be a number above zero, not {value!r}.")
    return float(value)
