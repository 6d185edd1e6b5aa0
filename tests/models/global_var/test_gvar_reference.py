"""Numbers from a separate computation: least squares region by region with NumPy.

The model has differences, one lag of own and neighbours' values and month dummies, on an expanding
window. They are printed to seven decimals, which sets the tolerance.
"""

import numpy as np
import pytest

import spatemp_lab as sl
from spatemp_lab.replication import schanne_forecasts

pytestmark = pytest.mark.download
PRINTED = {"rtol": 0, "atol": 5.1e-8}
OHIO = "39"


@pytest.fixture(scope="module")
def states():
    data = schanne_forecasts.us_states().select(periods=slice("1996-01", None))
    return sl.GlobalVAR(["unemployed", "employed"], logs=True).fit(data, sl.weights.queen(data))


def mapfe(fit, origins):
    table = fit.evaluate(origins, [3, 12], draws=0).accuracy()["mapfe"]
    return [
        [[table[m, v, h] for v in fit.model.variables] for h in (3, 12)] for m in ("GVAR", "DVAR")
    ]


def test_ohios_coefficients_and_forecasts(states):
    assert states.weights.sparse.nnz == 2 * 107
    coefficients = [
        [-0.0474362, 0.0011609],
        [3.045925, 0.3637124],
        [-0.0961619, -0.0105322],
        [-4.3739879, -0.2274552],
    ]
    np.testing.assert_allclose(states.coefficients.loc[OHIO].T[:4], coefficients, **PRINTED)
    forecasts = [[13.1638935, 15.4584708], [13.1091056, 15.466904], [13.0245949, 15.4758718]]
    ours = np.log(states.forecast(12).loc[OHIO].iloc[[0, 2, 11]])
    np.testing.assert_allclose(ours, forecasts, **PRINTED)


def test_the_states_errors_over_66_origins(states):
    gvar = [[0.0724757, 0.0055631], [0.1747416, 0.0181023]]
    dvar = [[0.0719872, 0.0055159], [0.1718474, 0.017926]]
    np.testing.assert_allclose(mapfe(states, slice("2005-07", "2010-12")), [gvar, dvar], **PRINTED)


def test_the_german_districts_errors_over_66_origins():
    data = sl.datasets.german_unemployment()
    fit = sl.GlobalVAR(["unemployment_rate"], logs=True).fit(data, sl.weights.rook(data))
    expected = [[[0.0315957], [0.0508139]], [[0.0319878], [0.050824]]]
    np.testing.assert_allclose(mapfe(fit, slice("2013-07", "2018-12")), expected, **PRINTED)


def test_the_indicators_are_the_published_series_made_stationary():
    ours, published = sl.datasets.us_indicators(), sl.datasets.us_indicators(stationary=False)
    assert ours.shape == (729, 12) and str(ours.index[-1]) == "2019-09"
    assert published.loc["1959-01", "production"] == 22.625
    growth = 100 * np.log(published["claims"] / published["claims"].shift())
    np.testing.assert_allclose(ours["claims"], growth, atol=1e-10)
    assert ours["term_spread"].equals(published["term_spread"])
    assert ours.loc["1978-02":"2019-03"].notna().all(axis=None)
    assert ours.loc[:"1978-01", "sentiment"].isna().all()


@pytest.mark.slow
def test_the_chapters_tables_get_verdicts():
    tables = schanne_forecasts.tables()
    for number in range(5, 10):
        assert set(tables[f"Table 5.{number}"]["verdict"]) == {"analogue"}
        assert tables[f"Table 5.{number}"]["ours"].notna().all()
    ours = tables["Table 5.6"].loc[("none", "unemployed, 3 months"), "ours"]
    assert ours == pytest.approx(0.0724757, abs=5.1e-8)
    assert tables["Text, German districts"]["ours"].between(0.5, 1.5).all()


def test_the_conclusions_follow_from_the_errors():
    table = schanne_forecasts.conclusions()
    alone = table.loc["The GVAR beats each region alone by 1% or more"]
    assert not alone["carries over"].any() and table["carries over"].any()
    assert f"{0.0724757 / 0.0719872:.3f} at 3 months" in alone.iloc[0, 0]
