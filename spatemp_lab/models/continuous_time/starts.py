"""Where the search begins."""

from __future__ import annotations

import numpy as np

from spatemp_lab.errors import InputError
from spatemp_lab.models.continuous_time.likelihood import Likelihood
from spatemp_lab.text import listing

_RATES = (0.1, 1.0, 2.0)  # of decay per mean interval: slow, middling and fast
_MIXED = ((0.05, 1.5), (0.02, 0.6))  # of one slow state, and of the others


def _starting_points(likelihood: Likelihood) -> list[np.ndarray]:
    """A start with the drift that the pooled autocorrelations suggest, and some with others."""
    n = len(likelihood.layout.states)
    x = likelihood.panel.y[:, :n] - likelihood.panel.y[:, :n].mean(axis=-1, keepdims=True)
    carried = (x[1:] * x[:-1]).sum(axis=(0, 2)) / (x[:-1] ** 2).sum(axis=(0, 2))
    rates = [-np.log(carried.clip(0.1, 0.98)), *(np.full(n, rate) for rate in _RATES)]
    # A lasting gap between regions is a random intercept or a slow drift, and each can be a peak.
    rates += [
        np.where(np.arange(n) == k, slow, fast)
        for k in likelihood.layout.random_states
        for slow, fast in _MIXED
    ]
    drifts = [np.diag(-rate) for rate in rates]
    if (cycle := _cycle(x, np.diff(likelihood.panel.times))) is not None:
        drifts.append(cycle)
    return [_start(likelihood, drift) for drift in drifts]


def _cycle(x: np.ndarray, intervals: np.ndarray) -> np.ndarray | None:
    """The principal logarithm of the shortest intervals' regression, if that turns markedly.

    No climb from a diagonal drift reaches a cycle of more than about a quarter turn a wave.
    """
    short = np.flatnonzero(np.isclose(intervals, intervals.min()))
    before, after = (np.hstack(list(x[waves])).T for waves in (short, short + 1))
    roots, vectors = np.linalg.eig(np.linalg.lstsq(before, after)[0].T)
    angles = np.angle(roots) * (roots.imag != 0)
    logarithm = np.diag(np.log(np.abs(roots).clip(0.1, 0.98)) + 1j * angles)
    negative = np.flatnonzero((roots.imag == 0) & (roots.real < -0.1))
    for i, j in zip(negative[::2], negative[1::2], strict=False):  # two of these are half a turn
        logarithm[i, j], logarithm[j, i] = 3, -3
    if (angles.max() < 0.5 and len(negative) < 2) or np.linalg.cond(vectors) > 1e6:
        return None
    return (vectors @ logarithm @ np.linalg.inv(vectors)).real / intervals.min()


def usable_starts(likelihood: Likelihood) -> list[np.ndarray]:
    """The starts, after checking at one of them that the model has a density and is identified."""
    starts, units = _starting_points(likelihood), likelihood.units
    is_variance = np.array([p.is_variance for p in likelihood.layout.parameters])[units.free]
    is_rho = likelihood.layout.in_matrix("rho")[units.free]
    # The start's zeros and equal rates are special cases, in which more is unidentified.
    perturbation = np.random.default_rng(0).uniform(0.5, 1, len(is_rho)) * ~(is_variance | is_rho)
    for widening in 8.0 ** np.arange(8):  # a fixed covariance may need larger variances
        widened = [np.where(is_variance, widening * start, start) for start in starts]
        for size in (3e-2, 1e-3, 1e-5, 0):
            if found := likelihood(widened[0] + size * perturbation):
                require_identified(likelihood, found.information)
                return widened
    raise InputError(
        "With the fixed values the data's covariance is not positive definite, so there is no "
        "likelihood. Free the variances that are fixed at zero, or fix smaller covariances."
    )


def _start(likelihood: Likelihood, drift: np.ndarray) -> np.ndarray:
    layout, panel = likelihood.layout, likelihood.panel
    rates = (-drift.diagonal()).clip(0.01)
    n, q, slopes = len(layout.states), len(layout.measures), np.zeros(panel.z.shape[1] - 1)
    level = panel.y.mean(axis=-1)
    y = panel.y - level[..., None]
    x, kept = y[:, :n], np.exp(-np.outer(np.diff(panel.times), rates))
    new = (x[1:] - kept[..., None] * x[:-1]).var(axis=-1)
    diffusion, first = (new * 2 * rates / (1 - kept**2)).mean(axis=0), x[0].var(axis=-1)
    trend = ((level[1:, :n] - kept * level[:-1, :n]) * rates / (1 - kept)).mean(axis=0)
    own = x[:, layout.state_of]
    loadings = (y * own).sum(axis=(0, 2)) / (own**2).sum(axis=(0, 2))
    noise = 0.15 * np.minimum(new.mean(axis=0), first)[layout.state_of]
    noise += (y - loadings[:, None] * own).var(axis=(0, 2)) / 2
    share = 0.7 if layout.error else 1.0
    random = 0.1 * (rates * diffusion)[layout.random_states]
    matrices = {
        "rho": np.full((n, 1), 0.3 * likelihood.bounds[1]),
        "drift": drift,
        "forcing": np.array([[b, *slopes] for b in trend]),
        "diffusion": np.diag(share * diffusion),
        "start": np.array([[mean, *slopes] for mean in level[0, :n]]),
        "initial": np.diag([*(share * first), *random]),
        "loading": np.tile(loadings[:, None], n),
        "offset": np.zeros((q, 1)),
        "error": noise[:, None],
        "lag_error": noise[:, None] / 5,
    }
    return layout.values(matrices)[likelihood.units.free]


def require_identified(likelihood: Likelihood, information: np.ndarray) -> None:
    """Refuse a model whose information is singular, and name the parameters involved."""
    if not len(information):
        return
    sizes = information.diagonal()
    scale = np.sqrt(np.where(sizes > 1e-20, sizes, np.inf))
    values, vectors = np.linalg.eigh(information / np.outer(scale, scale))
    if (flat := values < 1e-13).any():
        # The search moves centred variables, whose intercepts are not those that the user names.
        units, steps = (
            likelihood.units,
            vectors[:, flat] / np.where(scale < np.inf, scale, 1)[:, None],
        )
        moved = np.linalg.qr(units.mixing @ units.basis @ steps)[0]
        involved = np.array(likelihood.layout.names)[np.linalg.norm(moved, axis=1) > 0.01]
        raise InputError(
            f"The data cannot determine {listing(involved)}: other values fit just as well. "
            f"Fix {'it' if len(involved) == 1 else 'one of them'}, as in "
            f"fixed={{{str(involved[-1])!r}: 0}}, or use more waves or fewer variables."
        )
