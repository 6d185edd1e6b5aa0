"""Saving and opening an analysis, and all that can go wrong with its file."""

import errno
import json
import os
import shutil
from pathlib import Path

import pytest

import spatemp_lab as sl
from driver import (
    add_step,
    assert_code_gives_the_result,
    choose,
    click,
    click_region,
    map_pane,
    message,
    notices,
    open_tab,
    shown,
    text,
)
from office_files import write_office_files
from spatemp_widgets import Lab
from spatemp_widgets.analysis import format as document_format

FORMATS = Path(__file__).with_name("formats")
WORK = Path("work.spatemp")


def reopened(path=WORK, **options):
    lab = Lab.open(path, **options)
    lab.wait()
    return lab


def problem(lab):
    return text(lab, "sl-problem")


def edit_document(change, path=WORK):
    content = json.loads(path.read_text(encoding="utf-8"))
    change(content)
    path.write_text(json.dumps(content), encoding="utf-8")
    return path.read_bytes()


@pytest.fixture
def fitted(own):
    click(own, "Fit")
    return own


def test_everything_comes_back_from_a_moved_folder(fitted, folder, monkeypatch):
    lab = fitted
    add_step(lab, "Make a variable", Of="Löhne", Name="lw")
    choose(lab, "Neighbours", "k nearest")
    choose(lab, "Formula", "`Arbeitslose in %` ~ lw")
    click(lab, "Fit")
    open_tab(lab, "Compare")
    choose(lab, "Compare", "Estimators: Monte Carlo")
    choose(lab, "Runs", 3)
    click(lab, "Simulate")
    study = text(lab)
    open_tab(lab, "What if")
    click_region(lab, "13")
    choose(lab, "Round", 2)
    click(lab, "Classes")
    choose(lab, "Palette", "Viridis")
    (folder / "class").mkdir()
    for name in (WORK, "jobs.csv", "map.geojson"):
        shutil.move(name, "class")
    monkeypatch.chdir("/")

    again = reopened(folder / "class" / WORK)
    assert message(again) == "" and list(again.fits) == list(lab.fits)
    assert all(again.fits[name].params.equals(fit.params) for name, fit in lab.fits.items())
    assert map_pane(again).picture.colours.equals(map_pane(lab).picture.colours)
    assert "round 2" in text(again, "sl-legend") and "Region 13" in text(again, "sl-card")
    open_tab(again, "Compare")
    assert study.partition("coverage")[2][:200] in text(again)
    assert_code_gives_the_result(again)


def test_a_document_is_readable_and_holds_no_data(fitted):
    content = json.loads(WORK.read_text(encoding="utf-8"))
    assert content["format"] == 1 and content["recipe"]["table"]["file"]["path"] == "jobs.csv"
    assert content["fits"][0]["recipe"]["model"]["options"]["formula"].endswith("~ Löhne")
    assert WORK.stat().st_size < 2000


def test_the_sample_of_each_format_opens_with_its_numbers(tmp_path):
    assert (FORMATS / f"format-{document_format.FORMAT}.spatemp").exists()
    lab = reopened(FORMATS / "format-1.spatemp")
    assert message(lab) == "" and list(lab.fits) == ["(1) SpatialLag", "(2) SpatialError"]
    data = sl.datasets.columbus().join(sl.read(FORMATS / "rents.csv"))
    data = data.assign(log_income=lambda frame: frame["INC"].transform("log")).drop("1")
    expected = sl.SpatialError("CRIME ~ log_income + rent").fit(data, sl.weights.knn(data, 4))
    assert lab.fit.params.to_numpy() == pytest.approx(expected.params.to_numpy())
    assert lab.fits["(1) SpatialLag"].params["rho"] == pytest.approx(0.423325, abs=1e-6)
    assert len(lab._maps.panes) == 2 and "Region 20" in text(lab, "sl-card")
    assert lab._session.outcomes.study(lab._session.analysis.shown, "other weights")


def test_a_lab_in_a_notebook_writes_only_when_asked_and_never_over_a_file(folder):
    before = sorted(folder.iterdir())
    lab = Lab()
    click(lab, "Fit")
    assert sorted(folder.iterdir()) == before and lab.path is None
    assert lab.save("mine") == folder / "mine.spatemp" == lab.path
    saved = lab.path.read_bytes()
    choose(lab, "Model", "Spatial error")
    assert lab.path.read_bytes() == saved and "changed" in text(lab, "sl-document")
    with pytest.raises(sl.InputError, match="exists already"):
        Lab().save("mine.spatemp")
    click(lab, "Save")
    assert shown(reopened("mine.spatemp"), "Model") == "Spatial error"


def test_the_start_page_of_a_released_course_saves_itself(folder, monkeypatch):
    Path("start.ipynb").write_text('{"source": "**Welcome to spatemp-lab.** Choose data"}')
    monkeypatch.setenv("JPY_SESSION_NAME", str(folder / "start.ipynb"))
    first = Lab()
    click(first, "Fit")
    rerun = Lab()
    rerun.wait()
    assert rerun.path.name == "analysis.spatemp" and rerun.fit.params.equals(first.fit.params)
    choose(first, "Model", "Spatial error")
    assert "open in another Lab" in problem(first) and problem(rerun).strip() == ""
    Path("start.ipynb").write_text("somebody's own notebook")
    assert Lab().path is None


def test_data_weights_and_fit_can_be_observed():
    lab, seen = Lab(), []
    lab.observe(lambda change: seen.append((change.name, change.new)), ["data", "weights", "fit"])
    click(lab, "Fit")
    choose(lab, "Neighbours", "Rook contiguity")
    choose(lab, "Data set", "North Carolina SIDS")
    assert [name for name, _ in seen] == ["fit", "weights", "data", "weights"]
    assert seen[0][1] is lab.fit and seen[2][1] is lab.data and seen[3][1] is lab.weights


def test_new_open_and_save_as(fitted, folder):
    lab, rho = fitted, fitted.fit.params["rho"]
    click(lab, "New")
    assert lab.path.name == "analysis.spatemp" and lab.fit is None and len(lab.data.regions) == 49
    click(lab, "Save as")
    choose(lab, "Name of the analysis", "work")
    click(lab, "Save the analysis")
    assert "work exists already" in lab._toolbar.answer.value
    choose(lab, "Name of the analysis", "second")
    click(lab, "Save the analysis")
    choose(lab, "Model", "Spatial error")
    assert "SpatialError" in Path("second.spatemp").read_text(encoding="utf-8")
    click(lab, "Open")
    choose(lab, f"In {folder.name}", "work.spatemp")
    assert lab.path == folder / WORK and lab.fit.params["rho"] == rho


def test_new_in_a_lab_without_a_file_can_be_undone():
    lab = Lab("nc_sids")
    click(lab, "Fit")
    click(lab, "New")
    click(lab, "Undo")
    assert lab.fit.nobs == 100 == len(lab.data.regions)


def test_what_was_passed_in_is_asked_for(columbus, queen, folder):
    lab = Lab(columbus, queen)
    click(lab, "Fit")
    lab.save(WORK)
    assert "passed in from Python" in message(reopened())
    assert reopened(data=columbus, w=queen).fit.params.equals(lab.fit.params)


def set_at(*keys, value):
    def change(content):
        for key in keys[:-1]:
            content = content[key]
        content[keys[-1]] = value

    return change


TRAP = "`Löhne` ~ I(np.savetxt('written', `Löhne`))"


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (set_at("format", value=2), "format 2.*Install a newer version"),
        (lambda content: content.pop("format"), "no format number"),
        (set_at("recipe", "steps", value=3), "recipe.steps cannot be 3"),
        (set_at("recipe", "steps", value=[{}]), "lacks its 'kind'"),
        (set_at("recipe", "steps", value=[{"kind": "os.system"}]), "step 'os.system'"),
        (set_at("recipe", "colour", value="red"), "entry 'colour'"),
        (set_at("recipe", "dataset", value="download.fill"), "data set 'download.fill'"),
        (set_at("recipe", "weights", "rule", value="gravity"), "weights 'gravity'"),
        (set_at("recipe", "model", "name", value="Mine"), "model 'Mine', which is unknown"),
        (set_at("recipe", "model", "options", "x=print()", value=1), "option 'x=print"),
        (set_at("recipe", "model", "options", "formula", value=[1]), "'formula' .* cannot be"),
        (set_at("recipe", "table", "options", value={"shapes": "x"}), "argument 'shapes'"),
        (set_at("recipe", "table", "file", "path", value="//host/a.csv"), "on a network"),
        (set_at("fits", 0, "recipe", "model", "options", "formula", value=TRAP), "np.savetxt"),
        (
            set_at(
                "recipe",
                "repairs",
                value=[{"label": "", "target": "w", "method": "write", "args": ["written"]}],
            ),
            "method 'write'",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_document_is_refused_and_left_whole(fitted, change, expected):
    content = edit_document(change)
    with pytest.raises(sl.InputError, match=expected):
        Lab.open(WORK)
    assert WORK.read_bytes() == content and not Path("written").exists()


@pytest.mark.parametrize("content", [b'{"format": 1, "recipe": {"da', b"\xff\xfe\x00", b"[]"])
def test_a_lab_that_saves_itself_leaves_a_damaged_file_alone(folder, content):
    WORK.write_bytes(content)
    lab = reopened(autosave=True)
    assert "Cannot open work.spatemp" in problem(lab)
    click(lab, "Fit")
    click(lab, "Go on in a new file")
    assert WORK.read_bytes() == content and lab.path.name == "work 2.spatemp"
    assert problem(lab).strip() == "" and reopened(lab.path).fit.nobs == 49


@pytest.mark.parametrize("field", ["Formula", "Expression"])
def test_typed_code_is_never_run_and_does_not_lock_the_user_out(own, field):
    if field == "Expression":
        add_step(own, "Make a variable", Make="Typed expression")
    choose(own, field, TRAP if field == "Formula" else TRAP.partition("~")[2])
    click(own, "Fit")
    for lab in (own, reopened()):
        assert "np.savetxt" in message(lab) and lab.fit is None
    assert not Path("written").exists()


def test_missing_files_are_asked_for_and_found_together(fitted, folder):
    (folder / "data").mkdir()
    for name in ("jobs.csv", "map.geojson"):
        shutil.move(name, "data")
    content = WORK.read_bytes()
    lab = reopened(autosave=True)
    assert "There is no file jobs.csv" in message(lab) and WORK.read_bytes() == content
    assert lab.data is None and lab.fit is None
    choose(lab, "Where is jobs.csv?", "data/jobs.csv")
    assert message(lab) == "" and lab.fit.params.equals(fitted.fit.params)
    assert "data/map.geojson" in WORK.read_text(encoding="utf-8")


def test_a_changed_file_is_used_only_when_the_user_says_so(fitted, folder):
    old = fitted.fit.params
    shutil.copy("jobs.csv", "earlier.csv")
    write_office_files(folder, seed=1)
    lab = reopened()
    assert "jobs.csv has changed" in message(lab) and lab.fit is None
    click(lab, "Use it as it is now")
    assert message(lab) == "" and not lab.fit.params.equals(old)
    assert_code_gives_the_result(lab)
    click(lab, "Undo")
    choose(lab, "Where is the earlier version?", "earlier.csv")
    assert lab.fit.params.equals(old)


def test_a_file_that_changes_under_the_lab(fitted, folder):
    lab, old = fitted, fitted.fit
    write_office_files(folder, seed=1)
    open_tab(lab, "Code")
    assert "no longer gives this result" in text(lab)
    click(lab, "Fit")
    assert "jobs.csv has changed" in message(lab)
    click(lab, "Read the file again")
    assert message(lab) == "" and "was read anew" in notices(lab)
    assert not lab.fit.params.equals(old.params) and len(lab.fits) == 1
    assert_code_gives_the_result(lab)


def test_a_change_in_a_shapefiles_sister_is_noticed(own):
    own.data.to_geopandas()[["geometry"]].reset_index().to_file("map.shp")
    choose(own, "Boundaries", "map.shp")
    Path("map.prj").unlink()
    assert "map.shp has changed" in message(reopened())


def test_two_labs_never_write_over_each_other(fitted):
    theirs = edit_document(set_at("recipe", "weights", "rule", value="rook"))
    choose(fitted, "Model", "Spatial error")
    assert "changed by another Lab" in problem(fitted) and WORK.read_bytes() == theirs
    click(fitted, "Load that version")
    assert shown(fitted, "Neighbours") == "Rook contiguity" and problem(fitted).strip() == ""
    click(fitted, "Undo")
    assert shown(fitted, "Model") == "Spatial error"
    theirs = edit_document(set_at("recipe", "weights", "rule", value="knn"))
    choose(fitted, "Model", "Least squares (OLS)")
    click(fitted, "Save mine as a copy")
    assert WORK.read_bytes() == theirs and shown(reopened(fitted.path), "Model").startswith("Least")


def test_a_full_disk_leaves_the_file_whole_and_saving_resumes(fitted, folder, monkeypatch):
    content, files = WORK.read_bytes(), sorted(folder.iterdir())

    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        choose(fitted, "Model", "Spatial error")
        assert "the disk is full" in problem(fitted) and "not saved" in text(fitted, "sl-document")
        assert WORK.read_bytes() == content and sorted(folder.iterdir()) == files
    click(fitted, "Try again")
    assert problem(fitted).strip() == "" and shown(reopened(), "Model") == "Spatial error"


def test_a_document_that_moves_still_names_its_files(fitted, folder):
    (folder / "done").mkdir()
    fitted.moved_to(shutil.move(WORK, folder / "done" / "final.spatemp"))
    assert not WORK.exists() and reopened(fitted.path).fit.params.equals(fitted.fit.params)
