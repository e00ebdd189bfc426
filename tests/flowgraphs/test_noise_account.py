"""The OSNR that is loaded and the one that is reported, whatever stands in the light's way."""

import itertools
import math
import time

import numpy as np
import pytest

from solitonflow import blocks, lab
from solitonflow.runtime import Block, Flowgraph, Input, Output

RATE_HZ, POWER_W, PHOTON_J = 20e9, 1e-5, 6.62607e-34 * 299792458 / 1550e-9
SHORT = {"code_rate": "8/9", "link.code_frame": "short"}


def raman_w_per_hz(km):
    return 0.2 * math.log(10) / 10 * km * 1.13 * PHOTON_J


def in_db(signal_w, noise_w_per_hz):
    return 10 * math.log10(signal_w / (25e9 * noise_w_per_hz))


class OwnLoss(Block):
    input = Input(blocks.FIELD, any_columns=True)
    output = Output(blocks.FIELD, any_columns=True)

    def work(self, field):
        return field * np.float32(0.5)


class OwnDecimator(OwnLoss):
    """Halves the rate, behind an ideal filter."""

    def output_rate_hz(self):
        return self.input_rate_hz / 2

    def frame_lengths(self):
        return (1 << 14,)

    def work(self, field):
        kept = np.delete(np.fft.fft(field, axis=0), slice(1 << 12, 3 << 12), axis=0)
        return np.fft.ifft(kept, axis=0).astype(np.complex64)


# Each has its gain and the density that it adds.
PARTS = {
    "fiber": (blocks.Fiber(length_km=1000, gamma_per_w_km=0), 1, raman_w_per_hz(1000)),
    "amplifier": (blocks.Amplifier(gain_db=10, noise_figure_db=10), 10, 5 * 9 * PHOTON_J),
    "attenuator": (blocks.Attenuator(loss_db=10), 0.1, 0),
    "noise": (blocks.AddedNoise(level=2, unit_w_per_hz=2e-18), 1, 4e-18),
    "loss": (OwnLoss(), 0.25, 0),
    "decimator": (OwnDecimator(), 4, 0),
    "filter": (blocks.OpticalFilter(bandwidth_hz=4e9), 1, 0),
    "resampler": (blocks.Resampler(sample_rate_hz=30e9), 1, 0),
}


def through(chain, columns=1):
    """What comes out for a tone, and the OSNR that the meter gives."""
    tone = np.full((1 << 18, columns), math.sqrt(POWER_W / columns))
    graph = Flowgraph()
    graph.add("source", blocks.ArraySource(items=tone, sample_rate_hz=RATE_HZ))
    names = [f"part{i}" for i in range(len(chain))]
    for name, block in zip([*names, "meter"], [*chain, blocks.SignalMeter()], strict=True):
        graph.add(name, block)
    graph.connect(" -> ".join(["source", *names, "meter.received"]))
    graph.connect("source -> meter.launched")
    graph.capture(names[-1])
    result = graph.run(in_process=True)
    return result.captured[names[-1]], result.summary["osnr_db"]


ORDERS = [
    *itertools.permutations(("amplifier", "attenuator", "noise")),
    ("fiber", "fiber"),
    ("fiber", "loss", "fiber"),
    ("noise", "attenuator", "fiber", "decimator", "amplifier"),
    ("attenuator", "fiber", "filter", "resampler", "loss", "noise"),
]


@pytest.mark.parametrize("order", ORDERS, ids=" ".join)
def test_noise_adds_up_in_any_order(order):
    signal_w, noise_w_per_hz = POWER_W, 0
    for _, gain, added in map(PARTS.get, order):
        signal_w, noise_w_per_hz = gain * signal_w, gain * noise_w_per_hz + added
    chain = [PARTS[name][0] for name in order]
    assert through(chain)[1] == pytest.approx(in_db(signal_w, noise_w_per_hz), abs=0.05)

    wanted_db = in_db(signal_w, noise_w_per_hz) - 1
    field, reported_db = through([*chain, blocks.NoiseLoading(osnr_db=wanted_db)])
    rate_hz = RATE_HZ * len(field) / (1 << 18)
    spectrum = np.abs(np.fft.fft(field * np.hanning(len(field)))) ** 2 / (0.375 * len(field) * rate_hz)
    near = spectrum[np.abs(np.abs(np.fft.fftfreq(len(field), 1 / rate_hz)) - 0.5e9) < 0.49e9]
    assert in_db(signal_w, near.mean()) == pytest.approx(wanted_db, abs=0.15)
    assert reported_db == pytest.approx(wanted_db, abs=0.05)


def test_each_of_two_polarisations_gets_the_noise_that_one_gets():
    field, reported_db = through([PARTS["noise"][0], OwnLoss(), blocks.NoiseLoading(osnr_db=15)], columns=2)
    assert [in_db(POWER_W / 4, each / RATE_HZ) for each in field.var(axis=0)] == pytest.approx(
        [15, 15], abs=0.05
    )
    assert abs(np.corrcoef(field.T)[0, 1]) < 0.01
    assert reported_db == pytest.approx(15, abs=0.05)


def test_an_amplifier_takes_its_photon_energy_from_the_stream():
    graph = Flowgraph()
    dark = np.zeros(1 << 17)
    graph.add("source", blocks.ArraySource(items=dark, sample_rate_hz=RATE_HZ, centre_frequency_hz=229e12))
    graph.add("amplifier", PARTS["amplifier"][0])
    graph.connect("source -> amplifier")
    graph.capture("amplifier")
    noise = graph.run(in_process=True).captured["amplifier"]
    assert noise.var() / RATE_HZ / (5 * 9 * 6.62607e-34 * 229e12) == pytest.approx(1, abs=0.01)


@pytest.mark.filterwarnings("ignore")
def test_a_signal_far_under_the_noise():
    graph = lab.load("multi-soliton", SHORT | {"launch_power_dbm": -80})
    summary = graph.run(frames=1, in_process=True).summary
    expected_db = in_db(1e-11, graph.shared["link"].fiber.noise_density_w_per_hz)
    assert summary["osnr_db"] == pytest.approx(expected_db, abs=0.2)
    assert summary["bandwidth_after_fiber_hz"] is None


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["pes-m16", "nfdm", "multi-soliton"])
def test_back_to_back(name):
    settings = SHORT | {"distance_km": 0, "osnr_db": 30}
    summary = lab.load(name, settings).run(frames=2, in_process=True).summary
    assert summary["osnr_db"] == pytest.approx(30, abs=0.15)
    assert summary["bandwidth_after_fiber_hz"] == pytest.approx(summary["bandwidth_hz"], rel=1e-3)


def test_the_band_after_the_fiber_leaves_out_the_noise():
    quiet, noisy = (
        lab.load("multi-soliton", {"fiber.noise": noise}).run(frames=2, in_process=True).summary
        for noise in (False, True)
    )
    assert quiet["bandwidth_after_fiber_hz"] > 1.05 * quiet["bandwidth_hz"]
    assert noisy["bandwidth_after_fiber_hz"] == pytest.approx(quiet["bandwidth_after_fiber_hz"], rel=0.02)


def test_after_tuning_the_osnr_is_the_new_one():
    run = lab.load("qam", {"osnr_db": 9}).start(frames=0)
    try:
        for wanted_db in (9, 13):
            run.tune("noise_loading", "osnr_db", wanted_db)
            deadline = time.monotonic() + 120
            while (run.snapshot()["frames"] or 0) < 6 and time.monotonic() < deadline:
                time.sleep(0.05)
            assert run.snapshot()["osnr_db"] == pytest.approx(wanted_db, abs=0.1)
    finally:
        run.stop()
