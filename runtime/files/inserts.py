"""`[inserts]`: blocks that are put into the streams that a file's connections have laid."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from ..core.block import Block
from ..core.checks import Connection, Endpoint
from ..core.errors import FlowgraphError, error_at, located
from ..core.names import pick_port
from ..core.ports import ANY
from .document import Value, as_list

KEYS = ("after", "before", "listen")

FindEnds = Callable[[str, str], list[Endpoint]]
"""The ports of a kind, `input` or `output`, that a name stands for; none if its block was removed."""


@dataclass
class Position:
    """Behind an output (`after`), ahead of an input (`before`), or beside inputs' streams (`listen`)."""

    key: str
    value: Value
    anchors: dict[str, list[Endpoint]] = field(default_factory=dict)
    """By the inserted block's input, once `find` has run."""

    def find(self, name: str, cls: type[Block], ends: FindEnds) -> bool:
        """Whether the blocks that it names are still there."""
        content, kind = self.value.content, "output" if self.key == "after" else "input"
        with located(self.value.place):
            by_port = content if isinstance(content, dict) else {None: content}
            for port, texts in by_port.items():
                if not all(isinstance(text, str) for text in as_list(texts)):
                    raise FlowgraphError(f"{self.key} names a block or a port, like {self.key} = 'receiver'")
                found = [end for text in as_list(texts) for end in ends(text, kind)]
                self.anchors[pick_port(name, port, cls.input_ports, "input")] = found
        return all(self.anchors.values())

    def written(self) -> dict[str, object]:
        texts = {port: [str(end) for end in ends] for port, ends in self.anchors.items()}
        short = {port: names[0] if len(names) == 1 else names for port, names in texts.items()}
        return {self.key: short if isinstance(self.value.content, dict) else short.popitem()[1]}

    def spliced(
        self, name: str, classes: Mapping[str, type[Block]], connections: list[Connection]
    ) -> list[Connection] | None:
        """The connections with the block among them. None for a listener that cannot read its stream."""
        cls, place, added = classes[name], self.value.place, []
        for port, anchors in self.anchors.items():
            met = [c for c in connections if (c.source if self.key == "after" else c.target) in anchors]
            if len({c.source for c in met}) != 1:
                raise error_at(place, f"{name!r} needs one stream at {anchors[0]} to be inserted into")
            source = met[0].source
            added.append(Connection(source, Endpoint(name, port), place))
            if self.key == "listen":
                given, taken = classes[source.block].output_ports[source.port], cls.input_ports[port]
                if given.type != taken.type and ANY not in (given.type, taken.type):
                    return None
                continue
            with located(place):
                output = Endpoint(name, pick_port(name, None, cls.output_ports, "output"))
            connections = [Connection(output, c.target, place) if c in met else c for c in connections]
        return connections + added
