"""When the equaliser learns, and when it starts anew."""

from . import preambles
from .equaliser import Equaliser, Reading
from .frame import Frame
from .link import PhaseLink

# A receiver that missed the stream's opening holds frames back until it has seen so many preambles.
_ENOUGH_PREAMBLES = preambles.COUNT - 2
_MOST_HELD = preambles.COUNT + 4
# A frame whose preambles surprise this much teaches nothing, and after two of them learning starts anew.
_MOST_SURPRISE, _MOST_MISFITS = 2.5, 2

Read = tuple[Frame, Reading] | None


class Learner:
    """Gives each frame with its reading, or None for a lost one, in the order in which they came."""

    def __init__(self, link: PhaseLink) -> None:
        self._link = link
        self._held: list[Frame | None] = []
        self._misfits = 0
        self._equaliser: Equaliser | None = None
        self.surprised = False
        """Whether the last frame's preambles did not fit what had been learnt."""

    def push(self, frame: Frame | None) -> list[Read]:
        self.surprised = False
        if frame and self._equaliser:
            reading = self._equaliser.read(frame)
            if self._equaliser.surprise(frame, reading) < _MOST_SURPRISE:
                self._misfits = 0
                self._equaliser.learn(frame, reading)
                return [(frame, reading)]
            self._misfits += 1
            # An opening means a new stream, which may have come another way.
            self.surprised = len(frame.preambles) < _ENOUGH_PREAMBLES
            if self._misfits < _MOST_MISFITS and self.surprised:
                return [(frame, reading)]
            self._equaliser, self._misfits = None, 0
        if not frame and not self._held:
            return [None]
        self._held.append(frame)
        seen = {number for each in self._held if each for number in each.preambles}
        return self.flush() if len(seen) >= _ENOUGH_PREAMBLES or len(self._held) >= _MOST_HELD else []

    def flush(self) -> list[Read]:
        """Learn from the frames that are held, and read them."""
        held, self._held = self._held, []
        if not held:
            return []
        self._equaliser = Equaliser(self._link, [frame for frame in held if frame])
        return [(frame, self._equaliser.read(frame)) if frame else None for frame in held]
