"""What every format's design has in common."""

from collections.abc import Mapping
from functools import cached_property
from typing import ClassVar, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, field_validator, model_validator

from ..frames import framing
from ..frames.shaping import Shaping
from .code import CodeDesign
from .fiber import FiberDesign
from .layout import FrameLayout, Framing


class Link(FiberDesign, CodeDesign, Framing):
    """A code, a frame layout and a fiber. A format's design extends it, and says how bits become light.

    One frame is one codeword. The format defines `sample_rate_hz` and `frame_duration_s`, and the other
    properties where it has more to say.
    """

    launch_power_dbm: float | None = Field(default=None, ge=-80, le=40)
    """Mean power into the fiber; if absent, what the format calls for."""
    polarisations: Literal[1, 2] = 1
    """With 2 the field has a column for each, and the launch power is that of both together."""
    channels: int = Field(default=1, ge=1, le=1000)
    """How many channels of this format share the fiber. The launch power is that of each."""
    spacing_hz: float | None = Field(default=None, gt=0)
    """From one channel's centre to the next."""
    design: Literal["fixed", "auto"] = "fixed"
    """With "auto" the format chooses, for this fiber, those of its settings that are left open.

    The code rate is among them while it is the default. Both ends must then be given the same fiber.
    """

    most_polarisations: ClassVar[int] = 1
    """A format that can use both sets this to 2."""
    frames_per_cycle: ClassVar[int] = 1
    """After so many frames, the format's known symbols repeat."""

    @field_validator("polarisations")
    @classmethod
    def _format_has_so_many(cls, polarisations: int) -> int:
        if polarisations > cls.most_polarisations:
            raise ValueError(f"{cls.__name__} has only one polarisation")
        return polarisations

    @model_validator(mode="after")
    def _channels_have_a_spacing(self) -> Self:
        if self.channels > 1 and self.spacing_hz is None:
            raise ValueError(f"{self.channels} channels need spacing_hz, such as 37.5e9 for a band of 32 GHz")
        return self

    def _is_open(self, name: str) -> bool:
        """Whether an automatic design may choose this setting."""
        if name == "code_rate":
            # Flowgraphs always give one.
            return self.code_file is None and self.code_rate == type(self).model_fields[name].default
        return name not in self.model_fields_set or getattr(self, name) is None

    def _most_band_hz(self, band_hz: float | None) -> float | None:
        """What an automatic design may fill: no more than is given, nor than the neighbours leave."""
        return min(filter(None, (band_hz, self.channels > 1 and self.spacing_hz)), default=None)

    def _adopt(self, chosen: Mapping[str, object]) -> None:
        """For a validator: take what an automatic design chose. A changed copy of the link chooses anew."""
        self.__dict__.update(chosen)
        self.model_fields_set.difference_update(chosen)
        self.__dict__.pop("code", None)

    @property
    def chosen(self) -> dict[str, object]:
        """The format's own settings as they stand, for `solitonflow design`. It may name fewer."""
        own = (name for name in type(self).model_fields if name not in Link.model_fields)
        return {name: value for name in own if (value := getattr(self, name)) is not None}

    @property
    def sample_rate_hz(self) -> float:
        """Of the launched field."""
        raise ValueError(f"{type(self).__name__} has no format, and must define sample_rate_hz")

    @property
    def frame_duration_s(self) -> float:
        """The mean time from one frame to the next, with all overhead."""
        raise ValueError(f"{type(self).__name__} has no format, and must define frame_duration_s")

    @property
    def launch_peak_power_w(self) -> float | None:
        """The peak power, from which the fiber chooses its step; None if it is not known."""
        return None if self.launch_power_w is None else 4 * self.launch_power_w

    @property
    def least_recording_rate_hz(self) -> float:
        """A recording with fewer samples a second cannot hold the signal; 0 if that is not known."""
        return 0.0

    @property
    def most_carrier_offset_hz(self) -> float:
        """The receiver finds a carrier this far off. A recording's larger offset is removed before it."""
        return 0.1 * self.sample_rate_hz

    @property
    def shaping(self) -> Shaping | None:
        """How a frame becomes the code's information bits; None if it is those bits."""
        return None

    @property
    def points_per_frame(self) -> int:
        """How many constellation points the meter is shown for each frame, to measure the EVM."""
        return 0

    @property
    def symbols_per_codeword(self) -> int:
        """How many symbols carry a codeword, if the meter is shown no points. The GMI is that of one."""
        return 0

    @property
    def frame_slots(self) -> int:
        """How many symbols the meter is shown for each frame, if frames differ in duration."""
        return 0

    def seconds_of(self, symbols: NDArray[np.uint8]) -> float:
        """How long these symbols last."""
        return len(symbols) / self.frame_slots * self.frame_duration_s

    @property
    def launch_power_w(self) -> float | None:
        return None if self.launch_power_dbm is None else 1e-3 * 10 ** (self.launch_power_dbm / 10)

    @property
    def frame_bits(self) -> int:
        """Header, payload and CRC of one frame."""
        return self.shaping.frame_bits if self.shaping else self.code.k

    @property
    def payload_bits(self) -> int:
        return framing.capacity_bits(self.frame_bits)

    @property
    def layout(self) -> FrameLayout:
        return self._layout

    @cached_property
    def _layout(self) -> FrameLayout:
        framing.capacity_bits(self.frame_bits)  # its message is plainer than pydantic's
        return FrameLayout(frame_bits=self.frame_bits)

    @property
    def net_bit_rate(self) -> float:
        """Payload bit/s of an endless stream."""
        return self.payload_bits / self.frame_duration_s
