"""Settings that cannot work, found from the design alone."""

import math
from collections.abc import Iterator

import numpy as np

from ...nft.bound_states import least_distance
from .link import MultiSolitonLink, rounded_up

# Shares of what the bursts need. Below the first the errors grow, and below the second nothing arrives.
_OF_THE_PERIOD = 0.95, 0.6
_OF_THE_SAMPLES = 0.8, 0.37
_MOST_POWER_ERROR_DB = 0.55
_MOST_SPAN_PHASE = 1.0


def doubts(link: MultiSolitonLink) -> Iterator[str]:
    """Why this link is likely to lose frames, and what to change. Raises ValueError if it must."""
    needs = link.extent
    needed_ns = needs.duration * link.time_unit_ps * 1e-3
    yield from _short_of(
        link.period_ns / needed_ns,
        *_OF_THE_PERIOD,
        f"the solitons spread over {needed_ns:.3g} ns along this fiber, but a burst lasts "
        f"{link.period_ns:g} ns: set link.burst_ns to {rounded_up(needed_ns):g} or more",
    )
    needed_samples = math.ceil(needs.sample_rate * link.period)
    yield from _short_of(
        link.burst_samples / needed_samples,
        *_OF_THE_SAMPLES,
        f"{link.burst_samples} samples do not hold the bursts' spectrum: "
        f"set link.samples_per_burst to {needed_samples} or more",
    )
    if link.distance_km:
        yield from _off_the_soliton_condition(link)
        if link.design == "fixed":
            yield from _too_noisy(link)


def _short_of(share: float, doubtful: float, hopeless: float, message: str) -> Iterator[str]:
    if share < hopeless:
        raise ValueError(message)
    if share < doubtful:
        yield message


def _off_the_soliton_condition(link: MultiSolitonLink) -> Iterator[str]:
    soliton_dbm = 10 * math.log10(1e3 * link.soliton_power_w)
    if link.launch_power_dbm is not None and abs(link.launch_power_dbm - soliton_dbm) > _MOST_POWER_ERROR_DB:
        yield (
            f"the bursts are solitons at {soliton_dbm:.2f} dBm, and at launch_power_dbm = "
            f"{link.launch_power_dbm:g} they will not keep their eigenvalues: leave it out, "
            "or move the solitons' own power with link.time_unit_ps"
        )
    if (phase := _span_phase(link)) > _MOST_SPAN_PHASE:
        yield (
            f"a burst's peak turns by {phase:.2g} rad in one span, and solitons survive lumped gain only "
            f"below about {_MOST_SPAN_PHASE:g}: raise link.time_unit_ps, or shorten link.span_km"
        )


def _span_phase(link: MultiSolitonLink) -> float:
    """The Kerr phase of a typical peak between two amplifiers, if the gain is lumped."""
    span = min(link.span_km, link.distance_km) / link.scale.length_unit_km
    return 2 * link.extent.peak * span if link.chirp else 0.0


def _too_noisy(link: MultiSolitonLink) -> Iterator[str]:
    """By the perturbation theory of lone solitons, with allowances from simulations of overlapping ones."""
    lam, noise, z = link.burst.eigenvalues, link.scale.noise_density, link.scale.distance
    xi, eta = lam.real, lam.imag
    spread = math.sqrt(eta.max() * noise / 2)
    if least_distance(lam) < 4 * spread:
        yield (
            f"noise moves the eigenvalues by about {spread:.2g}, and two of them, or one and the real axis, "
            f"are only {least_distance(lam):.2g} apart: spread link.eigenvalues"
        )
    # Of the turn 4λ²z that noise on λ causes, a quarter in variance does not show in the final λ.
    turning = (8 * z) ** 2 * eta * noise / 2 / 12
    turned = np.array([turning * (xi**2 + eta**2 / 3), 0 * eta, turning * (eta**2 + xi**2 / 3)])
    kinds = [0, 2] if link.polarisations == 1 else [0, 1, 2, 2]
    variances = 2 * (turned + noise / (8 * eta))[kinds].ravel()
    if len(lam) > 1:
        variances += (0.15 * _span_phase(link) ** 2) ** 2
    ranges = np.array([link.magnitude_span, link.ratio_span, math.tau])[kinds].repeat(len(lam))
    room = np.log2(1 + ranges / np.sqrt(math.tau * math.e * variances))
    bits, needed = (
        np.minimum(room, link.alphabet.widths).sum(),
        link.alphabet.bits * link.code.k / link.code.n,
    )
    if bits < needed:
        yield (
            f"the amplifiers leave room for about {bits:.1f} bits in a burst, and the code needs "
            f"{needed:.1f}: lower link.phase_bits, link.magnitude_bits or code_rate"
        )
