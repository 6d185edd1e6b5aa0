"""The ways in: the command, the launcher's tile, Binder and a git URL."""

import json
import os
import signal
import subprocess
import urllib.error
import urllib.request
from pathlib import Path

import nbformat
import pytest
from playwright.sync_api import expect
from serving import LabTab, address, serve, sessions

import spatemp_lab as sl

pytestmark = pytest.mark.system

HAS_NEWS = "jupyterapp.hasPlugin('@jupyterlab/apputils-extension:announcements')"
R = {"name": "ir", "resources": {}, "spec": {"argv": ["R"], "display_name": "R", "language": "R"}}
ONLY_R = {"default": "ir", "kernelspecs": {"ir": R}}


@pytest.fixture
def own_server(installation, tmp_path):
    with installation.serve(tmp_path) as about:
        yield about


def test_the_command_opens_a_lab_that_outlives_every_interruption(
    blank_screen, installation, tmp_path
):
    screen, page, tab = blank_screen, blank_screen.page, LabTab(blank_screen.page)

    def process():
        """The kernel's process, once the Lab shows the fit again."""
        assert screen.estimate("rho") == 0.4233
        return int(tab.run("import os; print(os.getpid())"))

    with installation.serve(tmp_path) as server:
        assert server["root_dir"] == str((tmp_path / "course").resolve())
        page.goto(server["opener"])
        tab.wait()
        expect(tab.title).to_have_text("analysis.spatemp")
        assert tab.node.bounding_box()["width"] > 1250, "the sidebar is folded"
        assert not page.evaluate(HAS_NEWS)
        assert len(sessions(page, server)) == 1, "the tab joins the kernel that was started early"
        screen.click("Fit")
        processes = [process()]

        tab.reload()
        assert process() == processes[0]
        with tab.comes_back():
            page.evaluate("jupyterapp.shell.currentWidget.kernel.restart()")
        processes.append(process())
        with tab.comes_back():
            os.kill(processes[-1], signal.SIGKILL)
        processes.append(process())

    expect(tab.node).to_contain_text("Waiting for JupyterLab's server")
    screen.picture("server-down")
    with installation.serve(tmp_path, options=[f"--port={server['port']}"]):
        tab.wait()
        assert len({*processes, process()}) == 4


def test_a_released_course_folder_and_its_address(blank_screen, installation, tmp_path):
    page, tab = blank_screen.page, LabTab(blank_screen.page)
    released = Path(__file__).with_name("released_start_page.json").read_bytes()
    (tmp_path / "course").mkdir()
    (tmp_path / "course" / "start.ipynb").write_bytes(released)
    with installation.serve(tmp_path) as server:
        page.goto(f"{server['url']}lab/tree/start.ipynb?token={server['token']}")
        tab.wait()
        assert tab.path == "analysis.spatemp"

        page.get_by_role("tab", name="start.ipynb").click()
        page.get_by_text("| Idle").wait_for(timeout=90_000)
        assert (tmp_path / "course" / "start.ipynb").read_bytes() == released
        page.evaluate("jupyterapp.commands.execute('notebook:run-all-cells')")
        expect(page.locator(".jp-Notebook path.sl-region")).to_have_count(49)

        page.locator(".jp-Notebook .sl-lab").evaluate(
            "(lab, path) => lab.dispatchEvent("
            "new CustomEvent('spatemp:open', {bubbles: true, detail: {path}}))",
            str(tmp_path / "course" / "11-laboratory.ipynb"),
        )
        expect(tab.title).to_have_text("11-laboratory.ipynb")


def test_a_kernel_without_the_package_says_so_and_can_be_tried_again(
    blank_screen, installation, tmp_path
):
    page, tab = blank_screen.page, LabTab(blank_screen.page)
    kernel = tmp_path / "jupyter" / "kernels" / "python3"
    kernel.mkdir(parents=True)
    launch = "import sys; from ipykernel.kernelapp import launch_new_instance as go; {}; go()"

    def install(setup):
        argv = ["python", "-c", launch.format(setup), "-f", "{connection_file}"]
        spec = {"argv": argv, "display_name": "Other", "language": "python"}
        (kernel / "kernel.json").write_text(json.dumps(spec))

    install("sys.modules['spatemp_widgets'] = None")
    with installation.serve(tmp_path, {"JUPYTER_PATH": str(tmp_path / "jupyter")}) as server:
        page.goto(server["opener"])
        expect(tab.node.get_by_role("alert")).to_contain_text("Install spatemp-lab in the Python")
        blank_screen.picture("no-package")

        page.route("**/api/kernelspecs*", lambda route: route.fulfill(json=ONLY_R))
        page.get_by_role("button", name="Try again").click()
        expect(tab.node.get_by_role("alert")).to_contain_text("has no Python kernel")

        page.unroute("**/api/kernelspecs*")
        install("pass")
        page.get_by_role("button", name="Try again").click()
        tab.wait()


@pytest.mark.download
def test_from_the_tile_to_the_german_districts(blank_screen, own_server):
    screen = blank_screen
    screen.open_tile(own_server)
    screen.click("Fit")
    assert screen.estimate("rho") == 0.4233

    screen.pick("Data set", "German districts")
    screen.tab("2 Weights")
    screen.pick("Neighbours", "Commuting flows")
    screen.sees("Flows in both directions")
    screen.tab("3 Model")
    expect(screen.lab.get_by_label("Outcome", exact=True)).to_have_value("unemployment_rate")
    screen.click("Fit")
    screen.sees("Fitted unemployment_rate")
    data, w = (
        sl.datasets.german_districts().at(2019),
        sl.weights.flows(sl.datasets.german_commuting()),
    )
    fit = sl.SpatialLag(screen.lab.get_by_label("Formula").input_value()).fit(data, w)
    assert screen.estimate("rho") == round(fit.params["rho"], 4)

    expect(screen.regions).to_have_count(400)
    screen.assert_all_in_view()
    assert set(screen.fills()) == set(screen.legend_colours()) and len(set(screen.fills())) == 6
    plot = screen.plot("Impact of car_density by order of neighbour")
    expect(plot).to_contain_text("Change in unemployment_rate")
    expect(plot.locator(".sl-band")).to_be_visible()
    if path := os.environ.get("SPATEMP_LAB_SCREENSHOT"):
        screen.regions.nth(data.regions.get_loc("11000")).hover()
        screen.sees("Berlin")
        screen.page.screenshot(path=path)


def test_binders_link_opens_the_lab(blank_screen, installation, tmp_path):
    screen, command = blank_screen, ["bash", "binder/start", "jupyter", "lab"]
    with serve(command, installation.repository, tmp_path, installation.env) as server:
        screen.open(f"{server['url']}lab/tree/analysis.spatemp?token={server['token']}")
        screen.click("Fit")
        assert screen.estimate("rho") == 0.4233


def test_a_plain_jupyterlab_has_the_tile_and_keeps_its_news(blank_screen, installation, tmp_path):
    if not installation.is_own:
        pytest.skip("it needs an installed wheel")
    page, tab = blank_screen.page, LabTab(blank_screen.page)
    (tmp_path / "work").mkdir()
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    nbformat.write(nbformat.v4.new_notebook(metadata=kernel), tmp_path / "work" / "start.ipynb")
    with serve(["jupyter", "lab"], tmp_path / "work", tmp_path, installation.env) as server:
        page.goto(address(server, "start.ipynb"))
        page.get_by_text("| Idle").wait_for(timeout=90_000)
        expect(page.locator(".sl-tab")).to_have_count(0)  # this start page is somebody else's
        assert page.evaluate(HAS_NEWS)

        page.goto(address(server))
        page.locator(".jp-LauncherCard", has_text="Spatial Lab").click(timeout=90_000)
        tab.wait()


def test_the_server_keeps_its_token_and_stays_on_loopback(server):
    assert server["hostname"] == "localhost" and len(server["token"]) >= 32
    with pytest.raises(urllib.error.HTTPError, match="403"):
        urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
            f"{server['url']}api/contents"
        )


def test_installing_from_a_git_url(installation, tmp_path):
    if not installation.is_own:
        pytest.skip("it would install over the current environment")

    def run(*command, cwd=tmp_path):
        return subprocess.run(command, cwd=cwd, env=installation.env, check=True)

    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.org"]
    for arguments in (["init", "-q"], ["add", "."], ["commit", "-qm", "All"]):
        run(*git, *arguments, cwd=installation.repository)
    url = f"git+{installation.repository.as_uri()}"
    run("python", "-m", "pip", "install", "-q", "--force-reinstall", "--no-deps", url)
    run("spatemp-lab", "--copy-only", "mine")
    shipped = sorted(path.name for path in (installation.repository / "notebooks").glob("*.ipynb"))
    assert sorted(path.name for path in (tmp_path / "mine").iterdir()) == shipped
    extensions = installation.repository.parent / "env" / "share" / "jupyter" / "labextensions"
    assert (extensions / "spatemp-lab" / "static" / "remoteEntry.js").exists()
