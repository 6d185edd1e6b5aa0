"""The checks and labels that both latent models apply to their input."""

from __future__ import annotations

from collections.abc import Collection, Sequence

import numpy as np
from scipy import sparse

from spatemp_lab.data import RegionData
from spatemp_lab.data.refusals import several_periods
from spatemp_lab.data.region_data import require_data
from spatemp_lab.errors import InputError
from spatemp_lab.models.shared.design import Design, regressors
from spatemp_lab.numerics.least_squares import first_collinear
from spatemp_lab.text import count, listing
from spatemp_lab.weights.core import Weights, require_weights

_INDEXED = ("loading[", "intercept[", "variance[", "covariance[", "effect[", "mean[")


def cross_section_design(formula: str, data: RegionData, new_outcome: bool) -> Design:
    """The regressors of a cross-section. The intercept is the first."""
    if require_data(data).is_panel:
        raise several_periods("The latent models take a cross-section", data)
    design = regressors(formula, data, new_outcome)
    if "1" not in design.terms:
        raise InputError(
            f"Keep the intercept in {formula!r}. To hold it at zero, give fixed={{'Intercept': 0}}."
        )
    return design


def labelled_apart(design: Design, taken: Collection[str]) -> Design:
    """The design with no regressor named like one of the model's own variables or parameters."""
    indexed = [name for name in design.names if name.startswith(_INDEXED) and name.endswith("]")]
    return design.labelled_apart([*taken, *indexed])


def slope_names(design: Design) -> list[str]:
    """The regressors' labels, without the intercept."""
    return [design.names[j] for j in design.slopes]


def in_data_order(w: Weights, data: RegionData) -> sparse.csr_array:
    """The weights with their rows and columns in the order of the data's rows."""
    return require_weights(w).aligned(data.frame.index).in_order


def require_enough_regions(data: RegionData, variables: int) -> None:
    """Refuse data with too few regions for the covariances of so many observed variables."""
    if len(data.frame) < variables + 2:
        raise InputError(
            f"Too few regions: {data.extent} cannot carry {count(variables, 'observed variable')}. "
            f"Use at least {variables + 2} regions, or a smaller model."
        )


def require_distinct_information(labels: Sequence[str], values: np.ndarray) -> None:
    """Refuse an observed variable that is a linear function of the others."""
    if found := first_collinear(values - values.mean(axis=0)):
        culprit, sources = found
        others = listing(labels[j] for j in sources) or "the constant"
        raise InputError(
            f"{labels[culprit]} is an exact linear function of {others}, so the likelihood has no "
            "maximum. Leave one of them out, or choose other weights if it comes from them."
        )
