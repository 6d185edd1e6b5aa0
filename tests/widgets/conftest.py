import pytest

from driver import choose
from office_files import write_office_files
from spatemp_widgets import Lab


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_office_files(tmp_path)
    return tmp_path


@pytest.fixture
def own(folder):
    """A Lab that saves itself, on the yearly table."""
    lab = Lab.open("work.spatemp", autosave=True)
    choose(lab, "Data set", "Your own file…")
    choose(lab, "Table", "jobs.csv")
    choose(lab, "Boundaries", "map.geojson")
    return lab
