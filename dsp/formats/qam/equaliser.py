"""Timing, dispersion and what else is linear, fitted to each frame's known symbols."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...bench.segments import Field
from . import carrier
from .frame import PREAMBLE_SYMBOLS, Frame, Symbols
from .lock import Band, Lock, phasors

# The filter is a polynomial in frequency with so many terms, which reach about five symbols to either side.
_TERMS = 17
# A term is used if it is this many standard errors from zero. Others would only add noise.
_SIGNIFICANT = 3.3
_MOST_ROUNDS = 12
_MOST_STRETCH = 1e-3


class Fit(NamedTuple):
    """A frame's symbols on the scale of those sent, with the carrier's phase still in them."""

    symbols: Symbols
    walk: carrier.Walk
    radial_variance: float
    """Of the noise along a symbol's direction."""
    likeness: float
    """The correlation of the pilots with those sent, from 0 to 1."""
    turns: Symbols
    """What undoes the phase of each known symbol, as the others tell it."""
    tangential_variances: NDArray[np.float64]
    """Of the error across each known symbol's direction, after that."""

    @property
    def noise_variance(self) -> float:
        return self.radial_variance + self.walk.noise_variance

    @property
    def loss(self) -> float:
        """The mean squared error of a known symbol whose phase is taken from the others."""
        return self.radial_variance + float(self.tangential_variances.mean())


def measured(symbols: Symbols, frame: Frame, walk: carrier.Walk | None = None) -> tuple[Fit, float]:
    """The fit of these symbols, and the gain that it gave them."""
    known, received = frame.known, symbols[frame.known_at]
    gain = np.linalg.norm(known) / (np.linalg.norm(received) + 1e-20)
    walk = walk or carrier.likeliest_walk(received, frame)
    evidence = carrier.evidence_of(received * gain, frame, walk)
    beliefs = carrier.beliefs(evidence, walk.step_variance * np.diff(frame.known_at))
    turns = np.exp(-1j * np.angle(beliefs)).astype(np.complex64)
    pilots, sent = (received * turns)[PREAMBLE_SYMBOLS:], known[PREAMBLE_SYMBOLS:]
    likeness = np.vdot(sent, pilots).real / (np.linalg.norm(sent) * np.linalg.norm(pilots) + 1e-20)
    # The phase that a symbol helps to tell is nearer to the truth, and so shortens it less.
    along = (received * np.exp(-1j * np.angle(beliefs + evidence)) * known.conj()).real
    gain = 1 / max(float(along.sum() / np.vdot(known, known).real), 0.1 / float(gain))
    sizes = np.abs(known)
    radial = float(np.mean((along * gain / sizes - sizes) ** 2)) + 1e-8
    tangential = walk.noise_variance + sizes**2 / np.abs(beliefs)
    return Fit(symbols * np.float32(gain), walk, radial, float(likeness), turns, tangential), gain


def _regression(fit: Fit, terms: Symbols, frame: Frame, always: int) -> NDArray[np.float64]:
    """Real weights for the rows of `terms` that cancel the known symbols' errors; 0 if not significant."""
    directions = fit.turns * frame.known.conj() / np.abs(frame.known)
    errors = np.abs(frame.known) - fit.symbols[frame.known_at] * directions
    along, across = fit.radial_variance**-0.5, fit.tangential_variances**-0.5
    turned = np.vstack([terms * directions, errors])
    rows = np.hstack([turned.real * along, turned.imag * across]).astype(np.float64)
    products = rows @ rows.T
    normal, target = products[:-1, :-1], products[:-1, -1]
    normal = normal + np.diag(1e-9 * np.diag(normal) + 1e-12)
    # Terms join one by one, each time the one that explains most of what is left.
    used = list(range(always))
    while True:
        solved = np.linalg.solve(normal[np.ix_(used, used)], np.column_stack([normal[used], target[used]]))
        left = np.diag(normal) - np.einsum("ij,ij->j", normal[used], solved[:, :-1])
        gains = (target - solved[:, -1] @ normal[used]) ** 2 / np.maximum(left, 1e-6 * np.diag(normal))
        noise = (products[-1, -1] - solved[:, -1] @ target[used]) / (rows.shape[1] - len(used))
        gains[used] = 0
        if not gains.max() > _SIGNIFICANT**2 * max(noise, 1e-6) or len(used) > rows.shape[1] // 4:
            weights = np.zeros(len(terms))
            weights[used] = solved[:, -1]
            return weights
        used.append(int(gains.argmax()))


class Equaliser:
    """Takes windows that begin one margin before their frame, and locks that count from there."""

    def __init__(self, band: Band) -> None:
        self._band, self._frame = band, band.link.frame
        edge = (1 + band.link.roll_off) / 2
        polynomials = np.polynomial.legendre.legvander(np.clip(band.cycles / edge, -1, 1), _TERMS - 1)
        self._polynomials = np.ascontiguousarray(np.moveaxis(polynomials, -1, 0), np.float32)
        # The changes of the spectrum with the delay and with the dispersion, less the common phase.
        cycles = band.cycles
        slopes = [np.ones_like(cycles), 2j * np.pi * cycles, -1j * np.pi * (cycles**2 - 1 / 12)]
        self._slopes = np.stack(slopes).astype(np.complex64)

    def aligned(self, window: Field, lock: Lock, is_new: bool) -> tuple[Lock, Fit]:
        """Gauss–Newton steps on the start, the frequency, the dispersion and the clock."""
        band, frame, oversampling = self._band, self._frame, self._band.link.samples_per_symbol
        times = frame.known_at / frame.length - 0.5
        spectrum = None
        for turn in range(_MOST_ROUNDS):
            if spectrum is None:
                spectrum = band.received(window, lock)
            self._aligned = spectrum * self._undoing(lock)
            rows = band.symbols(self._aligned * self._slopes)
            offset = carrier.frequency(rows[0, frame.known_at], frame, wide=is_new and not turn)
            self._carrier = phasors(-offset * np.arange(frame.length))
            fit, gain = measured(rows[0] * self._carrier, frame)
            own, later, wider = rows[:, frame.known_at] * self._carrier[frame.known_at] * gain
            _, delay, dispersion, drift = _regression(
                fit, np.stack([own, later, wider, later * times]), frame, 2
            )
            self._lock = lock
            if (
                fit.likeness < 0.1
                or abs(delay) + abs(dispersion) / 8 + abs(drift) / 4 < 0.03 * fit.noise_variance**0.5
            ):
                break
            delay, dispersion, drift = np.clip([delay, dispersion / 4, drift / 2], -0.5, 0.5) * [1, 4, 2]
            lock = replace(
                lock,
                start=lock.start + (delay - drift / 2) * oversampling,
                dispersion=lock.dispersion + dispersion,
                stretch=float(np.clip(lock.stretch + drift / frame.length, -_MOST_STRETCH, _MOST_STRETCH)),
            )
            # A carrier that is off by little moves the filter's edges too little to tune again.
            if drift or abs(offset) > 1e-4:
                spectrum, lock = None, replace(lock, frequency=lock.frequency + offset)
        return replace(self._lock, frequency=self._lock.frequency + offset), fit

    def equalised(self, window: Field, fit: Fit) -> Fit:
        """After `aligned`: also undo filters, echoes, DC, and the image from I/Q imbalance or skew."""
        band, frame, lock = self._band, self._frame, self._lock
        undoing = self._undoing(replace(lock, length_km=0))
        image = band.spectrum(band.tuned(window.conj(), lock)) * undoing
        dc = band.spectrum(band.tuned(np.full_like(window, np.abs(window).mean()), lock)) * undoing
        spectra = np.concatenate([self._aligned * self._polynomials, image * self._polynomials[:2], dc[None]])
        rows = band.symbols(spectra) * self._carrier
        gain = measured(rows[0], frame, fit.walk)[1]
        known = rows[:, frame.known_at] * gain
        for _ in range(4):
            weights = _regression(fit, np.vstack([known, 1j * known[1:]]), frame, 1)
            if not weights[1:].any():
                break
            weights = weights[: len(rows)] + 1j * np.append(0, weights[len(rows) :])
            fit, _ = measured(fit.symbols + (weights * gain).astype(np.complex64) @ rows, frame)
        return fit

    def _undoing(self, lock: Lock) -> Field:
        delay_symbols = lock.start / (1 + lock.stretch) / self._band.link.samples_per_symbol
        return self._band.undoing(delay_symbols, lock.dispersion - self._band.undone(lock))
