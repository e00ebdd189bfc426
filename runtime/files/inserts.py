"""`[inserts]`: blocks that are put into the streams that a file's connections have laid."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace

from ..core.block import Block
from ..core.checks import Connection, Endpoint
from ..core.composite import Composite, inside, splice
from ..core.errors import FlowgraphError, error_at, located
from ..core.names import matches, pick_port
from ..core.ports import ANY
from .connections import Resolver
from .merging import MergedFiles, Position
from .parts import Part

_SIDES = {"after": "output", "before": "input"}


@dataclass
class Anchor:
    """The stream that one input of an insert takes."""

    side: str
    ends: list[Endpoint] = field(default_factory=list)
    inserts: set[str] = field(default_factory=set)
    """The other inserts among `ends`."""


@dataclass
class Insert:
    path: str
    """Its name in the graph, which differs from that in the file if a block has taken that."""
    position: Position
    part: Part | None
    """With `cls`, None for a sub-graph."""
    cls: type[Block] | None
    anchors: dict[str | None, Anchor] = field(default_factory=dict)

    def written(self, text_of: Callable[[Endpoint], str]) -> dict[str, object]:
        key = self.position.key
        texts = {
            port: " ".join([each.side] * (key == "listen") + list(dict.fromkeys(map(text_of, each.ends))))
            for port, each in self.anchors.items()
        }
        return {key: texts.get(None, texts)}


class Splicer:
    """Puts the inserts in, and keeps the sub-graphs' ports on the outside of their own inserts."""

    def __init__(
        self, merged: MergedFiles, resolver: Resolver, class_of: Callable[[Part], type[Block]]
    ) -> None:
        self._merged, self._resolver = merged, resolver
        self.inserts: dict[str, Insert] = {}
        """Those whose place is still there, switched on or not."""
        for name, position in sorted(
            merged.positions.items(), key=lambda each: -each[1].scope.prefix.count(".")
        ):
            path, part = name, merged.inserts.get(name)
            while part and (path in merged.nodes or set(matches(path, merged.nodes)) - merged.late):
                path += "_"
            self.inserts[name] = Insert(path, position, part, class_of(part) if part else None)
        for insert in self.inserts.values():
            with located(insert.position.value.place):
                self._find(insert)
        self._all = dict(self.inserts)
        while lost := [name for name, insert in self.inserts.items() if not self._has_place(insert)]:
            del self.inserts[lost[0]]

    def spliced(
        self,
        connections: list[Connection],
        classes: dict[str, type[Block]],
        composites: Mapping[str, Composite],
        may_be_loose: bool,
    ) -> tuple[list[Connection], dict[str, Part]]:
        """The connections with the inserts among them, and those that are on. `classes` gets them too."""
        on = {name: part for name, insert in self.inserts.items() if (part := self._switched_on(insert))}
        needed = {name for name, insert in self.inserts.items() if name in on or not insert.part}
        # One that is off still marks a place for the others.
        while (
            more := {n for name in needed for a in self.inserts[name].anchors.values() for n in a.inserts}
            - needed
        ):
            needed |= more
        for name, port in self._in_order(needed):
            insert = self.inserts[name]
            anchor, place = insert.anchors[port], insert.position.value.place
            with located(place):
                inputs = self._ports(insert, port, "input")
                output = None if insert.position.key == "listen" else self._ports(insert, None, "output")[0]
                around = [
                    each for path, each in composites.items() if not path or name.startswith(f"{path}.")
                ]
                # A listener stays ahead of the inserts that are nearer to its block.
                connections = [
                    replace(c, follows=inputs[0]) if output and c.follows in anchor.ends else c
                    for c in connections
                ]
                connections = splice(
                    connections,
                    insert.path,
                    anchor.side,
                    anchor.ends,
                    inputs,
                    output,
                    around,
                    place,
                    may_be_loose,
                )
        for name in needed - on.keys():
            if (insert := self.inserts[name]).part:
                connections = self._bridged(insert, connections, composites)
        classes |= {self.inserts[name].path: cls for name in reversed(on) if (cls := self.inserts[name].cls)}
        deaf = {c.target.block for c in connections if not _can_hear(c, classes)}
        gone = {i.path for i in self.inserts.values() if i.position.key == "listen" and i.path in deaf}
        gone |= {path for name in self._all.keys() - self.inserts.keys() for path in inside(name, classes)}
        for path in gone:
            del classes[path]
        connections = [c for c in connections if c.target.block not in gone]
        return connections, {
            path: part for name, part in on.items() if (path := self.inserts[name].path) in classes
        }

    def _find(self, insert: Insert) -> None:
        position = insert.position
        content = position.value.content
        for port, text in (content if isinstance(content, dict) else {None: content}).items():
            side, *texts = f"{'' if position.key == 'listen' else position.key} {text}".split() or [""]
            if not isinstance(text, str) or side not in _SIDES or not texts:
                raise FlowgraphError("write after = 'fiber', before = 'fiber' or listen = 'after fiber'")
            self._ports(insert, port, "input")
            insert.anchors[port] = anchor = Anchor(side)
            for each in texts:
                other, its_port = self._insert_at(each, position)
                if other:
                    anchor.inserts.add(other)
                    anchor.ends += self._ports(self.inserts[other], its_port, _SIDES[side])
                else:
                    anchor.ends += self._resolver.ends(each, _SIDES[side], position.scope, position.layer)
            if side == "before":
                anchor.ends += [
                    end for end, leader in self._resolver.followers.items() if leader in anchor.ends
                ]

    def _insert_at(self, text: str, position: Position) -> tuple[str | None, str | None]:
        """The insert and the port that `name` or `name.port` stands for, if it names an insert."""
        scope, merged = position.scope, self._merged
        text = scope.name(position.layer, text)
        head, _, last = text.rpartition(".")
        for name, port in ((text, None), (head, last)):
            path = scope.prefix + name
            other = self.inserts.get(path)
            if other and (
                not other.part or (position.layer.is_predefined and other.position.layer.is_predefined)
            ):
                return path, port
            if name and (found := merged.insert_named(name, scope.prefix)):
                return found, port
            if matches(name, merged.nodes, scope.prefix):
                break
        return None, None

    def _ports(self, insert: Insert, port: str | None, kind: str) -> list[Endpoint]:
        if not insert.cls:
            return self._resolver.ports_of(insert.path, port, kind)
        ports = insert.cls.input_ports if kind == "input" else insert.cls.output_ports
        return [Endpoint(insert.path, pick_port(insert.path, port, ports, kind))]

    def _has_place(self, insert: Insert) -> bool:
        return all(each.ends and each.inserts <= self.inserts.keys() for each in insert.anchors.values())

    def _switched_on(self, insert: Insert) -> Part | None:
        """It is off if all its parameters are "none", or have the value that its class lists in `idle_at`."""
        if not (part := insert.part):
            return None
        contents = {
            key: self._merged.variables.resolve(value).content for key, value in part.parameters.items()
        }
        given = {k: v for k, v in part.parameters.items() if str(contents[k]).strip().lower() != "none"}
        own, swapped = part.parameters.keys() - part.inherited, part.earlier and part.inherited
        idle = {
            key for key, text in getattr(insert.cls, "idle_at", {}).items() if str(contents.get(key)) == text
        }
        if own and not own & given.keys() - idle and not swapped:
            return None
        return replace(part, parameters=given)

    def _in_order(self, names: set[str]) -> Iterator[tuple[str, str | None]]:
        """Last first, so that a base's end up nearest to their blocks; but each after those that it names."""
        due = [
            (name, port)
            for name in reversed(self.inserts)
            if name in names
            for port in self.inserts[name].anchors
        ]
        while due:
            waiting = {name for name, _ in due}
            ready = (step for step in due if not self.inserts[step[0]].anchors[step[1]].inserts & waiting)
            if not (step := next(ready, None)):
                place = self.inserts[due[0][0]].position.value.place
                raise error_at(
                    place, f"the inserts {', '.join(sorted(waiting))} name one another as their place"
                )
            due.remove(step)
            yield step

    def _bridged(
        self, insert: Insert, connections: list[Connection], composites: Mapping[str, Composite]
    ) -> list[Connection]:
        """The connections without an insert that only marked a place."""
        [own], [output] = (self._ports(insert, None, kind) for kind in ("input", "output"))
        sources = [c.source for c in connections if c.target == own]
        targets = [c.target for c in connections if c.source == output]
        for composite in composites.values():
            composite.move("input", [own], targets)
            composite.move("output", [output], sources)
        return [
            replace(
                c,
                source=sources[0] if c.source == output else c.source,
                follows=next(iter(targets), None) if c.follows == own else c.follows,
            )
            for c in connections
            if c.target.block != insert.path and (sources or c.source != output)
        ]


def _can_hear(connection: Connection, classes: Mapping[str, type[Block]]) -> bool:
    given = classes[connection.source.block].output_ports[connection.source.port].type
    taken = classes[connection.target.block].input_ports[connection.target.port].type
    return given == taken or ANY in (given, taken)
