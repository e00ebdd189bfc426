"""Received payload into a file, if all of it arrived."""

import os
import secrets
import shutil
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...runtime import Block, BlockError, Input
from ..fifo import Fifo
from ..streams import BITS, FRAME_STATUS

_NAMED_RANGES = 20


class FileSink(Block):
    """Write the payload to a file once every frame has arrived intact; otherwise fail and name the bad ones.

    Frames are numbered from 0. Until the file is whole, an existing file at `path` stays as it is.
    """

    path: Path
    """The file to write."""
    payload = Input(BITS)
    status = Input(FRAME_STATUS)

    def files_written(self) -> list[Path]:
        return [self.path]

    def check(self) -> None:
        folder = self.path.resolve().parent
        if self.path.is_dir():
            raise ValueError(f"{self.path} is a folder, not a file")
        if not self._is_device() and not folder.is_dir():
            raise ValueError(f"the folder {folder} does not exist")
        if not self._is_device() and not os.access(folder, os.W_OK):
            raise ValueError(f"no permission to write in {folder}")

    def start(self) -> None:
        self._payload, self._status = Fifo(BITS.dtype), Fifo(FRAME_STATUS.dtype)
        self._next_number = 0
        self._missing: list[range] = []
        self._has_last = self._lost_end = False
        # Nameless, so that even a killed run leaves nothing behind.
        folder = None if self._is_device() else self.path.resolve().parent
        self._spool = tempfile.TemporaryFile(dir=folder, buffering=0)  # noqa: SIM115

    def waiting_for(self) -> list[str]:
        return ["payload" if self._status else "status"]

    def work(self, payload: NDArray[np.uint8], status: NDArray[np.void]) -> None:
        self._payload.put(payload)
        self._status.put(status)
        while self._status and len(self._payload) >= self._status.first()["payload_bits"]:
            frame = self._status.take(1)[0]
            bits = self._payload.take(int(frame["payload_bits"]))
            # Only intact frames' own numbers count: a recording may hold noise before and after the file.
            if frame["intact"] and not self._has_last:
                self._accept(int(frame["number"]), bits)
                self._has_last = bool(frame["last"])

    def flush(self) -> None:
        self._lost_end = not self._has_last
        if self._missing or not self._has_last:
            raise BlockError(f"{self._damage()}; {self.path} was not written")
        try:
            self._publish()
        except OSError as error:
            raise self._write_error(error) from error

    def close(self) -> None:
        if hasattr(self, "_spool"):
            self._spool.close()

    def report(self) -> dict[str, Any]:
        # Only the last frame says how long the file is, so a lost end counts as one frame.
        errors = sum(map(len, self._missing)) + self._lost_end
        return {"frames": self._next_number + self._lost_end, "frame_errors": errors}

    def _accept(self, number: int, bits: NDArray[np.uint8]) -> None:
        if number < self._next_number:
            raise BlockError(f"frame {number} follows frame {self._next_number - 1}: this is not one file")
        if number > self._next_number:
            self._missing.append(range(self._next_number, number))
        self._next_number = number + 1
        data = np.packbits(bits).tobytes()
        try:
            while data:
                data = data[self._spool.write(data) :]
        except OSError as error:
            raise self._write_error(error) from error

    def _damage(self) -> str:
        if not self._next_number:
            return "no frame arrived intact (frame 0 and all after it are damaged or missing)"
        names = [f"{r[0]}" if len(r) == 1 else f"{r[0]} to {r[-1]}" for r in self._missing[:_NAMED_RANGES]]
        if unnamed := sum(map(len, self._missing[_NAMED_RANGES:])):
            names.append(f"{unnamed} more")
        if not self._has_last:
            names.append(f"{self._next_number} to the last")
        return f"damaged or missing frames (counted from 0): {', '.join(names)}"

    def _publish(self) -> None:
        self._spool.seek(0)
        if self._is_device():
            with self.path.open("wb") as device:
                shutil.copyfileobj(self._spool, device)
            return
        target = self.path.resolve()
        draft = target.with_name(f".solitonflow-{secrets.token_hex(8)}")
        try:
            with draft.open("xb") as file:
                shutil.copyfileobj(self._spool, file)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)

    def _is_device(self) -> bool:
        """A pipe or a device must be written to, not replaced."""
        return self.path.exists() and not self.path.is_file()

    def _write_error(self, error: OSError) -> BlockError:
        return BlockError(f"cannot write {self.path}: {error.strerror}")
