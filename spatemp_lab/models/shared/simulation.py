"""What every model's `simulate` needs: checked parameters, shocks, and the label."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from spatemp_lab.data import RegionData, checks
from spatemp_lab.errors import InputError
from spatemp_lab.results.wild import DrawSeed
from spatemp_lab.text import listing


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
        problems = [f"lack {listing(missing)}"] if missing else []
        if unknown:
            problems.append(f"hold the unknown {listing(unknown)}")
        raise InputError(f"The parameters {' and '.join(problems)}. Give {listing(known, 20)}.")
    if not np.isfinite(list(given.values())).all() or given.get("sigma2", 1) < 0:
        raise InputError("Every parameter must be a finite number, and sigma2 not negative.")
    return given | {name: value for name, value in (defaults or {}).items() if name not in given}


def mean_params(params: Mapping[str, Any]) -> Mapping[str, float]:
    """Parameters that may each be a Series by region, as their means, for `checked_params`."""
    return {n: np.mean(v) for n, v in params.items()} if hasattr(params, "items") else params


def by_region(data: RegionData, name: str, value: float | pd.Series) -> np.ndarray:
    """A parameter in each of the data's regions."""
    if not isinstance(value, pd.Series):
        return np.full(len(data.regions), value)
    column = data.assign(**{name: value})[name]
    return checks.one_per_region(column).loc[data.regions].to_numpy(float)


def offset_by_row(data: RegionData, offset: pd.Series | None) -> np.ndarray | float:
    """What is added to each row's mean. It is given by region or by row."""
    return 0.0 if offset is None else checks.as_floats(data.assign(offset=offset)["offset"])


def require_variances(values: Mapping[str, float], doing: str) -> None:
    """Refuse a negative one among these variances, as in "Cannot simulate with …"."""
    if negative := [name for name, value in values.items() if value < 0]:
        raise InputError(
            f"Cannot {doing} with a negative {listing(negative)}: it is a variance. Set it to 0 or "
            "more."
        )


def shocks(data: RegionData, seed: int | None, columns: int = 1) -> np.ndarray:
    """Standard normal draws, as rows × columns. A wild bootstrap's seed brings the first column."""
    # Drawing in the order of the ids gives a region the same shock however the rows are sorted.
    index, noise = data.frame.index, np.empty((len(data.frame), columns))
    order = index.argsort()
    if isinstance(seed, DrawSeed):
        order = order[np.argsort(seed.order.reindex(index).to_numpy()[order], kind="stable")]
    noise[order] = np.random.default_rng(seed).standard_normal(noise.shape)
    if isinstance(seed, DrawSeed) and seed.wild is not None:
        wild = pd.DataFrame(seed.wild).reindex(index).to_numpy()[:, :columns]
        given = noise[:, : wild.shape[1]]
        given[:] = np.where(np.isnan(wild), given, wild)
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
