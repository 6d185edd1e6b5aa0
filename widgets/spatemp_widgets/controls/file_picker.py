"""Choosing a file: by its path, by browsing, or by uploading it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import count
from pathlib import Path
from typing import Any

import ipywidgets as ipw

import spatemp_lab as sl
from spatemp_widgets.parts import field, show, styled
from spatemp_widgets.session import Session

_UPLOADS = Path("uploads")
_MOST_UPLOADED = 9_000_000  # Jupyter's connection breaks off near 10 MiB


class FilePicker(ipw.VBox):
    """Calls `on_pick` with a path, relative to the notebook where the file lies below it."""

    def __init__(
        self,
        session: Session,
        label: str,
        suffixes: Sequence[str],
        on_pick: Callable[[str], None],
    ) -> None:
        self._suffixes, self._on_pick = tuple(suffixes), on_pick
        self._folder = Path.cwd()
        self.path = ipw.Text(
            description=label, placeholder="Type a path, browse or upload", continuous_update=False
        )
        self.browse = ipw.ToggleButton(description="Browse", icon="folder-open")
        self.upload = ipw.FileUpload(
            accept=",".join(suffixes), tooltip="Up to 9 MB; saved in the folder uploads"
        )
        self.entries = ipw.Select(rows=7)
        buttons = styled(ipw.HBox([self.browse, self.upload]), "sl-pair")
        self._list = field(self.entries)
        super().__init__([field(self.path), buttons, self._list])
        self.add_class("sl-picker")
        show(self._list, False)
        session.on_change(self.path, lambda text: on_pick(text.strip().strip('"')))
        session.on_change(self.browse, lambda _: self._list_folder(self._folder))
        session.on_change(self.entries, self._open)
        session.on_change(self.upload, self._receive)

    def _list_folder(self, folder: Path) -> None:
        try:
            found = sorted(
                (p for p in folder.iterdir() if not p.name.startswith(".")),
                key=lambda p: p.name.casefold(),
            )
            folders = [(f"{p.name}/", p) for p in found if p.is_dir()]
        except OSError as error:
            raise sl.InputError(
                f"Cannot open {folder}: {error.strerror}. Choose another folder."
            ) from error
        files = [(p.name, p) for p in found if p.suffix.lower() in self._suffixes]
        self._folder = folder
        # The first entry is the one that a list selects by itself, so it does nothing.
        self.entries.options = [
            (f"In {folder.name or folder}:", None),
            ("../", folder.parent),
            *files,
            *folders,
        ]
        self.entries.index = 0
        show(self._list, self.browse.value)

    def _open(self, path: Path | None) -> None:
        if path is not None and path.is_dir():
            self._list_folder(path)
        elif path is not None:
            self.browse.value = False
            self._on_pick(
                (
                    path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path
                ).as_posix()
            )

    def _receive(self, files: Sequence[Any]) -> None:
        for file in files:
            self.upload.value = ()
            if file["size"] > _MOST_UPLOADED:
                raise sl.InputError(
                    f"{file['name']} is too large to upload here. Drag it into JupyterLab's file "
                    "browser on the left, then choose it with Browse."
                )
            self._on_pick(_saved(file["name"], bytes(file["content"])).as_posix())


def _saved(name: str, content: bytes) -> Path:
    """Keep an upload as a file, so that the code can read it again; never over another file."""
    _UPLOADS.mkdir(exist_ok=True)
    stem, suffix = Path(name).stem, Path(name).suffix
    paths = (_UPLOADS / f"{stem}{f' ({n})' * (n > 1)}{suffix}" for n in count(1))
    path = next(p for p in paths if not p.exists() or p.read_bytes() == content)
    if not path.exists():
        with path.open("xb") as stream:
            stream.write(content)
    return path
