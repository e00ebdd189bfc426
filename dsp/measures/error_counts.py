"""Error counting, frame by frame."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..link import LinkDesign


class Sent(NamedTuple):
    payload: NDArray[np.uint8]
    codeword: NDArray[np.uint8]
    symbols: NDArray[np.uint8]


class Received(NamedTuple):
    llrs: NDArray[np.float32]
    decoded: NDArray[np.uint8]
    payload: NDArray[np.uint8]
    intact: bool


@dataclass
class _Stage:
    bits: int = 0
    errors: int = 0
    # Errors come in frames, so an interval needs their spread from frame to frame.
    squared_errors: int = 0

    def add(self, sent: NDArray[np.uint8], received: NDArray[Any] | None) -> int:
        if received is None:
            errors = -(-len(sent) // 2)  # what guessing would give
        else:
            shared = min(len(sent), len(received))
            errors = int(np.count_nonzero(sent[:shared] != received[:shared])) + len(sent) - shared
        self.bits += len(sent)
        self.errors += errors
        self.squared_errors += errors**2
        return errors

    def summary(self, prefix: str) -> dict[str, Any]:
        return {
            f"{prefix}bits": self.bits,
            f"{prefix}bit_errors": self.errors,
            f"{prefix}bit_errors_squared": self.squared_errors,
            f"{prefix}ber": self.errors / self.bits if self.bits else None,
        }


class ErrorCounts:
    """Running totals, in Python integers so that they never overflow."""

    def __init__(self, link: LinkDesign) -> None:
        self._slot_seconds = link.durations * link.time_unit_s
        self._symbol_counts = np.zeros(link.order, np.int64)
        self._before_fec, self._after_fec, self._payload = _Stage(), _Stage(), _Stage()
        self._information_bits = link.code.k
        self.frames = self.frame_errors = self.frames_lost = 0

    def add_frame(self, sent: Sent, received: Received | None) -> None:
        """Count one frame. It is lost if nothing was received, or only LLRs of zero."""
        if received is not None and not received.llrs.any():
            received = None
        self._before_fec.add(sent.codeword, received and received.llrs < 0)
        errors = self._after_fec.add(sent.codeword[: self._information_bits], received and received.decoded)
        errors += self._payload.add(sent.payload, received and received.payload)
        self.frames += 1
        self.frames_lost += received is None
        self.frame_errors += received is None or not received.intact or errors > 0
        self.add_time(sent.symbols)

    def add_time(self, symbols: NDArray[np.uint8]) -> None:
        self._symbol_counts += np.bincount(symbols, minlength=len(self._symbol_counts))

    def summary(self) -> dict[str, Any]:
        seconds = float(self._symbol_counts @ self._slot_seconds)
        return {
            "frames": self.frames,
            "frame_errors": self.frame_errors,
            "frames_lost": self.frames_lost,
            **self._payload.summary(""),
            **self._before_fec.summary("pre_fec_"),
            **self._after_fec.summary("post_fec_"),
            "simulated_seconds": seconds,
            "net_bit_rate": self._payload.bits / seconds if self.frames else None,
        }
