"""Evaluating one side of a formula on the data's columns, by formulaic."""

from __future__ import annotations

import math
import re
from typing import Any

import numpy as np
import pandas as pd

from spatemp_lab import memory
from spatemp_lab.data import RegionData
from spatemp_lab.data.formula import MaskedFormula, join_formula, split_formula
from spatemp_lab.data.region_data import require_data
from spatemp_lab.errors import InputError, Remedy
from spatemp_lab.models.shared.transforms import functions
from spatemp_lab.text import listing

_BYTES_PER_CELL = 56  # of the regressors: a fit holds up to seven copies of them


def require_room(masked: MaskedFormula, table: pd.DataFrame) -> None:
    """Refuse categories so many that their dummies would not fit in memory."""
    left, terms = split_formula(masked.text)
    levels = {}
    for name in masked.columns_in(" ".join(terms)):
        wrapped = re.search(rf"\bC\(\s*{masked.placeholder(name)}\s*[,)]", masked.text)
        if wrapped or table[name].dtype.kind not in "biuf":
            levels[name] = table[name].nunique()
    widths = {
        term: math.prod(levels.get(name, 1) for name in masked.columns_in(term))
        if re.search("[:*]", term)
        else sum(levels.get(name, 1) for name in masked.columns_in(term))
        for term in terms
        if not term.startswith("-")
    }
    if levels and widths and (columns := sum(widths.values())) > 50:
        widest = max(widths, key=widths.__getitem__)
        rest = masked.code(join_formula(left, [term for term in terms if term != widest]))
        in_panel = "For a level of each region's own, use effects='region' in its place. "
        memory.require(
            _BYTES_PER_CELL * len(table) * columns,
            f"{masked.code(widest)} makes up to {widths[widest]:,} dummies for "
            f"{len(table):,} rows, so the fit",
            f"{in_panel if table.index.nlevels > 1 else ''}Use fewer categories, or leave it out.",
            [Remedy(f"Leave out {masked.code(widest)}", "model", options={"formula": rest})],
        )


def formula_table(data: RegionData) -> pd.DataFrame:
    """The columns that a formula may use, among which a panel's periods count as time."""
    require_data(data)
    if data.is_panel and "time" not in data.frame:
        periods = data.frame.index.get_level_values(1)
        yearly = periods.dtype.kind in "iu"
        return data.frame.assign(time=periods if yearly else pd.Categorical(periods.astype(str)))
    return data.frame


def evaluate(side: str, masked: MaskedFormula, table: pd.DataFrame, spec: Any = None) -> Any:
    """The matrix of a masked `side`. A `spec` codes it as an earlier one was coded."""
    from formulaic import model_matrix
    from formulaic.errors import FormulaicError

    frame = pd.DataFrame(
        {masked.placeholder(name): _plain(table[name]) for name in masked.columns_in(side)},
        index=pd.RangeIndex(len(table)),
    )
    try:
        with np.errstate(all="ignore"):
            if spec is not None:
                return spec.get_model_matrix(frame, context=functions())
            matrix = model_matrix(side, frame, context=functions(), na_action="ignore")
    except InputError:
        raise
    except (FormulaicError, SyntaxError, ValueError, TypeError) as error:
        reason = masked.label(str(error).partition("\n")[0]).rstrip(".")
        raise InputError(
            f"Cannot evaluate {masked.code(side).strip()!r}: {reason}. Join terms with +, put "
            "names with spaces between backticks, and use the functions log, exp, sqrt, I and C."
        ) from error
    if not isinstance(matrix, pd.DataFrame):
        raise InputError(f"{masked.code(side).strip()!r} has several parts. Remove the |.")
    return matrix


def require_known_categories(spec: Any, masked: MaskedFormula, table: pd.DataFrame) -> None:
    """Refuse a table with categories that were not there when the `spec` was made."""
    if not any("categories" in state for _, state in spec.encoder_state.values()):
        return
    afresh = evaluate(masked.text.partition("~")[2], masked, table).model_spec
    for factor, (_, state) in afresh.encoder_state.items():
        known = spec.encoder_state[factor][1].get("categories", ())
        if new := [level for level in state.get("categories", ()) if level not in known]:
            raise InputError(
                f"{masked.label(factor)} holds categories that the fit has not seen: "
                f"{listing(new)}. Recode them, or leave out those rows."
            )


def _plain(column: pd.Series) -> Any:
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.cat.remove_unused_categories().array
    if column.dtype.kind in "biuf":  # integers would overflow in powers
        return column.to_numpy(dtype=float)
    return pd.Categorical(column.astype(str).to_numpy())
