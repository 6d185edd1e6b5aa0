"""An analysis in Firefox, as a program: python in_firefox.py FIREFOX FOLDER"""

import os
import sys
from pathlib import Path

from playwright.sync_api import expect, sync_playwright
from screen import Screen
from serving import address, serve


def analyse(playwright, path, folder):
    firefox = playwright.firefox.launch(channel="moz-firefox", executable_path=path)
    with firefox, serve(["spatemp-lab", "course"], folder, folder, os.environ) as server:
        screen = Screen(firefox.new_page(viewport={"width": 1366, "height": 768}))
        errors = []
        screen.page.on("pageerror", lambda error: errors.append(error))
        screen.open(address(server, "analysis.spatemp"))
        screen.assert_all_in_view()
        assert set(screen.fills()) == set(screen.legend_colours())

        screen.tab("2 Weights")
        screen.click_region(24)
        assert screen.outlined() == [24]
        screen.picture("firefox-weights")

        screen.tab("3 Model")
        screen.type("Formula", "CRIME ~ HOVAL + INC")
        screen.click("Fit")
        assert screen.estimate("rho") == 0.4233
        assert not screen.flaws()
        screen.picture("firefox-fit")

        plot = screen.plot("Impact of INC by order of neighbour")
        expect(plot.locator(".sl-band")).to_be_visible()
        screen.tab("What if")
        screen.step("End")
        assert len(set(screen.fills())) > 3
        screen.picture("firefox-what-if")

        screen.click("Help")
        expect(screen.lab.get_by_role("heading", name="The panes")).to_be_visible()
        assert not errors


if __name__ == "__main__":
    expect.set_options(timeout=180_000)
    with sync_playwright() as started:
        analyse(started, sys.argv[1], Path(sys.argv[2]))
