"""`solitonflow replay`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from .options import Graph, Settings, Swaps, pairs


def replay(
    graph: Graph,
    frame: Annotated[int, typer.Option(metavar="K", help="The frame's number, as in failed_frames.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Gets the arrays and a page of plots.")],
    seed: Annotated[int, typer.Option(metavar="S", help="The seed of the run.")] = 0,
    frames: Annotated[
        int | None, typer.Option(metavar="N", help="The run's --frames; it matters for its last frames.")
    ] = None,
    settings: Settings = None,
    swaps: Swaps = None,
    meter: Annotated[str | None, typer.Option(metavar="NAME", help="Which of several meters.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the verdict as one JSON object.")] = False,
) -> None:
    """Rebuild one frame of a run, with the very same errors, and say at which stage it was lost."""
    from .. import replay as frames_again
    from ..catalog import load
    from ..compiling import compile_notice

    if out.exists() and not out.is_dir():
        raise ValueError(f"--out names a folder, but {out} is a file")
    with compile_notice():
        flowgraph = load(graph, dict(pairs("--set", settings)), dict(pairs("--swap", swaps)))
        found = frames_again.replay(flowgraph, frame, seed, frames=frames, meter=meter)
    paths = found.save(out)
    if as_json:
        print(json.dumps(found.as_dict()))
        return
    print(f"{graph}, seed {seed}, frame {frame}; stage: {found.stage}\n  {found.reason}")
    for stage, words in (("pre_fec_", "before FEC"), ("post_fec_", "after FEC"), ("", "in the payload")):
        print(
            f"  {found.counts[f'{stage}bit_errors']:,} of {found.counts[f'{stage}bits']:,} bits wrong {words}"
        )
    print(*paths, sep="\n")
