"""Reading files of one's own, and correcting what the reader guessed."""

from __future__ import annotations

from functools import partial
from typing import Any

import ipywidgets as ipw

from spatemp_lab.data.about import Reading
from spatemp_lab.data.files.contents import TABLE_FILES
from spatemp_lab.data.files.typed import BOUNDARY_FILES, R_FILES
from spatemp_lab.text import listing
from spatemp_widgets.calls import Call
from spatemp_widgets.controls.file_picker import FilePicker
from spatemp_widgets.parts import (
    Changed,
    field,
    named,
    offer,
    replace_children,
    show,
    styled,
    typed_number,
)
from spatemp_widgets.session import Session

# The argument of sl.read, its place where it takes two columns, and the list's label.
_ROLES = {
    ("sheet", 0): "Sheet",
    ("region", 0): "Region ids",
    ("region", 1): "Second part of the ids",
    ("time", 0): "Periods",
    ("time", 1): "Month or quarter",
    ("names", 0): "Region names",
    ("shapes_key", 0): "Ids in the boundaries",
    ("decimal", 0): "Decimal mark",
}


class OwnFile(ipw.VBox):
    """Each choice becomes an argument of ``sl.read``."""

    def __init__(self, session: Session) -> None:
        self._session, self._changed = session, Changed()
        self._shapes = ""
        self.table = FilePicker(session, "Table", (*TABLE_FILES, *BOUNDARY_FILES), self._pick_table)
        self.shapes = FilePicker(
            session, "Boundaries", (*BOUNDARY_FILES, ".zip", *R_FILES), self._pick_shapes
        )
        self._roles = {role: ipw.Dropdown(description=label) for role, label in _ROLES.items()}
        self._fields = {role: field(choice) for role, choice in self._roles.items()}
        text = partial(ipw.Text, continuous_update=False, placeholder="as guessed")
        self.header, self.missing = (
            text(description="Header lines"),
            text(description="More signs for missing"),
        )
        self._series = ipw.VBox()
        self.correct = styled(
            ipw.ToggleButton(description="Correct the guesses", icon="pencil"), "sl-wide"
        )
        typed = [
            field(self.header, "Line numbers, such as 7 8 9."),
            field(self.missing, "Separate them with ;"),
        ]
        self._corrections = ipw.VBox([*self._fields.values(), *typed])
        super().__init__([self.table, self.shapes, self._series, self.correct, self._corrections])
        for role, choice in self._roles.items():
            session.on_change(choice, partial(self._set_role, *role))
        session.on_change(self.correct, lambda _: None)
        session.on_change(self.header, self._set_header)
        session.on_change(
            self.missing,
            lambda text: self._read(
                missing=[s.strip() for s in text.split(";") if s.strip()] or None
            ),
        )
        session.subscribe(self._redraw)

    @property
    def _options(self) -> dict[str, Any]:
        call = self._session.recipe.file
        return dict(call.options) if call else {}

    def _request(self, path: str, options: dict[str, Any]) -> None:
        given = {name: value for name, value in options.items() if value is not None}
        self._session.request(self._session.recipe.with_source(Call("sl.read", (path,), given)))

    def _read(self, **changes: Any) -> None:
        if call := self._session.recipe.file:
            self._request(call.args[0], {**call.options, **changes})

    def _pick_table(self, path: str) -> None:
        if path:
            self._request(path, {"shapes": self._shapes or None})

    def _pick_shapes(self, path: str) -> None:
        self._shapes = path
        self._read(shapes=path or None, shapes_key=None, shapes_layer=None)

    def _set_header(self, text: str) -> None:
        lines = [
            typed_number("A header line", word, int) for word in text.replace(",", " ").split()
        ]
        self._read(header=lines or None, region=None, time=None, names=None, where=None)

    def _set_role(self, name: str, place: int, value: Any) -> None:
        if name == "sheet":
            self._read(
                **{**dict.fromkeys(self._options), "shapes": self._shapes or None, "sheet": value}
            )
            return
        first = _columns(self._options.get(name) or getattr(self._session.reading, name, ()))[:1]
        if place == 1 and first:
            value = first[0] if value is None else [*first, value]
        self._read(**{name: value})

    def _set_series(self, column: str, value: str | None) -> None:
        where = {**self._options.get("where", {}), column: value}
        self._read(
            where={name: value for name, value in where.items() if value is not None} or None
        )

    def _redraw(self) -> None:
        call, reading, options = self._session.recipe.file, self._session.reading, self._options
        if call:
            self.table.path.value = call.args[0]
        self.shapes.path.value = self._shapes
        show(self.correct, call)
        show(self._corrections, call and self.correct.value)
        self.header.value = " ".join(map(str, _columns(options.get("header"))))
        self.missing.value = "; ".join(options.get("missing", ()))
        for (name, place), choice in self._roles.items():
            choices = _choices(name, place, reading) if call and reading else []
            show(self._fields[name, place], len(choices) > 1)
            guessed = _columns(options.get(name, getattr(reading, name, None) if place else None))
            offer(choice, choices, guessed[place] if place < len(guessed) else None)
        self._redraw_series(
            dict(reading.series) if call and reading else {}, options.get("where", {})
        )

    def _redraw_series(self, stacked: dict[str, tuple[str, ...]], where: dict[str, Any]) -> None:
        """A list for each column that stacks series. One that was chosen from keeps its values."""
        lists = {box.children[0].description: box.children[0] for box in self._series.children}
        for column in where:
            stacked[column] = (
                tuple(value for _, value in lists[column].options[1:])
                if column in lists
                else (where[column],)
            )
        if self._changed(sorted(stacked.items())):
            lists = {
                c: ipw.Dropdown(description=c, options=[("All, side by side", None), *named(v)])
                for c, v in stacked.items()
            }
            for column, choice in lists.items():
                self._session.on_change(choice, partial(self._set_series, column))
            replace_children(self._series, [field(choice) for choice in lists.values()])
        for column, choice in lists.items():
            offer(choice, choice.options, where.get(column))


def _columns(value: Any) -> list[Any]:
    return [] if value is None else list(value) if isinstance(value, list | tuple) else [value]


def _choices(name: str, place: int, reading: Reading) -> list[tuple[str, Any]]:
    if name == "decimal":
        return [("As guessed", None), ("Point: 1,234.5", "."), ("Comma: 1.234,5", ",")]
    values = {
        "sheet": reading.sheets * (len(reading.sheets) > 1),
        "shapes_key": reading.shape_columns,
    }.get(name, reading.columns)
    found = _columns(getattr(reading, name))
    if place == 1:
        return [("None", None), *named(values)] if found else []
    none = [("None", False)] * (name in ("time", "names"))
    return [(f"Guess: {listing(found[:1])}" if found else "Guess", None), *none, *named(values)]
