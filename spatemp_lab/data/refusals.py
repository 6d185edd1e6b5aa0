"""Refusing data whose regions and periods do not suit a method, with the ways to go on."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from spatemp_lab.data.interpolation import between_values
from spatemp_lab.data.panel import calendar
from spatemp_lab.data.periods import ordinals, plain_period, span
from spatemp_lab.data.region_data import RegionData, row_name
from spatemp_lab.errors import InputError, Remedy
from spatemp_lab.text import count, listing

Way: TypeAlias = tuple[str, Remedy]  # a way on, as a clause for the message and as a call
_SHORTEST_STRETCH = 3  # any two periods are evenly spaced, and too few for a dynamic model


class IncompleteError(InputError):
    """Values or rows are missing. A model that can take gaps adds its options to the remedies."""


def one_period(need: str, other_way: str = "", *remedies: Remedy) -> InputError:
    """The error for a single map. `need` is a clause that says what asks for more periods."""
    return InputError(
        f"{need}, and these data have one period. Use all periods of a panel{_or(other_way)}.",
        [Remedy("Use all periods", "periods"), *remedies],
    )


def several_periods(need: str, data: RegionData, other_way: str = "") -> InputError:
    """The error for a panel. `need` is a clause that says what asks for a single map."""
    last = plain_period(data.periods[-1])
    return InputError(
        f"{need}, and these data are a panel of {data.extent}. Choose one period, as in "
        f"data.at({last!r}){_or(other_way)}.",
        [Remedy(f"Use {last} only", "data", "at", (last,))],
    )


def require_balanced(
    index: pd.Index,
    need: str,
    other_way: str = "",
    *remedies: Remedy,
    even: bool = False,
    fewest: int = 2,
) -> None:
    """Refuse a panel in which a region lacks a period that others have.

    `need` is a subject and its verb. The remedies leave at least the `fewest` periods; with
    `even`, they leave evenly spaced ones.
    """
    if index.nlevels == 1:
        return
    regions, periods = index.unique(0), index.unique(1).sort_values()
    if len(index) == len(regions) * len(periods):
        return
    known = _grid(pd.Series(True, index=index))
    gaps = pd.MultiIndex.from_product([regions, periods]).difference(index)
    ways = [
        ("drop those regions with data.balance('regions')", remedy)
        for remedy in dropping(gaps.unique(0), len(regions))
    ]
    whole = periods[known.all()]
    kept = _longest_stretch(whole) if even else whole
    # A small part of a series is rarely enough for a model that follows regions over time.
    if len(kept) >= fewest and not (even and ways and len(kept) < len(periods) / 4):
        if len(kept) == len(whole):
            label = f"Keep the {count(len(whole), 'complete period')}"
            remedy = Remedy(label, "data", "balance", ("periods",))
            ways.append(("keep the complete periods with data.balance('periods')", remedy))
        else:
            ways.append(_keeping_stretch(kept, periods))
    if known.iloc[:, [0, -1]].all(axis=None):
        filling = calendar(periods) if even else periods
        rows = count(len(regions) * len(filling) - len(index), "missing row")
        ways.append(interpolating(f"Interpolate the {rows}", (), filling))
    ways = ways or _largest_block(known, fewest)
    raise IncompleteError(
        f"{need} every region in every period, and the panel lacks "
        f"{listing(map(row_name, gaps))}. {advice([words for words, _ in ways], other_way)}",
        [*(remedy for _, remedy in ways), *remedies],
    )


def even_step(periods: pd.Index, need: str) -> int:
    """The spacing of sorted periods, which is refused if uneven. `need` says why, as a clause."""
    steps = np.diff(ordinals(periods))
    step = int(steps.min()) if len(steps) else 1
    if not (steps > step).any():
        return step
    stretch, every = _longest_stretch(periods), calendar(periods)
    ways = [_keeping_stretch(stretch, periods)] if len(stretch) >= _SHORTEST_STRETCH else []
    label = f"Interpolate the {count(len(every) - len(periods), 'missing period')}"
    ways.append(interpolating(label, (), every))
    raise InputError(
        f"{need}, and the periods have gaps, after {listing(periods[:-1][steps > step])}. "
        + advice([words for words, _ in ways]),
        [remedy for _, remedy in ways],
    )


def ways_past_missing(table: pd.DataFrame) -> list[Way]:
    """The ways to make a table complete: by dropping regions or periods, or by interpolating."""
    missing = table.isna()
    names = missing.columns[missing.any()].tolist()
    holes = table.index[missing.any(axis=1)]
    ways, lost = [], len(holes.unique(0))
    if lost < len(table.index.unique(0)):
        label = f"Drop {count(lost, 'region')} with missing values"
        options: dict[str, Any] = _window(table.index)
        code = "".join(f", periods=slice({s.start!r}, {s.stop!r})" for s in options.values())
        words = f"leave out {count(lost, 'region')} with data.dropna({names!r}{code})"
        ways.append((words, Remedy(label, "data", "dropna", (names,), options)))
    if holes.nlevels == 1:
        return ways

    periods = table.index.unique(1).sort_values()
    whole = periods.difference(holes.unique(1))
    stretch = _longest_stretch(whole)
    if _SHORTEST_STRETCH <= len(stretch) < len(whole):
        ways.append(_keeping_stretch(stretch, periods))
    if len(whole):
        label = f"Keep the {count(len(whole), 'complete period')}"
        options = {"periods": [plain_period(period) for period in whole]}
        words = f"select periods other than {listing(holes.unique(1).sort_values())}"
        ways.append((words, Remedy(label, "data", "select", options=options)))

    numeric = [name for name in names if table[name].dtype.kind in "iuf"]
    fillable = missing[numeric] & between_values(~missing[numeric]) if numeric else missing[[]]
    if fills := int(fillable.to_numpy().sum()):
        total = int(missing.to_numpy().sum())
        share = "the" if fills == total else f"{fills:,} of the"
        label = f"Interpolate {share} {count(total, 'missing value')}"
        ways.append(interpolating(label, (fillable.columns[fillable.any()].tolist(),), periods))
    return ways or _largest_block(_grid(~missing.any(axis=1)), 2)


def dropping(regions: Collection[str], out_of: int) -> list[Remedy]:
    """The remedy of dropping these regions, unless they are all."""
    remedy = Remedy(f"Drop {count(len(regions), 'region')}", "data", "drop", (list(regions),))
    return [remedy] if len(regions) < out_of else []


def advice(clauses: list[str], other_way: str = "") -> str:
    """One sentence that offers each of these ways on."""
    sentence = ", or ".join(clauses or ["add the missing rows"]) + _or(other_way)
    return f"{sentence[0].upper()}{sentence[1:]}."


def _window(index: pd.Index) -> dict[str, slice]:
    """The periods of rows that were cut out of a longer panel, whose index still knows all."""
    if index.nlevels == 1 or len(used := index.unique(1)) == len(index.levels[1]):
        return {}
    return {"periods": slice(plain_period(used.min()), plain_period(used.max()))}


def _grid(usable: pd.Series) -> pd.DataFrame:
    """Which rows of a panel are present and usable, as regions × sorted periods."""
    return usable.unstack(fill_value=False).sort_index(axis=1)


def _longest_stretch(periods: pd.Index) -> pd.Index:
    """The longest run of evenly spaced periods; among equals the densest, and then the latest."""
    steps = np.diff(ordinals(periods)) if len(periods) else np.array([])
    if not len(steps):
        return periods
    runs = np.split(np.arange(len(steps)), np.flatnonzero(np.diff(steps)) + 1)
    best = max(runs, key=lambda run: (len(run), -steps[run[0]], run[0]))
    return periods[best[0] : best[-1] + 2]


def _as_argument(kept: pd.Index, periods: pd.Index) -> slice | list[int | str]:
    if ((periods >= kept[0]) & (periods <= kept[-1])).sum() == len(kept):
        return slice(plain_period(kept[0]), plain_period(kept[-1]))
    return [plain_period(period) for period in kept]


def _keeping_stretch(stretch: pd.Index, periods: pd.Index) -> Way:
    wanted = _as_argument(stretch, periods)
    code = f"slice({wanted.start!r}, {wanted.stop!r})" if isinstance(wanted, slice) else "[...]"
    label = f"Keep {len(stretch):,} evenly spaced periods ({span(stretch)})"
    return (
        f"select a stretch without gaps, as in data.select(periods={code})",
        Remedy(label, "data", "select", options={"periods": wanted}),
    )


def interpolating(label: str, args: tuple[Any, ...], periods: pd.Index) -> Way:
    """Interpolation that adds no period beyond these."""
    options = {}
    if len(calendar(periods)) > len(periods):
        options["periods"] = [plain_period(period) for period in periods]
    words = f"interpolate with data.interpolate({', '.join(map(repr, args))})"
    return words, Remedy(label, "data", "interpolate", args, options)


def _largest_block(known: pd.DataFrame, fewest: int) -> list[Way]:
    """Keep the regions and the run of periods that together hold the most complete rows."""
    runs, best = np.zeros(len(known), dtype=int), (0, 0, 0)
    for end, present in enumerate(known.to_numpy().T):
        runs = np.where(present, runs + 1, 0)
        lengths = np.sort(runs)[::-1]
        sizes = np.where(lengths >= fewest, lengths * np.arange(1, len(runs) + 1), 0)
        sizes[0] = 0  # one region alone has no neighbours
        best = max(best, (sizes.max(), end, lengths[sizes.argmax()]))
    size, end, length = best
    if not size:
        return []
    block = known.iloc[:, end + 1 - length : end + 1]
    regions = block.index[block.all(axis=1)].tolist()
    label = f"Keep {count(len(regions), 'region')} that are complete over {span(block.columns)}"
    options = {"regions": regions, "periods": _as_argument(block.columns, known.columns)}
    words = "keep a complete part with data.select(regions=, periods=)"
    return [(words, Remedy(label, "data", "select", options=options))]


def _or(other_way: str) -> str:
    return f", or {other_way}" if other_way else ""
