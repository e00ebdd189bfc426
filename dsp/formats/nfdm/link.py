"""What both ends of an NFDM link agree on."""

import math
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, model_validator

from ... import ldpc
from ...constellations import (
    Alphabet,
    Constellation,
    ShapedQam,
    alphabet_of,
    best_entropy_bits,
    constellation_for,
)
from ...constellations.named import AlphabetName
from ...frames.shaping import Shaping
from ...parts import Link, Scale
from ...parts.fiber import Amplifier
from ...parts.settings import any_case
from . import design, forecast
from .bursts import Bursts, Spectrum
from .carriers import SAMPLES_PER_UNIT, Carriers, Complexes
from .design import LEAST_CARRIERS, MOST_GUARD_SHARE, MOST_PERIOD
from .frame import Frame, fixed_uniforms

# What the default link has with some margin, with one polarisation and with two.
_DESIGN_SNR_DB = {"b": (17.4, 16.3), "reflection": (15.2, 14.7)}
_SPACING_OVER_BAND = 1.1
_TRIAL_POINTS = 6000
_PEAK_OVER_MEAN = 8


class NfdmLink(Link):
    """Bursts with shaped QAM on subcarriers of their continuous spectrum.

    Unless `design` is "auto", the frames do not depend on the fiber, and a receiver need not know it.

    >>> link = NfdmLink()
    >>> link.carriers.count, link.frame.bursts, link.sample_rate_hz
    (155, 55, 64000000000.0)
    """

    distance_km: float = Field(default=960, ge=0, le=100_000)
    """Length of the fiber. The transmitter undoes half of it."""
    amplifier: Amplifier = "edfa"
    """Ideal distributed gain, or an EDFA after each span."""
    code_rate: Annotated[str, BeforeValidator(ldpc.parse_rate)] = "5/6"
    """Rate of the DVB-S2 LDPC code."""
    spectrum: Annotated[Spectrum, BeforeValidator(any_case)] = "b"
    """Put the data on b, or on the reflection coefficient b/a."""
    band_hz: float = Field(default=32e9, ge=1e6, le=1e13)
    """The width that the carriers fill. The field has twice as many samples per second."""
    burst_ns: float = Field(default=6.0, gt=0, le=1e6)
    """From one burst to the next, rounded to whole periods of `band_hz`."""
    guard_ns: float = Field(default=2.05, ge=0, le=1e6)
    """By how much the outermost carriers are shorter than that. It must hold half of the fiber's spread."""
    common_guard_share: float = Field(default=0.125, ge=0, le=1)
    """The share of the guard by which the innermost carriers are shorter too; 0 on two polarisations."""
    pilots_per_burst: int = Field(default=3, ge=1, le=1000)
    """Known points in each burst, at the least."""
    alphabet: AlphabetName | Path | None = None
    """A constellation's name or file, in place of square QAM of some `order`."""
    order: int | None = None
    """Points in the constellation, a power of 4; if absent, 256, or the most that the code can shape."""
    entropy_bits: float | None = None
    """Of one point, where log₂ of the order means no shaping; if absent, what `design_snr_db` allows."""
    design_snr_db: float | None = Field(default=None, ge=-10, le=60)
    """Choose the entropy for this SNR of the points; if absent, for the default fiber's, less a margin."""
    design_linewidth_hz: float | None = Field(default=None, ge=0, le=1e8)
    """An automatic design allows for two lasers of this linewidth; if absent, for ideal ones."""
    margin_db: float = Field(default=0.3, ge=-10, le=40)
    """An automatic design is for an SNR so much lower than it expects."""

    most_polarisations: ClassVar[int] = 2

    @model_validator(mode="after")
    def _frames_exist(self) -> Self:
        if self.entropy_bits is not None and self.design_snr_db is not None:
            raise ValueError("give entropy_bits or design_snr_db, but not both")
        if self._alphabet and self.order not in (None, len(self._alphabet.points)):
            raise ValueError(f"{self._alphabet.name} does not have {self.order} points: leave order unset")
        if self._choice:
            self._adopt(self._choice)
        _ = self.scale
        if self.guard_ns > MOST_GUARD_SHARE * self.burst_ns:
            raise ValueError(
                f"guard_ns = {self.guard_ns:g} may be three quarters of burst_ns = {self.burst_ns:g} at "
                "most: lengthen burst_ns"
            )
        if self.carriers.period > MOST_PERIOD or self.carriers.count < LEAST_CARRIERS:
            raise ValueError(
                f"band_hz times burst_ns makes {self.carriers.count} carriers, and a burst needs at least "
                f"{LEAST_CARRIERS}; the product may be {MOST_PERIOD} at most"
            )
        if 2 * self.pilots_per_burst > self.carriers.count:
            raise ValueError(f"pilots_per_burst may be half of the {self.carriers.count} carriers at most")
        _ = self.constellation
        return self

    @cached_property
    def scale(self) -> Scale:
        return Scale(self.fiber, 1 / self.band_hz, self.polarisations)

    @cached_property
    def carriers(self) -> Carriers:
        # Stronger bursts have sharper spectra.
        resolution = round(3 * min(max(self.strength, 1), 3) ** 1.3 + 0.3)
        return Carriers(
            self._period, self.guard_ns * 1e-9 * self.band_hz, resolution, self.common_guard_share
        )

    @cached_property
    def constellation(self) -> Constellation:
        code, alphabet = self.code, self._alphabet
        if alphabet and alphabet.shaped_bits and self.entropy_bits is not None:
            raise ValueError(f"{alphabet.name} brings its own probabilities: leave entropy_bits unset")
        if not alphabet:
            # Shaping needs all parity on the signs.
            most = max(2**bits for bits in (2, 4, 6, 8) if -(-code.n // bits) * (bits - 2) <= code.k)
            order = most if self.order is None else self.order
            bits = self.entropy_bits
            if bits is None and (bits := best_entropy_bits(order, self._snr_db, self.needed_ngmi)) is None:
                raise ValueError(
                    f"design_snr_db = {self._snr_db:g} is too low for a code of rate {code.rate}"
                )
            return ShapedQam(order, code.n, code.k, bits, columns=self.polarisations)
        if self.entropy_bits is not None:
            alphabet = alphabet.shaped(self.entropy_bits)
        elif found := self._loading:
            alphabet = found.alphabet
        return constellation_for(alphabet, code.n, code.k, columns=self.polarisations)

    @property
    def needed_ngmi(self) -> float:
        return design.needed_ngmi(self._code_size)

    @cached_property
    def expected_snr_db(self) -> float:
        """With the lasers of the design."""
        shape = forecast.Shape(self._period, self.carriers.guard, self.common_guard_share, self.strength)
        return float(forecast.snr_db(self._channel(self.scale), shape, self.constellation.kurtosis))

    @property
    def chosen(self) -> dict[str, object]:
        """The settings that an automatic design decides on, as they stand."""
        names = "band_hz", "burst_ns", "guard_ns", "common_guard_share", "pilots_per_burst", "code_rate"
        return {name: getattr(self, name) for name in names} | {
            "order": self.constellation.order,
            "entropy_bits": round(self.constellation.entropy_bits, 2),
            "launch_power_dbm": round(10 * math.log10(1e3 * self.launch_power_w), 2),
        }

    @cached_property
    def frame(self) -> Frame:
        return Frame(self.points_per_frame, self.carriers.count, self.pilots_per_burst, self.polarisations)

    @cached_property
    def bursts(self) -> Bursts:
        """The way from points to bursts of `burst_energy`, and back."""
        rough = Bursts(self.carriers, self.spectrum, 1.0)
        return rough.with_energy(self.burst_energy, self._trial_points(), -self.dispersion / 2)

    @property
    def burst_energy(self) -> float:
        """The mean of ln(1 + |b/a|²) over the band, which says how nonlinear a burst is."""
        if self.launch_power_dbm is None:
            return self._best_energy
        return self.launch_power_w / self.watts_per_energy

    @property
    def strength(self) -> float:
        """`burst_energy` over the best one of the default link."""
        return self.burst_energy / self._best_energy

    @property
    def received_scale(self) -> float:
        """A burst that is transformed as if it were a little weaker has less noise at its peaks of |b|."""
        if self.design == "fixed" and self.polarisations == 1:
            return 1.0  # whose results are published
        return 1 - 0.055 * min(self.strength, 1.5) ** 2

    @property
    def watts_per_energy(self) -> float:
        return self.scale.field_unit_sqrt_w**2 / self._period

    @property
    def dispersion(self) -> float:
        """The D in exp(iDν²), by which the whole fiber turns b at the frequency ν·band_hz."""
        return 4 * math.pi**2 * self.scale.distance

    @property
    def spread_ns(self) -> float:
        """2π|β₂|BL: how much later the band's lower edge arrives than its upper edge."""
        return self.dispersion / math.pi / self.band_hz * 1e9

    @property
    def launch_power_w(self) -> float:
        return super().launch_power_w or self._best_energy * self.watts_per_energy

    @property
    def launch_peak_power_w(self) -> float:
        return _PEAK_OVER_MEAN * self.launch_power_w

    @property
    def sample_rate_hz(self) -> float:
        return SAMPLES_PER_UNIT * self.band_hz

    @property
    def frame_samples(self) -> int:
        return self.frame.bursts * self.carriers.samples

    @property
    def frame_duration_s(self) -> float:
        return self.frame_samples / self.sample_rate_hz

    @property
    def shaping(self) -> Shaping | None:
        return self.constellation.shaping

    @property
    def points_per_frame(self) -> int:
        return self.constellation.count // self.polarisations

    @property
    def _period(self) -> int:
        return max(round(self.burst_ns * 1e-9 * self.band_hz), 1)

    @property
    def _best_energy(self) -> float:
        return forecast.BEST_ENERGY[self.spectrum][self.polarisations - 1]

    @property
    def _snr_db(self) -> float:
        usual = _DESIGN_SNR_DB[self.spectrum][self.polarisations - 1]
        return usual if self.design_snr_db is None else self.design_snr_db

    @cached_property
    def _alphabet(self) -> Alphabet | None:
        return alphabet_of(self.alphabet) if self.alphabet else None

    @property
    def _code_size(self) -> design.CodeSize:
        return design.CodeSize(self.code_rate, self.code.n, self.code.k)

    @property
    def _loading(self) -> design.Loading | None:
        return design.richest(self._options(any_code=False), self._snr_db)

    @cached_property
    def _choice(self) -> dict[str, object]:
        """Values for the settings that are left open."""
        chosen: dict[str, object] = {"common_guard_share": 0.0} if self.polarisations == 2 else {}
        if self.design == "auto":
            chosen = self._for_the_fiber()
        elif self._alphabet and self.entropy_bits is None and not self._loading:
            # The usual code gives way only to a constellation that it cannot carry.
            found = design.richest(self._options(any_code=True), self._snr_db)
            chosen |= {"code_rate": found.code.rate} if found else {}
        return {name: value for name, value in chosen.items() if self._is_open(name)}

    def _options(self, any_code: bool) -> design.Options:
        alphabet = self._alphabet or (alphabet_of(f"{self.order}qam") if self.order else None)
        is_file = isinstance(self.alphabet, Path) and self.alphabet.is_file()
        any_code &= self._is_open("code_rate")
        return design.Options(
            alphabet, not is_file, design.standard_codes(self.code_frame) if any_code else [self._code_size]
        )

    def _for_the_fiber(self) -> dict[str, object]:
        band_hz = self.band_hz
        if self._is_open("band_hz") and self.channels > 1 and self.spacing_hz:
            band_hz = float(f"{self.spacing_hz / _SPACING_OVER_BAND:.3g}")
        # Back to back, a curve against the OSNR needs the design of some real link.
        length_km = self.distance_km or type(self).model_fields["distance_km"].default
        fiber, per_ns = self.fiber.model_copy(update={"length_km": length_km}), band_hz * 1e-9
        scale = Scale(fiber, 1 / band_hz, self.polarisations)
        given = design.Given(
            None if self._is_open("burst_ns") else round(self.burst_ns * per_ns),
            None if self._is_open("guard_ns") else self.guard_ns * per_ns,
            None if self._is_open("common_guard_share") else self.common_guard_share,
            None if self._is_open("pilots_per_burst") else self.pilots_per_burst,
            self.design_snr_db,
        )
        shape, loading, snr_db = design.choose(
            self._channel(scale), given, self._options(True), self.margin_db
        )
        power_w = scale.field_unit_sqrt_w**2 * shape.strength * self._best_energy / shape.period
        chosen: dict[str, object] = {
            "band_hz": band_hz,
            "burst_ns": shape.period / per_ns,
            "guard_ns": shape.guard / per_ns,
            "common_guard_share": shape.common_share,
            "pilots_per_burst": int(design.pilots_for(shape.carriers)),
            "launch_power_dbm": 10 * math.log10(1e3 * power_w),
        }
        if self.entropy_bits is None:
            chosen |= {
                "code_rate": loading.code.rate,
                "order": len(loading.alphabet.points),
                "design_snr_db": snr_db,
            }
        return chosen

    def _channel(self, scale: Scale) -> forecast.Channel:
        neighbours = self.channels, self.spacing_hz or 0.0
        return forecast.Channel.of(scale, self.spectrum, self.design_linewidth_hz or 0.0, *neighbours)

    def _trial_points(self) -> Complexes:
        shape = -(-_TRIAL_POINTS // self.carriers.count), self.carriers.count, self.polarisations
        values: NDArray[Any]
        if isinstance(self.constellation, ShapedQam):
            values, priors = self.constellation.axis
        else:
            values, priors = self.constellation.alphabet.points, self.constellation.alphabet.probabilities
        drawn = fixed_uniforms(math.prod(shape) * 16 // values.itemsize)
        points = values[np.searchsorted(np.cumsum(priors)[:-1], drawn)].view(np.complex128)
        return np.asarray(points / np.sqrt(np.mean(np.abs(points) ** 2))).reshape(shape)

    def _values(self) -> tuple[Any, ...]:
        # What is cached for a design must not be served after its file was edited.
        found = self._alphabet
        return (*super()._values(), found and (found.points.tobytes(), found.probabilities.tobytes()))
