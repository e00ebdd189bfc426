"""The members of its format that a link also offers under its own name."""

import numpy as np
from numpy.typing import NDArray

from ... import ccdm
from .format import Formatted


class FormatShortcuts(Formatted):
    """`link.levels` is `link.format.levels`, and so on."""

    @property
    def levels(self) -> NDArray[np.float64]:
        """λ of each symbol."""
        return self.format.levels

    @property
    def durations(self) -> NDArray[np.float64]:
        """Slot of each symbol."""
        return self.format.durations

    @property
    def dt(self) -> float:
        """Normalised time between samples."""
        return self.format.dt

    @property
    def slot_area(self) -> float:
        """A soliton's own slot in samples times its amplitude, which is the same for all."""
        return self.format.slot_area

    @property
    def counts(self) -> NDArray[np.int64]:
        """How often each symbol occurs in a frame's shaped part."""
        return self.format.counts

    @property
    def pmf(self) -> NDArray[np.float64]:
        """Distribution of the shaped symbols, as sent."""
        return self.format.pmf

    @property
    def parity_symbols(self) -> NDArray[np.uint8]:
        """The symbols that carry parity bits, in rising order."""
        return self.format.parity_symbols

    @property
    def parity_pmf(self) -> NDArray[np.float64]:
        return self.format.parity_pmf

    @property
    def pulse_symbols(self) -> NDArray[np.intp]:
        """The symbols in use other than the empty one, in rising order."""
        return self.format.pulse_symbols

    @property
    def weakest_amplitude(self) -> float:
        """The normalised peak of the lowest level in use."""
        return self.format.weakest_amplitude

    @property
    def matcher(self) -> ccdm.Matcher:
        return self.format.matcher

    @property
    def bits_per_symbol(self) -> int:
        return self.format.bits_per_symbol

    @property
    def bits_per_parity_symbol(self) -> int:
        return self.format.bits_per_parity_symbol

    @property
    def frame_bits(self) -> int:
        """Header, payload and CRC of one frame."""
        return self.format.frame_bits

    @property
    def preamble(self) -> NDArray[np.uint8]:
        return self.format.preamble

    @property
    def shaped_slots(self) -> int:
        return self.format.shaped_slots

    @property
    def parity_slots(self) -> int:
        return self.format.parity_slots

    @property
    def symbols_per_codeword(self) -> int:
        """The slots of the shaped part and of the parity part."""
        return self.shaped_slots + self.parity_slots

    @property
    def frame_slots(self) -> int:
        """Preamble, shaped part and parity part, which are sent in that order."""
        return self.format.frame_slots

    @property
    def mean_counts(self) -> NDArray[np.float64]:
        """How often each symbol occurs in a whole frame, on average."""
        return self.format.mean_counts

    @property
    def frame_duration(self) -> float:
        """The mean: the parity part's duration varies with the data."""
        return self.format.frame_duration

    def sigma2_at(self, snr_db: float) -> float:
        """σ² that gives this SNR with the shaped symbols' distribution."""
        return self.format.sigma2_at(snr_db)
