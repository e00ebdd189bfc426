"""Settings with which an NFDM link works badly, or not at all."""

import math

from .link import NfdmLink

# In units of the best energy of a burst.
_DOUBTFUL_ENERGY, _MOST_ENERGY = 1.5, 3.0
# In units of the guard that the fiber needs.
_LEAST_GUARD = 0.6
# From the SNR of a linear link to a safe design, at the best power.
_PENALTY_DB = {"b": 1.5, "reflection": 2.0}


def power_doubts(link: NfdmLink) -> list[str]:
    """Raises ValueError for a power that cannot work."""
    excess = link.strength
    if excess <= _DOUBTFUL_ENERGY:
        return []
    best_dbm = 10 * math.log10(1e3 * link.launch_power_w / excess)
    effect = "to 1" if excess > _MOST_ENERGY else "so close to 1 that the bursts are distorted"
    message = (
        f"launch_power_dbm = {link.launch_power_dbm:g} drives |b| {effect}: the mean of ln(1 + |b/a|²) over "
        f"the band is {link.burst_energy:.2g}. Lower it to about {best_dbm:.1f}, widen band_hz or shorten "
        "burst_ns"
    )
    if excess > _MOST_ENERGY:
        raise ValueError(message)
    return [message]


def guard_doubts(link: NfdmLink) -> list[str]:
    """Raises ValueError for a guard that cannot work."""
    needed_ns = link.spread_ns / 2
    if link.guard_ns >= needed_ns:
        return []
    message = (
        f"guard_ns = {link.guard_ns:g} is shorter than the dispersion's spread, which is {needed_ns:.3g} ns "
        f"at each end of {link.distance_km:g} km, so the outer carriers are cut off: raise guard_ns and "
        "burst_ns, or leave them unset with design=auto"
    )
    if link.guard_ns < _LEAST_GUARD * needed_ns:
        raise ValueError(message)
    return [message]


def noise_doubts(link: NfdmLink) -> list[str]:
    """Whether the amplifiers' noise alone is too much for the constellation."""
    if not (noise := link.scale.noise_density * link.carriers.count * link.polarisations):
        return []
    snr_db, qam = 10 * math.log10(link.burst_energy / noise), link.constellation
    if qam.alphabet.ngmi(snr_db) >= link.needed_ngmi:
        return []
    return [
        f"the amplifiers' noise leaves an SNR of {snr_db:.1f} dB at most, which is too little for "
        f"{qam.entropy_bits:.2f} bits per point at this code rate: set design=auto, or "
        f"design_snr_db to about {snr_db - _PENALTY_DB[link.spectrum]:.1f}"
    ]
