"""Running a flowgraph again, as far as one frame."""

import contextlib
import io
import json
import os
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ... import blocks
from ...dsp.ldpc.code import DEFAULT_ITERATIONS
from ...dsp.measures.error_counts import count_frame, rates
from ...runtime import Flowgraph
from ...runtime.core.checks import Connection, Endpoint
from ...runtime.core.names import find_name
from ...runtime.draft import replace_files, writing
from .keepers import FieldKeeper, FrameKeeper, KeptField, KeptFrame
from .stages import Stage, progress, stage_of


@dataclass(frozen=True)
class Replay:
    """One frame, as it was in its run."""

    frame: int
    seed: int
    stage: Stage
    """Where it was lost: `synchronisation`, `slip`, `noise` or `decoder`; `none` if it was not."""
    reason: str
    counts: dict[str, float | None]
    """What the meter counted for this frame alone, under the keys of a summary."""
    arrays: dict[str, NDArray[np.generic]] = field(repr=False)

    def as_dict(self) -> dict[str, object]:
        """All but the arrays, as JSON values."""
        return {
            "frame": self.frame,
            "seed": self.seed,
            "stage": self.stage,
            "reason": self.reason,
            **self.counts,
        }

    def save(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Write the verdict (.json), the arrays (.npz) and a page of plots (.pdf, .png), and name them."""
        from ..plots.style import rendered
        from .page import page

        with writing(Path(folder)):
            Path(folder).mkdir(parents=True, exist_ok=True)
        paths = [Path(folder, f"frame-{self.frame}{suffix}") for suffix in (".json", ".npz", ".pdf", ".png")]
        verdict, arrays = json.dumps(self.as_dict(), indent=2) + "\n", io.BytesIO()
        np.savez(arrays, **self.arrays)  # type: ignore[arg-type]
        figure = page(
            f"Frame {self.frame}, seed {self.seed}; stage: {self.stage}\n{self.reason}", self.arrays
        )
        contents = [verdict.encode(), arrays.getvalue(), *(rendered(figure, path) for path in paths[2:])]
        replace_files(dict(zip(paths, contents, strict=True)))
        return paths


def replay(
    graph: Flowgraph, frame: int, seed: int = 0, *, frames: int | None = None, meter: str | None = None
) -> Replay:
    """Run the graph up to a frame, counted from 0, and say what became of it. No file is written.

    Give the run's number of `frames` if this one was among its last few: the very last differs in its
    header, and a receiver looks a little ahead. `meter` chooses among several.

    >>> from solitonflow import lab
    >>> replay(lab.load("pes-model", set={"snr_db": 38, "channel.snr_db": 30}), frame=1).stage
    'noise'
    """
    if frame < 0 or (frames and frame >= frames):
        raise ValueError(
            f"there is no frame {frame}: they are counted from 0" + f" to {(frames or 0) - 1}" * bool(frames)
        )
    name, original = _meter(graph, meter)
    link, kept = original.link, KeptFrame(frame)
    again = _without_writers(graph)
    again.blocks[name] = FrameKeeper(link=link, kept=kept)
    # Frames may differ in length, so it is known only later just where this one lies.
    reach_s = (2 + frame / 1000) * link.frame_duration_s
    around_s = max(0.0, frame * link.frame_duration_s - reach_s), frame * link.frame_duration_s + reach_s
    fields = {key: _keep_field(again, key, source, around_s) for key, source in _ends(again, name).items()}
    if frames is None and any(
        isinstance(b, blocks.BitSource) and b.frames <= frame for b in graph.blocks.values()
    ):
        frames = 0
    with again.start(frames, seed, in_process=True) as run:
        while not run.done and not (kept.settled and all(each.whole for each in fields.values())):
            with contextlib.suppress(TimeoutError):
                run.wait(0.05)
    run.wait()
    if (sent := kept.sent) is None:
        raise ValueError(f"the run ends before frame {frame}")

    arrays: dict[str, NDArray[np.generic]] = {"sent_payload": sent.payload, "sent_codeword": sent.codeword}
    for key, each in fields.items():
        arrays[key] = each.between(kept.start_s, kept.start_s + sent.seconds)
        arrays[f"{key}_rate_hz"] = np.array(each.rate_hz)
    if received := kept.received:
        decoder = graph.blocks[_feeding(graph, name, "decoded").block]
        limit = getattr(decoder, "max_iterations", DEFAULT_ITERATIONS)
        arrays |= {"llrs": received.llrs, "decisions": (received.llrs < 0).astype(np.uint8)}
        arrays |= {"decoded": received.decoded, "payload": received.payload}
        arrays["decoder_progress"] = progress(sent, received, link.code, limit)
        if len(received.points):
            arrays |= {"sent_points": sent.points, "points": received.points}
    counts = count_frame(sent, received)
    return Replay(frame, seed, *stage_of(sent, received, link.code), {**counts, **rates(counts)}, arrays)


def _meter(graph: Flowgraph, chosen: str | None) -> tuple[str, blocks.BerMeter]:
    meters = {name: block for name, block in graph.blocks.items() if isinstance(block, blocks.BerMeter)}
    if not meters:
        raise ValueError("only a flowgraph with a ber_meter knows what was sent, and can be replayed")
    name = find_name(chosen, meters) if chosen else "meter" if "meter" in meters else list(meters)[-1]
    return name, meters[name]


def _without_writers(graph: Flowgraph) -> Flowgraph:
    """A copy that leaves the files of the first run as they are."""
    again = Flowgraph()
    for name, block in graph.blocks.items():
        if not block.files_written() or block.output_ports:
            again.blocks[name] = block
    for connection in graph.connections:
        if (target := connection.target).block not in again.blocks:
            target = Endpoint(f"{target.block}.{target.port}", "input")
            again.add(target.block, blocks.NullSink())
        again.connections.append(Connection(connection.source, target))
    return again


def _feeding(graph: Flowgraph, block: str, port: str) -> Endpoint:
    return next(c.source for c in graph.connections if c.target == (block, port))


def _ends(graph: Flowgraph, meter: str) -> dict[str, Endpoint]:
    """The first and the last field on the way to the meter's LLRs."""
    path, source = [], _feeding(graph, meter, "llrs")
    while True:
        if graph.blocks[source.block].port_type(source.port).name == blocks.FIELD.name:
            path.append(source)
        if not (earlier := [c.source for c in graph.connections if c.target.block == source.block]):
            return {"sent_field": path[-1], "received_field": path[0]} if path else {}
        source = earlier[0]


def _keep_field(graph: Flowgraph, key: str, source: Endpoint, around_s: tuple[float, float]) -> KeptField:
    keeper = graph.add(
        f"replay_{key}", FieldKeeper(kept=KeptField(), start_s=around_s[0], stop_s=around_s[1])
    )
    graph.connections.append(Connection(source, Endpoint(f"replay_{key}", "input")))
    return keeper.kept
