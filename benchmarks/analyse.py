"""How many random captures with all faults at once `analyse` locks to, and how near the true SNR it comes.

The true SNR is that of the added noise alone, so it leaves out what the lasers cost any receiver.
Usage: python benchmarks/analyse.py [FIRST_SEED [COUNT]]
"""

import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
from foreign_capture import RATE_HZ, capture, random_bench

from solitonflow.lab.analysis import NoLock, analyse


def errors_db(seed, folder):
    """The measured SNR less the true one, and the blind one less the measured; NaN for no lock."""
    rng = np.random.default_rng(seed)
    bench = random_bench(rng)
    samples, sent = capture(bench, rng)
    np.savez(folder / "capture.npz", x=samples, fs=bench.oversampling * RATE_HZ)
    np.save(folder / "sent.npy", sent)
    found = []
    for reference in (folder / "sent.npy", None):
        try:
            found.append(
                analyse(folder / "capture.npz", RATE_HZ, f"{bench.order}qam", reference=reference).summary[
                    "snr_db"
                ]
            )
        except NoLock as failure:
            print(f"    {failure}")
            found.append(np.nan)
    print(
        f"{seed}: {bench.order}-QAM, ν = {bench.shaping:.3f}, {bench.snr_db:.2f} dB: {np.round(found, 2)}",
        flush=True,
    )
    return found[0] - bench.snr_db, found[1] - found[0]


if __name__ == "__main__":
    first, count = (int(each) for each in [*sys.argv[1:], *(1000, 50)[len(sys.argv) - 1 :]])
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        errors = np.array([errors_db(seed, Path(folder)) for seed in range(first, first + count)])
    for name, column in zip(("With the reference", "Blind"), errors.T, strict=True):
        low, middle, high = np.nanquantile(column, [0, 0.5, 1])
        print(
            f"{name}: {np.isfinite(column).sum()} of {count} lock, {np.sum(abs(column) < 1)} within 1 dB; "
            f"the errors run from {low:.2f} to {high:.2f} dB, and their median is {middle:.2f}"
        )
