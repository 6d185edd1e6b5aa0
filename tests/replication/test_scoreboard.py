import json
import runpy
from collections import Counter
from dataclasses import replace
from pathlib import Path

import nbformat
import pytest

import spatemp_lab as sl
from spatemp_lab import cli
from spatemp_lab.replication import conclusions, expected, papers, replicate, schanne_persistence
from spatemp_lab.replication.claims import Claim, verdicts
from spatemp_lab.replication.judging import Conclusions, Evidence, Source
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


def test_the_record_has_everything_and_the_pages_agree_with_it():
    listed = {name: list(entry["short"]) for name, entry in expected.read().items()}
    assert listed == {name: list(paper.parts) for name, paper in papers().items()}
    for name in papers():
        assert list(expected.of_conclusions(name)) == list(conclusions.BY_PAPER[name])
        assert 1 <= sum(one.central for one in conclusions.BY_PAPER[name].values()) <= 2
    tool = runpy.run_path(TOOL)
    page = tool["PAGE"].read_text(encoding="utf-8")
    assert all(f"<!-- {part} -->" in page for part in ("overview", "scoreboard", "details"))
    assert tool["page"](page) == page, f"Run {TOOL.name} --pages"


def test_the_readme_counts_what_is_on_record():
    """The command is held to the record, and this holds the README to it, without the tool."""
    record, n = expected.read().values(), Counter()
    for paper in record:
        n.update(verdict for verdict, _ in paper["conclusions"].values())
        tables = [table for part in paper["short"].values() for table in part.values()]
        n.update(row[0] for table in tables for row in table["rows"].values())
    readme = " ".join((ROOT / "README.md").read_text(encoding="utf-8").split())
    for words in (
        f"pass {n['holds']} of {n['holds'] + n['does not hold']} tests on a paper's own",
        f"{n['carries over']} of {n['carries over'] + n['does not carry over']} on other data",
        f", {n['reproduced']} are reproduced",
        f", {n['derived']} follow from",
        f", {n['recovered']} come back",
        f", {n['explained']} match once we imitate",
        f", {n['differs']} differ and {n['inconclusive']} are inconclusive",
        f"Another {n['analogue']} only stand beside ours",
    ):
        assert words in readme


@pytest.mark.parametrize("name", papers())
def test_each_paper_leads_a_lesson(name):
    assert is_checked_in_a_lesson(name)


def test_the_command_leads_with_the_conclusions(capsys):
    assert cli.main(["replicate", "folmer"]) == 0
    said = " ".join(capsys.readouterr().out.split())
    assert said.index("does not hold The latent spill-over model fits") < said.index("Table 1")
    assert "Criterion: Neither method rejects" in said and "Evidence: χ² is 9.28" in said
    assert "7 of 8 conclusions find support" in said and "none of our values has moved" in said
    assert "95.49450 reproduced *" in said and "Table 2, some cells" in said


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
    monkeypatch.setitem(conclusions.BY_PAPER, NAME, {})
    monkeypatch.setattr(expected, "of_conclusions", lambda name: {})
    assert cli.main(["replicate", NAME]) == 0
    monkeypatch.setattr(schanne_persistence, "bias", lambda *_, **__: 0.0)
    assert cli.main(["replicate", NAME]) == 1
    said = " ".join(capsys.readouterr().out.split())
    assert "corrected α / common seasons was 'derived' and is now 'differs'" in said
    assert "corrected α / own seasons was 'explained' and is now 'differs'" in said


@pytest.fixture
def invented(monkeypatch, tmp_path):
    """A small paper in place of a real one, with a record and a page of its own."""
    claims = {("A", "x"): Claim("1.0", 1), ("A", "y"): Claim("2.0", 2), ("A", "z"): Claim("3", 9)}
    claims["A", "other"] = Claim("0.77", 0.9, basis="analogue")
    own = Conclusions()

    @own.add("2", "It <lasts>.", "α is over 0.5.", Source("Germany", is_analogue=True), True)
    def lasts():
        german(False)
        return Evidence(f"α is {state['alpha']:.2f}.", state["alpha"] > 0.5)

    def simulation(full):
        claim = Claim("0.50", 0.53, basis="recovered", margin=0.01 if full else 0.05)
        return {"Study": verdicts({("A", "rho"): claim})}

    def german(full):
        if state["offline"]:
            raise sl.DownloadError("Cannot download 1 file: there is no connection. Fetch it.")
        return {"Table 9": verdicts(claims)} if claims else {}

    state = {"offline": False, "claims": claims, "alpha": 0.9}
    paper = Paper("Invented", {"Simulation": simulation, "Germany": german}, {"Map": "No numbers."})
    monkeypatch.setattr(schanne_persistence, "PAPER", paper)
    monkeypatch.setitem(conclusions.BY_PAPER, NAME, own)
    monkeypatch.setattr(expected, "FILE", tmp_path / "expected.json")
    expected.FILE.write_text("{}")
    state["page"] = tmp_path / "page.md"
    state["page"].write_text("Mine\n<!-- details -->\n<!-- end -->\nMine too")
    state["refresh"] = runpy.run_path(TOOL)["main"]
    state["refresh"].__globals__.update(PAGE=state["page"], README=state["page"])
    assert len(replicate(NAME).changes) == 3
    state["refresh"]([NAME])
    return state


def test_the_tool_writes_the_record_and_the_page(invented):
    assert replicate(NAME).changes == []
    page = invented["page"].read_text(encoding="utf-8")
    assert "| Table 9 | 2 |  | 1 | 1 |" in page and "**Map**: No numbers." in page
    assert (
        "| ✓ carries over | It <lasts>. (2) | α is over 0.5. | α is 0.90. *Data: Germany.*" in page
    )
    assert page.startswith("Mine\n") and page.endswith("\nMine too")


@pytest.mark.parametrize(
    ("dropped", "words"),
    [(["x"], "A / x is no longer"), (["x", "y", "z", "other"], "it is no longer")],
)
def test_a_number_that_vanishes_is_a_change(invented, dropped, words):
    for name in dropped:
        del invented["claims"]["A", name]
    assert words in replicate(NAME).changes[0]


@pytest.mark.parametrize(
    ("ours", "words"),
    [(0.9009, None), (0.9011, "moved from 0.9 to 0.9011"), (float("nan"), "is now 'differs'")],
)
def test_an_analogue_is_held_to_its_value(invented, capsys, ours, words):
    invented["claims"]["A", "other"] = Claim("0.77", ours, basis="analogue")
    assert cli.main(["replicate", NAME]) == int(words is not None)
    assert words is None or words in " ".join(capsys.readouterr().out.split())


def test_what_is_no_number_does_not_go_on_record(invented):
    invented["claims"]["A", "z"] = Claim("3", float("nan"))  # its verdict stays "differs"
    assert "moved from 9 to nan" in replicate(NAME).changes[0]
    with pytest.raises(SystemExit, match="A / z is no number"):
        invented["refresh"]([NAME])


@pytest.mark.parametrize(
    ("alpha", "words"),
    [
        (0.906, None),
        (0.92, "was 'α is 0.90.' and is now 'α is 0.92.'"),
        (0.4, "was 'carries over' and is now 'does not carry over'"),
    ],
)
def test_a_conclusion_is_held_to_its_verdict_and_evidence(invented, alpha, words):
    invented["alpha"] = alpha
    changes = replicate(NAME).changes
    assert words in changes[0] if words else not changes


def test_a_notebook_shows_the_conclusions_first(invented):
    html = replicate(NAME)._repr_html_()
    assert html.index("It &lt;lasts&gt;.") < html.index("reproduced")
    assert "Of the 2 reproduced numbers, 2 also match under ordinary rounding" in html


@pytest.mark.parametrize(
    ("claim", "verdict", "caveat"),
    [
        (Claim("1.25", 1.2549), "reproduced", ""),
        (Claim("1.25", 1.2551), "reproduced", "last digit"),
        (Claim("<3", 2.2), "reproduced", ""),
        (Claim("0.50", 0.45, basis="recovered", margin=0.1), "recovered", ""),
        (Claim("0.05", 0.12, basis="recovered", margin=0.1), "inconclusive", "inconclusive"),
        (Claim("0.15", 0.07, basis="recovered", margin=0.1), "inconclusive", "inconclusive"),
        (Claim("0.05", 0.30, basis="recovered", margin=0.1), "differs", ""),
    ],
)
def test_weak_agreements_are_marked(claim, verdict, caveat):
    table = verdicts({("A", "x"): claim})
    assert list(sl.replication.tally({"T": table})) == [verdict] and claim.caveat == caveat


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
    assert "Germany: 4 numbers not run. Cannot download 1 file" in capsys.readouterr().out
    assert replicate(NAME).tally().loc[NAME, ["recovered", "not run"]].tolist() == [1, 4]
    assert replicate(NAME).conclusions["verdict"].tolist() == ["not run"]
    with pytest.raises(SystemExit, match="Nothing was written"):
        invented["refresh"]([NAME])
    assert expected.FILE.read_text() == before
