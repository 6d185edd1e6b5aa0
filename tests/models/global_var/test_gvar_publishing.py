"""Gaps, totals, official figures and calibrated bands."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from gvar_samples import MODEL, changed, drawn, empty
from gvar_study import pooled_coverage
from numpy.testing import assert_allclose

import spatemp_lab as sl
from spatemp_lab import GlobalVAR

DATA, W = drawn()
FIT = MODEL.fit(DATA, W)
REGIONS, TIMES = (DATA.frame.index.get_level_values(level) for level in (0, 1))
HOLES = ((REGIONS == "04") & (TIMES == "2005Q3")) | ((REGIONS == "08") & (TIMES > "2014Q2"))


def test_an_absent_row_is_a_missing_value_and_both_are_told():
    absent = MODEL.fit(DATA.derive(DATA.frame[~HOLES]), W)
    blank = MODEL.fit(DATA.assign(a=DATA["a"].mask(HOLES), b=DATA["b"].mask(HOLES)), W)
    assert absent.forecast_intervals(draws=40).equals(blank.forecast_intervals(draws=40))
    assert absent.nobs == FIT.nobs - 3 and absent.filled.index.equals(DATA.frame.index[HOLES])
    assert blank.residuals[HOLES].isna().all(axis=None)
    assert blank.simulate(seed=0)["a"].isna().tolist() == HOLES.tolist()
    assert "a has 1 missing value: 04 in 2005Q3" in absent.notes[0]
    assert "up to 2014Q4 in 08, where it ends up to 2 quarters" in absent.notes[1]
    assert_allclose(absent.forecast(), FIT.forecast(), rtol=0.05)
    assert absent.predict().index.equals(absent.data.frame.index)
    assert (
        "nan" not in str(replace(MODEL, totals="sum", totals_by="half").fit(absent.data, W)).split()
    )


def test_filled_values_beat_a_straight_line_and_the_last_value():
    data, w = drawn(80, "Q", 6)
    times, rng = data.frame.index.get_level_values(1), np.random.default_rng(0)
    late = np.where(times == data.periods[-1], 0.5, 0.05)
    holes = (rng.random(len(times)) < late) & (times > data.periods[0])
    logs = np.log(data["a"])
    filled = GlobalVAR(["a"], logs=True).fit(data.assign(a=data["a"].mask(holes)), w).filled["a"]
    plain = logs.mask(holes).groupby(level=0).transform(pd.Series.interpolate)[holes]
    errors = pd.DataFrame({"ours": np.log(filled), "plain": plain}).sub(logs[holes], axis=0).abs()
    means = errors.groupby(times[holes] == data.periods[-1]).mean()
    assert len(means) == 2 and (means["ours"] < 0.7 * means["plain"]).all()


@pytest.mark.parametrize("bands", ["bootstrap", "calibrated"])
def test_a_region_that_has_not_reported_gets_wider_bands(bands):
    model = GlobalVAR(["a"], logs=True, bands=bands)
    whole, ragged = (
        np.log(model.fit(data, W).forecast_intervals(1)["a"]).eval("upper - lower")
        for data in (DATA, DATA.derive(DATA.frame[~HOLES]))
    )
    ratios = (ragged / whole).droplevel(1)
    assert ratios["08"] > 1.25 and ratios.drop("08").between(0.9, 1.1).all()


def test_the_record_leaves_out_missing_outcomes():
    record = MODEL.fit(DATA.derive(DATA.frame[~HOLES]), W).evaluate(horizons=1, draws=40)
    table = record.forecasts().xs("a", level="variable")
    assert table["actual"].isna().sum() == 2
    table, found = table.dropna(), record.accuracy().loc["GVAR", "a", 1]
    assert found["mae"] == pytest.approx((table["GVAR"] - table["actual"]).abs().mean())
    assert found["coverage"] == table["actual"].between(table["lower"], table["upper"]).mean()
    assert record.diebold_mariano().notna().all(axis=None) and record.gain("a", 1).notna().all()


def test_a_regional_indicator_keeps_its_last_value_in_a_gap():
    model, cell = (
        replace(MODEL, indicators=["orders", "rain"]),
        (REGIONS == "04") & (TIMES == "2005Q3"),
    )
    fit = model.fit(DATA.assign(rain=DATA["rain"].mask(cell), orders=DATA["orders"].mask(cell)), W)
    by_hand = changed(DATA, "rain", lambda *_: cell, DATA["rain"]["04", "2005Q2"])
    assert fit.forecast().equals(model.fit(by_hand, W).forecast())
    assert fit.notes[0] == "The indicator 'rain' keeps its last value in 1 row where it is missing."


@pytest.mark.parametrize("logs", [False, True])
def test_forecasts_add_up_and_the_uncertain_regions_move_most(logs):
    data, w = empty()
    sigma2 = pd.Series(np.geomspace(1e-5, 1e-3, 9), data.regions) * (1 if logs else 1e4)
    model = GlobalVAR(["a", "b"], logs=logs)
    fit = model.fit(model.simulate(data, w, {"sigma2[a]": sigma2, "sigma2[b]": 1e-4}, seed=0), w)
    free = fit.forecast()
    wanted = 1.04 * free["a"].groupby("time").sum()["2015Q2"]
    tied = fit.forecast(total={"2015Q2": wanted})
    assert tied["a"].groupby("time").sum()["2015Q2"] == pytest.approx(wanted, rel=1e-10)
    assert tied["b"].equals(free["b"])
    moves = (np.log(tied["a"] / free["a"]) if logs else tied["a"] - free["a"]).unstack()
    in_errors = moves.div(fit.residuals.iloc[:, 0].groupby(level=0).std(), axis=0)
    assert_allclose(in_errors / in_errors.iloc[0, 1], np.tile([0.5, 1, 1, 1], (9, 1)))
    assert_allclose(fit.forecast(1, total={"2015Q2": wanted}), tied.iloc[::4])


def test_a_group_and_the_nation_meet_their_figures_in_every_notation():
    def means(table):
        people = table.index.get_level_values(0).astype(int).to_numpy()
        sums = pd.DataFrame({"sum": table["b"] * people, "people": people})
        parts = (sums.loc["05":], sums)
        return [part.groupby("time").sum().eval("sum / people")["2015Q3"] for part in parts]

    north, nation = np.array(means(FIT.forecast())) * [1.02, 1.01]
    keys = [("north", "2015Q3"), ("all", "2015Q3")]
    for total in (
        {"north": {"2015Q3": north}, "2015Q3": nation},
        {"2015Q3[north]": north, pd.Period("2015Q3"): nation},
        pd.Series([north, nation], pd.MultiIndex.from_tuples(keys)),
    ):
        tied = FIT.forecast(total=total, by="half", weighted_by="people", variable="b")
        assert_allclose(means(tied), [north, nation], rtol=1e-10)


def test_all_that_a_fit_shows_follows_the_models_official_figure():
    wanted = 1.03 * FIT.forecast()["a"].xs("2015Q4", level=1).loc["05":].sum()
    fit = replace(MODEL, totals="sum", totals_by="half", total={"2015Q4[north]": wanted}).fit(
        DATA, W
    )
    totals, tables, curves = fit.forecast_totals(by="half")["a"], fit.tables(), fit.curves()
    assert totals.loc[("north", "2015Q4"), "forecast"] == pytest.approx(wanted)
    assert_allclose(totals.loc["south"], FIT.forecast_totals(by="half")["a"].loc["south"])
    row = tables["Forecasts for 2015Q4 by half"].loc["a", "north"]
    assert_allclose(row[["forecast", "lower", "upper"]], totals.loc["north"].iloc[-1])
    past = DATA["a"].loc["05":].groupby("time").sum()
    assert row["change in %"] == pytest.approx(100 * (wanted / past.iloc[-1] - 1))
    for fan in (curves["Fan chart of a: north"], fit.fan_chart_of_totals().of("north")):
        assert_allclose(np.column_stack([fan.y, fan.lower, fan.upper])[1:], totals.loc["north"])
        assert_allclose(fan.others[0].y, past[-12:])
    nation = fit.forecast_totals()["a"].loc["all"]
    assert_allclose(tables["Forecasts for all regions together"].loc["a"].iloc[:, 1:], nation)
    assert f"to {nation['forecast'].iloc[-1]:,.0f} in 2015Q4" in fit.in_words()[0]
    assert fit.maps()["Forecast of a"].values.equals(fit.forecast()["a"])


def test_the_record_of_totals_is_that_of_the_summed_forecasts():
    record = FIT.evaluate(horizons=4, by="half", draws=40)
    north = record.forecasts().query("region >= '05'").groupby(level=[0, 1, 2]).sum()
    theirs = record.totals.forecasts().xs("north", level="region")
    assert_allclose(theirs[["actual", *record.models]], north[["actual", *record.models]])
    shown = replace(MODEL, totals="sum", totals_by="half").fit(DATA, W).tables()
    errors = (north["GVAR"] - north["actual"]).abs().xs("a", level="variable")
    assert shown["Track record of the totals"].loc[("a", "north"), "model"] == pytest.approx(
        errors.mean()
    )


def test_a_calibrated_band_is_a_quantile_of_the_past_errors():
    """With independent regions and many origins, the allowance for few errors is next to none."""
    data, w = empty(60, "Q", 6)
    model = GlobalVAR(["a"], bands="calibrated", pooling="partial")
    fit = model.fit(model.simulate(data, w, {"D.a(-1)[a]": 0.4}, seed=0), w)
    assert "49 origins from 2002Q3 to 2014Q3" in fit.notes[0]
    past = fit.evaluate(slice("2002Q3", None), 1, draws=0).forecasts().droplevel([0, 1, 2])
    scales = (fit.residuals**2).groupby(level=0).mean() ** 0.5
    errors = (past["actual"] - past["GVAR"]).abs() / scales[past.index]
    bands = fit.forecast_intervals(1, level=0.8)["a"]
    assert_allclose(bands["upper"] - bands["forecast"], errors.quantile(0.8) * scales, rtol=3e-3)


@pytest.mark.simulation
@pytest.mark.parametrize("bands", ["bootstrap", "calibrated"])
def test_the_intervals_of_a_pooled_model_cover(bands):
    runs = pd.DataFrame([pooled_coverage(seed, bands, 32, 0.8) for seed in range(40)])
    regions = runs.filter(like="region").mean(axis=1)
    assert abs(regions.mean() - 0.8) < 3 * regions.sem()


def test_the_forms_start_speaks_and_draws_with_gaps_and_groups():
    model = GlobalVAR(
        **GlobalVAR.start_values(DATA, "") | {"variables": ["a"], "totals_by": "half"}
    )
    fit = model.fit(DATA.derive(DATA.frame[~HOLES]), W)
    assert "(their unweighted mean), a is" in fit.in_words()[0] and "nan" not in str(fit).split()
    for curve in fit.curves().values():
        sl.report.plot_curve(curve)
