"""What must be said about an estimate before it is read."""

from __future__ import annotations

import numpy as np
import pandas as pd

from spatemp_lab.models.continuous_time.estimation import Estimate
from spatemp_lab.models.continuous_time.inputs import Panel
from spatemp_lab.models.continuous_time.layout import Layout, System
from spatemp_lab.models.continuous_time.search import Peak
from spatemp_lab.models.shared.bounds import edge_warnings
from spatemp_lab.text import count, listing, number
from spatemp_lab.weights.core import multiplier_of

_TRACE = 0.01  # of a deviation, left at the next wave


def warnings_about(found: Estimate, panel: Panel, errors: pd.Series | None) -> tuple[str, ...]:
    """The doubts that head the summary. `errors` are the standard errors, if there are any."""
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
    if rivals := [peak for peak in others if peak.converged and best.converged]:
        gap = number(best.top.value - rivals[0].top.value, 3)
        said.append(
            f"The likelihood has several local maxima: the search found {len(rivals) + 1}. The "
            f"highest is reported, and the next is {gap} lower. {_about_rival(found, rivals[0])} "
            "Intervals know only the highest."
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


def _about_rival(found: Estimate, rival: Peak) -> str:
    """Where the next peak lies, so that `fixed` can reach it."""
    layout = found.likelihood.layout
    there = pd.Series(found.likelihood.units.outer(rival.top.point), layout.names)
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
