"""The Global VAR, from the launcher's tile to a clicked region's fan chart and the maps."""

import pytest
from playwright.sync_api import expect

import spatemp_lab as sl
from spatemp_lab.text import number

pytestmark = pytest.mark.system


def test_a_forecast_map_and_a_clicked_regions_fan_chart(screen, server):
    screen.open_tile(server)
    screen.pick("Data set", "US state incomes")
    expect(screen.regions).to_have_count(48)
    screen.tab("3 Model")
    screen.pick("Model", "Forecasts (Global VAR)")
    screen.type("Since", "1960")
    screen.click("Fit")
    screen.click("Use all periods")

    data, name = sl.datasets.us_income(), "W.D.income(-1)[income]"
    fit = sl.GlobalVAR(["income"], logs=True, since=1960).fit(data, sl.weights.queen(data))
    assert screen.estimate(name) == round(fit.params[name], 4)
    screen.sees("Forecast of income, 2014")
    screen.regions.nth(4).click()
    forecasts = fit.forecast()["income"].loc[data.regions[4]]
    screen.sees(f"2014: {forecasts[2014]:,.0f}")
    screen.lab.get_by_role("slider").press("ArrowLeft")
    screen.sees(f"2013: {forecasts[2013]:,.0f}")

    screen.tab("Plots")
    screen.pick("Plot", "Fan chart of income")
    screen.sees(f"Marked: {data.labels.iloc[4]}")
    plot = screen.lab.get_by_role("img", name="Fan chart of income")
    expect(plot).to_contain_text("Observed")
    expect(plot.locator("[id*='PolyCollection']")).to_have_count(3)  # 50%, 80% and 95%

    helps = "Where the spatial terms help: income"
    screen.pick("Map", helps)
    screen.sees(f"5 years ahead: {number(fit.maps()[helps].values.iloc[4])}")
