"""Codings: how raw links are scaled into weights."""

from __future__ import annotations

import re
from numbers import Real

import numpy as np
from scipy import sparse

from spatemp_lab.errors import InputError, require_choice

CODINGS = {
    "W": "row-standardised",
    "C": "globally standardised",
    "S": "variance-stabilising",
    "B": "binary",
    "raw": "as built",
}
FAMILY = "q="  # how the name of a coding from the general family begins
_LARGEST_Q = 2
_BLOCK = 1_000_000  # links


def coding_name(coding: str | float) -> str:
    """A checked coding: a key of `CODINGS`, or "q=" and an exponent. q = 0 is C and −1 is W.

    >>> coding_name(-0.25), coding_name("q = -1"), coding_name("S")
    ('q=-0.25', 'W', 'S')
    """
    if isinstance(coding, str) and (typed := re.fullmatch(r"q\s*=\s*(.*)", coding)):
        try:
            coding = float(typed[1].replace("−", "-"))
        except ValueError:
            raise InputError(
                f"The coding's exponent q must be a number such as -0.25, not {typed[1]!r}."
            ) from None
    if isinstance(coding, bool) or not isinstance(coding, Real):
        require_choice("coding", coding, list(CODINGS))
        return str(coding)
    q = float(coding)
    if not abs(q) <= _LARGEST_Q:
        raise InputError(
            f"The coding's exponent q must lie between -{_LARGEST_Q} and {_LARGEST_Q}, and is "
            f"{q:g}. The usual ones run from -1, which is coding W, to 0, which is coding C."
        )
    return {0.0: "C", -1.0: "W"}.get(q, f"{FAMILY}{q!r}".removesuffix(".0"))


def describe_coding(coding: str) -> str:
    """A checked coding in words."""
    return CODINGS.get(coding) or f"coded with q = {coding.removeprefix(FAMILY)}"


def apply_coding(raw: sparse.csr_array, coding: str) -> sparse.csr_array:
    """Scale the links. Under W, C, S and any q the weights sum to the number of linked regions.

    S divides each row by its Euclidean length (Tiefelsdorf, Griffith and Boots 1999). For
    binary links that is the square root of the number of neighbours. The general family is
    n / Σ dᵢ^(q+1) · D^q B, with d the row sums of the links B (Patuelli et al. 2006, equation 1).
    """
    # The coded matrix shares the raw one's pattern, and is scaled in blocks, to spare memory.
    coded = sparse.csr_array((raw.data.copy(), raw.indices, raw.indptr), raw.shape)
    if coding == "raw" or raw.nnz == 0:
        return coded
    if coding == "B":
        coded.data[:] = 1
        return coded
    degree = np.diff(raw.indptr)
    q = float(coding.removeprefix(FAMILY)) if coding.startswith(FAMILY) else None
    if coding != "C":
        linked = np.flatnonzero(degree)
        if q is not None:  # the family is W with each row scaled to the sum dᵢ^(q+1)
            powers = (q + 1) * np.log(raw.sum(axis=1), where=degree > 0, out=np.zeros(len(degree)))
            powers -= powers[linked].max()
        for rows in np.array_split(linked, min(len(linked), 1 + raw.nnz // _BLOCK)):
            values = coded.data[raw.indptr[rows[0]] : raw.indptr[rows[-1] + 1]]
            starts = raw.indptr[rows] - raw.indptr[rows[0]]
            # Scaling by the row's maximum first keeps very small weights from underflowing.
            values /= np.repeat(np.maximum.reduceat(values, starts), degree[rows])
            sums = np.add.reduceat(values**2 if coding == "S" else values, starts)
            values /= np.repeat(np.sqrt(sums) if coding == "S" else sums, degree[rows])
            if q is not None:
                values *= np.repeat(np.exp(powers[rows]), degree[rows])
    if coding != "W":
        coded.data *= np.count_nonzero(degree) / coded.data.sum()
    if coded.data.min() == 0:
        coded = coded.copy()
        coded.eliminate_zeros()
    return coded
