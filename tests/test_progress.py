"""Where progress is shown, that it leaves nothing behind, and that refits can be stopped."""

import io
import sys
import time
from types import SimpleNamespace

import pytest

from spatemp_lab import progress
from spatemp_lab.diagnostics.hypothesis_test import DeferredTests, HypothesisTest
from spatemp_lab.parallel import parallel_map


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    monkeypatch.setattr(progress, "_DELAY", 0.03)
    monkeypatch.setattr(progress, "_TICK", 0.005)


@pytest.fixture
def cell(monkeypatch):
    """A kernel that runs a cell for a person. `outputs` is what the notebook then holds."""
    cell = SimpleNamespace(outputs={}, request={"allow_stdin": True})

    def publish(data, transient, update):
        assert update == (transient["display_id"] in cell.outputs)
        cell.outputs[transient["display_id"]] = data

    publisher = SimpleNamespace(publish=publish, session=None)
    shell = SimpleNamespace(parent_header={"content": cell.request}, display_pub=publisher)
    monkeypatch.setattr("IPython.get_ipython", lambda: shell)
    return cell


def until(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def test_a_notebook_shows_a_bar_while_a_call_is_silent_and_erases_it_after(cell):
    def work(item):
        until(lambda: "Fitting &lt;b&gt;…" in str(cell.outputs))
        if item:
            until(lambda: 'value="0.50"' in str(cell.outputs))

    parallel_map(work, [0, 1], "Fitting <b>")
    until(lambda: list(cell.outputs.values()) == [{}])


def test_the_bar_is_erased_after_an_interrupt_too(cell):
    def own_work():
        progress.report("Mine", 0.1)
        until(lambda: cell.outputs)
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        own_work()
    until(lambda: list(cell.outputs.values()) == [{}])


def test_a_quick_call_gets_no_bar_however_long_the_cell_goes_on(cell, monkeypatch):
    monkeypatch.setattr(progress, "_DELAY", 0.2)
    DeferredTests({"a": lambda: None})["a"]
    time.sleep(0.4)
    assert not cell.outputs


def test_an_unattended_notebook_and_a_log_get_nothing(cell, capsys):
    cell.request["allow_stdin"] = False
    parallel_map(time.sleep, [0.05, 0.05], "Fitting")
    assert not cell.outputs and capsys.readouterr() == ("", "")


def test_a_terminal_shows_a_bar_and_clears_its_line(monkeypatch):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", terminal)
    parallel_map(time.sleep, [0.05, 0.05], "Fitting")
    *drawn, blank, last = terminal.getvalue().split("\r")
    assert "Fitting:  50%" in "".join(drawn) and blank.isspace() and last == ""


@pytest.mark.parametrize("stage", ["Simulating", "Running test 1 of 1"])
def test_a_refit_repeats_the_outer_report_and_can_be_stopped_midway(stage):
    heard = []

    def refit(*_):
        for _ in range(1000):
            time.sleep(0.01)
            progress.report("Searching", 0.7)

    def cancel(*report):
        heard.append(report)
        if len(heard) == 3:
            raise KeyboardInterrupt

    with progress.watch(cancel), pytest.raises(KeyboardInterrupt):
        parallel_map(refit, [0], stage) if stage == "Simulating" else dict(
            DeferredTests({0: refit})
        )
    assert heard == [(stage, 0)] * 3


def test_deferred_tests_say_which_have_not_been_run():
    tests = DeferredTests({name: lambda n=name: HypothesisTest(n, "zero", 1.0) for name in "ab"})
    assert "b" in tests and tests["a"].statistic == 1 and not tests.is_complete
    assert [test.null for test in tests.so_far().values()] == ["zero", "not run yet"]
