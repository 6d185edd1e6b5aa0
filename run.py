"""Make an environment in .venv, install spatemp-lab into it, and run something.

    python run.py lab [FOLDER] [JupyterLab options]     open JupyterLab on the Lab
    python run.py test [pytest options]                 run the tests and the notebooks
    python run.py test --fast                           leave out simulations, notebooks and browser
    python run.py lint                                  ruff, mypy and the import contracts

Needs only Python's standard library.
"""

import hashlib
import os
import shutil
import signal
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
SCRIPTS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
BROWSERS = ("chromium", "chromium-browser", "google-chrome", "chrome")
FAST = "not (simulation or slow or notebook or system)"


def call(program, *arguments, cwd=ROOT):
    return subprocess.call([str(SCRIPTS / program), *arguments], cwd=cwd)


def install(extra):
    """Install once, and again whenever the requirements change. Later starts need no network."""
    if not (SCRIPTS / "pip").exists() and not (SCRIPTS / "pip.exe").exists():
        print("Making an environment in .venv", flush=True)
        try:
            venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
        except (subprocess.CalledProcessError, SystemExit):
            sys.exit(
                "Python cannot make environments. On Debian or Ubuntu: apt install python3-venv"
            )
    requirements = (ROOT / "pyproject.toml").read_bytes() + (ROOT / "constraints.txt").read_bytes()
    state = hashlib.sha256(requirements).hexdigest()
    stamp = ENVIRONMENT / f"installed-{extra or 'lab'}"
    if stamp.exists() and stamp.read_text() == state:
        return
    print("Installing. The first time this takes a few minutes.", flush=True)
    project = f".[{extra}]" if extra else "."
    if call("python", "-m", "pip", "install", "--quiet", "-c", "constraints.txt", "-e", project):
        sys.exit("The installation failed. Check the network, then run this command again.")
    stamp.write_text(state)


def lab(arguments):
    install("")
    signal.signal(signal.SIGINT, lambda *_: None)  # Ctrl+C is for JupyterLab to answer
    command = [str(SCRIPTS / "spatemp-lab"), *arguments]
    if os.name != "nt":
        os.execv(command[0], command)
    return subprocess.call(command)


def test(arguments):
    install("test")
    if "--fast" in arguments:
        arguments = ["-m", FAST, *(argument for argument in arguments if argument != "--fast")]
    elif not os.environ.get("SPATEMP_LAB_CHROMIUM") and not any(map(shutil.which, BROWSERS)):
        call("playwright", "install", "chromium")  # if this fails, the browser tests are skipped
    os.environ.setdefault("OMP_NUM_THREADS", "1")  # the two test processes share the cores
    return call("pytest", "-n", "2", "--dist", "loadscope", "--durations=25", *arguments)


def lint(arguments):
    install("lint")
    checks = [("ruff", "check"), ("ruff", "format", "--check"), ("mypy",), ("lint-imports",)]
    return max(call(*check) for check in checks)


if __name__ == "__main__":
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("spatemp-lab needs Python 3.11 or newer. This is " + sys.version.split()[0])
    task = {"lab": lab, "test": test, "lint": lint}.get(sys.argv[1] if sys.argv[1:] else "")
    sys.exit(task(sys.argv[2:]) if task else __doc__)
