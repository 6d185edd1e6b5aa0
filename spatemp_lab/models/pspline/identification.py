"""Whether the data can carry the model, and tell its straight parts from one another."""

from __future__ import annotations

from itertools import compress, product

import numpy as np

from spatemp_lab.data import RegionData, checks
from spatemp_lab.errors import InputError, Remedy
from spatemp_lab.models.pspline.layout import Layout
from spatemp_lab.numerics.least_squares import first_collinear
from spatemp_lab.text import listing, number

_MOST_COLUMNS = 3000  # a pass then takes about a second
_MOST_SHARES = 12
_SPARE_ROWS = 5
_DEFAULTS = dict.fromkeys(["segments", "time_segments", "two_way", "three_way"])


def require_room(layout: Layout, data: RegionData, chosen: bool) -> list[str]:
    """Refuse more basis functions than the data can carry. `chosen` segments were asked for."""
    rows, free, formula = len(data.frame), int(layout.free.sum()), layout.formula
    if rows < free + _SPARE_ROWS:
        raise InputError(
            f"Too few observations: {data.extent} cannot carry the model's {free} straight parts, "
            f"which no penalty holds. Use at least {free + _SPARE_ROWS}, or fewer terms."
        )
    if layout.size > min(2 * rows, _MOST_COLUMNS):
        plain = {s.written: f"s({', '.join(s.arguments)})" for s in formula.smooths if s.segments}
        options = _DEFAULTS | dict(formula.rewritten("", plain).options)
        largest = max(layout.terms, key=lambda term: term.size, default=None)
        raise InputError(
            f"The model has {layout.size:,} basis functions"
            + (f", {largest.size:,} of them in {largest.name}" if largest else "")
            + f". With {data.extent} it can have {min(2 * rows, _MOST_COLUMNS):,} at most. "
            "Ask for fewer segments, or fewer terms.",
            (
                [Remedy("Use the default segments", "model", options=options)]
                if chosen or plain
                else []
            ),
        )
    note = (
        f"The model has {layout.size} basis functions for {rows} observations, so the penalty "
        "alone settles some of them. Fewer segments would do."
    )
    return [note] if layout.size > rows else []


def require_identified(layout: Layout, y: np.ndarray) -> None:
    """Refuse straight parts that are constant or collinear, and an outcome that they give."""
    linear, formula = layout.formula.linear, layout.formula
    written = {smooth.name: smooth.written for smooth in formula.smooths}
    names, terms = list(linear.names), ["" if term == "1" else term for term in linear.terms]
    for term in layout.terms:
        names += [f"the trend's {term.name}" if term.in_trend else term.name] * term.free.sum()
        terms += [written.get(term.name, "")] * term.free.sum()
    columns = np.column_stack([layout.x, y])
    varies = np.array([not checks.is_constant(column) for column in columns.T])
    columns[:, varies] -= columns[:, varies].mean(axis=0)
    if (found := first_collinear(columns)) is None:
        return
    culprit, sources = found
    involved = [j for j in (culprit, *sources) if j < len(names)]
    removable = dict.fromkeys(terms[j] for j in involved if terms[j])
    remedies = [formula.rewritten(f"Leave out {term}", {term: ""}) for term in removable][:3]
    others = listing(dict.fromkeys(names[j] for j in sources))
    if culprit == len(names):
        text = (
            f"{linear.outcome} is an exact linear function of {others}, so nothing is left to "
            "explain. Remove the outcome, or what it was computed from, from the model."
        )
    elif not varies[culprit]:
        text = f"{names[culprit]} is constant, like the intercept. Remove it from the formula."
    elif (shares := _shares(layout)) and shares[2] > 0.99:
        text = (
            f"{listing(shares[0])} are shares that sum to {shares[1]}, so their effects cannot be "
            "told from the intercept. Leave one out: the others' effects are then at its expense."
        )
    else:
        text = (
            f"{names[culprit]} is collinear with {others}, so their effects cannot be told apart. "
            "Every smooth term and every term of the trend holds a straight line already. "
            "Remove one of them."
        )
    raise InputError(text[0].upper() + text[1:] if text.startswith("the ") else text, remedies)


def warnings_on_shares(layout: Layout) -> tuple[list[str], list[str]]:
    """A warning where shares make a whole but for rounding, or a note where they mostly do."""
    if (shares := _shares(layout)) is None:
        return [], []
    names, whole, often = listing(shares[0]), shares[1], shares[2]
    if often > 0.99:
        return [
            f"{names} sum to {whole} but for rounding, so rounding alone tells their effects from "
            "the intercept. Leave one of them out."
        ], []
    return [], [
        f"{names} sum to {whole} in {number(100 * often, 2)}% of the rows, so only the other rows "
        "tell their effects from the intercept. Consider leaving one of them out."
    ]


def _shares(layout: Layout) -> tuple[list[str], int, float] | None:
    """Regressors that sum to 1 or 100 in most rows: their names, the sum, and in what share."""
    linear = layout.formula.linear
    columns = {linear.names[j]: linear.x[:, j] for j in linear.slopes}
    for term in layout.terms:
        columns |= {m.label: layout.values[m.key] for m in term.margins if not term.in_trend}
    for whole in (1, 100):
        names = [
            name
            for name, x in columns.items()
            if 0 <= x.min() < x.max() <= whole and ((x > 0) & (x < whole)).any()
        ][:_MOST_SHARES]
        if len(names) < 2:
            continue
        x = np.column_stack([columns[name] for name in names])
        sets = np.array(list(product([False, True], repeat=len(names))))
        for used in sets[(np.abs(sets @ x.mean(axis=0) / whole - 1) < 0.05) & (sets.sum(1) > 1)]:
            slack = min(0.005 * whole, 0.25 * x[:, used].std(axis=0).min())
            if (often := float(np.mean(np.abs(x @ used - whole) <= slack))) > 0.5:
                return list(compress(names, used)), whole, often
    return None
