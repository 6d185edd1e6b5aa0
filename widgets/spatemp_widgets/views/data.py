"""The Data tab: what the data are, and how a file was read."""

from __future__ import annotations

from html import escape

from spatemp_lab.data.about import Reading
from spatemp_lab.text import bullets_html
from spatemp_widgets.advice import html_in_lab_words
from spatemp_widgets.analysis.script import SOURCE, NoTableError
from spatemp_widgets.analysis.state import State
from spatemp_widgets.parts import paragraph
from spatemp_widgets.session import Session
from spatemp_widgets.session.later import Later
from spatemp_widgets.views.stacking import with_stacked_tables
from spatemp_widgets.views.view import View

_FIRST_STEPS = (
    "Choose a table on the left: a CSV or Excel download, as the office wrote it. With a boundary "
    "file you get a map."
)


class DataView(View):
    """Shows the table of the open step, or else the source's, above the prepared data."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._described: Later[str] = Later(session)

    def redraw(self) -> None:
        state, step = self._session.state, self._session.screen.step
        origin = step if step in state.readings and step is not None else SOURCE
        inputs = (state.data, state.failed_at, origin, list(state.readings))
        if (
            words := self._described(lambda: _describe(state, origin), *inputs, state.error)
        ) is not None:
            self.body.value = words


def _describe(state: State, origin: int | str) -> str:
    if isinstance(state.error, NoTableError):
        return paragraph(_FIRST_STEPS)
    parts = []
    if reading := state.readings.get(origin):
        parts.append(_preview(reading))
        if origin in state.tables:
            parts.append(bullets_html(reading.join_report))
    if origin in state.tables and origin != SOURCE:
        parts.append(bullets_html(state.tables[origin].notes))
    if state.data is None or (state.failed_at == origin and origin not in state.tables):
        parts.append(
            paragraph("This file cannot be used yet. See the message on the left.", "warning")
        )
    elif isinstance(state.failed_at, int):
        words = f"Step {state.failed_at + 1} failed, so these are the data before it."
        parts.append(paragraph(words, "warning"))
    if state.data is not None:
        described = state.data._repr_html_()
        for note in reading.join_report if reading and origin in state.tables else ():
            described = described.replace(f"<li>{escape(note)}</li>", "")  # it stands above
        parts.append(described)
    return with_stacked_tables(html_in_lab_words("".join(parts)))


def _preview(reading: Reading) -> str:
    """A file's first rows, with each column's role above its name."""
    if reading.preview.empty:
        return ""
    roles = dict.fromkeys(reading.series, "series") | {reading.names or "": "names"}
    roles |= dict.fromkeys(reading.time, "periods") | dict.fromkeys(reading.region, "ids")
    shown = reading.preview.iloc[:4, :30]
    head = "".join(
        f'<th><span class="sl-role">{roles.get(name, "")}</span><div>{escape(name)}</div></th>'
        for name in shown
    )
    rows = "".join(
        f"<tr>{''.join(f'<td>{escape(_short(str(cell)))}</td>' for cell in cells)}</tr>"
        for cells in shown.to_numpy()
    )
    return (
        "<p><b>The file's first rows</b></p>"
        '<div class="sl-preview" tabindex="0"><table '
        f'class="sl-table"><thead><tr>{head}</tr></thead><tbody>{rows}</tbody></table></div>'
    )


def _short(cell: str) -> str:
    """A cell may hold a whole polygon."""
    return cell if len(cell) <= 60 else f"{cell[:59]}…"
