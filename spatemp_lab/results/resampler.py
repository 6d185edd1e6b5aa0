"""How a fit's data are drawn anew and estimated again, for the bootstrap."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Generic, Literal, TypeVar, cast

import numpy as np
import pandas as pd

from spatemp_lab.data import RegionData
from spatemp_lab.errors import InputError, require_choice
from spatemp_lab.results.wild import ROW, DrawSeed, Signs, default_grouping

PARAMS = "params"
Errors = Literal["auto", "wild", "model"]
FitType = TypeVar("FitType")


@dataclass(frozen=True, eq=False)
class Estimates:
    """Named `values`, with the standard errors by which their deviations are studentised.

    The `errors` need only be proportional to the right ones, and one number may serve for all.
    """

    values: pd.Series
    errors: np.ndarray | float

    def like(self, labels: pd.Index, lacking: float = 0) -> tuple[np.ndarray, np.ndarray]:
        """The values and errors of these labels. A term that was not selected is `lacking`."""
        values = self.values.to_numpy(float)
        errors = np.broadcast_to(self.errors, values.shape)
        if self.values.index.equals(labels):
            return values, errors
        at = self.values.index.get_indexer(labels)
        return np.append(values, lacking)[at], np.append(errors, np.nan)[at]


@dataclass(frozen=True, eq=False)
class Draw:
    """One refit's `deviations` from the truth, with its standard errors, for each set of estimates.

    Where `unknown` says that the process does not fix a true value, the deviation is from the
    fit's own estimate. `warning` is the refit's first.
    """

    deviations: Mapping[str, Estimates]
    unknown: Mapping[str, np.ndarray]
    warning: str = ""


class Resampler(Generic[FitType]):
    """Draws data from a fit by its `simulate`, and fits the same model to them.

    That serves any model. A subclass, named by the model's `resampler`, can say that the
    residuals allow a wild bootstrap, add `estimates` that the parameters do not determine, or
    `measure` a draw by a shorter way.
    """

    allows_wild = False  # the residuals estimate the errors that `simulate` draws
    is_dynamic = False  # the model rests on errors that are uncorrelated over time
    batch = 1  # draws in one piece of work, between which Cancel takes effect

    def __init__(self, fit: FitType, errors: Errors = "auto", by: str | None = None) -> None:
        require_choice("kind of errors", errors, ["auto", "wild", "model"])
        self.fit, self._fit = fit, cast(Any, fit)  # a `Fit`, whose module imports this one
        self.signs: Signs | None = None
        name = type(self._fit.model).__name__
        if errors == "model" and by is not None:
            raise InputError("by= groups the residuals' signs, so it needs errors='wild'.")
        if self.allows_wild and errors != "model":
            chosen = default_grouping(fit, self.is_dynamic) if by is None else by
            self.signs = Signs.of(fit, chosen)
        elif errors == "wild" or by is not None:
            raise InputError(
                f"This {name} fit has no wild bootstrap: random signs on "
                "its residuals would not give its errors. Use errors='model', without by=."
            )

    @property
    def description(self) -> str:
        """How the errors are drawn, and what that allows for, in sentences."""
        if self.signs is None:
            return "Each draws new errors as the model describes them (a parametric bootstrap)."
        return self.signs.description

    def error_scale(self) -> Any:
        """The standard deviation by which `simulate` multiplies each row's shock."""
        return np.sqrt(self._fit.statistics["sigma2"])

    @cached_property
    def standardised(self) -> pd.Series:
        """The residuals in the unit of the shocks."""
        values = self._fit.residuals / self.error_scale()
        if self.signs is not None and self.signs.by is not ROW and self.signs.keeps_regions_whole:
            return values  # what effects take from a region's errors, they take from these too
        return values / np.sqrt((values**2).mean())

    @cached_property
    def _order(self) -> pd.Series:
        sizes = pd.DataFrame(self._fit.residuals).abs()
        return (sizes / sizes.max()).sum(axis=1, min_count=1).round(9)

    def simulate(self, seed: int) -> RegionData:
        """One data set."""
        return self._fit.simulate(self.draw_seed(seed))

    def draw_seed(self, seed: int) -> DrawSeed:
        """The seed for `simulate`, with the errors of a wild draw."""
        wild = None if self.signs is None else self.standardised * self.signs.drawn(seed)
        return DrawSeed(seed, self._order, wild)

    def refit(self, data: RegionData) -> FitType:
        """The same model on other data."""
        fit = self._fit
        return fit.model.fit(data, fit.weights, **fit.further_weights)

    def estimates(self, fit: Any) -> dict[str, Estimates]:
        """All that gets draws, by name: the parameters, and any further sets."""
        return {PARAMS: Estimates(fit.params, fit.std_errors.to_numpy())}

    @cached_property
    def own(self) -> dict[str, Estimates]:
        """The fit's own `estimates`."""
        return self.estimates(self.fit)

    def truth(self, seed: int, found: pd.Series) -> dict[str, np.ndarray]:
        """The true values behind this seed's data, whose refit `found` these parameters.

        One that the process does not fix is missing.
        """
        return {name: own.values.to_numpy(float) for name, own in self.own.items()}

    def measure(self, seed: int) -> tuple[dict[str, Estimates], str]:
        """The `estimates` from one data set, and the refit's first warning."""
        fit: Any = self.refit(self.simulate(seed))
        return self.estimates(fit), next(iter(fit.warnings), "")

    def draws(self, seeds: Sequence[int]) -> list[Draw | str]:
        """A draw for each seed, or the reason why it failed."""
        return [self._draw(seed) for seed in seeds]

    def _draw(self, seed: int) -> Draw | str:
        try:
            with np.errstate(all="ignore"):
                found, warning = self.measure(seed)
        except (InputError, np.linalg.LinAlgError) as error:
            return str(error)
        deviations, unknown = {}, {}
        for name, truth in self.truth(seed, found[PARAMS].values).items():
            own = self.own[name].values
            values, errors = found[name].like(own.index)
            unknown[name] = np.isnan(truth)
            if not np.isfinite(values).all():
                return "An estimate was not a finite number."
            values = values - np.where(unknown[name], own.to_numpy(float), truth)
            deviations[name] = Estimates(pd.Series(values, own.index), errors)
        return Draw(deviations, unknown, warning)

    def with_fields(self, **fields: Any) -> FitType:
        """The fit with the fields that a bootstrap gives it."""
        return replace(self._fit, **fields)


class WildResampler(Resampler[FitType]):
    """For a model whose residuals are its errors, with the variance ``statistics["sigma2"]``."""

    allows_wild = True


class DynamicResampler(WildResampler[FitType]):
    """The same for a model that builds each period on the one before."""

    is_dynamic = True
