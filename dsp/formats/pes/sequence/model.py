"""What two successive pulses look like after the fiber, for each pair of symbols.

A pair has five features: both eigenvalues' imaginary and real parts, and the gap's excess over its
nominal length. The real parts are the pulses' velocities, so they tell how much of that excess is
jitter and the neighbours' pull, and how much is data. Phase is left out: it would tie the receiver to
the exact distance, and to a laser without drift.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import demapping, detection, training
from ..link import LinkDesign

Array = NDArray[np.float64]

FEATURES = 5
# Neighbours in adjacent slots pull at each other; those with empty slots between them hardly do.
SPACINGS = 2
# Degrees of freedom of the Student-t densities. Gaussian tails would trust a disturbed pulse too much.
FREEDOM = 27
_TRAINING_SLOTS = 60_000
_DEGREE = 4


class Model(NamedTuple):
    """Densities are scale · (1 + |whitener · (x − mean)|² / FREEDOM)^(−(FREEDOM + len(x))/2).

    Levels are counted among the link's `pulse_symbols`.
    """

    pulse_means: Array  # [level, (Im λ, Re λ)]
    pulse_whiteners: Array
    pulse_scales: Array
    pair_means: Array  # [spacing, first level, second level, feature]
    pair_whiteners: Array
    pair_scales: Array


@lru_cache(maxsize=32)
def calibrate(link: LinkDesign) -> Model:
    """Measure the model on the receiver's own training run."""
    run = training.train(link, detection.peak_finder(link), _TRAINING_SLOTS)
    levels = link.levels[link.pulse_symbols]
    level = np.searchsorted(link.pulse_symbols, run.symbols)
    eigenvalues = run.pulses["eigenvalue"]
    errors = np.stack([eigenvalues.imag - levels[level], eigenvalues.real], axis=1)
    means, whiteners, scales = _fit(errors[run.found], level[run.found], levels[:, None])
    means[:, 0] += levels

    empties = np.diff(run.slots) - 1
    halves = link.durations[run.symbols] / 2
    gaps = (np.diff(run.pulses["sample"]) + np.diff(run.pulses["fraction"])) * link.dt
    excess = gaps - halves[:-1] - halves[1:] - empties * link.durations[0]
    features = np.column_stack([errors[:-1], errors[1:], excess])
    pair = level[:-1] * len(levels) + level[1:]
    grid = np.stack(np.meshgrid(levels, levels, indexing="ij"), axis=-1).reshape(-1, 2)
    usable = run.found[:-1] & run.found[1:]
    fits = [
        _fit(features[rows], pair[rows], grid) for rows in (usable & (empties == 0), usable & (empties > 0))
    ]
    pair_means, pair_whiteners, pair_scales = (
        np.stack(parts).reshape(SPACINGS, len(levels), len(levels), *parts[0].shape[1:])
        for parts in zip(*fits, strict=True)
    )
    pair_means[..., [0, 2]] += grid.reshape(len(levels), len(levels), 2)
    return Model(means, whiteners, scales, pair_means, pair_whiteners, pair_scales)


def eigenvalue_density(link: LinkDesign, model: Model) -> demapping.Density:
    """The Bessel density with the model's mean and spread of Im λ, for display."""
    levels, sigma2 = link.levels.copy(), np.full(link.order, link.sigma2)
    means = np.maximum(model.pulse_means[:, 0], 1e-3)
    levels[link.pulse_symbols] = means
    sigma2[link.pulse_symbols] = model.pulse_whiteners[:, 0, 0] ** -2 / means
    return demapping.Density(levels, sigma2, on_waveform=True)


def _fit(samples: Array, cells: NDArray[np.intp], positions: Array) -> tuple[Array, Array, Array]:
    """Mean, whitener and scale of each cell. Rare cells borrow from those nearby."""
    width = samples.shape[1]
    counts = np.bincount(cells, minlength=len(positions))

    def sums(columns: Array) -> Array:
        return np.stack([np.bincount(cells, column, len(positions)) for column in columns.T], axis=1)

    # A polynomial in the levels counts as 20 samples in each cell.
    terms = _polynomial_terms(positions - 1.3)
    totals = sums(samples)
    normal = terms.T @ (terms * counts[:, None]) + 1e-3 * np.eye(terms.shape[1])
    means = (totals + 20 * terms @ np.linalg.solve(normal, terms.T @ totals)) / (counts[:, None] + 20)

    residuals = samples - means[cells]
    products = sums((residuals[:, :, None] * residuals[:, None, :]).reshape(-1, width**2))
    distances = np.linalg.norm(positions[:, None] - positions, axis=-1)
    weights = np.exp(-0.5 * (distances / 0.1) ** 2) + 1e-4
    covariances = (weights @ products / (weights @ counts + 1e-9)[:, None]).reshape(-1, width, width)
    # The floor keeps a link without noise from rejecting every small imperfection.
    whiteners = np.linalg.inv(np.linalg.cholesky(covariances + 0.004**2 * np.eye(width)))
    return means, whiteners, np.linalg.det(whiteners) / (2 * np.pi) ** (width / 2)


def _polynomial_terms(positions: Array) -> Array:
    powers = [p for p in np.ndindex((_DEGREE + 1,) * positions.shape[1]) if sum(p) <= _DEGREE]
    return np.stack([np.prod(positions ** np.array(p), axis=1) for p in powers], axis=1)
