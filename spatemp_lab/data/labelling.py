"""Setting the variables' labels and units, and how they follow the steps that prepare data."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from spatemp_lab.data.about import About
from spatemp_lab.data.formula import quote
from spatemp_lab.errors import InputError, require_choice
from spatemp_lab.labels import Labels, change_of

if TYPE_CHECKING:
    from spatemp_lab.data.region_data import RegionData

# The label and the unit of a function of one variable.
_DERIVED = {
    "": ("{x}", "{unit}"),
    "log": ("log({x})", ""),
    "log10": ("log10({x})", ""),
    "sqrt": ("√({x})", ""),
    "lag": ("{x}, {k} earlier", "{unit}"),
    "diff": ("Change in {x}{over}", "{change}"),
    "growth": ("Growth of {x}{over}", "%"),
    "neighbours": ("Neighbours' {x}", "{unit}"),
    "period_mean": ("{x}, mean over the regions", "{unit}"),
    "region_mean": ("{x}, mean over the periods", "{unit}"),
}


def with_labels(
    data: RegionData,
    labels: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    *,
    title: str | None = None,
    source: str | None = None,
) -> RegionData:
    """Say what to print for the variables, in every sentence, table, legend and axis.

    Formulas and ``fit.params`` go on using the columns' names.

    Parameters
    ----------
    labels, units
        A label, and a unit such as "%" or "1,000 euros", by column. Empty text takes one away.
    title, source
        What tables and reports call the data, and whom they credit for them.

    Returns
    -------
    RegionData
        The same values with these labels, beside those that were set before.

    >>> import spatemp_lab as sl
    >>> data = sl.datasets.columbus().with_labels({"INC": "Income"}, {"INC": "$1,000"})
    >>> sl.OLS("CRIME ~ INC").fit(data).in_words()[0][:40]
    'Where Income ($1,000) is one unit higher'
    """
    about: dict[str, Any] = {}
    for kind, given in (("labels", labels), ("units", units)):
        if given is not None and not isinstance(given, Mapping):
            raise InputError(f"Give the {kind} by column, as a mapping: {{'name': 'text'}}.")
        for name in given or ():
            require_choice("column", name, data.frame.columns)
        texts = {**getattr(data.about, kind), **(given or {})}
        about[kind] = {name: line for name, text in texts.items() if (line := _line(text))}
    credits = {"title": _line(title), "publisher": _line(source)}
    labelled = replace(data.about, **about)
    for name, expression in data.about.columns.items():
        before, now = _derived(data.about, expression), _derived(labelled, expression)
        if before == now or not _still_holds(data, name, expression):
            continue
        for kind, given in (("labels", labels), ("units", units)):
            if name not in (given or ()) and about[kind].get(name) == before.get(kind):
                about[kind].pop(name, None)
                about[kind] |= {name: now[kind]} if kind in now else {}
    return data.derive(data.frame, **about, **{key: text for key, text in credits.items() if text})


def _still_holds(data: RegionData, name: str, expression: str) -> bool:
    """Whether a column is what its expression gives, whose variables may have changed since."""
    try:
        both = pd.concat([data[name], data.compute(name, expression)[name]], axis=1).dropna()
    except InputError:
        return False
    return not both.empty and both.iloc[:, 0].equals(both.iloc[:, 1])


def _line(text: object) -> str:
    if not isinstance(text, str | None):
        raise InputError(f"A label, a unit or a title is text, and {text!r} is none. Quote it.")
    return " ".join((text or "").split())


def labels_of(data: RegionData) -> Labels:
    """What is printed for the variables: ``data.variable_labels.of("x")`` gives one label."""
    about = data.about
    if not (about.labels or about.units):
        return Labels(columns=data.columns)
    names = data.region_names
    return Labels(about.labels, about.units, data.columns, () if names is None else names.tolist())


def only(about: About, columns: Collection[str]) -> dict[str, Any]:
    """The labels and units of these columns, as keywords of `About`."""
    return renamed(about, {name: name for name in columns})


def renamed(about: About, names: Mapping[str, str]) -> dict[str, Any]:
    """The labels and units of the columns in `names`, under their new names."""
    return {
        kind: {names[name]: text for name, text in getattr(about, kind).items() if name in names}
        for kind in ("labels", "units")
    }


def joined(ours: About, theirs: About, names: Mapping[str, str]) -> dict[str, Any]:
    """Ours, and theirs for the added columns under their `names`."""
    return {kind: {**getattr(ours, kind), **new} for kind, new in renamed(theirs, names).items()}


def computed(data: RegionData, name: str, expression: str) -> dict[str, Any]:
    """The labels and units once `name` holds an expression.

    A function of one labelled variable, such as its logarithm, gets a label from it. Any other
    new values have none, since the old label and unit may be untrue of them.
    """
    kept = only(data.about, [c for c in data.frame if c != name])
    for kind, text in _derived(data.about, expression).items():
        kept[kind][name] = text
    return kept


def _derived(about: About, expression: str) -> dict[str, str]:
    """The label and the unit, if any, of a function of one labelled variable."""
    call = re.fullmatch(r"(\w+)\(\s*(.+?)\s*(?:,\s*(?:k\s*=\s*)?(\d+)\s*)?\)", expression)
    function, argument, k = call.groups("1") if call else ("", expression, "1")
    source = {quote(column): column for column in (*about.labels, *about.units)}.get(argument)
    if source is None or function not in _DERIVED:
        return {}
    unit = about.units.get(source, "")
    parts = {
        "x": about.labels.get(source, source),
        "k": f"{k} period{'' if k == '1' else 's'}",
        "over": "" if k == "1" else f" over {k} periods",
        "unit": unit,
        "change": change_of(unit),
    }
    texts = (pattern.format(**parts) for pattern in _DERIVED[function])
    return {kind: text for kind, text in zip(("labels", "units"), texts, strict=True) if text}
