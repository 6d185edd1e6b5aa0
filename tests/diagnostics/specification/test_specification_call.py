"""The one call: its options, what must not matter to it, and bad input."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from specification_samples import economy, variable

import spatemp_lab as sl
from spatemp_lab.diagnostics.specification import findings

tests = sl.diagnostics
run = tests.specification_tests


def rebuilt(frame):
    return sl.RegionData(frame, region="region", time="time")


@pytest.fixture(scope="module")
def w():
    return economy("national", 0, 3, 72)[1]


@pytest.fixture(scope="module")
def data():
    first, second = (economy(kind, 1 + i, 3, 72)[0] for i, kind in enumerate(["national", "local"]))
    return first.assign(y=first["y"] + 100, x=second["y"] + 100)


@pytest.fixture(scope="module")
def found(data, w):
    return run(data, ["y", "x"], w)


def changed(data, region, values, column="y"):
    frame = data.frame.copy()
    frame.loc[region, column] = values
    return rebuilt(frame.reset_index())


@settings(max_examples=4)
@given(seed=st.integers(0, 1000), unit=st.sampled_from([1e-6, 1e9]))
def test_order_names_and_units_do_not_matter(data, w, found, seed, unit):
    names = dict(
        zip(w.ids, np.random.default_rng(seed).permutation(list("abcdefghi")), strict=True)
    )
    frame = data.frame.reset_index().sample(frac=1, random_state=seed)
    frame = frame.assign(region=frame["region"].map(names), y=unit * (frame["y"] + 1e4))
    renamed = sl.Weights(w.coded("raw").sparse, w.ids.map(names))
    theirs, ours = run(rebuilt(frame), ["y", "x"], renamed).tables(), found.tables()
    ours["Dominant region"]["candidate"] = ours["Dominant region"]["candidate"].map(names)
    ours["Cointegration by region"] = ours["Cointegration by region"].rename(names).sort_index()
    del ours["Unit roots by region"]
    for name, table in ours.items():
        pd.testing.assert_frame_equal(theirs[name], table, check_index_type=False, obj=name)


def test_the_tables_hold_the_single_tests(data, w, found):
    tables = found.tables()
    by_region = tables["Unit roots by region"].loc["x"]
    assert by_region["ADF, levels"].equals(tests.adf(data["x"])["statistic"])
    assert by_region["shift"].equals(tests.zivot_andrews(data["x"])["shift"])
    both = data.frame[["y", "x"]]
    assert tables["Factors"].loc[("all", "changes"), "α"] == tests.bkp_exponent(both)["alpha"]
    assert (
        tables["Common trends (PANIC)"].loc["all", "own unit roots"] == tests.panic(both).integrated
    )
    pairs = int((tests.johansen_pairs(data["y"])["rank"] == 1).sum())
    assert tables["Cointegration"].loc[("y", "pairs of regions"), "cointegrated"] == pairs
    assert tables["Cointegration by region"]["partners, y"].sum() == 2 * pairs
    assert tests.hegy(both).index.names == ["variable", "region", "frequency"]


def test_it_prints_escapes_and_pickles(data, w, found):
    assert repr(pickle.loads(pickle.dumps(found))) == repr(found)
    assert "A dominant region in y: no." in repr(found) and "nan" not in repr(found).split()
    odd = run(data.assign(**{"<i>$": data["y"], "all": data["x"]}), ["<i>$", "all"], w)
    assert "<i>" not in odd._repr_html_() and odd._repr_html_().count("<table") == 5
    assert odd.tables()["Common trends (PANIC)"].index.tolist() == ["<i>$", "all", "all_"]
    panic = tests.panic(data["y"])
    assert "stochastic trend" in repr(panic) and "<table" in panic._repr_html_()


def test_logs_and_weights_go_by_variable(data, w, found):
    everyone = sl.Weights(1 - np.eye(9), w.ids)
    ours = run(data.assign(x=np.exp(data["x"])), ["y", "x"], {"y": w, "x": everyone}, logs="x")
    assert ours.title.startswith("Specification tests of y and log x")
    pd.testing.assert_frame_equal(ours.tables()["Unit roots"], found.tables()["Unit roots"])
    ranks = ours.tables()["Cointegration by region"]["rank with neighbours, x"]
    assert ranks.equals(tests.johansen_neighbours(data["x"], everyone)["rank"])


def test_a_drift_brings_in_the_trend_or_a_note(data, w, found):
    drifting = data.assign(y=data["y"] + np.tile(np.arange(72), 9))
    assert run(drifting, "y", w).trend and not found.trend
    assert "try trend=True" in run(drifting, "y", w, trend=False).notes[-1]


def test_a_stationary_variable_does_not_pass_for_cointegration():
    (data, w), calm = economy("local", 3), economy("stationary", 4)[0]
    found = run(data.assign(x=calm["y"]), ["y", "x"], w)
    assert found.tables()["Cointegration"].loc[("all", "within regions"), "share"] > 0.5
    assert found.cointegration == "none"


def test_what_does_not_apply_is_left_out_and_said(data, w):
    short = run(data.select(periods=data.periods[:36]), "y", w)
    assert "too short for the HEGY" in " ".join(short.notes)
    assert "undecided" in short.reading[1] and short.dominant == {"y": None}
    assert "HEGY" not in repr(run(data, "y", w, seasons=False))
    twins = run(changed(data, "02", data["y"]["01"].to_numpy()), "y", w)
    assert "singular: 1 system, 01 with 02" in twins.notes[-1]
    assert twins.tables()["Cointegration"]["tested"].tolist() == [35, 9]
    doubled = run(data.assign(x=2 * data["y"]), ["y", "x"], w)
    assert "singular: 9 systems" in doubled.notes[-1]


def test_islands_are_refused_unless_allowed(data, w):
    links = w.coded("raw").sparse.toarray()
    links[0] = links[:, 0] = 0
    lonely = sl.Weights(links, w.ids)
    with pytest.raises(sl.InputError, match=r"islands\): 01"):
        run(data, "y", lonely)
    assert "singular: 1 system, 01" in run(data, "y", lonely.allow_islands()).notes[-1]


def test_many_regions_are_paired_with_their_neighbours_only(data, w, monkeypatch):
    monkeypatch.setattr("spatemp_lab.diagnostics.specification.tables.MOST_REGIONS_IN_PAIRS", 8)
    found = run(data, "y", w)
    assert found.tables()["Cointegration"]["tested"].tolist() == [12, 9]
    assert "only pairs of neighbours" in found.notes[-1]


def without(data, rows):
    return rebuilt(data.frame.reset_index().drop(index=rows))


BAD = {
    r"lacks 01 \(1990-04\)": lambda d, w: run(without(d, [3]), "y", w),
    "gaps, after 1990-03": lambda d, w: run(without(d, range(3, 648, 72)), "y", w),
    r"missing: 'y' in 03 \(1990-01\)": lambda d, w: run(changed(d, "03", np.nan), "y", w),
    r"above zero.*03 \(1990-01\)": lambda d, w: run(changed(d, "03", -1.0), "y", w, logs=True),
    "nothing to test in 'y' in 03": lambda d, w: run(changed(d, "03", 7.0), "y", w),
    "nothing to test in 'y' in 04": lambda d, w: run(changed(d, "04", np.arange(72.0)), "y", w),
    "nothing to test in 'y' in 05": lambda d, w: tests.panic(
        changed(d, "05", np.arange(72.0) % 12)["y"]
    ),
    "nothing to test in 'y' in 06": lambda d, w: tests.johansen_pairs(changed(d, "06", 0.0)["y"]),
    "nothing to test in 'y' in 07": lambda d, w: tests.zivot_andrews(changed(d, "07", 0.0)["y"]),
    "at least 22 periods": lambda d, w: run(d.select(periods=d.periods[:15]), "y", w),
    "lags=30 needs at least 82": lambda d, w: run(d, "y", w, lags=30),
    "Johansen's test with lags=20": lambda d, w: tests.johansen_pairs(d["y"], lags=20),
    "lags must be a whole number": lambda d, w: run(d, "y", w, lags=-1),
    "one period": lambda d, w: run(d.at(d.periods[0]), "y", w),
    "at least 6 regions": lambda d, w: run(d.select(regions=d.regions[:4]), "y", w),
    "no column 'z'": lambda d, w: run(d, "z", w),
    "at least one variable": lambda d, w: run(d, [], w),
    "by their columns": lambda d, w: run(d, d["y"], w),
    "'y' is given twice": lambda d, w: run(d, ["y", "y"], w),
    "no tested variable 'x'": lambda d, w: run(d, "y", w, logs=["x"]),
    "no weights for 'x'": lambda d, w: run(d, ["y", "x"], {"y": w}),
    "weights lack 1 region": lambda d, w: run(d, "y", w.subset(w.ids[1:])),
    "between 0 and 1": lambda d, w: run(d, "y", w, significance=5),
    "Expected RegionData": lambda d, w: run(d.frame, "y", w),
    "needs series over time": lambda d, w: tests.adf(d.at(d.periods[0])["y"]),
    "months or quarters": lambda d, w: tests.hegy(variable(np.arange(40.0)[None], "Y")),
    "two variables or more": lambda d, w: tests.johansen_within(d["y"]),
    "takes one variable": lambda d, w: tests.johansen_pairs(d.frame[["y", "x"]]),
    "at most 8 factors": lambda d, w: tests.panic(d["y"], factors=9),
    "Did you mean 'levels'": lambda d, w: tests.count_factors(d["y"], form="level"),
    "exact combinations of 1": lambda d, w: tests.count_factors(
        variable(np.tile(d["y"]["01"], (7, 1)))
    ),
}


@pytest.mark.parametrize("message", BAD)
def test_bad_input_is_named(data, w, message):
    with pytest.raises(sl.InputError, match=message):
        BAD[message](data, w)


def test_series_that_sum_to_zero_have_no_alpha(data):
    deviations = data["y"] - data["y"].groupby(level="time").transform("mean")
    assert not tests.bkp_exponent(deviations)["alpha"] > 0.5


def test_a_tiny_p_value_reads_as_a_bound(data, found):
    table = found.tables()["Dominant region"].assign(p_value=1e-9)
    said = " ".join(findings.on_dominance(table, data.labels, len(data.periods), 0.05))
    assert "p < 0.001" in said and "= <" not in said
