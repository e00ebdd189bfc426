"""Adding solitons to a field, projecting a field on them, and fitting them to it.

A pulse is a row (centre t₀, amplitude a, phase φ, frequency ω), and stands for
a·sech(a(t − t₀))·exp(iφ + iω(t − t₀)), with time in samples.
"""

import cmath
import math

import numpy as np
from numpy.typing import NDArray

from ..kernels.jit import exact_kernel

Pulses = NDArray[np.float64]

SHAPES = 4
# In pulse widths: how far a pulse is subtracted, and how far what remains is projected on it.
_SUBTRACTED, PROJECTED = 7.0, 6.0


def fit(field: NDArray[np.complex64], rough: Pulses) -> Pulses:
    """One Newton step toward the solitons whose sum is the field.

    Each parameter moves by the projection of the residue on its adjoint mode, which is blind to the others.
    """
    even, odd, moment, spread = project(residue_of(field, rough), rough, PROJECTED).T
    a = rough[:, 1]
    steps = np.stack([moment.real, even.real, (even - spread).imag, odd.imag], axis=1).clip(-0.5, 0.5)
    return np.asarray(rough + steps * np.stack([1 / a, a, np.ones(len(a)), a], axis=1))


def residue_of(field: NDArray[np.complex64], pulses: Pulses) -> NDArray[np.complex64]:
    """The field less these pulses."""
    residue = field.copy()
    add_pulses(residue, pulses, -1.0, _SUBTRACTED)
    return residue


@exact_kernel
def add_pulses(field: NDArray[np.complex64], pulses: Pulses, scale: float, widths: float) -> None:
    """Add `scale` times each pulse to the field, out to so many widths 1/a on either side."""
    for row in range(len(pulses)):
        centre, a, phase, frequency = pulses[row, 0], pulses[row, 1], pulses[row, 2], pulses[row, 3]
        first = max(math.ceil(centre - widths / a), 0)
        end = min(math.floor(centre + widths / a) + 1, len(field))
        # sech x = 2e/(1 + e²) with e = exp x, which grows by one factor per sample.
        e, growth = math.exp(a * (first - centre)), math.exp(a)
        carrier = cmath.rect(2 * a * scale, phase + frequency * (first - centre))
        turn = cmath.rect(1.0, frequency)
        for sample in range(first, end):
            envelope = e / (1 + e * e)
            field[sample] += complex(envelope * carrier.real, envelope * carrier.imag)
            e *= growth
            carrier *= turn


@exact_kernel
def project(field: NDArray[np.complex64], pulses: Pulses, widths: float) -> NDArray[np.complex128]:
    """Per pulse, the field without its carrier summed against sech x times 1, tanh x, x and x·tanh x."""
    sums = np.empty((len(pulses), SHAPES), np.complex128)
    for row in range(len(pulses)):
        centre, a, phase, frequency = pulses[row, 0], pulses[row, 1], pulses[row, 2], pulses[row, 3]
        first = max(math.ceil(centre - widths / a), 0)
        end = min(math.floor(centre + widths / a) + 1, len(field))
        x = a * (first - centre)
        e, growth = math.exp(x), math.exp(a)
        carrier, turn = cmath.rect(2.0, -phase - frequency * (first - centre)), cmath.rect(1.0, -frequency)
        even = odd = moment = spread = 0j
        for sample in range(first, end):
            inverse = 1 / (1 + e * e)
            tanh, value = 1 - 2 * inverse, field[sample] * carrier
            real, imag = value.real * e * inverse, value.imag * e * inverse
            even += complex(real, imag)
            odd += complex(real * tanh, imag * tanh)
            moment += complex(real * x, imag * x)
            spread += complex(real * x * tanh, imag * x * tanh)
            x += a
            e *= growth
            carrier *= turn
        sums[row, 0], sums[row, 1], sums[row, 2], sums[row, 3] = even, odd, moment, spread
    return sums
