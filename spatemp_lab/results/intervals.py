"""From estimates and their covariance to tests and intervals."""

from __future__ import annotations

import numpy as np
import pandas as pd

from spatemp_lab.errors import require_share

Z_95 = 1.959963984540054  # half the width of a normal 95% interval, in standard errors
COLUMNS = ["estimate", "std_error", "statistic", "p_value", "lower", "upper"]


def upper_tail(level: float) -> float:
    """The probability below the upper end of a central interval."""
    require_share("level", level)
    return (1 + level) / 2


def critical_value(level: float, df_resid: int | None) -> float:
    """How many standard errors an interval reaches, by Student's t or else the normal."""
    from scipy.special import stdtrit

    return float(stdtrit(df_resid or np.inf, upper_tail(level)))


def combined_errors(rows: np.ndarray, cov: np.ndarray) -> np.ndarray:
    """The standard error of each row's linear combination of estimates with this covariance."""
    return np.sqrt((rows @ cov * rows).sum(axis=1).clip(0))


def intervals(
    estimate: pd.Series, error: pd.Series, df_resid: int | None = None, level: float = 0.95
) -> pd.DataFrame:
    """The columns estimate, std_error, lower and upper, from two Series with one index."""
    return normal_table(estimate, error, df_resid, level).drop(columns=["statistic", "p_value"])


def normal_table(
    estimate: pd.Series, error: pd.Series, df_resid: int | None, level: float
) -> pd.DataFrame:
    """The `intervals`, with each estimate's statistic and p_value against zero."""
    from scipy.special import stdtr

    values, errors = estimate.to_numpy(float), error.to_numpy(float)
    statistic = values / np.where(errors > 0, errors, np.nan)
    p_value = 2 * stdtr(df_resid or np.inf, -np.abs(statistic))
    half_width = critical_value(level, df_resid) * errors
    table = np.column_stack(
        [values, errors, statistic, p_value, values - half_width, values + half_width]
    )
    return pd.DataFrame(table, estimate.index, COLUMNS)


# The names of release 0.1, which a user's own model may import.
REACH, inference = Z_95, normal_table
