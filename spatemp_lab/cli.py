"""The ``spatemp-lab`` command: copy the notebooks to a folder, and start JupyterLab there."""

from __future__ import annotations

import argparse
import os
import shutil
import sys
from collections.abc import Sequence
from pathlib import Path

from spatemp_lab import __version__
from spatemp_lab.text import listing

_PACKAGE = Path(__file__).parent
# The launcher's tile and its command. Jupyter finds them through JUPYTER_PATH.
JUPYTER_FILES = _PACKAGE / "jupyter"
_DEFAULT_FOLDER = "spatemp-notebooks"


def copy_notebooks(folder: Path) -> tuple[list[str], list[str]]:
    """Copy the notebooks that the folder lacks. Return the names copied, and those kept."""
    source = _PACKAGE / "notebooks"
    if not source.is_dir():  # a checkout keeps them beside the package
        source = _PACKAGE.parent / "notebooks"
    folder.mkdir(parents=True, exist_ok=True)
    copied, kept = [], []
    for notebook in sorted(source.glob("*.ipynb")):
        try:
            with (folder / notebook.name).open("xb") as target, notebook.open("rb") as original:
                shutil.copyfileobj(original, target)
            copied.append(notebook.name)
        except FileExistsError:
            kept.append(notebook.name)
    return copied, kept


def parse(arguments: Sequence[str]) -> tuple[argparse.Namespace, list[str]]:
    """Our own arguments, and those to pass on to JupyterLab."""
    parser = argparse.ArgumentParser(
        prog="spatemp-lab",
        description="Copy the notebooks to FOLDER, never over a file that is there, and start "
        "JupyterLab on the Lab.",
        epilog="Other options, such as --no-browser or --port 8890, go to JupyterLab.",
        allow_abbrev=False,
    )
    parser.add_argument(
        "folder",
        metavar="FOLDER",
        nargs="?",
        default=_DEFAULT_FOLDER,
        type=Path,
        help=f"where your notebooks live (default: ./{_DEFAULT_FOLDER})",
    )
    parser.add_argument("--copy-only", action="store_true", help="do not start JupyterLab")
    parser.add_argument("--version", action="version", version=__version__)

    ours, theirs = [], []
    value_expected = False
    for argument in arguments:
        is_option = argument.startswith("-")
        if argument in ("-h", "--help", "--copy-only", "--version") or not (
            is_option or value_expected
        ):
            ours.append(argument)
            value_expected = False
        else:
            theirs.append(argument)
            value_expected = is_option and "=" not in argument and not _is_jupyter_flag(argument)
    return parser.parse_args(ours), theirs


def _is_jupyter_flag(option: str) -> bool:
    from jupyter_server.serverapp import flags
    from jupyterlab.labapp import LabApp

    return option.lstrip("-") in {**flags, **LabApp.flags}


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command."""
    options, for_jupyter = parse(sys.argv[1:] if arguments is None else arguments)
    folder = options.folder.expanduser().resolve()
    try:
        copied, kept = copy_notebooks(folder)
    except OSError as error:
        print(
            f"Cannot put the notebooks in {folder}: {error.strerror}. Name another folder.",
            file=sys.stderr,
        )
        return 1
    if copied:
        print(f"Copied to {folder}: {listing(copied)}.")
    if kept:
        print(f"Kept your own {listing(kept)}. Delete one to get the original back.")
    if options.copy_only:
        return 0

    from jupyterlab.labapp import LabApp

    # Kernels start in the folder, where a relative path would mean something else.
    for name in ("SPATEMP_LAB_DATA", "SPATEMP_LAB_CACHE"):
        if os.environ.get(name):
            os.environ[name] = str(Path(os.environ[name]).expanduser().resolve())
    paths = [str(JUPYTER_FILES), os.environ.get("JUPYTER_PATH", "")]
    os.environ["JUPYTER_PATH"] = os.pathsep.join(filter(None, paths))
    os.chdir(folder)
    defaults = {
        "root_dir": f"--ServerApp.root_dir={folder}",
        "default_url": "--LabApp.default_url=/lab/tree/start.ipynb",
    }
    given = " ".join(for_jupyter).replace("notebook-dir", "root_dir")
    LabApp.launch_instance([*(v for k, v in defaults.items() if k not in given), *for_jupyter])
    return 0
