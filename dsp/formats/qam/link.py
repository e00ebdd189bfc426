"""All that the two ends of the QAM link agree on."""

import math
from functools import cached_property
from typing import ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from ...constellations import ShapedQam, amplitudes, best_entropy_bits, ngmi
from ...frames.shaping import Shaping
from ...parts import Link
from . import budget
from .frame import Frame

# A larger constellation has higher peaks, and must carry this much more to be chosen.
_WORTHWHILE_BITS = 0.08
_MOST_UNUSED_BITS = 2.5
# With ideal lasers and converters the SNR may exceed what is expected by this much.
_DOUBT_DB = 2.5
_LEAST_PILOTS = 48
_MOST_SPREAD_SYMBOLS = 20_000
_PEAK_OVER_MEAN = 10.0


class QamLink(Link):
    """Shaped QAM on root-raised-cosine pulses.

    What is not set is chosen for the nominal fiber at its best launch power, whatever `launch_power_dbm` is.
    """

    symbol_rate_hz: float = Field(default=3.5e9, ge=1e6, le=1e12)
    """Symbols per second. With a small roll-off this is also the bandwidth."""
    roll_off: float = Field(default=0.02, ge=0.005, le=1)
    """The share of the symbol rate by which the spectrum's edges widen it."""
    samples_per_symbol: int = Field(default=4, ge=2, le=32)
    """Of the field. With back-propagation the default is 8, since its higher power widens the spectrum."""
    order: int | None = None
    """Points in the constellation, a power of 4; if absent, the number that carries most."""
    entropy_bits: float | None = None
    """Of one point, where log₂ of the order means no shaping; if absent, the most that the fiber allows."""
    pilot_spacing: int | None = Field(default=None, ge=2, le=256)
    """One symbol in so many is a pilot; if absent, what suits `design_linewidth_hz`."""
    back_propagation: bool = False
    """The receiver undoes the Kerr effect as well as the dispersion."""
    design_linewidth_hz: float = Field(default=100e3, ge=0, le=1e8)
    """Choose the pilots and the entropy for two lasers of this linewidth."""
    margin_db: float = Field(default=0.5, ge=-10, le=40)
    """Choose the entropy for an SNR so much lower than is expected."""

    most_polarisations: ClassVar[int] = 2

    @model_validator(mode="after")
    def _can_work(self) -> Self:
        if self.back_propagation and "samples_per_symbol" not in self.model_fields_set:
            self.__dict__["samples_per_symbol"] = 8
        if abs(self.dispersion_symbols) > _MOST_SPREAD_SYMBOLS:
            raise ValueError(
                f"the fiber spreads a pulse over {abs(self.dispersion_symbols):,.0f} symbols, and the "
                f"receiver undoes {_MOST_SPREAD_SYMBOLS:,} at most: lower symbol_rate_hz or distance_km"
            )
        if self.order is not None:
            amplitudes.axis_bits(self.order)
        _ = self.constellation
        return self

    @cached_property
    def constellation(self) -> ShapedQam:
        order, entropy_bits = self.order, self.entropy_bits
        if entropy_bits is None:
            order, entropy_bits = self._richest_constellation()
        elif order is None:
            order = min(amplitudes.MAX_ORDER, 4 ** max(1, math.ceil(min(entropy_bits, 99) / 2)))
        return ShapedQam(order, self.code.n, self.code.k, entropy_bits)

    @cached_property
    def frame(self) -> Frame:
        most = max(8, self.points_per_frame // _LEAST_PILOTS)
        spacing = self.pilot_spacing or min(self._best_pilot_spacing, most)
        return Frame(self.constellation, spacing, self.polarisations)

    @property
    def expected_snr_db(self) -> float:
        """At the best launch power, with the lasers of the design."""
        return self._snr_db(self.constellation.pmf)

    @property
    def may_decode(self) -> bool:
        """False if not even an ideal code of the link's rate would, at the best SNR that can be hoped for."""
        qam = self.constellation
        entropy_bits = max(qam.entropy_bits, 2 + 1e-6) if qam.shaping else None
        return ngmi(qam.order, entropy_bits, self.expected_snr_db + _DOUBT_DB) > self.code.k / self.code.n

    @property
    def dispersion_symbols(self) -> float:
        """2πβ₂LR²: how many symbols the band's lower edge arrives after its upper edge."""
        return math.tau * self.beta2_ps2_per_km * self.distance_km * (self.symbol_rate_hz * 1e-12) ** 2

    @property
    def launch_power_w(self) -> float:
        return super().launch_power_w or self._budget.power_w

    @property
    def launch_peak_power_w(self) -> float:
        return _PEAK_OVER_MEAN * self.launch_power_w

    @property
    def sample_rate_hz(self) -> float:
        return self.samples_per_symbol * self.symbol_rate_hz

    @property
    def frame_duration_s(self) -> float:
        return self.frame.length / self.symbol_rate_hz

    @property
    def shaping(self) -> Shaping | None:
        return self.constellation.shaping

    @property
    def points_per_frame(self) -> int:
        return -(-self.constellation.count // self.polarisations)

    @property
    def _budget(self) -> budget.Budget:
        return budget.at_best_power(
            self.fiber, self.symbol_rate_hz, self.back_propagation, self.polarisations
        )

    @property
    def _step_variance(self) -> float:
        return 2 * math.tau * self.design_linewidth_hz / self.symbol_rate_hz

    @property
    def _best_pilot_spacing(self) -> int:
        return budget.best_pilot_spacing(self._budget.snr(), self._step_variance, self.code.k / self.code.n)

    def _snr_db(self, pmf: NDArray[np.float64] | None) -> float:
        spacing, rate = self.pilot_spacing or self._best_pilot_spacing, self.code.k / self.code.n
        tracked = budget.with_lasers(self._budget.snr(pmf), self._step_variance, spacing, rate)
        # No tracker undoes how the phase walks within a pulse, which dispersion has made long.
        return -10 * math.log10(1 / tracked + self._step_variance * (3 + abs(self.dispersion_symbols)) / 12)

    def _greatest_entropy_bits(self, order: int) -> float | None:
        """The SNR depends a little on the distribution, so a second round starts from the first one's."""
        needed, entropy_bits = budget.needed_ngmi(self.code.n, self.code.k), None
        for _ in range(2):
            pmf = amplitudes.maxwell_boltzmann(order, entropy_bits) if entropy_bits or order == 4 else None
            entropy_bits = best_entropy_bits(order, self._snr_db(pmf) - self.margin_db, needed)
        return entropy_bits

    def _richest_constellation(self) -> tuple[int, float]:
        n, k = self.code.n, self.code.k
        best, most_bits = None, -math.inf
        for order in [self.order] if self.order else [4**bits for bits in range(1, 8)]:
            bits = 2 * amplitudes.axis_bits(order)
            entropy_bits = self._greatest_entropy_bits(order)
            # Shaping needs all parity on the signs.
            if entropy_bits is None or (entropy_bits < bits and -(-n // bits) * (bits - 2) > k):
                continue
            # A constellation that is mostly unused only thins out the code, which was not made for that.
            if not self.order and entropy_bits < bits - _MOST_UNUSED_BITS:
                continue
            if (net_bits := entropy_bits - bits * (1 - k / n)) > most_bits + _WORTHWHILE_BITS:
                best, most_bits = (order, entropy_bits), net_bits
            elif best:
                break
        if best is None:
            raise ValueError(
                f"this fiber gives an SNR of about {self._snr_db(None):.0f} dB, which is too little for "
                f"{f'{self.order}-' if self.order else ''}QAM with a code of rate {k / n:.2f}: lower "
                f"{'order, ' if self.order else ''}code_rate or distance_km, "
                "or set entropy_bits to try it anyway"
            )
        return best
