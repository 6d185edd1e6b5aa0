from dataclasses import replace

import numpy as np
import pytest

import spatemp_lab as sl

DATA, W = sl.datasets.columbus(), sl.datasets.columbus_contiguity_1988()
MODEL = sl.LatentSpatial("wealth ~ CRIME", ["INC", "HOVAL"])


def test_a_shock_ends_where_two_simulations_differ():
    model = replace(MODEL, fixed={"effect[CRIME on HOVAL]": 0.2, "rho": 0.5})
    data = DATA.derive(DATA.frame.sample(frac=1, random_state=0))
    fit = model.fit(data, W)
    raised = data.assign(CRIME=data["CRIME"] + 10 * (data.regions == "17"))
    before, after = (model.simulate(d, W, fit.params, seed=0) for d in (data, raised))
    frame = fit.shock("17", size=10, steps=40).frame
    for name in model.indicators:
        assert np.allclose(frame[name].xs(40, level=1), after[name] - before[name], atol=1e-9)
    reached = frame["wealth"].unstack().ne(0)
    assert set(reached.index[reached[0]]) == {"17"}
    assert set(reached.index[reached[1]]) == {"17", *W.neighbours("17").index}
    disturbed = fit.shock("17", "wealth", size=10 * fit.params["CRIME"], steps=40).frame
    assert np.allclose(disturbed["wealth"], frame["wealth"])


def test_shocks_that_cannot_be_followed():
    for rho, words in [(0, "nothing spreads"), (-1.2, "do not settle")]:
        with pytest.raises(sl.InputError, match=words):
            replace(MODEL, fixed={"rho": rho}).fit(DATA, W).shock("17")
    assert not sl.LatentSpillover("CRIME ~ INC").fit(DATA, W).shockable


def test_the_lag_model_in_words():
    fit = MODEL.fit(DATA, W)
    impact, rho, best = fit.in_words()
    assert f"−{-fit.impacts().loc['CRIME', 'total']:.3f} in wealth, in the units of INC" in impact
    assert "ρ = 0.263" in rho and "may be no spill-over" in rho and best.startswith("INC")
    weak = replace(MODEL, indicators=["INC", "HOVAL", "OPEN"], method="paper").fit(DATA, W)
    *_, criterion, indicator = weak.in_words()
    assert "method='exact'" in criterion and "OPEN is a poor measure" in indicator


def test_the_spillover_model_in_words():
    fit = sl.LatentSpillover("CRIME ~ INC + HOVAL").fit(DATA, W)
    spillover, slope, misfit, constraint, _ = fit.in_words()
    assert f"{fit.params['spillover']:.3g}" in spillover and "more of INC" in slope
    assert f"χ² = {fit.statistics['chi2']:.3g}" in misfit
    assert fit.modification_indices().index[0] in constraint
