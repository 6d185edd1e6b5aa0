"""The options of a persistence model, its estimation and its simulation."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from spatemp_lab import progress
from spatemp_lab.data import RegionData, checks
from spatemp_lab.data.keys import as_id
from spatemp_lab.data.refusals import dropping
from spatemp_lab.errors import InputError, Remedy, require_choice
from spatemp_lab.models.persistence.fit import PersistenceFit
from spatemp_lab.models.persistence.inputs import Series
from spatemp_lab.models.shared import filtering, options, simulation
from spatemp_lab.models.shared.base import Example, Model, option
from spatemp_lab.text import listing
from spatemp_lab.weights.core import Weights, require_weights


@dataclass(frozen=True, repr=False)
class Persistence(Model):
    """How long shocks last in each region: uᵢₜ = αᵢ uᵢ,ₜ₋₁ + μᵢ + sᵢₜ + εᵢₜ, by least squares.

    α and μ can each be a combination of map patterns, which takes a few dozen parameters in place
    of one per region (Schanne 2015, ch. 4). Each region has its own error variance.

    >>> import spatemp_lab as sl
    >>> data = sl.datasets.munnell()
    >>> fit = sl.Persistence("UNEMP", corrected=True).fit(data, sl.weights.queen(data))
    >>> print(f"{fit.persistence['CO']:.2f}")
    0.80
    """

    title: ClassVar[str] = "Persistence of shocks"
    rank: ClassVar[int] = 41
    example: ClassVar[Example] = Example("munnell", {"variable": "UNEMP", "dynamics": "filter"})
    idea: ClassVar[str] = (
        "uₜ = α uₜ₋₁ + μ + season + ε. The nearer α is to one, the longer a region's shocks last."
    )

    variable: str = option("column", "Variable", "It needs a panel with all its periods.")
    level: str = option(
        "choice",
        "Level",
        "What a filter misses of the regions' levels passes for persistence.",
        default="fixed",
        choices={"fixed": "One for each region", "filter": "From map patterns"},
    )
    dynamics: str = option(
        "choice",
        "Persistence",
        "How α may differ between regions.",
        default="common",
        choices={
            "common": "The same everywhere",
            "individual": "One for each region",
            "filter": "From map patterns",
            "regimes": "One for each regime",
        },
    )
    seasons: bool = options.seasons_option()
    seasons_by_region: bool = option(
        "flag",
        "Each region's own seasons",
        "Otherwise all regions share them.",
        default=False,
        when={"seasons": (True,)},
        advanced=True,
    )
    regimes: str | None = options.regimes_option()
    corrected: bool = options.corrected_option(
        "Beside a region's own level, least squares understates α (Nickell, Hurwicz).",
        {"level": ("fixed",)},
    )
    selection: str = filtering.selection_option("p", "aic", "bic")
    significance: float = filtering.significance_option("p")
    threshold: float = filtering.threshold_option()
    most: int | None = filtering.most_option()

    @classmethod
    def start_values(cls, data: RegionData, formula: str) -> dict[str, Any]:
        """A rate of unemployment, if the data seem to have one, and an α that varies by region."""
        rates = [name for name in data.numeric_columns if re.match("(?i)un(emp|rate)", name)]
        start = {"variable": rates[0]} if rates else super().start_values(data, formula)
        return start | {"dynamics": "filter"}

    def fit(self, data: RegionData, w: Weights) -> PersistenceFit:
        """Estimate every region's α."""
        from spatemp_lab.models.persistence.assessment import fields
        from spatemp_lab.models.persistence.system import System, Term
        from spatemp_lab.numerics.stepwise import Rule

        progress.report("Checking the input", 0.1)
        series = Series.of(data, self.seasons)
        require_weights(w).aligned(data.regions)
        u, shared = series.values(data, self.variable), self._shared(data, series)
        patterns, notes = self._patterns(data, w)
        # Centred, so that beside a filtered level α does not depend on the variable's origin.
        centre, u = u.mean(), u - u.mean()
        regressors = {"alpha": u[:, :-1], "level": 1.0, **series.seasons[1:]}
        terms = [
            Term(np.broadcast_to(values, u[:, 1:].shape), shared[name], patterns.get(name, {}))
            for name, values in regressors.items()
        ]
        needed = max(sum(not term.shared for term in terms), series.seasons.shape[1] + 1) + 3
        if u.shape[1] < needed:
            raise InputError(
                f"This model needs at least {needed} periods, and the data have {u.shape[1]}. Use "
                "a longer panel, or let the regions share α and the seasons."
            )
        system, rule = System(u[:, 1:], terms), Rule(self.selection, self.significance)
        self._require_movement(data, u, system.singular())
        solution = system.solve(rule)
        found = fields(self, data, series, solution, centre, notes)
        alpha, others = found["persistence"].to_numpy(), solution.coefficients[:, 1:]
        if self.corrected:  # levels and seasons go with the corrected α
            left = u[:, 1:] - alpha[:, np.newaxis] * u[:, :-1]
            others = System(left, terms[1:]).solve(rule).coefficients
        coefficients = pd.DataFrame(
            np.column_stack([alpha, others]), data.regions, list(regressors)
        )
        coefficients["level"] += centre * (1 - alpha)
        return PersistenceFit(
            model=self, weights=w, series=series, coefficients=coefficients, **found
        )

    def _shared(self, data: RegionData, series: Series) -> dict[str, dict[str, np.ndarray]]:
        """For each term, the named columns through which the regions share its coefficient."""
        sharing = {"alpha": self.dynamics != "individual", "level": self.level == "filter"}
        sharing |= dict.fromkeys(series.seasons, not self.seasons_by_region)
        ones = np.ones(len(data.regions))
        shared = {name: {name: ones} if shares else {} for name, shares in sharing.items()}
        if self.regimes is not None:
            require_choice("column", self.regimes, data.frame.columns)
        if self.dynamics != "regimes":
            return shared
        if self.regimes is None:
            raise InputError("Name the column that holds the regimes (regimes=).")
        members = pd.get_dummies(
            checks.one_per_region(data[self.regimes]).astype(object).map(as_id), dtype=float
        )
        if len(members.columns) < 2:
            raise InputError(
                f"{self.regimes!r} puts all regions into one regime. Choose another column."
            )
        if len(lone := members.columns[members.sum() == 1]):
            raise InputError(
                f"These regimes hold one region only: {listing(lone)}. Merge them with others, or "
                "give every region its own α.",
                [Remedy("One α for each region", "model", options={"dynamics": "individual"})],
            )
        return shared | {"alpha": {f"alpha[{g}]": members[g].to_numpy() for g in members}}

    def _patterns(self, data: RegionData, w: Weights) -> tuple[dict[str, Any], list[str]]:
        filtered = [
            n for n, kind in (("alpha", self.dynamics), ("level", self.level)) if kind == "filter"
        ]
        if not filtered:
            return {}, []
        found = filtering.candidates(self, data, w)
        columns = dict(zip(found.values, found.values.to_numpy().T, strict=True))
        patterns = {name: {f"{name}[E{k}]": v for k, v in columns.items()} for name in filtered}
        return patterns, [filtering.AFTER_SELECTION, *found.notes]

    def _require_movement(self, data: RegionData, u: np.ndarray, singular: np.ndarray) -> None:
        still = np.ptp(u[:, :-1], axis=1) <= 1e-12 * np.abs(u).max()
        if (stuck := singular | (still & still.all())).any():
            regions = data.regions[stuck].tolist()
            raise InputError(
                f"{self.variable!r} does not move over time in {listing(regions)}, or only with "
                "the seasons, so there is no α to estimate. Drop those regions, or choose another "
                "variable.",
                dropping(regions, len(stuck)),
            )

    def simulate(
        self, data: RegionData, w: Weights, params: Mapping[str, Any], seed: int | None = None
    ) -> RegionData:
        """Draw the variable from its first period on, which is kept.

        `params` holds alpha, and may hold level, sigma2 and seasons such as "season[Q2]"; each is
        a number or a Series by region. "alpha[E3]", "level[E3]" or "alpha[regime]" add to them.
        """
        series, ones = Series.of(data, self.seasons), np.ones(len(data.regions))
        shared, patterns = self._shared(data, series), self._patterns(data, w)[0]
        known = {name: (name, ones) for name in [*shared, "sigma2"]}
        known |= {n: (t, v) for by in (shared, patterns) for t in by for n, v in by[t].items()}
        known |= {f"level{n[5:]}": ("level", v) for n, (t, v) in known.items() if t == "alpha"}
        means = simulation.mean_params(params)
        by_regime = self.dynamics == "regimes" and "alpha" not in params
        required = list(shared["alpha"]) if by_regime else ["alpha"]
        simulation.checked_params(means, required, {n: 0.0 for n in known if n not in required})
        total = dict.fromkeys(shared, 0 * ones) | {"sigma2": ones * ("sigma2" not in params)}
        for name, value in params.items():
            term, pattern = known[name]
            total[term] = total[term] + simulation.by_region(data, name, value) * pattern
        seasonal = series.seasons.to_numpy() @ np.array([total[n] for n in series.seasons]).reshape(
            -1, len(ones)
        )
        noise = (
            simulation.shocks(data, seed)[series.rows, 0] * np.sqrt(total["sigma2"])[:, np.newaxis]
        )
        drawn = np.empty(len(data.frame))
        u = checks.as_floats(data[self.variable].iloc[series.rows[:, 0]])
        for t, rows in enumerate(series.rows.T):
            u = drawn[rows] = (
                total["alpha"] * u + total["level"] + seasonal[t] + noise[:, t] if t else u
            )
        return simulation.with_simulated(data, {self.variable: drawn}, self, means)
