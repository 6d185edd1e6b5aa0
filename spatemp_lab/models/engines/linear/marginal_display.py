"""The sentences, table, maps and effect functions of variables' impacts."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np
import pandas as pd

from spatemp_lab.models.engines.linear.marginal import Marginal
from spatemp_lab.models.shared import variables
from spatemp_lab.models.shared.local_coefficients import LocalCoefficients
from spatemp_lab.models.shared.variables import Variable
from spatemp_lab.results import Curve, MapLayer
from spatemp_lab.results.statement import Quantity, Statement
from spatemp_lab.text import captioned, listing, numeral

Shown = TypeVar("Shown", Curve, MapLayer)

_MOST_DRAWN = 12  # variables and contrasts with a map and curves of their own
_SMALL = 0.05  # up to here a change in a log is about that share


def headline(marginal: Marginal, setting: str = "all else equal") -> list[str]:
    """The impact of the formula's first variable, and its range if it varies."""
    design = marginal.design
    usable = (v for v in marginal.variables if v.exists)
    if (variable := next(usable, None)) is None:
        return []
    name, column, per = variable.name, variable.column, "unit"
    step = f"{column} is one unit higher"
    if variable.levels:
        per, step = "step", f"{column} is {variable.levels[1]} and not {variable.levels[0]}"
    elif column in design.table and variables.is_logged(design, column):
        per, step = "per cent", f"{column} is 1% higher"
        sizes = design.table[[column]].to_numpy(dtype=float) / 100
        change = variable.spread_out(len(sizes), design.x.shape[1]) * sizes
        variable = variable.through(change)
    table = marginal.inference([variable]).table()
    found = [
        Quantity.from_row(kind, name, row, per=per)
        for kind, (_, row) in zip(("direct", "indirect", "total"), table.iterrows(), strict=True)
    ]
    factor, unit, outcome = 1, "", _unlogged(design.outcome) or design.outcome
    if outcome != design.outcome:
        factor, unit = 100, "%" if table["estimate"].abs().max() < _SMALL else " log points"
    direct, indirect, total = (quantity.times(factor, unit) for quantity in found)
    ends = total.interval + (", which includes no change at all" if total.includes_zero else "")
    average = " on average" if variable.varies else ""
    start = f"Where {step}, {setting}, {outcome} is{average} {direct.change}"
    said: list[str] = [Statement(f"{start} ({ends}).", total)]
    if marginal.spills:
        text = (
            f"{start}, and {indirect.change} summed over all other regions. "
            f"In total it is {total.change} ({ends})."
        )
        said = [Statement(text, direct, indirect, total)]
    if variable.varies:
        rows = factor * marginal.by_row(variable)
        said.append(
            f"That is the mean {'contrast' if variable.levels else 'slope'} through every term "
            f"that holds {column}. Over the data {'the total' if marginal.spills else 'it'} ranges "
            f"from {numeral(rows.min())} to {numeral(rows.max())}{unit}."
        )
    return said


def _unlogged(term: str) -> str:
    inner = term.removeprefix("np.").removeprefix("log(").removesuffix(")")
    is_log = term.removeprefix("np.") == f"log({inner})" and not {*"()"} & {*inner}
    return inner if is_log else ""


def marginal_tables(
    marginal: Marginal, name: str = "Marginal impacts", when: str = ""
) -> dict[str, pd.DataFrame]:
    """The variables' impacts, unless they only repeat the terms'."""
    if marginal.are_terms or (table := marginal.intervals().drop(columns="std_error")).empty:
        return {}
    caption = (
        f"What a variable does to {marginal.design.outcome}{when}, through every term that holds "
        "it: the mean slope per unit of the variable, or the mean contrast between two categories"
    )
    if marginal.spills:
        caption += ". In the same region (direct), in all others together (indirect), and in sum"
    else:
        table = table.xs("total", level=1)
    caption += "; with 95% intervals."
    if table["estimate"].isna().any():
        caption += " A row is empty where the slope does not exist, as that of a root at zero."
    return {name: captioned(table, caption)}


def tables_beside_local(marginal: Marginal) -> dict[str, pd.DataFrame]:
    """That table, where local coefficients do not already give the variables' effects."""
    return marginal_tables(marginal) if marginal.shared_terms else {}


def local_findings(local: LocalCoefficients, marginal: Marginal, places: pd.Series) -> list[str]:
    """The range of a local coefficient, unless a term's coefficient is no variable's effect."""
    if marginal.shared_terms:
        return headline(marginal)
    return local.findings(marginal.design.outcome, places)


def _varying(marginal: Marginal) -> list[Variable]:
    found = [v for v in marginal.variables if v.varies and v.exists]
    return found[:_MOST_DRAWN]


def _what(marginal: Marginal, variable: Variable, outcome: str) -> str:
    where = ", summed over all regions," if marginal.spills else ""
    if variable.levels:
        step = " and not ".join(reversed(variable.levels))
        return f"The change in {outcome}{where} if a region's {variable.column} is {step}"
    return f"The change in {outcome}{where} per unit of a region's {variable.column}"


def marginal_maps(marginal: Marginal, outcome: str = "") -> dict[str, MapLayer]:
    """Each row's impact, for the variables whose impact varies."""
    outcome, index = outcome or marginal.design.outcome, marginal.design.table.index
    return {
        f"Marginal impact: {variable.name}": MapLayer(
            pd.Series(marginal.by_row(variable), index),
            f"Marginal impact of {variable.name}",
            diverging=True,
            description=f"{_what(marginal, variable, outcome)}, at that region's own values. "
            "The mean of all values is the total marginal impact.",
        )
        for variable in _varying(marginal)
    }


def effect_functions(marginal: Marginal, outcome: str = "") -> dict[str, Curve]:
    """Each varying impact against its variable and its moderators, and the curves that bend."""
    design, curves = marginal.design, {}
    outcome = outcome or design.outcome
    for variable in _varying(marginal):
        column, others = variable.column, variables.partners(design, variable.column)
        for moderator in others if variable.levels else [column, *others]:
            if design.table[moderator].dtype.kind not in "biuf":
                continue
            x, points = variables.along(design, variable, moderator)
            changes = np.vstack([point.change for point in points])
            if not np.ptp(changes, axis=0).max() > 1e-6 * np.abs(changes).max():
                continue
            held = [name for name in [column, *others] if name != moderator]
            held = [name for name in held if name != column or not variable.levels]
            held = held if len(held) > 1 or moderator == column else []
            holding = f", with {listing(held)} at the mean or commonest value" if held else ""
            if moderator == column:
                curves[f"Effect of {column}"] = _curve(
                    marginal,
                    *variables.from_mean(design, variable),
                    column,
                    f"Change in {outcome}",
                    f"The expected change{' in all regions together' if marginal.spills else ''} "
                    f"when a region's {column} moves away from its mean, through every term that "
                    f"holds it{holding}.",
                )
            curves[f"Marginal impact of {variable.name} against {moderator}"] = _curve(
                marginal,
                x,
                points,
                moderator,
                f"Marginal impact on {outcome}",
                f"{_what(marginal, variable, outcome)}, at each value of {moderator}{holding}.",
            )
    return curves


def _curve(
    marginal: Marginal,
    x: np.ndarray,
    points: Sequence[Variable],
    column: str,
    ylabel: str,
    description: str,
) -> Curve:
    totals = marginal.inference(points).table().iloc[2::3]
    y, lower, upper = totals[["estimate", "lower", "upper"]].to_numpy().T
    discrete = variables.is_categorical(marginal.design, column)
    rug = None if discrete else marginal.design.table[column].to_numpy(dtype=float)
    description += " With its 95% band."
    return Curve(
        x, y, column, ylabel, lower, upper, discrete=discrete, description=description, rug=rug
    )


def one_term_only(shown: Mapping[str, Shown], marginal: Marginal) -> dict[str, Shown]:
    """These maps or curves, with a caveat on those of a term that cannot change alone."""
    found = dict(shown)
    for term in marginal.shared_terms:
        caveat = (
            f" This is the part of the term {term} alone, with the other terms held fixed. For "
            "the whole effect of a variable, see the marginal impacts."
        )
        for name, item in shown.items():
            endings = (f": {term}", f" of {term}")
            if name.endswith(endings) or f" of {term} by " in name or f" of {term} over " in name:
                found[name] = replace(item, description=item.description + caveat)
    return found


def with_marginal_maps(
    layers: Mapping[str, MapLayer], marginal: Marginal, outcome: str = ""
) -> dict[str, MapLayer]:
    """A model's layers, and after them those of the variables whose impact varies."""
    return one_term_only(layers, marginal) | marginal_maps(marginal, outcome)


def with_effect_functions(
    curves: Mapping[str, Curve], marginal: Marginal, outcome: str = ""
) -> dict[str, Curve]:
    """The effect functions, then a model's other curves."""
    first = effect_functions(marginal, outcome)
    return first | {k: v for k, v in one_term_only(curves, marginal).items() if k not in first}
