"""From sums over labelled pairs of pulses to the model's densities."""

import numpy as np
from numpy.typing import NDArray

from ..demapping import Density
from ..format import Format, Formatted
from .model import FEATURES, Array, Model

_DEGREE = 4
# Soft decisions blur the gaps of strong pulses, whose slots are much alike. Unchecked, that feeds on itself.
_SHARPENING = 0.25
# So many imagined pairs on each level have the jitter of its width, 1/λ.
_RARE = 10
# Keeps a link without noise from rejecting every small imperfection.
LEAST_SPREAD = 0.004


def model_levels(format: Format) -> Array:
    return format.levels[format.pulse_symbols] / format.stretch


def moments_of(samples: Array, cells: NDArray[np.intp], count: int) -> Array:
    """For each of `count` cells, the sum of x·xᵀ over its samples, with a 1 put before each sample x."""
    rows = np.column_stack([np.ones(len(samples)), samples])
    sums = [[np.bincount(cells, left * right, count) for left in rows.T] for right in rows.T]
    return np.moveaxis(np.array(sums), -1, 0)


def fit_model(pulses: Array, pairs: Array, levels: Array, decided: bool = False) -> Model:
    """`pulses` and `pairs` are moments by cell, in which each Im λ is taken less its level.

    Labels that the receiver has `decided` itself confirm whatever a cell has wrong, so cells borrow more.
    """
    means, whiteners, scales = _fit(pulses, levels, decided)
    means[:, 0] += levels
    fits = [_fit(moments, levels, decided) for moments in pairs]
    pair_means, pair_whiteners, pair_scales = (np.stack(parts) for parts in zip(*fits, strict=True))
    if decided:
        sharpening = _gap_sharpening(pairs, pair_means, pair_whiteners[..., -1, :], levels)
        pair_whiteners[..., -1, :] *= sharpening[..., None]
        pair_scales *= sharpening
    pair_means[..., 0] += levels[:, None]
    pair_means[..., 2] += levels
    return Model(means, whiteners, scales, pair_means, pair_whiteners, pair_scales)


def eigenvalue_density(link: Formatted, model: Model) -> Density:
    """The Bessel density with the model's mean and spread of Im λ."""
    means = np.maximum(model.pulse_means[:, 0], 1e-3)
    sigma2 = model.pulse_whiteners[:, 0, 0] ** -2 / means
    return Density.of_pulses(link.format, means * link.format.stretch, sigma2 * link.format.stretch)


def distance(pairs: Array, model: Model, levels: Array) -> float:
    """The pairs' mean squared distance from the model, per feature and in units of its spreads."""
    means, whiteners = model.pair_means.copy(), model.pair_whiteners
    means[..., 0] -= levels[:, None]
    means[..., 2] -= levels
    total = np.vdot(whiteners @ _scatter(pairs, means), whiteners)
    return float(total / (FEATURES * pairs[..., 0, 0].sum() + 1e-9))


def _gap_sharpening(pairs: Array, means: Array, gap_whiteners: Array, levels: Array) -> Array:
    """By how much to narrow each pair's spread of the gap.

    Weak pulses jitter more than those that they borrow from, and an outlier among them would cause a slip. So
    each level's gaps are widened to what they show themselves, and the more the rarer they are.
    """
    weaker = np.minimum.outer(*[np.arange(len(levels))] * 2)
    squares = np.einsum("sabi,sabij,sabj->ab", gap_whiteners, _scatter(pairs, means), gap_whiteners)
    counts = np.bincount(weaker.ravel(), pairs[..., 0, 0].sum(axis=0).ravel())
    variances = (np.bincount(weaker.ravel(), squares.ravel()) + _RARE * (2 / levels) ** 2) / (counts + _RARE)
    return np.asarray(((1 + _SHARPENING * (levels / 2) ** 4) / np.sqrt(np.clip(variances, 1, 9)))[weaker])


def _scatter(moments: Array, means: Array) -> Array:
    """Each cell's sum of (x − mean)(x − mean)ᵀ."""
    counts, totals = moments[..., :1, :1], moments[..., 1:, :1]
    column, row = means[..., :, None], means[..., None, :]
    cross = totals * row
    return np.asarray(moments[..., 1:, 1:] - cross - cross.swapaxes(-1, -2) + counts * column * row)


def _fit(moments: Array, levels: Array, decided: bool) -> tuple[Array, Array, Array]:
    """Mean, whitener and scale of each cell, of which there is an axis for each pulse. Rare cells borrow."""
    shape, width = moments.shape[:-2], moments.shape[-1] - 1
    counts, totals = moments[..., 0, 0].reshape(-1, 1), moments[..., 0, 1:].reshape(-1, width)

    # A polynomial in the levels counts as so many samples in each cell.
    borrowed, ridge = (1000, 0.03) if decided else (20, 1e-3)
    terms = _polynomial_terms(levels - 1.3, len(shape))
    normal = terms.T @ (terms * counts) + ridge * np.eye(terms.shape[1])
    means = (totals + borrowed * terms @ np.linalg.solve(normal, terms.T @ totals)) / (counts + borrowed)
    means = means.reshape(*shape, width)

    sums = np.column_stack([counts, _scatter(moments, means).reshape(len(counts), -1)]).reshape(*shape, -1)
    everywhere = sums.reshape(len(counts), -1).sum(axis=0)
    near = _blurred(sums, levels, 0.1) + 1e-4 * everywhere
    if decided:
        around = _blurred(sums, levels, 0.3) + 10 * everywhere / (everywhere[0] + 1e-9)
        near += 40 * around / (around[..., :1] + 1e-9)
    covariances = (near[..., 1:] / (near[..., :1] + 1e-9)).reshape(*shape, width, width)
    whiteners = np.linalg.inv(np.linalg.cholesky(covariances + LEAST_SPREAD**2 * np.eye(width)))
    determinants = np.diagonal(whiteners, axis1=-2, axis2=-1).prod(axis=-1)
    return means, whiteners, determinants / (2 * np.pi) ** (width / 2)


def _blurred(sums: Array, levels: Array, reach: float) -> Array:
    weights = np.exp(-0.5 * ((levels[:, None] - levels) / reach) ** 2)
    along_last = weights @ sums
    return np.asarray(along_last if sums.ndim == 2 else np.tensordot(weights, along_last, 1))


def _polynomial_terms(positions: Array, axes: int) -> Array:
    """A row for each cell, with all products of its positions' powers up to `_DEGREE`."""
    degrees = np.arange(_DEGREE + 1)
    powers = positions[:, None] ** degrees
    if axes == 1:
        return powers
    return np.asarray(np.kron(powers, powers)[:, (degrees[:, None] + degrees <= _DEGREE).ravel()])
