"""Constraints, doubts, bad input, figures and the Lab."""

import pickle
import re
import warnings
from itertools import combinations

import numpy as np
import pytest
from latent_samples import TRUTH, simulated, spillover, three, wealth
from matplotlib.backends.backend_agg import FigureCanvasAgg
from pytest import approx

import spatemp_lab as sl
from driver import assert_code_gives_the_result, choose, click, text
from samples import CRIME, grid
from spatemp_lab import progress
from spatemp_widgets import Lab
from spatemp_widgets.views.svg import svg

EQUAL = [["loading[neighbour 2]", "loading[neighbour 3]"]]


@pytest.fixture(scope="module")
def w():
    return sl.datasets.columbus_contiguity_1988()


@pytest.mark.parametrize(("method", "scale"), [("exact", 1), ("paper", 48 / 49)])
def test_a_fixed_parameter(method, scale, columbus, w):
    full = wealth(method).fit(columbus, w)
    with warnings.catch_warnings(action="error"):
        fit = wealth(method, fixed={"rho": 0}).fit(columbus, w)
        row = fit.tables()["Coefficients"].loc["rho"]
    assert row.dropna().to_dict() == {"estimate": 0, "std_error": "fixed"}
    assert fit.statistics["free_parameters"] == full.statistics["free_parameters"] - 1
    test, name = full.difference_test(fit), list(full.tests)[1]
    assert test == fit.difference_test(full) and (test.null, test.df) == ("rho = 0", 1)
    assert test.statistic == approx(2 * scale * (full.loglik - fit.loglik))
    assert full.tests[name].statistic == approx(test.statistic)
    assert fit.tests[name].reason == "the parameter is fixed" and not fit.curves()

    curve = full.curves()["Likelihood of ρ"]
    assert curve.y.max() == approx(full.loglik) and curve.x[curve.y.argmax()] == approx(curve.mark)
    assert curve.y[2] == approx(wealth(method, fixed={"rho": curve.x[2]}).fit(columbus, w).loglik)


def test_equal_loadings_are_a_weighted_regression(columbus, w):
    fit = spillover(equal=EQUAL).fit(columbus, w)
    first, *others = (columbus["CRIME"][ids].to_numpy() for _, ids in fit.neighbours.items())
    precision = 1 / fit.params[["variance[neighbour 2]", "variance[neighbour 3]"]].to_numpy()
    slope = precision @ others @ first / (precision.sum() * first @ first)
    assert fit.loadings.tolist() == approx([1, slope, slope])
    test = fit.difference_test(spillover().fit(columbus, w))
    assert (test.df, test.null) == (1, "loading[neighbour 2] = loading[neighbour 3]")
    index = fit.modification_indices().loc["loading[neighbour 3]", "statistic"]
    assert index == approx(test.statistic, rel=0.01)


def test_equality_reaches_through_sets_and_fixed_values():
    data, w = simulated()
    chained = [["variance[a]", "variance[c]"], ["variance[c]", "variance[eta]"]]
    fit = three(equal=[*chained, ["loading[a]", "x"]]).fit(data, w)
    assert fit.params[["variance[a]", "variance[c]", "variance[eta]"]].nunique() == 1
    assert (fit.params["x"], fit.std_errors["x"], fit.statistics["free_parameters"]) == (1, 0, 9)


def test_a_model_with_nothing_to_estimate():
    data, w = simulated()
    fit = three(fixed=TRUTH).fit(data, w)
    assert fit.params[list(TRUTH)].to_dict() == TRUTH and not fit.warnings
    assert fit.difference_test(three().fit(data, w)).df == 12 and "rho" in repr(fit)


def test_a_term_with_several_columns_has_one_test(columbus, w):
    data = columbus.assign(part=columbus["CP"] + 2 * columbus["EW"])
    fit = sl.LatentSpatial("wealth ~ CRIME + C(part)", ["INC", "HOVAL"]).fit(data, w)
    test = fit.tests["Likelihood ratio: C(part)"]
    assert (test.df, test.statistic) == approx((3, 2 * (fit.loglik - wealth().fit(data, w).loglik)))


def test_fits_that_cannot_be_compared(columbus, w, queen):
    fit = wealth(fixed={"rho": 0.2}).fit(columbus, w)
    for other, words in [
        (wealth().fit(columbus, queen), "same data, weights"),
        (wealth("paper").fit(columbus, w), "same data, weights"),
        (wealth(fixed={"rho": 0, "CRIME": -0.2}).fit(columbus, w), "not nested"),
        (fit, "not nested"),
    ]:
        with pytest.raises(sl.InputError, match=words):
            fit.difference_test(other)


@pytest.mark.parametrize(
    ("model", "culprit"),
    [
        (wealth(free={"loading[INC]": 1}), "loading[INC]"),
        (wealth("paper", free={"intercept[INC]": 0}), "intercept[HOVAL]"),
        (sl.LatentSpatial("y ~ 1", ["INC", "HOVAL"], fixed={"rho": 0}), "loading[HOVAL]"),
        (sl.LatentSpatial("y ~ CRIME", ["INC"], "paper"), "variance[INC]"),
        (sl.LatentSpillover("CRIME ~ 1"), "feedback"),
        (spillover(free={"covariance[CRIME with spillover]": 0}), "spillover"),
    ],
    ids=repr,
)
def test_an_unidentified_model_is_refused(model, culprit, columbus, w):
    with pytest.raises(sl.InputError, match=f"not identified: .*{re.escape(culprit)}"):
        model.fit(columbus, w)


def test_a_test_whose_null_is_unidentified_says_so(columbus, w):
    fit = sl.LatentSpillover("CRIME ~ INC").fit(columbus, w)
    assert "not identified" in fit.tests["χ² difference: INC"].reason


def test_a_negative_variance_heads_the_summary():
    data, w = simulated(12)
    # The errors of b and c cancel, which no common factor with positive variances can produce.
    noise = data["x"].to_numpy()[::-1]
    data = data.assign(b=data["a"] + noise + data["y"] / 2, c=data["a"] - noise)
    exact, paper = three().fit(data, w), three("paper").fit(data, w)
    assert paper.params["variance[a]"] < 0 == exact.params["variance[a]"]
    for fit in (exact, paper):
        assert re.match(r"WARNING: Negative variance: .*variance\[a\]", repr(fit))
    assert exact.tables()["Coefficients"].loc["variance[a]", "std_error"] == "at zero"
    assert exact.loglik == approx(three(fixed={"variance[a]": 0}).fit(data, w).loglik)
    assert exact.loglik > three(fixed={"variance[a]": 0.01}).fit(data, w).loglik
    with pytest.raises(sl.InputError, match=r"negative variance\[a\]"):
        paper.simulate()


def test_a_search_that_stops_early_says_so(columbus, w, monkeypatch):
    monkeypatch.setattr("spatemp_lab.models.engines.latent.search._MOST_STEPS", 2)
    fit = wealth().fit(columbus, w)
    assert repr(fit).startswith("WARNING: The search did not converge")
    assert "converge" in fit.tests["Likelihood ratio: rho"].reason


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (wealth(fixed={"loading[HOVL]": 1}), "Did you mean 'loading[HOVAL]'"),
        (wealth(fixed={"rho": 1}), "outside the range"),
        (wealth(fixed={"variance[INC]": -1}), "is a variance"),
        (wealth(fixed={"variance[INC]": 0, "variance[HOVAL]": 0}), "no distribution"),
        (wealth(fixed={"rho": 0}, free={"rho": 0}), "both fixed and free"),
        (wealth(equal=[["rho"]]), "two or more"),
        (wealth(equal=[["rho", "variance[INC]"]]), "other units"),
        (wealth(equal=[["loading[INC]", "intercept[INC]"]]), "different values"),
        (sl.LatentSpatial("y ~ CRIME", []), "each indicator once"),
        (sl.LatentSpatial("y ~ CRIME", ["INC", "INC"]), "each indicator once"),
        (sl.LatentSpatial("y ~ CRIME", ["INC", "HOVL"]), "Did you mean 'HOVAL'"),
        (sl.LatentSpatial("y ~ CRIME", ["INC", "gaps"]), "missing"),
        (sl.LatentSpatial("y ~ CRIME", ["INC", "twice"]), "exact linear function of INC"),
        (sl.LatentSpatial("y ~ INC", ["INC", "HOVAL"]), "both indicator and regressor"),
        (sl.LatentSpatial("log(y) ~ CRIME", ["INC", "HOVAL"]), "plain name"),
        (sl.LatentSpatial("y ~ y", ["INC", "HOVAL"]), "plain name"),
        (sl.LatentSpatial("y ~ CRIME - 1", ["INC", "HOVAL"]), "Keep the intercept"),
        (sl.LatentSpatial("CRIME", ["INC", "HOVAL"]), "not a formula"),
        (spillover(neighbours=0), "from 1 to 48"),
        (spillover(neighbours=46), "Too few regions"),
        (spillover(coordinates=["X"]), "two columns"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_options_and_columns(model, words, columbus, w):
    data = columbus.assign(twice=2 * columbus["INC"], gaps=columbus["X"].where(columbus["X"] > 30))
    with pytest.raises(sl.InputError, match=re.escape(words)):
        model.fit(data, w)


def test_data_and_weights_that_do_not_suit(columbus, w):
    with pytest.raises(sl.InputError, match="sum to one"):
        wealth("paper").fit(columbus, w.coded("B"))
    bare = sl.RegionData(columbus.frame, "region")
    with pytest.raises(sl.InputError, match="coordinates="):
        spillover().fit(bare, w)
    assert (
        spillover(coordinates=["X", "Y"])
        .fit(bare, w)
        .params.equals(spillover().fit(columbus, w).params)
    )

    panel = sl.datasets.munnell()
    model, states = sl.LatentSpillover("UNEMP ~ log(EMP)"), sl.weights.queen(panel)
    with pytest.raises(sl.InputError, match="cross-section") as refusal:
        model.fit(panel, states)
    (remedy,) = refusal.value.remedies
    assert model.fit(getattr(panel, remedy.method)(*remedy.args), states).nobs == 48


def test_columns_named_like_the_models_own_are_labelled_apart(columbus, w):
    renamed = {"spillover": "CRIME", "feedback": "INC", "loading[neighbour 2]": "HOVAL"}
    renamed |= {"rho": "CRIME", "W.INC": "HOVAL"}
    data = columbus.assign(**{new: columbus[old] for new, old in renamed.items()})
    for model, plain in [
        (
            sl.LatentSpillover("spillover ~ feedback + `loading[neighbour 2]`"),
            spillover(coordinates=None),
        ),
        (sl.LatentSpatial("INC ~ rho", ["INC", "W.INC"], "paper"), wealth("paper")),
    ]:
        fit = model.fit(data, w)
        assert fit.params.index.is_unique and "labelled" in fit.notes[0]
        assert fit.params.to_numpy() == approx(plain.fit(columbus, w).params.to_numpy())
        assert fit.simulate(seed=0).about.simulated


def test_a_fit_can_be_cancelled_and_saved(columbus, w):
    def cancel(stage, fraction):
        if stage.startswith("Maximising"):
            raise TimeoutError

    with progress.watch(cancel), pytest.raises(TimeoutError):
        wealth().fit(columbus, w)
    fit = wealth().fit(columbus, w)
    assert repr(pickle.loads(pickle.dumps(fit))) == repr(fit)


def test_the_diagram_holds_the_estimates(columbus, w):
    diagram = wealth("paper").fit(columbus, w).diagrams()["Path diagram"]
    names = [node.label for node in diagram.nodes]
    assert {(names[a.source], names[a.target], a.label, a.fixed) for a in diagram.arrows} == {
        ("CRIME", "wealth", "−0.228", False),
        ("W.wealth", "wealth", "ρ = 0.170", False),
        ("wealth", "INC", "1", True),
        ("wealth", "HOVAL", "1.85", False),
        ("W.wealth", "W.INC", "1", True),
        ("W.wealth", "W.HOVAL", "1.85", False),
    }
    assert [node.label for node in diagram.nodes if node.latent] == ["wealth", "W.wealth"]


def test_a_crowded_diagram_stays_legible_on_any_ground():
    rng, data = np.random.default_rng(1), grid(8, 8, seed=0)
    columns = {f"a $long$ name, number {j}": rng.normal(size=64) * 10.0**j for j in range(10)}
    data = data.assign(**columns, y=data["y"] + data["x"])
    model = sl.LatentSpillover(" + ".join(["y ~ x", *map(sl.quote, columns)]), neighbours=9)
    figure = sl.report.plot_diagram(
        model.fit(data, sl.weights.queen(data)).diagrams()["Path diagram"]
    )
    drawing = svg(figure, "")
    assert "4 more" in drawing and "a $long$" in drawing and "currentColor" in drawing
    assert not re.search(r"fill: #|stroke: #", drawing)
    FigureCanvasAgg(figure).draw()
    boxes = [label.get_window_extent() for label in figure.axes[0].texts if label.get_text()]
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))


@pytest.mark.parametrize(
    ("title", "name", "expected"),
    [("Latent spatial lag", "rho", 0.26277), ("Latent spill-over", "spillover", 0.036906)],
)
def test_the_lab_opens_on_the_papers_model(title, name, expected):
    lab = Lab()
    choose(lab, "Neighbours", "Anselin's 1988 contiguity")
    choose(lab, "Model", title)
    click(lab, "Fit")
    assert lab.fit.params[name] == approx(expected, abs=1e-5)
    assert f"{name} = 0" in text(lab) and "Score of" in text(lab, "sl-legend")
    assert_code_gives_the_result(lab)


def test_the_form_finds_indicators_where_the_formula_has_too_few(columbus):
    start = sl.LatentSpatial.start_values
    assert start(columbus, CRIME) == {"formula": "latent ~ CRIME", "indicators": ("INC", "HOVAL")}
    assert start(columbus, "log(X) ~ Y")["indicators"] == ("Y", "CRIME")
