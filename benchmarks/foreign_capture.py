"""Captures of a made-up laboratory, with every usual fault at once. This file uses nothing of solitonflow."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, signal

RATE_HZ = 32e9


@dataclass
class Bench:
    order: int = 16
    shaping: float = 0.0  # ν of exp(−ν|x|²), for points at the odd numbers
    snr_db: float = 18.0
    polarisations: int = 2
    symbols: int = 100_000
    pattern: int = 1 << 15
    oversampling: float = 2.5
    roll_off: float = 0.1
    matched: bool = False
    dispersion_ps_nm: float = 0.0
    offset_hz: float = 0.0
    linewidth_hz: float = 0.0  # of each laser
    clock_ppm: float = 0.0
    dgd_symbols: float = 0.0
    mix_rad: float = 0.0
    bandwidth: float = 0.0  # of a Bessel filter behind the noise, over the symbol rate; 0 for none
    transmitter: tuple = (0.0, 0.0, 0.0)  # gain in dB, degrees, and skew in symbols of Q against I
    receiver: tuple = (0.0, 0.0, 0.0)
    dc: float = 0.0
    swapped_rails: tuple = (False, False)
    ends: tuple = ("", "")  # "tone", "noise" or "dark"


def random_bench(rng):
    order = int(rng.choice([4, 16, 64]))
    shaping = rng.uniform(0.2, 1) * {4: 0, 16: 0.12, 64: 0.045}[order] * (rng.random() < 0.5)
    oversampling, roll_off = rng.choice([1.6, 2, 2.5, 4]), rng.choice([0.02, 0.05, 0.1, 0.2, 0.35])

    def rails():
        return rng.uniform(-1, 1), rng.uniform(-5, 5), rng.uniform(-0.1, 0.1)

    return Bench(
        order=order,
        shaping=shaping,
        snr_db={4: 8, 16: 15, 64: 19}[order] + rng.uniform(0, 7),
        polarisations=int(rng.choice([1, 2, 2, 2])),
        pattern=int(rng.choice([1 << 14, 32_767, 1 << 16])),
        oversampling=oversampling,
        roll_off=roll_off,
        matched=rng.random() < 0.25,
        dispersion_ps_nm=rng.choice([0, 1, 1]) * rng.uniform(0, 20_000),
        offset_hz=rng.uniform(-0.8, 0.8)
        * (oversampling - 1 - roll_off)
        / 2
        * RATE_HZ
        * rng.choice([0.02, 1]),
        linewidth_hz=rng.uniform(10e3, 100e3),
        clock_ppm=rng.uniform(-100, 100),
        dgd_symbols=rng.uniform(0, 0.5),
        mix_rad=rng.choice([np.pi / 4, rng.uniform(0, np.pi)]),
        bandwidth=rng.choice([0, 0.6]),
        transmitter=rails(),
        receiver=rails(),
        dc=rng.uniform(0, 0.1),
        swapped_rails=tuple(rng.random(2) < 0.4),
        ends=tuple(rng.choice(["", "tone", "noise", "dark"], 2)),
    )


def capture(bench, rng):
    """The samples, and the symbols of the pattern. The noise alone would give `snr_db`."""
    levels = np.arange(1 - bench.order**0.5, bench.order**0.5, 2)
    odds = np.exp(-bench.shaping * levels**2)
    sent = rng.choice(levels, (bench.pattern, 2 * bench.polarisations), p=odds / odds.sum()).view(complex)
    count = fft.next_fast_len(bench.symbols)
    symbols = sent[(rng.integers(bench.pattern) + np.arange(count)) % bench.pattern]
    size = round(count * bench.oversampling * (1 + 1e-6 * bench.clock_ppm))
    bins = np.rint(fft.fftfreq(size, 1 / size)).astype(int)
    f = bins[:, None] / count
    pulse = np.cos(np.pi / 2 * np.clip((abs(f) - 0.5) / bench.roll_off + 0.5, 0, 1))
    field = fft.ifft(
        fft.fft(symbols, axis=0)[bins % count] * pulse * np.exp(-2j * np.pi * f * rng.random()), axis=0
    )
    field = _rails(field / _rms(field), f, *bench.transmitter) * _laser(bench, size, 0, rng)
    spread = 2 * np.pi * -1.275 * bench.dispersion_ps_nm * (RATE_HZ * 1e-12) ** 2
    spectrum = fft.fft(field, axis=0) * np.exp(1j * np.pi * spread * f**2)
    if bench.polarisations == 2:
        spectrum = spectrum @ _turn(bench.mix_rad, rng) * np.exp(1j * np.pi * bench.dgd_symbols * f * [1, -1])
        spectrum = spectrum @ _turn(rng.uniform(0, np.pi) * bool(bench.dgd_symbols), rng)
    noise = np.sqrt(size / count / 2 * 10 ** (-bench.snr_db / 10)) * _rms(field)
    spectrum += np.sqrt(size) * noise * rng.normal(size=(size, 2 * bench.polarisations)).view(complex)
    if bench.bandwidth:
        spectrum *= signal.freqs(*signal.bessel(4, bench.bandwidth, analog=True, norm="mag"), f[:, 0])[1][
            :, None
        ]
    field = fft.ifft(spectrum * (pulse if bench.matched else 1), axis=0) * _laser(
        bench, size, bench.offset_hz, rng
    )
    field = _rails(field, f, *bench.receiver)
    before, after = (_end(kind, field, noise, rng) for kind in bench.ends)
    field = np.concatenate([before, field, after]) + bench.dc * (1 - 0.5j)
    field = np.where(bench.swapped_rails[: bench.polarisations], 1j * field.conj(), field)
    return (0.05 * field).astype(np.complex64).squeeze(), sent.squeeze()


def _rms(field):
    return np.sqrt(np.mean(abs(field) ** 2))


def _rails(field, f, gain_db, degrees, skew):
    q = field.imag * np.cos(np.radians(degrees)) + field.real * np.sin(np.radians(degrees))
    late = fft.ifft(fft.fft(q, axis=0) * np.exp(-2j * np.pi * f * skew), axis=0).real
    return field.real + 1j * 10 ** (gain_db / 20) * late


def _laser(bench, size, offset_hz, rng):
    step = 2 * np.pi / (bench.oversampling * RATE_HZ)
    return np.exp(
        1j * np.cumsum(step * offset_hz + np.sqrt(step * bench.linewidth_hz) * rng.normal(size=size))
    )[:, None]


def _turn(angle, rng):
    cos, sin = np.cos(angle), np.sin(angle) * np.exp(2j * np.pi * rng.random())
    return np.array([[cos, sin], [-sin.conjugate(), cos]])


def _end(kind, field, noise, rng):
    count = rng.integers(2000, 20_000) if kind else 0
    hiss = noise * rng.normal(size=(count, 2 * field.shape[1])).view(complex) * (kind != "dark")
    return hiss / 2 + (kind == "tone") * _rms(field) * np.exp(0.4j * np.arange(count))[:, None]
