"""The estimates show first, and tests that need slow refits fill in."""

import threading
from dataclasses import dataclass, replace

import pytest

import spatemp_lab as sl
from driver import choose, click, message, text
from spatemp_lab import progress
from spatemp_lab.diagnostics.hypothesis_test import DeferredTests, HypothesisTest
from spatemp_lab.models.shared import base
from spatemp_widgets import Lab, explore
from spatemp_widgets.analysis import results


@pytest.fixture
def slow(monkeypatch):
    """A model with a quick test, and with one that ends when `go` is set."""
    monkeypatch.setattr(base, "_registered", base.registry())
    monkeypatch.setattr(results, "_PATIENCE", 0.2)

    def refit():
        while not Slow.go.wait(0.01):
            progress.report("Searching", 0.5)
        return HypothesisTest("Slow test", "it is quick", 77.25, 0.5)

    @dataclass(frozen=True, repr=False)
    class Slow(sl.OLS):
        title, go = "Slow tests", threading.Event()

        def fit(self, data, w=None):
            recipes = {"Quick test": lambda: HypothesisTest("Quick test", "it is slow", 11.75, 0.5)}
            tests = DeferredTests(recipes | {"Slow test": refit})
            return replace(super().fit(data, w), tests=tests)

    yield Slow
    Slow.go.set()


def with_estimates_only():
    lab = Lab()
    choose(lab, "Model", "Slow tests")
    click(lab, "Fit", wait=False)
    while lab._session.busy:
        lab._session._main.join(1)
    with lab._session._lock:
        assert "Fitted CRIME" in text(lab, "sl-legend") and "INC" in text(lab)
        assert "11.75" in text(lab) and "not run yet" in text(lab)
    return lab


def test_the_estimates_come_first_and_the_tests_fill_in(slow):
    lab = with_estimates_only()
    fit = lab.fit
    slow.go.set()
    lab.wait()
    assert "77.25" in text(lab) and "not run yet" not in text(lab) and lab.fit is fit
    assert not message(lab)


def test_cancel_stops_the_tests_and_keeps_the_estimates(slow):
    lab = with_estimates_only()
    thread = lab._session.outcomes._worker._current
    click(lab, "Cancel")
    thread.join(30)
    assert not thread.is_alive() and "not run yet" in text(lab) and lab.fit is not None
    assert "Could not finish the tests of (1) Slow. It was cancelled." in message(lab)
    slow.go.set()
    click(lab, "Try again")
    assert "77.25" in text(lab) and not message(lab)


def test_the_next_fit_does_not_wait_for_them(slow):
    lab = with_estimates_only()
    choose(lab, "Model", "Spatial error", wait=False)
    click(lab, "Fit", wait=False)
    while lab._session.busy:
        lab._session._main.join(1)
    assert isinstance(lab.fit.model, sl.SpatialError)
    lab.wait()  # the first fit's test would never end
    assert "not run yet" not in text(lab) and not message(lab)


def test_a_fit_from_code_shows_first_too_and_keeps_its_own_tests_whole(slow):
    fit = slow("CRIME ~ INC").fit(sl.datasets.columbus())
    panel = explore(fit)
    assert "not run yet" in text(panel)
    click(panel, "Cancel")
    slow.go.set()
    click(panel, "Try again")
    assert "77.25" in text(panel) and "77.25" in str(fit)
