"""The adaptive equaliser, which starts itself, notices when it has lost its way, and starts again."""

import math

import numpy as np

from ..constellations import Alphabet
from . import separation
from .butterfly import PADDING, Butterfly, Loop, Method, filtered, windows
from .frequency import Estimator
from .known import BLIND_SYMBOLS, FramedStage, Known, Piece
from .phase_search import PhaseSearch
from .phasors import phasors
from .rings import Rings
from .stage import Samples, mean_power
from .training import Preamble

STARTING_SYMBOLS = 1 << 16
DEFAULT_STEP = 3e-4

_LOOP_GAINS = (0.005, 0.015, 0.04, 0.1, 0.25)
_RETUNING_PIECES = 64
_STARTING_STEPS = (2e-3, 1e-3, 5e-4)
_PHASE_SYMBOLS = 256
# An error so many times what a new start would leave, or has left, calls for one; and is a lost lock.
_ASTRAY, _LOST = 1.6, 4.0
_DOUBTFUL = 1.25
_LEAST_PIECES_TO_RESTART = 8


class Equaliser(FramedStage):
    """Takes two samples for each symbol and gives one, with echoes undone and the polarisations apart.

    The first taps come from the preamble if symbols are `known`, and else from `separation.blind_taps`. Then
    `method` adapts them: see `Butterfly`. The symbols come out at a power of about 1, and the carrier's
    frequency and phase stay in them.
    """

    taps: Samples
    """Of the shape (outputs, taps, inputs), half a symbol apart."""
    starts: int
    """How often the taps were found anew."""
    losses: int
    """How often that was because the old ones had become useless."""

    def __init__(
        self,
        alphabet: Alphabet,
        known: Known | None = None,
        method: Method = "lms",
        taps: int = 15,
        step: float = DEFAULT_STEP,
    ) -> None:
        super().__init__(known, 2, taps + PADDING)
        if not known:
            self._ahead += 2 * STARTING_SYMBOLS
        self._rings, self._length, self.step = Rings(alphabet), taps, step
        self._butterfly, self._estimator = Butterfly(self._rings, method), Estimator()
        self.taps, self.starts, self.losses = np.zeros((1, taps, 1), np.complex64), 0, 0
        self._pieces = 0  # since the last start
        self._gain, self._variance, self._frequency = _LOOP_GAINS[2], 1.0, 0.0
        self._error = self._usual_error = math.inf

    def _work(self, piece: Piece) -> Samples:
        if not self._known:
            return self._blindly(piece.length)
        if piece.is_frame:
            return self._trained(self._known, piece.length)
        samples = self._samples(piece.length)
        if self.starts:
            return filtered(windows(samples, self._length)[: piece.length], self.taps)
        return samples[self._length // 2 :: 2][: piece.length] / np.float32(math.sqrt(mean_power(samples)))

    def _samples(self, symbols: int, first: int = 0) -> Samples:
        return self._take(2 * first - self._length // 2, 2 * symbols + self._length + PADDING)

    def _trained(self, known: Known, count: int) -> Samples:
        samples = self._samples(known.length)
        rows = windows(samples, self._length)[known.at]
        preamble = Preamble(rows[: known.preamble], known.symbols[: known.preamble])
        error = preamble.error(self.taps) if self.starts else math.inf
        if error > _DOUBTFUL * self._variance or not self._pieces % _LEAST_PIECES_TO_RESTART:
            taps, least = preamble.fitted()
            if error > _ASTRAY * least + 1e-5:
                self.losses += self.starts > 0 and error > _LOST * least + 1e-5
                self._start(taps)
                self._variance = error = least
        self._variance += (error - self._variance) / 4
        self._frequency = self._estimator.from_known(filtered(rows, self.taps) * known.symbols.conj(), known)
        sent = np.zeros((known.length, self._columns), np.complex64)
        sent[known.at] = known.symbols
        for step in () if self._pieces else _STARTING_STEPS:
            self._adapted(samples, sent[:count], step, preamble.phasors(self.taps))
            self.taps = preamble.turned_back(self.taps)
        return self._adapted(samples, sent[:count], self.step, preamble.phasors(self.taps))

    def _blindly(self, count: int) -> Samples:
        if not self.starts or (self._pieces > _LEAST_PIECES_TO_RESTART and self._is_astray()):
            self.losses += self.starts > 0
            pieces = max(1, min(self._left // 2, STARTING_SYMBOLS) // BLIND_SYMBOLS)
            samples = self._samples(max(count, pieces * BLIND_SYMBOLS))
            self._start(separation.blind_taps(samples, self._length))
            symbols = filtered(windows(samples, self._length), self.taps)
            self._variance = self._rings.fit(symbols)[0]
            for first in BLIND_SYMBOLS * np.arange(pieces)[::-1]:
                self._frequency = self._estimator.blindly(
                    symbols[first:][:BLIND_SYMBOLS], self._rings, self._variance
                )
            # The pieces are taken last to first, so that the taps end up fit for the first.
            for index, first in enumerate(BLIND_SYMBOLS * np.arange(pieces)[::-1]):
                self._decided(int(first), count, _STARTING_STEPS[1 + (2 * index >= pieces)])
            self._pieces = 1
        return self._decided(0, count, self.step)

    def _decided(self, first: int, count: int, step: float) -> Samples:
        samples = self._samples(max(count, _PHASE_SYMBOLS), first)
        # A loop on a dense constellation can rest at a false phase, so a search sets it off.
        early = filtered(windows(samples, self._length)[:_PHASE_SYMBOLS], self.taps).T
        early = early * phasors(-self._frequency * np.arange(_PHASE_SYMBOLS))
        window = min(2 * _PHASE_SYMBOLS, round(4 / self._gain))
        phases = np.array(
            [PhaseSearch(each, self._rings, self._variance).phases(window)[0] for each in early]
        )
        unknown = np.zeros((count, self._columns), np.complex64)
        taps, self._latest = self.taps, self._adapted(samples, unknown, step, np.exp(-1j * phases))
        if self._error > _DOUBTFUL * self._usual_error:
            # Decisions at a false phase, or on noise, would spoil good taps.
            self.taps, self._latest = taps, filtered(windows(samples, self._length)[:count], taps)
        self._usual_error = min(1.02 * self._usual_error, self._error * 1.03)
        self._frequency = self._estimator.blindly(self._latest, self._rings, self._variance)
        return self._latest

    def _is_astray(self) -> bool:
        if self._error > _ASTRAY * self._usual_error or mean_power(self._latest) < 0.5:
            return True
        return self._columns == 2 and not self._pieces % 4 and separation.is_one_source(self._latest)

    def _start(self, taps: Samples) -> None:
        self.taps, self.starts, self._pieces, self._estimator = taps, self.starts + 1, 0, Estimator()
        self._usual_error = math.inf

    def _adapted(self, samples: Samples, sent: Samples, step: float, first: Samples) -> Samples:
        def adapt(step: float, gain: float) -> tuple[Samples, Samples, float]:
            loop = Loop(first, self._frequency, gain, self._variance)
            return self._butterfly.adapt(samples, self.taps, sent, step, loop)

        if not self._pieces % _RETUNING_PIECES:
            self._gain = min(_LOOP_GAINS, key=lambda gain: adapt(step, gain)[2])
        self._pieces += 1
        symbols, self.taps, self._error = adapt(step, self._gain)
        return symbols
