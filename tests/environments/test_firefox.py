"""The Lab in the Firefox that is installed, driven through WebDriver BiDi."""

import os
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).parent
PLAYWRIGHT = "playwright==1.60.0"  # later ones send a command that Firefox 157 does not know


def test_an_analysis_in_firefox(needed, tmp_path):
    firefox, driver = needed("firefox", "firefox-esr"), tmp_path / "driver"
    pip = [sys.executable, "-m", "pip", "install", "-q", "--target", driver, PLAYWRIGHT]
    subprocess.run(pip, check=True)
    paths = [str(driver), str(HERE.parent / "system"), os.environ.get("PYTHONPATH", "")]
    env = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, paths))}
    program = [sys.executable, HERE / "in_firefox.py", firefox, tmp_path]
    done = subprocess.run(program, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
