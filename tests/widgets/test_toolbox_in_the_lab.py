from itertools import takewhile

import numpy as np
import pytest

import spatemp_lab as sl
from driver import (
    assert_code_gives_the_result,
    choose,
    click,
    click_region,
    labels,
    map_pane,
    markup,
    message,
    open_tab,
    options,
    text,
)
from samples import grid
from spatemp_widgets import Lab


@pytest.mark.parametrize("name", sl.models.registry())
def test_every_model_fits_and_shows_all_it_has_at_the_first_click(name):
    lab = Lab()
    choose(lab, "Model", sl.models.registry()[name].title)
    click(lab, "Fit")
    if "these data have one" in message(lab):
        lab = Lab("munnell")
        choose(lab, "Model", sl.models.registry()[name].title)
        click(lab, "Fit")
        click(lab, "Use all periods")
    assert message(lab) == "" and type(lab.fit.model).__name__ == name
    assert_code_gives_the_result(lab)
    open_tab(lab, "Plots")
    for chooser in ("Map", "Plot"):
        offered = options(lab, chooser)
        for label in takewhile(lambda label: not label.startswith("Clusters"), offered):
            choose(lab, chooser, label)
            assert message(lab) == "", label


@pytest.mark.parametrize(
    ("choices", "expected"),
    [
        (
            {
                "Method": "Two-stage least squares",
                "Standard errors": "Conley: correlated nearby",
                "Cut-off": "0.5",
            },
            "method='2sls', covariance='conley', cutoff=0.5",
        ),
        (
            {"Add neighbours'": True, "Weights of the regressors'": "5 nearest"},
            "context = sl.weights.knn(data)\n",
        ),
        (
            {"Model": "Lag and error (SARAR)", "Weights of the errors": "Rook contiguity"},
            "fit(data, w, error=error)",
        ),
        ({"Model": "Spatial regimes", "Regimes": "CP", "Correlated errors": True}, "regimes='CP'"),
        ({"Model": "Expansion method", "Degree": "Quadratic"}, "degree=2"),
        ({"Model": "Geographically weighted (GWR)", "Bandwidth": "30"}, "bandwidth=30"),
    ],
    ids=lambda value: value.strip() if isinstance(value, str) else "",
)
def test_options_reach_the_code(choices, expected):
    lab = Lab()
    for label, value in choices.items():
        choose(lab, label, value)
    click(lab, "Fit")
    assert message(lab) == "" and expected in lab.code
    assert_code_gives_the_result(lab)


def test_an_option_is_offered_and_used_only_where_it_applies():
    lab = Lab()
    click(lab, "More options")
    assert "Cluster by" not in labels(lab)
    choose(lab, "Standard errors", "Clustered")
    choose(lab, "Cluster by", "NEIG")
    choose(lab, "Standard errors", "Classical")
    click(lab, "Fit")
    assert "Cluster by" not in labels(lab) and lab.fit.model.cluster is None


def test_effects_on_one_period_lead_to_the_panel_and_stay_with_the_next_model():
    lab = Lab("munnell")
    choose(lab, "Panel effects", "Region effects")
    click(lab, "Fit")
    click(lab, "Use all periods")
    choose(lab, "Model", "Spatial error")
    click(lab, "Fit")
    assert lab.fit.nobs == 816 and lab.fit.model.effects == "region"
    assert_code_gives_the_result(lab)

    lab = Lab()
    choose(lab, "Panel effects", "Region effects")
    click(lab, "Fit")
    assert "Use all periods" not in labels(lab) and "Fit without effects" in labels(lab)


def test_a_change_in_a_clicked_region_is_its_column_of_impacts():
    lab = Lab()
    click(lab, "Fit")
    open_tab(lab, "What if")
    choose(lab, "Scenario", "A change in all regions")
    assert "CRIME changes by −1.819 everywhere" in text(lab) and "largest" not in text(lab)
    choose(lab, "Scenario", "A change in the selected regions")
    assert "Click a region on the map" in text(lab)
    click_region(lab, "5")
    choose(lab, "Change by", "2")
    assert "predict_change('INC', by=2.0, regions=['5'])" in text(lab)
    changed = map_pane(lab).picture.values
    choose(lab, "Change by", "two")
    assert "must be a number" in text(lab, "sl-field-help")
    choose(lab, "Map", "Impact from a region: INC")
    assert np.allclose(changed, 2 * map_pane(lab).picture.values)
    assert np.allclose(changed, 2 * lab.fit.impacts_from("5")["INC"])


def test_regions_without_an_outcome_are_predicted():
    data = grid().assign(y=lambda frame: frame["y"].mask(frame.index == "13"))
    lab = Lab(data)
    click(lab, "Fit")
    click(lab, "Drop 1 region")
    open_tab(lab, "What if")
    choose(lab, "Scenario", "The regions without an outcome")
    expected = lab.fit.predict_missing(data, sl.weights.queen(data))["prediction"]
    assert map_pane(lab).picture.values["13"] == expected["13"]
    *steps, last = text(lab).partition("# whole")[2].strip().splitlines()[1:]
    names = {"sl": sl, "whole": data, "fit": lab.fit}
    exec("\n".join(steps), names)
    assert eval(last, names)["prediction"].equals(expected)


def test_the_cluster_map_follows_the_weights():
    lab = Lab()
    choose(lab, "Map", "Clusters, uncorrected: CRIME")
    choose(lab, "Neighbours", "k nearest")
    expected = sl.local_moran(lab.data["CRIME"], lab.weights, correction=None)["cluster"]
    assert list(map_pane(lab).picture.values) == list(expected)
    assert "high among high" in text(lab, "sl-legend")


def test_constraints_are_typed_as_equations():
    lab = Lab()
    choose(lab, "Model", "Latent spill-over")
    choose(lab, "Fixed parameters", "spillover")
    assert "cannot read 'spillover'" in text(lab, "sl-field-help")
    choose(lab, "Fixed parameters", "spillover = 0")
    choose(lab, "Equal parameters", "loading[neighbour 2] = loading[neighbour 3]")
    click(lab, "Fit")
    assert lab.fit.params["spillover"] == 0 and lab.fit.loadings.iloc[1] == lab.fit.loadings.iloc[2]
    open_tab(lab, "Plots")
    assert 'aria-label="Path diagram"' in markup(lab, "sl-prose")
    assert_code_gives_the_result(lab)


def test_a_coding_between_w_and_c_is_typed_kept_and_printed(tmp_path):
    lab = Lab()
    open_tab(lab, "2 Weights")
    choose(lab, "Coding", "q: anywhere between W and C")
    assert lab.weights.coding == "q=-0.25"
    choose(lab, "Exponent q", "half")
    assert "must be a number such as -0.25, not 'half'" in message(lab)
    choose(lab, "Exponent q", "-0.5")
    assert np.allclose(lab.weights.sparse.data, sl.weights.queen(lab.data, "S").sparse.data)
    click(lab, "Fit")
    assert_code_gives_the_result(lab)
    assert Lab.open(lab.save(tmp_path / "q")).weights.coding == "q=-0.5"
    choose(lab, "Coding", "W: row-standardised")
    assert "Exponent q" not in labels(lab)
