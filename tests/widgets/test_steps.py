"""Preparing data by clicking. Each result is checked against pandas."""

import numpy as np
import pandas as pd
import pytest

import spatemp_lab as sl
from driver import (
    add_step,
    assert_code_gives_the_result,
    choose,
    click,
    map_pane,
    message,
    notices,
    options,
    shown,
    text,
)
from spatemp_widgets import DataPanel, Lab

RATE, WAGE = "Arbeitslose in %", "Löhne"


@pytest.fixture
def table(folder):
    return pd.read_csv("jobs.csv", dtype={"id": str}).set_index(["id", "time"])


def add_table(lab, name):
    add_step(lab, "Add a table")
    choose(lab, "Table", name)


@pytest.mark.parametrize(
    ("choices", "expected"),
    [
        ({"Make": "Logarithm"}, lambda x, y: np.log(x)),
        ({"Make": "Ratio", "Divided by": WAGE}, lambda x, y: x / y),
        ({"Make": "Per head", "Divided by": WAGE, "Per": "100"}, lambda x, y: 100 * x / y),
        ({"Make": "Lag in time", "Periods back": 2}, lambda x, y: x.groupby("id").shift(2)),
        ({"Make": "Difference"}, lambda x, y: x.groupby("id").diff()),
        ({"Make": "Growth, in per cent"}, lambda x, y: 100 * x.groupby("id").pct_change()),
        (
            {"Make": "Gap to the period's mean"},
            lambda x, y: x - x.groupby("time").transform("mean"),
        ),
        ({"Make": "Typed expression", "Expression": f"`{RATE}`^2 - {WAGE}"}, lambda x, y: x**2 - y),
    ],
    ids=lambda value: value["Make"] if isinstance(value, dict) else "",
)
def test_a_new_variable_is_mapped_at_once_also_in_a_cross_section(own, table, choices, expected):
    add_step(own, "Make a variable", **choices)
    assert message(own) == "" and not own.data.is_panel
    wanted = expected(table[RATE], table[WAGE]).xs(2020, level=1)
    assert np.allclose(map_pane(own).picture.values, wanted)
    assert map_pane(own).picture.title == own.data.columns[-1]


def test_the_neighbours_average_follows_the_weights(own):
    add_step(own, "Make a variable", Make="Neighbours' average", Name="near")
    for rule, build in (
        ("Queen contiguity", sl.weights.queen),
        ("Rook contiguity", sl.weights.rook),
    ):
        choose(own, "Neighbours", rule)
        choose(own, "Coding", "B: binary")
        assert np.allclose(own.data["near"], build(own.data).lag(own.data[RATE]))


def test_a_second_table_has_its_own_guesses_and_report_and_reaches_the_model(own):
    add_table(own, "people.csv")
    assert "Joined people.csv: 25 of 25 regions matched" in text(own, "sl-step-report")
    assert "decimal comma" in text(own) and "people" in options(own, "Regressors")
    choose(own, "Variables to add", ["age"])
    assert "people" not in own.data.columns
    choose(own, "Formula", f"`{RATE}` ~ age")
    click(own, "Fit")
    assert "other = sl.read('people.csv')" in own.code
    assert_code_gives_the_result(own)


def test_a_yearly_table_joins_a_monthly_one_and_the_reverse_asks_how(own, table):
    add_table(own, "monthly.csv")
    assert message(own).startswith("Step 1, Add monthly.csv")
    click(own, "Take the mean")
    choose(own, "Period", "2019")
    monthly = sl.read("monthly.csv")
    assert np.allclose(own.data["vacancies"], monthly.resample("year").at(2019)["vacancies"])
    click(own, "Remove step 1")
    choose(own, "Table", "monthly.csv")
    add_table(own, "jobs.csv")
    assert shown(own, "Period") == "2019-12"
    assert np.allclose(own.data[RATE], table[RATE].xs(2019, level=1))


def test_periods_regions_and_larger_regions(own, table):
    add_step(own, "Choose periods", From="2016", To="2018")
    assert shown(own, "Period") == "2018" and "no period 2020" in notices(own)
    add_step(own, "Choose regions", The_ticked="Drop", Regions=["Region 25"])
    add_step(
        own, "Merge regions", Merge=["Region 01"], Into="Region 02", Counts=[WAGE], Rates=[RATE]
    )
    year = table.xs(2018, level=1)
    assert len(own.data.regions) == 23
    assert own.data[WAGE]["02"] == pytest.approx(year[WAGE][["01", "02"]].sum())
    click(own, "Remove step 3")
    add_step(own, "Aggregate to larger regions", Larger="state", Rates=[RATE], Weight=WAGE)
    part = year.drop("25").query("state == 'S4'")
    assert own.data[RATE]["S4"] == pytest.approx(np.average(part[RATE], weights=part[WAGE]))
    assert len(map_pane(own).map.regions) == 5


def test_going_to_years_keeps_the_year_of_the_chosen_month(own):
    choose(own, "Table", "monthly.csv")
    choose(own, "Period", "2018-05")
    add_step(own, "Go to quarters or years", Take_the="Sum")
    whole = sl.read("monthly.csv")["vacancies"].loc["01"]
    assert shown(own, "Period") == "2018"
    assert own.data["vacancies"]["01"] == pytest.approx(whole[:12].sum())


def test_filled_cells_are_counted_in_the_fit(own):
    add_table(own, "people.csv")
    add_step(own, "Interpolate gaps")
    choose(own, "Period", "2017")
    choose(own, "Formula", f"`{RATE}` ~ age")
    click(own, "Fit")
    (note,) = own.data.filled_notes()
    assert note in own.fit.notes and " 1 " in f" {note}" and own.fit.nobs == 25
    assert_code_gives_the_result(own)


def test_a_renamed_variable_keeps_its_place_in_the_model(own):
    choose(own, "Formula", f"log(`{RATE}`) ~ I({WAGE}**2) + C(state)")
    add_step(own, "Rename a variable", Rename=WAGE, New_name="pay, gross")
    assert shown(own, "Formula") == f"log(`{RATE}`) ~ I(`pay, gross`**2) + C(state)"
    click(own, "Remove step 1")
    assert shown(own, "Formula") == f"log(`{RATE}`) ~ I({WAGE}**2) + C(state)"


def test_a_removed_variable_leaves_the_model_with_a_notice(own):
    add_step(own, "Make a variable", Of=WAGE, Name="lw")
    choose(own, "Formula", f"`{RATE}` ~ lw + C(state)")
    click(own, "Remove step 1")
    assert shown(own, "Formula") == f"`{RATE}` ~ C(state)" and "no longer have lw" in notices(own)
    click(own, "Undo")
    assert shown(own, "Formula") == f"`{RATE}` ~ lw + C(state)" and "lw" in own.data.columns


def test_terms_come_back_with_their_columns_while_a_step_is_filled_in(own):
    choose(own, "Formula", formula := f"log(`{RATE}`) ~ log({WAGE}) + C(state)")
    add_step(own, "Choose variables", Variables=[WAGE])
    assert f"no longer have {RATE} and state" in notices(own)
    choose(own, "Variables to keep", [WAGE, RATE])
    assert shown(own, "Formula") == formula.removesuffix(" + C(state)")
    choose(own, "Variables to keep", [WAGE, RATE, "state"])
    assert shown(own, "Formula") == formula and notices(own) == ""


def test_advice_names_the_steps_own_control(own):
    add_step(own, "Make a variable", Make="Lag in time", Periods_back=40)
    assert "“Periods back”" in message(own)


def test_a_table_of_one_year_says_so_when_it_joins_a_panel(own, table):
    table.query("time == 2016")[[WAGE]].add_suffix(" then").to_csv("then.csv")
    add_table(own, "then.csv")
    assert "then.csv is of 2016 alone" in text(own, "sl-step-report")


def test_a_failing_step_is_named_blocks_the_fit_and_can_be_mended_or_moved(own):
    add_step(own, "Make a variable", Make="Typed expression", Expression="age / 2", Name="half")
    click(own, "Fit")
    assert message(own).startswith("Step 1, Make half: There is no column 'age'") and not own.fit
    add_table(own, "people.csv")
    click(own, "Take this step earlier")
    assert message(own) == "" and np.allclose(own.data["half"], own.data["age"] / 2)


def test_single_rows_are_dropped_and_the_panel_balanced(own):
    choose(own, "Period", "All periods")
    add_step(own, "Drop single rows", Of_the_regions=["Region 03"], In_the_periods=["2016"])
    assert len(own.data.frame) == 149
    add_step(own, "Balance the panel", Balance="Drop incomplete periods")
    click(own, "Fit")
    assert own.fit.nobs == 125
    assert_code_gives_the_result(own)


def test_steps_along_time_are_offered_for_panels_only():
    panel = DataPanel()
    click(panel, "Add a step")
    assert "Interpolate gaps" not in options(panel, "Kind of step")
    choose(panel, "Kind of step", "Make a variable")
    assert "Difference" not in options(panel, "Make") and "log CRIME" in panel.code


def test_steps_apply_to_data_that_were_passed_in(columbus):
    lab = Lab(columbus)
    add_step(lab, "Make a variable", Of="INC", Name="li")
    choose(lab, "Formula", "CRIME ~ li")
    click(lab, "Fit")
    assert_code_gives_the_result(lab, data=columbus)
    assert "li" not in columbus.columns


def test_larger_regions_come_from_the_start_of_the_ids(own, table):
    add_step(own, "Make a variable", Make="Start of the region's id", Places=1, Name="tens")
    add_step(own, "Aggregate to larger regions", Larger="tens", Counts=[WAGE])
    year = table[WAGE].xs(2020, level=1)
    assert np.allclose(own.data[WAGE], year.groupby(year.index.str[0]).sum())


def test_regions_without_names_take_them_from_the_boundaries_or_a_further_table(own):
    towns = [
        f"{a}{b}"
        for a in ("Ald", "Brack", "Cor", "Dun", "Esk")
        for b in ("moor", "by", "ton", "ley", "ham")
    ]
    shapes = own.data.to_geopandas()[["geometry"]].reset_index().assign(name=towns)
    shapes.to_file("named.geojson")
    shapes[["region", "name"]].assign(size=np.arange(25) + 0.5).to_csv("named.csv", index=False)
    add_table(own, "named.csv")
    assert "Aldby (02)" in options(own, "Find a region")
    click(own, "Remove step 1")
    choose(own, "Boundaries", "named.geojson")
    assert "Aldby (02)" in options(own, "Find a region") and "name" not in own.data.columns
    add_step(
        own, "Make a variable", Make="Typed expression", Expression="where(Löhne > 0, '01', '02')"
    )
    add_step(own, "Aggregate to larger regions", Larger=own.data.columns[-1])
    assert options(own, "Find a region") == ["Region 01"]


def test_later_steps_and_the_model_follow_a_variable_that_gets_another_name(own):
    add_step(own, "Make a variable", Of=WAGE)
    add_step(own, "Make a variable", Make="Difference", Of="log Löhne")
    add_step(
        own, "Make a variable", Make="Typed expression", Expression="lag(`log Löhne`)", Name="l"
    )
    add_step(own, "Interpolate gaps", Variables=["log Löhne"])
    choose(own, "Formula", f"`{RATE}` ~ `change in log Löhne` + l")
    before = own.data["l"]
    click(own, "1. Make log Löhne")
    choose(own, "Name", "pay")
    assert message(own) == "" and shown(own, "Formula") == f"`{RATE}` ~ `change in pay` + l"
    assert own.data["l"].equals(before) and "lag(pay)" in own.code


def test_the_first_formula_does_not_explain_a_variable_by_its_own_logarithm():
    lab = Lab(sl.datasets.columbus().select(columns=["HOVAL", "INC"]))
    add_step(lab, "Make a variable")
    choose(lab, "Of", "HOVAL")
    click(lab, "Fit")
    assert "log HOVAL" in lab.data.columns and lab.fit.model.formula == "HOVAL ~ INC"
