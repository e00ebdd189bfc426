"""Which blocks share a process."""

from collections.abc import Sequence

from ..core.block import Block
from ..core.composite import inside
from ..core.errors import FlowgraphError
from ..core.graph import Blocks
from ..core.names import find_name

Groups = Sequence[str | Sequence[str]]


def groups_of(blocks: Blocks, named: Groups, workers: int | None) -> list[list[str]]:
    """The named groups. The other blocks share what is left of `workers`, or else get a process each."""
    graphs = {name[:at] for name in blocks for at, letter in enumerate(name) if letter == "."}
    groups: list[list[str]] = []
    rest = list(blocks)
    for names in [named] if isinstance(named, str) else named:
        words = names.split(",") if isinstance(names, str) else names
        paths = [find_name(word.strip(), {*blocks, *graphs}, late=blocks.late) for word in words]
        chosen = {name for path in paths for name in (path, *inside(path, blocks))} & blocks.keys()
        if twice := sorted(chosen.difference(rest)):
            raise FlowgraphError(f"block {twice[0]!r} is in two groups")
        groups += [[name for name in rest if name in chosen]] if chosen else []
        rest = [name for name in rest if name not in chosen]
    if workers is not None and (workers != int(workers) or workers < len(groups) + bool(rest)):
        raise FlowgraphError(
            f"workers must be a whole number, at least {len(groups) + bool(rest)}, not {workers}"
        )
    count = len(rest) if workers is None else int(workers) - len(groups)
    return groups + _cut(rest, [_weight(blocks[name]) for name in rest], count)


def _weight(block: Block) -> float:
    """A guess at its work: most is done by compiled kernels, and on samples."""
    has_kernels = type(block).prepare is not Block.prepare
    takes_samples = any(block.port_type(port).sampled for port in block.input_ports)
    return 0.1 + has_kernels * (1 + 3 * takes_samples)


def _cut(names: list[str], weights: list[float], count: int) -> list[list[str]]:
    """Stretches of about equal weight along the signal's flow, so that few streams cross between them."""
    if count >= len(names):
        return [[name] for name in names]
    if count == 1:
        return [names]
    ends = range(1, len(names) - count + 2)
    end = min(ends, key=lambda end: abs(sum(weights[:end]) - sum(weights) / count))
    return [names[:end], *_cut(names[end:], weights[end:], count - 1)]
