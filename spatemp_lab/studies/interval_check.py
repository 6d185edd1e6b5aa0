"""Do a fit's intervals hold on its own map? Their coverage in data that are drawn from the fit."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from spatemp_lab.data import RegionData
from spatemp_lab.errors import InputError, whole_number
from spatemp_lab.models import Model
from spatemp_lab.parallel import parallel_map, seeds, unwatched
from spatemp_lab.report.intervals import plot_intervals
from spatemp_lab.results import Fit
from spatemp_lab.results.bootstrap import FEWEST_RUNS, resampler_of, with_draws
from spatemp_lab.results.estimates import estimates, require_fit
from spatemp_lab.results.intervals import Z_95
from spatemp_lab.results.resampler import PARAMS, Draw, Errors, Resampler
from spatemp_lab.studies.study import Study
from spatemp_lab.text import count, listing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NOMINAL = 0.95
_BEYOND_CHANCE = 2.33  # simulation errors, below which one true 95% interval in a hundred falls
_TOLERATED = 0.93


@dataclass(frozen=True, eq=False, repr=False)
class IntervalCheck(Study):
    """What `check_intervals` returns.

    `table` has a row per quantity: the `coverage` of its 95% interval, the simulation's own
    standard `error` of that, and whether it runs `short` by more than chance explains.
    """

    fit: Fit
    runs: int
    table: pd.DataFrame
    method: str
    warnings: tuple[str, ...]
    data: RegionData | None = None

    heading = "Do the intervals hold?"
    plot_caption = (
        "The share of the simulated intervals that held the truth. The dashed line is 95%."
    )

    @property
    def models(self) -> dict[str, Model]:
        """The model from whose fit the data were drawn."""
        return {"The true model": self.fit.model}

    @property
    def title(self) -> str:
        """What was done, in a line."""
        return f"Coverage in {count(self.runs, 'data set')} drawn from {self.fit.model!r}"

    @property
    def short(self) -> list[str]:
        """The quantities whose intervals run short, the worst first."""
        return list(self.table[self.table["short"]].sort_values("coverage", kind="stable").index)

    def plot(self, names: str | Sequence[str] | None = None, across: int = 3) -> Figure:
        """Each coverage, with the simulation's own 95% interval. The dashed line is 95%.

        Parameters
        ----------
        names
            The quantities to show; by default those that run short and the main ones.
        across
            Has no effect, since there is one panel.

        Returns
        -------
        Figure
            A matplotlib figure.
        """
        if names is None:
            names = list(dict.fromkeys([*self.short, *self._rows(None).index]))[:12]
        rows, title = 100 * self._rows(names)[["coverage", "error"]], "Coverage, in %"
        rows = rows.rename(self._label)
        centre, reach = rows["coverage"], Z_95 * rows["error"]
        ends = {"lower": (centre - reach).clip(0), "upper": (centre + reach).clip(upper=100)}
        table = pd.concat({title: pd.DataFrame({"estimate": centre, **ends})})
        return plot_intervals(table, pd.Series({title: 100 * NOMINAL}), 1)

    def in_words(self) -> tuple[str, ...]:
        """Whether the intervals hold, what to do if not, and what the check cannot see."""
        coverage, worst = self.table["coverage"], (self.short or [self.table["coverage"].idxmin()])
        names = [self._labels.sentence(name, units=False) for name in worst]
        held = (
            f"held the truth in {coverage[worst[0]]:.1%} of the runs, give or take "
            f"{100 * self.table.loc[worst[0], 'error']:.1f} points"
        )
        if not self.short:
            said = [
                "These intervals hold, as far as so many runs can tell: none runs clearly short. "
                f"At the lowest, the interval of {names[0]} {held}."
            ]
        else:
            said = [f"These intervals run short: the 95% interval of {names[0]} {held}."]
            said += [f"Also too short: {listing(map(repr, names[1:]), 4)}."] if names[1:] else []
            said.append(
                "They come from a bootstrap already, so report them as approximate, or simplify "
                "the model."
                if self.fit.bootstrapped
                else "A bootstrap allows for what this simulation shows. Use fit.bootstrap()."
            )
        if hasattr(self.fit, "forecast_intervals"):
            bands = "This is about the estimates, and says nothing of the forecasts' bands."
            if hasattr(self.fit, "evaluate"):
                bands += " Judge those by the track record of past forecasts."
            said.append(bands)
        limit = "The check takes the fit as the truth, so it cannot see what the model leaves out."
        return (*said, f"{self.method} {limit}")


def check_intervals(
    fit: Fit,
    runs: int = 400,
    seed: int | None = 0,
    *,
    errors: Errors = "auto",
    by: str | None = None,
    workers: int | None = None,
) -> IntervalCheck:
    """How often a fit's 95% intervals hold the truth in data that are drawn from the fit.

    The data are drawn as `fit.bootstrap` draws them, so with the residuals' own unequal variances
    where the model allows. A bootstrapped fit is checked by the warp-speed method (Giacomini,
    Politis and White 2013): each data set gets one bootstrap draw, and all share these draws.

    Parameters
    ----------
    fit
        The fit, whose estimates are the truth.
    runs
        The number of data sets.
    seed
        It fixes the random draws.
    errors
        As in `fit.bootstrap`.
    by
        As in `fit.bootstrap`.
    workers
        The number of processes, or -1 for one per core.

    Returns
    -------
    IntervalCheck
        The coverage of the parameters' and the total impacts' intervals.

    Examples
    --------
    >>> import spatemp_lab as sl
    >>> fit = sl.OLS("CRIME ~ INC + HOVAL").fit(sl.datasets.columbus())
    >>> check_intervals(fit, runs=100).short[0]
    'HOVAL'
    """
    runs, record = whole_number("runs", runs, FEWEST_RUNS), require_fit(fit).bootstrapped
    if record is not None and (errors, by) == ("auto", None):
        errors, by = ("wild", record.by) if record.by else ("model", None)
    resampler, each, pool = resampler_of(fit, errors, by), seeds(seed, runs), None
    if record is not None:
        pool = parallel_map(partial(_one_draw, resampler), each, "Drawing once from each", workers)
    truth = unwatched(estimates, resampler.fit)["estimate"]
    outcomes = parallel_map(partial(_hits, resampler, truth, pool), each, "Simulating", workers)
    failed = [outcome for outcome in outcomes if isinstance(outcome, str)]
    if len(failed) > runs / 2:
        raise InputError(
            f"These intervals cannot be checked: {len(failed):,} of {runs:,} runs failed. "
            f"{failed[0]}"
        )
    hits = pd.DataFrame([outcome for outcome in outcomes if not isinstance(outcome, str)])
    hits = hits.dropna(axis=1, how="all")
    if hits.empty:
        raise InputError("This fit has no intervals to check. See its warnings.")
    # The shared draws' own quantiles are as uncertain as the count of hits.
    coverage, size = hits.mean(), hits.count() / (1 if pool is None else 2)
    chance = np.sqrt(NOMINAL * (1 - NOMINAL) / size)
    shrunk = (coverage * size + 1) / (size + 2)  # so that no run of hits passes for certainty
    columns = {
        "coverage": coverage,
        "error": np.sqrt(shrunk * (1 - shrunk) / size),
        "short": coverage < np.minimum(NOMINAL - _BEYOND_CHANCE * chance, _TOLERATED),
    }
    left_out = f"{len(failed):,} of {runs:,} runs gave no fit, and are left out. The first said:"
    warnings = (f"{left_out} {failed[0]}",) if failed else ()
    table = pd.DataFrame(columns).rename_axis("quantity")
    method = _method(resampler, runs, pool is not None)
    return IntervalCheck(fit, runs, table, method, warnings, fit.data)


def _method(resampler: Resampler[Any], runs: int, is_warped: bool) -> str:
    errors = "new errors as the model describes them"
    if resampler.signs is not None:
        errors = "the residuals under random signs, which keeps their unequal variances"
    shared = " Each got one bootstrap draw, and all shared these." if is_warped else ""
    return f"{runs:,} data sets were drawn from the fit, with {errors}.{shared}"


def _like(resampler: Resampler[Any], refit: Fit) -> Resampler[Any]:
    signs = resampler.signs
    return resampler_of(refit, "wild", signs.by) if signs else resampler_of(refit, "model")


def _one_draw(resampler: Resampler[Any], seed: int) -> Draw | str:
    try:
        refit = resampler.refit(resampler.simulate(seed))
        return _like(resampler, refit).draws(seeds(seed, 1))[0]
    except (InputError, np.linalg.LinAlgError) as error:
        return str(error)


def _hits(
    resampler: Resampler[Any], truth: pd.Series, pool: list[Draw | str] | None, seed: int
) -> pd.Series | str:
    """Whether each interval holds the truth; missing for what has no truth or no interval."""
    try:
        refit = resampler.refit(resampler.simulate(seed))
        table = estimates(refit if pool is None else with_draws(_like(resampler, refit), pool))
    except (InputError, np.linalg.LinAlgError) as error:
        return str(error)
    own = resampler.fit.tidy()
    true = pd.Series(resampler.truth(seed, refit.params)[PARAMS], own.index)
    if true.notna().all():  # or else the impacts have no truth either
        true = pd.concat([true, truth.drop(own.index)])
    true = true.drop(own.index[~(own["std_error"] > 0)])
    table = table.reindex(true.index)
    hits = ((table["lower"] <= true) & (true <= table["upper"])).astype(float)
    return hits.where(true.notna() & table["estimate"].notna())
