"""Lets a block run further copies of the blocks that feed it, within its own process."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from ..core.block import Block, wiring
from ..core.notices import collected
from ..core.ports import Array
from .stepper import Stepper

Outlet = tuple[Block, str]
"""A block of a graph that is being checked, and one of its outputs."""


def feeder_of(block: Block, port: str) -> Outlet:
    """What feeds an input. It is known only in `check`."""
    if port not in wiring(block).feeders:
        raise ValueError("it copies the blocks that feed it, so it works only in a flowgraph")
    return wiring(block).feeders[port]


def upstream(block: Block) -> list[Block]:
    """The block and all that feed it, each after its own feeders."""
    found = [each for feeder, _ in wiring(block).feeders.values() for each in upstream(feeder)]
    return list({id(each): each for each in [*found, block]}.values())


@dataclass(frozen=True)
class Blueprint:
    """All that leads to one output, apart from its graph."""

    blocks: list[Block]
    feeds: list[dict[str, tuple[int, str]]]
    """For each block's inputs, the number of a block and its output."""
    port: str

    @classmethod
    def of(cls, outlet: Outlet, new_source: Callable[[Block], Block]) -> "Blueprint":
        """`new_source` gives a source with the same outputs in the place of each."""
        blocks = upstream(outlet[0])
        numbers = {id(block): i for i, block in enumerate(blocks)}
        return cls(
            [_wired_like(block, block if block.input_ports else new_source(block)) for block in blocks],
            [{p: (numbers[id(b)], out) for p, (b, out) in wiring(block).feeders.items()} for block in blocks],
            outlet[1],
        )


class Replica:
    """Runs a blueprint with a seed of its own, as far as its output is asked for.

    The originals give the warnings, so those of the copies are dropped.
    """

    def __init__(self, blueprint: Blueprint, seed: int) -> None:
        self._blueprint, self._steppers = blueprint, []
        self._ready: list[Array] = []
        with collected({}):
            for original in blueprint.blocks:
                block = _wired_like(original, original)
                wiring(block).context = replace(original.context, seed=seed, frames=0)
                block.check()
                self._steppers.append(Stepper(block))
                self._steppers[-1].start()

    def pull(self) -> Array | None:
        """The output's next chunk, or None at its end."""
        with collected({}):
            while not self._ready and not self._steppers[-1].finished:
                self._advance(len(self._steppers) - 1)
        return self._ready.pop(0) if self._ready else None

    def close(self) -> None:
        for stepper in self._steppers:
            stepper.close()

    def _advance(self, number: int) -> None:
        stepper = self._steppers[number]
        if not stepper.ready():
            for port in stepper.awaited:
                self._advance(self._blueprint.feeds[number][port][0])
            return
        emitted = stepper.step()
        if stepper is self._steppers[-1]:
            self._ready += [chunk.items for port, chunk in emitted if port == self._blueprint.port]
        for target, feeds in zip(self._steppers, self._blueprint.feeds, strict=True):
            for port, (source, output) in feeds.items():
                if source == number:
                    for chunk in (chunk for at, chunk in emitted if at == output):
                        target.inboxes[port].put(chunk)
                    target.inboxes[port].closed = stepper.finished


def _wired_like(original: Block, block: Block) -> Block:
    copy = block.fresh()
    for name in ("context", "types", "columns", "connected", "input_rate_hz", "port_rates_hz", "facts"):
        setattr(wiring(copy), name, getattr(wiring(original), name))
    return copy
