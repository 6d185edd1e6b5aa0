"""The choices made in the panels, and the script that they amount to."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any

import spatemp_lab as sl
from spatemp_lab.data.formula import join_formula
from spatemp_lab.data.periods import plain_period
from spatemp_lab.errors import Remedy, require_choice
from spatemp_lab.models import Model, registry
from spatemp_lab.weights.core import require_weights
from spatemp_widgets.calls import DATA, Call, Given, is_ours

GIVEN = "given"


@dataclass(frozen=True)
class Recipe:
    """Data, weights and model. The steps are the remedies that the user accepted."""

    source: Call | Given
    period: int | str | None = None
    data_steps: tuple[Call, ...] = ()
    rule: str = "queen"  # a builder in sl.weights, a data set's own weights, or GIVEN
    rule_options: Mapping[str, Any] = field(default_factory=dict)
    coding: str = "W"
    given_weights: Given | None = None
    weights_steps: tuple[Call, ...] = ()
    model: str = "SpatialLag"
    model_options: Mapping[str, Any] = field(default_factory=dict)
    further_rules: Mapping[str, str | None] = field(default_factory=dict)  # by keyword of `fit`

    @property
    def entry(self) -> sl.datasets.Entry | None:
        """The catalogue's entry, if the data come from there."""
        return sl.datasets.entries().get(
            getattr(self.source, "path", "").removeprefix("sl.datasets.")
        )

    @property
    def file(self) -> Call | None:
        """The call of sl.read, if the data come from a file."""
        return (
            self.source if isinstance(self.source, Call) and self.source.path == "sl.read" else None
        )

    def suited_to(self, data: sl.RegionData) -> Recipe:
        """These choices for data just loaded: a file's latest period, and a rule for points."""
        suited = self
        if self.file and self.period is None and data.is_panel:
            filled = data.frame[data.numeric_columns[:3]].dropna().index
            last = max(filled.unique(1) if len(filled) else data.periods)
            suited = replace(suited, period=plain_period(last))
        if (
            self.rule == "queen"
            and data.shapes is not None
            and (data.shapes.geom_type == "Point").any()
        ):
            suited = replace(suited, rule="knn", rule_options={"k": min(5, len(data.regions) - 1)})
        return suited

    def with_source(self, source: Call | Given) -> Recipe:
        """Start afresh on other data, keeping the model and any weights that were handed in."""
        fresh = Recipe(source, given_weights=self.given_weights, model=self.model)
        entry = fresh.entry
        return replace(fresh, period=entry.period, rule=entry.rule) if entry else fresh

    def with_example(self) -> Recipe:
        """The model's own example: its data, whole, and its options."""
        example = registry()[self.model].example
        if example is None:
            return self
        fresh = self.with_source(Call(f"sl.datasets.{example.data}"))
        return replace(
            fresh, period=None, model_options=example.options, further_rules=example.further
        )

    def with_remedy(self, remedy: Remedy) -> Recipe:
        """These choices after taking a way that an error offered."""
        if remedy.target == "model":
            return replace(self, model_options={**self.model_options, **remedy.options})
        if remedy.target == "periods":
            return replace(self, period=None, data_steps=())
        if remedy.target == "source":
            if not isinstance(self.source, Call):
                raise sl.InputError("These data were passed in, so change them in your code.")
            options = {**self.source.options, **remedy.options}
            return self.with_source(replace(self.source, options=options))
        args = (DATA,) * remedy.takes_data + remedy.args
        if remedy.target == "data":
            step = Call(f"data.{remedy.method}", args, remedy.options)
            return replace(self, data_steps=(*self.data_steps, step))
        step = Call(f"w.{remedy.method}", args, remedy.options)
        return replace(self, weights_steps=(*self.weights_steps, step))

    def data_calls(self) -> list[Call | Given]:
        """What makes `data`."""
        period = [] if self.period is None else [Call("data.at", (self.period,))]
        return [self.source, *period, *self.data_steps]

    def weights_calls(self) -> list[Call | Given]:
        """What makes `w`."""
        if self.rule == GIVEN and self.given_weights:
            recoded = self.coding != self.given_weights.value.coding
            return [
                self.given_weights,
                *[Call("w.coded", (self.coding,))] * recoded,
                *self.weights_steps,
            ]
        options = {name: value for name, value in self.rule_options.items() if value is not None}
        if self.coding != "W":
            options["coding"] = self.coding
        entry = self.entry
        if entry and self.rule in entry.weights:
            build = Call(f"sl.datasets.{entry.weights[self.rule].__name__}", (), options)
        elif self.rule == "flows":
            table = (
                Call(f"sl.datasets.{entry.flows.__name__}")
                if entry and entry.flows
                else options.pop("path", "")
            )
            if not table:
                raise sl.InputError(
                    "These data come with no table of flows. Choose a file with a row for each "
                    "origin and destination, or another rule."
                )
            build = Call("sl.weights.flows", (table,), {"regions": DATA, **options})
        elif self.rule == "read":
            if not options.get("path"):
                raise sl.InputError("Choose the file of weights.")
            build = Call("sl.weights.read", (options.pop("path"),), options)
        else:
            build = Call(f"sl.weights.{self.rule}", (DATA,), options)
        return [build, *self.weights_steps]

    def further_calls(self, model: Model) -> dict[str, list[Call | Given]]:
        """What makes each further weights keyword that applies to the model and was chosen."""
        calls = {}
        for keyword, spec in model.further_weights.items():
            if (rule := self.further_rules.get(keyword)) and spec.applies(vars(model)):
                plain = replace(self, rule=rule, rule_options={}, coding="W")
                calls[keyword] = [call.renamed(w=keyword) for call in plain.weights_calls()]
        return calls

    def with_model(self, name: str, data: sl.RegionData) -> Recipe:
        """Another model, keeping the formula and the effects where they mean the same in it."""
        before, fresh = replace(self, model_options={}), replace(self, model=name, model_options={})
        starts, specs = fresh.model_values(data), registry()[name].options()
        kept = {
            key: value
            for key, value in self.model_options.items()
            if key in ("formula", "effects") and key in starts
            if starts[key] == before.model_values(data)[key]
            if value in (specs[key].choices or [value])
        }
        return replace(fresh, model_options=kept)

    def model_values(self, data: sl.RegionData) -> dict[str, Any]:
        """A value for each field of the model: the one chosen, its default, or a start."""
        varying = (name for name in data.numeric_columns if data[name].nunique() > 1)
        numbers = list(islice(varying, 3))  # this runs at every redraw, so look no further
        quoted = [sl.quote(name) for name in numbers]
        formula = join_formula(quoted[0], quoted[1:]) if numbers else ""
        model = registry()[self.model]
        starts = model.start_values(data, self.entry.formula if self.entry else formula)
        specs = model.options()
        values = {n: self.model_options.get(n, starts.get(n, o.default)) for n, o in specs.items()}
        for name, spec in specs.items():
            if not spec.applies(values):
                values[name] = spec.default
        return values

    def build_model(self, data: sl.RegionData) -> Model:
        """The model object."""
        return registry()[self.model](**self.model_values(data))

    def script(self, weights: bool = True, model: Model | None = None) -> str:
        """The Python for these choices: the data, then perhaps the weights and the fit."""
        blocks = [["import spatemp_lab as sl"], [c.assigned_to("data") for c in self.data_calls()]]
        if weights:
            blocks.append([call.assigned_to("w") for call in self.weights_calls()])
        if model is not None:
            further = self.further_calls(model)
            blocks[-1] += [call.assigned_to(name) for name in further for call in further[name]]
            arguments = ", ".join(["data", "w", *(f"{name}={name}" for name in further)])
            fitting = f"fit = model.fit({arguments})"
            blocks.append([f"model = {'sl.' * is_ours(model)}{model!r}", fitting, "fit"])
        return "\n\n".join("\n".join(block) for block in blocks)


def first_recipe(data: sl.RegionData | str | None, w: sl.Weights | None) -> Recipe:
    """The choices that a panel opens with."""
    source: Call | Given
    if isinstance(data, sl.RegionData):
        source = Given(data)
    elif data is None or isinstance(data, str):
        require_choice("data set", data or "columbus", list(sl.datasets.entries()))
        source = Call(f"sl.datasets.{data or 'columbus'}")
    else:
        raise sl.InputError(
            f"Expected RegionData or the name of a data set, not {type(data).__name__}. "
            "Wrap a table with sl.RegionData(frame, region='id')."
        )
    recipe = Recipe(source).with_source(source)
    if w is None:
        return recipe
    coding = require_weights(w).coding
    return replace(recipe, rule=GIVEN, given_weights=Given(w), coding=coding)
