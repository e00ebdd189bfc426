"""From the points on the carriers to bursts, and back, through the nonlinear Fourier transform.

The sum of the carriers, u, has peaks that |b| < 1 cannot follow. So b is u with its magnitude compressed,
|b|² = c²·(1 − (1 + |u|²/mc²)^−m). For c = 1 and a large m that keeps the energy, and a smaller m leaves the
peaks more room. With data on b/a, that is u itself.
Dispersion is given as the phase D of exp(iDν²) by which it turns b: D = 4π²z.
"""

import warnings
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ... import nft
from ...nft.bursts import MAX_SAMPLE_AREA
from ...nft.fourier import fast_length, fft, ifft
from .carriers import SAMPLES_PER_UNIT, Carriers, Complexes, Floats, power_of

Spectrum = Literal["b", "reflection"]

# The c and the m above, and what |b| may reach between the spectrum's points.
CEILING, _SOFTNESS, _HIGHEST_B = 0.97, 5, 0.99
# Beyond this share of the ceiling, undoing the compression in full would mostly amplify noise.
_KNEE = 0.97
# Tails with this share of a burst's energy are of no concern beside the noise.
_TOLERANCE = 0.03
_MOST_ROUNDS = 8


@dataclass(frozen=True)
class Bursts:
    carriers: Carriers
    spectrum: Spectrum
    depth: float
    """The amplitude of u for a point of magnitude 1."""
    distortion: float = 0.0
    """The variance of a point's error with no fiber and no noise, over the square of its load."""

    def with_energy(self, energy: float, trial_points: Complexes, dispersion: float) -> "Bursts":
        """With the depth at which points like these give bursts of this mean energy."""
        power = power_of(self.carriers.spectra(trial_points))
        step, depth = self.carriers.frequencies[1] - self.carriers.frequencies[0], energy**0.5
        # The first round finds the energy in the spectrum, and the others add what the cut tails lose.
        wanted = energy
        for _ in range(_MOST_ROUNDS):
            for _ in range(12):
                depth *= (wanted / (self._density(depth**2 * power).sum(axis=1).mean() * step)) ** 0.5
            bursts = replace(self, depth=depth)
            made = bursts.make(trial_points, dispersion)
            lack = energy / (power_of(made).mean() * self.carriers.period)
            if abs(lack - 1) < 0.005:
                heard, loads = bursts.points(bursts.spectra(made, dispersion))
                errors = np.abs(heard - trial_points) ** 2
                return replace(bursts, distortion=float(errors.mean() / np.mean(loads**2)))
            wanted *= lack
        raise ValueError("the bursts cannot hold this power, which drives |b| to 1: lower launch_power_dbm")

    def make(self, points: Complexes, dispersion: float) -> Complexes:
        """A row of samples for each row of points, as after a fiber with this dispersion."""
        nu, u = self.carriers.frequencies, self.depth * self.carriers.spectra(points)
        u *= np.exp(1j * dispersion * nu**2)[:, None]
        with warnings.catch_warnings():
            # The tails are cut on purpose, and `limits` names the settings at which that matters.
            warnings.simplefilter("ignore", nft.TruncationWarning)
            values = _compress(u) if self.spectrum == "b" else u
            return nft.burst_inverse(
                values, np.pi * nu, self.carriers.times, self.spectrum, oversampling=1, tolerance=_TOLERANCE
            )

    def spectra(self, rows: Complexes, dispersion: float) -> Complexes:
        """b, or b/a, of each row of samples, with this dispersion undone."""
        nu = self.carriers.frequencies
        limit = 0.9 * MAX_SAMPLE_AREA * SAMPLES_PER_UNIT
        rows = rows * (limit / np.maximum(np.sqrt(power_of(rows)), limit))[..., None]
        a, b = nft.burst_scattering(rows, 1 / SAMPLES_PER_UNIT, np.pi * nu, oversampling=1)
        b *= np.exp(-1j * dispersion * nu**2)[:, None]
        return b if self.spectrum == "b" else b * (a.conj() / (a.real**2 + a.imag**2 + 1e-12))[..., None]

    def points(self, spectra: NDArray[Any]) -> tuple[Complexes, Floats]:
        """The points on the carriers, and their loads: the mean of 1/|a|² around each carrier."""
        power = power_of(spectra)
        # Noise can bring a close to 0, and one huge b/a would then drown the whole burst.
        stretch = 1 / np.maximum(1 - power if self.spectrum == "b" else 1 / (1 + power), 1 - CEILING**2)
        u = spectra * (_expansion(power) if self.spectrum == "b" else stretch / (1 + power))[..., None]
        loads = self.carriers.noise_gains(stretch) / self.carriers.noise_gains(np.ones(power.shape[1]))
        return self.carriers.points(u / self.depth), loads

    def noise_factors(self, loads: Floats, polarisations: int) -> Floats:
        """How noise grows with the load. Near a peak, a small error in b is a large one in u.

        The laws are fitted to simulations of the default link.
        """
        slope = 0.3 if polarisations == 1 else 0.5
        return 1 - slope + slope * loads if self.spectrum == "b" else loads**1.4

    def _density(self, power: Floats) -> Floats:
        """−ln|a|², where |u|² is `power`."""
        return -np.log1p(-_compressed(power)) if self.spectrum == "b" else np.log1p(power)


def _compressed(power: Floats) -> Floats:
    exponent = -_SOFTNESS * np.log1p(power / (_SOFTNESS * CEILING**2))
    return np.asarray(-(CEILING**2) * np.expm1(exponent), np.float64)


def _compress(u: Complexes) -> Complexes:
    power = power_of(u) + 1e-30
    b = u * np.sqrt(_compressed(power) / power)[..., None]
    # A rare sharp peak overshoots between the points. Its burst is then scaled down.
    count = b.shape[1]
    pulses = ifft(b.swapaxes(1, 2).astype(np.complex64))
    padded = np.zeros((*pulses.shape[:2], fast_length(6 * count)), np.complex64)
    padded[..., : count // 2], padded[..., -count // 2 :] = (
        pulses[..., : count // 2],
        pulses[..., count // 2 :],
    )
    sizes = np.abs(fft(padded))
    peaks = np.sqrt(np.einsum("bpn,bpn->bn", sizes, sizes).max(axis=1))
    return np.asarray(b * (_HIGHEST_B / np.maximum(peaks, _HIGHEST_B))[:, None, None], np.complex128)


def _expansion(power: Floats) -> Floats:
    """u over b, where |b|² is `power`."""
    share = np.sqrt(power) / CEILING + 1e-9
    below = np.minimum(share, _KNEE)
    growth = np.expm1(-np.log1p(-(below**2)) / _SOFTNESS)
    size = np.sqrt(_SOFTNESS * growth)
    slope = below * (1 + growth) / ((1 - below**2) * size)
    return np.asarray((size + (share - below) * slope) / share)
