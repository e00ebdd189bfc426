"""When the next frame is due."""


class FrameClock:
    """Keeps a receiver to one frame out for each frame's time, whether it finds the frame or not.

    Positions are samples of the stream.

    >>> clock = FrameClock(frame_samples=100)
    >>> clock.found(start=30)
    >>> clock.missed_before(345), clock.due
    (2, 330)
    """

    def __init__(self, frame_samples: float, due: float = 0) -> None:
        self.frame_samples = frame_samples
        self.due = due
        """Where the next frame should begin."""

    def found(self, start: float, samples: float | None = None) -> None:
        """A frame began here, and lasted so long, or as long as designed."""
        self.due = start + (self.frame_samples if samples is None else samples)

    def missed(self) -> None:
        """Give up the frame that is due."""
        self.due += self.frame_samples

    def missed_before(self, position: float) -> int:
        """Give up the frames that would have ended by this position, and say how many they are."""
        return len(self.give_up_before(position))

    def give_up_before(self, position: float) -> list[int]:
        """The same, but say where each was due."""
        count = max(int((position - self.due) // self.frame_samples), 0)
        starts = [round(self.due + each * self.frame_samples) for each in range(count)]
        self.due += count * self.frame_samples
        return starts
