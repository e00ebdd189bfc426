"""Small blocks, well and badly behaved, that the runtime's tests load as a user's file."""

import itertools
import os
import signal
import time
from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import BaseModel, Field

from solitonflow.runtime import ANY, Block, Input, Output, PortType, tunable

NUMBERS = PortType("numbers", np.int64)
WAVE = PortType("wave", np.complex64, sampled=True)


class Scale(BaseModel):
    factor: int = 1


class Count(Block):
    """0, 1, 2, …, with a tag on every thousandth."""

    items: int = Field(default=100, ge=-1)
    """How many; -1 for no end."""
    chunk: int = 10
    output = Output(NUMBERS)

    def generate(self):
        for start in itertools.count(0, self.chunk) if self.items < 0 else range(0, self.items, self.chunk):
            stop = start + self.chunk if self.items < 0 else min(start + self.chunk, self.items)
            if self.chunk <= 1000:
                for offset in range(-(-start // 1000) * 1000, stop, 1000):
                    self.add_tag("thousand", {"number": offset // 1000}, offset)
            yield np.arange(start, stop)


class Add(Block):
    amount: int = tunable(0, ge=-1000, le=1000)
    """What to add."""
    scale: Scale = Scale()
    mode: Literal["plain", "fancy"] = "plain"
    note: str = ""
    ratio: float = 1.0
    input = Input(NUMBERS)
    output = Output(NUMBERS)

    def work(self, numbers):
        return numbers + self.amount * self.scale.factor


class Rich(Add):
    hint = Input(NUMBERS, optional=True)
    seen = Output(NUMBERS, optional=True)


class Jitter(Block):
    amount: int = 0
    input = Input(NUMBERS)
    output = Output(NUMBERS)

    def start(self):
        self._rng = self.rng()

    def work(self, numbers):
        return numbers + self._rng.integers(1000, size=len(numbers))


class Hoard(Block):
    """Gives nothing out until it holds `items`."""

    items: int
    input = Input(NUMBERS)
    output = Output(NUMBERS)

    def frame_lengths(self):
        return (self.items,)

    def work(self, numbers):
        return numbers

    def partial_frame(self, numbers):
        return numbers


class Drop(Block):
    input = Input(NUMBERS)
    output = Output(NUMBERS)

    def work(self, numbers):
        return None


class Match(Block):
    """Passes on what both inputs agree on."""

    items: int = 1
    left = Input(NUMBERS)
    right = Input(NUMBERS)
    output = Output(NUMBERS)

    def frame_lengths(self):
        return self.items, self.items

    def work(self, left, right):
        assert np.array_equal(left, right)
        return left

    partial_frame = work


class Total(Block):
    """Counts and sums what arrives, and says whether it was 0, 1, 2, …"""

    pause_seconds: float = 0
    started: Path | None = None
    """A file that appears with the first item."""
    input = Input(NUMBERS)

    def start(self):
        self._items, self._sum, self._in_order, self._tags, self._last = 0, 0, True, [], np.zeros(0)
        self._after_tuning = set()

    def work(self, numbers):
        offsets = np.arange(self._items, self._items + len(numbers))
        self._in_order &= np.array_equal(numbers, offsets)
        if self.tuned_at["input"]:
            self._after_tuning |= set((numbers - offsets)[offsets >= self.tuned_at["input"]].tolist())
        self._items += len(numbers)
        self._sum += int(numbers.sum())
        self._tags = (self._tags + list(self.tags["input"]))[:10]
        self._last = numbers[-3:]
        if self.started:
            self.started.touch()
        time.sleep(self.pause_seconds)

    def restart_counts(self):
        self._after_tuning = set()

    def report(self):
        return {
            "items": self._items,
            "sum": self._sum,
            "in_order": self._in_order,
            "tags": self._tags,
            "added_after_tuning": sorted(self._after_tuning),
        }

    def preview(self):
        return {"last": self._last}


class Faulty(Block):
    fault: str
    input = Input(NUMBERS)
    output = Output(NUMBERS)

    def start(self):
        self._items = 0
        self._strike("start")

    def work(self, numbers):
        self._items += len(numbers)
        if self._items > 50:
            self._strike("work")
            if self.fault == "kill":
                os.kill(os.getpid(), signal.SIGKILL)
            if self.fault == "exit":
                raise SystemExit(0)
            if self.fault == "hang":
                time.sleep(600)
            if self.fault == "state":
                self.count = 1
            if self.fault == "print":
                print("chatter")
            return {"dtype": numbers * 0.5, "list": list(numbers), "pair": (numbers, numbers)}.get(
                self.fault, numbers
            )
        return numbers

    def flush(self):
        self._strike("flush")

    def close(self):
        self._strike("close")

    def _strike(self, stage):
        if self.fault == stage:
            raise ArithmeticError(f"on purpose in {stage}")


class Wave(Block):
    nan_at: int = -1
    output = Output(WAVE)

    def output_rate_hz(self):
        return 1e9

    def generate(self):
        for start in range(0, 1000, 100):
            yield np.where(np.arange(start, start + 100) == self.nan_at, np.nan, 1).astype(np.complex64)


class Discard(Block):
    input = Input(ANY)

    def work(self, items):
        return None


class Writer(Block):
    path: Path
    input = Input(NUMBERS)

    def work(self, numbers):
        return None


class Columns(Block):
    """The row 0, 10, without end."""

    output = Output(NUMBERS, any_columns=True)

    def output_columns(self, port):
        return 2

    def generate(self):
        for self._rows in itertools.count():
            time.sleep(0.002)
            yield np.array([[0, 10]])

    def report(self):
        return {"rows": getattr(self, "_rows", 0)}
