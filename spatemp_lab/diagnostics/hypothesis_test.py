"""The outcome of a test, with its null hypothesis or the reason why it does not apply."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from spatemp_lab import progress
from spatemp_lab.text import headed_html, number, p_clause, printable


@dataclass(frozen=True)
class HypothesisTest:
    """A test. If it does not apply, `reason` says why and the numbers are NaN."""

    name: str
    null: str
    statistic: float = math.nan
    p_value: float = math.nan
    df: int | None = None
    z: float | None = None
    expected: float | None = None
    reason: str = ""
    notes: tuple[str, ...] = ()

    def _headline(self) -> str:
        if self.reason:
            return f"{self.name} does not apply: {self.reason}."
        shown = {"expected": self.expected, "z": self.z, "df": self.df}
        details = [f"{key} = {number(value)}" for key, value in shown.items() if value is not None]
        details += [] if math.isnan(self.p_value) else [p_clause(self.p_value)]
        return f"{self.name} = {number(self.statistic)} ({', '.join(details)})".removesuffix(" ()")

    def __repr__(self) -> str:
        return "\n  ".join([self._headline(), f"Null hypothesis: {self.null}.", *self.notes])

    def __str__(self) -> str:
        return printable(repr(self))

    def _repr_html_(self) -> str:
        lines = [f"Null hypothesis: {self.null}.", *self.notes]
        return headed_html(self._headline(), lines)


class DeferredTests(Mapping[str, HypothesisTest]):
    """Tests that each need a refit, and so are run when first read."""

    def __init__(self, recipes: Mapping[str, Callable[[], HypothesisTest]]) -> None:
        self._recipes = recipes
        self._done: dict[str, HypothesisTest] = {}

    def __getitem__(self, name: str) -> HypothesisTest:
        if name not in self._done:
            recipe, done = self._recipes[name], len(self._done)
            progress.report(f"Running test {done + 1} of {len(self)}", done / len(self))
            with progress.as_one_step():
                self._done[name] = recipe()
        return self._done[name]

    def __contains__(self, name: object) -> bool:
        return name in self._recipes

    @property
    def is_complete(self) -> bool:
        """Whether all have been run."""
        return len(self._done) == len(self)

    def so_far(self) -> dict[str, HypothesisTest]:
        """The tests without waiting. Those that have not been run say so, and have no numbers."""
        return {name: self._done.get(name) or HypothesisTest(name, "not run yet") for name in self}

    def __iter__(self) -> Iterator[str]:
        return iter(self._recipes)

    def __len__(self) -> int:
        return len(self._recipes)

    def __repr__(self) -> str:
        return repr(dict(self))

    def __str__(self) -> str:
        return printable(repr(self))


def chi_squared(name: str, null: str, statistic: float, df: int) -> HypothesisTest:
    """A test whose statistic is χ² under the null."""
    from scipy.special import chdtrc

    statistic = max(float(statistic), 0.0)
    return HypothesisTest(name, null, statistic, float(chdtrc(df, statistic)), df=df)


def wald(
    name: str, null: str, values: np.ndarray, cov: np.ndarray, df_resid: int | None = None
) -> HypothesisTest:
    """The test that estimates are all zero: an F ratio given `df_resid`, and otherwise χ²."""
    from scipy.special import fdtrc

    errors = np.sqrt(np.diag(cov))
    correlation = cov / np.outer(errors, errors)
    if np.linalg.eigvalsh(correlation)[0] < 1e-10:
        return HypothesisTest(name, null, reason="there are too few clusters for so many terms")
    statistic = float(values / errors @ np.linalg.solve(correlation, values / errors))
    if df_resid is None:
        return chi_squared(name, null, statistic, len(values))
    ratio = statistic / len(values)
    p = float(fdtrc(len(values), df_resid, ratio))
    return HypothesisTest(name, null, ratio, p, df=len(values))


def normal(name: str, null: str, statistic: float, mean: float, variance: float) -> HypothesisTest:
    """A two-sided test whose statistic is about normal under the null."""
    if not variance > 1e-12:
        return HypothesisTest(name, null, reason="with these weights it cannot vary")
    z = float((statistic - mean) / math.sqrt(variance))
    p = math.erfc(abs(z) / math.sqrt(2))
    return HypothesisTest(name, null, float(statistic), p, z=z, expected=float(mean))


def tabulate(tests: Iterable[HypothesisTest]) -> pd.DataFrame:
    """One row per test."""
    rows = {
        test.name: (
            test.statistic,
            test.p_value,
            f"not run: {test.reason}" if test.reason else test.null,
        )
        for test in tests
    }
    return pd.DataFrame.from_dict(
        rows, "index", columns=["statistic", "p_value", "null hypothesis"]
    ).rename_axis("test")
