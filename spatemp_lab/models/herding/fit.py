"""What a herding model found."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd

from spatemp_lab.data import RegionData
from spatemp_lab.errors import InputError, require_choice, whole_number
from spatemp_lab.models.engines.dynamic import recursion
from spatemp_lab.models.engines.dynamic.impacts import RUNS, DynamicImpacts, Run
from spatemp_lab.models.engines.linear.formula_fit import with_traps
from spatemp_lab.models.engines.linear.impacts import DRAWS
from spatemp_lab.models.herding import isolation
from spatemp_lab.models.herding.inputs import Sample
from spatemp_lab.models.herding.probit import Ordered
from spatemp_lab.models.herding.stability import AFTER_UNSTABLE, explosive, unstable
from spatemp_lab.models.shared import rounds
from spatemp_lab.models.shared.variables import moved_terms
from spatemp_lab.results import Fit
from spatemp_lab.results.inference import Draws, Inference, NormalTheory
from spatemp_lab.results.shock import Spread
from spatemp_lab.weights import Weights

STEEPNESS = "steepness of the answer"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class HerdingFit(Fit):
    """How far answers follow the peers', with the multipliers and impacts that follow from that.

    `offset` holds the panel's effects by row. `bias` is what region effects are expected to leave
    in each coefficient, and `all_std_errors` has the classical and clustered ones side by side.
    The ordered probit has neither, and keeps its own numbers in `probit`.
    """

    sample: Sample
    context: Weights | None
    offset: pd.Series
    bias: pd.Series | None = None
    all_std_errors: pd.DataFrame | None = None
    probit: Ordered | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        with_traps(self, self.sample.design, is_linear=self.probit is None)

    @property
    def marginal(self) -> pd.Series:
        """The effects on the answer itself: `params`, or a probit's average marginal effects."""
        if self.probit is None:
            return self.params
        return self.probit.marginal(self.params).rename("estimate").rename_axis("parameter")

    @property
    def marginal_cov(self) -> pd.DataFrame:
        """Their covariance."""
        found, names = self.marginal_inference, self.marginal.index
        if isinstance(found, NormalTheory):
            return pd.DataFrame(found.compacted().cov, names, names.rename(None))
        assert isinstance(found, Draws)
        return self.cov if self.probit is None else found.cov()

    @cached_property
    def marginal_inference(self) -> Inference:
        """The `marginal` effects with their uncertainty."""
        if self.probit is None:
            return self.inference
        steepness, per_unit = self.probit.steepness, self.probit.per_unit
        found = self.inference.select(per_unit.index)
        found = found.combine(np.diag(steepness * per_unit), self.marginal.index)
        if isinstance(found, Draws) and (drawn := self._draws_of(STEEPNESS)) is not None:
            return replace(found, values=found.values * drawn.values / steepness)
        return found

    @cached_property
    def _by_regime(self) -> list[DynamicImpacts]:
        design, regimes = self.sample.design, self.sample.regimes
        kept = [j for j, term in enumerate(design.terms) if term != "1"]
        design = replace(design.keeping(kept), lagged=tuple(kept.index(j) for j in design.lagged))
        names = zip(*map(regimes.names, (*design.names, "eta", "phi")), strict=True)
        return [
            DynamicImpacts(
                self.marginal_inference.select(own),
                design,
                self.data.regions,
                self.sample.w,
                self.context,
                self.model.lag,
            )
            for own in names
        ]

    def dynamics(self, regime: Any = None) -> DynamicImpacts:
        """The computation behind the multipliers and impacts, for the fit's presenter.

        Parameters
        ----------
        regime
            A label, or a number from 1; by default the last regime.

        Returns
        -------
        DynamicImpacts
            The regime's short and long run.
        """
        return self._by_regime[self.sample.regimes.position(regime)]

    def _settling(self, run: Run, regime: Any) -> DynamicImpacts:
        """The regime's dynamics, unless its answers do not settle in this run."""
        found = self.dynamics(regime)
        require_choice("run", run, RUNS)
        if not found.exists("short"):
            raise InputError(explosive(found.eta))
        if not found.exists(run):
            raise InputError(f"{unstable(found.phi, found.eta)} {AFTER_UNSTABLE}")
        return found

    @property
    def _runs(self) -> tuple[Run, ...]:
        return RUNS[: 1 + self.model.dynamic]

    def multiplier(self, level: float = 0.95) -> pd.DataFrame:
        """How many times further a signal to all moves the answers than it would without peers.

        With rows of W that sum to one it is 1/(1 − η) in the short run and (1 − φ)/(1 − φ − η) in
        the long run. An interval that reaches instability has no upper end.

        Parameters
        ----------
        level
            The share that an interval covers, such as 0.95.

        Returns
        -------
        DataFrame
            A row per run and regime, with the columns estimate, lower and upper.
        """
        rows = {
            self.sample.regimes.names(f"{run} run")[r]: dynamics.multiplier(run, level)
            for run in self._runs
            for r, dynamics in enumerate(self._by_regime)
        }
        return pd.DataFrame.from_dict(
            rows, "index", columns=["estimate", "lower", "upper"]
        ).rename_axis("run")

    def spectral_norm(self, regime: Any = None) -> float:
        """The most by which (I − ηW)⁻¹ stretches a pattern of signals.

        Parameters
        ----------
        regime
            A label, or a number from 1; by default the last regime.

        Returns
        -------
        float
            The largest singular value.
        """
        dynamics = self._settling("short", regime)
        return recursion.spectral_norm(dynamics.w, dynamics.eta)

    def impacts(self, run: Run = "short", regime: Any = None) -> pd.DataFrame:
        """Average impacts of a unit rise, in the same period ("short") or for good ("long"): on the
        member's own answer, on all others', and in sum.

        Parameters
        ----------
        run
            "short" for the same period, or "long" for the end of a lasting rise.
        regime
            A label, or a number from 1; by default the last regime.

        Returns
        -------
        DataFrame
            A row per regressor, with the columns direct, indirect and total.
        """
        return self._settling(run, regime).static(run).averages()

    def impact_intervals(
        self,
        level: float = 0.95,
        *,
        run: Run = "short",
        regime: Any = None,
        draws: int = DRAWS,
        seed: int = 0,
    ) -> pd.DataFrame:
        """A row per regressor and kind of impact, with intervals from draws that are stable.

        Parameters
        ----------
        level
            The share that an interval covers, such as 0.95.
        run
            "short" for the same period, or "long" for the end of a lasting rise.
        regime
            A label, or a number from 1; by default the last regime.
        draws
            The number of random draws.
        seed
            It fixes the random draws.

        Returns
        -------
        DataFrame
            The columns estimate, std_error, p_value, lower and upper.
        """
        return self._settling(run, regime).static(run, draws, seed).intervals(level, draws, seed)

    def marginal_impacts(self, run: Run = "short", regime: Any = None) -> pd.DataFrame:
        """Each variable's impacts through all terms that hold it: the mean derivative, or for
        categories the mean contrast with the first.

        Parameters
        ----------
        run
            "short" for the same period, or "long" for the end of a lasting rise.
        regime
            A label, or a number from 1; by default the last regime.

        Returns
        -------
        DataFrame
            A row per variable, with the columns direct, indirect and total.
        """
        return self._settling(run, regime).static(run).marginal.averages()

    def marginal_impact_intervals(
        self, level: float = 0.95, *, run: Run = "short", regime: Any = None
    ) -> pd.DataFrame:
        """A row per variable and kind of impact, with intervals from draws that are stable.

        Parameters
        ----------
        level
            The share that an interval covers, such as 0.95.
        run
            "short" for the same period, or "long" for the end of a lasting rise.
        regime
            A label, or a number from 1; by default the last regime.

        Returns
        -------
        DataFrame
            The columns estimate, std_error, p_value, lower and upper.
        """
        return self._settling(run, regime).static(run).marginal.intervals(level)

    def impact_path(self, steps: int = 24, regime: Any = None, level: float = 0.95) -> pd.DataFrame:
        """The impacts of a lasting rise from period 0 to `steps`, by regressor, kind and period.

        Parameters
        ----------
        steps
            The number of steps after step 0.
        regime
            A label, or a number from 1; by default the last regime.
        level
            The share that an interval covers, such as 0.95.

        Returns
        -------
        DataFrame
            The columns estimate, std_error, lower and upper.
        """
        steps = whole_number("steps", steps, 1)
        return self._settling("short", regime).path(steps, level)

    def influence(self, regime: Any = None) -> pd.DataFrame:
        """Who moves the others most: the change in all others' answers together when a member's
        signal rises by one. There is a column for each run in which the answers settle.

        Parameters
        ----------
        regime
            A label, or a number from 1; by default the last regime.

        Returns
        -------
        DataFrame
            A row per member.
        """
        dynamics = self._settling("short", regime)
        columns = {f"{r} run": dynamics.influence(r) for r in self._runs if dynamics.exists(r)}
        return pd.DataFrame(columns, self.data.regions)

    def counterfactuals(
        self,
        *,
        neutral: float | None = None,
        start: Literal["observed", "neutral"] = "observed",
        rounded: bool = False,
    ) -> pd.DataFrame:
        """The answers `observed`, rebuilt with social `learning`, and as if `isolated`.

        Both keep each member's signal, residual included, so from the "observed" `start` learning
        gives the observed answers back; the other start is "neutral". In isolation the signal is
        multiplied by the spectral norm, not passed on. Signals are measured from the `neutral`
        answer, by default the mean. `rounded` gives whole numbers within the observed range.

        Parameters
        ----------
        neutral
            The answer that no signal moves.
        start
            Where the rebuilt answers begin.
        rounded
            Whether to round to the answers' scale.

        Returns
        -------
        DataFrame
            The columns observed, learning and isolated, for the rows that are explained.
        """
        norms = [self.spectral_norm(r + 1) for r in range(len(self.sample.regimes))]
        return isolation.counterfactuals(self.sample, self.marginal, norms, neutral, start, rounded)

    def mincer_zarnowitz(
        self,
        realised: str | pd.Series,
        answers: pd.DataFrame | None = None,
        *,
        overlap: int | None = 0,
    ) -> pd.DataFrame:
        """Regress what happened on the `counterfactuals`, or on other `answers` indexed like them.

        `realised` stands in the row of the answer that it bears out. Answers about the next h
        periods `overlap` by h − 1. With None, the errors are taken as independent.

        Parameters
        ----------
        realised
            What happened: a column's name, or a Series.
        answers
            The answers to judge, a column for each kind.
        overlap
            The periods by which successive answers' horizons overlap.

        Returns
        -------
        DataFrame
            For each column of answers the intercept and slope, their errors, and a p-value.
        """
        if answers is None:
            answers = self.counterfactuals()
        else:
            given = {str(name): column for name, column in pd.DataFrame(answers).items()}
            answers = self.sample.explained.assign(**given).frame[list(given)]
        return isolation.mincer_zarnowitz(self.sample, realised, answers, overlap)

    def predict(self) -> pd.Series:
        """The answers to expect from the regressors, the effects and the first answers alone."""
        sample, at = self.sample, self.sample.regimes.of_period
        for r in range(len(sample.regimes)):
            self._settling("short", r + 1)
        phi, eta = (sample.regimes.values(self.marginal, name)[at] for name in ("phi", "eta"))
        signals = (sample.from_regressors(self.marginal) + self.offset.to_numpy())[
            sample.peers.rows
        ]
        path = recursion.run(sample.peers.multiplier, phi, eta, sample.answers()[0], signals)
        return sample.series(sample.by_row(path))

    def simulate(self, seed: int | None = None) -> RegionData:
        """The data with their answers drawn anew from the estimates, with independent errors.

        Parameters
        ----------
        seed
            It fixes the random draws.

        Returns
        -------
        RegionData
            The data with new outcomes, labelled as simulated.
        """
        params, offset = self.params.to_dict(), None
        if self.model.method != "probit":
            params["sigma2"], offset = self.statistics["sigma2"], self.offset
        return self.model.simulate(
            self.data, self.weights, params, seed, context=self.context, offset=offset
        )

    @property
    def shockable(self) -> list[str]:
        """The answer itself, for a private signal, and the regressors that are not public."""
        design = self.sample.design
        if not (self.model.lag or design.lagged) or not self.dynamics().exists("short"):
            return []
        local = [design.names[j] for j in design.slopes if j not in self.sample.national]
        return ([design.outcome] if self.model.lag else []) + local

    def propagate(self, impulse: np.ndarray, variable: str, steps: int) -> Spread:
        inference, responses = self._propagator(impulse, variable, steps)
        return responses(inference.estimates.to_numpy())

    def _propagator(
        self, impulse: np.ndarray, variable: str, steps: int
    ) -> tuple[Inference, Callable[[np.ndarray], Spread]]:
        outcome, static = self.sample.design.outcome, not self.model.dynamic
        regressor = None if variable == outcome else variable
        dynamics = self._settling("short", None)
        moved: Mapping[Any, np.ndarray] = {None: impulse}
        if regressor:
            moved = moved_terms(self.sample.design, regressor, impulse, self.data.regions)
        cause = (
            f"{variable} rises for good" if regressor else "a private signal that lasts one period"
        )

        def responses(values: np.ndarray) -> Spread:
            at = dynamics.at(values)
            if not at.exists("short"):
                raise InputError(explosive(at.eta))
            paths = [at.responses(x, term, steps, static) for term, x in moved.items()]
            found = {outcome: np.sum(paths, axis=0)}
            if static:
                return rounds.in_rounds(found, rounds.cause(variable, outcome, self.data))
            return Spread(
                found, "Period", f"The change in {outcome} so many periods after {cause}."
            )

        return dynamics.inference, responses

    @property
    def shares_terms(self) -> bool:
        dynamics = self.dynamics()
        return dynamics.exists("short") and bool(dynamics.static("short").marginal.shared_terms)

    def total_impacts(self) -> pd.DataFrame | None:
        """Each row names its regime and its run, where the model has several."""
        if self.probit and not self.probit.params.equals(self.params):
            return None  # a study changed the parameters, and the marginal effects are not theirs
        rows = {}
        for run in self._runs:
            for r, dynamics in enumerate(self._by_regime):
                if dynamics.names and dynamics.exists(run):
                    totals = dynamics.static(run).by_variable().xs("total", level=1)
                    when = f", {run} run" if self.model.dynamic else ""
                    for name, row in totals.iterrows():
                        rows[self.sample.regimes.names(name)[r] + when] = row
        return pd.DataFrame(rows).T.rename_axis("regressor") if rows else None
