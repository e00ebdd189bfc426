"""One section of a link, which cuts its input into batches of tiles."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import tiles
from .band import BandWatch


class Section:
    """Waits for `least_hops` of input. Tiles lie at fixed positions, wherever the chunks end."""

    def __init__(
        self,
        tiling: tiles.Tiles,
        stages: slice,
        start: int,
        threads: int,
        least_hops: int,
        watch: BandWatch,
    ) -> None:
        self._tiling, self._stages, self._threads = tiling, stages, threads
        self._least_hops, self._watch = least_hops, watch
        self._held = [np.zeros(tiling.margin, tiling.dtype)]
        self._start, self._length = start - tiling.margin, tiling.margin

    def push(self, samples: NDArray[Any]) -> list[NDArray[Any]]:
        self._length += len(samples)
        hops = (self._length - 2 * self._tiling.margin) // self._tiling.hop
        # What has to wait is copied, since the caller may write to its array again.
        self._held.append(samples.astype(self._tiling.dtype.base, copy=hops < self._least_hops))
        return [self._advance(hops - hops % self._threads)] if hops >= self._least_hops else []

    def flush(self) -> list[NDArray[Any]]:
        hop, margin = self._tiling.hop, self._tiling.margin
        count = self._length - margin
        hops = -(-count // hop)
        self._held.append(np.zeros(hops * hop - count + margin, self._tiling.dtype))
        return [self._advance(hops)[:count]]

    def _advance(self, hops: int) -> NDArray[Any]:
        hop, margin = self._tiling.hop, self._tiling.margin
        field = np.ascontiguousarray(np.concatenate(self._held))
        self._held.clear()
        output = np.empty((hops, hop), self._tiling.dtype)
        # Shared, so that a thread which loses its core to another block holds up no other.
        waiting = iter(range(hops))
        batches = [(self._start + i * hop, field[i * hop : (i + 1) * hop + 2 * margin]) for i in range(hops)]
        powers_w: dict[int, tiles.Powers] = {}

        def run(thread: int) -> None:
            for i in waiting:
                powers_w[i] = self._tiling.run(self._stages, batches[i][1], batches[i][0], output[i], thread)

        if self._threads == 1:
            run(0)
        else:
            with ThreadPoolExecutor(self._threads) as pool:
                helpers = pool.map(run, range(1, self._threads))
                run(0)
                list(helpers)
        for i, (start, batch) in enumerate(batches):
            self._watch.see(self._stages, start, batch, powers_w[i])
        self._held = [field[hops * hop :].copy()]
        self._start += hops * hop
        self._length -= hops * hop
        return output.reshape(-1, *field.shape[1:])
