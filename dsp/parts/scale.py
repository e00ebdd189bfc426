"""Between a fiber and the normalised equation i q_z + q_tt + 2|q|²q = 0."""

import math
from dataclasses import dataclass

from ..fiber import Fiber
from ..fiber.model import MANAKOV_FACTOR


@dataclass(frozen=True)
class Scale:
    """The units of length and power that follow from a fiber and a unit of time T₀.

    L = 2T₀²/|β₂|, and P = 2/(γL). On two polarisations the Manakov equation has 8/9 γ in the place of γ.

    >>> scale = Scale(Fiber(length_km=2960), time_unit_s=554e-12)
    >>> round(scale.length_unit_km), round(scale.distance, 3)
    (29041, 0.102)
    """

    fiber: Fiber
    time_unit_s: float
    polarisations: int = 1

    def __post_init__(self) -> None:
        if self.fiber.beta2_ps2_per_km >= 0:
            raise ValueError(
                "this format needs anomalous dispersion: beta2_ps2_per_km less than 0, "
                "or dispersion_ps_nm_km greater than 0"
            )
        if self.fiber.gamma_per_w_km <= 0:
            raise ValueError("this format needs a nonlinear fiber: gamma_per_w_km greater than 0")

    @property
    def length_unit_km(self) -> float:
        return 2 * (self.time_unit_s * 1e12) ** 2 / abs(self.fiber.beta2_ps2_per_km)

    @property
    def power_unit_w(self) -> float:
        """The path-average power for q = 1."""
        share = MANAKOV_FACTOR if self.polarisations == 2 else 1
        return 2 / (share * self.fiber.gamma_per_w_km * self.length_unit_km)

    @property
    def field_unit_sqrt_w(self) -> float:
        """The launched field for q = 1. With EDFAs it is raised, so that the path average is right."""
        return math.sqrt(self.power_unit_w * self.fiber.launch_power_factor)

    @property
    def distance(self) -> float:
        """The fiber's normalised length z."""
        return self.fiber.length_km / self.length_unit_km

    @property
    def noise_density(self) -> float:
        """The amplifiers' noise at the fiber's end, in normalised units."""
        unit_w_per_hz = self.power_unit_w * self.fiber.launch_power_factor * self.time_unit_s
        return self.fiber.noise_density_w_per_hz / unit_w_per_hz
