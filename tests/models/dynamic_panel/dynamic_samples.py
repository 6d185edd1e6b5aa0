"""Panels drawn from the dynamic model, by a dense recursion that shares no code with it."""

from functools import cache

import numpy as np
import pandas as pd

import spatemp_lab as sl
from samples import dense, grid

TRUTH = {"x": 1.0, "tau": 0.6, "eta": -0.15, "rho": 0.3}
BURN_IN = 20


@cache
def lattice(rows=5, columns=6, coding="W"):
    data = grid(rows, columns)
    return data, sl.weights.queen(data, coding)


def drawn(w, periods, truth=TRUTH, seed=0, time_effects=False, shapes=None):
    """So many periods after a first one, 2000. The region effects are correlated with x."""
    random, size, links = np.random.default_rng(seed), len(w.ids), dense(w)
    spread = np.linalg.inv(np.eye(size) - truth["rho"] * links)
    effects, last, rows = random.normal(size=size), np.zeros(size), []
    for _ in range(BURN_IN + periods + 1):
        x = random.normal(size=size) + effects / 2
        signal = truth["x"] * x + truth.get("W.x", 0) * links @ x + effects
        signal += random.normal(size=size) + (random.normal() if time_effects else 0)
        last = spread @ (truth.get("tau", 0) * last + truth.get("eta", 0) * links @ last + signal)
        rows.append(np.column_stack([last, x]))
    index = pd.MultiIndex.from_product([2000 + np.arange(periods + 1), w.ids], names=["year", "id"])
    frame = pd.DataFrame(np.vstack(rows[BURN_IN:]), index, ["y", "x"])
    return sl.RegionData(frame.reset_index(), "id", "year", shapes)


def responses(params, w, steps, context=None):
    """The effects of a lasting rise in x, as periods × regions × regions."""
    eye, found, now = np.eye(len(w)), [], 0 * w
    push = params["x"] * eye + params.get("W.x", 0) * (w if context is None else context)
    for _ in range(steps + 1):
        carried = (params.get("tau", 0) * eye + params.get("eta", 0) * w) @ now
        found.append(now := np.linalg.solve(eye - params["rho"] * w, carried + push))
    return np.array(found)


def averages(effects):
    """Direct, indirect and total impacts × periods."""
    direct, total = np.trace(effects, axis1=1, axis2=2), effects.sum(axis=(1, 2))
    return np.array([direct, total - direct, total]) / effects.shape[1]
