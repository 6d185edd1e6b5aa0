"""From the question about the intervals to a bootstrapped fit, on data with long names."""

import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.system

INCOME, VALUE = "Household income, net (1,000 $)", "Median value of owner-occupied houses"
LAB = f"""
import spatemp_lab as sl
from spatemp_widgets import Lab
data = sl.datasets.columbus()
names = {{"CRIME": "Burglaries per 1,000 households", "INC": {INCOME!r}, "HOVAL": {VALUE!r}}}
Lab(data.derive(data.frame[list(names)].rename(columns=names)))
"""


def test_the_intervals_are_checked_and_bootstrapped(screen, tab):
    tab.show(LAB)
    screen.click("Fit")
    screen.picture("intervals-1-ask")
    screen.tab("Compare")
    screen.pick("Compare", "Intervals: do they hold?")
    screen.picture("intervals-2-form")
    screen.type("Samples", "60")
    screen.type("Draws", "199")
    screen.tab("Tables")
    screen.click("Do these intervals hold on my map?")
    screen.sees(f"the 95% interval of {VALUE} held the truth")
    screen.picture("intervals-3-answer")
    screen.lab.get_by_text("short", exact=True).locator("visible=true").first.hover()
    screen.picture("intervals-4-table")
    flaws = screen.flaws()
    screen.click("Bootstrap this fit")
    screen.sees("199 bootstrap draws")
    screen.picture("intervals-5-bootstrapped")

    screen.tab("Compare")
    screen.pick("Compare", "Parameters: test restrictions")
    screen.type("Restrictions", f"{INCOME} = {VALUE}")
    screen.click("Test")
    screen.sees("The test uses 199 bootstrap draws")
    screen.picture("intervals-6-wald")
    flaws += screen.flaws()
    screen.tab("What if")
    screen.click_region(19)
    expect(screen.lab.locator(".sl-band:visible")).to_have_count(2)
    screen.picture("intervals-7-shock")
    assert not flaws
