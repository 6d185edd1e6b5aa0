from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from continuous_samples import blank, drawn

import spatemp_lab as sl


@pytest.mark.parametrize(
    "options", [{}, {"rho_by_state": True}, {"effects": "time", "random_intercepts": ["b"]}]
)
def test_a_shock_against_small_steps_of_the_whole_map(options):
    model, data, w = drawn(years=(2002, 2004, 2008, 2010), **options)
    data = data.derive(data.frame.sample(frac=1, random_state=0))
    fit = model.fit(data, w)
    rhos = [fit.params.get(f"rho[{state}]", fit.params.get("rho")) for state in "ab"]
    filters = [np.eye(36) - rho * w.sparse.toarray() for rho in rhos]
    rng, dt, drift = np.random.default_rng(0), 1e-3, fit.drift.to_numpy()
    worlds = np.tile(rng.normal(size=(2, 36)), (2, 1, 1))  # filtered states, without and with
    worlds[1, 1, w.ids.get_loc("15")] += 2.5
    shock = fit.shock("15", "b", size=2.5, steps=3)
    for period in range(4):
        for k, state in enumerate("ab"):
            without, shocked = np.linalg.solve(filters[k], worlds[:, k].T).T
            found = shock.frame[state].xs(period, level=1)[w.ids]
            assert np.allclose(found, shocked - without, atol=2e-3)  # Euler's error
        for noise in rng.normal(size=(2000, 2, 36)):
            worlds += drift @ worlds * dt + noise * dt**0.5
    assert "a period is 2 years" in shock.meaning


def test_a_period_of_a_quarterly_panel():
    model, data, w = drawn()
    quarters = {year: pd.Period("2001Q1") + (year - 2001) for year in data.periods}
    yearly = model.fit(data, w).shock("15")
    frame = data.frame.rename(index=quarters, level=1).reset_index()
    quarterly = model.fit(sl.RegionData(frame, "region", "time"), w).shock("15")
    assert np.allclose(quarterly.frame, yearly.frame, atol=1e-4)
    assert "a period is 3 months" in quarterly.meaning


def test_without_rho_nothing_spreads():
    model, data, w = drawn(spatial=False)
    with pytest.raises(sl.InputError, match="nothing spreads"):
        model.fit(data, w).shock("15")


def test_the_findings_quote_the_process():
    model, data, w = drawn(12)
    fit = model.fit(data, w)
    lasting, crossing, sharing = fit.in_words()
    assert f"after {fit.process.half_lives()['estimate']['a']:.2g} years for a" in lasting
    assert f"ρ is {fit.params['rho']:.2f}" in sharing
    cause, state = ("a", "b") if "more of a" in crossing else ("b", "a")
    curve = fit.process.effect_function(cause, state, standardised=False)
    size = np.interp(curve.mark, curve.x, curve.y)
    assert f"{'rise' if size > 0 else 'fall'} of {abs(size):.2g} in {state}" in crossing


def test_each_worry_appears_with_its_cause_and_goes_with_its_remedy():
    data, w = blank(12, tuple(range(2001, 2007)))
    plain, truth = sl.ContinuousTime(["a"]), {"drift[a]": -1, "rho": 0.4}
    lasting = replace(plain, random_intercepts=["a"])
    clean = plain.simulate(data, w, truth, seed=0)
    national = clean.assign(a=clean["a"] + clean.frame.index.get_level_values(1) % 2 * 2)
    unequal = lasting.simulate(data, w, truth | {"random_variance[a]": 2}, seed=0)
    for data, wrong, words, right in [
        (national, plain, "effects='time'", replace(plain, effects="time")),
        (unequal, plain, "Try random intercepts", lasting),
        (clean, replace(plain, spatial=False), "spatial=True", plain),
    ]:
        assert words in " ".join(wrong.fit(data, w).in_words())
        assert words not in " ".join(right.fit(data, w).in_words())
