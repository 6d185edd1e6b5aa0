"""The library's messages in the Lab's words.

A message names an argument or a call, which is what a reader of code needs. Here each becomes the
name of the control that does the same. An argument's name comes from the form's own field, so a
new option needs no entry.
"""

from __future__ import annotations

import ast
import re
from functools import cache
from html import escape, unescape

from spatemp_lab.models import registry
from spatemp_widgets.analysis.fields import Field
from spatemp_widgets.analysis.models import model_fields
from spatemp_widgets.analysis.reading import READ_FIELDS
from spatemp_widgets.analysis.rules import RULES
from spatemp_widgets.analysis.script import BOOTSTRAP_FIELDS
from spatemp_widgets.analysis.steps import KINDS, TABLE
from spatemp_widgets.analysis.studies import MONTE_CARLO_FIELDS


def _step(kind: str) -> str:
    return f"the step “{KINDS[kind].title}”"


_BELOW = "the button below"
# The longest entry with which a call begins counts.
CALLS = {
    "data.aggregate": _step("aggregate"),
    "data.assign": _step("variable"),
    "data.at": "“Period” under Data",
    "data.balance": _step("balance"),
    "data.compute": _step("variable"),
    "data.diff": "“Make a variable: Difference”",
    "data.drop": _step("regions"),
    "data.drop(w.islands": _BELOW,
    "data.drop_rows": _step("rows"),
    "data.dropna": _step("dropna"),
    "data.gaps": "the Data tab",
    "data.growth": "“Make a variable: Growth”",
    "data.interpolate": _step("interpolate"),
    "data.join": _step("table"),
    "data.lag": "“Make a variable: Lag in time”",
    "data.merge_regions": _step("merge"),
    "data.rename": _step("rename"),
    "data.resample": _step("resample"),
    "data.select": _step("regions"),
    "data.select(columns": _step("variables"),
    "data.select(periods": _step("periods"),
    "data.to_numeric": _step("numbers"),
    "data.with_labels": _step("labels"),
    "fit.bootstrap": "“Bootstrap this fit” under Compare",
    "fit.forecast_intervals": "a region's card",
    "fit.tests": "the table of tests",
    "fit.wald": "“Compare: Parameters”",
    "other.at": "“Take its period”",
    "sl.read": "the Data panel",
    "sl.weights.flows": "“Neighbours: Commuting flows”",
    "sl.weights.read": "“Neighbours: From a file”",
    "w.allow_islands": _BELOW,
    "w.attach_islands": _BELOW,
    "w.coded": "“Coding” under Weights",
    "w.coded('W'": "“Coding: W” under Weights",
    "w.subset": _BELOW,
}
_OTHER_FIELDS = {
    "shapes": Field("file", "Boundaries"),
    "periods": KINDS["variable"].fields["k"],
    "sums": KINDS["merge"].fields["sums"],
    "means": KINDS["merge"].fields["means"],
    "coding": Field("text", "Coding"),
    "overwrite": Field("pick", "Replace it"),
}

_STRING = r"""(?:'[^']*'|"[^"]*")"""
_BRACKETS = rf"\((?:{_STRING}|[^()]|\((?:{_STRING}|[^()]|\([^()]*\))*+\))*+\)"
_VALUE = rf"{_STRING}|\{{[^{{}}]*\}}|\[[^\[\]]*\]|\([^()]*\)|\.\.\.|-?\w+(?:\.\d+)?"
_CODE = re.compile(
    rf"(?<![\w.'\"`/-])(?:(?P<call>(?:data|other|fit|sl|w)(?:\.[A-Za-z_]\w*)+(?:{_BRACKETS})?)"
    rf"|\w+{_BRACKETS}"  # a term such as s(x, segments=20) is typed as it stands
    rf"|(?P<name>[a-z_]+)=(?!=)(?P<value>{_VALUE})?)"
)


def in_lab_words(text: str, model: str = "", form: str = "") -> str:
    """A message with its arguments and calls named as the Lab's controls.

    Where several forms have an argument of one name, that of the `model` counts, or else that of
    the `form` which has failed: a kind of step, or "weights".

    >>> in_lab_words("Correct the bias (corrected=True), or use data.at(2019).", "SpatialLag")
    'Correct the bias (“Correct the bias” ticked), or use “Period” under Data.'
    """
    if "=" not in text and "." not in text.rstrip("."):
        return text
    fields = controls(model, form, tuple(registry()))

    def swap(found: re.Match[str]) -> str:
        if call := found["call"]:
            known = [start for start in CALLS if re.match(rf"{re.escape(start)}(?![\w.])", call)]
            return CALLS[max(known, key=len)] if known else call
        if found["name"] in fields:
            return _setting(fields[found["name"]], found["value"])
        return found[0]

    worded = _CODE.sub(swap, text)
    worded = worded.replace(f" with {_BELOW}", "")  # the buttons speak for themselves
    worded = re.sub(r"\bas in (the step|“)", r"with \1", worded)
    return re.sub(r"(^|[.!?] )the (step|button|Data|table)\b", r"\1The \2", worded)


@cache
def controls(model: str, form: str, models: tuple[str, ...]) -> dict[str, Field]:
    """The field for each argument. A later entry wins over an earlier one of its name."""
    of_weights = {name: spec for rule in RULES.values() for name, spec in rule.fields.items()}
    of_data = {**KINDS[TABLE].fields, **_OTHER_FIELDS, **READ_FIELDS}
    fields = BOOTSTRAP_FIELDS | MONTE_CARLO_FIELDS
    for name in models:
        fields |= _fields_of(name)
    fields |= of_weights | of_data
    if form:
        own = KINDS[form].fields if form in KINDS else of_weights
        return fields | dict(own) | (READ_FIELDS if form == TABLE else {})
    return fields | (_fields_of(model) if model in models else {})


def _fields_of(model: str) -> dict[str, Field]:
    further = registry()[model].further_weights
    return model_fields(model) | {name: Field.of(option) for name, option in further.items()}


def _setting(spec: Field, written: str | None) -> str:
    """A control, with the value that a message gives its argument."""
    if written is None or "..." in written or spec.kind == "file":
        return f"“{spec.label}”"
    try:
        value = ast.literal_eval(written)
        value = list(value) if isinstance(value, tuple) else value
        if spec.kind == "flag":
            return f"“{spec.label}” {'ticked' if value else 'unticked'}"
        if spec.kind == "choice":
            return f"“{spec.label}: {spec.choices[value]}”"
        if spec.kind == "pick" and not isinstance(value, str):
            return f"“{spec.label}: None”" if value is False else f"“{spec.label}”"
        return (
            f"“{spec.label}” left empty"
            if value is None
            else f"“{spec.label}: {spec.as_typed(value)}”"
        )
    except (ValueError, SyntaxError, KeyError, TypeError, AttributeError):
        return f"“{spec.label}: {written}”"


def html_in_lab_words(markup: str, model: str = "", form: str = "") -> str:
    """The library's HTML with its sentences in the Lab's words. Titles and cells stay."""

    def swap(found: re.Match[str]) -> str:
        return found[1] + escape(in_lab_words(unescape(found[2]), model, form))

    return re.sub(r"(<(?:li|p|span|small|br|/b)\b[^>]*>)([^<]+)", swap, markup)
