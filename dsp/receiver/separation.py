"""An equaliser's first taps, when nothing is known of the symbols, not even their constellation.

Echoes and crosstalk make the symbols' sizes more like those of Gaussian noise, so the best taps are those
that make them least so. That is what CMA does, but it sees only the fourth moment, which shaping hides.
"""

import itertools
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import ridge
from .butterfly import filtered, windows
from .clock import edge_tones
from .stage import Samples, mean_power

_BINS, _BINS_PER_UNIT = 96, 32
_SIZES = (np.arange(_BINS) + 0.5) / _BINS_PER_UNIT
_GAUSSIAN = -np.diff(np.exp(-((np.arange(_BINS) / _BINS_PER_UNIT) ** 2)), append=0)
_BUMPS = np.arange(0, 2.6, 0.2)
_BUMP_WIDTH = 0.2
_LENGTHS = (1, 5, 11)
_MOST_STEPS = 30
# Below this contrast in nats, the fourth moments are too weak to show the polarisation.
_FAINT = 0.03
_MOST_LIKENESS = 0.35


def blind_taps(samples: Samples, length: int) -> Samples:
    """Taps for some ten thousands of symbols at two samples each. Two outputs never take the same source."""
    scale = np.float32(1 / math.sqrt(mean_power(samples)))
    samples = samples * scale
    rows, columns = np.ascontiguousarray(windows(samples, length)), samples.shape[1]
    starts = [_whitened(rows, taps) for taps in _timed(samples[length // 2 % 2 :], length)]
    if columns == 2:
        starts = [_turned(rows, taps, False) for taps in starts]
    taps = max(starts, key=lambda each: contrast(filtered(rows, each)))
    if columns == 2 and contrast(filtered(rows, taps)) < _FAINT:
        taps = max(
            (_turned(rows, each, True) for each in starts), key=lambda each: contrast(filtered(rows, each))
        )
    gram = (rows.conj().T @ rows).astype(complex) / len(rows)
    taps = _grown(rows, gram, taps)
    if columns == 2 and is_one_source(symbols := filtered(rows, taps)):
        # A fiber loses nothing, so the taps for the other source follow from those for the first.
        first = taps[int(contrast(symbols[:, 1:]) > contrast(symbols[:, :1]))]
        taps = np.stack([first, first[::-1, ::-1].conj() * np.array([-1, 1], np.float32)])
        taps = grown if not is_one_source(filtered(rows, grown := _grown(rows, gram, taps))) else taps
    return taps * scale


def contrast(symbols: Samples) -> float:
    """How far the sizes are from those of Gaussian noise, in nats, on average over the columns."""
    shares = np.stack([_counted(column)[1] for column in symbols.T])
    return float(np.sum(shares * np.log(shares / _GAUSSIAN + 1e-30))) / len(shares)


def is_one_source(symbols: Samples) -> bool:
    """Whether two columns are alike, at a delay of up to 32 symbols."""
    from scipy import fft

    first, second = fft.fft(symbols.T)
    likeness = np.abs(fft.ifft(first * second.conj())).take(range(-32, 33), mode="wrap").max()
    return bool(likeness > _MOST_LIKENESS * np.linalg.norm(symbols, axis=0).prod())


def _counted(column: Samples) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
    sizes = np.abs(column)
    sizes *= _BINS_PER_UNIT / math.sqrt(float(sizes @ sizes) / len(sizes) + 1e-30)
    bins = np.minimum(sizes, _BINS - 1).astype(np.intp)
    return bins, np.bincount(bins, minlength=_BINS) / len(bins)


def _unmixing(symbols: Samples) -> NDArray[Any]:
    """The matrix that makes the columns uncorrelated and of power 1, and turns them least."""
    powers, vectors = np.linalg.eigh((symbols.T @ symbols.conj()).astype(complex) / len(symbols))
    return np.asarray(vectors / np.sqrt(np.maximum(powers, 1e-3 * powers.max()) + 1e-30) @ vectors.conj().T)


def _mixed(matrix: NDArray[Any], taps: Samples) -> Samples:
    return np.asarray(np.tensordot(matrix, taps, 1), np.complex64)


def _timed(samples: Samples, length: int) -> list[Samples]:
    """The clock's tone shows the two principal states, and each one's delay up to whole symbols."""
    columns, unmixing = samples.shape[1], _unmixing(samples)
    tones = edge_tones(np.ascontiguousarray(samples[1:].view(np.float32).T))
    left, _, right = np.linalg.svd(unmixing @ tones.sum(axis=0).reshape(columns, columns) @ unmixing)
    turns, states = np.linalg.eig(left @ right)
    lags, found = np.arange(length) - length // 2, []
    for extra in (0, 1, -1, 2, -2)[: 1 if columns == 1 else 5 if length > 16 else 3]:
        leads = np.angle(turns) / math.tau + np.array([extra - extra // 2, -(extra // 2)])[:columns]
        times = lags + 2 * leads[:, None]
        delays = np.sinc(times) * np.exp(-((times / 5) ** 2))
        found.append(
            (delays[:, :, None] * (np.linalg.qr(states)[0].conj().T @ unmixing)[:, None]).astype(np.complex64)
        )
    return found


def _whitened(rows: Samples, taps: Samples) -> Samples:
    """With the symbols' spectrum made flat, by a filter that turns no phase."""
    symbols, reach = filtered(rows, taps), taps.shape[1] // 4
    lags = [np.vdot(symbols[: len(symbols) - lag], symbols[lag:]) for lag in range(reach + 1)]
    powers = np.fft.hfft(np.array(lags) * np.cos(np.pi / 2 * np.arange(reach + 1) / (2 * reach + 1)), 64)
    weights = np.fft.ifft(np.maximum(powers / (powers.mean() + 1e-30), 0.1) ** -0.5)
    padded = np.pad(taps, ((0, 0), (2 * reach, 2 * reach), (0, 0)))
    flat = sum(
        weights[lag] * padded[:, 2 * (reach + lag) :][:, : taps.shape[1]] for lag in range(-reach, reach + 1)
    )
    taps = np.asarray(flat, np.complex64)
    return _mixed(_unmixing(filtered(rows, taps)), taps)


def _turned(rows: Samples, taps: Samples, by_search: bool) -> Samples:
    """Turned by a unitary matrix to the axis in Stokes space along which two separate sources lie.

    That is the axis along which the Stokes vector scatters least, or else the one with the most contrast.
    """
    x, y = filtered(rows, taps).T
    both = 2 * x * y.conj()
    stokes, power = (
        np.stack([np.abs(x) ** 2 - np.abs(y) ** 2, both.real, both.imag]),
        np.abs(x) ** 2 + np.abs(y) ** 2,
    )
    axis = np.linalg.eigh(stokes @ stokes.T)[1][:, 0]
    if by_search:
        heights, angles = (np.arange(120) + 0.5) / 120, np.arange(120) * np.pi * (3 - math.sqrt(5))
        across = np.sqrt(1 - heights**2)
        axes = np.column_stack([heights, across * np.cos(angles), across * np.sin(angles)]).astype(np.float32)
        signs = np.array([[1], [-1]], np.float32)
        axis = max(
            [axis, *axes], key=lambda each: contrast(np.sqrt(np.abs(power + signs * (each @ stokes))).T)
        )
    pauli = np.array([[axis[0], axis[1] + 1j * axis[2]], [axis[1] - 1j * axis[2], -axis[0]]])
    return _mixed(np.linalg.eigh(pauli)[1].conj().T, taps)


def _grown(rows: Samples, gram: NDArray[Any], taps: Samples) -> Samples:
    """Sets more and more taps free, and keeps the result only if they gain more than chance would."""
    _, length, columns = taps.shape
    best, most = taps, contrast(filtered(rows, taps))
    for used in itertools.chain((each for each in _LENGTHS if each < length), [length]):
        span = slice(columns * (length // 2 - used // 2), columns * (length // 2 + (used + 1) // 2))
        taps, terms = best.copy(), np.ascontiguousarray(rows[:, span])
        weights, symbols = taps.reshape(columns, -1), filtered(rows, taps)
        for _ in range(_MOST_STEPS):
            pulls = np.stack([_pull(column) for column in symbols.T])
            step = ridge.solve(gram[span, span], (pulls.conj() @ terms).conj().T / len(rows), 2e-3)
            sizes = np.sqrt(np.einsum("ki,kl,li->i", step.conj(), gram[span, span], step).real)
            step = (step * np.minimum(0.8, 0.3 / (sizes + 1e-9))).astype(np.complex64)
            weights[:, span] += step.T
            symbols += terms @ step
            gains = np.array([1 / math.sqrt(mean_power(column)) for column in symbols.T], np.float32)
            weights *= gains[:, None]
            symbols *= gains
            if sizes.max() < 0.01:
                break
        if (found := contrast(symbols) - (used + 2) * columns / len(rows)) > most:
            best, most = taps, found
    return best


def _pull(column: Samples) -> Samples:
    """The error whose least-squares fit is Newton's step toward the most contrast.

    The sizes' own density gives it: g = −d ln p / d|y|², fitted by score matching, is 1 for Gaussian noise.
    """
    bins, shares = _counted(column)
    offsets = (_SIZES[:, None] - _BUMPS) / _BUMP_WIDTH
    bumps = np.column_stack([np.exp(-(offsets**2) / 2), _SIZES**2])
    slopes = np.column_stack([-offsets / _BUMP_WIDTH * bumps[:, :-1], 2 * _SIZES])
    weighted = bumps.T * (shares * _SIZES**2)
    cross = shares @ (bumps + _SIZES[:, None] / 2 * slopes) - weighted.sum(axis=1)
    excess = bumps @ ridge.solve(weighted @ bumps, cross, 1e-3)
    information = shares @ (_SIZES * excess) ** 2 + 1e-9
    return np.asarray(column * (-excess / information).astype(np.float32).take(bins))
