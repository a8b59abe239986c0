"""`fetch`, against a server on loopback."""

import hashlib
import io
import threading
import zipfile
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace

import pytest

import skyodds
from skyodds.events.downloads import DOWNLOADS

LIST = b"ra,dec,E\n100,20,30\n200,-20,40\n"


def archive(content=LIST, members=None):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as packed:
        for member in members or [member for download in DOWNLOADS.values() for member in download.members]:
            packed.writestr(member, content)
        packed.writestr("../unwanted.txt", "")
    return stream.getvalue()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        """The next of the server's answers: a body, a status, that with a Retry-After, or "cut"; then the archive."""
        self.server.agent = self.headers["User-Agent"]
        self.server.requests += 1
        answer = self.server.answers.pop(0) if self.server.answers else archive()
        if isinstance(answer, int):
            self.send_error(answer)
            return
        if isinstance(answer, tuple):
            self.send_response_only(answer[0])
            self.send_header("Date", "Sun, 06 Nov 1994 08:49:37 GMT")
            self.send_header("Retry-After", answer[1])
            self.end_headers()
            return
        body = archive() if answer == "cut" else answer
        self.send_response(200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body[:100] if answer == "cut" else body)

    def log_message(self, *_):
        pass


@pytest.fixture(autouse=True)
def server(tmp_path, monkeypatch):
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.answers, server.requests = [], 0
        for name, download in list(DOWNLOADS.items()):
            members = {member: known and hashlib.sha256(LIST).hexdigest() for member, known in download.members.items()}
            url = f"http://127.0.0.1:{server.server_port}/{name}"
            monkeypatch.setitem(DOWNLOADS, name, replace(download, url=url, members=members))
        monkeypatch.setenv("SKYODDS_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(import_module("skyodds.events.fetch"), "_PAUSE_SECONDS", 0)
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


def files_in(folder):
    return sorted(path.name for path in folder.rglob("*") if path.is_file() and path.suffix != ".sha256")


def test_downloads_once_and_prints_paths_and_citation(run, server, tmp_path):
    for _ in range(2):
        result = run("fetch", "auger-open-data")
        assert [Path(line).read_bytes() for line in result.stdout.splitlines()] == [LIST, LIST]
        assert "10.5281/zenodo.10488964" in result.stderr
    assert server.requests == 1
    assert files_in(tmp_path) == ["dataSummaryInclined.csv", "dataSummarySD1500.csv"]


def test_json_and_a_chosen_cache(run_json, tmp_path):
    result = run_json("fetch", "auger-2022", "--cache", tmp_path / "other")
    assert Path(result["files"][0]).parent == tmp_path / "other" / "auger-2022"
    assert "ApJ 935, 170" in result["citation"]


def test_the_paths_are_an_event_list():
    assert skyodds.read_events(skyodds.fetch("auger-2022")).ra.tolist() == [100, 200]


@pytest.mark.parametrize("answers", [["cut", 503], [b"<html>Log in</html>"], [archive().replace(b"100,20", b"101,20")]])
def test_a_broken_transfer_is_tried_again(server, answers):
    server.answers = list(answers)
    assert skyodds.fetch("auger-2022")[0].read_bytes() == LIST
    assert server.requests == len(answers) + 1


@pytest.mark.parametrize(
    ("name", "answers", "cause"),
    [
        ("auger-2022", ["cut"] * 3, "breaks off"),
        ("auger-2022", [404], "status 404"),
        ("auger-2022", [archive(LIST + b"1,2,3\n")], "checksum"),
        ("auger-open-data", [archive(b"no table")], "cannot be read"),
        ("auger-open-data", [archive(members=["summary/dataSummarySD1500.csv"])], "is missing"),
    ],
)
def test_a_failure_leaves_nothing_behind(run, server, tmp_path, name, answers, cause):
    server.answers = list(answers)
    assert cause in run("fetch", name, status=2).stderr
    assert files_in(tmp_path) == []
    run("fetch", name)


@pytest.mark.parametrize("name", ["auger-2022", "auger-open-data"])
def test_a_damaged_copy_is_replaced(name):
    path = skyodds.fetch(name)[0]
    path.write_bytes(LIST[:-11])
    with pytest.warns(skyodds.SkyoddsWarning, match="downloaded again"):
        skyodds.fetch(name)
    assert path.read_bytes() == LIST


def test_files_put_there_by_hand_need_no_network(server, tmp_path):
    folder = tmp_path / "cache" / "auger-open-data"
    folder.mkdir(parents=True)
    for name in ("dataSummarySD1500.csv", "dataSummaryInclined.csv"):
        (folder / name).write_bytes(LIST)
    assert len(skyodds.fetch("auger-open-data")) == 2
    assert server.requests == 0


def test_bad_usage(run, tmp_path):
    (tmp_path / "file").touch()
    assert "--cache" in run("fetch", "auger-2022", "--cache", tmp_path / "file", status=2).stderr
    with pytest.raises(skyodds.InputError, match="auger-2022 or auger-open-data"):
        skyodds.fetch("auger")


def test_it_says_who_it_is(server):
    skyodds.fetch("auger-2022")
    assert server.agent == f"skyodds/{skyodds.__version__}"


@pytest.fixture
def pauses(monkeypatch):
    pauses = []
    monkeypatch.setattr(import_module("skyodds.events.fetch"), "time", SimpleNamespace(sleep=pauses.append))
    return pauses


@pytest.mark.parametrize(
    ("retry_after", "seconds"),
    [
        ("7", 7),
        ("Sun, 06 Nov 1994 08:50:07 GMT", 30),
        ("Sunday, 06-Nov-94 08:50:07 GMT", 30),
        ("Sun Nov  6 08:50:07 1994", 30),
        ("Sun, 06 Nov 1994 08:00:00 GMT", 0),
        ("soon", 0),
        ("-5", 0),
        ("nan", 0),
    ],
)
def test_it_waits_as_long_as_the_server_asks(run, server, pauses, retry_after, seconds):
    server.answers = [(429, retry_after)]
    assert (f"again in {seconds} s" in run("fetch", "auger-2022").stderr) == (seconds > 0)
    assert pauses == [seconds]


def test_a_long_wait_is_left_to_the_user(run, server, pauses):
    server.answers = [(503, "3600")]
    assert "try again in 60 minutes" in run("fetch", "auger-2022", status=2).stderr
    assert pauses == []
    assert server.requests == 1
