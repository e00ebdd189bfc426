"""Where in a capture the signal begins and ends."""

from collections.abc import Iterable

import numpy as np

from ..fifo import Fifo
from ..receiver.stage import Samples

_BLOCK_SYMBOLS = 256
# So many of the strongest bins are left out, which hides a few tones.
_TONE_BINS = 24
_LIT_SHARE = 0.65


def signal_extent(chunks: Iterable[Samples], samples_per_symbol: float) -> tuple[int, int]:
    """The first sample and the last but one, without ends that hold a tone, noise or nothing."""
    from scipy import fft, ndimage

    size = fft.next_fast_len(round(_BLOCK_SYMBOLS * samples_per_symbol))
    taper, held, levels, length = np.blackman(size).astype(np.float32)[:, None], None, [np.zeros(0)], 0
    for chunk in chunks:
        if not np.isfinite(chunk).all():
            raise ValueError(f"sample {length + np.argwhere(~np.isfinite(chunk))[0, 0]} is NaN or infinite")
        held, length = held or Fifo((np.complex64, chunk[:1].size)), length + len(chunk)
        held.put(chunk.reshape(len(chunk), -1))
        if count := len(held) // size:
            spectra = fft.fft(held.take(count * size).reshape(count, size, -1) * taper, axis=1)
            powers = np.partition(np.sum(np.abs(spectra).astype(float) ** 2, axis=2), -_TONE_BINS)
            levels.append(powers[:, :-_TONE_BINS].sum(axis=1))
    level = np.concatenate(levels)
    if len(level) < 5 or not level.any():
        return 0, length
    usual = np.median(level[level > _LIT_SHARE * ndimage.median_filter(level, 9).max()])
    lit = np.flatnonzero(ndimage.median_filter(level, 5) > _LIT_SHARE * usual)
    # The block in which the signal begins is not all signal.
    start, stop = (lit[0] + 1) * size, lit[-1] * size
    return int(start) if lit[0] else 0, int(stop) if lit[-1] < len(level) - 1 else length
