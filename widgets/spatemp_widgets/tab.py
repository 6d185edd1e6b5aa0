"""The kernel's side of the Lab's own tab: it answers the JupyterLab extension's requests.

A tab names its file as JupyterLab does, relative to the server's root. A file outside that root
has an absolute name.
"""

from __future__ import annotations

import os
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

import ipywidgets as ipw
from IPython import get_ipython
from IPython.display import display
from traitlets import Unicode

import spatemp_lab as sl
from spatemp_lab.cli import START_PAGE, copy_notebooks
from spatemp_widgets.lab import Lab

_ANSWER = "application/vnd.spatemp-lab+json"


class Frame(ipw.Box):
    """Fills a tab with a Lab, and tells the tab which file that Lab is on."""

    path = Unicode().tag(sync=True)

    def __init__(self, root: Path, path: str) -> None:
        super().__init__(path=path)
        self.root = root
        self.add_class("sl-frame")

    @property
    def lab(self) -> Any:
        """The Lab on screen."""
        return self.children[0]

    def show(self, lab: ipw.DOMWidget) -> None:
        """Put this Lab on screen."""
        lab.add_class("sl-in-tab")
        lab.observe(self._follow, "path")
        self.children = (lab,)
        self._follow()

    def move(self, path: str) -> None:
        """Tell the Lab that its file was renamed or moved."""
        self.path = path
        _enter((self.root / path).parent)
        self.lab.moved_to(self.root / path)

    def _follow(self, change: object = None) -> None:
        if file := getattr(self.lab, "path", None):
            file = file.absolute()
            self.path = server_path(file, self.root, near=self.path) or file.as_posix()
            _enter(file.parent)


frame: Frame | None = None
"""This kernel's one frame, which a reloaded page shows again."""


def server_path(file: Path, root: Path, near: str = "") -> str | None:
    """JupyterLab's name for a file, or None if the file lies outside its root.

    The root, and the folders on the way to the file `near`, may be links to other places.
    """
    folders = [folder for folder in Path(near).parents if not folder.is_absolute()]
    for spelling in (Path(os.path.normpath(file)), file.resolve()):
        for folder in [*folders, Path()]:
            for base in (root / folder, (root / folder).resolve()):
                if spelling.is_relative_to(base):
                    return (folder / spelling.relative_to(base)).as_posix()
    return None


def _enter(folder: Path) -> None:
    with suppress(OSError):  # the Lab says so itself if it cannot save there
        os.chdir(folder)


def _open(root: Path, path: str) -> str:
    global frame
    if frame is None:
        file = root / path
        if not file.parent.is_dir():
            raise sl.InputError(
                f"There is no folder {file.parent}. Bring it back and try again, or close this tab."
            )
        _enter(file.parent)
        opened = Frame(root, path)
        opened.show(Lab.open(file, autosave=True))
        frame = opened
    return str(frame.model_id)


def _move(root: Path, path: str) -> None:
    if frame is not None:
        frame.move(path)


def _locate(root: Path, path: str) -> str:
    file = Path(path).absolute()
    if not file.exists():
        raise sl.InputError(f"There is no file {file}. It may have been moved or deleted.")
    if found := server_path(file, root, near=frame.path if frame else ""):
        return found
    if file.suffix.lower() == ".spatemp":  # Python reads it, so it may lie anywhere
        return file.as_posix()
    raise sl.InputError(
        f"JupyterLab shows only the files under {root}, and {file} lies elsewhere. "
        "Move it there, or open it with another program."
    )


def _lessons(root: Path) -> str:
    """The start page in the kernel's folder, which gets the lessons if it has none."""
    near = frame.path if frame else ""
    folder = Path.cwd() if server_path(Path.cwd(), root, near) else root
    page = folder / START_PAGE
    try:
        if not (page.exists() and any(folder.glob("[0-9][0-9]-*.ipynb"))):
            copy_notebooks(folder)
        if b"spatemp" not in page.read_bytes():  # somebody's own notebook has that name
            page = min(folder.glob("01-*.ipynb"), default=page)
    except OSError as error:
        raise sl.InputError(
            f"Cannot put the lessons in {folder}: {error.strerror}. Work in another folder."
        ) from error
    return _locate(root, str(page))


def respond(action: str, root: str, **arguments: str) -> dict[str, Any]:
    """Carry out a request. The reply holds a `value`, or a `refusal` to show to the user."""
    actions: dict[str, Any] = {"open": _open, "move": _move, "locate": _locate, "lessons": _lessons}
    try:
        return {"value": actions[action](Path(root).expanduser(), **arguments)}
    except sl.InputError as error:
        return {"refusal": str(error)}


def answer() -> None:
    """Answer the request in the metadata of the message that the kernel is running."""
    shell: Any = get_ipython()
    request = shell.kernel.get_parent()["metadata"]["spatemp"]
    display({_ANSWER: respond(**request)}, raw=True)


def warm_up() -> None:
    """Import what a first map needs, while the browser is still loading JupyterLab."""
    sl.weights.queen(sl.datasets.columbus())
    import_module("matplotlib")
