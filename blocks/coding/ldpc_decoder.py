"""LLRs into information bits."""

from collections import deque

import numpy as np
from numpy.typing import NDArray

from ...dsp.ldpc.code import DEFAULT_ITERATIONS, MAX_ITERATIONS
from ...dsp.parts import CodeDesign
from ...runtime import Block, BlockError, Input, Output, tunable
from ..streams import BITS, LLRS

PREVIEW_FRAMES = 200


class LdpcDecoder(Block):
    """Decode the link's LDPC code by layered sum-product, and give each frame's information bits.

    A frame that does not converge gives the best guess. One whose LLRs are all zero was lost on the way:
    it gives zeros at once, and is counted apart.
    """

    link: CodeDesign
    max_iterations: int = tunable(DEFAULT_ITERATIONS, ge=0, le=MAX_ITERATIONS)
    """Passes over all checks before a frame is given up; 0 gives the signs of the LLRs."""
    input = Input(LLRS)
    output = Output(BITS)

    def prepare(self) -> None:
        self.link.code.decode(np.ones(self.link.code.n, np.float32))

    def start(self) -> None:
        self._offset = 0
        self._recent: deque[int] = deque(maxlen=PREVIEW_FRAMES)
        self.restart_counts()

    def frame_lengths(self) -> tuple[int]:
        return (self.link.code.n,)

    def work(self, llrs: NDArray[np.float32]) -> NDArray[np.uint8]:
        if np.isnan(llrs.max()):
            raise BlockError(f"the LLR at offset {self._offset + int(np.isnan(llrs).argmax())} is NaN")
        self._offset += len(llrs)
        result = self.link.code.decode(llrs, self.max_iterations)
        if not result.converged and not llrs.any():
            self._erased += 1
        else:
            self._tried += 1
            self._converged += result.converged
            self._iterations += result.iterations
            self._recent.append(result.iterations)
        return result.bits

    def report(self) -> dict[str, float | None]:
        return {
            "codewords_converged": self._converged,
            "codewords_failed": self._tried - self._converged,
            "codewords_erased": self._erased,
            "mean_iterations": self._iterations / self._tried if self._tried else None,
        }

    def preview(self) -> dict[str, NDArray[np.int32]]:
        return {"iterations": np.array(self._recent, np.int32)}

    def restart_counts(self) -> None:
        self._tried = self._converged = self._erased = self._iterations = 0
