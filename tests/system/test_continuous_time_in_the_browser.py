"""The continuous-time model, from the launcher's tile to its plots."""

import pytest
from playwright.sync_api import expect

import spatemp_lab as sl

pytestmark = pytest.mark.system


def test_a_cross_lagged_plot_and_a_clicked_regions_trajectory(screen, server):
    screen.open_tile(server)
    screen.pick("Data set", "Labour markets (simulated)")
    expect(screen.regions).to_have_count(439)
    screen.tab("3 Model")
    screen.pick("Model", "Continuous time")
    expect(screen.lab.get_by_label("Spatial dependence", exact=True)).to_be_attached()
    screen.click("Fit")
    screen.click("Use all periods")

    data = sl.datasets.simulated_labour_markets()
    fit = sl.ContinuousTime(["unemployment", "population"]).fit(data, sl.weights.queen(data))
    assert screen.estimate("rho") == round(fit.params["rho"], 4)

    screen.tab("Plots")
    name = "Cross-lagged effect of unemployment on population"
    screen.pick("Plot", name)
    plot = screen.lab.get_by_role("img", name=name)
    expect(plot).to_contain_text("Interval, in years")
    expect(plot.locator("[id*='PolyCollection']")).to_be_visible()

    name = "Regions' trajectories of population"
    screen.pick("Plot", name)
    screen.sees("Click a region on the map")
    screen.regions.nth(200).click()
    screen.sees(f"Marked: Region {data.regions[200]}")
    plot = screen.lab.get_by_role("img", name=name)
    expect(plot).to_contain_text("Observed")
    expect(plot.locator("[id*='PolyCollection']")).to_be_visible()
