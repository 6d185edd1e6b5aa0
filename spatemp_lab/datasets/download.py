"""Getting the files of the downloaded tier: from a data folder, the cache, or the network."""

from __future__ import annotations

import os
import threading
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from spatemp_lab import progress
from spatemp_lab.errors import DownloadError
from spatemp_lab.text import count

# Seconds to wait for an answer, and then for each further piece of the file.
PATIENCE = (5.0, 15.0)


@dataclass(frozen=True)
class RemoteFile:
    """A file's name within a data folder, its checksum, and where it comes from."""

    name: str
    sha256: str
    url: str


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


def fetch_files(files: list[RemoteFile]) -> list[Path]:
    """Verified local copies of these files. A data folder is read, never written."""
    import requests

    paths = {file: _local_copy(file) for file in files}
    missing = [file for file, path in paths.items() if path is None]
    if missing and os.environ.get("SPATEMP_LAB_OFFLINE", "") not in ("", "0"):
        raise _unavailable(missing, "SPATEMP_LAB_OFFLINE is set")
    for i, file in enumerate(missing):
        try:
            _download(file, i / len(missing), 1 / len(missing))
        except requests.HTTPError as error:
            status = getattr(error.response, "status_code", "an error")
            raise _unavailable(missing[i:], f"the server answered {status}") from error
        except requests.RequestException as error:
            raise _unavailable(missing[i:], "there is no connection") from error
        except OSError as error:
            raise _unavailable(missing[i:], f"the cache cannot be written: {error}") from error
        except ValueError as error:
            raise _unavailable(missing[i:], "what arrived has the wrong checksum") from error
    return [path or cache_folder() / file.name for file, path in paths.items()]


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


def _download(file: RemoteFile, done: float, share: float) -> None:
    import pooch
    from tqdm import tqdm

    target = cache_folder() / file.name
    stage = f"Downloading {target.name}"

    def transfer(url: str, temporary: str, _: object) -> None:
        progress.report(stage, done)
        with _connect(url) as response, Path(temporary).open("wb") as output:
            response.raise_for_status()
            size = int(response.headers.get("content-length", 0))
            quiet = progress.is_watched()
            with tqdm(
                desc=stage, total=size or None, unit="B", unit_scale=True, disable=quiet
            ) as bar:
                for piece in response.iter_content(1 << 16):
                    output.write(piece)
                    arrived = response.raw.tell()  # as sent, which may be compressed
                    bar.update(arrived - bar.n)
                    progress.report(stage, done + share * (arrived / size if size else 0))

    pooch.get_logger().setLevel("WARNING")
    target.parent.mkdir(parents=True, exist_ok=True)
    pooch.retrieve(file.url, file.sha256, target.name, target.parent, downloader=transfer)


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


def _unavailable(files: list[RemoteFile], reason: str) -> DownloadError:
    folder = os.environ.get("SPATEMP_LAB_DATA") or cache_folder()
    wanted = "".join(f"\n  {file.name}  from  {file.url}" for file in files)
    return DownloadError(
        f"Cannot download {count(len(files), 'file')}: {reason}. Fetch the files on another "
        f"machine and save them under these names in {folder}, or in a folder that the "
        f"environment variable SPATEMP_LAB_DATA names:{wanted}"
    )
