"""The Save tab: a notebook, a report, figures, tables, the prepared data and results by region."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

import spatemp_lab as sl
from spatemp_lab import saving
from spatemp_lab.report.export import FIGURE_FORMATS
from spatemp_lab.report.table_formats import BY_SUFFIX
from spatemp_widgets.advice import in_lab_words
from spatemp_widgets.analysis.calls import Printer
from spatemp_widgets.analysis.document import PASSED_IN
from spatemp_widgets.analysis.fields import Field, chosen_or_first, named
from spatemp_widgets.analysis.files import absolute
from spatemp_widgets.analysis.notebook import notebook
from spatemp_widgets.analysis.script import fit_script
from spatemp_widgets.controls.form import Form
from spatemp_widgets.parts import button, paragraph, show
from spatemp_widgets.session import Session
from spatemp_widgets.views.code import stale_files
from spatemp_widgets.views.compare import KINDS, kept_fits
from spatemp_widgets.views.maps import Maps
from spatemp_widgets.views.plots import plot_figure, plot_names
from spatemp_widgets.views.view import View
from spatemp_widgets.views.weights import moran_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class _Kind:
    name: str
    suffixes: tuple[str, ...]
    help: str
    needs_fit: bool = True


_KINDS = {
    "Notebook": _Kind(
        "analysis",
        (".ipynb",),
        "Reruns the steps, the fit, the scenario and the comparisons.",
        False,
    ),
    "Report": _Kind("report", (".html",), "All tables and figures in one file for any browser."),
    "Figure": _Kind("figure", FIGURE_FORMATS, "SVG and PDF stay sharp at any size.", False),
    "Results by region": _Kind("results", (".csv", ".gpkg"), "The values of all the fit's maps."),
    "Comparison table": _Kind("table", tuple(BY_SUFFIX), "The fits ticked under Compare."),
}
_FORMATS = {".ipynb": "Jupyter", ".gpkg": "GeoPackage", ".xlsx": "Excel", ".tex": "LaTeX"}
_FORMATS |= {".md": "Markdown", ".txt": "Text", ".docx": "Word"}


class SaveView(View):
    """Writes one file at a time, and asks before it replaces one."""

    def __init__(self, session: Session, maps: Maps) -> None:
        super().__init__(session)
        self._maps, self.form = maps, Form(session, self._set)
        self.save = button("Save", "sl-wide", button_style="primary")
        self.replace = button("Replace it", "sl-wide", button_style="warning")
        self.children = (self.form, self.save, self.body, self.replace)
        self._message, self._in_the_way = "", False
        self._saved: Path | None = None
        session.on_click(self.save, lambda: self._save(overwrite=False))
        session.on_click(self.replace, lambda: self._save(self._in_the_way))

    def _set(self, name: str, value: Any) -> None:
        self._session.navigate(self._session.analysis.with_form("save", **{name: value}))

    def _tell(self, message: str, in_the_way: bool = False) -> None:
        self._message, self._in_the_way = message, in_the_way

    def _form(self) -> tuple[dict[str, Field], dict[str, Any]]:
        """The fields, and for each the chosen value if it is on offer."""
        session, chosen = self._session, self._session.screen.forms.get("save", {})
        figures = list(self._figures())
        kinds = [name for name, kind in _KINDS.items() if session.result or not kind.needs_fit]
        lacking = {"Figure": not figures, "Notebook": session.recipe.model.name == PASSED_IN}
        kinds = [name for name in kinds if not lacking.get(name)]

        kind = _KINDS[chosen_or_first(chosen.get("kind"), kinds)]
        formats = {suffix: _FORMATS.get(suffix, suffix[1:].upper()) for suffix in kind.suffixes}
        fields = {
            "kind": Field("choice", "What to save", kind.help, choices=named(kinds)),
            "figure": Field(
                "pick", "Which figure", choices=named(figures), when={"kind": ("Figure",)}
            ),
            "name": Field("text", "File name", empty=kind.name),
            "format": Field("choice", "Format", choices=formats),
        }
        values = {
            name: chosen_or_first(chosen.get(name), spec.choices) for name, spec in fields.items()
        }
        return fields, values | {"name": chosen.get("name")}

    def redraw(self) -> None:
        session = self._session
        self.form.display(*self._form())
        if self._changed(session.analysis, session.result):
            self._tell("")
            self._saved = None
        show(self.replace, self._in_the_way)
        hint = (
            "" if session.result else paragraph("After a fit, reports and tables are on offer too.")
        )
        self.body.value = self._message + self._outdated() + stale_files(session) + hint

    def _figures(self) -> dict[str, Callable[[], Figure]]:
        """What draws each figure as it is on screen now. Those of a fit carry its warnings."""
        session, screen, result = self._session, self._session.screen, self._session.result
        kept, data, w = session.analysis.shown, session.state.data, session.state.weights
        doubts = result.fit.warnings if result else ()
        figures: dict[str, Callable[[], Figure]] = {}
        for name, pane in zip(
            ("The map on screen", "The second map"), self._maps.panes, strict=False
        ):
            if draw := pane.figure():
                figures[name] = partial(_with_doubts, draw, doubts if pane.is_of_the_fit else ())
        if data is not None and w is not None and session.variable in data.numeric_columns:
            moran = partial(moran_figure, data, w, str(session.variable), screen)
            figures[f"Moran plot of {session.variable}"] = moran
        if result is None or kept is None:
            return figures
        for name in plot_names(result):
            figures[name] = partial(
                _with_doubts, partial(plot_figure, result, name, screen), doubts
            )
        for kind in kept.studies:
            if hasattr(study := session.outcomes.study(kept, kind), "plot"):
                figures[KINDS[kind]] = partial(_with_doubts, study.plot, doubts)
        return figures

    def _save(self, overwrite: bool) -> None:
        session, (fields, values) = self._session, self._form()
        suffix = values["format"]
        name = (values["name"] or fields["name"].empty).removesuffix(suffix) + suffix
        path = absolute(name, session.filing.folder)
        if self._saved == path and (session.busy or (path.exists() and self._message)):
            return  # the second of a double click
        if session.busy:
            self._tell(paragraph("The Lab is still working. Save when it is done.", "warning"))
            return
        try:
            saving.target(path, [suffix], overwrite)
        except saving.ExistsError:
            self._tell(paragraph(f"{name} exists already. Type another name, or:", "warning"), True)
        except sl.InputError as error:
            self._tell(paragraph(str(error), "warning"))
        else:
            self._tell("")
            self._saved = path
            session.work(self._job(values, path, overwrite), self._done)

    def _job(self, values: dict[str, Any], path: Path, overwrite: bool) -> Callable[[], Path]:
        """The screen is read now, so that later clicks do not change what is saved."""
        session, kind = self._session, values["kind"]
        analysis, result = session.analysis, session.result
        if kind == "Figure":
            draw = self._figures()[values["figure"]]
            return lambda: sl.report.save_figure(draw(), path, overwrite)
        if kind == "Notebook" or result is None or analysis.shown is None:
            text = partial(notebook, analysis, result, path.parent, session.with_weights)
            return lambda: saving.write(path, text(), overwrite)
        if kind == "Report":
            code = fit_script(analysis.shown.recipe, Printer(path.parent))
            return partial(sl.report.save_report, result.fit, path, overwrite, code)
        if kind == "Results by region":
            return partial(sl.report.save_regions, result.fit, path, overwrite)
        fits = kept_fits(session, ticked_only=True) or {analysis.shown.name: result.fit}
        return lambda: sl.compare(fits).save(path, overwrite)

    def _done(self, path: Path) -> None:
        opens = f'data-open="{escape(str(path))}"'
        link = f'<button class="sl-link sl-in-tab-only" {opens}>Open it.</button>'
        words = f"Saved as {path}. To download it, right-click it in the file browser."
        self._tell(f'<p class="sl-saved" role="status">{escape(words)} {link}</p>')


def _with_doubts(draw: Callable[[], Figure], warnings: tuple[str, ...]) -> Figure:
    return sl.report.with_warnings(draw(), [in_lab_words(text) for text in warnings])
