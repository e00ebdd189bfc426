"""The connections of a flowgraph's files, resolved through sub-graphs to the ports of blocks."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from ..core import limits
from ..core.block import Block
from ..core.checks import Connection, Endpoint
from ..core.composite import Composite
from ..core.errors import FlowgraphError, located
from ..core.names import matches, pick_port, split_chain, split_endpoint
from .document import Document, as_list
from .merging import MergedFiles, Subgraph


def connections_of(merged: MergedFiles, classes: Mapping[str, type[Block]]) -> list[Connection]:
    """Of the connections into one input, outer graphs win over inner ones, and files over their bases."""
    graphs = [(f"{path}.", node.layers) for path, node in merged.nodes.items() if isinstance(node, Subgraph)]
    graphs.sort(key=lambda graph: -graph[0].count("."))
    resolver = _Resolver(merged, classes)
    found: dict[Endpoint, Connection] = {}
    for scope, layers in (*graphs, ("", merged.layers)):
        for index, layer in enumerate(layers):
            own: dict[Endpoint, Connection] = {}
            for chain in layer.texts("connections"):
                with located(chain.place):
                    for source, target in resolver.hops(chain.content, scope, layers[: index + 1]):
                        if target in own and own[target].source != source:
                            raise FlowgraphError(f"{target} is fed by both {own[target].source} and {source}")
                        own[target] = Connection(source, target, chain.place)
            found |= own
    return list(found.values())


def composite_of(merged: MergedFiles, classes: Mapping[str, type[Block]], path: str) -> Composite:
    """A sub-graph's ports, but for those that lead nowhere since a block of it was replaced."""
    resolver, composite = _Resolver(merged, classes), Composite({}, {})
    for kind in ("input", "output"):
        for port in resolver._graph_ports(path, kind):
            with suppress(FlowgraphError):
                if ends := resolver.ends(f"{path}.{port}", "", kind, ()):
                    composite.ports(kind)[port] = ends
    return composite


def ends_of(merged: MergedFiles, classes: Mapping[str, type[Block]], text: str, kind: str) -> list[Endpoint]:
    """The ports that a name stands for; none if its block was removed."""
    return _Resolver(merged, classes).ends(text, "", kind, ())


class _Resolver:
    def __init__(self, merged: MergedFiles, classes: Mapping[str, type[Block]]) -> None:
        self._merged = merged
        self._classes = classes
        self._paths = dict.fromkeys([*merged.nodes, *merged.removed])
        self._count = 0

    def hops(self, chain: str, scope: str, layers: Sequence[Document]) -> list[tuple[Endpoint, Endpoint]]:
        """`layers` ends with the file that holds the chain. Hops at blocks removed after it are dropped."""
        return [
            (source, target)
            for left, right in split_chain(chain)
            for source in self.ends(left, scope, "output", layers)
            for target in self.ends(right, scope, "input", layers)
        ]

    def ends(self, text: str, scope: str, kind: str, layers: Sequence[Document]) -> list[Endpoint]:
        self._count += 1
        if self._count > 4 * limits.CONNECTIONS:
            raise FlowgraphError(f"there are more connections than the limit of {limits.CONNECTIONS}")
        head, _, last = text.rpartition(".")
        owners = matches(head, self._paths, scope) if head else []
        if len(owners) == 1 and last in self._graph_ports(owners[0], kind):
            path, port = owners[0], last or None
        else:
            path, port = split_endpoint(text, self._paths, scope)
        if path not in self._merged.nodes:
            if self._merged.removed[path] in layers:
                raise FlowgraphError(f"block {path!r} has been removed")
            return []
        if path in self._classes:
            ports = self._classes[path].input_ports if kind == "input" else self._classes[path].output_ports
            return [Endpoint(path, pick_port(path, port, ports, kind))]
        graph_ports = self._graph_ports(path, kind)
        content, place = graph_ports[pick_port(path, port, graph_ports, kind)]
        with located(place):
            texts = as_list(content) if kind == "input" else [content]
            if not texts or not all(isinstance(text, str) for text in texts):
                raise FlowgraphError(f"an {kind} of a sub-graph names one of its ports, like 'block.port'")
            return [end for text in texts for end in self.ends(text, f"{path}.", kind, ())]

    def _graph_ports(self, path: str, kind: str) -> dict[str, tuple[Any, str]]:
        node = self._merged.nodes.get(path)
        layers = node.layers if isinstance(node, Subgraph) else ()
        return {name: (v.content, v.place) for layer in layers for name, v in layer.table(f"{kind}s").items()}
