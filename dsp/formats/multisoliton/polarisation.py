"""Between the norming constants b of solitons on two polarisations, and the values c that carry the data.

A soliton's b is seen through all later solitons, each of which shrinks the part that lies along its own
polarisation. So noise that is round where the soliton is comes out long and thin in b, in a direction that
depends on the data. c has those factors taken out, and its noise is round again. The fiber and a rotation
change c just as they change b. If all solitons share one polarisation, c is b.
"""

import numpy as np

from ...nft.bound_states import BoundStates, Complexes
from .alphabet import Floats


def to_log_b(log_c: Complexes, eigenvalues: Complexes, positions: Floats) -> Complexes:
    """Both are by burst, eigenvalue and polarisation. With no last axis they are the same."""
    return _through_later_solitons(log_c, eigenvalues, positions, -1)


def to_log_c(spectra: BoundStates, positions: Floats) -> Complexes:
    """The inverse of `to_log_b`, with each burst's own eigenvalues.

    >>> lam, positions, log_c = np.array([0.3j, 0.6j]), np.array([1.0, 0]), np.array([[[0, 0], [0, 3j]]])
    >>> bool(np.allclose(to_log_c(BoundStates(lam, to_log_b(log_c, lam, positions)), positions), log_c))
    True
    """
    return _through_later_solitons(spectra.log_b, spectra.eigenvalues, positions, 1)


def directions(logs: Complexes) -> Complexes:
    """The values at unit length, with a last axis for one or two polarisations."""
    logs = np.atleast_3d(logs)
    values = np.exp(logs - logs.real.max(axis=2, keepdims=True))
    return np.asarray(values / np.linalg.norm(values, axis=2, keepdims=True))


def _through_later_solitons(
    logs: Complexes, eigenvalues: Complexes, positions: Floats, way: int
) -> Complexes:
    if logs.ndim == 2:
        return logs
    order = np.argsort(-positions, kind="stable")
    scales = logs.real.max(axis=2, keepdims=True)
    values, lam = np.exp(logs - scales)[:, order], np.atleast_2d(eigenvalues)[:, order, None]
    for k in range(len(order) - 1)[::way]:
        own, earlier = values[:, k, None], values[:, k + 1 :]
        along = own * (np.sum(own.conj() * earlier, axis=2) / np.sum(np.abs(own) ** 2, axis=2))[..., None]
        # The small term is for eigenvalues that were not found, which are all 0.
        near, far = (lam[:, k + 1 :] - pole[:, None] + 1e-9 for pole in (lam[:, k], lam[:, k].conj()))
        earlier[:] = along + (earlier - along) * (far / near) ** way
    return np.asarray(np.log(values[:, np.argsort(order)] + 1e-30) + scales)
