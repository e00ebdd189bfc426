"""A user's own small graph, which takes next to no CPU, and a client for the page's server."""

import time
from typing import Literal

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
