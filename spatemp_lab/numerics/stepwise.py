"""Stepwise selection that scores all candidates at once, and refits only the best.

The candidates' projections on the model are updated at each step, and not made anew. For counts
they depend on the variances, which move with every step. Projections at slightly older variances
then draw up a shortlist, and only that is scored at the present ones.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import partial

import numpy as np
from scipy import sparse, special

from spatemp_lab import progress
from spatemp_lab.numerics.glm import Regression, Response, regress
from spatemp_lab.numerics.projection import Projection
from spatemp_lab.numerics.whitening import MoranScores

_RIVAL = 0.97  # a candidate whose approximate gain is this close to the best is refitted too
_DRIFT = 0.3  # the relative change in any one variance at which the projections are made anew
_SHORTLIST, _CHEAP = 12, 500_000  # candidates, or as many as take so many multiplications

_Trial = tuple[int, np.ndarray]  # a candidate, and the coefficients to start its fit from


@dataclass(frozen=True)
class Rule:
    """When a column is worth its place: by its p-value at `level`, by "aic" or by "bic".

    Counts are taken as overdispersed, so their gain is divided by the larger model's dispersion.
    """

    kind: str
    level: float = 0.1

    def prefers(
        self, larger: Regression, smaller: Regression, nobs: int, df: int, response: Response
    ) -> bool:
        """Whether the model with one more column is the better. `df` is what that one leaves."""
        gain, family = smaller.deviance - larger.deviance, response.family
        dispersion = response.dispersion(larger.pearson, df)
        if self.kind == "p":
            critical = special.stdtrit(df if family == "gaussian" else np.inf, self.level / 2) ** 2
            return bool(gain > critical * dispersion)
        penalty = 2 if self.kind == "aic" else np.log(nobs)
        if family == "gaussian":
            return bool(smaller.deviance > larger.deviance * np.exp(penalty / nobs))
        return bool(gain > penalty * dispersion)


@dataclass
class Stepwise:
    """Selects among the columns of `x` after the first `fixed`, which always stay.

    `nobs` and `absorbed` count the observations and further parameters, where the rows are a
    rotation of more. `steps` records each column that entered (True) or left, and the fit then.
    """

    response: Response
    x: np.ndarray
    fixed: int
    nobs: int
    absorbed: int = 0
    separated: bool = False
    steps: list[tuple[int, bool, list[int], Regression]] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.columns = list(range(self.fixed))
        self.fit = self.first = regress(self.response, self.x[:, self.columns])

    @property
    def df(self) -> int:
        """The residual degrees of freedom."""
        return self.nobs - self.absorbed - len(self.columns)

    def select(self, rule: Rule) -> None:
        """Add the best candidate while the rule holds, then drop the weakest while it does not."""
        projection = self._projection()
        while self._has_room(projection):
            if self._has_drifted(projection):
                projection = self._projection(projection)
            added = self._best(projection, self._most_gainful(projection))
            if not (
                added and rule.prefers(added[1], self.fit, self.nobs, self.df - 1, self.response)
            ):
                break
            self._take(*added)
            projection.add(added[0])
        while len(self.columns) > self.fixed:
            self._report()
            column, smaller = self._weakest(projection.columns[self.columns])
            if rule.prefers(self.fit, smaller, self.nobs, self.df, self.response):
                break
            self._take(column, smaller)

    def whiten(self, links: sparse.csr_array, level: float) -> None:
        """Add the candidate that lowers Moran's z most, while a one-sided test rejects at `level`.

        `links` are the weights made symmetric, in the order of the rows.
        """
        moran = MoranScores(self._projection(), links)
        while self._has_room(moran.projection):
            if self._has_drifted(moran.projection):
                moran = MoranScores(self._projection(moran.projection), links)
            projection, (mean, variance, _) = moran.projection, self.response.moments(self.fit.eta)
            present, scores = moran.scores((self.response.y - mean) / projection.root)
            listed = np.argsort(scores)[: min(self._shortlist, len(projection.usable))]
            scores, size = scores[listed], len(self.columns)
            if self.response.family != "gaussian":
                rows = projection.columns[[*self.columns, *listed]]
                exact = MoranScores(Projection(rows, range(size), variance), links)
                present, scores = exact.scores(self.fit.pearson)
                scores = scores[size:]
            if not present > max(-special.ndtri(level), 0) or not (scores <= present).any():
                break
            winner = listed[[scores.argmin()]]
            if not (added := self._best(projection, self._scored(projection, winner)[1])):
                break
            self._take(*added)
            moran.add(added[0])

    def _report(self) -> None:
        progress.report(f"Selecting patterns: {len(self.columns) - self.fixed} so far", 0.6)

    def _has_room(self, projection: Projection) -> bool:
        return self.df >= 3 and len(projection.usable) > 0

    def _projection(self, earlier: Projection | None = None) -> Projection:
        columns = np.ascontiguousarray(self.x.T) if earlier is None else earlier.columns
        return Projection(columns, self.columns, self.response.moments(self.fit.eta)[1])

    def _has_drifted(self, projection: Projection) -> bool:
        variance = self.response.moments(self.fit.eta)[1]
        return bool((np.abs(variance - projection.weights) > _DRIFT * projection.weights).any())

    @property
    def _shortlist(self) -> int:
        """How many candidates to score exactly. The projections of least squares never age."""
        if self.response.family == "gaussian":
            return 1
        return max(_SHORTLIST, _CHEAP // (len(self.x) * len(self.columns)))

    def _most_gainful(self, projection: Projection) -> list[_Trial]:
        """The candidate that promises the largest fall in deviance, and its close rivals."""
        usable, gaussian = projection.usable, self.response.family == "gaussian"
        left = self.response.y - self.response.moments(self.fit.eta)[0]
        rough = (
            projection.products(left / projection.root)[usable] ** 2 / projection.lengths[usable]
        )
        order, count = np.argsort(-rough), self._shortlist
        if not len(order) or not rough.max() > 0:
            return []
        while True:
            listed = order[:count]
            gains, trials = self._scored(projection, usable[listed])
            if gaussian or count >= len(order):
                break
            # The list is long enough if the next would lose, even if it were underrated the most.
            underrated = 1.1 * max(1, (gains / rough[listed].clip(1e-300)).max())
            if underrated * rough[order[count]] < _RIVAL * gains.max():
                break
            count *= 2
        return [trials[j] for j in np.argsort(-gains)[:4] if gains[j] >= _RIVAL * gains.max()]

    def _scored(
        self, projection: Projection, listed: np.ndarray
    ) -> tuple[np.ndarray, list[_Trial]]:
        """Each candidate's fall in deviance to the third order; exact for least squares."""
        mean, variance, bend = self.response.moments(self.fit.eta)
        through, left = projection.regress(listed)
        weighted = left * variance
        lengths, squares = np.einsum("ij,ij->i", weighted, left), left * left
        if self.response.family != "gaussian":  # one correction for the variances' drift
            crossed = weighted @ projection.rows.T
            correction = projection.solve(crossed)
            through += correction
            lengths = np.maximum(lengths - (correction * crossed).sum(axis=1), lengths / 2)
        step = left @ (self.response.y - mean) / lengths
        gains = step**2 * lengths
        gains -= np.clip(step**3 * (squares * left @ bend) / 3, -gains / 2, gains / 2)
        starts = np.column_stack([self.fit.coef - step[:, np.newaxis] * through, step])
        return gains, list(zip(listed.tolist(), starts, strict=True))

    def _best(self, projection: Projection, trials: list[_Trial]) -> tuple[int, Regression] | None:
        """The trial that fits best, unless its fit runs off to infinity or is exact."""
        self._report()
        if not trials:
            return None
        fits = []
        for column, start in trials:
            x, solver = projection.extended(column)
            fits.append((column, regress(self.response, x, start, solver)))
        best = min(fits, key=lambda pair: pair[1].deviance)
        exact = best[1].pearson @ best[1].pearson < 1e-20 * (
            self.first.pearson @ self.first.pearson
        )
        self.separated = exact or not best[1].finite
        return None if self.separated else best

    def _weakest(self, rows: np.ndarray) -> tuple[int, Regression]:
        """The column whose loss costs least, and the fit without it. `rows` holds the columns."""
        weighted, coef = rows * np.sqrt(self.response.moments(self.fit.eta)[1]), self.fit.coef
        inverse = np.linalg.inv(weighted @ weighted.T)
        losses = (coef**2 / np.diag(inverse))[self.fixed :]
        tried = []
        for j in self.fixed + np.argsort(losses)[: 1 if self.response.family == "gaussian" else 4]:
            if losses[j - self.fixed] <= 1.25 * losses.min():
                kept, through = np.arange(len(rows)) != j, inverse[j] / inverse[j, j]
                smaller = (inverse - np.outer(inverse[j], through))[np.ix_(kept, kept)]
                start, solver = (coef - coef[j] * through)[kept], partial(np.matmul, smaller)
                tried.append((self.columns[j], regress(self.response, rows[kept].T, start, solver)))
        return min(tried, key=lambda pair: pair[1].deviance)

    def _take(self, column: int, fit: Regression) -> None:
        enters = column not in self.columns
        self.columns = [c for c in self.columns if c != column] + ([column] if enters else [])
        self.fit = fit
        self.steps.append((column, enters, self.columns, fit))
