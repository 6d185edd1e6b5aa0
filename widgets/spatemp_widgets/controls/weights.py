"""The Weights panel: a rule for who is a neighbour, its settings, and the coding."""

from __future__ import annotations

from functools import partial
from typing import Any

import ipywidgets as ipw

from spatemp_lab.data.files.contents import TABLE_FILES
from spatemp_lab.weights.codings import CODINGS
from spatemp_widgets.controls.data import VariablePicker
from spatemp_widgets.controls.file_picker import FilePicker
from spatemp_widgets.parts import explain, field, named, offer, show, typed_number
from spatemp_widgets.recipe import GIVEN, Recipe
from spatemp_widgets.session import Session

# The builder in sl.weights, its label, and what it means.
_RULES = {
    "queen": ("Queen contiguity", "Neighbours touch, if only at a corner."),
    "rook": ("Rook contiguity", "Neighbours share a stretch of border."),
    "knn": ("k nearest", "The k regions with the closest centres."),
    "distance_band": ("Distance band", "All regions whose centres lie within a radius."),
    "distance_decay": ("Distance decay", "Every region counts, the nearer the more."),
    "flows": ("Commuting flows", "Regions count by the commuters between them."),
    "groups": ("Same group", "All regions with the same value in a column."),
    "read": ("From a file…", "GAL, GWT, a matrix or a list of links, with the data's ids."),
}
_CODINGS = {
    "W": "Each region's weights sum to one, so its lag is the neighbours' average.",
    "C": "All links are scaled alike, so well-linked regions weigh more.",
    "S": "Between W and C: every region's lag has the same variance.",
    "B": "Every link counts as one, so the lag is the neighbours' sum.",
    "raw": "The links as they were built, unscaled.",
}
_DIRECTIONS = [
    ("Both directions", "both"),
    ("Where workers come from", "in"),
    ("Where residents go", "out"),
]


def further_rules(recipe: Recipe) -> dict[Any, str]:
    """The rules for a model's further weights: those that need no setting."""
    entry, rules = recipe.entry, ["queen", "rook", "knn", "distance_band", "distance_decay"]
    labels = {rule: _RULES[rule][0] for rule in rules + ["flows"] * bool(entry and entry.flows)}
    published = {name: name for name in (entry.weights if entry else ())}
    return {None: "The same weights", **labels, "knn": "5 nearest", **published}


class WeightsControls(ipw.VBox):
    """Chooses the weights."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self.rule = ipw.Dropdown(description="Neighbours")
        codings = [(f"{code}: {name}", code) for code, name in CODINGS.items()]
        self.coding = ipw.Dropdown(description="Coding", options=codings)
        text = partial(ipw.Text, continuous_update=False)
        self.settings: dict[str, Any] = {
            "k": ipw.IntText(description="Number of neighbours k"),
            "radius": text(description="Radius", placeholder="smallest without islands"),
            "function": ipw.Dropdown(
                description="Shape", options=["exponential", "gaussian", "power"]
            ),
            "scale": text(description="Scale", placeholder="mean distance to the nearest"),
            "power": text(description="Power", placeholder="1"),
            "cutoff": text(description="Cut-off", placeholder="none"),
            "direction": ipw.Dropdown(description="Direction", options=_DIRECTIONS),
            "column": ipw.Dropdown(description="Group column"),
        }
        self._fields = {name: field(widget) for name, widget in self.settings.items()}
        self._rule_field, self._coding_field = field(self.rule), field(self.coding)
        self.file = FilePicker(
            session, "File", (".gal", ".gwt", *TABLE_FILES), partial(self._set, "path")
        )
        self.variable = VariablePicker(session, "Moran plot of")
        super().__init__(
            [self._rule_field, *self._fields.values(), self.file, self._coding_field, self.variable]
        )
        session.on_change(self.rule, self._choose)
        session.on_change(self.coding, lambda coding: session.change(coding=coding))
        for name, widget in self.settings.items():
            session.on_change(widget, partial(self._set, name))
        session.subscribe(self._redraw)

    def _choose(self, rule: str) -> None:
        frame = self._session.state.data.frame
        sizes, entry = frame.nunique(), self._session.recipe.entry
        starts: dict[str, dict[str, Any]] = {
            "knn": {"k": min(5, len(self._session.state.data.regions) - 1)},
            "distance_band": {"radius": None},
            "distance_decay": {"function": "exponential", "scale": None, "cutoff": None},
            "flows": {"direction": "both"} | ({} if entry and entry.flows else {"path": ""}),
            "groups": {
                "column": (sizes - 12).abs().where(sizes > 1, len(frame)).idxmin()
                if len(sizes)
                else ""
            },
            "read": {"path": ""},
        }
        self._session.change(rule=rule, rule_options=starts.get(rule, {}), weights_steps=())

    def _set(self, name: str, value: Any) -> None:
        options = dict(self._session.recipe.rule_options)
        if name in ("radius", "scale", "power", "cutoff"):
            value = typed_number(f"The {name}", value)
        if name == "function" and (value == "power") != ("power" in options):
            options = {"power" if value == "power" else "scale": None, "cutoff": options["cutoff"]}
        self._session.change(rule_options={**options, name: value})

    def _redraw(self) -> None:
        recipe, data = self._session.recipe, self._session.state.data
        rules = [("The weights you passed in", GIVEN)] * bool(recipe.given_weights)
        rules += [(label, rule) for rule, (label, _) in _RULES.items()]
        offer(self.rule, rules + named(recipe.entry.weights if recipe.entry else []), recipe.rule)
        explain(self._rule_field, _RULES.get(recipe.rule, ("", ""))[1])
        show(self.file, "path" in recipe.rule_options)
        self.file.path.value = recipe.rule_options.get("path", "")
        self.coding.value = recipe.coding
        explain(self._coding_field, _CODINGS[recipe.coding])
        unit = "km" if getattr(data.shapes, "crs", None) else "map units"
        for name, label in (("radius", "Radius"), ("scale", "Scale"), ("cutoff", "Cut-off")):
            self.settings[name].description = f"{label}, in {unit}"
        offer(self.settings["column"], named(data.frame), recipe.rule_options.get("column"))
        for name, widget in self.settings.items():
            show(self._fields[name], name in recipe.rule_options)
            if name in recipe.rule_options and name != "column":
                value = recipe.rule_options[name]
                widget.value = (
                    f"{value:g}" if isinstance(value, float) else "" if value is None else value
                )
