"""The bursts, the constellation and the code rate that carry most."""

from typing import NamedTuple

import numpy as np

from ...constellations import Alphabet, alphabet_of
from ...ldpc.graph import read_table
from ...ldpc.rates import RATES
from .forecast import Channel, Numbers, Shape, snr_db

LEAST_CARRIERS, MOST_PERIOD, MOST_GUARD_SHARE = 32, 2048, 0.75

# Coarse and fixed, so that a design does not hang on the last digits of a sum.
_PERIODS = np.unique(np.geomspace(LEAST_CARRIERS, MOST_PERIOD, 300).round())
_SPARE_GUARDS = np.array([1.0, 2, 3, 5, 8, 12, 20])
_COMMON_SHARES = np.array([0.0, 0.125, 0.25, 0.5, 1.0])
_STRENGTHS = np.arange(3, 30) / 20
_ORDERS = tuple(4**bits for bits in range(1, 7))
# What a point carries less than log₂(1 + SNR), for the choice among bursts.
_GAP_BITS = 0.35
# Below this the pilots no longer hold the equaliser.
_LEAST_SNR_DB = 4.0


class Given(NamedTuple):
    """What is not left to the design."""

    period: float | None = None
    guard: float | None = None
    common_share: float | None = None
    pilots: int | None = None
    snr_db: float | None = None


class CodeSize(NamedTuple):
    rate: str
    n: int
    k: int


class Options(NamedTuple):
    """What a loading is chosen from."""

    alphabet: Alphabet | None
    """None for square QAM of any order."""
    may_shape: bool
    codes: list[CodeSize]


class Loading(NamedTuple):
    alphabet: Alphabet
    code: CodeSize

    @property
    def net_bits(self) -> float:
        """What a point carries, less the parity."""
        return self.alphabet.entropy_bits - self.alphabet.bits * (1 - self.code.k / self.code.n)


def standard_codes(frame: str) -> list[CodeSize]:
    return [
        CodeSize(rate, *read_table(frame, rate)[:2]) for rate in RATES[: -1 if frame == "short" else None]
    ]


def needed_ngmi(code: CodeSize) -> float:
    """A real code needs more than its rate, and a short one needs more still. Stored frames rest on this."""
    rate = code.k / code.n
    return float(min(rate * (1 + (1 - rate) / 4) + 1.5 / code.n**0.5, 0.999))


def choose(
    channel: Channel, given: Given, options: Options, margin_db: float
) -> tuple[Shape, Loading, float]:
    """The bursts and the loading that carry most, and the SNR for which that loading is made."""
    bits, kurtosis = 8, 2.0
    # The two depend a little on each other.
    for _ in range(2):
        shape = _best_shape(
            channel, given, -(-options.codes[0].n // (bits * channel.polarisations)), kurtosis
        )
        expected_db = round(float(snr_db(channel, shape, kurtosis)) - margin_db, 1)
        if expected_db + margin_db < _LEAST_SNR_DB:
            raise ValueError(
                f"this fiber gives an SNR of about {expected_db + margin_db:.0f} dB, and the receiver needs "
                f"{_LEAST_SNR_DB:g}: lower distance_km or noise_figure_db"
            )
        aim_db = expected_db if given.snr_db is None else given.snr_db
        if not (found := richest(options, aim_db)):
            raise ValueError(
                f"an SNR of {aim_db:.0f} dB is too little for this code and constellation: leave them unset, "
                "or lower distance_km or band_hz"
            )
        loading, bits, kurtosis = found, found.alphabet.bits, found.alphabet.power_moment(2)
    return shape, loading, aim_db


def pilots_for(carriers: Numbers) -> Numbers:
    return np.where(carriers < 100, 2.0, 3.0)


def _best_shape(channel: Channel, given: Given, points: int, kurtosis: float) -> Shape:
    """For frames with so many points of data in each polarisation."""
    guards = channel.needed_guard + _SPARE_GUARDS
    axes = zip((*given[:3], None), (_PERIODS, guards, _COMMON_SHARES, _STRENGTHS), strict=True)
    shape = Shape(*np.ix_(*(grid if value is None else np.array([value], float) for value, grid in axes)))
    fits = (shape.carriers >= LEAST_CARRIERS) & (shape.guard <= MOST_GUARD_SHARE * shape.period)
    if not np.any(fits):
        raise ValueError(
            f"no burst has room for a guard of {np.min(shape.guard):.0f} periods of band_hz and "
            f"{LEAST_CARRIERS} carriers: lower band_hz or distance_km, or leave burst_ns and guard_ns unset"
        )
    with np.errstate(all="ignore"):
        bursts = 1 + np.ceil(points / (shape.carriers - (given.pilots or pilots_for(shape.carriers))))
        bits = np.log2(1 + 10 ** (snr_db(channel, shape, kurtosis) / 10))
        rates = np.where(fits, np.maximum(bits - _GAP_BITS, bits / 2) / (bursts * shape.period), 0)
    best = np.unravel_index(rates.argmax(), rates.shape)
    return Shape(*(float(np.ravel(axis)[index]) for axis, index in zip(shape, best, strict=True)))


def richest(options: Options, snr_db: float) -> Loading | None:
    """The points, their probabilities and the code that carry most; None if none of them decodes."""
    best, capacity_bits = None, np.log2(1 + 10 ** (snr_db / 10))
    for alphabet in (
        [options.alphabet] if options.alphabet else (alphabet_of(f"{order}qam") for order in _ORDERS)
    ):
        for code in reversed(options.codes):
            needed = needed_ngmi(code)
            most_bits = min(capacity_bits - alphabet.bits * needed, 0) + alphabet.bits * code.k / code.n
            if best and most_bits <= best.net_bits:
                continue
            if options.may_shape:
                found = alphabet.richest(snr_db, needed, code.n, code.k)
            else:
                found = (
                    alphabet if alphabet.fits(code.n, code.k) and alphabet.ngmi(snr_db) >= needed else None
                )
            if found:
                best = max(filter(None, [best, Loading(found, code)]), key=lambda each: each.net_bits)
    return best
