"""Region ids: one spelling within a table, and matching between sources."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from spatemp_lab.errors import InputError
from spatemp_lab.text import count, listing

_WHOLE_NUMBER = re.compile(r"0*(\d+)(?:\.0+)?")
_FLOAT_SPELLING = re.compile(r"(\d+)\.0")


def as_id(value: Any) -> str:
    """One id as text: ``1001.0`` gives ``'1001'``, and ``' 01001'`` gives ``'01001'``."""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return str(value).strip()


def as_ids(values: Iterable[Any], where: str = "the region ids") -> pd.Index:
    """Ids as strings, in the order given. An empty id is refused."""
    column = values if isinstance(values, pd.Series | pd.Index) else pd.Index(list(values))
    codes, distinct = pd.factorize(column)
    spelled = [as_id(value) for value in distinct]
    if spelled and all(_FLOAT_SPELLING.fullmatch(text) for text in spelled):
        spelled = [text.removesuffix(".0") for text in spelled]
    ids = np.array([*spelled, ""], dtype=object)[codes]  # a missing value has the code -1
    if "" in spelled or (codes < 0).any():
        empty = np.flatnonzero(ids == "")
        raise InputError(
            f"An id is missing in {where}, in {count(len(empty), 'row')} "
            f"({listing(empty + 1)}, counted from 1). Fill it in, or remove those rows."
        )
    return pd.Index(ids, name="region")


def loose(region: str) -> str:
    """What is left of an id once leading zeros, ``.0``, spacing and case are ignored."""
    whole = _WHOLE_NUMBER.fullmatch(region)
    return whole[1] if whole else " ".join(region.casefold().split())


def locate(wanted: Iterable[str], among: Iterable[str]) -> np.ndarray:
    """The position of each wanted id among other distinct ids, or -1.

    Equal spellings match. Looser ones match only where neither side has a rival for them.

    >>> locate(["1001", "037", "37"], ["37", "01001"])
    array([ 1, -1,  0])
    """
    wanted, among = list(wanted), list(among)
    exact = {region: i for i, region in enumerate(among)}
    found = np.array([exact.get(region, -1) for region in wanted], dtype=np.intp)
    if (found < 0).any():
        theirs = [loose(region) for region in among]
        rivals = Counter(theirs) + Counter(loose(region) for region in set(wanted))
        sole = {key: i for i, key in enumerate(theirs) if rivals[key] == 2}
        for i in np.flatnonzero(found < 0):
            found[i] = sole.get(loose(wanted[i]), -1)
    return found


def require_distinct(ids: pd.Index, where: str) -> None:
    """Refuse ids that occur twice."""
    if ids.has_duplicates:
        repeated = ids[ids.duplicated()].unique()
        raise InputError(
            f"Duplicate ids in {where}: {listing(repeated)}. Give each region one entry."
        )
