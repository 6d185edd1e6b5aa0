import numpy as np
import pandas as pd
import pytest

import spatemp_lab as sl
from spatemp_lab.data.functions import FUNCTIONS

NAN = np.nan
STATES = sl.datasets.munnell()
TABLE = {
    "id": list("aaabbb"),
    "year": [2000, 2001, 2003, 2000, 2001, 2002],
    "x": [1.0, 2, 8, 0, -4, NAN],
    "rate in %": [2, 4, 6, 8, 0, 5],
    "kind": ["p", "p", "p", "q", "q", None],
}
SMALL = sl.RegionData(pd.DataFrame(TABLE), time="year")


def computed(expression, data=SMALL, w=None):
    return data.compute("new", expression, w)["new"].to_numpy()


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("-x^2 + `rate in %` / 2", [0, -2, -61, 4, -16, NAN]),
        ("Q('rate in %') % 4", [2, 0, 2, 0, 0, 1]),
        ("0 < x <= 2", [1, 1, 0, 0, 0, NAN]),
        ("x > 1 or `rate in %` == 5", [0, 1, 1, 0, 0, 1]),
        ("not x > 1 and time < 2002", [1, 0, 0, 1, 1, 0]),
        ("kind == 'q'", [0, 0, 0, 1, 1, NAN]),
        ("region not in ('b', 'c')", [1, 1, 1, 0, 0, 0]),
        ("where(missing(x), 0, maximum(x, 1, time - 2000))", [1, 2, 8, 1, 1, 0]),
        ("round(x / 3, digits=1)", [0.3, 0.7, 2.7, 0, -1.3, NAN]),
        ("lag(x + 1)", [NAN, 2, NAN, NAN, 1, -3]),
        ("diff(x, k=2)", [NAN, NAN, 6, NAN, NAN, NAN]),
        ("growth(x)", [NAN, 100, NAN, NAN, NAN, NAN]),
        ("period_mean(x)", [0.5, -1, 8, 0.5, -1, NAN]),
        ("region_mean(np.abs(x))", [11 / 3] * 3 + [2] * 3),
        ("x^0", [1, 1, 1, 1, 1, NAN]),
    ],
)
def test_values(expression, expected):
    np.testing.assert_allclose(computed(expression), expected)


def test_the_start_of_an_id_is_text():
    starts = STATES.compute("start", FUNCTIONS["left"][0].replace("2", "1"))["start"]
    assert list(starts) == [region[0] for region, _ in STATES.frame.index]
    with pytest.raises(sl.InputError, match="takes text"):
        STATES.compute("start", "left(UNEMP, 1)")


@pytest.mark.parametrize("name", [name for name in FUNCTIONS if name != "left"])
def test_each_function_works_as_its_help_writes_it(name):
    data = STATES.assign(x=STATES["UNEMP"], y=2.0, condition=True)
    assert np.isfinite(computed(FUNCTIONS[name][0], data, sl.weights.queen(data))).any()


def test_changes_agree_with_the_methods():
    for name in ("lag", "diff", "growth"):
        expected = getattr(STATES, name)("EMP", 2)
        np.testing.assert_allclose(computed(f"{name}(EMP, 2)", STATES), expected)


def test_text_can_be_the_result():
    made = SMALL.compute("size", "where(x > 1, 'large', lag(kind))")
    assert made["size"].fillna("-").tolist() == ["-", "large", "large", "-", "q", "-"]


def test_undefined_values_are_missing_and_named():
    made = SMALL.compute("y", "log(x) + 1 / (`rate in %` - 2)")
    assert made.about.columns["y"] == "log(x) + 1 / (`rate in %` - 2)"
    assert made["y"].isna().tolist() == [True, False, False, True, True, True]
    assert made.notes[-2].endswith("in 1 row because of a division by zero: a (2000).")
    assert "2 rows because of the logarithm" in made.notes[-1]
    assert made.notes[-1].endswith("b (2000) and b (2001).")


def test_a_branch_that_is_not_taken_gives_no_note():
    assert SMALL.compute("y", "where(x > 0, log(x), 0)").notes[-1].startswith("Computed 'y'")


def test_a_huge_power_ends_at_once():
    made = SMALL.compute("y", "9**9**9")
    assert made["y"].isna().all() and "too large" in made.notes[-1]


@pytest.mark.parametrize("coding", ["W", "B", "C", "S"])
def test_neighbours_are_averaged_whatever_the_coding(coding):
    w = sl.weights.queen(STATES)
    found = computed("neighbours(UNEMP)", STATES, w.coded(coding))
    np.testing.assert_allclose(found, w.lag(STATES["UNEMP"]))


def test_islands_and_missing_neighbours():
    links = [[0, 1, 3, 0], [1, 0, 1, 0], [0, 1, 0, 0], [0, 0, 0, 0]]
    w = sl.weights.Weights(links, list("abcd"), "raw")
    data = sl.RegionData(pd.DataFrame({"id": list("edcba"), "x": [9, 7, 5, NAN, 1]}))
    made = data.compute("y", "neighbours(x)", w)
    np.testing.assert_allclose(made["y"], [NAN, NAN, NAN, 3, 5])
    notes = " ".join(made.notes)
    for words in ("1 row (a), some", "weights lack: e", "(islands): d", "the neighbours: c"):
        assert words in notes


def test_time_is_compared_by_period():
    months = pd.period_range("2018-12", "2019-04", freq="M")
    data = sl.RegionData(pd.DataFrame({"id": "a", "month": months}), time="month")
    assert computed("time == 2019", data).tolist() == [0, 1, 1, 1, 1]
    assert computed("'2019Q1' < time", data).tolist() == [0, 0, 0, 0, 1]
    assert computed("time", data)[-1] == 2019.25


@pytest.mark.parametrize("name", ["log", "or", "a`b", "x^2", "__import__('os')", "Größe", "time"])
def test_any_column_name_works(name):
    data = SMALL.assign(**{name: 3.0})
    assert computed(f"log({sl.quote(name)}) > 1 or 0", data).tolist() == [1] * 6


@pytest.mark.parametrize(
    ("expression", "words"),
    [
        ("__import__('os')", "no function __import__"),
        ("np.savetxt('f', x)", "no function np.savetxt"),
        ("log(x).real", "cannot hold"),
        ("[x for x in x]", "cannot hold"),
        ("(lambda: 1)()", "no function"),
        ("'a' * 3", "is text"),
        ("kind + 1", "holds text"),
        ("kind == 1", "one is text"),
        ("x > 1 & x < 3", "and, or, not"),
        ("x +", "Cannot read"),
        ("lag(x, x)", "whole number"),
        ("lag(x, 9)", "another 9 before"),
        ("log(x, 2)", r"Write log\(x\)"),
        ("log(*x)", "cannot hold"),
        ("X", "Did you mean 'x'"),
        ("`x", "never closed"),
        ("neighbours(x)", "needs spatial weights"),
        ("9" * 400, "cannot hold"),
        ("x" + " + x" * 3000, "too long|Cannot read"),
        ("", "an expression"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals(expression, words):
    with pytest.raises(sl.InputError, match=words):
        SMALL.compute("y", expression)
