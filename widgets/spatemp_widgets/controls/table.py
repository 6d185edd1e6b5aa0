"""A table of the user's: its files, and a list for each of the reader's guesses."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from spatemp_lab.data.about import Reading
from spatemp_lab.data.files.contents import TABLE_FILES
from spatemp_lab.data.files.typed import BOUNDARY_FILES, R_FILES
from spatemp_widgets.analysis import edits
from spatemp_widgets.analysis.document import Table
from spatemp_widgets.analysis.fields import Field, named
from spatemp_widgets.analysis.reading import READ_FIELDS
from spatemp_widgets.analysis.script import SOURCE
from spatemp_widgets.controls.form import Form
from spatemp_widgets.session import Session

_TABLE = Field("file", "Table", suffixes=(*TABLE_FILES, *BOUNDARY_FILES))
_BOUNDARIES = Field("file", "Boundaries", suffixes=(*BOUNDARY_FILES, ".zip", *R_FILES, ".csv"))
# Arguments that may name two columns, with the label of the second.
_SECOND = {
    "region": "Second part of the ids",
    "time": "Month or quarter",
    "coordinates": "Latitude, or y",
}
_OF_THE_LAYOUT = ("region", "time", "names", "where", "coordinates")
_OF_THE_JOIN = ("shapes_key", "shapes_layer", "shapes_encoding", "trust_ids", "matches")
_MOST_NEAR_MISSES = 30


class TableForm(Form):
    """Edits the source's table, or that of the step at `origin`."""

    def __init__(self, session: Session) -> None:
        super().__init__(session, self._set, fold="Correct the guesses")
        self.origin: int | str = SOURCE

    @property
    def _table(self) -> Table:
        return edits.table_at(self._session.recipe, self.origin)

    @property
    def _reading(self) -> Reading | None:
        state = self._session.state
        is_loaded = self.origin == SOURCE or self.origin in range(len(state.recipe.steps))
        same = is_loaded and edits.table_at(state.recipe, self.origin).file == self._table.file
        return state.readings.get(self.origin) if same else None

    def redraw(self) -> None:
        """Show the table's choices."""
        table, reading = self._table, self._reading
        fields, values = {"file": _TABLE}, {"file": table.file, "shapes": table.shapes}
        if self.origin == SOURCE:
            fields["shapes"] = _BOUNDARIES
        for name, spec in READ_FIELDS.items() if table.file else ():
            chosen = table.options.get(name)
            for key, (field, value) in _fields_for(name, spec, chosen, reading).items():
                fields[key], values[key] = field, value
        if not table.shapes:
            fields = {name: spec for name, spec in fields.items() if name not in _OF_THE_JOIN}
        self.display(fields, values)

    def _set(self, key: str, value: Any) -> None:
        session, table, label = self._session, self._table, self.fields[key].label
        if key == "file":
            is_same = bool(value and table.file and value.path == table.file.path)
            was_changed = is_same and value != table.file
            session.edit(edits.with_table_file(session.analysis, self.origin, value), label)
            if is_same:
                session.reload()
            if was_changed:
                session.notices.append(f"{value.path.name} has changed, and was read anew.")
            return
        if key == "shapes":
            analysis = (
                edits.with_file_as_now(session.analysis, value) if value else session.analysis
            )
            is_same = bool(value and table.shapes and value.path == table.shapes.path)
            stale = {} if is_same else dict.fromkeys(_OF_THE_JOIN)
            table = replace(table, shapes=value, options={**table.options, **stale})
        else:
            analysis = session.analysis
            table = replace(table, options={**table.options, **self._arguments(key, value)})
        session.edit(edits.with_table(analysis, self.origin, table), label)

    def _arguments(self, key: str, value: Any) -> dict[str, Any]:
        """The arguments of ``sl.read`` that a choice changes."""
        options, (name, _, part) = self._table.options, key.partition(":")
        if name in ("sheet", "header"):  # the columns are others now
            return dict.fromkeys([*_OF_THE_LAYOUT, "header"]) | {name: value}
        if name in ("where", "matches"):
            chosen = {**options.get(name, {}), part: value}
            return {name: {k: v for k, v in chosen.items() if v is not None} or None}
        if part:
            first = _as_list(options.get(name) or getattr(self._reading, name, ()))[:1]
            return {name: next(iter(first), None) if value is None else [*first, value]}
        second = _as_list(options.get(name))[1:]
        if name == "coordinates" and isinstance(value, str):  # they come in pairs
            columns = self._reading.columns if self._reading else (value,)
            second = second or [columns[(columns.index(value) + 1) % len(columns)]]
        return {name: [value, *second] if second and isinstance(value, str) else value}


def _as_list(value: Any) -> list[Any]:
    return [] if value is None else list(value) if isinstance(value, list | tuple) else [value]


def _fields_for(
    name: str, spec: Field, chosen: Any, reading: Reading | None
) -> dict[str, tuple[Field, Any]]:
    """The inputs for one argument, each with its value. A list without choices is not shown."""
    if spec.kind != "pick":
        chosen = _as_list(chosen) or None if name == "header" else chosen
        return {name: (spec, spec.default if chosen is None else chosen)}
    if name == "where":
        series = {k: _as_list(v) for k, v in (chosen or {}).items()} | dict(
            reading.series if reading else {}
        )
        return _lists(name, series, chosen or {}, "{}", "All, side by side")
    if name == "matches":
        misses = {k: (v,) for k, v in (chosen or {}).items()} | dict(
            getattr(reading, "near_misses", {})
        )
        first = dict(list(misses.items())[:_MOST_NEAR_MISSES])
        return _lists(name, first, chosen or {}, "{} is", "Not on the map")
    offered = {"sheet": "sheets", "shapes_key": "shape_columns"}.get(name, "columns")
    picked, guessed = _as_list(chosen), _as_list(getattr(reading, name, None))
    choices = named([*getattr(reading, offered, ()), *(x for x in picked if isinstance(x, str))])
    if name == "time" and chosen is True:
        choices[True] = "In the columns' headings"
    empty = f"Guess: {guessed[0]}" if guessed and not picked else spec.empty
    if name == "sheet":
        sheets = choices if len(choices) > 1 or picked else {}
        return {name: (replace(spec, choices=sheets, empty=empty, advanced=False), chosen)}
    none = {False: "None"} if choices and name in ("time", "names", "coordinates") else {}
    inputs = {name: (replace(spec, choices=none | choices, empty=empty), next(iter(picked), None))}
    if name in _SECOND and any(both := picked or guessed):
        second = next(iter(both[1:]), None)
        spec = replace(spec, label=_SECOND[name], choices=choices, empty="None")
        inputs[f"{name}:second"] = replace(spec, default=None if picked else second), second
    return inputs


def _lists(
    name: str, offered: dict[str, Any], chosen: dict[str, Any], label: str, empty: str
) -> dict[str, tuple[Field, Any]]:
    """A list for each key of an argument that is a mapping."""
    return {
        f"{name}:{key}": (
            Field("pick", label.format(key), choices=named(values), empty=empty),
            next(iter(_as_list(chosen.get(key))), None),
        )
        for key, values in offered.items()
    }
