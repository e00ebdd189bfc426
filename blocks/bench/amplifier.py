"""A gain, and the noise that comes with it."""

import numpy as np
from pydantic import Field, field_validator

from ...dsp.bench.light import with_noise
from ...dsp.fiber import units
from ...dsp.fiber.model import LIGHT_SPEED_M_PER_S, PLANCK_J_S
from ...runtime import Block, Input, Output, tunable
from .. import light
from ..streams import FIELD
from .instrument import Samples


class Amplifier(Block):
    """An optical amplifier like the fiber's EDFAs: a gain G, and white noise of density (F/2)(G − 1)hν."""

    gain_db: float = tunable(20.0, ge=0, le=60)
    """The gain G in power."""
    noise_figure_db: float = tunable(5.0, ge=0, le=60)
    """The noise figure F."""
    wavelength_nm: float = Field(default=1550.0, ge=100, le=1e5)
    """Wavelength of the carrier, which sets the photon energy hν; if not set, the stream's, if it has one."""
    input = Input(FIELD, any_columns=True)
    output = Output(FIELD, any_columns=True)

    _in_its_unit = field_validator("*", mode="wrap")(staticmethod(units.checked))

    def prepare(self) -> None:
        with_noise(np.zeros(1, np.complex64), 0, 0, 0)

    def start(self) -> None:
        self._position, self._account = 0, light.Account(self)
        of_stream_nm = None if "wavelength_nm" in self.model_fields_set else light.wavelength_nm(self)
        self._photon_j = PLANCK_J_S * LIGHT_SPEED_M_PER_S / ((of_stream_nm or self.wavelength_nm) * 1e-9)

    def work(self, field: Samples) -> Samples:
        assert self.input_rate_hz is not None
        start, self._position = self._position, self._position + len(field)
        gain = 10 ** (self.gain_db / 10)
        density_w_per_hz = 10 ** (self.noise_figure_db / 10) / 2 * (gain - 1) * self._photon_j
        amplified = field * np.float32(gain**0.5)
        self._account.read(field)
        return self._account.write(
            with_noise(amplified, density_w_per_hz * self.input_rate_hz, self.seed, start),
            lambda arrived: arrived.times(gain).with_noise(density_w_per_hz, light.white_band_hz(self)),
        )
