"""What must be said about an estimate: its statistics, notes and warnings."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from spatemp_lab.models.continuous_time.estimation import Estimate
from spatemp_lab.models.continuous_time.inputs import Panel
from spatemp_lab.models.continuous_time.layout import Layout, System
from spatemp_lab.models.continuous_time.search import Peak
from spatemp_lab.models.shared.bounds import edge_warnings
from spatemp_lab.results.statistics import information_criteria
from spatemp_lab.text import count, listing, number
from spatemp_lab.weights.core import multiplier_of

_TRACE = 0.01  # of a deviation, left at the next wave


_APPROXIMATE = {
    "filtered": "This likelihood lets the measurement errors share the spatial filter. If they are "
    "independent between regions, rho comes out far too small: use measurement_error='exact'.",
    "paper": "The paper's criterion is a pseudo-likelihood, so it has no likelihood-ratio tests. "
    "With errors that are independent between regions its rho is far too small: use "
    "measurement_error='exact'.",
}

_BY_STATE = (
    "With a rho per state and cross effects, the model is a proper density, but no longer the "
    "solution of one differential equation. Use it to test whether one rho will do."
)

_WAVES = (
    "Time effects take out each wave's mean, so the states and inputs are deviations from it, "
    "and there are no intercepts or equilibria. The likelihood is that of the deviations."
)

_CHI2 = (
    "χ² and RMSEA compare the model with a free regression on the neighbours' values, as the paper "
    "does. That χ² is too large even for a true model, so it has no p-value. Prefer the "
    "likelihood ratios."
)


def warnings_about(found: Estimate, panel: Panel, errors: pd.Series | None) -> tuple[str, ...]:
    """The warnings that head the summary. `errors` are the standard errors, if there are any."""
    layout = found.likelihood.layout
    system = layout.system(found.params.to_numpy())
    return (
        *_about_search(found, errors is not None),
        *_about_rho(found, panel, errors),
        *_about_drift(np.linalg.eigvals(system.drift[0]), panel),
        *_about_covariances(found, layout, system),
    )


def cycle_note(roots: np.ndarray, panel: Panel, unit: str) -> list[str]:
    """The caveat on a drift with complex eigenvalues."""
    if (speed := roots.imag.max()) <= 0:
        return []
    return [
        f"The drift has complex eigenvalues: a cycle of {number(2 * np.pi / speed, 3)} {unit}s. "
        "Faster cycles, with whole turns more between the waves, are its aliases and give the "
        "same transitions. The slowest is reported."
    ]


def _about_search(found: Estimate, has_errors: bool) -> list[str]:
    best, *others = found.peaks
    said = []
    if not best.converged:
        said.append(
            "The search did not converge, so these are not the estimates. The likelihood may "
            "have no maximum: fix some parameters, simplify the model, or use more waves."
        )
    if not has_errors:
        said.append("The likelihood is not curved like a peak here, so there are no std. errors.")
    if alternatives := [peak for peak in others if peak.converged and best.converged]:
        gap = number(best.top.value - alternatives[0].top.value, 3)
        said.append(
            f"The likelihood has several local maxima: the search found {len(alternatives) + 1}. "
            f"The highest is reported, and the next is {gap} lower. "
            f"{_about_next_peak(found, alternatives[0])} Intervals know only the highest."
        )
    return said


def _about_rho(found: Estimate, panel: Panel, errors: pd.Series | None) -> list[str]:
    said, w, layout = [], multiplier_of(panel.w), found.likelihood.layout
    for name in layout.named("rho"):
        if not found.likelihood.units.free[layout.names.index(name)]:
            continue
        error = np.nan if errors is None else errors[name]
        said += edge_warnings(f"ρ{name[3:]}", found.params[name], error, w)
    return said


def _about_next_peak(found: Estimate, alternative: Peak) -> str:
    """Where the next peak lies, so that `fixed` can reach it."""
    layout = found.likelihood.layout
    there = pd.Series(found.likelihood.units.outer(alternative.top.point), layout.names)
    name = (there - found.params)[[f"drift[{state}]" for state in layout.states]].abs().idxmax()
    stable = np.linalg.eigvals(layout.system(there.to_numpy()).drift[0]).real.max() < 0
    return (
        f"It is {'stable' if stable else 'unstable'}, with {name} = {number(there[name], 3)} in "
        f"place of {number(found.params[name], 3)}: fix that value to see it."
    )


def _about_drift(roots: np.ndarray, panel: Panel) -> list[str]:
    said = []
    if roots.real.max() >= 0:
        said.append(
            f"The drift is unstable: an eigenvalue's real part is {number(roots.real.max(), 3)}. "
            "Deviations do not die out, so there is no equilibrium. For trending variables use "
            "their changes or growth rates."
        )
    if roots.imag.max() * panel.step > 0.9 * np.pi:
        said.append(
            "The drift is aliased: it swings by about half a turn or more from wave to wave, which "
            "the waves cannot tell from other speeds. Do not read the curves between the waves."
        )
    if (fast := int((roots.real * np.diff(panel.times).min() < np.log(_TRACE)).sum())) > 0:
        said.append(
            f"The drift is too fast for these waves: in {count(fast, 'direction')} less than "
            f"{_TRACE:.0%} of a deviation is left at the next, so any faster rate fits as well. "
            "A negative autocorrelation has this effect too. Use closer waves."
        )
    return said


def _about_covariances(found: Estimate, layout: Layout, system: System) -> list[str]:
    negative = [p for p in layout.parameters if p.is_variance and found.params[p.name] < 0]
    faults = [f"{p.name} is negative" for p in negative]
    first = "the initial states" + (" and random intercepts" if layout.random else "")
    for matrix, owner in {"diffusion": "the diffusion", "initial": first}.items():
        if not any(p.matrix == matrix for p in negative) and not _is_proper(
            getattr(system, matrix)[0]
        ):
            faults.append(f"the correlations of {owner} are impossible")
    if not faults:
        return []
    return [
        f"The solution is improper: {listing(faults)}. The data's covariance is still valid, but "
        "the regions' bands are not. Chance does this where the truth is near the boundary; "
        "otherwise fix those parameters, or drop that part of the model."
    ]


def _is_proper(cov: np.ndarray) -> bool:
    spread = np.sqrt(cov.diagonal())
    if cov[spread == 0].any():
        return False
    scale = np.where(spread > 0, spread, 1)
    return bool(np.linalg.eigvalsh(cov / np.outer(scale, scale))[0] > -1e-9)


def fit_statistics(found: Estimate, panel: Panel) -> dict[str, float]:
    """Those that apply to this likelihood."""
    error, free = found.likelihood.layout.error, found.free
    statistics: dict[str, float] = {"free_parameters": free}
    if panel.is_demeaned:
        statistics["effects"] = len(panel.times)
    if error != "paper":
        statistics |= information_criteria(found.loglik, free, panel.size)
    # The exact error model is no special case of the saturated one.
    saturated = None if found.likelihood.is_rotated else found.likelihood.saturated()
    if saturated and (df := saturated[1] - free) > 0:
        chi2 = 2 * (saturated[0] - found.loglik)
        statistics |= {"chi2": chi2, "df": df, "rmsea": rmsea(chi2, df, panel.size)}
    return statistics


def rmsea(chi2: float, df: int, regions: int) -> float:
    """The root mean square error of approximation."""
    return float(np.sqrt(max(chi2 - df, 0) / (df * (regions - 1))))


def notes_about(
    layout: Layout, panel: Panel, spatial: bool, statistics: Mapping[str, float]
) -> list[str]:
    """The limits of the chosen likelihood."""
    notes = []
    if spatial and layout.error in _APPROXIMATE:
        notes.append(_APPROXIMATE[layout.error])
    if layout.rho_by_state and len(layout.states) > 1:
        notes.append(_BY_STATE)
    if panel.is_demeaned:
        notes.append(_WAVES)
    if "chi2" in statistics:
        notes.append(_CHI2)
    return notes
