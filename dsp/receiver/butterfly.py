"""The adaptive filter itself: from two samples for each symbol to one, and from each column to each.

Taps have the shape (outputs, taps, inputs), and y[n, i] = Σ taps[i, t, j] · x[2n + t, j].
"""

from typing import Literal, NamedTuple, get_args

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ..kernels.jit import kernel
from .rings import Rings
from .stage import Samples, mean_power

Method = Literal["lms", "cma", "rde"]
Floats = NDArray[np.float32]

_LMS, _CMA = 0, 1
# The taps are padded with zeros to a whole number of vectors.
PADDING = 16
# A rotation of the polarisations has two unknowns, and can be followed faster than all the taps.
_ROTATION_BOOST, _ROTATION_SYMBOLS = 10.0, 16


class Loop(NamedTuple):
    """The phase-locked loop that lets decisions be made while the carrier is still in the symbols."""

    phasors: Samples
    """For each column, what undoes the first symbol's phase."""
    frequency: float
    """In cycles per symbol."""
    gain: float
    variance: float
    """Of the noise. A known symbol that lies further off than this allows sets the phase anew."""


class Adapted(NamedTuple):
    symbols: Samples
    taps: Samples
    error: float
    """The mean square of what the method calls the error."""


def windows(samples: Samples, taps: int) -> Samples:
    """A view with a row for each symbol, of all the samples under the taps."""
    columns = samples.shape[1]
    return sliding_window_view(np.ascontiguousarray(samples).ravel(), taps * columns)[:: 2 * columns]


def filtered(rows: Samples, taps: Samples) -> Samples:
    """The symbols that fixed taps make of these `windows`."""
    return np.asarray(np.ascontiguousarray(rows) @ taps.reshape(len(taps), -1).T)


class Butterfly:
    """Adapts taps by the stochastic gradient, symbol by symbol.

    The error is y·(E|a|⁴ − |y|²) for `cma`, the way to the nearest ring for `rde`, and that to the nearest
    point for `lms`. Where a symbol is known, its ring or its point is taken.
    """

    def __init__(self, rings: Rings, method: Method) -> None:
        self._method, self._modulus = get_args(Method).index(method), rings.alphabet.power_moment(2)
        self._points, self._per_unit = rings.grid
        self._radii = rings.nearest_radii((np.arange(4 * len(self._points)) + 0.5) / (8 * self._per_unit))

    def adapt(self, samples: Samples, taps: Samples, known: Samples, step: float, loop: Loop) -> Adapted:
        """One symbol for each row of `known`, which is 0 where it is not. `samples` need `PADDING` more."""
        outputs, length, inputs = taps.shape
        padded = np.zeros((outputs, -(-length // PADDING) * PADDING, inputs), np.complex64)
        padded[:, :length] = taps.conj()
        steps = np.zeros(2 * padded[0].size, np.float32)
        steps[: 2 * length * inputs] = step / (mean_power(samples) + 1e-30)
        weights, symbols = padded.reshape(outputs, -1), np.empty_like(known)
        x, turned = (each.ravel().view(np.float32) for each in (samples, samples * np.complex64(-1j)))
        error = _adapt(
            (x, turned, weights.view(np.float32), weights, steps, np.float32(_ROTATION_BOOST * step)),
            (self._method, np.float32(self._modulus), self._points, self._radii, np.float32(self._per_unit)),
            (loop.phasors.astype(np.complex64), np.complex64(np.exp(-2j * np.pi * loop.frequency))),
            (np.float32(loop.gain), np.float32(4.5 * loop.variance)),
            known,
            symbols,
        )
        return Adapted(symbols, padded[:, :length].conj(), error / known.size)


@kernel
def _adapt(
    filtering: tuple[Floats, Floats, Floats, Samples, Floats, np.float32],
    deciding: tuple[int, np.float32, Samples, Floats, np.float32],
    carrier: tuple[Samples, np.complex64],
    following: tuple[np.float32, np.float32],
    known: Samples,
    symbols: Samples,
) -> float:
    """With the weights w as real numbers, y is w·x + i·w·(−ix), and each loop runs over plain arrays."""
    x, turned, weights, complex_weights, steps, rotation_step = filtering
    method, modulus, points, radii, per_unit = deciding
    (phasors, turn), (gain, stray) = carrier, following
    f, c, u64 = np.float32, np.complex64, np.uint64
    columns, half, total = len(weights), f(len(points) // 2), 0.0
    rotation = np.zeros(2, np.complex64)
    for n in range(len(symbols)):
        start = u64(4 * columns * n)
        for i in range(columns):
            real = imag = f(0)
            for k in range(len(steps)):
                real += weights[i, k] * x[start + u64(k)]
                imag += weights[i, k] * turned[start + u64(k)]
            symbols[n, i] = complex(real, imag)
        for i in range(columns):
            y, sent, phasor = symbols[n, i], known[n, i], phasors[i]
            if method == _LMS:
                z = y * phasor
                if sent == 0:
                    row = u64(min(max(z.real * per_unit + half, f(0)), f(2) * half - f(1)))
                    sent = points[row, u64(min(max(z.imag * per_unit + half, f(0)), f(2) * half - f(1)))]
                    off = (z * sent.conjugate()).imag * gain
                else:
                    match, power = z * sent.conjugate(), sent.real**2 + sent.imag**2
                    off = match.imag * min(f(3) * gain, f(0.4) / power)
                    if match.real < 0 or match.imag**2 > stray * power:
                        phasor, off = phasor * match.conjugate() * (f(1) / (abs(match) + f(1e-30))), f(0)
                error = sent * phasor.conjugate() - y
                phasor *= c(complex(f(1), -min(max(off, f(-0.5)), f(0.5)))) * turn
                phasors[i] = phasor * (f(1.5) - f(0.5) * (phasor.real**2 + phasor.imag**2))
            else:
                power = y.real**2 + y.imag**2
                size = np.sqrt(power) + f(1e-9)
                if sent != 0:
                    error = y * (abs(sent) / size - f(1))
                elif method == _CMA:
                    error = y * ((modulus - power) / f(2))
                else:
                    error = y * (radii[u64(min(f(8) * per_unit * size, f(len(radii) - 1)))] / size - f(1))
            # A bounded error cannot make the taps run away.
            real, imag = min(max(error.real, f(-4)), f(4)), min(max(error.imag, f(-4)), f(4))
            total += real * real + imag * imag
            for k in range(len(steps)):
                weights[i, k] += steps[k] * (real * x[start + u64(k)] + imag * turned[start + u64(k)])
            rotation[i] += c(complex(real, -imag)) * symbols[n, columns - 1 - i]
        if columns == 2 and n % _ROTATION_SYMBOLS == _ROTATION_SYMBOLS - 1:
            for i in range(2):
                change = rotation[i] * rotation_step
                rotation[i] = change * (f(1) / (f(1) + f(100) * (change.real**2 + change.imag**2)))
            for k in range(complex_weights.shape[1]):
                first, second = complex_weights[0, k], complex_weights[1, k]
                complex_weights[0, k], complex_weights[1, k] = (
                    first + rotation[0] * second,
                    second + rotation[1] * first,
                )
            rotation[0] = rotation[1] = 0
    return total


def train_plainly(samples: Samples, taps: Samples, known: Samples, step: float) -> tuple[Samples, Samples]:
    """What `Butterfly.adapt` does to one column whose symbols are all known, with its loop at rest."""
    weights, symbols = taps.astype(complex).ravel(), np.empty_like(known)
    for n, row in enumerate(windows(samples, taps.shape[1])[: len(known)]):
        symbols[n] = weights @ row
        weights += step / mean_power(samples) * (known[n] - symbols[n]) * row.conj()
    return symbols, weights.reshape(taps.shape).astype(np.complex64)
