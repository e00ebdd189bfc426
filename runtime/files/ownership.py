"""A name that a user's file declares and uses is the user's, whatever a predefined file later calls so.

The predefined variable then becomes `predefined_NAME`, and a block, insert or shared object `NAME_`. Only
the names that the catalog lists as settled are shared between the two.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from ..core.errors import FlowgraphError
from .document import CONDITION, Document, Reader, as_list
from .variables import REQUIRED, Value, referenced

SECTIONS = ("shared", "blocks", "inserts")


class Ownership:
    def __init__(self, reader: Reader, files: Iterable[Value], settings: Mapping[str, Value]) -> None:
        self._catalog, self._settings = reader.catalog, settings
        self._used = {
            name for each in _users_files(reader, files, settings) for name in referenced(each.content)
        }

    def keeps_variable(self, name: str, value: Value, predefined: Iterable[Document]) -> bool:
        """Whether the user's variable is another than that which these predefined files declare."""
        return name in self._used and not any(self._fits(name, value, layer) for layer in predefined)

    def is_another_kind(self, name: str, value: Value, predefined: Iterable[Document]) -> bool:
        """Whether the value is none that the predefined variable takes, so that it cannot have been meant."""
        return any(
            self._settled(layer).get(name) and not self._fits(name, value, layer) for layer in predefined
        )

    def is_late(self, name: str, layer: Document) -> bool:
        """Whether this is a predefined block, insert or shared object that gives way to the user's."""
        return (
            layer.is_predefined and name not in self._catalog.settled_parts.get(layer.path.stem, "").split()
        )

    def renamed(self, layers: Sequence[Document]) -> dict[str, str]:
        """New names for the predefined blocks, inserts and shared objects that the user's have displaced."""
        own = own_parts(layers)
        declared = [
            (name, layer)
            for layer in layers
            for section in SECTIONS
            for name, entry in layer.table(section).items()
            if layer.is_predefined and _is_typed(entry)
        ]
        settled = {name for name, layer in declared if not self.is_late(name, layer)}
        return {name: f"{name}_" for name, _ in declared if name in own and name not in settled}

    def _settled(self, layer: Document) -> dict[str, str]:
        entries = self._catalog.settled_variables.get(layer.path.stem, "").split()
        return {name: values for name, _, values in (entry.partition("=") for entry in entries)}

    def _fits(self, name: str, value: Value, layer: Document) -> bool:
        values = self._settled(layer).get(name)
        value = self._settings.get(name, value) if value.content == REQUIRED else value
        return values == "" or str(value.content).strip().lower() in (values.split(",") if values else ())


def own_parts(layers: Sequence[Document]) -> set[str]:
    """What the user's files make themselves. With a type but no place, a name means an inherited one."""
    own = [layer for layer in layers if not layer.is_predefined]
    texts = [chain.content for layer in own for chain in layer.texts("connections")]
    texts += [
        str(text)
        for layer in own
        for port in (*layer.table("inputs").values(), *layer.table("outputs").values())
        for text in as_list(port.content)
    ]
    connected = {end.strip().partition(".")[0] for text in texts for end in re.split("->|→", text)}
    return {
        name
        for layer in own
        for section in SECTIONS
        for name, entry in layer.table(section).items()
        if _is_typed(entry)
        and (section == "shared" or name in connected or {"after", "before", "listen"} & set(entry.content))
    }


def _is_typed(entry: Value) -> bool:
    return isinstance(entry.content, dict) and ("type" in entry.content or "graph" in entry.content)


def _users_files(reader: Reader, files: Iterable[Value], settings: Mapping[str, Value]) -> list[Document]:
    """Those that `files` lead to. What is wrong with one is reported when it is merged."""
    found: list[Document] = []
    variables: dict[str, Value] = dict(settings)
    due = list(files)

    def value_of(match: re.Match[str]) -> str:
        return str(variables[match[1]].content) if match[1] in variables else ""

    while due:
        name = due.pop()
        with suppress(FlowgraphError):
            if isinstance(name.content, str):
                name = replace(
                    name, content=re.sub(r"\$\{?(\w+)\}?", value_of, CONDITION.sub("", name.content))
                )
            document = reader.document(name)
            if not document.is_predefined and document not in found:
                found.append(document)
                variables = document.table("variables") | variables
                due += document.texts("extends")
                due += [Value(table["graph"], document.path.parent, "") for table in document.graph_tables()]
    return found
