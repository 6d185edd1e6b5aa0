"""The Lab as a user sees it in the browser."""

import os
import re
from pathlib import Path

import nbformat
from playwright.sync_api import expect
from serving import address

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
        self.page.locator(".jp-LauncherCard:visible", has_text="Spatial Lab").click(timeout=90_000)
        self._await_lab()

    def _await_lab(self):
        expect(self.regions).to_have_count(49)
        self.idle()

    def run_notebook(self, server, code):
        """Open a new notebook of one cell, and run it."""
        notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)])
        notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python 3"}
        nbformat.write(notebook, Path(server["root_dir"]) / "own.ipynb")
        self.page.goto(address(server, "own.ipynb"))
        self.page.get_by_text("| Idle").wait_for(timeout=90_000)
        self.page.locator(".jp-CodeCell .cm-content").click()
        self.page.keyboard.press("Control+Enter")

    def idle(self, wait=True):
        """Wait until the kernel has answered every click, and no work runs in the background."""
        self.page.evaluate("all => watch.quiet(all)", wait)

    def tab(self, title, wait=True):
        self.lab.locator(".lm-TabBar-tab").get_by_text(title, exact=True).click()
        self.idle(wait)

    def control(self, label):
        """The control of this name that is in view, if need be after opening a fold."""
        found = self.lab.get_by_label(label, exact=True).locator("visible=true")
        fold = self.lab.locator(".sl-fold:visible:has(.fa-caret-right)")
        if not found.count() and fold.count():
            fold.first.click()
            self.idle()
        return found.first

    def tick(self, label, entry, on=True):
        self.control(label).get_by_label(entry, exact=True).set_checked(on)
        self.idle()

    def add_step(self, title):
        self.click("Add a step")
        self.click(title)

    def find(self, name):
        """Select a region by typing its name."""
        self.control("Find a region").fill(name)
        self.page.keyboard.press("Enter")
        self.idle()

    def pick(self, label, option):
        self.control(label).select_option(label=option)
        self.idle()

    def type(self, label, text):
        box = self.control(label)
        box.fill(text)
        box.blur()
        self.idle()

    def click(self, label, wait=True):
        ending = re.compile(f"{re.escape(label)}$")
        named = self.lab.locator(f'button:visible[title="{label}"]')
        self.lab.locator("button:visible", has_text=ending).or_(named).click()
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
        return self.lab.locator(".sl-plot", has=self.page.get_by_role("img", name=name))

    def resize(self, width, height):
        self.page.set_viewport_size({"width": width, "height": height})
        self.page.wait_for_timeout(300)  # the map waits for the resizing to end
        self.idle()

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
        check = (HERE / "flaws.js").read_text()
        return [flaw for lab in self.lab.all() for flaw in lab.evaluate(check)]

    def assert_colours_rise_with(self, values):
        legend, fills = self.legend_colours(), self.fills()
        classes = [legend.index(fills[i]) for i in values.to_numpy().argsort()]
        assert classes == sorted(classes) and len(set(classes)) > 2

    def map_pixels(self):
        box = self.lab.locator(".leaflet-container").first.bounding_box()
        return box["width"] * box["height"]

    def assert_all_in_view(self):
        """The Lab fills the window, and the regions fill the map without leaving it."""
        window = self.page.locator("#jp-main-dock-panel").bounding_box()
        lab = self.lab.bounding_box()
        assert window["y"] <= lab["y"] <= window["y"] + window["height"] - lab["height"]
        assert lab["height"] > 0.9 * window["height"] and lab["width"] > 0.97 * window["width"]
        assert self.lab.evaluate("lab => lab.scrollWidth <= lab.clientWidth")
        self.page.wait_for_function("""() => {
            const map = document.querySelector('.leaflet-container').getBoundingClientRect();
            const {left: l, right: r, top: t, bottom: b} =
                document.querySelector('.sl-region').parentNode.getBoundingClientRect();
            return l >= map.left && r <= map.right && t >= map.top && b <= map.bottom
                && Math.max((r - l) / map.width, (b - t) / map.height) > 0.8;
        }""")
