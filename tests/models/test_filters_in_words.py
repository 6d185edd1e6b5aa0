from dataclasses import replace

import numpy as np
import pytest

import spatemp_lab as sl


@pytest.fixture(scope="module")
def states():
    data = sl.datasets.munnell()
    return data, sl.weights.queen(data)


def said(model, data, w):
    return " ".join(model.fit(data, w).in_words())


def test_a_count_model_speaks_of_percentages():
    data = sl.datasets.nc_sids()
    model = sl.EigenFilter("SID74 ~ I(NWR74 / 100)", family="poisson", exposure="BIR74")
    fit = model.fit(data, sl.weights.queen(data))
    share, moran, slope = fit.in_words()
    assert f"{len(fit.selected)} are in the filter" in share and "SID74 / BIR74" in share
    assert f"to {fit.tables()['Before and after'].iloc[-1, 0]:.2f}" in moran
    assert f"change of {100 * np.expm1(fit.params.iloc[1]):.0f}% in the expected count" in slope


def test_too_few_and_too_many_patterns_are_worries():
    data = sl.datasets.columbus()
    model, w = sl.EigenFilter("CRIME ~ 1"), sl.weights.queen(data)
    assert "still have similar" in said(replace(model, most=1), data, w)
    assert "follows noise" in said(replace(model, significance=0.99, threshold=0.05), data, w)
    assert len(replace(model, selection="bic").fit(data, w).in_words()) == 2


def test_a_panel_of_filters(states):
    data = states[0].select(periods=slice(1980, 1983))
    fit = sl.EigenFilter("UNEMP ~ 1").fit(data, states[1])
    sizes = [len(one.selected) for one in fit.by_period.values()]
    assert "selected in every period" in fit.in_words()[0]
    assert f"{min(sizes)} to {max(sizes)} patterns" in fit.in_words()[1]
    assert fit.model.fit(fit.simulate(seed=0), states[1]).in_words()


def test_persistence_in_words(states):
    model = sl.Persistence("UNEMP")
    alpha, words = model.fit(*states).params["alpha"], said(model, *states)
    assert f"{alpha:.2f} higher one year later" in words
    assert f"after {np.log(0.5) / np.log(alpha):.1f} years" in words
    assert "corrected=True" in words and "national cycle" in words
    corrected = replace(model, corrected=True)
    independent = corrected.fit(*states).simulate(seed=0)
    assert len(corrected.fit(independent, states[1]).in_words()) == 2
    fit = replace(model, dynamics="filter", level="filter").fit(*states)
    assert f"most in {states[0].labels[fit.persistence.idxmax()]}" in fit.in_words()[2]
    assert "level='fixed'" in fit.in_words()[3]
    assert "chance alone" in said(replace(model, dynamics="regimes", regimes="division"), *states)
