"""The amplified fiber."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...dsp.fiber.fields import powers_w
from ...dsp.fiber.model import LIGHT_SPEED_M_PER_S, NoisyMedium
from .. import light, previews
from ..streams import CENTRE_FREQUENCY
from .split_step import SplitStep

_PREVIEW_SAMPLES = 1024
_PREVIEW_SKIP_SAMPLES = 8192


class Fiber(SplitStep, NoisyMedium):
    """Dispersion, Kerr effect, loss, gain and amplifier noise, by the split-step method.

    Each physical parameter that is not set is that of the link's fiber; the defaults hold without a link.
    The output is as long as the input and aligned with it. Two polarisations follow the Manakov equation.
    """

    def output_facts(self, port: str) -> Mapping[str, Any]:
        return {
            **self.facts_at("input"),
            CENTRE_FREQUENCY: 1e9 * LIGHT_SPEED_M_PER_S / self.medium.wavelength_nm,
        }

    def start(self) -> None:
        super().start()
        self._taken = self._given = 0
        self._shown: dict[str, NDArray[Any]] = {}
        self._begin_stretch()
        self._account = light.Account(self)
        medium = self.medium
        self._gain, self._noise_w_per_hz = (
            10 ** (-medium.net_loss_db / 10),
            medium.noise_density_w_per_hz * medium.noise,
        )

    def work(self, field: NDArray[np.complex64]) -> NDArray[np.complex64]:
        self._sent: NDArray[Any] = self._extend(self._sent, field, self._taken)
        self._taken += len(field)
        self._account.read(field)
        return self._watch(super().work(field))

    def flush(self) -> NDArray[np.complex64]:
        output = self._watch(super().flush())
        if not self._shown and len(self._received):
            self._show()
        return output

    def preview(self) -> Mapping[str, NDArray[Any]]:
        """The same recent stretch as `sent` and `received`, and its `sample_rate_hz`.

        With two polarisations those hold the root of their total power, and each has a panel of its own.
        """
        return getattr(self, "_shown", {})

    def _begin_stretch(self, skip_samples: int = 0) -> None:
        # The output lags, so a stretch of the input is kept until it comes out.
        self._stretch_start = self._taken + skip_samples
        self._sent = self._received = self.port_type("input").empty()

    def _extend(self, stretch: NDArray[Any], chunk: NDArray[Any], position: int) -> NDArray[Any]:
        first = self._stretch_start + len(stretch) - position
        return np.concatenate([stretch, chunk[first : first + _PREVIEW_SAMPLES - len(stretch)]])

    def _watch(self, output: NDArray[np.complex64]) -> NDArray[np.complex64]:
        self._received = self._extend(self._received, output, self._given)
        self._given += len(output)
        if len(self._received) == _PREVIEW_SAMPLES:
            self._show()
            # Chunks tend to begin with a frame, and its preamble is always the same.
            self._begin_stretch(_PREVIEW_SKIP_SAMPLES)
        band_hz = light.white_band_hz(self)
        return self._account.write(
            output, lambda sent: sent.times(self._gain).with_noise(self._noise_w_per_hz, band_hz)
        )

    def _show(self) -> None:
        rate_hz = np.array([self._rate_hz()])
        self._shown = {"sent": self._sent, "received": self._received, "sample_rate_hz": rate_hz}
        if self._sent.ndim > 1:
            self._shown |= {key: np.sqrt(powers_w(self._shown[key])) for key in ("sent", "received")}
            self._shown |= previews.waveform("Received", self._received, self._rate_hz())
