"""The downloaded tier, against a server on loopback."""

import hashlib
import http.server
import threading

import pytest

import spatemp_lab as sl
from spatemp_lab import progress
from spatemp_lab.datasets import download

CONTENT = b"id,rate\n" * 40_000


@pytest.fixture
def server(tmp_path, monkeypatch):
    release = threading.Event()

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            served.requests.append(self.path)
            if self.path == "/silent":
                release.wait(30)
                return
            self.send_response(404 if self.path == "/gone" else 200)
            self.send_header("Content-Length", str(len(CONTENT)))
            self.end_headers()
            self.wfile.write(
                {"/other": CONTENT.upper(), "/cut": CONTENT[:99]}.get(self.path, CONTENT)
            )

        def log_message(self, *_):
            pass

    served = http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    served.requests = []
    served.file = lambda path: download.RemoteFile(
        "land/rates.csv",
        hashlib.sha256(CONTENT).hexdigest(),
        f"http://127.0.0.1:{served.server_port}{path}",
    )
    monkeypatch.setenv("SPATEMP_LAB_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    for name in ("SPATEMP_LAB_DATA", "SPATEMP_LAB_OFFLINE"):
        monkeypatch.delenv(name, raising=False)
    threading.Thread(target=served.serve_forever, args=(0.01,), daemon=True).start()
    yield served
    release.set()
    served.shutdown()
    served.server_close()


def files_in(folder):
    return [path for path in folder.rglob("*") if path.is_file()]


def test_a_file_is_downloaded_once_with_a_progress_bar(server, capsys):
    for _ in range(2):
        assert download.fetch_files([server.file("/ok")])[0].read_bytes() == CONTENT
    assert server.requests == ["/ok"]
    assert "Downloading rates.csv: 100%" in capsys.readouterr().err


def test_a_damaged_cache_is_renewed(server):
    download.fetch_files([server.file("/ok")])[0].write_bytes(b"damaged")
    assert download.fetch_files([server.file("/ok")])[0].read_bytes() == CONTENT


def test_a_listener_hears_the_progress_and_can_stop_it(server, tmp_path):
    heard = []

    def listen(stage, fraction):
        heard.append(fraction)
        if fraction > 0.5:
            raise KeyboardInterrupt

    with progress.watch(listen), pytest.raises(KeyboardInterrupt):
        download.fetch_files([server.file("/ok")])
    assert heard == sorted(heard) and len(heard) > 2
    assert not files_in(tmp_path)


@pytest.mark.parametrize(
    ("path", "reason"),
    [
        ("/other", "wrong checksum"),
        ("/gone", "answered 404"),
        ("/cut", "no connection"),
        ("/silent", "no connection"),
    ],
)
def test_a_failure_says_which_file_to_put_where(server, tmp_path, monkeypatch, path, reason):
    if path == "/silent":
        monkeypatch.setattr(download, "PATIENCE", (0.3, 60))
    with pytest.raises(sl.DownloadError, match=reason) as caught:
        download.fetch_files([server.file(path)])
    for part in (
        "land/rates.csv",
        server.file(path).url,
        str(tmp_path / "cache"),
        "SPATEMP_LAB_DATA",
    ):
        assert part in str(caught.value)
    assert not files_in(tmp_path)


def test_no_server(server):
    server.shutdown()
    server.server_close()
    with pytest.raises(sl.DownloadError, match="no connection"):
        download.fetch_files([server.file("/ok")])


def test_the_data_folder_comes_first_and_is_never_written(server, tmp_path, monkeypatch):
    own = tmp_path / "data" / "land" / "rates.csv"
    own.parent.mkdir(parents=True)
    own.write_bytes(CONTENT)
    monkeypatch.setenv("SPATEMP_LAB_DATA", str(tmp_path / "data"))
    assert download.fetch_files([server.file("/ok")]) == [own]
    own.write_bytes(b"edited")
    with pytest.raises(sl.DownloadError, match="wrong checksum"):
        download.fetch_files([server.file("/ok")])
    assert own.read_bytes() == b"edited" and not server.requests


def test_offline_asks_no_server(server, monkeypatch):
    monkeypatch.setenv("SPATEMP_LAB_OFFLINE", "1")
    with pytest.raises(sl.DownloadError, match="SPATEMP_LAB_OFFLINE"):
        download.fetch_files([server.file("/ok")])
    assert not server.requests
