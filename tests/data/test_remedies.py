"""Each remedy for a panel with holes is followed until the model is fitted."""

import json

import numpy as np
import pytest

import spatemp_lab as sl

STATES = sl.datasets.munnell().select(columns=["UNEMP", "EMP"]).compute("EMP", "log(EMP)")
STATES = STATES.select(STATES.regions[:16])
REGIONS, YEARS = (STATES.frame.index.get_level_values(level) for level in (0, 1))


def blanked(rows):
    return STATES.assign(UNEMP=STATES["UNEMP"].mask(rows))


def without(rows):
    return STATES.derive(STATES.frame[~rows])


STAGGERED = np.where(REGIONS < "FL", YEARS < 1973, YEARS > 1983)
HOLES = {
    "a cell": blanked((REGIONS == "AZ") & (YEARS == 1980)),
    "a cell and a first year": blanked((REGIONS == "AZ") & (YEARS == 1980) | (YEARS == 1970)),
    "a row": without((REGIONS == "AZ") & (YEARS == 1980)),
    "a period": without(YEARS == 1980),
    "a row in every period": without(STATES.regions.get_indexer(REGIONS) == (YEARS - 1970) % 16),
    "both ends": without(STAGGERED),
}
MODELS = [
    sl.SpatialLag("UNEMP ~ EMP", effects="region"),
    sl.Herding("UNEMP ~ EMP"),
    sl.Persistence("UNEMP"),
    sl.GlobalVAR(["UNEMP"]),
    sl.ContinuousTime(["UNEMP"]),
    sl.PSplineSAR("UNEMP ~ EMP", trend=None),
]


def ends(model, data, path=()):
    """The labels along each way that ends in a fit."""
    try:
        model.fit(data, sl.weights.knn(data, k=2))
    except sl.InputError as error:
        remedies = [remedy for remedy in error.remedies if remedy.target == "data"]
        assert remedies and len(path) < 4, f"No way on after {path}: {error}"
        for remedy in remedies:
            json.dumps([remedy.args, dict(remedy.options)], default=lambda s: [s.start, s.stop])
            mended = getattr(data, remedy.method)(*remedy.args, **remedy.options)
            yield from ends(model, mended, (*path, remedy.label))
    else:
        yield path


@pytest.mark.parametrize("holes", HOLES)
@pytest.mark.parametrize("model", MODELS, ids=lambda model: type(model).__name__)
def test_every_remedy_leads_to_a_fit(model, holes):
    ways = list(ends(model, HOLES[holes]))
    # Some models take uneven periods, and two take gaps too.
    takes_gaps = isinstance(model, sl.ContinuousTime | sl.GlobalVAR)
    assert ways and (all(ways) or holes == "a period" or takes_gaps)


def test_the_ways_past_a_missing_period():
    assert list(ends(MODELS[1], HOLES["a period"])) == [
        ("Keep 10 evenly spaced periods (1970–1979)",),
        ("Interpolate the 1 missing period",),
    ]


def test_interpolating_a_hole_adds_no_waves():
    waves = HOLES["a cell"].select(periods=[1970, 1975, 1980, 1982])
    with pytest.raises(sl.InputError) as caught:
        MODELS[0].fit(waves, sl.weights.knn(waves, k=2))
    remedy = caught.value.remedies[-1]
    mended = waves.interpolate(*remedy.args, **remedy.options)
    assert mended.periods.equals(waves.periods) and mended["UNEMP"].notna().all()


@pytest.mark.download
def test_herding_on_the_german_districts():
    data = sl.datasets.german_districts()
    model = sl.Herding("unemployment_rate ~ wage + car_density")
    ways = list(ends(model, data))
    assert ("Keep 13 evenly spaced periods (2000–2012)",) in ways
    assert ("Keep the 21 complete periods", "Interpolate the 1 missing period") in ways
