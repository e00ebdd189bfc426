"""A first look at a capture, which finds all that the stages must be told."""

import math
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from ..checked import Checked
from ..constellations import Alphabet
from ..receiver import separation
from ..receiver.butterfly import filtered, windows
from ..receiver.clock import MOST_OFFSET_PPM, Clock
from ..receiver.dispersion import Dispersion
from ..receiver.frequency import Estimator
from ..receiver.matched_filter import MatchedFilter
from ..receiver.rings import Rings
from ..receiver.stage import Samples
from ..receiver.tuner import Rails, Tuner
from . import fitting
from .edges import Edges, Tone
from .spectrum import Shape, Spectrum

LEAST_SYMBOLS, SURVEY_SYMBOLS = 4096, 1 << 16
TAPS = 31

# The clock's tone over both columns. One that is conjugated against the other leaves about half.
_CLEARLY_STRONGER = 1.15
_ONE_SOURCE = 0.15
# A short pattern in a loop gives faint tones at wrong rates too.
_SURE_COHERENCE = 0.3

Each = Annotated[tuple[float, ...], Field(min_length=1, max_length=2)]


class NoLock(RuntimeError):
    """A capture could not be analysed. The message names the stage and the likely cause."""

    def __init__(self, stage: str, cause: str) -> None:
        super().__init__(stage, cause)
        self.stage, self.cause = stage, cause

    @property
    def summary(self) -> dict[str, object]:
        """What `--json` prints."""
        return {"locked": False, "stage": self.stage, "cause": self.cause}

    def __str__(self) -> str:
        return f"no lock at the stage {self.stage!r}: {self.cause}"


class Findings(Checked):
    """What the survey finds, unless it is given. A tuple has a value for each polarisation."""

    start_sample: int | None = Field(default=None, ge=0)
    stop_sample: int | None = Field(default=None, ge=0)
    dc_i: Each | None = None
    dc_q: Each | None = None
    iq_gain_db: Each | None = None
    iq_phase_deg: Each | None = None
    iq_skew_ps: Each | None = None
    conjugate: tuple[bool, ...] | None = None
    state_deg: tuple[float, ...] | None = None
    frequency_offset_hz: float | None = None
    clock_offset_ppm: float | None = Field(default=None, ge=-1e5, le=1e5)
    roll_off: float | None = Field(default=None, ge=0.001, le=1)
    matched: bool | None = None
    dispersion_ps2: float | None = None
    entropy_bits: float | None = Field(default=None, gt=0)


class _Reading(NamedTuple):
    """One guess at which columns are conjugated, and what follows from it."""

    conjugate: tuple[bool, ...]
    shape: Shape
    tone: Tone
    edges: Edges


class Survey:
    """Of some ten thousands of symbols, with a column for each polarisation. It raises `NoLock`."""

    doubt: str | None = None
    """What to blame if no lock follows, because the clock's tone was faint."""
    symbols: Samples
    """Those that it has equalised with no regard to the constellation. They still have the carrier."""

    def __init__(self, rate_hz: float, symbol_rate_hz: float, alphabet: Alphabet, given: Findings) -> None:
        self._rate_hz, self._symbol_rate_hz, self._alphabet, self._given = (
            rate_hz,
            symbol_rate_hz,
            alphabet,
            given,
        )
        self._oversampling = rate_hz / symbol_rate_hz
        self._spread_per_ps2 = math.tau * (symbol_rate_hz * 1e-12) ** 2

    def __call__(self, samples: Samples) -> Findings:
        given, columns = self._given, samples.shape[1]
        for name, value in given:
            if isinstance(value, tuple) and name != "state_deg" and len(value) != columns:
                raise ValueError(f"{name} needs a value for each of the capture's {columns} polarisation(s)")
        if not np.ptp(samples.view(np.float32), axis=0).any():
            raise NoLock("signal", "no signal: the capture is constant")
        if (count := len(samples) / self._oversampling) < LEAST_SYMBOLS:
            raise NoLock(
                "signal",
                f"the signal lasts {count:,.0f} symbols at this rate, and {LEAST_SYMBOLS:,} are needed",
            )
        if (spectrum := Spectrum(samples, self._oversampling)).is_flat and self._oversampling > 1.15:
            raise NoLock("signal", "no signal: but for narrow lines, the spectrum is that of white noise")
        rough = self._balanced(samples, [0.0] * columns)
        guesses = (
            [given.conjugate]
            if given.conjugate
            else [(False,), (False, False), (False, True)][columns - 1 :][:columns]
        )
        readings = [
            reading
            for each in guesses
            if (reading := self._reading(self._undone(samples, rough, each), each))
        ]
        if not readings:
            raise NoLock("clock", self._why_no_tone(samples, spectrum))
        if max(each.tone.coherence for each in readings) < _SURE_COHERENCE:
            self.doubt = self._why_no_tone(samples, spectrum)
        strongest = max(np.linalg.norm(each.tone.matrix) for each in readings)
        readings = [
            each for each in readings if _CLEARLY_STRONGER * np.linalg.norm(each.tone.matrix) > strongest
        ]
        trials = [self._tried(samples, each) for each in readings]
        found, symbols = (
            trials[0] if len(trials) == 1 or not self._is_better(trials[1][1], trials[0][1]) else trials[1]
        )
        self.symbols = symbols
        if given.entropy_bits is None:
            found["entropy_bits"] = fitting.by_sizes(
                symbols, fitting.shapings(self._alphabet)
            ).alphabet.entropy_bits
        return Findings.model_validate(found | given.model_dump(exclude_none=True))

    def _balanced(self, samples: Samples, skews: list[float]) -> list[Rails]:
        """For these skews in samples, unless others are given."""
        given = self._given
        if given.iq_skew_ps:
            skews = [each * 1e-12 * self._rate_hz for each in given.iq_skew_ps]
        found = [Rails.measured(column, skew) for column, skew in zip(samples.T, skews, strict=True)]
        for name in ("dc_i", "dc_q", "iq_gain_db", "iq_phase_deg"):
            for column, value in enumerate(getattr(given, name) or ()):
                found[column] = found[column]._replace(**{name.removeprefix("iq_"): value})
        return found

    @staticmethod
    def _undone(samples: Samples, rails: list[Rails], conjugate: tuple[bool, ...]) -> Samples:
        columns = [each.undone(column) for each, column in zip(rails, samples.T, strict=True)]
        return np.stack([c.conj() if flip else c for c, flip in zip(columns, conjugate, strict=True)], axis=1)

    def _reading(
        self, samples: Samples, conjugate: tuple[bool, ...], rate: float | None = None
    ) -> _Reading | None:
        given = self._given
        centre = (
            None if given.frequency_offset_hz is None else given.frequency_offset_hz / self._symbol_rate_hz
        )
        shape = Spectrum(samples, self._oversampling).shape(centre, given.roll_off, given.matched)
        edges = Edges(samples, self._oversampling, shape.centre, shape.roll_off)
        tone = edges.tone(
            rate if given.clock_offset_ppm is None else 1 / (1 + 1e-6 * given.clock_offset_ppm),
            None if given.dispersion_ps2 is None else given.dispersion_ps2 * self._spread_per_ps2,
        )
        return tone and _Reading(conjugate, shape, tone, edges)

    def _tried(self, samples: Samples, reading: _Reading) -> tuple[dict[str, object], Samples]:
        """The findings, and the symbols that they lead to before the carrier is recovered."""
        skews = np.zeros(samples.shape[1])
        for _ in range(2):
            seen = reading.edges.skews(reading.tone) * self._oversampling
            # With no offset and no dispersion the mirror image adds to the tone, and a skew looks doubled.
            skews += seen / (np.clip(1 - seen / (skews + 1e-9), 1, 2) if skews.any() else 1)
            rails = self._balanced(samples, skews.tolist())
            undone = self._undone(samples, rails, reading.conjugate)
            reading = self._reading(undone, reading.conjugate, reading.tone.rate) or reading
        conjugate, shape, tone, _ = reading
        state_deg = self._given.state_deg if self._given.state_deg is not None else _lone_state_deg(tone)
        dispersion_ps2 = tone.spread / self._spread_per_ps2
        tuner = Tuner(
            rails, conjugate, state_deg, shape.centre / self._oversampling, self._oversampling / tone.rate / 2
        )
        field = tuner(samples[:, 0] if len(rails) == 1 else samples)
        field = Dispersion(dispersion_ps2, 2 * self._symbol_rate_hz)(field)
        field = Clock()(MatchedFilter(2, shape.roll_off, follow=False, flat=shape.matched)(field))
        margin = min(2 * round(abs(tone.spread) / 2), len(field) // 8 * 2)
        # The middle tap must lie on the centre of a symbol.
        field = field.reshape(len(field), -1)[margin + TAPS // 2 % 2 : len(field) - margin]
        return {
            "dc_i": [each.dc_i for each in rails],
            "dc_q": [each.dc_q for each in rails],
            "iq_gain_db": [each.gain_db for each in rails],
            "iq_phase_deg": [each.phase_deg for each in rails],
            "iq_skew_ps": [each.skew / self._rate_hz * 1e12 for each in rails],
            "conjugate": conjugate,
            "state_deg": state_deg,
            "frequency_offset_hz": shape.centre * self._symbol_rate_hz,
            "clock_offset_ppm": 1e6 * (1 / tone.rate - 1),
            "roll_off": shape.roll_off,
            "matched": shape.matched,
            "dispersion_ps2": dispersion_ps2,
        }, filtered(windows(field, TAPS), separation.blind_taps(field, TAPS))

    def _is_better(self, symbols: Samples, others: Samples) -> bool:
        """Whether they are clearly less like noise, or else only they have one carrier in both columns."""
        ratio = separation.contrast(symbols) / separation.contrast(others)
        if not 0.7 < ratio < 1.4 or min(symbols.shape[1], others.shape[1]) == 1:
            return ratio > 1.4
        fit = fitting.by_sizes(symbols, fitting.shapings(self._alphabet))
        rings = Rings(fit.alphabet)
        gaps = [
            np.ptp([Estimator().blindly(c[:, None], rings, fit.variance) for c in each.T])
            for each in (symbols, others)
        ]
        return bool(gaps[1] > 3 * gaps[0] + 1e-4)

    def _why_no_tone(self, samples: Samples, spectrum: Spectrum) -> str:
        seen_hz = spectrum.width * self._symbol_rate_hz
        # With little dispersion the power itself has the tone.
        lines = np.abs(np.fft.fft(np.sum(np.abs(samples) ** 2, axis=1))) ** 2
        rates_hz = np.arange(len(lines)) * self._rate_hz / len(lines)
        near = np.abs(rates_hz / seen_hz - 1) < 0.15
        if near.any() and lines[near].max() > 40 * np.median(lines[near]) and 2.4 * seen_hz < self._rate_hz:
            seen = f"the signal has one at {rates_hz[near][lines[near].argmax()] / 1e9:.5g} GBd"
        else:
            seen = f"the spectrum's width suggests about {seen_hz / 1e9:.3g} GBd"
        return (
            f"no clear tone is within {MOST_OFFSET_PPM / 1e4:g}% of {self._symbol_rate_hz / 1e9:.6g} GBd, "
            f"and {seen}, if the capture has {self._rate_hz / 1e9:.6g} GS/s. If both rates are right, it "
            "may hold only filtered noise or pulses with no roll-off, or a value that was set is wrong"
        )


def _lone_state_deg(tone: Tone) -> tuple[float, ...]:
    """As `Tuner` takes it, if two columns hold only one signal between them."""
    states, sizes, _ = np.linalg.svd(tone.matrix)
    if len(sizes) == 1 or sizes[1] > _ONE_SOURCE * sizes[0]:
        return ()
    x, y = states[:, 0]
    return math.degrees(math.atan2(abs(y), abs(x))), float(np.angle(y * x.conjugate(), deg=True))
