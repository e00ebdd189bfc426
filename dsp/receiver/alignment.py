"""Frame alignment: from a stream of symbols to the data of each frame, at the right turn."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..constellations import Alphabet
from ..kernels.jit import kernel
from .frame_clock import FrameClock
from .known import CHANCE, FramedStage, Known, Piece
from .lock import DARK, LockWatch
from .rings import Rings
from .stage import Samples, mean_power

Floats = NDArray[np.float64]

_CLEAR_EVIDENCE = 20.0
# The noise across the pilots beyond three times that along them. A phase that is not followed leaves 0.2.
_MOST_STRAYING_RAD2 = 0.12
# In a smaller constellation a point's own power says more of the noise than of what was sent.
_DENSE_BITS = 4.5
_GLANCE_POINTS = 2048
_NOT_FOUND = (
    "this link's preamble and pilots are not found in the symbols. There may be no signal or too much noise, "
    "the fiber, the clock or the carrier may be too far off, or the transmitter may have other settings"
)
_FOREIGN = (
    "preambles arrive, but not this link's pilots. Give both ends the same settings, or at least the same "
    "order, entropy_bits and pilot_spacing"
)
_BROKEN = "all or part of a frame's pilots fit far worse than before"
_OFF_TIME = "a frame came off its time: samples were lost or added, or the clock slipped"
_ASTRAY = "frames are found, but their pilots show that the carrier's phase was not followed"


class Mended(NamedTuple):
    data: Samples
    variances: NDArray[np.float32]
    slips: int
    noise: float
    fault: str | None
    """Why the frame cannot be used."""


class Alignment(FramedStage):
    """Takes recovered symbols at any delay, and gives the data points of one frame for each frame's time.

    The known symbols settle the gain, which polarisation is which, and the turn that the constellation leaves
    open. Where the turn changes from one to the next, the carrier recovery has slipped, and the symbols
    after that are turned back. A frame that is lost gives zeros, and `watch` says why.
    """

    slips: int
    """How many cycle slips were mended."""

    def __init__(self, alphabet: Alphabet, known: Known) -> None:
        super().__init__(known)
        self._frame, self._alphabet, self._symmetry = known, alphabet, Rings(alphabet).symmetry
        self._clock, self.watch = FrameClock(known.length), LockWatch()
        self.slips, self._slip_odds, self._power = 0, 1e-4, 0.0
        self._straying, self._straying_noise = 0.0, math.inf
        self._is_locked, self._noise = False, math.inf
        self._variances: list[NDArray[np.float32]] = []

    def variances(self) -> NDArray[np.float32]:
        """The noise that is believed of each point given since the last call. It is high around a slip."""
        joined = np.concatenate([np.zeros((0, self._columns), np.float32), *self._variances])
        self._variances = []
        return joined[:, 0] if self._columns == 1 else joined

    def _work(self, piece: Piece) -> Samples:
        known = self._frame
        frame = self._take(0, known.length)
        power, why = mean_power(frame[: piece.length]), _NOT_FOUND
        if piece.is_frame and 2 * piece.length > known.length:
            by_preamble, by_pilots = known.evidence(frame)
            if by_pilots > CHANCE:
                columns = frame.T[::-1] if known.is_swapped(frame) else frame.T
                mended = [self._mended(*pair) for pair in zip(columns, known.symbols.T, strict=True)]
                # One bad frame must not hide the next, nor a lasting rise of the noise look like damage.
                self._noise = min(max(each.noise for each in mended), 4 * self._noise)
                if not (fault := mended[0].fault or mended[-1].fault):
                    self._power = power
                    return self._found(mended)
                why = fault
            elif by_preamble > _CLEAR_EVIDENCE:
                why = _FOREIGN
        # A frame's time has passed when most of it has, so that a small delay adds no frame and drops none.
        missed = self._clock.missed_before(self._at + piece.length + known.length / 3)
        for _ in range(missed):
            self._is_locked = False
            self.watch.missed(why=DARK if power <= max(0.2 * self._power, 1e-35) else why)
        self._variances.append(np.zeros((missed * len(known.data_at), self._columns), np.float32))
        return np.zeros(self._variances[-1].shape, np.complex64)

    def _found(self, mended: list[Mended]) -> Samples:
        slips = sum(each.slips for each in mended)
        self.slips += slips
        self._slip_odds += (max(slips / len(mended) / self._frame.length, 1e-6) - self._slip_odds) / 4
        if self._at != self._clock.due and self._is_locked:
            self.watch.slipped(_OFF_TIME)
        self._clock.found(self._at)
        self._is_locked = True
        self.watch.found()
        self._variances.append(np.stack([each.variances for each in mended], axis=1))
        return np.stack([each.data for each in mended], axis=1)

    def _mended(self, column: Samples, sent: Samples) -> Mended:
        known, period = self._frame, math.tau / self._symmetry
        received, sizes = column[known.at].astype(np.complex128), np.abs(sent)
        received *= (scale := sizes @ sizes / (np.abs(received) @ sizes + 1e-30))
        turns, gaps = received * sent.conj(), np.diff(known.at)
        # A blind estimate's own error adds to the noise, and no single pilot should be sure of a slip.
        sharpness = 2 / (2 * np.mean((np.abs(received) - sizes) ** 2) + 0.1 * period**2)
        changes = np.minimum(self._slip_odds * gaps, 0.3)
        # A carrier recovery may also leave the points halfway between two turns.
        angles = period * (np.arange(self._symmetry) + np.array([[0], [0.5]]))
        tried = [_turn_odds(sharpness * np.outer(turns, np.exp(-1j * each)).real, changes) for each in angles]
        best = int(tried[1][1] > tried[0][1])
        odds, backs = tried[best][0], np.exp(-1j * angles[best])
        states = odds.argmax(axis=1)
        gain = sizes @ sizes / (turns @ backs[states] + 1e-30)
        errors = (turns * backs[states] * gain - sizes**2) / sizes
        along, across = np.mean(errors.real**2), np.mean(errors.imag[known.preamble :] ** 2)
        pilot_power, slips = np.mean(sizes[known.preamble :] ** 2), int(np.count_nonzero(np.diff(states)))
        quarters = [np.mean(np.abs(each) ** 2) for each in np.array_split(errors[known.preamble :], 4)]
        fault = _BROKEN if max(quarters) > max(10 * min(*quarters, self._noise), 0.15) else None
        if across > 3 * along + _MOST_STRAYING_RAD2 * pilot_power or 6 * slips > len(states):
            fault = _ASTRAY

        nearest, shares = known.neighbours
        data = column.take(known.data_at) * (backs[states] * gain * scale).astype(np.complex64).take(nearest)
        noise = np.float32(min(2 * along, np.mean(np.abs(errors) ** 2)) + 1e-9)
        # What lies across the pilots beyond the noise along them is a phase error, and grows with the power.
        straying, powers = max(across - along, 0) / pilot_power, np.ones(len(data), np.float32)
        if self._alphabet.entropy_bits > _DENSE_BITS and not fault:
            powers = data.real**2 + data.imag**2
            straying = self._learnt_straying(data[:: len(data) * self._columns // _GLANCE_POINTS | 1], noise)
        variances = noise + np.float32(straying) * powers
        if odds.max(axis=1).min() < 0.999 or slips:
            farther = np.where(known.at[nearest] < known.data_at, nearest + 1, nearest - 1)
            right = (1 - shares) * odds[nearest, states[nearest]] + shares * odds[farther, states[nearest]]
            variances += (1 - right) * powers * abs(1 - np.exp(1j * period)) ** 2
        return Mended(data, variances, slips, float(min(quarters)), fault)

    def _learnt_straying(self, data: Samples, noise: np.float32) -> float:
        """By Fisher scoring on the data. Pilots that have led the carrier recovery show too little of it."""
        powers = np.abs(data).astype(float) ** 2
        is_new = not 0.5 < noise / self._straying_noise < 2
        if is_new:
            self._straying, self._straying_noise = 0.0, float(noise)
        for _ in range(4 if is_new else 1):
            variances = noise + self._straying * powers
            errors = self._alphabet.posterior(data, variances).squared_errors
            # With a variance that follows the received power, the density adds up to 1 + s + 2s² and not 1.
            # Uncorrected, that would pass for evidence wherever the noise hides the constellation.
            scores = (errors / variances - 1) * powers / variances - (1 + 3 * self._straying)
            change = 0.7 * scores.sum() / (scores @ scores + 1e-30)
            self._straying = max(0.0, self._straying + min(change, float(variances.mean())))
        return self._straying


@kernel
def _turn_odds(logs: Floats, changes: Floats) -> tuple[Floats, float]:
    """The odds of each turn at each known symbol by the forward–backward algorithm, and ln of the likelihood.

    `logs` are the symbols' log-likelihoods, and `changes` the odds of a slip from each symbol to the next.
    """
    count, states = logs.shape
    fits, odds, total = np.empty((count, states)), np.ones((count, states)), 0.0
    for n in range(count):
        most = logs[n].max()
        total += most
        for s in range(states):
            fits[n, s] = math.exp(max(logs[n, s] - most, -30.0))
    for step in (1, -1):
        belief = np.full(states, 1 / states)
        for n in range(0 if step > 0 else count - 1, count if step > 0 else -1, step):
            weight = 0.0
            for s in range(states):
                odds[n, s] *= belief[s] * (fits[n, s] if step > 0 else 1.0)
                belief[s] *= fits[n, s]
                weight += belief[s]
            change = changes[min(n, count - 2) if step > 0 else n - 1]
            for s in range(states):
                belief[s] = belief[s] / weight * (1 - change) + change / states
            total += math.log(weight) / 2
    for n in range(count):
        odds[n] /= odds[n].sum()
    return odds, total
