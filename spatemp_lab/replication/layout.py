"""Tables of verdicts, laid out as a paper prints them."""

from __future__ import annotations

from typing import Literal

import pandas as pd


def side_by_side(
    table: pd.DataFrame, across: Literal["model", "quantity"] = "model", digits: int = 2
) -> pd.DataFrame:
    """A pair of columns, published and ours, for each model or each quantity.

    Parameters
    ----------
    table
        A table of published numbers beside ours.
    across
        What goes across the columns.
    digits
        The number of decimals.

    Returns
    -------
    DataFrame
        The table, laid out for reading.
    """
    pairs = {
        name: part.droplevel(across)[["published", "ours"]]
        for name, part in table.groupby(level=across, sort=False)
    }
    rows = table.index.droplevel(across).unique()
    return pd.concat(pairs, axis=1).reindex(rows).round(digits)
