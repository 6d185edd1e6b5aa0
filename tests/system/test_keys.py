"""Keys typed in a Lab work its controls, and never the notebook around it."""

import nbformat
import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.system

# One control of each kind, so that the test does not depend on the Lab's layout.
CONTROLS = """
from importlib.resources import files
import anywidget, ipyleaflet, ipywidgets as ipw

class Shield(anywidget.AnyWidget):
    _esm = (files("spatemp_widgets") / "js" / "keys.js").read_text("utf-8") + '''
        export default { render() { window.shieldKeys = shieldKeys; } };'''

button, where = ipw.Button(description="Press"), ipw.Label("centre")
button.on_click(lambda _: setattr(button, "description", button.description + "!"))
chart = ipyleaflet.Map(layers=(), center=(0, 0), zoom=4, layout={"height": "120px"})
chart.observe(lambda change: setattr(where, "value", f"south: {change.new[0] < 0}"), "center")
ipw.VBox([
    ipw.Dropdown(options=["Queen", "Rook", "Nearest"]), ipw.Checkbox(), button, ipw.Text(),
    ipw.IntSlider(5), chart, where, ipw.HTML("<p>Plain text</p>"), Shield(),
]).add_class("sl-lab")
"""
CELLS = """() => {
    const notebook = jupyterapp.shell.currentWidget.content;
    const cells = notebook.widgets.map(({model}) => [model.type, model.executionCount]);
    return [notebook.activeCellIndex, notebook.mode, cells];
}"""
COMMANDS = ["r", "m", "a", "b", "d", "d", "x", "j", "Shift+Enter", "Control+Enter"]


def test_keys_work_the_controls_and_leave_the_cells_alone(blank_screen, server):
    page, lab = blank_screen.page, blank_screen.lab
    cells = [nbformat.v4.new_code_cell(CONTROLS), nbformat.v4.new_code_cell("1")]
    notebook = nbformat.v4.new_notebook(cells=cells)
    notebook.cells[0].metadata.jupyter = {"source_hidden": True}
    notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python 3"}
    nbformat.write(notebook, f"{server['root_dir']}/keys.ipynb")
    page.goto(f"{server['url']}lab/workspaces/keys/tree/keys.ipynb?token={server['token']}")
    page.get_by_text("| Idle").wait_for(timeout=90_000)
    page.evaluate("jupyterapp.commands.execute('notebook:run-cell')")
    page.wait_for_function("window.shieldKeys && document.querySelector('.sl-lab')", timeout=90_000)
    lab.evaluate("""root => {
        window.unshield = shieldKeys(root);
        root.addEventListener("keydown", ({key}) => (window.heard = key));
    }""")
    before = page.evaluate(CELLS)

    def press(*keys):
        for key in keys:
            page.keyboard.press(key)
        page.wait_for_timeout(100)  # JupyterLab holds a shortcut back to see if it types a letter
        assert page.evaluate(CELLS) == before

    lab.locator("select").focus()
    press("r")
    expect(lab.locator("select")).to_have_value("Rook")
    press("ArrowDown")
    expect(lab.locator("select")).to_have_value("Nearest")
    press("d", "d", "Tab", "Space", *COMMANDS)
    expect(lab.get_by_role("checkbox")).to_be_checked()
    press("Tab", "Enter")
    expect(lab.get_by_role("button", name="Press!")).to_be_focused()
    press(*COMMANDS, "Tab", *COMMANDS)
    expect(lab.get_by_role("textbox")).to_have_value("rmabddxj")
    press("Tab", "ArrowDown", *COMMANDS)
    expect(lab.get_by_role("slider")).to_have_attribute("aria-valuenow", "4.0")
    lab.locator(".leaflet-container").click()
    press("ArrowDown", *COMMANDS)
    expect(lab).to_contain_text("south: True")
    lab.get_by_text("Plain text").click()
    press(*COMMANDS, "ArrowDown")
    assert page.evaluate("heard") == "ArrowDown"

    unsaved = page.locator(".lm-TabBar-tab.jp-mod-dirty")
    expect(unsaved).to_have_count(1)
    press("Control+s")
    expect(unsaved).to_have_count(0)

    page.evaluate("unshield()")
    lab.get_by_role("checkbox").press("r")
    expect(page.locator(".jp-RawCell")).to_have_count(1)
    page.evaluate("jupyterapp.shell.currentWidget.sessionContext.shutdown()")
