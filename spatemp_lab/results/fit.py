"""Fit: the one seam between a model and the screen."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, partial
from numbers import Real
from typing import Any, Literal

import numpy as np
import pandas as pd

from spatemp_lab.data import RegionData
from spatemp_lab.diagnostics.hypothesis_test import HypothesisTest
from spatemp_lab.errors import InputError, require_choice, require_share, whole_number
from spatemp_lab.results.bootstrap import Bootstrap, bias_in_words, bias_table
from spatemp_lab.results.diagram import Diagram
from spatemp_lab.results.former_hooks import FormerHooks, HookPresenter
from spatemp_lab.results.further_inference import FurtherInference
from spatemp_lab.results.inference import Draws, Inference, NormalTheory
from spatemp_lab.results.intervals import critical_value, upper_tail
from spatemp_lab.results.labelled import Labelled
from spatemp_lab.results.presenter import Presenter
from spatemp_lab.results.shock import Shock, Spread, converted, drawn_spreads
from spatemp_lab.results.statistics import information_criteria
from spatemp_lab.results.values import Curve, MapLayer
from spatemp_lab.summary import Summarised, Summary
from spatemp_lab.text import listing
from spatemp_lab.weights import Weights


@dataclass(frozen=True)
class LikelihoodBasis:
    """What two log-likelihoods must share to be compared, beside their outcome and their kind.

    `family` is the outcome's distribution. `fixed_part` identifies what REML projects away; if
    None, the parameters' names do. `period_effects` says that each period has a free level.
    """

    family: str = "gaussian"
    fixed_part: tuple[object, ...] | None = None
    period_effects: bool = False


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit(Summarised, FormerHooks, FurtherInference):
    """What a model found.

    A subclass adds the model's own numbers, and its `presenter` shows them. What only some fits
    can do is declared in `spatemp_lab.results.protocols`.

    Attributes
    ----------
    model, data, weights
        What was fitted to what.
    params, cov
        The estimates by name, and their covariance.
    residuals, fitted
        The estimated innovations, and the outcome minus them. Both are indexed like the data.
    loglik, loglik_kind, loglik_basis
        The log-likelihood with its 2π constant, or None; and what makes two comparable.
    df_resid
        The degrees of freedom, where inference uses Student's t and not the normal.
    param_draws, bootstrapped
        A row for each draw of `params`. If given, errors and intervals come from these. After
        `bootstrap`, the second says how they came about.
    statistics, tests
        Measures of fit and hypothesis tests, by name.
    warnings
        Why these numbers should not be reported as they stand: the search failed or ended on a
        boundary, the process is unstable, or the estimator is unfit for these data. They head the
        summary.
    notes
        How the numbers came about, and the limits within which they hold. They still stand.
        Every fit's notes count the values that were interpolated in its data.
    """

    model: Any
    data: RegionData
    weights: Weights | None
    params: pd.Series
    cov: pd.DataFrame
    residuals: pd.Series | pd.DataFrame
    fitted: pd.Series | pd.DataFrame
    loglik: float | None = None
    loglik_kind: Literal["ML", "REML", "pseudo"] | None = None
    df_resid: int | None = None
    statistics: Mapping[str, float] = field(default_factory=dict)
    tests: Mapping[str, HypothesisTest] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    loglik_basis: LikelihoodBasis = field(default_factory=LikelihoodBasis)
    param_draws: pd.DataFrame | None = None
    bootstrapped: Bootstrap | None = None
    presenter: type[Presenter[Any]] = HookPresenter

    def __post_init__(self) -> None:
        object.__setattr__(self, "params", self.params.rename_axis("parameter"))
        object.__setattr__(self, "cov", self.cov.rename_axis("parameter"))
        # Here every model's weights meet its data, also those of a model that allows islands.
        on_input = [*self.weights.check(self.data)] if isinstance(self.weights, Weights) else []
        new = [note for note in (*on_input, *self.data.filled_notes()) if note not in self.notes]
        object.__setattr__(self, "notes", (*self.notes, *new))

    @cached_property
    def _presentation(self) -> Presenter[Any] | Labelled:
        presenter, labels = self.presenter(self), self.data.variable_labels
        return Labelled(presenter, labels) if labels else presenter

    @property
    def nobs(self) -> int:
        """The number of observations."""
        return len(self.residuals)

    @cached_property
    def inference(self) -> Inference:
        """The estimates with their uncertainty: from any `param_draws`, or else from `cov`."""
        if self.param_draws is None:
            return NormalTheory(self.params, self.cov.to_numpy(), self.df_resid)
        return Draws(self.params, self.param_draws[self.params.index].to_numpy(), by_rank=True)

    @property
    def std_errors(self) -> pd.Series:
        """The standard errors of `params`."""
        return self.inference.std_errors

    # Unlike plain properties, cached ones leave a subclass free to have a field of the same name.
    @cached_property
    def pvalues(self) -> pd.Series:
        """Each parameter's two-sided p-value against zero."""
        return self.tidy()["p_value"]

    @cached_property
    def aic(self) -> float | None:
        """Akaike's information criterion; None without a full likelihood."""
        return self._criterion("aic")

    @cached_property
    def bic(self) -> float | None:
        """Schwarz's information criterion; None without a full likelihood."""
        return self._criterion("bic")

    def _criterion(self, name: str) -> float | None:
        if name in self.statistics or self.loglik is None or self.loglik_kind != "ML":
            return self.statistics.get(name)
        return information_criteria(self.loglik, len(self.params), self.nobs)[name]

    def conf_int(self, level: float = 0.95, *, alpha: float | None = None) -> pd.DataFrame:
        """The parameters' confidence intervals.

        Parameters
        ----------
        level
            The share that an interval covers, such as 0.95.
        alpha
            One minus the level, as statsmodels takes it. It overrides `level`.

        Returns
        -------
        DataFrame
            A row per parameter, with the columns lower and upper.
        """
        if alpha is not None:
            require_share("alpha", alpha)
            level = 1 - alpha
        elif upper_tail(level) < 0.75:  # statsmodels takes alpha in this place
            raise InputError(
                f"level={level:g} would ask for intervals that mostly miss. Write "
                f"conf_int({1 - level:g}), or conf_int(alpha={level:g})."
            )
        return self.tidy(level)[["lower", "upper"]]

    @property
    def further_weights(self) -> dict[str, Weights]:
        """The weights that `fit` was given beside `w`, by keyword."""
        given = {key: getattr(self, key, None) for key in self.model.further_weights}
        return {key: weights for key, weights in given.items() if weights is not None}

    def critical_value(self, level: float = 0.95) -> float:
        """How many standard errors an interval of this level reaches to each side.

        Parameters
        ----------
        level
            The share that an interval covers, such as 0.95.

        Returns
        -------
        float
            The quantile of Student's t, or of the normal.
        """
        return critical_value(level, self.df_resid)

    def tidy(self, level: float = 0.95) -> pd.DataFrame:
        """A row per parameter: estimate, std_error, statistic, p_value, lower and upper.

        Parameters
        ----------
        level
            The share that an interval covers, such as 0.95.

        Returns
        -------
        DataFrame
            The table, indexed by parameter.
        """
        return self.inference.table(level)

    def predict(self) -> pd.Series | pd.DataFrame:
        """The reduced form, which uses no neighbour's outcome."""
        raise NotImplementedError(f"{type(self.model).__name__} has no prediction.")

    def simulate(self, seed: int | None = None) -> RegionData:
        """The data with their outcomes drawn anew from the estimates.

        Parameters
        ----------
        seed
            It fixes the random draws.

        Returns
        -------
        RegionData
            The data with new outcomes, labelled as simulated.
        """
        return self.model.simulate(self.data, self.weights, self.params, seed=seed)

    @property
    def shockable(self) -> list[str]:
        """The variables that `shock` can move; none where the model has no spill-over."""
        return []

    def shock(
        self,
        region: Any,
        variable: str | None = None,
        size: float = 1.0,
        steps: int = 12,
        *,
        unit: Literal["model", "own", "percent"] = "model",
    ) -> Shock:
        """How a change of `size` to one region's `variable` spreads, from step 0 to `steps`.

        The variable is one of `shockable`, by default the first. A step is a round of neighbours
        in a static model, and a period in a dynamic one.

        Parameters
        ----------
        region
            A region's id.
        variable
            One of `shockable`.
        size
            The change, in the `unit`.
        steps
            The number of steps after step 0.
        unit
            "model" takes the size as the model has the variable, perhaps in logs. "own" takes it
            in the units of the data, and "percent" as a share; both start from the region's last
            value.

        Returns
        -------
        Shock
            The changes by region and step, with their tables, maps and curves.
        """
        if not self.shockable:
            raise InputError(
                f"In {self.model!r} nothing spreads from one region to another. "
                "Fit a model with a spatial lag."
            )
        variable = self.shockable[0] if variable is None else variable
        if variable not in self.shockable:  # a near miss would often be the outcome, so list all
            raise InputError(
                f"Cannot shock {variable!r}. Choose from {listing(map(repr, self.shockable), 12)}."
            )
        if not (isinstance(size, Real) and np.isfinite(size)):
            raise InputError(f"The size of the shock must be a number, not {size!r}.")
        (found,) = self.data.select([region]).regions
        regions = self.data.regions
        require_choice("unit", unit, ["model", "own", "percent"])
        steps, size, at = whole_number("steps", steps, 1), float(size), regions == found
        logged, column, change, story = self.logged_column(variable), variable, size, ""
        if unit == "percent" or (unit == "own" and logged):
            before = self._last_value(column := logged or variable, found)
            size = before * size / 100 if unit == "percent" else size
            change, story = converted(column, before, size, bool(logged))
        spread = self.propagate(change * at, variable, steps)
        if story:
            spread = self._in_own_units(spread)
            spread = replace(spread, meaning=f"{story} {spread.meaning}")
        draws = partial(self._drawn_spreads, change * at, variable, steps, bool(story))
        shock = Shock.of(spread, regions, found, column, size)
        return replace(shock, data=self.data, warnings=self.warnings, drawn=draws)

    def _drawn_spreads(
        self, impulse: np.ndarray, variable: str, steps: int, in_own_units: bool
    ) -> Iterator[Spread]:
        spreads = drawn_spreads(*self._propagator(impulse, variable, steps), len(impulse))
        return map(self._in_own_units, spreads) if in_own_units else spreads

    def _propagator(
        self, impulse: np.ndarray, variable: str, steps: int
    ) -> tuple[Inference, Callable[[np.ndarray], Spread]]:
        """The estimates on which a shock's responses rest, and the responses at other values."""

        def at(values: np.ndarray) -> Spread:
            moved = object.__new__(type(self))  # a copy without the checks and the cached results
            vars(moved).update({item.name: getattr(self, item.name) for item in fields(self)})
            vars(moved).update(params=pd.Series(values, self.params.index), param_draws=None)
            vars(moved).update(bootstrapped=None)
            return moved.propagate(impulse, variable, steps)

        return self.inference, at

    def logged_column(self, variable: str) -> str | None:
        """The data's column, if the model has this variable as its logarithm.

        Parameters
        ----------
        variable
            One of `shockable`.

        Returns
        -------
        str | None
            The column's name, or None.
        """
        found = re.fullmatch(r"(?:np\.)?log\((.*)\)", variable)
        columns = self.data.frame.columns
        return found[1] if found and found[1] in columns and variable not in columns else None

    def _last_value(self, column: str, region: str) -> float:
        if column not in self.data.numeric_columns:
            raise InputError(
                f"{column} is no column of the data, so it has no value to take a share of. Give "
                "the change in units."
            )
        return float(self.data.select([region])[column].sort_index().dropna().iloc[-1])

    def _in_own_units(self, spread: Spread) -> Spread:
        """Responses in the units of the data, where the model takes logs by an option."""
        return spread

    def propagate(self, impulse: np.ndarray, variable: str, steps: int) -> Spread:
        """The arrays behind `shock`. A fit that has `shockable` variables overrides this.

        Parameters
        ----------
        impulse
            The change in each region, in the order of the data.
        variable
            One of `shockable`.
        steps
            The number of steps after step 0.

        Returns
        -------
        Spread
            For each outcome, the responses as steps × regions.
        """
        return self._spread(impulse, variable, steps)

    def in_words(self) -> tuple[str, ...]:
        """What the main estimate means, and what should worry the reader, in a few sentences."""
        shown, labels = self._presentation, self.data.variable_labels
        warnings = (labels.sentence(text, units=False) for text in self.warnings)
        return (*self._findings_shown(), *warnings, *shown.concerns())

    def _findings_shown(self) -> list[str]:
        on_bias = bias_in_words(self) if self.bootstrapped else []
        labels = self.data.variable_labels
        return [*self._presentation.findings(), *(labels.sentence(t, units=False) for t in on_bias)]

    def total_impacts(self) -> pd.DataFrame | None:
        """The rows by which fits are compared: for each regressor its total impact's estimate,
        std_error, p_value, lower and upper (95%). None where the model has no impacts."""
        return self._total_impacts()

    @property
    def shares_terms(self) -> bool:
        """Whether `total_impacts` has a variable in place of the several terms that hold it."""
        return False

    def tables(self) -> dict[str, pd.DataFrame]:
        """The results as named tables. ``attrs["caption"]`` says how to read each."""
        tables = self._presentation.tables()
        return tables | {"Bootstrap": bias_table(self)} if self.bootstrapped else tables

    def maps(self) -> dict[str, MapLayer]:
        """The results as named map layers."""
        return self._presentation.maps()

    def maps_of(self, region: str) -> dict[str, MapLayer]:
        """The layers that concern one chosen region.

        Parameters
        ----------
        region
            A region's id.

        Returns
        -------
        dict[str, MapLayer]
            Layers by name. The names are the same for all regions.
        """
        return self._presentation.maps_of(region)

    def curves(self) -> dict[str, Curve]:
        """The results as named curves."""
        return self._presentation.curves()

    def heat_maps(self) -> dict[str, MapLayer]:
        """The results as named pictures of regions × periods."""
        return self._presentation.heat_maps()

    def diagrams(self) -> dict[str, Diagram]:
        """The results as named path diagrams."""
        return self._presentation.diagrams()

    def summary(self) -> Summary:
        """Everything worth reading, for `print` or a notebook."""
        facts = [f"{self.data.about.title}: {self._presentation.sample() or self.data.extent}"]
        notes = list(self.data.notes)
        if self.weights is not None:
            facts.append(f"Weights: {self.weights.description}")
            notes += self.weights.notes
        if self.bootstrapped is not None:
            facts.append("Intervals: from the bootstrap")
        if self.data.about.simulated:
            facts.append("These data are simulated.")
        return Summary(
            repr(self.model),
            self.warnings,
            tuple(facts),
            self.notes,
            self.tables(),
            tuple(notes),
            (*self._findings_shown(), *self._presentation.concerns()),
        ).labelled(self.data.variable_labels)
