"""Prepared analyses: the paper beside the fit, what was changed, and the user's earlier work."""

import json
import re

import pytest

import spatemp_lab as sl
from driver import (
    add_step,
    assert_code_gives_the_result,
    choose,
    click,
    message,
    notices,
    open_tab,
    options,
    text,
)
from spatemp_lab.replication import folmer_oud, minguez_durban_basile, schanne_persistence
from spatemp_lab.replication.published_models import published_models
from spatemp_lab.replication.published_models.comparison import Estimate, Finding
from spatemp_widgets import Lab
from spatemp_widgets.analysis import format as documents
from spatemp_widgets.analysis import prepared
from spatemp_widgets.analysis.models import build_model
from spatemp_widgets.analysis.runner import Runner
from spatemp_widgets.analysis.script import fit_lines

LAG = "Spatial lag model (Table 1)"
# Whether each finding holds as prepared. A model that is not listed has all of its own hold.
FAILING = {
    "folmer-oud-latent-spillover": [True, True, True, False],
    "oud-german-districts": [True, True, True, False],
    "patuelli-commuting": [True, False],
    "minguez-model-3": [True, False],
    "minguez-model-8": [False, True],
    "minguez-model-10": [False, True],
    "schanne-forecasts": [True, False],
    "schanne-herding-consumers": [False, True],
}
RUNNER = Runner({})  # shared, so that each data set is read once


def opened(name):
    lab = Lab.prepared(name)
    lab.wait()
    return lab


def beside(lab):
    return " ".join(text(lab, "sl-published").split())


def fitted(name):
    lines, model, further = fit_lines(prepared.prepared_recipe(name))
    scope = RUNNER.scope().run(lines)
    return model.fit(scope["data"], scope["w"], **{key: scope[key] for key in further})


def test_each_is_a_document_that_opens_again_and_builds_the_published_model(tmp_path):
    assert list(prepared.SETTINGS) == list(published_models())
    for name, paper in published_models().items():
        analysis = prepared.prepared_analysis(name)
        content = documents.dumps(analysis, tmp_path).encode()
        assert documents.loads(content, tmp_path / "a.spatemp") == analysis
        assert build_model(analysis.recipe.model) == paper.model
        assert not prepared.changes(name, analysis.recipe)
        about = sl.datasets.entries()[analysis.recipe.dataset].about
        assert about.simulated == (paper.basis == "simulated") == ("simulated" in paper.data_note)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[pytest.mark.download] if prepared.downloads_of(name) else [])
        for name in prepared.SETTINGS
    ],
)
def test_each_gives_every_printed_number_and_judges_every_finding(name):
    paper = published_models()[name]
    found = paper.compare(fitted(name))
    assert list(found.ours) == list(paper.printed)
    assert [one.holds for one in found.judgements] == FAILING.get(
        name, [True] * len(paper.findings)
    )
    if paper.basis == "same data":  # a difference has its reason, and a reason its difference
        assert bool(paper.remark) == (found.matches != set(paper.printed))


@pytest.mark.slow
@pytest.mark.download
def test_the_clicked_choices_are_those_of_the_scoreboard():
    quarters = fitted("schanne-persistence-common").data["unemployment_rate"]
    assert quarters.equals(schanne_persistence.quarterly_rates()["unemployment_rate"])
    tenth = fitted("minguez-model-10")
    exact = minguez_durban_basile.model(10).fit(tenth.data, tenth.weights)
    assert tenth.params["rho"] == pytest.approx(exact.params["rho"], abs=0.005)  # a printed digit


def test_one_persistence_for_all_is_not_taken_for_a_pattern():
    paper, states = published_models()["schanne-persistence-filter"], sl.datasets.munnell()
    states, w = states.rename({"UNEMP": paper.model.variable}), sl.weights.rook(states, "C")
    second = sl.weights.map_patterns(w).values[2]
    for alpha, differs in ((0.6, False), (0.6 + 0.2 * second, True)):
        fit = paper.model.fit(paper.model.simulate(states, w, {"alpha": alpha}, seed=0), w)
        assert [one.holds for one in paper.compare(fit).judgements] == [False, differs]


def test_the_published_number_stays_while_the_weights_and_the_sample_change(tmp_path):
    lab = opened("folmer-oud-lag")
    row = folmer_oud.table1().xs("rho", level="quantity").iloc[0]
    assert f"rho {row['published']:.3f} ✓ {row['ours']:.3f}" in beside(lab)
    assert "next door. Holds." in beside(lab) and "You changed" not in beside(lab)
    assert_code_gives_the_result(lab)

    open_tab(lab, "2 Weights")
    choose(lab, "Neighbours", "k nearest")
    assert "Click Fit to test your latest changes" in beside(lab)
    click(lab, "Fit")
    assert f"rho 0.431 ✓ 0.431 {lab.fit.params['rho']:.3f}" in beside(lab)
    assert "“k nearest” (number of neighbours k: 5), in place of “Anselin's 1988" in beside(lab)
    assert "next door. Survives your changes." in beside(lab)

    open_tab(lab, "1 Data")
    add_step(lab, "Choose regions", Regions=[f"Region {k}" for k in range(1, 13)])
    click(lab, "Fit")
    lower, upper = lab.fit.conf_int().loc["rho"]
    assert lower < 0 < upper and "next door. Does not survive your changes." in beside(lab)
    assert "New step: “Keep 12 regions”." in beside(lab)

    again = Lab.open(lab.save(tmp_path / "mine"))
    again.wait()
    assert beside(again) == beside(lab)
    click(lab, "Back to the prepared choices")
    assert "You changed" not in beside(lab) and len(lab.fits) == 3
    click(lab, "Stop comparing")
    assert not beside(lab) and not text(lab, "sl-published-banner")
    click(lab, "Undo")
    assert "rho 0.431" in beside(lab)


def test_a_fit_that_answers_another_question_is_not_judged():
    lab = opened("folmer-oud-lag")
    choose(lab, "Model", sl.SpatialError.title)
    click(lab, "Fit")
    assert "Cannot be judged. This fit does not give rho." in beside(lab)
    assert "rho 0.431 ✓ 0.431 –" in beside(lab)
    choose(lab, "Formula", "HOVAL ~ INC")
    click(lab, "Fit")
    assert "This fit explains HOVAL, and the paper's model explains CRIME" in beside(lab)
    assert "Formula: HOVAL ~ INC, in place of CRIME ~ INC + HOVAL." in beside(lab)
    assert "survive" not in beside(lab).lower()


def test_a_simulation_is_never_shown_as_a_reproduction():
    lab = opened("schanne-herding")
    assert "Simulated data" in text(lab, "sl-published-banner")
    assert "unemployment 0.311 0.311" in beside(lab)  # equal by chance, and so without a tick
    assert "Comes back in this simulation" in beside(lab) and not re.search("✓|Holds", beside(lab))

    lab = opened("folmer-oud-lag")
    open_tab(lab, "1 Data")
    choose(
        lab,
        "Data set",
        next(t for t in options(lab, "Data set") if "Columbus crime (simulated)" in t),
    )
    click(lab, "Fit")
    assert "Simulated data" in text(lab, "sl-published-banner")
    assert "Survives your changes, in this simulation" in beside(lab)


def test_opening_one_keeps_the_earlier_work(folder):
    lab = Lab.open("mine.spatemp", autosave=True)
    click(lab, "Fit")
    mine = (folder / "mine.spatemp").read_bytes()
    (folder / "folmer-oud-lag.spatemp").write_text("somebody's")
    click(lab, "Papers")
    click(lab, LAG)
    assert lab.path.name == "folmer-oud-lag 2.spatemp" and "✓ 0.431" in beside(lab)
    assert "kept in mine.spatemp" in notices(lab)
    assert (folder / "mine.spatemp").read_bytes() == mine
    assert (folder / "folmer-oud-lag.spatemp").read_text() == "somebody's"

    unsaved = Lab(sl.datasets.nc_sids())
    click(unsaved, "Fit")
    fit = unsaved.fit
    click(unsaved, "Papers")
    click(unsaved, LAG)
    assert "comes back with Undo" in notices(unsaved) and unsaved.path is None
    click(unsaved, "Undo")  # the prepared fit
    click(unsaved, "Undo")
    assert unsaved.fit.params.equals(fit.params) and not beside(unsaved)


def test_a_lessons_link_starts_the_analysis_once_and_then_leads_to_the_students_work(folder):
    lab = Lab.open("folmer-oud-error.spatemp", autosave=True)
    lab.wait()
    assert "lambda 0.562 ✓ 0.562" in beside(lab)
    open_tab(lab, "2 Weights")
    choose(lab, "Coding", "B: binary")
    click(lab, "Fit")
    again = Lab.open("folmer-oud-error.spatemp", autosave=True)
    again.wait()
    assert again.weights.coding == "B" and "contiguity” (binary), in place of" in beside(again)

    content = json.loads(again.path.read_text("utf-8")) | {"published": "nobody"}
    (folder / "odd.spatemp").write_text(json.dumps(content))
    with pytest.raises(sl.InputError, match="names the published model 'nobody'"):
        Lab.open("odd.spatemp")


def test_a_missing_download_is_named_and_the_published_numbers_stand(tmp_path, monkeypatch):
    for name in ("SPATEMP_LAB_DATA", "SPATEMP_LAB_CACHE"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.setenv("SPATEMP_LAB_OFFLINE", "1")
    lab = Lab()
    click(lab, "Papers")
    needing = sum(bool(prepared.downloads_of(name)) for name in prepared.SETTINGS)
    assert text(lab, "sl-papers").count("needs a download") == needing
    click(lab, published_models()["minguez-model-10"].title)
    for _ in range(2):
        assert "needs the Italian provinces, which could not be downloaded" in beside(lab)
        assert "rho 0.10" in beside(lab) and "Cannot download 2 files" in message(lab)
        click(lab, "Fit")


@pytest.mark.parametrize(
    ("bounds", "estimate", "holds"),
    [
        ({"above": 0}, Estimate(0.2, (0.1, 0.3)), True),
        ({"above": 0}, Estimate(0.2, (-0.1, 0.5)), False),
        ({"below": 0}, Estimate(-0.2, (-0.5, 0.1)), False),
        ({"covers": 0}, Estimate(0.2, (-0.1, 0.5)), True),
        ({"covers": 0}, Estimate(0.2, (0.1, 0.3)), False),
        ({"above": 0.75, "below": 1}, Estimate(1.01), False),
        ({"above": 0}, Estimate(float("nan")), None),
        ({"covers": 0}, Estimate(0.2, (float("nan"), float("nan"))), None),
    ],
)
def test_a_finding_can_fail(bounds, estimate, holds):
    assert Finding("It is so.", "x", **bounds).judge({"x": estimate}).holds is holds
