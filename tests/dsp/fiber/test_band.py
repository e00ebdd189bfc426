"""After one soliton period, N sech(t) is its input times exp(iπ/4), however much it narrowed on the way."""

import re
import warnings

import numpy as np
import pytest

from solitonflow import blocks
from solitonflow.dsp import fiber
from solitonflow.dsp.fiber import band, steps, tiles, whole
from solitonflow.dsp.kernels import noise
from solitonflow.runtime import SettingWarning
from solitonflow.runtime.testing import run_block

PERIOD_KM = np.pi / 2 * 100 / 21.137


def pulse(order, rate_hz):
    return order * np.sqrt(21.137 / 140) / np.cosh(np.arange(-512, 512) / rate_hz / 10e-12)


def error_and_warnings(order, rate_hz, method=fiber.propagate, **settings):
    sent, turn = pulse(order, rate_hz), 0.25j * np.pi * (1 if method is fiber.propagate else -1)
    with warnings.catch_warnings(record=True, action="always") as caught:
        output = method(sent, rate_hz, fiber.Fiber(length_km=PERIOD_KM, **settings))
    return np.linalg.norm(output - sent * np.exp(turn)) / np.linalg.norm(sent), [
        str(w.message) for w in caught
    ]


@pytest.mark.parametrize("method", [fiber.propagate, fiber.back_propagate])
@pytest.mark.parametrize(("order", "rate_hz"), [(1, 1e11), (2, 4e11), (2, 5e11), (3, 4e11)])
def test_the_warning_gives_the_true_error_and_a_rate_that_mends_it(order, rate_hz, method):
    error, [text] = error_and_warnings(order, rate_hz, method)
    said, needed = re.search(r"about ([\d.]+)% wrong.*sample rate of about ([\d.]+) GS/s", text).groups()
    assert float(said) / 100 == pytest.approx(error, rel=0.15)
    error, texts = error_and_warnings(order, float(needed) * 1e9, method)
    assert error < 0.01 and not texts


def test_short_steps_do_not_hide_it():
    assert "sample rate" in error_and_warnings(2, 4e11, step_km=0.005)[1][0]


def test_where_the_band_holds_but_the_steps_do_not_a_step_is_given():
    error, [text] = error_and_warnings(3, 1.2e12)
    assert error > 0.02
    error, texts = error_and_warnings(3, 1.2e12, step_km=float(text.partition("set step_km to ")[2]))
    assert error < 0.01 and not texts


def test_one_bad_pulse_late_in_a_stream_is_found_once_by_the_block():
    stream = np.concatenate([*[pulse(1, 4e11)] * 100, pulse(3, 4e11), pulse(3, 4e11)]).astype(np.complex64)
    with pytest.warns(SettingWarning, match="outgrows the sampled band") as caught:
        run_block(blocks.Fiber(length_km=2 * PERIOD_KM, peak_power_w=1.4), stream, rate_hz=4e11)
    assert len(caught) == 1


def test_a_strong_field_that_fills_the_band_from_the_start_is_warned_of():
    with pytest.warns(UserWarning, match="outgrows"):
        fiber.propagate(0.05 * noise.complex_gaussian(0, 0, 8000), 3e10, fiber.Fiber(length_km=200))


def band_limited(power_w):
    spectrum = np.fft.fft(noise.complex_gaussian(0, 0, 2**16)) * (abs(np.fft.fftfreq(2**16)) < 0.25)
    return np.fft.ifft(spectrum) * np.sqrt(2 * power_w)


@pytest.mark.parametrize(
    "field",
    [np.zeros(2**16), 1e-3 * noise.complex_gaussian(0, 0, 2**16), band_limited(1e-3), np.full(999, 0.03)],
)
def test_noise_and_signals_at_two_samples_per_hertz_raise_no_alarm(field):
    with warnings.catch_warnings(action="error"):
        fiber.propagate(field, 64e9, fiber.Fiber(length_km=480, amplifier="edfa"))


@pytest.mark.parametrize("settings", [{}, {"amplifier": "edfa"}, {"distance_km": 12_000}])
def test_the_papers_link_is_not_even_suspected(monkeypatch, settings):
    monkeypatch.delattr(band.BandWatch, "_trial")
    link = blocks.LinkDesign(**settings)
    symbols = np.random.default_rng(0).choice(link.order, 4000, p=link.pmf).astype(np.uint8)
    field = run_block(blocks.Modulator(link=link), symbols)
    assert len(fiber.propagate(field, link.sample_rate_hz, link.fiber)) == len(field)


def test_the_kernel_measures_the_edges_as_the_plain_method_does():
    stages = steps.plan(fiber.Fiber(length_km=100), 2e10, 0.01)
    tiling = tiles.choose(stages, 2e10, 0, np.dtype(np.complex64))
    field = np.resize(band_limited(3e-3), tiling.hop + 2 * tiling.margin).astype(np.complex64)
    powers_w = tiling.run(tiling.sections[0], field, 0, np.empty(tiling.hop, np.complex64), 0)[:, 0]
    tile, expected = field[:4096] * whole.taper(4096), np.empty(len(stages))
    whole.split_step(tile, 0, 2e10, stages, tiling.keys, expected)
    assert powers_w == pytest.approx([np.mean(abs(tile) ** 2), *expected], rel=1e-3)


def test_light_too_faint_to_mix_raises_no_alarm_wherever_its_spectrum_lies():
    # Such a ripple fills the silence beside a signal that was resampled by FFT.
    ripple = 1e-6 * (-1.0) ** np.arange(40_000)
    with warnings.catch_warnings(action="error"):
        fiber.propagate(ripple.astype(np.complex64), 19.3e9, fiber.Fiber(length_km=2960, noise=False))
