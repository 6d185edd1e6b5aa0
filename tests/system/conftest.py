"""A new environment made by Binder's steps, JupyterLab started from it, and Chromium."""

import os
import shutil
import subprocess
import venv
from pathlib import Path

import pytest
from playwright.sync_api import Error, expect, sync_playwright
from screen import Screen
from serving import QUIET, serve

ROOT = Path(__file__).parents[2]

expect.set_options(timeout=90_000)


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

    def serve(self, command, cwd, home, settings=None):
        return serve(command, cwd, home, self.env | (settings or {}))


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
