"""The figures that the Save tab offers, with the fields that shape them."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import spatemp_lab as sl
from spatemp_lab.data.periods import plain_period
from spatemp_lab.report.readers_words import warnings_for_readers
from spatemp_lab.results.steps import SteppedLayer
from spatemp_widgets.analysis.document import Options
from spatemp_widgets.analysis.fields import Field, named
from spatemp_widgets.analysis.journal_table import table_options
from spatemp_widgets.session import Session
from spatemp_widgets.views.compare import KINDS, compared_fits
from spatemp_widgets.views.maps import Maps
from spatemp_widgets.views.picture import STYLE_FIELDS, classes_in
from spatemp_widgets.views.plots import plot_figure, plot_names
from spatemp_widgets.views.weights import moran_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Drawing = Callable[[], "Figure"]
SEVERAL, ESTIMATES = "Several maps with one legend", "Estimates of the ticked fits"
_INCH = 2.54  # centimetres
_MOST_MAPS = 36
_SHOWN: dict[str, tuple[str, Any]] = {
    "coefficients": ("Coefficients", False),
    "total": ("Total impacts", True),
    "all": ("Direct, indirect and total impacts", "all"),
}
_SIZE = {
    "width": Field(
        "number", "Width, in cm", "A page's text is about 16 cm wide.", empty="As drawn"
    ),
    "height": Field("number", "Height, in cm", empty="To suit the width"),
    "dpi": Field("integer", "Dots per inch", default=300, when={"format": (".png",)}),
}


def figure_names(session: Session, maps: Maps) -> dict[str, str]:
    """The figures on offer, with their labels."""
    data, names = session.state.data, list(_on_screen(session, maps))
    if data is not None and data.shapes is not None:
        names.insert(sum(name.startswith("The ") for name in names), SEVERAL)
    names += [ESTIMATES] if session.result else []
    labelled = session.result.fit.data if session.result else data
    labels = labelled.variable_labels if labelled else None
    return {name: labels.sentence(name, units=False) if labels else name for name in names}


def figure_fields(session: Session, figure: str | None) -> dict[str, Field]:
    """What else there is to choose for a figure."""
    data, fields = session.state.data, {}
    if figure == ESTIMATES:
        shown = {key: label for key, (label, _) in _SHOWN.items()}
        words = "The rows and the fits' names are those of the table under Compare."
        fields["shown"] = Field("choice", "Show", words, choices=shown)
    if figure == SEVERAL and data is not None:
        words = "For several periods, choose “All periods” under Data." if data.period else ""
        fields["layers"] = Field("picks", "Maps", words, choices=_layer_names(session))
        if data.is_panel:
            periods, words = named(map(plain_period, data.periods)), "With none ticked, the last."
            fields["periods"] = Field("picks", "Periods", words, choices=periods)
        fields["across"] = Field("integer", "Maps in a row", empty="To suit their number")
        fields |= {name: spec for name, spec in STYLE_FIELDS.items() if name != "fixed"}
    return fields | _SIZE


def drawing(session: Session, maps: Maps, values: Options) -> Drawing:
    """What draws the chosen figure. The screen is read now, and the drawing may come later."""
    if values["figure"] == SEVERAL:
        return _several_maps(session, values)
    if values["figure"] != ESTIMATES:
        return _on_screen(session, maps)[values["figure"]]
    fits = compared_fits(session)
    options = table_options(session.analysis, fits)
    options = {name: options[name] for name in ("rows", "labels") if name in options}
    return partial(sl.report.plot_estimates, fits, impacts=_SHOWN[values["shown"]][1], **options)


def size_of(figure: Figure, values: Options) -> dict[str, Any]:
    """The keywords of ``save_figure``. A side that is left open keeps the figure's shape."""
    width, height, dpi = (_SIZE[name].read(values.get(name)) for name in _SIZE)
    if any(side is not None and not 2 <= side <= 200 for side in (width, height)):
        raise sl.InputError("A figure's width and height are in centimetres, from 2 to 200.")
    shape = figure.get_figheight() / figure.get_figwidth()
    width = width or (height / shape if height else _INCH * figure.get_figwidth())
    # Letters do not shrink with a figure, so a narrow one needs more than its share of height.
    narrowing = max(_INCH * figure.get_figwidth() / width, 1) ** 0.5
    size = (width / _INCH, (height or width * shape * narrowing) / _INCH)
    return {"size": size, "dpi": _SIZE["dpi"].default if dpi is None else dpi}


def _on_screen(session: Session, maps: Maps) -> dict[str, Drawing]:
    """What draws each figure as it is on screen now. Those of a fit carry its warnings."""
    screen, result, kept = session.screen, session.result, session.analysis.shown
    data, w, fit = session.state.data, session.state.weights, result.fit if result else None
    figures: dict[str, Drawing] = {}
    for name, pane in zip(("The map on screen", "The second map"), maps.panes, strict=False):
        if draw := pane.figure():
            figures[name] = partial(_with_doubts, draw, fit if pane.is_of_the_fit else None)
    if data is not None and w is not None and session.variable in data.numeric_columns:
        moran = partial(moran_figure, data, w, str(session.variable), screen)
        figures[f"Moran plot of {session.variable}"] = moran
    if result is None or kept is None:
        return figures
    for name in plot_names(result):
        figures[name] = partial(_with_doubts, partial(plot_figure, result, name, screen), fit)
    for kind in kept.studies:
        if hasattr(study := session.outcomes.study(kept, kind), "plot"):
            figures[KINDS[kind]] = partial(_with_doubts, study.plot, fit)
    return figures


def _layer_names(session: Session) -> dict[str, str]:
    data, result, names = session.state.data, session.result, {}
    if data is not None:
        labels = data.variable_labels
        names = {f"data {name}": f"Data: {labels.of(name)}" for name in data.numeric_columns}
    if result is not None and not session.outdated:
        labels = result.fit.data.variable_labels
        layers = (n for n, layer in result.maps.items() if not isinstance(layer, SteppedLayer))
        names |= {f"fit {name}": labels.sentence(name, units=False) for name in layers}
    return names


def _several_maps(session: Session, values: Options) -> Drawing:
    data, result = session.state.data, session.result
    chosen = [key.partition(" ")[::2] for key in values["layers"]]
    layers = [result.maps[name] if result and kind == "fit" else name for kind, name in chosen]
    fit = result.fit if result and any(kind == "fit" for kind, _ in chosen) else None
    periods, fields = sorted(values.get("periods", ())), figure_fields(session, SEVERAL)

    def draw() -> Figure:
        if data is None or not layers:
            raise sl.InputError("Tick the maps to show under “Maps”.")
        if len(layers) * len(periods or [None]) > _MOST_MAPS:
            raise sl.InputError(f"A figure holds {_MOST_MAPS} maps. Tick fewer maps or periods.")
        across = fields["across"].read(values["across"])
        scheme, k, cmap = classes_in(values)
        return sl.report.plot_maps(
            data, layers, periods or None, columns=across, scheme=scheme, k=k, cmap=cmap
        )

    return partial(_with_doubts, draw, fit)


def _with_doubts(draw: Drawing, fit: sl.Fit | None) -> Figure:
    return draw() if fit is None else sl.report.with_warnings(draw(), warnings_for_readers(fit))
