"""How a run ends."""

from dataclasses import dataclass, field
from typing import Any

from ..core.hooks import as_html
from ..core.ports import Array


@dataclass(frozen=True)
class Result:
    """How a run ended. `summary` is its last snapshot."""

    summary: dict[str, Any]
    captured: dict[str, Array] = field(default_factory=dict, compare=False, repr=False)
    """The streams that `Flowgraph.capture` asked for, under the names that it was given."""

    @property
    def reports(self) -> dict[str, dict[str, Any]]:
        """Each block's last report, by name."""
        return {block["name"]: block["report"] for block in self.summary["blocks"]}

    def _repr_html_(self) -> str | None:
        return as_html(self)


class RunError(RuntimeError):
    """A block failed, or the graph stalled. `result` has the figures up to then."""

    def __init__(self, message: str, result: Result) -> None:
        super().__init__(message)
        self.result = result

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.result)
