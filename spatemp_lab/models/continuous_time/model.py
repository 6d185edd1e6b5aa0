"""The continuous-time model's options, and the way from them to a fit."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd

from spatemp_lab.data import RegionData
from spatemp_lab.models.continuous_time import assessment, gap_inputs, limits
from spatemp_lab.models.continuous_time.assessment import fit_statistics
from spatemp_lab.models.continuous_time.estimation import estimate, has_spatial_part
from spatemp_lab.models.continuous_time.fit import ContinuousTimeFit
from spatemp_lab.models.continuous_time.hypotheses import ratio_tests
from spatemp_lab.models.continuous_time.inputs import (
    fixed_params,
    given_params,
    layout_of,
    read_panel,
    time_unit,
)
from spatemp_lab.models.continuous_time.presentation import ContinuousTimePresenter
from spatemp_lab.models.continuous_time.process import Process
from spatemp_lab.models.continuous_time.search import covariance_root
from spatemp_lab.models.continuous_time.simulation import draw
from spatemp_lab.models.continuous_time.smoothing import Smoother
from spatemp_lab.models.shared import options, simulation
from spatemp_lab.models.shared.base import Example, Model, option
from spatemp_lab.models.shared.bounds import require_within_bounds
from spatemp_lab.models.shared.design import columns_used
from spatemp_lab.results.fit import LikelihoodBasis
from spatemp_lab.weights.core import Weights


@dataclass(frozen=True, repr=False)
class ContinuousTime(Model):
    """States that move one another in continuous time, seen in a panel of regions.

    dx = (Ax + Bu + b + κ) dt + G dW in each region, and y = Lx + d + v at the waves (Oud, Folmer,
    Patuelli and Nijkamp 2011). The first state is regressed on the inputs u, which keep their
    value until the next wave. Its residual, κ and the shocks all spread by (I − ρW)⁻¹. The
    estimates maximise the likelihood of the exact discrete model, so they do not depend on the
    intervals, which may differ. Regions may miss waves or single values.

    >>> import spatemp_lab as sl
    >>> data = sl.datasets.munnell().select(periods=[1972, 1973, 1975, 1978, 1979])
    >>> fit = sl.ContinuousTime(["UNEMP"]).fit(data, sl.weights.queen(data))
    >>> fit.params[["rho", "drift[UNEMP]"]].round(2).to_dict()
    {'rho': 0.8, 'drift[UNEMP]': -0.29}
    """

    title: ClassVar[str] = "Continuous time"
    rank: ClassVar[int] = 30
    example: ClassVar[Example] = Example(
        "simulated_labour_markets",
        {"states": ("unemployment", "population"), "inputs": ("wage", "manufacturing")},
    )
    idea: ClassVar[str] = (
        "dx = (Ax + Bu + b) dt + shocks that neighbours share. Variables move one another all the "
        "time, so the findings do not depend on how far apart the panel's waves are."
    )

    states: Sequence[str] = option(
        "columns", "States", "The variables that move one another. Rates and changes suit best."
    )
    inputs: Sequence[str] = option(
        "columns", "Inputs", "Outside causes. Each keeps its value until the next wave.", ()
    )
    random_intercepts: Sequence[str] = option(
        "columns",
        "Random intercepts",
        "The states in which each region returns to a level of its own.",
        default=(),
    )
    measurement_error: Literal["exact", "filtered", "paper"] | None = option(
        "choice",
        "Measurement error",
        "Ignored errors make a process look fast. Only the exact form estimates ρ well when they "
        "are independent between regions.",
        default=None,
        choices={
            None: "None",
            "exact": "Exact (recommended)",
            "filtered": "Spatially filtered",
            "paper": "The paper's approximation",
        },
        advanced=True,
    )
    indicators: Sequence[Sequence[str]] | None = option(
        "sets",
        "Further indicators",
        "Sets of columns that measure one state. The state comes first, and gives the unit.",
        default=None,
        when={"measurement_error": ("exact", "filtered", "paper")},
        advanced=True,
    )
    spatial: bool = option(
        "flag",
        "Spatial dependence",
        "Whether a region's shocks reach its neighbours.",
        True,
        advanced=True,
    )
    rho_by_state: bool = option(
        "flag",
        "A ρ per state",
        "Otherwise the shocks to all states spread alike.",
        default=False,
        when={"spatial": (True,)},
        advanced=True,
    )
    effects: Literal["time"] | None = options.effects_option(
        (None, "time"),
        "Time effects take out each wave's mean, so that a national shock is not read as "
        "spill-over.",
    )
    fixed: Mapping[str, float] | None = options.fixed_option("rho")

    @classmethod
    def start_values(cls, data: RegionData, formula: str) -> dict[str, Any]:
        """The formula's first two variables that are complete, change, and are no mere sizes.

        Parameters
        ----------
        data
            The regions' data.
        formula
            A regression's formula on these data.

        Returns
        -------
        dict[str, Any]
            Values for the model's fields, by name.
        """
        used = columns_used(formula, data)
        numeric = data.numeric_columns
        for names in ([name for name in used if name in numeric], numeric):
            if usable := list(islice((name for name in names if _can_be_state(data[name])), 6)):
                rates = [name for name in usable if not _is_size(data[name])]
                return {"states": tuple(rates[:2] or usable[:1])}
        return {"states": tuple(numeric[:1])}

    def fit(self, data: RegionData, w: Weights) -> ContinuousTimeFit:
        """Estimate the model.

        Parameters
        ----------
        data
            The regions' data.
        w
            The weights, which say who neighbours whom.

        Returns
        -------
        ContinuousTimeFit
            The estimates, with their tables, maps and curves.
        """
        layout = layout_of(self)
        panel, fixed = read_panel(layout, data, w), fixed_params(self, layout, w)
        data = gap_inputs.with_all_rows(data)
        notes = limits.check_weights(layout, data, w) if has_spatial_part(layout, fixed) else []
        if layout.error == "paper":
            limits.require_room_for_lags(layout, panel, fixed)
        limits.require_initial_effects(layout, panel, self.fixed or {})
        found = estimate(layout, panel, fixed)
        values, rotated = found.params.to_numpy(), found.rotation
        inner = covariance_root(found.likelihood, found.peaks[0].top)
        root = None if inner is None else found.likelihood.units.outer_changes(inner)
        both_free = np.outer(found.likelihood.units.free, found.likelihood.units.free)
        matrix = np.where(both_free, np.nan if root is None else root @ root.T, np.nan)
        cov = pd.DataFrame(matrix, layout.names, layout.names)

        errors = None if root is None else pd.Series(np.sqrt(np.diag(cov)), layout.names)
        smoother = Smoother(layout, panel, values, rotated)
        columns, statistics = list(layout.measures), fit_statistics(found, panel)
        recorded = data.frame[columns].to_numpy(float, na_value=np.nan)
        new = np.where(np.isnan(recorded), np.nan, panel.in_rows(smoother.innovations()))
        notes += gap_inputs.gap_notes(layout, data, panel.missing)
        notes += assessment.notes_about(layout, panel, self.spatial, statistics)
        notes += assessment.cycle_note(
            np.linalg.eigvals(layout.system(values).drift[0]), panel, time_unit(data)
        )
        return ContinuousTimeFit(
            model=self,
            data=data.copy(),
            weights=w,
            params=found.params,
            cov=cov,
            residuals=pd.DataFrame(new, data.frame.index, columns),
            fitted=pd.DataFrame(recorded - new, data.frame.index, columns),
            loglik=found.loglik,
            loglik_kind="pseudo" if layout.error == "paper" else "REML" if self.effects else "ML",
            statistics=statistics,
            tests=ratio_tests(found, panel, fixed),
            notes=tuple(notes),
            warnings=assessment.warnings_about(found, panel, errors),
            presenter=ContinuousTimePresenter,
            loglik_basis=LikelihoodBasis(fixed_part=(self.effects,)),
            layout=layout,
            panel=panel,
            _smoother=smoother,
            _root=root,
        )

    def process(self, params: Mapping[str, float]) -> Process:
        """What follows from given parameters, such as published ones. See `simulate`.

        Parameters
        ----------
        params
            The parameters by name.

        Returns
        -------
        Process
            The differential equation, without standard errors.

        Examples
        --------
        >>> process = ContinuousTime(["x"]).process({"drift[x]": -0.5, "intercept[x]": 2})
        >>> process.discrete(2).transition.round(3).loc["x", "x"].item()
        0.368
        """
        layout = layout_of(self)
        return Process(layout, np.array(list(given_params(self, layout, params).values())))

    def simulate(
        self, data: RegionData, w: Weights, params: Mapping[str, float], seed: int | None = None
    ) -> RegionData:
        """Draw the states and their indicators at the data's periods.

        `params` needs each state's own drift. What `fixed` does not give defaults to 1 for
        variances and loadings, and otherwise to 0. Errors are independent between regions unless
        "filtered". With time effects the draws vary about the data's wave means.

        Parameters
        ----------
        data
            The regions' data.
        w
            The weights, which say who neighbours whom.
        params
            The parameters by name.
        seed
            It fixes the random draws.

        Returns
        -------
        RegionData
            The data with new outcomes, labelled as simulated.
        """
        layout = layout_of(self)
        panel, given = read_panel(layout, data, w, to_fit=False), given_params(self, layout, params)
        for name in layout.named("rho"):
            require_within_bounds(name, given[name], w)
        whole = gap_inputs.with_all_rows(data)
        shocks = simulation.shocks(whole, seed, len(layout.states) + len(layout.measures))
        drawn = draw(
            layout, panel, np.array(list(given.values())), shocks[panel.rows].swapaxes(1, 2)
        )
        table = pd.DataFrame(panel.in_rows(drawn), whole.frame.index, list(layout.measures))
        table.loc[whole.frame[list(layout.inputs)].isna().any(axis=1)] = np.nan
        outcomes = {name: table[name].loc[data.frame.index].to_numpy() for name in layout.measures}
        return simulation.with_simulated(data, outcomes, self, given)


def _can_be_state(values: pd.Series) -> bool:
    if values.isna().any() or values.nunique() < 3:
        return False
    return values.index.nlevels == 1 or values.nunique() > values.groupby(level=0).first().nunique()


def _is_size(values: pd.Series) -> bool:
    """Whether a few large regions dominate, as with totals, whose levels hardly move."""
    return bool(values.min() > 0 and values.max() > 6 * values.median())
