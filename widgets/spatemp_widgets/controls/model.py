"""The Model panel: a form built from the fields of whichever model is chosen."""

from __future__ import annotations

from collections.abc import Container, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import ipywidgets as ipw

import spatemp_lab as sl
from spatemp_lab.models import Option, registry
from spatemp_widgets.controls.inputs import FROM_COLUMNS, input_for
from spatemp_widgets.controls.weights import further_rules
from spatemp_widgets.parts import explain, field, offer, replace_children, show, styled
from spatemp_widgets.session import Session


class ModelControls(ipw.VBox):
    """Chooses the model and its options."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self.model = ipw.Dropdown(description="Model")
        self.inputs: dict[str, Any] = {}
        self._made_from: dict[str, Any] = {}
        self._model_field, self._form = field(self.model), ipw.VBox()
        self.example = styled(ipw.Button(description="Try its example"), "sl-wide")
        self.may_change_data = True
        super().__init__([self._model_field, self.example, self._form])
        self.example.on_click(
            session.action(lambda _: session.request(session.recipe.with_example(), fit=True))
        )
        session.on_change(self.model, self._choose)
        session.subscribe(self._redraw)

    def _choose(self, name: str) -> None:
        chosen = self._session.recipe.with_model(name, self._session.state.data)
        self._session.change_model(model=name, model_options=chosen.model_options)

    def _set_rule(self, keyword: str, rule: str | None) -> None:
        rules = {**self._session.recipe.further_rules, keyword: rule}
        self._session.change_model(further_rules=rules)

    def _set(self, name: str, value: Any) -> None:
        self._session.change_model(
            model_options={**self._session.recipe.model_options, name: value}
        )

    def _renew_inputs(
        self, specs: Mapping[str, Option], further: Container[str], data: sl.RegionData
    ) -> None:
        """Keep the inputs that are still right, since new ones are slow to reach the browser."""
        columns = (list(data.frame), data.numeric_columns, data.about.columns)
        before, inputs = self._made_from, {}
        self._made_from = {n: (o, o.kind in FROM_COLUMNS and columns) for n, o in specs.items()}
        for name, spec in specs.items():
            if before.get(name) == self._made_from[name]:
                inputs[name] = self.inputs[name]
            else:
                set_value = partial(self._set_rule if name in further else self._set, name)
                inputs[name] = input_for(self._session, spec, data, set_value)
        self.inputs = inputs
        replace_children(self._form, list(inputs.values()))

    def _redraw(self) -> None:
        recipe, data = self._session.recipe, self._session.state.data
        models = registry()
        offer(self.model, [(model.title, name) for name, model in models.items()], recipe.model)
        explain(self._model_field, models[recipe.model].idea)
        model = models[recipe.model]
        show(self.example, model.example and self.may_change_data)
        if model.example:
            title = sl.datasets.entries()[model.example.data].about.title
            self.example.tooltip = f"Switches to the data set {title}"
        rules = further_rules(recipe)
        further = {name: replace(o, choices=rules) for name, o in model.further_weights.items()}
        specs = {**model.options(), **further}
        self._renew_inputs(specs, further, data)
        values = recipe.model_values(data)
        for name, spec in specs.items():
            self.inputs[name].display(values.get(name, recipe.further_rules.get(name)))
            show(self.inputs[name], spec.applies(values) and len(spec.choices) != 1)
