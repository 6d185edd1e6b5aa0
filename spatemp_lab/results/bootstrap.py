"""The bootstrap of any fit: from refits on simulated data to draws of its estimates.

Each refit gives t* = (θ* − θ) / s*, where θ is the value that its data were drawn from. The draw
that is kept is θ̂ − t* s. Its percentiles are the bootstrap-t interval (Hall 1992), which allows
for bias, skewness and wrong standard errors. Functions of the parameters, such as impacts, are
computed from these draws.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from spatemp_lab.errors import InputError, whole_number
from spatemp_lab.parallel import parallel_map, seeds
from spatemp_lab.results.inference import Draws
from spatemp_lab.results.resampler import PARAMS, Draw, Errors, Estimates, Resampler
from spatemp_lab.text import captioned, count, number, numeral

FEWEST_RUNS = 19
_MANY_FAILED = 0.05
# What the model's own errors said of themselves, which no longer holds of the intervals.
_OUTDATED = re.compile(r"The standard errors |.*standard errors (are|tend to be) too small\.$")


@dataclass(frozen=True, eq=False)
class Bootstrap:
    """How a fit's draws came about. It is ``fit.bootstrapped``.

    Attributes
    ----------
    original
        The fit as it was, with the model's own intervals.
    runs, failed, warned
        The number of draws tried, of those that gave no estimates, and of those whose refit
        warned. The last are kept.
    by
        What shared a sign in a wild bootstrap: "row", "region", "time", "distance" or a column.
        None if the errors came from the model.
    keeps_regions_whole
        Whether all of a region's rows shared a sign.
    bias, bias_error
        By how much the refits overshoot the true parameters on average, and the simulation's own
        standard error of that. Missing where the process does not fix a true value.
    further
        The draws of what the parameters do not determine, by name.
    """

    original: Any
    runs: int
    failed: int
    warned: int
    by: str | None
    keeps_regions_whole: bool
    bias: pd.Series
    bias_error: pd.Series
    further: Mapping[str, Draws]


def allows_for_lasting_errors(fit: Any) -> bool:
    """Whether a bootstrap has kept each region's residuals together over time."""
    return fit.bootstrapped is not None and fit.bootstrapped.keeps_regions_whole


def resampler_of(fit: Any, errors: Errors = "auto", by: str | None = None) -> Resampler[Any]:
    """The model's way to draw from this fit, or from the original of one that was bootstrapped."""
    original = fit.bootstrapped.original if fit.bootstrapped else fit
    return getattr(original.model, "resampler", Resampler)(original, errors, by)


def bootstrap(resampler: Resampler[Any], runs: int, seed: int | None, workers: int | None) -> Any:
    """The resampler's fit with intervals from so many draws."""
    runs = whole_number("runs", runs, FEWEST_RUNS)
    each, size = seeds(seed, runs), resampler.batch
    resampler.own  # noqa: B018  computed once here, and not in every worker
    batches = [each[start : start + size] for start in range(0, runs, size)]
    done = parallel_map(resampler.draws, batches, "Bootstrapping", workers)
    return with_draws(resampler, [draw for batch in done for draw in batch])


def with_draws(resampler: Resampler[Any], outcomes: Sequence[Draw | str]) -> Any:
    """The resampler's fit with intervals from these draws. A string is a draw that failed."""
    fit, draws = resampler.fit, [draw for draw in outcomes if isinstance(draw, Draw)]
    reasons = Counter(draw for draw in outcomes if isinstance(draw, str))
    runs, failed = len(outcomes), reasons.total()
    reason = reasons.most_common(1)[0][0] if failed else ""
    if failed > runs / 2:
        raise InputError(
            f"This fit cannot be bootstrapped: {failed:,} of {count(runs, 'draw')} failed. {reason}"
        )
    both = {name: _studentised(own, name, draws) for name, own in resampler.own.items()}
    params, deviations = both.pop(PARAMS)
    found = {name: further for name, (further, _) in both.items()}
    warned = [draw.warning for draw in draws if draw.warning]
    signs = resampler.signs
    by, whole = (signs.by, signs.keeps_regions_whole) if signs else (None, False)
    record = Bootstrap(
        fit, runs, failed, len(warned), by, whole, deviations.mean(), deviations.sem(), found
    )
    notes, warnings = (
        [text for text in texts if not _OUTDATED.match(text)] for texts in (fit.notes, fit.warnings)
    )
    notes.append(
        f"The standard errors and intervals come from {count(len(draws), 'bootstrap draw')}. "
        f"{resampler.description} The estimates and the table of tests are unchanged."
    )
    if failed:
        (warnings if failed > _MANY_FAILED * runs else notes).append(
            f"{failed:,} of {count(runs, 'bootstrap draw')} failed and had to be left out, so the "
            f"intervals may be too short. The most common reason: {reason}"
        )
    if warned and not fit.warnings:
        finding = re.split(r"(?<=\.) (?=[A-Z])", warned[0])[0]  # its advice is not for this fit
        notes.append(
            f"In {count(len(warned), 'bootstrap draw')}, which the intervals include, the refit "
            f"warned. The first said: {finding}"
        )
    return resampler.with_fields(
        param_draws=pd.DataFrame(params.values, columns=fit.params.index).rename_axis("draw"),
        cov=params.cov(),
        bootstrapped=record,
        notes=tuple(notes),
        warnings=tuple(warnings),
    )


def _studentised(own: Estimates, name: str, draws: Sequence[Draw]) -> tuple[Draws, pd.DataFrame]:
    """θ̂ − t* s, and the deviations of the estimates that have a true value."""
    labels, first = own.values.index, draws[0]
    both = np.array([draw.deviations[name].like(labels, np.nan) for draw in draws])
    deviations, errors = (pd.DataFrame(both[:, k], columns=labels) for k in (0, 1))
    unknown = labels.isin(first.deviations[name].values.index[first.unknown[name]])
    errors = errors.where((errors > 0) & np.isfinite(errors))
    values, scale = own.like(labels)
    # Where a standard error is lacking, as on a boundary, a typical one stands in.
    scale = np.where(scale > 0, scale, errors.median().fillna(1))
    moves = (deviations - np.where(unknown, deviations.median(), 0)) * (scale / errors).fillna(1)
    deviations.loc[:, unknown] = np.nan
    return Draws(own.values, values - moves.to_numpy(), by_rank=True), deviations


def bias_table(fit: Any) -> pd.DataFrame:
    """Each parameter's bias, and its standard error before and after the bootstrap."""
    record, after = fit.bootstrapped, fit.tidy()
    columns = {
        "estimate": fit.params,
        "bias": record.bias,
        "error of the bias": record.bias_error,
        "std. error before": record.original.tidy()["std_error"],
        "std. error now": after["std_error"],
    }
    caption = (
        f"From {count(record.runs, 'draw')}, of which {record.failed or 'none'} failed. The bias "
        "is how far the refits overshoot the truth on average. The intervals allow for it, and "
        "the estimates do not."
    )
    if record.bias[after["std_error"] > 0].isna().any():
        caption += " It is left empty where the simulated process fixes no true value."
    return captioned(pd.DataFrame(columns)[after["std_error"] > 0], caption)


def bias_in_words(fit: Any) -> list[str]:
    """The largest bias that matters and is beyond chance."""
    table = bias_table(fit)
    table = table.drop("Intercept", errors="ignore") if len(table) > 1 else table
    clear = table[table["bias"].abs() > 3 * table["error of the bias"]]
    shifts = (clear["bias"].abs() / clear["std. error now"]).loc[lambda shift: shift > 0.25]
    if not len(shifts):
        return ["The bootstrap finds no clear bias above a quarter of a standard error."]
    bias = table.loc[name := shifts.idxmax(), "bias"]
    return [
        f"The bootstrap finds that {name} tends to come out {numeral(abs(bias), 2)} too "
        f"{'high' if bias > 0 else 'low'}, which is {number(shifts[name], 2)} standard errors. The "
        "intervals allow for that."
    ]
