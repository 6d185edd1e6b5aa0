import json
import runpy
from dataclasses import replace
from pathlib import Path

import nbformat
import pytest

import spatemp_lab as sl
from spatemp_lab import cli
from spatemp_lab.replication import expected, papers, replicate, schanne_persistence
from spatemp_lab.replication.claims import Claim, verdicts
from spatemp_lab.replication.paper import Paper

ROOT = Path(__file__).parents[2]
TOOL = ROOT / "tools" / "refresh_scoreboard.py"
NAME = "schanne_persistence"
LESSONS = [
    "\n".join(cell.source for cell in nbformat.read(path, 4).cells if cell.cell_type == "code")
    for path in (ROOT / "notebooks").glob("*.ipynb")
]


def is_checked_in_a_lesson(name):
    return any(f'replicate("{name}")' in code and ".changes" in code for code in LESSONS)


@pytest.mark.download
@pytest.mark.parametrize(
    "name", [name for name in papers() if name == "folmer_oud" or not is_checked_in_a_lesson(name)]
)
def test_the_command_finds_the_expected_verdicts(name, capsys):
    assert cli.main(["replicate", name]) == 0
    said = capsys.readouterr().out
    assert "verdicts are as expected" in said and "Not run" not in said
    assert all(what.split()[0] in said for what in papers()[name].not_covered)


def test_the_list_has_every_part_and_the_page_agrees_with_it():
    listed = {name: list(entry["short"]) for name, entry in expected.read().items()}
    assert listed == {name: list(paper.parts) for name, paper in papers().items()}
    tool = runpy.run_path(TOOL)
    page = tool["PAGE"].read_text(encoding="utf-8")
    assert tool["GENERATED"].search(page)[0] == tool["summary"](), f"Run {TOOL.name}"


def test_papers_by_name(capsys):
    assert set(papers("Schanne")) == {name for name in papers() if name.startswith("schanne_")}
    assert list(papers("folmer-oud")) == ["folmer_oud"]
    assert set(papers()) <= set(sl.replication.__all__)
    with pytest.raises(SystemExit, match="2"):
        cli.main(["replicate", "shanne"])
    assert "Did you mean 'schanne'" in capsys.readouterr().err


def test_a_changed_result_fails_the_command(monkeypatch, capsys):
    paper = schanne_persistence.PAPER
    monkeypatch.setattr(
        schanne_persistence, "PAPER", replace(paper, parts={"Text": paper.parts["Text"]})
    )
    assert cli.main(["replicate", NAME]) == 0
    monkeypatch.setattr(schanne_persistence, "bias", lambda *_, **__: 0.0)
    assert cli.main(["replicate", NAME]) == 1
    said = " ".join(capsys.readouterr().out.split())
    assert "corrected α / common seasons was 'derived' and is now 'differs'" in said
    assert "corrected α / own seasons was 'explained' and is now 'differs'" in said


@pytest.fixture
def invented(monkeypatch, tmp_path):
    """A paper of three numbers in place of a real one, with a list and a page of its own."""
    claims = {("A", "x"): Claim("1.0", 1), ("A", "y"): Claim("2.0", 2), ("A", "z"): Claim("3", 9)}

    def simulation(full):
        claim = Claim("0.50", 0.53, basis="recovered", margin=0.01 if full else 0.05)
        return {"Study": verdicts({("A", "rho"): claim})}

    def german(full):
        if state["offline"]:
            raise sl.DownloadError("Cannot download 1 file: there is no connection. Fetch it.")
        return {"Table 9": verdicts(claims)} if claims else {}

    state = {"offline": False, "claims": claims}
    paper = Paper("Invented", {"Simulation": simulation, "Germany": german}, {"Map": "No numbers."})
    monkeypatch.setattr(schanne_persistence, "PAPER", paper)
    monkeypatch.setattr(expected, "FILE", tmp_path / "expected.json")
    expected.FILE.write_text("{}")
    state["page"] = tmp_path / "page.md"
    state["page"].write_text("Mine\n<!-- scoreboard -->\n<!-- end -->\nMine too")
    state["refresh"] = runpy.run_path(TOOL)["main"]
    state["refresh"].__globals__["PAGE"] = state["page"]
    assert len(replicate(NAME).changes) == 2
    state["refresh"]([NAME])
    return state


def test_the_tool_writes_the_list_and_the_page(invented):
    assert replicate(NAME).changes == []
    page = invented["page"].read_text(encoding="utf-8")
    assert "| Table 9 | 2 |  | 1 |" in page and "**Map**: No numbers." in page
    assert page.startswith("Mine\n") and page.endswith("\nMine too")


@pytest.mark.parametrize(
    ("dropped", "words"),
    [("x", "was 3 and is now 2"), ("z", "is now 'missing'"), ("xyz", "no longer computed")],
)
def test_a_number_that_vanishes_is_a_change(invented, dropped, words):
    for name in dropped:
        del invented["claims"]["A", name]
    assert words in replicate(NAME).changes[0]


def test_long_simulations_have_verdicts_of_their_own(invented, capsys):
    assert cli.main(["replicate", NAME, "--full"]) == 1
    invented["refresh"]([NAME, "--full"])
    invented["refresh"]([NAME])
    assert list(json.loads(expected.FILE.read_text())[NAME]["full"]) == ["Simulation"]
    assert cli.main(["replicate", NAME, "--full"]) == cli.main(["replicate", NAME]) == 0
    assert "0.050  recovered" in capsys.readouterr().out
    assert replicate(NAME).verdicts.loc[(NAME, "Study", "A", "rho"), "margin"] == 0.05


def test_a_missing_download_is_not_run(invented, capsys):
    invented["offline"], before = True, expected.FILE.read_text()
    assert cli.main(["replicate", NAME]) == 0
    assert "Germany: 3 numbers not run. Cannot download 1 file" in capsys.readouterr().out
    assert replicate(NAME).tally().loc[NAME, ["recovered", "not run"]].tolist() == [1, 3]
    with pytest.raises(SystemExit, match="Nothing was written"):
        invented["refresh"]([NAME])
    assert expected.FILE.read_text() == before
