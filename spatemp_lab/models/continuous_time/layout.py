"""The parameters' names, and their places in the model's matrices."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

STEP = 1e-30  # of a complex-step derivative, which has no error of cancellation


@dataclass(frozen=True)
class System:
    """The model's matrices for a stack of parameter vectors, which is the first axis of each.

    `forcing` is (b, B) and `start` is (μ₀, B₀). `initial` is the covariance of the first states
    and the random intercepts. The rest have one column; `rho` has a row per state.
    """

    rho: np.ndarray
    drift: np.ndarray
    forcing: np.ndarray
    diffusion: np.ndarray
    start: np.ndarray
    initial: np.ndarray
    loading: np.ndarray
    offset: np.ndarray
    error: np.ndarray
    lag_error: np.ndarray


@dataclass(frozen=True)
class Parameter:
    """A named entry of one of the `System`'s matrices."""

    name: str
    matrix: str
    row: int
    column: int = 0

    @property
    def is_variance(self) -> bool:
        """Whether a negative value would be improper."""
        symmetric = self.matrix in ("diffusion", "initial")
        return self.matrix.endswith("error") or (symmetric and self.row == self.column)


@dataclass(frozen=True)
class Layout:
    """Which parameters a model has. `measures` maps each observed column to its state."""

    states: tuple[str, ...]
    inputs: tuple[str, ...]
    random: tuple[str, ...]
    measures: Mapping[str, str]
    error: str | None
    rho_by_state: bool
    has_levels: bool

    @cached_property
    def state_of(self) -> list[int]:
        """The number of the state that each observed column measures."""
        return [self.states.index(state) for state in self.measures.values()]

    @cached_property
    def random_states(self) -> list[int]:
        """The numbers of the states that have a random intercept."""
        return [self.states.index(state) for state in self.random]

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        """All of them, in the order of the table of coefficients."""
        return (*self._dynamics(), *self._first_wave(), *self._measurement())

    @cached_property
    def names(self) -> list[str]:
        """Their names."""
        return [parameter.name for parameter in self.parameters]

    def named(self, *matrices: str) -> list[str]:
        """The names of the parameters in these matrices."""
        return [p.name for p in self.parameters if p.matrix in matrices]

    def in_matrix(self, *matrices: str) -> np.ndarray:
        """For each parameter, whether it stands in one of these matrices."""
        return np.array([p.matrix in matrices for p in self.parameters])

    def system(self, values: np.ndarray) -> System:
        """The matrices of one parameter vector, or of a stack of them."""
        values = np.atleast_2d(values)
        padded = np.zeros((len(values), values.shape[1] + 2), values.dtype)
        padded[:, :-2], padded[:, -1] = values, 1
        return System(
            **{name: padded.take(places, axis=1) for name, places in self._places.items()}
        )

    def values(self, matrices: Mapping[str, np.ndarray]) -> np.ndarray:
        """The parameter vector that stands in these matrices."""
        return np.array([matrices[p.matrix][p.row, p.column] for p in self.parameters])

    @cached_property
    def _places(self) -> dict[str, np.ndarray]:
        """For each entry of each matrix, its parameter's number; −2 for zero and −1 for one."""
        n, m, q = len(self.states), len(self.states) + len(self.random), len(self.measures)
        shapes = {"rho": (n, 1), "drift": (n, n), "diffusion": (n, n), "initial": (m, m)}
        shapes |= dict.fromkeys(["forcing", "start"], (n, 1 + len(self.inputs)))
        shapes |= dict.fromkeys(["offset", "error", "lag_error"], (q, 1)) | {"loading": (q, n)}
        places = {name: np.full(shape, -2) for name, shape in shapes.items()}
        places["loading"][range(n), range(n)] = -1
        for k, p in enumerate(self.parameters):
            places[p.matrix][p.row, p.column] = k
            if p.matrix in ("diffusion", "initial"):
                places[p.matrix][p.column, p.row] = k
        if not self.rho_by_state:
            places["rho"][:] = 0
        return places

    def _dynamics(self) -> Iterator[Parameter]:
        states = list(enumerate(self.states))
        if self.rho_by_state:
            yield from (Parameter(f"rho[{state}]", "rho", i) for i, state in states)
        else:
            yield Parameter("rho", "rho", 0)
        for (i, state), (j, cause) in product(states, states):
            name = f"drift[{state}]" if i == j else f"drift[{cause} on {state}]"
            yield Parameter(name, "drift", i, j)
        yield from self._regression("forcing", "effect", "intercept")
        yield from _covariances(self.states, "diffusion", "diffusion", "diffusion")

    def _first_wave(self) -> Iterator[Parameter]:
        n = len(self.states)
        yield from self._regression("start", "initial_effect", "initial_mean")
        yield from _covariances(self.states, "initial", "initial_variance", "initial_covariance")
        yield from _covariances(self.random, "initial", "random_variance", "random_covariance", n)
        for (i, owner), (j, state) in product(enumerate(self.random), enumerate(self.states)):
            yield Parameter(f"random_initial[{owner} with {state}]", "initial", n + i, j)

    def _measurement(self) -> Iterator[Parameter]:
        columns = list(enumerate(self.measures))
        for i, column in columns[len(self.states) :]:
            yield Parameter(f"loading[{column}]", "loading", i, self.state_of[i])
            if self.has_levels:
                yield Parameter(f"offset[{column}]", "offset", i)
        for matrix in (["error"] if self.error else []) + (
            ["lag_error"] if self.error == "paper" else []
        ):
            yield from (Parameter(f"{matrix}_variance[{name}]", matrix, i) for i, name in columns)

    def _regression(self, matrix: str, slope: str, level: str) -> Iterator[Parameter]:
        for (i, state), (j, cause) in product(enumerate(self.states), enumerate(self.inputs, 1)):
            yield Parameter(f"{slope}[{cause} on {state}]", matrix, i, j)
        if self.has_levels:
            yield from (Parameter(f"{level}[{s}]", matrix, i) for i, s in enumerate(self.states))


def _covariances(
    names: tuple[str, ...], matrix: str, own: str, mixed: str, first: int = 0
) -> Iterator[Parameter]:
    for i, j in zip(*np.tril_indices(len(names)), strict=True):
        name = f"{own}[{names[i]}]" if i == j else f"{mixed}[{names[j]} with {names[i]}]"
        yield Parameter(name, matrix, first + int(i), first + int(j))
