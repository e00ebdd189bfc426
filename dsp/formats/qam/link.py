"""All that the two ends of the QAM link agree on."""

import math
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, Self

from pydantic import Field, model_validator

from ... import ldpc
from ...constellations import Alphabet, Constellation, alphabet_of, amplitudes, constellation_for
from ...constellations.named import AlphabetName
from ...frames.shaping import Shaping
from ...ldpc.rates import RATES
from ...parts import FiberDesign, Link
from . import design
from .budget import Budget
from .frame import Frame

# With ideal lasers and converters the SNR may exceed what is expected by this much.
_DOUBT_DB = 2.5
_LEAST_PILOTS = 48
_MOST_SPREAD_SYMBOLS = 20_000
_PEAK_OVER_MEAN = 10.0


class QamLink(Link):
    """Shaped QAM, or any other constellation, on root-raised-cosine pulses.

    What is not set is chosen for the nominal fiber at its best launch power, whatever `launch_power_dbm` is.
    """

    symbol_rate_hz: float = Field(default=3.5e9, ge=1e6, le=1e12)
    """Symbols per second. With a small roll-off this is also the bandwidth."""
    roll_off: float = Field(default=0.02, ge=0.005, le=1)
    """The share of the symbol rate by which the spectrum's edges widen it."""
    samples_per_symbol: int = Field(default=4, ge=2, le=32)
    """Of the field. With back-propagation the default is 8, since its higher power widens the spectrum."""
    alphabet: AlphabetName | Path | None = None
    """A constellation's name or file, in place of square QAM of some `order`."""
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
    """Choose the entropy for an SNR so much lower than is expected. An automatic design takes 0.75."""

    linewidth_hz: float | None = None
    """Of the simulated lasers. An automatic design is for them, unless `design_linewidth_hz` is set."""
    osnr_db: float | None = None
    """That to which noise is loaded. Where the fiber adds none, the design is then the default fiber's."""

    most_polarisations: ClassVar[int] = 2

    @model_validator(mode="after")
    def _can_work(self) -> Self:
        if self.back_propagation and "samples_per_symbol" not in self.model_fields_set:
            self.__dict__["samples_per_symbol"] = 8
        if self.design == "auto":
            # Without allowance for lasers that are not there, the margin alone must cover the model's errors.
            automatic = {"design_linewidth_hz": self.linewidth_hz or 0.0, "margin_db": 0.75}
            self._adopt({name: value for name, value in automatic.items() if self._is_open(name)})
        if abs(self.dispersion_symbols) > _MOST_SPREAD_SYMBOLS:
            raise ValueError(
                f"the fiber spreads a pulse over {abs(self.dispersion_symbols):,.0f} symbols, and the "
                f"receiver undoes {_MOST_SPREAD_SYMBOLS:,} at most: lower symbol_rate_hz or distance_km"
            )
        if self.order is not None:
            if not self._alphabet:
                amplitudes.axis_bits(self.order)
            if self._alphabet and self.order != len(self._alphabet.points):
                raise ValueError(
                    f"{self._alphabet.name} does not have {self.order} points: leave order unset"
                )
        if self._is_open("code_rate") and (self.alphabet or self.design == "auto") and not self.entropy_bits:
            self._adopt({"code_rate": self._best_code_rate()})
        _ = self.constellation
        return self

    @cached_property
    def constellation(self) -> Constellation:
        if self.entropy_bits is not None:
            order = min(amplitudes.MAX_ORDER, 4 ** max(1, math.ceil(min(self.entropy_bits, 99) / 2)))
            alphabet = self._alphabet or alphabet_of(f"{self.order or order}qam")
            if alphabet.shaped_bits:
                raise ValueError(f"{alphabet.name} brings its own probabilities: leave entropy_bits unset")
            found: Alphabet | None = alphabet.shaped(self.entropy_bits)
        elif not (found := self._richest(self.code)) and self._alphabet and self._alphabet.shaped_bits:
            found = self._alphabet  # no entropy can be set for it, so it runs with a warning
        if found is None:
            name = self._alphabet.name if self._alphabet else f"{self.order}-QAM" if self.order else "QAM"
            rate = self.code.k / self.code.n
            raise ValueError(
                f"this fiber gives an SNR of about {self._budget.snr_db(None, rate):.0f} dB, which is too "
                f"little for {name} with a code of rate {rate:.2f}: lower {'order, ' * bool(self.order)}"
                "code_rate or distance_km, or set entropy_bits to try it anyway"
            )
        return constellation_for(found, self.code.n, self.code.k, columns=self.polarisations)

    @cached_property
    def frame(self) -> Frame:
        most = max(8, self.points_per_frame // _LEAST_PILOTS)
        best = self._budget.best_pilot_spacing(self.code.k / self.code.n)
        return Frame(self.constellation, self.pilot_spacing or min(best, most), self.polarisations)

    @property
    def chosen(self) -> dict[str, object]:
        return {
            "order": self.constellation.order,
            "entropy_bits": self.constellation.entropy_bits,
            "pilot_spacing": self.frame.pilot_spacing,
            "expected_snr_db": self.expected_snr_db,
        }

    @property
    def expected_snr_db(self) -> float:
        """At the best launch power, with the lasers of the design."""
        return self._budget.snr_db(design.moments_of(self.constellation.alphabet), self.code.k / self.code.n)

    @property
    def may_decode(self) -> bool:
        """False if not even an ideal code of the link's rate would, at the best SNR that can be hoped for."""
        return self.constellation.alphabet.ngmi(self.expected_snr_db + _DOUBT_DB) > float(
            self.code.k / self.code.n
        )

    @property
    def dispersion_symbols(self) -> float:
        """2πβ₂LR²: how many symbols the band's lower edge arrives after its upper edge."""
        return self._true_budget.dispersion_symbols

    @property
    def launch_power_w(self) -> float:
        return super().launch_power_w or self._true_budget.power_w

    @property
    def launch_peak_power_w(self) -> float:
        return _PEAK_OVER_MEAN * self.launch_power_w

    @property
    def sample_rate_hz(self) -> float:
        return self.samples_per_symbol * self.symbol_rate_hz

    @property
    def frame_duration_s(self) -> float:
        return float(self.frame.length / self.symbol_rate_hz)

    @property
    def shaping(self) -> Shaping | None:
        return self.constellation.shaping

    @property
    def points_per_frame(self) -> int:
        return self.constellation.count // self.polarisations

    @cached_property
    def _alphabet(self) -> Alphabet | None:
        return alphabet_of(self.alphabet) if self.alphabet else None

    @cached_property
    def _true_budget(self) -> Budget:
        return Budget(
            self.fiber,
            self.symbol_rate_hz,
            self.back_propagation,
            self.polarisations,
            self.design_linewidth_hz,
            self.pilot_spacing,
            self.channels,
            self.spacing_hz,
            bool(self._alphabet and design.is_ringed(self._alphabet)),
        )

    @cached_property
    def _budget(self) -> Budget:
        """A curve against OSNR needs one design, and the one for no noise at all is of no use."""
        is_open = (self.alphabet, self.order, self.entropy_bits) == (None, None, None)
        if self.osnr_db is None or self.fiber.noise_density_w_per_hz or not is_open:
            return self._true_budget
        return replace(self._true_budget, fiber=FiberDesign(amplifier=self.amplifier).fiber)

    def _richest(self, code: ldpc.Code) -> Alphabet | None:
        """The points that carry most with this code, within what is set."""
        aim = design.Aim(self._budget, self.margin_db, code.n, code.k)
        if self._alphabet:
            return design.richest(aim, self._alphabet)
        order, bits = (
            (self.order, design.square_entropy_bits(aim, self.order))
            if self.order
            else (design.richest_square(aim) or (0, None))
        )
        return alphabet_of(f"{order}qam").shaped(bits) if bits else None

    def _best_code_rate(self) -> str:
        """The highest at which the constellation decodes; if automatic, the one that carries most."""
        carried: dict[str, float] = {}
        for rate in RATES[::-1]:
            code = ldpc.dvbs2(rate)
            if found := self._richest(code):
                data_share = 1 - 1 / self._budget.best_pilot_spacing(code.k / code.n)
                carried[rate] = data_share * design.net_bits(found.bits, found.entropy_bits, code.k / code.n)
                if self.design == "fixed" or carried[rate] < 0.8 * max(carried.values()):
                    break
        return max(carried, key=carried.__getitem__, default=self.code_rate)

    def _values(self) -> tuple[Any, ...]:
        # What is cached for a design must not be served after its file was edited.
        found = self._alphabet
        return (*super()._values(), found and (found.points.tobytes(), found.probabilities.tobytes()))
