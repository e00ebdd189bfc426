"""The symbols of a frame that a receiver knows, and cutting a stream of symbols where they begin."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..kernels.jit import kernel
from .stage import Samples, Stage

# Chance exceeds an evidence of x with odds (1 + x)·exp(−x).
_TO_FIND, _TO_HOLD, CHANCE = 22.0, 9.0, 6.0
BLIND_SYMBOLS = 4096


class Known:
    """A frame of `length` symbols that begins with a preamble, and then has evenly spaced pilots.

    `symbols` are those at the times `at`, with a column for each polarisation if there are two.
    """

    def __init__(self, length: int, at: ArrayLike, symbols: ArrayLike) -> None:
        self.length, self.at = length, np.asarray(at, np.int64)
        self.symbols: Samples = np.asarray(symbols, np.complex64).reshape(len(self.at), -1)
        gaps = np.diff(self.at)
        if len(gaps) < 16 or self.at[0] or gaps[:8].max() > 1 or gaps.max() < 2 or self.at[-1] + 1 != length:
            raise ValueError(
                "a frame must begin with a preamble, and have pilots after it and as its last symbol"
            )
        self.preamble = int(np.argmax(gaps > 1)) + 1
        """How many symbols it has."""
        self.spacing = int(gaps[self.preamble - 1])
        self.data_at = np.delete(np.arange(length), self.at)
        products = np.sum(self.symbols[1:] * self.symbols[:-1].conj(), axis=1)
        self._pairs = [
            (lag, self.at[:-1][gaps == lag], each / np.float32(np.linalg.norm(each) + 1e-30))
            for lag in (1, self.spacing)
            for each in [products[gaps == lag]]
        ]

    @cached_property
    def since(self) -> NDArray[np.float32]:
        """For each symbol, how far it lies behind the last known one."""
        starts = np.repeat(self.at, np.diff(self.at, append=self.length))
        return np.asarray(np.arange(self.length) - starts, np.float32)

    @cached_property
    def bridges(self) -> NDArray[np.float32]:
        """For each symbol, the variance of a walk with steps of variance 1 that is tied at the known ones."""
        gaps = np.diff(self.at, append=self.length)
        return np.asarray(self.since * (1 - self.since / np.repeat(gaps, gaps)), np.float32)

    @cached_property
    def neighbours(self) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
        """For each symbol of data, the nearest known one, and how far it lies toward the next, up to ½."""
        places = np.interp(self.data_at, self.at, np.arange(len(self.at)))
        nearest = np.rint(places).astype(np.int64)
        return nearest, np.abs(places - nearest)

    def evidence(self, symbols: Samples) -> tuple[float, float]:
        """How clearly a frame begins with these symbols, by its preamble and by its pilots. Chance gives 1.

        Each known symbol is compared with the one before it. So neither the carrier's frequency and phase,
        nor a cycle slip, nor a mix of the polarisations matters.
        """
        if len(symbols) < self.length:
            raise ValueError(f"a frame has {self.length} symbols, not {len(symbols)}")
        first, second = (
            float(abs(np.vdot(expected, _turns(symbols, at, lag))) ** 2) for lag, at, expected in self._pairs
        )
        return first, second

    def search(self, *trials: Samples) -> tuple[int, int] | None:
        """Where a frame begins in the first half of two frames' time, and in which of these symbols."""
        evidence = np.array([self._evidences(symbols) for symbols in trials])
        trial, start = divmod(int(evidence.argmax()), self.length)
        return (start, trial) if evidence.max() > _TO_FIND else None

    def _evidences(self, symbols: Samples) -> NDArray[np.float64]:
        from scipy import fft

        size, evidence = fft.next_fast_len(len(symbols)), np.zeros(self.length)
        for lag, at, expected in self._pairs:
            pattern = np.zeros(size, np.complex64)
            pattern[at] = expected
            spectrum = (
                fft.fft(_turns(symbols, np.arange(len(symbols) - lag), lag), size) * fft.fft(pattern).conj()
            )
            evidence += np.abs(fft.ifft(spectrum)[: self.length]) ** 2
        return evidence

    def is_swapped(self, frame: Samples) -> bool:
        """Whether each of two columns holds the other's known symbols."""
        if frame.shape[1] == 1:
            return False
        received, known = (each[1:] * each[:-1].conj() for each in (frame[self.at], self.symbols))
        fits = np.abs(received.T @ known.conj())
        return bool(fits[0, 1] + fits[1, 0] > fits[0, 0] + fits[1, 1])

    def turns(self, frame: Samples) -> Samples:
        """Each known symbol as it arrived, times the conjugate of what was sent."""
        known = self.symbols[:, ::-1] if self.is_swapped(frame) else self.symbols
        return np.asarray(frame[self.at] * known.conj())


@kernel
def _turns(symbols: Samples, at: NDArray[np.int64], lag: int) -> Samples:
    """The unit phasor from each of these rows to a later one."""
    turns = np.empty(len(at), np.complex64)
    for n, row in enumerate(at):
        product = 0j
        for column in range(symbols.shape[1]):
            product += np.complex128(symbols[row + lag, column]) * symbols[row, column].conjugate()
        turns[n] = product * (1 / math.sqrt(product.real**2 + product.imag**2 + 1e-200))
    return turns


class Piece(NamedTuple):
    length: int
    """In symbols. A frame is shorter than it should be if the next one, or the stream's end, comes early."""
    is_frame: bool
    skipped: int = 0
    """Samples between its end and the next frame, which may begin half a symbol later."""


class FramedStage(Stage):
    """A stage whose steps are frames, and what lies between them. With nothing known they are all alike.

    Each stage finds the frames for itself, so that the one before it can be replaced by any other.
    """

    def __init__(self, known: Known | None, oversampling: int = 1, margin: int = 0) -> None:
        symbols = 2 * known.length + 1 if known else BLIND_SYMBOLS
        super().__init__(margin, oversampling * (symbols + 1) + margin)
        self._known, self._oversampling = known, oversampling
        self._at_frame = False

    def _work(self, piece: Piece) -> Samples:
        raise NotImplementedError

    def _step(self) -> Samples:
        piece = self._cut(self._known) if self._known else Piece(BLIND_SYMBOLS, False)
        piece = piece._replace(length=min(piece.length, -(-self._left // self._oversampling)))
        output = self._work(piece)
        self._at += self._oversampling * piece.length + piece.skipped
        return output

    def _cut(self, known: Known) -> Piece:
        if known.symbols.shape[1] != self._columns:
            raise ValueError(f"{self._columns} column(s) arrive, but the frame has {known.symbols.shape[1]}")
        if not self._at_frame and (found := self._search(known, 0)) != (0, 0):
            self._at_frame = found is not None
            return Piece(found[0], False, found[1]) if found else Piece(known.length, False)
        self._at_frame = True
        if sum(known.evidence(self._symbols(known.length, known.length))) > _TO_HOLD:
            return Piece(known.length, True)
        if found := self._search(known, 1):
            return Piece(found[0] + 1, True, found[1])
        self._at_frame = False
        return Piece(known.length, True)

    def _search(self, known: Known, first: int) -> tuple[int, int] | None:
        """With half a symbol of DGD the clock cannot tell on which samples the two polarisations agree."""
        return known.search(
            *(self._symbols(first, 2 * known.length, late) for late in range(self._oversampling))
        )

    def _symbols(self, first: int, count: int, late: int = 0) -> Samples:
        return self._take(self._oversampling * first + late, self._oversampling * count)[
            :: self._oversampling
        ]
