from solitonflow.lab.diagram import draw
from solitonflow.runtime import ANY, Block, Flowgraph, Input, Output, PortType

BITS = PortType("bits", "u1")


class Split(Block):
    odd = Output(BITS)
    even = Output(BITS)


class Delay(Block):
    input = Input(BITS)
    output = Output(BITS)


class Join(Block):
    early = Input(BITS)
    late = Input(BITS)


class Sink(Block):
    input = Input(ANY)


def test_streams_that_skip_blocks_run_in_lanes_to_the_ports_that_they_feed():
    graph = Flowgraph()
    classes = {"split": Split, "wait": Delay, "join": Join, "sink": Sink}
    for name, cls in classes.items():
        graph.add(name, cls())
    for chain in ("split.odd -> wait -> join.late", "split.even -> join.early", "split.even -> sink"):
        graph.connect(chain)
    assert draw(classes, graph.connections).splitlines() == [
        "   ■ split",
        "╭──┤ even (bits)",
        "│  │ odd (bits)",
        "│  ■ wait: delay",
        "│  │ bits, into late",
        "├─▶┤ early",
        "│  ■ join",
        "│",
        "╰─▶╮ input",
        "   ■ sink",
    ]
