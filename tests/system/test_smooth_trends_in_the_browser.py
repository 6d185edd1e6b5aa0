"""Smooth trends, from the form to a playing map and a clicked region's curve."""

import pytest
from playwright.sync_api import expect

import spatemp_lab as sl

pytestmark = pytest.mark.system

# Notes each year that the legend names, with the colours that the map has then.
WATCH = """lab => {
    window.frames_seen = {};
    setInterval(() => {
        const [, year] = lab.innerText.match(/Trend of UNEMP, (\\d+)/) || [];
        const regions = [...lab.querySelectorAll('path.sl-region')];
        if (year) frames_seen[year] = regions.map(path => getComputedStyle(path).fill);
    }, 50);
}"""


def test_the_trend_plays_and_a_click_shows_a_regions_curve(screen):
    screen.choose_model("Smooth trends (P-splines)")
    screen.click("Try its example")
    screen.sees("Trend of UNEMP, 1986")

    data = sl.datasets.munnell()
    fit = sl.PSplineSAR(**sl.PSplineSAR.example.options).fit(data, sl.weights.queen(data))
    assert screen.estimate("rho") == round(fit.params["rho"], 4)

    screen.lab.evaluate(WATCH)
    screen.lab.locator(".sl-play button").first.click()
    screen.page.wait_for_function("Object.keys(frames_seen).length >= 5")
    screen.lab.locator(".sl-play button").first.click()
    frames = screen.page.evaluate("frames_seen")
    assert len({tuple(fills) for fills in frames.values()}) >= 4

    plot = screen.plot("Regions' trends of UNEMP")
    screen.sees("Click a region on the map")

    # At rest, the colours rank the regions as the trend of the year that is shown does.
    year = int(screen.lab.locator(".sl-legend b").inner_text()[-4:])
    screen.assert_colours_rise_with(fit.trend()["estimate"].xs(year, level=1))

    expect(plot).not_to_contain_text("Observed")
    screen.click_region(4)
    screen.sees(f"Marked: {data.labels.iloc[4]}")
    expect(plot).to_contain_text("Observed")
    expect(plot.locator(".sl-band")).to_have_count(1)  # the band
    screen.picture("smooth-trend")
