"""The base of every part."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import ConfigDict

from ..checked import Checked


class Settings(Checked):
    """Fixed settings, from which all else is derived and cached. Two with the same settings are equal."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)

    # Pydantic would compare and copy the cached values along with the settings.

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self._values() == other._values()

    def __hash__(self) -> int:
        return hash(self._values())

    def model_copy(self, *, update: Mapping[str, object] | None = None, deep: bool = False) -> Self:
        """The design with some settings changed, and all that follows from them derived anew."""
        return type(self)(**{**self.model_dump(exclude_unset=True), **(update or {})})

    def _values(self) -> tuple[Any, ...]:
        values = (getattr(self, name) for name in type(self).model_fields)
        return tuple(tuple(value) if isinstance(value, list) else value for value in values)


def any_case(word: Any) -> Any:
    return word.strip().lower() if isinstance(word, str) else word
