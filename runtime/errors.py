"""What can go wrong, and how to say so."""

from collections.abc import Iterable
from difflib import get_close_matches


class BlockError(Exception):
    """An expected failure of a running block: shown with the block's name and no traceback."""


class FlowgraphError(ValueError):
    """Bad input, found before anything starts. The message gives the place and the cause."""


class SettingWarning(UserWarning):
    """A setting that is allowed but makes the simulation wrong."""


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    """Say that a name is unknown, with the nearest known one, or else a list of them."""
    names = list(known)
    message = f"unknown {kind} {name[:80]!r}"
    if close := get_close_matches(name[:80].lower(), names, n=1):
        return f"{message}; did you mean {close[0]!r}?"
    if not names:
        return f"{message}; there are none"
    return f"{message}; choose from {', '.join(names[:30])}{', ...' if len(names) > 30 else ''}"
