"""Checks of what a fit says against finite differences of its own predictions and shocks."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import spatemp_lab as sl
from samples import dense, grid_frame

SIDE = 6
TERMS = [
    "x + I(x**2) + z",
    "x * z",
    "x * g",
    "g * x + z",
    "d * x + I(z**2)",
    "log(x) + z",
    "log(x) * z",
    "bs(x, df=4) + d",
    "I(x - np.mean(x)) + I((x - np.mean(x))**2) + z",
    "C(g, Sum) + x",
    "z + I(z * x) + x",
    "x + z",
]


def made_up(rng, periods):
    """A grid, its weights, and an outcome that bends, interacts, spills over and lingers."""
    size, frames, last = SIDE**2, [], 0
    groups = rng.permutation(np.resize(["a", "b", "c"], size))
    frame = grid_frame(SIDE, SIDE)
    w = sl.weights.queen(sl.RegionData(frame))
    for year in range(2001, 2001 + periods):
        x, z, d = rng.uniform(1, 5, size), rng.normal(size=size), rng.integers(2, size=size)
        g = rng.permutation(groups)
        mean = -2 * x + 0.6 * x**2 + 0.5 * x * z + d + (g == "b") + 0.3 * last
        last = np.linalg.solve(np.eye(size) - 0.3 * dense(w), mean + 0.5 * rng.normal(size=size))
        noisy = {f"m{k}": last + 0.4 * rng.normal(size=size) for k in (1, 2, 3)}
        count = rng.poisson(np.exp(2 + 0.1 * last))
        columns = {"y": 30 + last, "x": x, "z": z, "d": d, "g": g, "n": count, "year": year}
        frames.append(frame.assign(**columns, **noisy))
    data = sl.RegionData(pd.concat(frames), time="year" if periods > 1 else None)
    return data, w


def prediction(fit, data):
    """What the fit expects of other data; for a dynamic model, within the same period."""
    if isinstance(fit.model, sl.LatentSpatial | sl.LatentSpillover):
        found = replace(fit, design=replace(fit.design, x=fit.design.own_columns(data))).predict()
        return found if found.ndim == 1 else found.iloc[:, 0]  # its loading is one
    if hasattr(fit, "dynamics"):
        design = fit.sample.design
        data = data.derive(data.frame.loc[design.table.index])
        x = design.evaluated(data.frame)
        w, mean = fit.weights.aligned(data.frame.index), 0
        for j in design.slopes:
            name, column = design.names[j], x[:, design.picked[j]]
            mean = mean + fit.params[name] * column + fit.params.get(f"W.{name}", 0) * w.lag(column)
        return pd.Series(
            w.spread(fit.params["rho" if "rho" in fit.params else "eta"], mean), data.frame.index
        )
    more = {"extrapolate": True} if isinstance(fit.model, sl.PSplineSAR) else {}
    return fit.predict(data, **more)


def difference(fit, name, per, where=True):
    """The prediction's change per unit, per cent or step of a variable in the rows `where`."""
    data, (column, _, step) = fit.data, name.partition(": ")
    values, h = data[column], 1e-4
    if per == "step":
        ends = step.split(" vs ") if step else [1, 0]
        after, before, h = *(values.mask(values.notna() & where, end) for end in ends), 0.5
    else:
        move = h * where * (values / 100 if per == "per cent" else 1)
        after, before = values + move, values - move
    after, before = (prediction(fit, data.assign(**{column: v})) for v in (after, before))
    return (after - before) / (2 * h)


def impacts(fit, name, per, spills):
    total = difference(fit, name, per).mean()
    if not spills:
        return {"direct": total, "indirect": 0, "total": total}
    regions = fit.data.frame.index.get_level_values(0)
    own = [difference(fit, name, per, regions == r).loc[[r]].mean() for r in fit.data.regions]
    return {"direct": np.mean(own), "indirect": total - np.mean(own), "total": total}


def read(sentence, quantity):
    """The signed number and the unit that a reader takes from the sentence for this quantity."""
    pattern = (
        r"(a fall of |falls by )?([−+]?\d[\d,.]*\d(?:e-\d+)?|\d)(%| log points| \w+s\b)?( lower)?"
    )
    found = []
    for fall, digits, unit, lower in re.findall(pattern, sentence):
        value = float(digits.replace("−", "-").replace(",", "")) * (-1 if fall or lower else 1)
        unit = unit if unit in ("%", " log points", " years", " periods", " weeks") else ""
        if value == pytest.approx(quantity.value, rel=0.6 * 10.0 ** (1 - quantity.digits)):
            found.append(unit)
    assert quantity.unit in found, f"{sentence!r} does not say {quantity}"


def same(quantity, row, factor=1):
    for key, value in zip(
        row.index, (quantity.value, quantity.lower, quantity.upper), strict=False
    ):
        assert np.isnan(value) or value == pytest.approx(factor * row[key], rel=1e-6, abs=1e-9)


def check_impact(fit, sentence, quantity, known):
    name, per = quantity.of, quantity.per
    spills = "summed over" in sentence or "from the others" in sentence
    if name not in known:
        known[name] = impacts(fit, name, per, spills)
    design = fit.sample.design if hasattr(fit, "sample") else fit.design
    is_logged = design.outcome.startswith("log(")
    assert (quantity.unit in ("%", " log points")) == is_logged
    assert (" is 1% higher," in sentence) == (per == "per cent")
    factor = 100 if is_logged else 1
    assert quantity.value == pytest.approx(factor * known[name][quantity.kind], rel=1e-4, abs=1e-8)
    if per != "per cent":
        table = fit.marginal_impact_intervals()[["estimate", "lower", "upper"]]
        same(quantity, table.loc[name, quantity.kind], factor)


def check_half_life(fit, quantity):
    periods = fit.data.periods
    assert quantity.unit == (" years" if 1900 < periods[0] < 2100 else " periods")
    if isinstance(fit.model, sl.Persistence):
        left = abs(fit.persistence[quantity.of]) ** quantity.value
        assert fit.maps()["Half-life"].values[quantity.of] == pytest.approx(quantity.value)
        assert np.isclose(fit.tables()["Half-lives"]["half-life"], quantity.value).any()
    else:
        left = fit.process.discrete(quantity.value).transition.loc[quantity.of, quantity.of]
        same(quantity, fit.tables()["Half-lives"].loc[quantity.of, ["estimate", "lower", "upper"]])
    assert left == pytest.approx(0.5, abs=1e-3)


def check_quantity(fit, sentence, quantity, known):
    kind, name, value = quantity.kind, quantity.of, quantity.value
    read(sentence, quantity)
    if kind in ("direct", "indirect", "total"):
        check_impact(fit, sentence, quantity, known)
    elif kind == "parameter":
        same(quantity, fit.tables()["Coefficients"].loc[name, ["estimate", "lower", "upper"]])
        if "average" in sentence or "weighted sum" in sentence:
            assert ("average" in sentence) == np.allclose(dense(fit.weights).sum(axis=1), 1)
    elif kind in ("short run", "long run"):
        w, run = dense(fit.weights, fit.data.regions), kind.split()[0]
        short = difference(fit, name, quantity.per).groupby(level=0).mean()[fit.data.regions]
        now = np.eye(len(w)) - fit.params["rho"] * w
        settled = now - fit.params["tau"] * np.eye(len(w)) - fit.params["eta"] * w
        moved = np.linalg.solve(settled, now @ short) if run == "long" else short
        assert value == pytest.approx(moved.mean(), rel=1e-4)
        table = fit.marginal_impact_intervals(horizon=run)[["estimate", "lower", "upper"]]
        same(quantity, table.loc[name, "total"])
    elif kind == "root":
        w, (rho, tau, eta) = dense(fit.weights), fit.params[["rho", "tau", "eta"]]
        step = np.linalg.solve(np.eye(len(w)) - rho * w, tau * np.eye(len(w)) + eta * w)
        assert value == pytest.approx(np.abs(np.linalg.eigvals(step)).max())
    elif kind == "half-life":
        check_half_life(fit, quantity)
    elif kind == "persistence":
        u = fit.data[fit.model.variable].loc[name].to_numpy()
        slope = np.polyfit(u[:-1], fit.predict().loc[name].to_numpy()[1:], 1)[0]
        assert value == pytest.approx(slope) == fit.maps()["Persistence"].values[name]
    elif kind in ("lowest slope", "highest slope"):
        column = name.removeprefix("log(").removesuffix(")")
        slopes = difference(fit, column, "unit" if column == name else "per cent")
        slopes *= 1 if column == name else 100
        assert value == pytest.approx(slopes.min() if "lowest" in kind else slopes.max(), rel=1e-4)
    elif kind == "link slope":
        column = name.removeprefix("log(").removesuffix(")")
        after = fit.data[column] + 1 if column == name else fit.data[column] * np.e
        after, before = fit.predict(fit.data.assign(**{column: after})), fit.predict()
        change = 100 * (after / before - 1) if quantity.unit == "%" else after - before
        assert value == pytest.approx(change.mean())
    elif kind == "multiplier":
        w, phi = dense(fit.weights), fit.params.get("phi", 0) if "long" in name else 0
        moved = np.linalg.solve((1 - phi) * np.eye(len(w)) - fit.params["eta"] * w, np.ones(len(w)))
        assert value == pytest.approx((1 - phi) * moved.mean())
    elif kind == "cross-lagged":
        cause, state = name.split(" on ")
        curve = fit.process.effect_function(cause, state)
        sizes = [fit.process.discrete(t).transition.loc[state, cause] for t in curve.x[1:]]
        assert value == pytest.approx(max(sizes, key=abs), rel=0.02)
    elif kind == "forecast change":
        variable = fit.model.variables[0]
        before, after = (
            fit.data[variable].loc[name].iloc[-1],
            fit.forecast()[variable][name].iloc[-1],
        )
        assert quantity.unit == ("%" if fit.model.logs else "")
        assert value == pytest.approx(
            100 * (after / before - 1) if fit.model.logs else after - before
        )
        assert fit.maps()[f"Forecast change in {variable}"].at()[name] == pytest.approx(value)
    elif kind == "rise along a curve":
        ends, region = fit.data[name].quantile([0.1, 0.9]), fit.data.regions
        own = []
        for r in region:
            at = fit.data.frame.index.get_level_values(0) == r
            low, high = (fit.data.assign(**{name: fit.data[name].mask(at, end)}) for end in ends)
            own.append((prediction(fit, high) - prediction(fit, low)).loc[[r]].mean())
        assert value == pytest.approx(np.mean(own), rel=1e-6)
    else:
        pytest.fail(f"No check knows the kind {kind!r}")


def check_sentences(fit):
    """Check every quantity in the fit's words, of which there must be some."""
    stated = [(s, q) for s in fit.in_words() for q in getattr(s, "quantities", ())]
    assert stated
    known = {}
    for sentence, quantity in stated:
        check_quantity(fit, sentence, quantity, known)


def check_variables(fit):
    """Every total marginal impact, in the method, the table, the map and the comparison."""
    table, tables, maps = fit.marginal_impacts(), fit.tables(), fit.maps()
    shown = next((t for name, t in tables.items() if name.startswith("Marginal impacts")), None)
    for name, total in table["total"].items():
        per = "step" if name == "d" or ": " in name else "unit"
        assert total == pytest.approx(difference(fit, name, per).mean(), rel=1e-4, abs=1e-8), name
        if shown is not None:
            assert np.ravel(shown["estimate"][name])[-1] == pytest.approx(total)
        if f"Marginal impact: {name}" in maps:
            assert maps[f"Marginal impact: {name}"].values.mean() == pytest.approx(total)
    for name, curve in fit.curves().items():
        if name.startswith("Marginal impact of"):
            assert (curve.lower <= curve.y).all() and (curve.y <= curve.upper).all()
