"""The bar above the panes: the document, the papers, undo and redo, a search, and the lessons."""

from __future__ import annotations

from html import escape
from pathlib import Path

import ipywidgets as ipw

import spatemp_lab as sl
from spatemp_lab.saving import ExistsError
from spatemp_widgets.analysis import navigation
from spatemp_widgets.analysis.files import absolute
from spatemp_widgets.analysis.format import SUFFIX
from spatemp_widgets.analysis.keeper import free_document
from spatemp_widgets.analysis.results import region_names
from spatemp_widgets.controls import papers
from spatemp_widgets.controls.file_picker import FilePicker
from spatemp_widgets.controls.picker import Picker
from spatemp_widgets.parts import (
    Changed,
    action_button,
    alert,
    button,
    column,
    html,
    paragraph,
    replace_children,
    row,
    show,
    styled,
)
from spatemp_widgets.session import Session, documents

_LESSONS = '<button class="sl-tool" data-lessons><i class="fa fa-book"></i> Lessons</button>'
_HELP = action_button("Help", "help", "docs/lab.md", css="sl-tool")


class Toolbar(ipw.VBox):
    """Without `has_document` it only undoes and finds."""

    def __init__(self, session: Session, has_document: bool) -> None:
        self._session, self._has_document, self._new_data = session, has_document, Changed()
        self.undo = button("Undo", "sl-tool", "sl-repeats", icon="undo")
        self.redo = button("Redo", "sl-tool", "sl-repeats", icon="repeat")
        self.finder = Picker("find", "Find a region", session.action(self._find))
        self.document, self.problem = html("sl-document"), html("sl-problem")
        self.dialog = column([], "sl-dialog")
        files = []
        if has_document:
            offers = {
                "New": ("file-o", lambda: documents.start_anew(session)),
                "Open": ("folder-open", self._ask_to_open),
                "Save as": ("save", self._ask_to_save),
                "Papers": ("graduation-cap", self._ask_for_paper),
            }
            for label, (icon, handler) in offers.items():
                files.append(button(label, "sl-tool", icon=icon))
                session.on_click(files[-1], handler)
        tools = [*files, self.undo, self.redo, self.document, self.finder]
        bar = row(
            [*tools, html("sl-lessons", value=_LESSONS), html("sl-help-tool", value=_HELP)],
            "sl-toolbar",
        )
        super().__init__([bar, self.dialog, self.problem])
        styled(self, "sl-top")
        self._asking = ""
        session.handlers |= {
            "escape": self._escape,
            "undo": session.undo,
            "redo": lambda: session.undo(back=False),
            "save": lambda: self._save(session.filing.path),
            "open again": self._open_again,
            "save a copy": self._save_a_copy,
            "save elsewhere": self._ask_to_save,
            papers.OPEN: self._open_prepared,
            "retry saving": lambda: None,  # every action ends with an attempt to save
        }
        session.on_click(self.undo, session.handlers["undo"])
        session.on_click(self.redo, session.handlers["redo"])
        session.subscribe(self._redraw, last=True)

    def _find(self, region: str) -> None:
        session = self._session
        others = session.screen.regions if self.finder.extending else ()
        regions = (*(name for name in others if name != region), region)
        session.edit(navigation.with_regions(session.analysis, regions), "Selection", merge=True)
        session.handlers["look at"](region)

    def _escape(self) -> None:
        self._ask("")
        self._session.handlers["close classes"]()
        self._session.handlers["close help"]()

    def _ask(self, question: str, *widgets: ipw.Widget) -> None:
        """Open the dialog with these widgets. Asking the same again closes it."""
        self._asking = "" if question == self._asking else question
        self.answer, close = html(), button("Close", "sl-wide")
        self._session.on_click(close, lambda: self._ask(""))
        replace_children(self.dialog, [*widgets, self.answer, close])
        if not self._asking:
            replace_children(self.dialog, [])

    def _ask_to_open(self) -> None:
        picker = FilePicker(self._session, "Analysis to open", [SUFFIX], self._open)
        show(picker.upload, False)  # its files are named from where it lies
        picker.path.placeholder = "Type a path, or choose below"
        picker.toggle_list()
        self._ask("open", picker)

    def _open(self, path: Path | None) -> None:
        try:
            if path is not None:
                documents.open_document(self._session, path)
                self._ask("")
        except sl.InputError as error:
            self.answer.value = alert(str(error))

    def _ask_for_paper(self) -> None:
        self._ask("paper", html("sl-papers", value=papers.papers_html()))

    def _open_prepared(self, name: str) -> None:
        if not self._asking:  # the second of a double click
            return
        try:
            documents.start_prepared(self._session, name)
            self._ask("")
        except sl.InputError as error:
            self.answer.value = alert(str(error))

    def _ask_to_save(self) -> None:
        session, filing = self._session, self._session.filing
        suggested = free_document(filing.folder, filing.path.stem if filing.path else "analysis")
        name = ipw.Text(suggested.name, description="Name of the analysis")
        save = button("Save the analysis", "sl-wide", button_style="primary")
        session.on_click(save, lambda: self._save_named(name.value))
        name.on_msg(session.action(lambda *_: self._save_named(name.value)))  # sent by Enter
        session.handlers["replace"] = lambda typed: self._save_named(typed, overwrite=True)
        self._ask("save", column([name], "sl-field"), save)

    def _save_named(self, name: str, overwrite: bool = False) -> None:
        if not self._asking:  # the second of a double click
            return
        try:
            if not name.strip():
                raise sl.InputError("Type a name for the analysis.")
            self._save(absolute(name.strip(), self._session.filing.folder), overwrite)
            self._ask("")
        except ExistsError:
            self.answer.value = alert(f"{name.strip()} exists already. Type another name, or:")
            self.answer.value += action_button("Replace it", "replace", name, css="sl-small")
        except sl.InputError as error:
            self.answer.value = alert(str(error))

    def _save(self, path: Path | None, overwrite: bool = False) -> None:
        if path is not None:
            self._session.filing.save_as(self._session.analysis, path, overwrite)

    def _open_again(self) -> None:
        filing = self._session.filing
        try:
            if filing.path is not None:
                documents.open_document(self._session, filing.path)
        except sl.InputError as error:
            filing.stand_by(filing.path or "", error)

    def _save_a_copy(self) -> None:
        filing = self._session.filing
        self._save(free_document(filing.folder, filing.path.stem if filing.path else "analysis"))

    def _redraw(self) -> None:
        session, history = self._session, self._session.history
        for control, entries, keys in (
            (self.undo, history.past, "Ctrl+Z"),
            (self.redo, history.future, "Ctrl+Y"),
        ):
            with control.hold_sync():
                control.disabled = not entries
                what = f": {entries[-1].label}" if entries else ""
                control.tooltip = f"{control.description}{what} ({keys})"
        if self._new_data(data := session.state.data):
            names = {} if data is None else region_names(data).to_dict()
            self.finder.offer((label, region) for region, label in names.items())
        if self._has_document:
            self.document.value, self.problem.value = self._document(), self._problem()
        show(self.dialog, self._asking)

    def _document(self) -> str:
        filing = self._session.filing
        if filing.path is None:
            return paragraph("Not saved. Save as keeps this analysis in a file.")
        name = f'<b title="{escape(str(filing.path))}">{escape(filing.path.name)}</b>'
        if filing.problem:
            return f"<p>{name} · not saved</p>"
        if filing.autosave:
            return f'<p>{name} <span class="sl-help">· saved after every change</span></p>'
        if filing.is_saved(self._session.analysis):
            return f'<p>{name} <span class="sl-help">· saved</span></p>'
        return f"<p>{name} · changed {action_button('Save', 'save', css='sl-small')}</p>"

    def _problem(self) -> str:
        filing = self._session.filing
        if filing.problem is None:
            return ""
        words = str(filing.problem)
        if filing.is_unread:
            ways = {"Try again": "open again", "Go on in a new file": "save a copy"}
        elif filing.has_conflict:
            ways = {"Load that version": "open again", "Save mine as a copy": "save a copy"}
        else:
            words += " Your changes are still here, and are saved as soon as that works."
            ways = {"Try again": "retry saving", "Save elsewhere": "save elsewhere"}
        buttons = [action_button(label, action, css="sl-small") for label, action in ways.items()]
        return alert(f"{words} ", " ".join(buttons))
