"""From a formula and data to checked arrays. Input is checked here, once."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from spatemp_lab.data import RegionData, checks
from spatemp_lab.data.formula import Bracketed, MaskedFormula, join_formula, mask, split_formula
from spatemp_lab.data.region_data import require_data
from spatemp_lab.errors import InputError, Remedy, require_choice
from spatemp_lab.models.shared.instrumented import Instruments, require_usable
from spatemp_lab.models.shared.model_matrix import (
    evaluate,
    formula_table,
    require_known_categories,
    require_room,
)
from spatemp_lab.text import count, listing, suggestion

# A user's column never takes one of these labels.
RESERVED = ("Intercept", "rho", "lambda", "sigma2")


@dataclass(frozen=True, eq=False)
class Design:
    """The regressors of a formula, with rows in the order of the data.

    `terms` gives each column's term as it is written in a formula; the intercept's is "1", and
    a column that the formula does not hold, such as a spatial lag, has "".
    """

    x: np.ndarray
    names: tuple[str, ...]
    terms: tuple[str, ...]
    outcome: str
    formula: MaskedFormula
    entangled: tuple[str, ...]  # columns that enter through more than one regressor
    notes: tuple[str, ...]
    spec: Any  # formulaic's record of categories and centres, to code other data alike
    picked: tuple[int, ...]  # the formula's columns with which the design begins
    lagged: tuple[int, ...] = ()  # the regressors whose spatial lags end the design
    table: pd.DataFrame = field(default_factory=pd.DataFrame)  # the right-hand side's columns
    instruments: Instruments | None = None

    @property
    def endogenous(self) -> list[int]:
        """The positions of the instrumented regressors, and of their spatial lags."""
        terms = self.instruments.endogenous if self.instruments else ()
        own = [j for j, term in enumerate(self.terms) if term in terms]
        lags = enumerate(self.lagged, len(self.names) - len(self.lagged))
        return own + [at for at, j in lags if j in own]

    def exogenous(self) -> np.ndarray:
        """The other regressors, and then the instruments."""
        if self.instruments is None:
            return self.x
        return np.hstack([np.delete(self.x, self.endogenous, axis=1), self.instruments.values])

    def with_instruments(self, change: Callable[[np.ndarray], np.ndarray]) -> Design:
        """This design with a change to the values of its instruments, if it has any."""
        if self.instruments is None:
            return self
        changed = replace(self.instruments, values=change(self.instruments.values))
        return replace(self, instruments=changed)

    @property
    def slopes(self) -> list[int]:
        """The positions of the formula's own regressors, without the intercept."""
        return [j for j, term in enumerate(self.terms) if term not in ("1", "")]

    @property
    def has_intercept(self) -> bool:
        """Whether the formula has one, even if effects or regimes have taken its place."""
        return "1" in map(str, self.spec.terms)

    @property
    def left(self) -> str:
        """The masked left-hand side."""
        return self.formula.text.partition("~")[0].strip()

    def as_column(self, y: np.ndarray) -> dict[str, np.ndarray]:
        """The column, by name, that gives these values of the outcome."""
        form = re.fullmatch(r"(?:(?:np\.)?(log)\()?\s*_column\d+_\s*(?(1)\))", self.left)
        if form is None:
            raise InputError(
                f"Cannot simulate {self.outcome!r}: the outcome must be a column or its log. "
                "Add it as a column with data.assign first."
            )
        return {self.formula.columns[0]: np.exp(y) if form[1] else y}

    def keeping(self, kept: Sequence[int]) -> Design:
        """This design with only some of the formula's columns."""
        names, terms = (tuple(labels[j] for j in kept) for labels in (self.names, self.terms))
        return replace(self, x=self.x[:, kept], names=names, terms=terms, picked=tuple(kept))

    def labelled_apart(self, taken: Collection[str]) -> Design:
        """This design with no regressor named like one of the model's own parameters."""
        names, notes = labelled_apart(self.names, self.terms, taken)
        return replace(self, names=names, notes=(*self.notes, *notes))

    def own_columns(self, data: RegionData) -> np.ndarray:
        """The formula's regressors in other data, with the categories and centres of these."""
        table, right = formula_table(data), self.formula.text.partition("~")[2]
        used = self.formula.columns_in(right)
        for name in used:
            require_choice("column", name, list(table))
        checks.require_complete(table[used])
        require_known_categories(self.spec, self.formula, table)
        x = self.evaluated(table)
        for name, column in zip(self.names, x[:, self.picked].T, strict=False):
            checks.require_finite(column, name, table.index)
        return x[:, self.picked]

    def evaluated(self, table: pd.DataFrame) -> np.ndarray:
        """All the formula's columns for another `table` like this design's, unchecked."""
        right = self.formula.text.partition("~")[2]
        return np.array(evaluate(right, self.formula, table, self.spec), dtype=float)

    def columns_of(self, j: int) -> list[str]:
        """The data's columns that a regressor is made of."""
        term = next(term for term, at in self.spec.term_indices.items() if self.picked[j] in at)
        return list(self.formula.columns_in(str(term)))

    def named(self, name: str) -> list[int]:
        """The slopes with this name or term; failing that, those made of the column so named."""
        found = [j for j in self.slopes if name in (self.names[j], self.terms[j])]
        found = found or [j for j in self.slopes if name in self.columns_of(j)]
        if not found:
            raise InputError(
                f"durbin= names {name!r}, which is no regressor of the formula. "
                + suggestion(name, [self.names[j] for j in self.slopes]),
                [Remedy("Lag all regressors", "model", options={"durbin": True})],
            )
        return found

    def with_lags(self, lags: np.ndarray, durbin: bool | Sequence[str] = True) -> Design:
        """This design with the spatial lags of its slopes, or of those that `durbin` names.

        `lags` holds the lags of all its columns.
        """
        wanted = self.slopes
        if not isinstance(durbin, bool):
            wanted = sorted({j for name in durbin for j in self.named(name)})
        same = [
            j for j in wanted if np.ptp(lags[:, j] - self.x[:, j]) < 1e-10 * np.ptp(self.x[:, j])
        ]
        lagged = [j for j in wanted if j not in same]
        for term in dict.fromkeys(self.terms[j] for j in lagged):
            columns = [j for j in lagged if self.terms[j] == term]
            total = lags[:, columns].sum(axis=1)
            if len(columns) > 1 and np.allclose(total, 1):  # all categories, with no intercept
                lagged.remove(columns[0])
        names = [f"W.{self.names[j]}" for j in lagged]
        own, notes = labelled_apart(self.names, self.terms, names)
        if same:
            notes.append(
                "Equal to their own spatial lag, and so not lagged: "
                f"{listing(own[j] for j in same)}."
            )
        return replace(
            self,
            x=np.column_stack([self.x, lags[:, lagged]]),
            names=(*own, *names),
            terms=self.terms + ("",) * len(names),
            notes=(*self.notes, *notes),
            lagged=tuple(lagged),
        )


def regressors(
    formula: str, data: RegionData, new_outcome: bool = False, instruments: bool = False
) -> Design:
    """Evaluate the right-hand side. With `new_outcome`, the outcome's values are not looked at.

    `instruments` says whether the model takes brackets such as ``[z ~ a + b]``.
    """
    table, masked = formula_table(data), masked_formula(formula, data, new_outcome)
    parts = Bracketed.of(masked.text)
    if parts.endogenous or parts.instruments:
        require_usable(parts, masked, instruments)
        return _instrumented(parts, masked, data, new_outcome)
    left, tilde, right = masked.text.partition("~")
    if not (tilde and masked.columns_in(left) and right.strip()) or "~" in right:
        raise InputError(
            f"{formula!r} is not a formula. Write the outcome, a tilde and the regressors, "
            "as in 'y ~ x1 + x2'."
        )
    for term in split_formula(masked.text)[1]:
        if re.fullmatch(r"_column\d+_\s*\*\*.*", term):
            raise InputError(
                f"In a formula, {masked.code(term)} is no power. Write I({masked.code(term)})."
            )
    used = masked.columns_in(right)
    notes = []
    if "time" in used and "time" not in data.frame and table["time"].dtype.kind not in "iu":
        notes.append("Months and quarters enter as categories, one for each period.")
    for name in used:
        bare = re.sub(rf"\bC\(\s*{masked.placeholder(name)}", "", right)
        if name in masked.columns_in(bare) and checks.is_text(table[name]):
            checks.refuse_numbers_as_text(table[name])
            notes.append(f"Column {name!r} holds text, so it enters as categories.")
    checks.require_complete(table[used if new_outcome else list(masked.columns)])

    require_room(masked, table)
    matrix = evaluate(right, masked, table)
    if matrix.shape[1] == 0:
        raise InputError(f"{formula!r} has no regressor. Keep at least the intercept: 'y ~ 1'.")
    terms = [""] * matrix.shape[1]
    for term, positions in matrix.model_spec.term_indices.items():
        if not positions:
            raise InputError(
                f"{masked.label(str(term))} is constant: it has one category. Remove it."
            )
        for j in positions:
            terms[j] = masked.code(":".join(_as_written(factor.expr) for factor in term.factors))
    names, apart = labelled_apart(
        [masked.label(name.replace(".0]", "]")) for name in matrix], terms, RESERVED
    )
    x = np.array(matrix, dtype=float)
    for name, column in zip(names, x.T, strict=True):
        checks.require_finite(column, name, table.index)
    uses = Counter(c for term in matrix.model_spec.terms for c in masked.columns_in(str(term)))
    entangled = tuple(name for name, times in uses.items() if times > 1)
    outcome = masked.label(left.strip())
    spec, picked = matrix.model_spec, tuple(range(len(names)))
    return Design(
        x,
        names,
        tuple(terms),
        outcome,
        masked,
        entangled,
        (*notes, *apart),
        spec,
        picked,
        table=table[used].copy(),
    )


def _instrumented(
    parts: Bracketed, masked: MaskedFormula, data: RegionData, new_outcome: bool
) -> Design:
    design, own, given = (
        regressors(masked.code(join_formula(parts.left, terms)), data, new_outcome)
        for terms in (parts.terms, parts.endogenous, parts.instruments)
    )
    inside = {frozenset(own.terms[j].split(":")) for j in own.slopes}  # a:b is b:a
    found = Instruments(
        tuple(dict.fromkeys(t for t in design.terms if frozenset(t.split(":")) in inside)),
        tuple(masked.code(term) for term in parts.instruments),
        tuple(given.names[j] for j in given.slopes),
        given.x[:, given.slopes],
    )
    return replace(
        design, instruments=found, notes=tuple(dict.fromkeys(design.notes + given.notes))
    )


def masked_formula(formula: str, data: RegionData, new_outcome: bool = False) -> MaskedFormula:
    """A formula on the data's columns, among which a panel's periods count as time."""
    return mask(
        formula, [*require_data(data).frame, *(["time"] if data.is_panel else [])], new_outcome
    )


def columns_used(formula: str, data: RegionData) -> tuple[str, ...]:
    """The columns of a formula, for a form to start from; none if it cannot be read."""
    try:
        return masked_formula(formula, data).columns
    except InputError:
        return ()


def outcome_values(design: Design, data: RegionData) -> np.ndarray:
    """Evaluate the left-hand side."""
    table = formula_table(data)
    if re.fullmatch(r"_column\d+_", design.left):
        return checks.as_numbers(table[design.outcome])
    for name in design.formula.columns_in(design.left):
        checks.require_numbers(table[name])
    matrix = evaluate(f"0 + I({design.left})", design.formula, table)
    if matrix.shape[1] != 1:
        raise InputError(
            f"{design.outcome!r} makes {matrix.shape[1]} outcomes. The model takes one."
        )
    y = np.array(matrix, dtype=float)[:, 0]
    checks.require_finite(y, design.outcome, table.index)
    return checks.as_numbers(pd.Series(y, index=table.index, name=design.outcome))


def require_enough_rows(design: Design, data: RegionData, further: int) -> None:
    """Refuse data with no more rows than parameters; `further` counts those beside β."""
    rows, parameters = len(design.x), design.x.shape[1] + further
    if rows <= parameters:
        raise InputError(
            f"Too few regions: {data.extent} cannot carry {count(parameters, 'parameter')} "
            f"(the error variance included). Use at least {parameters + 1} observations, or "
            "fewer regressors."
        )


def require_identified(design: Design, y: np.ndarray) -> None:
    """Refuse constant and collinear regressors, and an outcome that they give exactly."""
    from spatemp_lab.numerics.least_squares import first_collinear

    columns = np.column_stack([design.x, y])
    if "1" in design.terms:
        # Centring keeps a large level, such as a year's, from looking like the intercept.
        varies = np.array([not checks.is_constant(column) for column in columns.T])
        columns[:, varies] -= columns[:, varies].mean(axis=0)
    found = first_collinear(columns)
    if found is None:
        return
    culprit, sources = found
    others = listing(design.names[j] for j in sources)
    if culprit == len(design.names):
        raise InputError(
            f"{design.outcome} is an exact linear function of {others}, so nothing is left to "
            "explain. Remove the outcome, or what it was computed from, from the regressors.",
            leaving_out(design, sources),
        )
    name = design.names[culprit]
    if checks.is_constant(design.x[:, culprit]):
        raise InputError(
            f"{name} is constant: it is {design.x[0, culprit]:g} everywhere, so its effect "
            "cannot be told from the intercept. Remove it from the formula.",
            leaving_out(design, [culprit]),
        )
    raise InputError(
        f"{name} is collinear with {others}: it is a linear combination, so their effects "
        "cannot be told apart. Remove one of them from the formula.",
        leaving_out(design, [culprit, *sources]),
    )


def leaving_out(design: Design, culprits: Sequence[int]) -> list[Remedy]:
    """Remedies that take these regressors out of the formula."""
    terms = list(dict.fromkeys(design.terms[j] for j in design.slopes))
    start = [] if design.has_intercept else ["0"]
    found, left = design.instruments, design.formula.code(design.left)
    parts = Bracketed(left, (*start, *terms), *((found.endogenous, found.terms) if found else ()))
    remedies = []
    for term in dict.fromkeys(design.terms[j] for j in culprits if j in design.slopes):
        formula = parts.without([term]).formula
        remedies.append(Remedy(f"Leave out {term}", "model", options={"formula": formula}))
    return remedies[:3]


def _as_written(factor: str) -> str:
    return factor if re.fullmatch(r"[\w.]+(\(.*\))?", factor) else f"I({factor})"


def labelled_apart(
    names: Sequence[str], terms: Sequence[str], taken: Collection[str]
) -> tuple[tuple[str, ...], list[str]]:
    """The names with none among those `taken`, and a note for each that had to change."""
    labels: list[str] = []
    notes = []
    for name, term in zip(names, terms, strict=True):
        label = name
        while term != "1" and (
            label in taken or label in labels or (label != name and label in names)
        ):
            label += " (column)"
        if label != name:
            notes.append(
                f"{name!r} is also a parameter's name, so the column is labelled {label!r}."
            )
        labels.append(label)
    return tuple(labels), notes
