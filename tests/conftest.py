"""The link's two halves on whole arrays, for tests that tamper with what lies between them."""

import http.client
import json
import resource
from contextlib import contextmanager
from typing import NamedTuple
from urllib.parse import urlsplit

import numpy as np
import pytest

from solitonflow import blocks
from solitonflow.dsp import fiber
from solitonflow.dsp.formats.pes import detection, labels, soliton, sync
from solitonflow.dsp.link import LinkDesign
from solitonflow.dsp.receiver import records
from solitonflow.runtime.testing import run_block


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
            codewords.append(link.code.encode(labels.information_bits(shaped, link.format)))
            parts += [link.preamble, shaped, labels.parity_symbols(codewords[-1][link.code.k :], link.format)]
        symbols = np.concatenate([*parts, link.preamble])
        launched = soliton.modulate(symbols, link)
        received = fiber.propagate(launched, link.sample_rate_hz, link.fiber, seed=seed)
        return cls(link, codewords, symbols, launched, received)

    def sample(self, frames):
        """The sample at which so many frames have passed."""
        return int(soliton.slot_centres(self.symbols, self.link)[int(frames * self.link.frame_slots)])

    def pulses(self, receiver, field=None, first_sample=0):
        finder = detection.peak_finder if receiver == "sequence" else detection.threshold_finder
        adaptive = self.link.calibration == "adaptive"
        detector = detection.Detector(self.link, finder(self.link), first_sample, adaptive=adaptive)
        windows = [detector.push(self.received if field is None else field), detector.flush()]
        return detection.measure(records.join(windows, records.WINDOW))

    def llrs(self, receiver, pulses, first_sample=0):
        link = self.link
        synchroniser = sync.Synchroniser(link, first_sample)
        framed = records.join([synchroniser.push(pulses), synchroniser.flush()], records.FRAMED_PULSE)
        if receiver == "sequence":
            llrs = run_block(blocks.Trellis(link=link), framed)
        else:
            slots = run_block(blocks.SlotRecovery(link=link), framed)
            llrs = run_block(blocks.Demapper(link=link), *run_block(blocks.Demux(link=link), slots))
        return list(llrs.reshape(-1, link.code.n))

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


@pytest.fixture
def room():
    """Within `with room(size):` no file can grow past that size, as on a disk that fills up."""

    @contextmanager
    def limited(size):
        before = resource.getrlimit(resource.RLIMIT_FSIZE)
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
        try:
            yield
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, before)

    return limited


@pytest.fixture
def ask():
    """Gives the status and body of one request: a POST if there is a command, and else a GET."""

    def ask(url, path, command=None, headers=()):
        connection = http.client.HTTPConnection(urlsplit(url).netloc, timeout=60)
        body = command if command is None or isinstance(command, bytes) else json.dumps(command)
        try:
            method = "GET" if command is None else "POST"
            connection.request(method, path, body, {"Content-Type": "application/json", **dict(headers)})
            answer = connection.getresponse()
            return answer.status, answer.read()
        finally:
            connection.close()

    return ask
