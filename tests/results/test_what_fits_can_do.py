import pytest

import spatemp_lab as sl
from examples import fitted
from spatemp_lab import results
from spatemp_lab.results.nesting import incomparable

REGRESSIONS = {"OLS", "SLX", "SpatialLag", "SpatialError", "SARAR"}
VARYING = {"Regimes", "Expansion"}


@pytest.mark.parametrize(
    ("protocol", "able", "unable"),
    [
        (results.Changeable, {*REGRESSIONS, *VARYING, "GWR", "PSplineSAR"}, {"Persistence"}),
        (results.PredictsMissing, REGRESSIONS | VARYING, {"GWR", "Herding"}),
        (results.HasImpacts, {*REGRESSIONS, "Herding", "LatentSpatial"}, VARYING),
        (results.VariesByRegion, {*VARYING, "GWR", "EigenFilter"}, REGRESSIONS),
        (results.Shockable, {"SpatialLag", "GlobalVAR"}, set()),
    ],
)
def test_a_protocol_tells_the_fits_apart(protocol, able, unable):
    assert {name for name in able | unable if isinstance(fitted(name), protocol)} == able


def test_dynamic_fits_of_one_outcome_are_comparable_without_their_first_period():
    fit = fitted("Persistence")
    common = sl.Persistence(fit.model.variable).fit(fit.data, fit.weights)
    assert not incomparable({"common": common, "filter": fit})
    assert sl.likelihood_ratio(common, fit).df == len(fit.selected["alpha"])
