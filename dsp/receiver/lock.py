"""Counting the frames that a receiver finds and misses, and saying what went wrong."""

import math
import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

_BANDS, _MOST_SEGMENTS = 32, 1024
# White noise is this many standard deviations from a flat spectrum far less than once in a million tries.
_UNEVEN = 8.0
# A recording may begin before its signal does, so a lack of frames is told only when it has lasted.
_PATIENCE = 16
_MOST_GAIN_JUMP_DB = 1.0
# Below this share of the last frame's power, what is left is not the signal.
_FADED = 0.1

DARK = "no signal: the input is dark"
NOISE = "no signal: the input cannot be told from white noise"
FADED = "no signal: the power has fallen by more than 10 dB"
NO_PREAMBLE = (
    "no lock: something arrives, but this link's preamble is not found in it. It may be too noisy or "
    "distorted, its clock or carrier may be too far off, or the transmitter may have other settings"
)


def absence(samples: NDArray[Any]) -> str | None:
    """`DARK` or `NOISE`, or None if these samples, of one column or two, hold something more.

    >>> absence(np.zeros(999)) == DARK, absence(np.ones(999))
    (True, None)
    """
    if not samples.any():
        return DARK
    count = min(len(samples) // _BANDS, _MOST_SEGMENTS)
    if not count:
        return None
    segments = samples[: len(samples) // count * count].reshape(count, len(samples) // count, -1)[:, :_BANDS]
    powers = np.abs(np.fft.fft(segments.astype(np.complex128), axis=1)) ** 2
    bands = powers.mean(axis=(0, 2))
    chi_squared = powers.size * bands.var() / (bands.mean() ** 2 + 1e-300)
    return NOISE if bands.any() and chi_squared < _BANDS + _UNEVEN * (2 * _BANDS) ** 0.5 else None


class Arrival(NamedTuple):
    """How a frame arrived. These are keys of the receiver's report."""

    gain_db: float
    """From the design's launch power to the received one."""
    frequency_offset_hz: float
    conjugated: bool


class LockWatch:
    """Is told of each frame's time, and words what a user should know. Each thing is said once.

    If it is given each frame's `Arrival`, it also notices jumps from one to the next.

    >>> watch = LockWatch()
    >>> watch.found(), watch.missed(np.zeros(99)), watch.found()
    (None, None, None)
    >>> watch.news()
    ['lock lost at frame 1 (no signal: the input is dark), and acquired again at frame 2']
    """

    def __init__(self, launch_power_w: float = 0.0, most_jump_hz: float = math.inf) -> None:
        self._launch_power_w, self._most_jump_hz = launch_power_w, most_jump_hz
        self.latest: Arrival | None = None
        self._frame = 0
        self._lost_at: int | None = None
        self._has_locked = False
        self._why, self._rank = "", 0
        self._gap: str | None = None
        self._said: set[str] = set()
        self._news: list[str] = []
        self.restart_counts()

    def restart_counts(self) -> None:
        self.counts = {"frames_found": 0, "frames_missed": 0, "locks_lost": 0}

    def found(self, arrival: Arrival | None = None, late_samples: float = 0) -> None:
        """A frame was found. Give `late_samples` if it was further off its time than a clock would drift."""
        if self._lost_at is None and (why := self._jump(arrival, round(late_samples))):
            self.slipped(why)
        self.latest = arrival
        if self._lost_at == self._frame:
            self._say(self._why, f"lock lost near frame {self._frame} ({self._why}), and acquired again")
        elif self._lost_at is not None and self._has_locked:
            # The frames at the two ends of a gap have some signal, but the gap is why they were missed.
            self._why = self._gap if self._gap and self._why == NO_PREAMBLE else self._why
            self._say(self._why, f"{self._loss()}, and acquired again at frame {self._frame}")
        self._has_locked, self._lost_at, self._rank, self._gap = True, None, 0, None
        self.counts["frames_found"] += 1
        self._frame += 1

    def missed(self, samples: NDArray[Any] | None = None, why: str | None = None) -> None:
        """A frame's time passed without a frame.

        Give its samples, which tell "no signal" from "no lock". Give `why` only for a cause that was seen.
        """
        absent = None if why or samples is None else self._absence(samples)
        if why in (DARK, NOISE):
            why, absent = None, why
        self._gap = absent or self._gap
        # What is known of the signal says more than the silence around it.
        self._lose(*((f"no lock: {why}", 3) if why else (absent, 1) if absent else (NO_PREAMBLE, 2)))
        self.counts["frames_missed"] += 1
        self._frame += 1
        if self._lost_at == self._frame - _PATIENCE:
            self._say_unlocked()

    def slipped(self, why: str) -> None:
        """The last lock did not hold, for this reason. Call it before `found`, if no frame was missed."""
        if self._has_locked:
            self._lose(why, 3)

    def end(self, samples: NDArray[Any] | None = None) -> None:
        """The stream has ended, with these samples if it was too short for a frame's time to pass.

        Silence after the last frame is no fault.
        """
        if not self._frame and samples is not None and len(samples):
            self._lose(absence(samples) or "no lock: the input ended before a whole frame was found", 1)
        if self._lost_at is not None and (not self._has_locked or self._rank > 1):
            self._say_unlocked()

    def news(self) -> list[str]:
        """What there is to say since the last call."""
        news, self._news = self._news, []
        return news

    def _jump(self, now: Arrival | None, late_samples: int) -> str | None:
        if now and (last := self.latest):
            if now.conjugated != last.conjugated:
                return "I and Q changed places"
            if abs(hop_hz := now.frequency_offset_hz - last.frequency_offset_hz) > self._most_jump_hz:
                return f"the carrier jumped by {abs(hop_hz) / 1e6:.0f} MHz or more"
            if abs(step_db := now.gain_db - last.gain_db) > _MOST_GAIN_JUMP_DB:
                return f"the power jumped by {abs(step_db):.1f} dB or more"
        if late_samples:
            return (
                f"a frame came {abs(late_samples)} samples {'late' if late_samples > 0 else 'early'}: "
                "samples were lost or added, or the transmitter has other settings"
            )
        return None

    def _absence(self, samples: NDArray[Any]) -> str | None:
        power_w = np.sum(np.abs(samples).astype(float) ** 2) / max(len(samples), 1)
        last_w = self._launch_power_w * 10 ** (self.latest.gain_db / 10) if self.latest else 0
        return absence(samples) or (FADED if power_w < _FADED * last_w else None)

    def _lose(self, why: str, rank: int) -> None:
        if self._lost_at is None:
            self._lost_at = self._frame
            self.counts["locks_lost"] += self._has_locked
        if rank > self._rank:
            self._why, self._rank = why, rank

    def _say_unlocked(self) -> None:
        self._say(f"still {self._why}", self._loss() if self._has_locked else self._why)

    def _loss(self) -> str:
        return f"lock lost at frame {self._lost_at} ({self._why})"

    def _say(self, kind: str, text: str) -> None:
        if (kind := re.sub(r"[-\d.]+", "", kind)) not in self._said:
            self._said.add(kind)
            self._news.append(text)
