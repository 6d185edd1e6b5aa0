"""Updated projections and shortlists against computing everything anew at each step."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse, special

from refit_everything import glm, least_squares, stepwise
from spatemp_lab.numerics import stepwise as selection
from spatemp_lab.numerics.glm import Response
from spatemp_lab.numerics.projection import Projection
from spatemp_lab.numerics.stepwise import Rule, Stepwise
from spatemp_lab.numerics.whitening import MoranScores

SIZE = 90
RING = sparse.csr_array(np.roll(np.eye(SIZE), 1, 0) + np.roll(np.eye(SIZE), -1, 0))


def columns(count=16):
    """An intercept, and correlated waves along a ring."""
    rng = np.random.default_rng(0)
    waves = np.sin(np.outer(np.arange(SIZE), np.arange(1, count + 1)) * 2 * np.pi / SIZE)
    mixed = waves + 0.4 * waves[:, ::-1] + 0.2 * rng.normal(size=waves.shape)
    return np.column_stack([np.ones(SIZE), mixed])


def counts(family, x):
    rng = np.random.default_rng(1)
    eta = x @ (0.5 * rng.normal(size=x.shape[1]) / np.sqrt(1 + np.arange(x.shape[1]))) - 1
    size = rng.integers(5, 200, SIZE).astype(float)
    if family == "binomial":
        return Response(family, rng.binomial(size.astype(int), special.expit(eta)) * 1.0, size)
    return Response(family, rng.poisson(size * np.exp(eta)) * 1.0, size)


def dense_z(e, x):
    maker = np.eye(SIZE) - x @ np.linalg.pinv(x)
    e, product, free = maker @ e, maker @ RING.toarray(), SIZE - x.shape[1]
    mean = np.trace(product) / free
    square = (2 * np.trace(product @ product) + np.trace(product) ** 2) / (free * (free + 2))
    return (e @ RING @ e / (e @ e) - mean) / np.sqrt(square - mean**2)


def test_updated_moran_scores_are_those_of_dense_matrices():
    rng = np.random.default_rng(2)
    x, weights, y = columns(), rng.uniform(0.2, 5, SIZE), rng.normal(size=SIZE)
    moran = MoranScores(Projection(x.T, [0, 1], weights), RING)
    for column in (5, 9, 2, 12):
        moran.add(column)
    inside, weighted = moran.projection.inside, x * np.sqrt(weights)[:, np.newaxis]
    present, joined = moran.scores(moran.projection.remove(y))
    assert present == pytest.approx(dense_z(y, weighted[:, inside]))
    expected = [np.inf if j in inside else dense_z(y, weighted[:, [*inside, j]]) for j in range(17)]
    assert_allclose(joined, expected)


@pytest.mark.parametrize("family", ["binomial", "poisson"])
def test_a_shortlist_selects_as_refitting_every_candidate_does(family, monkeypatch):
    monkeypatch.setattr(selection, "_CHEAP", 0)
    monkeypatch.setattr(selection, "_SHORTLIST", 2)
    x = columns()
    response = counts(family, x)
    search = Stepwise(response, x, 1, SIZE)
    search.select(Rule("p"))
    refit = glm(response.y, family, response.size)
    chosen = stepwise(refit, x[:, :1], x[:, 1:], gaussian=False)
    assert len(chosen) > 5 and search.columns[1:] == [j + 1 for j in chosen]
    score = x[:, search.columns].T @ (response.y - response.moments(search.fit.eta)[0])
    assert np.abs(score).max() < 1e-7 * response.y.sum()


def test_nearly_collinear_regressors_and_repeated_candidates_do_not_mislead():
    rng = np.random.default_rng(3)
    years = rng.uniform(1990, 2020, SIZE) / 2000
    fixed, waves = np.vander(years, 3, increasing=True), columns()[:, 1:]
    y = waves[:, :6] @ np.arange(1, 7) + 1e4 * (years - 1) ** 2 + rng.normal(size=SIZE)
    x = np.column_stack([fixed, waves, 2 * waves, years - years**2])
    search = Stepwise(Response("gaussian", y, np.ones(SIZE)), x, 3, SIZE)
    search.select(Rule("p"))
    assert [(j - 3) % 16 for j in search.columns[3:]] == stepwise(least_squares(y), fixed, waves)
