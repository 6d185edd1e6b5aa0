"""A lesson's downloads: say at the top what is missing, and skip only the cells that need it."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape

from IPython import get_ipython
from IPython.display import HTML, display

import spatemp_lab as sl
from spatemp_lab.datasets import download
from spatemp_lab.errors import require_choice
from spatemp_lab.text import listing

MARK = "# Needs a download"
_MARKED = re.compile(rf"{MARK}(?:: (?P<names>.+))?\s*")
_BOX = (
    '<div class="sl-download" role="{role}" style="padding: 6px 10px; border-left: 4px solid '
    '#e66100; background: rgb(230 97 0 / 12%)">{content}</div>'
)


def check_downloads(*names: str) -> None:
    """Fetch a notebook's data, and say which of them cannot be had.

    While some are missing, a cell with the line ``# Needs a download`` is skipped with a note, so
    that Run All runs everything else. A cell that needs only some names them, as in
    ``# Needs a download: german_districts, german_commuting``. Call this again to try again.

    Parameters
    ----------
    *names
        The functions in ``sl.datasets`` that the notebook calls, such as "german_districts".
    """
    for name in names:
        require_choice("download", name, list(download.DOWNLOADS))
    missing = []
    try:
        download.fetch(*(prefix for name in names for prefix in download.DOWNLOADS[name].prefixes))
    except sl.DownloadError as error:
        missing = [name for name in names if not download.is_at_hand(name)]
        display(HTML(_notice(missing, error)))
    else:
        print("The data for this lesson are on this machine, so every cell can run.")
    if shell := get_ipython():
        transformers = shell.input_transformers_cleanup
        transformers[:] = [one for one in transformers if not isinstance(one, _Skipping)]
        if missing:
            transformers.append(_Skipping(missing))


@dataclass(frozen=True)
class _Skipping:
    """Puts a note in the place of each cell that needs one of the missing downloads."""

    missing: Sequence[str]

    def __call__(self, lines: list[str]) -> list[str]:
        for mark in filter(None, map(_MARKED.fullmatch, lines)):
            needed = re.findall(r"\w+", mark["names"]) if mark["names"] else self.missing
            if lacking := [name for name in self.missing if name in needed]:
                return [f"__import__({__name__!r}).lesson.note_skipped({lacking!r})\n"]
        return lines


def note_skipped(names: Sequence[str]) -> None:
    """Say why a cell did not run."""
    words = f"<b>Skipped.</b> This cell needs {_in_words(names)}. See the top of the lesson."
    display(HTML(_BOX.format(role="note", content=words)))


def _in_words(names: Sequence[str]) -> str:
    return escape(listing((download.DOWNLOADS[name].title for name in names), len(names)))


def _notice(missing: Sequence[str], error: sl.DownloadError) -> str:
    files = f"<details><summary>The files</summary><pre>{escape(error.details)}</pre></details>"
    advice = escape(str(error)).replace(", or use a bundled data set", "")
    advice = re.sub("`(.+?)`", r"<code>\1</code>", advice)
    content = (
        f"<p><b>Part of this lesson cannot run, because it lacks {_in_words(missing)}.</b> The "
        "cells that need these data are skipped, and say so. All other cells run.</p>"
        f"<p>{advice} Then run the lesson again from this cell.</p>"
        f"{files if error.details else ''}"
    )
    return _BOX.format(role="alert", content=content)
