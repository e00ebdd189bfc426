"""What installed packages add to the runtime, which itself knows nothing of what blocks report."""

import importlib.metadata
from functools import cache
from typing import Any


@cache
def hooks(kind: str) -> list[Any]:
    """The functions that are offered as entry points of the group `solitonflow.KIND`."""
    return [point.load() for point in importlib.metadata.entry_points(group=f"solitonflow.{kind}")]


def as_html(shown: object) -> str | None:
    """For a notebook."""
    return next(filter(None, (display(shown) for display in hooks("displays"))), None)
