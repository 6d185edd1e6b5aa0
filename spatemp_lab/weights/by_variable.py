"""Weights that may differ from one variable to another."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from spatemp_lab.errors import InputError
from spatemp_lab.text import listing
from spatemp_lab.weights.core import Weights, require_weights

AnyWeights = Weights | Mapping[str, Weights]


def weights_by_variable(variables: Sequence[str], w: AnyWeights) -> dict[str, Weights]:
    """The weights of each variable, from one Weights for all or a mapping."""
    if not isinstance(w, Mapping):
        return dict.fromkeys(variables, require_weights(w))
    if lacking := [name for name in variables if name not in w]:
        raise InputError(
            f"There are no weights for {listing(map(repr, lacking))}. Give each variable its "
            "weights, or one Weights for all."
        )
    return {name: require_weights(w[name]) for name in variables}
