"""The contest between indicators: each is added to the model, at one lead at a time.

One more regressor needs no new fit. With g its coefficients on the others and u what they leave
of it, its own is b = u'e / u'u, and the others' fall by g b (Frisch, Waugh and Lovell). That holds
for least squares alone, so a pooled model or one of restricted rank is fitted anew each time.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from spatemp_lab.data import RegionData
from spatemp_lab.errors import InputError, whole_number
from spatemp_lab.models.global_var.backtest import Plan
from spatemp_lab.models.global_var.estimation import estimate, singular_error, solved
from spatemp_lab.models.global_var.evaluation import Evaluation
from spatemp_lab.models.global_var.indicators import (
    Continuation,
    Indicator,
    cross,
    squared_correlations,
)
from spatemp_lab.models.global_var.paths import Future
from spatemp_lab.models.global_var.specification import Options
from spatemp_lab.models.global_var.trials import Trials
from spatemp_lab.models.global_var.window import Window
from spatemp_lab.parallel import parallel_map
from spatemp_lab.text import free_name, listing

_MOST_VALUES = 4_000_000  # in the largest array of one batch


@dataclass(frozen=True, eq=False)
class LeadSearch:
    """The leads at which indicators are tried.

    Each indicator is tried at all `leads`, or at the `best` of them for each variable.
    """

    leads: np.ndarray
    best: int | None
    look_ahead: bool

    @classmethod
    def of(
        cls, whole: Window, leads: Sequence[int] | None, best: int, look_ahead: bool
    ) -> LeadSearch:
        """The chapter's way, which looks ahead, also lets an indicator lead by nothing."""
        if leads is None:
            candidates = np.arange(0 if look_ahead else 1, whole.longest_lead + 1)
            return cls(candidates, min(whole_number("best", best, 1), len(candidates)), look_ahead)
        listed = leads if isinstance(leads, Iterable) else [leads]
        if not len(given := np.unique([whole_number("A lead", lead, 0) for lead in listed])):
            raise InputError("Give at least one lead, or leads=None to have them chosen.")
        return cls(given, None, look_ahead)


@dataclass(frozen=True, eq=False)
class Batch:
    """Indicators that are run together. `values` is regions (or one) × indicators × periods, known
    from `first` to before `stop`. `chosen` holds places among the search's leads, as regions ×
    indicators × tries, where these are the same at all origins."""

    members: list[Indicator]
    values: np.ndarray
    first: int
    stop: int
    chosen: np.ndarray | None = None

    @property
    def names(self) -> list[str]:
        """The members' names."""
        return [x.name for x in self.members]


def checked_indicators(whole: Window, data: RegionData, names: Sequence[str]) -> list[Indicator]:
    """The checked indicators."""
    panel, model = whole.panel, whole.model
    names = [names] if isinstance(names, str) else list(dict.fromkeys(names))
    if not names:
        raise InputError("Name the columns to try as indicators.")
    if taken := [name for name in names if name in (*model.variables, *model.indicators)]:
        raise InputError(f"The model already has {listing(taken)}. Try other columns.")
    unreported = panel.gaps.max(axis=0)
    return [
        Indicator.of(name, data, panel.rows, unreported, model, panel.calendar) for name in names
    ]


def shortest_window(whole: Window, indicators: list[Indicator], search: LeadSearch) -> Window:
    """The model with the indicator that begins last, at the longest lead. It limits the origins."""
    latest = max(indicators, key=lambda x: x.first)
    model = replace(
        whole.model,
        indicators=(*whole.model.indicators, latest.name),
        leads={**(whole.model.leads or {}), latest.name: int(search.leads[-1])},
    )
    panel = replace(whole.panel, indicators=(*whole.panel.indicators, latest))
    return replace(whole, panel=panel, model=model)


def contest(
    trials: Trials, indicators: list[Indicator], search: LeadSearch, plan: Plan, workers: int | None
) -> Evaluation:
    """The forecasts without a further indicator, and with each. An automatic model chooses its
    setting at each origin without them."""
    whole, panel = trials.whole, trials.whole.panel
    for x in indicators:
        x.require_until(plan.origins[-1] + 1, search.leads[0], panel.calendar)
    batches = [_prepared(whole, batch, search) for batch in _batches(whole, indicators, search)]
    work = partial(_at_origin, whole, batches, search, plan)
    models = [
        trials.settled(plan.window(whole, origin)).model if whole.model.automatic else whole.model
        for origin in plan.origins
    ]
    by_origin = parallel_map(
        work, list(zip(plan.origins, models, strict=True)), "Trying the indicators", workers
    )
    none = free_name("none", [x.name for x in indicators])
    names = [none, *(name for batch in batches for name in batch.names)]
    found = {name: np.stack([one[i] for one in by_origin], axis=1) for i, name in enumerate(names)}
    tried = {
        name: pd.DataFrame(search.leads[batch.chosen[:, j]], panel.regions)
        for batch in batches
        for j, name in enumerate(batch.names)
        if batch.chosen is not None
    }
    return Evaluation(
        panel,
        plan.origins,
        plan.horizons,
        {name: found[name] for name in [none, *(x.name for x in indicators)]},
        none,
        (plan.note(whole), *_notes(whole, indicators, search)),
        leads=_labelled(tried, whole, search) if tried and search.best else None,
    )


def _labelled(tried: dict[str, pd.DataFrame], whole: Window, search: LeadSearch) -> pd.DataFrame:
    ranks = [whole.panel.variables, range(1, (search.best or 0) + 1)]
    columns = pd.MultiIndex.from_product(ranks, names=["variable", "rank"])
    return pd.concat(tried, names=["indicator"]).set_axis(columns, axis=1)


def _notes(whole: Window, indicators: list[Indicator], search: LeadSearch) -> list[str]:
    leads = f"the leads {listing(search.leads, 12)}"
    if search.best:
        where = "the whole sample" if search.look_ahead else "each window"
        leads = (
            f"each region's {search.best} best leads for each variable, chosen on {where} from "
            f"{search.leads[0]} to {search.leads[-1]}"
        )
    warning = (
        "These forecasts look ahead: they use the indicators' values from after the origin, so "
        "nobody could have made them."
    )
    notes = [
        f"An indicator's errors are averaged over {leads}.",
        *([warning] if search.look_ahead else []),
    ]
    if late := [x.name for x in indicators if x.first + search.leads[-1] > whole.first_row()]:
        notes.append(
            f"With {listing(late)} the sample begins later than without an indicator, so part of "
            "a difference may be the sample's. A later start, with since=, makes them equal."
        )
    return notes


def _batches(whole: Window, indicators: list[Indicator], search: LeadSearch) -> list[Batch]:
    """Indicators share a batch if they are of one kind and cover the same periods of the window."""
    panel, alike = whole.panel, dict[tuple[int, int, int], list[Indicator]]()
    for x in indicators:
        first = max(x.first, whole.first - int(search.leads[-1]))
        alike.setdefault((len(x.values), first, min(x.stop, panel.stop)), []).append(x)
    trials = search.best * len(panel.variables) if search.best else len(search.leads)
    batches = []
    for (regions, first, stop), members in alike.items():
        each = max(regions * len(search.leads) * panel.stop, 12 * trials * panel.y[..., 0].size)
        size = max(_MOST_VALUES // each, 1)
        for some in (members[i : i + size] for i in range(0, len(members), size)):
            values = np.stack([x.values for x in some], axis=1)
            batches.append(Batch(some, values, first, stop))
    return batches


def _prepared(whole: Window, batch: Batch, search: LeadSearch) -> Batch:
    """Settle the leads where they do not depend on the origin."""
    if not search.best:
        shape = (len(whole.panel.regions), len(batch.names), len(search.leads))
        return replace(batch, chosen=np.broadcast_to(np.arange(len(search.leads)), shape))
    if not search.look_ahead:
        return batch
    rows = np.arange(max(whole.first + 1, batch.first + search.leads[-1]), batch.stop)
    plain = (whole.changes(rows), _candidates(batch, search, rows))
    changes, candidates = (series - series.mean(axis=-1, keepdims=True) for series in plain)
    return replace(batch, chosen=_best(changes, candidates, search))


def _candidates(batch: Batch, search: LeadSearch, rows: np.ndarray) -> np.ndarray:
    """Regions (or one) × every indicator at every lead × rows."""
    values = batch.values[..., rows - search.leads[:, np.newaxis]]
    return values.reshape(len(values), -1, len(rows))


def _best(changes: np.ndarray, candidates: np.ndarray, search: LeadSearch) -> np.ndarray:
    scores = squared_correlations(changes, candidates)
    scores = scores.reshape(*changes.shape[:2], -1, len(search.leads)).swapaxes(1, 2)
    return np.argsort(-scores)[..., : search.best].reshape(*scores.shape[:2], -1)


def _at_origin(
    whole: Window, batches: list[Batch], search: LeadSearch, plan: Plan, item: tuple[int, Options]
) -> list[np.ndarray]:
    """For no indicator and then each: tries × horizons × variables × regions."""
    window = replace(plan.window(whole, item[0], search.look_ahead), model=item[1])
    steps = plan.horizons[-1]
    plain = Future.of(estimate(window), steps)
    futures = {plain.estimate.rows[0]: plain}
    found = [plain.expected[np.newaxis, plan.horizons - 1]]
    for batch in batches:
        first = window.rows(batch.first + search.leads[-1], further=1)[0]
        if first not in futures:
            futures[first] = Future.of(estimate(window, first), steps)
        paths = _with_each(futures[first], batch, search)[plan.horizons - 1]
        found += np.split(np.moveaxis(paths, -1, 0), len(batch.names))
    return [whole.panel.in_units(forecasts) for forecasts in found]


def _with_each(future: Future, batch: Batch, search: LeadSearch) -> np.ndarray:
    """Steps × variables × regions × every indicator's tries."""
    base = future.estimate
    window, regression = base.window, base.regression
    given = _candidates(batch, search, base.rows)
    candidates, their_shifts = regression.common.split(given)
    chosen = batch.chosen
    if chosen is None:
        chosen = _best(regression.common.split(window.changes(base.rows))[0], candidates, search)
    if window.model.pooling == "partial" or window.model.cointegration_rank is not None:
        return _refitted(future, batch, search.leads[chosen])
    columns = chosen + len(search.leads) * np.arange(len(batch.names))[:, np.newaxis]
    columns = columns.reshape(len(chosen), 1, -1)
    picked = partial(np.take_along_axis, indices=columns, axis=-1)

    products = picked(cross(regression.z, candidates))
    on_others = regression.inverse_gram @ products
    squares, lengths = (
        picked(np.einsum("nct,nct->nc", x, x)[:, np.newaxis]) for x in (candidates, given)
    )
    left = squares - (products * on_others).sum(axis=1, keepdims=True)
    if (singular := left <= 1e-12 * squares + 1e-16 * lengths).any():
        collinear = singular.reshape(chosen.shape).any(axis=-1)
        raise singular_error(window, base.rows, collinear, batch.names)
    own = (picked(cross(regression.residuals, candidates)) / left).swapaxes(0, 1)
    on_common = picked(their_shifts.swapaxes(1, 2)) - regression.z_shifts.swapaxes(1, 2) @ on_others
    slopes = base.slopes - on_others.swapaxes(0, 1)[:, np.newaxis] * own
    shifts = base.shifts - on_common.swapaxes(0, 1)[:, np.newaxis] * own

    path = Continuation.of(
        batch.values.reshape(-1, batch.values.shape[-1]),
        max(batch.first, window.first),
        batch.stop if window.foresight else min(batch.stop, window.stop),
        future.rows[-1] + 1,
        window.model,
        window.panel.calendar,
    ).path
    ahead = _candidates(
        replace(batch, values=path.reshape(*batch.values.shape[:2], -1)), search, future.rows
    )
    inputs = [*future.inputs(), picked(ahead.swapaxes(1, 2)).swapaxes(0, 1)]
    return future.run(np.concatenate([slopes, own[np.newaxis]]), shifts, inputs)


def _refitted(future: Future, batch: Batch, leads: np.ndarray) -> np.ndarray:
    """As `_with_each`, by a fit for each of the leads, which are regions × indicators × tries."""
    base, paths = future.estimate, []
    for x, tries in zip(batch.members, leads.transpose(1, 2, 0), strict=True):
        panel = replace(base.window.panel, indicators=(*base.window.panel.indicators, x))
        window = replace(base.window, panel=panel)
        for lead in tries:
            wider = solved(window, base.rows, base.lags, (*base.leads, lead))
            paths.append(Future.of(wider, future.steps).expected)
    return np.stack(paths, axis=-1)
