"""`data fetch`, against a server that the tests start on loopback."""

import hashlib
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import quote, unquote

import pytest

import courtsim
from courtsim import datasets
from scenarios.loading import load

FILES = {"sentencing.csv.zip": b"records" * 100, "calendars/July 2000.xlsx": b"workbook" * 100}


@pytest.fixture
def server(monkeypatch):
    """Serves FILES. Set `faults[name]` to "wrong", "cut", "silent" or "missing"."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            name = unquote(self.path[1:])
            site.requests.append(name)
            body, fault = FILES[name], site.faults.get(name)
            if fault != "silent":
                self.send_response(404 if fault == "missing" else 200)
                self.send_header("Content-Length", str(len(body)))
                self.end_headers()
                self.wfile.write({"wrong": body[::-1], "cut": body[:20]}.get(fault, body))

        def log_message(self, *_):
            pass

    site = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    site.faults, site.requests, site.url = {}, [], f"http://127.0.0.1:{site.server_port}"
    sources = [
        {"file": name, "sha256": hashlib.sha256(body).hexdigest(), "url": f"{site.url}/{quote(name)}"}
        for name, body in FILES.items()
    ]
    monkeypatch.setattr(datasets, "listed_sources", lambda: sources)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("COURTSIM_MIRROR", raising=False)
    threading.Thread(target=site.serve_forever, kwargs={"poll_interval": 0.01}, daemon=True).start()
    yield site
    site.shutdown()
    site.server_close()


def test_files_are_fetched_once_credited_and_given_a_scenario(server, main, tmp_path):
    for _ in range(2):
        status, printed, _ = main("data", "fetch", "south-carolina", "--out", tmp_path / "sc")
        assert status == 0 and "Hester" in printed
    assert server.requests == list(FILES)
    assert {name: (tmp_path / "sc" / name).read_bytes() for name in FILES} == FILES
    scenario = load(tmp_path / "sc" / "scenario.yaml")
    assert scenario.data.calendars == tmp_path / "sc" / "calendars"
    text = (tmp_path / "sc" / "scenario.yaml").read_text("utf-8")
    assert len(scenario.policies) > 1 and "delay_cost" not in text and "parameter_draws" not in text


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        ("wrong", "checksum is wrong"),
        ("cut", "broke off"),
        ("silent", "connection failed"),
        ("missing", "answered 404"),
    ],
)
def test_a_failure_writes_nothing_and_says_what_to_fetch_by_hand(fault, reason, server, main, tmp_path):
    server.faults["calendars/July 2000.xlsx"] = fault
    status, _, errors = main("data", "fetch", "south-carolina", "--out", tmp_path / "sc")
    assert (
        status == 1
        and reason in errors
        and "by hand" in errors
        and f"{server.url}/calendars/July%202000.xlsx" in errors
    )
    assert list(tmp_path.iterdir()) == []


def test_files_fetched_by_hand_are_verified_and_kept(server, tmp_path):
    (tmp_path / "sentencing.csv.zip").write_bytes(b"something else")
    with pytest.raises(courtsim.InputError, match=r"sentencing\.csv\.zip"):
        courtsim.data_fetch("south-carolina", tmp_path)
    (tmp_path / "sentencing.csv.zip").write_bytes(FILES["sentencing.csv.zip"])
    courtsim.data_fetch("south-carolina", tmp_path, mirror=server.url + "/")
    assert server.requests == ["calendars/July 2000.xlsx"] and (tmp_path / "sentencing.csv.zip").exists()


def test_the_listed_checksums_are_the_real_files(real_data):
    sources = datasets.listed_sources()
    found = [
        hashlib.sha256((real_data / "south-carolina" / source["file"]).read_bytes()).hexdigest() for source in sources
    ]
    assert len(sources) == 13 and found == [source["sha256"] for source in sources]
