"""A JupyterLab of one's own, for the browser tests and benchmarks."""

import contextlib
import json
import subprocess
import time
from urllib.request import ProxyHandler, build_opener

QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]


def answering(runtime):
    """What the server says of itself once it answers, or None.

    Jupyter logs its address, writes these files and starts to listen in no dependable order.
    """
    try:
        about = json.loads(next(runtime.glob("jpserver-*.json")).read_text())
        status = f"http://localhost:{about['port']}{about['base_url']}api"
        build_opener(ProxyHandler({})).open(status, timeout=5).close()
        return about | {"opener": next(runtime.glob("jpserver-*-open.html")).as_uri()}
    except (StopIteration, ValueError, OSError):
        return None


@contextlib.contextmanager
def serve(command, cwd, home, env):
    """Start a JupyterLab, and give what it says of itself: its url, token and so on."""
    places = {f"JUPYTER_{kind}_DIR": str(home / kind) for kind in ("CONFIG", "DATA", "RUNTIME")}
    options = ["--no-browser", "--allow-root", "--expose-app-in-browser"]
    with (home / "log").open("w") as log:
        server = subprocess.Popen(
            [*command, *options],
            cwd=cwd,
            env={**env, **places},
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
        )
    try:
        deadline = time.monotonic() + 90
        while not (about := answering(home / "RUNTIME")):
            waiting = server.poll() is None and time.monotonic() < deadline
            assert waiting, (home / "log").read_text()
            time.sleep(0.2)
        yield about
    finally:
        server.terminate()
        server.wait(30)
