import subprocess
import threading
import time

import numpy as np
import pytest
import zmq

from solitonflow.blocks import ZmqSink, ZmqSource
from solitonflow.runtime import RunError
from solitonflow.runtime.core import limits
from solitonflow.runtime.testing import check_chunking

SYSTEM_PYTHON = "/usr/bin/python3"

# Takes `count` samples from us, and then sends them back.
GNU_RADIO = """
import sys, time
from gnuradio import blocks, gr, zeromq

there, back, count, pattern, tags = sys.argv[1:]
source = {"push": zeromq.pull_source, "pub": zeromq.sub_source}[pattern](8, 1, there, 50, False, -1)
sink = {"push": zeromq.push_sink, "pub": zeromq.pub_sink}[pattern](8, 1, back, 50, tags == "True", 0)
taken = blocks.vector_sink_c()
top = gr.top_block()
top.connect(source, blocks.head(8, int(count)), taken)
top.start()
while taken.nitems_read(0) < int(count):
    time.sleep(0.01)
top.stop()
top.wait()
data = taken.data()
print(data == [complex(n, -n) for n in range(int(count))], flush=True)
sys.stdin.readline()
top = gr.top_block()
top.connect(blocks.vector_source_c(data), sink)
top.run()
sys.stdin.read()
"""


@pytest.fixture(scope="module")
def gnu_radio():
    try:
        subprocess.run([SYSTEM_PYTHON, "-c", "import gnuradio.zeromq"], check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        pytest.skip(f"{SYSTEM_PYTHON} has no GNU Radio; on Debian, install the package gnuradio")


@pytest.mark.parametrize(("pattern", "tags"), [("push", False), ("pub", False), ("push", True)])
def test_a_stream_crosses_to_real_gnu_radio_and_back(gnu_radio, bench, pattern, tags):
    count, back = 100_001, f"tcp://127.0.0.1:{bench.reserve()}"
    there = bench.send(ZmqSink, count, pattern=pattern)
    here = bench.receive(
        ZmqSource, address=back, pattern={"push": "pull", "pub": "sub"}[pattern], items=count, idle_seconds=60
    )
    command = [SYSTEM_PYTHON, "-c", GNU_RADIO, bench.address, back, str(count), pattern, str(tags)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        watchdog = threading.Timer(bench.patience, process.kill)
        watchdog.start()
        try:
            assert process.stdout.readline() == "True\n"
            assert there.wait(120).summary["status"] == "done"
            # A publisher drops what it sends before the subscription has reached it.
            bench.until(lambda: here.snapshot().get("connected"))
            time.sleep(0.5 * (pattern == "pub"))
            print(file=process.stdin, flush=True)
            if tags:
                with pytest.raises(RunError, match="Pass Tags"):
                    here.wait(120)
            else:
                assert here.wait(120).summary["count"] == count
        finally:
            watchdog.cancel()
            process.kill()


@pytest.mark.parametrize(("pattern", "kind"), [("push", zmq.PULL), ("pub", zmq.SUB)])
def test_a_late_and_slow_receiver_loses_nothing(bench, pattern, kind):
    run = bench.send(ZmqSink, 2_000_001, pattern=pattern)
    receiver = bench.zmq_socket(kind)
    receiver.rcvhwm = 1
    if kind == zmq.SUB:
        receiver.subscribe(b"")
    time.sleep(0.2)
    receiver.connect(bench.address)
    data = bytearray()
    while len(data) < 8 * 2_000_001:
        data += receiver.recv()
        time.sleep(0.001)
    assert run.wait(120).summary["status"] == "done"
    np.testing.assert_array_equal(np.frombuffer(data, np.complex64), bench.ramp(0, 2_000_001))


def test_the_sink_does_not_depend_on_chunking(bench):
    receiver = bench.zmq_socket(zmq.PULL)
    receiver.bind(bench.address)
    sent = bench.ramp(0, 300)
    check_chunking(ZmqSink(address=bench.address, bind=False), sent, rate_hz=1e9, single_items=50)
    # Four runs, whose messages may interleave.
    data = b""
    while len(data) < 4 * sent.nbytes:
        data += receiver.recv()
    np.testing.assert_array_equal(np.sort(np.frombuffer(data, np.complex64)), np.repeat(sent, 4))


def feed(bench, messages, **settings):
    # All are queued before the source starts, so a busy machine cannot open a gap between them.
    sender = bench.zmq_socket(zmq.PUSH)
    sender.connect(bench.address)
    for message in messages:
        sender.send(message)
    return bench.receive(ZmqSource, bind=True, **settings).wait(120).summary


def test_the_source_ends_on_silence_but_not_while_it_is_held_up(bench):
    messages = np.split(bench.ramp(0, 400_000), 8)
    assert feed(bench, messages, idle_seconds=0.5, dawdle_seconds=0.1)["count"] == 400_000


def test_the_source_ends_after_exactly_the_items_asked_for(bench):
    assert feed(bench, np.split(bench.ramp(0, 30), 3), items=17, idle_seconds=None)["count"] == 17


@pytest.mark.parametrize(
    ("size", "settings", "cause"),
    [
        (8, {"items": 2, "idle_seconds": 0.1}, "fell silent after 1 of 2 items"),
        (12, {}, "no whole number of field items"),
        (limits.MESSAGE_BYTES + 8, {}, "exceeds the limit"),
    ],
)
def test_a_short_or_malformed_stream_is_an_error(bench, size, settings, cause):
    with pytest.raises(RunError, match=cause):
        feed(bench, [bytes(size)], **settings)


def test_a_peer_that_never_comes_is_an_error(bench):
    with pytest.raises(RunError, match="nothing came"):
        bench.receive(ZmqSource, wait_seconds=0.1).wait(120)
    for pattern in ("push", "pub"):
        with pytest.raises(RunError, match="no receiver came"):
            bench.send(ZmqSink, 1, pattern=pattern, wait_seconds=0.1).wait(120)
