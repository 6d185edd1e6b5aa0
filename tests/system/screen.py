"""The Lab as a user sees it in the browser."""

import os
import re
from pathlib import Path

import nbformat
from playwright.sync_api import expect


class Screen:
    def __init__(self, page):
        self.page, self.lab = page, page.locator(".sl-lab")
        self.regions = self.lab.locator("path.sl-region")
        self.outside_requests = []
        page.route(re.compile(r"^https?://(?!localhost|127\.0\.0\.1)"), self._refuse)

    def _refuse(self, route):
        self.outside_requests.append(route.request.url)
        route.abort()

    def open_tile(self, server):
        self.page.goto(f"{server['url']}lab?token={server['token']}")
        self.page.locator(".jp-LauncherCard", has_text="Spatial Lab").click(timeout=90_000)
        expect(self.regions).to_have_count(49)

    def tab(self, title):
        self.lab.locator(".lm-TabBar-tab").get_by_text(title, exact=True).click()

    def pick(self, label, option):
        self.lab.get_by_label(label, exact=True).select_option(label=option)

    def type(self, label, text):
        box = self.lab.get_by_label(label, exact=True)
        box.fill(text)
        box.blur()

    def click(self, label):
        self.lab.get_by_role("button", name=re.compile(f"{re.escape(label)}$")).click()

    def sees(self, text):
        expect(self.lab.get_by_text(text).locator("visible=true").first).to_be_visible()

    def estimate(self, name):
        tables = self.lab.locator("table", has_text="estimate")
        row = tables.locator("tr", has=self.page.get_by_role("rowheader", name=name, exact=True))
        expect(row.first).to_be_visible()
        return float(row.first.locator("td").first.inner_text())

    def idle(self):
        """Wait until the kernel has answered every click, and no work runs in the background."""
        self.page.wait_for_timeout(250)
        expect(self.page.get_by_text("| Idle")).to_be_visible()
        expect(self.lab.locator(".sl-progress:visible")).to_have_count(0)

    def click_region(self, position, **options):
        """Click inside a region, since the middle of its box may lie in another."""
        self.regions.nth(position).scroll_into_view_if_needed()
        x, y = self.regions.nth(position).evaluate("""path => {
            const box = path.getBoundingClientRect();
            for (const share of [0.5, 0.4, 0.6, 0.3, 0.7, 0.2, 0.8])
                for (const other of [0.5, 0.4, 0.6, 0.3, 0.7, 0.2, 0.8]) {
                    const point = [box.width * share, box.height * other];
                    if (document.elementFromPoint(box.x + point[0], box.y + point[1]) === path)
                        return point;
                }
        }""")
        self.regions.nth(position).click(position={"x": x, "y": y}, **options)

    def picture(self, name):
        """Keep a screenshot, if SPATEMP_LAB_SCREENS names a folder."""
        if folder := os.environ.get("SPATEMP_LAB_SCREENS"):
            self.idle()
            self.page.screenshot(path=Path(folder) / f"{name}.png")

    def run_notebook(self, server, code):
        """Open a new notebook of one cell, and run it."""
        notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)])
        notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python 3"}
        nbformat.write(notebook, Path(server["root_dir"]) / "own.ipynb")
        self.page.goto(f"{server['url']}lab/tree/own.ipynb?token={server['token']}")
        self.page.get_by_text("| Idle").wait_for(timeout=90_000)
        self.page.locator(".jp-CodeCell .cm-content").click()
        self.page.keyboard.press("Control+Enter")

    def fills(self):
        return self._styles("path.sl-region", "fill")

    def legend_colours(self):
        return self._styles(".sl-swatches i", "backgroundColor")

    def _styles(self, selector, name):
        """Found and read in one step, since a redraw may come between two."""
        found = f"[...document.querySelectorAll('.sl-lab {selector}')]"
        return self.page.evaluate(f"{found}.map(one => getComputedStyle(one).{name})")

    def assert_all_in_view(self):
        """The Lab fits the window, and the regions fill the map without leaving it."""
        window = self.page.locator(".jp-WindowedPanel-outer").bounding_box()
        lab = self.lab.bounding_box()
        assert (
            lab["y"] >= window["y"] and lab["y"] + lab["height"] <= window["y"] + window["height"]
        )
        assert self.lab.evaluate("lab => lab.scrollWidth <= lab.clientWidth")
        self.page.wait_for_function("""() => {
            const map = document.querySelector('.leaflet-container').getBoundingClientRect();
            const {left: l, right: r, top: t, bottom: b} =
                document.querySelector('.sl-region').parentNode.getBoundingClientRect();
            return l >= map.left && r <= map.right && t >= map.top && b <= map.bottom
                && Math.max((r - l) / map.width, (b - t) / map.height) > 0.8;
        }""")
