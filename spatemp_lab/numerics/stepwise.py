"""Stepwise selection that scores all candidates at once, and refits only the best."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from spatemp_lab import progress
from spatemp_lab.numerics.glm import Regression, Response, regress

_RIVAL = 0.97  # a candidate whose approximate gain is this close to the best is refitted too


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
        while added := self._best(self._gains):
            if not rule.prefers(added[1], self.fit, self.nobs, self.df - 1, self.response):
                break
            self._take(*added)
        while len(self.columns) > self.fixed:
            column, smaller = self._weakest()
            if rule.prefers(self.fit, smaller, self.nobs, self.df, self.response):
                break
            self._take(column, smaller)

    def whiten(
        self, scores: Callable[..., np.ndarray], clustered: Callable[[Stepwise], bool]
    ) -> None:
        """Add the candidate that lowers a score most, while the residuals are `clustered`.

        `scores` takes the residuals, a basis of the model, and the unit columns to try.
        """

        def lowering(left: np.ndarray, *_: np.ndarray) -> np.ndarray:
            root = np.sqrt(self.response.moments(self.fit.eta)[1])
            basis = np.linalg.qr(self.x[:, self.columns] * root[:, np.newaxis])[0]
            tried = np.column_stack([0 * root, left / np.linalg.norm(left, axis=0)])
            found = scores(self.fit.pearson, basis, tried)
            return (found[1:] == found.min()).astype(float)

        while clustered(self) and (added := self._best(lowering)):
            self._take(*added)

    def _gains(self, left: np.ndarray, step: np.ndarray, skew: np.ndarray) -> np.ndarray:
        """The fall in deviance to the third order; exact for least squares."""
        squares = left * left
        gains = step**2 * squares.sum(axis=0)
        return gains - np.clip(step**3 * (skew @ (squares * left)) / 3, -gains / 2, gains / 2)

    def _best(self, merit: Callable[..., np.ndarray]) -> tuple[int, Regression] | None:
        progress.report(f"Selecting patterns: {len(self.columns) - self.fixed} so far", 0.6)
        _, variance, bend = self.response.moments(self.fit.eta)
        weighted = self.x * np.sqrt(variance)[:, np.newaxis]
        inside = weighted[:, self.columns]
        others = np.delete(np.arange(self.x.shape[1]), self.columns)
        outside = weighted[:, others]
        through = np.linalg.solve(inside.T @ inside, inside.T @ outside)
        left = outside - inside @ through
        lengths = np.einsum("ij,ij->j", left, left)
        usable = np.flatnonzero(lengths > 1e-9 * np.einsum("ij,ij->j", outside, outside))
        if self.df < 3 or not len(usable):
            return None
        left = left[:, usable] if len(usable) < len(others) else left
        step = self.fit.pearson @ left / lengths[usable]
        merits = merit(left, step, bend / variance**1.5)
        if not merits.max() > 0:
            return None
        tried: list[tuple[int, Regression]] = []
        for j in np.argsort(-merits)[:4]:
            if not tried or (
                merits[j] > _RIVAL * merits.max() and self.response.family != "gaussian"
            ):
                start = np.append(self.fit.coef - step[j] * through[:, usable[j]], step[j])
                column = int(others[usable[j]])
                tried.append(
                    (column, regress(self.response, self.x[:, [*self.columns, column]], start))
                )
        best = min(tried, key=lambda pair: pair[1].deviance)
        exact = best[1].pearson @ best[1].pearson < 1e-20 * (
            self.first.pearson @ self.first.pearson
        )
        self.separated = exact or not best[1].finite
        return None if self.separated else best

    def _weakest(self) -> tuple[int, Regression]:
        inside, coef = self.x[:, self.columns], self.fit.coef
        inverse = np.linalg.inv(inside.T * self.response.moments(self.fit.eta)[1] @ inside)
        losses = (coef**2 / np.diag(inverse))[self.fixed :]
        tried = []
        for j in self.fixed + np.argsort(losses)[:4]:
            if losses[j - self.fixed] <= 1.25 * losses.min():
                start = np.delete(coef - coef[j] * inverse[j] / inverse[j, j], j)
                tried.append(
                    (self.columns[j], regress(self.response, np.delete(inside, j, 1), start))
                )
        return min(tried, key=lambda pair: pair[1].deviance)

    def _take(self, column: int, fit: Regression) -> None:
        enters = column not in self.columns
        self.columns = [c for c in self.columns if c != column] + ([column] if enters else [])
        self.fit = fit
        self.steps.append((column, enters, self.columns, fit))
