"""The ways in: the command, the launcher's tile, Binder and a git URL."""

import os
import re
import subprocess
import urllib.error
import urllib.request

import pytest
from playwright.sync_api import expect
from serving import serve

import spatemp_lab as sl

pytestmark = pytest.mark.system


@pytest.fixture
def own_server(installation, tmp_path):
    with installation.serve(tmp_path) as about:
        yield about


def test_the_command_opens_on_the_lab_and_the_tile_after_a_restart(
    blank_screen, own_server, tmp_path
):
    screen = blank_screen
    assert own_server["root_dir"] == str((tmp_path / "course").resolve())
    screen.open(own_server["opener"])
    screen.assert_all_in_view()
    screen.click("Fit")
    assert screen.estimate("rho") == 0.4233

    screen.page.get_by_role("button", name="Restart the kernel", exact=True).click()
    screen.page.get_by_role("button", name="Confirm Kernel Restart").click()
    expect(screen.lab).to_have_class(re.compile("disconnected"))
    screen.picture("restarted")
    screen.page.get_by_role("button", name="New Launcher").click()
    screen.click_tile()
    screen.click("Fit")
    assert screen.estimate("rho") == 0.4233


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
    expect(screen.lab.get_by_label("Outcome")).to_have_value("unemployment_rate")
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
    expect(plot.locator("[id*='PolyCollection']")).to_be_visible()
    if path := os.environ.get("SPATEMP_LAB_SCREENSHOT"):
        screen.regions.nth(data.regions.get_loc("11000")).hover()
        screen.sees("Berlin")
        screen.page.screenshot(path=path)


def test_binder_gives_the_same_lab(blank_screen, installation, tmp_path):
    screen, command = blank_screen, ["bash", "binder/start", "jupyter", "lab"]
    with serve(command, installation.repository, tmp_path, installation.env) as server:
        screen.open_tile(server)
        screen.click("Fit")
        assert screen.estimate("rho") == 0.4233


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
