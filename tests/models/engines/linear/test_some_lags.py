"""`durbin=[...]` lags the regressors that it names, and no others."""

import numpy as np
import pytest

import spatemp_lab as sl


@pytest.fixture(scope="module")
def town():
    data = sl.datasets.columbus()
    return data, sl.weights.queen(data)


@pytest.mark.parametrize("model", [sl.SpatialLag, sl.SpatialError])
def test_a_list_gives_the_coefficients_of_a_lag_made_by_hand(town, model):
    data, w = town
    by_hand = data.assign(lagged=w.aligned(data.frame.index).lag(data["INC"].to_numpy()))
    fit = model("CRIME ~ INC + HOVAL", durbin=["INC"]).fit(data, w)
    assert [name for name in fit.params.index if name.startswith("W.")] == ["W.INC"]
    expected = model("CRIME ~ INC + HOVAL + lagged").fit(by_hand, w).params
    np.testing.assert_allclose(fit.params, expected, rtol=1e-6)


def test_a_column_stands_for_the_terms_made_of_it(town):
    fit = sl.SpatialLag("CRIME ~ log(INC) + HOVAL", durbin=["INC"]).fit(*town, context=town[1])
    assert "W.log(INC)" in fit.params and "W.HOVAL" not in fit.params
    assert repr(fit.model).endswith("durbin=['INC'])")


def test_an_unknown_name_is_refused_and_an_empty_list_lags_nothing(town):
    with pytest.raises(sl.InputError, match="Did you mean 'INC'"):
        sl.SpatialLag("CRIME ~ INC", durbin=["inc"]).fit(*town)
    assert sl.SpatialLag("CRIME ~ INC", durbin=[]) == sl.SpatialLag("CRIME ~ INC")
