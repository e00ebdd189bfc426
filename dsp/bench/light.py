"""A laser's phase, and the noise of amplifiers."""

import math

import numpy as np

from ..kernels import noise
from .segments import Field

OSNR_BAND_HZ = 2 * 12.5e9
"""The noise in 12.5 GHz of both polarisations is this times the density in each."""

_PIECE_SAMPLES = 256
_DARK_SHARE = 0.02


class PhaseWalk:
    """exp(iφ), where φ begins at 0 and takes steps of mean 2π·offset/rate and variance 2π·linewidth/rate.

    >>> np.angle(PhaseWalk(0, 8e9).advance(3, linewidth_hz=0, offset_hz=1e9), deg=True).round()
    array([ 0., 45., 90.], dtype=float32)
    """

    def __init__(self, seed: int, rate_hz: float) -> None:
        self._seed, self._rate_hz = seed, rate_hz
        self._position, self._phase = 0, 0.0

    def advance(self, count: int, linewidth_hz: float, offset_hz: float) -> Field:
        phases = np.zeros(count + 1)
        if linewidth_hz:
            pairs = -(-count // 2)
            # The real and imaginary parts are two steps, each of variance ½.
            phases[1:] = noise.complex_gaussian(self._seed, self._position, pairs).view(np.float32)[:count]
            phases *= math.sqrt(2 * math.tau * linewidth_hz / self._rate_hz)
            self._position += pairs
        phases += math.tau * offset_hz / self._rate_hz
        phases[0] = self._phase
        np.cumsum(phases, out=phases)
        phases -= math.tau * np.rint(phases / math.tau)
        self._phase, angles = float(phases[-1]), phases[:-1].astype(np.float32)
        carrier = np.empty(count, np.complex64)
        carrier.real, carrier.imag = np.cos(angles), np.sin(angles)
        return carrier


def with_noise(field: Field, power_w: float, seed: int, position: int) -> Field:
    """The field plus white Gaussian noise of this power in each column, from the seed and the position."""
    noisy = noise.complex_gaussian(seed, position * math.prod(field.shape[1:]), field.size).reshape(
        field.shape
    )
    noisy.view(np.float32)[:] *= math.sqrt(power_w)
    noisy += field
    return noisy


def lit_power_w(field: Field, noise_w: float = 0.0) -> float:
    """The mean of |A|² less `noise_w`, without the darkness before and after the light; 0 if all is dark.

    >>> lit_power_w(np.repeat(np.array([0, 3, 0, 3, 0, 0], np.complex64), 1024))
    6.0
    """
    if not len(field):
        return 0.0
    starts = np.arange(0, len(field), _PIECE_SAMPLES)
    lengths = np.diff(starts, append=len(field))
    energies = np.add.reduceat(np.abs(field).astype(np.float64) ** 2, starts).reshape(len(starts), -1)
    powers = energies.sum(axis=1) / lengths - noise_w
    # Noise alone lifts a piece this far only by six standard deviations.
    least_w = np.maximum(_DARK_SHARE * powers.max(), 6 * noise_w / np.sqrt(lengths))
    lit = np.flatnonzero(powers > least_w)
    if not len(lit):
        return 0.0
    span = slice(lit[0], lit[-1] + 1)
    return max(0.0, float(np.average(powers[span], weights=lengths[span])))
