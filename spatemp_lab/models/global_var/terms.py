"""The lagged terms of a region's equations, and running the equations forward."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Literal

import numpy as np

from spatemp_lab.models.global_var.inputs import Panel
from spatemp_lab.models.global_var.specification import Options

Source = Literal["own", "neighbours", "dominant"]
_PREFIXES = {"own": "", "neighbours": "W.", "dominant": "dominant."}


@dataclass(frozen=True)
class Term:
    """The level or the `change` of a variable, `lag` periods earlier."""

    source: Source
    variable: int
    lag: int
    change: bool

    def name(self, variables: Sequence[str]) -> str:
        """As in ``W.D.rate(-1)``, the change in the neighbours' rate one period earlier."""
        lag = f"(-{self.lag})" if self.lag else ""
        return (
            f"{_PREFIXES[self.source]}{'D.' if self.change else ''}{variables[self.variable]}{lag}"
        )

    def values(self, levels: Callable[[bool, int], np.ndarray], dominant: int | None) -> np.ndarray:
        """`levels(of_neighbours, lag)` gives variables × regions × anything."""
        regions = [dominant] if self.source == "dominant" else slice(None)
        theirs = self.source == "neighbours"
        level = levels(theirs, self.lag)[self.variable][regions]
        return (
            level - levels(theirs, self.lag + 1)[self.variable][regions] if self.change else level
        )


@dataclass(frozen=True, eq=False)
class Equations:
    """The terms that all regions' equations have. They explain `changes`, or else levels, and
    reach `memory` periods back."""

    panel: Panel
    terms: tuple[Term, ...]
    changes: bool
    memory: int

    @classmethod
    def of(cls, panel: Panel, model: Options, lags: Sequence[int]) -> Equations:
        """Terms of the same period come last, since they need the dominant region's outcome."""
        changes, variables = model.form != "levels", range(len(panel.variables))
        sources: list[Source] = ["own"]
        if model.spatial:
            sources.append("neighbours")
        if model.dominant:
            sources.append("dominant")
        kinds = [(lag, changes) for lag in lags]
        if model.form == "error-correction":
            kinds.append((1, False))
        terms = [Term(s, k, *kind) for kind, s, k in product(kinds, sources, variables)]
        if model.dominant:
            terms += [Term("dominant", k, 0, changes) for k in variables]
        return cls(panel, tuple(terms), changes, max(lags, default=0) + changes)

    def active(self) -> np.ndarray:
        """Regions × terms: which a region has.

        The dominant region is in its equations as itself. The neighbours' average is nothing new
        for an island, nor for a region whose one neighbour is the dominant.
        """
        size, dominant = len(self.panel.regions), self.panel.dominant
        others = np.ones(size)
        if any(term.source == "dominant" for term in self.terms):
            others[dominant] = 0
        active = np.ones((size, len(self.terms)), bool)
        for j, term in enumerate(self.terms):
            if term.source == "dominant":
                active[dominant, j] = False
            elif term.source == "neighbours":
                active[:, j] = self.panel.matrices[term.variable] @ others > 0
        return active

    def observed(self, first: int, stop: int) -> tuple[np.ndarray, list[np.ndarray]]:
        """The outcomes, as regions × variables × periods, and each term, as regions × periods."""

        def levels(of_neighbours: bool, lag: int) -> np.ndarray:
            values = self.panel.neighbours if of_neighbours else self.panel.y
            return values[..., first - lag : stop - lag]

        outcomes = levels(False, 0) - levels(False, 1) if self.changes else levels(False, 0)
        return outcomes.swapaxes(0, 1), [t.values(levels, self.panel.dominant) for t in self.terms]

    def run(
        self, past: np.ndarray, slopes: np.ndarray, forcing: Iterable[np.ndarray]
    ) -> Iterator[np.ndarray]:
        """The levels of each period after the `past`, which is variables × regions × memory.

        The `forcing` is all that enters a period beside the terms. Like the result and each
        term's slopes, it is variables × regions × paths.
        """
        spatial = any(term.source == "neighbours" for term in self.terms)
        own = [past[..., [t]] for t in range(self.memory)]
        theirs = [self.panel.lag(level) for level in own] if spatial else []

        def levels(of_neighbours: bool, lag: int) -> np.ndarray:
            return theirs[-lag] if of_neighbours else own[-1 - lag]

        for forced in forcing:
            now = np.zeros(np.broadcast_shapes(forced.shape, slopes.shape[1:])) + forced
            with np.errstate(over="ignore", invalid="ignore"):  # an unstable system
                if self.changes:
                    now += own[-1]
                own.append(now)
                for term, slope in zip(self.terms, slopes, strict=False):
                    now += slope * term.values(levels, self.panel.dominant)
            if spatial:
                theirs = [*theirs[1:], self.panel.lag(now)]
            del own[0]
            yield now
