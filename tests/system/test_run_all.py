"""Run All in a lesson, on a machine that has neither the downloads nor a network."""

from pathlib import Path

import nbformat
import pytest
from playwright.sync_api import expect
from serving import address

pytestmark = pytest.mark.system

_CELLS = """() => jupyterapp.shell.currentWidget.content.widgets
    .filter(cell => cell.model.type === "code")
    .map(cell => ({
        tags: cell.model.getMetadata("tags") ?? [],
        source: cell.model.sharedModel.source,
        folded: cell.outputHidden,
        outputs: JSON.stringify(cell.model.outputs.toJSON()),
    }))"""


def run_all(page):
    """Choose it from the menu, and wait until it has ended."""
    page.evaluate("""() => {
        window.ended = false;
        jupyterapp.commands.commandExecuted.connect((_, {id, result}) => {
            if (id === "notebook:run-all-cells") result.then(() => (window.ended = true));
        });
    }""")
    page.get_by_role("menuitem", name="Run", exact=True).click()
    page.get_by_text("Run All Cells", exact=True).click()
    page.wait_for_function("window.ended", timeout=180_000)
    return page.evaluate(_CELLS)


def open_notebook(page, server, name):
    page.goto(address(server, name))
    page.get_by_text("| Idle").wait_for(timeout=90_000)


def test_it_says_at_the_top_what_is_missing_and_leaves_the_solutions_folded(blank_screen, server):
    page = blank_screen.page
    open_notebook(page, server, "12-panels.ipynb")
    cells = run_all(page)
    notice = page.locator(".sl-download[role=alert]")
    expect(notice).to_contain_text("it lacks the US cigarette sales")
    expect(notice).to_be_in_viewport(ratio=1)
    blank_screen.picture("run-all")
    for cell in cells:
        assert '"output_type":"error"' not in cell["outputs"]
        assert ("Skipped." in cell["outputs"]) == ("download" in cell["tags"])
        assert cell["folded"] == ("solution" in cell["tags"])
    assert "solution" in cells[-1]["tags"] and "execute_result" in cells[-1]["outputs"]


def test_a_solution_shows_its_output_once_it_is_opened_or_fails(blank_screen, server):
    def solution(code, is_folded):
        hidden = {"source_hidden": is_folded, "outputs_hidden": True}
        return nbformat.v4.new_code_cell(code, metadata={"tags": ["solution"], "jupyter": hidden})

    cells = [solution("6 * 7", True), solution("6 * 8", False), solution("1 / 0", True)]
    notebook = nbformat.v4.new_notebook(cells=cells)
    notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python 3"}
    nbformat.write(notebook, Path(server["root_dir"]) / "exercises.ipynb")
    page = blank_screen.page
    open_notebook(page, server, "exercises.ipynb")
    assert [cell["folded"] for cell in run_all(page)] == [True, False, False]
    blank_screen.picture("solutions")
    expect(page.locator(".jp-Notebook")).to_contain_text("ZeroDivisionError")
    expect(page.get_by_text("42", exact=True).locator("visible=true")).to_have_count(0)
