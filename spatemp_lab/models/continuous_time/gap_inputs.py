"""A panel in which regions miss waves or values: what is filled, and what is refused."""

from __future__ import annotations

import numpy as np
import pandas as pd

from spatemp_lab.data import RegionData, checks
from spatemp_lab.data.periods import plain_period
from spatemp_lab.data.refusals import dropping
from spatemp_lab.data.region_data import row_name
from spatemp_lab.errors import InputError, Remedy
from spatemp_lab.models.continuous_time.layout import Layout
from spatemp_lab.text import count, listing


def with_all_rows(data: RegionData) -> RegionData:
    """The data with an empty row for each wave that a region lacks."""
    if not data.is_panel or len(data.frame) == len(data.regions) * len(data.periods):
        return data
    index = pd.MultiIndex.from_product([data.regions, data.periods], names=data.frame.index.names)
    return data.derive(data.frame.reindex(index))


def held_inputs(layout: Layout, data: RegionData) -> pd.DataFrame:
    """The inputs. Where a region misses a whole wave, they keep their value until its next one."""
    inputs = data.frame[[data[name].name for name in layout.inputs]]
    if not (lacking := inputs.isna().to_numpy(bool)).any():
        return inputs
    skipped = data.frame.reindex(columns=list(layout.measures)).isna().all(axis=1).to_numpy()
    if (lacking & ~skipped[:, None]).any():
        checks.require_complete(inputs)
    held = inputs.sort_index().groupby(level=0).ffill().reindex(inputs.index)
    if len(late := held.index[held.isna().any(axis=1)]):
        raise InputError(
            f"The inputs are missing in {listing(map(row_name, late), 4)}, and have no earlier "
            "value to keep. Drop those regions, start at a later wave, or leave out the inputs.",
            [
                *dropping(late.unique(0), len(data.regions)),
                Remedy("Leave out the inputs", "model", options={"inputs": ()}),
            ],
        )
    return held


def first_guess(y: np.ndarray) -> np.ndarray:
    """Waves × columns × regions, with each gap as far from its wave's mean as the region is in
    its other waves. Only the starts of the search depend on it."""
    seen = ~np.isnan(y)

    def mean(values: np.ndarray, axis: int) -> np.ndarray:
        return np.nansum(values, axis, keepdims=True) / seen.sum(axis, keepdims=True).clip(1)

    waves = np.where(seen.any(2, keepdims=True), mean(y, 2), np.nanmean(y, (0, 2), keepdims=True))
    return np.where(seen, y, waves + mean(y - waves, 0))


def require_recorded(layout: Layout, data: RegionData, missing: np.ndarray) -> None:
    """Refuse gaps that leave a part of the model without evidence."""
    if layout.error == "paper":
        raise InputError(
            "The paper's criterion needs complete data. Use measurement_error='exact'.",
            [Remedy("Use the exact form", "model", options={"measurement_error": "exact"})],
        )
    recorded = (~missing).sum(axis=-1)
    needed = np.zeros_like(recorded) if layout.has_levels else np.ones_like(recorded)
    needed[0, : len(layout.states)] = len(layout.states) + len(layout.inputs) + 2
    for wave, column in np.argwhere(recorded < needed):
        others = data.periods[np.flatnonzero((recorded >= needed[0]).all(axis=1))]
        later = others[others > data.periods[wave]] if wave == 0 else others
        kept = [plain_period(period) for period in later]
        remedy = Remedy(
            f"Keep {count(len(kept), 'wave')}", "data", "select", options={"periods": kept}
        )
        raise InputError(
            f"{list(layout.measures)[column]!r} is recorded in "
            f"{count(recorded[wave, column], 'region')} in {data.periods[wave]}, too few for "
            f"{'a time effect' if wave else 'the first wave'}. Select other periods.",
            [remedy] if len(kept) > 1 else [],
        )
    for name, waves in zip(layout.states, (~missing).sum(axis=0), strict=False):
        if waves.max() < 2:
            raise InputError(
                f"No region has {name!r} in two waves, so it has no dynamics to estimate. Choose "
                "another state."
            )


def gap_notes(layout: Layout, data: RegionData, missing: np.ndarray | None) -> list[str]:
    """How many values were missing, and what was done about them."""
    if missing is None:
        return []
    notes = [
        f"Missing: {missing.sum():,} of {count(missing.size, 'value')}, in "
        f"{count(missing.any(axis=(0, 1)).sum(), 'region')}. The likelihood is the exact one of "
        "the recorded values, which assumes that being missing does not depend on the value. "
        "The smoothed states predict them, and the residuals use those predictions."
    ]
    if held := int(data.frame[list(layout.inputs)].isna().any(axis=1).sum()):
        notes.append(
            f"In {count(held, 'row')} a region misses a whole wave, and its inputs keep the value "
            "of its last one."
        )
    return notes
