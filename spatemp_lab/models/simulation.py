"""What every model's `simulate` needs: checked parameters, shocks, and the label."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from spatemp_lab.data import RegionData
from spatemp_lab.errors import InputError
from spatemp_lab.text import listing, number
from spatemp_lab.weights import Weights


def checked_params(
    params: Mapping[str, float], names: list[str], defaults: Mapping[str, float] | None = None
) -> dict[str, float]:
    """The parameters of a simulation: exactly `names`, and those that have `defaults`."""
    if not hasattr(params, "items"):
        raise InputError(f"Give the parameters by name, as in {dict.fromkeys(names, 0.5)}.")
    known = [*names, *(defaults or ())]
    given = {str(name): float(value) for name, value in params.items()}
    missing = [name for name in names if name not in given]
    unknown = [name for name in given if name not in known]
    if missing or unknown:
        problems = [f"lack {listing(missing)}"] * bool(missing)
        problems += [f"hold the unknown {listing(unknown)}"] * bool(unknown)
        raise InputError(f"The parameters {' and '.join(problems)}. Give {listing(known, 20)}.")
    if not np.isfinite(list(given.values())).all() or given.get("sigma2", 1) < 0:
        raise InputError("Every parameter must be a finite number, and sigma2 not negative.")
    return given | {name: value for name, value in (defaults or {}).items() if name not in given}


def is_within_bounds(value: float, w: Weights) -> bool:
    """Whether a process with this spatial parameter exists."""
    if abs(value) * w.sparse.sum(axis=1).max() < 1 - 1e-12:  # safe without the eigenvalues
        return True
    return w.bounds[0] * (1 - 1e-12) < value < w.bounds[1] * (1 - 1e-12)


def require_within_bounds(name: str, value: float, w: Weights) -> None:
    """Refuse a spatial parameter for which the process does not exist."""
    if not is_within_bounds(value, w):
        lower, upper = w.bounds
        raise InputError(
            f"{name} = {value:g} is outside the range of these weights. "
            f"Choose it between {number(lower)} and {number(upper)}."
        )


def shocks(data: RegionData, seed: int | None, columns: int = 1) -> np.ndarray:
    """Standard normal draws, as rows × columns."""
    # Drawing in the order of the ids gives a region the same shock however the rows are sorted.
    noise = np.empty((len(data.frame), columns))
    noise[data.frame.index.argsort()] = np.random.default_rng(seed).standard_normal(noise.shape)
    return noise


def with_simulated(
    data: RegionData, outcomes: Mapping[str, np.ndarray], model: object, params: Mapping[str, float]
) -> RegionData:
    """The data with these outcomes, labelled as simulated."""
    values = ", ".join(f"{name} = {value:.5g}" for name, value in params.items())
    about = data.about
    return data.derive(
        data.assign(**outcomes).frame,
        f"{listing(outcomes)} {'is' if len(outcomes) == 1 else 'are'} simulated from {model!r} "
        f"with {values}.",
        title=about.title if about.simulated else f"{about.title} (simulated)",
        columns={**about.columns, **dict.fromkeys(outcomes, "Simulated outcome")},
        simulated=True,
    )
