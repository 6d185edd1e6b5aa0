"""A regression reads its formula and matches its weights at the door, and never again."""

from collections import Counter

import pytest

import spatemp_lab as sl
from spatemp_lab.data import checks
from spatemp_lab.models.shared import design

FORMULA = "log(CRIME) ~ INC + HOVAL"


@pytest.mark.parametrize(
    "model",
    [
        sl.OLS(FORMULA),
        sl.SARAR(FORMULA, durbin=True),
        sl.Regimes(FORMULA),
        sl.GWR(FORMULA, bandwidth=30),
        sl.Herding(FORMULA, dynamic=False, effects=None),
    ],
    ids=repr,
)
def test_each_side_of_the_formula_is_evaluated_once(model, columbus, queen, monkeypatch):
    calls = Counter()

    def count(module, name, key):
        original = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *a: calls.update([key(*a)]) or original(*a))

    count(design, "evaluate", lambda side, *_: side)
    count(checks, "require_complete", lambda table: tuple(table))
    fit = model.fit(columbus, queen)
    fit.summary(), fit.maps(), fit.curves()
    assert len(calls) >= 3 and set(calls.values()) == {1}, calls
