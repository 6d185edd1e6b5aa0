"""The model's columns: the linear regressors, then each term of the trend and each smooth."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spatemp_lab.data import RegionData
from spatemp_lab.models.pspline.basis import Term, Values
from spatemp_lab.models.pspline.smooths import Formula
from spatemp_lab.models.pspline.trend import Segments, Trend

_CELLS = 2_000_000  # the basis is made in blocks of rows, and never held whole
_ROOMY = 0.75  # default bases have at most so many columns for each observation


@dataclass(frozen=True, eq=False)
class Layout:
    """The order of a smooth model's columns.

    `values` are the variables of the `terms` in the data that were fitted.
    """

    formula: Formula
    trend: Trend
    terms: tuple[Term, ...]
    values: Values

    @classmethod
    def of(cls, data: RegionData, formula: Formula, trend: Trend, asked: Segments) -> Layout:
        """The layout with the finest default bases that leave the data room."""
        room = _ROOMY * len(data.frame) - len(formula.linear.names)
        for shrink in range(8):
            terms = (*trend.terms(asked, shrink), *formula.terms(shrink))
            if sum(term.size for term in terms) <= room:
                break
        return cls(formula, trend, terms, trend.values(data.frame.index) | formula.values())

    @property
    def linear(self) -> int:
        """The number of linear regressors, with the intercept."""
        return len(self.formula.linear.names)

    @cached_property
    def slices(self) -> dict[str, slice]:
        """Where each term's columns stand."""
        ends = np.cumsum([self.linear, *(term.size for term in self.terms)]).tolist()
        return {term.name: slice(*ends[j : j + 2]) for j, term in enumerate(self.terms)}

    @property
    def size(self) -> int:
        """The number of columns."""
        return self.linear + sum(term.size for term in self.terms)

    @cached_property
    def free(self) -> np.ndarray:
        """Which columns no penalty holds."""
        return np.concatenate([np.ones(self.linear, bool), *(term.free for term in self.terms)])

    @cached_property
    def penalties(self) -> dict[tuple[str, str], np.ndarray]:
        """Each penalty on the columns that are not free, by term and margin."""
        found = {}
        for term in self.terms:
            for label, own in term.penalties.items():
                row = np.zeros(self.size)
                row[self.slices[term.name]] = own
                found[term.name, label] = row[~self.free]
        return found

    @cached_property
    def x(self) -> np.ndarray:
        """The free columns."""
        lines = (term.columns(self.values, straight=True) for term in self.terms)
        return np.hstack([self.formula.linear.x, *lines])

    def blocks(self, values: Values, terms: Sequence[Term]) -> Iterator[tuple[slice, np.ndarray]]:
        """Some rows at a time, and the columns of these terms in them."""
        rows, step = len(next(iter(values.values()), ())), _CELLS // self.size
        for start in range(0, rows if terms else 0, step):
            part = slice(start, start + step)
            some = {key: column[part] for key, column in values.items()}
            yield part, np.hstack([term.columns(some) for term in terms])
