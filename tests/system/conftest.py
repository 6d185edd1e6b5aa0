"""A new environment made by Binder's steps, JupyterLab started from it, and Chromium."""

import contextlib
import json
import os
import shutil
import subprocess
import time
import venv
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import pytest
from playwright.sync_api import Error, expect, sync_playwright
from screen import Screen

ROOT = Path(__file__).parents[2]
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]

expect.set_options(timeout=90_000)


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


class Installation:
    """The project installed from a copy of the checkout, in an environment of its own."""

    def __init__(self, folder):
        self.folder, self.repository = folder, folder / "repository"
        if os.environ.get("SPATEMP_LAB_INSTALLED"):  # a quick run in the developer's environment
            self.repository, self.env = ROOT, dict(os.environ)
            return
        litter = shutil.ignore_patterns(".*", "__pycache__", "spatemp-notebooks", "dist")
        shutil.copytree(ROOT, self.repository, ignore=litter)
        venv.create(folder / "env", with_pip=True, symlinks=True)
        self.env = {
            k: v
            for k, v in os.environ.items()
            if not k.startswith(("JUPYTER", "PYTHON", "VIRTUAL"))
        }
        self.env["PATH"] = f"{folder / 'env' / 'bin'}{os.pathsep}{os.environ['PATH']}"
        subprocess.run(["bash", "binder/postBuild"], cwd=self.repository, env=self.env, check=True)

    @contextlib.contextmanager
    def serve(self, command, cwd, home, settings=None):
        """Start a JupyterLab, and give what it says of itself: its url, token and so on."""
        places = {f"JUPYTER_{kind}_DIR": str(home / kind) for kind in ("CONFIG", "DATA", "RUNTIME")}
        options = ["--no-browser", "--allow-root"]
        with (home / "log").open("w") as log:
            server = subprocess.Popen(
                [*command, *options],
                cwd=cwd,
                env=self.env | places | (settings or {}),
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
            server.wait(30)


@pytest.fixture(scope="session")
def installation(tmp_path_factory):
    if os.name == "nt":
        pytest.skip("Binder's install steps need bash")
    return Installation(tmp_path_factory.mktemp("installation"))


@pytest.fixture(scope="session")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome", "chrome")
    path = os.environ.get("SPATEMP_LAB_CHROMIUM") or next(
        filter(None, map(shutil.which, names)), None
    )
    with sync_playwright() as playwright:
        try:
            chromium = playwright.chromium.launch(executable_path=path, args=QUIET)
        except Error:
            if path:
                raise
            pytest.skip("no Chromium: install it, or name it in SPATEMP_LAB_CHROMIUM")
        yield chromium
        chromium.close()


@pytest.fixture
def screen(browser):
    context = browser.new_context(viewport={"width": 1366, "height": 768})
    screen = Screen(context.new_page())
    yield screen
    context.close()
    assert not screen.outside_requests, "the Lab must work without a network"


@pytest.fixture
def server(installation, tmp_path):
    """JupyterLab from the installed command, outside the checkout."""
    with installation.serve(["spatemp-lab", "course"], cwd=tmp_path, home=tmp_path) as about:
        yield about
