"""Copies of the transmitter that feeds a block, and what one of them shows of its channel."""

import itertools
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ...dsp.bench.grid import Channel
from ...dsp.fiber import fields
from ...dsp.measures import spectra
from ...runtime import Block, Output
from ...runtime.executors.replica import Blueprint, Replica, feeder_of, upstream
from ..channel.split_step import SplitStep
from ..streams import BITS, CHANNELS

_CHUNK_BYTES = 4096
_SURVEYED_SAMPLES = 1 << 17


class _RandomBits(Block):
    output = Output(BITS)

    def generate(self) -> Iterator[NDArray[np.uint8]]:
        for chunk in itertools.count():
            yield np.unpackbits(np.frombuffer(self.rng(chunk).bytes(_CHUNK_BYTES), np.uint8))


def transmitter_of(block: Block, port: str) -> tuple[Blueprint, float]:
    """The blocks that made an input's light, up to its first fiber or multiplexer, and their sample rate."""
    outlet = feeder_of(block, port)
    while any(_is_on_the_line(each) for each in upstream(outlet[0])):
        block = outlet[0]
        port = next(each for each in block.input_ports if block.port_type(each).sampled)
        outlet = feeder_of(block, port)
    for each in upstream(outlet[0]):
        if each.files_written():
            raise ValueError(f"it copies the transmitter, whose block {each.context.name!r} writes a file")
    return Blueprint.of(outlet, _random_source), block.port_rate_hz(port) or 0.0


def survey(transmitter: Blueprint, rate_hz: float, slot_hz: float) -> Channel:
    """Its band and its power, from a short trial."""
    replica, analyser, peak_w, count = Replica(transmitter, seed=0), spectra.Analyser(rate_hz), 0.0, 0
    try:
        while count < _SURVEYED_SAMPLES and (field := replica.pull()) is not None:
            analyser.push(field)
            peak_w, count = max(peak_w, fields.peak_power_w(field)), count + len(field)
    finally:
        replica.close()
    if not (found := analyser.spectrum()) or not (band_hz := spectra.bandwidth_hz(found)):
        raise ValueError("it copies the transmitter, which gives no light")
    return Channel(0.0, band_hz, slot_hz, rate_hz, found.power_w, peak_w)


def _is_on_the_line(block: Block) -> bool:
    return isinstance(block, SplitStep) or any(CHANNELS in block.output_facts(p) for p in block.output_ports)


def _random_source(source: Block) -> Block:
    if [(port, source.port_type(port)) for port in source.output_ports] != [("output", BITS)]:
        raise ValueError(
            f"it copies the transmitter with new random bits, but {source.context.name!r} gives something "
            "else; join fields of your own with the block multiplexer"
        )
    return _RandomBits()
