"""Panels for the continuous-time tests, and the paper's notation in our names."""

import functools
import re

import numpy as np

import spatemp_lab as sl
from samples import panel

STATES, YEARS = ["UNEMP", "jobs"], [1972, 1973, 1975, 1978, 1979]
TRUTH = {
    "rho": 0.4,
    "drift[a]": -0.6,
    "drift[b on a]": 0.25,
    "drift[a on b]": -0.3,
    "drift[b]": -0.9,
    "effect[x on a]": 0.5,
    "initial_effect[x on b]": 0.4,
    "diffusion[a with b]": 0.2,
    "initial_covariance[a with b]": -0.2,
}
LEVELS = {"intercept[a]": 1.0, "initial_mean[b]": 2.0}
RANDOM = {"random_variance[b]": 0.6, "random_initial[b with b]": 0.3}


@functools.cache
def munnell():
    data = sl.datasets.munnell()
    data = data.assign(jobs=data.growth("EMP", log=True), capital=data.growth("P_CAP", log=True))
    return data.select(periods=YEARS), sl.weights.queen(data)


def truth(model):
    params = TRUTH | ({} if model.effects else LEVELS)
    params |= RANDOM if model.random_intercepts else {}
    if model.rho_by_state or not model.spatial:
        del params["rho"]
        params |= {"rho[a]": 0.6, "rho[b]": 0.1} if model.spatial else {}
    if model.measurement_error:
        params |= {"error_variance[a]": 0.3, "error_variance[b]": 0.2}
    if model.indicators:
        params |= {"loading[c]": -1.5, "error_variance[c]": 0.4}
        params |= {} if model.effects else {"offset[c]": 3.0}
    return params


@functools.cache
def blank(side, years):
    data = panel(side, side, max(years) - 2000).select(periods=list(years))
    return data, sl.weights.rook(data)


def drawn(side=6, years=(2001, 2002, 2004, 2005, 2008), seed=0, **options):
    """A model of the states a and b with the input x, and a panel drawn from it on a grid."""
    model, (data, w) = sl.ContinuousTime(["a", "b"], ["x"], **options), blank(side, tuple(years))
    return model, model.simulate(data, w, truth(model), seed=seed), w


def in_our_names(symbols):
    """Munnell's parameters from the paper's notation, with the diffusion GG' in place of G."""
    patterns = {
        r"a(\d)\1": "drift[{0}]",
        r"a(\d)(\d)": "drift[{1} on {0}]",
        r"b(\d)1": "effect[capital on {0}]",
        r"b(\d)": "intercept[{0}]",
        r"mu0_(\d)": "initial_mean[{0}]",
        r"b0_(\d)1": "initial_effect[capital on {0}]",
        r"phi0_(\d)\1": "initial_variance[{0}]",
        r"phi0_(\d)(\d)": "initial_covariance[{1} with {0}]",
        r"phik_(\d)\1": "random_variance[{0}]",
        r"phik_(\d)(\d)": "random_covariance[{1} with {0}]",
        r"phik(\d)_x(\d)": "random_initial[{0} with {1}]",
        r"theta(\d)": "error_variance[{0}]",
        r"thetac(\d)": "lag_error_variance[{0}]",
        "rho": "rho",
    }
    named = {}
    for symbol, value in symbols.items():
        for pattern, name in patterns.items():
            if match := re.fullmatch(pattern, symbol):
                named[name.format(*(STATES[int(i) - 1] for i in match.groups()))] = value
                break
    if "g11" in symbols:
        named["diffusion[UNEMP]"] = symbols["g11"] ** 2
    if "g22" in symbols:
        named["diffusion[UNEMP with jobs]"] = symbols["g11"] * symbols["g21"]
        named["diffusion[jobs]"] = np.hypot(symbols["g21"], symbols["g22"]) ** 2
    return named
