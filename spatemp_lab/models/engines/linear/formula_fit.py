"""What the fit of every model with a formula can do."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from spatemp_lab.models.engines.linear.marginal import Marginal
from spatemp_lab.models.shared import traps
from spatemp_lab.models.shared.design import Design
from spatemp_lab.results import Fit
from spatemp_lab.weights import Weights

_WITH_REGION_EFFECTS = ("region", "both", "cce", "random")


def with_traps(fit: Fit, design: Design, is_linear: bool = True) -> None:
    """Add to a new fit the warnings and notes on what its formula does not mean."""
    if len(design.table) != len(design.x):  # a copy of a fit on other rows, made to compute with
        return
    index, regressors = design.table.index, traps.regressor_columns(design)
    warnings, notes, outcomes = (
        traps.nesting_warnings(design) + traps.summary_warnings(design),
        [],
        {},
    )
    if isinstance(fit.fitted, pd.Series) and len(fit.fitted) == len(index):
        y = (fit.fitted + fit.residuals).to_numpy()
        outcomes = traps.outcome_columns(design, y, fit.data)
        notes = traps.binary_notes(design, y) if is_linear else []
    if isinstance(fit.weights, Weights):
        warnings += traps.spatial_lag_warnings(regressors, outcomes, index, fit.weights)
    if getattr(fit.model, "effects", None) in _WITH_REGION_EFFECTS and index.nlevels > 1:
        warnings += traps.own_lag_warnings(regressors, outcomes, index)
    for name, found in (("warnings", warnings), ("notes", notes)):
        object.__setattr__(fit, name, tuple(dict.fromkeys([*getattr(fit, name), *found])))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FormulaFit(Fit):
    """A fit with a `design`. A subclass gives it `variable_impacts`."""

    if TYPE_CHECKING:

        @property
        def design(self) -> Design: ...

    def __post_init__(self) -> None:
        super().__post_init__()
        is_linear = getattr(self.model, "family", "gaussian") != "binomial"
        with_traps(self, self.variable_design, is_linear)

    @property
    def variable_design(self) -> Design:
        """The formula's own regressors, before any product with a map pattern."""
        return self.design

    @property
    def variable_impacts(self) -> Marginal:
        """The computation behind `marginal_impacts`, for the fit's presenter."""
        raise NotImplementedError

    def marginal_impacts(self) -> pd.DataFrame:
        """Each variable's direct, indirect and total impact, through all terms that hold it.

        For a number it is the mean derivative of the prediction, per unit of the variable. For
        categories it is the mean contrast with the first. `marginal_impact_intervals` has the
        intervals.
        """
        return self.variable_impacts.averages()

    def marginal_impact_intervals(self, level: float = 0.95) -> pd.DataFrame:
        """A row per variable and kind of impact. The intervals take the regressors as given.

        Parameters
        ----------
        level
            The share that an interval covers, such as 0.95.

        Returns
        -------
        DataFrame
            The columns estimate, std_error, p_value, lower and upper.
        """
        return self.variable_impacts.intervals(level)
