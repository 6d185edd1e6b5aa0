"""A JupyterHub on loopback, with several students at once. `-rP` prints the memory of each."""

import contextlib
import os
import socket
import subprocess
import time
import venv
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import psutil
import pytest
from playwright.sync_api import expect
from screen import Screen

import spatemp_lab as sl

ROOT = Path(__file__).parents[2]
FORMULAS = {"one": "CRIME ~ INC", "two": "CRIME ~ HOVAL", "three": "CRIME ~ INC + HOVAL"}
OUTPUTS = "jupyterapp.shell.currentWidget.model.toJSON().cells.flatMap(cell => cell.outputs ?? [])"
SETTINGS = """
c.JupyterHub.bind_url = "http://127.0.0.1:{0}"
c.JupyterHub.hub_bind_url = "http://127.0.0.1:{1}"
c.ConfigurableHTTPProxy.api_url = "http://127.0.0.1:{2}"
c.ConfigurableHTTPProxy.command = [{proxy!r}]
c.JupyterHub.authenticator_class = "dummy"
c.Authenticator.allow_all = True
c.JupyterHub.spawner_class = "simple"
c.SimpleLocalProcessSpawner.home_dir_template = {homes!r}
c.Spawner.args = ["--allow-root", "--LabApp.expose_app_in_browser=True"]
c.Spawner.http_timeout = c.Spawner.start_timeout = 180
c.Spawner.environment = {{"OMP_NUM_THREADS": "1", "JUPYTER_PATH": {extension!r}}}
"""

pytestmark = pytest.mark.skipif(os.name == "nt", reason="JupyterHub does not run on Windows")


def free_ports(count):
    with contextlib.ExitStack() as stack:
        sockets = [
            stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)
        ]
        return [one.getsockname()[1] for one in sockets]


@pytest.fixture
def hub(wheel, tmp_path, needed, variables_of):
    npm = [needed("npm"), "install", "--silent", "--prefix", tmp_path, "configurable-http-proxy"]
    subprocess.run(npm, check=True)
    venv.create(tmp_path / "env", with_pip=True)
    env, pins = variables_of(tmp_path / "env"), ROOT / "constraints.txt"
    pip = ["python", "-m", "pip", "install", "-q", "--no-compile", "-c", pins, wheel, "jupyterhub"]
    subprocess.run(pip, env=env, check=True)
    ports = free_ports(3)
    settings = SETTINGS.format(
        *ports,
        proxy=str(tmp_path / "node_modules" / ".bin" / "configurable-http-proxy"),
        homes=str(tmp_path / "homes" / "{username}"),
        extension=str(next(tmp_path.glob("env/lib/*/site-packages/spatemp_lab/jupyter"))),
    )
    (tmp_path / "jupyterhub_config.py").write_text(settings, encoding="utf-8")
    url = f"http://127.0.0.1:{ports[0]}"
    with (tmp_path / "log").open("w") as log:
        server = subprocess.Popen(["jupyterhub"], cwd=tmp_path, env=env, stdout=log, stderr=log)
    try:
        for _ in range(180):
            with contextlib.suppress(OSError):
                build_opener(ProxyHandler({})).open(f"{url}/hub/health", timeout=5).close()
                break
            time.sleep(1)
        yield url, psutil.Process(server.pid)
    finally:
        server.terminate()
        server.wait(120)


def gigabytes(hub_process, user):
    """The resident memory of a user's server and kernels."""
    own = [
        process
        for process in hub_process.children(recursive=True)
        if process.environ().get("JUPYTERHUB_USER") == user
    ]
    assert len(own) >= 2, "a server and a kernel"
    return sum(process.memory_info().rss for process in own) / 1e9


def test_three_students_work_at_once_each_on_their_own(hub, browser, tmp_path):
    (url, process), screens = hub, {}
    for user in FORMULAS:
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        screens[user] = Screen(page)
        page.goto(f"{url}/hub/login")
        page.get_by_label("Username").fill(user)
        page.keyboard.press("Enter")
    for screen in screens.values():
        screen.page.locator(".jp-LauncherCard", has_text="Spatial Lab").click(timeout=240_000)
    for user, screen in screens.items():
        expect(screen.regions).to_have_count(49)
        screen.tab("3 Model")
        screen.type("Formula", FORMULAS[user])
    for screen in screens.values():
        screen.click("Fit", wait=False)

    data = sl.datasets.columbus()
    for user, screen in screens.items():
        rho = sl.SpatialLag(FORMULAS[user]).fit(data, sl.weights.queen(data)).params["rho"]
        assert screen.estimate("rho") == round(rho, 4)
        screen.idle()
        (saved,) = (tmp_path / "homes" / user).glob("*.spatemp")
        assert f'"{FORMULAS[user]}"' in saved.read_text(encoding="utf-8")
        print(f"{user}: {gigabytes(process, user):.2f} GB with the Lab and a fit")
    screen.picture("hub")

    screen.click("Lessons")
    screen.page.get_by_role("link", name="1. Neighbours").click(timeout=120_000)
    screen.page.locator(".jp-Notebook:visible .jp-CodeCell").first.wait_for(timeout=120_000)
    screen.page.get_by_text("| Idle").wait_for(timeout=120_000)
    screen.page.evaluate("jupyterapp.commands.execute('notebook:run-all-cells')")
    assert screen.page.evaluate(f"{OUTPUTS}.length") > 5
    assert screen.page.evaluate(f"{OUTPUTS}.filter(one => one.output_type === 'error')") == []
    print(f"{user}: {gigabytes(process, user):.2f} GB after lesson 1 as well")
    assert not any(screen.outside_requests for screen in screens.values())
    assert not list((tmp_path / "homes" / "one").glob("*.ipynb")), "the lessons are each one's own"
    for screen in screens.values():
        screen.page.close()
