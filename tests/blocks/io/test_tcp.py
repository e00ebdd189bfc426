import contextlib
import os
import signal
import socket
import subprocess
import sys
import time

import numpy as np
import pytest
import zmq
import zmq.auth

from solitonflow import blocks, lab
from solitonflow.blocks import TcpSink, TcpSource
from solitonflow.blocks.io import keys
from solitonflow.runtime import FlowgraphError, RunError
from solitonflow.runtime.core import limits
from solitonflow.runtime.core.ports import Chunk
from solitonflow.runtime.executors import wire
from solitonflow.runtime.testing import check_chunking

COMMAND = [sys.executable, "-c", "from solitonflow.lab.cli import main; main()"]
OPEN = wire.encode(wire.Open.of(blocks.FIELD, 1e9))


@pytest.fixture
def keyed(tmp_path):
    """The key parameters of one end, by its own name and its peer's."""
    for name in ("near", "far", "stranger"):
        keys.create_pair(tmp_path / name)
    return lambda own, peer: {
        "secret_key": tmp_path / f"{own}.key_secret",
        "peer_key": tmp_path / f"{peer}.key",
    }


def failure(run):
    with pytest.raises(RunError) as caught:
        run.wait(120)
    assert "Traceback" not in str(caught.value)
    return str(caught.value)


def flowing(bench, **settings):
    near = bench.send(TcpSink, **settings)
    far = bench.receive(TcpSource, dawdle_seconds=0.002, **settings)
    bench.until(lambda: far.snapshot().get("count"))
    return near, far


def pid(run, name):
    return next(block["pid"] for block in run.snapshot()["blocks"] if block["name"] == name)


@pytest.mark.parametrize("count", [0, 1, 1_234_567])
@pytest.mark.parametrize("in_process", [False, True])
def test_items_rate_tags_and_the_end_all_cross(bench, count, in_process):
    near = bench.send(TcpSink, count, in_process=in_process)
    summary = bench.receive(TcpSource, in_process=in_process).wait(120).summary
    assert near.wait(120).summary["status"] == summary["status"] == "done"
    tags = [[start, "chunk", {"number": start // 10_000}] for start in range(0, count, 10_000)]
    assert (summary["count"], summary["rate_hz"], summary["tags"]) == (
        count,
        1e9,
        [*tags, [count, "end", None]],
    )


def test_the_sink_does_not_depend_on_chunking(bench):
    class Answered(TcpSink):
        def any_type(self):
            return blocks.FIELD

        def start(self):
            runs.append(bench.receive(TcpSource, in_process=True))
            super().start()

        def close(self):
            super().close()
            runs[-1].wait(120)

    runs = []
    check_chunking(Answered(address=bench.address), bench.ramp(0, 500), rate_hz=1e9, single_items=100)
    assert [run.wait().summary["count"] for run in runs] == [500] * 4


def test_a_link_cut_at_the_field_and_at_the_pulses_gives_the_same_result(bench, tmp_path):
    (tmp_path / "cut.toml").write_text(f"""
        version = 1
        extends = "pes-m16"
        connections = ["fiber -> a", "b -> noise", "receiver.nft -> c", "d -> receiver.sync"]
        variables = {{ first = {bench.port}, second = {bench.reserve()} }}
        [blocks]
        a = {{ type = "tcp_sink", address = "$first" }}
        b = {{ type = "tcp_source", address = "$first" }}
        c = {{ type = "tcp_sink", address = "$second" }}
        d = {{ type = "tcp_source", address = "$second" }}
    """)
    whole, cut = (lab.load(name).run(frames=2, seed=3).summary for name in ("pes-m16", tmp_path / "cut.toml"))
    assert whole["pre_fec_ber"] > 0
    for key in ("frames", "bits", "bit_errors", "pre_fec_ber", "post_fec_ber"):
        assert cut[key] == whole[key]


def test_a_file_crosses_between_two_commands_with_keys_from_keygen(bench, tmp_path):
    subprocess.run([*COMMAND, "keygen", "near"], cwd=tmp_path, check=True, timeout=120)
    zmq.auth.create_certificates(tmp_path, "far")
    (tmp_path / "sent").write_bytes(os.urandom(8000))

    def start(graph, block, own, peer, path):
        settings = [path, f"{block}.address={bench.port}", f"{block}.wait_seconds=300"]
        settings += [f"{block}.secret_key={own}.key_secret", f"{block}.peer_key={peer}.key"]
        words = [word for setting in settings for word in ("--set", setting)]
        return subprocess.Popen(
            [*COMMAND, "run", graph, "--swap", f"{block}=tcp_{block}", *words], cwd=tmp_path
        )

    ends = [
        start("receive", "source", "far", "near", "output=received"),
        start("transmit", "sink", "near", "far", "input=sent"),
    ]
    try:
        assert [end.wait(400) for end in ends] == [0, 0]
    finally:
        for end in ends:
            end.kill()
    assert (tmp_path / "received").read_bytes() == (tmp_path / "sent").read_bytes()


def test_a_stalled_receiver_holds_the_sender_back_and_is_not_taken_for_dead(bench, tmp_path):
    near = bench.send(TcpSink, 4_000_000, timeout_seconds=2)
    far = bench.receive(TcpSource, gate=tmp_path / "gate", timeout_seconds=2)
    bench.until(lambda: far.snapshot().get("items_received"))
    time.sleep(2.6)
    assert not near.done
    assert near.snapshot()["blocks"][0]["state"] == "blocked"
    (tmp_path / "gate").touch()
    assert far.wait(120).summary["count"] == near.wait(120).summary["items_sent"] == 4_000_000


@pytest.mark.parametrize("sink_binds", [False, True])
def test_the_right_keys_work_whichever_end_listens(bench, keyed, sink_binds):
    near = bench.send(TcpSink, 50_000, bind=sink_binds, **keyed("near", "far"))
    far = bench.receive(TcpSource, bind=not sink_binds, **keyed("far", "near"))
    assert far.wait(120).summary["count"] == near.wait(120).summary["items_sent"] == 50_000


@pytest.mark.parametrize(
    ("sinks", "cause"),
    [(("stranger", "far"), "wrong key"), (("near", "stranger"), "wrong key"), (None, "keys")],
    ids=["unknown sender", "unknown receiver", "no keys"],
)
def test_a_wrong_key_fails_both_ends_and_nothing_crosses(bench, keyed, sinks, cause):
    far = bench.receive(TcpSource, **keyed("far", "near"))
    near = bench.send(TcpSink, 100, **(keyed(*sinks) if sinks else {}))
    assert cause in failure(far)
    assert cause in failure(near)
    assert not far.snapshot().get("count")


@pytest.mark.parametrize("victim", ["sink", "source"])
@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGSTOP], ids=["killed", "frozen"])
def test_a_peer_that_dies_or_freezes_is_an_error(bench, victim, how):
    near, far = flowing(bench, timeout_seconds=1.5 if how == signal.SIGSTOP else 600)
    dying, surviving = (near, far) if victim == "sink" else (far, near)
    os.kill(pid(dying, victim), how)
    assert f"lost the tcp_{victim} on {bench.address} before the end of the stream" in failure(surviving)
    if how == signal.SIGSTOP:
        os.kill(pid(dying, victim), signal.SIGKILL)


def test_a_stopped_sender_is_not_taken_for_a_finished_one(bench):
    near, far = flowing(bench)
    near.stop()
    assert near.wait(120).summary["status"] == "stopped"
    assert "before the end of the stream" in failure(far)


def test_a_peer_that_never_comes_is_an_error(bench):
    assert "did not appear within 0.1 s" in failure(bench.send(TcpSink, 1, wait_seconds=0.1))
    assert "did not appear within 0.1 s" in failure(bench.receive(TcpSource, wait_seconds=0.1))


def test_a_port_in_use_is_an_error(bench):
    bench.zmq_socket(zmq.PAIR).bind(bench.address)
    assert f"cannot listen on {bench.address}: Address already in use" in failure(bench.receive(TcpSource))


@pytest.mark.parametrize(
    ("settings", "cause"),
    [({"stream": "llrs"}, "sends 'field'"), ({"sample_rate_hz": 2e9}, "sends 1000000000.0 samples/s")],
)
def test_another_type_or_rate_fails_both_ends(bench, settings, cause):
    near = bench.send(TcpSink, 1)
    assert cause in failure(bench.receive(TcpSource, **settings))
    assert "lost the tcp_source" in failure(near)


@pytest.mark.parametrize(
    "junk",
    [
        b"GET / HTTP/1.1\r\nHost: localhost\r\n\r\n",
        np.random.default_rng(0).bytes(999),
        b"\xff" * 999,
        bytes(999),
    ],
    ids=["http", "random", "ones", "zeros"],
)
def test_malformed_bytes_on_the_port_are_an_error(bench, junk):
    far = bench.receive(TcpSource, timeout_seconds=1)
    bench.connect().sendall(junk)
    assert "malformed" in failure(far)


def test_stray_connections_do_not_disturb_a_running_link(bench):
    near = bench.send(TcpSink, 1_000_000)
    far = bench.receive(TcpSource, dawdle_seconds=0.005)
    bench.until(lambda: far.snapshot().get("count"))
    far.pause()
    for junk in (b"", b"GET / HTTP/1.1\r\n\r\n", b"\xff" * 999):
        with bench.connect() as stray:
            stray.sendall(junk)
    far.resume()
    assert far.wait(120).summary["count"] == near.wait(120).summary["items_sent"] == 1_000_000


def data(offset, payload):
    return [wire.encode(wire.Data(offset, Chunk(np.empty(0, np.complex64))))[0], payload]


@pytest.mark.parametrize(
    ("messages", "cause"),
    [
        (lambda: [[b"hello"]], "malformed message"),
        (lambda: [data(0, b"")], "does not begin by naming its type"),
        (lambda: [OPEN, OPEN], "Open among its data"),
        (lambda: [OPEN, data(0, b"odd")], "no whole number"),
        (lambda: [OPEN, data(5, b"")], "jumps from item 0 to 5"),
        (lambda: [OPEN, wire.encode(wire.End(9))], "jumps from item 0 to 9"),
        (lambda: [OPEN, data(0, bytes(limits.MESSAGE_BYTES + 8))], "exceeds the limit"),
        (lambda: [OPEN, data(0, bytes(5 * limits.MESSAGE_BYTES))], "far over the limit"),
    ],
)
def test_malformed_and_oversized_messages_are_an_error(bench, messages, cause):
    far = bench.receive(TcpSource)
    peer = bench.zmq_socket(zmq.PAIR)
    peer.connect(bench.address)
    for frames in messages():
        peer.send_multipart(frames, copy=False)
    assert cause in failure(far)


def test_the_sink_refuses_credit_for_what_it_never_sent(bench):
    near = bench.send(TcpSink, 1)
    peer = bench.zmq_socket(zmq.PAIR)
    peer.bind(bench.address)
    peer.recv()
    peer.send_multipart(wire.encode(wire.Credit(99)))
    assert "unexpected Credit" in failure(near)


# The guard on addresses is tested by `check` alone, which opens no socket.


def check(bench, kind, **settings):
    if kind.input_ports:
        bench.graph(blocks.BitSource(link=blocks.LinkDesign()), kind(**settings)).check()
    else:
        bench.graph(kind(stream="bits", **settings), blocks.NullSink()).check()


@pytest.mark.parametrize("kind", [TcpSink, TcpSource, blocks.ZmqSink, blocks.ZmqSource])
def test_only_loopback_is_allowed_without_keys_or_an_opt_out(bench, keyed, kind):
    assert kind().address.startswith("tcp://127.0.0.1:")
    for address in ("7000", "localhost:7000", "TCP://127.0.0.2:7000", "tcp://[::1]:7000"):
        check(bench, kind, address=address)
    for host in ("*", "0.0.0.0", "[::]", "192.0.2.1", "127.0.0.1.example", "localhost.example"):
        with pytest.raises(FlowgraphError, match=r"not loopback.*insecure = true"):
            check(bench, kind, address=f"tcp://{host}:7000")
        check(bench, kind, address=f"tcp://{host}:7000", insecure=True)
        if "peer_key" in kind.model_fields:
            check(bench, kind, address=f"tcp://{host}:7000", **keyed("near", "far"))
    for address in ("", "tcp://127.0.0.1", "70000", "udp://127.0.0.1:7000", "127.0.0.1:1;192.0.2.1:7000"):
        with pytest.raises(FlowgraphError, match="bad address"):
            check(bench, kind, address=address)


def test_bad_keys_are_refused_before_the_run(bench, keyed, tmp_path):
    (tmp_path / "junk").write_text(f'public-key = "{"~" * 40}"')
    for change, cause in (
        ({"peer_key": None}, "give both"),
        ({"peer_key": tmp_path / "none"}, "does not exist"),
        ({"peer_key": tmp_path / "junk"}, "holds no public key"),
        ({"secret_key": tmp_path / "near.key"}, "holds no secret key"),
    ):
        with pytest.raises(FlowgraphError, match=cause):
            check(bench, TcpSource, **keyed("near", "far") | change)


def test_keys_are_standard_certificates_private_and_never_replaced(tmp_path):
    public, secret = keys.create_pair(tmp_path / "lab")
    pair = zmq.auth.load_certificate(secret)
    assert zmq.auth.load_certificate(public) == (zmq.curve_public(pair[1]), None)
    assert secret.stat().st_mode & 0o077 == 0
    public.unlink()
    with pytest.raises(ValueError, match="already exists"):
        keys.create_pair(tmp_path / "lab")
    assert zmq.auth.load_certificate(secret) == pair
    assert not public.exists()


@pytest.mark.parametrize("in_process", [False, True])
def test_all_network_blocks_stop_while_waiting_for_a_peer_and_free_their_ports(bench, in_process):
    ports = [bench.port, *(bench.reserve() for _ in range(3))]
    settings = [{"address": str(port), "bind": True, "wait_seconds": None} for port in ports]
    runs = [
        bench.send(TcpSink, in_process=in_process, **settings[0]),
        bench.send(blocks.ZmqSink, in_process=in_process, **settings[1]),
        bench.receive(TcpSource, in_process=in_process, **settings[2]),
        bench.receive(blocks.ZmqSource, in_process=in_process, **settings[3]),
    ]
    time.sleep(0.3)
    for run in runs:
        run.stop()
    assert [run.wait(30).summary["status"] for run in runs] == ["stopped"] * 4

    def is_free(port):
        with contextlib.suppress(OSError), socket.create_server(("127.0.0.1", port)):
            return True

    bench.until(lambda: all(map(is_free, ports)))
