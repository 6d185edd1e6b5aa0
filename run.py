"""Make an environment in .venv, install spatemp-lab into it, and run something.

    python run.py lab [FOLDER] [JupyterLab options]     open JupyterLab on the Lab
    python run.py docs [FOLDER]                         build the manual's site, by default in site/
    python run.py test [pytest options]                 run the tests and the notebooks
    python run.py test --fast                           leave out simulations, notebooks and browser
    python run.py test --lowest                         the fast tests on the lowest versions
    python run.py lint                                  ruff, mypy and the import contracts

Needs only Python's standard library.
"""

import hashlib
import os
import platform
import re
import shutil
import signal
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PINS = ROOT / "constraints.txt"
BROWSERS = ("chromium", "chromium-browser", "google-chrome", "chrome")
FAST = "not (simulation or slow or notebook or system)"

# What pip prints for each cause. Without a network it also finds no versions, so order matters.
CAUSES = {
    "disk": r"No space left on device|not enough space on the disk|Disk quota exceeded",
    "long path": r"Long Path support",
    "permission": r"Permission denied|Access is denied|Read-only file system",
    "certificate": r"CERTIFICATE_VERIFY_FAILED",
    "network": r"Retrying \(Retry\(total=0|Max retries exceeded|ReadTimeoutError|HTTP error \d+",
    "versions": r"No matching distribution found|ResolutionImpossible",
}
REMEDIES = {
    "disk": "The disk is full. Free about 2 GB",
    "long path": "A path is too long for Windows. Move this folder nearer to the drive's root",
    "permission": "A file could not be written. Close any running Lab, or move this folder to a "
    "place of your own",
    "certificate": "The package index's certificate was not accepted, as happens behind some "
    "proxies. Name your institution's certificate file in the variable PIP_CERT",
    "network": "The package index could not be reached. Check the network and any proxy",
    "versions": "A package has no ready-made version for Python {python} on this computer "
    "({machine}). Delete the folder {folder}, and choose an older Python, from 3.11 on",
}


def program(name, environment=ENVIRONMENT):
    return str(environment / ("Scripts" if os.name == "nt" else "bin") / name)


def call(name, *arguments, environment=ENVIRONMENT):
    return subprocess.call([program(name, environment), *arguments], cwd=ROOT)


def cause_of(log):
    """Why pip failed, as a key of CAUSES, or None."""
    return next((cause for cause, words in CAUSES.items() if re.search(words, log)), None)


def show_progress(lines):
    """Pass on pip's lines, and say what it does: in one line on a terminal, else now and then."""
    found = 0
    for line in lines:
        if package := re.match(r"Collecting ([\w.-]+)", line):
            found += 1
            if sys.stdout.isatty():
                print(f"\r  Fetching package {found}: {package[1]:<40}", end="", flush=True)
            elif found % 25 == 1:
                print(f"  Fetching package {found}: {package[1]}", flush=True)
        elif line.startswith("Installing collected packages"):
            words = f"  Unpacking {line.count(',') + 1} packages, which takes a minute or two."
            print(f"\r{words:<70}" if sys.stdout.isatty() else words, flush=True)
        yield line


def pip_install(environment, project, pins):
    """Install from wheels alone, since few computers can compile. Give pip's log if it fails."""
    command = [program("python", environment), "-m", "pip", "install", "--only-binary", ":all:"]
    command += ["--disable-pip-version-check", *(["-c", str(pins)] if pins else []), "-e", project]
    with subprocess.Popen(
        command,
        cwd=ROOT,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
    ) as pip:
        log = "".join(show_progress(pip.stdout))
    return (log or "pip printed nothing.") if pip.returncode else None


def explain(log, environment):
    """What to tell the user of a failed installation."""
    file = environment / "install.log"
    errors = [line for line in log.splitlines() if line.startswith("ERROR")] or log.splitlines()
    said = "\n".join(f"  {line[:200]}" for line in errors[-3:])
    remedy = REMEDIES.get(cause_of(log), "Mend what pip names").format(
        python=platform.python_version(),
        machine=f"{platform.system()}, {platform.machine()}",
        folder=environment.name,
    )
    try:
        file.write_text(log, encoding="utf-8")
        said += f"\nAll that it printed is in {file}."
    except OSError:
        pass
    return f"\nThe installation failed. pip says:\n{said}\n{remedy}, then run this command again."


def make_environment(environment):
    if not any(Path(program(name, environment)).exists() for name in ("pip", "pip.exe")):
        print(f"Making an environment in {environment.name}", flush=True)
        try:
            venv.create(environment, with_pip=True, symlinks=os.name != "nt")
        except (subprocess.CalledProcessError, SystemExit):
            sys.exit(
                "Python cannot make environments. On Debian or Ubuntu: apt install python3-venv"
            )
        except OSError as error:
            sys.exit(f"Cannot make {environment}: {error.strerror}. Move this folder elsewhere.")


def install(extra, environment=ENVIRONMENT, pins=PINS):
    """Install once, and again whenever the requirements change. Later starts need no network."""
    make_environment(environment)
    state = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + pins.read_bytes()).hexdigest()
    stamp = environment / f"installed-{extra or 'lab'}"
    if stamp.exists() and stamp.read_text() == state:
        return
    print("Installing. The first time this takes a few minutes.", flush=True)
    project = f".[{extra}]" if extra else "."
    log = pip_install(environment, project, pins)
    if log and cause_of(log) == "versions" and pins == PINS:
        print(
            "\nSome of the tested versions are not made for this Python or this computer. "
            "Taking the newest versions that are.",
            flush=True,
        )
        log = pip_install(environment, project, None)
    if log:
        sys.exit(explain(log, environment))
    stamp.write_text(state)


def lowest_pins():
    """Each package that the project needs at the lowest version that it declares."""
    import tomllib

    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    floors = [need.replace(">=", "==").split(",")[0] for need in project["dependencies"]]
    tools = [pin for pin in PINS.read_text().split() if pin.startswith(("pytest", "hypothesis"))]
    return "\n".join([*floors, *tools, ""])


def lab(arguments):
    install("")
    signal.signal(signal.SIGINT, lambda *_: None)  # Ctrl+C is for JupyterLab to answer
    command = [program("spatemp-lab"), *arguments]
    if os.name != "nt":
        os.execv(command[0], command)
    return subprocess.call(command)


def docs(arguments):
    install("docs")
    return call("python", "tools/build_site.py", *(str(Path(a).resolve()) for a in arguments))


def test(arguments):
    environment, pins = ENVIRONMENT, PINS
    if "--lowest" in arguments:
        environment = ROOT / ".venv-lowest"
        make_environment(environment)
        pins = environment / "pins.txt"
        pins.write_text(lowest_pins())
    install("test", environment, pins)
    if tiers := {"--fast", "--lowest"} & set(arguments):
        arguments = ["-m", FAST, *(argument for argument in arguments if argument not in tiers)]
    elif not os.environ.get("SPATEMP_LAB_CHROMIUM") and not any(map(shutil.which, BROWSERS)):
        call("playwright", "install", "chromium")  # if this fails, the browser tests are skipped
    os.environ.setdefault("OMP_NUM_THREADS", "1")  # the two test processes share the cores
    os.environ.setdefault("PYTHONUTF8", "1")  # the tests write their files as on Unix
    options = ["-n", "2", "--dist", "loadscope", "--durations=25"]
    return call("pytest", *options, *arguments, environment=environment)


def lint(arguments):
    install("lint")
    checks = [("ruff", "check"), ("ruff", "format", "--check"), ("mypy",), ("lint-imports",)]
    return max(call(*check) for check in checks)


if __name__ == "__main__":
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("spatemp-lab needs Python 3.11 or newer. This is " + sys.version.split()[0])
    tasks = {"lab": lab, "docs": docs, "test": test, "lint": lint}
    task = tasks.get(sys.argv[1] if sys.argv[1:] else "")
    sys.exit(task(sys.argv[2:]) if task else __doc__)
