"""Messages name the Lab's controls, and whatever they advise can be clicked."""

import ast
import inspect
import re
from pathlib import Path

import pytest

import spatemp_lab as sl
from driver import choose, click, labels, message, open_tab, text
from spatemp_widgets import Lab
from spatemp_widgets.advice import in_lab_words
from spatemp_widgets.analysis.format import REPAIRS
from spatemp_widgets.analysis.reading import READ_FIELDS
from spatemp_widgets.analysis.rules import RULES
from spatemp_widgets.analysis.steps import KINDS

SOURCE = Path(sl.__file__).parent
CODE = re.compile(
    r"(?<![\w.'\"/+-])(?:(?:data|sl|w|fit|other)\.[A-Za-z_][\w.]*\w|[a-z_]{2,}=(?!=))"
)
# No click leads to these: they answer calls that only code can make.
ONLY_IN_CODE = {
    *("alpha=", "constant=", "data=", "digits=", "extrapolate=", "held=", "horizons=", "loss="),
    *("overlap=", "region=", "rows=", "scenario=", "data.frame", "fit.diagrams", "fit.model"),
    *("fit.difference_test", "sl.RegionData", "sl.SpatialLag", "sl.weights.from_libpysal"),
    "sl.weights.queen",
}


def sentences():
    """Every string of the library that is neither a docstring nor markup."""
    for path in SOURCE.rglob("*.py"):
        if "replication" in path.parts or path.name == "cli.py":
            continue
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        skipped = {id(node.value) for node in nodes if isinstance(node, ast.Expr)}
        skipped |= {id(v) for node in nodes if isinstance(node, ast.JoinedStr) for v in node.values}
        for node in nodes:
            parts = node.values if isinstance(node, ast.JoinedStr) else [node]
            if id(node) in skipped or not isinstance(node, ast.JoinedStr | ast.Constant):
                continue
            words = "".join(str(p.value) if isinstance(p, ast.Constant) else "X" for p in parts)
            if " " in words and not re.search(r"<\w|=\"|\+proj", words):
                yield words


def test_every_argument_and_call_in_a_message_has_its_control():
    left = {}
    for words in sentences():
        outside_terms = re.sub(r"(?<![\w.])s\([^)]*\)+", "", in_lab_words(words))
        left |= dict.fromkeys(CODE.findall(outside_terms), words)
    assert {name: words for name, words in left.items() if name not in ONLY_IN_CODE} == {}


def test_every_way_on_calls_a_method_that_a_document_may_hold():
    source = "".join(path.read_text(encoding="utf-8") for path in SOURCE.rglob("*.py"))
    called = set(
        re.findall(r'"(data|weights)",\s+"(\w+)"(?=,\s+(?:\(|args|options|takes)|\))', source)
    )
    allowed = {(t.replace("w", "weights"), m) for t, methods in REPAIRS.items() for m in methods}
    assert len(called) > 6 and called <= allowed | {("data", "at")}


@pytest.mark.parametrize(
    ("function", "fields", "set_elsewhere"),
    [
        (sl.read, READ_FIELDS, {"path", "shapes"}),
        (sl.RegionData.join, KINDS["table"].fields, {"data", "self", "other", "how"}),
        (sl.weights.read, RULES["read"].fields, {"path", "data", "coding", "regions", "layout"}),
        (sl.weights.flows, RULES["flows"].fields, {"table", "coding", "regions", "layout"}),
        *(
            (getattr(sl.weights, name), RULES[name].fields, {"data", "coding"})
            for name in ("queen", "rook", "knn", "distance_band", "distance_decay", "groups")
        ),
    ],
)
def test_every_argument_has_a_field(function, fields, set_elsewhere):
    assert set(inspect.signature(function).parameters) <= {*fields, *set_elsewhere}


@pytest.mark.parametrize(
    ("words", "model", "expected"),
    [
        ("Give them with shapes=.", "", "Give them with “Boundaries”."),
        ("A later start, with since=, helps.", "GlobalVAR", "A later start, with “Since”, helps."),
        ("Use lags=2.", "GlobalVAR", "Use “Lags: 2”."),
        ("Try effects='time'.", "OLS", "Try “Panel effects: Time effects”."),
        (
            "Select a stretch, as in data.select(periods=slice(first, last)).",
            "",
            "Select a stretch, with the step “Choose periods”.",
        ),
        ("Write s(x, segments=20).", "PSplineSAR", "Write s(x, segments=20)."),
        ("No column 'data.at' or 'time=3'.", "", "No column 'data.at' or 'time=3'."),
        ("Read data.csv and w.gal.", "", "Read data.csv and w.gal."),
    ],
)
def test_the_wording(words, model, expected):
    assert in_lab_words(words, model) == expected


def test_the_library_names_the_argument_and_the_lab_the_control(folder):
    with pytest.raises(sl.InputError, match="shapes="):
        sl.weights.queen(sl.read("jobs.csv"))
    lab = Lab()
    choose(lab, "Data set", "Your own file…")
    choose(lab, "Table", "jobs.csv")
    assert "“Boundaries”" in message(lab) and "Boundaries" in labels(lab)


@pytest.mark.parametrize("name", sl.models.registry())
def test_no_code_is_left_in_what_a_model_says(name):
    lab = Lab()
    choose(lab, "Model", sl.models.registry()[name].title)
    click(lab, "Try its example")
    open_tab(lab, "Tables")
    said = text(lab).replace(repr(lab.fit.model), "") + text(lab, "sl-doubts")
    assert CODE.findall(said + text(lab, "sl-field-help").replace("segments=", "")) == []
