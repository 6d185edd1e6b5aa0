"""The likelihood-ratio tests of a fit. Each needs a refit, so it runs when it is first read."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from spatemp_lab.diagnostics.hypothesis_test import DeferredTests, HypothesisTest, chi_squared
from spatemp_lab.errors import InputError
from spatemp_lab.models.continuous_time.estimation import Estimate, estimate_again
from spatemp_lab.models.continuous_time.inputs import Panel
from spatemp_lab.models.continuous_time.layout import Layout
from spatemp_lab.models.continuous_time.rotation import Rotation

_MOST_CROSS_EFFECTS = 6


@dataclass(frozen=True)
class _Alternative:
    """The other model of a test."""

    null: str
    layout: Layout
    fixed: Mapping[str, float]
    obstacle: str = ""


@dataclass(frozen=True, eq=False)
class _Fitted:
    """What a test needs of the fit's own search, which is too large to keep."""

    peaks: list[pd.Series]
    loglik: float
    free: int
    converged: bool
    panel: Panel
    rotation: Rotation | None


def ratio_tests(found: Estimate, panel: Panel, fixed: Mapping[str, float]) -> DeferredTests:
    """Tests of ρ, of a ρ per state, of the cross effects, random intercepts and errors."""
    outer, (best, *others) = found.likelihood.units.outer, found.peaks
    peaks = [found.params]
    peaks += [pd.Series(outer(p.top.point), found.params.index) for p in others if p.converged]
    ours = _Fitted(peaks, found.loglik, found.free, best.converged, panel, found.rotation)
    alternatives = {
        f"Likelihood ratio: {n}": r for n, r in _alternatives(found.likelihood.layout, fixed)
    }
    return DeferredTests({name: partial(_test, name, ours, r) for name, r in alternatives.items()})


def _test(name: str, ours: _Fitted, alternative: _Alternative) -> HypothesisTest:
    def declined(reason: str) -> HypothesisTest:
        return HypothesisTest(name, alternative.null, reason=reason)

    if alternative.obstacle or not ours.converged:
        return declined(alternative.obstacle or "the search did not converge")
    layout, fixed = alternative.layout, alternative.fixed
    guesses = [_guess(params, layout) for params in ours.peaks]
    try:
        other = estimate_again(layout, ours.panel, fixed, guesses, ours.loglik, ours.rotation)
    except InputError:
        return declined("the other model is not identified")
    if not other.peaks[0].converged:
        return declined("the other model's search did not converge")
    df = ours.free - other.free
    gain = (ours.loglik - other.loglik) * np.sign(df)
    if gain < -1e-6:
        return declined("the smaller model fits better, so the search missed the highest peak")
    return chi_squared(name, alternative.null, 2 * gain, abs(df))


def _guess(params: pd.Series, layout: Layout) -> np.ndarray:
    """The other model's parameters. Only its ρ can be new, and starts from the mean of ours."""
    rho = params[params.index.str.startswith("rho")].mean()
    return params.reindex(layout.names, fill_value=rho).to_numpy()


def _alternatives(layout: Layout, fixed: Mapping[str, float]) -> Iterator[tuple[str, _Alternative]]:
    if layout.error == "paper":  # a pseudo-likelihood's ratios are not χ²
        return

    def all_free(names: list[str]) -> bool:
        return bool(names) and not any(name in fixed for name in names)

    def without(names: list[str]) -> dict[str, float]:
        return {**fixed, **dict.fromkeys(names, 0.0)}

    if all_free(rhos := layout.named("rho")):
        yield "rho", _Alternative("no spatial dependence", layout, without(rhos))
        if len(layout.states) > 1:
            other = replace(layout, rho_by_state=not layout.rho_by_state)
            obstacle = "the exact error model has one rho" if layout.error == "exact" else ""
            yield "one rho", _Alternative("all states share one rho", other, fixed, obstacle)
    cross = [p for p in layout.parameters if p.matrix == "drift" and p.row != p.column]
    cross = [p for p in cross if p.name not in fixed]
    if len(cross) > _MOST_CROSS_EFFECTS:
        names = [p.name for p in cross]
        yield "cross effects", _Alternative("no state moves another", layout, without(names))
    else:
        for p in cross:
            cause, state = layout.states[p.column], layout.states[p.row]
            null = f"{cause} does not move {state} directly"
            yield f"{cause} on {state}", _Alternative(null, layout, without([p.name]))
    plain = replace(layout, random=())
    if all_free([name for name in layout.names if name not in plain.names]):
        yield "random intercepts", _Alternative("all regions share their intercepts", plain, fixed)
    if all_free(layout.named("error")) and len(layout.measures) == len(layout.states):
        null = "the states are observed without error"
        yield "measurement error", _Alternative(null, replace(layout, error=None), fixed)
