"""Choosing a file: by its path, by browsing, or by uploading it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from itertools import count
from pathlib import Path
from typing import Any

import ipywidgets as ipw

import spatemp_lab as sl
from spatemp_lab import saving
from spatemp_widgets.analysis.files import SISTER_FILES, absolute
from spatemp_widgets.controls.picker import Picker
from spatemp_widgets.parts import button, row, show, styled
from spatemp_widgets.session import Session

_UPLOADS = "uploads"
_MOST_UPLOADED = 9_000_000  # Jupyter's connection breaks off near 10 MiB


class FilePicker(ipw.VBox):
    """Calls `on_pick` with an absolute path, or with None when its box is emptied."""

    def __init__(
        self,
        session: Session,
        label: str,
        suffixes: Sequence[str],
        on_pick: Callable[[Path | None], None],
    ) -> None:
        self._session, self._suffixes, self._on_pick = session, tuple(suffixes), on_pick
        self._folder: Path | None = None
        self._shown: Path | None = None
        self.path = ipw.Textarea(
            description=label, placeholder="Type a path, browse or upload", rows=1
        )
        self.path.continuous_update = False
        self.browse = button("Browse", icon="folder-open")
        sisters = SISTER_FILES if ".shp" in suffixes else ()
        self.upload = ipw.FileUpload(
            accept=",".join([*suffixes, *sisters]),
            multiple=bool(sisters),
            tooltip="Up to 9 MB, kept in the folder uploads. Of a shapefile, choose all its files.",
        )
        self.again = button("", "sl-icon", icon="refresh", tooltip="Read the file again")
        self.entries = Picker("menu", "", session.action(self._open))
        buttons = row([self.browse, self.upload, self.again], "sl-pair")
        super().__init__([styled(self.path, "sl-line"), buttons, self.entries])
        styled(self, "sl-field", "sl-file")
        self._list_folder(None)
        show(self.again, False)
        session.on_change(self.path, self._typed)
        session.on_click(self.browse, self.toggle_list)
        session.on_click(self.again, lambda: on_pick(self._shown))
        session.on_change(self.upload, self._receive)

    def display(self, path: Path | None) -> None:
        """Show the file that is chosen."""
        self._shown, folder = path, self._session.filing.folder
        is_near = path is not None and path.is_relative_to(folder)
        self.path.value = (path.relative_to(folder) if is_near else path).as_posix() if path else ""
        show(self.again, path)

    def toggle_list(self) -> None:
        """Open the list of files, or close it."""
        start = self._shown.parent if self._shown else self._session.filing.folder
        opening = start if start.is_dir() else self._session.filing.folder
        self._list_folder(None if self._folder else opening)

    def _typed(self, text: str) -> None:
        text = text.strip().strip('"')
        self._on_pick(absolute(text, self._session.filing.folder) if text else None)

    def _list_folder(self, folder: Path | None) -> None:
        self._folder = None
        show(self.entries, folder)
        if folder is None:
            return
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
        self._folder, self.entries.description = folder, f"In {folder.name or folder}"
        self.entries.offer([*files, *folders, ("../", folder.parent)])

    def _open(self, path: Path) -> None:
        self._list_folder(path if path.is_dir() else None)
        if not path.is_dir():
            self._on_pick(path)

    def _receive(self, files: Sequence[Any]) -> None:
        if not files:
            return
        self.upload.value = ()
        if sum(file["size"] for file in files) > _MOST_UPLOADED:
            raise sl.InputError(
                f"{files[0]['name']} is too large to upload here. Drag it into JupyterLab's file "
                "browser on the left, then choose it with Browse."
            )
        contents = {Path(file["name"]).name: bytes(file["content"]) for file in files}
        if len({Path(name).stem for name in contents}) > 1:
            raise sl.InputError(
                "Upload one file at a time, or the files of one shapefile, which share their name."
            )
        paths = keep_uploads(self._session.filing.folder / _UPLOADS, contents)
        shapefile = paths[0].with_suffix(".SHP" if paths[0].suffix.isupper() else ".shp")
        is_part = any(path.suffix.lower() in (".shp", *SISTER_FILES) for path in paths)
        self._on_pick(shapefile if is_part and shapefile.exists() else paths[0])


def keep_uploads(folder: Path, contents: Mapping[str, bytes]) -> list[Path]:
    """Keep uploads as files with one stem, so that code can read them; never over other files."""
    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        raise sl.InputError(
            f"Cannot make the folder {folder}: {error.strerror}. Choose the file with Browse."
        ) from error
    for n in count(1):
        ending = f" ({n})" if n > 1 else ""
        places = {
            (folder / name).with_stem(Path(name).stem + ending): content
            for name, content in contents.items()
        }
        if all(not path.exists() or path.read_bytes() == places[path] for path in places):
            break
    for path, content in places.items():
        if not path.exists():
            saving.write(path, content, overwrite=False)
    return list(places)
