"""The size and power of the specification tests at the 5% level, for 192 months.

PYTHONPATH=tests python tests/diagnostics/specification/specification_study.py
"""

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from specification_samples import (
    autoregression,
    economy,
    lattice,
    local_noise,
    seasonal,
    variable,
)

import spatemp_lab as sl

PERIODS, MOMENTUM = 192, 0.3
tests = sl.diagnostics


def rejected(table, column="p_value"):
    return (table[column] < 0.05).mean()


def unit_roots(runs, periods=PERIODS):
    """Each row's series are independent, so one panel holds all runs."""
    rng, shape, rates = np.random.default_rng(1), (runs, periods), {}
    for root in (1, 0.9, 0.8):
        y = autoregression(rng, shape, root, MOMENTUM) + seasonal(rng, shape)
        shift = 5 * (np.arange(periods) > periods / 2) * (root < 1)
        rates[f"root {root}"] = {
            "ADF": rejected(tests.adf(variable(y))),
            "HEGY, zero": rejected(tests.hegy(variable(y)).xs("zero", level=1)),
            "Zivot-Andrews": rejected(tests.zivot_andrews(variable(y + shift))),
        }
        pairs = autoregression(rng, shape, 1, MOMENTUM)
        both = pd.concat([variable(pairs, name="x"), variable(pairs + y)], axis=1)
        rates[f"root {root}"]["Johansen, rank 0"] = rejected(tests.johansen_within(both), "p_0")
        yearly = lfilter([1], [1, *[0] * 11, -(root**4)], autoregression(rng, shape, 0, MOMENTUM))
        table = tests.hegy(variable(yearly))
        rates[f"root {root}"]["HEGY, seasonal"] = rejected(table.xs("seasonal", level=1))
    return pd.DataFrame(rates)


def common_trends(runs, root, periods=PERIODS):
    """Two factors, of which the second has this root, as have the 48 idiosyncratic parts."""
    rng, rows = np.random.default_rng(2), []
    for _ in range(runs):
        factors = np.array([autoregression(rng, periods, r) for r in (1, root)])
        own = autoregression(rng, (48, periods), root, MOMENTUM)
        y = rng.normal([1, 0], 1, (48, 2)) @ factors + own + seasonal(rng, own.shape)
        result = tests.panic(variable(y), factors=2)
        rows.append(
            {
                "PANIC, own parts": rejected(result.idiosyncratic),
                "MQc, two trends": result.mq.loc[2, "p_value"] < 0.05,
                "MQc, right count": result.trends == 1 + (root == 1),
            }
        )
    return pd.DataFrame(rows).mean()


def factor_counts(runs, number):
    """How often each rule is right, with correlated neighbours among 49 regions."""
    rng, counts = np.random.default_rng(3), []
    for _ in range(runs):
        common = rng.normal(size=(49, number)) @ rng.normal(size=(number, PERIODS))
        y = (common + local_noise(rng, lattice(7), PERIODS)).cumsum(axis=1)
        counts.append(tests.count_factors(variable(y)))
    return (pd.DataFrame(counts) == number).mean()


def exponents(runs, alpha, share=0.5, spread=0.0, size=48):
    """size^alpha regions load on a factor; their loadings lie within `spread` of their mean."""
    rng, rows, loading = np.random.default_rng(4), [], round(size**alpha)
    truth = np.log(loading) / np.log(size)
    for _ in range(runs):
        changes = rng.normal(size=(size, PERIODS))
        loadings = np.sqrt(share / (1 - share)) * rng.uniform(1 - spread, 1 + spread, (loading, 1))
        changes[:loading] += loadings * rng.normal(size=PERIODS)
        y = variable(changes.cumsum(axis=1))
        found = tests.bkp_exponent(y)
        rows.append(
            {
                "ε rejects": tests.divergence_exponent(y).p_value <= 0.05,
                "α": found["alpha"],
                "α covers": abs(found["alpha"] - truth) < 1.96 * found["std_error"],
                "adjusted": found["adjusted"],
                "adjusted covers": abs(found["adjusted"] - truth) < 1.96 * found["std_error"],
                "adjusted rejects 1": found["adjusted"] < 1 - 1.645 * found["std_error"],
            }
        )
    return pd.DataFrame(rows).mean()


def readings(runs, kind, rho=0.4):
    rows = []
    for seed in range(runs):
        data, w = economy(kind, seed, rho=rho)
        found = tests.specification_tests(data, "y", w)
        rows.append(
            {
                "names the first region": found.dominant["y"] == w.ids[0],
                "names any": found.dominant["y"] is not None,
                **{
                    v: found.cointegration == v
                    for v in ("none", "some", "widespread", "stationary")
                },
            }
        )
    return pd.DataFrame(rows).mean()


def show(title, table):
    print(f"\n{title}\n{pd.DataFrame(table).round(3).to_string()}", flush=True)


if __name__ == "__main__":
    show("10,000 runs. The seasonal root is the fourth power of the root.", unit_roots(10_000))
    show("The same for 60 months", unit_roots(10_000, 60))
    show("1,000 runs, by root", {root: common_trends(1000, root) for root in (1, 0.9, 0.8)})
    show("500 runs, by number of factors", {k: factor_counts(500, k) for k in (0, 1, 3)})
    designs = [(1, 0.5, 0), (1, 0.5, 0.5), (1, 0.3, 0), (0.9, 0.5, 0), (0.75, 0.5, 0)]
    show("500 runs, by α, share and spread", {d: exponents(500, *d) for d in designs})
    kinds = ["local", "national", "dominant", "mirror", "cointegrated", "stationary"]
    show("100 runs of the one call", {kind: readings(100, kind) for kind in kinds})
    show("The same with ρ = 0.7", {kind: readings(100, kind, 0.7) for kind in kinds[:3]})
