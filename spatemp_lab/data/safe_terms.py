"""What the Python in a formula from somebody else may hold. See `formula.require_safe`.

Everything here works on masked text, in which ``_column0_`` and so on stand for the columns.
"""

from __future__ import annotations

import ast
import re

_NUMPY = """abs absolute arcsinh arctan cbrt ceil clip cos exp expm1 floor isin log log10 log1p log2
    logical_and logical_not logical_or max maximum mean median min minimum percentile power quantile
    round sign sin sqrt square std sum tan tanh var where"""
_BASES = ("bs", "cr", "cs", "cc", "poly", "s")
_CONTRASTS = (
    *("Treatment", "Sum", "Helmert", "Poly", "Diff"),
    *(f"contr.{name}" for name in ("treatment", "SAS", "sum", "helmert", "poly", "diff")),
)
SAFE_FUNCTIONS = (
    *("log", "log2", "log10", "exp", "exp2", "sqrt", "abs", "I", "C"),
    *("center", "scale", "standardize", *_BASES, *_CONTRASTS),
    *(f"np.{name}" for name in _NUMPY.split()),
)
_CONSTANTS = ("np.pi", "np.e", "np.nan", "np.inf", *_CONTRASTS)
_SIZES = ("df", "degree", "segments")
_KEYWORDS = (
    *_SIZES,
    *("range", "knots", "include_intercept", "lower_bound", "upper_bound", "extrapolation"),
    *("constraints", "raw", "center", "scale", "rescale", "ddof", "contrasts", "levels"),
    *("reference", "base", "reverse", "backward", "scores", "decimals", "q", "a_min", "a_max"),
)
_OPERATORS = (
    *(ast.Add, ast.Sub, ast.Mult, ast.Div, ast.FloorDiv, ast.Mod, ast.Pow, ast.BitAnd, ast.BitOr),
    *(ast.UAdd, ast.USub, ast.Invert, ast.Eq, ast.NotEq, ast.Lt, ast.LtE, ast.Gt, ast.GtE),
)
_LARGEST_SIZE, _LARGEST_ORDER = 200, 4
_COLUMN = re.compile(r"_column\d+_")


class Unsafe(Exception):
    """A piece of a formula that is not allowed. The argument is its masked text."""


def check_text(literal: str) -> None:
    """Refuse quoted text that formulaic, which ignores quotes inside calls, could read as code."""
    inside, changed = literal[1:-1], 1
    while changed:
        inside, changed = re.subn(r"\([^][()]*\)|\[[^][()]*\]", _without_brackets, inside)
    if re.search(r"""[][(){}`'"\\~]|_column|_formulaic""", inside) or not inside.isprintable():
        raise Unsafe(literal)


def check_terms(side: str) -> None:
    """Check the right-hand side, cut into pieces as formulaic itself cuts it."""
    from formulaic.errors import FormulaicError
    from formulaic.parser.algos.tokenize import tokenize

    try:
        tokens = [(token.kind and token.kind.value, token.token) for token in tokenize(side)]
    except FormulaicError:
        raise SyntaxError from None
    order = 1
    for (kind, text), (_, following) in zip(tokens, [*tokens[1:], (None, "")], strict=False):
        if kind == "operator":
            if not re.fullmatch(r"[-+*/:~]+|in", text):
                raise Unsafe(text)
            if "**" in text:  # the number of interactions grows exponentially
                order *= int(following) if re.fullmatch("[1-9]", following) else _LARGEST_SIZE
                if order > _LARGEST_ORDER**2 or following > str(_LARGEST_ORDER):
                    raise Unsafe(text + following)
        elif kind != "context":
            check_python(text)
        if following == "(" and (kind != "operator" and text not in "(["):
            raise Unsafe(f"{text} (")


def check_python(code: str) -> None:
    """Check a piece that is evaluated as Python."""
    _check_arithmetic(ast.parse(code.strip(), mode="eval").body)


def _without_brackets(match: re.Match[str]) -> str:
    return match[0][1:-1]


def _check_arithmetic(node: ast.expr) -> None:
    match node:
        case ast.Constant(value=int() | float()):
            return
        case ast.Name() | ast.Attribute():
            if _COLUMN.fullmatch(name := ast.unparse(node)) or name in _CONSTANTS:
                return
        case ast.UnaryOp() if isinstance(node.op, _OPERATORS):
            _check_arithmetic(node.operand)
            return
        case ast.BinOp() if isinstance(node.op, _OPERATORS):
            _check_arithmetic(node.left)
            _check_arithmetic(node.right)
            if not _is_huge_power(node):
                return
        case ast.Compare() if all(isinstance(sign, _OPERATORS) for sign in node.ops):
            for part in (node.left, *node.comparators):
                _check_argument(part)
            return
        case ast.Call():
            _check_call(node)
            return
    raise Unsafe(ast.unparse(node))


def _check_argument(node: ast.expr) -> None:
    """Text and lists may be compared or passed on, but never multiplied."""
    if isinstance(node, ast.List | ast.Tuple):
        for item in node.elts:
            _check_argument(item)
    elif not (isinstance(node, ast.Constant) and isinstance(node.value, str | None)):
        _check_arithmetic(node)


def _check_call(call: ast.Call) -> None:
    name = ast.unparse(call.func)
    if name not in SAFE_FUNCTIONS:
        raise Unsafe(f"{name}()")
    for position, argument in enumerate(call.args):
        if position == 0 and name not in _CONTRASTS:
            _check_arithmetic(argument)
        else:
            _check_argument(argument)
    for keyword in call.keywords:
        if keyword.arg not in _KEYWORDS:
            raise Unsafe(ast.unparse(keyword))
        _check_argument(keyword.value)
    sizes = [keyword.value for keyword in call.keywords if keyword.arg in _SIZES]
    if name in _BASES and name != "s":
        sizes += [a for a in call.args[1:] if not isinstance(a, ast.List | ast.Tuple)]
    is_unbounded = name in ("np.power", "np.square") and not any(map(_is_bounded, call.args))
    if is_unbounded or not all(map(_is_small, sizes)):
        raise Unsafe(ast.unparse(call))


def _is_small(node: ast.expr) -> bool:
    if isinstance(node, ast.UnaryOp):
        return _is_small(node.operand)
    if not isinstance(node, ast.Constant):
        return False
    return not isinstance(node.value, int | float) or node.value <= _LARGEST_SIZE


def _is_bounded(node: ast.expr) -> bool:
    """Whether a value is sure to be no Python integer, which can grow without limit."""
    match node:
        case ast.Name() | ast.Attribute() | ast.Constant(value=float()) | ast.BinOp(op=ast.Div()):
            return True
        case ast.BinOp():
            return _is_bounded(node.left) or _is_bounded(node.right)
        case ast.UnaryOp():
            return _is_bounded(node.operand)
        case ast.Call():
            return any(map(_is_bounded, node.args[:1])) or ast.unparse(node.func) == "np.where"
    return False


def _is_huge_power(node: ast.BinOp) -> bool:
    """Whether it may be a power such as 9**9**9, which would take hours."""
    if not isinstance(node.op, ast.Pow) or _is_bounded(node):
        return False
    return "**" in ast.unparse(node.left) or not _is_small(node.right)
