"""Drawing answers from the model."""

from __future__ import annotations

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from spatemp_lab.data import RegionData
from spatemp_lab.errors import InputError
from spatemp_lab.models.engines.dynamic import recursion
from spatemp_lab.models.herding.inputs import Sample
from spatemp_lab.models.herding.probit import cut_names
from spatemp_lab.models.herding.stability import unstable
from spatemp_lab.models.shared import simulation
from spatemp_lab.models.shared.bounds import require_within_bounds
from spatemp_lab.numerics.multiplier import Multiplier


def draw(
    sample: Sample, params: Mapping[str, float], seed: int | None, offset: pd.Series | None
) -> RegionData:
    """The data with new answers."""
    y, shown = drawn_answers(sample, params, seed, offset)
    return simulation.with_simulated(sample.data, sample.design.as_column(y), sample.model, shown)


def drawn_answers(
    sample: Sample, params: Mapping[str, float], seed: int | None, offset: pd.Series | None
) -> tuple[np.ndarray, dict[str, float]]:
    """New answers in the data's rows, and the parameters that mattered for them."""
    model, regimes, rows, w = sample.model, sample.regimes, sample.peers.rows, sample.peers
    names = [name for name, _, _ in sample.columns()]
    names += [name for lag in sample.lags() for name in regimes.names(lag)]
    if ordered := model.method == "probit":
        scale = _scale(params)
        names = [*(name for name in names if name != "Intercept"), *cut_names(scale), "sigma"]
    defaults = {"delta": 0.0} | ({} if ordered else {"sigma2": 1.0})
    if not ordered and "1" in sample.design.terms:  # beside effects, it is their mean
        defaults |= {name: 0.0 for name in regimes.names("Intercept") if name not in names}
    given = simulation.checked_params(params, names, defaults)
    phi, eta = (regimes.values(given, name) for name in ("phi", "eta"))
    require_within_bounds("delta", given["delta"], sample.w)
    noise = w.spread(given["delta"], simulation.shocks(sample.explained, seed)[:, 0])
    signals = sample.from_regressors(given) + np.sqrt(given.get("sigma2", 1)) * noise
    signals += simulation.offset_by_row(sample.explained, offset)
    answers = np.zeros(sample.rows.shape)
    if model.dynamic:
        answers[0] = recursion.first_outcomes(sample.design, sample.data, sample.rows[0])
    if ordered:
        cuts = np.array([given[name] for name in cut_names(scale)])
        if given["sigma"] <= 0 or (np.diff(cuts) <= 0).any():
            raise InputError("The thresholds must rise, and sigma must be above zero.")
        for t, signal in enumerate(signals[rows], model.dynamic):
            last = answers[t - 1] if model.dynamic else answers[t]
            own = signal + phi[0] / given["sigma"] * last
            answers[t] = _equilibrium(w.multiplier, own, eta[0] / given["sigma"], cuts, scale, last)
    else:
        for value in eta:
            require_within_bounds("eta", value, sample.w)
        if not any(recursion.is_stable(p, e, sample.w) for p, e in zip(phi, eta, strict=True)):
            raise InputError(f"{unstable(phi[-1], eta[-1])} Choose smaller values.")
        at = regimes.of_period
        answers[-len(at) :] = recursion.run(
            w.multiplier, phi[at], eta[at], answers[0], signals[rows]
        )
    y = np.empty(answers.size)
    y[sample.rows] = answers
    return y, {name: value for name, value in given.items() if value or name not in defaults}


def _scale(params: Mapping[str, float]) -> np.ndarray:
    names = params.keys() if hasattr(params, "keys") else ()
    cuts = [re.fullmatch(r"cut\[(-?\d+)\|(-?\d+)\]", str(name)) for name in names]
    scale = np.unique([float(answer) for cut in cuts if cut for answer in cut.groups()])
    if len(scale) < 2:
        raise InputError(
            "The probit needs its thresholds among the parameters, each named by the answers on "
            "its two sides, as in {'cut[-1|0]': -0.5, 'cut[0|1]': 0.5}."
        )
    return scale


def _equilibrium(
    w: Multiplier,
    own: np.ndarray,
    pull: float,
    cuts: np.ndarray,
    scale: np.ndarray,
    last: np.ndarray,
) -> np.ndarray:
    """Answers that fit one another. Of several, those that members reach from their last ones."""
    answers, seen = last, set()
    together = True
    for _ in range(100 + 20 * w.size):
        index = own + pull * w.times(answers)
        wanted = scale[np.searchsorted(cuts, index)]
        if not (moving := wanted != answers).any():
            return answers
        # Peers who move at once can swap answers for ever. Then the least torn one moves alone.
        together = together and wanted.tobytes() not in seen
        if together:
            seen.add(wanted.tobytes())
        else:
            room = np.abs(index[:, np.newaxis] - cuts).min(axis=1)
            first = np.argmax(np.where(moving, room, -1))
            wanted = np.where(np.arange(w.size) == first, wanted, answers)
        answers = wanted
    raise InputError(
        "No set of answers fits itself: with a negative η and one-way links, members can chase "
        "one another in a circle. Choose η nearer to zero, or mutual links."
    )
