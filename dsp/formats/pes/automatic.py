"""The automatic design: the number of levels and the pulses' length with which the link carries most.

Time is in widths 1/2λ of the highest pulse. Errors are counted as a variance of the gaps between pulses,
whose factors are fitted to simulations of the default slots with the code of rate 9/10.
"""

from collections.abc import Iterable
from typing import NamedTuple

from ...design import LAMBDA_MAX
from ...fiber import Fiber
from ...fiber.collisions import Crowd
from ...parts import Scale

# For each order: the payload bits in the time of the shortest slot, and the 99% band times the width.
_BITS = {2: 0.9, 4: 1.22, 8: 1.7, 16: 2.22, 32: 2.74, 64: 3.23}
_BANDS = {2: 0.54, 4: 0.51, 8: 0.49, 16: 0.474, 32: 0.47, 64: 0.47}
# What the code bears with 16 levels; and with any number, before pulses are miscounted.
_BORNE_VARIANCE, _MOST_VARIANCE = 0.011, 0.07
_STRETCHES = [1.03**step for step in range(160)]


class Conditions(NamedTuple):
    fiber: Fiber
    polarisations: int
    channels: int
    spacing_hz: float | None
    uses_gaps: bool
    """Whether the receiver is the sequence receiver."""
    margin_db: float


def choose(
    given: Conditions, orders: Iterable[int], band_hz: float, width_s: float | None
) -> tuple[int, float]:
    """The order and the width in seconds, unless that is given, with the highest rate within the band."""
    if given.channels > 1 and not given.uses_gaps:
        raise ValueError(
            "among neighbours the paper's receiver miscounts slots, which design=auto cannot foresee: "
            "set receiver=sequence"
        )
    found = []
    for order in orders:
        widths_s = [width_s] if width_s else [_BANDS[order] / band_hz * each for each in _STRETCHES]
        if least_s := next((each for each in widths_s if _decodes(given, order, each)), None):
            found.append((order, least_s))
    if not found:
        raise ValueError(
            "no train of solitons is forecast to cross this fiber in this band: shorten distance_km, widen "
            "spacing_hz, or leave order and shortest_pulse_ns to the design"
        )
    return max(found, key=lambda each: _BITS[each[0]] / each[1])


def _decodes(given: Conditions, order: int, width_s: float) -> bool:
    scale = Scale(given.fiber, width_s * 2 * LAMBDA_MAX, given.polarisations)
    z, sigma2 = scale.distance * (2 * LAMBDA_MAX) ** 2, scale.noise_density / 2
    crowd = Crowd.of(given.channels, given.spacing_hz, _BANDS[order] / width_s).edge_variance(z)
    # Beyond these lengths the pulses have pushed each other too far for the receiver.
    if given.uses_gaps:
        variance, most_z = sigma2 * (1.5 + 0.1 * z**2) + 1e-4 + 1e-5 * z**3 + crowd, 7.5
    else:
        variance, most_z = 16 * sigma2 + 1e-3, 3.0
    borne = min(_BORNE_VARIANCE * (15 / (order - 1)) ** 2, _MOST_VARIANCE)
    return bool(z <= most_z and variance * 10 ** (given.margin_db / 10) <= borne)
