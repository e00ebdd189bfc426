"""Undoing the fiber."""

import math

import numpy as np

from ....dsp import fiber
from ....dsp.receiver.dispersion import BackPropagation, Dispersion
from ....runtime import Input, Output
from ...streams import FIELD
from .stage import StageBlock


class DispersionCompensator(StageBlock):
    """Undoes the fiber's dispersion with a fixed filter, or all of the link's fiber by back-propagation."""

    dispersion_ps2: float | None = None
    """β₂ times the length; if absent, that of the link's fiber. 1 ps/nm at 1550 nm is −1.275 ps²."""
    back_propagation: bool | None = None
    """Undo the Kerr effect too, at whatever gain the field arrives; if absent, as the link says."""
    input = Input(FIELD, any_columns=True)
    output = Output(FIELD, any_columns=True)

    def stage(self) -> Dispersion:
        link, rate_hz = self.link, self.input_rate_hz or self._setting("sample_rate_hz")
        if self._goes_back():
            if not (link and link.launch_power_w) or self.dispersion_ps2 is not None:
                raise ValueError(
                    "back-propagation needs a link with a launch power, and takes its dispersion"
                )
            if link.distance_km:
                return BackPropagation(link.fiber, rate_hz, link.launch_power_w)
        band_hz = 1.5 * getattr(link, "symbol_rate_hz", math.inf)
        if self.dispersion_ps2 is None and link:
            return Dispersion(link.beta2_ps2_per_km * link.distance_km, rate_hz, band_hz)
        return Dispersion(self._setting("dispersion_ps2"), rate_hz, band_hz)

    def prepare(self) -> None:
        if self._goes_back():
            fiber.propagate(np.zeros(1, self.port_type("input").dtype), 1e9, fiber.Fiber(length_km=1))

    def _goes_back(self) -> bool:
        if self.back_propagation is None:
            return bool(getattr(self.link, "back_propagation", False))
        return self.back_propagation
