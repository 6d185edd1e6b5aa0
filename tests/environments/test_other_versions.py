"""Other computers by resolving for them, and other sets of versions for real."""

import os
import shutil
import subprocess
import venv
from pathlib import Path

import pytest
from screen import Screen
from serving import serve

ROOT = Path(__file__).parents[2]
WINDOWS, MAC, INTEL_MAC = "x86_64-pc-windows-msvc", "aarch64-apple-darwin", "x86_64-apple-darwin"
COLAB = ["numpy==2.1.3", "pandas==2.2.3", "scipy==1.16.3"]


def run(env, program, *arguments, cwd=None):
    command = [shutil.which(program, path=env["PATH"]), *map(str, arguments)]
    return subprocess.run(command, env=env, cwd=cwd, check=True, stdout=subprocess.PIPE).stdout


def fit_in_the_lab(browser, env, home):
    command = [shutil.which("spatemp-lab", path=env["PATH"]), "course"]
    with serve(command, home, home, env) as server, browser.new_context() as context:
        screen = Screen(context.new_page())
        screen.open(server["opener"])
        screen.click("Fit")
        assert screen.estimate("rho") == 0.4233
        screen.click("Help")
        screen.sees("The panes")
        assert not screen.outside_requests


@pytest.mark.parametrize("computer", [WINDOWS, MAC, INTEL_MAC, "x86_64-manylinux_2_28"])
@pytest.mark.parametrize("python", ["3.11", "3.12", "3.13", "3.14", "3.15"])
def test_there_are_wheels_wherever_the_manual_says_so(python, computer, needed):
    command = [needed("uv"), "pip", "compile", "-q", "pyproject.toml", "--only-binary", ":all:"]
    command += ["--python-version", python, "--python-platform", computer]
    if python == "3.15" and computer == INTEL_MAC:
        pytest.skip("pyproj has no wheel, and the manual says so")
    if python != "3.15" and computer != INTEL_MAC:
        command += ["-c", "constraints.txt"]
    env = os.environ | {"MACOSX_DEPLOYMENT_TARGET": "14.0"}
    done = subprocess.run(command, cwd=ROOT, env=env, capture_output=True, text=True)
    assert done.returncode == 0 and "pandas==" in done.stdout, done.stderr


def test_beside_colabs_versions_without_changing_them(wheel, browser, tmp_path, variables_of):
    venv.create(tmp_path / "env", with_pip=True)
    env = variables_of(tmp_path / "env")
    run(env, "python", "-m", "pip", "install", "-q", "--no-compile", *COLAB)
    run(env, "python", "-m", "pip", "install", "-q", "--no-compile", wheel)
    assert set(COLAB) <= set(run(env, "python", "-m", "pip", "freeze").decode().split())
    fit_in_the_lab(browser, env, tmp_path)


def test_in_an_environment_from_conda_forge(wheel, browser, tmp_path, needed, variables_of):
    conda = needed("micromamba", "mamba", "conda")
    create = [conda, "env", "create", "-qy", "-p", tmp_path / "env", "-f", "environment.yml"]
    subprocess.run(create, cwd=ROOT, check=True)
    env = variables_of(tmp_path / "env")
    run(env, "python", "-m", "pip", "install", "-q", "--no-compile", wheel)
    origin = (
        "import importlib.metadata as m; print(m.distribution('pandas').read_text('INSTALLER'))"
    )
    assert run(env, "python", "-c", origin).strip() == b"conda"
    fit_in_the_lab(browser, env, tmp_path)
