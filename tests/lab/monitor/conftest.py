"""A user's own small graph, which takes next to no CPU, and a client for the page's server."""

import http.client
import json
import time
from typing import Literal
from urllib.parse import urlsplit

import numpy as np
import pytest

from solitonflow.runtime import Block, BlockError, Flowgraph, Input, Output, PortType, tunable

NUMBERS = PortType("numbers", np.float64)
MARKUP = '<img src="x" id="injected"><script>document.title="injected"</script> $$x^2$$ &amp;'


class Ticker(Block):
    output = Output(NUMBERS)

    def generate(self):
        for frame in range(self.context.frames or 10**9):
            time.sleep(0.005)
            yield self.rng(frame).random(1)


class Knobs(Block):
    gain: float = tunable(1.0, ge=0, le=2)
    note: str = tunable("plain", description=MARKUP)
    mode: Literal["soft", "hard"] = tunable("soft")
    broken: bool = tunable(False)
    input = Input(NUMBERS)

    def start(self):
        self._sum, self._items, self._previews = 0.0, 0, 0

    def work(self, numbers):
        if self.broken:
            raise BlockError(MARKUP)
        for number in numbers:
            self._sum += self.gain * number
        self._items += len(numbers)

    def report(self):
        return {"sum": self._sum, "items": self._items, "previews": self._previews, MARKUP: MARKUP}

    def preview(self):
        self._previews += 1
        # The names of the built-in previews, with other meanings.
        return {"iterations": np.array(["many"]), "sent": np.zeros((2, 2)), "eigenvalues": np.array([np.nan])}


@pytest.fixture
def markup():
    return MARKUP


@pytest.fixture
def own_graph():
    graph = Flowgraph(MARKUP)
    graph.add("ticker", Ticker())
    graph.add("knobs", Knobs())
    graph.connect("ticker -> knobs")
    return graph


@pytest.fixture
def ask():
    """Gives the status and body of one request: a POST if there is a command, and else a GET."""

    def ask(url, path, command=None, headers=()):
        connection = http.client.HTTPConnection(urlsplit(url).netloc, timeout=60)
        body = command if command is None or isinstance(command, bytes) else json.dumps(command)
        try:
            method = "GET" if command is None else "POST"
            connection.request(method, path, body, {"Content-Type": "application/json", **dict(headers)})
            answer = connection.getresponse()
            return answer.status, answer.read()
        finally:
            connection.close()

    return ask


@pytest.fixture
def until():
    """Waits for a function to give something true, and returns it. The limit is only for failures."""

    def until(condition):
        deadline = time.monotonic() + 90
        while not (found := condition()):
            assert time.monotonic() < deadline, "it did not happen in time"
            time.sleep(0.1)
        return found

    return until
