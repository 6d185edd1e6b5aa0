"""The Lab's tab and its file: opening, renaming, closing, and the ways to other files."""

import fnmatch
import re
from pathlib import Path

import pytest
from playwright.sync_api import expect
from serving import LabTab, address, sessions

pytestmark = pytest.mark.system

AWKWARD = "Müller's \"best\" #1 50%'); 1+(\n'.spatemp"


@pytest.fixture
def folder(server, request):
    """An empty folder under the shared server's root."""
    made = Path(server["root_dir"]) / request.node.name[5:25]
    made.mkdir()
    return made


def send(tab, event, **detail):
    dispatch = "(lab, [type, init]) => lab.dispatchEvent(new CustomEvent(type, init))"
    tab.node.locator(".sl-lab").evaluate(dispatch, [event, {"bubbles": True, "detail": detail}])


def rename(page, old, new):
    page.evaluate("([a, b]) => jupyterapp.serviceManager.contents.rename(a, b)", [old, new])


def await_sessions(page, server, folder, names):
    for _ in range(100):
        running = fnmatch.filter(sessions(page, server), f"{folder.name}/*.spatemp")
        if running == [f"{folder.name}/{name}" for name in names]:
            return
        page.wait_for_timeout(200)
    pytest.fail(f"The sessions are {running}.")


def test_a_tab_follows_its_file_from_the_double_click_to_the_close(blank_screen, server, folder):
    screen, page, tab = blank_screen, blank_screen.page, LabTab(blank_screen.page)
    errors = []
    page.on("pageerror", lambda error: errors.append(error))
    (folder / AWKWARD).touch()
    (folder / "below").mkdir()
    (folder / "ipyleaflet.py").write_text("raise SystemExit('A file beside the document was run.')")
    where = "import os; print(os.getpid(), ascii([str(lab.path), os.getcwd()]))"

    def kernel_is_on(file):
        process, paths = tab.run(where).split(" ", 1)
        assert paths == ascii([str(file), str(file.parent)])
        return process

    page.goto(address(server, folder.name))
    item = page.locator(".jp-DirListing-item", has_text="Müller")
    expect(item.locator("svg[data-icon='spatemp-lab:icon']")).to_be_visible()
    item.dblclick()
    tab.wait()
    process = kernel_is_on(folder / AWKWARD)
    inside = tab.node.evaluate("tab => [tab.clientWidth, tab.clientHeight]")
    assert screen.lab.evaluate("lab => [lab.offsetWidth, lab.offsetHeight]") == inside

    page.get_by_role("tab", name="Launcher").click()
    page.get_by_role("tab", name=re.compile("File Browser")).click()
    item.dblclick()
    expect(tab.title).to_contain_text("Müller")
    expect(page.locator(".sl-tab")).to_have_count(1)

    screen.click("Fit")
    assert screen.estimate("rho") == 0.4233
    saved = (folder / AWKWARD).read_bytes()
    writes = []
    page.on("request", lambda r: r.method != "GET" and "/contents" in r.url and writes.append(r))
    page.keyboard.press("Control+s")
    page.evaluate("jupyterapp.commands.execute('docmanager:save-all')")
    assert saved and (folder / AWKWARD).read_bytes() == saved and not writes

    rename(page, f"{folder.name}/{AWKWARD}", f"{folder.name}/below/moved.spatemp")
    expect(tab.title).to_have_text("moved.spatemp")
    assert kernel_is_on(folder / "below" / "moved.spatemp") == process
    rename(page, f"{folder.name}/below", f"{folder.name}/beside")
    assert kernel_is_on(folder / "beside" / "moved.spatemp") == process

    tab.run(f"lab.save({str(folder / 'other.spatemp')!r})")
    expect(tab.title).to_have_text("other.spatemp")
    await_sessions(page, server, folder, ["other.spatemp"])
    tab.reload()
    assert kernel_is_on(folder / "other.spatemp") == process
    expect(page.locator(".sl-tab")).to_have_count(1)

    tab.title.locator(".lm-TabBar-tabCloseIcon").click()
    await_sessions(page, server, folder, [])
    expect(page.locator(".jp-Dialog")).to_have_count(0)
    left = {path.name for path in folder.rglob("*.spatemp")}
    assert left == {"moved.spatemp", "other.spatemp"} and not errors


def test_from_the_palette_to_the_lessons_and_back(blank_screen, server, folder, tmp_path):
    page, tab = blank_screen.page, LabTab(blank_screen.page)
    (folder / "01-weights-and-dependence.ipynb").write_text("mine")
    page.goto(address(server, folder.name))
    expect(page.locator(".jp-DirListing-item")).to_have_count(1)
    expect(page.locator(".jp-LauncherCard", has_text="Spatial Lab")).to_have_count(1)
    blank_screen.picture("launcher")
    page.keyboard.press("Control+Shift+c")
    page.locator(".lm-CommandPalette-input").fill("Open the Spatial Lab")
    page.locator(".lm-CommandPalette-item", has_text="Open the Spatial Lab").click()
    tab.wait()
    assert tab.path == f"{folder.name}/analysis.spatemp"

    send(tab, "spatemp:lessons")
    expect(tab.title).to_have_text("start.ipynb")
    assert (folder / "01-weights-and-dependence.ipynb").read_text() == "mine"
    assert (folder / "11-laboratory.ipynb").exists()
    link = page.get_by_role("link", name="Open the Lab", exact=True)
    expect(link).to_have_attribute("href", re.compile("/files/"))
    blank_screen.picture("lessons")
    link.click()
    expect(tab.title).to_have_text("analysis.spatemp")

    (folder / "report.html").write_text("<p>Findings</p>")
    (tmp_path / "report.html").touch()
    send(tab, "spatemp:open", path=str(tmp_path / "report.html"))
    expect(page.locator(".jp-Dialog")).to_contain_text("lies elsewhere")
    page.keyboard.press("Escape")
    send(tab, "spatemp:open", path=str(folder / "report.html"))
    expect(tab.title).to_have_text("report.html")

    await_sessions(page, server, folder, ["analysis.spatemp"])
    (folder / "analysis.spatemp").touch()
    delete = "path => jupyterapp.serviceManager.contents.delete(path)"
    page.evaluate(delete, f"{folder.name}/analysis.spatemp")
    expect(page.locator(".sl-tab")).to_have_count(0)
    await_sessions(page, server, folder, [])
