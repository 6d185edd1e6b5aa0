"""One type for columns of text, on pandas 2 as on pandas 3."""

from __future__ import annotations

import numpy as np
import pandas as pd

# What pandas 3 calls "str". To pandas 2 that name means objects, and turns a gap into 'nan'.
try:
    TEXT = pd.StringDtype("pyarrow", na_value=np.nan)
except TypeError:  # pandas 2.2
    TEXT = pd.StringDtype("pyarrow_numpy")


def as_numbers(values: pd.Series) -> np.ndarray:
    """Floats, with NaN for what is no number. pandas 2 would parse a last digit wrongly."""
    numbers = pd.to_numeric(values, errors="coerce").to_numpy(float, copy=True, na_value=np.nan)
    if values.dtype == TEXT:
        read = ~np.isnan(numbers)
        numbers[read] = values.to_numpy(dtype=object)[read].astype(float)
    return numbers


def with_text_type(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with `TEXT` for each column that holds text as objects, as pandas 2 makes them."""
    texts = [
        position
        for position in np.flatnonzero(frame.dtypes == "object")
        if pd.api.types.infer_dtype(frame.iloc[:, position]) == "string"
    ]
    if texts:
        frame = frame.copy()
    for position in texts:
        frame.isetitem(position, frame.iloc[:, position].astype(TEXT))
    return frame
