"""The Manakov fiber on five channels at 256 GS/s, against other split-steps at the same error.

The field is 16-QAM at 32 GBd on two polarisations, 37.5 GHz apart, at 0 dBm a channel. There is no noise.
The error is that of the whole field against a run in double precision with many steps. Ours takes its default
steps. The plain method gets the fewest steps that match our error, on the best of several grids. OptiCommPy
is timed on a few steps, and charged for as many even ones as the plain method needs.
"""

import argparse
import importlib.util
import math
import time

import numpy as np
from scipy import fft

from solitonflow.dsp import fiber
from solitonflow.runtime.executors.worker import keep_freed_memory

RATE_HZ, SPAN_KM = 256e9, 80
ALPHA, BETA2, GAMMA = 0.02 * math.log(10), -21.137e-24, 1.4 * 8 / 9
# Steps whose length goes as the power to these exponents, from even ones to equal shares of the Kerr effect.
GRADINGS = (0.0, 0.2, 0.33, 1.0)
TRIAL_SAMPLES = 2**14


def five_channels(samples, spans, power_w=1e-3):
    """Dark at both ends, so that a periodic method and ours solve the same problem."""
    rng, hertz, field = np.random.default_rng(0), fft.fftfreq(samples, 1 / RATE_HZ), 0
    pulse = np.sqrt(np.clip((16.32e9 - abs(hertz)) / 0.64e9, 0, 1))[:, None]
    for k in range(-2, 3):
        symbols = rng.choice([-3.0, -1, 1, 3], (samples // 8, 4)).view(complex)
        spectrum = np.roll(np.tile(fft.fft(symbols, axis=0), (8, 1)) * pulse, round(k * 37.5e9 / hertz[1]), 0)
        channel = fft.ifft(spectrum, axis=0)
        field = field + channel * math.sqrt(power_w / 2) / channel.std()
    from_end = np.minimum(np.arange(samples), np.arange(samples)[::-1]) - 400 * spans
    return (field * np.sin(np.clip(from_end / 256, 0, 1) * np.pi / 2)[:, None] ** 2).astype(np.complex64)


def plain(field, spans, steps, grading=0.0):
    """Symmetric steps whose halves are joined, with each filter made once."""
    real = field.real.dtype.type
    ends = np.linspace(0, 1, 2 * steps + 1)
    rate = grading * ALPHA
    ends = -np.log1p(ends * math.expm1(-rate * SPAN_KM)) / rate if rate else ends * SPAN_KM
    turns = -np.diff(np.exp(-ALPHA * ends[::2])) / ALPHA * GAMMA
    places = (ends[1::2] + SPAN_KM * np.arange(spans)[:, None]).ravel()
    ways = np.diff(places, prepend=0, append=spans * SPAN_KM).round(9)
    per_km = BETA2 / 2 * (2 * np.pi * fft.fftfreq(len(field), 1 / RATE_HZ)) ** 2
    filters = {way: _phasors((per_km * way).astype(real)) for way in set(ways)}
    rows = np.ascontiguousarray(field.T)
    for way, turn in zip(ways, [*np.tile(turns, spans), 0], strict=True):
        rows = fft.fft(rows, overwrite_x=True)
        rows *= filters[way]
        rows = fft.ifft(rows, overwrite_x=True)
        powers = np.abs(rows)
        powers *= powers
        rows *= _phasors((powers[0] + powers[1]) * real(turn))
    return rows.T


def _phasors(angles):
    phasors = np.empty(len(angles), np.result_type(angles, 1j))
    np.cos(angles, out=phasors.real)
    np.sin(angles, out=phasors.imag)
    return phasors


def ours(field, spans, **settings):
    link = fiber.Fiber(length_km=spans * SPAN_KM, amplifier="edfa", noise=False, **settings)
    return fiber.propagate(field, RATE_HZ, link)


def peer_step_seconds(field):
    from optic.models.channels import manakovSSF
    from optic.utils import parameters

    settings = parameters()
    vars(settings).update(Fs=RATE_HZ, Ltotal=4, Lspan=4, hz=0.25, D=16.572, gamma=1.4, amp="ideal")
    vars(settings).update(nlprMethod=False, prgsBar=False, prec=np.complex64, saveSpanN=[])
    manakovSSF(field[:1024], settings)
    return seconds_of(lambda: manakovSSF(field, settings)) / 16


def seconds_of(run):
    began = time.process_time()
    run()
    return time.process_time() - began


def fewest_steps(error_with, target):
    """To within 4%. None if 700 to a span are not enough."""
    low, high = 60, 120
    while error_with(high) > target:
        if (high := round(1.5 * (low := high))) > 700:
            return None
    while high > 1.04 * low:
        middle = (low + high) // 2
        low, high = (middle, high) if error_with(middle) > target else (low, middle)
    return high


def compare(spans, samples, rounds=3):
    trial = five_channels(TRIAL_SAMPLES, spans)
    exact = ours(trial, spans, step_km=0.05, precision="double")

    def error(output):
        return np.linalg.norm(output - exact) / np.linalg.norm(exact)

    target = error(ours(trial, spans))
    needed = {
        grading: fewest_steps(
            lambda steps, grading=grading: error(plain(trial, spans, steps, grading)), target
        )
        for grading in GRADINGS
    }
    grading = min(needed, key=lambda each: needed[each] or math.inf)
    field, steps = five_channels(samples, spans), needed[grading]
    print(f"{spans} spans, {samples} samples: our error is {target:.1e}; the plain method needs {needed}")
    runs = lambda: ours(field, spans), lambda: plain(field, spans, steps, grading)
    own, other = np.median([[seconds_of(run) for run in runs] for _ in range(rounds)], axis=0)
    print(f"  ours {own:.3f} s; plain {other:.2f} s, {other / own:.1f} times as long")
    if importlib.util.find_spec("optic"):
        other = peer_step_seconds(field) * spans * (needed[0] or steps)
        print(f"  OptiCommPy {other:.0f} s, {other / own:.0f} times as long")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--spans", type=int, nargs="+", default=[2, 10])
    parser.add_argument("--samples", type=int, default=2**18)
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    keep_freed_memory()  # page faults would cost the others more than us
    for spans in arguments.spans:
        compare(spans, arguments.samples, arguments.rounds)
