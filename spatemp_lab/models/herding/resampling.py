"""The bootstrap of a herding model. The ordered probit takes its intervals from it."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from spatemp_lab.data import RegionData
from spatemp_lab.errors import InputError
from spatemp_lab.models.herding import probit
from spatemp_lab.models.herding.estimation import solve_sample
from spatemp_lab.models.herding.fit import STEEPNESS, HerdingFit
from spatemp_lab.models.herding.inputs import Sample
from spatemp_lab.models.herding.presentation import HerdingPresenter
from spatemp_lab.models.herding.simulation import drawn_answers
from spatemp_lab.results.resampler import PARAMS, Errors, Estimates, Resampler
from spatemp_lab.text import count


def estimated(sample: Sample) -> HerdingFit:
    """The fit before any bootstrap."""
    from spatemp_lab.models.herding.assessment import fields

    return HerdingFit(presenter=HerdingPresenter, **fields(sample))


class HerdingResampler(Resampler[HerdingFit]):
    """Wild for the linear model. Ordered answers are drawn from the probit, in equilibrium."""

    def __init__(self, fit: HerdingFit, errors: Errors = "auto", by: str | None = None) -> None:
        self.allows_wild, self.is_dynamic = fit.probit is None, fit.model.dynamic
        super().__init__(fit, errors, by)

    @property
    def description(self) -> str:
        if (ordered := self.fit.probit) is None:
            return super().description
        unit = {"region": "region", "time": "period"}[self.fit.model.resample]
        return (
            "Each simulates the answers from the probit and repeats every step. The intervals "
            f"allow for errors that are correlated within each of {count(ordered.clusters, unit)}."
        )

    def refit(self, data: RegionData) -> HerdingFit:
        fit = self.fit
        return estimated(Sample.of(fit.model, data, fit.sample.w, fit.context))

    def estimates(self, fit: HerdingFit) -> dict[str, Estimates]:
        return super().estimates(fit) if fit.probit is None else _of_probit(fit.probit)

    def truth(self, seed: int, found: pd.Series) -> dict[str, np.ndarray]:
        """φ and η are in units of each sample's own sigma, which has no true value."""
        if self.fit.probit is None:
            return super().truth(seed, found)
        true = self.fit.params.copy()
        true[self.fit.sample.lags()] *= found["sigma"] / true["sigma"]
        true["sigma"] = np.nan
        return {PARAMS: true.to_numpy(), STEEPNESS: np.array([np.nan])}

    @cached_property
    def _params(self) -> dict[str, float]:
        return self.fit.params.to_dict()

    def measure(self, seed: int) -> tuple[dict[str, Estimates], str]:
        """The probit skips the checks and the tests, and starts from the fit's estimates."""
        if (ordered := self.fit.probit) is None:
            return super().measure(seed)
        y, _ = drawn_answers(self.fit.sample, self._params, self.draw_seed(seed), None)
        sample = replace(self.fit.sample, y=y)
        if len(np.unique(sample.answers()[-sample.peers.periods :])) < len(ordered.scale):
            raise InputError("Nobody gave one of the answers. Merge rare ones with others.")
        linear = solve_sample(sample, sample.answers())
        return _of_probit(probit.fit_ordered(linear, ordered.scale, ordered.raw)), ""


def _of_probit(ordered: probit.Ordered) -> dict[str, Estimates]:
    return {
        PARAMS: Estimates(ordered.params, np.sqrt(np.diag(ordered.cov))),
        STEEPNESS: Estimates(pd.Series({STEEPNESS: ordered.steepness}), 1.0),
    }
