"""The trend's parts, as an analysis of variance over the regions and periods.

The basis of an interaction can also draw the main effects, so the fitted terms hold large shapes
that cancel. Each term therefore hands its lower-order shapes down to the terms that they belong to.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from spatemp_lab.data import RegionData
from spatemp_lab.models.pspline.basis import Term
from spatemp_lab.models.pspline.estimation import Estimate
from spatemp_lab.results.inference import Inference


def grid(data: RegionData) -> pd.Index:
    """Every region in every period, also where the data have a gap."""
    if not data.is_panel:
        return data.regions
    return pd.MultiIndex.from_product([data.regions, data.periods], names=data.frame.index.names)


class Anova:
    """The trend's decomposition into main effects and interactions.

    `points` holds each region's long and lat, and each period's time.
    """

    def __init__(self, estimate: Estimate, data: RegionData) -> None:
        self._estimate, index, self._regions = estimate, grid(data), len(data.regions)
        self.terms = [term for term in estimate.layout.terms if term.in_trend]
        values = estimate.layout.trend.values(index)
        tables = {axis: column.reshape(self._regions, -1) for axis, column in values.items()}
        self.points = {k: v[0] if k == "time" else v[:, 0] for k, v in tables.items()}
        self._periods = len(self.points.get("time", [0]))
        region, period = divmod(index.get_indexer(data.frame.index), len(index) // self._regions)
        self._region, self._period = region, period % self._periods

    def factors(self, term: Term) -> tuple[np.ndarray, np.ndarray]:
        """The maps and the paths in time whose products are the term's columns."""
        space = tuple(margin for margin in term.margins if margin.key != "time")
        time = term.margins[len(space) :]
        maps, paths = (
            replace(term, margins=margins).columns(self.points) if margins else np.ones((size, 1))
            for margins, size in ((space, self._regions), (time, self._periods))
        )
        return maps, paths

    def _pieces(self, term: Term) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
        """The term as a sum of maps times paths, each with the part that it belongs to."""
        maps, paths = self.factors(term)
        space = [margin for margin in term.margins if margin.key != "time"]
        rest, in_space = _centred(maps), {"": maps - _centred(maps)}
        if len(space) == 2:  # the regions form no grid, so least squares takes the place of means
            axes = [_centred(margin.columns(self.points[margin.key])) for margin in space]
            shares = np.split(np.linalg.lstsq(np.hstack(axes), rest, 1e-8)[0], [axes[0].shape[1]])
            for margin, columns, share in zip(space, axes, shares, strict=True):
                in_space[margin.key] = columns @ share
                rest = rest - in_space[margin.key]
        if space:
            in_space[":".join(margin.key for margin in space)] = rest
        in_time = {"": paths - _centred(paths)}
        if len(space) < len(term.margins):
            in_time["time"] = _centred(paths)
        for where, some_maps in in_space.items():
            for when, some_paths in in_time.items():
                if name := f"{where}:{when}".strip(":"):
                    kept = name in self._estimate.layout.trend.names
                    yield name if kept else term.name, some_maps, some_paths

    def parts(self) -> dict[str, np.ndarray]:
        """Each centred part in the data's rows."""
        estimate = self._estimate
        tables = {term.name: np.zeros((self._regions, self._periods)) for term in self.terms}
        for term in self.terms:
            coef = estimate.coef[estimate.layout.slices[term.name]]
            for name, maps, paths in self._pieces(term):
                tables[name] += maps @ coef.reshape(maps.shape[1], -1) @ paths.T
        return {name: _centred(v[self._region, self._period]) for name, v in tables.items()}

    def main_effect(self, axis: str) -> tuple[np.ndarray, Inference]:
        """The distinct points on an axis, and the centred part there."""
        estimate, rows = self._estimate, self._period if axis == "time" else self._region
        columns = np.zeros((len(self.points[axis]), len(estimate.coef)))
        for term in self.terms:
            for name, maps, paths in self._pieces(term):
                if name == axis:
                    pair = (maps[:1], paths) if axis == "time" else (maps, paths[:1])
                    columns[:, estimate.layout.slices[term.name]] += np.kron(*pair)
        x, first = np.unique(self.points[axis], return_index=True)
        columns = columns[first] - np.bincount(rows) @ columns / len(rows)
        return x, estimate.inference.combine(columns)


def _centred(columns: np.ndarray) -> np.ndarray:
    return columns - columns.mean(axis=0)
