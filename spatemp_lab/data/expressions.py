"""New variables from typed expressions. `compute` is a method of RegionData.

An expression is parsed and then worked through node by node. It is never run as Python.
"""

from __future__ import annotations

import ast
import inspect
import operator
from collections.abc import Callable
from functools import reduce
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from spatemp_lab.data import filled, labelling, panel
from spatemp_lab.data.formula import MaskedFormula, mask_expression
from spatemp_lab.data.functions import FUNCTIONS, Functions, Values
from spatemp_lab.data.periods import as_years
from spatemp_lab.data.selection import periods_after, row_name
from spatemp_lab.data.text_type import TEXT
from spatemp_lab.errors import InputError
from spatemp_lab.text import count, listing

if TYPE_CHECKING:
    from spatemp_lab.data.region_data import RegionData

_ARITHMETIC: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.FloorDiv: np.floor_divide,
    ast.Mod: np.mod,
    ast.Pow: np.power,
}
_COMPARISONS: dict[type, Callable[..., Any]] = {
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}
_USAGE = (
    "Use numbers, column names (between backticks if they have spaces), text in quotes, "
    "+ - * / ^, comparisons such as == and <, the words and, or, not, and the functions "
    f"{', '.join(FUNCTIONS)}."
)


def compute(data: RegionData, name: str, expression: str, w: Any = None) -> RegionData:
    """Add or replace the column `name` with the values of an `expression`.

    The expression holds numbers, column names as `quote` writes them, text in quotes, `time`,
    `region`, arithmetic, comparisons (which give 1 or 0), ``and``, ``or``, ``not``, ``in`` and
    the functions in ``spatemp_lab.data.functions.FUNCTIONS``. `w` are the weights for
    ``neighbours(x)``. Values that are undefined, such as the logarithm of zero, become missing.

    Returns new data, in which the expression is the column's meaning and the notes name the
    values that became missing.

    >>> import spatemp_lab as sl
    >>> data = sl.datasets.us_income().compute("gap", "log(income) - period_mean(log(income))")
    >>> float(data["gap"]["01", 2009].round(3))
    -0.132
    """
    if not isinstance(name, str) or not name.strip():
        raise InputError("The new variable needs a name. Give one as text.")
    if not isinstance(expression, str) or not expression.strip():
        raise InputError(f"Give {name!r} an expression as text, such as 'log(income)'.")
    expression = expression.strip()
    masked = mask_expression(expression, [*data.frame, "region", "time"])
    evaluator = _Evaluator(data, masked, Functions(data, w))
    try:
        with np.errstate(all="ignore"):
            result = evaluator.evaluate(_parsed(masked, expression))
    except RecursionError:
        raise InputError("The expression is too long. Compute it in several steps.") from None

    frame = data.frame.copy()
    frame[name] = pd.Series(result.values, frame.index, dtype=TEXT if result.is_text else float)
    done = "Replaced" if name in data.frame else "Computed"
    notes = [f"{done} {name!r} as {expression}.", *dict.fromkeys(evaluator.functions.notes)]
    for reason in filter(None, pd.unique(result.reasons)):
        rows = frame.index[result.reasons == reason]
        notes.append(
            f"{name!r} is missing in {count(len(rows), 'row')} because of {reason}: "
            f"{listing(map(row_name, rows), 4)}."
        )
    marks = np.where(result.filled, filled.DERIVED, filled.OBSERVED)
    return data.derive(
        frame,
        *notes,
        filled=filled.with_marks(data, {name: marks}),
        columns={**data.about.columns, name: expression},
        **labelling.computed(data, name, expression),
    )


def _parsed(masked: MaskedFormula, expression: str) -> ast.expr:
    try:
        return ast.parse(masked.text.replace("\n", " "), mode="eval").body
    except (SyntaxError, ValueError, MemoryError):
        raise InputError(f"Cannot read {expression!r}. {_USAGE}") from None


class _Evaluator:
    """Works out the nodes of one parsed expression, and refuses every kind that it lacks."""

    def __init__(self, data: RegionData, masked: MaskedFormula, functions: Functions) -> None:
        self.data, self.masked, self.functions = data, masked, functions

    def evaluate(self, node: ast.expr) -> Values:
        """The values of a node, as numbers or text."""
        match node:
            case ast.Constant(value=str() as text):
                return Values.of(np.full(len(self.data.frame), text, dtype=object))
            case ast.Constant(value=int() | float() as value) if abs(value) < 1e308:
                return Values.of(np.full(len(self.data.frame), float(value)))
            case ast.Name() if column := self._column_name(node):
                return self._column(column)
            case ast.UnaryOp(op=ast.USub()):
                return Values.apply(np.negative, self._numbers(node.operand))
            case ast.UnaryOp(op=ast.UAdd()):
                return self._numbers(node.operand)
            case ast.UnaryOp(op=ast.Not()):
                return Values.apply(np.logical_not, self._numbers(node.operand))
            case ast.BinOp() if type(node.op) in _ARITHMETIC:
                return self._arithmetic(node)
            case ast.BoolOp():
                join = Values.both if isinstance(node.op, ast.And) else Values.either
                return reduce(join, map(self._numbers, node.values))
            case ast.Compare():
                lefts = [node.left, *node.comparators[:-1]]
                return reduce(Values.both, map(self._compared, lefts, node.ops, node.comparators))
            case ast.Call():
                return self._called(node)
        raise InputError(f"An expression cannot hold {self._written(node)}. {_USAGE}")

    def _written(self, node: ast.AST) -> str:
        return self.masked.code(ast.unparse(node))

    def _column_name(self, node: ast.expr) -> str | None:
        names = self.masked.columns_in(node.id) if isinstance(node, ast.Name) else []
        return (
            names[0] if names and ast.unparse(node) == self.masked.placeholder(names[0]) else None
        )

    def _column(self, name: str) -> Values:
        index = self.data.frame.index
        if name not in self.data.frame:
            if name == "region":
                return Values.of(index.get_level_values(0).to_numpy(dtype=object))
            return Values.of(as_years(self._periods()).astype(float))
        column, marked = self.data[name], filled.marks_of(self.data, name) != filled.OBSERVED
        if column.dtype.kind not in "biuf":
            return Values.of(column.astype(TEXT).to_numpy(dtype=object), marked)
        numbers = Values.of(column.to_numpy(dtype=float, na_value=np.nan), marked)
        return numbers.without(np.isinf(numbers.values), f"an infinite value of {name!r}")

    def _periods(self) -> pd.Index:
        panel.require_panel(self.data, "The variable time")
        return self.data.frame.index.get_level_values(1)

    def _numbers(self, node: ast.expr) -> Values:
        values = self.evaluate(node)
        if not values.is_text:
            return values
        if (name := self._column_name(node)) in self.data.frame:
            panel.numbers(self.data, str(name))
        raise InputError(f"{self._written(node)} is text, and a number is needed in its place.")

    def _arithmetic(self, node: ast.BinOp) -> Values:
        left, right = self._numbers(node.left), self._numbers(node.right)
        if isinstance(node.op, ast.Div | ast.FloorDiv | ast.Mod):
            right = right.without(right.values == 0, "a division by zero")
        elif isinstance(node.op, ast.Pow):
            left = left.without((left.values == 0) & (right.values < 0), "a division by zero")
            roots = (left.values < 0) & (right.values % 1 > 0)
            left = left.without(roots, "the root of a negative number")
        return Values.apply(_ARITHMETIC[type(node.op)], left, right)

    def _compared(self, left: ast.expr, sign: ast.cmpop, right: ast.expr) -> Values:
        if isinstance(sign, ast.In | ast.NotIn):
            choices = right.elts if isinstance(right, ast.List | ast.Tuple) else []
            found = [self._compared(left, ast.Eq(), choice) for choice in choices or [right]]
            among = reduce(Values.either, found)
            return among if isinstance(sign, ast.In) else Values.apply(np.logical_not, among)
        if type(sign) not in _COMPARISONS:
            raise InputError("Compare with == or !=, and find missing values with missing(x).")
        compare = _COMPARISONS[type(sign)]
        if (lead := self._time_after(left, right)) is not None:
            return Values.of(compare(lead, 0).astype(float))
        if (lead := self._time_after(right, left)) is not None:
            return Values.of(compare(0, lead).astype(float))
        first, second = self.evaluate(left), self.evaluate(right)
        if first.is_text != second.is_text:
            raise InputError(
                f"Cannot compare {self._written(left)} with {self._written(right)}: one is text "
                "and the other a number. Write text in quotes, and numbers without."
            )
        return Values.apply(compare, first, second)

    def _time_after(self, variable: ast.expr, period: ast.expr) -> np.ndarray | None:
        """Where time is compared with a period, so that ``time == 2019`` holds in all months."""
        is_time = self._column_name(variable) == "time" and "time" not in self.data.frame
        if is_time and isinstance(period, ast.Constant) and isinstance(period.value, str | int):
            return periods_after(self._periods(), period.value)
        return None

    def _called(self, node: ast.Call) -> Values:
        name = self._written(node.func).removeprefix("np.")
        if name not in FUNCTIONS:
            raise InputError(f"There is no function {self._written(node.func)}. {_USAGE}")
        function = getattr(self.functions, name)
        signature = inspect.signature(function)
        try:
            given = signature.bind(*node.args, **{str(k.arg): k.value for k in node.keywords})
        except TypeError:
            raise InputError(
                f"Cannot read {self._written(node)}. Write {FUNCTIONS[name][0]}."
            ) from None
        # A parameter's annotation says how its argument is read.
        readers = {"Numbers": self._numbers, "Values": self.evaluate, "int": self._whole_number}
        for key, argument in given.arguments.items():
            read = readers[signature.parameters[key].annotation]
            many = isinstance(argument, tuple)
            given.arguments[key] = tuple(map(read, argument)) if many else read(argument)
        return function(*given.args)

    def _whole_number(self, node: ast.expr) -> int:
        values = self._numbers(node).values
        if np.ptp(values) != 0 or values[0] % 1 or abs(values[0]) > 10_000:
            raise InputError(
                f"{self._written(node)} cannot count periods or digits. Give a small whole number."
            )
        return int(values[0])
