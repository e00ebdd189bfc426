"""What a user may set of a multi-soliton link."""

import math
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from ...fiber import Fiber
from ...parts import Link
from ...parts.fiber import Amplifier
from .burst import ladder
from .lists import as_eigenvalues, as_list

Eigenvalues = Annotated[tuple[tuple[float, float], ...], BeforeValidator(as_eigenvalues)]
BitCounts = Annotated[tuple[Annotated[int, Field(ge=0, le=7)], ...], BeforeValidator(as_list)]
Positions = Annotated[tuple[float, ...], BeforeValidator(as_list)]

MOST_EIGENVALUES = 16
MOST_BURST_SAMPLES = 4096
_USUAL_DISTANCE_KM = 1440


class MultiSolitonSettings(Link):
    """As given, and before an automatic design has chosen any."""

    distance_km: float = Field(default=_USUAL_DISTANCE_KM, ge=0, le=100_000)
    """Length of the fiber. The transmitter undoes half of it."""
    amplifier: Amplifier = "edfa"
    """Ideal distributed gain, or an EDFA after each span."""
    noise_figure_db: float = 3
    """Of each EDFA."""
    span_km: float = 72
    """Distance between EDFAs."""
    beta2_ps2_per_km: float = -5.75
    """Dispersion; solitons need it negative."""
    gamma_per_w_km: float = Field(default=1.6, ge=0)
    """Kerr coefficient."""
    eigenvalues: Eigenvalues = ladder(7)
    """Up to 16, written like `0.3i, 0.2+0.45i`, or as pairs of real and imaginary part."""
    positions: Positions | None = None
    """Each soliton's time within its burst at mid-fiber, in time units; if absent, they are staggered."""
    phase_bits: BitCounts = (4,)
    """Bits on the phase of b: one number for all eigenvalues, or one for each."""
    magnitude_bits: BitCounts = (3,)
    """Bits on the magnitude of b, likewise."""
    magnitude_span: float = Field(default=1.8, gt=0, le=20)
    """From the lowest level of ln|b| to the highest."""
    ratio_bits: BitCounts = (3,)
    """On two polarisations: bits on the ratio of the magnitudes of b's two parts. Each part has a phase."""
    ratio_span: float = Field(default=1.8, gt=0, le=8)
    """From the lowest level of the ratio's logarithm to the highest."""
    time_unit_ps: float = Field(default=45.473, ge=0.01, le=1e6)
    """T₀. The bandwidth goes as its inverse, and the power as its inverse square."""
    burst_ns: float | None = Field(default=None, gt=0, le=1e6)
    """From one burst to the next; if absent, what the eigenvalues need."""
    samples_per_burst: int | None = Field(default=None, ge=8, le=MOST_BURST_SAMPLES)
    """If absent, what the eigenvalues need."""
    pilot_spacing: int = Field(default=48, ge=1, le=1000)
    """Bursts of data between two known ones."""
    band_hz: float | None = Field(default=None, ge=1e6, le=1e13)
    """The widest band that an automatic design may fill; if absent, it seeks the most bit/s/Hz."""
    design_linewidth_hz: float | None = Field(default=None, ge=0, le=1e9)
    """Of each laser, as an automatic design expects it."""
    margin_db: float = Field(default=0.0, ge=-10, le=40)
    """An automatic design allows for errors so much larger than it usually does."""

    most_polarisations = 2

    @model_validator(mode="after")
    def _lists_agree(self) -> Self:
        count = len(self.eigenvalues)
        if not 1 <= count <= MOST_EIGENVALUES:
            raise ValueError(f"give from 1 to {MOST_EIGENVALUES} eigenvalues, not {count}")
        for name in ("phase_bits", "magnitude_bits", "ratio_bits", "positions"):
            values = getattr(self, name)
            if values is not None and len(values) != count and (len(values) != 1 or name == "positions"):
                raise ValueError(f"{name} has {len(values)} entries, but there are {count} eigenvalues")
        return self

    @property
    def fiber_to_design_for(self) -> Fiber:
        """Back to back, the design is that of the usual distance."""
        return self.fiber.model_copy(update={"length_km": self.distance_km or _USUAL_DISTANCE_KM})

    @property
    def earliness(self) -> float:
        """By what share of half a span its centre of power lies before its middle."""
        loss = self.fiber.attenuation_per_km * self.span_km
        if self.amplifier != "edfa" or loss < 1e-4:
            return 0.0
        return 1 - 2 * (1 / loss + math.exp(-loss) / math.expm1(-loss))
