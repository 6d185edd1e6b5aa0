"""What-if questions, for any fit that predicts from a formula's regressors."""

from __future__ import annotations

from collections.abc import Callable
from numbers import Real
from typing import Any, Literal

import numpy as np
import pandas as pd

from spatemp_lab.data import RegionData
from spatemp_lab.errors import InputError, require_choice
from spatemp_lab.models.shared.design import Design


class PredictsChanges:
    """For a fit with `data`, a `design`, and a `predict` that takes other data."""

    data: RegionData
    design: Design
    predict: Callable[..., Any]

    @property
    def changeable(self) -> list[str]:
        """The columns of numbers that the regressors are made of."""
        formula = self.design.formula
        used = formula.columns_in(formula.text.partition("~")[2])
        return [name for name in used if name in self.data.numeric_columns]

    def predict_change(
        self,
        column: str,
        by: float = 1.0,
        regions: Any = None,
        *,
        unit: Literal["own", "percent"] = "own",
    ) -> pd.Series:
        """How the prediction moves when a column rises `by` so much, everywhere or in `regions`.

        Unlike an impact it follows the column through every term, such as its log or its square.

        Parameters
        ----------
        column
            One of `changeable`.
        by
            The rise, in the `unit`.
        regions
            The ids of the regions in which it rises; by default all.
        unit
            "own" for the column's units, or "percent" of each of its values.

        Returns
        -------
        Series
            The change in the prediction, indexed like the data.
        """
        require_choice("regressor", column, self.changeable)
        if not (isinstance(by, Real) and np.isfinite(by)):
            raise InputError(f"The change must be a number, not {by!r}.")
        data = self.data
        chosen = data.frame.index.isin(data.select(regions).regions, level=0)
        require_choice("unit", unit, ["own", "percent"])
        step = data[column] * by / 100 if unit == "percent" else by
        changed = data.assign(**{column: data[column] + step * chosen})
        return self._predict_changed(changed) - self.predict()

    def _predict_changed(self, data: RegionData) -> pd.Series:
        return self.predict(data)
