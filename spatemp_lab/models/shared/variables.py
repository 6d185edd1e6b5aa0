"""A formula's variables, and how its regressors move with each.

In ``y ~ x + I(x**2) + x:g`` the terms are three and the variables two. An effect of x is one
through all terms that hold it.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from spatemp_lab.data.keys import as_id
from spatemp_lab.models.shared.design import Design

MOST_LEVELS = 40  # of categories in interactions: each costs an evaluation of the formula
_STEP = 1e-5  # of a central difference, relative to the variable's size
_POINTS = 25


@dataclass(frozen=True, eq=False)
class Variable:
    """How the regressors `at` these positions `change` with one column of the data.

    `change` is rows × regressors, with a single row if it is the same in all. It holds
    derivatives or, given `levels`, the difference between the second and the first of two
    categories. `term` is the position of the regressor that alone stands for the variable, if one
    does.
    """

    name: str
    column: str
    at: np.ndarray
    change: np.ndarray
    levels: tuple[str, str] | None = None
    term: int | None = None

    @property
    def varies(self) -> bool:
        """Whether its effect differs from row to row."""
        return len(self.change) > 1

    @property
    def exists(self) -> bool:
        """Whether every row has a slope, which a root at zero has not."""
        return bool(np.isfinite(self.change).all())

    @property
    def is_a_term(self) -> bool:
        """Whether its effect is simply that of one term."""
        return self.term is not None and not self.varies and bool(self.change[0, 0] == 1)

    def spread_out(self, rows: int, width: int) -> np.ndarray:
        """`change` as a matrix of all rows and regressors."""
        whole = np.zeros((rows, width))
        whole[:, self.at] = self.change
        return whole

    def through(self, change: np.ndarray) -> Variable:
        """This variable with the change of other regressors, given for all of them."""
        at = np.flatnonzero((change != 0).any(axis=0))
        return replace(self, at=at, change=_folded(change[:, at]), term=None)


def _folded(change: np.ndarray) -> np.ndarray:
    """One row, if all are the same but for rounding."""
    is_even = (np.ptp(change, axis=0) <= 1e-7 * np.abs(change).max(axis=0)).all()
    return change.mean(axis=0, keepdims=True) if is_even else change


def derivatives(
    regressors: Callable[[np.ndarray], np.ndarray], values: np.ndarray, spread: float
) -> np.ndarray:
    """The derivative of each row's regressors in its value. At a jump it counts as zero."""
    is_signed = values.min() <= 0 <= values.max()
    step = _STEP * (np.full(len(values), spread) if is_signed else np.abs(values).clip(max=spread))
    slopes = []
    for h in (step, 2 * step):
        above, below = values + h, values - h
        slopes.append((regressors(above) - regressors(below)) / (above - below)[:, np.newaxis])
    near, far = slopes
    return np.where(np.abs(near - 2 * far) < 0.01 * np.abs(near), 0, near)


def variables_of(design: Design) -> list[Variable]:
    """The variables in the formula's order, with a contrast for each category but the first."""
    found: list[Variable] = []
    for column, at in _positions(design).items():
        if is_categorical(design, column):
            found += _contrasts(design, column, at)
        else:
            found += _slopes(design, column, at)
    return found


def _positions(design: Design) -> dict[str, np.ndarray]:
    at: dict[str, list[int]] = {}
    for j in design.slopes:
        for column in design.columns_of(j):
            at.setdefault(column, []).append(j)
    return {column: np.array(positions) for column, positions in at.items()}


def is_categorical(design: Design, column: str) -> bool:
    """Whether a column enters as categories, or holds only zeros and ones."""
    values, formula = design.table[column], design.formula
    if values.dtype.kind not in "iuf":
        return True
    coded = re.search(rf"\bC\(\s*{formula.placeholder(column)}\s*[,)]", formula.text)
    return bool(coded) or bool(values.isin([0, 1]).all())


def is_logged(design: Design, column: str) -> bool:
    """Whether a column enters only through its natural logarithm."""
    right, name = design.formula.text.partition("~")[2], design.formula.placeholder(column)
    return len(re.findall(rf"(?<!\w)log\(\s*{name}\s*\)", right)) == right.count(name) > 0


def partners(design: Design, column: str) -> list[str]:
    """The other columns that share a term with this one."""
    shared = (name for j in _positions(design).get(column, ()) for name in design.columns_of(j))
    return [name for name in dict.fromkeys(shared) if name != column]


def _setting(design: Design, table: pd.DataFrame, column: str, at: np.ndarray) -> Callable:
    """The regressors `at` these positions as a function of one column."""
    picked = np.take(design.picked, at)
    return lambda values: design.evaluated(table.assign(**{column: values}))[:, picked]


def _slopes(design: Design, column: str, at: np.ndarray) -> Iterator[Variable]:
    values, alone = design.table[column].to_numpy(dtype=float), not partners(design, column)
    term = int(at[0]) if alone and len(at) == 1 else None
    if term is not None and np.array_equal(design.x[:, term], values):
        yield Variable(column, column, at, np.ones((1, 1)), term=term)
        return
    change = derivatives(_setting(design, design.table, column, at), values, values.std())
    if (moves := (change != 0).any(axis=0)).any():
        yield Variable(column, column, at[moves], _folded(change[:, moves]), term=term)
    for j in at[~moves] if alone else ():  # a threshold such as I(x > 5) has no slope
        name, x = design.names[j], design.x[:, [j]]
        levels = ("0", "1") if np.isin(x, (0, 1)).all() else None
        yield Variable(name, name, np.array([j]), np.ones((1, 1)), levels, int(j))


def _contrasts(design: Design, column: str, at: np.ndarray) -> Iterator[Variable]:
    values, alone = design.table[column], not partners(design, column)
    codes, levels = pd.factorize(values, sort=True)
    if alone:
        coded = list(design.x[np.unique(codes, return_index=True)[1]][:, np.newaxis, at])
    elif len(levels) <= MOST_LEVELS:
        regressors = _setting(design, design.table, column, at)
        coded = [regressors(level) for level in levels]
    else:
        return
    base = min(range(len(levels)), key=lambda i: np.count_nonzero(coded[i].any(axis=0)))
    is_dummy = values.dtype.kind in "biuf" and list(levels) == [0, 1]
    for i, level in enumerate(levels):
        change = coded[i] - coded[base]
        if not (moves := (change != 0).any(axis=0)).any():
            continue
        ends = as_id(levels[base]), as_id(level)
        name = column if is_dummy and not base else f"{column}: {ends[1]} vs {ends[0]}"
        term = int(at[moves][0]) if alone and moves.sum() == 1 else None
        yield Variable(name, column, at[moves], _folded(change[:, moves]), ends, term)


def along(design: Design, variable: Variable, column: str) -> tuple[np.ndarray, list[Variable]]:
    """Values over a column's range, and the variable at each, with all others at their middle."""
    x = _grid(design, column)
    table = _typical(design, len(x)).assign(**{column: x})
    regressors = _setting(design, table, variable.column, variable.at)
    if variable.levels:
        before, after = map(regressors, _levels(design, variable))
        change = after - before
    else:
        values = table[variable.column].to_numpy(dtype=float)
        change = derivatives(regressors, values, design.table[variable.column].std())
    return x, [replace(variable, change=row[np.newaxis]) for row in change]


def _levels(design: Design, variable: Variable) -> list[Any]:
    known = {as_id(level): level for level in design.table[variable.column].unique()}
    return [known[level] for level in variable.levels or ()]


def at_first_level(design: Design, variable: Variable) -> np.ndarray:
    """The formula's regressors, had every row the first of a contrast's two categories."""
    x = design.x[:, : len(design.picked)].copy()
    if variable.column in design.table:
        at = _positions(design)[variable.column]
        x[:, at] = _setting(design, design.table, variable.column, at)(_levels(design, variable)[0])
    else:
        x[:, variable.at] = 0
    return x


def from_mean(design: Design, variable: Variable) -> tuple[np.ndarray, list[Variable]]:
    """Values over the variable's range, and the move from its mean to each."""
    column, mean = variable.column, design.table[variable.column].mean()
    x, at = np.union1d(_grid(design, column), mean), _positions(design)[column]
    regressors = _setting(design, _typical(design, len(x)), column, at)(x)
    change = regressors - regressors[x == mean]
    return x, [replace(variable, at=at, change=row[np.newaxis]) for row in change]


def _grid(design: Design, column: str) -> np.ndarray:
    values = design.table[column].to_numpy(dtype=float)
    if is_categorical(design, column):
        return np.unique(values)
    return np.linspace(values.min(), values.max(), _POINTS)


def _typical(design: Design, rows: int) -> pd.DataFrame:
    """Rows with each number at its mean, and the commonest of each set of categories."""
    middle: dict[str, Any] = {
        name: values.mode().iloc[0] if is_categorical(design, name) else values.mean()
        for name, values in design.table.items()
    }
    return pd.DataFrame(middle, index=pd.RangeIndex(rows))


def moved_terms(
    design: Design, name: str, impulse: np.ndarray, regions: pd.Index
) -> dict[str, np.ndarray]:
    """How each regressor changes, by region, when the term or column of this name does.

    A column moves every term that holds it, from its values in a panel's last period.
    """
    if name not in design.table or design.table[name].dtype.kind not in "iuf":
        return {name: impulse}
    table, at = design.table, _positions(design)[name]
    if len(at) == 1 and design.names[at[0]] == name:
        return {name: impulse}
    if table.index.nlevels > 1:
        table = table.xs(table.index.get_level_values(1).max(), level=1)
    table = table.reindex(regions)
    regressors = _setting(design, table, name, at)
    change = regressors(table[name] + impulse) - regressors(table[name])
    return {design.names[j]: column for j, column in zip(at, change.T, strict=True)}
