"""What-if questions to a fit: their form, and the call that answers each."""

from __future__ import annotations

from typing import Any

from spatemp_lab.results.protocols import Changeable
from spatemp_widgets.analysis.calls import Call, Printer
from spatemp_widgets.analysis.document import Options
from spatemp_widgets.analysis.fields import Field, chosen_or_first
from spatemp_widgets.analysis.results import Result

SHOCK, EVERYWHERE, SELECTED, LEFT_OUT = "shock", "everywhere", "selected", "left out"
SIZE = Field("number", "Change by", default=1.0, when={"kind": (SHOCK, EVERYWHERE, SELECTED)})
OWN, PERCENT = "own", "percent"
UNIT = Field(
    "choice",
    "Measured in",
    default=OWN,
    choices={OWN: "Its own units", PERCENT: "Per cent"},
    when=SIZE.when,
)


def scenario_kinds(result: Result) -> dict[str, str]:
    """The scenarios that a fit offers, with their labels."""
    kinds = {SHOCK: "A shock spreads from the clicked region"} if result.fit.shockable else {}
    if _variables(result, EVERYWHERE):
        kinds |= {
            EVERYWHERE: "A change in all regions",
            SELECTED: "A change in the selected regions",
        }
    if result.left_out:
        kinds[LEFT_OUT] = "The regions without an outcome"
    return kinds


def _variables(result: Result, kind: str | None) -> list[str]:
    if kind == SHOCK:
        return result.fit.shockable
    return result.fit.changeable if isinstance(result.fit, Changeable) else []


def scenario_values(result: Result, chosen: Options) -> dict[str, Any]:
    """The choices that apply to this fit, and its first offer in place of the others."""

    kind = chosen_or_first(chosen.get("kind"), scenario_kinds(result))
    return {
        "kind": kind,
        "column": chosen_or_first(chosen.get("column"), _variables(result, kind)),
        "size": chosen.get("size", SIZE.default),
        "unit": chosen_or_first(chosen.get("unit"), UNIT.choices),
        "outcome": chosen.get("outcome"),
        "regions": [name for name in chosen.get("regions", ()) if name in result.names.index],
    }


def scenario_fields(result: Result, values: Options) -> dict[str, Field]:
    """The form for these choices."""
    labels = result.fit.data.variable_labels
    variables = {name: labels.term(name) for name in _variables(result, values["kind"])}
    return {
        "kind": Field("choice", "Scenario", choices=scenario_kinds(result)),
        "column": Field("pick", "Changed variable", choices=variables, when=SIZE.when),
        "size": SIZE,
        "unit": UNIT,
    }


def scenario_call(result: Result, values: Options) -> Call | None:
    """The call on `fit`; None where it waits for a region, or needs none."""
    kind, column, regions = values["kind"], values["column"], values["regions"]
    if kind in (None, LEFT_OUT):
        return None
    size = SIZE.read(values["size"])
    size = SIZE.default if size is None else size
    is_plain = values["unit"] == OWN and not (kind == SHOCK and result.fit.logged_column(column))
    unit = {} if is_plain else {"unit": values["unit"]}
    if kind == EVERYWHERE:
        return Call("fit.predict_change", (column,), {"by": size, **unit})
    if not regions:
        return None
    if kind == SHOCK:
        return Call("fit.shock", (regions[-1], column), {"size": size, **unit})
    return Call("fit.predict_change", (column,), {"by": size, "regions": regions, **unit})


def scenario_code(result: Result, chosen: Options, printer: Printer) -> str:
    """The Python for a fit's scenario; none if it has none, or one that cannot run."""
    values = scenario_values(result, chosen)
    if not chosen or (values["kind"] != LEFT_OUT and SIZE.complaint(values["size"])):
        return ""
    if values["kind"] == LEFT_OUT and result.left_out and result.left_out.table is not None:
        return result.left_out.code(printer)
    call = scenario_call(result, values)
    return printer.code(call) if call else ""
