"""`[inserts]`: blocks that are put into the streams that a file's connections have laid."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

from ..core.block import Block
from ..core.checks import Connection, Endpoint
from ..core.errors import FlowgraphError, error_at, located
from ..core.names import pick_port
from ..core.ports import ANY
from .document import Value

KEYS = ("after", "before", "listen")
_SIDES = {"after": "output", "before": "input"}

FindEnds = Callable[[str, str], list[Endpoint]]
"""The ports of a kind, `input` or `output`, that a name stands for; none if its block was removed."""


@dataclass
class Position:
    """Behind an output (`after`), ahead of an input (`before`), or beside such streams (`listen`)."""

    key: str
    value: Value
    anchors: dict[str, tuple[str, list[Endpoint]]] = field(default_factory=dict)
    """A side and its ports for each input of the inserted block, once `find` has run."""

    def find(self, name: str, cls: type[Block], ends: FindEnds) -> bool:
        """Whether the blocks that it names are still there."""
        content = self.value.content
        with located(self.value.place):
            for port, text in (content if isinstance(content, dict) else {None: content}).items():
                side, *texts = f"{'' if self.key == 'listen' else self.key} {text}".split() or [""]
                if not isinstance(text, str) or side not in _SIDES or not texts:
                    raise FlowgraphError("write after = 'fiber', before = 'fiber' or listen = 'after fiber'")
                found = [end for each in texts for end in ends(each, _SIDES[side])]
                self.anchors[pick_port(name, port, cls.input_ports, "input")] = side, found
        return all(found for _, found in self.anchors.values())

    def written(self) -> dict[str, object]:
        texts = {
            port: " ".join([side] * (self.key == "listen") + [str(end) for end in ends])
            for port, (side, ends) in self.anchors.items()
        }
        return {self.key: texts if isinstance(self.value.content, dict) else texts.popitem()[1]}

    def spliced(
        self, name: str, classes: Mapping[str, type[Block]], connections: list[Connection]
    ) -> list[Connection] | None:
        """The connections with the block among them. None for a listener that cannot read its stream."""
        cls, place, added = classes[name], self.value.place, []
        for port, (side, anchors) in self.anchors.items():
            met = [c for c in connections if (c.source if side == "after" else c.target) in anchors]
            if len({c.source for c in met}) != 1:
                raise error_at(place, f"{name!r} needs one stream at {anchors[0]} to be inserted into")
            source, own = met[0].source, Endpoint(name, port)
            follows = met[0].target if (self.key, side) == ("listen", "before") else None
            added.append(Connection(source, own, place, follows))
            if self.key == "listen":
                given, taken = classes[source.block].output_ports[source.port], cls.input_ports[port]
                if given.type != taken.type and ANY not in (given.type, taken.type):
                    return None
                continue
            with located(place):
                output = Endpoint(name, pick_port(name, None, cls.output_ports, "output"))
            connections = [replace(c, source=output) if c in met else c for c in connections]
            connections = [replace(c, follows=own) if c.follows in anchors else c for c in connections]
        return connections + added
