"""The range of a spatial parameter: values beyond it, and estimates near its edge."""

from __future__ import annotations

import math

from spatemp_lab.errors import InputError
from spatemp_lab.numerics.multiplier import Multiplier
from spatemp_lab.results.intervals import Z_95
from spatemp_lab.text import interval
from spatemp_lab.weights.core import Weights, multiplier_of

_EDGE = 0.00101  # a search of large weights may stop at 0.999 of a bound


def is_within_bounds(value: float, w: Weights) -> bool:
    """Whether a process with this spatial parameter exists."""
    if abs(value) * multiplier_of(w).largest_row < 1 - 1e-12:  # safe without the eigenvalues
        return True
    return w.bounds[0] * (1 - 1e-12) < value < w.bounds[1] * (1 - 1e-12)


def require_within_bounds(name: str, value: float, w: Weights) -> None:
    """Refuse a spatial parameter for which the process does not exist."""
    if not is_within_bounds(value, w):
        raise InputError(
            f"{name} = {value:g} is outside the range of these weights, {_span(w.bounds)}, so the "
            "process is explosive. Choose a value within it, or estimate it by maximum likelihood."
        )


def margin(value: float, w: Multiplier, half_width: float = 0) -> float:
    """The distance to the nearer bound, as a share of that bound's size; negative outside."""
    lower, upper = w.bounds_around(value - half_width)
    return min(1 - (value - half_width) / lower, 1 - (value + half_width) / upper)


def edge_warnings(symbol: str, value: float, std_error: float, w: Multiplier) -> list[str]:
    """Warn of an estimate beyond, on or near the edge of its range."""
    left, half_width = margin(value, w), Z_95 * std_error if math.isfinite(std_error) else 0
    if min(left - _EDGE, margin(value, w, half_width)) > 0:
        return []
    span = f"its range, {_span(w.bounds)}"
    if left <= 0:
        return [
            f"{symbol} lies outside {span}, so the process is explosive and has no impacts. "
            "Use maximum likelihood, or look for an omitted trend."
        ]
    if left < _EDGE:
        return [
            f"{symbol} ended on the boundary of {span}, so standard errors and spill-overs cannot "
            "be trusted. Look for an omitted trend, or try other weights."
        ]
    return [
        f"The 95% interval of {symbol} reaches the edge of {span}. Intervals are then unreliable, "
        "those of spill-overs most of all. Look for an omitted trend, or try other weights."
    ]


def _span(bounds: tuple[float, float]) -> str:
    return interval(round(bounds[0], 12), round(bounds[1], 12), 4)
