"""The ``spatemp-lab`` command: start JupyterLab on the Lab, fetch data, or replicate."""

from __future__ import annotations

import argparse
import asyncio
import io
import os
import shlex
import sys
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from spatemp_lab import __version__, saving
from spatemp_lab.errors import InputError
from spatemp_lab.text import count, listing

_PACKAGE = Path(__file__).parent
# The JupyterLab extension, for JUPYTER_PATH. Unlike the copy that pip installs for every
# JupyterLab, this one also turns off the question about Jupyter's news.
JUPYTER_FILES = _PACKAGE / "jupyter"
START_PAGE = "start.ipynb"
_FIRST_DOCUMENT = "analysis.spatemp"
# Like the extension, this first takes the folder off the import path.
_WARM_UP = """import sys; sys.path[:] = filter(None, sys.path)
__import__('spatemp_widgets.tab').tab.warm_up()"""
_DEFAULT_FOLDER = "spatemp-notebooks"
_EPILOG = """Other options, such as --no-browser or --port 8890, go to JupyterLab.

other commands, each with its own --help:
  spatemp-lab data [FOLDER]               fetch every download beforehand
  spatemp-lab replicate [PAPER] [--full]  recompute the published numbers

For a folder with one of these two names, write ./data or ./replicate."""


def copy_notebooks(folder: Path) -> tuple[list[str], list[str]]:
    """Copy the notebooks that the folder lacks. Return the names copied, and those kept."""
    source = _PACKAGE / "notebooks"
    if not source.is_dir():  # a checkout keeps them beside the package
        source = _PACKAGE.parent / "notebooks"
    folder.mkdir(parents=True, exist_ok=True)
    copied, kept = [], []
    for notebook in sorted(source.glob("*.ipynb")):
        if os.path.lexists(folder / notebook.name):
            kept.append(notebook.name)
            continue
        try:
            saving.write(folder / notebook.name, notebook.read_bytes(), overwrite=False)
            copied.append(notebook.name)
        except saving.ExistsError:  # another start was quicker
            kept.append(notebook.name)
    return copied, kept


def parse(arguments: Sequence[str]) -> tuple[argparse.Namespace, list[str]]:
    """Our own arguments, and those to pass on to JupyterLab."""
    parser = argparse.ArgumentParser(
        prog="spatemp-lab",
        description="Copy the notebooks to FOLDER, never over a file that is there, and start\n"
        "JupyterLab on the Lab.",
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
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
    arguments = sys.argv[1:] if arguments is None else arguments
    command = {"data": _fetch_data, "replicate": _replicate}.get(arguments[0] if arguments else "")
    try:
        return command(arguments[1:]) if command else _start(arguments)
    except InputError as error:
        print(error, *getattr(error, "__notes__", ()), sep="\n", file=sys.stderr)
        return 1


def _command(name: str, description: str) -> argparse.ArgumentParser:
    return argparse.ArgumentParser(
        prog=f"spatemp-lab {name}",
        description=description,
        epilog=f"To start JupyterLab in a folder called {name}, write: spatemp-lab ./{name}",
        allow_abbrev=False,
    )


def _fetch_data(arguments: Sequence[str]) -> int:
    from spatemp_lab.datasets import download

    parser = _command(
        "data", "Fetch every download, and check its sum, for work without a network."
    )
    parser.add_argument(
        "folder",
        metavar="FOLDER",
        nargs="?",
        type=Path,
        help="a folder to fill and hand out (default: this machine's cache)",
    )
    chosen = parser.parse_args(arguments).folder
    folder = (chosen or download.cache_folder()).expanduser().resolve()
    try:
        done = download.fill(folder)
    except OSError as error:
        raise InputError(
            f"Cannot put the data in {folder}: {error.strerror}. Name another folder."
        ) from error
    size = sum((folder / file.name).stat().st_size for file in done) / 1e6
    words = {
        "downloaded": "downloaded",
        "copied": "copied from this machine",
        "present": "already there",
    }
    ways = listing(f"{n} {words[way]}" for way, n in Counter(done.values()).items())
    print(f"{folder} holds {count(len(done), 'file')}, {size:.1f} MB: {ways}.")
    print("Every checksum is right." + ("" if chosen else " This machine now needs no network."))
    print(
        "For other machines, copy the whole folder, and name the copy before starting there:\n"
        f"  export SPATEMP_LAB_DATA={shlex.quote(f'/path/to/{folder.name}')}    (macOS, Linux)\n"
        f"  $env:SPATEMP_LAB_DATA = 'C:\\path\\to\\{folder.name}'    (Windows PowerShell)\n"
        "The files keep their publishers' terms: see sl.datasets.catalogue()."
    )
    return 0


def _replicate(arguments: Sequence[str]) -> int:
    from spatemp_lab.replication import scoreboard

    parser = _command(
        "replicate",
        "Judge the papers' conclusions, and print each published number beside ours. The exit "
        "status is 1 if a verdict or one of our values is not the one on record.",
    )
    parser.add_argument(
        "paper",
        metavar="PAPER",
        nargs="?",
        help=f"a first author, or one of {', '.join(scoreboard.papers())} (default: all)",
    )
    parser.add_argument("--full", action="store_true", help="run the simulations long")
    options, scores = parser.parse_args(arguments), {}
    try:
        papers = scoreboard.papers(options.paper)
    except InputError as error:
        parser.error(str(error))
    if isinstance(sys.stdout, io.TextIOWrapper):  # a pipe on Windows may lack Greek letters
        sys.stdout.reconfigure(errors="replace")
    for name, paper in papers.items():
        print(f"Recomputing {name} ...", file=sys.stderr, flush=True)
        scores[name] = scoreboard.score(name, paper, options.full)
        print(scores[name], end="\n\n", flush=True)
    board = scoreboard.Scoreboard(scores)
    print(scoreboard.LEGEND, board, sep="\n\n")
    return int(bool(board.changes))


def _start(arguments: Sequence[str]) -> int:
    options, for_jupyter = parse(arguments)
    folder = options.folder.expanduser().resolve()
    try:
        copied, kept = copy_notebooks(folder)
    except InputError as error:
        print(error, file=sys.stderr)
        return 1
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
        "default_url": f"--LabApp.default_url=/lab/tree/{_FIRST_DOCUMENT}",
    }
    given = " ".join(for_jupyter).replace("notebook-dir", "root_dir")
    argv = [*(v for k, v in defaults.items() if k not in given), *for_jupyter]
    if any(word in given for word in ("default_url", "--help-all", "-config")):
        LabApp.launch_instance(argv)  # it may never show the Lab
        return 0
    server = LabApp.initialize_server(argv)
    server.io_loop.add_callback(_start_kernel, server)
    server.start()
    server.io_loop.run_sync(_cancel_requests)
    return 0


async def _start_kernel(server: Any) -> None:
    """Start the first tab's kernel and its imports, so that they do not wait for the browser."""
    try:
        name = server.kernel_manager.default_kernel_name
        if server.kernel_spec_manager.get_kernel_spec(name).language != "python":
            return
        session = await server.session_manager.create_session(
            path=_FIRST_DOCUMENT, name=_FIRST_DOCUMENT, type="spatemp", kernel_name=name
        )
        client = server.kernel_manager.get_kernel(session["kernel"]["id"]).client()
        try:
            await client.execute(
                _WARM_UP, silent=True, stop_on_error=False, reply=True, timeout=120
            )
        finally:
            client.stop_channels()
    except Exception as error:  # the tab tries for itself, and shows what is wrong
        server.log.debug("The Lab's kernel was not started early: %r", error)


async def _cancel_requests() -> None:
    """A request that is under way when the server stops holds a thread, and Python cannot exit."""
    if pending := asyncio.all_tasks() - {asyncio.current_task()}:
        for task in pending:
            task.cancel()
        await asyncio.wait(pending, timeout=5)


if __name__ == "__main__":
    sys.exit(main())
