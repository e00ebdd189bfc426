"""Received payload into a file, if all of it arrived."""

import os
import tempfile
import warnings
from contextlib import suppress
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...dsp.constellations import needed_ngmi
from ...dsp.fifo import Fifo
from ...dsp.measures.information import claimed_loss_bits
from ...dsp.parts import Link
from ...runtime import Block, BlockError, Input
from ...runtime.core.values import FileToWrite
from ...runtime.draft import is_device, replace_files, writing
from ..streams import BITS, FRAME_STATUS, LLRS
from .frame_store import FrameStore

_NAMED_RANGES = 20


class FileSink(Block):
    """Write the payload to a file once every frame has arrived intact; otherwise fail and name the bad ones.

    Frames are numbered from 0, and may come in any order and any number of times, as from a looping
    generator. Until the file is whole, an existing file at `path` stays as it is. With the receiver's `llrs`
    connected, a failure also says whether the receiver found any frame, and if those were too noisy.
    """

    path: FileToWrite
    """The file to write."""
    must_be_whole: bool = True
    """If false, a file that did not arrive whole gives a warning, and the run does not fail."""
    link: Link | None = None
    """Whose code tells how good the LLRs must be."""
    payload = Input(BITS)
    status = Input(FRAME_STATUS)
    llrs = Input(LLRS, optional=True)

    def files_written(self) -> list[Path]:
        return [self.path]

    def check(self) -> None:
        folder = self.path.resolve().parent
        if self.path.is_dir():
            raise ValueError(f"{self.path} is a folder, not a file")
        if not is_device(self.path) and not folder.is_dir():
            raise ValueError(f"the folder {folder} does not exist")
        if not is_device(self.path) and not os.access(folder, os.W_OK):
            raise ValueError(f"no permission to write in {folder}")

    def start(self) -> None:
        self._payload, self._status = Fifo(BITS.dtype), Fifo(FRAME_STATUS.dtype)
        self._last: int | None = None
        self._lost_end, self._llr_count, self._loss_bits = False, 0, 0.0
        # Nameless, so that even a killed run leaves nothing behind.
        folder = None if is_device(self.path) else self.path.resolve().parent
        self._spool = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115
        self._frames = FrameStore(self._spool)

    def waiting_for(self) -> list[str]:
        wanted = "payload" if self._status else "status"
        return [wanted] if wanted in self.ended else [wanted, "llrs"]

    def work(
        self, payload: NDArray[np.uint8], status: NDArray[np.void], llrs: NDArray[np.float32] | None = None
    ) -> None:
        if llrs is not None and not self._frames.count:
            found = llrs[llrs != 0]
            self._llr_count += len(found)
            self._loss_bits += claimed_loss_bits(found)
        self._payload.put(payload)
        self._status.put(status)
        while self._status and len(self._payload) >= self._status.first()["payload_bits"]:
            frame = self._status.take(1)[0]
            bits = self._payload.take(int(frame["payload_bits"]))
            # Only intact frames' own numbers count: a recording may hold noise before and after the file.
            if frame["intact"]:
                with writing(self.path, BlockError):
                    self._accept(int(frame["number"]), bool(frame["last"]), np.packbits(bits).tobytes())

    def flush(self) -> None:
        self._lost_end = self._last is None
        if not self._is_whole():
            complaint = f"{self._damage()}; {self.path} was not written"
            if self.must_be_whole:
                raise BlockError(complaint + self._advice())
            warnings.warn(complaint, stacklevel=2)
            return
        try:
            replace_files({self.path: self._frames.in_order()})
        except OSError as error:
            raise BlockError(str(error)) from error

    def close(self) -> None:
        if hasattr(self, "_spool"):
            with suppress(OSError):  # a full disk has been reported already
                self._spool.close()

    def report(self) -> dict[str, object]:
        # Only the last frame says how long the file is, so a lost end counts as one frame.
        frames = self._frames.stop + self._lost_end
        return {"frames": frames, "frame_errors": frames - self._frames.count}

    def _is_whole(self) -> bool:
        return self._last is not None and self._frames.count == self._last + 1

    def _accept(self, number: int, last: bool, data: bytes) -> None:
        known = self._frames.get(number)
        if self._last is None:
            fits = not last or number >= self._frames.stop
        else:
            fits = number <= self._last and last == (number == self._last)
        if fits and known is None:
            self._frames.add(number, data)
            self._last = number if last else self._last
        elif not fits or known != data:
            if not self._is_whole():
                raise BlockError(f"frame {number} contradicts the frames before it: this is not one file")
            warnings.warn("frames of another file follow the one that is written", stacklevel=2)

    def _damage(self) -> str:
        if not self._frames.count:
            return "no frame arrived intact (frame 0 and all after it are damaged or missing)"
        gaps = self._frames.gaps()
        names = [f"{r[0]}" if len(r) == 1 else f"{r[0]} to {r[-1]}" for r in gaps[:_NAMED_RANGES]]
        if unnamed := sum(map(len, gaps[_NAMED_RANGES:])):
            names.append(f"{unnamed} more")
        if self._last is None:
            names.append(f"{self._frames.stop} to the last")
        return f"damaged or missing frames (counted from 0): {', '.join(names)}"

    def _advice(self) -> str:
        if self._frames.count or "llrs" not in self.connected:
            return ""
        if not self._llr_count:
            return (
                ". No preamble with a frame behind it was found. Of a recording, check what any warning says "
                "was assumed, its sample_rate_hz, that it holds I and Q for a whole frame, and that format "
                "and the pulses are the transmitter's"
            )
        ngmi, needs = 1 - self._loss_bits / self._llr_count, ""
        if self.link:
            needs = f", and the code needs about {needed_ngmi(self.link.code.n, self.link.code.k):.2f}"
        return (
            f". A preamble was found, but no frame decoded. The receiver believes its NGMI to be {ngmi:.2f}"
            f"{needs}; noise and distortion lower it. Of a recording, also check what any warning says was "
            "assumed, that the variables are the transmitter's (distance_km, amplifier, code_rate), and that "
            "it is not cut short and has Q"
        )
