"""A lesson whose downloads are missing says so, and runs all that it can."""

import shutil

import pytest
from IPython.core.interactiveshell import InteractiveShell

import spatemp_lab as sl
from spatemp_lab.datasets import download
from spatemp_widgets import check_downloads, lesson


@pytest.fixture
def offline(tmp_path, monkeypatch):
    """A kernel without data or network. Gives a way to run a cell, and all that was shown."""
    shell, shown = InteractiveShell(ipython_dir=str(tmp_path)), []
    monkeypatch.setattr(lesson, "get_ipython", lambda: shell)
    monkeypatch.setattr(lesson, "display", lambda markup: shown.append(markup.data))
    for name in ("SPATEMP_LAB_DATA", "SPATEMP_LAB_CACHE"):
        monkeypatch.setenv(name, str(tmp_path / name))
    monkeypatch.setenv("SPATEMP_LAB_OFFLINE", "1")

    def has_run(mark):
        scope = {}
        exec(shell.transform_cell(f"# Solution\n{mark}\nran = True"), scope)
        return "ran" in scope

    return has_run, shown


def test_only_the_marked_cells_are_skipped(offline):
    has_run, shown = offline
    check_downloads("italian_provinces", "cigarettes")
    assert "lacks the Italian provinces and the US cigarette sales" in shown[0]
    assert "spatemp-lab data FOLDER" in shown[0] and "italy/unemp_it.RData" in shown[0]
    assert has_run("") and has_run("text = '# Needs a download'") and len(shown) == 1
    assert not has_run("# Needs a download: cigarettes")
    assert "This cell needs the US cigarette sales." in shown[1]
    with pytest.raises(sl.InputError, match="There is no download 'columbus'"):
        check_downloads("columbus")


@pytest.fixture
def cigarette_files():
    return download.fetch_for("cigarettes")


@pytest.mark.download
def test_what_is_at_hand_runs_and_checking_again_tries_again(cigarette_files, offline, tmp_path):
    has_run, shown = offline
    check_downloads("cigarettes")
    assert not has_run("# Needs a download")
    (folder := tmp_path / "SPATEMP_LAB_DATA" / "us").mkdir(parents=True)
    for file in cigarette_files:
        shutil.copy(file, folder)
    check_downloads("italian_provinces", "cigarettes")
    assert "lacks the Italian provinces.</b>" in shown[-1]
    assert has_run("# Needs a download: cigarettes") and not has_run("# Needs a download")
    check_downloads("cigarettes")
    assert has_run("# Needs a download")
    (folder / "Cigar.rda").write_text("cut short")
    check_downloads("cigarettes")
    assert "wrong checksum" in shown[-1] and not has_run("# Needs a download")


def test_every_downloaded_data_set_names_its_files():
    downloaded = {
        name for name, entry in sl.datasets.entries().items() if entry.tier == "downloaded"
    }
    assert downloaded <= set(download.DOWNLOADS) <= set(sl.datasets.__all__)
    assert all(download.remote_files(p) for d in download.DOWNLOADS.values() for p in d.prefixes)
