"""Finds what the fiber has done to the polarisation of a frame's bursts, and undoes it before the transform.

The receiver cannot tell the waveform of a pilot, since it knows neither the distance nor the lasers' phase.
But it knows the polarisation of each of its solitons, and that the eigenvalues are the same in all bursts.
The Gauss-Newton method fits a rotation that changes with time, and a filter for PMD and PDL, to those.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyvander

from ...nft.bound_states import Complexes, bound_states
from ...receiver import ridge
from ...receiver.history import Field
from .alphabet import Floats, as_log_b
from .link import MultiSolitonLink
from .polarisation import directions, to_log_c
from .transmitter import chirped

_PAULI = np.array([[[1, 0], [0, -1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]]])
_MOST_PILOTS = 48
# The rotation is a polynomial in time. These are the sizes that its terms are expected to reach in a frame.
_ROTATION_SIZES = (1.0, 5.0, 0.3, 0.3)
# The filter's terms, as a factor and a power of the frequency: PMD and PDL, and the next order of each.
_FILTER_TERMS = ((1j, 1), (1, 0), (1j, 2), (1, 1))
_FILTER_SIZES = (0.3, 0.1, 0.03, 0.02)
_CHIRP_SIZE = 0.2
# A rotation of several turns is followed by fitting ever more of the frame.
_SHARES = (0.125, 0.25, 0.5, 1, 1, 1, 1, 1, 1, 1)
_NUDGE, _LONGEST_STEP, _STALE, _SETTLED = 0.01, 0.5, 0.35, 0.005


class Aligned(NamedTuple):
    bursts: Field
    dgd_ps: float
    pdl_db: float


class Aligner:
    """Learns from each frame alone. Bursts are by burst, sample and polarisation."""

    def __init__(self, link: MultiSolitonLink) -> None:
        self._link, frame = link, link.frame
        used = np.unique(np.linspace(0, len(frame.pilots) - 1, _MOST_PILOTS).round().astype(int))
        self._pilots = np.flatnonzero(frame.known)[used]
        self._sent = directions(as_log_b(frame.pilots[used], 2))
        self._powers = polyvander(np.arange(frame.bursts) / frame.bursts, len(_ROTATION_SIZES) - 1).astype(
            float
        )
        lam = link.burst.eigenvalues
        self._band = 2 * math.sqrt(np.average(lam.real**2 + lam.imag**2 / 3, weights=lam.imag))
        omega = math.tau * np.fft.fftfreq(link.burst_samples, link.dt) / self._band
        self._terms = np.array([factor * omega**power for factor, power in _FILTER_TERMS], complex).T
        self._ridge = np.append(np.repeat(_ROTATION_SIZES + _FILTER_SIZES, 3), _CHIRP_SIZE) ** -2.0

    def align(self, bursts: Field) -> Aligned:
        start = self._first_rotation(bursts[self._pilots])
        pilots, powers = _times(bursts[self._pilots], start), self._powers[self._pilots]
        values, slopes_at = np.zeros(len(self._ridge)), None
        for share in _SHARES:
            errors = self._errors(pilots, powers, values[None])[0]
            if slopes_at is None or self._size(values - slopes_at, share) > _STALE:
                slopes, slopes_at = self._slopes(pilots, powers, values, errors), values
            inside = self._pilots <= max(share * len(bursts), self._link.frame.preamble_bursts)
            weights = _weights(errors[inside]).ravel()
            terms = slopes[inside].reshape(len(weights), -1)
            target = terms @ values - errors[inside].ravel()
            step = ridge.fit(terms, target, self._ridge, weights) - values
            size = self._size(step, share)
            values = values + step * min(1, _LONGEST_STEP / (size + 1e-9))
            if share == 1 and size < _SETTLED:
                break
        pmd, pdl = np.linalg.norm(self._split(values)[1][:2], axis=1)
        return Aligned(
            self._corrected(_times(bursts, start), self._powers, values),
            float(2 * pmd / self._band * self._link.time_unit_ps),
            float(2 * pdl * 20 / math.log(10)),
        )

    def _first_rotation(self, pilots: Field) -> Complexes:
        """The one that brings the preamble's solitons nearest to their polarisations, by quaternions."""
        preamble = self._pilots < self._link.frame.preamble_bursts
        units = np.concatenate([[np.eye(2)], 1j * _PAULI])
        heard = self._measure(pilots[preamble])[1]
        overlaps = np.einsum("nki,aij,nkj->ank", heard, units, self._sent[preamble].conj()).reshape(4, -1)
        best = np.linalg.eigh((overlaps @ overlaps.conj().T).real)[1][:, -1]
        return np.asarray(np.tensordot(best, units, 1).conj())

    def _corrected(self, bursts: Field, powers: Floats, values: Floats) -> Field:
        rotation, filter_ = self._split(values)
        turned = _times(bursts, _exponential(1j * powers @ rotation)[:, None])
        spectra = _times(
            np.fft.fft(turned, axis=1).astype(np.complex64, copy=False), _exponential(self._terms @ filter_)
        )
        filtered = np.fft.ifft(spectra, axis=1).astype(np.complex64)
        return filtered * np.float32(math.sqrt(_typical_energy(bursts) / _typical_energy(filtered)))

    def _measure(self, bursts: Field) -> tuple[Complexes, Complexes]:
        burst = self._link.burst
        spectra = bound_states(bursts, self._link.dt, burst.eigenvalues, most_passes=5)
        return spectra.eigenvalues, directions(to_log_c(spectra, burst.positions))

    def _errors(self, pilots: Field, powers: Floats, trials: Floats) -> Floats:
        """By trial, pilot and soliton: those of the Stokes vector, and of the eigenvalue's two parts."""
        peak = self._link.burst.usual_extent.peak
        tried = [chirped(self._corrected(pilots, powers, values), -values[-1] / peak) for values in trials]
        eigenvalues, heard = self._measure(np.concatenate(tried))
        shifts = eigenvalues.reshape(len(trials), len(pilots), -1, 1)
        shifts -= shifts.mean(axis=1, keepdims=True)
        stokes = _stokes(heard).reshape(*shifts.shape[:3], 3) - _stokes(self._sent)
        return np.concatenate([stokes, shifts.real, shifts.imag], axis=-1)

    def _slopes(self, pilots: Field, powers: Floats, values: Floats, errors: Floats) -> Floats:
        """Of the errors by each value. Those of the rotation's later terms follow from its first's."""
        places = [*range(3), *range(3 * len(_ROTATION_SIZES), len(values))]
        nudged = values + _NUDGE * np.eye(len(values))[places]
        slopes = np.moveaxis(self._errors(pilots, powers, nudged) - errors, 0, -1) / _NUDGE
        later = [slopes[..., :3] * power[:, None, None, None] for power in powers.T]
        return np.concatenate([*later, slopes[..., 3:]], axis=-1)

    def _size(self, step: Floats, share: float) -> float:
        """The most that a step changes within this share of the frame."""
        rotation, filter_ = self._split(step)
        turns = self._powers[: math.ceil(share * len(self._powers))] @ rotation
        return float(max(np.abs(turns).max(), np.abs(filter_).max()))

    @staticmethod
    def _split(values: Floats) -> list[Floats]:
        return np.split(values[:-1].reshape(-1, 3), [len(_ROTATION_SIZES)])


def _weights(errors: Floats) -> Floats:
    """One over each error's variance, and less for a pilot that is far worse than the others."""
    squares = [errors[..., :3] ** 2, errors[..., 3:] ** 2]
    variances = np.repeat([np.median(each.mean(axis=(1, 2))) for each in squares], [3, 2]) + 1e-8
    misfits = np.mean(errors**2 / variances, axis=(1, 2), keepdims=True)
    return np.broadcast_to(1 / (1 + (misfits / 4) ** 2) / variances, errors.shape)


def _stokes(units: Complexes) -> Floats:
    cross = 2 * units[..., 0].conj() * units[..., 1]
    return np.stack(
        [np.abs(units[..., 0]) ** 2 - np.abs(units[..., 1]) ** 2, cross.real, cross.imag], axis=-1
    )


def _exponential(vectors: Complexes) -> Complexes:
    """exp(v·σ) for each row v."""
    size = np.sqrt(np.sum(vectors**2, axis=-1) + 1e-30)[..., None, None]
    return np.asarray(np.cosh(size) * np.eye(2) + np.sinh(size) / size * np.tensordot(vectors, _PAULI, 1))


def _times(rows: Field, matrices: Complexes) -> Field:
    """Each pair of polarisations times its matrix. NumPy's own product is slow for such small ones."""
    (xx, xy), (yx, yy) = np.moveaxis(matrices.astype(np.complex64), (-2, -1), (0, 1))
    x, y = rows[..., 0], rows[..., 1]
    return np.stack([x * xx + y * yx, x * xy + y * yy], axis=-1)


def _typical_energy(bursts: Field) -> float:
    return float(np.median(np.sum(bursts.real**2 + bursts.imag**2, axis=(1, 2)))) + 1e-20
