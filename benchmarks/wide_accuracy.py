"""What the sample rate and the steps that are chosen for several channels cost the measured one.

A stretch of all channels goes through the link's fiber without noise, and again at twice the rate in even
steps a quarter as long. The error is the RMS difference within the measured channel's band, over its RMS.
"""

import numpy as np
from scipy import signal

from solitonflow import lab
from solitonflow.dsp.bench import grid
from solitonflow.dsp.fiber import Stream
from solitonflow.dsp.fiber.stream import unwatched

QAM = {"symbol_rate_hz": 32e9, "distance_km": 800, "amplifier": "edfa", "order": 16, "entropy_bits": 4}
QAM |= {"polarisations": 2, "channels": 5, "spacing_hz": 37.5e9, "launch_power_dbm": 0}
CASES = {
    "qam, 5 channels at 0 dBm": ("qam", QAM),
    "the same at 4 dBm": ("qam", QAM | {"launch_power_dbm": 4}),
    "the outermost at 0 dBm": ("qam", QAM | {"neighbours.measured_channel": 1}),
    "nfdm, 5 channels": ("nfdm", {"channels": 5, "spacing_hz": 37.5e9}),
    "pes-m16, 3 channels": ("pes-m16", {"channels": 3, "spacing_hz": 10e9}),
    "multi-soliton, 3 channels": ("multi-soliton", {"channels": 3, "spacing_hz": 50e9}),
}
SAMPLES = 8192


def launched(name, settings):
    """A stretch with darkness around it, its sample rate, its channels and the link's fiber."""
    graph = lab.load(name, settings | {"fiber.length_km": 0})
    graph.capture("neighbours")
    stretch = graph.run(frames=1, in_process=True).captured["neighbours"][4000:][:SAMPLES]
    faded = (stretch.T * signal.windows.tukey(SAMPLES, 0.3)).T
    field = np.concatenate([0 * faded[: SAMPLES // 2], faded, 0 * faded[: SAMPLES // 2]])
    block = graph._prepare(1, 0).blocks["fiber"]
    quiet = graph.shared["link"].fiber.model_copy(update={"noise": False})
    return field, block.input_rate_hz, block.facts_at("input")["channels"], quiet


def row(name, settings):
    field, rate_hz, channels, link = launched(name, settings)
    peak = {"peak_power_w": grid.peak_power_w(channels)}
    wide = peak | {"signal_band_hz": grid.mixing_band_hz(channels, link), "measured_hz": channels[0].edges_hz}
    steps, ordinary = (Stream(rate_hz, link, **options).steps for options in (wide, peak))
    finer = link.model_copy(update={"step_km": link.length_km / steps / 4})
    bins = np.arange(*np.rint(np.multiply(channels[0].edges_hz, len(field) / rate_hz)), dtype=int)
    usual, exact = (
        np.fft.fft(output, axis=0, norm="forward")[bins]
        for output in (
            unwatched(False, field, rate_hz, link, **wide),
            unwatched(False, signal.resample(field, 2 * len(field)), 2 * rate_hz, finer),
        )
    )
    error_db = 20 * np.log10(np.linalg.norm(usual - exact) / np.linalg.norm(exact))
    return f"{rate_hz / 1e9:g} GS/s, {steps} steps (ordinary rule: {ordinary}), error {error_db:.0f} dB"


if __name__ == "__main__":
    for title, case in CASES.items():
        print(f"{title}: {row(*case)}", flush=True)
