"""Which parameters are fixed, which are equal, and the options that say so."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from spatemp_lab.errors import InputError, require_choice
from spatemp_lab.models.engines.latent.structure import Structure
from spatemp_lab.models.shared.base import option
from spatemp_lab.models.shared.simulation import require_variances
from spatemp_lab.text import listing

Values = Mapping[str, float] | None
Sets = Sequence[Sequence[str]] | None


def equal_option() -> Any:
    """The field `equal`."""
    help = "Sets of parameters that share one value, such as two loadings."
    return option("sets", "Equal parameters", help, default=None, advanced=True)


def free_option() -> Any:
    """The field `free`."""
    help = "Parameters to add, named as in the modification indices, each with a first guess."
    return option("values", "Freed parameters", help, default=None, advanced=True)


@dataclass(frozen=True)
class Constraints:
    """The restrictions on a path model's parameters.

    Each parameter, by its number, is `fixed` or in one of the `groups` that share a value.
    """

    fixed: Mapping[int, float]
    groups: tuple[tuple[int, ...], ...]

    def fixing(self, values: Mapping[int, float]) -> Constraints:
        """These constraints with more parameters fixed, and with them those that they equal."""
        fixed, groups = dict(self.fixed), []
        for group in self.groups:
            if held := [values[j] for j in group if j in values]:
                fixed |= dict.fromkeys(group, held[0])
            else:
                groups.append(group)
        return Constraints(fixed, tuple(groups))

    def imply(self, others: Constraints) -> bool:
        """Whether all values that meet these constraints also meet the others."""
        state: dict[int, object] = {j: group for group in self.groups for j in group}
        state |= self.fixed
        return all(state[j] == value for j, value in others.fixed.items()) and all(
            len({state[j] for j in group}) == 1 for group in others.groups
        )

    def nearest(self, structure: Structure, target: np.ndarray) -> np.ndarray:
        """The allowed values whose matrices come closest to `target`."""
        theta = np.zeros(len(structure.parameters))
        theta[list(self.fixed)] = list(self.fixed.values())
        basis = structure.basis(self.groups)
        gap = target - structure.matrices(theta)
        return theta + basis @ np.tensordot(structure.changes(basis), gap, 3)


def constraints_for(structure: Structure, fixed: Values, equal: Sets, free: Values) -> Constraints:
    """The model's own constraints, changed by a user's options."""
    fixed, equal, free = fixed or {}, equal or (), free or {}
    parameters = structure.parameters
    number = {p.name: j for j, p in enumerate(parameters) if p.role != "moment"}
    named = [*fixed, *free, *(name for names in equal for name in names)]
    for name in named:
        require_choice("parameter", name, list(number))
    if both := [name for name in fixed if name in free]:
        raise InputError(f"{listing(both)} cannot be both fixed and free. Remove one of the two.")

    values = {
        j: 0.0 for j, p in enumerate(parameters) if p.role == "optional" and p.name not in named
    }
    values |= {
        j: p.fixed for j, p in enumerate(parameters) if p.fixed is not None and p.name not in free
    }
    for name, value in fixed.items():
        if parameters[number[name]].is_variance:
            require_variances({name: value}, "fit")
        values[number[name]] = value

    group_of: dict[int, tuple[int, ...]] = {j: (j,) for j in range(len(parameters))}
    for names in equal:
        if len(set(names)) < 2:
            raise InputError(f"{list(names)} sets nothing equal. Name two or more in each set.")
        joined = tuple(sorted({j for name in names for j in group_of[number[name]]}))
        group_of |= dict.fromkeys(joined, joined)
    groups = tuple(dict.fromkeys(group_of.values()))
    for group in groups:
        members = listing(parameters[j].name for j in group)
        if len({parameters[j].matrix for j in group}) > 1:
            raise InputError(
                f"{members} cannot be equal: a variance or covariance is in other units than a "
                "coefficient. Put them in separate sets."
            )
        if len({values[j] for j in group if j in values}) > 1:
            raise InputError(
                f"{members} are set equal, but fixed at different values. Remove one constraint."
            )
    return Constraints({}, groups).fixing(values)
