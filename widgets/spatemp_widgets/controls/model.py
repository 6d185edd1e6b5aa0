"""The Model panel: a form built from the fields of whichever model is chosen."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import ipywidgets as ipw

import spatemp_lab as sl
from spatemp_lab.models import registry
from spatemp_widgets.controls.inputs import input_for
from spatemp_widgets.controls.weights import further_rules
from spatemp_widgets.parts import Changed, explain, field, offer, replace_children, show, styled
from spatemp_widgets.session import Session


class ModelControls(ipw.VBox):
    """Chooses the model and its options."""

    def __init__(self, session: Session) -> None:
        self._session, self._changed = session, Changed()
        self.model = ipw.Dropdown(description="Model")
        self.inputs: dict[str, Any] = {}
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
        specs = {**model.options(), **model.further_weights}
        if self._changed(recipe.model, list(data.frame), recipe.source):
            self.inputs = {
                name: input_for(self._session, spec, data, partial(self._set, name))
                for name, spec in model.options().items()
            }
            for name, spec in model.further_weights.items():
                choice = replace(spec, choices=further_rules(recipe))
                self.inputs[name] = input_for(
                    self._session, choice, data, partial(self._set_rule, name)
                )
            replace_children(self._form, list(self.inputs.values()))
        values = recipe.model_values(data)
        for name, spec in specs.items():
            self.inputs[name].display(values.get(name, recipe.further_rules.get(name)))
            show(self.inputs[name], spec.applies(values) and len(spec.choices) != 1)
