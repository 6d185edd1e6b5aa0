"""The s(...) terms of a formula."""

from __future__ import annotations

import ast
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Real

import numpy as np

from spatemp_lab.data import RegionData, checks
from spatemp_lab.data.formula import MaskedFormula, join_formula, split_formula
from spatemp_lab.errors import InputError, Remedy, whole_number
from spatemp_lab.models.pspline.basis import Margin, Term, distinct
from spatemp_lab.models.shared.design import Design, masked_formula, regressors
from spatemp_lab.text import count, listing, number

_FEWEST_VALUES = 4
# The segments of a curve and of a surface's side, from ample data down to scarce.
_CURVE, _SURFACE = (10, 8, 6, 4, 3, 2, 1), (6, 5, 4, 3, 2, 1, 1)
_USAGE = (
    "Write s(x), s(x, z), s(x, segments=20) or s(x, range=(0, 100)), each as a term of its own."
)


@dataclass(frozen=True)
class Smooth:
    """An s(...) as it is `written`. Its `arguments` are code, and their `labels` plain."""

    written: str
    arguments: tuple[str, ...]
    labels: tuple[str, ...]
    segments: int | None
    span: tuple[float, float] | None

    @property
    def name(self) -> str:
        """The term without its options."""
        return f"s({', '.join(self.labels)})"

    @property
    def keys(self) -> tuple[str, ...]:
        """Names for its variables that no axis of the trend has."""
        return tuple(f"s({code})" for code in self.arguments)


@dataclass(frozen=True, eq=False)
class Formula:
    """A formula taken apart. `inner` evaluates the smooth terms' arguments, in their order."""

    text: str
    linear: Design
    smooths: tuple[Smooth, ...]
    inner: Design | None

    def values(self, data: RegionData | None = None) -> dict[str, np.ndarray]:
        """The smooth terms' variables, in the formula's own data or in others."""
        if self.inner is None:
            return {}
        x = self.inner.x if data is None else self.inner.own_columns(data)
        return dict(zip((key for s in self.smooths for key in s.keys), x.T, strict=True))

    def rewritten(self, label: str, changes: Mapping[str, str]) -> Remedy:
        """A remedy that replaces some terms, or with "" leaves them out."""
        own = dict.fromkeys(self.linear.terms[j] for j in self.linear.slopes)
        terms = [changes.get(term, term) for term in (*own, *(s.written for s in self.smooths))]
        formula = join_formula(split_formula(self.text)[0], [term for term in terms if term])
        return Remedy(label, "model", options={"formula": formula})

    def terms(self, shrink: int) -> list[Term]:
        """The bases, with the default segments taken `shrink` sizes down."""
        values, terms = self.values(), []
        for smooth in self.smooths:
            whole, margins = len(smooth.keys) > 1, []
            default = (_SURFACE if whole else _CURVE)[min(shrink, len(_CURVE) - 1)]
            for key, label in zip(smooth.keys, smooth.labels, strict=True):
                margin = Margin.over(key, label, values[key])
                lower, upper = smooth.span or (margin.lower, margin.upper)
                segments = smooth.segments or min(default, distinct(values[key]) - 3)
                margins.append(replace(margin, segments=segments, lower=lower, upper=upper))
            terms.append(Term(smooth.name, tuple(margins), whole=whole))
        return terms

    def require_smoothable(self) -> list[str]:
        """Refuse a variable that cannot carry its curve, and name those that barely can."""
        values, notes = self.values(), []
        for smooth in self.smooths:
            for key, code, label in zip(smooth.keys, smooth.arguments, smooth.labels, strict=True):
                x, found = values[key], distinct(values[key])
                has = f"{label} has {count(found, 'distinct value')}"
                if found < _FEWEST_VALUES:
                    raise self._too_few(smooth, code, has, found)
                if (smooth.segments or 0) > found:
                    plain = {smooth.written: f"s({', '.join(smooth.arguments)})"}
                    raise InputError(
                        f"{has}, too few for {smooth.segments} segments. Ask for fewer, or leave "
                        "the number out.",
                        [self.rewritten("Use the default segments", plain)],
                    )
                if smooth.span and not smooth.span[0] <= x.min() <= x.max() <= smooth.span[1]:
                    raise InputError(
                        f"{label} runs from {number(x.min())} to {number(x.max())}, beyond the "
                        f"range of {smooth.written}. Widen that range, or leave it out."
                    )
                if (
                    smooth.segments is None
                    and found - 3 < (_CURVE, _SURFACE)[len(smooth.keys) - 1][0]
                ):
                    notes.append(f"{has}, so its curve gets fewer segments than usual.")
                if np.ptp(np.quantile(x, [0.05, 0.95])) < 0.1 * np.ptp(x):
                    notes.append(
                        f"Nine in ten values of {label} lie within a tenth of its range. The "
                        "segments are equally long, so its curve can hardly bend there. Smooth its "
                        "logarithm, or look for outliers."
                    )
        return notes

    def _too_few(self, smooth: Smooth, code: str, has: str, found: int) -> InputError:
        others = [f"s({other})" for other in smooth.arguments if other != code]
        ways: dict[str, list[str]] = {f"Leave out {code}": []}
        if found > 1:
            ways = {"Use a straight line": [code], "Use categories": [f"C({code})"]}
        return InputError(
            f"{has}, and {smooth.name} needs at least {_FEWEST_VALUES}. "
            + (f"Enter it as {code}, or as C({code})." if found > 1 else "Leave it out."),
            [self.rewritten(k, {smooth.written: " + ".join(v + others)}) for k, v in ways.items()],
        )


def parse(formula: str, data: RegionData, new_outcome: bool = False) -> Formula:
    """Split a formula into its linear and its smooth terms, and evaluate both."""
    masked = masked_formula(formula, data, new_outcome)
    left, terms = split_formula(masked.text)
    smooth = [term for term in terms if re.search(r"(?<![\w.])s\s*\(", term)]
    smooths = tuple(_smooth(term, masked) for term in smooth)
    rest = masked.code(join_formula(left, [term for term in terms if term not in smooth]))
    linear = regressors(rest if smooths else formula, data, new_outcome)
    if not linear.has_intercept:
        raise InputError(
            "Smooth terms and trends are centred, so the model needs its intercept. Remove the 0 "
            "or the - 1 from the formula."
        )
    if not smooths:
        return Formula(formula, linear, (), None)
    arguments = [code for s in smooths for code in s.arguments]
    if twice := {code for code in arguments if arguments.count(code) > 1}:
        raise InputError(
            f"{listing(sorted(twice))} is smoothed more than once. A surface s(x, z) holds the "
            "curves of x and z already, so keep one term for each variable."
        )
    for name in masked.columns_in(" ".join(smooth)):
        if name in data.frame:
            checks.require_numbers(data[name])
    inner = regressors(join_formula(masked.code(left), ["0", *arguments]), data, new_outcome)
    if inner.x.shape[1] != len(arguments):
        raise InputError(
            "Each argument of s() must give one column of numbers. For a smooth path over months "
            "or quarters, use trend='space-time' with terms='time'."
        )
    return Formula(formula, linear, smooths, inner)


def _smooth(term: str, masked: MaskedFormula) -> Smooth:
    written = masked.code(term)
    unreadable = InputError(f"Cannot read {written}. {_USAGE}")
    try:
        call = ast.parse(term, mode="eval").body
        options = {k.arg: ast.literal_eval(k.value) for k in getattr(call, "keywords", ())}
    except (SyntaxError, ValueError) as error:
        raise unreadable from error
    if not (
        isinstance(call, ast.Call)
        and ast.unparse(call.func) == "s"
        and len(call.args) in (1, 2)
        and set(options) <= {"segments", "range"}
        and all(masked.columns_in(ast.unparse(argument)) for argument in call.args)
    ):
        raise unreadable
    segments, span = options.get("segments"), options.get("range")
    if span is not None and not (
        len(call.args) == 1
        and isinstance(span, tuple | list)
        and len(span) == 2
        and all(isinstance(end, Real) and np.isfinite(float(end)) for end in span)
    ):
        raise unreadable
    texts = [ast.unparse(argument) for argument in call.args]
    codes = [
        text if isinstance(argument, ast.Name | ast.Call) else f"I({text})"
        for text, argument in zip(texts, call.args, strict=True)
    ]
    return Smooth(
        written,
        tuple(map(masked.code, codes)),
        tuple(map(masked.label, texts)),
        None if segments is None else whole_number("segments", segments, 1),
        None if span is None else (float(span[0]), float(span[1])),
    )
