"""Which rows of a regression's data are gaps, and what each kind of gap cannot take."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from spatemp_lab.data import RegionData
from spatemp_lab.data.keys import locate
from spatemp_lab.data.refusals import (
    IncompleteError,
    advice,
    dropping,
    interpolating,
    ways_past_missing,
)
from spatemp_lab.data.region_data import row_name
from spatemp_lab.errors import InputError, Remedy
from spatemp_lab.models.engines.linear.inputs import Inputs, Settings
from spatemp_lab.models.engines.linear.limits import with_covariance
from spatemp_lab.models.shared.design import masked_formula
from spatemp_lab.models.shared.options import GAP_EFFECTS
from spatemp_lab.text import count, listing
from spatemp_lab.weights.core import Weights, require_weights
from spatemp_lab.weights.periods import PeriodWeights

Three = tuple[Weights | None, Weights | None, Weights | None]  # w, context and error


@dataclass(frozen=True, eq=False)
class Gaps:
    """The rows of `data` that lack the outcome or a regressor, and those that are not there."""

    data: RegionData
    regressors: list[str]
    no_outcome: np.ndarray
    no_regressor: np.ndarray
    no_row: int

    @property
    def complete(self) -> np.ndarray:
        """Which rows have all values."""
        return ~(self.no_outcome | self.no_regressor)

    @property
    def have_regressors(self) -> bool:
        """Whether nothing but outcomes is missing."""
        return not (self.no_row or self.no_regressor.any())

    @property
    def size(self) -> int:
        """The number of gaps."""
        return self.no_row + int((~self.complete).sum())

    @property
    def leave_a_balanced_panel(self) -> bool:
        """Whether the gaps are whole regions or whole periods."""
        index = self.data.frame.index[self.complete]
        return len(index) == np.prod([len(index.unique(level)) for level in range(index.nlevels)])

    def complete_data(self) -> RegionData:
        """The data with those rows alone."""
        if not self.complete.any():
            raise InputError("No row has the outcome and all regressors. Choose other variables.")
        return self.data.derive(self.data.frame[self.complete])


def find_gaps(formula: str, data: RegionData, new_outcome: bool = False) -> Gaps:
    """With `new_outcome`, an outcome that has no value yet has no gaps either."""
    masked = masked_formula(formula, data, new_outcome)
    left, right = (
        [name for name in masked.columns_in(side) if name in data.frame]
        for side in masked.text.partition("~")[::2]
    )
    no_outcome, no_regressor = (
        data.frame[n].isna().to_numpy(bool).any(axis=1) for n in (left, right)
    )
    if new_outcome and no_outcome.all():
        no_outcome = ~no_outcome
    no_row = len(data.regions) * max(len(data.periods), 1) - len(data.frame)
    return Gaps(data, right, no_outcome, no_regressor, no_row)


def _needs_likelihood(settings: Settings, kind: str | None) -> bool:
    return settings.method == "gm" or (settings.method == "2sls" and kind == "unobserved")


def _switch(settings: Settings, kind: str) -> dict[str, Any]:
    """The options that take gaps as being of this kind."""
    options: dict[str, Any] = {"gaps": kind}
    if _needs_likelihood(settings, kind):
        options["method"] = "ml"
        if settings.covariance != "classical":
            options |= with_covariance(settings, "classical")
    return options


def _taking_as(settings: Settings, kind: str) -> Remedy:
    options = _switch(settings, kind)
    by = ", by maximum likelihood" if "method" in options else ""
    return Remedy(f"Take the gaps as {kind}{by}", "model", options=options)


def offering_gaps(refusal: IncompleteError, settings: Settings, gaps: Gaps) -> InputError:
    """The refusal, with those kinds of gaps that suit the data among its remedies."""
    meanings = {}
    if gaps.size and gaps.data.is_panel:
        meanings["absent"] = "if the regions did not exist then"
    if gaps.no_row or gaps.no_outcome.any():
        meanings["unobserved"] = "if their regressors are known and only the outcome is not"
    if not meanings or settings.effects not in GAP_EFFECTS or not gaps.complete.any():
        return refusal
    ways = ", or ".join(f"gaps={kind!r} {meaning}" for kind, meaning in meanings.items())
    kinds = [kind for kind in meanings if kind == "absent" or gaps.have_regressors]
    remedies = [*refusal.remedies, *(_taking_as(settings, kind) for kind in kinds)]
    remedies.sort(key=lambda remedy: remedy.method == "interpolate")  # it invents values, so last
    return IncompleteError(f"{refusal} To keep all that was recorded, use {ways}.", remedies)


def require_method(settings: Settings) -> None:
    """Refuse a method that cannot take gaps of this kind."""
    if settings.gaps and _needs_likelihood(settings, settings.gaps):
        raise InputError(
            f"gaps={settings.gaps!r} needs method='ml'.",
            [Remedy("Use maximum likelihood", "model", options=_switch(settings, settings.gaps))],
        )


def require_regressors(settings: Settings, gaps: Gaps) -> None:
    """Refuse unobserved outcomes in rows whose regressors are unknown too."""
    if gaps.have_regressors:
        return
    data, table = gaps.data, gaps.data.frame[gaps.regressors]
    if data.is_panel:
        table = table.reindex(pd.MultiIndex.from_product([data.regions, data.periods]))
    lacking = table.index[table.isna().any(axis=1) | ~table.index.isin(data.frame.index)]
    if gaps.no_row:
        ways = [("drop those regions", r) for r in dropping(lacking.unique(0), len(data.regions))]
        numbers = [name for name in gaps.regressors if name in data.numeric_columns]
        ends = lacking.get_level_values(1).isin(data.periods[[0, -1]])
        if numbers and not ends.any():
            ways.append(interpolating("Interpolate the regressors", (numbers,), data.periods))
    else:
        ways = ways_past_missing(table)
    raise InputError(
        "An unobserved outcome is predicted from its regressors, so these must be known in every "
        f"row. They are missing in {listing(map(row_name, lacking), 4)}. "
        + advice([words for words, _ in ways], "leave such rows out with gaps='absent'"),
        [*(remedy for _, remedy in ways), _taking_as(settings, "absent")],
    )


def require_effects_seen(settings: Settings, data: RegionData, recorded: RegionData) -> None:
    """Refuse an effect for a region or period without any recorded outcome."""
    regions, periods = (
        data.regions.difference(recorded.regions),
        data.periods.difference(recorded.periods),
    )
    for kind, unseen in (("region", regions), ("time", periods)):
        if len(unseen) and settings.effects in (kind, "both"):
            drop = dropping(unseen, len(data.regions)) if kind == "region" else []
            raise InputError(
                f"The outcome is never recorded in {listing(unseen)}, so the {kind} effect there "
                "cannot be estimated. Leave that out, use gaps='absent', or choose other effects.",
                [*drop, _taking_as(settings, "absent")],
            )


def among(data: RegionData, weights: Three) -> Three:
    """The weights without regions that are absent throughout."""
    cut: dict[int, Weights | None] = {id(None): None}
    for w in weights:
        if id(w) not in cut:
            w = require_weights(w)
            if (locate(data.regions, w.ids) < 0).any():
                w.aligned(data.regions)  # which names the regions that the weights lack
            cut[id(w)] = w.subset(data) if len(w.ids) > len(data.regions) else w
    return cut[id(weights[0])], cut[id(weights[1])], cut[id(weights[2])]


def by_period(weights: Three) -> Three:
    """The weights as each period's own. Those that are the same stay so."""
    made = {id(w): None if w is None else PeriodWeights(w) for w in weights}
    return made[id(weights[0])], made[id(weights[1])], made[id(weights[2])]


def require_company(inputs: Inputs, settings: Settings, gaps: Gaps, data: RegionData) -> list[str]:
    """Refuse a region whose neighbours are all absent in a period, unless islands are allowed."""
    notes, index = [], data.frame.index
    for role, w in {id(w): (role, w) for role, w in inputs.weights.items()}.values():
        aligned = inputs.aligned[role]
        alone = index[np.sort(aligned.rows[0][np.diff(aligned.matrix.indptr) == 0])]
        if w.islands:  # these have a note of their own
            islands = data.regions[locate(data.regions, pd.Index(w.islands)) >= 0]
            alone = alone[~alone.isin(islands, level=0)]
        if not (isinstance(w, PeriodWeights) and len(alone)):
            continue
        found = f"In {count(len(alone), 'row')}, all the region's neighbours are absent"
        names = listing(map(row_name, alone), 4)
        if w.islands_allowed:
            notes.append(f"{found}, and its spatial lag is zero: {names}.")
            continue
        known = gaps.have_regressors
        raise InputError(
            f"{found}: {names}. A spatial lag of zero there can ruin the estimates. Drop those "
            "regions, use weights that reach further, "
            + ("take the gaps as gaps='unobserved', " if known else "")
            + "or accept the zeros with w.allow_islands().",
            [
                *([_taking_as(settings, "unobserved")] if known else []),
                *dropping(alone.unique(0), len(data.regions)),
                Remedy("Keep them, with a lag of zero", "weights", "allow_islands"),
            ],
        )
    return notes


def gap_notes(settings: Settings, gaps: Gaps, recorded: RegionData, spills: bool) -> list[str]:
    """How many rows were of which kind, and what was done with them."""
    used = f"The fit rests on {count(len(recorded.frame), 'recorded row')}."
    if settings.gaps == "unobserved":
        notes = [
            f"{used} Taken as unobserved: {count(gaps.size, 'row')} with regressors and no "
            "outcome. They stay in the weights, and their outcomes are predicted."
        ]
    else:
        kinds = {
            "not in the table": gaps.no_row,
            "without the outcome": int(gaps.no_outcome.sum()),
            "with the outcome but without a regressor": int(
                (gaps.no_regressor & ~gaps.no_outcome).sum()
            ),
        }
        parts = listing(f"{size:,} {kind}" for kind, size in kinds.items() if size)
        notes = [f"{used} Taken as absent: {count(gaps.size, 'row')} ({parts})."]
        if spills and recorded.is_panel:
            notes.append(
                "Each period's weights are cut down to its regions and coded afresh. Impacts and "
                "shocks are those on the whole map, with no region absent."
            )
    sizes = recorded.frame.groupby(level=0).size()
    if settings.effects in ("region", "both") and len(once := sizes.index[sizes == 1]):
        notes.append(
            f"Seen only once: {listing(once)}. Such a region's effect fits its row exactly, so it "
            "counts as a neighbour alone."
        )
    return notes
