"""The command that gathers the benchmarks, on scripts that time nothing."""

import importlib
import sys
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

import spatemp_lab as sl

BENCHMARKS = Path(__file__).parents[1] / "benchmarks"
SCRIPTS = {
    "fine": "judge('ρ', 1234.5, at_least=4); judge('GB', 2, at_most=1); "
    "judge('R', None, at_least=4); judge('threads', int(os.environ['OMP_NUM_THREADS']), at_most=1)",
    "breaks": "judge('first', 1, at_most=1); 1 / 0",
    "silent": "print('nothing judged')",
}


@pytest.fixture
def run_all(tmp_path, monkeypatch, capsys):
    monkeypatch.syspath_prepend(BENCHMARKS)
    monkeypatch.setenv("PYTHONPATH", str(BENCHMARKS))
    monkeypatch.setenv("OMP_NUM_THREADS", "8")
    for name, line in SCRIPTS.items():
        code = f"import os\nfrom targets import judge\nif __name__ == '__main__': {line}"
        (tmp_path / f"{name}.py").write_text(code, encoding="utf-8")

    def run(*names):
        status = importlib.import_module("run_all").main(names, tmp_path)
        return status, [row for row in capsys.readouterr().out.splitlines() if row[:1] == "|"][2:]

    return run


def test_the_table_has_a_verdict_for_each_target(run_all):
    assert run_all("fine") == (
        0,
        [
            "| fine | ρ | 1,234 | at least 4 | met |",
            "| fine | GB | 2 | at most 1 | MISSED |",
            "| fine | R | | at least 4 | peer not installed |",
            "| fine | threads | 1 | at most 1 | met |",
        ],
    )


def test_a_broken_benchmark_is_named_and_the_others_still_run(run_all):
    status, rows = run_all()
    assert status == 1 and len(rows) == 7
    assert [row.split()[1] for row in rows if "BROKEN" in row] == ["breaks", "silent"]


def test_an_unknown_name_lists_the_known(run_all, capsys):
    with pytest.raises(SystemExit):
        run_all("fin")
    assert "Choose from breaks, fine, silent" in capsys.readouterr().err


def test_the_peak_of_memory_is_in_gigabytes_on_every_system(monkeypatch):
    monkeypatch.syspath_prepend(BENCHMARKS)
    peak_gigabytes = importlib.import_module("targets").peak_gigabytes
    now = psutil.Process().memory_info().rss / 1e9
    assert 0.9 * now < peak_gigabytes() < 100 * now
    monkeypatch.setattr(sys, "platform", "win32")
    monkeypatch.setitem(sys.modules, "resource", None)
    monkeypatch.setattr(psutil.Process, "memory_info", lambda _: SimpleNamespace(peak_wset=2e9))
    assert peak_gigabytes() == 2


def test_the_growth_benchmark_has_a_case_for_every_model(monkeypatch):
    monkeypatch.syspath_prepend(BENCHMARKS)
    cases = importlib.import_module("growth").CASES.values()
    ours = {n: m for n, m in sl.models.registry().items() if m.__module__.startswith("spatemp_lab")}
    assert {type(ours[name](**options)) for name, options, _ in cases} == set(ours.values())
