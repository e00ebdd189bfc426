"""What is unwise in a design, though not impossible."""

import math

from .forecast import forecast
from .link import PhaseLink

_LEAST_SAMPLES_PER_WIDTH = 1.7
_MOST_POWER_ERROR_DB = 1.3


def doubts(link: PhaseLink) -> list[str]:
    """Why frames may fail on this link, which can still be run, and swept past its reach.

    >>> doubts(PhaseLink()), len(doubts(PhaseLink(distance_km=6000, design_distance_km=2960)))
    ([], 1)
    """
    found = []
    points = link.constellation
    seen = forecast(points, link.channel)
    correctable_bits = link.correctable_share * (points.level_bits + points.phase_bits)
    faults = {
        "neighbours in phase collide": not seen.apart,
        "the preambles drown in phase noise": not seen.found,
        "more is lost than the code corrects": seen.lost_bits > correctable_bits,
    }
    if cause := next((cause for cause, holds in faults.items() if holds), None):
        found.append(
            f"{link.distance_km:g} km is too far for {points.order} levels and {points.phases} phases "
            f"at delta = {points.delta:.3g}, since {cause}: lower distance_km, or leave more to the design"
        )
    if (width := 1 / link.amplitudes[0]) < _LEAST_SAMPLES_PER_WIDTH:
        needed = math.ceil(link.oversampling * _LEAST_SAMPLES_PER_WIDTH / width)
        found.append(f"the shortest soliton is aliased: raise oversampling to {needed} or more")
    error_db = 10 * math.log10((link.launch_power_w or link.soliton_power_w) / link.soliton_power_w)
    if abs(error_db) > _MOST_POWER_ERROR_DB and link.distance_km:
        found.append(
            f"the pulses are solitons at {10 * math.log10(1e3 * link.soliton_power_w):.1f} dBm, and "
            f"{abs(error_db):.1f} dB {'above' if error_db > 0 else 'below'} that they change shape on the way"
        )
    return found
