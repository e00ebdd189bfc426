"""The nonlinear Fourier transform of the focusing equation i q_z + q_tt + 2|q|²q = 0.

The scattering problem is v′ = [[−iλ, q], [−q*, iλ]] v. The soliton 2η·sech(2ηt)·exp(−2iξt) has the
eigenvalue ξ + iη. Along the fiber a(λ) stays as it is, and b(λ) is multiplied by exp(4iλ²z).

With two polarisations this is the Manakov equation: q is a row of two values, q* becomes q†, and b has two.
"""

from .bursts import burst_scattering
from .darboux import multisoliton
from .forward import (
    DiscreteSpectrum,
    Scattering,
    continuous_spectrum,
    discrete_spectrum,
    eigenvalues,
    scattering,
)
from .inversion import TruncationWarning, burst_inverse, inverse
from .pulses import Method, pulse_eigenvalues

__all__ = [
    "DiscreteSpectrum",
    "Method",
    "Scattering",
    "TruncationWarning",
    "burst_inverse",
    "burst_scattering",
    "continuous_spectrum",
    "discrete_spectrum",
    "eigenvalues",
    "inverse",
    "multisoliton",
    "pulse_eigenvalues",
    "scattering",
]
