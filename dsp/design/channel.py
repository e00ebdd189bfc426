"""The paper's channel from sent to received eigenvalue, and information measures on it.

√ψ is the length of a four-dimensional Gaussian vector whose mean has length √λ and whose components
have the spread σ/2. On that scale the noise is the same at every level, so integrals are taken there.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import i1e

from .reals import as_real, as_reals
from .signalling import LAMBDA_MAX, Floats

TINY = 1e-300
SIGMA2_RANGE = (1e-12, 1e4)

# In units of the spread: how far a level's density reaches, and the width of one Gauss panel.
REACH = 9.0
PANEL = 1.5
_SIDE = math.ceil(REACH / PANEL)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)


def log_density(received: ArrayLike, sent: ArrayLike, sigma2: ArrayLike) -> Floats:
    """ln p(ψ|λ) of the received imaginary part ψ given the sent one λ. All arguments broadcast.

    p(ψ|λ) = (2/σ²) √(ψ/λ) exp(−2(λ + ψ)/σ²) I₁(4√(λψ)/σ²), and its limit Gamma(2, σ²/2) at λ = 0.
    The density vanishes at ψ = 0 for every λ. There, and below, ψ is taken as a tiny positive number,
    so that the result is finite and differences between levels are their limits. NaN gives NaN.

    >>> round(float(log_density(1.0, 0.0, 2.0)), 12)
    -1.0
    """
    psi = np.maximum(as_reals(received, "received"), TINY)
    level = as_reals(sent, "sent")
    noise = as_reals(sigma2, "sigma2")
    if not np.all(np.isfinite(noise) & (noise > 0)):
        raise ValueError("sigma2 must be positive and finite")
    if np.any(level < 0):
        raise ValueError("a sent eigenvalue's imaginary part cannot be negative")
    root_psi, root_level = np.sqrt(psi), np.sqrt(level)
    # I₁(x)/x is smooth through zero, which takes care of λ = 0.
    x = np.maximum(4 * root_psi * root_level / noise, 1e-20)
    bessel = np.log(i1e(x)) - np.log(x)
    result: Floats = np.log(8 * psi) - 2 * np.log(noise) - 2 * (root_psi - root_level) ** 2 / noise + bessel
    return result


def spread(sigma2: float) -> float:
    """The standard deviation of the noise on √ψ."""
    low, high = SIGMA2_RANGE
    if not low <= as_real(sigma2, "sigma2") <= high:
        raise ValueError(f"sigma2 must be from {low:g} to {high:g}, not {sigma2!r}")
    return math.sqrt(sigma2) / 2


def transitions(levels: Floats, sigma2: float) -> Floats:
    """The channel as a matrix: a row per level, holding the probability of each quadrature node.

    Nodes lie only where some level reaches, so their number is bounded at any SNR.
    """
    panels = np.unique(np.maximum(_nearest_panel(levels, sigma2)[:, None] + np.arange(-_SIDE, _SIDE), 0))
    return _probabilities(levels, panels[None, :], sigma2)


def sparse_transitions(levels: Floats, sigma2: float) -> Any:
    """The same for very many levels, as a SciPy sparse array whose columns do not depend on the levels."""
    from scipy.sparse import csr_array

    panels = np.maximum(_nearest_panel(levels, sigma2) - _SIDE, 0)[:, None] + np.arange(2 * _SIDE)
    values = _probabilities(levels, panels, sigma2)
    columns = (panels[..., None] * len(_NODES) + np.arange(len(_NODES))).ravel()
    width = (int(_nearest_panel(np.array(LAMBDA_MAX), sigma2)) + 2 * _SIDE) * len(_NODES)
    return csr_array(
        (values.ravel(), columns, np.arange(len(levels) + 1) * values.shape[1]), (len(levels), width)
    )


def _nearest_panel(levels: Floats, sigma2: float) -> NDArray[np.int64]:
    return np.asarray(np.round(np.sqrt(levels) / (PANEL * spread(sigma2))), dtype=np.int64)


def _probabilities(levels: Floats, panels: NDArray[np.int64], sigma2: float) -> Floats:
    """Each level's probability at the nodes of its row of `panels`, or of their only row."""
    roots = (panels[..., None] + (_NODES + 1) / 2).reshape(len(panels), -1) * (PANEL * spread(sigma2))
    logs = log_density(roots**2, levels[:, None], sigma2)
    # The floor keeps products clear of subnormal numbers, which are very slow.
    matrix: Floats = np.exp(np.maximum(logs, -200.0)) * roots * np.tile(_WEIGHTS, panels.shape[1])
    matrix /= matrix.sum(axis=1, keepdims=True)
    return matrix


def row_entropy(matrix: Any) -> Floats:
    """H(Y | X = x) for each row of a dense or sparse channel matrix."""
    return entropy(matrix if isinstance(matrix, np.ndarray) else matrix.data.reshape(matrix.shape[0], -1))


def entropy(probabilities: Floats) -> Floats:
    """−Σ p log₂ p along the last axis."""
    result: Floats = -(probabilities * np.log2(np.maximum(probabilities, TINY))).sum(axis=-1)
    return result


def mutual_information(matrix: Floats, pmf: Floats) -> float:
    """I(X;Y) in bits per symbol."""
    return max(float(entropy(pmf @ matrix) - pmf @ entropy(matrix)), 0.0)


def bit_metric_rate(matrix: Floats, pmf: Floats) -> float:
    """H(X) − Σ H(Bᵢ|Y) in bits per symbol, with row i labelled i ^ (i >> 1)."""
    index = np.arange(len(pmf))
    bits = (index ^ (index >> 1)) >> np.arange(len(pmf).bit_length() - 1)[:, None] & 1
    with_output = entropy((bits * pmf) @ matrix) + entropy(((1 - bits) * pmf) @ matrix)
    return float(entropy(pmf) - (with_output - entropy(pmf @ matrix)).sum())
