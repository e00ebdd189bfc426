"""Parameters that may change while a graph runs."""

from collections.abc import Iterator
from dataclasses import dataclass

from ..core.block import Block, tunable_parameters, wiring
from ..core.checks import blamed_on
from ..core.errors import FlowgraphError, unknown
from ..core.values import validated


@dataclass(frozen=True)
class Tunable:
    """A parameter that may change while the graph runs."""

    block: str
    parameter: str
    value: object
    minimum: float | None
    maximum: float | None
    help: str


def tunables_of(name: str, block: Block) -> Iterator[Tunable]:
    for parameter in tunable_parameters(type(block)):
        info = type(block).model_fields[parameter]
        bounds = {k: getattr(m, k) for m in info.metadata for k in ("ge", "gt", "le", "lt") if hasattr(m, k)}
        low, high = bounds.get("ge", bounds.get("gt")), bounds.get("le", bounds.get("lt"))
        yield Tunable(name, parameter, getattr(block, parameter), low, high, info.description or "")


def tuned_copy(block: Block, wired: Block, parameter: str, value: object) -> Block:
    """`block` with one parameter changed, if it then passes its checks in the place of `wired`."""
    name, cls = wired.context.name, type(block)
    if parameter not in (known := tunable_parameters(cls)):
        raise FlowgraphError(f"block {name!r}: {unknown('tunable parameter', parameter, known)}")
    trial = block.fresh()
    vars(wiring(trial)).update(vars(wiring(wired)))
    with blamed_on(f"{name}.{parameter}", None):
        setattr(trial, parameter, validated(trial, parameter, value))
        trial.check()
    return trial.fresh()
