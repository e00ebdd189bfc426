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
from .stage import Samples, mean_power, peak_of

Method = Literal["pilots_bps", "bps", "viterbi", "pilots"]
Floats = NDArray[np.float32]

_WINDOWS = (5, 9, 13, 19, 27, 39, 57, 85, 129, 201, 321, 513)
# In nats for each symbol. A window that fits no worse than this beside the best slips less often.
_AS_GOOD = 0.002
_RETUNING_PIECES, _WALK_PIECES = 32, 8
# How many times the noise the polarisations' phases may differ by, and still be taken for one.
_STEADY = 2.0
_NO_GUIDE = np.zeros(1, np.float32)


class _Group(NamedTuple):
    """The columns that share one phase. Their symbols stand in turn in one row."""

    symbols: Samples
    search: PhaseSearch
    guide: Floats
    """The phase that was taken from the symbols before the search."""
    columns: int = 1


class Carrier(FramedStage):
    """Takes symbols with little frequency offset, and gives them on the alphabet's scale and at its angle.

    `bps` is blind phase search, and `viterbi` is Viterbi and Viterbi's power of the symbols. Both leave the
    turns open that the constellation cannot tell apart, and may slip from one to another. `pilots` smooths
    the known symbols' phases, and `pilots_bps` searches around that. These two take one phase for
    both polarisations, as long as the pilots show that they have one.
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
        self._walks, self._last = 0, [0.0, 0.0]

    def _work(self, piece: Piece) -> Samples:
        # Pilots that are not there must not be made to look as if they were.
        known = self._known
        if known and not (piece.is_frame and known.evidence(self._take(0, known.length))[1] > CHANCE):
            return self._take(0, piece.length)
        groups = self._framed(known) if known else self._blind(piece)
        if self._until_tuning <= 0:
            self._until_tuning = _RETUNING_PIECES
            if self._chooses_window and self._method != "pilots":
                self._choose_window(groups)
        self._until_tuning -= 1
        period, outputs = math.tau / self._rings.symmetry, []
        for index, (symbols, search, phases, columns) in enumerate(groups):
            if self._method != "pilots":
                find = search.viterbi_phases if self._method == "viterbi" else search.phases
                phases = phases + find(min(columns * self.window | 1, MOST_WINDOW))
            kept = slice(columns * self._behind, columns * (self._behind + piece.length))
            phases = phases[kept]
            if "pilots" not in self._method:
                phases += period * round((self._last[index] - float(phases[0])) / period)
                self._last[index] = float(phases[-1]) % math.tau
            outputs.append(symbols[kept] * phasors(phases / np.float32(-math.tau)))
        return np.stack(outputs, axis=1) if len(outputs) > 1 else outputs[0].reshape(piece.length, -1)

    def _blind(self, piece: Piece) -> list[_Group]:
        window = self._take(-self._behind, piece.length + 2 * self._behind)
        own = window[self._behind :][: piece.length]
        if self._until_tuning <= 0:
            self._variance = self._rings.fit(own)[0]
        scaled = [
            window[:, i] * math.sqrt((1 + self._variance) / mean_power(own[:, i]))
            for i in range(self._columns)
        ]
        return [_Group(each, PhaseSearch(each, self._rings, self._variance), _NO_GUIDE) for each in scaled]

    def _framed(self, known: Known) -> list[_Group]:
        frame = self._take(0, known.length)
        sent = (known.symbols[:, ::-1] if known.is_swapped(frame) else known.symbols).T
        received, sizes = frame[known.at].T, np.abs(sent)
        gains = np.sum(sizes**2, axis=1) / (np.sum(np.abs(received) * sizes, axis=1) + np.float32(1e-30))
        received = received * gains[:, None]
        # The change from one pilot to the next grows with the noise and with the linewidth.
        scatter = mean_power(np.diff(received / sent)[:, known.preamble :])
        if not self._scatter / 2 < scatter < 2 * self._scatter:
            self._until_tuning = self._walks = 0
        if not self._walks or not self._until_tuning % _WALK_PIECES:
            # One frame's pilots tell little, so the frames since the last change are averaged.
            walks = [likeliest_walk(each, its, known.at) for each, its in zip(received, sent, strict=True)]
            found = [*np.mean(walks, axis=0), 2 * np.mean((np.abs(received) - sizes) ** 2) + 1e-9, scatter]
            before = np.array([*(self.walk or (0, 0)), self._variance, self._scatter])
            self._walks = min(self._walks + 1, _WALK_PIECES)
            *walk, self._variance, self._scatter = (before + (found - before) / self._walks).tolist()
            self.walk = Walk(*walk)
        turns, groups = received * sent.conj(), []
        guided = self.walk if "pilots" in self._method else None
        if (
            guided
            and self._columns == 2
            and (apart := _steady_difference(turns, known, self._variance)) is not None
        ):
            guide, doubt = _smoothed(turns[0] + turns[1] * np.exp(-1j * apart[known.at]), known, guided)
            both = Sent((2 * known.at[:, None] + (0, 1)).ravel(), sent.T.ravel())
            guides = np.stack([guide, guide + apart], axis=1).ravel()
            return [
                self._group(
                    frame.ravel() * np.tile(gains, known.length), both, guides, np.repeat(doubt, 2)
                )._replace(columns=2)
            ]
        for column, gain, each, its in zip(frame.T, gains, turns, sent, strict=True):
            guide, doubts = _smoothed(each, known, guided) if guided else (_NO_GUIDE, None)
            groups.append(self._group(column * gain, Sent(known.at, its), guide, doubts))
        return groups

    def _group(self, symbols: Samples, sent: Sent, guide: Floats, doubts: Floats | None) -> _Group:
        searched = symbols * phasors(guide / np.float32(-math.tau))
        return _Group(symbols, PhaseSearch(searched, self._rings, self._variance, sent, doubts), guide)

    def _choose_window(self, groups: list[_Group]) -> None:
        """Walks down from the last window until the fit gets no better."""
        misfits: dict[int, float] = {}
        best = _WINDOWS.index(self.window)
        while fresh := {max(best - 1, 0), best, min(best + 1, len(_WINDOWS) - 1)} - misfits.keys():
            misfits |= {
                i: sum(g.search.misfit(g.columns * _WINDOWS[i] | 1) for g in groups) / len(groups)
                for i in fresh
            }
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


def _steady_difference(turns: Samples, known: Known, variance: float) -> Floats | None:
    """The second column's phase less the first's, if it is a straight line but for the noise."""
    pilots, at = (turns[1] * turns[0].conj())[known.preamble : -1], known.at[known.preamble : -1]
    slope = math.tau * peak_of(np.abs(np.fft.fft(pilots, 8 * len(pilots)))) / known.spacing
    level = pilots * np.exp(-1j * slope * at)
    angle = np.angle(level.sum())
    across = (
        np.mean((level * np.exp(-1j * angle)).imag ** 2) / mean_power(known.symbols[known.preamble :]) ** 3
    )
    if abs(slope) * known.length > math.pi or across > _STEADY * variance * (1 + variance / 2):
        return None
    return np.float32(angle) + np.float32(slope) * np.arange(known.length, dtype=np.float32)


def _smoothed(turns: Samples, known: Known, walk: Walk) -> tuple[Floats, Floats]:
    """Each symbol's phase and its variance, from the known ones. Between two it is a Brownian bridge."""
    evidence, gaps = turns.astype(np.complex128) / walk.noise_variance, np.diff(known.at)
    believed = beliefs(evidence, walk.step_variance * gaps) + evidence
    steps = np.angle(believed[1:] * believed[:-1].conj())
    starts = (np.angle(believed[0]) + np.cumsum(np.append(0, steps))).astype(np.float32)
    slopes, counts = np.append(steps / gaps, 0).astype(np.float32), np.append(gaps, 1)
    phases = np.repeat(starts, counts) + np.repeat(slopes, counts) * known.since
    doubt = float(np.mean(1 / np.abs(believed[known.preamble :])))
    return phases, np.float32(doubt) + np.float32(walk.step_variance) * known.bridges
