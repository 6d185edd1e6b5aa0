"""Colour-blind-safe classes for maps, shared by the static figures and the Lab."""

from __future__ import annotations

import re
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from spatemp_lab.diagnostics.local import CLUSTERS
from spatemp_lab.results import MapLayer
from spatemp_lab.text import numeral

MISSING = "#9e9e9e"
# Blue and vermilion come first in Okabe and Ito's palette; both read on light and dark grounds.
ACCENT, HIGHLIGHT = "#2b8cce", "#e66100"
_CATEGORIES = (
    "#0072b2 #e69f00 #009e73 #cc79a7 #56b4e9 #d55e00 #f0e442 #332288 #882255 #44aa99 #999933"
)
_CLUSTERS = "#b2182b #92c5de #2166ac #f4a582 #eeeeee #9e9e9e"  # the customary reds and blues
_CLASSES, _POWERS = 6, 4
_UNTOUCHED = "#f2f2f2"
_RISING = ("YlGnBu", 0.08, 0.88)


@dataclass(frozen=True, eq=False)
class ColourScale:
    """Classes with a colour and a label each, split at `breaks` or by `categories`."""

    colours: list[str]
    labels: list[str]
    breaks: np.ndarray | None = None
    categories: pd.Index | None = None

    def paint(self, values: pd.Series) -> pd.Series:
        """Each value's colour."""
        if self.categories is not None:
            classes = self.categories.get_indexer(values.astype(object))
            classes[(classes < 0) & values.notna().to_numpy()] = len(self.colours) - 1
        else:
            numbers = values.to_numpy(dtype=float, na_value=np.nan)
            classes = np.searchsorted(np.asarray(self.breaks), numbers, side="left")
            classes[~np.isfinite(numbers)] = -1
        return pd.Series(np.array([*self.colours, MISSING])[classes], index=values.index)

    def legend(self, values: pd.Series) -> list[tuple[str, str]]:
        """Colours with their labels, and one for missing values where there are any."""
        missing = [(MISSING, "no value")] * bool((self.paint(values) == MISSING).any())
        return [*zip(self.colours, self.labels, strict=True), *missing]


def layer_scale(layer: MapLayer, values: pd.Series | None = None) -> ColourScale:
    """The classes that suit a layer: over all its periods, or for some of its `values`."""
    values = layer.values if values is None else values
    if layer.fading and 0 < values.abs().max() < np.inf:
        return _by_magnitude(values.min(), values.max())
    return colour_scale(values, layer.diverging)


def _by_magnitude(low: float, high: float) -> ColourScale:
    """A class for each power of ten, so that a shock's faint edge shows beside its centre."""
    largest = max(-low, high)
    sizes = 10.0 ** (np.ceil(np.log10(largest) - 1e-9) - np.arange(_POWERS, 0, -1))
    below, above = sizes[sizes < -low], sizes[sizes < high]
    edges = np.concatenate([-below[::-1], above])
    blues, reds = _ramp("Blues", 0.25, 0.95, _POWERS), _ramp("OrRd", 0.2, 0.95, _POWERS)
    ends = [numeral(low), *(re.sub("^-", "−", f"{edge:g}") for edge in edges), numeral(high)]
    labels = [f"{a} to {b}" for a, b in pairwise(ends)]
    labels[len(below)] = "about 0"
    colours = [*blues[: len(below)][::-1], _UNTOUCHED, *reds[: len(above)]]
    return ColourScale(colours, labels, edges)


def colour_scale(values: pd.Series, diverging: bool = False) -> ColourScale:
    """Classes of equal count; where the sign matters, blue below zero and red above."""
    if values.dtype.kind not in "biuf":
        return _categorical(values)
    numbers = values.to_numpy(dtype=float, na_value=np.nan)
    numbers = numbers[np.isfinite(numbers)]
    if numbers.size == 0:
        return ColourScale([], [], np.array([]))
    numbers = _without_noise(numbers)
    low, high = numbers.min(), numbers.max()
    if diverging and low < 0 < high:
        sizes = np.unique(np.quantile(np.abs(numbers), [0.4, 0.8]))
        sizes = sizes[sizes > 0]
        edges = np.concatenate([-sizes[::-1], [0], sizes])
        colours = np.array(_ramp("RdBu_r", 0.08, 0.92, len(edges) + 1))
        inside = (edges >= low) & (edges < high)
        used = np.append(edges >= low, True) & np.append(True, edges < high)
        return ColourScale(
            colours[used].tolist(), _ranges([low, *edges[inside], high]), edges[inside]
        )

    palette = _RISING
    if diverging:
        palette = ("RdBu_r", 0.56, 0.95) if high > 0 else ("RdBu_r", 0.05, 0.44)
    distinct = np.unique(numbers)
    if len(distinct) <= _CLASSES:
        breaks = (distinct[:-1] + distinct[1:]) / 2
        return ColourScale(
            _ramp(*palette, len(distinct)), _distinct_labels(distinct.tolist()), breaks
        )
    breaks = np.unique(np.quantile(numbers, np.arange(1, _CLASSES) / _CLASSES))
    breaks = breaks[breaks < high]
    if breaks.size == 0:  # nearly all values sit at the top
        breaks = distinct[-2:-1]
    return ColourScale(_ramp(*palette, len(breaks) + 1), _ranges([low, *breaks, high]), breaks)


def _without_noise(numbers: np.ndarray) -> np.ndarray:
    """Sorted, with numbers that differ only by rounding made equal, lest that show as a pattern.

    Each takes the largest of its kind, since a class includes its upper end.
    """
    numbers = np.sort(numbers)
    noise = 1e-11 * np.quantile(np.abs(numbers), 0.9)
    tops = numbers[np.append(np.diff(numbers) > noise, True)]
    return tops[np.searchsorted(tops, numbers)]


def _categorical(values: pd.Series) -> ColourScale:
    if tuple(getattr(values.dtype, "categories", ())) == CLUSTERS:
        used = [i for i, name in enumerate(CLUSTERS) if i < 5 or (values == name).any()]
        names = [CLUSTERS[i] for i in used]
        return ColourScale([_CLUSTERS.split()[i] for i in used], names, categories=pd.Index(names))
    palette = _CATEGORIES.split()
    counts = values.astype(object).value_counts()
    if getattr(values.dtype, "ordered", False) and len(ranks := values.cat.categories) <= 9:
        return ColourScale(_ramp(*_RISING, len(ranks)), list(map(str, ranks)), categories=ranks)
    crowded = len(counts) > len(palette)
    shown = pd.Index(sorted(counts.index[: len(palette) - crowded], key=str), dtype=object)
    labels = [*map(str, shown), *["all others"] * crowded]
    colours = palette[: len(shown)] + ["#e0e0e0"] * crowded
    return ColourScale(colours, labels, categories=shown)


def _ramp(name: str, start: float, stop: float, size: int) -> list[str]:
    from matplotlib import colormaps
    from matplotlib.colors import to_hex

    places = np.linspace(start, stop, size) if size > 1 else [(start + stop) / 2]
    return [to_hex(colour) for colour in colormaps[name](places)]


def _distinct_labels(values: list[float]) -> list[str]:
    """The fewest digits, from three, that tell different values apart."""
    noise = 1e-14 * max(map(abs, values))
    values = [value * (abs(value) > noise) for value in values]
    for digits in range(3, 12):
        labels = [numeral(v, digits) for v in values]
        if len(set(labels)) == len(set(values)):
            break
    return labels


def _ranges(edges: list[float]) -> list[str]:
    return [a if a == b else f"{a} to {b}" for a, b in pairwise(_distinct_labels(edges))]
