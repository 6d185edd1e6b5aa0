"""Where a map's classes end. A class includes its upper end."""

from __future__ import annotations

import re
import warnings
from collections.abc import Sequence
from numbers import Real
from typing import TypeAlias

import numpy as np

from spatemp_lab.errors import InputError, require_choice, whole_number

Scheme: TypeAlias = str | Sequence[float] | None

SCHEMES = {
    "quantiles": "Quantiles",
    "equal_interval": "Equal intervals",
    "natural_breaks": "Natural breaks",
}
_WITH_K = (*SCHEMES, "fisher_jenks", "maximum_breaks", "pretty_breaks")
_WITHOUT_K = ("std_mean", "box_plot", "head_tail_breaks", "percentiles")
_MOST_CLASSES, _MOST_CUTS = 20, 1000


def checked_scheme(scheme: Scheme) -> str | np.ndarray | None:
    """A scheme's name in our spelling, or the class limits in order."""
    if scheme is None:
        return None
    if isinstance(scheme, str):
        names = {name.replace("_", ""): name for name in (*_WITH_K, *_WITHOUT_K)}
        name = names.get(re.sub("[_ ]", "", scheme.lower()), scheme)
        require_choice("scheme", name, list(names.values()))
        return name
    limits = list(scheme) if np.ndim(scheme) == 1 else []
    if not 0 < len(limits) < _MOST_CLASSES or not all(
        isinstance(limit, Real) and np.isfinite(float(limit)) for limit in limits
    ):
        raise InputError(
            f"The class limits must be a list of 1 to {_MOST_CLASSES - 1} numbers, such as "
            f"[2, 5, 10], not {scheme!r}."
        )
    return np.unique(np.array(limits, dtype=float))


def checked_count(k: int) -> int:
    """Refuse a number of classes that a legend cannot show."""
    if whole_number("k", k, 2) > _MOST_CLASSES:
        raise InputError(f"A map cannot show {k} classes. Choose k from 2 to {_MOST_CLASSES}.")
    return int(k)


def class_breaks(numbers: np.ndarray, scheme: str, k: int) -> np.ndarray:
    """The limits between the classes of sorted numbers, by one of mapclassify's schemes."""
    if scheme in ("natural_breaks", "fisher_jenks"):
        return _fisher_jenks(numbers, k)
    from mapclassify import classify

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # ties leave fewer classes, which the legend shows
        bins = np.unique(classify(numbers, scheme, k=k).bins)
    top = numbers[-1] - 1e-12 * np.ptp(numbers)
    return bins[(bins >= numbers[0]) & (bins < top)]


def equal_share_breaks(weights: np.ndarray, k: int) -> np.ndarray:
    """The limits between up to k classes that hold about equal shares of the weights' sum."""
    values, counts = np.unique(weights, return_counts=True)
    totals, breaks = values * counts, []
    for left in range(k, 1, -1):  # from the top, where one weight may exceed a whole share
        if len(totals) < 2:
            break
        taken = np.abs(np.cumsum(totals[::-1])[:-1] - totals.sum() / left).argmin() + 1
        totals = totals[:-taken]
        breaks.append(values[len(totals) - 1])
    return np.array(breaks[::-1])


def _fisher_jenks(numbers: np.ndarray, k: int) -> np.ndarray:
    """The classes with the least squared deviation from their means (Fisher 1958).

    mapclassify's versions are random, or take minutes without numba. This one is exact up to
    1,000 distinct values; with more, it tries 1,000 cuts, spread by rank and by value.
    """
    ends = np.unique(numbers)
    if len(ends) > _MOST_CUTS:
        by_rank = np.quantile(numbers, np.linspace(0, 1, _MOST_CUTS // 2))
        ends = np.append(by_rank, np.linspace(numbers[0], numbers[-1], _MOST_CUTS // 2))
    cuts = np.append(0, np.unique(np.searchsorted(numbers, ends, side="right")))
    sums = np.append(0, np.cumsum((numbers - numbers.mean()) / np.ptp(numbers)))[cuts]
    sizes = cuts - cuts[:, np.newaxis]
    # Least deviation within the classes is most deviation between them.
    gain = np.where(sizes > 0, (sums - sums[:, np.newaxis]) ** 2 / np.maximum(sizes, 1), -np.inf)
    best, starts = gain[0], []
    for _ in range(min(k, len(cuts) - 1) - 1):
        totals = best[:, np.newaxis] + gain
        starts.append(totals.argmax(axis=0))
        best = totals.max(axis=0)
    end, breaks = len(cuts) - 1, []
    for start in reversed(starts):
        end = start[end]
        breaks.append(numbers[cuts[end] - 1])
    return np.array(breaks[::-1])
