"""Monte Carlo: estimators tried on many data sets drawn from a known process."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from spatemp_lab.data.region_data import RegionData, require_data
from spatemp_lab.errors import InputError, require_choice, whole_number
from spatemp_lab.models import Model
from spatemp_lab.models.shared.base import as_code
from spatemp_lab.models.shared.simulation import checked_params
from spatemp_lab.parallel import parallel_map, seeds, unwatched
from spatemp_lab.results import Fit
from spatemp_lab.results.estimates import estimates
from spatemp_lab.studies.study import Study, named_cases, require_model
from spatemp_lab.text import count, listing, number
from spatemp_lab.weights.core import Weights, require_weights

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Estimator = Model | tuple[Model, Weights]
_BEYOND_CHANCE = 3  # Monte Carlo errors; at two, one of a table's many rows would often stand out


@dataclass(frozen=True, eq=False, repr=False)
class MonteCarlo(Study):
    """What `monte_carlo` returns. `draws` holds every run's estimates and intervals.

    `table` has the truth, the mean estimate, its bias, the root mean squared error, and the shares
    of 95% intervals that cover the truth and that exclude zero; `…_error` is the simulation's own
    standard error. A parameter that the process lacks has no truth.
    """

    process: Model
    runs: int
    draws: pd.DataFrame
    table: pd.DataFrame
    warnings: tuple[str, ...]
    data: RegionData | None = None
    heading = "A Monte Carlo study"
    plot_caption = "The mean and the central 95% of the estimates. The truth is dashed."

    @property
    def models(self) -> dict[str, Model]:
        """The process that the data were drawn from."""
        return {f"{count(self.runs, 'data set')} were simulated from": self.process}

    @property
    def title(self) -> str:
        """What was done, in a line."""
        return f"Simulation: {count(self.runs, 'data set')} drawn from {self.process!r}"

    def plot(self, names: str | Sequence[str] | None = None, across: int = 3) -> Figure:
        """The mean and the central 95% of each estimator's estimates. The truth is dashed.

        Parameters
        ----------
        names
            The quantities to show; by default the main ones.
        across
            The number of panels in a row.

        Returns
        -------
        Figure
            A matplotlib figure.
        """
        rows = self._rows(names)
        values = self.draws["estimate"].groupby(level=["name", "estimator"])
        ends = {"lower": values.quantile(0.025), "upper": values.quantile(0.975)}
        spread = pd.DataFrame({"estimate": rows["mean"]}).assign(**ends)
        return self._plot(spread, rows["truth"].groupby(level=0).first(), across)

    def in_words(self) -> tuple[str, ...]:
        """For each estimator, where it is biased or its intervals fall short, beyond chance."""
        names = [name for name in self.names if name != "Intercept"] or self.names
        words, known = [], self._rows(names).dropna(subset="truth")
        for estimator, rows in known.groupby(level=1, sort=False):
            rows, faults = rows.droplevel(1), []
            biased = rows[rows["bias"].abs() > _BEYOND_CHANCE * rows["bias_error"]]
            chance = np.sqrt(0.95 * 0.05 / rows["runs"])
            short = rows["coverage"][rows["coverage"] < 0.95 - _BEYOND_CHANCE * chance]
            if len(biased):
                name = (biased["bias"].abs() / biased["rmse"]).idxmax()
                mean, truth = (number(biased.loc[name, key], 3) for key in ("mean", "truth"))
                faults.append(f"is biased, most for {name} (on average {mean}, in truth {truth})")
            if len(short):
                faults.append(
                    f"its 95% interval for {short.idxmin()} covers the truth in "
                    f"{short.min():.0%} of the runs"
                )
            found = "; ".join(faults) or "shows no bias or short coverage beyond chance"
            words.append(
                f"{estimator}{':' if not len(biased) and bool(len(short)) else ''} {found}."
            )
        return tuple(self._labels.sentence(text, units=False) for text in words)


def monte_carlo(
    process: Fit | Model,
    estimators: Iterable[Estimator] | Mapping[str, Estimator] | None = None,
    *,
    data: RegionData | None = None,
    w: Weights | None = None,
    params: Mapping[str, float] | None = None,
    runs: int = 200,
    seed: int | None = 0,
    workers: int | None = None,
) -> MonteCarlo:
    """Draw `runs` data sets from a known process, and fit each of the `estimators` to each.

    The `process` is a fit, whose estimates are the truth except where `params` changes them; or a
    model with `data`, `w` and all its `params`. An estimator is a model, or a model and other
    weights than the true ones; by default the process's own. Every run has its own seed, so the
    result is the same for any number of `workers`, and on a Dask cluster.

    Parameters
    ----------
    process
        The truth: a fit, or a model.
    estimators
        Models, or pairs of a model and weights; as a list, or a dict with their names.
    data
        For a model as the process: its regions and regressors.
    w
        For a model as the process: its weights.
    params
        The true parameters by name.
    runs
        The number of data sets.
    seed
        It fixes the random draws.
    workers
        The number of processes, or -1 for one per core.

    Returns
    -------
    MonteCarlo
        Every run's estimates, with their bias and coverage.

    Examples
    --------
    >>> import spatemp_lab as sl
    >>> data = sl.datasets.columbus()
    >>> fit = sl.SpatialLag("CRIME ~ INC").fit(data, sl.weights.queen(data))
    >>> study = monte_carlo(fit, [sl.OLS("CRIME ~ INC")], params={"rho": 0.7}, runs=20)
    >>> bool(study.table.loc[("total impact of INC", "OLS"), "coverage"] < 0.5)
    True
    """
    runs, truth = whole_number("runs", runs, 2), _truth(process, data, w, params)
    cases = named_cases("estimators", [truth.model] if estimators is None else estimators, _name)
    fitters = {name: truth.fitter(case) for name, case in cases.items()}
    trial = partial(_trial, truth.draw, fitters)
    trials = parallel_map(trial, seeds(seed, runs), "Simulating", workers)
    found: dict[tuple[str, int], pd.DataFrame] = {}
    warnings = []
    for name in fitters:
        outcomes = [outcome[name] for outcome in trials]
        found |= {(name, i): table for i, (table, _) in enumerate(outcomes) if table is not None}
        if failed := [words for table, words in outcomes if table is None]:
            warnings.append(
                f"{name} gave no result in {len(failed)} of {runs} runs, which its figures leave "
                f"out. The first said: {failed[0]}"
            )
        if warned := [words for table, words in outcomes if table is not None and words]:
            warnings.append(
                f"{name} warned in {len(warned)} of {runs} runs, which its figures include. "
                f"The first said: {warned[0]}"
            )
    if not found:
        raise InputError(" ".join(warnings))
    draws = pd.concat(found, names=["estimator", "run", "name"])
    table, data = _summarised(draws, truth.values), getattr(process, "data", data)
    return MonteCarlo(truth.model, runs, draws, table, tuple(warnings), data)


@dataclass(frozen=True, eq=False)
class _Truth:
    """A process: how to draw from it, and what an estimator should find."""

    model: Model
    w: Weights | None
    further: Mapping[str, Weights]
    values: pd.Series
    draw: Callable[..., RegionData]

    def fitter(self, estimator: Estimator) -> Callable[[RegionData], Fit]:
        model, w = _parts(estimator)
        further = {
            keyword: self.further[keyword]
            for keyword, spec in model.further_weights.items()
            if keyword in self.further and spec.applies(vars(model))
        }
        keywords: dict[str, Any] = {"w": self.w if w is None else w, **further}
        return partial(model.fit, **keywords)


def _truth(
    process: Fit | Model,
    data: RegionData | None,
    w: Weights | None,
    params: Mapping[str, float] | None,
) -> _Truth:
    if not isinstance(process, Fit):
        model = require_model(process)
        if data is None or params is None:
            raise InputError("A model as the process needs data=, w= and params=. Or pass a fit.")
        draw = partial(model.simulate, require_data(data), w, params)  # type: ignore[arg-type]
        draw(seed=0)  # bad parameters should fail here, and not in a worker
        numbers = {name: value for name, value in dict(params).items() if np.ndim(value) == 0}
        return _Truth(model, w, {}, pd.Series(numbers, dtype=float), draw)
    if data is not None or w is not None:
        raise InputError("A fit brings its own data and weights. Leave out data= and w=.")
    changed = _with_params(process, {} if params is None else params)
    further = process.further_weights
    values = unwatched(estimates, changed)["estimate"]
    return _Truth(process.model, process.weights, further, values, changed.simulate)


def _with_params(fit: Fit, params: Mapping[str, float]) -> Fit:
    """The fit as if it had found these values."""
    for name in params.keys() if hasattr(params, "keys") else ():
        require_choice("parameter", name, list(fit.params.index))
    values = pd.Series(checked_params(params, [], fit.params.to_dict()))[fit.params.index]
    changed = replace(fit, params=values)
    drawn, idle = changed.simulate(seed=0).frame, []
    for name in values.index[values != fit.params]:
        without = replace(fit, params=values.where(values.index != name, fit.params))
        if without.simulate(seed=0).frame.equals(drawn):
            idle.append(name)
    if idle:
        raise InputError(
            f"This fit draws its data from other values than {listing(idle)}, so a change would "
            "have no effect. Pass its model with data=, w= and params= instead."
        )
    return changed


def _parts(estimator: Estimator) -> tuple[Model, Weights | None]:
    if isinstance(estimator, tuple) and len(estimator) == 2:
        return require_model(estimator[0]), require_weights(estimator[1])
    return require_model(estimator), None


def _name(estimator: Estimator) -> str:
    """The model's name with the options that differ from the defaults, and any other weights."""
    model, w = _parts(estimator)
    options = [
        f"{name}={as_code(getattr(model, name))}"
        for name, spec in model.options().items()
        if not spec.required and getattr(model, name) != spec.default
    ]
    return ", ".join([type(model).__name__, *options, *([w.description] if w else [])])


def _trial(
    draw: Callable[..., RegionData], fitters: Mapping[str, Callable[[RegionData], Fit]], seed: int
) -> dict[str, tuple[pd.DataFrame | None, str]]:
    """Each estimator's estimates with its first warning, or None with its error."""
    data = draw(seed=seed)
    outcomes: dict[str, tuple[pd.DataFrame | None, str]] = {}
    for name, fitter in fitters.items():
        try:
            fit = fitter(data)
            outcomes[name] = estimates(fit), next(iter(fit.warnings), "")
        except InputError as error:
            outcomes[name] = None, str(error)
    return outcomes


def _summarised(draws: pd.DataFrame, truth: pd.Series) -> pd.DataFrame:
    true = truth.reindex(draws.index.get_level_values("name")).to_numpy()
    error, has_interval = draws["estimate"] - true, draws["lower"] < draws["upper"]
    covers = ((draws["lower"] <= true) & (true <= draws["upper"])).astype(float)
    each = draws[["estimate"]].assign(
        truth=true,
        error=error,
        squared=error**2,
        covers=covers.where(has_interval & error.notna()),
        rejects=((draws["lower"] > 0) | (draws["upper"] < 0)).astype(float).where(has_interval),
    )
    groups = each.groupby(level=["name", "estimator"], sort=False)
    means, errors = groups.mean(), groups.sem()
    table = pd.DataFrame(
        {
            "truth": groups["truth"].first(),
            "mean": means["estimate"],
            "bias": means["error"],
            "bias_error": errors["error"],
            "rmse": np.sqrt(means["squared"]),
            "coverage": means["covers"],
            "coverage_error": errors["covers"],
            "rejects_zero": means["rejects"],
            "runs": groups.size(),
        }
    )
    return table.loc[table.index.unique(0)]
