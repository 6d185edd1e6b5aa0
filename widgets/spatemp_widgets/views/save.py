"""The Save tab: a notebook, a report, figures, tables and results by region."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

import ipywidgets as ipw

import spatemp_lab as sl
from spatemp_lab import saving
from spatemp_lab.report.export import FIGURE_FORMATS
from spatemp_lab.report.table_formats import BY_SUFFIX
from spatemp_widgets.notebook import notebook
from spatemp_widgets.parts import explain, field, named, offer, paragraph, show, styled
from spatemp_widgets.session import Session
from spatemp_widgets.state import Result
from spatemp_widgets.views.compare import CompareView
from spatemp_widgets.views.map_pane import MapPane
from spatemp_widgets.views.plots import draw_plot, plot_names
from spatemp_widgets.views.tabs import NO_FIT, View
from spatemp_widgets.views.what_if import WhatIfView

_MAP = "The map on screen"


@dataclass(frozen=True)
class _Kind:
    name: str
    suffixes: tuple[str, ...]
    help: str


_KINDS = {
    "Notebook": _Kind("analysis", (".ipynb",), "Reruns the fit, the scenario and the comparisons."),
    "Report": _Kind("report", (".html",), "All tables and figures in one file for any browser."),
    "Figure": _Kind("figure", FIGURE_FORMATS, "SVG and PDF stay sharp at any size."),
    "Results by region": _Kind("results", (".csv", ".gpkg"), "The values of all the fit's maps."),
    "Comparison table": _Kind("table", tuple(BY_SUFFIX), "The fits ticked under Compare."),
}
_FORMATS = {".ipynb": "Jupyter", ".gpkg": "GeoPackage", ".xlsx": "Excel", ".tex": "LaTeX"}
_FORMATS |= {".md": "Markdown", ".txt": "Text"}


class SaveView(View):
    """Writes one file at a time, and asks before it replaces one."""

    def __init__(
        self, session: Session, pane: MapPane, what_if: WhatIfView, compare: CompareView
    ) -> None:
        super().__init__(session)
        self._pane, self._what_if, self._compare = pane, what_if, compare
        self.kind = ipw.Dropdown(description="What to save")
        self.figure = ipw.Dropdown(description="Which figure")
        self.name = ipw.Text(description="File name")
        self.format = ipw.Dropdown(description="Format")
        self.save = styled(ipw.Button(description="Save", button_style="primary"), "sl-wide")
        self.replace = styled(
            ipw.Button(description="Replace it", button_style="warning"), "sl-wide"
        )
        self._kind_field, self._figure_field = field(self.kind), field(self.figure)
        file = styled(ipw.HBox([field(self.name), field(self.format)]), "sl-two")
        self._form = styled(
            ipw.VBox([self._kind_field, self._figure_field, file, self.save]), "sl-controls"
        )
        self.children = (self._form, self.body, self.replace)
        self._message, self._in_the_way = "", False
        for widget in (self.kind, self.figure, self.name, self.format):
            session.on_change(widget, lambda _: self._tell(""))
        self.save.on_click(session.action(lambda _: self._save(overwrite=False)))
        self.replace.on_click(session.action(lambda _: self._save(self._in_the_way)))

    def _tell(self, message: str, in_the_way: bool = False) -> None:
        self._message, self._in_the_way = message, in_the_way

    def redraw(self) -> None:
        result = self._session.state.result
        kinds = [name for name in _KINDS if name != "Notebook" or not result or result.script]
        offer(self.kind, named(kinds), self.kind.value)
        kind = _KINDS[self.kind.value]
        formats = [(_FORMATS.get(s, s[1:].upper()), s) for s in kind.suffixes]
        offer(self.format, formats, self.format.value)
        offer(self.figure, named(self._figures(result) if result else ()), self.figure.value)
        if self._changed(result):
            self._tell("")
        self.name.placeholder = kind.name
        explain(self._kind_field, kind.help)
        show(self._form, result)
        show(self._figure_field, self.kind.value == "Figure")
        show(self.replace, self._in_the_way)
        self.save.disabled = self._session.busy
        self.body.value = self._outdated() + self._message if result else paragraph(NO_FIT)

    def _figures(self, result: Result) -> Mapping[str, Callable]:
        figures: dict[str, Callable] = {_MAP: self._pane.figure} if self._pane.map.geometry else {}
        for name in plot_names(result):
            figures[name] = lambda name=name: draw_plot(result, name, self._session).figure
        for name, part in self._compare.parts.items():
            if study := getattr(part, "study", None):
                figures[name] = study.plot
        return figures

    def _save(self, overwrite: bool) -> None:
        result, suffix = self._session.state.result, self.format.value
        name = self.name.value.strip() or self.name.placeholder
        try:
            path = saving.target(name.removesuffix(suffix) + suffix, [suffix], overwrite)
        except saving.ExistsError:
            words = f"{name.removesuffix(suffix)}{suffix} exists already. Type another name, or:"
            self._tell(paragraph(words, "warning"), in_the_way=True)
        except sl.InputError as error:
            self._tell(paragraph(str(error), "warning"))
        else:
            self._tell("")
            if result is not None:
                self._session.work(self._job(result, path, overwrite), self._saved)

    def _job(self, result: Result, path: Path, overwrite: bool) -> Callable[[], Path]:
        """The screen is read now, so that later clicks do not change what is saved."""
        fit, kind = result.fit, self.kind.value
        if kind == "Notebook":
            further = {"What if": self._what_if.code}
            further |= {
                name: part.code for name, part in reversed(list(self._compare.parts.items()))
            }
            return lambda: saving.write(path, notebook(result, further, path.parent), overwrite)
        if kind == "Report":
            return lambda: sl.report.save_report(fit, path, overwrite, result.script)
        if kind == "Figure":
            figure = self._figures(result)[self.figure.value]()
            return lambda: sl.report.save_figure(figure, path, overwrite)
        if kind == "Results by region":
            return lambda: sl.report.save_regions(fit, path, overwrite)
        comparison = self._compare.fits.comparison() or sl.compare([fit])
        return lambda: comparison.save(path, overwrite)

    def _saved(self, path: Path) -> None:
        words = f"Saved as {path.resolve()}. To download it, right-click it in the file browser."
        self._tell(paragraph(words, "saved"))
