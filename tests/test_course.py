"""The form of the lessons. nbval runs their code, the folded solutions included."""

import ast
import base64
import importlib
import io
import re
from pathlib import Path

import nbformat
import pytest
from matplotlib.image import imread

from spatemp_lab.datasets.download import DOWNLOADS
from spatemp_widgets.analysis.prepared import SETTINGS, published_model
from spatemp_widgets.lesson import MARK

NOTEBOOKS = Path(__file__).parents[1] / "notebooks"
LESSONS = sorted(NOTEBOOKS.glob("[0-9]*.ipynb"))
PACKAGES = ("spatemp_lab", "spatemp_widgets")
LONGEST_CELL = 25
MINUTES = {"an hour": "60", "ninety minutes": "90", "an hour and a half": "90"}

each_lesson = pytest.mark.parametrize("lesson", LESSONS, ids=lambda path: path.stem)


def cells(path, kind=None):
    return [cell for cell in nbformat.read(path, 4).cells if kind in (None, cell.cell_type)]


def text(path, kind="markdown"):
    return "\n".join(cell.source for cell in cells(path, kind))


def tags(cell):
    return cell.metadata.get("tags", [])


def names_used(code):
    """Each dotted name that the code imports or reaches through an import, and other attributes."""
    nodes, imported = list(ast.walk(ast.parse(code))), {}
    for node in nodes:
        if isinstance(node, ast.Import | ast.ImportFrom):
            origin = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            imported |= {name.asname or name.name: origin + name.name for name in node.names}
    yield from imported.values()
    for node in nodes:
        if isinstance(node, ast.Attribute):
            root, _, rest = ast.unparse(node).partition(".")
            yield f"{imported[root]}.{rest}" if root in imported else node.attr


def is_public(name):
    """Public are the names in the `__all__` of a package and of its first-level subpackages."""
    package, *parts = re.split(r"[(\[]", name)[0].split(".")
    if any(part.startswith("_") for part in (package, *parts)):
        return False
    owner = importlib.import_module(package) if package in PACKAGES else None
    for part in parts[:2]:
        if not hasattr(owner, "__path__"):
            break
        if part not in owner.__all__:
            return False
        owner = getattr(owner, part)
    return True


def private_names(code):
    return {name for name in names_used(code) if not is_public(name)}


def test_the_lessons_are_numbered_without_a_gap():
    assert LESSONS and [int(path.name[:2]) for path in LESSONS] == [*range(1, len(LESSONS) + 1)]


@each_lesson
def test_it_opens_with_its_question_and_what_it_needs(lesson):
    opening, number = cells(lesson)[0].source, int(lesson.name[:2])
    assert opening.startswith(f"# {number}. ") and "**The question.**" in opening
    needs = re.search(r"\*\*You need\*\* (.*?)about", opening)[1]
    assert all(int(earlier) < number for earlier in re.findall(r"\d+", needs))
    assert "download" not in tags(cells(lesson, "code")[0])


@each_lesson
def test_its_first_cell_checks_the_downloads_that_later_cells_are_marked_with(lesson):
    """tools/refresh_notebooks.py puts the mark into a cell that has the tag."""
    first, *later = cells(lesson, "code")
    checked = re.findall(r'"(\w+)"', first.source) if "check_downloads(" in first.source else []
    assert bool(checked) == any("download" in tags(cell) for cell in later)
    assert not checked or cells(lesson)[1] == first
    assert set(re.findall(r"datasets\.(\w+)", text(lesson, "code"))) & {*DOWNLOADS} <= {*checked}
    for cell in later:
        mark = re.search(rf"^{MARK}(.*)", cell.source, flags=re.M)
        assert bool(mark) == ("download" in tags(cell)), cell.source
        assert not mark or set(re.findall(r"\w+", mark[1])) <= set(checked)


@each_lesson
def test_no_cell_that_runs_rests_on_one_that_is_skipped(lesson):
    """Whichever downloads are missing, each name that a cell reads has been set."""
    needs_of_name = {}
    for cell in cells(lesson, "code"):
        mark = re.search(rf"^{MARK}(.*)", cell.source, flags=re.M)
        needs = (set(re.findall(r"\w+", mark[1])) or set(DOWNLOADS)) if mark else set()
        tree = ast.parse(cell.source)
        names = [node for node in ast.walk(tree) if isinstance(node, ast.Name | ast.arg)]
        read = {node.id for node in names if isinstance(getattr(node, "ctx", None), ast.Load)}
        own = {
            getattr(node, "id", None) or node.arg
            for node in names
            if not isinstance(getattr(node, "ctx", None), ast.Load)
        }
        for name in read - own:
            assert needs_of_name.get(name, set()) <= needs, f"{name} in\n{cell.source}"
        assigned = (t for node in tree.body if isinstance(node, ast.Assign) for t in node.targets)
        for node in (inner for target in assigned for inner in ast.walk(target)):
            if isinstance(node, ast.Name):
                needs_of_name[node.id] = needs


@each_lesson
def test_the_start_page_lists_it_with_its_time(lesson):
    time = re.search(r"\*\*You need\*\* .*?about ([\w ]+)", cells(lesson)[0].source)[1]
    minutes = MINUTES.get(time, time.removesuffix(" minutes"))
    row = rf"\({re.escape(lesson.name)}\) \| .+\? \| {minutes} minutes \|"
    assert re.search(row, text(NOTEBOOKS / "start.ipynb"))


@each_lesson
def test_it_has_a_live_control_and_says_what_to_try(lesson):
    assert re.search(r"\binteract\(", text(lesson, "code")) and "**Try it.**" in text(lesson)


@each_lesson
def test_it_ends_with_three_exercises_and_their_folded_solutions(lesson):
    everything = cells(lesson)
    start = next(i for i, cell in enumerate(everything) if "## Exercises" in cell.source)
    solutions = [cell for cell in everything[start:] if "solution" in tags(cell)]
    asked = re.findall(r"^\*\*(\d+)\.\*\*", text(lesson).partition("## Exercises")[2], flags=re.M)
    assert len(solutions) >= 3 and asked == [str(k + 1) for k in range(len(solutions))]
    for cell in solutions:
        assert cell.metadata.jupyter == {"source_hidden": True, "outputs_hidden": True}
        assert cell.source.startswith("# Solution") and "nbval-skip" not in tags(cell)


@each_lesson
def test_its_cells_are_short_and_use_only_public_names(lesson):
    assert max(len(cell.source.splitlines()) for cell in cells(lesson, "code")) <= LONGEST_CELL
    assert not private_names(text(lesson, "code"))


@pytest.mark.parametrize(
    "code",
    [
        "from spatemp_lab.numerics import traces",
        "from spatemp_lab.report.figures import plot_map",
        "import spatemp_lab as sl; sl.datasets.download.fetch('')",
        "fit._spread()",
    ],
)
def test_a_private_name_would_be_found(code):
    assert private_names(code)


@pytest.mark.parametrize("notebook", [NOTEBOOKS / "start.ipynb", *LESSONS], ids=lambda p: p.stem)
def test_links_lead_to_other_notebooks(notebook):
    """The wheel holds the notebooks and no docs, so no other relative link would work."""
    linked = set(re.findall(r"\]\((?!https:)([^)#]+)", text(notebook)))
    analyses = {f"{name}.spatemp" for name in ("analysis", *SETTINGS)}
    assert linked <= analyses | {path.name for path in NOTEBOOKS.glob("*.ipynb")}


@pytest.mark.parametrize("name", SETTINGS)
def test_each_prepared_analysis_opens_from_its_lesson(name):
    assert f"]({name}.spatemp)" in text(LESSONS[published_model(name).lesson - 1])
    assert f"`{name}`" in (NOTEBOOKS.parent / "docs" / "lecturers.md").read_text("utf-8")


def test_the_readme_lists_every_page_and_the_course_plan_every_lesson():
    docs = NOTEBOOKS.parent / "docs"
    listed = re.findall(r"\| \[.+?\]\(docs/(.+?)\)", (docs.parent / "README.md").read_text("utf-8"))
    assert sorted(listed) == sorted(page.name for page in docs.glob("*.md"))
    planned = re.findall(r"\(\.\./notebooks/(.+?)\)", (docs / "lecturers.md").read_text("utf-8"))
    assert planned == [path.name for path in LESSONS]


@each_lesson
def test_the_saved_figures_open(lesson):
    outputs = [output for cell in cells(lesson, "code") for output in cell.outputs]
    pictures = [o.data["image/png"] for o in outputs if "image/png" in o.get("data", {})]
    assert pictures
    for picture in pictures:
        assert imread(io.BytesIO(base64.b64decode(picture))).std() > 0
