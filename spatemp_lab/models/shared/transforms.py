"""The functions in a formula that must remember the sample that was fitted."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

SUMMARIES = (
    *("mean", "average", "median", "std", "var", "sum", "ptp", "min", "max", "amin", "amax"),
    *("quantile", "percentile", "nanmean", "nanmedian", "nanstd", "nanvar", "nansum", "nanmin"),
    *("nanmax", "nanquantile", "nanpercentile"),
)


class _NumPy:
    """NumPy, with summaries that keep their first value."""

    def __init__(self) -> None:
        vars(self).update({name: _remembering(getattr(np, name)) for name in SUMMARIES})

    def __getattr__(self, name: str) -> Any:
        return getattr(np, name)


def _remembering(summary: Callable[..., Any]) -> Callable[..., Any]:
    from formulaic.utils.stateful_transforms import stateful_transform

    def remembered(values: Any, *args: Any, _state: Any, **options: Any) -> Any:
        if "value" in _state:
            return _state["value"]
        found = summary(values, *args, **options)
        if np.shape(found) != np.shape(values)[-1:]:  # a summary by row is no sample's value
            _state["value"] = found
        return found

    return stateful_transform(remembered)


@cache
def functions() -> dict[str, Any]:
    """What a formula calls in place of, or beside, formulaic's own functions."""
    from formulaic.transforms import TRANSFORMS
    from formulaic.utils.stateful_transforms import stateful_transform

    def bs(values: Any, *args: Any, _state: Any, **options: Any) -> Any:
        """Beyond the fitted range the outer pieces go on, since any change leaves that range."""
        if _state:
            options.setdefault("extrapolation", "extend")
        spline: Any = TRANSFORMS["bs"]
        return spline(values, *args, _state=_state, **options)

    return {"sqrt": np.sqrt, "np": _NumPy(), "bs": stateful_transform(bs)}
