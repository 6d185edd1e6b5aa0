"""A JupyterLab of one's own and the Lab's tab in it, for the browser tests and benchmarks."""

import contextlib
import json
import os
import shutil
import subprocess
import time
import uuid
from urllib.parse import quote
from urllib.request import ProxyHandler, build_opener

import pytest
from playwright.sync_api import Error, expect

QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]


def launch_chromium(playwright):
    """The Chromium in SPATEMP_LAB_CHROMIUM or on the PATH, or else Playwright's own."""
    names = ("chromium", "chromium-browser", "google-chrome", "chrome")
    path = os.environ.get("SPATEMP_LAB_CHROMIUM") or next(
        filter(None, map(shutil.which, names)), None
    )
    try:
        return playwright.chromium.launch(executable_path=path, args=QUIET)
    except Error:
        if path:
            raise
        pytest.skip("no Chromium: install it, or name it in SPATEMP_LAB_CHROMIUM")


def answering(runtime):
    """What the server says of itself once it answers, or None.

    Jupyter logs its address, writes these files and starts to listen in no dependable order.
    """
    try:
        about = json.loads(next(runtime.glob("jpserver-*.json")).read_text())
        status = f"http://localhost:{about['port']}{about['base_url']}api"
        build_opener(ProxyHandler({})).open(status, timeout=5).close()
        return about | {"opener": next(runtime.glob("jpserver-*-open.html")).as_uri()}
    except (StopIteration, ValueError, OSError):
        return None


@contextlib.contextmanager
def serve(command, cwd, home, env):
    """Start a JupyterLab, and give what it says of itself: its url, token and so on."""
    places = {f"JUPYTER_{kind}_DIR": str(home / kind) for kind in ("CONFIG", "DATA", "RUNTIME")}
    options = ["--no-browser", "--allow-root", "--expose-app-in-browser"]
    with (home / "log").open("w") as log:
        server = subprocess.Popen(
            [*command, *options],
            cwd=cwd,
            env={**env, **places},
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
        )
    try:
        deadline = time.monotonic() + 90
        while not (about := answering(home / "RUNTIME")):
            waiting = server.poll() is None and time.monotonic() < deadline
            assert waiting, (home / "log").read_text()
            time.sleep(0.2)
        yield about
    finally:
        server.terminate()
        try:
            server.wait(30)
        except subprocess.TimeoutExpired:  # a plain JupyterLab can hang on a request under way
            server.kill()


def address(server, path=""):
    """A page with a layout of its own, so that it shows no other test's tabs. It opens `path`."""
    tree = f"/tree/{quote(path)}" if path else ""
    return f"{server['url']}lab/workspaces/{uuid.uuid4().hex}{tree}?token={server['token']}"


def sessions(page, server):
    """The paths of the server's running sessions."""
    running = page.request.get(f"{server['url']}api/sessions?token={server['token']}").json()
    return [session["path"] for session in running]


_RUN = """async code => {
    const future = jupyterapp.shell.currentWidget.kernel.requestExecute({code});
    let printed = "";
    future.onIOPub = ({content}) => { if (content.name === "stdout") printed += content.text; };
    const {status, traceback} = (await future.done).content;
    if (status !== "ok") throw new Error(traceback.join("\\n"));
    return printed.trim();
}"""
_IS_REMEMBERED = """() => {
    const name = location.pathname.match(/workspaces\\/([^/]+)/)?.[1] ?? "default";
    jupyterapp.serviceManager.workspaces.fetch(name).then(({data}) => (window.stored = data));
    const key = `spatemp-lab:${jupyterapp.shell.currentWidget.path}`;
    return window.stored?.[key] && window.stored["layout-restorer:data"]?.main.current === key;
}"""
_PRELUDE = """
import ipywidgets, spatemp_lab as sl
from spatemp_widgets import Lab, tab
lab = tab.frame.lab
"""
# Each living widget slows JupyterLab down a little.
_CLOSE_THE_LAB = """
tab.frame.children = ()
lab.close()
for widget in list(ipywidgets.widgets.widget._instances.values()):
    if widget not in (tab.frame, tab.frame.layout):
        widget.close()
"""


class LabTab:
    """The Lab's tab that is in front, and its kernel."""

    def __init__(self, page):
        self.page = page
        self.node = page.locator(".sl-tab:has(> :visible)")
        self.title = page.locator("#jp-main-dock-panel > .lm-TabBar .lm-mod-current")

    def wait(self, regions=49):
        """Wait until the map shows so many regions."""
        self.node.locator(".sl-lab, .sl-notice[role=alert]").wait_for(timeout=90_000)
        assert not self.node.locator(".sl-notice").all_inner_texts()
        expect(self.node.locator("path.sl-region")).to_have_count(regions, timeout=90_000)

    def run(self, code):
        """Run Python, in which `lab` is the Lab on screen. Give what it prints."""
        return self.page.evaluate(_RUN, _PRELUDE + code)

    def show(self, code, regions=49):
        """Put another Lab on screen: the value of the code's last line."""
        *setup, last = code.strip().splitlines()
        self.run(_CLOSE_THE_LAB + "tab.frame.children = [ipywidgets.Box()]")
        expect(self.node.locator(".sl-lab")).to_have_count(0)
        self.run("\n".join([*setup, f"tab.frame.show({last})"]))
        self.wait(regions)

    def show_new_analysis(self):
        """A Lab that saves itself in a new file, whose name is then `self.path`."""
        self.show(f"Lab.open(tab.frame.root / '{uuid.uuid4().hex[:8]}.spatemp', autosave=True)")

    @property
    def path(self):
        return self.page.evaluate("jupyterapp.shell.currentWidget.path")

    def reload(self, regions=49):
        """Reload the page, once JupyterLab has stored its layout with this tab in front."""
        self.page.wait_for_function(_IS_REMEMBERED, polling=200)
        self.page.reload()
        self.wait(regions)

    @contextlib.contextmanager
    def comes_back(self, regions=49):
        """After the block, wait until a new map has taken the place of the present one."""
        self.node.locator(".sl-lab").evaluate("lab => lab.classList.add('old')")
        yield
        expect(self.page.locator(".sl-lab.old")).to_have_count(0, timeout=90_000)
        self.wait(regions)
