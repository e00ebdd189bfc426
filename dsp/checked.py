"""The base of all that is made from named settings. It refuses a wrong one in plain words."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from difflib import get_close_matches
from typing import TYPE_CHECKING, Any

from pydantic import BaseModel, ValidationError


class SettingError(ValidationError):
    """A ValueError, and one of pydantic's for those who catch that."""

    known: tuple[str, ...] = ()

    def __str__(self) -> str:
        return "; ".join(self._complaints())

    def _complaints(self) -> Iterator[str]:
        for error in self.errors():
            name, why = str(next(iter(error["loc"]), "")), error["msg"]
            if error["type"] == "extra_forbidden":
                hints = [f"; did you mean {close!r}?" for close in get_close_matches(name, self.known, 1)]
                yield f"{self.title} has no setting {name!r}{''.join(hints)}"
                continue
            if error["type"] == "frozen_instance":
                why = "it cannot be changed; make another with model_copy(update={…})"
            elif error["type"] == "missing":
                why = "a value is required"
            elif why.startswith("Input "):
                why = f"{why.removeprefix('Input ')}, not {error['input']!r:.80}"
            yield f"{self.title}{'.' * bool(name)}{name}: {why.removeprefix('Value error, ')}"


@contextmanager
def _in_plain_words(cls: type[BaseModel]) -> Iterator[None]:
    try:
        yield
    except ValidationError as error:
        details: Any = error.errors()
        with suppress(KeyError):  # a kind of error that the user has defined
            plain = SettingError.from_exception_data(error.title, details)
            plain.known = tuple(cls.model_fields)
            raise plain from None
        raise


class Checked(BaseModel):
    if not TYPE_CHECKING:

        def __init__(self, /, **settings):
            with _in_plain_words(type(self)):
                super().__init__(**settings)

        __init__.__pydantic_base_init__ = True  # or pydantic would call it in place of its own validator

        def __setattr__(self, name, value):
            with _in_plain_words(type(self)):
                super().__setattr__(name, value)
