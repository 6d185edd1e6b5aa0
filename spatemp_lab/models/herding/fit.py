"""What a herding model found."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from spatemp_lab.data import RegionData
from spatemp_lab.errors import whole_number
from spatemp_lab.models.engines.linear.impacts import DRAWS
from spatemp_lab.models.herding import dynamics, isolation, views, words
from spatemp_lab.models.herding.inputs import Sample
from spatemp_lab.models.herding.probit import Ordered
from spatemp_lab.models.herding.spread import RUNS, Implied
from spatemp_lab.results import Curve, Fit, MapLayer
from spatemp_lab.results.shock import Spread
from spatemp_lab.weights import Weights


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class HerdingFit(Fit):
    """`offset` holds the panel's effects by row.

    `bias` is what region effects are expected to leave in each coefficient, and `all_std_errors`
    has the classical and clustered ones side by side. The probit has neither, but its `bootstrap`.
    A `regime` is a label or a number from 1, by default the last.
    """

    sample: Sample
    context: Weights | None
    offset: pd.Series
    bias: pd.Series | None = None
    all_std_errors: pd.DataFrame | None = None
    bootstrap: Ordered | None = None

    @property
    def marginal(self) -> pd.Series:
        """The effects on the answer itself: `params`, or a probit's average marginal effects."""
        if self.bootstrap is None:
            return self.params
        return self.bootstrap.marginal.iloc[0].rename("estimate")

    @property
    def marginal_cov(self) -> pd.DataFrame:
        """Their covariance."""
        return self.cov if self.bootstrap is None else self.bootstrap.marginal[1:].cov()

    @cached_property
    def _implied(self) -> list[Implied]:
        return [Implied(self, r) for r in range(len(self.sample.regimes))]

    def _in(self, regime: Any = None) -> Implied:
        return self._implied[self.sample.regimes.position(regime)]

    @property
    def _runs(self) -> tuple[str, ...]:
        return RUNS[: 1 + self.model.dynamic]

    def multiplier(self, level: float = 0.95) -> pd.DataFrame:
        """How many times further a signal to all moves the answers than it would without peers.

        With rows of W that sum to one it is 1/(1 − η) in the short run and (1 − φ)/(1 − φ − η) in
        the long run. An interval that reaches instability has no upper end.
        """
        rows = {
            self.sample.regimes.names(f"{run} run")[r]: implied.multiplier(run, level)
            for run in self._runs
            for r, implied in enumerate(self._implied)
        }
        return pd.DataFrame.from_dict(rows, "index", columns=["estimate", "lower", "upper"])

    def spectral_norm(self, regime: Any = None) -> float:
        """The most by which (I − ηW)⁻¹ stretches a pattern of signals."""
        implied = self._in(regime)
        implied.require("short")
        return dynamics.spectral_norm(implied.w, implied.eta)

    def impacts(self, run: str = "short", regime: Any = None) -> pd.DataFrame:
        """Average impacts of a unit rise, in the same period ("short") or for good ("long"): on the
        member's own answer, on all others', and in sum."""
        return self._in(regime).static(run).impacts()

    def impact_intervals(
        self,
        level: float = 0.95,
        *,
        run: str = "short",
        regime: Any = None,
        draws: int = DRAWS,
        seed: int = 0,
    ) -> pd.DataFrame:
        """A row per regressor and kind of impact, with intervals from draws that are stable."""
        return self._in(regime).static(run).impact_intervals(level, draws=draws, seed=seed)

    def impact_path(self, steps: int = 24, regime: Any = None, level: float = 0.95) -> pd.DataFrame:
        """The impacts of a lasting rise from period 0 to `steps`, by regressor, kind and period."""
        return self._in(regime).path(whole_number("steps", steps, 1), level)

    def influence(self, regime: Any = None) -> pd.DataFrame:
        """Who moves the others most: the change in all others' answers together when a member's
        signal rises by one. There is a column for each run in which the answers settle."""
        implied = self._in(regime)
        implied.require("short")
        columns = {f"{r} run": implied.influence(r) for r in self._runs if implied.exists(r)}
        return pd.DataFrame(columns, self.data.regions)

    def counterfactuals(
        self, *, neutral: float | None = None, start: str = "observed", rounded: bool = False
    ) -> pd.DataFrame:
        """The answers `observed`, rebuilt with social `learning`, and as if `isolated`.

        Both keep each member's signal, residual included, so from the "observed" `start` learning
        gives the observed answers back; the other start is "neutral". In isolation the signal is
        multiplied by the spectral norm, not passed on. Signals are measured from the `neutral`
        answer, by default the mean. `rounded` gives whole numbers within the observed range.
        """
        return isolation.counterfactuals(self, neutral, start, rounded)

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
        """
        if answers is None:
            answers = self.counterfactuals()
        else:
            given = {str(name): column for name, column in pd.DataFrame(answers).items()}
            answers = self.sample.explained.assign(**given).frame[list(given)]
        return isolation.mincer_zarnowitz(self, realised, answers, overlap)

    def predict(self) -> pd.Series:
        """The answers to expect from the regressors, the effects and the first answers alone."""
        sample, at = self.sample, self.sample.regimes.of_period
        for implied in self._implied:
            implied.require("short")
        phi, eta = (sample.regimes.values(self.marginal, name)[at] for name in ("phi", "eta"))
        signals = (sample.from_regressors(self.marginal) + self.offset.to_numpy())[
            sample.peers.rows
        ]
        path = dynamics.run(sample.peers.multiplier, phi, eta, sample.answers()[0], signals)
        return sample.series(sample.by_row(path))

    def simulate(self, seed: int | None = None) -> RegionData:
        """The data with their answers drawn anew from the estimates, with independent errors."""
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
        if not (self.model.lag or design.lagged) or not self._in().exists("short"):
            return []
        local = [design.names[j] for j in design.slopes if j not in self.sample.national]
        return ([design.outcome] if self.model.lag else []) + local

    def _spread(self, impulse: np.ndarray, variable: str, steps: int) -> Spread:
        return self._in().spread(impulse, variable, steps)

    def _total_impacts(self) -> pd.DataFrame | None:
        """Each row names its regime and its run, where the model has several."""
        if self.bootstrap and not self.bootstrap.values.iloc[0].equals(self.params):
            return None  # a study changed the parameters, and the marginal effects are not theirs
        rows = {}
        for run in self._runs:
            for r, implied in enumerate(self._implied):
                if implied.names and implied.exists(run):
                    totals = implied.static(run).impact_intervals().xs("total", level=1)
                    when = f", {run} run" if self.model.dynamic else ""
                    for name, row in totals.iterrows():
                        rows[self.sample.regimes.names(name)[r] + when] = row
        return pd.DataFrame(rows).T if rows else None

    def _findings(self) -> list[str]:
        return words.findings(self)

    def _worries(self) -> list[str]:
        return words.worries(self)

    def _meaning_of_params(self) -> str:
        return words.meaning_of_params(self.sample)

    def _own_tables(self) -> dict[str, pd.DataFrame]:
        return views.own_tables(self, self._in())

    def tables(self) -> dict[str, pd.DataFrame]:
        """Coefficients, the multiplier, the tests with their readings, impacts and statistics."""
        return views.arranged(self, super().tables())

    def maps(self) -> dict[str, MapLayer]:
        """The answers, who moves the others most, fitted values, residuals and effects."""
        return views.maps(self, self._in(), super().maps())

    def maps_of(self, region: str) -> dict[str, MapLayer]:
        """Who follows this member, and whom it follows."""
        return views.maps_of(self, self._in(), region)

    def curves(self) -> dict[str, Curve]:
        """The impacts' paths, the answers with and without peers, and the residuals' spread."""
        return views.curves(self, self._in())
