"""A continuous-time fit in plain sentences."""

from __future__ import annotations

from itertools import permutations
from typing import TYPE_CHECKING

import numpy as np

from spatemp_lab.diagnostics import moran
from spatemp_lab.models.continuous_time.inputs import Panel, time_unit
from spatemp_lab.models.continuous_time.layout import Layout
from spatemp_lab.text import listing, number, numeral

if TYPE_CHECKING:
    from spatemp_lab.models.continuous_time.fit import ContinuousTimeFit

_LEVEL, _CLEAR = 0.01, 2.576  # strict, since each column gets several checks
_LAGS = 3


def findings(fit: ContinuousTimeFit, layout: Layout) -> list[str]:
    """How long deviations last, the clearest cross effect, and how far neighbours share shocks."""
    return [_lasting(fit), *_crossing(fit, layout), *_sharing(fit, layout)]


def _lasting(fit: ContinuousTimeFit) -> str:
    unit, lives = time_unit(fit.data), fit.process.half_lives()["estimate"]
    times = [f"after {number(t, 2)} {unit}s for {state}" for state, t in lives.dropna().items()]
    ways = [f"half of the gap is gone {listing(times)}"] if times else []
    if lives.isna().any():
        ways.append(f"the gap in {listing(lives.index[lives.isna()])} does not close")
    return f"When a region is pushed off its usual path, {'; '.join(ways)}."


def _crossing(fit: ContinuousTimeFit, layout: Layout) -> list[str]:
    pairs = {f"drift[{a} on {b}]": (a, b) for a, b in permutations(layout.states, 2)}
    tested = fit.tidy().loc[list(pairs)].dropna()
    if tested.empty:
        return []
    if tested["p_value"].min() >= 0.05:
        return ["No state clearly moves another: each cross effect's 95% interval includes zero."]
    cause, state = pairs[tested["statistic"].abs().idxmax()]
    peak = fit.process.peaks().loc[f"{cause} on {state}", "interval"]
    when, unit = 1.0 if np.isnan(peak) else peak, time_unit(fit.data)
    size = fit.process.discrete(when).transition.loc[state, cause]
    timing = (
        f"one {unit} later" if np.isnan(peak) else f"at its peak, {number(when, 2)} {unit}s later"
    )
    return [
        f"One unit more of {cause} is followed by a {'rise' if size > 0 else 'fall'} of "
        f"{number(abs(size), 2)} in {state} {timing}."
    ]


def _sharing(fit: ContinuousTimeFit, layout: Layout) -> list[str]:
    rhos = fit.tidy().loc[layout.named("rho")].dropna()
    if rhos.empty:
        return []
    shares = listing(
        numeral(rho, 2) + (f" for {name[4:-1]}" if layout.rho_by_state else "")
        for name, rho in rhos["estimate"].items()
    )
    if rhos["p_value"].min() >= 0.05:
        return [f"Neighbours do not clearly share their shocks: ρ is {shares}, and may be zero."]
    kind = "average" if fit.weights and fit.weights.coding == "W" else "weighted"
    return [
        f"Shocks are linked across borders: on top of its own, a region gets ρ times its "
        f"neighbours' {kind} shock, and ρ is {shares}."
    ]


def worries(fit: ContinuousTimeFit, layout: Layout, panel: Panel) -> list[str]:
    """What the residuals still hold. Under the model they are independent of one another."""
    said: dict[str, str] = {}
    for column, residuals in fit.residuals.items():
        e = residuals.to_numpy()[panel.rows]
        centred = e - e.mean(axis=1, keepdims=True)
        spread = centred.std(axis=1, keepdims=True).clip(1e-300)
        if layout.has_levels and _moves_together(e / spread):
            said.setdefault(
                "waves",
                f"In some waves the model misses {column} in all regions alike. Such national "
                "shocks can pass for spill-over: try time effects (effects='time').",
            )
        if _remembers(centred):
            ways = ["random intercepts"] if len(layout.random) < len(layout.states) else []
            if not layout.error:
                ways.append("measurement error")
            said.setdefault(
                "time",
                f"A region's residuals of {column} are correlated between waves, so the "
                "half-lives may be far off. Try "
                f"{' or '.join(ways) or 'a further state or input'}.",
            )
        if not fit.model.spatial and panel.w.sparse.nnz:
            scores = [
                moran(values.droplevel(1), panel.w).z or 0
                for _, values in residuals.groupby(level=1)
            ]
            if sum(scores) / np.sqrt(len(scores)) > _CLEAR:
                said.setdefault(
                    "space",
                    f"Neighbours have similar residuals of {column}, so the standard errors are "
                    "too small. Estimate ρ (spatial=True).",
                )
    return list(said.values())


def _moves_together(e: np.ndarray) -> bool:
    """Whether the waves' means of standardised residuals are further from zero than chance."""
    from scipy.special import fdtrc

    waves, regions = e.shape
    ratio = regions * (e.mean(axis=1) ** 2).sum() / (waves - 1)
    return bool(fdtrc(waves - 1, waves * (regions - 1), ratio) < _LEVEL)


def _remembers(e: np.ndarray) -> bool:
    """A portmanteau test of pairs of waves. Pooled by lag, their correlations can cancel."""
    from scipy.special import chdtrc

    products = np.vstack([e[lag:] * e[:-lag] for lag in range(1, min(_LAGS + 1, len(e)))])
    squares = products.sum(axis=1) ** 2 / (products**2).sum(axis=1).clip(1e-300)
    return bool(chdtrc(len(squares), squares.sum()) < _LEVEL)
