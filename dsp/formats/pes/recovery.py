"""Blind recovery of a recorded field's gain, carrier frequency, sign convention, DC offset and I/Q imbalance.

Preambles are found by the shape of their power, which hardly depends on them. After each comes the
shaped part, whose composition, and so whose power, is the same in every frame. Its correlation at a lag of
one sample, to which white noise adds nothing, has the gain in its size and the frequency in its angle.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import front_end
from ...kernels.jit import kernel
from ...receiver.history import History
from ...receiver.pulses.power_search import PreambleSearch
from . import imbalance, preamble, soliton
from .link import LinkDesign

Field = NDArray[np.complex64]

# The shaped part is measured in pieces, so that those hit by a dropout or a burst can be left out.
_PIECES = 64
# How far the shaped part's power may be from what its preamble suggests, as a factor.
_AGREEMENT = 1.5
# A recording may begin this many slots into its first preamble.
_LEAD_SLOTS = 16
# How long a measurement is used if no preamble follows: enough to bridge one that is missed.
_COASTING_FRAMES = 2.25
# Bursts are clipped at this multiple of the highest pulse, so that no gain can make them overflow.
_CEILING = 4.0


class Distortion(NamedTuple):
    """The recording is gain · exp(i · turn · n) times the true field or its conjugate, through `faults`."""

    gain: float
    turn: float
    conjugated: bool
    faults: front_end.FrontEnd


class Recovery:
    """Undoes the `Distortion` of an endless field. What belongs to no frame becomes silence.

    It holds a little over one frame, and looks at fixed spans of it, so chunking cannot change the result.
    """

    def __init__(self, link: LinkDesign, conjugated: bool | None = None) -> None:
        self.distortion: Distortion | None = None
        """As measured at the latest preamble."""
        self.preambles = 0
        self._conjugated = conjugated
        self._repulsion = 0.0
        self._phase = 0.0
        self._at_rest = imbalance.AtRest(link)
        self._passing = 0  # samples still to let through; noise would cost the receiver far more than signal
        self._ceiling = _CEILING * math.sqrt(link.launch_peak_power_w)

        slot = float(link.durations[0] / link.dt)
        self._edges = np.rint(np.arange(len(preamble.PATTERN) + 1) * slot).astype(np.intp)
        self._preamble_samples = int(self._edges[-1])
        self._shaped_samples = round(link.shaped_slots * float(link.pmf @ link.durations) / link.dt)
        self._coasting_samples = round(_COASTING_FRAMES * link.frame_duration / link.dt)
        self._preamble_power, self._shaped_power = _expected_correlations(link)
        self._search = PreambleSearch(preamble.PATTERN, slot, self._shaped_samples // 4)
        self._span = self._search.reach + 2 * self._preamble_samples + self._shaped_samples

        self._history, self._done = History(), -round(_LEAD_SLOTS * slot)

    def push(self, field: Field) -> Field:
        self._history.append(field)
        return self._drain(self._span)

    def flush(self) -> Field:
        return self._drain(1)

    def _drain(self, least: int) -> Field:
        out, lead = [np.empty(0, np.complex64)], max(-self._done, 0)
        while (unread := self._history.end - self._done) >= least:
            held = self._history.take(self._done, min(unread, self._span))
            start, level = self._search.find(held)
            used = self._search.reach if start is None else start
            out.append(self._undo(held[:used]))
            if start is not None:
                self._measure(held[start : start + self._preamble_samples + self._shaped_samples + 1], level)
                used += self._preamble_samples
                out.append(self._undo(held[start:used]))
            self._done += used
            self._history.forget_before(self._done)
        return np.concatenate(out)[lead:]

    def _measure(self, field: Field, level: complex) -> None:
        """Measure the frame with which `field` begins, and whose DC offset is roughly `level`."""
        image = self._measure_image(field[self._preamble_samples :])
        if image is None:
            image = self.distortion.faults.image if self.distortion else 0j
        faults = front_end.FrontEnd(level, image)
        field = faults.undo(field)
        slots = _correlations(field, np.minimum(self._edges, len(field) - 1))
        rough = complex(slots.sum()) / self._preamble_samples / self._preamble_power
        if not rough:
            return
        self.preambles += 1
        measured = self._measure_shaped_part(field[self._preamble_samples :], rough)
        if measured:
            fine, dc = measured
            faults = faults._replace(dc=level + dc + faults.image * dc.conjugate())
        else:
            fine, faults = self._guess(rough, faults)
        self._passing = self._preamble_samples + (self._coasting_samples if measured else int(self._edges[2]))

        # Adjacent pulses have opposite signs and repel, which shifts their frequencies apart.
        # Conjugation mirrors those shifts, as if they had attracted each other.
        pulses = np.pad(preamble.PATTERN.astype(np.float64), 1)
        pushed_later = pulses[1:-1] * (pulses[:-2] - pulses[2:])
        self._repulsion += float(pushed_later @ np.sin(np.angle(slots / fine)))
        conjugated = self._repulsion < 0 if self._conjugated is None else self._conjugated
        self.distortion = Distortion(math.sqrt(abs(fine)), float(np.angle(fine)), conjugated, faults)

    def _measure_image(self, shaped: Field) -> complex | None:
        """A carrier that turns makes the train circular, which gives the I/Q imbalance best."""
        if len(shaped) < self._shaped_samples // 2:
            return None
        if (found := front_end.measure(shaped)) and found.image:
            return found.image
        return self._at_rest.image(shaped - np.complex64(shaped.mean(dtype=np.complex128)))

    def _measure_shaped_part(self, field: Field, rough: complex) -> tuple[complex, complex] | None:
        """gain² · exp(i · turn) and the DC offset, if enough of `field` agrees with the preamble."""
        piece = self._shaped_samples // _PIECES
        edges = piece * np.arange(_PIECES + 1)
        pieces = _correlations(field, edges[edges < len(field)]) / piece / self._shaped_power
        pieces = pieces[np.abs(np.log(np.abs(pieces / rough) + 1e-300)) < math.log(_AGREEMENT)]
        if len(pieces) <= _PIECES // 2:
            return None
        distances = np.abs(np.abs(pieces) - np.median(np.abs(pieces)))
        fine = complex(pieces[distances <= 6 * np.median(distances)].mean())
        # The pulses nearly cancel in the mean; the empty slots between them then give it exactly.
        dc, rms = 0j, math.sqrt(abs(fine) * self._shaped_power)
        for radius in (5, 0.15, 0.15):
            dc = _mean_near(field[: self._shaped_samples], dc, radius * rms)
        return fine - abs(dc) ** 2 / self._shaped_power, dc

    def _guess(self, rough: complex, faults: front_end.FrontEnd) -> tuple[complex, front_end.FrontEnd]:
        """No frame follows, as at the end of a file. The last one knows best, if it still applies."""
        last = self.distortion
        if last and 1 / _AGREEMENT < last.gain**2 / abs(rough) < _AGREEMENT:
            return cmath.rect(last.gain**2, last.turn), last.faults
        return rough, faults

    def _undo(self, field: Field) -> Field:
        if self.distortion is None or not self._passing:
            return np.zeros(len(field), np.complex64)
        gain, turn, conjugated, (dc, image) = self.distortion
        out = _rotate(field, dc, complex(image), cmath.rect(1 / gain, -self._phase), -turn, self._ceiling)
        self._phase = (self._phase + turn * len(field)) % math.tau
        out[self._passing :] = 0
        self._passing = max(0, self._passing - len(field))
        return np.conjugate(out, out=out) if conjugated else out


def _expected_correlations(link: LinkDesign) -> tuple[float, float]:
    """The mean of q[n + 1] · conj(q[n]) in the preamble and the shaped part. A fiber hardly changes it."""

    def mean(symbols: NDArray[np.uint8]) -> float:
        q = soliton.modulate(symbols, link).real.astype(np.float64)
        return float(q[1:] @ q[:-1] / link.durations[symbols].sum() * link.dt)

    # Each level alone, many times over so that its pulses fall everywhere between the samples.
    levels = np.flatnonzero(link.pmf)
    powers = [mean(np.full(64, level, np.uint8)) for level in levels]
    return mean(link.preamble), float(np.average(powers, weights=(link.pmf * link.durations)[levels]))


@kernel
def _correlations(field: Field, edges: NDArray[np.intp]) -> NDArray[np.complex128]:
    """The sum of q[n + 1] · conj(q[n]) between each pair of edges."""
    sums = np.zeros(max(len(edges) - 1, 0), np.complex128)
    for index in range(len(sums)):
        total = 0j
        for n in range(edges[index], edges[index + 1]):
            total += np.complex128(field[n + 1]) * np.complex128(field[n]).conjugate()
        sums[index] = total
    return sums


@kernel
def _mean_near(field: Field, centre: complex, radius: float) -> complex:
    """The mean of the samples that lie within `radius` of `centre`. Every third is enough."""
    total, count = centre, 1
    for n in range(0, len(field), 3):
        if (field[n].real - centre.real) ** 2 + (field[n].imag - centre.imag) ** 2 < radius**2:
            total += field[n]
            count += 1
    return total / count


@kernel
def _rotate(field: Field, dc: complex, image: complex, factor: complex, turn: float, ceiling: float) -> Field:
    out = np.empty(len(field), np.complex64)
    step = complex(math.cos(turn), math.sin(turn))
    factor /= 1 - abs(image) ** 2
    for n in range(len(field)):
        q = field[n] - dc
        q = (q - image * q.conjugate()) * factor
        power = q.real**2 + q.imag**2
        out[n] = q if power <= ceiling**2 else q * (ceiling / math.sqrt(power))
        factor *= step
    return out
