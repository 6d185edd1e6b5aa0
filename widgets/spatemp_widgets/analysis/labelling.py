"""The step that labels the variables: its form, and how the kept fits take up its labels."""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Any

import spatemp_lab as sl
from spatemp_widgets.analysis.document import PASSED_IN, Analysis, Recipe, Step
from spatemp_widgets.analysis.fields import Field, chosen_or_first, named
from spatemp_widgets.analysis.steps import KINDS, LABELS, TEXTS_BY_COLUMN, texts_of

_BOXES = {
    "labels": Field("text", "Label", "For every sentence, table, legend and axis."),
    "units": Field("text", "Unit", empty="such as % or 1,000 euros"),
}


def label_form(step: Step, data: sl.RegionData) -> tuple[dict[str, Field], dict[str, Any]]:
    """The fields and their values: one variable at a time, with the label that it has now."""
    fields = dict(KINDS[LABELS].fields)
    given = [name for kind in TEXTS_BY_COLUMN for name in texts_of(step.options, kind)]
    columns = named([*data.columns, *given])  # one that the data have lost can still be cleared
    column = chosen_or_first(step.options.get("column"), columns)
    fields["column"] = replace(fields["column"], choices=columns)
    fields |= _BOXES | {"labels": replace(_BOXES["labels"], empty=column or "")}
    fields["title"] = replace(fields["title"], empty=data.about.title)
    values = {**step.options, "column": column}
    for kind in TEXTS_BY_COLUMN:
        values[kind] = {**getattr(data.about, kind), **texts_of(step.options, kind)}.get(column)
    return fields, values


def with_text(step: Step, data: sl.RegionData, kind: str, text: str | None) -> Step:
    """The step with another label or unit for the variable that its form shows."""
    column, texts = label_form(step, data)[1]["column"], texts_of(step.options, kind)
    texts[column] = " ".join((text or "").split())
    if texts[column] == getattr(data.about, kind).get(column, ""):
        del texts[column]
    return replace(step, options={**step.options, "column": column, kind: texts})


def without_labels(recipe: Recipe) -> Recipe:
    """The recipe of the same numbers."""
    return replace(recipe, steps=tuple(step for step in recipe.steps if step.kind != LABELS))


def with_fits_labelled(
    analysis: Analysis, columns_of: Callable[[Recipe], Collection[str] | None]
) -> Analysis:
    """The analysis with the present labels in all kept fits to the same source.

    A table is often labelled after its fits were made. `columns_of` gives a kept fit's columns,
    or None while they are not known.
    """
    present = analysis.recipe
    for kept in analysis.fits:
        recipe = kept.recipe
        same_source = (recipe.dataset, recipe.table) == (present.dataset, present.table)
        if same_source and recipe.model.name != PASSED_IN:
            steps = _merged(without_labels(recipe).steps, present.steps, columns_of(recipe))
            if steps is not None and steps != recipe.steps:
                analysis = analysis.with_fit(kept.name, recipe=replace(recipe, steps=steps))
    return analysis


def _merged(
    own: tuple[Step, ...], present: tuple[Step, ...], columns: Collection[str] | None
) -> tuple[Step, ...] | None:
    """The present steps as far as a fit shares them, its own, and then the later labels."""
    shared, rest = list[Step](), list(own)
    for step in present:
        if step.kind != LABELS and step not in rest[:1]:
            break
        shared.append(step)
        rest = rest if step.kind == LABELS else rest[1:]
    later = [step for step in present[len(shared) :] if step.kind == LABELS]
    if later and columns is None:
        return None
    return (*shared, *rest, *(_only(step, columns or ()) for step in later))


def _only(step: Step, columns: Collection[str]) -> Step:
    texts = {
        kind: {name: text for name, text in texts_of(step.options, kind).items() if name in columns}
        for kind in TEXTS_BY_COLUMN
    }
    return replace(step, options={**step.options, **texts})
