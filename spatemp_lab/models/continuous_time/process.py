"""What follows from the parameters alone: effects over any interval, peaks and equilibria."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import permutations, product
from numbers import Real

import numpy as np
import pandas as pd

from spatemp_lab.errors import InputError, require_choice
from spatemp_lab.models.continuous_time.effect_function import EffectFunction
from spatemp_lab.models.continuous_time.layout import STEP, Layout, System
from spatemp_lab.numerics.exponential import Discretised, discretise
from spatemp_lab.results import Curve
from spatemp_lab.results.inference import Draws
from spatemp_lab.results.intervals import intervals

_NEVER = 1e200
RESIDUALS = "the first wave's residuals, given the inputs and the neighbours"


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

    Intervals come from any `draws` of the parameters, or else by the delta method from the `root`
    of their covariance. With neither they are missing.
    Unless told otherwise, no curve runs beyond the interval `longest`.
    """

    def __init__(
        self,
        layout: Layout,
        values: np.ndarray,
        root: np.ndarray | None = None,
        unit: str = "year",
        longest: float = np.inf,
        draws: np.ndarray | None = None,
    ) -> None:
        self._longest, self._draws = longest, draws
        self._layout, self._unit, self._states = layout, unit, list(layout.states)
        self._index = pd.Index(self._states, name="state")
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
        return pd.DataFrame(effects, self._index, list(self._layout.inputs))

    @cached_property
    def eigenvalues(self) -> np.ndarray:
        """Those of the drift. The process is stable if every real part is negative."""
        return np.sort(np.linalg.eigvals(self._system.drift[0].real))

    def discrete(self, interval: float) -> DiscreteMatrices:
        """The model that a study with this interval between its waves would find.

        Parameters
        ----------
        interval
            A length of time, in years or waves.

        Returns
        -------
        DiscreteMatrices
            Its matrices.
        """
        over = self._over([interval])
        forcing = (over.integral[0, 0] @ self._system.forcing[0]).real
        return DiscreteMatrices(
            self._square(over.transition[0]),
            pd.DataFrame(forcing[:, 1:], self._index, list(self._layout.inputs)),
            pd.Series(forcing[:, 0], self._index),
            self._square(over.noise[0]),
            self._square(over.integral[0]),
        )

    def standardised(self, interval: float | None = None) -> pd.DataFrame:
        """The drift, or the transition over an interval, in standard deviations of e₀.

        That is the first wave's residual, given the inputs and the neighbours.

        Parameters
        ----------
        interval
            A length of time for the transition; None gives the drift.

        Returns
        -------
        DataFrame
            States affected × states that cause.
        """
        matrix = self._system.drift if interval is None else self._over([interval]).transition[0]
        return self._square(matrix * self._ratios)

    def effects(self, interval: float | None = None, standardised: bool = True) -> pd.DataFrame:
        """The same entries, a row for each, with standard errors and 95% intervals.

        Parameters
        ----------
        interval
            A length of time for the transition; None gives the drift.
        standardised
            Whether to count in standard deviations.

        Returns
        -------
        DataFrame
            A row per pair of states: estimate, std_error, lower and upper.
        """

        def entries(p: Process) -> np.ndarray:
            matrix = p._system.drift if interval is None else p._over([interval]).transition[0]
            return (matrix * p._ratios if standardised else matrix).reshape(len(matrix), -1)

        labels = [f"{cause} on {state}" for state in self._states for cause in self._states]
        return self._table(entries, pd.Index(labels, name="effect"))

    def effect_function(
        self, cause: str, affected: str, until: float | None = None, standardised: bool = True
    ) -> Curve:
        """The effect of a state on another, or on itself, against the interval, with its band.

        By default it runs `until` well past its own half-life or peak.

        Parameters
        ----------
        cause
            The state that deviates.
        affected
            The state that responds.
        until
            The longest interval.
        standardised
            Whether to count in standard deviations.

        Returns
        -------
        Curve
            The effect against the interval.
        """
        for name in (cause, affected):
            require_choice("state", name, self._states)
        if until is not None and not (isinstance(until, Real) and 0 < until < np.inf):
            raise InputError(f"until must be an interval above zero, not {until!r}.")
        i, j = self._states.index(affected), self._states.index(cause)
        function = self._functions[i, j]
        mark = (function.half_life[0] if i == j else function.peak[0, 0]).real
        x = np.linspace(0, until or min(function.horizon(mark), self._longest), 121)
        standardised = standardised and i != j and bool(np.isfinite(self._ratios[0, i, j]))
        band = self._table(
            lambda p: (p._functions[i, j].at(x) * (p._ratios[:, i, j] if standardised else 1)).T,
            None,
        )
        if i == j:
            label = f"Share left of a deviation\nin {cause}"
            words = "How much of a deviation remains after each interval."
            marked = " The dashed line marks the half-life."
        else:
            label = f"Change in {affected}" + (",\nin standard deviations" if standardised else "")
            size = "standard deviation" if standardised else "unit"
            words = f"What one {size} more of {cause} does to {affected} after each interval."
            if standardised:
                words += f" The standard deviations are those of {RESIDUALS}."
            marked = " The dashed line marks the peak."
        shown = bool(mark <= x[-1])
        return Curve(
            x,
            band["estimate"].to_numpy(),
            f"Interval, in {self._unit}s",
            label,
            band["lower"].to_numpy() if self._has_errors else None,
            band["upper"].to_numpy() if self._has_errors else None,
            mark=float(mark) if shown else None,
            description=words
            + (" The band is a 95% interval." if self._has_errors else "")
            + (marked if shown else ""),
        )

    def peaks(self) -> pd.DataFrame:
        """When each cross-lagged effect is largest, and its standardised size then."""
        rows = {}
        for i, j in permutations(range(len(self._states)), 2):
            when, height = self._functions[i, j].peak.T
            stack = np.column_stack([when, height * self._ratios[:, i, j]])
            (time, size), errors = self._split(stack)
            rows[f"{self._states[j]} on {self._states[i]}"] = time, errors[0], size, errors[1]
        columns = ["interval", "interval_std_error", "effect", "effect_std_error"]
        return pd.DataFrame(
            list(rows.values()), pd.Index(list(rows), name="effect"), columns, dtype=float
        )

    def half_lives(self, level: float = 0.95) -> pd.DataFrame:
        """When each state's autoregression first falls to a half; missing if it never does.

        Parameters
        ----------
        level
            The share that an interval covers, such as 0.95.

        Returns
        -------
        DataFrame
            A row per state: estimate, std_error, lower and upper.
        """
        own = range(len(self._states))
        return self._table(
            lambda p: np.column_stack([p._functions[i, i].half_life for i in own]),
            self._index,
            level,
            is_duration=True,
        )

    def equilibrium(self, inputs: Mapping[str, float] | None = None) -> pd.DataFrame:
        """−A⁻¹(b + Bu), where the means settle. Inputs not given are zero. Missing if unstable.

        Parameters
        ----------
        inputs
            The inputs' values by name; zero if not given.

        Returns
        -------
        DataFrame
            A row per state: estimate, std_error, lower and upper.
        """
        held = self._held(inputs)

        def levels(p: Process) -> np.ndarray:
            forcing = p._system.forcing @ held
            if p.eigenvalues.real.max() >= 0:
                return forcing[..., 0] * np.nan
            return -np.linalg.solve(p._system.drift, forcing)[..., 0]

        return self._table(levels, self._index)

    def mean_path(
        self,
        elapsed: float | Sequence[float] | np.ndarray,
        inputs: Mapping[str, float] | None = None,
    ) -> pd.DataFrame:
        """The states' means so long after the first wave, with constant inputs, by default zero.

        Parameters
        ----------
        elapsed
            The times since the first wave.
        inputs
            The inputs' values by name; zero if not given.

        Returns
        -------
        DataFrame
            A row per time and a column per state.
        """
        over, held, system = self._over(elapsed), self._held(inputs), self._system
        path = over.transition @ system.start @ held + over.integral @ system.forcing @ held
        index = pd.Index(np.atleast_1d(elapsed), name="elapsed")
        return pd.DataFrame(path[:, 0, :, 0].real, index, self._states)

    def _held(self, inputs: Mapping[str, float] | None) -> np.ndarray:
        if not self._layout.has_levels:
            raise InputError(
                "Time effects take out each wave's mean, so the model says nothing of where the "
                "means go. Fit it with effects=None."
            )
        if not (inputs is None or hasattr(inputs, "items")):
            raise InputError(f"Give the inputs by name, as in {{'wage': 1}}, not as {inputs!r}.")
        given = dict(inputs if inputs is not None else {})
        for name, value in given.items():
            require_choice("input", name, self._layout.inputs)
            if not (isinstance(value, Real) and np.isfinite(value)):
                raise InputError(f"The input {name!r} must be a finite number, not {value!r}.")
        return np.array([[1.0], *([given.get(name, 0.0)] for name in self._layout.inputs)])

    def _over(self, given: float | Sequence[float] | np.ndarray) -> Discretised:
        lengths = as_times(given, 0, "An interval")
        return discretise(self._system.drift, self._system.diffusion, lengths)

    @cached_property
    def _ratios(self) -> np.ndarray:
        """The standard deviation of the cause's e₀ over that of the state affected."""
        n = len(self._states)
        variances = np.diagonal(self._system.initial, axis1=1, axis2=2)[:, :n]
        inverse = np.where(
            variances.real > 0, np.where(variances.real > 0, variances, 1) ** -0.5, np.nan
        )
        ratios = inverse[:, :, None] * (variances * inverse)[:, None, :]
        ratios[:, range(n), range(n)] = 1
        return ratios

    @cached_property
    def _functions(self) -> dict[tuple[int, int], EffectFunction]:
        numbers = range(len(self._states))
        return {
            (i, j): EffectFunction(self._system.drift, i, j) for i, j in product(numbers, numbers)
        }

    def _split(self, stack: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The values of a stack of systems, and their standard errors."""
        errors = np.linalg.norm(stack.imag / STEP, axis=0)
        return stack[0].real, np.where(self._has_errors & np.isfinite(stack[0]), errors, np.nan)

    @cached_property
    def _drawn(self) -> list[Process]:
        return [] if self._draws is None else [Process(self._layout, row) for row in self._draws]

    def _table(
        self,
        quantity: Callable[[Process], np.ndarray],
        index: pd.Index | None,
        level: float = 0.95,
        is_duration: bool = False,
    ) -> pd.DataFrame:
        """The intervals of a `quantity`, which gives a row for each of a process's systems."""
        values, errors = (pd.Series(part, index) for part in self._split(quantity(self)))
        if not self._drawn:
            return intervals(values, errors, level=level)
        with np.errstate(all="ignore"):
            drawn = np.array([quantity(process)[0].real for process in self._drawn])
        # A half-life that a draw never reaches is longer than any other.
        drawn = np.where(np.isnan(drawn), _NEVER if is_duration else np.nan, drawn)
        table = Draws(values, drawn, by_rank=True).table(level)
        return table.drop(columns=["statistic", "p_value"]).mask(lambda t: t > _NEVER**0.5, np.inf)

    def _square(self, stack: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(stack[0].real, self._index, self._states)


def as_times(
    values: float | Sequence[float] | np.ndarray, earliest: float, what: str
) -> np.ndarray:
    """Finite numbers from `earliest` on."""
    times = np.atleast_1d(np.asarray(values))
    usable = times.dtype.kind in "iuf" and times.ndim == 1 and times.size
    if not (usable and np.isfinite(times).all() and times.min() >= earliest - 1e-9):
        raise InputError(f"{what} must be a finite number, {earliest:g} or more. Check {values!r}.")
    return times.astype(float)
