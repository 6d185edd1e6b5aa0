"""Shocks to regressions, against drawing the same errors twice. Other models test their own."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import spatemp_lab as sl
from samples import CRIME, dense


def outcome_with_same_errors(fit, data):
    return fit.model.simulate(
        data, fit.weights, {**fit.params, "sigma2": 1}, seed=0, **fit.further_weights
    )["CRIME"]


@pytest.mark.parametrize(
    "model",
    [
        sl.SpatialLag(CRIME),
        sl.SpatialLag("CRIME ~ log(INC) + INC:HOVAL", durbin=True),
        sl.SLX(CRIME),
        sl.SARAR(CRIME),
    ],
    ids=repr,
)
@pytest.mark.parametrize("coding", ["W", "B"])
def test_the_last_round_is_the_difference_of_two_simulations(columbus, queen, model, coding):
    fit = model.fit(columbus, queen.coded(coding))
    moved = columbus.assign(INC=columbus["INC"] + 2.5 * (columbus.regions == "20"))
    expected = outcome_with_same_errors(fit, moved) - outcome_with_same_errors(fit, columbus)
    shock = fit.shock(20, "INC", 2.5, steps=200)
    assert_allclose(shock.frame["CRIME"].xs(200, level="round"), expected, atol=1e-9)


def test_each_round_reaches_one_neighbour_further(columbus, queen):
    fit = sl.SpatialLag(CRIME, durbin=True).fit(columbus, queen)
    links, reached = dense(queen, columbus.regions), columbus.regions == "1"
    for _, changes in fit.shock("1", steps=4).frame["CRIME"].groupby(level="round"):
        assert ((changes != 0) == reached).all()
        reached = reached | (links @ reached > 0)


def test_a_disturbance_passes_through_both_matrices(columbus, queen):
    other = sl.weights.knn(columbus, k=3)
    fit = sl.SARAR(CRIME).fit(columbus, queen, error=other)
    lag, error = (
        np.eye(49) - fit.params[name] * dense(w, columbus.regions)
        for name, w in (("rho", queen), ("lambda", other))
    )
    expected = np.linalg.solve(error @ lag, -3.0 * (columbus.regions == "7"))
    assert_allclose(fit.shock("7", "CRIME", -3, 200).maps()["Change in CRIME"].at(), expected)


def test_a_panel_is_shocked_in_its_last_period():
    data = sl.datasets.munnell()
    fit = sl.SpatialLag("UNEMP ~ log(EMP)", effects="region").fit(data, sl.weights.queen(data))
    expected = fit.predict_change("EMP", by=100, regions="CO").xs(1986, level=1)
    assert_allclose(fit.shock("CO", "EMP", 100, 200).maps()["Change in UNEMP"].at(), expected)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("99",), "99"),
        (("1", "INCOME"), "INC"),
        (("1", "INC", np.nan), "must be a number"),
        (("1", "INC", 1, 0), "steps"),
    ],
)
def test_bad_input(columbus, queen, arguments, words):
    with pytest.raises(sl.InputError, match=words):
        sl.SpatialLag(CRIME).fit(columbus, queen).shock(*arguments)
