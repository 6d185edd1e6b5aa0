"""The options of `LatentSpillover`."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import pandas as pd
from scipy import sparse

from spatemp_lab.data import RegionData
from spatemp_lab.errors import InputError
from spatemp_lab.models.engines.latent import constraints, inputs
from spatemp_lab.models.engines.latent.fit import LatentFit, common_fields, scores_and_errors
from spatemp_lab.models.engines.latent.moments import Moments
from spatemp_lab.models.engines.latent.search import solve
from spatemp_lab.models.engines.latent.structure import CONSTANT, COVARIANCE, PATH, Structure
from spatemp_lab.models.latent_spillover.neighbours import ranked_neighbours
from spatemp_lab.models.shared import options, simulation
from spatemp_lab.models.shared.base import Example, Model, option
from spatemp_lab.models.shared.design import Design, outcome_values, require_identified
from spatemp_lab.numerics.multiplier import Multiplier
from spatemp_lab.results import Curve, Diagram
from spatemp_lab.weights import Weights

_LATENT = "spillover"
_PSEUDO = (
    "The criterion treats regions as independent, although one region's outcome is another's "
    "indicator. It is a pseudo-likelihood, so spillover can be biased and its interval can miss. "
    "It is not the ρ of a spatial lag model, and can be near zero where that is large. The first "
    "neighbour has no error, so unless that is freed, the others do not move the estimate."
)


@dataclass(frozen=True, repr=False)
class LatentSpillover(Model):
    """An outcome y and a latent spill-over η that act on each other.

    y = spillover·η + Xγ + ζ₁ and η = feedback·y + μ + ζ₂, and the outcome of the k-th neighbour
    is λ_k η + ε_k, with λ₁ = 1 and ε₁ = 0 (Folmer and Oud 2006, section 5). Minimises
    χ² = (N − 1)F, which takes the regions as independent.

    >>> import spatemp_lab as sl
    >>> data, w = sl.datasets.columbus(), sl.datasets.columbus_contiguity_1988()
    >>> model = sl.LatentSpillover("CRIME ~ INC + HOVAL", neighbours=3)
    >>> model.fit(data, w).loadings.round(3).to_dict()
    {'neighbour 1': 1.0, 'neighbour 2': 0.902, 'neighbour 3': 0.883}
    """

    title: ClassVar[str] = "Latent spill-over"
    rank: ClassVar[int] = 21
    example: ClassVar[Example] = Example("columbus", {"formula": "CRIME ~ INC + HOVAL"})
    idea: ClassVar[str] = (
        "y = βη + Xγ + ζ. The spill-over η is latent, and the outcomes of the nearest neighbours "
        "measure it."
    )

    formula: str = options.formula_option()
    neighbours: int = option(
        "integer",
        "Neighbours as indicators",
        "How many measure the spill-over: the strongest links first, then the nearest.",
        default=3,
    )
    coordinates: Sequence[str] | None = option(
        "columns",
        "Coordinates",
        "Two columns, x and y on a plane, to measure nearness by. With none, the data set's own "
        "coordinates, or else the shapes' centres.",
        default=None,
        advanced=True,
    )
    fixed: Mapping[str, float] | None = options.fixed_option("spillover")
    equal: Sequence[Sequence[str]] | None = constraints.equal_option()
    free: Mapping[str, float] | None = constraints.free_option()

    def fit(self, data: RegionData, w: Weights) -> LatentSpilloverFit:
        """Estimate the model."""
        design = inputs.cross_section_design(self.formula, data, new_outcome=False)
        y, (ranked, notes) = outcome_values(design, data), self._ranked(data, w)
        design, names, index = self._labelled(design), self._indicators, data.frame.index
        inputs.require_enough_regions(data, len(design.slopes) + 1 + len(names))
        require_identified(design, y)
        values = np.column_stack([design.x[:, design.slopes], y, y[ranked]])
        labels = [*inputs.slope_names(design), design.outcome, *names]
        inputs.require_distinct_information(labels, values)

        structure = Structure()
        observed = structure.columns(labels, values)
        outcome, latent = _add_paths(structure, observed, values, len(design.slopes))
        allowed = constraints.constraints_for(structure, self.fixed, self.equal, self.free)
        criterion, apart = Moments(structure, observed, values), structure.start()
        apart[PATH, [outcome, latent]] = 0
        apart[COVARIANCE, [outcome, latent], [outcome, latent]] = 1
        solution = solve(structure, criterion, allowed, self.free, [apart])
        fields = common_fields(solution, design, data, "spillover", list(self.fixed or ()))
        if abs(fields["params"]["spillover"] * fields["params"]["feedback"]) >= 1:
            fields["warnings"] += (
                "The model is unstable: spillover times feedback is one or more in size. The "
                "regressors may explain too little of the outcome to tell the two apart.",
            )

        scores, errors = scores_and_errors(solution)
        return LatentSpilloverFit(
            model=self,
            weights=w,
            neighbours=pd.DataFrame(index.to_numpy()[ranked], index, names),
            scores=pd.Series(scores[:, latent], index, name=_LATENT),
            residuals=pd.Series(errors[:, outcome], index, name=design.outcome),
            fitted=pd.Series(y - errors[:, outcome], index, name=design.outcome),
            notes=(*design.notes, *notes, _PSEUDO),
            _indicators=pd.DataFrame(y[ranked], index, names),
            **fields,
        )

    def simulate(
        self, data: RegionData, w: Weights, params: Mapping[str, float], seed: int | None = None
    ) -> RegionData:
        """Draw y = spillover·(the first neighbour's y) + Xγ + ζ in all regions at once.

        `params` holds γ by name, spillover, and the outcome's variance (default 1). That settles
        the whole map, so a fit's other parameters are accepted and play no part.
        """
        design = inputs.cross_section_design(self.formula, data, new_outcome=True)
        first, size = self._ranked(data, w)[0][:, 0], len(design.x)
        design = self._labelled(design)
        variance = f"variance[{design.outcome}]"
        if hasattr(params, "items"):
            idle = rf"feedback|\w+\[(.* on |.* with )?({_LATENT}|neighbour \d+)\]"
            params = {
                n: v for n, v in params.items() if n in design.names or not re.fullmatch(idle, n)
            }
        given = simulation.checked_params(params, [*design.names, "spillover"], {variance: 1.0})
        if abs(given["spillover"]) >= 1 or given[variance] < 0:
            raise InputError(f"To simulate, keep spillover within ±1, and {variance} not negative.")
        selector = sparse.csr_array((np.ones(size), (np.arange(size), first)), (size, size))
        noise = math.sqrt(given[variance]) * simulation.shocks(data, seed)[:, 0]
        mean = design.x @ [given[name] for name in design.names]
        y = Multiplier(selector).solve(given["spillover"], mean + noise)
        return simulation.with_simulated(data, design.as_column(y), self, given)

    @property
    def _indicators(self) -> list[str]:
        return [f"neighbour {k}" for k in range(1, self.neighbours + 1)]

    def _ranked(self, data: RegionData, w: Weights) -> tuple[np.ndarray, list[str]]:
        matrix = inputs.in_data_order(w, data)
        published = [name for name in data.about.coordinates if name in data.frame]
        coordinates = self.coordinates or (published if len(published) == 2 else None)
        return ranked_neighbours(data, matrix, int(self.neighbours), coordinates)

    def _labelled(self, design: Design) -> Design:
        taken = [_LATENT, *self._indicators]
        if design.outcome in taken:
            label = f"{design.outcome} (column)"
            note = (
                f"The model uses the name {design.outcome!r}, so the column is labelled {label!r}."
            )
            design = replace(design, outcome=label, notes=(*design.notes, note))
        return inputs.labelled_apart(design, [*taken, "feedback", design.outcome])


def _add_paths(
    structure: Structure, observed: list[int], values: np.ndarray, slopes: int
) -> tuple[int, int]:
    """Add the latent variable and all parameters. Returns the outcome's number, and its own."""
    regressors, (outcome, *indicators) = observed[:slopes], observed[slopes:]
    first, labels = indicators[0], structure.labels
    latent = structure.variable(_LATENT, structure.centres[first], structure.scales[first])
    z = structure.standardised(observed, values)
    x, y, eta = z[:, :slopes], z[:, slopes], z[:, slopes + 1]
    # The regressors are instruments in the second equation, and its disturbance in the first.
    explained = x @ np.linalg.lstsq(x, y)[0]
    feedback = explained @ eta / max(explained @ y, 1e-12)
    causes, instruments = np.column_stack([x, eta]), np.column_stack([x, eta - feedback * y])
    effects = np.linalg.lstsq(instruments.T @ causes, instruments.T @ y)[0]

    structure.path("Intercept", (outcome, CONSTANT))
    for regressor, start in zip(regressors, effects[:-1], strict=True):
        structure.path(labels[regressor], (outcome, regressor), start=start)
    structure.path("spillover", (outcome, latent), start=effects[-1])
    structure.path("feedback", (latent, outcome), start=feedback)
    structure.path(f"intercept[{_LATENT}]", (latent, CONSTANT))
    for k in indicators:
        structure.path(
            f"loading[{labels[k]}]", (k, latent), start=1, fixed=1.0 if k == first else None
        )
    structure.variance(outcome, np.var(y - causes @ effects))
    structure.variance(latent, np.var(eta - feedback * y))
    for k in indicators:
        structure.variance(k, float(k != first), fixed=0.0 if k == first else None)

    for k in indicators[1:]:
        structure.path(f"intercept[{labels[k]}]", (k, CONSTANT), role="dormant")
    structure.dormant_effects(regressors, [latent])
    structure.dormant_effects([*regressors, outcome], indicators[1:])
    structure.dormant_covariances([outcome, latent])
    structure.dormant_covariances(indicators[1:])
    structure.exogenous(regressors, x.T @ x / len(x))
    return outcome, latent


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LatentSpilloverFit(LatentFit):
    """`neighbours` holds the ids of the regions whose outcomes are each region's indicators."""

    neighbours: pd.DataFrame

    def predict(self) -> pd.Series:
        """The two equations solved for the outcome, from the region's own regressors alone."""
        params, names = self.params, self.design.names
        on_latent = [params.get(f"effect[{name} on {_LATENT}]", 0.0) for name in names]
        latent = params[f"intercept[{_LATENT}]"] + self.design.x @ on_latent
        mean = self.design.x @ params[list(names)].to_numpy() + params["spillover"] * latent
        mean /= 1 - params["spillover"] * params["feedback"]
        return pd.Series(mean, self.data.frame.index, name=self.design.outcome)

    def _findings(self) -> list[str]:
        outcome, doubtful = self.design.outcome, self.tidy().loc["spillover", "p_value"] >= 0.05
        said = [
            f"When the spill-over, which the nearest neighbours' {outcome} measures, is one unit "
            f"higher, a region's own {outcome} moves by {self._interval('spillover')}."
            + (" So there may be no spill-over at all." if doubtful else "")
        ]
        if name := self._clearest_slope():
            said.append(
                f"With the spill-over held fixed, one unit more of {name} goes with a change in "
                f"{outcome} of {self._interval(name)}."
            )
        return said

    def _worries(self) -> list[str]:
        return [
            *super()._worries()[:2],
            "This model treats regions as independent, though they are one another's neighbours. "
            "Compare it with SpatialLag before you trust the interval.",
        ]

    def _meaning_of_params(self) -> str:
        return (
            "spillover is the latent variable's effect on the outcome, and feedback the reverse. "
            "An indicator's variance is that of its error."
        )

    def curves(self) -> dict[str, Curve]:
        """The profile likelihood of the spill-over, for up to 2,000 regions."""
        return self._profile("spillover", "spillover", (-math.inf, math.inf))

    def diagrams(self) -> dict[str, Diagram]:
        """The path diagram, with the estimates."""
        layout, name = self._layout(), self.design.outcome
        outcome, latent = layout.centre(name, 0.28, latent=False), layout.centre(_LATENT, 0.7)
        layout.join(latent, outcome, "spillover")
        layout.join(outcome, latent, "feedback")
        layout.regressors(inputs.slope_names(self.design), outcome)
        layout.indicators({label: f"loading[{label}]" for label in self._indicators}, latent)
        reading = f"The boxes on the right are {name} in each region's nearest neighbours."
        return {"Path diagram": layout.diagram(reading)}
