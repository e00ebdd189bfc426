"""The connections of a flowgraph's files, resolved through sub-graphs to the ports of blocks."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from ..core import limits
from ..core.block import Block
from ..core.checks import Connection, Endpoint
from ..core.composite import Composite
from ..core.errors import FlowgraphError, located
from ..core.names import matches, pick_port, split_chain, split_endpoint
from ..core.ports import Input, Output
from .document import Document, as_list
from .merging import MergedFiles
from .parts import Part, Subgraph
from .scope import Scope


class Resolver:
    def __init__(
        self, merged: MergedFiles, classes: Mapping[str, type[Block]], class_of: Callable[[Part], type[Block]]
    ) -> None:
        self._merged, self._classes, self._class_of = merged, classes, class_of
        self._graphs = merged.graphs
        self._paths = dict.fromkeys([*merged.nodes, *merged.removed])
        self._count = 0
        self.followers: dict[Endpoint, Endpoint] = {}
        """Inputs that get the stream of another input, as the block there lacks the output they asked for."""

    def connections(self) -> list[Connection]:
        """Of the connections into one input, outer graphs win over inner ones, and files over their bases."""
        found: dict[Endpoint, Connection] = {}
        for scope in sorted((g.scope for g in self._graphs.values()), key=lambda s: -s.prefix.count(".")):
            for index, layer in enumerate(scope.layers):
                own: dict[Endpoint, Connection] = {}
                for chain in layer.texts("connections"):
                    with located(chain.place):
                        for source, target in self._hops(chain.content, scope, scope.layers[: index + 1]):
                            if target in own and own[target].source != source:
                                raise FlowgraphError(
                                    f"{target} is fed by both {own[target].source} and {source}"
                                )
                            own[target] = Connection(source, target, chain.place)
                found |= own
                for entry in layer.texts("disconnect"):
                    with located(entry.place):
                        for target in self.ends(entry.content, "input", scope, layer):
                            found.pop(target, None)
        self.followers = {target: c.source for target, c in found.items() if c.source in found}
        return [replace(c, source=found[c.source].source) if c.source in found else c for c in found.values()]

    def composites(self) -> dict[str, Composite]:
        """Each graph's ports, but for those that lead nowhere since a block of it was replaced."""
        found = {path: Composite({}, {}) for path in self._graphs}
        for path, composite in found.items():
            for kind in ("input", "output"):
                for port in self._graphs[path].table(f"{kind}s"):
                    with suppress(FlowgraphError):
                        if ends := self._behind(path, port, kind):
                            composite.ports(kind)[port] = ends
        return found

    def ends(
        self, text: str, kind: str, scope: Scope, layer: Document, so_far: Sequence[Document] = ()
    ) -> list[Endpoint]:
        """The ports that a name in `layer` stands for; none if a file beyond `so_far` removed its block."""
        self._count += 1
        if self._count > 8 * limits.CONNECTIONS:
            raise FlowgraphError(f"there are more connections than the limit of {limits.CONNECTIONS}")
        text = scope.name(layer, text)
        late = () if layer.is_predefined else self._merged.late
        head, _, last = text.rpartition(".")
        owners = matches(head, self._paths, scope.prefix, late) if head else []
        port: str | None
        if (
            len(owners) == 1
            and owners[0] in self._graphs
            and last in self._graphs[owners[0]].table(f"{kind}s")
        ):
            path, port = owners[0], last
        else:
            path, port = split_endpoint(text, self._paths, scope.prefix, late)
        if path not in self._merged.nodes:
            if self._merged.removed[path] in so_far:
                raise FlowgraphError(f"block {path!r} has been removed")
            return []
        return self.ports_of(path, port, kind)

    def ports_of(self, path: str, port: str | None, kind: str) -> list[Endpoint]:
        ports = (
            self._graphs[path].table(f"{kind}s")
            if path in self._graphs
            else _ports(self._classes[path], kind)
        )
        if port and port not in ports and (found := self._in_place_of(path, port, kind)) is not None:
            return found
        port = pick_port(path, port, ports, kind)
        return self._behind(path, port, kind) if path in self._graphs else [Endpoint(path, port)]

    def _hops(self, chain: str, scope: Scope, layers: Sequence[Document]) -> list[tuple[Endpoint, Endpoint]]:
        return [
            (source, target)
            for left, right in split_chain(chain)
            for source in self.ends(left, "output", scope, layers[-1], layers)
            for target in self.ends(right, "input", scope, layers[-1], layers)
        ]

    def _behind(self, path: str, port: str, kind: str) -> list[Endpoint]:
        scope = self._graphs[path].scope
        layer = next(layer for layer in reversed(scope.layers) if port in layer.table(f"{kind}s"))
        entry = layer.table(f"{kind}s")[port]
        with located(entry.place):
            texts = as_list(entry.content) if kind == "input" else [entry.content]
            if not texts or not all(isinstance(text, str) for text in texts):
                raise FlowgraphError(f"an {kind} of a sub-graph names one of its ports, like 'block.port'")
            return [end for text in texts for end in self.ends(text, kind, scope, layer)]

    def _in_place_of(self, path: str, port: str, kind: str) -> list[Endpoint] | None:
        """For an optional port that a block lost in a swap. Its first input stands in for a like output."""
        earlier = self._merged.nodes[path].earlier
        if isinstance(earlier, Subgraph):
            return [] if port in list(earlier.table(f"{kind}s"))[1:] else None
        lost = _ports(self._class_of(earlier), kind).get(port) if earlier else None
        if not (lost and lost.optional):
            return None
        with suppress(FlowgraphError):
            first = self.ports_of(path, None, "input")[:1] if kind == "output" else []
            return [end for end in first if self._classes[end.block].input_ports[end.port].type == lost.type]
        return []


def _ports(cls: type[Block], kind: str) -> Mapping[str, Input | Output]:
    return cls.input_ports if kind == "input" else cls.output_ports
