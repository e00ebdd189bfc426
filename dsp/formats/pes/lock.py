"""Why a receiver finds no frames, in words."""

from .format import Format

# A recording may hold silence between its frames, so a lack of pulses must last longer to count.
_LOST_FRAMES, _SILENT_FRAMES, _ODD_FRAMES = 2, 16, 2
# Shares of the pulses that the format sends in the same time.
_NONE, _FEW, _MANY = 0.02, 0.8, 1.2


class LockWatch:
    """Is told what the synchroniser meets. `trouble` says why it cannot lock, or is None."""

    def __init__(self, format: Format, first_sample: int) -> None:
        self.trouble: str | None = None
        self._frame_samples = format.frame_duration / format.dt
        self._slack = 8 * format.duration_spread / format.frame_duration + 0.003
        self._pulses_per_frame = float(format.mean_counts[1:].sum())
        self._since = self._now = first_sample
        self._pulses = self._lost = self._odd = self._anchors = 0
        self._length = 1.0

    def pulses(self, count: int, now: int) -> None:
        self._pulses += count
        self._now = now

    def anchor(self, sample: int) -> None:
        if self._anchors:
            self._length = (sample - self._since) / self._frame_samples
            whole = max(round(self._length), 1)
            # After a gap in the signal, a frame may begin at any time.
            busy = self._pulses > _FEW * self._length * self._pulses_per_frame
            self._odd = self._odd + 1 if busy and abs(self._length - whole) > whole * self._slack else 0
            if self._odd >= _ODD_FRAMES:
                self.trouble = self._other_design()
        self._anchors += 1
        self._since, self._pulses, self._lost = sample, 0, 0

    def lost_frame(self) -> None:
        self._lost += 1
        if self._lost >= (_SILENT_FRAMES if self._share() < _FEW / 2 else _LOST_FRAMES):
            self.trouble = self._no_preamble()

    def end(self) -> None:
        if not self._anchors and (self._pulses or self._now > self._since):
            self.trouble = self._no_preamble()
        elif self._odd and self._anchors == 2:
            self.trouble = self._other_design()

    def _share(self) -> float:
        return (
            self._pulses / self._pulses_per_frame / max((self._now - self._since) / self._frame_samples, 1e-9)
        )

    def _no_preamble(self) -> str:
        share = self._share()
        if share < _NONE:
            why = "next to no pulses are detected: the signal is absent, too weak, or not made of solitons"
        elif share < _FEW:
            why = "too few pulses are detected: they merge, miss the threshold, or are too long for this link"
        elif share > _MANY:
            why = "too many pulses are detected: noise passes the threshold, or they are too short"
        else:
            why = (
                "the pulses arrive out of their places: the fiber is too long for pulses this short, "
                "or the transmitter has other settings"
            )
        return f"cannot lock, as no preamble is found; {why}"

    def _other_design(self) -> str:
        return (
            f"cannot lock, as the frames are {'longer' if self._length > 1 else 'shorter'} than this link's: "
            "the transmitter has another order, code or distribution, or was shaped for another distance"
        )
