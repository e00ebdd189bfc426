"""One whole design: distribution, parity levels and rates at one noise level."""

from dataclasses import dataclass, fields
from fractions import Fraction

import numpy as np

from . import parity
from .channel import transitions
from .rates import CODE_RATES, TimeSharing, baselines_of, read_code_rate
from .shaping import maximise_rate
from .signalling import DEFAULT_DELTA, Floats, constellation, durations
from .snr import resolve_noise, snr_in_db


@dataclass(frozen=True, eq=False)
class Design:
    """A shaped link on the linear constellation. Rates are in bits per unit of normalised time."""

    order: int
    sigma2: float
    code_rate: str
    delta: float
    snr_db: float
    """4·E[λ]/σ² under `pmf`."""
    pmf: Floats
    """The distribution that maximises the time-scaled mutual information; read-only."""
    time_scaled_mi: float
    greedy_order: tuple[int, ...]
    """The levels that Algorithm 1 keeps, in the order in which it picked them."""
    parity_indices: tuple[int, ...]
    """The levels that carry parity bits, ascending, to be Gray-labelled."""
    time_sharing_ratio: float
    """The share of a frame's symbols that are shaped."""
    achievable_rate: float
    """Theorem 1, divided by the mean duration of shaped and parity symbols together."""
    achievable_rates: dict[str, float]
    """The same for each of the `CODE_RATES`."""
    transmission_rate: float
    """What the link sends with an ideal matcher. It can be decoded only if below `achievable_rate`."""
    uniform_dynamic_mi: float
    """Equally likely levels, each in a slot of its own length."""
    uniform_fixed_mi: float
    """Equally likely levels, all in slots as long as the longest pulse."""
    on_off_mi: float
    """Only the empty slot and the shortest pulse, equally likely."""

    def as_dict(self) -> dict[str, object]:
        """The fields as plain numbers and lists, ready for JSON."""
        return {field.name: np.asarray(getattr(self, field.name)).tolist() for field in fields(self)}


def optimise(
    order: int,
    *,
    sigma2: float | None = None,
    snr_db: float | None = None,
    code_rate: str | float | Fraction = "9/10",
    delta: float = DEFAULT_DELTA,
) -> Design:
    """Design a link of `order` levels for the noise `sigma2`, or for `snr_db` under its own distribution.

    The distribution is pmf = argmax I(X;Y) / E[T], which carries the most information in a given time.

    >>> optimise(8, snr_db=40).parity_indices
    (0, 5, 6, 7)
    """
    levels = constellation(order)
    times = durations(levels, delta)
    rate = read_code_rate(code_rate)
    noise = resolve_noise(sigma2, snr_db, lambda s: maximise_rate(transitions(levels, s), times).pmf @ levels)
    matrix = transitions(levels, noise)
    optimum = maximise_rate(matrix, times)
    optimum.pmf.flags.writeable = False
    picks = parity.greedy_order(matrix, times)
    parity_indices = parity.parity_indices(picks)
    sharing = TimeSharing(matrix, times, optimum.pmf, parity_indices)
    return Design(
        order=len(levels),
        sigma2=noise,
        code_rate=str(rate),
        delta=float(delta),
        snr_db=snr_in_db(levels, optimum.pmf, noise),
        pmf=optimum.pmf,
        time_scaled_mi=float(optimum.rate),
        greedy_order=picks,
        parity_indices=parity_indices,
        time_sharing_ratio=float(sharing.shares(rate)[0]),
        achievable_rate=sharing.achievable(rate),
        achievable_rates={name: sharing.achievable(Fraction(name)) for name in CODE_RATES},
        transmission_rate=sharing.transmitted(rate),
        **baselines_of(matrix, times)._asdict(),
    )
