"""Codewords into the QAM link's field."""

import warnings

import numpy as np
from numpy.typing import NDArray

from ....dsp.formats.qam.link import QamLink
from ....dsp.formats.qam.pulses import Modulator
from ....runtime import Block, Input, Output, SettingWarning
from ...streams import BITS, FIELD, POINTS


class QamModulator(Block):
    """Each codeword as a frame of shaped QAM with a preamble and pilots, on root-raised-cosine pulses."""

    link: QamLink
    input = Input(BITS)
    output = Output(FIELD, any_columns=True)
    points = Output(POINTS, optional=True, any_columns=True)

    def check(self) -> None:
        if not (link := self.link).may_decode:
            warnings.warn(
                f"the link's fiber gives an SNR of about {link.expected_snr_db:.0f} dB, too little for "
                f"{link.constellation.entropy_bits:.3g} bits a point; leave order and entropy_bits unset, "
                "and they are chosen to decode",
                SettingWarning,
                stacklevel=2,
            )

    def output_rate_hz(self) -> float:
        return self.link.sample_rate_hz

    def output_columns(self, port: str) -> int:
        return self.link.polarisations

    def start(self) -> None:
        self._modulator = Modulator(self.link)

    def frame_lengths(self) -> tuple[int]:
        return (self.link.code.n,)

    def work(self, codeword: NDArray[np.uint8]) -> tuple[NDArray[np.complex64], NDArray[np.complex64]]:
        points = self.link.constellation.map(codeword)
        symbols = self.link.frame.around(points)
        return self._modulator.push(symbols), symbols[self.link.frame.data_at]

    def flush(self) -> tuple[NDArray[np.complex64], None]:
        return self._modulator.flush(), None

    def report(self) -> dict[str, object]:
        """What the design chose."""
        return self.link.chosen
