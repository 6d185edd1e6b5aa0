"""Size and power: a short version of specification_study.py."""

import numpy as np
import pytest
import specification_study as study
from specification_samples import economy

import spatemp_lab as sl


def margin(runs, draws=2000):
    """3.3 standard errors of a rate of 5%, from the runs and from the null distribution's draws."""
    return 3.3 * np.sqrt(0.05 * 0.95 * (1 / runs + 1 / draws))


def test_unit_root_and_rank_tests_keep_their_size_and_gain_power():
    rates = study.unit_roots(1000)
    assert rates["root 1"].tolist() == pytest.approx([0.05] * 5, abs=margin(1000))
    assert (rates["root 0.9"] > 0.15).all() and (rates["root 0.8"] > 0.5).all()


def test_panic_keeps_its_size_and_counts_the_trends():
    size, power = study.common_trends(100, 1), study.common_trends(30, 0.8)
    assert size["PANIC, own parts"] == pytest.approx(0.05, abs=margin(4800))
    assert size["MQc, two trends"] < 0.05 + margin(100)
    assert (power > 0.8).all()


@pytest.mark.parametrize("number", [0, 1, 3])
def test_onatski_counts_factors_among_correlated_neighbours(number):
    assert study.factor_counts(40, number)["onatski"] > 0.8


def test_the_exponents_tell_a_strong_factor_from_a_weaker_one():
    strong, weaker = study.exponents(80, 1, spread=0.5), study.exponents(20, 0.75)
    assert strong["ε rejects"] < 0.05 + margin(80, 199)
    assert weaker["ε rejects"] > 0.9
    assert (strong["adjusted"], weaker["adjusted"]) == pytest.approx((1, 0.75), abs=0.02)
    assert min(strong["adjusted covers"], weaker["adjusted covers"]) > 0.85
    assert weaker["adjusted rejects 1"] > 0.9


def test_critical_values_order_the_models_unless_the_series_wander():
    table = sl.diagnostics.divergence_critical_values(10, 100, draws=40)
    assert table["5%"].iloc[0] > table["95%"].iloc[1] > table["95%"].iloc[2] > 0
    walks = sl.diagnostics.divergence_critical_values(10, 100, draws=40, integrated=True)
    assert walks.loc["no factor", "5%"] < table.loc["strong factor", "95%"]


@pytest.mark.parametrize(
    ("kind", "cointegration", "words"),
    [
        ("local", "none", "Neighbours' averages should suffice"),
        ("national", "none", "no one region is that factor"),
        ("dominant", "none", "yes, 01 acts as one"),
        ("cointegrated", "widespread", "Try the error-correction form"),
        ("stationary", "stationary", "Use levels"),
    ],
)
def test_the_reading_tells_the_economies_apart(kind, cointegration, words):
    data, w = economy(kind, 0)
    found = sl.diagnostics.specification_tests(data, "y", w)
    assert found.dominant == {"y": "01" if kind == "dominant" else None}
    assert found.cointegration == cointegration
    assert words in " ".join(found.reading)
