import json
from pathlib import Path

import pytest

from spatemp_lab import cli


def test_notebooks_are_never_copied_over_a_file(tmp_path, capsys):
    (tmp_path / "start.ipynb").write_text("mine")
    assert cli.main([str(tmp_path), "--copy-only"]) == 0
    assert (tmp_path / "start.ipynb").read_text() == "mine"
    assert (tmp_path / "01-weights-and-dependence.ipynb").stat().st_size > 0
    assert "Kept your own start.ipynb" in capsys.readouterr().out


def test_a_folder_that_cannot_be_made(tmp_path, capsys):
    (tmp_path / "file").write_text("mine")
    assert cli.main([str(tmp_path / "file")]) == 1
    assert "Name another folder" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("line", "folder", "passed_on"),
    [
        ("", "spatemp-notebooks", ""),
        ("work --port 8890 --no-browser", "work", "--port 8890 --no-browser"),
        ("--port 8890", "spatemp-notebooks", "--port 8890"),
        ("--no-browser work", "work", "--no-browser"),
        ("--port=8890 work -y", "work", "--port=8890 -y"),
    ],
)
def test_unknown_options_go_to_jupyter(line, folder, passed_on):
    ours, theirs = cli.parse(line.split())
    assert (ours.folder, theirs) == (Path(folder), passed_on.split())


def test_the_installed_extension_differs_only_in_disabling_nothing():
    own = json.loads(next(cli.JUPYTER_FILES.glob("labextensions/*/package.json")).read_text())
    del own["jupyterlab"]["disabledExtensions"]
    assert json.loads((cli.JUPYTER_FILES / "installed-package.json").read_text()) == own


@pytest.mark.parametrize("name", ["data", "replicate"])
def test_a_folder_with_the_name_of_a_command(name, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit, match="0"):
        cli.main([name, "--help"])
    assert f"./{name}" in capsys.readouterr().out
    assert cli.main([f"./{name}", "--copy-only"]) == 0
    assert (tmp_path / name / "start.ipynb").exists()
