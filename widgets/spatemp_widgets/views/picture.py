"""What is on a map: a value and a colour for each region. The screen and the export share it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

import spatemp_lab as sl
from spatemp_lab.report import PALETTES, SCHEMES, layer_scale, neighbour_scale
from spatemp_lab.report.colours import HIGHLIGHT, ColourScale
from spatemp_lab.report.maps import on_regions
from spatemp_lab.results.steps import SteppedLayer
from spatemp_lab.text import count
from spatemp_widgets.analysis.document import Options
from spatemp_widgets.analysis.fields import Field, read_values

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PLAIN = "var(--sl-plain-region)"
_OWN = "limits"
_MOST_MARKED = 60
_ONE_CLASS = (
    "The classes span all periods. To see how regions differ in this one, untick that under "
    "Classes."
)
STYLE_FIELDS = {
    "scheme": Field(
        "choice", "Classes", choices={None: "To suit the layer", **SCHEMES, _OWN: "Own limits"}
    ),
    "k": Field("integer", "Number of classes", when={"scheme": (None, *SCHEMES)}, empty="6"),
    "limits": Field(
        "numbers", "Limits", "With spaces between, such as 3 5 7.5", when={"scheme": (_OWN,)}
    ),
    "palette": Field("choice", "Palette", choices={None: "To suit the layer", **PALETTES}),
    "fixed": Field("flag", "The same classes all along the slider", default=True),
}


@dataclass(frozen=True, eq=False)
class Picture:
    """`values` and `colours` follow the map's regions. `links` and `marked` are line segments."""

    values: pd.Series
    colours: pd.Series
    title: str
    legend: list[tuple[str, str]]
    description: str
    scale: ColourScale | None = None
    links: np.ndarray | None = None
    marked: np.ndarray | None = None
    no_value: str = "no value"
    infinite: str = ""


def is_fixed(style: Options) -> bool:
    """Whether the classes are made from all periods."""
    return bool(style.get("fixed", True))


def classes_in(style: Options) -> tuple[Any, int | None, str | None]:
    """A style's scheme, number of classes and palette, as the library takes them."""
    values = read_values(STYLE_FIELDS, style)
    scheme = values["limits"] if values["scheme"] == _OWN else values["scheme"]
    return scheme, values["k"], values["palette"]


def scale_or_usual(layer: sl.MapLayer, style: Options, period: Any) -> tuple[ColourScale, str]:
    """The classes of a layer in a style; or the usual ones, with the reason."""
    shown = None if is_fixed(style) else layer.at(period)
    try:
        return layer_scale(layer, shown, *classes_in(style)), ""
    except sl.InputError as error:
        return layer_scale(layer, shown), f"These are the usual classes. {error}"


def layer_picture(
    layer: sl.MapLayer, period: Any, regions: pd.Index, scale: ColourScale, fixed: bool
) -> Picture:
    """One period of a layer."""
    values = on_regions(layer.at(period), regions)
    words, colours = layer.description, scale.paint(values)
    if isinstance(layer, SteppedLayer):
        words = layer.captions.get(period, words)
    elif len(layer.periods) > 1 and fixed:
        words += " The classes span all periods."
        if colours.nunique() == 1 < values.nunique():
            words = _ONE_CLASS
    legend = scale.legend(values)
    return Picture(
        values, colours, layer.title(period), legend, words, scale, infinite=layer.infinite_label
    )


def blank_picture(regions: pd.Index, words: str) -> Picture:
    """The bare shapes."""
    nothing = pd.Series(np.nan, index=regions)
    return Picture(nothing, pd.Series(PLAIN, index=regions), "", [], words)


def links_picture(
    w: sl.Weights,
    points: pd.DataFrame,
    drawn: tuple[np.ndarray, str],
    region: str | None,
    names: pd.Series,
    style: Options,
) -> Picture:
    """The links, and the weights of the selected region's neighbours."""
    regions, (links, caveat) = points.index, drawn
    degrees = on_regions(w.degrees, regions)
    if region is None or pd.isna(degrees.get(region)):
        colours = pd.Series(np.where(degrees == 0, HIGHLIGHT, PLAIN), index=regions)
        legend = [(HIGHLIGHT, "island: no neighbour")] if (degrees == 0).any() else []
        hint = f"Click a region to light up its neighbours. {caveat}"
        return Picture(degrees, colours, "Neighbours", legend, hint, links=links, no_value="none")
    weights = on_regions(w.neighbours(region), regions)
    scale = neighbour_scale(weights, cmap=style.get("palette"))
    colours = scale.paint(weights).where(weights.notna(), PLAIN)
    colours[region] = HIGHLIGHT
    ends = points.loc[weights.dropna().nlargest(_MOST_MARKED).index].to_numpy()
    marked = np.stack([np.broadcast_to(points.loc[region], ends.shape), ends], axis=1)
    hint = f"{names[region]} has {count(int(degrees[region]), 'neighbour')}."
    if len(ends) < degrees[region]:
        hint += f" Lines lead to the {len(ends)} that weigh most."
    return Picture(
        weights,
        colours,
        f"Weight for {names[region]}",
        scale.legend(weights.dropna()),
        f"{hint} Click it again to clear.",
        scale,
        links,
        marked,
        "none",
    )


def map_figure(
    picture: Picture, data: sl.RegionData, w: sl.Weights | None, selected: Sequence[str]
) -> Figure:
    """The picture as a static figure, in the same classes and colours."""
    selected = [region for region in selected if region in picture.values.index]
    if picture.scale is None and w is not None:
        return sl.report.plot_links(data, w, selected=selected)
    layer = sl.MapLayer(picture.values, picture.title, infinite_label=picture.infinite)
    if picture.scale is None:
        layer = replace(layer, label=picture.description)
    return sl.report.plot_map(data, layer, scale=picture.scale, selected=selected)
