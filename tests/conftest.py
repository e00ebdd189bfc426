"""The link's two halves on whole arrays, for tests that tamper with what lies between them."""

from typing import NamedTuple

import numpy as np
import pytest

from solitonflow.dsp import fiber
from solitonflow.dsp.formats.pes import demapping, detection, records, sequence, slots, soliton, sync
from solitonflow.dsp.frames import gray
from solitonflow.dsp.link import LinkDesign


class Train(NamedTuple):
    """Some frames of one link, at each stage."""

    link: LinkDesign
    codewords: list
    symbols: np.ndarray
    launched: np.ndarray
    received: np.ndarray

    @classmethod
    def send(cls, link, frames, seed=1):
        rng = np.random.default_rng(seed)
        codewords, parts = [], []
        for _ in range(frames):
            shaped = link.matcher.match(rng.integers(0, 2, link.frame_bits, np.uint8))
            codewords.append(link.code.encode(gray.to_bits(shaped, link.bits_per_symbol)))
            parity = gray.to_symbols(codewords[-1][link.code.k :], link.bits_per_parity_symbol)
            parts += [link.preamble, shaped, link.parity_symbols[parity]]
        symbols = np.concatenate([*parts, link.preamble])
        launched = soliton.modulate(symbols, link)
        received = fiber.propagate(launched, link.sample_rate_hz, link.fiber, seed=seed)
        return cls(link, codewords, symbols, launched, received)

    def sample(self, frames):
        """The sample at which so many frames have passed."""
        return int(soliton.slot_centres(self.symbols, self.link)[int(frames * self.link.frame_slots)])

    def pulses(self, receiver, field=None, first_sample=0):
        finder = detection.peak_finder if receiver == "sequence" else detection.threshold_finder
        detector = detection.Detector(self.link, finder(self.link), first_sample)
        windows = [detector.push(self.received if field is None else field), detector.flush()]
        return detection.measure(records.join(windows, records.WINDOW))

    def llrs(self, receiver, pulses, first_sample=0):
        link = self.link
        synchroniser = sync.Synchroniser(link, first_sample)
        framed = records.join([synchroniser.push(pulses), synchroniser.flush()], records.FRAMED_PULSE)
        frames = sync.FrameSplitter().push(framed)
        if receiver == "sequence":
            return [sequence.frame_llrs(frame, link, sequence.calibrate(link)) for frame in frames]
        shaped, parity = demapping.frame_demappers(link, demapping.calibrated_density(link))
        filled = [slots.fill_slots(frame, link)[len(link.preamble) :] for frame in frames]
        cut = link.shaped_slots
        return [np.concatenate([shaped.llrs(frame[:cut]), parity.llrs(frame[cut:])]) for frame in filled]

    def decodes(self, receiver, pulses):
        """For each frame sent, whether it is decoded rightly in its own place."""
        code = self.link.code
        return [
            np.array_equal(code.decode(llrs).bits, codeword[: code.k])
            for llrs, codeword in zip(self.llrs(receiver, pulses), self.codewords, strict=True)
        ]


@pytest.fixture(scope="session")
def send():
    return Train.send


@pytest.fixture(scope="session")
def train():
    """Four frames of pes-m16."""
    return Train.send(LinkDesign(), 4)
