"""The groups of rows within which errors may be correlated."""

from __future__ import annotations

from enum import StrEnum
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    from spatemp_lab.data.region_data import RegionData


class Grouping(StrEnum):
    """The groups that need no column. A member never means a column that shares its name."""

    ROW = "row"
    REGION = "region"
    TIME = "time"
    DISTANCE = "distance"

    def __repr__(self) -> str:
        return repr(self.value)


def grouping_named(data: RegionData, name: str) -> str:
    """What a user means by a name: a column if the data have one, or else a `Grouping`."""
    own = [Grouping.ROW, Grouping.REGION, *([Grouping.TIME] if data.is_panel else [])]
    found = [one for one in (*own, Grouping.DISTANCE) if one == name]
    return found[0] if found and name not in data.frame else name


def group_labels(data: RegionData, by: str) -> pd.Series:
    """Each row's group, by a `Grouping` or a column. By distance, each region is one."""
    index = data.frame.index
    if not isinstance(by, Grouping):
        return data[by]
    if by is Grouping.ROW:
        return pd.Series(np.arange(len(index)), index, name=by.value)
    return pd.Series(index.get_level_values(int(by is Grouping.TIME)), index, name=by.value)
