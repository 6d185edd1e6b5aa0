"""Coverage of the Global VAR's intervals, and the size and power of its tests, by simulation.

Run: PYTHONPATH=tests python tests/models/global_var/gvar_study.py [runs].
Nine regions on a grid, whose errors have a correlation of 0.4, and a national indicator two
quarters ahead. Power, pooling and the rank get a fifth of the runs.
"""

import sys
from dataclasses import replace

import numpy as np
import pandas as pd
from gvar_samples import MODEL, TRUTH, empty

import spatemp_lab as sl

HORIZONS = (1, 4, 12)


def coverage(seed, periods=120, form="differences"):
    """Whether 95% intervals hold the outcome; over several regions, the share that do."""
    data, w = empty(periods + 8)
    rng = np.random.default_rng([1, seed])
    data = data.assign(orders=np.tile(rng.normal(size=periods + 8), 9))
    data = MODEL.simulate(data, w, TRUTH, seed=seed)
    past = data.frame.index.codes[1] < periods
    fit = replace(MODEL, form=form).fit(data.derive(data.frame[past]), w)
    later = data["a"][~past].to_numpy()

    def held(table, outcomes):
        return (table["lower"].to_numpy() <= outcomes) & (outcomes <= table["upper"].to_numpy())

    regions = held(fit.forecast_intervals(8, draws=100, seed=seed)["a"], later).reshape(9, 8)
    totals = held(
        fit.forecast_totals(8, draws=100, seed=seed)["a"], later.reshape(9, 8).sum(axis=0)
    )
    g = 0.3 * (np.eye(9) + w.sparse.toarray())
    changes = np.block([[g, -0.2 * np.eye(9)], [0.2 * w.sparse.toarray(), 0.2 * np.eye(9)]])
    impact = 0.01 * np.r_[1, [0.4] * 8, [0] * 9]
    truth = np.cumsum([np.linalg.matrix_power(changes, k) @ impact for k in range(5)], axis=0)
    found = fit.impulse_responses("01", "a", 4, draws=100, seed=seed)
    bands = {"lower": found.lower["log a"], "upper": found.upper["log a"]}
    responses = held(bands, truth[:, :9].T.ravel()).reshape(9, 5)
    names = ["D.a(-1)[a]", "W.D.a(-1)[a]", "orders[a]"]
    means = held(fit.tidy().loc[names], [TRUTH[name] for name in names])
    return {
        "region, 1 ahead": regions[:, 0].mean(),
        "region, 8 ahead": regions[:, 7].mean(),
        "total, 1 ahead": totals[0],
        "total, 8 ahead": totals[7],
        "response at once": responses[:, 0].mean(),
        "response after 4": responses[:, 4].mean(),
        **dict(zip(names, means, strict=True)),
    }


def pooled_coverage(seed, bands="bootstrap", periods=40, level=0.95):
    """Sixteen regions whose own slopes and constants differ, fitted with partial pooling."""
    data, w = empty(periods + 4, "Q", 4)
    own = pd.Series(np.random.default_rng([3, seed]).normal(0.3, 0.1, 16), data.regions)
    truth = {"D.a(-1)[a]": own, "W.D.a(-1)[a]": 0.3, "Intercept[a]": own - 0.3, "correlation": 0.4}
    model = sl.GlobalVAR(["a"], pooling="partial", bands=bands)
    data = model.simulate(data, w, truth, seed=seed)
    fit = model.fit(data.select(periods=slice(None, data.periods[periods - 1])), w)
    regions = fit.forecast_intervals(4, level, draws=100, seed=seed)["a"]
    total = fit.forecast_totals(4, level=level, draws=100, seed=seed)["a"].loc["all"]
    later, mean = data["a"][regions.index], fit.conf_int(level).loc["D.a(-1)[a]"]
    of_regions = later.between(regions["lower"], regions["upper"]).groupby("time").mean()
    of_total = later.groupby("time").sum().between(total["lower"], total["upper"])
    return {
        "region, 1 ahead": of_regions.iloc[0],
        "region, 4 ahead": of_regions.iloc[3],
        "total, 1 ahead": of_total.iloc[0],
        "total, 4 ahead": of_total.iloc[3],
        "mean slope": mean["lower"] <= own.mean() <= mean["upper"],
    }


def restricted_coverage(seed):
    """Two variables with one long-run relation, over 120 quarters, fitted with that rank."""
    data, w = empty(124)
    model = sl.GlobalVAR(["a", "b"], form="error-correction", cointegration_rank=1)
    truth = {"a(-1)[a]": -0.3, "b(-1)[a]": 0.3, "Intercept[a]": 15, "W.D.a(-1)[a]": 0.3}
    data = model.simulate(data, w, truth | {"correlation": 0.4}, seed=seed)
    fit = model.fit(data.select(periods=slice(None, data.periods[119])), w)
    table = fit.forecast_intervals(4, draws=100, seed=seed)["a"]
    held = data["a"][table.index].between(table["lower"], table["upper"]).groupby("time").mean()
    names = ["a(-1)[a]", "W.D.a(-1)[a]"]
    ends = fit.conf_int().loc[names]
    means = {name: low <= truth[name] <= high for name, low, high in ends.itertuples()}
    return {"region, 1 ahead": held.iloc[0], "region, 4 ahead": held.iloc[3], **means}


def rejections(seed, effect=0.0):
    """Tests at 5% between two indicators, over 66 origins. Without an effect they are alike."""
    data, w = empty(148)
    x, z = np.tile(np.random.default_rng([2, seed]).normal(size=(2, 148)), 9)
    data = MODEL.simulate(data.assign(orders=x, other=z), w, TRUTH | {"orders[a]": effect}, seed)
    fit = replace(MODEL, indicators=(), leads=None).fit(data, w)
    found = fit.contest(["orders", "other"], data.periods[70:136], HORIZONS, leads=[2])
    panel = found.diebold_mariano("other").loc["orders", "a"]
    regions = found.diebold_mariano("other", by="region").loc["orders", "a"]
    rejected = {
        "region": (regions["p_value"] < 0.05).groupby("horizon").mean(),
        "mean": panel["p_value"] < 0.05,
        "pooled": panel["pooled"].abs() > 1.96,
    }
    return {f"{name}, {h} ahead": row[h] for name, row in rejected.items() for h in HORIZONS}


if __name__ == "__main__":
    runs = range(int(sys.argv[1]) if sys.argv[1:] else 1000)
    studies = {
        "Coverage, 120 quarters": coverage,
        "Coverage, 40 quarters": lambda seed: coverage(seed, 40),
        "Coverage, error correction of series that have none": lambda seed: coverage(
            seed, form="error-correction"
        ),
        "Pooled, bootstrap": pooled_coverage,
        "Pooled, calibrated": lambda seed: pooled_coverage(seed, "calibrated"),
        "Restricted rank": restricted_coverage,
        "Size": rejections,
        "Power against an effect of 0.01": lambda seed: rejections(seed, 0.01),
    }
    for title, trial in studies.items():
        some = (
            runs[: len(runs) // 5] if title.startswith(("Power", "Pooled", "Restricted")) else runs
        )
        rates = pd.DataFrame(sl.parallel.parallel_map(trial, some, title)).astype(float)
        print(title, rates.agg(["mean", "sem"]).T.round(3), sep="\n", flush=True)
