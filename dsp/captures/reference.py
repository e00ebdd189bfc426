"""The symbols that were sent, and where in their loop a piece of a capture lies."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..constellations import Alphabet
from ..receiver.rings import Rings
from ..receiver.stage import Samples

# In symbols: over which the turn is taken, and over which a stretch is seen not to be the reference.
_TURN_WINDOW, _MATCH_WINDOW = 41, 161
_LEAST_LIKENESS = 0.3
_LEAST_SYMBOLS = 64


class Place(NamedTuple):
    column: int
    offset: int
    """The reference's symbol at the capture's symbol 0."""
    conjugated: bool


class Matched(NamedTuple):
    """The part of a piece that is the reference, at the reference's scale and turn."""

    points: Samples
    labels: NDArray[np.intp]
    turns: NDArray[np.intp]
    """By how many of the constellation's turns each point was turned back."""


class Reference:
    """Symbols at any scale and angle, with a column for each polarisation."""

    alphabet: Alphabet
    """With the points as likely as they are in the reference, if that is clearly not evenly."""

    def __init__(self, symbols: NDArray[np.complex128], alphabet: Alphabet) -> None:
        from scipy.spatial import KDTree

        if len(symbols) < _LEAST_SYMBOLS:
            raise ValueError(f"the reference has {len(symbols)} symbols, and {_LEAST_SYMBOLS} are needed")
        rings, points = Rings(Alphabet(alphabet.points)), alphabet.points
        tree = KDTree(np.column_stack([points.real, points.imag]))
        some = symbols[:: len(symbols) // 512 | 1].ravel()
        self.symmetry = rings.symmetry

        def errors(values: NDArray[np.complex128]) -> tuple[NDArray[np.float64], NDArray[np.intp]]:
            distances, labels = tree.query(np.stack([values.real, values.imag], axis=-1))
            return distances / tree.query(tree.data, 2)[0][:, 1].min(), labels

        # Its largest symbol is one of the points. Of the gains that fit, the one that turns least is meant.
        gains = sorted(
            points / some[np.abs(some).argmax()], key=lambda g: (round(abs(np.angle(g)), 3), abs(g))
        )
        gain = next((each for each in gains if np.quantile(errors(some * each)[0], 0.9) < 0.1), None)
        distances, self._labels = errors(symbols * (gain or 0))
        counts = np.bincount(self._labels[distances < 0.25], minlength=len(points))
        if gain is None or 4 * np.count_nonzero(counts) <= min(len(points), symbols.size // 16):
            distinct = len(np.unique((symbols / np.abs(symbols).max()).round(2)))
            raise ValueError(
                f"the reference's symbols are not those of {alphabet.name}: they have {distinct:,} "
                "different values. It must hold one symbol to a row, and not a waveform"
            )
        shares = counts / counts.sum()
        is_even = counts.sum() * np.sum((shares * len(points) - 1) ** 2) / len(points) < 2 * len(points) + 30
        self.alphabet = Alphabet(points, None if is_even else shares, alphabet.name)
        # Pilots and headers that are not of the constellation are not counted.
        self._sent = np.where(distances < 0.25, self.alphabet.points[self._labels], 0).astype(np.complex64)

    def __len__(self) -> int:
        return len(self._sent)

    def search(self, piece: Samples, position: int) -> Place:
        """Where a column's piece, which begins at this symbol of the capture, is most like the reference."""
        from scipy import fft

        best, most = Place(0, 0, False), -1.0
        # Short parts are summed in power, so that a cycle slip cannot cancel them.
        parts = [(first, piece[first : first + 1024]) for first in range(0, min(len(piece), 2048), 1024)]
        for column, sent in enumerate(self._sent.T):
            size = fft.next_fast_len(len(sent) + 2048)
            spectrum = fft.fft(np.resize(sent, size))
            for conjugated in (False, True):
                powers = np.zeros(len(sent))
                for first, part in parts:
                    own = fft.fft(np.pad(part.conj() if conjugated else part, (first, 0)), size)
                    powers += np.abs(fft.ifft(spectrum * own.conj())[: len(sent)]) ** 2
                if powers.max() > most:
                    best, most = (
                        Place(column, int(powers.argmax() - position) % len(sent), conjugated),
                        powers.max(),
                    )
        return best

    def matched(self, piece: Samples, position: int, place: Place) -> Matched | None:
        """With its cycle slips mended. None if most of the piece is not the reference at this place."""
        from scipy import ndimage

        rows = (place.offset + position + np.arange(len(piece))) % len(self._sent)
        sent, piece = self._sent[rows, place.column], piece.conj() if place.conjugated else piece
        period, products = math.tau / self.symmetry, piece * sent.conj()
        near = ndimage.uniform_filter1d(products, _TURN_WINDOW)
        # A user's carrier recovery may leave any constant angle.
        angle = np.angle(np.sum(np.abs(near) * np.exp(1j * self.symmetry * np.angle(near)))) / self.symmetry
        turns = np.rint((np.angle(near) - angle) / period).astype(np.intp) % self.symmetry
        piece = piece * np.exp(-1j * period * np.arange(self.symmetry)).astype(np.complex64)[turns]
        level = math.sqrt(np.mean(np.abs(piece) ** 2) * np.mean(np.abs(sent) ** 2))
        likeness = np.abs(ndimage.uniform_filter1d(piece * sent.conj(), _MATCH_WINDOW))
        if not np.median(likeness) > _LEAST_LIKENESS * level:
            return None
        foreign = ndimage.maximum_filter1d(likeness < 0.45 * np.median(likeness), _MATCH_WINDOW)
        kept = ~foreign & (sent != 0)
        if np.count_nonzero(kept) < _MATCH_WINDOW:
            return None
        gain = np.vdot(sent[kept], sent[kept]) / np.vdot(sent[kept], piece[kept])
        return Matched(piece[kept] * gain, self._labels[rows, place.column][kept], turns[kept])
