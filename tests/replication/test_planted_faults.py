"""A small fault in any estimator that the papers use must fail the command."""

from dataclasses import replace
from importlib import import_module

import numpy as np
import pytest

import spatemp_lab as sl
from spatemp_lab import cli
from spatemp_lab.replication import conclusions, expected
from spatemp_lab.replication.judging import judged
from spatemp_lab.replication.paper import forget

download = pytest.mark.download


def case(model, outcome, paper, part, *marks):
    return pytest.param(model, outcome, paper, part, id=model.__name__, marks=marks)


# Each runs only the cheapest part of a paper that uses the estimator.
CASES = [
    case(sl.OLS, "CRIME", "folmer_oud", "Tables 1"),
    case(sl.SpatialLag, "CRIME", "folmer_oud", "Tables 1"),
    case(sl.SpatialError, "CRIME", "folmer_oud", "Tables 1"),
    case(sl.LatentSpatial, "INC", "folmer_oud", "Tables 1"),
    case(sl.LatentSpillover, "CRIME", "folmer_oud", "Tables 1"),
    case(sl.ContinuousTime, "unemployment", "oud_folmer_patuelli_nijkamp", "German", download),
    case(sl.EigenFilter, "unemployed", "patuelli_griffith", "German", download),
    case(sl.Persistence, "unemployment_rate", "schanne_persistence", "German", download),
    case(sl.PSplineSAR, "unrate", "minguez_durban_basile", "Tables 1", download),
    case(sl.GlobalVAR, "unemployed", "schanne_forecasts", "Forecasts of the US", download),
    case(sl.Herding, "unemployment", "schanne_herding", "The model for EU", download),
]


@pytest.fixture(autouse=True)
def no_faulty_fits_are_left():
    yield
    forget()


@pytest.mark.parametrize(("model", "outcome", "paper", "part"), CASES)
def test_the_command_catches_a_fault(model, outcome, paper, part, monkeypatch, capsys):
    module, right = import_module(f"spatemp_lab.replication.{paper}"), model.fit
    parts = {name: compute for name, compute in module.PAPER.parts.items() if name.startswith(part)}
    monkeypatch.setattr(module, "PAPER", replace(module.PAPER, parts=parts))
    monkeypatch.setitem(conclusions.BY_PAPER, paper, {})
    monkeypatch.setattr(expected, "of_conclusions", lambda name: {})

    def faulty(self, data, *weights, **further):
        bent = np.sign(data[outcome]) * data[outcome].abs() ** 1.02
        bent = bent.round() if model is sl.EigenFilter else bent
        return right(self, data.assign(**{outcome: bent}), *weights, **further)

    if model is sl.LatentSpatial:  # an earlier run in the same process must not hide the fault
        assert cli.main(["replicate", paper]) == 0
    monkeypatch.setattr(model, "fit", faulty)
    assert cli.main(["replicate", paper]) == 1
    assert "moved from" in " ".join(capsys.readouterr().out.split())


@download
def test_a_faulty_estimator_changes_the_evidence(monkeypatch):
    right, rate = sl.Persistence.fit, "unemployment_rate"
    listed = {"cities_persist": conclusions.BY_PAPER["schanne_persistence"]["cities_persist"]}
    recorded = {key: expected.of_conclusions("schanne_persistence")[key] for key in listed}
    assert not expected.changed_conclusions(judged(listed), recorded)
    forget()
    monkeypatch.setattr(
        sl.Persistence,
        "fit",
        lambda m, data, w: right(m, data.assign(**{rate: data[rate] ** 2}), w),
    )
    assert expected.changed_conclusions(judged(listed), recorded)
