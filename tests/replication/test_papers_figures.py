"""The papers' figures in kind."""

import numpy as np
import pytest

import spatemp_lab as sl
from spatemp_lab.replication import figure, figures, schanne_persistence


@pytest.mark.download
@pytest.mark.parametrize("paper", figures.BY_PAPER)
def test_each_figure_has_its_title_and_something_in_every_panel(paper):
    for number in figures.titles(paper):
        drawn = figure(paper, number)
        assert drawn.get_suptitle().startswith(f"After Figure {number}. ")
        assert drawn.axes and all(ax.has_data() for ax in drawn.axes if ax.axison)


@pytest.mark.download
def test_figure_4_9_shows_the_fitted_coefficients():
    fit = schanne_persistence.german_fit("filter", "filter")
    found = schanne_persistence.pattern_coefficients()
    for term in ("alpha", "level"):
        fitted = [fit.params.get(f"{term}[E{k}]", 0) for k in found.index]
        assert found[term].tolist() == pytest.approx(fitted, abs=1e-9)
    # The patterns are selected for the level of the centred rate.
    assert set(found.index[found["centred"].abs() > 1e-9]) == set(fit.selected["level"])
    left = figure("schanne_persistence", "4.9").axes[0]
    dots = np.vstack([dots.get_offsets() for dots in left.collections])
    assert len(dots) == len(found)
    assert left.get_title().endswith(f"r = −{-np.corrcoef(dots.T)[0, 1]:.2f}")


def test_an_unknown_figure_names_the_known_ones():
    with pytest.raises(sl.InputError, match=r"6\.1"):
        figure("schanne_herding", "7")
