"""The steps for a field of several channels, and the watch over the one that is measured."""

import warnings

import numpy as np
import pytest
from scipy import signal

from solitonflow.dsp import fiber
from solitonflow.dsp.fiber import Fiber, Stream

BAND_HZ = 120e9


def comb(rate_hz, power_w, columns=2):
    hertz = np.fft.fftfreq(8192, 1 / rate_hz)
    spectrum = np.random.default_rng(0).standard_normal((8192, 2 * columns)).view(complex)
    field = np.fft.ifft(spectrum * (abs(hertz) < BAND_HZ / 2)[:, None], axis=0)
    field *= np.sqrt(power_w / columns) / field.std()
    return field * np.exp(-(np.linspace(-1.8, 1.8, 8192) ** 8))[:, None]


def error(field, expected):
    return np.linalg.norm(field - expected) / np.linalg.norm(expected)


@pytest.mark.parametrize(("amplifier", "columns"), [("edfa", 2), ("raman", 1), ("none", 2)])
def test_the_default_steps_are_better_than_as_many_even_ones(amplifier, columns):
    field, link = comb(200e9, 1e-3, columns), Fiber(length_km=160, amplifier=amplifier, noise=False)
    steps = Stream(200e9, link, signal_band_hz=BAND_HZ).steps
    assert steps < 160
    even, fine = (
        fiber.propagate(field, 200e9, link.model_copy(update={"step_km": 160 / steps / times}))
        for times in (1, 8)
    )
    assert error(fiber.propagate(field, 200e9, link), fine) < min(2e-4, error(even, fine) / 2)


def test_the_steps_do_not_grow_with_the_sample_rate():
    link = Fiber(length_km=960, amplifier="edfa")
    assert {
        Stream(rate_hz, link, signal_band_hz=187.5e9, measured_hz=(-2e10, 2e10)).steps
        for rate_hz in (256e9, 512e9)
    } == {12 * 99}


@pytest.mark.parametrize(
    ("rate_hz", "measured_hz", "is_warned"),
    [(160e9, (-12e9, 12e9), False), (160e9, (36e9, 60e9), True), (256e9, (36e9, 60e9), False)],
)
def test_aliasing_is_warned_of_only_where_it_is_measured(rate_hz, measured_hz, is_warned):
    link, field = Fiber(length_km=40, beta2_ps2_per_km=-0.1, noise=False), comb(rate_hz, 1e-3)
    stream = Stream(
        rate_hz, link, peak_power_w=0.05, polarisations=2, signal_band_hz=BAND_HZ, measured_hz=measured_hz
    )
    with warnings.catch_warnings(record=True, action="always") as caught:
        output = np.concatenate([stream.push(field), stream.flush()])
    finer = fiber.propagate(signal.resample(field, 4 * len(field)), 4 * rate_hz, link)
    bins = np.arange(*np.rint(np.multiply(measured_hz, len(field) / rate_hz)), dtype=int)
    true_error = error(*(np.fft.fft(each, axis=0, norm="forward")[bins] for each in (output, finer)))
    assert (true_error > 0.01) == is_warned
    assert ["measured channel" in str(each.message) for each in caught] == [True] * is_warned
