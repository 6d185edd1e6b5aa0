"""A new environment made by Binder's steps, JupyterLab started from it, and Chromium."""

import contextlib
import os
import shutil
import subprocess
import venv
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright
from screen import Screen
from serving import LabTab, launch_chromium, serve

ROOT = Path(__file__).parents[2]

expect.set_options(timeout=90_000)


class Installation:
    """The project installed from a copy of the checkout, in an environment of its own."""

    def __init__(self, folder):
        self.repository = folder / "repository"
        self.is_own = not os.environ.get("SPATEMP_LAB_INSTALLED")
        litter = shutil.ignore_patterns(".*", "__pycache__", "spatemp-notebooks", "dist")
        shutil.copytree(ROOT, self.repository, ignore=litter)
        if not self.is_own:  # a quick run in the developer's environment
            self.env = dict(os.environ)
            subprocess.run(["spatemp-lab", "--copy-only", self.repository], check=True)
            return
        venv.create(folder / "env", with_pip=True, symlinks=True)
        self.env = {
            k: v
            for k, v in os.environ.items()
            if not k.startswith(("JUPYTER", "PYTHON", "VIRTUAL"))
        }
        self.env["PATH"] = f"{folder / 'env' / 'bin'}{os.pathsep}{os.environ['PATH']}"
        subprocess.run(["bash", "binder/postBuild"], cwd=self.repository, env=self.env, check=True)

    def serve(self, home, settings=None, options=()):
        """The command, on the folder `course` in this home."""
        return serve(["spatemp-lab", "course", *options], home, home, self.env | (settings or {}))


@pytest.fixture(scope="session")
def installation(tmp_path_factory):
    if os.name == "nt":
        pytest.skip("Binder's install steps need bash")
    return Installation(tmp_path_factory.mktemp("installation"))


@pytest.fixture(scope="session")
def browser():
    with sync_playwright() as playwright, launch_chromium(playwright) as chromium:
        yield chromium


@contextlib.contextmanager
def laptop(browser):
    with browser.new_context(viewport={"width": 1366, "height": 768}) as context:
        yield Screen(context.new_page())


@pytest.fixture
def blank_screen(browser):
    """An empty window, for a test that starts a JupyterLab of its own."""
    with laptop(browser) as screen:
        yield screen
    assert not screen.outside_requests, "the Lab must work without a network"


@pytest.fixture(scope="session")
def server(installation, tmp_path_factory):
    """JupyterLab from the installed command: outside the checkout, with no data and no network."""
    home = tmp_path_factory.mktemp("home")
    bare = {"SPATEMP_LAB_DATA": "", "SPATEMP_LAB_CACHE": str(home), "SPATEMP_LAB_OFFLINE": "1"}
    with installation.serve(home, bare) as about:
        yield about


@pytest.fixture(scope="session")
def shared_tab(browser, server):
    """Starting a page and a kernel takes longer than most tests, so they share these."""
    with laptop(browser) as screen:
        screen.page.goto(server["opener"])
        tab = LabTab(screen.page)
        tab.wait()
        yield screen, tab


@pytest.fixture
def tab(shared_tab):
    """The tab behind `screen`: `tab.show(code)` puts another Lab in it, `tab.run(code)` runs."""
    return shared_tab[1]


@pytest.fixture
def screen(shared_tab):
    """A new analysis, in the Lab's own tab."""
    screen, tab = shared_tab
    screen.set_theme("Light")
    screen.outside_requests.clear()
    tab.show_new_analysis()
    screen.idle()
    yield screen
    assert not screen.outside_requests, "the Lab must work without a network"
