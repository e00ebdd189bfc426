"""How the errors in ln b follow those of the eigenvalues, as far as the design alone tells.

With many bits in a burst, a frame is short and its pilots are too few to learn this. Its decisions are too
poor until it is known. So the receiver first tries noise on bursts of its own, as they are at mid-fiber.
"""

import numpy as np

from ...nft.bound_states import Complexes, bound_states
from ...receiver import ridge
from .alphabet import as_rows
from .frame import fixed_rows
from .link import MultiSolitonLink
from .polarisation import directions, to_log_c

# With up to so many bits in a burst, the pilots suffice.
_FEW_BITS = 64
_BURSTS = 400
_NOISE = 0.01  # of each part of a sample, over the height of the tallest soliton


def coupling(link: MultiSolitonLink) -> Complexes | None:
    """The change of each ln b, with a row for the real and then for the imaginary part of each eigenvalue."""
    if link.alphabet.bits <= _FEW_BITS:
        return None
    burst = link.burst
    clean = burst.pulses(fixed_rows("coupling", _BURSTS, link.alphabet), 0, link.times())
    noise = np.random.default_rng(0).standard_normal((*clean.shape, 2)).view(complex)[..., 0]
    noisy = clean + noise * (_NOISE * burst.eigenvalues.imag.max())
    before, after = (bound_states(each, link.dt, burst.eigenvalues) for each in (clean, noisy))
    sent, heard = (np.atleast_3d(to_log_c(each, burst.positions)) for each in (before, after))
    changes = np.sum(np.abs(directions(sent)) ** 2 * np.log(np.exp(heard - sent) + 1e-30), axis=2)
    shifts = as_rows(after.eigenvalues - before.eigenvalues)
    # A burst in which a soliton was lost must not count.
    trust = np.abs(changes).max(axis=1) < 1
    return np.asarray(ridge.fit(shifts, changes, 1e-9, trust), complex)
