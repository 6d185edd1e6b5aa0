"""The Model panel: a form built from the fields of whichever model is chosen."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import ipywidgets as ipw

import spatemp_lab as sl
from spatemp_lab.data.formula import Bracketed, join_formula
from spatemp_lab.models import registry
from spatemp_widgets.advice import in_lab_words
from spatemp_widgets.analysis import edits, models
from spatemp_widgets.analysis.fields import Field, named
from spatemp_widgets.analysis.formulas import columns_of
from spatemp_widgets.analysis.rules import plain_rules
from spatemp_widgets.controls.form import Form
from spatemp_widgets.manual import help_link, page_of_model
from spatemp_widgets.parts import Changed, button, html, show
from spatemp_widgets.session import Session


class ModelControls(ipw.VBox):
    """Chooses the model and its options. With `has_example`, it may switch the data too."""

    def __init__(self, session: Session, has_example: bool) -> None:
        self._session, self._changed, self._has_example = session, Changed(), has_example
        self.model, self.form = Form(session, self._choose), Form(session, self._set)
        self.example = button("Try its example", "sl-wide")
        self.read_on = html("sl-read-on")
        super().__init__([self.model, self.read_on, self.example, self.form])
        session.on_click(self.example, self._try_example)
        session.subscribe(self._redraw)

    def _try_example(self) -> None:
        session = self._session
        session.edit(edits.with_example(session.analysis), "Try its example")
        session.fit()

    def _choose(self, _: str, name: str) -> None:
        session = self._session
        recipe = models.with_model(session.recipe, name, session.state.data)
        session.edit(replace(session.analysis, recipe=recipe), "Model")

    def _set(self, name: str, value: Any) -> None:
        session, model = self._session, self._session.recipe.model
        if name in registry()[model.name].further_weights:
            further = {**model.further, name: value}
            analysis = session.analysis.with_recipe(model=replace(model, further=further))
        else:
            analysis = edits.with_model_options(session.analysis, {name: value})
        session.edit(analysis, self.form.fields[name].label)

    def _redraw(self) -> None:
        recipe, data, known = self._session.recipe, self._session.state.data, registry()
        if not self._changed(recipe.model, recipe.dataset, data, list(known)):
            return
        name, model = recipe.model.name, known[recipe.model.name]
        titles = {key: kind.title for key, kind in known.items()}
        self.model.display(
            {"model": Field("choice", "Model", model.idea, choices=titles)}, {"model": name}
        )
        self.read_on.value = help_link("Read about this model", page_of_model(name))
        show(self.example, model.example and self._has_example)
        if model.example:
            title = sl.datasets.entries()[model.example.data].about.title
            self.example.tooltip = f"Switches to the data set {title}"
        rules = plain_rules(models.catalogue_entry(recipe))
        further = {
            keyword: replace(Field.of(option), choices=rules)
            for keyword, option in model.further_weights.items()
        }
        fields = {
            key: replace(spec, help=in_lab_words(spec.help, name))
            for key, spec in (models.model_fields(name) | further).items()
            if len(spec.choices) != 1
        }
        values = recipe.model.options if data is None else models.model_values(recipe, data)
        if data is not None and (formula := values.get("formula")):
            terms = join_formula("", Bracketed.of(formula).terms)
            regressors = columns_of(terms, list(data.frame)) or ()
            for key in (key for key, spec in fields.items() if spec.takes_names):
                fields[key] = replace(fields[key], choices=named(regressors))
        if data is not None and data.is_panel:
            for key in fields.keys() & {"cluster", "second_cluster"}:
                fields[key] = replace(fields[key], choices=named(["region", "time", *data.frame]))
        self.form.display(fields, {**values, **recipe.model.further}, data)
