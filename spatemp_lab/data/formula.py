"""Column names in formulas.

A formula is evaluated as Python, so no column name may reach the evaluator: each is swapped
for a placeholder first, and swapped back in labels and messages.
"""

from __future__ import annotations

import ast
import keyword
import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from itertools import pairwise

from spatemp_lab.data import safe_terms
from spatemp_lab.errors import InputError, require_choice

_STRING = r""""(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'"""
_QUOTED = r"`(?:[^`]|``)*`"
_NAME = r"(?<![\w.])[^\W\d][\w.]*+"
_TOKEN = re.compile(
    rf"(?P<quoted>{_QUOTED})|(?<![\w.])Q\((?P<called>{_STRING})\)|{_STRING}"
    rf"|(?P<name>{_NAME})(?!\s*(?:\(|=(?!=)))"
)
_PLACEHOLDER = re.compile(r"_column(\d+)_")
_WORDS = ("and", "or", "not", "in")
# Outside quotes: a comment, an escape, a prefix as in f"…", or quotes that run into each other.
_STRAY = re.compile(r"""[^\w\s"+\-*/%:~&|<>=!.,(){}\[\]]|\w""|"{3}|(?<!")"(?!")""")
_ALLOWED = (
    "Use column names, numbers, arithmetic, the formula operators + - : * and the functions "
    f"Q, {', '.join(safe_terms.SAFE_FUNCTIONS)}."
)


def quote(name: str) -> str:
    """A column name as it is written in a formula.

    >>> print(quote("INC"), quote("rate in %"), quote("a`b"))
    INC `rate in %` `a``b`
    """
    plain = re.fullmatch(r"[^\W\d]\w*", name) and not keyword.iskeyword(name)
    return name if plain else "`" + name.replace("`", "``") + "`"


def _unquote(token: str) -> str:
    return token[1:-1].replace("``", "`") if token.startswith("`") else token


def split_formula(formula: str) -> tuple[str, list[str]]:
    """The left-hand side and the terms on the right, as they are written.

    >>> split_formula("log(y) ~ `a + b` + I(x + 1) - 1")
    ('log(y)', ['`a + b`', 'I(x + 1)', '- 1'])
    """
    cuts, depth = [0], 0
    for token in re.finditer(rf"{_QUOTED}|{_STRING}|[-+~(){{}}\[\]]", formula):
        depth += (token[0] in "({[") - (token[0] in ")}]")
        if depth == 0 and token[0] in ("~", "+", "-") and (len(cuts) > 1 or token[0] == "~"):
            cuts.append(token.start())
    left, *right = (formula[a:b] for a, b in pairwise([*cuts, len(formula)]))
    terms = [term.lstrip("~+").strip() for term in right]
    return left.strip(), [term for term in terms if term not in ("", "1")]


def join_formula(left: str, terms: Sequence[str]) -> str:
    """The reverse of `split_formula`. Column names must be quoted already."""
    signed = " ".join(term if term.startswith("-") else f"+ {term}" for term in terms)
    return f"{left} ~ {signed.removeprefix('+ ') or '1'}"


@dataclass(frozen=True)
class Bracketed:
    """A formula's terms, with those in brackets such as ``[z ~ a + b]`` taken apart.

    `terms` holds all regressors in their order, the `endogenous` among them.

    >>> parts = Bracketed.of("y ~ [`my z` ~ a + b] + x")
    >>> parts.plain, parts.instruments
    ('y ~ `my z` + x', ('a', 'b'))
    >>> parts.formula
    'y ~ [`my z` ~ a + b] + x'
    """

    left: str
    terms: tuple[str, ...]
    endogenous: tuple[str, ...] = ()
    instruments: tuple[str, ...] = ()

    @classmethod
    def of(cls, formula: str) -> Bracketed:
        """Take a formula apart. Several brackets count as one."""
        left, written = split_formula(formula)
        terms, endogenous, instruments = list[str](), list[str](), list[str]()
        for term in written:
            inner, found = split_formula(term[1:-1])
            if term[0] + term[-1] == "[]" and inner != term[1:-1].strip():
                terms += (own := split_formula(f"~{inner}")[1])
                endogenous += own
                instruments += found
            else:
                terms.append(term)
        return cls(left, tuple(terms), tuple(endogenous), tuple(dict.fromkeys(instruments)))

    @property
    def exogenous(self) -> list[str]:
        """The terms outside the brackets."""
        outside = list(self.terms)
        for term in self.endogenous:
            outside.remove(term)
        return outside

    @property
    def plain(self) -> str:
        """The formula without its instruments."""
        return join_formula(self.left, self.terms)

    @property
    def formula(self) -> str:
        """The whole formula, with the brackets in the place of the first endogenous term."""
        terms = self.exogenous
        if self.endogenous or self.instruments:
            inside = f"[{' + '.join(self.endogenous)} ~ {' + '.join(self.instruments)}]"
            terms.insert(min(map(self.terms.index, self.endogenous), default=len(terms)), inside)
        return join_formula(self.left, terms)

    def without(self, dropped: Collection[str]) -> Bracketed:
        """These parts less some terms. The instruments go with the last endogenous one."""
        terms, endogenous, instruments = (
            tuple(term for term in part if term not in dropped)
            for part in (self.terms, self.endogenous, self.instruments)
        )
        is_over = self.endogenous and not endogenous
        return Bracketed(self.left, terms, endogenous, () if is_over else instruments)


@dataclass(frozen=True)
class MaskedFormula:
    """A formula in which ``_column0_``, ``_column1_`` and so on stand for `columns`."""

    text: str
    columns: tuple[str, ...]

    def placeholder(self, column: str) -> str:
        """What stands for this column."""
        return f"_column{self.columns.index(column)}_"

    def columns_in(self, fragment: str) -> list[str]:
        """The columns that a piece of the formula uses."""
        return list(dict.fromkeys(self.columns[int(i)] for i in _PLACEHOLDER.findall(fragment)))

    def label(self, fragment: str) -> str:
        """A piece of the formula with the plain column names."""
        return self._restored(fragment, str)

    def code(self, fragment: str) -> str:
        """A piece of the formula with quoted column names, fit to be parsed again."""
        return self._restored(fragment, quote)

    def _restored(self, fragment: str, write: Callable[[str], str]) -> str:
        names = {self.placeholder(name): write(name) for name in self.columns}
        return _PLACEHOLDER.sub(lambda match: names.get(match[0], match[0]), fragment)


def mask(formula: str, known: Collection[str], new_outcome: bool = False) -> MaskedFormula:
    """Swap the column names for placeholders. With `new_outcome`, the first need not exist."""

    def is_column(name: str, bare: bool, found: list[str]) -> bool:
        if name not in known:
            if bare and _belongs_to_python(name):
                return False
            if not (new_outcome and found[:1] in ([], [name])):
                require_choice("column", name, list(known))
        return True

    masked = _swapped(formula, is_column)
    if re.search(r"(?<![\w.])lag\(", masked.text):
        raise InputError(
            "A formula has no lag(). Add the column first: data.compute(name, 'lag(x)') for a "
            "lag in time, or data.compute(name, 'neighbours(x)', w) for one in space."
        )
    if "`" in masked.text:
        raise _open_backtick(formula)
    if re.search(r"[~+]\s*\.(?!\d)", masked.text):
        raise InputError("A dot for 'all other columns' is not supported. Name the regressors.")
    return masked


def mask_expression(expression: str, known: Collection[str]) -> MaskedFormula:
    """Swap the column names in an expression for `RegionData.compute`."""

    def is_column(name: str, bare: bool, found: list[str]) -> bool:
        if bare and keyword.iskeyword(name) and (name in _WORDS or name not in known):
            return False
        require_choice("column", name, list(known))
        return True

    masked = _swapped(expression, is_column)
    if "`" in re.sub(_STRING, "", masked.text):
        raise _open_backtick(expression)
    return masked


def require_safe(formula: str) -> None:
    """Refuse a model formula that could do anything but compute regressors.

    A safe formula holds only column names, numbers, plain text in quotes, arithmetic,
    comparisons, formula operators and the functions in ``safe_terms.SAFE_FUNCTIONS``. The check
    needs no data and evaluates nothing. It raises an `InputError` that names the offending part.

    >>> require_safe("log(y) ~ C(state) + I(`rate in %`^2) + [z ~ a + b]")
    >>> require_safe("y ~ np.savetxt('file', x)")
    Traceback (most recent call last):
    spatemp_lab.errors.InputError: The formula holds np.savetxt(), which is not allowed...
    """
    if not isinstance(formula, str):
        raise InputError(f"A formula is text such as 'y ~ x', not {type(formula).__name__}.")
    # Whatever the data, each bare name is either swapped or refused, or belongs to Python.
    masked = _swapped(formula, lambda name, bare, _: not (bare and _belongs_to_python(name)))
    code = re.sub(_STRING, '""', masked.text)
    if "`" in code:
        raise _open_backtick(formula)
    try:
        for literal in re.findall(_STRING, masked.text):
            safe_terms.check_text(literal)
        if stray := _STRAY.search(code):
            raise safe_terms.Unsafe(stray[0])
        left, tilde, right = masked.text.partition("~")
        if tilde and left.strip():
            safe_terms.check_python(left.replace("\n", " "))
        safe_terms.check_terms(right if tilde else left)
    except safe_terms.Unsafe as found:
        raise InputError(
            f"The formula holds {masked.code(str(found))}, which is not allowed here. {_ALLOWED}"
        ) from None
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise InputError(
            f"Cannot read the formula {formula!r}. Close every bracket, join terms with +, and "
            "put names with spaces between backticks."
        ) from None


def _swapped(formula: str, is_column: Callable[[str, bool, list[str]], bool]) -> MaskedFormula:
    """`is_column` is given each name, whether it stood bare, and the columns found so far."""
    columns: list[str] = []

    def swap(match: re.Match[str]) -> str:
        if match["called"]:
            name = _text_of(match["called"])
        elif token := match["quoted"] or match["name"]:
            name = _unquote(token)
        else:
            return match[0]
        if not is_column(name, bool(match["name"]), columns):
            return name
        if name not in columns:
            columns.append(name)
        return f"_column{columns.index(name)}_"

    text = _TOKEN.sub(swap, formula)
    text = re.sub(rf"({_STRING})|\^", lambda match: match[1] or "**", text)  # R's power
    return MaskedFormula(text, tuple(columns))


def _text_of(literal: str) -> str:
    try:
        return ast.literal_eval(literal)
    except (SyntaxError, ValueError):
        raise InputError(f"Cannot read Q({literal}). Write the name between backticks.") from None


def _open_backtick(formula: str) -> InputError:
    return InputError(f"A backtick in {formula!r} is never closed. Write names as `my column`.")


def _belongs_to_python(name: str) -> bool:
    values = ("float", "int", "str", "Treatment", "Sum", "Helmert", "Poly", "Diff")
    return keyword.iskeyword(name) or name in values or name.startswith(("np.", "contr."))
