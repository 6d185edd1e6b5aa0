"""The checked response and the columns of a filter: regressors, patterns and their products."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, Protocol

import numpy as np
import pandas as pd

from spatemp_lab.data import RegionData, checks
from spatemp_lab.data.formula import mask
from spatemp_lab.data.region_data import cells
from spatemp_lab.errors import InputError, require_choice
from spatemp_lab.models.shared import filtering
from spatemp_lab.models.shared.design import (
    Design,
    outcome_values,
    regressors,
    require_enough_rows,
    require_identified,
)
from spatemp_lab.text import listing
from spatemp_lab.weights import Weights
from spatemp_lab.weights.patterns import MapPatterns

if TYPE_CHECKING:
    from spatemp_lab.numerics.glm import Response

RANDOM_SD = "sd[region]"


@dataclass(frozen=True, match_args=False)
class Options(Protocol):
    """The fields of `EigenFilter`, for the modules that the model itself imports."""

    formula: str
    family: Literal["gaussian", "binomial", "poisson"]
    trials: str | None
    exposure: str | None
    selection: Literal["p", "aic", "bic", "moran"]
    significance: float
    threshold: float
    most: int | None
    varying: Sequence[str]


def sizes(data: RegionData, column: str | None) -> np.ndarray:
    """The trials or the exposure of each row; one without a column."""
    if column is None:
        return np.ones(len(data.frame))
    size = checks.as_floats(data[column])
    _refuse(data[column], size <= 0, "must be above zero", "Correct it, or drop those regions.")
    return size


def response(family: str, y: pd.Series, size: np.ndarray, trials: str | None) -> Response:
    """Refuse outcomes that the family cannot have."""
    from spatemp_lab.numerics.glm import Response

    if family == "binomial" and trials is None:
        remedy = (
            "Divide a percentage by 100; or give a count, and name the total that it is out of "
            "(trials=)."
        )
        _refuse(y, (y < 0) | (y > 1), "is taken as a rate, which lies between 0 and 1", remedy)
    elif family != "gaussian":
        _refuse(
            y,
            y < 0,
            "is a count, which cannot be negative",
            "Correct it, or use family='gaussian'.",
        )
    if family == "binomial" and trials is not None:
        _refuse(
            y, y > size, f"cannot exceed its trials, {trials!r}", "Check that both have one unit."
        )
        if y.max() <= 1 < size.min() and (y % 1 != 0).any():
            raise InputError(
                f"{y.name!r} looks like a share, but with a total in {trials!r} it is taken as a "
                f"count. Write the count, as in 'I(share * total) ~ ...', or leave out the total."
            )
    return Response(family, y.to_numpy(), size)


def _refuse(values: pd.Series, bad: pd.Series | np.ndarray, rule: str, remedy: str) -> None:
    if bad.any():
        raise InputError(
            f"{values.name!r} {rule}, but is {listing(cells(values[bad]), 4)}. {remedy}"
        )


@dataclass(frozen=True, eq=False)
class Columns:
    """The design's regressors, then the patterns, then each `varying` regressor times each.

    A regressor is centred in its products, so that the choice does not depend on its origin.
    """

    design: Design
    patterns: MapPatterns
    varying: tuple[int, ...]

    @classmethod
    def of(cls, design: Design, patterns: MapPatterns, varying: Sequence[str]) -> Columns:
        """Check the varying regressors, and label apart a column that is named like a pattern."""
        if not design.has_intercept:
            raise InputError(
                "Map patterns have a mean of zero, so the formula needs its intercept."
            )
        places: list[int] = []
        for name in varying:  # a term's name, or a column that terms are made of
            found = [j for j in design.slopes if design.names[j] == name] or [
                j
                for j in design.slopes
                if name in mask(design.terms[j], [*design.formula.columns]).columns
            ]
            if not found:
                raise InputError(
                    f"{name!r} cannot vary, since it is in no term of the formula. Add it there, "
                    "or choose from its terms: "
                    f"{listing(design.names[j] for j in design.slopes) or 'it has none'}."
                )
            places += found
        taken = [RANDOM_SD, "dispersion", *(f"E{k}" for k in patterns.values)]
        return cls(design.labelled_apart(taken), patterns, tuple(dict.fromkeys(places)))

    @property
    def fixed(self) -> int:
        """The number of the design's own columns."""
        return len(self.design.names)

    @property
    def names(self) -> list[str]:
        """Every column's name."""
        prefixes = ["", *(f"{self.design.names[j]}:" for j in self.varying)]
        return [*self.design.names, *(f"{p}E{k}" for p in prefixes for k in self.patterns.values)]

    def pattern(self, column: int) -> tuple[int, int]:
        """A candidate's block (0 for the level, then the varying regressors) and pattern number."""
        block, place = divmod(column - self.fixed, len(self.patterns.moran))
        return block, place + 1

    def values(
        self, x: np.ndarray, regions: pd.Index, columns: Sequence[int] | None = None
    ) -> np.ndarray:
        """All columns, or some, for rows with the regressors x in these regions."""
        patterns = self.patterns.values.to_numpy()[self.patterns.values.index.get_indexer(regions)]
        factors = [1, *(x[:, [j]] - self.design.x[:, j].mean() for j in self.varying)]
        if columns is None:
            return np.hstack([x, *(factor * patterns for factor in factors)])
        parts = [(c, *self.pattern(c)) for c in columns]
        return np.hstack(
            [
                x[:, [c]] if c < self.fixed else factors[b] * patterns[:, [k - 1]]
                for c, b, k in parts
            ]
        )

    def positions(self, names: Sequence[str]) -> list[int]:
        """Where some named columns stand."""
        known = self.names
        for name in names:
            require_choice("parameter", name, known)
        return [known.index(name) for name in names]


@dataclass(frozen=True)
class Scaling:
    """Centres and scales columns whose first is the intercept, and maps coefficients back."""

    values: np.ndarray
    centre: np.ndarray
    spread: np.ndarray

    @classmethod
    def of(cls, x: np.ndarray) -> Scaling:
        """The scaling of these columns."""
        centre, spread = x.mean(axis=0), x.std(axis=0)
        centre[0], spread[spread == 0] = 0, 1
        return cls((x - centre) / spread, centre, spread)

    def back(self, columns: Sequence[int] | slice = slice(None)) -> np.ndarray:
        """The matrix that turns scaled coefficients into those of the columns as they were."""
        matrix = np.diag(1 / self.spread[columns])
        matrix[0] -= self.centre[columns] / self.spread[columns]
        return matrix


def prepare(model: Options, data: RegionData, w: Weights) -> tuple[Columns, Response]:
    """The checked candidates and response."""
    design = regressors(model.formula, data)
    require_enough_rows(design, data, further=2)
    y = pd.Series(outcome_values(design, data), data.frame.index, name=design.outcome)
    require_identified(design, y.to_numpy())
    size = sizes(data, model.trials or model.exposure)
    checked = response(model.family, y, size, model.trials)
    columns = Columns.of(design, filtering.candidates(model, data, w), model.varying)
    return columns, checked
