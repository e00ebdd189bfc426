"""The nonlinear Fourier transforms, in CPU time. Run this file for the long ones and their scaling.

`contenders` times the eigenvalue of a 16-sample pulse. The pulses are the detector's own windows after the
default link, 2960 km of Raman fiber at order 16. They go through the blocks, so checks and record handling
count. FNFT is a C library and is not run here.
"""

import math
import statistics
import time
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
import yardstick
from rich import box
from rich.console import Console
from rich.table import Table
from scipy.special import loggamma

from solitonflow import blocks
from solitonflow.dsp import fiber, nft
from solitonflow.dsp.formats.pes import detection, soliton
from solitonflow.dsp.link import LinkDesign
from solitonflow.dsp.receiver import records

ROUNDS = 9


class Quoted(NamedTuple):
    """FNFT 0.5 with FFTW, -O3 and -march=native, measured in turns with us on an AMD EPYC with AVX2."""

    ffts: float  # its time, in SciPy FFTs of 65,536 complex128 points
    error: float
    target: float


# Forwards it used 4SPLIT4B, the faster of its fast fourth-order methods, and backwards its default.
FNFT = {
    "Continuous spectrum": Quoted(59, 6e-10, 1.5),
    "Five bound states": Quoted(2340, 5e-10, 10),
    "Inverse of b": Quoted(16.8, 7e-6, 1),
    "Inverse of b/a": Quoted(16.5, 7e-6, 1),
}
# Its Manakov transform by 4SPLIT4B, the faster and more exact of its fourth-order methods, unnormalised.
FNFT_MANAKOV = {1024: Quoted(71, 2e-5, 10), 4096: Quoted(383, 7e-8, 10)}


def contenders() -> dict[str, Callable[[], float]]:
    link = LinkDesign()
    symbols = np.random.default_rng(0).choice(link.order, 16_000, p=link.pmf).astype(np.uint8)
    field = fiber.propagate(soliton.modulate(symbols, link), link.sample_rate_hz, link.fiber, seed=0)
    detector = detection.Detector(link, detection.threshold_finder(link))
    windows = records.join([detector.push(field), detector.flush()], records.WINDOW)

    def timed(block: blocks.Nft, repeats: int) -> Callable[[], float]:
        block.prepare()
        block.start()

        def run() -> float:
            began = time.process_time()
            for _ in range(repeats):
                block.work(windows)
            return (time.process_time() - began) / (repeats * len(windows))

        return run

    return {
        "solitonflow": timed(blocks.Nft(), 20),
        "solitonflow, collocation": timed(blocks.CollocationNft(), 1),
    }


def sech_spectrum(amplitude: float, xi: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """a and b of amplitude·sech t."""
    x, decay = 0.5 - 1j * xi, np.exp(-np.pi * np.abs(xi))
    a = np.exp(2 * loggamma(x) - loggamma(x + amplitude) - loggamma(x - amplitude))
    return a, -np.sin(np.pi * amplitude) * 2 * decay / (1 + decay**2)


def transforms(samples: int) -> dict[str, Callable[[], float]]:
    """Each row's work with default arguments. It returns its largest error, relative for the inverse."""
    t, dt = np.linspace(-32, 32, samples, retstep=True)
    xi, tall, low = np.linspace(-10, 10, samples), 5.3 / np.cosh(t), 0.4 / np.cosh(t)
    a, b = sech_spectrum(5.3, xi)
    # The whole band of the samples. The long tail of b/a needs twice as many points.
    band, fine = (np.linspace(-np.pi / 2, np.pi / 2, n * samples + 1)[1:] / dt for n in (1, 2))
    low_b, (fine_a, fine_b) = sech_spectrum(0.4, band)[1], sech_spectrum(0.4, fine)
    ratio, low_ratio, ladder = b / a, fine_b / fine_a, 1j * (4.8 - np.arange(5))
    return {
        "Continuous spectrum": lambda: np.abs(nft.continuous_spectrum(tall, dt, xi) - ratio).max(),
        "Five bound states": lambda: np.abs(nft.eigenvalues(tall, dt) - ladder).max(),
        "Inverse of b": lambda: np.abs(nft.inverse(low_b, band, t) - low).max() / 0.4,
        "Inverse of b/a": lambda: np.abs(nft.inverse(low_ratio, fine, t, "reflection") - low).max() / 0.4,
    }


def two_polarisations(samples: int) -> Callable[[], float]:
    """a and b on one step per sample, which is already more exact than FNFT. It returns its largest error."""
    (t, dt), xi = np.linspace(-20, 20, samples, retstep=True), np.linspace(-10, 10, samples)
    x = 1.3 * np.exp(0.8j * t) / np.cosh(1.2 * (t - 1))
    q = np.column_stack([x, (1.1 + 0.6j * t) * np.exp(-(t**2) / 5 - 0.2j * t**2)])
    exact = np.column_stack(nft.scattering(q, dt, xi, oversampling=32))
    return lambda: np.abs(np.column_stack(nft.scattering(q, dt, xi, oversampling=1)) - exact).max()


def median_seconds(works: Mapping[str, Callable[[], object]], rounds: int) -> dict[str, float]:
    """The works take turns, after one round that compiles and warms up."""
    seconds: dict[str, list[float]] = {name: [] for name in works}
    for _ in range(rounds + 1):
        for name, work in works.items():
            began = time.process_time()
            work()
            seconds[name].append(time.process_time() - began)
    return {name: statistics.median(values[1:]) for name, values in seconds.items()}


def against_fnft() -> Table:
    works, peers = transforms(4096), dict(FNFT)
    for samples, peer in FNFT_MANAKOV.items():
        name = f"Two polarisations, {samples} samples"
        works[name], peers[name] = two_polarisations(samples), peer
    seconds = median_seconds({"unit": yardstick.ffts, **works}, ROUNDS)
    table = Table("4096 samples", "Ours", "FNFT 0.5 (quoted)", "Times as fast", "Target", box=box.MARKDOWN)
    for name, peer in peers.items():
        ffts = yardstick.FFTS * seconds[name] / seconds["unit"]
        table.add_row(
            name,
            f"{1e3 * seconds[name]:.3g} ms, {ffts:.3g} FFTs, error {works[name]():.0e}",
            f"{peer.ffts:g} FFTs, error {peer.error:.0e}",
            f"{peer.ffts / ffts:.3g}",
            f"{peer.target:g}" + ("" if peer.ffts / ffts >= peer.target else ", MISSED"),
        )
    return table


def scaling() -> Table:
    sizes = (1024, 4096, 16_384, 65_536)
    seconds = [median_seconds(transforms(samples), 3) for samples in sizes]
    allowed = sizes[-1] / sizes[0] * math.log(sizes[-1], sizes[0]) ** 2
    table = Table("Samples", *map(str, sizes), f"Growth (D log² D: {allowed:.0f})", box=box.MARKDOWN)
    for name in FNFT:
        growth = seconds[-1][name] / seconds[0][name]
        times = (f"{1e3 * each[name]:.1f} ms" for each in seconds)
        table.add_row(name, *times, f"{growth:.0f}" + ("" if growth <= allowed else ", MISSED"))
    return table


if __name__ == "__main__":
    from compare import one_core

    with one_core():
        Console(width=130).print(against_fnft(), scaling())
