"""Colour-blind-safe classes for maps, shared by the static figures and the Lab."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from spatemp_lab.diagnostics.local import CLUSTERS
from spatemp_lab.errors import require_choice
from spatemp_lab.report import classes
from spatemp_lab.report.classes import Scheme
from spatemp_lab.results import MapLayer
from spatemp_lab.text import count, numeral

PALETTES = {
    "YlGnBu": "Yellow to blue",
    "YlOrBr": "Yellow to brown",
    "Blues": "Blues",
    "Reds": "Reds",
    "viridis": "Viridis",
    "cividis": "Cividis",
    "RdBu_r": "Blue to red, diverging",
    "PuOr_r": "Purple to orange, diverging",
    "BrBG": "Brown to green, diverging",
}
MISSING, INFINITE = "#9e9e9e", "#b5179e"
# Blue and vermilion come first in Okabe and Ito's palette; both read on light and dark grounds.
ACCENT, HIGHLIGHT = "#2b8cce", "#e66100"
_CATEGORIES = (
    "#0072b2 #e69f00 #009e73 #cc79a7 #56b4e9 #d55e00 #f0e442 #332288 #882255 #44aa99 #999933"
)
_CLUSTERS = "#b2182b #92c5de #2166ac #f4a582 #eeeeee #9e9e9e"  # the customary reds and blues
_DIVERGING = "PiYG PRGn BrBG PuOr RdGy RdBu RdYlBu RdYlGn Spectral coolwarm bwr seismic"
_CLASSES, _POWERS = 6, 4
_UNTOUCHED = "#f2f2f2"
_RISING = ("YlGnBu", 0.08, 0.88)


@dataclass(frozen=True, eq=False)
class ColourScale:
    """Classes with a colour and a label each, split at `edges` or by `categories`.

    Class i runs from ``edges[i]`` up to and including ``edges[i + 1]``; for categories there are
    no edges. Values above the `ceiling`, if there is one, form the last class. With an
    `infinite_label`, +inf has a colour of its own, which is not among the `colours`.
    """

    colours: list[str]
    labels: list[str]
    edges: np.ndarray = field(default_factory=lambda: np.array([]))
    categories: pd.Index | None = None
    infinite_label: str = ""
    ceiling: float | None = None

    @property
    def breaks(self) -> np.ndarray | None:
        """The edges between the classes; None for categories."""
        return self.edges[1:-1] if self.categories is None else None

    def paint(self, values: pd.Series) -> pd.Series:
        """Each value's colour."""
        if self.categories is not None:
            found = self.categories.get_indexer(values.astype(object))
            found[(found < 0) & values.notna().to_numpy()] = len(self.colours) - 1
        else:
            numbers = values.to_numpy(dtype=float, na_value=np.nan)
            found = np.searchsorted(self.edges[1:-1], numbers, side="left")
            found[~np.isfinite(numbers) | (not self.colours)] = -1
            if self.infinite_label:
                found[numbers == np.inf] = -2
        return pd.Series(np.array([*self.colours, INFINITE, MISSING])[found], index=values.index)

    def legend(self, values: pd.Series) -> list[tuple[str, str]]:
        """Colours with their labels, and those of infinite and missing values if there are any."""
        painted = set(self.paint(values))
        further = [(INFINITE, self.infinite_label), (MISSING, "no value")]
        return [
            *zip(self.colours, self.labels, strict=True),
            *((colour, label) for colour, label in further if label and colour in painted),
        ]


def layer_scale(
    layer: MapLayer,
    values: pd.Series | None = None,
    scheme: Scheme = None,
    k: int | None = None,
    cmap: str | None = None,
) -> ColourScale:
    """The classes that suit a layer: over all its periods, or for some of its `values`.

    `scheme`, `k` and `cmap` are as for `colour_scale`.
    """
    values = layer.values if values is None else values
    if layer.fading and scheme is None and k is None and 0 < values.abs().max() < np.inf:
        scale = _by_magnitude(values.min(), values.max())
        if cmap is not None:
            scale = replace(scale, colours=_colours(scale.edges, _checked_cmap(cmap), True))
    else:
        scale = colour_scale(values, layer.diverging, scheme, k, cmap, ceiling=layer.ceiling)
    return replace(scale, infinite_label=layer.infinite_label)


def colour_scale(
    values: pd.Series,
    diverging: bool = False,
    scheme: Scheme = None,
    k: int | None = None,
    cmap: str | None = None,
    *,
    ceiling: float | None = None,
) -> ColourScale:
    """Classes and colours for some values; by default, six classes of equal count.

    Parameters
    ----------
    values
        Numbers, or categories. These ignore `scheme` and `k`, and unless they are ordered they
        take only a `cmap` of distinct colours, such as "Set2".
    diverging
        Whether the sign matters. Then values below zero are blue, and those above are red.
    scheme
        One of mapclassify's names, such as "quantiles", "equal_interval" or "natural_breaks",
        or a list of the limits between the classes.
    k
        The number of classes. Ties may leave fewer.
    cmap
        The name of a matplotlib colour map. `PALETTES` lists colour-blind-safe ones.
    ceiling
        Values above it form one class, labelled "over" it.
    """
    chosen = classes.checked_scheme(scheme)
    size = _CLASSES if k is None else classes.checked_count(k)
    cmap = None if cmap is None else _checked_cmap(cmap)
    if values.dtype.kind not in "biuf":
        return _categorical(values, cmap)
    numbers = values.to_numpy(dtype=float, na_value=np.nan)
    numbers = numbers[np.isfinite(numbers)]
    if numbers.size == 0:
        return ColourScale([], [])
    if isinstance(chosen, np.ndarray):
        return _by_limits(numbers, chosen, cmap, diverging)
    numbers = _without_noise(numbers)
    low, high = numbers[0], numbers[-1]
    if ceiling is not None and high > ceiling:
        edges, labels = _classes_up_to(ceiling, numbers, chosen, size)
        return ColourScale(_colours(edges, cmap, diverging), labels, edges, ceiling=ceiling)
    if diverging and low < 0 < high and chosen is None and k is None:
        return _symmetric(numbers, cmap)
    edges, labels = _classes(numbers, chosen, size)
    return ColourScale(_colours(edges, cmap, diverging), labels, edges)


def neighbour_scale(weights: pd.Series, k: int = 5, cmap: str | None = None) -> ColourScale:
    """Up to k classes for one region's `weights`, which hold about equal shares of their sum.

    Under distance decay, classes of equal count would give nearly all weight one colour. Each
    label gives the class's weights, its number of neighbours and its share.
    """
    numbers = weights.to_numpy(dtype=float, na_value=np.nan)
    if not (numbers > 0).any():
        return ColourScale([], [])
    numbers = _without_noise(numbers[numbers > 0])
    breaks = classes.equal_share_breaks(numbers, classes.checked_count(k))
    labels = []
    for members in np.split(numbers, np.searchsorted(numbers, breaks, side="right")):
        share = members.sum() / numbers.sum()
        labels.append(
            f"{_ranges([members[0], members[-1]])[0]}: {count(len(members), 'neighbour')}, "
            f"{'under 1%' if share < 0.005 else f'{share:.0%}'} of the weight"
        )
    edges = np.array([numbers[0], *breaks, numbers[-1]])
    return ColourScale(_colours(edges, cmap and _checked_cmap(cmap), False), labels, edges)


def _classes(numbers: np.ndarray, scheme: str | None, k: int) -> tuple[np.ndarray, list[str]]:
    """The edges and labels for sorted numbers."""
    distinct, low, high = np.unique(numbers), numbers[0], numbers[-1]
    if len(distinct) <= (1 if scheme == "equal_interval" else k):
        edges = np.array([low, *(distinct[:-1] + distinct[1:]) / 2, high])
        return edges, _distinct_labels(distinct.tolist())
    if scheme is None:  # spares the default map the import of mapclassify
        breaks = np.unique(np.quantile(numbers, np.arange(1, k) / k))
        breaks = breaks[breaks < high]
    else:
        breaks = classes.class_breaks(numbers, scheme, k)
    if breaks.size == 0:  # nearly all values sit at the top
        breaks = distinct[-2:-1]
    return np.array([low, *breaks, high]), _ranges([low, *breaks, high])


def _classes_up_to(
    ceiling: float, numbers: np.ndarray, scheme: str | None, k: int
) -> tuple[np.ndarray, list[str]]:
    below, over = numbers[numbers <= ceiling], f"over {numeral(ceiling)}"
    if below.size == 0:
        return np.array([ceiling, numbers[-1]]), [over]
    edges, labels = _classes(below, scheme, k - 1) if k > 2 else (below[[0, -1]], [])
    edges = np.array([*edges[:-1], ceiling, numbers[-1]])
    if len(labels) != len(np.unique(below)):
        labels = _ranges(edges[:-1].tolist())
    return edges, [*labels, over]


def _by_limits(
    numbers: np.ndarray, limits: np.ndarray, cmap: str | None, diverging: bool
) -> ColourScale:
    """A class has its colour whatever the values, so that maps with these limits compare."""
    low, high = numbers.min(), numbers.max()
    ends = [re.sub("^-", "−", f"{limit:,.12g}") for limit in limits]
    labels = [f"up to {ends[0]}", *(f"{a} to {b}" for a, b in pairwise(ends)), f"over {ends[-1]}"]
    colours = _colours(np.array([-np.inf, *limits, np.inf]), cmap, diverging)
    edges = np.array([min(low, limits[0]), *limits, max(high, limits[-1])])
    first = 1 if low > limits[0] else 0
    stop = len(limits) + 1 if high > limits[-1] else len(limits)
    return ColourScale(colours[first:stop], labels[first:stop], edges[first : stop + 1])


def _symmetric(numbers: np.ndarray, cmap: str | None) -> ColourScale:
    """Classes that mirror each other at zero, so that equal sizes get equally strong colours."""
    low, high = numbers[0], numbers[-1]
    sizes = np.unique(np.quantile(np.abs(numbers), [0.4, 0.8]))
    sizes = sizes[sizes > 0]
    breaks = np.concatenate([-sizes[::-1], [0], sizes])
    colours = np.array(_ramp(cmap or "RdBu_r", 0.08, 0.92, len(breaks) + 1))
    used = np.append(breaks >= low, True) & np.append(True, breaks < high)
    edges = [low, *breaks[(breaks >= low) & (breaks < high)], high]
    return ColourScale(colours[used].tolist(), _ranges(edges), np.array(edges))


def _by_magnitude(low: float, high: float) -> ColourScale:
    """A class for each power of ten, so that a shock's faint edge shows beside its centre."""
    largest = max(-low, high)
    sizes = 10.0 ** (np.ceil(np.log10(largest) - 1e-9) - np.arange(_POWERS, 0, -1))
    below, above = sizes[sizes < -low], sizes[sizes < high]
    breaks = np.concatenate([-below[::-1], above])
    blues, reds = _ramp("Blues", 0.25, 0.95, _POWERS), _ramp("OrRd", 0.2, 0.95, _POWERS)
    ends = [numeral(low), *(re.sub("^-", "−", f"{edge:g}") for edge in breaks), numeral(high)]
    labels = [f"{a} to {b}" for a, b in pairwise(ends)]
    labels[len(below)] = "about 0"
    colours = [*blues[: len(below)][::-1], _UNTOUCHED, *reds[: len(above)]]
    return ColourScale(
        colours, labels, np.array([breaks.min(initial=low), *breaks, breaks.max(initial=high)])
    )


def _colours(edges: np.ndarray, cmap: str | None, diverging: bool) -> list[str]:
    """A colour for each class. Where the sign matters, a diverging palette turns at zero."""
    size = len(edges) - 1
    if cmap is None and not diverging:
        return _ramp(*_RISING, size)
    cmap = cmap or "RdBu_r"
    if not (diverging and cmap.removesuffix("_r") in _DIVERGING.split()):
        return _ramp(cmap, 0.08, 0.92, size)
    if edges[-1] <= 0:
        return _ramp(cmap, 0.05, 0.44, size)
    if edges[0] >= 0:
        return _ramp(cmap, 0.56, 0.95, size)
    below, above = int((edges[1:] <= 0).sum()), int(((edges[:-1] >= 0) & (edges[1:] > 0)).sum())
    steps = max(below, above)
    falling, rising = _ramp(cmap, 0.38, 0.06, steps), _ramp(cmap, 0.62, 0.94, steps)
    middle = _ramp(cmap, 0.5, 0.5, 1) if below + above < size else []
    return [*falling[:below][::-1], *middle, *rising[:above]]


def _without_noise(numbers: np.ndarray) -> np.ndarray:
    """Sorted, with numbers that differ only by rounding made equal, lest that show as a pattern.

    Each takes the largest of its kind, since a class includes its upper end.
    """
    numbers = np.sort(numbers)
    noise = 1e-11 * np.quantile(np.abs(numbers), 0.9)
    tops = numbers[np.append(np.diff(numbers) > noise, True)]
    return tops[np.searchsorted(tops, numbers)]


def _categorical(values: pd.Series, cmap: str | None) -> ColourScale:
    from matplotlib import color_sequences
    from matplotlib.colors import to_hex

    if tuple(getattr(values.dtype, "categories", ())) == CLUSTERS:
        used = [i for i, name in enumerate(CLUSTERS) if i < 5 or (values == name).any()]
        names = [CLUSTERS[i] for i in used]
        return ColourScale([_CLUSTERS.split()[i] for i in used], names, categories=pd.Index(names))
    if getattr(values.dtype, "ordered", False) and len(ranks := values.cat.categories) <= 9:
        colours = _colours(np.arange(len(ranks) + 1), cmap, False)
        return ColourScale(colours, list(map(str, ranks)), categories=ranks)
    palette = _CATEGORIES.split()
    if cmap is not None and cmap in color_sequences:
        palette = [to_hex(colour) for colour in color_sequences[cmap]]
    counts = values.astype(object).value_counts()
    others = len(counts) > len(palette)
    most = len(palette) - 1 if others else len(palette)
    shown = pd.Index(sorted(counts.index[:most], key=str), dtype=object)
    colours, labels = palette[: len(shown)], list(map(str, shown))
    if others:
        colours, labels = [*colours, "#e0e0e0"], [*labels, "all others"]
    return ColourScale(colours, labels, categories=shown)


def _checked_cmap(name: str) -> str:
    from matplotlib import colormaps

    if not (isinstance(name, str) and name in colormaps):
        require_choice("colour map", name, list(PALETTES))
    return name


def _ramp(name: str, start: float, stop: float, size: int) -> list[str]:
    from matplotlib import colormaps
    from matplotlib.colors import to_hex

    places = np.linspace(start, stop, size) if size > 1 else [(start + stop) / 2]
    return [to_hex(colour) for colour in colormaps[name](places)]


def _distinct_labels(values: list[float]) -> list[str]:
    """The fewest digits, from three, that tell different values apart."""
    noise = 1e-14 * max(map(abs, values))
    values = [value if abs(value) > noise else 0.0 for value in values]
    for digits in range(3, 12):
        labels = [numeral(v, digits) for v in values]
        if len(set(labels)) == len(set(values)):
            break
    return labels


def _ranges(edges: list[float]) -> list[str]:
    return [a if a == b else f"{a} to {b}" for a, b in pairwise(_distinct_labels(edges))]
