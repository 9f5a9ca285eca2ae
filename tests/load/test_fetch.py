import hashlib
import os
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest

import ecofit
from ecofit.load.public.fetch import fetch_file
from ecofit.load.public.registry import DataFile, datasets

CONTENT = b"year,count\n" + b"2001,12\n" * 50_000
SHA256 = hashlib.sha256(CONTENT).hexdigest()


class Handler(BaseHTTPRequestHandler):
    def handle(self):
        if self.connection.recv(1, socket.MSG_PEEK) == b"\x16":  # the first byte of TLS
            self.connection.recv(1 << 16)
            self.wfile.write(b"HTTP/1.0 400 Bad Request\r\n\r\n")
        else:
            super().handle()

    def do_GET(self):
        self.server.requests.append(self.path)
        if self.path == "/absent":
            return self.send_error(404)
        if self.server.faults:
            self.path = self.server.faults.pop(0)
        if self.path == "/dropped":
            return
        if isinstance(self.path, tuple):
            self.send_response(self.path[0])
            self.send_header("Retry-After", self.path[1])
            return self.end_headers()
        body = CONTENT[::-1] if self.path == "/altered" else CONTENT
        self.send_response(200)
        if self.path != "/cut-unannounced":
            self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body[:1000])
        if self.path == "/together":
            self.server.both_arrived.wait(60)
        if self.path == "/stalled":
            self.server.released.wait(30)
        elif not self.path.startswith("/cut"):
            self.wfile.write(body[1000:])

    def do_CONNECT(self):
        self.send_error(407)

    def log_message(self, *_):
        pass


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("ECOFIT_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.delenv("ECOFIT_DATA_DIR", raising=False)
    return tmp_path / "cache"


@pytest.fixture
def server(cache, monkeypatch):
    monkeypatch.delenv("ECOFIT_OFFLINE")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as running:
        running.requests, running.both_arrived, running.released = [], threading.Barrier(2), threading.Event()
        running.faults, running.pauses = [], []
        clock = SimpleNamespace(monotonic=time.monotonic, sleep=running.pauses.append)
        monkeypatch.setattr("ecofit.load.public.download.time", clock)
        running.file = lambda route, scheme="http": DataFile(
            "set/counts.csv", f"{scheme}://127.0.0.1:{running.server_port}/{route}", SHA256
        )
        threading.Thread(target=running.serve_forever, args=(0.01,), daemon=True).start()
        yield running
        running.released.set()
        running.shutdown()


def files_in(folder):
    return [path.name for path in folder.rglob("*") if path.is_file()]


@contextmanager
def as_ordinary_user():
    """Permissions do not bind root."""
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    if is_root:
        os.seteuid(65534)
    try:
        yield
    finally:
        if is_root:
            os.seteuid(0)


def test_a_good_file_is_downloaded_once(server, cache):
    for _ in range(2):
        assert fetch_file(server.file("good")).read_bytes() == CONTENT
    assert server.requests == ["/good"]
    assert files_in(cache) == ["counts.csv"]


@pytest.mark.parametrize(("route", "cause"), [("altered", "checksum"), ("cut", "was cut"), ("absent", "404")])
def test_a_failed_download_keeps_nothing_and_names_address_and_place(server, cache, route, cause):
    with pytest.raises(ecofit.DataUnavailableError, match=cause) as refusal:
        fetch_file(server.file(route))
    assert server.file(route).url in str(refusal.value)
    assert str(cache / "set" / "counts.csv") in str(refusal.value)
    assert files_in(cache) == []


@pytest.mark.parametrize(
    ("faults", "pauses"),
    [
        ([(429, "7"), (503, "soon")], [7, 2]),
        (["/cut", "/cut-unannounced", "/dropped"], [0.5, 2, 5]),
    ],
)
def test_a_busy_server_or_a_cut_line_is_tried_again(server, faults, pauses):
    server.faults += faults
    assert fetch_file(server.file("good")).read_bytes() == CONTENT
    assert server.pauses == pauses


def test_tries_are_few_and_only_where_they_can_help(server):
    for route, faults, tries, cause in [
        ("good", [(503, "0")] * 4, 4, "answered 503"),
        ("good", [(429, formatdate(time.time() + 3000, usegmt=True))], 1, r"wait of [23],\d+ s"),
        ("absent", [], 1, "404"),
        ("altered", [], 1, "checksum"),
    ]:
        server.requests, server.faults = [], faults
        with pytest.raises(ecofit.DataUnavailableError, match=cause):
            fetch_file(server.file(route))
        assert len(server.requests) == tries


@pytest.mark.parametrize(
    ("variable", "value", "cause"),
    [
        ("REQUESTS_CA_BUNDLE", "/absent.pem", "certificate bundle.*absent.pem.*REQUESTS_CA_BUNDLE"),
        ("REQUESTS_CA_BUNDLE", __file__, r"no secure connection .*\(no certificate"),
        ("REQUESTS_CA_BUNDLE", "", r"no secure connection .*\((wrong version|record layer)"),
        ("https_proxy", "http://ann:secret@127.0.0.1:{port}", "proxy answered 407"),
        ("https_proxy", "htp://ann:secret@127.0.0.1:{port}", "proxy cannot be"),
    ],
    ids=["absent certificates", "unreadable certificates", "not TLS", "refusing proxy", "misspelt proxy"],
)
def test_a_fault_of_certificates_or_proxy_is_named(server, monkeypatch, variable, value, cause):
    monkeypatch.setenv(variable, value.format(port=server.server_port))
    if variable == "https_proxy":
        monkeypatch.setenv("no_proxy", "elsewhere.invalid")
    with pytest.raises(ecofit.DataUnavailableError, match=cause) as refusal:
        fetch_file(server.file("good", "https"))
    assert "secret" not in str(refusal.value)


@pytest.mark.skipif(os.name == "nt", reason="Windows has no umask")
def test_the_umask_decides_who_can_read_the_cache(server):
    before = os.umask(0o002)
    try:
        path = fetch_file(server.file("good"))
    finally:
        os.umask(before)
    assert (path.stat().st_mode & 0o777, path.parent.stat().st_mode & 0o777) == (0o664, 0o775)


def test_a_stalled_download_gives_up_at_the_deadline(server, cache):
    with pytest.raises(ecofit.DataUnavailableError, match="too long"):
        fetch_file(server.file("stalled"), deadline=time.monotonic() + 0.2)
    assert files_in(cache) == []


def test_a_damaged_cache_is_downloaded_again(server):
    fetch_file(server.file("good")).write_bytes(b"damaged")
    assert fetch_file(server.file("good")).read_bytes() == CONTENT


def test_a_read_only_cache_names_the_variable_that_moves_it(server, cache):
    cache.mkdir(mode=0o555)
    with as_ordinary_user(), pytest.raises(ecofit.DataUnavailableError, match="ECOFIT_CACHE_DIR"):
        fetch_file(server.file("good"))
    assert files_in(cache) == []


def test_two_processes_can_fetch_at_once(server, cache):
    script = (
        "from ecofit.load.public.fetch import fetch_file; from ecofit.load.public.registry import DataFile; "
        f"print(fetch_file({server.file('together')!r}).stat().st_size)"
    )
    both = [subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) for _ in range(2)]
    assert [int(process.communicate(timeout=120)[0]) for process in both] == [len(CONTENT)] * 2
    assert len(server.requests) == 2
    assert files_in(cache) == ["counts.csv"]


def test_the_data_folder_comes_first_and_a_wrong_file_there_is_refused(server, tmp_path):
    copy = tmp_path / "data" / "set" / "counts.csv"
    copy.parent.mkdir(parents=True)
    copy.write_bytes(CONTENT)
    assert fetch_file(server.file("good"), tmp_path / "data") == copy
    copy.write_bytes(b"other data")
    with pytest.raises(ecofit.DataUnavailableError, match="not the pinned file"):
        fetch_file(server.file("good"), tmp_path / "data")
    assert server.requests == []


def test_a_data_folder_that_does_not_exist_is_refused(tmp_path):
    with pytest.raises(ecofit.InputError, match="does not exist"):
        ecofit.load_gpdd(data_dir=tmp_path / "nowhere")


def test_every_entry_is_credited_and_pinned():
    for entry in datasets().values():
        assert entry.citation and entry.licence and entry.units and entry.caveat and entry.files
        for file in entry.files:
            assert len(file.sha256) == 64
            assert len(file.url.split("/")[5]) == 40


def test_list_and_fetch_find_every_set_in_the_data_folder(cli, data_dir):
    assert cli("data", "list").out.count("[data folder]") == len(datasets())
    fetched = cli("data", "fetch")
    assert (fetched.status, len(fetched.out.splitlines())) == (0, len(datasets()))


def test_fetch_says_what_it_could_not_get(cli, cache):
    assert "gpdd [not fetched]" in cli("data", "list").out
    offline, misspelt = cli("data", "fetch", "gpdd"), cli("data", "fetch", "gpd")
    assert offline.status == misspelt.status == 2
    assert "gpdd_data.rda" in offline.err
    assert "Did you mean 'gpdd'" in misspelt.err
