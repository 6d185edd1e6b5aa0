"""The Save tab: a notebook, a report, figures, tables and results by region."""

from __future__ import annotations

from base64 import b64encode
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from html import escape
from pathlib import Path
from typing import Any

import spatemp_lab as sl
from spatemp_lab import saving
from spatemp_lab.report.canvas import drawn
from spatemp_lab.report.contents import COMPARISON, ESTIMATES, contents_of
from spatemp_lab.report.export import FIGURE_FORMATS, TABLE_FORMATS
from spatemp_lab.report.page import PAGE_FORMATS
from spatemp_lab.report.regions import REGION_FORMATS
from spatemp_lab.report.table_formats import BY_SUFFIX
from spatemp_widgets.advice import in_lab_words
from spatemp_widgets.analysis.calls import Printer
from spatemp_widgets.analysis.document import PASSED_IN, Options
from spatemp_widgets.analysis.fields import Field, chosen_or_first, named
from spatemp_widgets.analysis.files import absolute
from spatemp_widgets.analysis.journal_table import listed, table_options
from spatemp_widgets.analysis.notebook import notebook, report_code
from spatemp_widgets.analysis.scenarios import scenario_code
from spatemp_widgets.analysis.script import fit_script
from spatemp_widgets.analysis.steps import KINDS as STEPS
from spatemp_widgets.analysis.steps import LABELS
from spatemp_widgets.controls.form import Form
from spatemp_widgets.parts import button, html, paragraph, show, styled
from spatemp_widgets.session import Session
from spatemp_widgets.session.later import Later
from spatemp_widgets.views import save_figures
from spatemp_widgets.views.code import stale_files
from spatemp_widgets.views.compare import KINDS, TableForm, compared_fits
from spatemp_widgets.views.maps import Maps
from spatemp_widgets.views.view import WORKING, View
from spatemp_widgets.views.what_if import scenario_result


@dataclass(frozen=True)
class _Kind:
    name: str
    suffixes: tuple[str, ...]
    help: str
    needs_fit: bool = True


NOTEBOOK, REPORT, FIGURE, TABLES = "Notebook", "Report", "Figure", "Tables"
BY_REGION, JOURNAL, OUTLOOK = "Results by region", "Comparison table", "Forecast report"
_KINDS = {
    NOTEBOOK: _Kind(
        "analysis",
        (".ipynb",),
        "Reruns the steps, the fit, the scenario and the comparisons.",
        False,
    ),
    REPORT: _Kind("report", PAGE_FORMATS, "Findings, tables and figures, and an appendix."),
    OUTLOOK: _Kind("outlook", PAGE_FORMATS, "The outlook and its record, in plain words."),
    FIGURE: _Kind("figure", FIGURE_FORMATS, "SVG and PDF stay sharp at any size.", False),
    JOURNAL: _Kind("table", tuple(BY_SUFFIX), "The fits ticked under Compare, for a paper."),
    TABLES: _Kind("tables", TABLE_FORMATS, "A result's own tables. A CSV file holds the first."),
    BY_REGION: _Kind("results", REGION_FORMATS, "The names, the outcome and all the maps' values."),
}
_FORMATS = {".ipynb": "Jupyter", ".gpkg": "GeoPackage", ".xlsx": "Excel", ".tex": "LaTeX"}
_FORMATS |= {".md": "Markdown", ".txt": "Text", ".docx": "Word"}
_FIT, _SCENARIO = "fit", "scenario"
_LISTED = {"ends": "The highest and the lowest", "all": "All", "selected": "The selected ones"}
_IN_LATEX = {"format": (".tex",)}
_LATEX = {
    "booktabs": Field("flag", "Journal rules", "Needs the package booktabs.", True, when=_IN_LATEX),
    "longtable": Field(
        "flag", "May run over several pages", "Needs the package longtable.", False, when=_IN_LATEX
    ),
}
_LABELS_HINT = (
    f"To print other names and units, add the step “{STEPS[LABELS].title}” under Data. "
    "The fits take them up."
)


class SaveView(View):
    """Writes one file at a time, and asks before it replaces one."""

    def __init__(self, session: Session, maps: Maps) -> None:
        super().__init__(session)
        self._maps, self.form, self.table = maps, Form(session, self._set), TableForm(session)
        styled(self.form, "sl-in-pairs")
        self.save = button("Save", "sl-wide", button_style="primary")
        self.replace = button("Replace it", "sl-wide", button_style="warning")
        self.preview = html("sl-preview-figure")
        self.children = (self.form, self.table, self.save, self.body, self.replace, self.preview)
        self._message, self._in_the_way = "", False
        self._saved: Path | None = None
        self._parts: Later[tuple[dict[str, str], list[str]]] = Later(session)
        self._image: Later[str] = Later(session)
        session.on_click(self.save, lambda: self._save(overwrite=False))
        session.on_click(self.replace, lambda: self._save(self._in_the_way))

    def _set(self, name: str, value: Any) -> None:
        self._session.navigate(self._session.analysis.with_form("save", **{name: value}))

    def _tell(self, message: str, in_the_way: bool = False) -> None:
        self._message, self._in_the_way = message, in_the_way

    def _form(self) -> tuple[dict[str, Field], dict[str, Any]]:
        """The fields, and for each the chosen value if it is on offer."""
        session, chosen = self._session, self._session.screen.forms.get("save", {})
        figures = save_figures.figure_names(session, self._maps)
        kinds = [name for name, kind in _KINDS.items() if session.result or not kind.needs_fit]
        lacking = {FIGURE: not figures, NOTEBOOK: session.recipe.model.name == PASSED_IN}
        lacking[OUTLOOK] = not (session.result and isinstance(session.result.fit, sl.GlobalVARFit))
        kinds = [name for name in kinds if not lacking.get(name)]
        name = chosen_or_first(chosen.get("kind"), kinds)
        kind = _KINDS[name or NOTEBOOK]
        fields = {"kind": Field("choice", "What to save", kind.help, choices=named(kinds))}
        subjects = self._subjects(name) if name in (REPORT, TABLES, BY_REGION) else {}
        if len(subjects) > 1:
            fields["subject"] = Field("choice", "Of", choices=subjects)
        if name in (REPORT, OUTLOOK):
            fields["title"] = Field("text", "Title", empty="made up for you")
        if name == REPORT and chosen_or_first(chosen.get("subject"), subjects) == _FIT:
            fields |= self._report_fields()
        if name == FIGURE:
            fields["figure"] = Field("pick", "Which figure", choices=figures)
            figure = chosen_or_first(chosen.get("figure"), figures)
            fields |= save_figures.figure_fields(session, figure)
        formats = {suffix: _FORMATS.get(suffix, suffix[1:].upper()) for suffix in kind.suffixes}
        fields["name"] = Field("text", "File name", empty=kind.name)
        fields["format"] = Field("choice", "Format", choices=formats)
        if "dpi" in fields:  # it depends on the format, so it stands under that
            fields["dpi"] = fields.pop("dpi")
        if name == JOURNAL:
            fields |= _LATEX
        return fields, {name: _value(spec, chosen, name) for name, spec in fields.items()}

    def _subjects(self, kind: str) -> dict[str, str]:
        session, kept, result = self._session, self._session.analysis.shown, self._session.result
        subjects = {_FIT: "The fit on screen"}
        if kept and result and scenario_code(result, kept.scenario, Printer()):
            subjects[_SCENARIO] = "Its scenario, under What if"
        for study in kept.studies if kept and kind != BY_REGION else ():
            if kept and hasattr(session.outcomes.study(kept, study), "summary"):
                subjects[study] = KINDS[study]
        return subjects

    def _report_fields(self) -> dict[str, Field]:
        session, result, fits = self._session, self._session.result, compared_fits(self._session)
        listed_regions = {
            k: v for k, v in _LISTED.items() if k != "selected" or session.screen.regions
        }
        fields = {"listed": Field("choice", "Regions to list", choices=listed_regions)}
        if result and (found := self._parts(partial(_parts_of, result.fit, fits), result, fits)):
            fields["parts"] = Field("picks", "Tables and figures", "", found[1], found[0])
        return fields

    def redraw(self) -> None:
        session, (fields, values) = self._session, self._form()
        self.form.display(fields, values)
        show(self.table, values["kind"] == JOURNAL)
        if values["kind"] == JOURNAL:
            self.table.redraw(compared_fits(session))
        if self._changed(session.analysis, session.result):
            self._tell("")
            self._saved = None
        show(self.replace, self._in_the_way)
        hint = "" if session.result else "After a fit, reports and tables are on offer too."
        is_labelled = any(step.kind == LABELS for step in session.recipe.steps)
        if (
            values["kind"] != NOTEBOOK
            and not is_labelled
            and session.recipe.model.name != PASSED_IN
        ):
            hint = f"{hint} {_LABELS_HINT}".strip()
        self.body.value = self._message + self._outdated() + stale_files(session) + paragraph(hint)
        self.preview.value = self._previewed(values)

    def _previewed(self, values: Options) -> str:
        """A figure that no other tab shows, as it will be saved."""
        session = self._session
        if values.get("figure") not in (save_figures.SEVERAL, save_figures.ESTIMATES):
            return ""
        look = {name: value for name, value in values.items() if name not in ("name", "format")}
        inputs = (session.state.data, compared_fits(session), session.screen.forms.get("table"))
        job = partial(_preview, save_figures.drawing(session, self._maps, values), values)
        try:
            return self._image(job, look, session.result, *inputs) or paragraph(WORKING)
        except sl.InputError as error:
            return paragraph(in_lab_words(str(error)), "warning")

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
        session, kind, subject = self._session, values["kind"], values.get("subject", _FIT)
        analysis, result, kept = session.analysis, session.result, session.analysis.shown
        fits = compared_fits(session)
        options = table_options(analysis, fits)
        if kind == FIGURE:
            draw = save_figures.drawing(session, self._maps, values)
            return lambda: sl.report.save_figure(
                figure := draw(), path, overwrite, **save_figures.size_of(figure, values)
            )
        if kind == NOTEBOOK or result is None or kept is None:
            text = partial(notebook, analysis, result, path.parent, session.with_weights, options)
            return lambda: saving.write(path, text(), overwrite)
        if kind == JOURNAL:
            table = partial(sl.compare, fits, **options)
            packages = {name: bool(values[name]) for name in _LATEX}
            return lambda: table().save(path, overwrite, **packages)
        if kind == OUTLOOK and isinstance(fit := result.fit, sl.GlobalVARFit):
            code = fit_script(kept.recipe, Printer(path.parent))
            save = partial(sl.report.save_forecast_report, title=values["title"])
            return partial(save, fit, path, overwrite, code)
        made = result.fit if subject == _FIT else session.outcomes.study(kept, subject)

        def chosen() -> Any:
            return scenario_result(result, kept.scenario) if subject == _SCENARIO else made

        if kind != REPORT:
            write = sl.report.save_regions if kind == BY_REGION else sl.report.save_tables
            return lambda: write(chosen(), path, overwrite)
        more: dict[str, Any] = {"title": values["title"]}
        if subject == _FIT:
            selected = [region for region in session.screen.regions if region in result.names.index]
            more["regions"] = {"all": result.names.index, "selected": selected}.get(
                values["listed"]
            )
            more["parts"] = parts = values.get("parts", "main")
            if len(fits) > 1 and (parts == "main" or {COMPARISON, ESTIMATES} & {*parts}):
                more |= {"fits": fits, "table_options": options}
        printer = Printer(path.parent)
        code = report_code(analysis, result, subject, printer, more.get("table_options"))
        return lambda: sl.report.save_report(chosen(), path, overwrite, code, **more)

    def _done(self, path: Path) -> None:
        opens = f'data-open="{escape(str(path))}"'
        link = f'<button class="sl-link sl-in-tab-only" {opens}>Open it.</button>'
        words = f"Saved as {path}. To download it, right-click it in the file browser."
        self._tell(f'<p class="sl-saved" role="status">{escape(words)} {link}</p>')


def _value(spec: Field, chosen: Options, name: str) -> Any:
    """The chosen value, as far as the field offers it."""
    wanted = chosen.get(name, spec.default)
    if spec.kind == "picks":
        kept = listed(wanted, spec.choices)
        return kept if kept or wanted == [] else spec.default or []
    return chosen_or_first(wanted, spec.choices) if spec.choices else wanted


def _parts_of(fit: sl.Fit, fits: dict[str, sl.Fit]) -> tuple[dict[str, str], list[str]]:
    """A report's tables and figures with their labels, and the main ones."""
    contents, labels = contents_of(fit, fits if len(fits) > 1 else None), fit.data.variable_labels
    return {name: labels.sentence(name, False) for name in contents.names}, contents.main_names


def _preview(draw: save_figures.Drawing, values: Options) -> str:
    figure = draw()
    figure.set_size_inches(save_figures.size_of(figure, values)["size"])
    image = b64encode(drawn(figure, "png", round(900 / max(figure.get_size_inches())))).decode()
    return f'<img alt="The figure as it will be saved" src="data:image/png;base64,{image}">'
