"""Formulas that can be fitted, but do not mean what they seem to."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from spatemp_lab.data import RegionData
from spatemp_lab.data.formula import split_formula
from spatemp_lab.models.shared.design import Design
from spatemp_lab.models.shared.transforms import SUMMARIES
from spatemp_lab.weights import Weights

_SAME = 0.99999  # a correlation that leaves room for a column saved with few digits
_MOST_COLUMNS, _MOST_PAIRS = 60, 1000
_FACTOR = r"[\w.]*\((?:[^()]|\([^()]*\))*\)|_column\d+_"

Columns = dict[str, np.ndarray]


def nesting_warnings(design: Design) -> list[str]:
    """Warn of a/b between numbers, which a formula reads as a + a:b."""
    formula, found = design.formula, []
    for term in split_formula(formula.text)[1]:
        if not (parts := re.fullmatch(rf"({_FACTOR})\s*/\s*({_FACTOR})", term)):
            continue
        columns = design.table[formula.columns_in(term)]
        if "C(" not in term and all(dtype.kind in "iuf" for dtype in columns.dtypes):
            a, b = map(formula.code, parts.groups())
            found.append(
                f"In a formula, {a}/{b} is no ratio: it fits {a} + {a}:{b}. For the ratio, write "
                f"I({a} / {b})."
            )
    return found


def summary_warnings(design: Design) -> list[str]:
    """Warn of a summary such as x.mean(), which cannot keep the fitted sample's value."""
    right = design.formula.text.partition("~")[2]
    found = re.search(rf"(_column\d+_)\)?\.({'|'.join(SUMMARIES)})\(", right)
    if not found:
        return []
    name, summary = design.formula.code(found[1]), found[2]
    return [
        f"The formula computes the {summary} of {name} anew whenever {name} changes, so "
        f"predictions and marginal impacts are wrong. Write np.{summary}({name}), which keeps its "
        "fitted value."
    ]


def binary_notes(design: Design, y: np.ndarray) -> list[str]:
    """Say what a linear model makes of an outcome that is 0 or 1."""
    if not (np.minimum(np.abs(y), np.abs(y - 1)) < 1e-9).all():
        return []
    return [
        f"{design.outcome} is 0 or 1, so this is a linear probability model: an effect is a change "
        "in the chance of a 1, predictions can leave the range from 0 to 1, and the errors' "
        "variances differ. EigenFilter fits a logit, with family='binomial'."
    ]


def regressor_columns(design: Design) -> Columns:
    """The columns of numbers on the right-hand side, and the terms made of them."""
    table = design.table
    columns = {n: v.to_numpy(dtype=float) for n, v in table.items() if v.dtype.kind in "iuf"}
    terms = {design.names[j]: design.x[:, j] for j in design.slopes if "[" not in design.names[j]}
    return dict(list((columns | terms).items())[:_MOST_COLUMNS])


def outcome_columns(design: Design, y: np.ndarray, data: RegionData) -> Columns:
    """The outcome as the formula has it, and the column that it is made of."""
    columns, names = {design.outcome: y}, design.formula.columns_in(design.left)
    if len(names) == 1 and names[0] != design.outcome and names[0] in data.frame:
        columns[names[0]] = data[names[0]].reindex(design.table.index).to_numpy(dtype=float)
    return columns


def spatial_lag_warnings(
    regressors: Columns, outcomes: Columns, index: pd.Index, w: Weights
) -> list[str]:
    """Warn of a regressor that is W times another, or W times the outcome."""
    sources = regressors | outcomes
    periods = len(index.unique(1)) if index.nlevels > 1 else 1
    if not regressors or len(index) != len(w.ids) * periods or len(index) < 10:
        return []
    values = np.column_stack(list(sources.values()))
    own, lagged = _standardised(values), _standardised(w.aligned(index).lag(values))
    alike = np.abs(own.T @ lagged) > _SAME
    alike[:, alike.diagonal()] = False  # such as a national series, which is its own lag
    names, found = list(sources), {}
    for i, j in zip(*np.nonzero(alike[: len(regressors)]), strict=True):
        name, source = names[i], names[j]
        found[name] = (
            f"{name} is the neighbours' {source}, which depends on the region's own. As a "
            "regressor it biases the estimates, and the impacts leave out its feedback. Remove it, "
            "and fit SpatialLag."
            if source in outcomes
            else f"{name} is the neighbours' {source}, but the impacts and predictions hold it "
            f"fixed when {source} changes, so they miss that spill-over. Remove it, and lag "
            f"{source} within the model: durbin=[{source!r}] in SpatialLag or SpatialError, or SLX."
        )
    return list(found.values())


def _standardised(values: np.ndarray) -> np.ndarray:
    centred = values - values.mean(axis=0)
    lengths = np.linalg.norm(centred, axis=0)
    return centred / np.where(lengths > 1e-12 * np.linalg.norm(values, axis=0), lengths, np.inf)


def own_lag_warnings(regressors: Columns, outcomes: Columns, index: pd.Index) -> list[str]:
    """Warn of the outcome's last value among the regressors of a model with region effects."""
    regions, periods = pd.factorize(index.get_level_values(0))[0], index.get_level_values(1)
    steps, known = pd.factorize(periods, sort=True)
    order = np.lexsort([steps, regions])
    follows = (np.diff(regions[order]) == 0) & (np.diff(steps[order]) == 1)
    every = max(follows.sum() // _MOST_PAIRS, 1)
    earlier, later = order[:-1][follows][::every], order[1:][follows][::every]
    for outcome, y in outcomes.items():
        seen = np.isfinite(y[earlier])
        if seen.sum() < 5:
            continue
        for name, x in regressors.items():
            pair = _standardised(np.column_stack([x[later], y[earlier]])[seen])
            if pair[:, 0] @ pair[:, 1] > 1 - 1e-8:
                return [
                    f"{name} is last period's {outcome}. Beside region effects its coefficient is "
                    f"biased (Nickell), the more so the fewer the periods, and there are "
                    f"{len(known)}. The intervals and corrected=True do not allow for that. Remove "
                    "it, and fit DynamicPanel, which does."
                ]
    return []
