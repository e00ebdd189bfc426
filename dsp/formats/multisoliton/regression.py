"""What the errors in ln b are learned from."""

import numpy as np

from ...nft.bound_states import Complexes
from ...receiver.ridge import LeaveOneOut
from .alphabet import Floats, as_log_b, as_rows
from .polarisation import directions

# As if so many more bursts had shown no dependence. That matters in very short frames.
_PRIOR_BURSTS = 4.0


def eigenvalue_shifts(eigenvalues: Complexes) -> tuple[Complexes, Floats]:
    """The eigenvalues' errors in units of their spread, and each burst's weight, which large ones lower."""
    shifts = as_rows(eigenvalues)
    shifts -= np.median(shifts, axis=0)
    spread = 1.48 * np.median(np.abs(shifts), axis=0) + 1e-4
    trust = 1 / (1 + np.minimum(np.mean((shifts / spread) ** 2, axis=1) / 5, 1e3) ** 2)
    real, imaginary = np.hsplit(shifts, 2)
    return (real + 1j * imaginary) / np.hypot(*spread.reshape(2, -1)), trust


def interactions(decided: Floats, columns: int) -> Floats:
    """The magnitudes, and the overlap of each two solitons' phases and polarisations.

    They set how the solitons overlap, and so the error that a fiber off the soliton condition causes.
    """
    units = directions(as_log_b(decided, columns).astype(np.complex64))
    first, second = np.triu_indices(units.shape[1], 1)
    overlaps = np.sum(units[:, first] * units[:, second].conj(), axis=2)
    return np.hstack([decided[:, : units.shape[1]], overlaps.real, overlaps.imag], dtype=np.float64)


def with_ramp(terms: Floats) -> Floats:
    """A constant, a ramp for what is left of the clock's error, and these terms."""
    return np.column_stack([np.ones(len(terms)), np.linspace(-2, 2, len(terms)), terms])


def regression(terms: Floats, trust: Floats) -> LeaveOneOut:
    """Weighted least squares on these terms, a constant and a ramp."""
    return LeaveOneOut(with_ramp(terms), [1e-9] + [_PRIOR_BURSTS] * (1 + terms.shape[1]), trust)
