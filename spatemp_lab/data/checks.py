"""Checks on a variable before it enters a model or a test."""

from __future__ import annotations

import numpy as np
import pandas as pd

from spatemp_lab.data.refusals import IncompleteError, advice, dropping, ways_past_missing
from spatemp_lab.data.region_data import cells, row_name
from spatemp_lab.errors import InputError, Remedy
from spatemp_lab.text import listing


def is_text(values: pd.Series) -> bool:
    """Whether a column holds loose text: neither numbers nor declared categories."""
    return values.dtype.kind not in "biuf" and not isinstance(values.dtype, pd.CategoricalDtype)


def refuse_numbers_as_text(values: pd.Series) -> None:
    """Refuse a text column most of whose cells are numbers."""
    present = values.dropna()
    if not is_text(values) or present.empty:
        return
    name, words = values.name, present.astype(str)
    if words.str.fullmatch(r"\s*[-+]?[\d.,]*\d(e[-+]?\d+)?\s*").mean() < 0.5:
        return
    strays = present[pd.to_numeric(words, errors="coerce").isna()]
    if strays.empty:
        raise InputError(
            f"Column {name!r} holds numbers stored as text. Convert it with "
            f"data.to_numeric({name!r}), or wrap it in C() to use it as categories.",
            [Remedy(f"Read {name} as numbers", "data", "to_numeric", (name,))],
        )
    raise InputError(
        f"Column {name!r} has text among its numbers: {listing(cells(strays), 4)}. Correct "
        f"these cells, or turn them into missing values with data.to_numeric({name!r}).",
        [Remedy("Treat the text as missing", "data", "to_numeric", (name,))],
    )


def require_complete(table: pd.DataFrame) -> None:
    """Refuse missing values, naming their columns and regions."""
    missing = table.isna()
    if not missing.to_numpy().any():
        return
    names = missing.columns[missing.any()].tolist()
    for name in missing.columns[missing.all()]:
        raise InputError(f"Column {name!r} has no values here. Choose another variable or period.")
    found = "; ".join(
        f"{name!r} in {listing(map(row_name, table.index[missing[name]]), 4)}" for name in names
    )
    ways = ways_past_missing(table)
    clauses = [words for words, _ in ways]
    if not any(remedy.method == "interpolate" for _, remedy in ways):
        clauses.insert(0, "fill them in")
    raise IncompleteError(
        f"Values are missing: {found}. {advice(clauses, 'leave out the variable')}",
        [remedy for _, remedy in ways],
    )


def require_numbers(values: pd.Series) -> None:
    """Refuse a column of text or categories."""
    refuse_numbers_as_text(values)
    if values.dtype.kind not in "biuf":
        raise InputError(f"{values.name!r} holds text or categories. Choose a column of numbers.")


def as_floats(values: pd.Series, gaps: bool = False) -> np.ndarray:
    """A finite variable as floats. It must be complete, unless `gaps` are allowed."""
    require_numbers(values)
    if values.hasnans and not gaps:
        require_complete(values.to_frame(str(values.name)))
    numbers = values.to_numpy(dtype=float, na_value=np.nan)
    require_finite(np.where(np.isnan(numbers), 0, numbers), str(values.name), values.index)
    return numbers


def as_numbers(values: pd.Series) -> np.ndarray:
    """A complete, finite variable that varies, as floats."""
    numbers = as_floats(values)
    if is_constant(numbers):
        raise InputError(
            f"{values.name!r} is constant: it is {numbers[0]:g} everywhere. "
            "Choose a variable that differs between regions."
        )
    return numbers


def require_finite(numbers: np.ndarray, name: str, index: pd.Index) -> None:
    """Refuse infinite and undefined values."""
    if (bad := ~np.isfinite(numbers)).any():
        raise InputError(
            f"{name} is infinite or undefined in {listing(map(row_name, index[bad]))}, as after "
            "the logarithm of zero or a division by zero. Change the term, or drop those regions.",
            dropping(index[bad].unique(0), len(index.unique(0))),
        )


def one_per_region(values: pd.Series, other_way: str = "") -> pd.Series:
    """A complete column that does not change over time, with a value per region.

    `other_way` ends the sentence on what to do.
    """
    require_complete(values.to_frame())
    groups = values.groupby(level=0, sort=False, observed=True)
    if (changing := groups.nunique() > 1).any():
        raise InputError(
            f"{values.name!r} changes over time in {listing(changing.index[changing])}, and each "
            "region needs one value. Take that of one period, as in "
            f"data.assign(name=data.at(period)[{values.name!r}]){other_way}."
        )
    return groups.first()


def is_constant(numbers: np.ndarray) -> bool:
    """Whether the values differ by rounding at most."""
    return bool(np.ptp(numbers) <= 1e-13 * np.abs(numbers).max())
