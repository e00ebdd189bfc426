"""One hop between two processes over ipc, complex64, in CPU seconds per byte, both processes together.

Ours runs with everything on: the copy of the block's array, the search for NaN, headers and flow control.
It sends chunks of 2¹⁸ samples, about a frame of `pes-m16`, and again chunks of 64 kB, which is the size
that GNU Radio's PUSH and PULL blocks send. Run this file to see MB/s of wall time too.
"""

import os
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solitonflow.runtime import Block, Flowgraph, Input, Output, PortType

BYTES = 2**28
FIELD = PortType("field", np.complex64, sampled=True)

# GNU Radio is built for the system's Python. Its stream has no end, so the receiver counts, and then the
# sender is stopped; a high-water mark keeps the sender from running far ahead.
SYSTEM_PYTHON = "/usr/bin/python3"
GNU_RADIO = """
import os, sys, time
from gnuradio import blocks, gr, zeromq

def flowgraph(*chain):
    graph = gr.top_block()
    graph.connect(*chain)
    return graph

for line in sys.stdin:
    address, items = line.split()
    (stop, tell_stop), (result, tell_result) = os.pipe(), os.pipe()
    if os.fork() == 0:
        graph = flowgraph(blocks.null_source(8), zeromq.push_sink(8, 1, address, 10, False, 16))
        began = time.process_time()
        graph.start()
        os.write(tell_result, b"!")
        os.read(stop, 1)
        os.write(tell_result, repr(time.process_time() - began).encode())
        os._exit(0)
    os.read(result, 1)
    if os.fork() == 0:
        source = zeromq.pull_source(8, 1, address, 10, False, 16)
        graph = flowgraph(source, blocks.head(8, int(items)), blocks.null_sink(8))
        began, wall = time.process_time(), time.perf_counter()
        graph.run()
        cpu, wall = time.process_time() - began, time.perf_counter() - wall
        os.write(tell_stop, b"!")
        print(cpu + float(os.read(result, 64)), wall, flush=True)
        os._exit(0)
    os.wait(), os.wait()
    for end in (stop, tell_stop, result, tell_result):
        os.close(end)
"""


class Source(Block):
    chunk: int
    output = Output(FIELD)

    def output_rate_hz(self) -> float:
        return 1e9

    def generate(self) -> Iterator[NDArray[np.complex64]]:
        chunk = np.ones(self.chunk, np.complex64)
        for _ in range(BYTES // chunk.nbytes):
            yield chunk


class Sink(Block):
    input = Input(FIELD)

    def start(self) -> None:
        self._bytes, self._began = 0, time.perf_counter()

    def work(self, field: NDArray[np.complex64]) -> None:
        self._bytes += field.nbytes

    def report(self) -> dict[str, Any]:
        return {"bytes": self._bytes, "wall_seconds": time.perf_counter() - self._began}


def contenders() -> dict[str, Callable[[], float]]:
    return {name: partial(lambda run: run()[0] / BYTES, run) for name, run in _hops().items()}


def _hops() -> dict[str, Callable[[], tuple[float, float]]]:
    """Each gives CPU seconds and wall seconds for `BYTES`."""
    hops: dict[str, Callable[[], tuple[float, float]]] = {
        "solitonflow": partial(_ours, 2**18),
        "solitonflow, 64 kB chunks": partial(_ours, 2**13),
    }
    probe = [SYSTEM_PYTHON, "-c", "import gnuradio.zeromq"]
    if os.path.exists(SYSTEM_PYTHON) and subprocess.run(probe, capture_output=True).returncode == 0:
        # It ends when its input closes, which is when this process does.
        peer = subprocess.Popen(
            [SYSTEM_PYTHON, "-c", GNU_RADIO], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )
        hops["GNU Radio"] = partial(_gnu_radio, peer)
    for hop in hops.values():
        hop()
    return hops


def _ours(chunk: int) -> tuple[float, float]:
    graph = Flowgraph()
    graph.add("source", Source(chunk=chunk))
    graph.add("sink", Sink())
    graph.connect("source", "sink")
    summary = graph.run().summary
    assert summary["bytes"] == BYTES
    return sum(block["cpu_seconds"] for block in summary["blocks"]), summary["wall_seconds"]


def _gnu_radio(peer: "subprocess.Popen[str]") -> tuple[float, float]:
    assert peer.stdin and peer.stdout
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:
        print(f"ipc://{folder}/hop", BYTES // 8, file=peer.stdin, flush=True)
        # GNU Radio logs to standard output too.
        cpu, wall = next(line for line in peer.stdout if line[0].isdigit()).split()
    return float(cpu), float(wall)


if __name__ == "__main__":
    hops = _hops()
    rounds = [{name: hop() for name, hop in hops.items()} for _ in range(5)]
    for name in hops:
        cpu, wall = (statistics.median(each[name][i] for each in rounds) for i in (0, 1))
        print(f"{name:<28}{BYTES / cpu / 1e6:6.0f} MB per CPU second{BYTES / wall / 1e6:8.0f} MB/s")
