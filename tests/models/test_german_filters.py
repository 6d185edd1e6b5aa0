"""The German districts against a separate dense computation with NumPy and statsmodels."""

import pytest

import spatemp_lab as sl

pytestmark = pytest.mark.download


@pytest.fixture(scope="module")
def districts():
    return sl.datasets.german_districts()


@pytest.fixture(scope="module")
def rook(districts):
    return sl.weights.rook(districts, "C")


def test_the_candidates(rook):
    weights = [*map(rook.coded, "CSW"), sl.weights.flows(sl.datasets.german_commuting())]
    found = [sl.weights.map_patterns(w).moran for w in weights]
    assert [len(moran) for moran in found] == [89, 101, 116, 92]
    assert [round(moran[1], 6) for moran in found] == [1.203309, 1.116507, 1.063711, 1.140894]


def test_the_rates_autocorrelation(districts, rook):
    rates = [districts.at(year)["unemployment_rate"] for year in range(1998, 2003)]
    moran, geary = ([round(t(r, rook).statistic, 6) for r in rates] for t in (sl.moran, sl.geary))
    assert moran == [0.857193, 0.859603, 0.878272, 0.887827, 0.87842]
    assert geary == [0.167525, 0.156407, 0.135509, 0.127089, 0.137039]


def test_the_binomial_filter_of_2002(districts, rook):
    fit = sl.EigenFilter("unemployed ~ 1", "binomial", "working_age").fit(districts.at(2002), rook)
    expected = (
        "1 2 3 4 5 6 7 8 10 13 15 16 20 22 25 26 28 30 32 34 36 37 39 44 45 48 49 50 56 59 65 77 "
        "78 "
        "79 82"
    )
    assert " ".join(map(str, fit.selected)) == expected
    assert round(fit.statistics["adjusted_pseudo_r2"], 4) == 0.7535
    assert round(fit.statistics["scale"], 3) == 21.313


def test_persistence(rook):
    data = (
        sl.datasets.german_unemployment()
        .resample("quarter", "last")
        .select(periods=slice("2011Q1", "2019Q4"))
    )

    def alpha(**options):
        return sl.Persistence("unemployment_rate", **options).fit(data, rook).persistence

    own = alpha(dynamics="individual", seasons_by_region=True)
    ours = [
        alpha().mean(),
        alpha(seasons_by_region=True).mean(),
        own.mean(),
        *own[["01001", "09162", "11000"]],
    ]
    expected = [0.8999274, 0.9662707, 0.9232196, 0.957899, 1.0012173, 0.9669569]
    assert ours == pytest.approx(expected, abs=5e-8)
