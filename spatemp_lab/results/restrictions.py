"""Restrictions and combinations that are written with the parameters' names."""

from __future__ import annotations

import ast
import operator
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from spatemp_lab.diagnostics import hypothesis_test
from spatemp_lab.diagnostics.hypothesis_test import HypothesisTest
from spatemp_lab.errors import InputError
from spatemp_lab.labels import Labels
from spatemp_lab.results.inference import Draws, Inference, NormalTheory
from spatemp_lab.text import listing, suggestion, table_html, table_text

Written = str | Sequence[str]
_SYMBOLS = {"rho": "ρ", "lambda": "λ", "eta": "η", "phi": "φ", "tau": "τ", "alpha": "α"}
_NUMBER = re.compile(r"(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?(?![\w.])")
_OPERATOR = re.compile(r"\*\*|==|[-−+*×/^()=,;\n]")
_AS_PYTHON = {"−": "-", "×": "*", "^": "**", "==": "=", ";": ",", "\n": ","}
_WORD = re.compile(r"`[^`]*`|(?:[^-−+*×/^()\[\]=,;\n]|(?<=\w)\([^()]*\)|\[[^\]]*\])+|.")
_OPERATIONS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_CAPTION = "Each left side minus its right, with its 95% confidence interval."
_STEP = 1e-30  # a complex step gives derivatives to machine precision


@dataclass(frozen=True, repr=False)
class WaldTest(HypothesisTest):
    """What ``fit.wald`` returns.

    `table` has a row for each restriction: its left side minus its right, with a 95% interval.
    """

    table: pd.DataFrame = field(default_factory=pd.DataFrame, compare=False)
    labels: Labels = field(default_factory=Labels, compare=False)

    def __repr__(self) -> str:
        return f"{super().__repr__()}\n\n{_CAPTION}\n{table_text(self.labels.table(self.table))}"

    def _repr_html_(self) -> str:
        table = table_html(self.labels.table(self.table))
        return f'{super()._repr_html_()}<p class="sl-help">{_CAPTION}</p>{table}'


@dataclass(frozen=True)
class _Token:
    """A piece of a restriction as `code`, in which parameter j is pj, and as it is `shown`."""

    code: str
    shown: str


def _pattern(name: str) -> re.Pattern[str]:
    """A name however it is spaced and quoted, unless it only begins a longer one."""
    letters = [re.escape(letter) for letter in name if not letter.isspace() and letter != "`"]
    bare = r"[ `]*".join(letters)
    # Unquoted, a name such as 2019 would pass for a number.
    return re.compile(f"`{bare}`" if _NUMBER.fullmatch(name) else rf"`*{bare}`*(?![\w.\[(])")


def _tokens(text: str, names: list[str], labels: Labels) -> list[_Token]:
    """A parameter goes by its name, by its symbol, or by its label as the tables print it."""
    spellings = [(j, _pattern(name)) for j, name in enumerate(names)]
    for j, name in enumerate(names):
        stem, bracket, index = name.partition("[")
        if stem in _SYMBOLS:
            spellings.append((j, _pattern(_SYMBOLS[stem] + bracket + index)))
        printed = {labels.term(name), labels.sentence(name, units=False)}.difference(names)
        spellings += [(j, _pattern(label)) for label in printed]
    tokens, at = [], 0
    while at < len(text):
        found = [(m.end(), m[0] == names[j], j) for j, p in spellings if (m := p.match(text, at))]
        if found:
            at, _, j = max(found)
            tokens.append(_Token(f"p{j}", names[j]))
        elif piece := _NUMBER.match(text, at) or _OPERATOR.match(text, at):
            code = _AS_PYTHON.get(piece[0], piece[0])
            tokens.append(_Token(repr(float(code)) if piece.re is _NUMBER else code, code))
            at = piece.end()
        elif text[at].isspace():
            at += 1
        else:
            raise _unknown(text, at, names)
    return tokens


def _unknown(text: str, at: int, names: list[str]) -> InputError:
    if text[at] in "<>≤≥≠!":
        return InputError(
            f"{text!r} is an inequality, and a Wald test takes equations. Write it with an equals "
            "sign, and read the interval."
        )
    word = next(_WORD.finditer(text, at))[0].strip(" `")
    return InputError(f"The fit has no parameter {word!r}. {suggestion(word, names)}")


def _split(tokens: list[_Token], mark: str) -> list[list[_Token]]:
    parts: list[list[_Token]] = [[]]
    for token in tokens:
        if token.code == mark:
            parts.append([])
        else:
            parts[-1].append(token)
    return parts


def _shown(tokens: list[_Token]) -> str:
    text, before = "", "("
    for token in tokens:
        is_binary = token.code in ("+", "-", "*", "/", "=") and before not in set("(+-*/=")
        is_beside = before not in _OPERATOR.findall(before) and not _OPERATOR.match(token.code)
        text += f" {token.shown} " if is_binary else f" {token.shown}" if is_beside else token.shown
        before = token.code
    return text.strip()


def _value(node: ast.expr, rows: np.ndarray) -> Any:
    match node:
        case ast.Constant(float(value)):
            return np.float64(value)
        case ast.Name(name):
            return rows[:, int(name[1:])]
        case ast.BinOp(left, op, right) if type(op) in _OPERATIONS:
            return _OPERATIONS[type(op)](_value(left, rows), _value(right, rows))
        case ast.UnaryOp(op, operand):
            return _OPERATIONS[type(op)](_value(operand, rows))
    raise SyntaxError


def _expression(tokens: list[_Token], whole: str, size: int) -> ast.expr:
    try:
        tree = ast.parse(" ".join(token.code for token in tokens), mode="eval").body
        with np.errstate(all="ignore"):
            _value(tree, np.ones((1, size)))
    except (SyntaxError, RecursionError, MemoryError):
        raise InputError(
            f"Cannot read {whole!r}. Join the parameters' names and numbers by + - * / and "
            "brackets, as in 2 * a - b = 1."
        ) from None
    return tree


@dataclass(frozen=True)
class _Quantity:
    """A function of the parameters. `written` is what the user's text came to."""

    tree: ast.expr
    label: str
    written: str

    @property
    def used(self) -> list[int]:
        return [int(node.id[1:]) for node in ast.walk(self.tree) if isinstance(node, ast.Name)]


def _quantities(written: Written, fit: Any, as_equations: bool) -> list[_Quantity]:
    names, labels = list(fit.params.index), fit.data.variable_labels
    texts = [written] if isinstance(written, str) else written
    if not (isinstance(texts, list | tuple) and all(isinstance(text, str) for text in texts)):
        raise InputError(f"Write it as text, such as '{names[-1]} = 0', or as a list of texts.")
    found = []
    parts = (part for text in texts for part in _split(_tokens(text, names, labels), ","))
    for tokens in filter(None, parts):
        whole, sides = _shown(tokens), _split(tokens, "=")
        trees = [(_expression(side, whole, len(names)), _shown(side)) for side in sides]
        if len(sides) > 1 and not as_equations:
            raise InputError(f"{whole!r} is an equation. Test it with fit.wald, or give one side.")
        if len(sides) == 1:
            found.append(_Quantity(trees[0][0], whole, f"{whole} = 0" if as_equations else whole))
        for (left, first), (right, second) in pairwise(trees):
            is_simple = isinstance(right, ast.Name | ast.Constant)
            label = f"{first} - {second if is_simple else f'({second})'}".removesuffix(" - 0")
            found.append(_Quantity(ast.BinOp(left, ast.Sub(), right), label, f"{first} = {second}"))
    if not found:
        raise InputError(f"There is nothing to compute. Write, for example, {names[-1]} = 0.")
    for quantity in found:
        if not quantity.used:
            raise InputError(
                f"{quantity.written!r} names no parameter. Use {listing(names, 12)}; a name that "
                "is a number goes between backticks."
            )
    return found


def _inference(fit: Any, quantities: list[_Quantity]) -> tuple[Inference, np.ndarray]:
    """That of the quantities, and their derivatives per standard error of each parameter."""
    inference, errors = fit.inference, fit.tidy()["std_error"].fillna(0).to_numpy()
    if isinstance(inference, NormalTheory):  # a parameter that is held may have missing entries
        inference = NormalTheory(fit.params, np.nan_to_num(inference.cov), inference.df_resid)

    def function(rows: np.ndarray) -> np.ndarray:
        return np.column_stack([_value(quantity.tree, rows) for quantity in quantities])

    values = fit.params.to_numpy(float)
    with np.errstate(all="ignore"):
        jacobian = function(values + 1j * _STEP * np.eye(len(values))).imag.T / _STEP
        labels = pd.Index([quantity.label for quantity in quantities], name="combination")
        found = inference.transform(function, jacobian, labels)
    for quantity, value, row in zip(quantities, found.estimates, jacobian, strict=True):
        if not (np.isfinite(value) and np.isfinite(row).all()):
            raise InputError(
                f"{quantity.written!r} has no finite value at the estimates. See whether it "
                "divides by zero."
            )
        if not row.any():
            raise InputError(
                f"In {quantity.written!r} the parameters cancel, so the data say nothing about it. "
                "Check the names and signs."
            )
        if not (row * errors).any():
            held = listing(fit.params.index[np.flatnonzero(row)])
            raise InputError(
                f"{quantity.written!r} rests on {held}, which was held fixed or has no standard "
                "error. Use parameters that were estimated."
            )
    return found, jacobian * errors


def combinations(fit: Any, written: Written, level: float) -> pd.DataFrame:
    """The table of functions of a fit's parameters."""
    quantities = _quantities(written, fit, as_equations=False)
    return _inference(fit, quantities)[0].table(level)


def wald(fit: Any, written: Written) -> WaldTest:
    """The test that all the restrictions on a fit's parameters hold."""
    restrictions = _quantities(written, fit, as_equations=True)
    found, slopes = _inference(fit, restrictions)
    _require_distinct(restrictions, slopes)
    labels, table = fit.data.variable_labels, found.table()
    null = "; ".join(labels.sentence(each.written, units=False) for each in restrictions)
    if isinstance(found, Draws):
        test, source = _from_draws(found, null), f"{len(found.values):,} bootstrap draws"
    else:
        assert isinstance(found, NormalTheory)
        cov = found.compacted().cov
        name = "Wald χ²" if found.df_resid is None else "Wald F"
        test = hypothesis_test.wald(name, null, found.estimates.to_numpy(), cov, found.df_resid)
        source = "the fit's covariance"
    if test.reason:
        raise InputError(
            f"The fit's covariance cannot tell these {len(restrictions)} restrictions apart: it "
            "rests on too few clusters or draws, or the model already imposes one. Test fewer."
        )
    which = "this" if len(restrictions) == 1 else "these restrictions, taken together"
    verdict = "speak against" if test.p_value < 0.05 else "are compatible with"
    reading = f"At the 5% level the data {verdict} {which}. The test uses {source}."
    shown = table.drop(columns="statistic")
    return WaldTest(**{**vars(test), "notes": (reading,)}, table=shown, labels=labels)


def _require_distinct(restrictions: list[_Quantity], slopes: np.ndarray) -> None:
    slopes = slopes / np.abs(slopes).max(axis=0).clip(1e-300)
    slopes /= np.linalg.norm(slopes, axis=1, keepdims=True)
    for k in range(1, len(slopes)):
        shares = np.linalg.lstsq(slopes[:k].T, slopes[k])[0]
        if np.linalg.norm(slopes[k] - shares @ slopes[:k]) < 1e-9:
            earlier = (repr(restrictions[j].written) for j in np.flatnonzero(abs(shares) > 1e-9))
            raise InputError(
                f"The restriction {restrictions[k].written!r} repeats or contradicts "
                f"{listing(earlier)}. Leave it out."
            )


def _from_draws(found: Draws, null: str) -> HypothesisTest:
    """The p-value is the share of draws that lie further from their centre than zero does."""
    values, size = found.values[np.isfinite(found.values).all(axis=1)], len(found.estimates)
    if size == 1:  # so that the test agrees with the interval
        row = found.table().iloc[0]
        if not row["std_error"] > 1e-12 * np.abs(values).max():
            return HypothesisTest("Wald", null, reason="the draws do not vary")
        return HypothesisTest("Wald", null, float(row["statistic"] ** 2), row["p_value"], df=1)
    centre, spread = np.median(values, axis=0), values.std(axis=0)
    scores = np.vstack([-centre, values - centre]) / np.where(spread > 0, spread, 1)
    correlation = np.cov(scores[1:].T)
    if np.linalg.eigvalsh(correlation)[0] < 1e-10:
        return HypothesisTest("Wald", null, reason="the draws do not vary in every direction")
    distances = (scores * np.linalg.solve(correlation, scores.T).T).sum(axis=1)
    p_value = float(np.mean(distances >= distances[0]))
    return HypothesisTest("Wald", null, float(distances[0]), p_value, df=size)
