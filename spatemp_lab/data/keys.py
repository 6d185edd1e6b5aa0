"""Region ids: one spelling within a table, and matching between sources."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from spatemp_lab.data.text_type import TEXT
from spatemp_lab.errors import InputError
from spatemp_lab.text import count, listing

CODE = r"[A-Za-z]{0,8}\d[\w.-]*|[A-Z]{2,3}"  # an id that is no name
ROW_NUMBER = "row number"  # stands for a column in region= and shapes_key=

_WHOLE_NUMBER = re.compile(r"0*(\d+)(?:\.0+)?")


def as_id(value: Any) -> str:
    """One id as text: ``1001.0`` gives ``'1001'``, and ``' 01001'`` gives ``'01001'``."""
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return str(value)


def spell(values: pd.Index) -> pd.Index:
    """`as_id` of each value."""
    if isinstance(values, pd.CategoricalIndex):
        values = values.categories.take(values.codes)
    if values.dtype == TEXT:
        return values.str.strip()
    return pd.Index([as_id(value) for value in values.to_numpy(dtype=object)], dtype=TEXT)


def as_ids(values: Iterable[Any], where: str = "the region ids") -> pd.Index:
    """Ids as strings, in the order given. An empty id is refused."""
    codes, ids = numbered_ids(values, where)
    return ids.take(codes)


def numbered_ids(values: Iterable[Any], where: str) -> tuple[np.ndarray, pd.Index]:
    """The distinct ids in order of appearance, after each value's position among them."""
    column = values if isinstance(values, pd.Series | pd.Index) else pd.Index(list(values))
    codes, distinct = pd.factorize(column)
    spelled = spell(distinct)
    if spelled[:1].str.endswith(".0").all() and spelled.str.fullmatch(r"\d+\.0").all():
        spelled = spelled.str.removesuffix(".0")
    if (spelled == "").any() or codes.min(initial=0) < 0:  # a missing value has the code -1
        empty = np.flatnonzero(np.array([*spelled, ""])[codes] == "")
        raise InputError(
            f"An id is missing in {where}, in {count(len(empty), 'row')} "
            f"({listing(empty + 1)}, counted from 1). Fill it in, or remove those rows."
        )
    merged, ids = pd.factorize(spelled)
    return codes if len(ids) == len(spelled) else merged[codes], ids.rename("region")


def codes_of(column: pd.Series) -> tuple[np.ndarray, pd.Index]:
    """Each value's position among the distinct ones, or -1. Categories have that ready."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        codes, used = column.cat.codes.to_numpy(), np.zeros(len(column.cat.categories) + 1, bool)
        used[codes] = True
        if used[:-1].all():
            return codes, column.cat.categories
        return codes_of(column.cat.remove_unused_categories())
    return pd.factorize(column)


def repeated_rows(*codes: np.ndarray) -> np.ndarray:
    """Which rows repeat an earlier row's combination of codes."""
    keys = codes[0].astype(np.int64)
    for further in codes[1:]:
        keys *= int(further.max()) + 1
        keys += further
    # Most tables are sorted or nearly full, and checking either is quicker than hashing.
    if (keys[1:] > keys[:-1]).all() or (
        keys.max() < 4 * len(keys) and np.bincount(keys).max() == 1
    ):
        return np.zeros(len(keys), dtype=bool)
    return pd.Index(keys).duplicated()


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
    wanted, among = (
        ids.tolist() if isinstance(ids, pd.Index) else list(ids) for ids in (wanted, among)
    )
    exact = {region: i for i, region in enumerate(among)}
    found = np.array([exact.get(region, -1) for region in wanted], dtype=np.intp)
    if (found < 0).any():
        theirs = [loose(region) for region in among]
        rivals = Counter(theirs) + Counter(loose(region) for region in set(wanted))
        sole = {key: i for i, key in enumerate(theirs) if rivals[key] == 2}
        for i in np.flatnonzero(found < 0):
            found[i] = sole.get(loose(wanted[i]), -1)
    return found


def shortenings(ids: Sequence[str]) -> Iterator[tuple[Callable[[str], str], str]]:
    """The ways to take off what all these codes have in common, each with its description."""
    prefixes = {re.sub(r"\d{4,}$", "", region) for region in ids}  # as in 0500000US01001
    if len(prefixes) == 1 and (prefix := prefixes.pop()) and prefix not in ids:
        yield lambda region: region.removeprefix(prefix), f"without their beginning {prefix}"
    zeros = min((len(r) - len(r.rstrip("0")) if r.isdecimal() else 0 for r in ids), default=0)
    if zeros > 1:
        yield lambda region: region[:-zeros], f"without their last {zeros} zeros"


def positions(regions: Iterable[Any], among: pd.Index, holder: str) -> np.ndarray:
    """Where these regions stand among the ids of the `holder`, which must have them all."""
    wanted = as_ids(regions).unique()
    found = locate(wanted, among)
    if (found < 0).any():
        raise InputError(
            f"The {holder} have no region {listing(wanted[found < 0])}. "
            f"Their ids look like {listing(among[:3])}."
        )
    return found


def require_distinct(ids: pd.Index, where: str) -> None:
    """Refuse ids that occur twice."""
    if ids.has_duplicates:
        repeated = ids[ids.duplicated()].unique()
        raise InputError(
            f"Duplicate ids in {where}: {listing(repeated)}. Give each region one entry."
        )


def counts_rows(values: pd.Index | pd.Series) -> bool:
    """Whether the values run 0, 1, 2, … or 1, 2, 3, … to the end."""
    start = [as_id(value) for value in values.take(range(min(50, len(values))))]
    if not any(start == [str(i + first) for i in range(len(start))] for first in (0, 1)):
        return False
    return bool((np.diff(pd.to_numeric(values, errors="coerce")) == 1).all())
