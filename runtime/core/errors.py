"""What can go wrong, and how to say so."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class BlockError(Exception):
    """An expected failure of a running block: shown with the block's name and no traceback."""


class FlowgraphError(ValueError):
    """Bad input, found before anything starts. The message gives the place and the cause."""

    has_place = False
    _place = ""


class SettingWarning(UserWarning):
    """A setting that is allowed but makes the simulation wrong."""


def error_at(place: str | None, message: str) -> FlowgraphError:
    error = FlowgraphError(f"{place}: {message}" if place else message)
    error.has_place, error._place = bool(place), place or ""
    return error


@contextmanager
def located(place: str) -> Iterator[None]:
    """Give a place to the errors that have none yet."""
    try:
        yield
    except FlowgraphError as error:
        if error.has_place:
            raise
        raise error_at(place, str(error)) from error.__cause__


def reraise_interrupt(error: BaseException) -> None:
    """If Ctrl-C lies behind an error, raise that. Numba turns one within its calls into a SystemError."""
    cause: BaseException | None = error
    while isinstance(cause, SystemError):
        cause = cause.__cause__ or cause.__context__
    if isinstance(cause, KeyboardInterrupt):
        raise cause from None


def nearest(name: str, known: Iterable[str]) -> str | None:
    """The known name that was most likely meant, if any is close."""
    lowered = {known_name.lower(): known_name for known_name in known}
    close = get_close_matches(name[:80].lower(), lowered, n=1)
    close = close or [known_name for known_name in lowered if len(name) > 2 and name.lower() in known_name]
    return lowered[close[0]] if close else None


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    """Say that a name is unknown, with the nearest known one, or else a list of them."""
    names = list(known)
    message = f"unknown {kind} {name[:80]!r}"
    if (close := nearest(name, names)) is not None:
        return f"{message}; did you mean {close!r}?"
    if not names:
        return f"{message}; there are none"
    return f"{message}; choose from {', '.join(names[:30])}{', ...' if len(names) > 30 else ''}"
