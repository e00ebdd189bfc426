"""What the names in one graph's files stand for. Each copy of a sub-graph has a scope of its own."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from ..core.errors import error_at, located
from ..core.names import check_name
from ..core.notices import Notices
from .document import Document
from .ownership import Ownership
from .variables import Value, Variables, renamed


@dataclass
class Scope:
    prefix: str = ""
    """Empty, or the sub-graph's name and a dot."""
    layers: Sequence[Document] = ()
    parent: "Scope | None" = None
    displaced: dict[str, str] = field(default_factory=dict)
    """The new names of the predefined blocks, inserts and shared objects whose names the user has taken."""
    variables: dict[bool, dict[str, str]] = field(default_factory=lambda: {False: {}, True: {}})
    """The whole name of each variable, as the user's files see it and as the predefined ones do."""

    @property
    def own(self) -> set[str]:
        """The variables and shared objects that are never taken from the parent."""
        return {name.content for layer in self.layers for name in layer.texts("own")}

    def table(self, layer: Document, *keys: str) -> dict[str, Value]:
        return {key: self.value(layer, value) for key, value in layer.table(*keys).items()}

    def value(self, layer: Document, value: Value) -> Value:
        value = renamed(value, self.variables[layer.is_predefined])
        return replace(value, scope=self.prefix)

    def name(self, layer: Document, text: str) -> str:
        """A name that a file gives, with its first word changed if that has been displaced."""
        first, dot, rest = text.partition(".")
        return self.displaced.get(first, first) + dot + rest if layer.is_predefined else text

    def declarations(self, name: str) -> list[Document]:
        return [layer for layer in self.layers if name in layer.table("variables")]


class Declarations:
    """Gives each variable its value: what was set, or else the parent's, or else its default."""

    def __init__(self, settings: Mapping[str, Value], ownership: Ownership, notices: Notices) -> None:
        self.variables = Variables()
        self._settings, self._ownership, self._notices = settings, ownership, notices
        self._declared_in: dict[str, list[Document]] = {}

    def declare(self, scope: Scope, given: Mapping[str, Value]) -> None:
        if scope.parent:
            scope.variables = {side: dict(names) for side, names in scope.parent.variables.items()}
        entries: dict[str, tuple[str, list[Document]]] = {}
        for name in dict.fromkeys(name for layer in scope.layers for name in layer.table("variables")):
            layers = scope.declarations(name)
            with located(layers[-1].place("variables", name)):
                check_name(name)
            entries[name] = name, layers
            for names in scope.variables.values():
                names[name] = scope.prefix + name
        for name, layers in list(entries.values()):
            theirs = [layer for layer in layers if layer.is_predefined]
            mine = [layer for layer in layers if not layer.is_predefined]
            if mine and theirs and self._ownership.keeps_variable(name, _default(name, mine), theirs):
                other = f"predefined_{name}"
                if other not in entries and scope.prefix + other not in self._settings:
                    self._tell_of(name, mine, theirs, scope.prefix + other)
                entries[name] = name, mine
                entries.setdefault(other, (name, theirs))
                scope.variables[True][name] = scope.prefix + other
        for key, (name, layers) in entries.items():
            whole = scope.prefix + key
            default = scope.value(layers[-1], _default(name, layers))
            value = self._settings.get(whole) or given.get(key) or self._parents(scope, name, layers)
            self.variables[whole], self._declared_in[whole] = value or default, layers
        for name in scope.own - entries.keys() - {n for layer in scope.layers for n in layer.table("shared")}:
            raise error_at(
                scope.layers[-1].place("own"), f"own: {name!r} is no variable or shared object here"
            )

    def _parents(self, scope: Scope, name: str, layers: Sequence[Document]) -> Value | None:
        """A reference to the parent's variable of this name, if that means the same."""
        if not scope.parent or name in scope.own:
            return None
        predefined = all(layer.is_predefined for layer in layers)
        whole = scope.parent.variables[predefined].get(name, "")
        if whole not in self.variables:
            return None
        above = self._declared_in[whole]
        if predefined and not any(layer.is_predefined for layer in above):
            differs = self._ownership.keeps_variable(name, self.variables[whole], layers)
        elif not predefined and all(layer.is_predefined for layer in above) and whole not in self._settings:
            differs = self._ownership.keeps_variable(name, _default(name, layers), above)
        else:
            differs = False
        return None if differs else replace(_default(name, layers), content=f"${{{whole}}}")

    def _tell_of(self, name: str, mine: Sequence[Document], theirs: Sequence[Document], other: str) -> None:
        if not self._ownership.is_another_kind(name, _default(name, mine), theirs):
            self._notices[
                f"{mine[-1].path} uses {name} itself, so it does not set the predefined {name}; to set that "
                f'too, add predefined_{name} = "${name}" to its variables, or use --set {other}=…'
            ] = UserWarning.__name__


def _default(name: str, layers: Sequence[Document]) -> Value:
    return layers[-1].table("variables")[name]
