"""What weights remember about where they came from."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import pandas as pd

from spatemp_lab.data.keys import locate
from spatemp_lab.data.region_data import RegionData, require_data
from spatemp_lab.errors import InputError
from spatemp_lab.text import listing
from spatemp_lab.weights.given import GivenLinks
from spatemp_lab.weights.map_evidence import MapEvidence
from spatemp_lab.weights.matching import Matching
from spatemp_lab.weights.values import require_as_assumed


@dataclass(frozen=True, eq=False)
class Background:
    """The origin of some weights, which their recodings and subsets share.

    Attributes
    ----------
    key
        The name of the data's column of ids; None if the weights were made without data.
    labels
        What to call each region, by id.
    source
        The links as a file or another library gave them.
    gaps
        For each region that nearly touches another, the tolerance that would link them.
    """

    key: str | None = None
    labels: pd.Series | None = None
    source: GivenLinks | None = None
    gaps: Mapping[str, float] = field(default_factory=dict)
    _checked: dict[bytes, list[str]] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        data: RegionData | None,
        source: GivenLinks | None = None,
        gaps: Mapping[str, float] | None = None,
    ) -> Background:
        """The background of weights that were made for these data, or for none."""
        if data is None:
            return cls(source=source)
        return cls(require_data(data).key, data.labels, source, gaps or {})

    def labelled(self, regions: Iterable[str]) -> list[str]:
        """The regions by name and id, or by id where they have no name."""
        ids = list(regions)
        if self.labels is None or not ids:
            return ids
        found = locate(ids, self.labels.index)
        labels = self.labels.to_numpy()
        return [labels[i] if i >= 0 else region for region, i in zip(ids, found, strict=True)]

    def named(self, regions: Iterable[str]) -> str:
        """The regions for a sentence."""
        return listing(self.labelled(regions))

    def check(self, data: RegionData) -> list[str]:
        """Hold the source against these data, and return the doubts that remain."""
        if self.source is None:
            return []
        mark = _fingerprint(require_data(data))  # a study refits the same regions many times
        if mark not in self._checked:
            evidence = MapEvidence.of(data)
            try:
                doubts = Matching(self.source, data, evidence).require_own_ids()
                if self.source.assumed and evidence:
                    require_as_assumed(self.source.among(data.regions), evidence)
            except InputError as error:
                advice = "Make the weights again, and give the data with data=."
                raise InputError(f"{error} {advice}", error.remedies) from None
            self._checked[mark] = doubts
        return list(self._checked[mark])


def _fingerprint(data: RegionData) -> bytes:
    digest = hashlib.sha256(repr((data.key, data.regions.tolist(), [*data.frame])).encode())
    if data.shapes is not None:
        digest.update(data.shapes.bounds.to_numpy().tobytes())
    return digest.digest()
