"""Newton's method over the free parameters, and whether the result is identified."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from spatemp_lab import progress
from spatemp_lab.errors import InputError
from spatemp_lab.models.engines.latent.constraints import Constraints, Values
from spatemp_lab.models.engines.latent.criterion import Criterion
from spatemp_lab.models.engines.latent.structure import COVARIANCE, Structure
from spatemp_lab.text import listing

_MOST_STEPS, _MOST_CORRECTIONS = 200, 6
_OF_THE_LOSS = (
    1e-3  # the error in a refit's value, as a share of its loss, that leaves its slopes be
)
_SETTLED = 1e-9  # the gain in log-likelihood that a further step promises
_CLOSE = 1.0  # that gain at which an approximate criterion is corrected
SINGULAR = 1e-10  # an eigenvalue of the information, once its diagonal is one


@dataclass(frozen=True, eq=False)
class Solution:
    """Values `theta` of all parameters under some constraints, and the criterion there."""

    structure: Structure
    criterion: Criterion
    constraints: Constraints
    theta: np.ndarray
    value: float
    converged: bool = False

    @cached_property
    def matrices(self) -> np.ndarray:
        """The standardised A and Ψ."""
        return self.structure.matrices(self.theta)

    @cached_property
    def at_zero(self) -> list[int]:
        """The free variances that ended on their bound."""
        groups = self.constraints.groups
        return [j for c in _bounded(self) for j in groups[c] if self.theta[j] <= 0]

    @property
    def interior(self) -> Constraints:
        """The constraints, with the variances that ended at zero fixed there."""
        return self.constraints.fixing(dict.fromkeys(self.at_zero, 0.0))

    @cached_property
    def unidentified(self) -> list[str]:
        """The parameters that can move together without changing the distribution of the data."""
        structure, basis = self.structure, self.structure.basis(self.constraints.groups)
        information = self.criterion.information(self.matrices, structure.changes(basis))
        values, vectors = spectrum_of(information, self.criterion.size)
        flat = basis @ vectors[:, values < SINGULAR]
        if not flat.size:
            return []
        lengths = [np.abs(change).max() for change in structure.changes(np.eye(len(basis)))]
        moved = np.abs(flat) * np.array(lengths)[:, np.newaxis]
        involved = np.flatnonzero((moved > 1e-3 * moved.max(axis=0)).any(axis=1))
        return [structure.names[j] for j in involved if structure.parameters[j].role != "moment"]

    def covariance(self) -> np.ndarray:
        """That of all parameters: zero for the fixed ones, and NaN away from a maximum."""
        basis = self.structure.basis(self.interior.groups)
        precision = self.criterion.precision(self.matrices, self.structure.changes(basis))
        values, vectors = spectrum_of(precision, self.criterion.size)
        if (values <= 0).any():
            return np.full((len(basis), len(basis)), np.nan)
        root = basis @ vectors / np.sqrt(values)
        return root @ root.T

    def refitted(self, constraints: Constraints, nearby: bool = False) -> Solution | None:
        """The solution under other constraints, searched from here; None if they allow none.

        It is for comparing values, and may be too rough for standard errors.
        """
        starts = [self.matrices] if nearby else [self.matrices, self.structure.start()]
        return _best(self.structure, self.criterion, constraints, starts, self.value)


def solve(
    structure: Structure,
    criterion: Criterion,
    constraints: Constraints,
    guesses: Values,
    fallbacks: Sequence[np.ndarray] = (),
) -> Solution:
    """The identified maximum. `fallbacks` are further starts, for when the first ends badly."""
    found = _best(structure, criterion, constraints, [structure.start(), *fallbacks])
    if guesses:
        theta = constraints.nearest(structure, structure.start())
        theta[[structure.names.index(name) for name in guesses]] = list(guesses.values())
        guessed = _best(structure, criterion, constraints, [structure.matrices(theta)])
        found = _better(found, guessed)
    if found is None:
        raise InputError(
            "With these fixed values the model describes no distribution, as when two indicators "
            "are both free of error or a covariance exceeds its variances. Fix fewer parameters."
        )
    if found.unidentified:
        where = "" if found.converged else "The search drifted off without finding a maximum. "
        raise InputError(
            f"{where}The model is not identified: {listing(found.unidentified, 8)} can change "
            "without changing the fit, so these data cannot tell their values. Fix one of them, "
            "set two equal, or add an indicator or a regressor that is related to the others."
        )
    return found


def spectrum_of(curvature: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """The eigenvalues d of a curvature C scaled to a unit diagonal, and V with V'CV = diag(d)."""
    # The floor keeps a direction that holds only rounding error from being scaled up to one.
    scale = np.sqrt(np.maximum(np.abs(np.diag(curvature)), 1e-6 * size))
    values, vectors = np.linalg.eigh(curvature / np.outer(scale, scale))
    return values, vectors / scale[:, np.newaxis]


def _best(
    structure: Structure,
    criterion: Criterion,
    constraints: Constraints,
    starts: list[np.ndarray],
    against: float = math.inf,
) -> Solution | None:
    """A search that ends on a bound gets a second start; one that fails gets them all.

    `against` is the value of a freer solution, if the result is only to be compared with that.
    """
    best = None
    for earlier, start in enumerate(starts):
        for widening in (0, 1, 100):  # larger variances make room for fixed covariances
            target = start.copy()
            np.fill_diagonal(target[COVARIANCE], np.diag(start[COVARIANCE]) + widening)
            theta = constraints.nearest(structure, target)
            if math.isfinite(value := criterion.value(structure.matrices(theta))):
                found = _settle(Solution(structure, criterion, constraints, theta, value), against)
                best = _better(best, found)
                criterion = found.criterion
                break
        if best is not None and best.converged and (earlier or not best.at_zero):
            break
    return best


def _better(first: Solution | None, second: Solution | None) -> Solution | None:
    if first is None or second is None:
        return first or second
    margin = 1e-6 if first.converged or not second.converged else -1e-6
    return second if second.value < first.value - margin else first


def _bounded(at: Solution) -> list[int]:
    """The groups that may not fall below zero."""
    if at.criterion.admits_negative_variances:
        return []
    groups, parameters = at.constraints.groups, at.structure.parameters
    return [c for c, group in enumerate(groups) if any(parameters[j].is_variance for j in group)]


def _settle(start: Solution, against: float) -> Solution:
    """Descend, and correct an approximate criterion where the descent ends, until it holds."""

    def under(criterion: Criterion, at: Solution) -> Solution:
        return replace(at, criterion=criterion, value=criterion.value(at.matrices))

    at = start
    for _ in range(_MOST_CORRECTIONS):
        at = _descend(at)
        if at.criterion.holds(at.matrices):
            return at
        tolerance = _OF_THE_LOSS * max(at.value - against, 0)
        at = under(at.criterion.corrected(at.matrices, tolerance), at)
    return _descend(under(start.criterion.exact, start))


def _descend(at: Solution) -> Solution:
    structure, criterion, groups = at.structure, at.criterion, at.constraints.groups
    basis, bounded = structure.basis(groups), _bounded(at)
    changes, floors = structure.changes(basis), [groups[c][0] for c in bounded]
    for steps in range(_MOST_STEPS):
        progress.report("Maximising the likelihood", steps / (steps + 5))
        resting = [c for c, j in zip(bounded, floors, strict=True) if at.theta[j] <= 0]
        gradient, step = _newton_step(at, changes, resting)
        decrement, move = -gradient @ step / 2, basis @ step
        longest = np.abs(at.matrices[..., 1:]).max(initial=1) / np.abs(step).max(initial=1e-300)
        to_floor = {j: at.theta[j] / -move[j] for j in floors if move[j] < 0}
        length = min(1.0, longest, *to_floor.values())
        for _ in range(40):
            theta = at.theta + length * move
            for c, j in zip(bounded, floors, strict=True):
                if to_floor.get(j, math.inf) <= length:
                    theta[list(groups[c])] = 0
            value = criterion.value(structure.matrices(theta))
            if value <= at.value - 1e-4 * length * decrement + 1e-13 * criterion.size:
                at = replace(at, theta=theta, value=value)
                break
            length /= 2
        else:
            return replace(at, converged=decrement < 1e-6)
        if decrement < _CLOSE and not criterion.holds(at.matrices):
            return replace(at, converged=False)
        if decrement < _SETTLED:
            return replace(at, converged=True)
        if length < 1e-9 and length not in to_floor.values():
            return replace(at, converged=decrement < 1e-6)
    return at


def _newton_step(
    at: Solution, changes: np.ndarray, resting: list[int]
) -> tuple[np.ndarray, np.ndarray]:
    """The gradient, and a step downhill that leaves no `resting` variance below zero."""
    gradient, curvature = at.criterion.slopes(at.matrices, changes)
    moving, replaced = np.ones(len(gradient), dtype=bool), False
    moving[[c for c in resting if gradient[c] > 0]] = False
    while True:
        values, vectors = spectrum_of(curvature[np.ix_(moving, moving)], at.criterion.size)
        if not replaced and (values < 1e-8).any():
            curvature, replaced = at.criterion.score_variance(at.matrices, changes), True
            continue
        step = np.zeros(len(gradient))
        step[moving] = -vectors @ (gradient[moving] @ vectors / np.maximum(np.abs(values), 1e-12))
        if not (blocked := [c for c in resting if step[c] < 0]):
            return gradient, step
        moving[blocked] = False
