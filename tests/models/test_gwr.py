"""GWR's blocks of local regressions against mgwr, which fits one region at a time."""

import geopandas as gpd
import numpy as np
import pytest
from mgwr.gwr import GWR
from numpy.testing import assert_allclose

import spatemp_lab as sl
from spatemp_lab import progress

FORMULA, SIZE = "y ~ a + b", 150


def scattered(crs=None, box=((0, 0), (10, 10))):
    """A dense town in sparse country, so that the kernels of one block differ in width."""
    rng = np.random.default_rng(0)
    shares = np.vstack([rng.random((SIZE - 60, 2)), 0.3 + 0.02 * rng.random((60, 2))])
    east, north = (box[0] + shares * np.subtract(box[1], box[0])).T
    a, b, noise = rng.normal(size=(3, SIZE))
    columns = {"id": np.arange(SIZE), "a": a, "b": 2000 + 10 * b, "east": shares[:, 0] > 0.5}
    columns["y"] = 4 * shares[:, 0] * a + b + noise
    points = gpd.points_from_xy(east, north)
    return sl.RegionData(gpd.GeoDataFrame(columns, geometry=points, crs=crs))


def in_mgwr(data, model, bandwidth):
    y, x = data.frame[["y"]].to_numpy(), data.frame[["a", "b"]].to_numpy()
    options = {"kernel": model.kernel, "fixed": not model.adaptive, "n_jobs": 1}
    spherical = data.shapes.crs is not None
    return GWR(data.centres().to_numpy(), y, x, bandwidth, spherical=spherical, **options).fit()


@pytest.mark.parametrize("kernel", ["bisquare", "gaussian", "exponential"])
@pytest.mark.parametrize("adaptive", [True, False])
@pytest.mark.parametrize("crs", [None, 4326])
def test_every_number_is_that_of_mgwr(kernel, adaptive, crs):
    data = scattered(crs, ((-179, -80), (179, 80)))
    model = sl.GWR(FORMULA, kernel=kernel, adaptive=adaptive)
    fit = model.fit(data)
    theirs = in_mgwr(data, model, fit.statistics["bandwidth"])
    assert_allclose(fit.local_coefficients, theirs.params, rtol=1e-6, atol=1e-7)
    assert_allclose(fit.local_std_errors, theirs.bse, rtol=1e-6)
    assert fit.local.critical == pytest.approx(theirs.critical_tval())
    found = [fit.statistics[name] for name in ("aicc", "effective_parameters", "sigma2", "r2")]
    assert_allclose(found, [theirs.aicc, theirs.tr_S, theirs.sigma2, theirs.R2], rtol=1e-7)
    feasible = [bandwidth for bandwidth, aicc in fit.search.items() if aicc < np.inf]
    for bandwidth in (feasible[1], feasible[-1]):
        assert fit.search[bandwidth] == pytest.approx(in_mgwr(data, model, bandwidth).aicc)


def test_the_error_of_a_mean_slope_is_that_of_its_dense_loadings():
    data = scattered()
    fit = sl.GWR(FORMULA, bandwidth=25).fit(data)
    x, centres = fit.design.x, data.centres().to_numpy()
    loadings = np.zeros(SIZE)
    for centre in centres:
        distances = np.hypot(*(centres - centre).T)
        root = (1 - (distances / np.sort(distances)[24] / 1.0000001) ** 2).clip(0)
        loadings += np.linalg.pinv(x * root[:, np.newaxis])[1] * root / SIZE
    found = fit.variable_impacts.inference(fit.variable_impacts.variables[:1])
    expected = np.sqrt(fit.statistics["sigma2"] * loadings @ loadings)
    assert found.std_errors.iloc[0] == pytest.approx(expected, rel=1e-6)


def test_the_search_passes_over_bandwidths_that_leave_a_dummy_constant():
    fit = sl.GWR("y ~ a + east").fit(scattered())
    assert fit.search[min(fit.search)] == np.inf
    assert np.isfinite(fit.local_std_errors).all(axis=None)
    with pytest.raises(sl.InputError, match="constant among them"):
        sl.GWR("y ~ a + east", bandwidth=20).fit(scattered())


@pytest.mark.parametrize("kernel", ["bisquare", "gaussian"])
def test_regions_that_share_a_centre_need_a_kernel_that_reaches_beyond_them(kernel):
    data = scattered()
    points = data.shapes.geometry.copy()
    points.iloc[:70] = points.iloc[0]
    stacked = sl.RegionData(data.frame, "region", shapes=points)
    assert sl.GWR(FORMULA, kernel=kernel).fit(stacked).statistics["bandwidth"] > 70
    with pytest.raises(sl.InputError, match="Widen the bandwidth"):
        sl.GWR(FORMULA, kernel=kernel, bandwidth=70).fit(stacked)


def test_progress_rises_with_every_block():
    heard = []
    with progress.watch(lambda stage, share: heard.append((stage, share))):
        sl.GWR(FORMULA).fit(scattered())
    shares = [share for stage, share in heard if "bandwidth" in stage or "local" in stage]
    assert len(shares) >= 12 and shares == sorted(set(shares))
