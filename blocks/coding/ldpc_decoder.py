"""LLRs into information bits."""

import warnings
from collections import deque
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...dsp.ldpc.code import DEFAULT_ITERATIONS, MAX_ITERATIONS, Decoded
from ...dsp.ldpc.llrs import NotLlrs
from ...dsp.parts import CodeDesign
from ...runtime import Block, BlockError, Input, Output, SettingWarning, tunable
from ..streams import BITS, LLRS

PREVIEW_FRAMES = 200
_LOST = -1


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

    def files_read(self) -> list[Path]:
        return [self.link.code_file] if self.link.code_file else []

    def prepare(self) -> None:
        llrs = np.full(self.link.code.n, 4, np.float32)
        llrs[0] = -1  # so that it takes an iteration
        self.link.code.decode(llrs)

    def start(self) -> None:
        self._offset = 0
        self.restart_counts()

    def frame_lengths(self) -> tuple[int]:
        return (self.link.code.n,)

    def work(self, llrs: NDArray[np.float32]) -> NDArray[np.uint8]:
        result = self._decode(llrs)
        self._offset += len(llrs)
        if not result.converged and not llrs.any():
            self._erased += 1
            self._recent.append(_LOST)
        else:
            self._tried += 1
            self._converged += bool(result.converged)
            self._iterations += int(result.iterations)
            self._recent.append(int(result.iterations))
        return result.bits

    def _decode(self, llrs: NDArray[np.float32]) -> Decoded:
        try:
            return self.link.code.decode(llrs, self.max_iterations)
        except NotLlrs as doubt:
            # A receiver that sees nothing may give such a frame, so the run goes on.
            warnings.warn(str(doubt), SettingWarning, stacklevel=2)
            return Decoded(np.zeros(self.link.code.k, np.uint8), converged=False, iterations=0)
        except ValueError:
            if not np.isnan(llrs).any():
                raise
            offset = self._offset + int(np.isnan(llrs).argmax())
            raise BlockError(f"the LLR at offset {offset} is NaN") from None

    def report(self) -> dict[str, float | None]:
        return {
            "codewords_converged": self._converged,
            "codewords_failed": self._tried - self._converged,
            "codewords_erased": self._erased,
            "mean_iterations": self._iterations / self._tried if self._tried else None,
        }

    def preview(self) -> dict[str, NDArray[np.int32]]:
        recent = np.array(self._recent, np.int32)
        return {"iterations": recent[recent != _LOST], "lost": (recent == _LOST).astype(np.int32)}

    def restart_counts(self) -> None:
        self._tried = self._converged = self._erased = self._iterations = 0
        self._recent: deque[int] = deque(maxlen=PREVIEW_FRAMES)
