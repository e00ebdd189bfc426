"""Between a frame's reading, its points, and LLRs."""

import math

import numpy as np
from numpy.typing import NDArray

from ...receiver import lattice
from ...receiver.history import Field
from . import mapping
from .constellation import Floats
from .equaliser import Reading
from .frame import EDGE, STEP, Frame
from .link import PhaseLink
from .modulator import points_of

BELIEF = np.dtype(
    [
        ("start", np.float64),  # of the pulse's slot, in the units of `Frame.raw`
        ("variances", np.float32, (2,)),  # of the errors in the edge behind it, and in the step
        ("correlations", np.float32, (2,)),  # of these with the last pulse's
    ]
)

_LEAST_VARIANCE = 1e-3
_REACH = 16
_CLEARLY_SHARPER = 0.05


def points_and_beliefs(link: PhaseLink, frame: Frame, reading: Reading) -> tuple[Field, NDArray[np.void]]:
    edges, steps = reading.estimates[:, frame.data]
    beliefs = np.zeros(len(edges), BELIEF)
    beliefs["start"][1:], beliefs["correlations"] = edges[:-1], reading.correlations
    beliefs["variances"] = reading.sigmas[:, frame.data].T ** 2
    return points_of(link, edges - beliefs["start"], steps * (math.tau / link.constellation.phases)), beliefs


def llrs(link: PhaseLink, points: Field, beliefs: NDArray[np.void]) -> NDArray[np.float32]:
    """Without `beliefs`, all noise is learnt from the points."""
    grid, shares = link.constellation, link.counts / link.counts.sum()
    sizes = np.maximum(np.abs(points).astype(np.float64), 0.1)
    levels = (1 / sizes - grid.slots[0]) / grid.level_step
    edges = np.cumsum(levels)
    if not len(beliefs):
        beliefs = np.zeros(len(points), BELIEF)
    # In that sum, noise that was added to the points piles up. But only in it do their corrections count.
    elif _sharpness(edges) < _sharpness(beliefs["start"] + levels) + _CLEARLY_SHARPER:
        edges = beliefs["start"] + levels
    rough = sizes.var() - float(np.cov(1 / grid.slots, aweights=shares, ddof=0))
    steps_per_rad, found = grid.phases / math.tau, []
    for axis, values, exposures, rises, bits in (
        (EDGE, edges, (sizes**2 * grid.level_step) ** -2, shares, grid.level_bits),
        (
            STEP,
            np.angle(points).astype(np.float64) * steps_per_rad,
            (steps_per_rad / sizes) ** 2,
            np.zeros(0),
            grid.phase_bits,
        ),
    ):
        believed = np.maximum(beliefs["variances"][:, axis].astype(np.float64), _LEAST_VARIANCE)
        variances = lattice.true_variances(values, believed, exposures, rough)
        correlation = float(beliefs["correlations"][0, axis] * min(believed.sum() / variances.sum(), 1))
        found.append(lattice.posterior(values, np.sqrt(variances), correlation, rises, _REACH).llrs(bits))
    return mapping.in_codeword_order(*found)[: link.code.n]


def _sharpness(values: Floats) -> float:
    return float(np.cos(math.tau * values).mean())
