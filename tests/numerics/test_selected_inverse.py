"""The diagonal of an inverse from a few of its blocks, against the dense inverse."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.spatial import KDTree

import spatemp_lab as sl
from spatemp_lab.models.continuous_time import smoothing
from spatemp_lab.models.continuous_time.inputs import layout_of, read_panel
from spatemp_lab.numerics import multiplier, traces
from spatemp_lab.numerics.selected_inverse import inverse_diagonal

SIZE = 600


def nearest(k, islands=0):
    """One-way links on a map of two parts, in no helpful order."""
    points = np.random.default_rng(0).random((SIZE, 2)) * (4, 1)
    points[::3, 0] += 10
    ends = KDTree(points).query(points, k + 1)[1][islands:, 1:].ravel()
    starts = np.repeat(np.arange(islands, SIZE), k)
    return sparse.csr_array((np.full(len(ends), 1 / k), (starts, ends)), (SIZE, SIZE))


@pytest.mark.parametrize("rho", [-0.9, 0.4, 0.999])
def test_it_is_that_of_the_dense_inverse(rho):
    system, source = sparse.eye_array(SIZE) - rho * nearest(4, islands=5), nearest(9)
    expected = np.diag(np.linalg.solve(system.toarray(), source.toarray()))
    assert np.allclose(inverse_diagonal(system, source), expected, rtol=1e-10, atol=1e-13)


def test_weights_with_long_links_are_solved_column_by_column(monkeypatch):
    monkeypatch.setattr(multiplier, "FEW_REGIONS", 10)
    w, far = nearest(4), nearest(4)[np.random.default_rng(0).permutation(SIZE)]
    system = sparse.eye_array(SIZE) - 0.5 * w
    assert inverse_diagonal(system, far) is None
    for source in (w, far):
        found, error = traces.diagonal(multiplier.Multiplier(w), 0.5, source)
        assert np.allclose(found, np.diag(np.linalg.solve(system.toarray(), source.toarray())))
        assert error == 0


@pytest.mark.parametrize("effects", [None, "time"])
def test_the_continuous_time_bands_are_the_same_by_either_way(effects, monkeypatch):
    index = pd.MultiIndex.from_product([range(SIZE), range(3)], names=["id", "year"])
    values = pd.DataFrame({"a": np.random.default_rng(0).normal(size=len(index))}, index)
    layout, found = layout_of(sl.ContinuousTime(["a"], effects=effects)), []
    panel = read_panel(
        layout, sl.RegionData(values, time="year"), sl.Weights(nearest(4), range(SIZE))
    )
    by_columns = smoothing._row_squares(panel, 0.7)
    monkeypatch.setattr(multiplier, "FEW_REGIONS", 10)
    monkeypatch.setattr(
        smoothing,
        "inverse_diagonal",
        lambda *given: found.append(inverse_diagonal(*given)) or found[0],
    )
    assert np.allclose(smoothing._row_squares(panel, 0.7), by_columns) and found[0] is not None
