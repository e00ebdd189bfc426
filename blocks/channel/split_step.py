"""What the fiber and its inverse have in common."""

import math
import os
import warnings
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, ValidationError

from ...dsp import fiber
from ...dsp.bench import grid
from ...dsp.fiber import steps
from ...dsp.fiber.model import Medium
from ...dsp.parts import Link
from ...runtime import Block, BlockError, Input, Output, SettingWarning
from .. import light
from ..streams import CHANNELS, FIELD

# Each thread holds a batch back, and with this many the other blocks are the slow ones.
_MOST_DEFAULT_THREADS = 8
# A step this many times the default has about six times its error.
_TOLERATED = 2.5
# What a sample of one polarisation takes in one step, on a core of today.
_STEP_SECONDS = 2.5e-9
_MOST_FRAME_SECONDS = 100


def default_threads() -> int:
    """One for each core, unless SOLITONFLOW_THREADS says otherwise, as it does in a sweep's workers."""
    if text := os.environ.get("SOLITONFLOW_THREADS"):
        if not text.isdecimal() or not 1 <= int(text) <= 256:
            raise ValueError(f"SOLITONFLOW_THREADS must be a whole number from 1 to 256, not {text!r}")
        return int(text)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, _MOST_DEFAULT_THREADS)


class SplitStep(Block, Medium):
    """A streaming split-step whose parameters, unless they are set, are those of the link's fiber."""

    link: Link | None = None
    """Supplies each physical parameter that is not set here."""
    length_km: float | None = Field(default=None, ge=0, le=1e6)  # type: ignore[assignment]
    """Length of the fiber; needed if there is no link."""
    peak_power_w: float | None = Field(default=None, ge=0, le=1e12)
    """Peak launch power, from which the step is chosen; if absent, the link's, or about a milliwatt."""
    signal_band_hz: float | None = Field(default=None, gt=0)
    """Width of all channels together. If it is known, a wide field takes fewer steps."""
    threads: int | None = Field(default=None, ge=1, le=256)
    """Cores to use, which do not change the output; if absent, all of the machine's, up to 8."""
    input = Input(FIELD, any_columns=True)
    output = Output(FIELD, any_columns=True)

    backward: ClassVar[bool] = False

    @property
    def medium(self) -> fiber.Fiber:
        """The fiber that is simulated."""
        names = self.model_fields_set & fiber.Fiber.model_fields.keys()
        own = {name: value for name in names if (value := getattr(self, name)) is not None}
        if not self.link and "length_km" not in own:
            raise ValueError("set length_km, or give the block a link")
        try:
            medium = (self.link.fiber if self.link else fiber.Fiber(length_km=0)).model_copy(update=own)
            of_stream_nm = None if "wavelength_nm" in own else light.wavelength_nm(self)
            if of_stream_nm and not math.isclose(of_stream_nm, medium.wavelength_nm):
                return medium.seen_at(of_stream_nm)
            return medium
        except ValidationError as error:
            raise ValueError(error.errors()[0]["msg"].removeprefix("Value error, ")) from None

    def settings_in_force(self) -> dict[str, object]:
        own, medium = super().settings_in_force(), self.medium
        return {name: getattr(medium, name, value) for name, value in own.items()}

    def check(self) -> None:
        medium = self.medium
        if self._channels and medium.gamma_per_w_km and medium.step_km is None:
            self._check_cost(medium)
        self._open(self.threads or default_threads())
        if medium.step_km is None:
            return
        longest_km = min(medium.length_km, steps.span_km(medium))
        accurate_km = steps.default_step_km(medium, self._band_hz() or self._rate_hz(), self._peak_w())
        if min(medium.step_km, longest_km) > _TOLERATED * accurate_km:
            warnings.warn(
                f"step_km = {medium.step_km:g} is too long for this power and sample rate, and the result "
                f"will be inaccurate; leave step_km out, or set it to about {accurate_km:.3g} or less",
                SettingWarning,
                stacklevel=2,
            )

    def prepare(self) -> None:
        short = fiber.Fiber(length_km=1, precision=self.medium.precision)
        fiber.propagate(np.zeros((1, self.columns_at("input"))), 1e9, short)

    def start(self) -> None:
        self._stream = self._open(self.threads or default_threads())
        self._stream.warning_category = SettingWarning
        # If the step was given and the power known, `check` has had its say.
        self._watch_power = self.step_km is None or self._peak_w() is None

    def work(self, field: NDArray[np.complex64]) -> NDArray[np.complex64]:
        try:
            output = self._stream.push(field)
        except ValueError as error:
            raise BlockError(str(error)) from error
        if self._watch_power and self._stream.kerr_phase > _TOLERATED * steps.LARGEST_KERR_PHASE:
            self._watch_power = False
            warnings.warn(
                f"the field is so strong that it turns {self._stream.kerr_phase:.2g} "
                "rad in one step, which is inaccurate; set peak_power_w, or a shorter step_km",
                SettingWarning,
                stacklevel=2,
            )
        return output.astype(np.complex64, copy=False)

    def flush(self) -> NDArray[np.complex64]:
        return self._stream.flush().astype(np.complex64, copy=False)

    def _open(self, threads: int) -> fiber.Stream:
        return fiber.Stream(
            self._rate_hz(),
            self.medium,
            self.seed,
            peak_power_w=self._peak_w(),
            backward=self.backward,
            threads=threads,
            polarisations=self.columns_at("input"),
            signal_band_hz=self._band_hz(),
            measured_hz=self._channels[0].edges_hz if self._channels else None,
        )

    @property
    def _channels(self) -> tuple[grid.Channel, ...]:
        return tuple(self.facts_at("input").get(CHANNELS, ()))

    def _band_hz(self) -> float | None:
        if self.signal_band_hz or not self._channels:
            return self.signal_band_hz
        return grid.mixing_band_hz(self._channels, self.medium)

    def _check_cost(self, medium: fiber.Fiber) -> None:
        """The steps grow with the square of the band, and the samples with the band."""
        (low_hz, high_hz), frame_s = (
            grid.edges_hz(self._channels),
            self.link.frame_duration_s if self.link else 1e-6,
        )
        count = medium.length_km and medium.length_km / steps.resolving_step_km(
            medium, self._band_hz() or self._rate_hz()
        )
        samples = frame_s * self._rate_hz() * self.columns_at("input")
        if (seconds := count * samples * _STEP_SECONDS) > _MOST_FRAME_SECONDS:
            raise ValueError(
                f"{len(self._channels)} channels in {(high_hz - low_hz) / 1e9:,.0f} GHz are too wide to "
                "simulate: "
                f"{'a frame' if self.link else 'a microsecond'} is {samples:,.0f} samples through "
                f"{count:,.0f} steps, or about {seconds / 60:,.0f} minutes of CPU time. Take fewer channels, "
                "a closer spacing or a shorter fiber, or set step_km to run it anyway"
            )

    def _rate_hz(self) -> float:
        if self.input_rate_hz is not None:
            return self.input_rate_hz
        if self.link is None:
            raise ValueError("the input has no sample rate")
        return self.link.sample_rate_hz

    def _peak_w(self) -> float | None:
        if self.peak_power_w is not None:
            return self.peak_power_w
        if self._channels and (together_w := grid.peak_power_w(self._channels)):
            return together_w
        of_one_w = self.link.launch_peak_power_w if self.link else None
        return of_one_w and of_one_w * max(1, len(self._channels))
