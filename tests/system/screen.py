"""The Lab as a user sees it in the browser."""

import os
import re
from pathlib import Path

import nbformat
from playwright.sync_api import expect

HERE = Path(__file__).parent


class Screen:
    """Each action returns once the Lab has done all that it set off, unless `wait` is false."""

    def __init__(self, page):
        self.page, self.lab = page, page.locator(".sl-lab")
        self.regions = self.lab.locator("path.sl-region")
        self.alert = self.lab.get_by_role("alert")
        self.outside_requests = []
        page.route(re.compile(r"^https?://(?!localhost|127\.0\.0\.1)"), self._refuse)
        page.add_init_script(path=HERE / "watch.js")

    def _refuse(self, route):
        self.outside_requests.append(route.request.url)
        route.abort()

    def open(self, url):
        """Go to an address that leads to the running Lab."""
        self.page.goto(url)
        self._await_lab()

    def open_tile(self, server):
        self.page.goto(f"{server['url']}lab?token={server['token']}")
        self.click_tile()

    def click_tile(self):
        self.page.locator(".jp-LauncherCard:visible", has_text="Spatial Lab").click(timeout=90_000)
        self._await_lab()

    def run(self, code=None, regions=49):
        """Run the start page's cell again, or other code in its place."""
        self.page.evaluate("code => watch.run(code)", code)
        self._await_lab(regions)

    def _await_lab(self, regions=49):
        living = self.page.locator(".sl-lab:not(.jupyter-widgets-disconnected) path.sl-region")
        expect(living).to_have_count(regions)
        self.idle()

    def run_notebook(self, server, code):
        """Open a new notebook of one cell, and run it."""
        notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)])
        notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python 3"}
        nbformat.write(notebook, Path(server["root_dir"]) / "own.ipynb")
        self.page.goto(f"{server['url']}lab/tree/own.ipynb?token={server['token']}")
        self.page.get_by_text("| Idle").wait_for(timeout=90_000)
        self.page.locator(".jp-CodeCell .cm-content").click()
        self.page.keyboard.press("Control+Enter")

    def idle(self, wait=True):
        """Wait until the kernel has answered every click, and no work runs in the background."""
        self.page.evaluate("all => watch.quiet(all)", wait)

    def tab(self, title, wait=True):
        self.lab.locator(".lm-TabBar-tab").get_by_text(title, exact=True).click()
        self.idle(wait)

    def pick(self, label, option):
        self.lab.get_by_label(label, exact=True).select_option(label=option)
        self.idle()

    def type(self, label, text):
        box = self.lab.get_by_label(label, exact=True)
        box.fill(text)
        box.blur()
        self.idle()

    def click(self, label, wait=True):
        self.lab.locator("button:visible", has_text=re.compile(f"{re.escape(label)}$")).click()
        self.idle(wait)

    def step(self, key):
        """Move the slider under the map."""
        self.lab.get_by_role("slider").press(key)
        self.idle()

    def load(self, title, regions):
        self.tab("1 Data")
        self.pick("Data set", title)
        expect(self.regions).to_have_count(regions)

    def choose_model(self, title):
        self.tab("3 Model")
        self.pick("Model", title)

    def fit_all_periods(self):
        """Fit a panel model to one period, and take the way on that the refusal offers."""
        self.click("Fit")
        self.click("Use all periods")

    def plot(self, name):
        self.tab("Plots")
        self.pick("Plot", name)
        return self.lab.get_by_role("img", name=name)

    @property
    def theme(self):
        return self.page.locator("body").get_attribute("data-jp-theme-name").split()[-1]

    def set_theme(self, theme):
        if theme != self.theme:
            name = f"JupyterLab {theme}"
            change = "theme => jupyterapp.commands.execute('apputils:change-theme', {theme})"
            self.page.evaluate(change, name)
            self.page.wait_for_function(
                "name => document.body.dataset.jpThemeName === name"
                " && !document.getElementById('jupyterlab-splash')",
                arg=name,
            )

    def sees(self, text):
        expect(self.lab.get_by_text(text).locator("visible=true").first).to_be_visible()

    def estimate(self, name):
        tables = self.lab.locator("table", has_text="estimate")
        row = tables.locator("tr", has=self.page.get_by_role("rowheader", name=name, exact=True))
        expect(row.first).to_be_visible()
        return float(row.first.locator("td").first.inner_text())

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
        self.idle()

    def picture(self, name):
        """Keep a screenshot, if SPATEMP_LAB_SCREENS names a folder."""
        if folder := os.environ.get("SPATEMP_LAB_SCREENS"):
            self.page.screenshot(path=Path(folder) / f"{name}.png")

    def outlined(self):
        """The places of the regions that have an outline around them."""
        return self.regions.evaluate_all("""regions => regions.flatMap((region, i) =>
            region.parentNode.querySelector(`.sl-selected[d="${region.getAttribute('d')}"]`)
                ? i : []
        )""")

    def fills(self):
        return self._styles("path.sl-region", "fill")

    def legend_colours(self):
        return self._styles(".sl-swatches i", "backgroundColor")

    def _styles(self, selector, name):
        """Found and read in one step, since a redraw may come between two."""
        found = f"[...document.querySelectorAll('.sl-lab {selector}')]"
        return self.page.evaluate(f"{found}.map(one => getComputedStyle(one).{name})")

    def flaws(self):
        """Text that is faint, cut off or out of its panel."""
        return self.lab.evaluate((HERE / "flaws.js").read_text())

    def assert_colours_rise_with(self, values):
        legend, fills = self.legend_colours(), self.fills()
        classes = [legend.index(fills[i]) for i in values.to_numpy().argsort()]
        assert classes == sorted(classes) and len(set(classes)) > 2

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
