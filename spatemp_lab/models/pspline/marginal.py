"""The mean slopes of the variables in smooth terms."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from spatemp_lab.models.engines.linear.marginal import LinearMarginal
from spatemp_lab.models.pspline.estimation import Estimate
from spatemp_lab.models.shared.design import Design
from spatemp_lab.models.shared.variables import Variable, derivatives


def of_smooth_terms(estimate: Estimate, linear: LinearMarginal, inner: Design) -> LinearMarginal:
    """The impacts of the columns that `inner` smooths, also through any linear term."""
    layout, design = estimate.layout, linear.design
    terms = [term for term in layout.terms if not term.in_trend]
    keys = [key for smooth in layout.formula.smooths for key in smooth.keys]

    def slope(column: str) -> Variable:
        def regressors(values: np.ndarray) -> np.ndarray:
            x = design.x
            if column in design.table:
                x = design.evaluated(design.table.assign(**{column: values}))[:, design.picked]
            arguments = inner.evaluated(inner.table.assign(**{column: values}))[:, inner.picked]
            by_key = dict(zip(keys, arguments.T, strict=True))
            return np.hstack([x, *(term.columns(by_key) for term in terms)])

        values = inner.table[column].to_numpy(dtype=float)
        change = derivatives(regressors, values, values.std())
        return Variable(column, column, np.arange(0), change).through(change)

    used = [*range(layout.linear), *(j for t in terms for j in np.r_[layout.slices[t.name]])]
    coefficients = estimate.inference.select([*used, *([layout.size] if linear.has_lag else [])])
    return replace(linear, coefficients=coefficients, given=list(map(slope, inner.table)))
