"""The options of `LatentSpatial`."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain, combinations, islice
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from spatemp_lab.data import RegionData, checks
from spatemp_lab.data.formula import join_formula, quote, split_formula
from spatemp_lab.errors import InputError, Remedy
from spatemp_lab.models.engines.latent import constraints, inputs
from spatemp_lab.models.engines.latent.fit import common_fields, scores_and_errors
from spatemp_lab.models.engines.latent.search import solve
from spatemp_lab.models.latent_spatial import path_model
from spatemp_lab.models.latent_spatial.fit import LatentSpatialFit, reduced_form
from spatemp_lab.models.shared import options, simulation
from spatemp_lab.models.shared.base import Example, Model, option
from spatemp_lab.models.shared.bounds import edge_warnings, require_within_bounds
from spatemp_lab.models.shared.design import (
    Design,
    columns_used,
    masked_formula,
    require_identified,
)
from spatemp_lab.text import free_name, listing
from spatemp_lab.weights import Weights
from spatemp_lab.weights.core import multiplier_of, require_weights

_PSEUDO = (
    "The paper's criterion is a pseudo-likelihood. It counts the Jacobian once for each indicator, "
    "which pulls rho towards zero even in large samples, and it treats the lagged indicators as "
    "new data, which makes the loadings' intervals too short. method='exact' does neither."
)


@dataclass(frozen=True, repr=False)
class LatentSpatial(Model):
    """A latent variable that depends on its neighbours' values, seen through several indicators.

    η = ρWη + Xγ + ζ, and indicator j is y_j = τ_j + λ_j η + ε_j (Folmer and Oud 2006, section 4).
    The first indicator gives η its unit and origin. ``method="exact"`` maximises the normal
    likelihood of all indicators in all regions. ``method="paper"`` lets the indicators' lags
    measure Wη, and minimises χ² = (N − 1)F − 2m (N − 1)/N ln|I − ρW| for m indicators.

    >>> import spatemp_lab as sl
    >>> data, w = sl.datasets.columbus(), sl.datasets.columbus_contiguity_1988()
    >>> fit = sl.LatentSpatial("wealth ~ CRIME", indicators=["INC", "HOVAL"]).fit(data, w)
    >>> fit.params[["rho", "CRIME", "loading[HOVAL]"]].round(3).to_dict()
    {'rho': 0.263, 'CRIME': -0.206, 'loading[HOVAL]': 2.514}
    """

    title: ClassVar[str] = "Latent spatial lag"
    rank: ClassVar[int] = 20
    example: ClassVar[Example] = Example(
        "columbus", {"formula": "wealth ~ CRIME", "indicators": ("INC", "HOVAL")}
    )
    idea: ClassVar[str] = (
        "η = ρWη + Xγ + ζ. An outcome that nobody observes, such as prosperity, moves with its "
        "neighbours', and several indicators measure it with error."
    )

    formula: str = option(
        "formula",
        "Formula",
        "latent ~ regressors. On the left stands any name that you give the latent variable.",
    )
    indicators: Sequence[str] = option(
        "columns",
        "Indicators",
        "The columns that measure the latent variable. The first gives it its unit and origin.",
    )
    method: str = option(
        "choice",
        "Method",
        "The paper's criterion gives a χ² and a CFI, but only approximates the likelihood.",
        default="exact",
        choices={"exact": "Exact likelihood", "paper": "Folmer and Oud's criterion"},
        advanced=True,
    )
    fixed: Mapping[str, float] | None = options.fixed_option("rho")
    equal: Sequence[Sequence[str]] | None = constraints.equal_option()
    free: Mapping[str, float] | None = constraints.free_option()

    @classmethod
    def start_values(cls, data: RegionData, formula: str) -> dict[str, Any]:
        """The regression turned round: its regressors measure what its outcome explains."""
        used = columns_used(formula, data)
        numeric = data.numeric_columns
        candidates = dict.fromkeys(name for name in chain(used, numeric) if name in numeric)
        varying = (name for name in candidates if data[name].nunique() > 1)
        columns = list(islice(varying, max(len(used), 3)))
        causes = columns[:1] if len(columns) > 2 else []
        return {
            "formula": join_formula(free_name("latent", data.frame), list(map(quote, causes))),
            "indicators": tuple(columns[len(causes) :]),
        }

    def fit(self, data: RegionData, w: Weights) -> LatentSpatialFit:
        """Estimate the model."""
        design, names = self._design(data), list(self.indicators)
        y = np.column_stack([checks.as_numbers(data[name]) for name in names])
        matrix, by_paper = inputs.in_data_order(w, data), self.method == "paper"
        inputs.require_enough_regions(data, len(design.slopes) + len(names) * (1 + by_paper))
        notes = [*design.notes, *w.require_neighbours(data), *([_PSEUDO] if by_paper else [])]
        for name, column in zip(names, y.T, strict=True):
            require_identified(replace(design, outcome=name), column)
        if by_paper and np.abs(matrix.sum(axis=1) - 1).max() > 1e-9:
            raise InputError(
                "The paper's criterion gives an indicator and its lag one intercept, so every row "
                "of the weights must sum to one. Use w.coded('W') without islands, or "
                "method='exact'.",
                [Remedy("Use the exact likelihood", "model", options={"method": "exact"})],
            )
        fixed = self.fixed or {}
        if "rho" in fixed:
            require_within_bounds("rho", fixed["rho"], w)

        built = path_model.build(design, names, y, matrix, w, by_paper, fixed, self.free or {})
        allowed = constraints.constraints_for(built.structure, fixed, self.equal, self.free)
        solution = solve(built.structure, built.criterion, allowed, self.free, built.fallbacks)
        fields = common_fields(solution, design, data, "rho", list(fixed))
        if "rho" not in fixed:
            rho, error = fields["params"]["rho"], fields["cov"].loc["rho", "rho"] ** 0.5
            fields["warnings"] += tuple(edge_warnings("ρ", rho, error, multiplier_of(w)))
        (scores, errors), index = scores_and_errors(solution), data.frame.index
        latent, observed = built.variables.latent, pd.DataFrame(y, index, names)
        residuals = pd.DataFrame(errors[:, built.variables.indicators], index, names)
        return LatentSpatialFit(
            model=self,
            weights=w,
            scores=pd.Series(scores[:, latent], index, name=design.outcome),
            disturbances=pd.Series(errors[:, latent], index, name=design.outcome),
            residuals=residuals,
            fitted=observed - residuals,
            notes=tuple(notes),
            _indicators=observed,
            **fields,
        )

    def simulate(
        self, data: RegionData, w: Weights, params: Mapping[str, float], seed: int | None = None
    ) -> RegionData:
        """Draw η = (I − ρW)⁻¹(Xγ + ζ) and its indicators, whatever the method.

        `params` holds γ by name and rho. Loadings and variances default to 1, the rest to 0.
        """
        design, names = self._design(data), list(self.indicators)
        latent, lags = design.outcome, path_model.lag_labels(design.outcome, names)[1:]
        defaults = {f"variance[{latent}]": 1.0}
        for kind, value in {"loading": 1.0, "intercept": 0.0, "variance": 1.0}.items():
            defaults |= {f"{kind}[{name}]": value for name in names}
        pairs = {f"covariance[{a} with {b}]": (a, b) for a, b in combinations(names + lags, 2)}
        optional = [f"effect[{x} on {y}]" for x in inputs.slope_names(design) for y in names]
        optional += [*pairs, *(f"variance[{lag}]" for lag in lags)]
        defaults |= {name: 0.0 for name in optional if hasattr(params, "items") and name in params}
        given = simulation.checked_params(params, [*design.names, "rho"], defaults)
        aligned = require_weights(w).aligned(data.regions)
        require_within_bounds("rho", given["rho"], w)

        sources = [latent, *names]
        covariance = pd.DataFrame(
            np.diag([given[f"variance[{s}]"] for s in sources]), sources, sources
        )
        for name, (a, b) in pairs.items():
            if b in names:
                covariance.loc[a, b] = covariance.loc[b, a] = given.get(name, 0.0)
        noise = simulation.shocks(data, seed, len(sources)) @ _root(covariance)
        drawn = reduced_form(design, names, aligned, given, noise[:, 0]) + noise[:, 1:]
        return simulation.with_simulated(data, dict(zip(names, drawn.T, strict=True)), self, given)

    def _design(self, data: RegionData) -> Design:
        """The checked regressors, with the latent variable's label as the outcome."""
        names = list(self.indicators)
        if not names or not all(isinstance(n, str) for n in names) or len(set(names)) < len(names):
            raise InputError(f"Name each indicator once, and best two or more, not {names}.")
        masked = masked_formula(self.formula, data, new_outcome=True)
        left, tilde, right = masked.text.partition("~")
        used = masked.columns_in(right)
        if tilde and (not re.fullmatch(r"\s*_column0_\s*", left) or masked.columns[0] in used):
            raise InputError(
                f"The left of {self.formula!r} must be a plain name for the latent variable that "
                "no regressor has, as in 'wealth ~ CRIME'. Its columns go into indicators=."
            )
        design = inputs.cross_section_design(self.formula, data, new_outcome=True)
        if both := [name for name in names if name in used]:
            name, terms = split_formula(self.formula)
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
        return inputs.labelled_apart(replace(design, outcome=latent, notes=notes), taken)


def _root(covariance: pd.DataFrame) -> np.ndarray:
    """R with R'R equal to the covariance, which may be singular."""
    variances = {f"variance[{name}]": covariance.loc[name, name] for name in covariance}
    simulation.require_variances(variances, "simulate")
    spread = np.sqrt(np.diag(covariance))
    scale = np.where(spread > 0, spread, 1)
    values, vectors = np.linalg.eigh(covariance.to_numpy() / np.outer(scale, scale))
    if values[0] < -1e-10:
        raise InputError("The errors' covariances imply a correlation beyond one. Reduce them.")
    return (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T * spread
