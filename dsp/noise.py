"""The released import path of `kernels.noise`."""

from .kernels.noise import complex_gaussian

__all__ = ["complex_gaussian"]
