"""The page's server, through real sockets on loopback."""

import contextlib
import json
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlsplit

import psutil
import pytest

from solitonflow import lab

pytest.importorskip("bokeh", reason="the live page needs the `monitor` extra")


@pytest.fixture
def served(own_graph):
    with own_graph.start(frames=0, in_process=True) as run, lab.monitor.serve(run) as url:
        yield run, url


def test_it_listens_on_loopback_only_and_frees_its_port(own_graph, ask):
    with own_graph.start(frames=0, in_process=True) as run:
        with lab.monitor.serve(run) as url:
            port = urlsplit(url).port
            listening = [c.laddr for c in psutil.Process().net_connections() if c.status == "LISTEN"]
            assert [address.ip for address in listening if address.port == port] == ["127.0.0.1"]
            assert ask(url, "/")[0] == 200
            with pytest.raises(ValueError, match=f"port {port}: .*in use"):
                lab.monitor.check(port)
        lab.monitor.check(port)
        assert not run.done


def test_a_missing_extra_and_an_impossible_port_are_explained(monkeypatch):
    with pytest.raises(ValueError, match="1 to 65535"):
        lab.monitor.check(70_000)
    monkeypatch.setitem(sys.modules, "bokeh", None)
    with pytest.raises(ValueError, match=r"needs Bokeh.*pip install 'bokeh"):
        lab.monitor.check()


def test_other_origins_and_hosts_can_neither_read_nor_command(served, ask):
    run, url = served
    for headers in (
        {"Origin": "http://elsewhere.invalid"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Host": "elsewhere.invalid"},
        {"Host": "elsewhere.invalid", "Origin": "http://elsewhere.invalid"},
        {"Host": "127.0.0.1.elsewhere.invalid"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
    ):
        assert ask(url, "/state", None, headers)[0] == 403, headers
        assert ask(url, "/command", {"action": "pause"}, headers)[0] == 403, headers
    assert ask(url, "/command", {"action": "pause"}, {"Content-Type": "text/plain"})[0] == 415
    assert run.snapshot()["status"] == "running"
    through_a_tunnel = {"Host": "localhost:8000", "Origin": "http://localhost:8000"}
    assert ask(url, "/command", {"action": "pause"}, through_a_tunnel)[0] == 200
    assert run.snapshot()["status"] == "paused"


def test_bad_requests_are_explained_and_change_nothing(served, ask, capfd):
    run, url = served
    for path in ("/server.py", "/../server.py", "/static/page.js"):
        assert ask(url, path)[0] == 404
    tune = {"action": "tune", "block": "knobs", "parameter": "gain"}
    for command, complaint in (
        (b"{", "Expecting"),
        (b"\xff", "decode"),
        (b"[" * 60_000, "recursion"),
        ([], "action must be"),
        (tune, "action must be"),
        (tune | {"value": 3}, "less than or equal to 2"),
        (tune | {"value": float("nan")}, "knobs.gain"),
        (tune | {"value": {"a": 1}}, "knobs.gain"),
        (tune | {"value": 1, "block": "knob"}, "knobs"),
        (tune | {"value": 1, "parameter": "input"}, "tunable parameter"),
    ):
        status, body = ask(url, "/command", command)
        assert (status, complaint in body.decode()) == (400, True), body
    assert ask(url, "/command", b"", {"Content-Length": "-1"})[0] == 400
    assert (run.snapshot()["status"], run.snapshot()["tunings"]) == ("running", [])
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("in_process", [True, False])
def test_stalled_vanishing_and_greedy_clients_change_nothing_of_a_run(own_graph, ask, in_process, capfd):
    expected = own_graph.run(frames=100, seed=3, in_process=True).reports["knobs"]
    with contextlib.ExitStack() as clients, own_graph.start(100, 3, in_process) as run:
        began, requests = time.monotonic(), 0
        with lab.monitor.serve(run) as url:
            request = b"GET /bokeh.min.js HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n"
            for sent, stays in ((b"", True), (request[:20], True), (request, True), (request, False)):
                client = clients.enter_context(socket.socket())
                client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
                client.connect(("127.0.0.1", urlsplit(url).port))
                client.sendall(sent)
                if not stays:
                    client.close()
            while not run.done or requests < 100:
                assert ask(url, "/state")[0] == 200
                requests += 1
            report = run.wait().reports["knobs"]
            seconds = time.monotonic() - began
    assert (report["sum"], report["items"]) == (expected["sum"], 100)
    # The blocks are asked at the sampler's pace, not at the clients'.
    assert report["previews"] <= 2 * seconds + 1
    assert capfd.readouterr().err == ""


def test_a_waiting_page_learns_how_the_run_ended_although_the_server_closes_at_once(own_graph, ask):
    with own_graph.start(frames=0, in_process=True) as run, contextlib.ExitStack() as clients:
        with lab.monitor.serve(run) as url:
            states = [json.loads(ask(url, "/state")[1])]

            def follow():
                while states[-1]["summary"]["status"] == "running":
                    states.append(json.loads(ask(url, f"/state?after={states[-1]['version']}")[1]))
                    following.set()

            following = threading.Event()
            page = clients.enter_context(ThreadPoolExecutor(1)).submit(follow)
            assert following.wait(60)
            run.stop()
            run.wait(60)
        page.result()
    assert states[-1]["summary"]["status"] == "stopped"


def test_the_command_line_serves_the_page_until_it_is_stopped_from_there(ask, until):
    command = [sys.executable, "-c", "from solitonflow.lab.cli import main; main()"]
    command += ["run", "pes-model", "--frames", "0", "--monitor", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            url = next(line for line in process.stderr if line.startswith("monitor: ")).split()[1]
            state = until(lambda: (state := json.loads(ask(url, "/state")[1]))["history"] and state)
            assert (state["title"], "discrete-time" in state["description"]) == ("pes-model", True)
            assert ask(url, "/command", {"action": "stop"})[0] == 200
            output, errors = process.communicate(timeout=60)
        finally:
            process.terminate()
    assert (process.returncode, json.loads(output)["status"]) == (130, "stopped")
    assert "Traceback" not in errors
