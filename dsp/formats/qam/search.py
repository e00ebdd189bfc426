"""Finding a preamble, at an unknown time, frequency and dispersion."""

import math
from dataclasses import replace

import numpy as np

from ...bench.segments import Field
from ...receiver.raised_cosine import root_raised_cosine
from .frame import PREAMBLE_SYMBOLS
from .lock import Band, Lock, dispersion_reach

# The share of a stretch's energy that must look like the preamble. Noise exceeds x with odds (1 − x)⁶³.
_LEAST_LIKENESS = 0.25
_SURE_LIKENESS = 0.75
_DISPERSION_STEP_SYMBOLS = 2.0
_PHASES = 4


def find(window: Field, band: Band, length_km: float = 0.0) -> tuple[Lock, float] | None:
    """The best preamble in the frame's time between the window's margins, and its likeness from 0 to 1.

    If `length_km` is given, so much of the link's fiber is back-propagated first.
    """
    link = band.link
    steps = np.arange(1, math.ceil(dispersion_reach(link) / _DISPERSION_STEP_SYMBOLS) + 1)
    nearest_first = np.append(0, np.column_stack([steps, -steps])) * _DISPERSION_STEP_SYMBOLS
    best, most = None, _LEAST_LIKENESS
    for conjugated in (False, True):
        field = window.conj() if conjugated else window
        lock = Lock(0, _carrier(field, band), 0, conjugated, length_km=length_km)
        correlator = _Correlator(band.received(field, lock), band)
        for dispersion in link.dispersion_symbols + nearest_first:
            symbol, likeness = correlator.peak(dispersion - band.undone(lock))
            if likeness > most:
                best = replace(lock, start=symbol * link.samples_per_symbol, dispersion=float(dispersion))
                most = likeness
            elif best and most > _SURE_LIKENESS and abs(dispersion - best.dispersion) > 4:
                return best, most
    return (best, most) if best else None


def _carrier(window: Field, band: Band) -> float:
    """Where the spectrum's edges lie. On a logarithmic scale they are steep, whatever the roll-off."""
    from scipy import fft

    taper = np.minimum(1, 30 * np.sin(np.linspace(0, np.pi, len(window), dtype=np.float32)))
    powers = np.abs(fft.fft(window * taper)) ** 2
    cycles = fft.fftfreq(len(window), 1 / band.link.samples_per_symbol)
    shape = np.log(root_raised_cosine(cycles, band.link.roll_off) ** 2 + 0.01)
    levels = np.log(powers + 0.003 * powers.mean() + 1e-30)
    return float(cycles[np.argmax(fft.irfft(fft.rfft(levels) * fft.rfft(shape).conj(), len(window)))])


class _Correlator:
    def __init__(self, spectrum: Field, band: Band) -> None:
        from scipy import fft

        self._band = band
        self._delayed = np.stack([spectrum * band.undoing(phase / _PHASES, 0) for phase in range(_PHASES)])
        self._preamble = fft.fft(band.link.frame.known[:PREAMBLE_SYMBOLS], band.size).conj()

    def peak(self, dispersion: float) -> tuple[float, float]:
        """The time in symbols and the value of the highest |Σ y p*|² / (Σ|y|² Σ|p|²)."""
        from scipy import fft

        band = self._band
        spectra = (self._delayed * band.undoing(0, dispersion)).sum(axis=1)
        sums = np.cumsum(np.abs(fft.ifft(spectra)) ** 2, axis=1, dtype=np.float64)
        starts = slice(band.margin, band.margin + band.link.frame.length)
        energies = (sums[:, PREAMBLE_SYMBOLS:] - sums[:, :-PREAMBLE_SYMBOLS])[:, band.margin - 1 :]
        energies = energies[:, : band.link.frame.length]
        likeness = np.abs(fft.ifft(spectra * self._preamble)[:, starts]) ** 2 / PREAMBLE_SYMBOLS
        likeness /= energies + 1e-3 * energies.max() + 1e-30
        phase, symbol = np.unravel_index(likeness.argmax(), likeness.shape)
        return float(band.margin + symbol + phase / _PHASES), float(likeness[phase, symbol])
