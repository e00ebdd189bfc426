"""The Manakov fiber on five channels at 256 GS/s, against other split-steps at the same error.

The field is 16-QAM at 32 GBd on two polarisations, 37.5 GHz apart, at 0 dBm a channel. There is no noise.
The error is that of the whole field against a run in double precision with many steps. Ours takes its default
steps. The plain method gets the fewest steps that match our error, on the best of several grids. OptiCommPy
is timed on a few steps, and charged for as many as the plain method needs.
"""

import argparse
import importlib.util
import math
import time

import numpy as np
from scipy import fft

from solitonflow.dsp import fiber
from solitonflow.dsp.fiber.stream import unwatched
from solitonflow.runtime.executors.worker import keep_freed_memory

RATE_HZ, SPAN_KM = 256e9, 80
ALPHA, BETA2, GAMMA = 0.02 * math.log(10), -21.137e-24, 1.4 * 8 / 9
# A step's length goes as 1/power to these exponents. Even steps (0) and equal Kerr shares (1) need more.
GRADINGS = (0.2, 0.33)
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


def link_of(spans, **settings):
    return fiber.Fiber(length_km=spans * SPAN_KM, amplifier="edfa", noise=False, **settings)


def ours(field, spans):
    return fiber.propagate(field, RATE_HZ, link_of(spans))


def peer_step_seconds(field):
    from optic.models.channels import manakovSSF
    from optic.utils import parameters

    settings = parameters()
    vars(settings).update(Fs=RATE_HZ, Ltotal=4, Lspan=4, hz=0.25, D=16.572, gamma=1.4, amp="ideal")
    vars(settings).update(nlprMethod=False, prgsBar=False, prec=np.complex64, saveSpanN=[])
    settings.tol = 1e-2  # at its default it repeats each step up to ten times
    manakovSSF(field[len(field) // 2 :][:1024], settings)
    return seconds_of(lambda: manakovSSF(field, settings)) / 16


def seconds_of(run):
    began = time.process_time()
    run()
    return time.process_time() - began


def best_plain(error_with, target):
    """The fewest steps, to within 10%, that reach the target on any grid; or stop gaining, for rounding."""
    steps, least = 120, math.inf
    while True:
        error, grading = min((error_with(steps, grading), grading) for grading in GRADINGS)
        if error <= target or error > 0.95 * least:
            return steps, grading, error
        steps, least = round(1.1 * steps), error


def compare(spans, samples, rounds=3):
    trial = five_channels(TRIAL_SAMPLES, spans)
    exact = unwatched(False, trial, RATE_HZ, link_of(spans, step_km=0.08, precision="double"))

    def error(output):
        return np.linalg.norm(output - exact) / np.linalg.norm(exact)

    target, field = error(ours(trial, spans)), five_channels(samples, spans)
    steps, grading, reached = best_plain(lambda *grid: error(plain(trial, spans, *grid)), target)
    print(f"{spans} spans: our error is {target:.1e}; plain {reached:.1e} in {steps} steps, graded {grading}")
    runs = lambda: ours(field, spans), lambda: plain(field, spans, steps, grading)
    own, other = np.median([[seconds_of(run) for run in runs] for _ in range(rounds)], axis=0)
    print(f"  ours {own:.3f} s; plain {other:.2f} s, {other / own:.1f} times as long")
    if importlib.util.find_spec("optic"):
        other = peer_step_seconds(field) * spans * steps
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
