"""What follows from the parameters alone: effects over any interval, peaks and equilibria."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import permutations

import numpy as np
import pandas as pd

from spatemp_lab.errors import InputError, require_choice
from spatemp_lab.models.continuous_time.layout import STEP, Layout, System
from spatemp_lab.numerics.exponential import Discretised, discretise
from spatemp_lab.results import Curve
from spatemp_lab.results.fit import inference

REACH = 1.959963984540054  # of a 95% band, in standard errors


@dataclass(frozen=True, eq=False)
class DiscreteMatrices:
    """x(t + h) = `transition` x(t) + `input_effects` u(t) + `intercept` + w, with cov w = `noise`.

    A random intercept enters through `integral`. Rows are the states affected.
    """

    transition: pd.DataFrame
    input_effects: pd.DataFrame
    intercept: pd.Series
    noise: pd.DataFrame
    integral: pd.DataFrame


class Process:
    """One region's differential equation, from ``fit.process`` or ``model.process(params)``.

    Standard errors come from the delta method, and are missing where the parameters have none.
    """

    def __init__(
        self, layout: Layout, values: np.ndarray, root: np.ndarray | None = None, unit: str = "year"
    ) -> None:
        self._layout, self._unit, self._states = layout, unit, list(layout.states)
        self._has_errors = root is not None and root.size > 0
        # Each system is stepped along a column of the root of the estimates' covariance.
        steps = root.T if root is not None and root.size else np.zeros((1, len(values)))
        self._system: System = layout.system(values + 1j * STEP * steps)

    def __repr__(self) -> str:
        return f"Process with the drift (per {self._unit}; rows are affected)\n{self.drift}"

    @property
    def drift(self) -> pd.DataFrame:
        """A. The row is the state affected."""
        return self._square(self._system.drift)

    @property
    def diffusion(self) -> pd.DataFrame:
        """Q = GG', the covariance of the shocks per unit of time."""
        return self._square(self._system.diffusion)

    @property
    def input_effects(self) -> pd.DataFrame:
        """B."""
        effects = self._system.forcing[0, :, 1:].real
        return pd.DataFrame(effects, self._states, list(self._layout.inputs))

    @cached_property
    def eigenvalues(self) -> np.ndarray:
        """Those of the drift. The process is stable if every real part is negative."""
        return np.sort(np.linalg.eigvals(self._system.drift[0].real))

    def discrete(self, interval: float) -> DiscreteMatrices:
        """The model that a study with this interval between its waves would find."""
        over = self._over([interval])
        pushes = (over.integral[0, 0] @ self._system.forcing[0]).real
        return DiscreteMatrices(
            self._square(over.transition[0]),
            pd.DataFrame(pushes[:, 1:], self._states, list(self._layout.inputs)),
            pd.Series(pushes[:, 0], self._states),
            self._square(over.noise[0]),
            self._square(over.integral[0]),
        )

    def standardised(self, interval: float | None = None) -> pd.DataFrame:
        """The drift, or the transition over an interval, in initial standard deviations."""
        matrix = self._system.drift if interval is None else self._over([interval]).transition[0]
        return self._square(matrix * self._ratios)

    def effects(self, interval: float | None = None, standardised: bool = True) -> pd.DataFrame:
        """The same entries, a row for each, with standard errors and 95% intervals."""
        matrix = self._system.drift if interval is None else self._over([interval]).transition[0]
        stack = matrix * self._ratios if standardised else matrix
        labels = [f"{cause} on {state}" for state in self._states for cause in self._states]
        return self._table(stack.reshape(len(stack), -1), labels)

    def effect_function(
        self, cause: str, affected: str, until: float | None = None, standardised: bool = True
    ) -> Curve:
        """The effect of a state on another, or on itself, against the interval, with its band."""
        for name in (cause, affected):
            require_choice("state", name, self._states)
        i, j = self._states.index(affected), self._states.index(cause)
        x = np.linspace(0, self._horizon if until is None else until, 121)
        stack = self._over(x).transition[..., i, j]
        standardised = standardised and i != j and bool(np.isfinite(self._ratios[0, i, j]))
        y, error = self._split((stack * self._ratios[:, i, j] if standardised else stack).T)
        if i == j:
            label, mark = f"Share left of a deviation\nin {cause}", self._half_life(i)[0].real
            words = "How much of a deviation remains after each interval."
            marked = " The dashed line marks the half-life."
        else:
            label = f"Change in {affected}" + ",\nin standard deviations" * standardised
            size = "initial standard deviation" if standardised else "unit"
            words = f"What one {size} more of {cause} does to {affected} after each interval."
            mark, marked = self._peak(i, j)[0, 0].real, " The dashed line marks the peak."
        shown = bool(mark <= x[-1])
        return Curve(
            x,
            y,
            f"Interval, in {self._unit}s",
            label,
            y - REACH * error if self._has_errors else None,
            y + REACH * error if self._has_errors else None,
            mark=float(mark) if shown else None,
            description=words + " The band is a 95% interval." * self._has_errors + marked * shown,
        )

    def peaks(self) -> pd.DataFrame:
        """When each cross-lagged effect is largest, and its standardised size then."""
        rows = {}
        for i, j in permutations(range(len(self._states)), 2):
            (time, size), errors = self._split(self._peak(i, j))
            rows[f"{self._states[j]} on {self._states[i]}"] = time, errors[0], size, errors[1]
        columns = ["interval", "interval_std_error", "effect", "effect_std_error"]
        return pd.DataFrame(list(rows.values()), list(rows), columns, dtype=float)

    def half_lives(self) -> pd.DataFrame:
        """When each state's autoregression first falls to a half; missing if it never does."""
        stack = np.column_stack([self._half_life(i) for i in range(len(self._states))])
        return self._table(stack, self._states)

    def equilibrium(self, inputs: Mapping[str, float] | None = None) -> pd.DataFrame:
        """−A⁻¹(b + Bu), where the means settle. Inputs not given are zero. Missing if unstable."""
        pushes = self._system.forcing @ self._held(inputs)
        if self.eigenvalues.real.max() >= 0:
            return self._table(pushes[..., 0] * np.nan, self._states)
        return self._table(-np.linalg.solve(self._system.drift, pushes)[..., 0], self._states)

    def mean_path(
        self, elapsed: Sequence[float] | np.ndarray, inputs: Mapping[str, float] | None = None
    ) -> pd.DataFrame:
        """The states' means so long after the first wave, with constant inputs, by default zero."""
        over, held, system = self._over(elapsed), self._held(inputs), self._system
        path = over.transition @ system.start @ held + over.integral @ system.forcing @ held
        return pd.DataFrame(path[:, 0, :, 0].real, pd.Index(elapsed, name="elapsed"), self._states)

    def _held(self, inputs: Mapping[str, float] | None) -> np.ndarray:
        given = dict(inputs if inputs is not None else {})
        for name in given:
            require_choice("input", name, self._layout.inputs)
        return np.array([[1.0], *([given.get(name, 0.0)] for name in self._layout.inputs)])

    def _over(self, intervals: Sequence[float] | np.ndarray, plain: bool = False) -> Discretised:
        lengths = as_times(intervals, 0, "An interval")
        drift, diffusion = self._system.drift, self._system.diffusion
        if plain:
            drift, diffusion = drift[:1].real, diffusion[:1].real
        return discretise(drift, diffusion, lengths)

    @cached_property
    def _ratios(self) -> np.ndarray:
        """The cause's initial standard deviation over that of the state affected."""
        n = len(self._states)
        variances = np.diagonal(self._system.initial, axis1=1, axis2=2)[:, :n]
        inverse = np.where(
            variances.real > 0, np.where(variances.real > 0, variances, 1) ** -0.5, np.nan
        )
        ratios = inverse[:, :, None] * (variances * inverse)[:, None, :]
        ratios[:, range(n), range(n)] = 1
        return ratios

    @cached_property
    def _horizon(self) -> float:
        """The time in which the slowest part all but dies out, or the fastest grows as much."""
        slowest = abs(self.eigenvalues.real.max())
        return float(4 / max(slowest, np.abs(self.eigenvalues).max() / 200, 1e-4))

    @cached_property
    def _scan(self) -> tuple[np.ndarray, np.ndarray]:
        times = np.geomspace(1e-5, 4, 900) * self._horizon
        return times, self._over(times, plain=True).transition[:, 0]

    def _root(
        self, time: float, miss: Callable[[np.ndarray], np.ndarray], i: int, j: int
    ) -> np.ndarray:
        """Where entry i, j of `miss`(exp(At)) is zero, by Newton's steps, with its derivatives."""
        drift = self._system.drift[0].real
        for _ in range(5):
            transition = self._over([time]).transition[0]
            slope = (miss(drift @ transition) - miss(0 * transition))[0, i, j].real
            stack = time - miss(transition)[:, i, j] / slope
            time = float(np.clip(stack[0].real, 0.95 * time, 1.05 * time))
        return stack

    def _half_life(self, i: int) -> np.ndarray:
        times, scan = self._scan
        below = np.flatnonzero(scan[:, i, i] <= 0.5)
        if not below.size:
            return np.full(len(self._system.drift), complex(np.nan, np.nan))
        return self._root(times[below[0]], lambda transition: transition - 0.5, i, i)

    def _peak(self, i: int, j: int) -> np.ndarray:
        """The time and the standardised height, as systems × 2."""
        times, scan = self._scan
        top = int(np.abs(scan[:, i, j]).argmax())
        if top == 0 or self.eigenvalues.real.max() >= 0 or top == len(times) - 1:
            return np.full((len(self._system.drift), 2), complex(np.nan, np.nan))
        time = self._root(times[top], lambda transition: self._system.drift @ transition, i, j)
        height = self._over([time[0].real]).transition[0, :, i, j] * self._ratios[:, i, j]
        return np.column_stack([time, height])

    def _split(self, stack: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The values of a stack of systems, and their standard errors."""
        errors = np.linalg.norm(stack.imag / STEP, axis=0)
        return stack[0].real, np.where(self._has_errors & np.isfinite(stack[0]), errors, np.nan)

    def _table(self, stack: np.ndarray, labels: list[str]) -> pd.DataFrame:
        values, errors = (pd.Series(part, labels) for part in self._split(stack))
        return inference(values, errors, None, 0.95).drop(columns=["statistic", "p_value"])

    def _square(self, stack: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(stack[0].real, self._states, self._states)


def as_times(values: Sequence[float] | np.ndarray, earliest: float, what: str) -> np.ndarray:
    """Finite numbers from `earliest` on."""
    times = np.atleast_1d(np.asarray(values))
    usable = times.dtype.kind in "iuf" and times.ndim == 1 and times.size
    if not (usable and np.isfinite(times).all() and times.min() >= earliest - 1e-9):
        raise InputError(f"{what} must be a finite number, {earliest:g} or more. Check {values!r}.")
    return times.astype(float)
