"""How well a frame's known symbols have arrived, and which corrections would bring them nearer."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import phase_walk
from ..pilot_frame import PilotFrame, Symbols
from . import carrier

# A term is used if it is this many standard errors from zero. Others would only add noise.
_SIGNIFICANT = 3.3
_CERTAIN = 4.7


class Fit(NamedTuple):
    """Of a frame's known symbols."""

    gain: float
    """That brings them to the scale of those sent."""
    known: Symbols
    """On that scale, with the carrier's phase still in them."""
    walk: phase_walk.Walk
    radial_variance: float
    """Of the noise along a symbol's direction."""
    likeness: float
    """The correlation of the pilots with those sent, from 0 to 1."""
    turns: Symbols
    """What undoes the phase of each known symbol, as the others tell it."""
    tangential_variances: NDArray[np.float64]
    """Of the error across each known symbol's direction, after that."""

    @property
    def noise_variance(self) -> float:
        return self.radial_variance + self.walk.noise_variance

    @property
    def loss(self) -> float:
        """The mean squared error of a known symbol whose phase is taken from the others."""
        return self.radial_variance + float(self.tangential_variances.mean())


def measured(received: Symbols, frame: PilotFrame) -> Fit:
    """The fit of these symbols, which arrived at the times of the known ones."""
    known, sizes = frame.known_rows, np.abs(frame.known_rows)
    gain = np.linalg.norm(known) / (np.linalg.norm(received) + 1e-20)
    walk = phase_walk.likeliest_walk(carrier.combined(received, frame), frame.known_sizes, frame.known_at)
    evidence = carrier.evidence_of(received * gain, frame, walk)
    beliefs = phase_walk.beliefs(evidence, walk.step_variance * np.diff(frame.known_at))
    turns = np.exp(-1j * np.angle(beliefs)).astype(np.complex64)
    pilots, sent = (received * turns)[:, frame.preamble_symbols :], known[:, frame.preamble_symbols :]
    likeness = np.vdot(sent, pilots).real / (np.linalg.norm(sent) * np.linalg.norm(pilots) + 1e-20)
    # The phase that a symbol helps to tell is nearer to the truth, and so shortens it less.
    along = (received * np.exp(-1j * np.angle(beliefs + evidence)) * known.conj()).real
    gain = 1 / max(float(along.sum() / np.vdot(known, known).real), 0.1 / float(gain))
    radial = float(np.mean((along * gain / sizes - sizes) ** 2)) + 1e-8
    tangential = walk.noise_variance + sizes**2 / np.abs(beliefs)
    return Fit(gain, received * np.float32(gain), walk, radial, float(likeness), turns, tangential)


def regression(
    fit: Fit, terms: Symbols, frame: PilotFrame, always: int, strict: bool = False
) -> NDArray[np.float64]:
    """Real weights for the `terms` that cancel the known symbols' errors; 0 if not significant.

    The first `always` terms are used in any case. If `strict`, the others must be beyond doubt.
    """
    sizes = np.abs(frame.known_rows)
    directions = fit.turns * frame.known_rows.conj() / sizes
    along, across = fit.radial_variance**-0.5, fit.tangential_variances.ravel() ** -0.5
    turned = np.concatenate([terms * directions, [sizes - fit.known * directions]]).reshape(-1, sizes.size)
    rows = np.hstack([turned.real * along, turned.imag * across]).astype(np.float64)
    products = rows @ rows.T
    normal, target = products[:-1, :-1], products[:-1, -1]
    normal = normal + np.diag(1e-9 * np.diag(normal) + 1e-12)
    # Terms join one by one, each time the one that explains most of what is left.
    used = list(range(always))
    while True:
        solved = np.linalg.solve(normal[np.ix_(used, used)], np.column_stack([normal[used], target[used]]))
        left = np.diag(normal) - np.einsum("ij,ij->j", normal[used], solved[:, :-1])
        gains = (target - solved[:, -1] @ normal[used]) ** 2 / np.maximum(left, 1e-6 * np.diag(normal))
        noise = (products[-1, -1] - solved[:, -1] @ target[used]) / (rows.shape[1] - len(used))
        gains[used] = 0
        if (
            not gains.max() > (_CERTAIN if strict else _SIGNIFICANT) ** 2 * max(noise, 1e-6)
            or len(used) > rows.shape[1] // 4
        ):
            weights = np.zeros(len(terms))
            weights[used] = solved[:, -1]
            return weights
        used.append(int(gains.argmax()))
