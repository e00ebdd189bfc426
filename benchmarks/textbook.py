"""The textbook chain beside OptiCommPy's on the same waveform of two polarisations: SNR and CPU time.

The waveform is the QAM link's at 32 GBd and two samples to a symbol, after the dispersion of 800 km, a
rotation of 25°, two lasers of 100 kHz that are 100 MHz apart, and white noise. OptiCommPy's chain is the
matched filter, dispersion compensation, CMA and then RDE, and blind phase search with its frequency estimate.
Its SNR is the best of several settings, and its time that of the fastest within 0.1 dB of it. It is given the
right timing, and what was sent to mend its cycle slips. Ours also recovers the clock and finds the frames.
"""

import itertools
import time

import numpy as np
from optic.dsp.carrierRecovery import cpr
from optic.dsp.core import firFilter, pnorm, pulseShape
from optic.dsp.equalization import edc, mimoAdaptEqualizer
from qam_peer import settings
from scipy import fft
from threadpoolctl import threadpool_limits

from solitonflow import blocks
from solitonflow.dsp.formats.qam.pulses import Modulator, idle_symbols
from solitonflow.dsp.receiver.alignment import Alignment
from solitonflow.dsp.receiver.carrier import Carrier
from solitonflow.dsp.receiver.clock import Clock
from solitonflow.dsp.receiver.dispersion import Dispersion
from solitonflow.dsp.receiver.equaliser import Equaliser
from solitonflow.dsp.receiver.frequency import Frequency
from solitonflow.dsp.receiver.known import Known
from solitonflow.dsp.receiver.matched_filter import MatchedFilter
from solitonflow.runtime.executors.worker import keep_freed_memory

RATE_HZ, DISTANCE_KM, ROLL_OFF, CHUNK = 32e9, 800, 0.1, 1 << 16
# OptiCommPy takes whole arrays, and gets a short one that suits the cache. Both SNRs are of that part.
SYMBOLS, PEER_SYMBOLS, STARTING_SYMBOLS = 1 << 20, 1 << 18, 1 << 16
CASES = ((4, 10), (16, 17), (64, 23))  # order, and SNR in dB


def waveform(link, snr_db):
    rng, frame = np.random.default_rng(0), link.frame
    data = rng.choice(link.constellation.alphabet.points, (SYMBOLS // frame.length, len(frame.data_at), 2))
    sent = np.concatenate([frame.around(points) for points in data])
    modulator = Modulator(link)
    field = np.concatenate([modulator.push(sent), modulator.flush()])
    field /= np.sqrt(link.launch_power_w / frame.mean_power)
    size = fft.next_fast_len(len(field))
    spread = np.exp(1j * np.pi * link.dispersion_symbols * fft.fftfreq(size, 0.5) ** 2)
    cos, sin = np.cos(np.radians(25)), np.sin(np.radians(25))
    field = field * laser(rng, len(field), 0)
    field = fft.ifft(fft.fft(field, size, axis=0) * spread[:, None], axis=0) @ [[cos, sin], [-sin, cos]]
    field = field * laser(rng, size, 100e6) + 10 ** (-snr_db / 20) * rng.normal(size=(size, 4)).view(complex)
    return field.astype(np.complex64), data.reshape(-1, 2)


def laser(rng, count, offset_hz):
    steps = np.sqrt(np.pi * 100e3 / RATE_HZ) * rng.normal(size=count) + np.pi * offset_hz / RATE_HZ
    return np.exp(1j * np.cumsum(steps))[:, None]


def timed(function, *arguments, **options):
    began = time.process_time()
    return function(*arguments, **options), time.process_time() - began


def snr_db(points, sent):
    """After the start, at the best gain, and with any slip mended in each 64 symbols."""
    count = (min(len(points), len(sent)) - STARTING_SYMBOLS - 512) // 64 * 64
    points, sent = (each[STARTING_SYMBOLS:][:count].reshape(-1, 64, 2) for each in (points, sent))
    turns = np.round(np.angle(np.sum(points * sent.conj(), axis=1, keepdims=True)) / (np.pi / 2))
    points = points * 1j**-turns
    points = points * np.sum(abs(sent) ** 2, (0, 1)) / np.sum(points * sent.conj(), (0, 1))
    return -10 * np.log10(np.mean(abs(points - sent) ** 2))


def ours(link, field):
    """The points, and each stage's seconds. The field streams through in chunks, as it does in a run."""
    alphabet, known = (
        link.constellation.alphabet,
        Known(link.frame.length, link.frame.known_at, link.frame.known),
    )
    stages = [
        Dispersion(link.beta2_ps2_per_km * DISTANCE_KM, 2 * RATE_HZ),
        MatchedFilter(2, ROLL_OFF),
        Clock(),
        Equaliser(alphabet, known),
        Frequency(alphabet, known),
        Carrier(alphabet, known, "pilots_bps"),
        Alignment(alphabet, known),
    ]
    seconds, points = np.zeros(len(stages)), []
    for start in range(0, len(field), CHUNK):
        chunk = field[start : start + CHUNK]
        for index, stage in enumerate(stages):
            chunk, spent = timed(stage.push if start + CHUNK < len(field) else stage, chunk)
            seconds[index] += spent
        points.append(chunk)
    return np.concatenate(points), seconds


def peer_front(field):
    pulse = pulseShape(settings(pulseType="rrc", SpS=2, nFilterTaps=257, rollOff=ROLL_OFF))
    fiber = settings(L=DISTANCE_KM, D=16.57, Fc=193.414e12, Fs=2 * RATE_HZ, Rs=RATE_HZ, Nfft=8192)
    return pnorm(edc(firFilter(pulse, field), fiber))


def peer_equaliser(field, order, step, size):
    count, start = len(field) // 2 - 200, STARTING_SYMBOLS // 2
    options = {"alg": ["cma", "rde"], "mu": [2e-3, step], "L": [start, count - start], "Nfft": size}
    return mimoAdaptEqualizer(field, settings(nTaps=15, SpS=2, M=order, prgsBar=False, **options))


def peer_carrier(symbols, order, window, phases):
    return cpr(symbols, settings(alg="bps", M=order, N=window, B=phases, Ts=1 / RATE_HZ))


def peer(link, field, sent):
    """The SNR and the seconds of each setting."""
    frame, order, found = link.frame, link.order, []
    peer_front(field[:20_000])  # compiles
    field, front_seconds = timed(peer_front, field[2 * idle_symbols(link) :])
    data_at = (frame.length * np.arange(len(sent) // len(frame.data_at) + 1)[:, None] + frame.data_at).ravel()
    for step, size in itertools.product((1e-4,), (128, 256, 512)):
        symbols, equaliser_seconds = timed(peer_equaliser, field, order, step, size)
        peer_carrier(symbols[:2000], order, 35, 16)
        for window, phases in ((65, 16), (65, 32), (129, 32), (65, 64)):
            points, seconds = timed(peer_carrier, symbols, order, window, phases)
            snr = snr_db(points[data_at[data_at < len(points)]], sent)
            found.append((snr, front_seconds + equaliser_seconds + seconds))
    return found


if __name__ == "__main__":
    threadpool_limits(1)
    keep_freed_memory()
    print("| Order | SNR (dB) | Ours | OptiCommPy's | ns for a pair | OptiCommPy's | Ratio |")
    print("|---|---|---|---|---|---|---|")
    for order, true_db in CASES:
        design = {"symbol_rate_hz": RATE_HZ, "distance_km": DISTANCE_KM, "roll_off": ROLL_OFF, "order": order}
        link = blocks.QamLink(**design, entropy_bits=np.log2(order), samples_per_symbol=2, polarisations=2)
        field, sent = waveform(link, true_db)
        runs = [ours(link, field) for _ in range(3)]
        stage_ns = np.min([seconds for _, seconds in runs], axis=0) * 2e9 / len(field)
        sent = sent[: int(0.95 * PEER_SYMBOLS)]
        trials = peer(link, field[: 2 * PEER_SYMBOLS], sent)
        best_db = max(snr for snr, _ in trials)
        peer_ns = min(seconds for snr, seconds in trials if snr > best_db - 0.1) * 1e9 / PEER_SYMBOLS
        print(
            f"| {order} | {true_db} | {snr_db(runs[0][0], sent):.2f} | {best_db:.2f} | {stage_ns.sum():.0f} "
            f"({' + '.join(f'{each:.0f}' for each in stage_ns)}) | {peer_ns:.0f} | "
            f"{peer_ns / stage_ns.sum():.1f}× |",
            flush=True,
        )
