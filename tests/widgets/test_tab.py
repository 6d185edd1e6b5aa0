"""The kernel's answers to the Lab's tab."""

import os

import pytest

from spatemp_widgets import tab


@pytest.fixture
def root(tmp_path, monkeypatch):
    (tmp_path / "root").mkdir()
    monkeypatch.chdir(tmp_path / "root")
    monkeypatch.setattr(tab, "frame", None)
    return tmp_path / "root"


@pytest.mark.skipif(os.name == "nt", reason="symbolic links need special rights on Windows")
def test_files_are_named_as_jupyterlab_names_them_also_through_links(root, tmp_path):
    (tmp_path / "disk").mkdir()
    (root / "shared").symlink_to(tmp_path / "disk")
    (tmp_path / "home").symlink_to(root)
    assert tab.server_path(root / "a" / ".." / "b.html", root) == "b.html"
    assert tab.server_path(root / "b.html", tmp_path / "home") == "b.html"
    assert tab.server_path(tmp_path / "disk" / "b", root, near="shared/a.spatemp") == "shared/b"
    assert tab.server_path(tmp_path / "rooted" / "b", root) is None


def test_a_second_request_gets_the_same_lab(root):
    first = tab.respond("open", str(root), path="a.spatemp")
    assert first == tab.respond("open", str(root), path="a.spatemp")
    assert first == {"value": tab.frame.model_id} and tab.frame.lab.path == root / "a.spatemp"


def test_a_lab_saved_outside_the_root_has_an_absolute_name(root, tmp_path):
    tab.respond("open", str(root), path="a.spatemp")
    tab.frame.lab.save(tmp_path / "b.spatemp")
    assert tab.frame.path == (tmp_path / "b.spatemp").as_posix()
    assert tab.respond("lessons", str(root)) == {"value": "start.ipynb"}


@pytest.mark.parametrize(
    ("action", "path", "message"),
    [("open", "gone/a.spatemp", "There is no folder"), ("locate", "a.html", "There is no file")],
)
def test_refusals(root, action, path, message):
    assert message in tab.respond(action, str(root), path=path)["refusal"]


def test_a_deleted_lesson_is_not_brought_back(root):
    assert tab.respond("lessons", str(root)) == {"value": "start.ipynb"}
    (root / "11-laboratory.ipynb").unlink()
    tab.respond("lessons", str(root))
    assert not (root / "11-laboratory.ipynb").exists()


def test_somebody_elses_start_page_stays_and_the_first_lesson_opens(root):
    (root / "start.ipynb").write_text("mine")
    assert tab.respond("lessons", str(root)) == {"value": "01-weights-and-dependence.ipynb"}
    assert (root / "start.ipynb").read_text() == "mine"
