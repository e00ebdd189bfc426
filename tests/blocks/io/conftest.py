"""Loopback ports, and small graphs around the network blocks."""

import itertools
import socket
import sys
import time
from contextlib import ExitStack

import numpy as np
import pytest
import zmq

from solitonflow import blocks
from solitonflow.runtime import ANY, Block, Flowgraph, Input, Output

PATIENCE_SECONDS = 120


class Ramp(Block):
    """Sample n is n - ni, with a tag on each chunk and one past the end. No count means no end."""

    count: int | None = None
    chunk: int = 10_000
    output = Output(blocks.FIELD)

    def output_rate_hz(self):
        return 1e9

    def generate(self):
        for start in (
            itertools.count(0, self.chunk) if self.count is None else range(0, self.count, self.chunk)
        ):
            self.add_tag("chunk", {"number": start // self.chunk}, start)
            yield ramp(start, min(start + self.chunk, self.count or np.inf))
        self.add_tag("end", None, self.count)


class Checker(Block):
    """Fails unless it gets a ramp. It starts once `gate` exists, and dawdles over each chunk."""

    gate: object = None
    dawdle_seconds: float = 0
    input = Input(ANY)

    def start(self):
        self._count, self._tags = 0, []

    def work(self, items):
        while self.gate and not self.gate.exists():
            time.sleep(0.01)
        time.sleep(self.dawdle_seconds)
        np.testing.assert_array_equal(items, ramp(self._count, self._count + len(items)))
        self._count += len(items)
        self._tags += self.tags["input"]

    def report(self):
        return {"count": self._count, "tags": self._tags, "rate_hz": self.input_rate_hz}


def ramp(start, stop):
    return (np.arange(start, stop) * (1 - 1j)).astype(np.complex64)


class Bench:
    """Starts graphs on one reserved loopback port, and stops them at the test's end."""

    ramp = staticmethod(ramp)
    patience = PATIENCE_SECONDS

    def __init__(self, stack):
        self._stack = stack
        self.port = self.reserve()
        self.address = f"tcp://127.0.0.1:{self.port}"

    def reserve(self):
        """Bound but not listening: no other program is given the port, and ours may still listen."""
        holder = self._stack.enter_context(socket.socket())
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        holder.bind(("127.0.0.1", 0))
        port = holder.getsockname()[1]
        if sys.platform != "linux":
            holder.close()
        return port

    def send(self, sink, count=None, chunk=10_000, in_process=False, **settings):
        sink = sink(**{"address": self.address, **settings})
        return self.start(Ramp(count=count, chunk=chunk), sink, in_process)

    def receive(self, source, gate=None, dawdle_seconds=0, in_process=False, **settings):
        source = source(**{"address": self.address, "stream": "field", "sample_rate_hz": 1e9, **settings})
        return self.start(source, Checker(gate=gate, dawdle_seconds=dawdle_seconds), in_process)

    def start(self, source, sink, in_process=False):
        return self._stack.enter_context(self.graph(source, sink).start(in_process=in_process))

    @staticmethod
    def graph(source, sink):
        graph = Flowgraph()
        graph.add("source", source)
        graph.add("sink", sink)
        graph.connect("source", "sink")
        return graph

    @staticmethod
    def until(condition):
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not (value := condition()):
            assert time.monotonic() < deadline, "waited in vain"
            time.sleep(0.01)
        return value

    def connect(self):
        """A plain socket to the port, once a block listens there."""

        def attempt():
            try:
                return socket.create_connection(("127.0.0.1", self.port), PATIENCE_SECONDS)
            except ConnectionRefusedError:
                return None

        return self._stack.enter_context(self.until(attempt))

    def zmq_socket(self, kind):
        made = self._stack.enter_context(self._stack.enter_context(zmq.Context()).socket(kind))
        made.linger = 0
        made.rcvtimeo = made.sndtimeo = 1000 * PATIENCE_SECONDS
        return made


@pytest.fixture
def bench():
    with ExitStack() as stack:
        yield Bench(stack)
