"""What `help`, an editor and mypy can tell a user."""

import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest

import spatemp_lab as sl

ROOT = Path(__file__).parents[1]
PAGES = (
    "continuous-time filters forecasting herding latent local-coefficients models panels "
    "regressions smooth-trends development persistence dependence"
)
WRONG = [
    "sl.SpatialLag('y ~ x', method='lm')",
    "sl.OLS('y ~ x', effects='regions')",
    "sl.Herding('y ~ x').fit(data, w).impacts(run='medium')",
    "sl.GlobalVAR(['income'], lags='2')",
    *(f"cast(sl.{name}, None).fit(data, w).impactz()" for name in sl.models.registry()),
]
RIGHT = [
    "sl.GlobalVAR(['income'], since=1960, breaks=[1974, 2008], dominant=6).fit(data, w).forecast()",
    "sl.SpatialLag('y ~ x', method='2sls').fit(data, w).impacts()",
    "sl.Expansion('y ~ x', by=['z'], degree=2).fit(data).local_coefficients",
    "sl.EigenFilter('y ~ x', varying=['x']).fit(data, w).steps",
]


def public_functions():
    for package in (sl.models, sl.results, sl.diagnostics, sl.studies, sl.replication):
        for value in (getattr(package, name) for name in package.__all__):
            if not getattr(value, "__module__", "").startswith(package.__name__):
                continue
            if inspect.isfunction(value):
                yield value.__name__, value
            elif inspect.isclass(value) and not getattr(value, "_is_protocol", False):
                for name, method in inspect.getmembers(value, inspect.isroutine):
                    built_in = inspect.ismethoddescriptor(method) or inspect.isbuiltin(method)
                    if not name.startswith("_") and callable(method) and not built_in:
                        yield f"{value.__name__}.{name}", method


def test_public_functions_document_their_parameters_and_results():
    lacking = []
    for name, function in public_functions():
        text = inspect.getdoc(function) or ""
        parameters = [p for p in inspect.signature(function).parameters if p != "self"]
        entries = [*parameters, "Returns"] if parameters else []
        lacking += [f"{name}: {entry}" for entry in entries if entry not in text.splitlines()]
        lacking += [] if text else [name]
    assert not lacking


@pytest.mark.parametrize("model", sl.models.registry().values())
def test_help_explains_every_option_in_the_words_of_the_form(model):
    text = " ".join(inspect.getdoc(model).split())
    for name, spec in {**model.options(), **model.further_weights}.items():
        assert f"{name} : " in text and f"{spec.label}. {spec.help}" in text
        assert all(f"{value!r}: {label}" in text for value, label in spec.choices.items())


@pytest.mark.slow
def test_mypy_rejects_wrong_calls_and_accepts_those_of_the_manual(tmp_path):
    head = ["from typing import cast", "import spatemp_lab as sl"]
    head += ["data = sl.datasets.columbus()", "w = sl.weights.queen(data)"]
    (tmp_path / "calls.py").write_text("\n".join([*head, *WRONG, *RIGHT]), encoding="utf-8")
    for page in PAGES.split():
        text = (ROOT / "docs" / f"{page}.md").read_text(encoding="utf-8")
        code = "\n".join(re.findall(r"```python\n(.*?)```", text, flags=re.S))
        (tmp_path / f"{page.replace('-', '_')}.py").write_text(code, encoding="utf-8")
    # A notebook gives one name to one fit after another, and annotates nothing.
    relaxed = ["--allow-redefinition", "--allow-untyped-defs", "--follow-imports=silent"]
    files = map(str, tmp_path.glob("*.py"))
    command = [sys.executable, "-m", "mypy", *relaxed, *files]
    output = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    errors = {(name, int(line)) for name, line in re.findall(r"(\w+)\.py:(\d+): error", output)}
    assert errors == {("calls", len(head) + i + 1) for i in range(len(WRONG))}, output
