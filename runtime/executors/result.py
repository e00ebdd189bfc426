"""How a run ends."""

from dataclasses import dataclass, field
from typing import Any

from ..core.hooks import as_html
from ..core.ports import Array

Summary = dict[str, Any]
"""A run's figures, as JSON values. Any block may add keys of its own, so their types cannot be listed."""


@dataclass(frozen=True)
class Result:
    """How a run ended. `summary` is its last snapshot."""

    summary: Summary
    captured: dict[str, Array] = field(default_factory=dict, compare=False, repr=False)
    """The streams that `Flowgraph.capture` asked for, under the names that it was given."""
    _subgraph_reports: dict[str, Summary] = field(default_factory=dict, compare=False, repr=False)

    @property
    def reports(self) -> dict[str, Summary]:
        """Each block's last report, by name; and that of a sub-graph which has replaced a single block."""
        return {block["name"]: block["report"] for block in self.summary["blocks"]} | self._subgraph_reports

    def _repr_html_(self) -> str | None:
        return as_html(self)


class RunError(RuntimeError):
    """A block failed, or the graph stalled. `result` has the figures up to then."""

    def __init__(self, message: str, result: Result) -> None:
        super().__init__(message)
        self.result = result

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (str(self), self.result)
