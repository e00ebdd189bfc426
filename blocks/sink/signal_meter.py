"""An optical spectrum analyser at both ends of the fiber."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...dsp.bench.grid import Channel
from ...dsp.measures import osnr, spectra
from ...runtime import Block, Input
from .. import light, previews
from ..streams import CHANNELS, FIELD

# The band after the fiber is given only if subtracting the noise errs by less than this share of the signal.
_MOST_DOUBT = 0.002


class SignalMeter(Block):
    """Measure the launched power, the 99% bandwidth at both ends of the fiber, and the received OSNR.

    The OSNR counts the noise of both polarisations in 12.5 GHz. `sent` is the transmitter's clean output,
    and `amplified` is the fiber's. If the OSNR cannot be measured, `osnr_unknown` says why. Of several
    channels, it measures the one at 0 Hz.
    """

    launched = Input(FIELD, own_rate=True, any_columns=True)
    sent = Input(FIELD, optional=True, own_rate=True, any_columns=True)
    amplified = Input(FIELD, optional=True, own_rate=True, any_columns=True)
    received = Input(FIELD, optional=True, own_rate=True, any_columns=True)

    def prepare(self) -> None:
        spectra.spectrum(np.zeros(spectra.SEGMENT_SAMPLES), 1.0)

    def start(self) -> None:
        self._seen = dict.fromkeys(self.input_ports, 0)
        self._readers = {port: light.Reader(self, port) for port in self.input_ports if port != "sent"}
        self.restart_counts()

    def restart_counts(self) -> None:
        rates_hz = {port: self.port_rate_hz(port) or 1.0 for port in self.input_ports}
        self._analysers = {port: spectra.Analyser(rate_hz) for port, rate_hz in rates_hz.items()}
        self._totals: dict[str, light.Stretch] = {}
        # What had left the transmitter may have met the old setting anywhere on its way.
        tuned_s = max(self.tuned_at[port] / rate_hz for port, rate_hz in rates_hz.items())
        self._first = {port: round(tuned_s * rate_hz) for port, rate_hz in rates_hz.items()}

    def work(self, *fields: NDArray[np.complex64]) -> None:
        for port, field in zip(self.input_ports, fields, strict=True):
            if not len(field):
                continue
            self._analysers[port].push(field[max(0, self._first[port] - self._seen[port]) :])
            self._seen[port] += len(field)
            for stretch in self._readers[port].read(field) if port in self._readers else ():
                if stretch.start >= self._first[port]:
                    so_far = self._totals.get(port)
                    self._totals[port] = so_far.followed_by(stretch) if so_far else stretch

    def report(self) -> dict[str, object]:
        launched, sent, amplified, received = (each.spectrum() for each in self._analysers.values())
        if not launched or not launched.power_w:
            return {}
        power_w = self._light("launched").signal_w if self._channels("launched") else launched.power_w
        figures: dict[str, Any] = {
            "launch_power_dbm": 10 * math.log10(power_w / 1e-3) if power_w else None,
            "bandwidth_hz": spectra.bandwidth_hz(self._of_one_channel("launched", launched)),
            "bandwidth_after_fiber_hz": amplified and self._band_without_noise_hz(amplified),
        }
        if channels := max(map(self._channels, self.input_ports), key=len):
            figures["channel_spacing_hz"] = channels[0].slot_hz
        if not received:
            return figures
        of_fiber = max(0.0, self._noise_per_hz("amplified") - self._noise_per_hz("launched"))
        declared = self._noise_per_hz("received")
        found: float | None = osnr.in_db(declared)
        # Neighbours would pass for noise in a spectrum.
        if not channels:
            found = osnr.along_link(sent or launched, launched, amplified, received, declared, of_fiber)
        if found is None:
            return figures | {"osnr_unknown": "the signal or a filter hides the noise floor"}
        return figures | {"osnr_db": found} if math.isfinite(found) else figures

    def _channels(self, port: str) -> tuple[Channel, ...]:
        return tuple(self.facts_at(port).get(CHANNELS, ()))

    def _of_one_channel(self, port: str, found: spectra.Spectrum) -> spectra.Spectrum:
        if not (channels := self._channels(port)):
            return found
        within = np.abs(found.frequencies_hz) <= max(channels[0].slot_hz, channels[0].band_hz) / 2
        return found._replace(density_w_per_hz=found.density_w_per_hz * within)

    def _light(self, port: str) -> light.Light:
        return self._totals[port].light if port in self._totals else light.Light(0.0, 0.0)

    def _noise_per_hz(self, port: str) -> float:
        """The density of the noise that the stream knows of, over the signal's power."""
        found = self._light(port)
        return found.noise_w_per_hz / found.signal_w if found.signal_w else 0.0

    def _band_without_noise_hz(self, amplified: spectra.Spectrum) -> float | None:
        found, samples = self._light("amplified"), amplified.segments * spectra.SEGMENT_SAMPLES
        if found.noise_w / math.sqrt(samples) >= _MOST_DOUBT * found.signal_w:
            return None
        density = amplified.density_w_per_hz - found.noise_w_per_hz * amplified.polarisations
        return spectra.bandwidth_hz(
            self._of_one_channel("amplified", amplified._replace(density_w_per_hz=density))
        )

    def preview(self) -> previews.Panel:
        found = self._analysers["received"].spectrum() or self._analysers["launched"].spectrum()
        return previews.optical_spectrum("Optical spectrum", found) if found else {}
