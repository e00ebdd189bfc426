"""The nonlinear Fourier transform of the focusing equation i q_z + q_tt + 2|q|²q = 0."""

from .pulses import Method, pulse_eigenvalues

__all__ = ["Method", "pulse_eigenvalues"]
