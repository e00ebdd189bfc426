"""Carrier recovery: undoing the phase noise of the lasers."""

import math
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..constellations import Alphabet
from .known import CHANCE, FramedStage, Known, Piece
from .phase_search import MOST_WINDOW, PhaseSearch
from .phase_walk import Walk, beliefs, likeliest_walk
from .phasors import phasors
from .rings import Rings, Sent
from .stage import Samples, mean_power

Method = Literal["pilots_bps", "bps", "viterbi", "pilots"]
Floats = NDArray[np.float32]

_WINDOWS = (5, 9, 13, 19, 27, 39, 57, 85, 129, 201, 321, 513)
# In nats for each symbol. A window that fits no worse than this beside the best slips less often.
_AS_GOOD = 0.002
_RETUNING_PIECES = 16
_NO_GUIDE = np.zeros(1, np.float32)


class _Column(NamedTuple):
    symbols: Samples
    search: PhaseSearch
    guide: Floats
    """The phase that was taken from the symbols before the search."""


class Carrier(FramedStage):
    """Takes symbols with little frequency offset, and gives them on the alphabet's scale and at its angle.

    `bps` is blind phase search, and `viterbi` is Viterbi and Viterbi's power of the symbols. Both leave the
    turns open that the constellation cannot tell apart, and may slip from one to another. `pilots` smooths
    the known symbols' phases, and `pilots_bps` searches around that. Each column has its own phase.
    If `window` is not given, it is the one with which a symbol is best foretold by its neighbours.
    """

    window: int
    """The symbols over which the phase is averaged."""
    walk: Walk | None
    """As the known symbols show it."""

    def __init__(
        self,
        alphabet: Alphabet,
        known: Known | None = None,
        method: Method = "bps",
        window: int | None = None,
        test_phases: int | None = None,
    ) -> None:
        if "pilots" in method and not known:
            raise ValueError(f"the method {method!r} needs known symbols; without them choose bps or viterbi")
        super().__init__(known, margin=0 if known else (window or _WINDOWS[-1]) // 2)
        self._rings, self._method, self._chooses_window = Rings(alphabet, test_phases), method, not window
        self.window, self.walk = window or _WINDOWS[6], None
        self._variance, self._scatter, self._until_tuning = 1.0, 0.0, 0
        self._last = [0.0, 0.0]

    def _work(self, piece: Piece) -> Samples:
        # Pilots that are not there must not be made to look as if they were.
        known = self._known
        if known and not (piece.is_frame and known.evidence(self._take(0, known.length))[1] > CHANCE):
            return self._take(0, piece.length)
        columns = self._framed(known) if known else self._blind(piece)
        if self._until_tuning <= 0:
            self._until_tuning = _RETUNING_PIECES
            if self._chooses_window and self._method != "pilots":
                self._choose_window([search for _, search, _ in columns])
        self._until_tuning -= 1
        kept, period = slice(self._behind, self._behind + piece.length), math.tau / self._rings.symmetry
        output = np.empty((piece.length, self._columns), np.complex64)
        for column, (symbols, search, phases) in enumerate(columns):
            if self._method != "pilots":
                phases = phases + (search.viterbi_phases if self._method == "viterbi" else search.phases)(
                    self.window
                )
            phases = phases[kept]
            if "pilots" not in self._method:
                phases += period * round((self._last[column] - float(phases[0])) / period)
                self._last[column] = float(phases[-1]) % math.tau
            np.multiply(symbols[kept], phasors(phases / np.float32(-math.tau)), out=output[:, column])
        return output

    def _blind(self, piece: Piece) -> list[_Column]:
        window = self._take(-self._behind, piece.length + 2 * self._behind)
        own = window[self._behind :][: piece.length]
        if self._until_tuning <= 0:
            self._variance = self._rings.fit(own)[0]
        scaled = [
            window[:, i] * math.sqrt((1 + self._variance) / mean_power(own[:, i]))
            for i in range(self._columns)
        ]
        return [_Column(each, PhaseSearch(each, self._rings, self._variance), _NO_GUIDE) for each in scaled]

    def _framed(self, known: Known) -> list[_Column]:
        frame = self._take(0, known.length)
        sent = (known.symbols[:, ::-1] if known.is_swapped(frame) else known.symbols).T
        received, sizes = frame[known.at].T, np.abs(sent)
        gains = np.sum(sizes**2, axis=1) / (np.sum(np.abs(received) * sizes, axis=1) + np.float32(1e-30))
        received = received * gains[:, None]
        # The change from one pilot to the next grows with the noise and with the linewidth.
        scatter = mean_power(np.diff(received / sent)[:, known.preamble :])
        if self._until_tuning <= 0 or not self._scatter / 1.6 < scatter < 1.6 * self._scatter:
            self._until_tuning, self._scatter = 0, scatter
            self._variance = 2 * float(np.mean((np.abs(received) - sizes) ** 2)) + 1e-9
            walks = [likeliest_walk(each, its, known.at) for each, its in zip(received, sent, strict=True)]
            self.walk = Walk(*np.mean(walks, axis=0).tolist())
        columns = []
        for column, gain, each, its in zip(frame.T, gains, received, sent, strict=True):
            symbols = searched = column * gain
            guide, doubts = _NO_GUIDE, None
            if "pilots" in self._method and self.walk:
                guide, doubts = _smoothed(each * its.conj(), known, self.walk)
                searched = symbols * phasors(guide / np.float32(-math.tau))
            search = PhaseSearch(searched, self._rings, self._variance, Sent(known.at, its), doubts)
            columns.append(_Column(symbols, search, guide))
        return columns

    def _choose_window(self, searches: list[PhaseSearch]) -> None:
        """Walks down from the last window until the fit gets no better."""
        misfits: dict[int, float] = {}
        best = _WINDOWS.index(self.window)
        while fresh := {max(best - 1, 0), best, min(best + 1, len(_WINDOWS) - 1)} - misfits.keys():
            misfits |= {i: sum(each.misfit(_WINDOWS[i]) for each in searches) / len(searches) for i in fresh}
            best = max(i for i, misfit in misfits.items() if misfit <= min(misfits.values()) + _AS_GOOD)
        self.window = _WINDOWS[best]


def best_window(noise_variance: float, step_variance: float) -> int:
    """Over W symbols the phase errs by noise/2W + step·W/12, which is least at W = √(6·noise/step).

    >>> best_window(0.01, 1e-4)
    25
    """
    return min(
        MOST_WINDOW, max(_WINDOWS[0], round(math.sqrt(6 * noise_variance / (step_variance + 1e-12))) | 1)
    )


def _smoothed(turns: Samples, known: Known, walk: Walk) -> tuple[Floats, Floats]:
    """Each symbol's phase and its variance, from the known ones. Between two it is a Brownian bridge."""
    evidence, gaps = turns.astype(np.complex128) / walk.noise_variance, np.diff(known.at)
    believed = beliefs(evidence, walk.step_variance * gaps) + evidence
    steps = np.angle(believed[1:] * believed[:-1].conj())
    phases = np.angle(believed[0]) + np.cumsum(np.append(0, np.repeat(steps / gaps, gaps)))
    doubt = float(np.mean(1 / np.abs(believed[known.preamble :])))
    return phases.astype(np.float32), np.float32(doubt) + np.float32(walk.step_variance) * known.bridges
