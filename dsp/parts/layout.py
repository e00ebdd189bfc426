"""The frame layout."""

from functools import cached_property
from typing import Self

from pydantic import model_validator

from ..frames import framing
from .settings import Settings


class Framing(Settings):
    """Whatever has a frame layout: a link, or a `FrameLayout` itself."""

    @property
    def layout(self) -> "FrameLayout":
        raise NotImplementedError


class FrameLayout(Framing):
    """A frame of header, payload and CRC.

    >>> FrameLayout(frame_bits=1000).payload_bits
    904
    """

    frame_bits: int
    """Header, payload and CRC together."""

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        _ = self.payload_bits
        return self

    @property
    def layout(self) -> Self:
        return self

    @cached_property
    def payload_bits(self) -> int:
        """The most payload that a frame holds."""
        return framing.capacity_bits(self.frame_bits)

    def pack(self, frame: framing.Frame) -> framing.Bits:
        return framing.pack(frame, self.frame_bits)

    def unpack(self, bits: framing.Bits) -> framing.Frame:
        return framing.unpack(bits)
