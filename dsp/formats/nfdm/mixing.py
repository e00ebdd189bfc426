"""How the two polarisations were mixed on the way: by a rotation, by PMD and by PDL.

A rotation turns b as it turns the field. PMD and PDL do not, so they are undone before the transform.
"""

import math

import numpy as np
from numpy.polynomial import legendre

from ...nft.fourier import fft
from ...receiver import ridge
from .carriers import Complexes, Floats
from .preamble import frequencies

_MOST_DEGREE = 6
# A term must explain this many times what it would by chance.
_SIGNIFICANT = 2.0
# Where the determinant is less than this, nothing is raised any further.
_FAINTEST = 0.05


class Mixing:
    """A Jones matrix that is a polynomial in frequency, of no higher degree than a known burst calls for."""

    def __init__(self, sent: Complexes, received: Complexes) -> None:
        nu = frequencies(len(sent))
        inside = np.abs(nu) < 0.5
        before, after = (fft(each.T).T[inside] for each in (sent, received))
        terms = legendre.legvander(2 * nu[inside], _MOST_DEGREE)[:, :, None] * before[:, None]
        fits = [
            _fit(terms[:, : degree + 1].reshape(len(terms), -1), after) for degree in range(_MOST_DEGREE + 1)
        ]
        matrices = min(fits, key=lambda fit: fit[0])[1].reshape(-1, 2, 2)
        self._matrices = matrices * math.sqrt(2) / np.linalg.norm(matrices[0])

    def undone(self, spectra: Complexes, nu: Floats) -> Complexes:
        """Spectra with a row for each polarisation, as they were before."""
        (xx, xy), (yx, yy) = legendre.legval(np.clip(2 * nu, -1, 1), self._matrices)
        determinant, (x, y) = xx * yy - xy * yx, spectra
        inverse = determinant.conj() / np.maximum(np.abs(determinant), _FAINTEST) ** 2
        return np.array([x * yy - y * yx, y * xx - x * xy] * inverse, np.complex128)

    @property
    def loss_db(self) -> float:
        """The polarisation-dependent loss, over the whole band."""
        strong, weak = np.linalg.svd(self._matrices[0], compute_uv=False)
        return 20 * math.log10(strong / (weak + 1e-9))

    @property
    def delay(self) -> float:
        """The differential group delay in the middle of the band, in units of 1/band."""
        middle, slope = (legendre.legval(0, legendre.legder(self._matrices, order, 2)) for order in (0, 1))
        return float(np.ptp(np.linalg.eigvals(slope @ np.linalg.pinv(middle)).imag)) / math.tau


def _fit(terms: Complexes, values: Complexes) -> tuple[float, Complexes]:
    """What speaks against the fit, and its weights."""
    weights = ridge.fit(terms, values)
    left = np.linalg.norm(values - terms @ weights) ** 2 + 1e-9 * np.linalg.norm(values) ** 2
    return values.size * math.log(left) + _SIGNIFICANT * weights.size, weights
