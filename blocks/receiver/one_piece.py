"""A receiver's stages in one block, and so in one process."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...dsp.fifo import Fifo
from ...runtime import Block
from ...runtime.core.block import Outputs, settle_columns, tunable_parameters, wiring
from .. import previews

Streams = dict[str, list[NDArray[Any]]]


class OnePiece(Block):
    """Runs the blocks of `stages` in a row. Reports and panels are those of all of them.

    A stage's `input` takes the `output` of the one before. Any other port, and each output of this block,
    takes the latest output of its name. A stage takes the value of any tunable parameter of this block.
    """

    def stages(self) -> list[Block]:
        """New blocks, in the order in which the signal passes them."""
        raise NotImplementedError

    def output_columns(self, port: str) -> int:
        return next(each.columns_at(port) for each in self._wired()[::-1] if port in each.output_ports)

    def check(self) -> None:
        for stage in self._wired():
            stage.check()

    def prepare(self) -> None:
        for stage in self._wired():
            stage.prepare()

    def start(self) -> None:
        self._stages, self._tunable = self._wired(), set(tunable_parameters(type(self)))
        self._held = [{port: Fifo(s.port_type(port).dtype) for port in s.input_ports} for s in self._stages]
        for stage in self._stages:
            stage.start()

    def work(self, field: NDArray[np.complex64]) -> Outputs:
        return self._pass([field], last=False)

    def flush(self) -> Outputs:
        return self._pass([], last=True)

    def report(self) -> dict[str, object]:
        return {key: value for stage in self._stages for key, value in stage.report().items()}

    def preview(self) -> previews.Panel:
        return {key: value for s in getattr(self, "_stages", ()) for key, value in s.preview().items()}

    def restart_counts(self) -> None:
        for stage in self._stages:
            stage.restart_counts()

    def _wired(self) -> list[Block]:
        stages, columns = self.stages(), {"output": self.columns_at("input")}
        for stage in stages:
            fed = {port: columns[_source(port)] for port in stage.input_ports if _source(port) in columns}
            connected = frozenset({*fed, *stage.output_ports})
            vars(wiring(stage)).update(vars(replace(wiring(self), types={}, columns={}, connected=connected)))
            settle_columns(stage, fed)
            columns |= {port: stage.columns_at(port) for port in stage.output_ports}
        return stages

    def _pass(self, chunks: list[NDArray[Any]], last: bool) -> Outputs:
        streams: Streams = {"output": chunks}
        for stage, held in zip(self._stages, self._held, strict=True):
            for port, fifo in held.items():
                for chunk in streams.get(_source(port), ()):
                    chunk = chunk.view()
                    chunk.flags.writeable = False  # as between blocks, or kernels would be compiled twice
                    fifo.put(chunk)
            wiring(stage).ended_early = self.ended_early
            for name in self._tunable & type(stage).model_fields.keys():
                setattr(stage, name, getattr(self, name))
            results = []
            while lengths := _next_lengths(stage, held):
                results.append(stage.work(*map(Fifo.take, held.values(), lengths)))
            results += [stage.flush()] if last else []
            rows = [each if isinstance(each, tuple) else (each,) for each in results if each is not None]
            for index, port in enumerate(stage.output_ports):
                streams[port] = [items for row in rows if (items := row[index]) is not None]
        return tuple(np.concatenate(streams[port]) if streams[port] else None for port in self.output_ports)


def _source(port: str) -> str:
    return "output" if port == "input" else port


def _next_lengths(stage: Block, held: dict[str, Fifo]) -> list[int] | None:
    """How much of each input the stage's next call takes, or None if that has not arrived."""
    have = [len(fifo) for fifo in held.values()]
    lengths = stage.frame_lengths() or have
    wanted = [n if port in stage.connected else 0 for port, n in zip(held, lengths, strict=True)]
    return wanted if any(wanted) and all(a >= b for a, b in zip(have, wanted, strict=True)) else None
