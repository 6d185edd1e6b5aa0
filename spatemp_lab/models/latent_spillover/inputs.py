"""The checked neighbours and labels of the latent spill-over model."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from spatemp_lab.data import RegionData
from spatemp_lab.models.engines.latent.inputs import in_data_order, labelled_apart
from spatemp_lab.models.latent_spillover.neighbours import ranked_neighbours
from spatemp_lab.models.shared.design import Design
from spatemp_lab.weights import Weights

LATENT = "spillover"


@dataclass(frozen=True, match_args=False)
class Options(Protocol):
    """The fields of `LatentSpillover`, for the modules that the model itself imports."""

    formula: str
    neighbours: int
    coordinates: Sequence[str] | None
    fixed: Mapping[str, float] | None
    equal: Sequence[Sequence[str]] | None
    free: Mapping[str, float] | None


def indicator_names(model: Options) -> list[str]:
    """The labels of the neighbours' outcomes."""
    return [f"neighbour {k}" for k in range(1, model.neighbours + 1)]


def ranked_by(model: Options, data: RegionData, w: Weights) -> tuple[np.ndarray, list[str]]:
    """The rows of each region's neighbours in order, and the notes on them."""
    matrix = in_data_order(w, data)
    published = [name for name in data.about.coordinates if name in data.frame]
    coordinates = model.coordinates or (published if len(published) == 2 else None)
    return ranked_neighbours(data, matrix, int(model.neighbours), coordinates)


def labelled(model: Options, design: Design) -> Design:
    """The design with no column named like one of the model's own variables."""
    taken = [LATENT, *indicator_names(model)]
    if design.outcome in taken:
        label = f"{design.outcome} (column)"
        note = f"The model uses the name {design.outcome!r}, so the column is labelled {label!r}."
        design = replace(design, outcome=label, notes=(*design.notes, note))
    return labelled_apart(design, [*taken, "feedback", design.outcome])
