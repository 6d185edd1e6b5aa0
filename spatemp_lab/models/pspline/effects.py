"""What a smooth term does to the outcome, at home and through the neighbours."""

from __future__ import annotations

import numpy as np
import pandas as pd

from spatemp_lab.errors import InputError, require_choice
from spatemp_lab.models.engines.linear.impacts import KINDS
from spatemp_lab.models.engines.linear.propagation import Coefficients, Propagation
from spatemp_lab.models.pspline.basis import Term, Values
from spatemp_lab.models.pspline.estimation import Estimate
from spatemp_lab.results import Curve
from spatemp_lab.results.inference import Draws
from spatemp_lab.results.intervals import combined_errors
from spatemp_lab.text import number
from spatemp_lab.weights import Weights
from spatemp_lab.weights.core import multiplier_of, require_weights

_POINTS, _DRAWS = 60, 4000
_WHERE = {
    "direct": "in the region itself, with what comes back through its neighbours",
    "indirect": "in all other regions together",
    "total": "in all regions together",
}


def smooth_term(estimate: Estimate, name: str) -> Term:
    """The smooth term with this name, or with this variable."""
    terms = {term.name: term for term in estimate.layout.terms if not term.in_trend}
    if not terms:
        raise InputError("The formula has no smooth term. Write s(x) for a curve in x.")
    by_variable = {margin.label: term for term in terms.values() for margin in term.margins}
    if name in by_variable:
        return by_variable[name]
    require_choice("smooth term", name, list(terms))
    return terms[name]


def with_error(
    estimate: Estimate, term: Term, columns: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """These combinations of a term's coefficients, and their standard errors."""
    own = estimate.layout.slices[term.name]
    return columns @ estimate.coef[own], combined_errors(columns, estimate.cov[own, own])


class Effects:
    """A term f times the mean diagonal of (I − ρW)⁻¹ is its direct effect, and times the mean row
    sum its total effect. Bands come from joint draws of ρ and the term's coefficients."""

    def __init__(self, estimate: Estimate, outcome: str, w: Weights | None) -> None:
        """`w` is None without a lag."""
        self._estimate, self._outcome, self._w = estimate, outcome, w
        self._drawn: dict[str, tuple[np.ndarray, np.ndarray]] = {}

    def _draws(self, term: Term) -> tuple[np.ndarray, np.ndarray]:
        """The coefficients, and the three multipliers: the estimates, then their draws."""
        if term.name not in self._drawn:
            estimate, w = self._estimate, multiplier_of(require_weights(self._w))
            own = np.r_[estimate.layout.slices[term.name], estimate.layout.size]
            sample = estimate.inference.select(own).sample(_DRAWS, 0, w.bounds_around)
            rows = np.vstack([sample.estimates, sample.values])
            ones = np.ones((len(rows), 1))
            unit = Coefficients(rows[:, -1], ones, 0 * ones)
            self._drawn[term.name] = rows[:, :-1], Propagation(w, estimate.rho).averages(unit)[:, 0]
        return self._drawn[term.name]

    def at(self, term: Term, values: Values, kind: str, level: float) -> np.ndarray:
        """The effect at these values, and the lower and upper edge of its band."""
        require_choice("kind of effect", kind, KINDS)
        return self._band(term, self._estimate.columns(term, values), kind, level)

    def change(self, term: Term, ends: np.ndarray) -> np.ndarray:
        """The rise of a curve's direct effect between two values, and its 95% interval."""
        columns = np.diff(term.columns({term.margins[0].key: ends}), axis=0)
        return self._band(term, columns, "direct", 0.95)[:, 0]

    def _band(self, term: Term, columns: np.ndarray, kind: str, level: float) -> np.ndarray:
        if self._w is None:
            own = np.r_[self._estimate.layout.slices[term.name]]
            found = self._estimate.inference.select(own).combine(
                0 * columns if kind == "indirect" else columns
            )
        else:
            coef, multipliers = self._draws(term)
            y = columns @ coef.T * multipliers[:, KINDS.index(kind)]
            found = Draws(pd.Series(y[:, 0]), y[:, 1:].T, self._estimate.draws is not None)
        return found.table(level)[["estimate", "lower", "upper"]].to_numpy().T

    def curve(self, name: str, kind: str, level: float, held: float | None) -> Curve:
        """The effect along one variable. A surface is cut where its other variable is `held`."""
        term, seen = smooth_term(self._estimate, name), self._estimate.layout.values
        along, *others = sorted(term.margins, key=lambda margin: margin.label != name)
        rug, outcome = seen[along.key], self._outcome
        x = np.linspace(rug.min(), rug.max(), _POINTS)
        values, label = {along.key: x}, ""
        if held is not None and not others:
            raise InputError(f"held= cuts through a surface, and {term.name} is a curve.")
        for other in others:
            held = float(np.median(seen[other.key])) if held is None else held
            if not other.lower <= held <= other.upper:
                raise InputError(
                    f"{other.label} = {held} is outside the fitted range. Hold it between "
                    f"{number(seen[other.key].min())} and {number(seen[other.key].max())}."
                )
            values[other.key], label = np.full(_POINTS, held), f"{other.label} = {number(held, 3)}"
        y, lower, upper = self.at(term, values, kind, level)
        lag = self._w is not None
        description = (
            f"What one region's {along.label} does to {outcome} "
            f"{_WHERE[kind] if lag else 'there'}, against the average over the data; with a "
            f"{100 * level:g}% band. The ticks mark the values that were observed."
        )
        ylabel = f"{kind.capitalize()} effect on {outcome}" if lag else f"Effect on {outcome}"
        return Curve(
            x, y, along.label, ylabel, lower, upper, description=description, label=label, rug=rug
        )

    def by_row(self, part: pd.Series) -> pd.DataFrame:
        """Each row's own term through Sᵢᵢ, and all regions' terms through the row of S."""
        from spatemp_lab.numerics import traces

        estimate = self._estimate
        direct = total = part.to_numpy()
        if self._w is not None:
            w = self._w.aligned(part.index)
            own = np.empty(len(part))
            own[w.rows] = (
                1 + estimate.rho * traces.diagonal(w.multiplier, estimate.rho, w.matrix)[0]
            )
            direct, total = own * direct, w.spread(estimate.rho, total)
        return pd.DataFrame(
            dict(zip(KINDS, (direct, total - direct, total), strict=True)), part.index
        )
