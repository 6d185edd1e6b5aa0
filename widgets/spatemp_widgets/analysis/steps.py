"""The steps that prepare data: what each asks for, what it is called, and the call it makes.

The kinds, their fields and their defaults are part of the document's format.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import spatemp_lab as sl
from spatemp_lab.text import count, listing
from spatemp_widgets.analysis.calls import Call, Name
from spatemp_widgets.analysis.document import Step
from spatemp_widgets.analysis.fields import Field, read_values, shown_values
from spatemp_widgets.analysis.reading import READ_FIELDS

Values = Mapping[str, Any]
TABLE, VARIABLE, RENAME, LABELS = "table", "variable", "rename", "labels"
TEXTS_BY_COLUMN = ("labels", "units")
OTHER = Name("other")


@dataclass(frozen=True)
class StepKind:
    """A kind of step. It is skipped until the fields that it `needs` have values."""

    title: str
    fields: Mapping[str, Field]
    needs: tuple[str, ...]
    call: Callable[[Values], Call]
    summary: Callable[[Values], str]
    for_panels: bool = False


@dataclass(frozen=True)
class _Derived:
    """A way to make a variable, with patterns for its expression and its name."""

    label: str
    expression: str
    name: str


_DERIVED = {
    "log": _Derived("Logarithm", "log({x})", "log {x}"),
    "ratio": _Derived("Ratio", "{x} / {y}", "{x} per {y}"),
    "per head": _Derived("Per head", "{per} * {x} / {y}", "{x} per {per:,} {y}"),
    "lag": _Derived("Lag in time", "lag({x}, {k})", "{x}, {k} earlier"),
    "difference": _Derived("Difference", "diff({x}, {k})", "change in {x}"),
    "growth": _Derived("Growth, in per cent", "growth({x}, {k})", "growth of {x}"),
    "gap": _Derived("Gap to the period's mean", "{x} - period_mean({x})", "gap in {x}"),
    "neighbours": _Derived("Neighbours' average", "neighbours({x})", "neighbours' {x}"),
    "prefix": _Derived("Start of the region's id", "left(region, {n})", "id to {n} places"),
    "typed": _Derived("Typed expression", "{typed}", "{typed}"),
}
_TWO_COLUMNS = {"how": ("ratio", "per head")}


def _filled(pattern: str, values: Values, spell: Callable[[str], str]) -> str:
    x, y = (spell(values[name] or "") for name in ("column", "by"))
    numbers = {name: values[name] for name in ("per", "k", "n")}
    return pattern.format(x=x, y=y, typed=values["expression"], **numbers)


def variable_name(values: Values) -> str:
    """The name of a new variable: the one typed, or else one that says how it was made."""
    return values["name"] or _filled(_DERIVED[values["how"]].name, values, str)


def _variable(values: Values) -> Call:
    expression = _filled(_DERIVED[values["how"]].expression, values, sl.quote)
    return Call("data.compute", (variable_name(values), expression))


_COMBINING = {
    "sums": Field("columns", "Counts, to add up"),
    "means": Field("columns", "Rates, to average"),
    "weight": Field("column", "Weight the averages by", empty="Equal weights"),
}


def _combining(values: Values) -> dict[str, Any]:
    means = dict.fromkeys(values["means"] or (), values["weight"])
    return _given(sums=values["sums"], means=means)


def _given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value}


def _join(values: Values) -> Call:
    options = _given(**{name: values[name] for name in values if name not in ("columns", "inner")})
    return Call("data.join", (OTHER,), options | ({"how": "inner"} if values["inner"] else {}))


def _regions(values: Values) -> Call:
    if values["how"] == "drop":
        return Call("data.drop", (values["regions"],))
    return Call("data.select", (), {"regions": values["regions"]})


def texts_of(values: Values, kind: str) -> dict[str, str]:
    """The labels or the units by column that a step sets."""
    texts = values.get(kind)
    return dict(texts) if isinstance(texts, Mapping) else {}


def _labels(values: Values) -> Call:
    texts = {kind: texts_of(values, kind) for kind in TEXTS_BY_COLUMN}
    options = _given(units=texts["units"], title=values["title"], source=values["source"])
    return Call("data.with_labels", (texts["labels"],) if texts["labels"] else (), options)


def _labelled(values: Values) -> str:
    names = {name for kind in TEXTS_BY_COLUMN for name in texts_of(values, kind)}
    return f"Label {count(len(names), 'variable')}" if names else "Name the data"


def _of(columns: list[str] | None) -> str:
    return listing(columns, 3) if columns else "all variables"


_RESAMPLING = {"mean": "Mean", "sum": "Sum", "first": "First value", "last": "Last value"}
_BALANCING = {
    "regions": "Drop incomplete regions",
    "periods": "Drop incomplete periods",
    "fill": "Add rows of missing values",
}
_ALL_IF_NONE = "With none ticked, it takes all."

KINDS = {
    TABLE: StepKind(
        "Add a table",
        {
            "columns": Field("columns", "Variables to add", _ALL_IF_NONE, takes_text=True),
            "period": Field("period", "Take its period", empty="Period by period", advanced=True),
            "resample": Field(
                "choice",
                "Combine its periods by",
                choices={None: "Not needed", **_RESAMPLING},
                advanced=True,
            ),
            "suffix": Field("text", "Ending for names that both have", advanced=True),
            "inner": Field("flag", "Drop rows without a partner", default=False, advanced=True),
            "by": Field(
                "choice",
                "Match the regions by",
                choices={None: "As guessed", "ids": "Their ids", "names": "Their names"},
                advanced=True,
            ),
            "trust_ids": READ_FIELDS["trust_ids"],
            "matches": Field("pick", "Names matched by hand", advanced=True),
        },
        (),
        _join,
        lambda values: "Add a table",
    ),
    VARIABLE: StepKind(
        "Make a variable",
        {
            "how": Field("choice", "Make", "", "log", {k: v.label for k, v in _DERIVED.items()}),
            "column": Field("column", "Of", when={"how": tuple(_DERIVED)[:-2]}),
            "by": Field("column", "Divided by", when=_TWO_COLUMNS),
            "per": Field(
                "choice",
                "Per",
                default=1000,
                choices={n: f"{n:,}" for n in (1, 100, 1000, 10_000, 100_000)},
                when={"how": ("per head",)},
            ),
            "k": Field(
                "integer",
                "Periods back",
                "In the data's own unit: 12 months make a year.",
                1,
                when={"how": ("lag", "difference", "growth")},
            ),
            "n": Field(
                "integer",
                "Places",
                "The first two of a German district's id give its state.",
                2,
                when={"how": ("prefix",)},
            ),
            "expression": Field(
                "text",
                "Expression",
                "Such as 100 * a / (a + b), with log, exp, sqrt, where, lag, diff, growth, "
                "period_mean and neighbours. Put names with spaces in `backticks`.",
                when={"how": ("typed",)},
            ),
            "name": Field("text", "Name", empty="made up for you"),
        },
        ("column", "by", "expression"),
        _variable,
        lambda values: f"Make {variable_name(values)}",
    ),
    RENAME: StepKind(
        "Rename a variable",
        {"column": Field("column", "Rename", takes_text=True), "name": Field("text", "New name")},
        ("column", "name"),
        lambda values: Call("data.rename", ({values["column"]: values["name"]},)),
        lambda values: f"Rename {values['column']} to {values['name']}",
    ),
    LABELS: StepKind(
        "Label the variables",
        {
            "column": Field("column", "Variable to label", takes_text=True),
            "labels": Field("pick", "Labels"),
            "units": Field("pick", "Units"),
            "title": Field("text", "Title of the data"),
            "source": Field("text", "Source", empty="such as the office that published them"),
        },
        (),
        _labels,
        _labelled,
    ),
    "variables": StepKind(
        "Choose variables",
        {"columns": Field("columns", "Variables to keep", takes_text=True)},
        ("columns",),
        lambda values: Call("data.select", (), {"columns": values["columns"]}),
        lambda values: f"Keep {_of(values['columns'])}",
    ),
    "periods": StepKind(
        "Choose periods",
        {
            "first": Field("period", "From", empty="The first"),
            "last": Field("period", "To", empty="The last"),
        },
        (),
        lambda values: Call("data.select", (), {"periods": slice(values["first"], values["last"])}),
        lambda values: (
            f"Keep {values['first'] or 'the first period'} to {values['last'] or 'the last'}"
        ),
        for_panels=True,
    ),
    "regions": StepKind(
        "Choose regions",
        {
            "how": Field("choice", "The ticked", "", "keep", {"keep": "Keep", "drop": "Drop"}),
            "regions": Field("regions", "Regions"),
        },
        ("regions",),
        _regions,
        lambda values: f"{values['how'].title()} {count(len(values['regions']), 'region')}",
    ),
    "merge": StepKind(
        "Merge regions",
        {
            "regions": Field("regions", "Merge"),
            "into": Field("region", "Into"),
            **_COMBINING,
        },
        ("regions", "into"),
        lambda values: Call(
            "data.merge_regions",
            ({region: values["into"] for region in values["regions"] if region != values["into"]},),
            _combining(values),
        ),
        lambda values: f"Merge {listing(values['regions'], 3)} into {values['into']}",
    ),
    "aggregate": StepKind(
        "Aggregate to larger regions",
        {
            "by": Field(
                "column",
                "Larger regions",
                "The column that names them, perhaps made from the ids.",
                takes_text=True,
            )
        }
        | _COMBINING,
        ("by",),
        lambda values: Call("data.aggregate", (values["by"],), _combining(values)),
        lambda values: f"Aggregate by {values['by']}",
    ),
    "resample": StepKind(
        "Go to quarters or years",
        {
            "to": Field("choice", "Go to", "", "year", {"year": "Years", "quarter": "Quarters"}),
            "how": Field("choice", "Take the", "", "mean", _RESAMPLING),
        },
        (),
        lambda values: Call("data.resample", (values["to"], values["how"])),
        lambda values: f"Go to {values['to']}s ({_RESAMPLING[values['how']].lower()})",
        for_panels=True,
    ),
    "interpolate": StepKind(
        "Interpolate gaps",
        {"columns": Field("columns", "Variables to fill", _ALL_IF_NONE)},
        (),
        lambda values: Call("data.interpolate", (), _given(columns=values["columns"])),
        lambda values: f"Interpolate {_of(values['columns'])}",
        for_panels=True,
    ),
    "balance": StepKind(
        "Balance the panel",
        {"how": Field("choice", "Balance", "", "regions", _BALANCING)},
        (),
        lambda values: Call("data.balance", (values["how"],)),
        lambda values: _BALANCING[values["how"]],
        for_panels=True,
    ),
    "rows": StepKind(
        "Drop single rows",
        {
            "regions": Field("regions", "Of the regions"),
            "periods": Field("periods", "In the periods"),
        },
        ("regions", "periods"),
        lambda values: Call(
            "data.drop_rows", ([(r, p) for r in values["regions"] for p in values["periods"]],)
        ),
        lambda values: f"Drop {listing(values['regions'], 3)} in {listing(values['periods'], 3)}",
        for_panels=True,
    ),
    "dropna": StepKind(
        "Drop regions with missing values",
        {"columns": Field("columns", "Missing in", takes_text=True)},
        ("columns",),
        lambda values: Call("data.dropna", (values["columns"],)),
        lambda values: f"Drop regions that lack {_of(values['columns'])}",
    ),
    "numbers": StepKind(
        "Read text as numbers",
        {"column": Field("column", "Text variable", takes_text=True)},
        ("column",),
        lambda values: Call("data.to_numeric", (values["column"],)),
        lambda values: f"Read {values['column']} as numbers",
    ),
}


def is_complete(step: Step) -> bool:
    """Whether enough has been chosen for the step to run."""
    kind = KINDS[step.kind]
    values = shown_values(kind.fields, step.options)
    if step.kind == TABLE:
        return bool(step.table and step.table.file)
    if step.kind == LABELS:
        return any(value for name, value in values.items() if name != "column")
    return all(values[name] for name in kind.needs if kind.fields[name].applies(values))


def step_values(step: Step) -> dict[str, Any]:
    """The step's choices, ready for use."""
    return read_values(KINDS[step.kind].fields, step.options)


def given_name(step: Step) -> str | None:
    """The name that a step gives to a variable, if it is one that does."""
    if step.kind not in (VARIABLE, RENAME) or not is_complete(step):
        return None
    values = shown_values(KINDS[step.kind].fields, step.options)
    return variable_name(values) if step.kind == VARIABLE else values["name"]


def describe(step: Step) -> str:
    """The step in a few words."""
    kind = KINDS[step.kind]
    if not is_complete(step):
        return f"{kind.title}…"
    if step.table and step.table.file:
        return f"Add {step.table.file.path.name}"
    return kind.summary(shown_values(kind.fields, step.options))
