"""Sums and means over all regions, and over groups of them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse

from spatemp_lab.data import RegionData, checks
from spatemp_lab.data.keys import as_id
from spatemp_lab.errors import InputError
from spatemp_lab.models.global_var.inputs import Panel
from spatemp_lab.text import free_name, listing


@dataclass(frozen=True, eq=False)
class Groups:
    """All regions together, and after them any groups from the column `by`.

    `members` holds each region's weight in each, and `meaning` says in words what a total is.
    """

    names: pd.Index
    members: sparse.csr_array
    by: str | None
    meaning: str

    @classmethod
    def of(
        cls, data: RegionData, panel: Panel, by: str | None, weighted_by: str | None, means: bool
    ) -> Groups:
        """Groups and weights are each region's last known ones."""
        size, shares, meaning = len(panel.regions), np.ones(len(panel.regions)), "sum"
        if weighted_by is not None:
            checks.require_numbers(data[weighted_by])
            shares = checks.as_floats(_last_known(data, panel, weighted_by))
            if (bad := shares <= 0).any():
                raise InputError(
                    f"Weights must be above zero, and {weighted_by!r} is not in "
                    f"{listing(panel.regions[bad])} ({panel.calendar.name(panel.stop - 1)}). "
                    "Choose a column such as the population."
                )
            meaning = f"mean weighted by {weighted_by}"
        elif means:
            meaning = "unweighted mean"
        rows, names = [np.zeros(size, int)], []
        if by is not None:
            labels = _last_known(data, panel, by).astype(object).map(as_id)
            codes, found = pd.factorize(pd.Index(labels), sort=True)
            rows, names = [*rows, codes + 1], list(found)
        weights = [shares if meaning == "sum" else shares / np.bincount(r, shares)[r] for r in rows]
        places = np.concatenate(rows), np.tile(np.arange(size), len(rows))
        index = pd.Index([free_name("all", names), *names], name=by or "group")
        return cls(index, sparse.csr_array((np.concatenate(weights), places)), by, meaning)

    @property
    def labels(self) -> list[str]:
        """The names for a reader."""
        return [free_name("All regions", self.names[1:]), *self.names[1:]]

    def totals(self, values: np.ndarray) -> np.ndarray:
        """From values in the data's units, with the regions on the last axis."""
        flat = self.members @ values.reshape(-1, values.shape[-1]).T
        return flat.T.reshape(*values.shape[:-1], -1)

    def on_scale(self, panel: Panel, values: np.ndarray) -> np.ndarray:
        """Like `totals`, from and to the model's scale, which may be that of logs."""
        totals = self.totals(panel.in_units(values))
        with np.errstate(divide="ignore"):  # an unstable system
            return np.log(totals) if panel.logs else totals

    def as_panel(self, panel: Panel) -> Panel:
        """The totals' past, with the groups in place of the regions. It is for showing only."""
        y = self.on_scale(panel, panel.y.swapaxes(1, 2)).swapaxes(1, 2)
        return replace(panel, regions=self.names, y=y, observed=y)


def _last_known(data: RegionData, panel: Panel, column: str) -> pd.Series:
    rows = panel.rows[:, : panel.stop]
    known = np.append(data[column].notna(), False)[rows]
    if (lacking := ~known.any(axis=1)).any():
        raise InputError(
            f"Totals need {column!r} for every region, and it has no value in "
            f"{listing(panel.regions[lacking])}. Fill it in, or choose another column."
        )
    last = panel.stop - 1 - known[:, ::-1].argmax(axis=1)
    return data[column].iloc[rows[np.arange(len(rows)), last]]
