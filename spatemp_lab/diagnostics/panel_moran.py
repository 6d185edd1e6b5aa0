"""Moran's I in every period of a panel."""

from __future__ import annotations

import math

import pandas as pd

from spatemp_lab.data.checks import as_numbers, is_constant
from spatemp_lab.data.keys import require_distinct
from spatemp_lab.data.periods import as_periods
from spatemp_lab.diagnostics.autocorrelation import moran
from spatemp_lab.errors import InputError
from spatemp_lab.weights.core import Weights, require_weights


def panel_variable(values: pd.Series, test: str) -> tuple[pd.Series, int]:
    """A panel's variable as checked numbers, without its missing values; and their count."""
    if not isinstance(values, pd.Series) or values.index.nlevels != 2:
        raise InputError(
            f"{test} needs one variable of a panel, such as data['rate'], or one column of the "
            "residuals of a panel's fit."
        )
    periods, _ = as_periods(values.index.get_level_values(1), "the index's second level")
    values = values.set_axis(pd.MultiIndex.from_arrays([values.index.get_level_values(0), periods]))
    require_distinct(values.index, "the values")
    present = values.dropna()
    if present.empty:
        raise InputError(f"{values.name!r} has no values. Choose another variable.")
    return pd.Series(as_numbers(present), present.index), len(values) - len(present)


def moran_by_period(
    values: pd.Series, w: Weights, *, permutations: int = 0, seed: int = 0
) -> pd.DataFrame:
    """`moran` for each period: its `statistic`, `z` and `p_value`, and the `regions` it used.

    A period with gaps uses the links among the regions that it has. Where too few are linked, or
    all values are equal, the row is empty. For residuals the p-values are only a guide, since
    they do not allow for what was fitted.

    Parameters
    ----------
    values
        A variable by region and period.
    w
        The weights, which say who neighbours whom.
    permutations
        The number of random permutations for the p-value; with 0, normal theory.
    seed
        It fixes the random draws.

    Returns
    -------
    DataFrame
        A row per period.

    Examples
    --------
    >>> import spatemp_lab as sl
    >>> data = sl.datasets.munnell()
    >>> table = moran_by_period(data["UNEMP"], sl.weights.queen(data))
    >>> table["statistic"].round(2).loc[[1970, 1986]].tolist()
    [0.27, 0.48]
    """
    numbers, _ = panel_variable(values, "Moran's I by period")
    regions = values.index.unique(0)
    (order,), rows = require_weights(w).aligned(regions).rows, {}
    for period, wave in numbers.groupby(level=1):
        wave = wave.droplevel(1)
        if wave.index.equals(regions):  # matching the ids anew would take longer than the test
            wave = wave.iloc[order].set_axis(w.ids)
        linked = w if len(wave) == len(order) else w.subset(wave.index)
        rows[period] = [math.nan, math.nan, math.nan, len(wave)]
        if len(wave) >= 4 and linked.degrees.any() and not is_constant(wave.to_numpy()):
            test = moran(wave, linked, permutations=permutations, seed=seed)
            rows[period][:3] = test.statistic, math.nan if test.z is None else test.z, test.p_value
    columns = ["statistic", "z", "p_value", "regions"]
    return pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("time")
