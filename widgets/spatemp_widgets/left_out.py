"""Predictions for the regions that a fit left out because their outcome is missing."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

import spatemp_lab as sl
from spatemp_widgets.calls import run_all
from spatemp_widgets.recipe import Recipe


@dataclass(frozen=True, eq=False)
class LeftOut:
    """The data before any region was dropped; the predictions or why there are none; the code."""

    data: sl.RegionData
    table: pd.DataFrame | None
    reason: str
    script: str


def predict_left_out(fit: Any, recipe: Recipe, source: sl.RegionData) -> LeftOut | None:
    """None unless regions were dropped and the fit can predict."""
    if not hasattr(fit, "predict_missing") or len(fit.data.regions) == len(source.regions):
        return None
    kept = tuple(step for step in recipe.data_steps if not step.path.startswith("data.drop"))
    whole = replace(recipe, data_steps=kept)
    data = run_all(whole.data_calls()[1:], "data", data=source)
    by_keyword = {"w": whole.weights_calls(), **whole.further_calls(fit.model)}
    lines = [call.renamed(data="whole").assigned_to("whole") for call in whole.data_calls()]
    for keyword, calls in by_keyword.items():
        names = {"data": "whole", keyword: f"whole_{keyword}"}
        lines += [call.renamed(**names).assigned_to(names[keyword]) for call in calls]
    lines.append(f"fit.predict_missing(whole, {', '.join(f'{k}=whole_{k}' for k in by_keyword)})")
    try:
        weights = {key: run_all(calls, key, data=data) for key, calls in by_keyword.items()}
        return LeftOut(data, fit.predict_missing(data, **weights), "", "\n".join(lines))
    except sl.InputError as error:
        return LeftOut(data, None, str(error), "")
