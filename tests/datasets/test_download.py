"""The downloaded tier, against a server on loopback."""

import hashlib
import http.server
import threading
from dataclasses import replace

import pytest

import spatemp_lab as sl
from spatemp_lab import cli, progress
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


def test_a_file_is_downloaded_once_with_a_progress_bar(server, capsys, monkeypatch):
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    monkeypatch.setattr(progress, "_DELAY", 1e-9)
    monkeypatch.setattr(progress, "_TICK", 0)
    for _ in range(2):
        assert download.fetch_files([server.file("/ok")])[0].read_bytes() == CONTENT
    assert server.requests == ["/ok"]
    assert "Downloading rates.csv: " in capsys.readouterr().err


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
        assert part in caught.value.details
    assert len(str(caught.value)) < 300 and caught.value.__notes__ == [caught.value.details]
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


@pytest.fixture
def registry(server, monkeypatch):
    files = [server.file("/ok"), replace(server.file("/too"), name="sea/fish.csv")]
    monkeypatch.setattr(download, "remote_files", lambda: files)
    return files


def test_a_folder_is_filled_once_and_serves_a_room(server, registry, tmp_path, monkeypatch, capsys):
    room = tmp_path / "room"
    download.fetch_files(registry[:1])
    assert cli.main(["data", str(room)]) == 0
    said = capsys.readouterr().out
    assert "2 files, 0.6 MB: 1 copied from this machine and 1 downloaded" in said
    assert "SPATEMP_LAB_DATA=/path/to/room" in said
    assert cli.main(["data", str(room)]) == 0 and "2 already there" in capsys.readouterr().out
    assert all(p.stat().st_mode & 0o044 == room.stat().st_mode & 0o044 for p in files_in(room))
    monkeypatch.setenv("SPATEMP_LAB_DATA", str(room))
    monkeypatch.setenv("SPATEMP_LAB_OFFLINE", "1")
    assert download.fetch_files(registry) == [room / file.name for file in registry]
    assert server.requests == ["/ok", "/too"]


def test_without_a_folder_the_cache_is_filled_and_mended(registry, tmp_path, capsys):
    download.fetch_files(registry[:1])[0].write_bytes(b"damaged")
    assert cli.main(["data"]) == 0 and "2 downloaded" in capsys.readouterr().out
    assert [path.read_bytes() for path in files_in(tmp_path / "cache")] == [CONTENT] * 2


def test_filling_overwrites_nothing(server, registry, tmp_path, capsys):
    own = tmp_path / "room" / "sea" / "fish.csv"
    own.parent.mkdir(parents=True)
    own.write_bytes(b"mine")
    assert cli.main(["data", str(tmp_path / "room")]) == 1
    assert "checksum is wrong for sea/fish.csv" in capsys.readouterr().err
    assert cli.main(["data", str(own)]) == 1 and "cannot be written" in capsys.readouterr().err
    assert own.read_bytes() == b"mine" and not server.requests


def test_filling_keeps_what_arrived_and_names_the_rest(server, registry, tmp_path, capsys):
    registry[1] = replace(registry[1], url=server.file("/other").url)
    assert cli.main(["data", str(tmp_path / "room")]) == 1
    said = capsys.readouterr().err
    assert all(part in said for part in ("wrong checksum", "sea/fish.csv", str(tmp_path / "room")))
    assert files_in(tmp_path) == [tmp_path / "room" / "land" / "rates.csv"]
