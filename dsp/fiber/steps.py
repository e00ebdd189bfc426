"""A link cut into the stages of the symmetric split-step method."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .model import Fiber

MOST_STEPS = 2_000_000
LARGEST_KERR_PHASE = 0.125
"""Radians that the peak may turn in one default step."""
# With this little in a step, it hardly matters how much dispersion comes with it.
_SLIGHT_KERR_PHASE = 0.002
_USUAL_PEAK_W = 1e-3


@dataclass(frozen=True)
class Stages:
    """Each stage adds white noise, then disperses, then turns each sample by its Kerr phase.

    Loss and gain are divided out of the field, so they show only in `kerr_per_w`.
    """

    noise_w_per_hz: NDArray[np.float64]
    dispersion_s2: NDArray[np.float64]
    kerr_per_w: NDArray[np.float64]

    def __len__(self) -> int:
        return len(self.kerr_per_w)

    def __getitem__(self, part: slice) -> "Stages":
        return Stages(self.noise_w_per_hz[part], self.dispersion_s2[part], self.kerr_per_w[part])

    def inverse(self) -> "Stages":
        """What undoes a whole link, but for its noise."""
        return Stages(np.zeros(len(self)), -self.dispersion_s2[::-1], -np.roll(self.kerr_per_w[::-1], -1))

    def delays(self, sample_rate_hz: float) -> NDArray[np.float64]:
        """By how many samples each stage shifts the edges of the band."""
        return np.abs(self.dispersion_s2) * (math.pi * sample_rate_hz**2)


def dispersion_response(dispersion_s2: float, frequencies_hz: NDArray[np.float64]) -> NDArray[np.complex128]:
    return np.asarray(np.exp(0.5j * dispersion_s2 * (2 * np.pi * frequencies_hz) ** 2))


def default_step_km(link: Fiber, sample_rate_hz: float, peak_power_w: float | None = None) -> float:
    """An accurate step for a launched field with this peak, which is about a milliwatt if not given."""
    if link.gamma_per_w_km == 0 or link.length_km == 0:
        return math.inf
    peak_w = _USUAL_PEAK_W * link.launch_power_factor if peak_power_w is None else peak_power_w
    peak_w += link.noise_density_w_per_hz * sample_rate_hz
    # Where dispersion turns the band's edge by π in a step, the steps themselves begin to feed sidebands.
    edge_phase_per_km = abs(link.beta2_ps2_per_km) / 2 * (math.pi * sample_rate_hz * 1e-12) ** 2
    step_km = math.pi / edge_phase_per_km if edge_phase_per_km > 1e-12 else link.length_km
    # Powers of two, so that fields with similar peaks get the very same steps.
    while kerr_phase(link, step_km, peak_w) > LARGEST_KERR_PHASE:
        step_km /= 2
    if peak_power_w is not None:
        while step_km < link.length_km and kerr_phase(link, 2 * step_km, peak_w) < _SLIGHT_KERR_PHASE:
            step_km *= 2
    return step_km


def kerr_phase(link: Fiber, step_km: float, power_w: float) -> float:
    """The most that this launched power turns in a step of at most this length."""
    longest_km = min(step_km, link.length_km, link.span_km if link.amplifier == "edfa" else math.inf)
    return link.gamma_per_w_km * power_w * _effective_km(_net_loss_per_km(link), longest_km)


def plan(link: Fiber, sample_rate_hz: float, peak_power_w: float | None = None) -> Stages:
    """One stage for each step, and a last one for the way from the last Kerr phase to the end."""
    if not 1e-30 < sample_rate_hz < 1e30:
        raise ValueError(f"the sample rate must be a positive number of hertz, not {sample_rate_hz}")
    if peak_power_w is not None and not 0 <= peak_power_w < math.inf:
        raise ValueError(f"the peak power must be a finite number of watts, 0 or more, not {peak_power_w}")
    if link.length_km == 0:
        return Stages(np.zeros(0), np.zeros(0), np.zeros(0))
    step_km = link.step_km or default_step_km(link, sample_rate_hz, peak_power_w)
    span_km = link.span_km if link.amplifier == "edfa" else link.length_km
    if link.length_km > MOST_STEPS * min(step_km, span_km):
        advice = "raise step_km or span_km" if link.step_km else "is the field in √W, and its rate in Hz?"
        raise ValueError(
            f"{link.length_km:g} km in steps of {min(step_km, span_km):.3g} km "
            f"is more than {MOST_STEPS:,} steps; {advice}"
        )
    spans, rest_km = divmod(link.length_km, span_km)
    parts = [np.tile(_span(link, span_km, step_km), int(spans))] if spans else []
    if rest_km > 1e-12 * link.length_km:
        parts.append(_span(link, rest_km, step_km))
    before_km, after_km, effective_km, amplifier_w_per_hz = np.concatenate(parts, axis=1)

    distance_km = np.append(before_km, 0) + np.append(0, after_km)
    # Dispersion leaves white noise white, so all that arises between two Kerr phases is added at once.
    if link.amplifier == "edfa":
        noise_w_per_hz = np.append(0, amplifier_w_per_hz)
    else:
        noise_w_per_hz = distance_km * (link.noise_density_w_per_hz / link.length_km)
    return Stages(
        noise_w_per_hz * link.noise,
        distance_km * (link.beta2_ps2_per_km * 1e-24),
        np.append(effective_km, 0) * link.gamma_per_w_km,
    )


def _span(link: Fiber, span_km: float, longest_km: float) -> NDArray[np.float64]:
    """A column per step: the way before and after its Kerr phase, its effective length, the EDFA's noise."""
    count = max(1, math.ceil(span_km / longest_km - 1e-9))
    step_km, alpha = span_km / count, _net_loss_per_km(link)
    # The Kerr phase acts at the step's centre of power, which keeps long lossy steps accurate.
    loss = alpha * step_km
    centre = 1 / loss + math.exp(-loss) / math.expm1(-loss) if loss > 1e-4 else 0.5
    steps = np.zeros((4, count))
    steps[0], steps[1] = centre * step_km, (1 - centre) * step_km
    steps[2] = _effective_km(alpha, step_km) * np.exp(-loss * np.arange(count))
    steps[3, -1] = link.model_copy(update={"length_km": span_km}).noise_density_w_per_hz
    return steps


def _net_loss_per_km(link: Fiber) -> float:
    return link.attenuation_per_km if link.amplifier == "edfa" else 0.0


def _effective_km(alpha: float, length_km: float) -> float:
    return -math.expm1(-alpha * length_km) / alpha if alpha else length_km
