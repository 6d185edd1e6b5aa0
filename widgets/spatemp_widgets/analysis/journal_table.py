"""The options of the table of fits: their form, and the arguments of ``sl.compare`` they mean."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import spatemp_lab as sl
from spatemp_lab.report.columns import labels_for, row_label
from spatemp_widgets.analysis.document import Analysis
from spatemp_widgets.analysis.fields import Field, chosen_or_first, named

TABLE_FORM = "table"
_IMPACTS: dict[str, tuple[str, Any]] = {
    "total": ("Total, where they matter", True),
    "all": ("Direct, indirect and total", "all"),
    "only": ("These three, without the coefficients", "only"),
    "none": ("None", False),
}
_STARS: dict[str, tuple[str, Any]] = {
    "5": ("5%, 1% and 0.1%", True),
    "10": ("10%, 5% and 1%", (0.1, 0.05, 0.01)),
    "none": ("None", False),
}
_DECIMALS: dict[Any, str] = {None: "Three significant digits"} | named(range(7))


def table_form(
    analysis: Analysis, fits: Mapping[str, sl.Fit]
) -> tuple[dict[str, Field], dict[str, Any]]:
    """The fields for these fits, and for each the chosen value if it is on offer."""
    chosen, labels = analysis.screen.forms.get(TABLE_FORM, {}), labels_for(fits.values(), None)
    rows = {row: row_label(row, labels) for fit in fits.values() for row in fit.params.index}
    lists: dict[str, tuple[str, dict[Any, str]]] = {
        "impacts": ("Impacts", {key: label for key, (label, _) in _IMPACTS.items()}),
        "stars": ("Stars at", {key: label for key, (label, _) in _STARS.items()}),
        "decimals": ("Decimals", _DECIMALS),
    }
    fields = {
        name: Field("choice", label, "", next(iter(choices)), choices, advanced=True)
        for name, (label, choices) in lists.items()
    }
    values = {name: chosen_or_first(chosen.get(name), fields[name].choices) for name in fields}
    words = "They stand in the order of ticking. With none ticked, it takes all."
    fields["rows"] = Field("picks", "Rows", words, [], rows, advanced=True)
    values["rows"] = listed(chosen.get("rows"), rows)
    for name in fits:
        key = f"heading {name}"
        fields[key] = Field("text", f"Heading of {name}", empty=name, advanced=True)
        values[key] = chosen[key] if isinstance(chosen.get(key), str) else None
    return fields, values


def listed(wanted: Any, offered: Mapping[Any, str]) -> list[Any]:
    """Those of a form's ticked entries that are on offer."""
    return [entry for entry in wanted if entry in list(offered)] if isinstance(wanted, list) else []


def table_options(analysis: Analysis, fits: Mapping[str, sl.Fit]) -> dict[str, Any]:
    """The keywords for ``sl.compare`` that differ from its defaults."""
    values = table_form(analysis, fits)[1]
    options = {"impacts": _IMPACTS[values["impacts"]][1], "stars": _STARS[values["stars"]][1]}
    options = {name: value for name, value in options.items() if value is not True}
    headings = {name: text for name in fits if (text := values[f"heading {name}"])}
    more = {
        "decimals": values["decimals"],
        "rows": values["rows"] or None,
        "labels": headings or None,
    }
    return options | {name: value for name, value in more.items() if value is not None}
