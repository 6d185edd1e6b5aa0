"""Penalised cubic B-splines, written so that every penalty is diagonal (Lee and Durbán 2011)."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property, reduce

import numpy as np

Values = Mapping[str, np.ndarray]

_PADDING = 0.01  # standard deviations beyond the data, at each end


@cache
def _penalty_spectrum(segments: int) -> tuple[np.ndarray, np.ndarray]:
    """The positive eigenvalues of the second-difference penalty, and their vectors."""
    differences = np.diff(np.eye(segments + 3), 2, axis=0)
    values, vectors = np.linalg.eigh(differences.T @ differences)
    return values[2:], vectors[:, 2:]


def distinct(values: np.ndarray) -> int:
    """The number of values that differ by more than rounding."""
    return 1 + int((np.diff(np.sort(values)) > 1e-7 * np.ptp(values)).sum())


@dataclass(frozen=True)
class Margin:
    """One variable's basis: the standardised variable itself, then the ways it can bend.

    `key` finds the variable among some `Values`. With no `segments` it cannot bend.
    """

    key: str
    label: str
    centre: float
    scale: float
    lower: float
    upper: float
    segments: int = 0

    @classmethod
    def over(cls, key: str, label: str, values: np.ndarray) -> Margin:
        """A straight margin that spans these values."""
        scale = float(values.std(ddof=1))
        lower, upper = values.min() - _PADDING * scale, values.max() + _PADDING * scale
        return cls(key, label, float(values.mean()), scale, float(lower), float(upper))

    @property
    def penalty(self) -> np.ndarray:
        """The penalty on each column."""
        return np.append(0, _penalty_spectrum(self.segments)[0]) if self.segments else np.zeros(1)

    def columns(self, x: np.ndarray, straight: bool = False) -> np.ndarray:
        """The basis at x. Beyond the range it goes on as a straight line."""
        from scipy.interpolate import BSpline

        line = (x[:, np.newaxis] - self.centre) / self.scale
        if straight or not self.segments:
            return line
        spline = BSpline(np.arange(-3.0, self.segments + 4), _penalty_spectrum(self.segments)[1], 3)
        place = (x - self.lower) / (self.upper - self.lower) * self.segments
        inside = place.clip(0, self.segments)
        bends = spline(inside)
        if (place != inside).any():
            bends += (place - inside)[:, np.newaxis] * spline(inside, 1)
        return np.hstack([line, bends])


@dataclass(frozen=True)
class Term:
    """The row-wise Kronecker product of some margins, with a variance for each that can bend.

    It is their pure interaction, unless it is a `whole` surface, which has their main effects too.
    """

    name: str
    margins: tuple[Margin, ...]
    in_trend: bool = False
    whole: bool = False

    @property
    def size(self) -> int:
        """The number of columns."""
        widths = [margin.segments + 1 + bool(margin.segments) for margin in self.margins]
        return int(np.prod(np.add(widths, self.whole))) - self.whole

    @cached_property
    def penalties(self) -> dict[str, np.ndarray]:
        """The diagonal of each margin's penalty, by its label."""
        own = [np.append(([0] if self.whole else []), margin.penalty) for margin in self.margins]
        grids = np.meshgrid(*own, indexing="ij")
        return {
            margin.label: grid.ravel()[int(self.whole) :]
            for margin, grid in zip(self.margins, grids, strict=True)
            if margin.segments
        }

    @property
    def free(self) -> np.ndarray:
        """Which columns no penalty holds: the products of straight lines."""
        return sum(self.penalties.values(), np.zeros(self.size)) == 0

    def columns(self, values: Values, straight: bool = False) -> np.ndarray:
        """The basis, or with `straight` its free columns alone."""
        blocks = [margin.columns(values[margin.key], straight) for margin in self.margins]
        if self.whole:
            blocks = [np.column_stack([np.ones(len(block)), block]) for block in blocks]
        product = reduce(lambda a, b: np.einsum("ni,nj->nij", a, b).reshape(len(a), -1), blocks)
        return product[:, int(self.whole) :]
