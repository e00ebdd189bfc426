"""The format alone: which solitons there are, how long they last, and where a codeword's bits go."""

import math
from functools import cached_property
from typing import Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from ... import ccdm, design
from ...frames.shaping import composition
from ...parts.settings import Settings
from . import constellation, preamble

Signs = Literal["alternating", "equal"]
Tails = Literal["cut", "whole"]


class Formatted(Settings):
    """Whatever has the paper's format: a `LinkDesign`, or a `Format` itself."""

    @property
    def format(self) -> "Format":
        raise NotImplementedError

    @property
    def launch_unit_sqrt_w(self) -> float:
        """The launched field for q = 1. A format alone knows no fiber, so its field stays normalised."""
        return 1.0


class Format(Formatted):
    """Levels, slots and frame of a soliton train, in normalised units. It knows no fiber and no code.

    The slot of level λ lasts T(λ) = ln(2/δ − 1) / 2λ.

    >>> four = Format(eigenvalues=(0, 1, 1.5, 2), distribution=(0.4, 0.1, 0.2, 0.3), parity_points=(0, 3),
    ...               information_bits=201, parity_bits=55)
    >>> four.counts.tolist(), four.durations.round(2).tolist(), four.frame_slots
    ([40, 10, 20, 30], [1.5, 2.99, 2.0, 1.5], 250)
    """

    eigenvalues: tuple[float, ...]
    """λ of each symbol, rising from 0."""
    distribution: tuple[float, ...] | None
    """What the matcher aims at; None if there is no matcher, and all levels are equally likely."""
    parity_points: tuple[int, ...]
    """The symbols that carry parity bits, rising."""
    information_bits: int = Field(ge=1)
    parity_bits: int = Field(ge=1)
    delta: float = Field(default=0.005, gt=0, lt=1)
    spacing: Literal["dynamic", "fixed"] = "dynamic"
    samples_per_pulse: int = Field(default=16, ge=4)
    pulse_signs: Signs = "alternating"
    pulse_tails: Tails = "cut"
    filter_width: float = Field(default=1.0, gt=0)

    @model_validator(mode="after")
    def _is_sound(self) -> Self:
        constellation.check_levels(self.eigenvalues)
        constellation.check_parity(self.parity_points, self.order)
        if self.distribution is not None:
            constellation.check_pmf(self.distribution, self.order)
        if not self.shaped_slots:
            raise ValueError(f"{self.information_bits} information bits do not fill one symbol")
        return self

    @property
    def format(self) -> Self:
        return self

    # Symbols

    @property
    def order(self) -> int:
        return len(self.eigenvalues)

    @property
    def shaped(self) -> bool:
        return self.distribution is not None

    @cached_property
    def levels(self) -> NDArray[np.float64]:
        return np.array(self.eigenvalues)

    @property
    def stretch(self) -> float:
        """The top level over the paper's, which is 2. Eigenvalues grow by it, and times shrink."""
        return self.eigenvalues[-1] / design.LAMBDA_MAX

    @cached_property
    def counts(self) -> NDArray[np.int64]:
        if self.distribution is None:
            raise ValueError("a link with shaped = false has no composition: leave the matcher out")
        return composition(self.distribution, self.shaped_slots)

    @cached_property
    def pmf(self) -> NDArray[np.float64]:
        return self.counts / self.shaped_slots if self.shaped else np.full(self.order, 1 / self.order)

    @cached_property
    def parity_symbols(self) -> NDArray[np.uint8]:
        return np.array(self.parity_points, np.uint8)

    @cached_property
    def parity_pmf(self) -> NDArray[np.float64]:
        return np.bincount(self.parity_symbols, minlength=self.order) / len(self.parity_symbols)

    @cached_property
    def pulse_symbols(self) -> NDArray[np.intp]:
        return np.flatnonzero(self.pmf + self.parity_pmf)[1:]

    @cached_property
    def weakest_amplitude(self) -> float:
        return float(2 * self.levels[self.pulse_symbols[0]])

    def sigma2_at(self, snr_db: float) -> float:
        return float(4 * (self.pmf @ self.levels) / 10 ** (snr_db / 10))

    # Times

    @cached_property
    def durations(self) -> NDArray[np.float64]:
        own = design.durations(self.levels, self.delta)
        return own if self.spacing == "dynamic" else np.full(self.order, own.max())

    @property
    def dt(self) -> float:
        return shortest_pulse(self.eigenvalues[-1], self.delta) / self.samples_per_pulse

    @property
    def slot_area(self) -> float:
        return 2 * self.eigenvalues[-1] * self.samples_per_pulse

    @cached_property
    def mean_power(self) -> float:
        """The mean of |q|² in the sampled train. A slot holds the energy 4λ·tanh(λT)."""
        shares, reach = self.mean_counts / self.frame_slots, self.levels * self.durations
        sign = 1 if self.pulse_signs == "equal" else -1
        if self.pulse_tails == "whole":
            energy = shares @ (4 * self.levels) + 2 * sign * shares @ self._overlaps() @ shares
            return float(energy / (shares @ self.durations))
        # The sample at a slot's edge mixes two tails, and so loses some of their energy.
        tails = 4 * self.levels * np.exp(-reach) / (1 + np.exp(-2 * reach))
        lost = self.dt * (shares @ tails**2 - sign * (shares @ tails) ** 2) / 3
        return float((shares @ (4 * self.levels * np.tanh(reach)) - lost) / (shares @ self.durations))

    def _overlaps(self) -> NDArray[np.float64]:
        """[a, b]: the integral of the product of two whole pulses in adjacent slots."""
        # Time counts from the edge between the slots.
        reach = math.ceil(2 * self.durations.max() / self.dt)
        t = np.arange(-reach, reach + 1) * self.dt
        decay = np.exp(-2 * self.levels[:, None] * np.abs(t - self.durations[:, None] / 2))
        pulses = 4 * self.levels[:, None] * decay / (1 + decay**2)
        return np.asarray(pulses[:, ::-1] @ pulses.T * self.dt)

    # Frames

    @cached_property
    def matcher(self) -> ccdm.Matcher:
        return ccdm.Matcher(self.counts)

    @property
    def bits_per_symbol(self) -> int:
        return self.order.bit_length() - 1

    @property
    def bits_per_parity_symbol(self) -> int:
        return len(self.parity_points).bit_length() - 1

    @property
    def frame_bits(self) -> int:
        return self.matcher.k if self.shaped else self.information_bits

    @cached_property
    def preamble(self) -> NDArray[np.uint8]:
        return (preamble.PATTERN * (self.order - 1)).astype(np.uint8)

    @property
    def shaped_slots(self) -> int:
        """A matcher gives only whole symbols, so information bits left over are zeros, and are not sent."""
        whole, rest = divmod(self.information_bits, self.bits_per_symbol)
        return whole + (rest > 0 and not self.shaped)

    @property
    def parity_slots(self) -> int:
        return -(-self.parity_bits // self.bits_per_parity_symbol)

    @property
    def frame_slots(self) -> int:
        return len(self.preamble) + self.shaped_slots + self.parity_slots

    @cached_property
    def data_counts(self) -> NDArray[np.float64]:
        """How often each symbol occurs between two preambles, on average."""
        return self.shaped_slots * self.pmf + self.parity_slots * self.parity_pmf

    @cached_property
    def mean_counts(self) -> NDArray[np.float64]:
        in_preamble = np.bincount(self.preamble, minlength=self.order)
        return in_preamble + self.shaped_slots * self.pmf + self.parity_slots * self.parity_pmf

    @property
    def frame_duration(self) -> float:
        return float(self.mean_counts @ self.durations)

    @property
    def duration_spread(self) -> float:
        """The standard deviation of a frame's duration, to which a fixed composition adds nothing."""
        free_slots = self.parity_slots + (0 if self.shaped else self.shaped_slots)
        return math.sqrt(free_slots * np.cov(self.durations, aweights=self.parity_pmf, bias=True))


def shortest_pulse(top_level: float, delta: float) -> float:
    return math.log(2 / delta - 1) / (2 * top_level)
