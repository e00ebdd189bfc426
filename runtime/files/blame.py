"""The predefined files are sound, so a fault that shows in one is reported at what the user changed."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from ..core.errors import FlowgraphError, error_at
from .catalog import Catalog


@dataclass
class Blame:
    catalog: Catalog
    source: str
    """The flowgraph's name, as the user gave it."""
    is_changed: bool
    """If the user has changed nothing, the fault is ours, and keeps its place."""

    def in_the_package(self, place: str) -> bool:
        return bool(place) and not place.startswith("--") and self.catalog.is_predefined(Path(place))

    def place(self, found_at: str, *changes: str) -> str:
        """`changes` are the places of all that has a bearing on it."""
        if not (self.is_changed and self.in_the_package(found_at)):
            return found_at
        own = list(dict.fromkeys(each for each in changes if not self.in_the_package(each)))
        return ", ".join(own) if 0 < len(own) <= 3 else self.source

    @contextmanager
    def on_the_user(self) -> Iterator[None]:
        try:
            yield
        except FlowgraphError as error:
            if (place := self.place(error._place)) == error._place:
                raise
            raise error_at(place, str(error).removeprefix(f"{error._place}: ")) from error.__cause__
