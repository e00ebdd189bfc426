"""What limits the I and Q signals: a full scale, a resolution and a modulator's sine."""

import math

import numpy as np

from .segments import Field

# The range is kept while the signal's level stays within this factor, which is 1 dB.
_STEADY = 1.122


def level_sqrt_w(field: Field) -> float:
    """√(Σ|A|⁴ / Σ|A|²), the root of the power-weighted mean power. Dark stretches do not change it.

    >>> level_sqrt_w(np.array([0, 0, 0, 2, 2j], np.complex64))
    2.0
    """
    powers = np.abs(field).astype(np.float64) ** 2
    total = float(powers.sum())
    return math.sqrt(float(np.square(powers).sum()) / total) if total else 0.0


class AutoRange:
    """Follows the signal's level as an oscilloscope's autoscale would: only when it has clearly changed."""

    def __init__(self) -> None:
        self._level = 0.0
        self._longest = 0

    def level_sqrt_w(self, window: Field, most_crest: float = math.inf) -> float:
        """The level, raised so that no I or Q exceeds it by a factor of more than `most_crest`."""
        peak = float(np.abs(window.view(np.float32)).max())
        level = max(level_sqrt_w(window), _STEADY * peak / most_crest)
        # The stream's last window may be too short to tell that the signal has become weaker.
        self._longest = max(self._longest, len(window))
        if level > self._level * _STEADY or (level < self._level / _STEADY and len(window) == self._longest):
            self._level = level
        return self._level


def quantised(field: Field, full_scale: float, bits: int | None) -> Field:
    """I and Q, each clipped at ±full_scale and rounded to a step of Δ = 2·full_scale / 2^bits.

    The levels are those of two's complement, −full_scale to full_scale − Δ, so that darkness stays dark.
    One bit gives ±Δ/2.

    >>> quantised(np.array([0.3 - 0.6j, 5], np.complex64), 1.0, bits=3)
    array([0.25-0.5j, 0.75+0.j ], dtype=complex64)
    """
    rails = field.view(np.float32)
    if bits is None or not full_scale:
        return np.asarray(np.clip(rails, -full_scale, full_scale)).view(np.complex64)
    if bits == 1:
        return np.asarray(np.copysign(np.float32(full_scale / 2), rails).view(np.complex64))
    half = 2 ** (bits - 1)
    codes = np.clip(np.rint(rails / full_scale * half), -half, half - 1)
    return np.asarray((codes * np.float32(full_scale / half)).view(np.complex64))


def mach_zehnder(field: Field, radians_per_sqrt_w: float, bias_rad: float, leakage: float) -> Field:
    """Each of I and Q becomes (sin θ + i·leakage·cos θ)/k, with θ = k·x + bias and k = radians_per_sqrt_w.

    >>> round(float(mach_zehnder(np.ones(1, np.complex64), np.pi / 2, 0, 0)[0].real), 4)
    0.6366
    """
    angles = field.view(np.float32) * radians_per_sqrt_w + bias_rad
    arms = np.sin(angles).view(np.complex64) + 1j * leakage * np.cos(angles).view(np.complex64)
    return np.asarray(arms / radians_per_sqrt_w, np.complex64)


def unbalanced(field: Field, gain_db: float, phase_deg: float) -> Field:
    """I/√g + i·√g·(Q cos φ + I sin φ), where g is the gain of Q over that of I.

    >>> unbalanced(np.ones(1, np.complex64), 0, 30)
    array([1.+0.5j], dtype=complex64)
    """
    root_gain, phase = 10 ** (gain_db / 40), math.radians(phase_deg)
    output = np.empty(field.shape, np.complex64)
    output.real = field.real / root_gain
    output.imag = root_gain * (field.imag * math.cos(phase) + field.real * math.sin(phase))
    return output
