"""`"$name"` is a variable's value, and `"${name}"` its text within other text. Nothing is evaluated."""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..core import limits
from ..core.errors import FlowgraphError, error_at, unknown

REQUIRED = {"required": True}

_REFERENCE = re.compile(r"\$\$|\$\{([^{}$]*)\}|\A\$([^\W\d]\w*)\Z|\$(?=[^\W\d])")


@dataclass(frozen=True)
class Value:
    """A value as it was written, and where."""

    content: Any
    folder: Path
    """What a path in it is relative to."""
    place: str
    scope: str = ""
    """The dotted name of the sub-graph in whose file it stands, with a last dot."""


class Variables(dict[str, Value]):
    def resolve(self, value: Value) -> Value:
        """`value` with its variables filled in. One that is just a variable takes on that one's origin."""
        self._budget = limits.FILE_BYTES
        return self._resolve(value, ())

    def origin(self, value: Value) -> str:
        """The place at which `value` was decided."""
        with suppress(FlowgraphError):
            value = self.resolve(value)
        return value.place

    def used_by(self, value: Value) -> Iterator[str]:
        """The variables that `value` names."""
        return (name for name in referenced(value.content) if name in self)

    def _resolve(self, value: Value, chain: tuple[str, ...]) -> Value:
        if name := sole_variable(value.content):
            return self._look_up(name, value.place, chain)
        origin = value

        def fill(match: re.Match[str]) -> str:
            nonlocal origin
            if match[0] == "$$":
                return "$"
            if match[0] == "$":
                raise error_at(
                    value.place,
                    f"cannot read {match.string!r:.80}: there are no expressions; "
                    "write ${name} for a variable within text, and $$ for a dollar sign",
                )
            found = self._look_up(match[1], value.place, chain)
            if match.start() == 0:
                # The variable is what the user chose, and may be an absolute path or relative to elsewhere.
                origin = replace(
                    origin,
                    place=found.place,
                    folder=found.folder if match.string[match.end() :][:1] == "/" else origin.folder,
                )
            elif found.place.startswith("--"):
                origin = replace(origin, place=found.place)
            return str(found.content)

        def expand(text: str) -> Any:
            name = sole_variable(text)
            return self._look_up(name, value.place, chain).content if name else _REFERENCE.sub(fill, text)

        content = map_text(value.content, expand)
        return replace(origin, content=content)

    def _look_up(self, name: str, place: str, chain: tuple[str, ...]) -> Value:
        if name not in self:
            raise error_at(place, unknown("variable", name, self))
        value = self[name]
        if name in chain:
            raise error_at(place, f"the variables form a cycle: {' -> '.join((*chain, name))}")
        if value.content == REQUIRED:
            raise error_at(value.place, f"the variable {name!r} has no default: give it with --set {name}=…")
        self._budget -= 64 + len(repr(value.content))
        if len(chain) >= limits.NESTING or self._budget < 0:
            raise error_at(place, f"the variable {name!r} is nested too deeply, or expands past the limit")
        return self._resolve(value, (*chain, name))


def referenced(content: Any) -> list[str]:
    names: list[str] = []
    map_text(content, lambda text: names.extend(m[1] or m[2] for m in _REFERENCE.finditer(text)))
    return names


def sole_variable(content: object) -> str | None:
    match = _REFERENCE.fullmatch(content) if isinstance(content, str) else None
    return (match[1] or match[2]) if match else None


def escaped(content: Any) -> Any:
    """What resolves to `content` itself."""
    return map_text(content, lambda text: text.replace("$", "$$"))


def renamed(value: Value, names: Mapping[str, str]) -> Value:
    """`value` with a sub-graph's own variables under their dotted names."""

    def rename(match: re.Match[str]) -> str:
        name = match[1] or match[2]
        return f"${{{names[name]}}}" if names.get(name, name) != name else match[0]

    return replace(value, content=map_text(value.content, lambda text: _REFERENCE.sub(rename, text)))


def map_text(content: Any, change: Callable[[str], Any]) -> Any:
    if isinstance(content, list):
        return [map_text(item, change) for item in content]
    if isinstance(content, dict):
        return {key: map_text(item, change) for key, item in content.items()}
    return change(content) if isinstance(content, str) else content
