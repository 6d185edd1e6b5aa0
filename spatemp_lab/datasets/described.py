"""Turning what the reader found into a data set of the catalogue."""

from __future__ import annotations

from collections.abc import Mapping

from spatemp_lab.data import About, RegionData


def described(
    data: RegionData, about: About, renamed: Mapping[str, str] | None = None
) -> RegionData:
    """The columns that `about` explains, with its description in place of the reader's notes."""
    frame = data.frame.rename(columns=renamed or {})[list(about.columns)]
    return RegionData(frame, "region", "time", data.shapes, names="name", about=about)
