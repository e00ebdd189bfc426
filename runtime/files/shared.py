"""`[shared]`: objects that are made once, for a whole flowgraph or for one sub-graph."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from ..core.names import matches
from .parts import Part, changed
from .scope import Scope
from .variables import Value, Variables


class SharedObjects:
    def __init__(self) -> None:
        self.parts: dict[str, Part] = {}
        """By name, which is dotted for those of a sub-graph."""
        self._private: set[str] = set()
        self._passed_over: dict[str, Part] = {}
        self._variants: list[tuple[str, Mapping[str, Value], str]] = []

    def declare(self, scope: Scope, name: str, table: Mapping[str, Value], place: str) -> None:
        """What a sub-graph declares is only a default for what its parent lacks, unless it is its `own`."""
        path = scope.prefix + name
        if name in scope.own:
            self._private.add(path)
        elif path not in self.parts and self._visible(name, scope.prefix):
            if "type" in table or path in self._passed_over:
                self._passed_over[path] = changed(self._passed_over.get(path), name, table, place)
            else:
                self.vary(path, table, place)
            return
        below = [each for each in matches(name, self.parts, scope.prefix) if each not in self._private]
        for each in [path] if path in self._private or not below else below:
            self.parts[each] = changed(self.parts.get(each), name, table, place)

    def vary(self, path: str, table: Mapping[str, Value], place: str) -> None:
        """Change one sub-graph's object. If it has none of its own, it gets a copy of its parent's."""
        self._variants.append((path, table, place))

    def knows(self, name: str) -> bool:
        return bool(matches(name, self.parts))

    def forget(self, prefix: str) -> None:
        for table in (self.parts, self._passed_over):
            for path in [path for path in table if path.startswith(prefix)]:
                del table[path]
        self._variants = [each for each in self._variants if not each[0].startswith(prefix)]

    def finish(self) -> None:
        """Make the variants, once all that they are copied from is settled."""
        for path, table, place in sorted(self._variants, key=lambda each: each[0].count(".")):
            prefix, _, name = path.rpartition(".")
            part = self.parts.get(self.find(name, f"{prefix}.") or "")
            copy = part and replace(part, parameters=dict(part.parameters), inherited=set(part.inherited))
            self.parts[path] = changed(copy, path, table, place)

    def find(self, name: str, prefix: str) -> str | None:
        """The nearest object of this name. Where there is none above, the first sub-graph's serves."""
        return self._visible(name, prefix) or next(iter(matches(name, self.parts)), None)

    def doubts(self, variables: Variables) -> Iterator[tuple[str, str]]:
        """Each object of a sub-graph that gave way to another although it differs, with the place."""
        for path, default in self._passed_over.items():
            prefix, _, name = path.rpartition(".")
            if (found := self.find(name, f"{prefix}.")) and found != path:
                mine, used = ({"type": p.type, **p.parameters} for p in (default, self.parts[found]))
                contents = [
                    [str(variables.resolve(table[key]).content) if key in table else None for key in mine]
                    for table in (mine, used)
                ]
                if contents[0] != contents[1]:
                    yield path, default.place

    def _visible(self, name: str, prefix: str) -> str | None:
        words = prefix.split(".")[:-1]
        paths = (".".join([*words[:count], name]) for count in range(len(words), -1, -1))
        return next((path for path in paths if path in self.parts), None)
