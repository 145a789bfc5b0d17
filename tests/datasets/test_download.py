"""Downloads, against a server on loopback that each test starts."""

import hashlib
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from nystrom_iw.datasets import load_activity
from nystrom_iw.datasets.__main__ import main
from nystrom_iw.datasets.activity._sets import SETS
from tests.datasets.made_up import recording, zipped

ARCHIVE = zipped({f"har70plus/{n}.csv": recording("har70", [n]) for n in (516, 518)})


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests += 1
        self.send_response(self.server.status)
        self.send_header("Content-Length", str(len(ARCHIVE)))
        self.end_headers()
        self.wfile.write(self.server.body)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(cache, monkeypatch):
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests, server.status, server.body = 0, 200, ARCHIVE
        spec = SETS["har70"]._replace(
            url=f"http://127.0.0.1:{server.server_port}/har70.zip",
            sha256=hashlib.sha256(ARCHIVE).hexdigest(),
        )
        monkeypatch.setitem(SETS, "har70", spec)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()


def test_nothing_is_requested_by_default(server):
    with pytest.raises(FileNotFoundError, match="download=True"):
        load_activity("har70")
    assert main([]) == 1
    assert server.requests == 0


def test_download_shows_progress_and_happens_once(server, cache, capsys):
    first = load_activity("har70", download=True).frame
    assert "100%" in capsys.readouterr().err
    assert len(first) == 300
    assert first.equals(load_activity("har70", download=True).frame)
    assert first.equals(load_activity("har70").frame)
    assert server.requests == 1
    assert [path.name for path in cache.iterdir()] == ["har70.zip"]


@pytest.mark.parametrize(
    ("status", "body", "message"),
    [
        (200, ARCHIVE[:500], "Nothing was kept"),
        (200, ARCHIVE[::-1], "does not have the SHA-256 sum"),
        (404, ARCHIVE, "404"),
    ],
    ids=["interrupted", "wrong sum", "gone"],
)
def test_failed_download_leaves_nothing(server, cache, status, body, message):
    server.status, server.body = status, body
    with pytest.raises((OSError, ValueError), match=message):
        load_activity("har70", download=True)
    assert not list(cache.iterdir())
    server.status, server.body = 200, ARCHIVE
    assert len(load_activity("har70", download=True).frame) == 300


def test_control_c_leaves_nothing(server, cache, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("tqdm.tqdm.update", interrupt)
    with pytest.raises(KeyboardInterrupt):
        load_activity("har70", download=True)
    assert server.requests == 1
    assert not list(cache.iterdir())


def test_damaged_cache_is_refused_until_replaced(server, cache):
    (cache / "har70.zip").write_bytes(b"damaged")
    with pytest.raises(ValueError, match="cached.*SHA-256"):
        load_activity("har70")
    load_activity("har70", download=True)
    assert (cache / "har70.zip").read_bytes() == ARCHIVE


def test_set_without_an_address_says_where_to_look():
    with pytest.raises(FileNotFoundError, match="10.18710/EPCXCC"):
        load_activity("harchildren", download=True)


def test_command_downloads_what_it_is_told_to(server, capsys):
    assert main(["--download", "har70", "--repeats", "1", "--n-centers", "20"]) == 0
    assert "Subject 518 to subject 516" in capsys.readouterr().out
    assert server.requests == 1
