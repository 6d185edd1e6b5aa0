"""The checked regressors and indicators of the latent lag model."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, Protocol

from spatemp_lab.data import RegionData
from spatemp_lab.data.formula import join_formula, quote, split_formula
from spatemp_lab.errors import InputError, Remedy
from spatemp_lab.models.engines.latent.inputs import cross_section_design, labelled_apart
from spatemp_lab.models.latent_spatial import path_model
from spatemp_lab.models.shared.design import Design, masked_formula
from spatemp_lab.text import free_name, listing


@dataclass(frozen=True, match_args=False)
class Options(Protocol):
    """The fields of `LatentSpatial`, for the modules that the model itself imports."""

    formula: str
    indicators: Sequence[str]
    method: Literal["exact", "paper"]
    fixed: Mapping[str, float] | None
    equal: Sequence[Sequence[str]] | None
    free: Mapping[str, float] | None


def checked_design(model: Options, data: RegionData) -> Design:
    """The checked regressors, with the latent variable's label as the outcome."""
    names = list(model.indicators)
    if not names or not all(isinstance(n, str) for n in names) or len(set(names)) < len(names):
        raise InputError(f"Name each indicator once, and best two or more, not {names}.")
    masked = masked_formula(model.formula, data, new_outcome=True)
    left, tilde, right = masked.text.partition("~")
    used = masked.columns_in(right)
    if tilde and (not re.fullmatch(r"\s*_column0_\s*", left) or masked.columns[0] in used):
        raise InputError(
            f"The left of {model.formula!r} must be a plain name for the latent variable that "
            "no regressor has, as in 'wealth ~ CRIME'. Its columns go into indicators=."
        )
    design = cross_section_design(model.formula, data, new_outcome=True)
    if both := [name for name in names if name in used]:
        name, terms = split_formula(model.formula)
        kept = join_formula(name, [term for term in terms if term not in map(quote, both)])
        raise InputError(
            f"{listing(both)} cannot be both indicator and regressor. Remove one of the two.",
            (
                [Remedy("Keep as indicators only", "model", options={"formula": kept})]
                if kept != join_formula(name, terms)
                else []
            ),
        )
    latent, notes = design.outcome, design.notes
    if latent in data.frame:
        label = free_name(f"{latent} (latent)", names)
        notes += (
            f"{latent!r} is also a column, but on the left it only names the latent variable, "
            f"which is labelled {label!r}.",
        )
        latent = label
    taken = [latent, *names, *path_model.lag_labels(latent, names)]
    return labelled_apart(replace(design, outcome=latent, notes=notes), taken)
