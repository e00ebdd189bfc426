"""For every format, a cut, an insertion or a dropout costs only the frames that it touches."""

import numpy as np
import pytest

from solitonflow import blocks, lab
from solitonflow.runtime import Flowgraph
from solitonflow.runtime.core.checks import Connection, Endpoint

FRAMES = 5


@pytest.fixture(
    scope="module", params=["pes-m16", "pes-sequence", "pes-phase", "qam", "nfdm", "multi-soliton"]
)
def link(request):
    graph = lab.load(request.param, {"source.frames": FRAMES})
    graph.capture("fiber")
    return request.param, graph.run(in_process=True).captured["fiber"]


def failed_frames(name, field):
    """The link with this field in place of what its fiber gives."""
    loaded, graph = lab.load(name, {"source.frames": FRAMES}), Flowgraph()
    gone = ("fiber", "signal_meter")
    graph.blocks = {key: block for key, block in loaded.blocks.items() if key not in gone}
    graph.connections = [
        c for c in loaded.connections if c.source.block not in gone and c.target.block not in gone
    ]
    graph.add("fiber", blocks.ArraySource(items=field, sample_rate_hz=loaded.shared["link"].sample_rate_hz))
    graph.add("unused", blocks.NullSink())
    graph.connections.append(Connection(Endpoint("fiber", "output"), Endpoint("noise", "input")))
    graph.connect("modulator -> unused")
    summary = graph.run(in_process=True).summary
    assert summary["frames"] == FRAMES
    return summary["failed_frames"]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("start", "stop", "silence", "touched"),
    [
        (1.3, 1.95, 0, [1]),
        (3.2, 3.9, 0, [3]),
        (1.5, 1.6, 0, [1]),
        (1.4, 2.8, 0, [1, 2]),
        (2.5, 2.5, 0.7, [2]),
        (2.5, 2.5, 2.3, [2]),
        (1.6, 2.3, 0.7, [1, 2]),
    ],
)
def test_only_the_frames_that_are_touched_fail(link, start, stop, silence, touched):
    name, field = link
    frame = int(lab.load(name).shared["link"].frame_duration_s * lab.load(name).shared["link"].sample_rate_hz)
    # What a stream has beyond its frames comes mostly at its start.
    lead = max(0, len(field) - FRAMES * frame)
    before, after = field[: lead + int(start * frame)], field[lead + int(stop * frame) :]
    assert failed_frames(name, np.concatenate([before, np.zeros(int(silence * frame)), after])) == touched
