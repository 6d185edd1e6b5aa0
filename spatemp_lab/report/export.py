"""A fit as files: a report, figures, and results by region."""

from __future__ import annotations

from base64 import b64encode
from html import escape
from numbers import Real
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from spatemp_lab import progress, saving
from spatemp_lab.data.text_type import TEXT
from spatemp_lab.errors import InputError, whole_number
from spatemp_lab.report.canvas import drawn, with_warnings
from spatemp_lab.report.gallery import gallery
from spatemp_lab.results import Fit
from spatemp_lab.results.estimates import require_fit
from spatemp_lab.results.steps import SteppedLayer
from spatemp_lab.text import free_name

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FIGURE_FORMATS = (".png", ".svg", ".pdf")
_MOST_DOTS = 4e8
_STYLE = """
body { max-width: 62em; margin: 2em auto; padding: 0 1em; font: 15px/1.45 system-ui, sans-serif; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: 2px 10px; text-align: right; }
thead th { border-bottom: 1px solid #888; white-space: nowrap; }
tbody tr:nth-child(even), pre, .sl-words { background: #f4f4f4; }
pre, .sl-words, .sl-warning { padding: 0.6em 1em; white-space: pre-wrap; }
.sl-warning { background: #fff1e0; }
.sl-help, figcaption { color: #555; font-size: 13px; }
figure { display: inline-block; width: 30em; max-width: 100%; vertical-align: top; }
figure { margin: 0 0.8em 1.5em 0; }
img { width: 100%; }
"""


def save_report(fit: Fit, path: saving.FilePath, overwrite: bool = False, code: str = "") -> Path:
    """Write one HTML file with the summary, every figure, the data's credits and any `code`."""
    found, about = saving.target(path, [".html"], overwrite), require_fit(fit).data.about
    pictures, figures = gallery(fit), []
    for i, (name, picture) in enumerate(pictures.items()):
        progress.report("Drawing the figures", i / len(pictures))
        image = b64encode(drawn(with_warnings(picture.draw(), fit.warnings), "png", 130)).decode()
        figures.append(
            f'<figure><img alt="{escape(name)}" src="data:image/png;base64,{image}"><figcaption>'
            f"<b>{escape(name)}.</b> {escape(picture.description)}</figcaption></figure>"
        )
    title = escape(f"{getattr(fit.model, 'title', type(fit.model).__name__)}: {about.title}")
    parts = [
        f'<!doctype html><html lang="en"><meta charset="utf-8"><title>{title}</title>',
        f"<style>{_STYLE}</style><h1>{title}</h1>{fit.summary()._repr_html_()}",
        f"<h2>Figures</h2>{''.join(figures)}<h2>Data</h2>{fit.data._repr_html_()}",
        f"<h2>Code</h2><pre>{escape(code)}</pre>" if code else "",
    ]
    return saving.write(found, "\n".join([*parts, "</html>"]), overwrite)


def save_figure(
    figure: Figure,
    path: saving.FilePath,
    overwrite: bool = False,
    *,
    size: tuple[float, float] | None = None,
    dpi: int = 300,
) -> Path:
    """Write a figure as .png, .svg or .pdf, and return the path.

    `size` is the width and height in inches, to which the labels wrap, and `dpi` the dots per
    inch of a PNG. The figure itself keeps its size.
    """
    found, dots = saving.target(path, FIGURE_FORMATS, overwrite), whole_number("dpi", dpi, 10)
    own = figure.get_figwidth(), figure.get_figheight()
    size = own if size is None else size
    if np.shape(size) != (2,) or not all(isinstance(x, Real) and float(x) > 0 for x in size):
        raise InputError(f"size is the width and height in inches, such as (6, 4), not {size!r}.")
    if size[0] * size[1] * dots**2 > _MOST_DOTS and found.suffix.lower() == ".png":
        raise InputError(
            f"{size[0]:g} × {size[1]:g} inches at {dots} dots per inch are too many dots. Give the "
            "size in inches, or a lower dpi."
        )
    figure.set_size_inches(size)
    try:
        return saving.write(found, drawn(figure, found.suffix[1:].lower(), dots), overwrite)
    finally:
        figure.set_size_inches(own)


def by_region(fit: Fit) -> pd.DataFrame:
    """All of ``fit.maps()`` in one table: a row per region, or per region and period.

    A layer without periods is repeated in each, and one with steps has a column for each step.
    """
    constant, timed = _layers(require_fit(fit))
    return constant if timed is None else timed.join(constant, on="region")


def _layers(fit: Fit) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """The layers without periods, and those with."""
    constant: dict[str, pd.Series] = {}
    timed = {}
    for name, layer in fit.maps().items():
        if isinstance(layer, SteppedLayer):
            constant |= {f"{name}, {layer.step.lower()} {k}": layer.at(k) for k in layer.periods}
        elif layer.values.index.nlevels == 1:
            constant[name] = layer.values
        else:
            timed[name] = layer.values.rename_axis(["region", "time"])
    table = pd.DataFrame(constant, index=fit.data.regions).rename_axis("region")
    return table, pd.concat(timed, axis=1).sort_index() if timed else None


def save_regions(fit: Fit, path: saving.FilePath, overwrite: bool = False) -> Path:
    """Write the results by region as .csv, or with the shapes as .gpkg.

    A GeoPackage's layer "regions" holds the shapes, and of results by period the last; its table
    "periods" holds them all. A fit with warnings gets a last column that gives them.
    """
    found = saving.target(path, [".csv", ".gpkg"], overwrite)
    if found.suffix.lower() == ".gpkg":
        return saving.write(found, _geopackage(require_fit(fit)), overwrite)
    table = _with_warnings(by_region(fit), fit).reset_index()
    texts = [name for name in table if table[name].dtype.kind not in "biuf"]
    table[texts] = table[texts].astype(object).map(_as_text, na_action="ignore")
    content = table.rename(columns=_as_text).to_csv(index=False, lineterminator="\n")
    return saving.write(found, content.encode("utf-8-sig"), overwrite)  # Excel needs the mark


def _with_warnings(table: pd.DataFrame, fit: Fit) -> pd.DataFrame:
    """Every row says that there are warnings, but their long text stands only in the first."""
    if not fit.warnings:
        return table
    cells = [" ".join(fit.warnings), *["doubtful fit: see the first row"] * (len(table) - 1)]
    return table.assign(**{free_name("warnings", table): cells})


def _as_text(value: object) -> str:
    """A spreadsheet would run a cell that begins like a formula."""
    text = str(value)
    return f"'{text}" if text.lstrip()[:1] in (*"=+-@",) and not text[1:].isdigit() else text


def _geopackage(fit: Fit) -> bytes:
    import warnings

    from geopandas import GeoDataFrame
    from pyogrio import write_dataframe

    shapes, (constant, timed) = fit.data.require_shapes("A GeoPackage"), _layers(fit)
    for name, values in () if timed is None else timed.items():
        if len(known := values.dropna()):
            last = known.index.unique(1).max()
            constant[f"{name}, {last}"] = known.xs(last, level=1)
    with TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
        path = Path(folder) / "results.gpkg"
        geometry = shapes.reindex(constant.index).array
        regions = GeoDataFrame(_as_fields(_with_warnings(constant, fit)), geometry=geometry)
        about = {"DESCRIPTION": " ".join(fit.warnings)} if fit.warnings else None
        write_dataframe(regions, path, "regions", layer_metadata=about)
        if timed is not None:
            write_dataframe(_as_fields(_with_warnings(timed, fit)), path, "periods")
        return path.read_bytes()


def _as_fields(table: pd.DataFrame) -> pd.DataFrame:
    """Numbers and text only, under names that differ in more than their case."""
    table, taken, names = table.reset_index(), {"fid", "geom", "geometry"}, []
    for name in table:
        free = free_name(name.casefold(), taken)
        names.append(name + free.removeprefix(name.casefold()))
        taken.add(free)
    texts = {name: TEXT for name in table if table[name].dtype.kind not in "biuf"}
    return table.astype(texts).set_axis(names, axis=1)
