"""What run.py does and says when an installation meets trouble."""

import re
import runpy
import sys
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
NO_VERSION = "ERROR: No matching distribution found for numpy==2.4.6\n"
UNREACHED = (
    "WARNING: Retrying (Retry(total=0, connect=None)) after connection broken by '{}'\n"
    + NO_VERSION
)
# Stands in for pip: it notes its arguments, and fails with the next of the prepared logs.
PIP = """
import pathlib, sys
folder = pathlib.Path(__file__).parents[1]
with (folder / "calls").open("a") as calls:
    print(*sys.argv[1:], file=calls)
print("Collecting numpy>=2.0")
for log in sorted(folder.glob("log-*"))[:1]:
    print(log.read_text())
    log.unlink()
    sys.exit(1)
print("Installing collected packages: numpy, spatemp-lab")
"""


@pytest.fixture
def install(tmp_path, monkeypatch):
    (tmp_path / "pip").mkdir()
    (tmp_path / "pip" / "__init__.py").touch()
    (tmp_path / "pip" / "__main__.py").write_text(PIP)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    function = runpy.run_path(str(ROOT / "run.py"))["install"]
    function.__globals__["program"] = lambda *_: sys.executable

    def run(*failures):
        for i, log in enumerate(failures):
            (tmp_path / f"log-{i}").write_text(log)
        function("", tmp_path)
        return (tmp_path / "calls").read_text().splitlines()

    return run


def test_it_installs_the_pins_once_and_shows_progress(install, capsys):
    (call,) = install()
    assert "constraints.txt" in call and "--only-binary :all:" in call
    assert re.search("Fetching package 1: numpy.*Unpacking 2", capsys.readouterr().out, re.S)
    assert install() == [call]


def test_pins_without_wheels_give_way_to_versions_that_have_them(install, capsys):
    pinned, free = install(NO_VERSION)
    assert "constraints.txt" in pinned and "constraints.txt" not in free
    assert "Taking the newest versions" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("logs", "words"),
    [
        ([NO_VERSION, NO_VERSION], "no ready-made version for Python 3"),
        ([UNREACHED.format("NewConnectionError")], "could not be reached"),
        ([UNREACHED.format("SSLError(CERTIFICATE_VERIFY_FAILED)")], "PIP_CERT"),
        (["ERROR: OSError: [Errno 28] No space left on device"], "disk is full"),
        (["ERROR: OSError: [WinError 5] Access is denied"], "could not be written"),
        (["ERROR: Something new"], "Something new"),
    ],
)
def test_a_failure_names_its_real_cause(install, tmp_path, logs, words):
    with pytest.raises(SystemExit, match=words) as stop:
        install(*logs)
    assert ("network" in str(stop.value)) == (words == "could not be reached")
    assert logs[-1] in (tmp_path / "install.log").read_text()
    assert len((tmp_path / "calls").read_text().splitlines()) == len(logs)
    assert not list(tmp_path.glob("installed-*"))


def test_the_lowest_versions_are_the_declared_floors():
    pins = runpy.run_path(str(ROOT / "run.py"))["lowest_pins"]().split()
    needs = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["dependencies"]
    assert "pandas==2.2.3" in pins and all(re.fullmatch(r"[\w-]+==[\d.]+", pin) for pin in pins)
    assert {need.split(">=")[0] for need in needs} <= {pin.split("==")[0] for pin in pins}
