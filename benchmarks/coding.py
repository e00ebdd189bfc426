"""LDPC coding and distribution matching.

The unit is CPU seconds per information bit for LDPC, and per `pes-m16` frame for the matcher with its
inverse. The decoder's peer, xdsopl/LDPC, is C++ that no package manager installs, so it is not run here,
and `quoted` has its figures.
"""

import subprocess
import time
from collections.abc import Callable

import numpy as np
from yardstick import fft_seconds

from solitonflow.dsp import ldpc
from solitonflow.dsp.link import LinkDesign

# Quoted, not measured in this run: xdsopl/LDPC with AVX2 and 8 bits (layered offset min-sum, 32 frames at
# once), the faster of its GCC and Clang builds, on an AMD EPYC (Zen 3). Only its decoding is timed, and not
# the packing of frames into lanes. The unit follows a processor's speed.
XDSOPL_FFTS_PER_MBIT = {"9/10": 5.16, "1/2": 27.0}

# GNU Radio is built for the system's Python. The cost of its source and sink is taken off.
SYSTEM_PYTHON = "/usr/bin/python3"
GNU_RADIO = """
import random, time
from gnuradio import blocks, dtv, gr

K, FRAMES = 58_320, 1000

def seconds(*middle):
    source = blocks.vector_source_b(random.Random(0).choices((0, 1), k=K), True)
    chain = [source, blocks.head(1, K * FRAMES), *middle, blocks.null_sink(1)]
    graph = gr.top_block()
    graph.connect(*chain)
    start = time.process_time()
    graph.run()
    return time.process_time() - start

encoder = dtv.dvb_ldpc_bb(dtv.STANDARD_DVBS2, dtv.FECFRAME_NORMAL, dtv.C9_10, dtv.MOD_OTHER)
print((seconds(encoder) - seconds()) / (K * FRAMES))
"""


def contenders() -> dict[str, Callable[[], float]]:
    found = {
        "decode 9/10": _decoding("9/10", eb_n0_db=4.3),
        "decode 1/2": _decoding("1/2", eb_n0_db=1.4),
        "encode 9/10": _encoding(),
        "ccdm": _matching(),
        "unit": fft_seconds,
    }
    try:
        _gnu_radio()
    except (OSError, subprocess.SubprocessError):
        return found
    return found | {"gnuradio encode 9/10": _gnu_radio}


def quoted(unit_seconds: float) -> dict[str, float]:
    return {
        f"xdsopl decode {rate}": 1e-6 * ffts * unit_seconds for rate, ffts in XDSOPL_FFTS_PER_MBIT.items()
    }


def _timed(work: Callable[[], object], units: int, repeats: int) -> Callable[[], float]:
    def run() -> float:
        start = time.process_time()
        for _ in range(repeats):
            work()
        return (time.process_time() - start) / (units * repeats)

    work()
    return run


def _random_bits(*shape: int) -> np.ndarray:
    return np.random.default_rng(0).integers(0, 2, shape, np.uint8)


def _decoding(rate: str, eb_n0_db: float, frames: int = 32) -> Callable[[], float]:
    code = ldpc.dvbs2(rate)
    bits = _random_bits(frames, code.k)
    variance = code.n / code.k / 2 / 10 ** (eb_n0_db / 10)
    sent = 1 - 2.0 * np.stack([code.encode(row) for row in bits])
    llrs = (2 / variance * np.random.default_rng(1).normal(sent, variance**0.5)).astype(np.float32)
    if not np.array_equal([code.decode(row).bits for row in llrs], bits):
        raise RuntimeError(f"the rate-{rate} decoder made errors at {eb_n0_db} dB")
    return _timed(lambda: [code.decode(row) for row in llrs], bits.size, repeats=4)


def _encoding() -> Callable[[], float]:
    code = ldpc.dvbs2("9/10")
    bits = _random_bits(32, code.k)
    return _timed(lambda: [code.encode(row) for row in bits], bits.size, repeats=30)


def _matching() -> Callable[[], float]:
    matcher = LinkDesign().matcher
    bits = _random_bits(32, matcher.k)
    return _timed(lambda: [matcher.unmatch(matcher.match(row)) for row in bits], len(bits), repeats=4)


def _gnu_radio() -> float:
    done = subprocess.run([SYSTEM_PYTHON, "-I", "-c", GNU_RADIO], capture_output=True, check=True, timeout=60)
    return float(done.stdout.split()[-1])


if __name__ == "__main__":
    for rate, eb_n0_db in ("9/10", 4.3), ("1/2", 1.4):
        run = _decoding(rate, eb_n0_db)
        ours, unit = np.median([(run(), fft_seconds()) for _ in range(9)], axis=0)
        peer = quoted(unit)[f"xdsopl decode {rate}"]
        print(f"rate {rate}: {1e-6 / ours:.0f} Mbit/s; xdsopl/LDPC {1e-6 / peer:.0f} Mbit/s (quoted)")
