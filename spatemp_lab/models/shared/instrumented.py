"""The instruments of a formula such as ``y ~ x + [z ~ a + b]``, and how it can be miswritten."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from spatemp_lab.data.formula import Bracketed, MaskedFormula
from spatemp_lab.errors import InputError, Remedy
from spatemp_lab.text import listing


@dataclass(frozen=True, eq=False)
class Instruments:
    """The `endogenous` terms of a design, and the `values` of their instruments by row.

    `terms` are the instruments as a formula writes them, and `names` those of their columns.
    """

    endogenous: tuple[str, ...]
    terms: tuple[str, ...]
    names: tuple[str, ...]
    values: np.ndarray


def require_usable(parts: Bracketed, masked: MaskedFormula, is_offered: bool) -> None:
    """Refuse brackets that the model does not take, or whose variables are in the wrong places."""
    plain = Remedy(
        "Fit without instruments", "model", options={"formula": masked.code(parts.plain)}
    )
    names = listing(masked.label(term) for term in parts.endogenous)
    if not is_offered:
        raise InputError(
            f"This model cannot instrument {names or 'a regressor'}. Least squares, SLX, the "
            "spatial lag and error models, SARAR, regimes and expansions can. Choose one of them, "
            "or remove the brackets.",
            [plain],
        )
    if not parts.endogenous:
        raise InputError(
            "The formula has instruments, but no endogenous regressor for them. Name it before "
            "the tilde in the brackets, as in 'y ~ x + [z ~ a + b]'.",
            [plain],
        )
    if not parts.instruments:
        raise InputError(
            f"There is no instrument for {names}. Choose a variable that moves it and has no "
            "other way to the outcome, as a does in 'y ~ x + [z ~ a]'.",
            [plain],
        )
    is_removed = (re.match("[-0]", term) for term in parts.endogenous + parts.instruments)
    if any(is_removed) or re.search(r"\[[^]]*~[^]]*~", masked.text):
        raise InputError(
            "Within the brackets, write the endogenous regressors, one tilde and the instruments, "
            "each joined with +, as in 'y ~ x + [z ~ a + b]'."
        )
    used, outside = (
        masked.columns_in(" ".join(terms)) for terms in (parts.instruments, parts.exogenous)
    )
    for term in [parts.left, *parts.endogenous]:
        column, *others = masked.columns_in(term) or [""]
        if column in used and not others:
            role = "the outcome" if term == parts.left else "endogenous"
            raise InputError(
                f"{column} is {role}, so it cannot be an instrument. Choose a variable that is "
                "unrelated to the errors."
            )
        if column in outside and not others and term != parts.left:
            raise InputError(
                f"{column} is endogenous, but also stands in a term outside the brackets, which "
                "would pass for exogenous. Move every term that holds it into the brackets, each "
                "with an instrument, as in '[z + z:x ~ a + a:x]'."
            )
