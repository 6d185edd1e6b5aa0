"""The regressions behind tests for unit roots and cointegration, for many series at once.

Series are the rows of an array. `degree` is -1 for no constant, 0 for a constant and 1 for a
trend as well; `season` is the number of periods in a year. A singular regression gives NaN.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

_CHUNK = 400_000  # numbers in one batch of regressors, so that they stay in the cache
_TRIM = 0.15


@lru_cache(maxsize=128)
def fixed_terms(rows: int, degree: int, season: int) -> np.ndarray:
    """An orthonormal basis of the polynomial and of seasonal effects that sum to zero."""
    dummies = np.eye(season)[np.arange(rows) % season, 1:] - 1 / season
    powers = np.linspace(-1, 1, rows)[:, np.newaxis] ** np.arange(degree + 1)
    return np.linalg.qr(np.hstack([powers, dummies]))[0]


def without(values: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """The residuals, along the last axis, on an orthonormal basis."""
    flat = values.reshape(-1, values.shape[-1])
    return (flat - flat @ basis @ basis.T).reshape(values.shape)


def _triangles(columns: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """For each set of columns, the Cholesky factor of their cross-products net of the basis."""
    products = columns @ columns.mT
    lengths = np.sqrt(np.diagonal(products, axis1=1, axis2=2))
    lengths = np.where(lengths > 0, lengths, 1)
    explained = columns @ basis
    products -= explained @ explained.mT
    products /= lengths[:, :, np.newaxis] * lengths[:, np.newaxis]
    lower = np.linalg.cholesky(products + 1e-13 * np.eye(columns.shape[1]))
    lower[np.diagonal(lower, axis1=1, axis2=2).min(axis=1) < 1e-5] = np.nan
    return lower * lengths[:, :, np.newaxis]


def _batches(items: np.ndarray, size_of_one: int) -> list[np.ndarray]:
    return np.array_split(items, min(len(items), 1 + len(items) * size_of_one // _CHUNK))


def frequencies(span: int) -> list[list[int]]:
    """The positions of each frequency's terms, from zero cycles a year to the most."""
    return [[0]] + [list(range(2 * k - 1, min(2 * k + 1, span))) for k in range(1, span // 2 + 1)]


def _columns(y: np.ndarray, span: int, lags: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The lagged changes, the lagged levels by frequency, and the change over `span` periods."""
    changes = sliding_window_view(y[:, span:] - y[:, :-span], y.shape[1] - span - lags, axis=1)
    levels = sliding_window_view(y[:, lags:-1], changes.shape[2], axis=1)
    if span > 1:
        terms = np.arange(span)[:, np.newaxis]
        angles = 2 * np.pi * ((terms + 1) // 2) * np.arange(span, 0, -1) / span
        levels = np.where((terms % 2 == 1) | (terms == 0), np.cos(angles), np.sin(angles)) @ (
            np.ascontiguousarray(levels)
        )
    return changes[:, :-1][:, ::-1], levels, changes[:, -1:]


def _centred(y: np.ndarray, degree: int) -> np.ndarray:
    return y - y.mean(axis=1, keepdims=True) if degree >= 0 else y


def best_lags(y: np.ndarray, degree: int, season: int, most: int, span: int = 1) -> np.ndarray:
    """Each series' number of lagged changes by Akaike's criterion, on one sample for all orders."""
    rows, chosen = y.shape[1] - span - most, []
    for part in _batches(_centred(y, degree), rows * (span + most)):
        lagged, levels, change = _columns(part, span, most)
        lower = _triangles(
            np.concatenate([levels, lagged, change], axis=1), fixed_terms(rows, degree, season)
        )
        squares = np.cumsum(lower[:, -1, : span - 1 : -1] ** 2, axis=1)[:, ::-1]
        chosen.append(np.argmin(rows * np.log(squares) + 2 * np.arange(most + 1), axis=1))
    return np.concatenate(chosen)


def _by_order(
    y: np.ndarray, degree: int, season: int, lags: np.ndarray, span: int
) -> Iterator[tuple[np.ndarray, int, np.ndarray, np.ndarray]]:
    """Batches of series with one lag order: their positions, the order, columns and basis."""
    y = _centred(y, degree)
    for order in np.unique(lags).tolist():
        basis = fixed_terms(y.shape[1] - span - order, degree, season)
        for part in _batches(np.flatnonzero(lags == order), len(basis) * (span + order + 1)):
            yield part, order, np.concatenate(_columns(y[part], span, order), axis=1), basis


def _unless_singular(function: Callable[[np.ndarray], np.ndarray], a: np.ndarray) -> np.ndarray:
    bad = np.isnan(a).any(axis=(1, 2))
    result = function(np.where(bad[:, np.newaxis, np.newaxis], np.eye(a.shape[1]), a))
    result[bad] = np.nan
    return result


def root_statistics(
    y: np.ndarray, degree: int, season: int, lags: np.ndarray, span: int = 1
) -> np.ndarray:
    """Dickey and Fuller's t ratio, as a column.

    With the season as `span` it is HEGY's t ratio of the zero frequency. Then follow the F ratio
    of all seasonal frequencies, and that of each.
    """
    groups = [list(range(1, span)), *frequencies(span)[1:]] if span > 1 else []
    result = np.empty((len(y), 1 + len(groups)))
    for part, order, columns, basis in _by_order(y, degree, season, lags, span):
        lower = _triangles(columns, basis)[:, order:, order:]
        variance = lower[:, -1, -1] ** 2 / (len(basis) - basis.shape[1] - order - span)
        inverse = _unless_singular(np.linalg.inv, lower[:, :-1, :-1])
        estimates = (lower[:, -1:, :-1] @ inverse)[:, 0]
        cov = inverse.mT @ inverse * variance[:, np.newaxis, np.newaxis]
        result[part, 0] = estimates[:, 0] / np.sqrt(cov[:, 0, 0])
        for column, group in enumerate(groups, 1):
            precision = _unless_singular(np.linalg.inv, cov[:, group][:, :, group])
            tested = estimates[:, group]
            result[part, column] = np.einsum("si,sij,sj->s", tested, precision, tested) / len(group)
    return result


def break_statistics(y: np.ndarray, season: int, lags: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The least Dickey–Fuller t ratio over all dates of a shift, and the first period after it.

    A step's product with a column is the sum of the column's tail, so one regression serves all
    dates. The first and last 15% of the periods are not tried.
    """
    periods = y.shape[1]
    edge = int(_TRIM * periods)
    least, dates = np.empty(len(y)), np.empty(len(y), int)
    for part, order, columns, basis in _by_order(y, 1, season, lags, 1):
        tried = np.arange(max(edge + 1, order + 3), periods - max(edge, 2) + 1)
        lengths = periods - tried
        lower = _triangles(columns, basis)
        tails = np.cumsum(without(columns, basis)[:, :, ::-1], axis=2)[:, :, lengths - 1]
        tails = _unless_singular(np.linalg.inv, lower) @ tails
        step = lengths - (np.cumsum(basis[::-1], axis=0)[lengths - 1] ** 2).sum(axis=1)
        step = step - (tails[:, :order] ** 2).sum(axis=1)
        # In this basis the level is (1, 0) and the change is (along, across).
        along, across = lower[:, -1, -2:-1], lower[:, -1, -1:]
        on_level, on_change = tails[:, -2], along * tails[:, -2] + across * tails[:, -1]
        with np.errstate(invalid="ignore", divide="ignore"):
            level = 1 - on_level**2 / step
            product = along - on_level * on_change / step
            left = along**2 + across**2 - on_change**2 / step - product**2 / level
            ratios = product / np.sqrt(level * left / (len(basis) - basis.shape[1] - order - 2))
        least[part], dates[part] = ratios.min(axis=1), tried[ratios.argmin(axis=1)]
    return least, dates


def trace_statistics(
    y: np.ndarray, systems: np.ndarray, degree: int, season: int, lags: int
) -> np.ndarray:
    """Johansen's trace statistics for the ranks 0, 1, … of each row of series numbers.

    The polynomial's highest term enters the cointegrating relations only.
    """
    size, rows = systems.shape[1], y.shape[1] - 1 - lags
    basis = fixed_terms(rows, degree - 1, season)
    raw = np.concatenate(_columns(_centred(y, 0), 1, lags), axis=1)
    own = without(raw, basis)
    own[np.linalg.norm(own, axis=2) < 1e-9 * np.linalg.norm(raw, axis=2)] = 0
    restricted = without(np.linspace(-1, 1, rows) ** degree, basis)
    pool = np.vstack([own.reshape(-1, rows), restricted])
    results = []
    for part in _batches(systems, rows * size * (lags + 2)):
        chosen = (part[:, np.newaxis] * (lags + 2) + np.arange(lags + 2)[:, np.newaxis]).reshape(
            len(part), -1
        )
        columns = pool[np.insert(chosen, -size, len(pool) - 1, axis=1)]
        lower = _triangles(columns, basis[:, :0])[:, -size:, size * lags :]
        ratio = _unless_singular(np.linalg.inv, lower[:, :, -size:]) @ lower[:, :, :-size]
        odds = _unless_singular(np.linalg.eigvalsh, ratio @ ratio.mT)  # λ / (1 − λ), rising
        results.append(rows * np.cumsum(np.log1p(odds), axis=1)[:, ::-1])
    return np.concatenate(results)
