"""The continuous-time model, from the form to its plots."""

import pytest
from playwright.sync_api import expect

import spatemp_lab as sl

pytestmark = pytest.mark.system


def test_a_cross_lagged_plot_and_a_clicked_regions_trajectory(screen):
    screen.load("Labour markets (simulated)", 439)
    screen.choose_model("Continuous time")
    expect(screen.control("Spatial dependence")).to_be_attached()
    screen.fit_all_periods()

    data = sl.datasets.simulated_labour_markets()
    fit = sl.ContinuousTime(["unemployment", "population"]).fit(data, sl.weights.queen(data))
    assert screen.estimate("rho") == round(fit.params["rho"], 4)

    plot = screen.plot("Cross-lagged effect of unemployment on population")
    expect(plot).to_contain_text("Interval, in years")
    expect(plot.locator(".sl-band")).to_be_visible()

    plot = screen.plot("Regions' trajectories of population")
    screen.sees("Click a region on the map")
    screen.click_region(200)
    screen.sees(f"Marked: Region {data.regions[200]}")
    expect(plot).to_contain_text("Observed")
    expect(plot.locator(".sl-band")).to_be_visible()
