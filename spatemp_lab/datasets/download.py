"""Getting the files of the downloaded tier: from a data folder, the cache, or the network."""

from __future__ import annotations

import os
import shutil
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from spatemp_lab import progress
from spatemp_lab.errors import DownloadError
from spatemp_lab.text import count, listing

# Seconds to wait for an answer, and then for each further piece of the file.
PATIENCE = (5.0, 15.0)


@dataclass(frozen=True)
class RemoteFile:
    """A file's name within a data folder, its checksum, and where it comes from."""

    name: str
    sha256: str
    url: str


@dataclass(frozen=True)
class Download:
    """What a function in ``sl.datasets`` downloads: its name in a sentence, and its files."""

    title: str
    prefixes: tuple[str, ...]


_DISTRICTS = "germany/landkreise_kreisfreie_staedte.json"
DOWNLOADS = {
    "german_districts": Download(
        "the German districts", (_DISTRICTS, "germany/inkar2.csv", "germany/A_", "germany/B_")
    ),
    "german_unemployment": Download(
        "the German districts' monthly rates",
        (_DISTRICTS, "germany/Alo_Quote.csv", "germany/bbsr_kreistypen"),
    ),
    "german_commuting": Download("the German commuters", (_DISTRICTS, "germany/commuting/")),
    "german_files": Download(
        "the German offices' raw files",
        ("downloads/13211-02-05-4.csv", "downloads/Durchschnittsalter", _DISTRICTS),
    ),
    "italian_provinces": Download(
        "the Italian provinces", ("italy/unemp_it_sptpsar.RData", "italy/unemp_it.RData")
    ),
    "us_labour_force": Download("the US states' labour force", ("us/ststdnsadata.xlsx",)),
    "us_indicators": Download("the US national indicators", ("us/current.csv",)),
    "eu_expectations": Download(
        "the EU's consumer survey", ("eu/consumer_total_sa_nace2.xlsx", "eu/countries.csv")
    ),
    "cigarettes": Download("the US cigarette sales", ("us/Cigar.rda", "us/usa46.rda")),
}


def remote_files(prefix: str = "") -> list[RemoteFile]:
    """The registered files whose names begin with `prefix`."""
    lines = Path(__file__).with_name("registry.txt").read_text(encoding="utf-8").splitlines()
    files = [RemoteFile(unquote(name), *rest) for name, *rest in map(str.split, lines[1:])]
    return [file for file in files if file.name.startswith(prefix)]


def cache_folder() -> Path:
    """Where downloads are kept: ``SPATEMP_LAB_CACHE``, or else the user's cache."""
    import pooch

    return Path(os.environ.get("SPATEMP_LAB_CACHE") or pooch.os_cache("spatemp-lab")).expanduser()


def fetch(*prefixes: str) -> list[Path]:
    """Verified local copies of the registered files whose names begin with these prefixes."""
    return fetch_files([file for prefix in prefixes for file in remote_files(prefix)])


def fetch_for(name: str) -> list[Path]:
    """Verified local copies of the files of one of the `DOWNLOADS`, in their order."""
    return fetch(*DOWNLOADS[name].prefixes)


def is_at_hand(name: str) -> bool:
    """Whether this machine has all files of one of the `DOWNLOADS`, and has them whole."""
    files = (file for prefix in DOWNLOADS[name].prefixes for file in remote_files(prefix))
    try:
        return all(map(_local_copy, files))
    except DownloadError:
        return False


def fetch_files(files: list[RemoteFile]) -> list[Path]:
    """Verified local copies of these files. A data folder is read, never written."""
    paths = {file: _local_copy(file) for file in files}
    _download_all([file for file, path in paths.items() if path is None])
    return [path or cache_folder() / file.name for file, path in paths.items()]


def fill(folder: Path | None = None) -> dict[RemoteFile, str]:
    """Put every registered file in the folder, by default the cache, and check each one's sum.

    Says for each whether it was "present", "copied" from this machine or "downloaded". Only in
    the cache is a damaged file replaced.
    """
    from pooch import file_hash

    root, files = folder or cache_folder(), remote_files()
    there = [file for file in files if (root / file.name).is_file()]
    damaged = [file for file in there if file_hash(str(root / file.name)) != file.sha256]
    if damaged and root.resolve() != cache_folder().resolve():
        raise DownloadError(
            f"In {root}, the checksum is wrong for {listing(file.name for file in damaged)}, so "
            "it was changed or is incomplete. Move it away, and run the command again."
        )
    done = {file: "present" for file in there if file not in damaged}
    for file in files:
        if file not in done and (source := _local_copy(file)):
            _save(file, root, lambda _, temporary, __, s=source: shutil.copyfile(s, temporary))
            done[file] = "copied"
    _download_all([file for file in files if file not in done], root)
    return {file: done.get(file, "downloaded") for file in files}


def _download_all(files: list[RemoteFile], folder: Path | None = None) -> None:
    import requests

    if files and os.environ.get("SPATEMP_LAB_OFFLINE", "") not in ("", "0"):
        raise _unavailable(files, "SPATEMP_LAB_OFFLINE is set", folder)
    for i, file in enumerate(files):
        try:
            _download(file, folder or cache_folder(), i / len(files), 1 / len(files))
        except (OSError, ValueError) as error:
            if isinstance(error, requests.HTTPError):
                reason = f"the server answered {getattr(error.response, 'status_code', 'an error')}"
            elif isinstance(error, requests.RequestException):
                reason = "there is no connection"
            elif isinstance(error, OSError):
                reason = f"{folder or 'the cache'} cannot be written: {error}"
            else:
                reason = "what arrived has the wrong checksum"
            raise _unavailable(files[i:], reason, folder) from error


def _local_copy(file: RemoteFile) -> Path | None:
    from pooch import file_hash

    if folder := os.environ.get("SPATEMP_LAB_DATA"):
        own = Path(folder).expanduser() / file.name
        if own.is_file():
            if file_hash(str(own)) != file.sha256:
                raise DownloadError(
                    f"{own} has the wrong checksum, so it was changed or is incomplete. "
                    f"Replace it with {file.url}, or move it out of the data folder."
                )
            return own
    cached = cache_folder() / file.name
    return cached if cached.is_file() and file_hash(str(cached)) == file.sha256 else None


def _download(file: RemoteFile, folder: Path, done: float, share: float) -> None:
    stage = f"Downloading {Path(file.name).name}"

    def transfer(url: str, temporary: str, _: object) -> None:
        progress.report(stage, done)
        with _connect(url) as response, Path(temporary).open("wb") as output:
            response.raise_for_status()
            size = int(response.headers.get("content-length", 0))
            for piece in response.iter_content(1 << 16):
                output.write(piece)
                arrived = response.raw.tell()  # as sent, which may be compressed
                progress.report(stage, done + share * (arrived / size if size else 0))

    with progress.shown():
        _save(file, folder, transfer)


def _save(file: RemoteFile, folder: Path, transfer: Callable[..., object]) -> None:
    """The file gets its name only when it is whole and its sum is right."""
    import pooch

    target = folder / file.name
    pooch.get_logger().setLevel("WARNING")
    target.parent.mkdir(parents=True, exist_ok=True)
    pooch.retrieve(file.url, file.sha256, target.name, target.parent, downloader=transfer)
    with suppress(OSError):  # a memory stick may know no permissions
        target.chmod(target.parent.stat().st_mode & 0o666)  # pooch leaves it to its owner alone


def _connect(url: str) -> Any:
    """Open the address within `PATIENCE`; requests' own limit misses a hanging name look-up."""
    import requests

    outcome: list[Any] = []

    def attempt() -> None:
        try:
            outcome.append(requests.get(url, stream=True, timeout=PATIENCE))
        except requests.RequestException as error:
            outcome.append(error)

    thread = threading.Thread(target=attempt, daemon=True)
    thread.start()
    thread.join(PATIENCE[0])
    if not outcome:
        raise requests.Timeout(url)
    if isinstance(outcome[0], Exception):
        raise outcome[0]
    return outcome[0]


def _unavailable(files: list[RemoteFile], reason: str, target: Path | None) -> DownloadError:
    folder = target or os.environ.get("SPATEMP_LAB_DATA") or cache_folder()
    details = (
        f"Save the files under these names in {folder}, or in a folder that the environment "
        "variable SPATEMP_LAB_DATA names:"
    )
    return DownloadError(
        f"Cannot download {count(len(files), 'file')}: {reason}. Try again online, or use a "
        "bundled data set. Or run `spatemp-lab data FOLDER` on another machine, copy that folder "
        "here, and name it in the environment variable SPATEMP_LAB_DATA.",
        details=details + "".join(f"\n  {file.name}  from  {file.url}" for file in files),
    )
