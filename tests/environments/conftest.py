"""Places where people work. These tests install much, so they run only when named:

python3 run.py test tests/environments
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
sys.path.insert(0, str(ROOT / "tests" / "system"))  # for the modules that drive the Lab

from serving import launch_chromium  # noqa: E402


@pytest.fixture(scope="session")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    command = [sys.executable, "-m", "pip", "wheel", "-q", "--no-deps", "-w", folder, ROOT]
    subprocess.run(command, check=True)
    return next(folder.glob("*.whl"))


@pytest.fixture(scope="session")
def playwright():
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=180_000)
    with sync_playwright() as started:
        yield started


@pytest.fixture(scope="session")
def browser(playwright):
    with launch_chromium(playwright) as chromium:
        yield chromium


@pytest.fixture
def needed():
    """Gives the path of the first of some programs, or skips."""

    def find(*names):
        found = next(filter(None, map(shutil.which, names)), None)
        return found or pytest.skip(f"needs {' or '.join(names)} on the PATH")

    return find


@pytest.fixture
def variables_of():
    """Gives the variables for programs in another environment, with nothing of this one."""

    def variables(environment):
        own = ("JUPYTER", "PYTHON", "VIRTUAL")
        kept = {name: value for name, value in os.environ.items() if not name.startswith(own)}
        folders = (
            [environment / "Scripts", environment] if os.name == "nt" else [environment / "bin"]
        )
        return kept | {"PATH": os.pathsep.join([*map(str, folders), os.environ["PATH"]])}

    return variables
