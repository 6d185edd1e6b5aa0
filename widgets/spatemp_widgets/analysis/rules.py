"""The rules for weights: what each means, what it asks for, and the call it makes."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import spatemp_lab as sl
from spatemp_lab.errors import require_choice
from spatemp_widgets.analysis.calls import DATA, Call
from spatemp_widgets.analysis.document import WeightsChoice
from spatemp_widgets.analysis.fields import Field, named, read_values
from spatemp_widgets.analysis.reading import READ_FIELDS, header_argument

FLOWS, FROM_FILE, NO_WEIGHTS = "flows", "read", "none"


@dataclass(frozen=True)
class Rule:
    """A builder in ``sl.weights``. Each of its `fields` is one of the builder's arguments."""

    label: str
    meaning: str
    fields: Mapping[str, Field] = field(default_factory=dict)


_TOLERANCE = {
    "tolerance": Field(
        "number",
        "Bridge gaps up to, in metres",
        "For boundaries that should touch, and do not quite.",
        advanced=True,
    )
}
_LINK_COLUMNS = {
    "origin": Field("text", "Column of the origins", empty="as guessed", advanced=True),
    "destination": Field("text", "Column of the destinations", empty="as guessed", advanced=True),
    "value": Field("text", "Column of the values", empty="as guessed", advanced=True),
    "ids": Field("pick", "The file's ids are", empty="As guessed", advanced=True),
    "sheet": Field("text", "Sheet, or R object", empty="as guessed", advanced=True),
    **{name: READ_FIELDS[name] for name in ("header", "decimal", "separator", "encoding")},
}
_DIRECTIONS = {
    "both": "Both directions",
    "in": "Where workers come from",
    "out": "Where residents go",
}
_THIRD_COLUMN = {
    None: "As guessed",
    "weights": "Weights",
    "distances": "Distances",
    "ignore": "Ignored: all links count alike",
}
_OF_DISTANCES = {"values": ("distances",)}
_SHAPES = named(["exponential", "gaussian", "power"])

RULES = {
    "queen": Rule("Queen contiguity", "Neighbours touch, if only at a corner.", _TOLERANCE),
    "rook": Rule("Rook contiguity", "Neighbours share a stretch of border.", _TOLERANCE),
    "knn": Rule(
        "k nearest",
        "The k regions with the closest centres.",
        {"k": Field("integer", "Number of neighbours k", default=5)},
    ),
    "distance_band": Rule(
        "Distance band",
        "All regions whose centres lie within a radius.",
        {"radius": Field("number", "Radius", empty="smallest without islands")},
    ),
    "distance_decay": Rule(
        "Distance decay",
        "Every region counts, the nearer the more.",
        {
            "function": Field("choice", "Shape", "", "exponential", _SHAPES),
            "scale": Field(
                "number",
                "Scale",
                when={"function": ("exponential", "gaussian")},
                empty="mean distance to the nearest",
            ),
            "power": Field("number", "Power", when={"function": ("power",)}, empty="1"),
            "cutoff": Field("number", "Cut-off", empty="none"),
        },
    ),
    FLOWS: Rule(
        "Commuting flows",
        "Regions count by the commuters between them.",
        {"direction": Field("choice", "Direction", "", "both", _DIRECTIONS), **_LINK_COLUMNS},
    ),
    "groups": Rule(
        "Same group",
        "All regions with the same value in a column.",
        {"column": Field("column", "Group column", takes_text=True)},
    ),
    FROM_FILE: Rule(
        "From a file…",
        "GAL, GWT, a matrix, a list of links, or a file of ArcGIS, Stata, MATLAB or R.",
        {
            "values": Field("choice", "Its values are", choices=_THIRD_COLUMN),
            "power": Field(
                "number", "Power of the decay", when=_OF_DISTANCES, empty="all neighbours alike"
            ),
            "cutoff": Field("number", "Greatest distance", when=_OF_DISTANCES, empty="none"),
            **_LINK_COLUMNS,
        },
    ),
    NO_WEIGHTS: Rule("No weights", "For least squares, which then has no spatial tests."),
}
DISTANCES = ("radius", "scale", "cutoff")


def plain_rules(entry: sl.datasets.Entry | None) -> dict[str | None, str]:
    """The rules for a model's further weights: those that need no setting."""
    rules = ["queen", "rook", "knn", "distance_band", "distance_decay"]
    if entry and entry.flows:
        rules.append(FLOWS)
    labels = {rule: RULES[rule].label for rule in rules} | {"knn": "5 nearest"}
    return {None: "The same weights", **labels, **named(entry.weights if entry else ())}


def needs_file(rule: str, entry: sl.datasets.Entry | None) -> bool:
    """Whether the rule reads a file of the user's."""
    return rule == FROM_FILE or (rule == FLOWS and not (entry and entry.flows))


def weights_call(choice: WeightsChoice, entry: sl.datasets.Entry | None) -> Call | None:
    """The call that builds the weights for `data`, before any repair; None for no weights."""
    if choice.rule == NO_WEIGHTS:
        return None
    coding = {} if choice.coding in (None, "W") else {"coding": choice.coding}
    if entry and choice.rule in entry.weights:
        return Call(f"sl.datasets.{entry.weights[choice.rule].__name__}", (), coding)
    require_choice("rule for weights", choice.rule, list(RULES))
    fields = RULES[choice.rule].fields
    options: dict[str, Any] = {
        name: value
        for name, value in read_values(fields, choice.options).items()
        if value != fields[name].default or (name == "k" and name in choice.options)
    } | coding
    if "header" in options:
        options["header"] = header_argument(options["header"])
    if choice.rule == FLOWS:
        flows = (
            Call(f"sl.datasets.{entry.flows.__name__}") if entry and entry.flows else choice.file
        )
        if flows is None:
            raise sl.InputError(
                "These data come with no table of flows. Choose a file with a row for each origin "
                "and destination, or another rule."
            )
        return Call("sl.weights.flows", (flows,), {"regions": DATA, **options})
    if choice.rule == FROM_FILE:
        if choice.file is None:
            raise sl.InputError("Choose the file of weights.")
        return Call("sl.weights.read", (choice.file,), {"data": DATA, **options})
    if choice.rule == "groups" and "column" not in options:
        raise sl.InputError("Choose the column that names the groups.")
    return Call(f"sl.weights.{choice.rule}", (DATA,), options)
