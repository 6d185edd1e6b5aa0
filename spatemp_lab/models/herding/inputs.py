"""A herding model's checked input: the rows that are explained, their regressors and peers."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, Protocol

import numpy as np
import pandas as pd

from spatemp_lab.data import RegionData
from spatemp_lab.data.checks import require_complete
from spatemp_lab.data.refusals import even_step, one_period, require_balanced
from spatemp_lab.data.region_data import require_data
from spatemp_lab.errors import InputError, Remedy
from spatemp_lab.models.herding.regimes import Regimes
from spatemp_lab.models.shared.base import Label
from spatemp_lab.models.shared.design import (
    Design,
    labelled_apart,
    masked_formula,
    outcome_values,
    regressors,
)
from spatemp_lab.models.shared.options import Covariance, Durbin
from spatemp_lab.text import listing
from spatemp_lab.weights.alignment import Aligned
from spatemp_lab.weights.core import Weights, require_links, require_weights

_RESERVED = ("eta", "phi", "delta", "sigma")
_WHY_PEERS = "A member with no peers has nobody to follow, and their average answer does not exist."
_WHY_ANSWERS = "One missing answer also leaves the average of that member's peers unknown."


@dataclass(frozen=True, match_args=False)
class Options(Protocol):
    """The fields of `Herding`, for the modules that the model itself imports."""

    formula: str
    effects: Literal["region", "time", "both", "random"] | None
    method: Literal["2sls", "ols", "probit"]
    instruments: Literal["all", "near", "regressors", "past"]
    lag: bool
    dynamic: bool
    durbin: Durbin
    corrected: bool
    breaks: Label | Sequence[Label] | None
    covariance: Covariance
    cluster: str | None
    cutoff: float | None
    draws: int
    resample: Literal["region", "time"]
    seed: int


@dataclass(frozen=True, eq=False)
class Sample:
    """A herding model's checked input.

    `y` holds the answers in the rows of `data`, and `rows` numbers those by period and by member,
    in the order of the weights.

    `explained` is the data without the first period of a dynamic model. `design`, `peers` and
    every array without a word to the contrary follow its rows. `national` holds the positions of
    the regressors that all members share.
    """

    model: Options
    data: RegionData
    w: Weights
    context: Weights | None
    rows: np.ndarray
    explained: RegionData
    design: Design
    peers: Aligned
    regimes: Regimes
    national: tuple[int, ...]
    notes: tuple[str, ...]
    y: np.ndarray | None

    @classmethod
    def of(
        cls,
        model: Options,
        data: RegionData,
        w: Weights,
        context: Weights | None,
        new_outcome: bool = False,
    ) -> Sample:
        """Check the input. With `new_outcome` the answers need not exist."""
        _require_periods(model, require_data(data))
        if context is not None and not model.durbin:
            raise InputError("context= weights the peers' regressors, so it needs durbin=True.")
        context = None if context is w else context
        whole = require_weights(w).aligned(data.frame.index)
        notes = _require_peers(w, data)
        require_links(whole.matrix)
        data = data.copy()
        explained, peers = data, whole
        if model.dynamic:
            kept = np.ones(len(data.frame), dtype=bool)
            kept[whole.rows[0]] = False
            explained = data.derive(data.frame[kept])
            peers = Aligned(whole.multiplier, (np.cumsum(kept) - 1)[whole.rows[1:]])
        lagging = peers
        if context is not None:
            lagging = require_weights(context).aligned(explained.frame.index)
            notes += [*_require_peers(context, data), f"The context uses: {context.description}."]
        if not new_outcome and model.formula.partition("~")[0].strip():
            _require_answers(model.formula, data)
        design, national = _design(model, explained, peers, lagging, new_outcome)
        regimes = Regimes.of(model.breaks, explained)
        found = explained, design, peers, regimes, national, (*design.notes, *notes)
        y = None if new_outcome else outcome_values(design, data)
        return cls(model, data, w, context, whole.rows, *found, y)

    @property
    def effects(self) -> str | None:
        """The kind of effects that is fitted."""
        return None if self.model.method == "probit" else self.model.effects

    @property
    def regime(self) -> np.ndarray:
        """Each row's regime."""
        return self.by_row(np.broadcast_to(self.regimes.of_period[:, None], self.peers.rows.shape))

    def by_row(self, table: np.ndarray) -> np.ndarray:
        """The values of a table of periods × members, in the order of the rows."""
        values = np.empty(table.size, dtype=table.dtype)
        values[self.peers.rows] = table
        return values

    def series(self, values: np.ndarray) -> pd.Series:
        """A value per row, with its labels."""
        return pd.Series(values, self.explained.frame.index, name=self.design.outcome)

    def answers(self) -> np.ndarray:
        """All answers, as periods × members."""
        assert self.y is not None, "the answers of a simulation are yet to be drawn"
        return self.y[self.rows]

    def columns(self) -> list[tuple[str, int, int]]:
        """For each coefficient of the design: its name, its column and its regime."""
        absorbed = {"region": 1, "time": len(self.regimes), "both": len(self.regimes)}
        return [
            (name, j, r)
            for j, term in enumerate(self.design.terms)
            for r, name in enumerate(self.regimes.names(self.design.names[j]))
            if term != "1" or r >= absorbed.get(self.effects or "", 0)
        ]

    def lags(self) -> list[str]:
        """The coefficients on answers that the model has."""
        return (["phi"] if self.model.dynamic else []) + (["eta"] if self.model.lag else [])

    def from_regressors(self, params: Mapping[str, float] | pd.Series) -> np.ndarray:
        """Xβ + MXγ."""
        values = np.column_stack([self.regimes.values(params, name) for name in self.design.names])
        return (self.design.x @ values.T)[np.arange(len(self.design.x)), self.regime]


def _require_periods(model: Options, data: RegionData) -> None:
    periods, effects = data.periods, None if model.method == "probit" else model.effects
    if len(periods) < 2 and (model.dynamic or effects):
        static = {"dynamic": False, "effects": None, "corrected": False}
        raise one_period(
            "The own last answer and the effects need several periods",
            "dynamic=False with effects=None",
            Remedy("Fit one period alone", "model", options=static),
        )
    if not model.dynamic:
        return
    if len(periods) < 3 and effects not in (None, "time"):
        raise InputError(
            "The first period only supplies the last answers, and a member's effect takes up the "
            "second. Use at least three periods, or no effects.",
            [Remedy("Fit without effects", "model", options={"effects": None, "corrected": False})],
        )
    require_balanced(data.frame.index, "Herding needs", even=True, fewest=3)
    even_step(periods, "Each answer builds on the one a period earlier")


def _require_peers(w: Weights, data: RegionData) -> list[str]:
    try:
        return w.require_neighbours(data)
    except InputError as error:
        raise InputError(f"{_WHY_PEERS} {error}", error.remedies) from None


def _require_answers(formula: str, data: RegionData) -> None:
    masked = masked_formula(formula, data)
    used = [name for name in masked.columns_in(masked.text.partition("~")[0]) if name in data.frame]
    try:
        require_complete(data.frame[used])
    except InputError as error:
        raise InputError(f"{_WHY_ANSWERS} {error}", error.remedies) from None


def _design(
    model: Options, data: RegionData, peers: Aligned, lagging: Aligned, new_outcome: bool
) -> tuple[Design, tuple[int, ...]]:
    design = regressors(model.formula, data, new_outcome).labelled_apart(_RESERVED)
    national = [
        j
        for j in design.slopes
        if np.ptp(design.x[peers.rows, j], axis=1).max() <= 1e-10 * np.ptp(design.x[:, j])
    ]
    if not model.durbin:
        return design, tuple(national)
    local = design.keeping(own := [j for j in design.slopes if j not in national])
    wanted = model.durbin
    if not isinstance(wanted, bool):
        wanted = [design.names[j] for name in wanted for j in design.named(name) if j in own]
    lagged = replace(local, notes=()).with_lags(lagging.lag(local.x), wanted) if own else local
    added = lagged.names[len(own) :]
    names, apart = labelled_apart(design.names, design.terms, added)
    notes = [*design.notes, *apart, *(note for note in lagged.notes if own and note not in apart)]
    if national:
        notes.append(
            "Public information, the same for all members and so without a contextual term: "
            f"{listing(names[j] for j in national)}."
        )
    return replace(
        design,
        x=np.column_stack([design.x, lagged.x[:, len(own) :]]),
        names=(*names, *added),
        terms=design.terms + ("",) * len(added),
        notes=tuple(notes),
        lagged=tuple(own[j] for j in lagged.lagged),
    ), tuple(national)
