"""Everything that a fit states is true, for every model under random formulas and options."""

import zlib

import numpy as np
import pytest
from truth_checks import TERMS, check_sentences, check_variables, made_up

import spatemp_lab as sl
from spatemp_lab.results.statement import Quantity

_DURBIN = [False, True, ["x"]]
# For each model: the periods that it needs, and the values from which its options are drawn.
OPTIONS = {
    "OLS": ([1, 3], {"covariance": ["classical", "robust"]}),
    "SLX": ([1, 3], {}),
    "SpatialLag": ([1, 3], {"durbin": _DURBIN}),
    "SpatialError": ([1], {"durbin": _DURBIN, "method": ["ml", "gm"]}),
    "SARAR": ([1], {"durbin": _DURBIN}),
    "Regimes": ([3], {}),
    "Expansion": ([3], {}),
    "GWR": ([1], {"bandwidth": [34]}),
    "EigenFilter": ([1], {"family": ["gaussian", "poisson"]}),
    "PSplineSAR": ([1], {"trend": [None], "lag": [True, False]}),
    "LatentSpatial": ([1], {"indicators": [["m1", "m2", "m3"]]}),
    "LatentSpillover": ([1], {}),
    "Herding": ([6], {"durbin": _DURBIN}),
    "DynamicPanel": ([6], {"durbin": _DURBIN}),
    "Persistence": ([12], {"variable": ["y"], "dynamics": ["common", "individual"]}),
    "ContinuousTime": ([6], {"states": [["y"], ["y", "x"]]}),
    "GlobalVAR": ([30], {"variables": [["y"], ["y", "x"]], "logs": [False, True]}),
}


def drawn(name, seed):
    rng = np.random.default_rng([zlib.crc32(name.encode()), seed])

    def pick(values):
        return values[rng.integers(len(values))]

    model, (periods, choices) = sl.models.registry()[name], OPTIONS[name]
    options = {key: pick(values) for key, values in choices.items()}
    data, w = made_up(rng, pick(periods))
    if "formula" in model.options():
        outcome = "n" if options.get("family") == "poisson" else pick(["y", "y", "log(y)"])
        terms = pick(TERMS + (["s(x) + z", "s(x) + x:z"] * 6 if name == "PSplineSAR" else []))
        options["formula"] = f"{'level' if name == 'LatentSpatial' else outcome} ~ {terms}"
    if name in ("OLS", "SLX", "SpatialLag") and data.is_panel:
        options["effects"] = pick([None, "region", "both"])
    return model(**options).fit(data, w.coded(pick(["W", "W", "B", "C", "S"])))


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("name", OPTIONS)
def test_each_stated_number_is_that_of_the_predictions_tables_and_maps(name, seed):
    fit = drawn(name, seed)
    check_sentences(fit)
    if "formula" in fit.model.options():
        check_variables(fit)


def test_no_model_of_the_library_is_left_out():
    ours = {n for n, m in sl.models.registry().items() if m.__module__.startswith("spatemp_lab.")}
    assert ours == set(OPTIONS)


@pytest.fixture(scope="module")
def sample():
    return made_up(np.random.default_rng(0), 1)


def test_a_wrong_sign_in_the_words_is_caught(sample, monkeypatch):
    check_sentences(sl.OLS("y ~ x + I(x**2)").fit(*sample))
    turned = property(lambda q: f"{q.size} {'lower' if q.value > 0 else 'higher'}")
    monkeypatch.setattr(Quantity, "change", turned)
    with pytest.raises(AssertionError, match="does not say"):
        check_sentences(sl.OLS("y ~ x + I(x**2)").fit(*sample))


@pytest.mark.parametrize(("factor", "unit"), [(-1, None), (0.01, None), (1, "")])
def test_a_wrong_sign_or_unit_in_the_record_is_caught(sample, monkeypatch, factor, unit):
    check_sentences(sl.OLS("log(y) ~ x * z").fit(*sample))
    times = Quantity.times
    monkeypatch.setattr(
        Quantity, "times", lambda q, by, own: times(q, by * factor, own if unit is None else unit)
    )
    with pytest.raises(AssertionError):
        check_sentences(sl.OLS("log(y) ~ x * z").fit(*sample))
