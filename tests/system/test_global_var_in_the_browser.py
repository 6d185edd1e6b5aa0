"""The Global VAR, from the form to a clicked region's fan chart and the maps."""

import pytest
from playwright.sync_api import expect

import spatemp_lab as sl
from spatemp_lab.text import number

pytestmark = pytest.mark.system


def test_a_forecast_map_and_a_clicked_regions_fan_chart(screen):
    screen.load("US state incomes", 48)
    screen.choose_model("Forecasts (Global VAR)")
    screen.type("Since", "1960")
    screen.control("Automatic lags and pooling").uncheck()
    screen.idle()
    screen.pick("Bands", "Bootstrap")
    screen.fit_all_periods()

    data, name = sl.datasets.us_income(), "W.D.income(-1)[income]"
    fit = sl.GlobalVAR(["income"], logs=True, since=1960).fit(data, sl.weights.queen(data))
    assert screen.estimate(name) == round(fit.params[name], 4)
    screen.sees("Forecast of income, 2014")
    screen.click_region(4)
    forecasts = fit.forecast()["income"].loc[data.regions[4]]
    readout = screen.lab.locator(".sl-readout")
    expect(readout).to_have_text(f"{data.labels.iloc[4]}: {forecasts[2014]:,.0f}")
    screen.step("ArrowLeft")
    expect(readout).to_contain_text(f"{forecasts[2013]:,.0f}")
    fan = fit.curves()["Fan chart of income"].of(data.regions[4])
    last = [number(values[-1]) for values in (fan.y, fan.lower, fan.upper)]
    expect(screen.lab.locator(".sl-card tr", has_text="2014").first.locator("td")).to_have_text(
        last
    )

    plot = screen.plot("Fan chart of income")
    screen.sees(f"Marked: {data.labels.iloc[4]}")
    expect(plot).to_contain_text("Observed")
    expect(plot.locator(".sl-band")).to_have_count(3)  # 50%, 80% and 95%
    plot.get_by_role("img").press("End")
    expect(plot).to_contain_text("Period: 2014 · Forecast: {} (95% band {} to {})".format(*last))
    screen.click_region(5, modifiers=["Shift"])
    expect(plot.locator(".sl-band")).to_have_count(2)
    screen.picture("two-fans")
    screen.click_region(4)

    helps = "Where the spatial terms help: income"
    screen.pick("Map", helps)
    expect(readout).to_contain_text(number(fit.maps()[helps].values.iloc[4]))
