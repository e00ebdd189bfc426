"""A link cut into the stages of the symmetric split-step method."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from . import grids
from .jones import PMD_SECTIONS, Birefringence
from .model import MANAKOV_FACTOR, Fiber

MOST_STEPS = 2_000_000
LARGEST_KERR_PHASE = 0.125
"""Radians that the peak may turn in one default step."""
# With this little in a step, it hardly matters how much dispersion comes with it.
_SLIGHT_KERR_PHASE = 0.002
_USUAL_PEAK_W = 1e-3
# With n draws along the fiber, the variance of a soliton's arrival time is low by about 1/(4n²).
_LEAST_NOISE_DRAWS = 7
# A span that needs more steps is cut into several grids, so that they share their filters.
_LEAST_GAUSS_STEPS, _MOST_GAUSS_STEPS = 16, 400


@dataclass(frozen=True)
class Stages:
    """Each stage adds white noise, then disperses, then turns each sample by its Kerr phase.

    Loss and gain are divided out of the field, so they show only in `kerr_per_w`, and in `gain` at the end.
    """

    noise_w_per_hz: NDArray[np.float64]
    dispersion_s2: NDArray[np.float64]
    slope_s3: NDArray[np.float64]
    birefringence: list[Birefringence | None]
    kerr_per_w: NDArray[np.float64]
    gain: float = 1.0
    """Of the amplitude."""
    is_wide: bool = False
    """Whether the steps were made for a wide field."""

    def __len__(self) -> int:
        return len(self.kerr_per_w)

    def __getitem__(self, part: slice) -> "Stages":
        filters = self.dispersion_s2[part], self.slope_s3[part], self.birefringence[part]
        return Stages(self.noise_w_per_hz[part], *filters, self.kerr_per_w[part])

    def inverse(self) -> "Stages":
        """What undoes a whole link, but for its noise and its birefringence."""
        return replace(
            self,
            noise_w_per_hz=np.zeros(len(self)),
            dispersion_s2=-self.dispersion_s2[::-1],
            slope_s3=-self.slope_s3[::-1],
            birefringence=[None] * len(self),
            kerr_per_w=-np.roll(self.kerr_per_w[::-1], -1) / self.gain**2,
            gain=1 / self.gain,
        )

    def delays(self, sample_rate_hz: float) -> NDArray[np.float64]:
        """By how many samples each stage shifts the edges of the band."""
        edge = math.pi * sample_rate_hz
        delays_s = np.abs(self.dispersion_s2) * edge + np.abs(self.slope_s3) * edge**2 / 2
        if any(self.birefringence):
            delays_s += [len(each.turns) * each.delay_s / 2 if each else 0 for each in self.birefringence]
        return delays_s * sample_rate_hz


def dispersion_response(
    dispersion_s2: float, frequencies_hz: NDArray[np.float64], slope_s3: float = 0.0
) -> NDArray[np.complex128]:
    # With the carrier exp(−iω₀t), a positive frequency of the samples is a lower one of the light.
    omega = -2 * np.pi * frequencies_hz
    return np.asarray(np.exp(1j * omega**2 * (dispersion_s2 / 2 + slope_s3 / 6 * omega)))


def default_step_km(link: Fiber, sample_rate_hz: float, peak_power_w: float | None = None) -> float:
    """An accurate step for a launched field with this peak, which is about a milliwatt if not given."""
    if link.gamma_per_w_km == 0 or link.length_km == 0:
        return math.inf
    peak_w = _peak_w(link, sample_rate_hz, peak_power_w)
    step_km = resolving_step_km(link, sample_rate_hz)
    # Powers of two, so that fields with similar peaks get the very same steps.
    while kerr_phase(link, step_km, peak_w) > LARGEST_KERR_PHASE:
        step_km /= 2
    if peak_power_w is not None:
        while step_km < link.length_km and kerr_phase(link, 2 * step_km, peak_w) < _SLIGHT_KERR_PHASE:
            step_km *= 2
    return step_km


def resolving_step_km(link: Fiber, band_hz: float) -> float:
    """The step in which dispersion turns the band's edge by π. Longer ones begin to feed false sidebands."""
    edge = math.pi * band_hz * 1e-12
    edge_phase_per_km = (abs(link.beta2_ps2_per_km) / 2 + abs(link.beta3_ps3_per_km) / 4 * edge) * edge**2
    return math.pi / edge_phase_per_km if edge_phase_per_km > 1e-12 else link.length_km


def kerr_phase(link: Fiber, step_km: float, power_w: float) -> float:
    """The most that this launched power turns in a step of at most this length."""
    longest_km = min(step_km, link.length_km, span_km(link))
    return link.gamma_per_w_km * power_w * grids.effective_km(_net_loss_per_km(link), longest_km)


def span_km(link: Fiber) -> float:
    """After how long the power's profile repeats."""
    return link.span_km if link.amplifier == "edfa" else link.length_km


def plan(
    link: Fiber,
    sample_rate_hz: float,
    peak_power_w: float | None = None,
    band_hz: float | None = None,
    columns: int = 1,
    seed: int = 0,
) -> Stages:
    """One stage for each step, and a last one for the way from the last Kerr phase to the end.

    A wide field's steps follow every mixing of frequencies that lie within `band_hz` of each other.
    """
    if not 1e-30 < sample_rate_hz < 1e30:
        raise ValueError(f"the sample rate must be a positive number of hertz, not {sample_rate_hz}")
    if peak_power_w is not None and not 0 <= peak_power_w < math.inf:
        raise ValueError(f"the peak power must be a finite number of watts, 0 or more, not {peak_power_w}")
    if link.length_km == 0:
        return Stages(np.zeros(0), np.zeros(0), np.zeros(0), [], np.zeros(0))
    step_km, period_km = link.step_km or default_step_km(link, sample_rate_hz, peak_power_w), span_km(link)
    wide_km = _wide_step_km(link, sample_rate_hz, peak_power_w, band_hz)
    if is_wide := step_km <= wide_km:
        step_km = wide_km
    if link.length_km > MOST_STEPS * min(step_km, period_km):
        advice = "raise step_km or span_km" if link.step_km else "is the field in √W, and its rate in Hz?"
        raise ValueError(
            f"{link.length_km:g} km in steps of {min(step_km, period_km):.3g} km "
            f"is more than {MOST_STEPS:,} steps; {advice}"
        )
    spans, rest_km = divmod(link.length_km, period_km)
    parts = [np.tile(_span(link, period_km, step_km, is_wide), int(spans))] if spans else []
    if rest_km > 1e-12 * link.length_km:
        parts.append(_span(link, rest_km, step_km, is_wide))
    before_km, after_km, effective_km, amplifier_w_per_hz = np.concatenate(parts, axis=1)

    distance_km = np.append(before_km, 0) + np.append(0, after_km)
    # Dispersion leaves white noise white, so all that arises between two Kerr phases is added at once.
    if link.amplifier == "edfa":
        noise_w_per_hz = np.append(0, amplifier_w_per_hz)
    else:
        noise_w_per_hz = distance_km * (link.noise_density_w_per_hz / link.length_km)
        if not link.noise_at_every_step:
            noise_w_per_hz = _gathered(noise_w_per_hz)
    return Stages(
        noise_w_per_hz * link.noise,
        distance_km * (link.beta2_ps2_per_km * 1e-24),
        distance_km * (link.beta3_ps3_per_km * 1e-36),
        _birefringence(link, np.cumsum(distance_km), seed),
        np.append(effective_km, 0) * link.gamma_per_w_km * (MANAKOV_FACTOR if columns > 1 else 1),
        10 ** (-link.net_loss_db / 20),
        is_wide,
    )


def exact_band_hz(sample_rate_hz: float, signal_band_hz: float | None, only_within: bool) -> float | None:
    """The signal's own band, unless the new frequencies beyond it must be right too."""
    if signal_band_hz is None:
        return None
    if not 0 < signal_band_hz < math.inf:
        raise ValueError(f"the signal's band must be a positive number of hertz, not {signal_band_hz}")
    highest_hz = signal_band_hz / 2 if only_within else 1.5 * signal_band_hz
    return min(sample_rate_hz, signal_band_hz / 2 + min(highest_hz, sample_rate_hz / 2))


def _wide_step_km(link: Fiber, rate_hz: float, peak_power_w: float | None, band_hz: float | None) -> float:
    """A step that only the signal's band limits, and not the sampled one; 0 if that is not called for."""
    if band_hz is None or link.step_km or not link.gamma_per_w_km:
        return 0.0
    peak_km = LARGEST_KERR_PHASE / (link.gamma_per_w_km * (_peak_w(link, rate_hz, peak_power_w) or 1e-300))
    step_km = min(resolving_step_km(link, band_hz), peak_km)
    return step_km if _LEAST_GAUSS_STEPS * step_km <= min(link.length_km, span_km(link)) else 0.0


def _span(link: Fiber, length_km: float, longest_km: float, is_wide: bool) -> NDArray[np.float64]:
    """A grid, with a further row for the EDFA's noise."""
    count, alpha = max(1, math.ceil(length_km / longest_km - 1e-9)), _net_loss_per_km(link)
    if is_wide:
        parts = math.ceil(count / _MOST_GAUSS_STEPS)
        each = grids.gauss(length_km / parts, alpha, math.ceil(count / parts) + grids.SPARE_STEPS)
        grid = np.hstack(
            [each * [[1], [1], [math.exp(-alpha * length_km * i / parts)]] for i in range(parts)]
        )
    else:
        grid = grids.even(length_km, alpha, count)
    noise_w_per_hz = np.zeros(grid.shape[1])
    noise_w_per_hz[-1] = link.model_copy(update={"length_km": length_km}).noise_density_w_per_hz
    return np.vstack([grid, noise_w_per_hz])


def _gathered(noise_w_per_hz: NDArray[np.float64]) -> NDArray[np.float64]:
    """The noise of each few stages, all added in the middle one."""
    count = len(noise_w_per_hz)
    each = max(size for size in (1, 3, 5) if size == 1 or size * _LEAST_NOISE_DRAWS <= count)
    firsts = np.arange(0, count, each)
    gathered = np.zeros(count)
    gathered[(firsts + np.minimum(firsts + each, count)) // 2] = np.add.reduceat(noise_w_per_hz, firsts)
    return gathered


def _birefringence(link: Fiber, ends_km: NDArray[np.float64], seed: int) -> list[Birefringence | None]:
    """The sections that lie in each stage. They do not depend on the steps."""
    if not link.pmd_ps_sqrt_km:
        return [None] * len(ends_km)
    mean_delay_s = link.pmd_ps_sqrt_km * 1e-12 * math.sqrt(link.length_km)
    whole = Birefringence.random(mean_delay_s, seed if link.pmd_seed is None else link.pmd_seed)
    passed = np.rint(np.append(0, ends_km) / link.length_km * PMD_SECTIONS).astype(int).tolist()
    return [whole[first:end] if end > first else None for first, end in pairwise(passed)]


def _peak_w(link: Fiber, sample_rate_hz: float, peak_power_w: float | None) -> float:
    peak_w = _USUAL_PEAK_W * link.launch_power_factor if peak_power_w is None else peak_power_w
    return peak_w + link.noise_density_w_per_hz * sample_rate_hz


def _net_loss_per_km(link: Fiber) -> float:
    return 0.0 if link.amplifier == "raman" else link.attenuation_per_km
