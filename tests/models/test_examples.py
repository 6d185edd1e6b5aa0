"""An example shows what its model is for, and so does the form's first fit."""

import numpy as np
import pytest

import spatemp_lab as sl
from examples import fitted


@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        ("SLX", ["W.INC"]),
        ("SpatialLag", ["rho"]),
        ("SpatialError", ["lambda"]),
        ("SARAR", ["rho", "lambda"]),
        ("ContinuousTime", ["rho", "drift[unemployment on population]"]),
        ("PSplineSAR", ["rho"]),
        ("Herding", ["eta", "phi"]),
    ],
)
def test_the_models_own_parameters_matter(name, parameters):
    assert (fitted(name).pvalues[parameters] < 0.05).all()


@pytest.mark.parametrize(("name", "test"), [("Regimes", "Chow"), ("Expansion", "Expansion")])
def test_the_coefficients_do_vary(name, test):
    assert fitted(name).tests[test].p_value < 0.05


def test_the_first_map_of_persistence_has_many_colours():
    data, w = fitted("Persistence").data, fitted("Persistence").weights
    first = sl.Persistence(**sl.Persistence.start_values(data, "GSP ~ EMP")).fit(data, w)
    assert first.maps()["Persistence"].values.nunique() == len(data.regions)


def test_a_half_life_that_never_ends_is_infinite_and_not_missing():
    data, w = fitted("Persistence").data, fitted("Persistence").weights
    fit = sl.Persistence("UNEMP", dynamics="individual").fit(data, w)
    layer = fit.maps()["Half-life"]
    assert (
        np.isposinf(layer.values).equals(fit.persistence.abs() >= 1)
        and layer.values.max() == np.inf
    )
    assert layer.infinite_label == "never fades" and layer.ceiling == 1986 - 1970
