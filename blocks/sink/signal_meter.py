"""An optical spectrum analyser at both ends of the fiber."""

import math
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from ...dsp.measures import osnr, spectra
from ...runtime import Block, Input
from .. import previews
from ..streams import FIELD, NOISE_TAG


class SignalMeter(Block):
    """Measure the power and the 99% bandwidth of the launched field, and the OSNR of the received one.

    The OSNR counts the noise of both polarisations in 12.5 GHz. `sent` is the transmitter's clean output,
    and `amplified` is the fiber's. If the OSNR cannot be measured, `osnr_unknown` says why.
    """

    launched = Input(FIELD, own_rate=True)
    sent = Input(FIELD, optional=True, own_rate=True)
    amplified = Input(FIELD, optional=True, own_rate=True)
    received = Input(FIELD, optional=True, own_rate=True)

    def prepare(self) -> None:
        spectra.spectrum(np.zeros(spectra.SEGMENT_SAMPLES), 1.0)

    def start(self) -> None:
        self._seen = dict.fromkeys(self.input_ports, 0)
        self._fiber_noise_w_per_hz: float | None = None
        self.restart_counts()

    def restart_counts(self) -> None:
        self._analysers = {
            port: spectra.Analyser(self.port_rate_hz(port) or 1.0) for port in self.input_ports
        }

    def work(self, *fields: NDArray[np.complex64]) -> None:
        for tag in self.tags["amplified"]:
            if tag.key == NOISE_TAG:
                self._fiber_noise_w_per_hz = cast(float, tag.value)
        tuned_at = self.tuned_at
        for port, field in zip(self.input_ports, fields, strict=True):
            if len(field):
                self._analysers[port].push(field[max(0, tuned_at[port] - self._seen[port]) :])
                self._seen[port] += len(field)

    def report(self) -> dict[str, object]:
        launched, sent, amplified, received = (each.spectrum() for each in self._analysers.values())
        if not launched or not launched.power_w:
            return {}
        figures: dict[str, Any] = {
            "launch_power_dbm": 10 * math.log10(launched.power_w / 1e-3),
            "bandwidth_hz": spectra.bandwidth_hz(launched),
        }
        if not received:
            return figures
        found = osnr.along_link(sent or launched, launched, amplified, received, self._fiber_noise_w_per_hz)
        if found is None:
            return figures | {"osnr_unknown": "the signal or a filter hides the noise floor"}
        return figures | {"osnr_db": found} if math.isfinite(found) else figures

    def preview(self) -> previews.Panel:
        found = self._analysers["received"].spectrum() or self._analysers["launched"].spectrum()
        if not found:
            return {}
        hertz, density = (each.reshape(-1, 8).mean(axis=1) for each in found[:2])
        dbm = 10 * np.log10(np.maximum(density, 1e-9 * density.max() + 1e-300) * 1e9 / 1e-3)
        return previews.spectrum("Optical spectrum", hertz / 1e9, dbm, "Frequency (GHz)", "dBm in 1 GHz")
