"""Measuring recovered symbols piece by piece, against a reference or blindly."""

import math
from collections import Counter
from typing import Any

import numpy as np

from ..constellations import Alphabet
from ..constellations.posterior import label_llrs
from ..measures.information import mutual_information_bits, q_factor_db
from ..receiver.rings import Rings
from ..receiver.stage import Samples, Stage, mean_power
from . import fitting
from .reference import Matched, Place, Reference
from .thinned import Thinned

PIECE_SYMBOLS = 4096

_LEAST_PIECE = 512
_KEPT_POINTS, _TRACE_POINTS = 1 << 16, 512
# A change of the turn that lasts fewer symbols is noise in the measure of it.
_SHORTEST_SLIP = 16
_PER_SYMBOL = ("noise", "pre_fec_ber", "mi_bits", "gmi_bits")


class Column:
    """The tallies of one polarisation."""

    def __init__(self, alphabet: Alphabet, reference: Reference | None) -> None:
        self._alphabet, self._reference, self._rings = alphabet, reference, Rings(alphabet)
        self.place: Place | None = None
        self.sums: Counter[str] = Counter()
        self.trace = Thinned(_TRACE_POINTS)
        """For some pieces: the first symbol, the noise and the BER, with NaN for what is not known."""
        self._points, self._all_points = Thinned(_KEPT_POINTS), Thinned(_KEPT_POINTS // 4)
        self._turn: int | None = None
        self._misses, self._contrast = 0, 0.0

    def add(self, piece: Samples, position: int) -> None:
        self.sums["symbols_seen"] += len(piece)
        piece = piece * np.float32(1 / math.sqrt(mean_power(piece)))
        self._all_points.add(piece)
        if self._reference:
            matched = self._matched(self._reference, piece, position)
            noise, ber = self._count(self._reference.alphabet, matched) if matched else (math.nan, math.nan)
        else:
            noise, ber = self._blindly(piece), math.nan
        self.trace.add([[position, noise, ber]])

    def figures(self) -> dict[str, Any]:
        """Blind figures are the constellation's in the Gaussian noise that explains the points best."""
        sums, points = self.sums, self._points.rows if len(self._points.rows) else self._all_points.rows
        if not len(points):
            return {"doubt": "no symbols came"}
        fit = fitting.fitted(points, self._reference.alphabet if self._reference else self._alphabet)
        found: dict[str, Any] = {
            "symbols": sums["symbols"],
            "symbols_left_out": sums["symbols_seen"] - sums["symbols"],
        }
        found |= {
            "estimated_snr_db": -10 * math.log10(fit.variance),
            "entropy_bits": fit.alphabet.entropy_bits,
        }
        if not self._reference:
            return found | {"doubt": fitting.doubt_about(points, fit)} | _in_gaussian_noise(fit)
        if 2 * sums["symbols"] < sums["symbols_seen"] or not self.place:
            share = sums["symbols"] / sums["symbols_seen"]
            mismatch = (
                f"{share:.0%} of the symbols match the reference, at any delay and in either sign convention"
            )
            doubt = fitting.doubt_about(
                self._all_points.rows, fitting.fitted(self._all_points.rows, self._alphabet)
            )
            return found | {"doubt": doubt, "mismatch": mismatch}
        place = {"reference_column": self.place.column, "reference_offset": self.place.offset}
        return found | counted(sums) | place | {"conjugated": self.place.conjugated}

    def _matched(self, reference: Reference, piece: Samples, position: int) -> Matched | None:
        found = reference.matched(piece, position, self.place) if self.place else None
        # A search takes long, so it is tried ever less often while it fails.
        if not found and not self._misses & (self._misses - 1) % 32:
            place = reference.search(piece, position)
            if found := reference.matched(piece, position, place):
                self.place, self._turn = place, None
        self._misses = 0 if found else self._misses + 1
        return found

    def _count(self, alphabet: Alphabet, matched: Matched) -> tuple[float, float]:
        points, labels, turns = matched
        sent, count = alphabet.points[labels], len(points)
        noise = max(float(np.mean(np.abs(points - sent) ** 2)), 1e-12)
        llrs = label_llrs(points, noise, alphabet.points, alphabet.probabilities)
        against = llrs * (2.0 * (labels[:, None] >> np.arange(alphabet.bits)[::-1] & 1) - 1)
        errors = int(np.count_nonzero(against > 0))
        gmi_bits = alphabet.entropy_bits - float(
            np.logaddexp(0, against[against > -15]).sum()
        ) / count / math.log(2)
        values = (
            noise / float(np.mean(np.abs(sent) ** 2)),
            errors / against.size,
            mutual_information_bits(alphabet, sent, points),
            gmi_bits,
        )
        starts = np.flatnonzero(np.diff(turns, prepend=-1))
        lasting = turns[starts[np.diff(starts, append=count) >= _SHORTEST_SLIP]].tolist()
        lasting = lasting if self._turn is None else [self._turn, *lasting]
        self._turn = lasting[-1] if lasting else None
        self._points.add(points)
        self.sums.update(symbols=count, pieces=1, bits=against.size, bit_errors=errors)
        self.sums.update(cycle_slips=int(np.count_nonzero(np.diff(lasting))))
        for name, value in zip(_PER_SYMBOL, values, strict=True):
            self.sums.update({name: count * value, f"squared_{name}": count * value**2})
        return values[:2]

    def _blindly(self, piece: Samples) -> float:
        """A piece counts unless its points show the constellation far less than the others' do."""
        polar = self._rings.polar(self._rings.spacing**2 / 8)
        contrast = float(self._rings.located(piece, polar).tone(polar.best_harmonic).real.mean())
        if contrast > 2 * self._contrast:
            self._points, self.sums["symbols"], self._contrast = Thinned(_KEPT_POINTS), 0, contrast
        if contrast < 0.7 * self._contrast:
            return math.nan
        self._contrast += (contrast - self._contrast) / 8
        self._points.add(piece)
        self.sums["symbols"] += len(piece)
        # Only the pieces that the trace keeps are worth a fit of their own.
        is_kept = not (self.sums["symbols_seen"] - 1) // PIECE_SYMBOLS % self.trace.stride
        return fitting.fitted(piece[:1024], self._alphabet).variance if is_kept else math.nan


class SymbolMeter(Stage):
    """Takes symbols and gives nothing. It leaves out so many at either end, where the stages had no past."""

    def __init__(self, alphabet: Alphabet, reference: Reference | None, columns: int, margin: int) -> None:
        super().__init__(0, PIECE_SYMBOLS + _LEAST_PIECE + margin)
        self.columns, self._margin = [Column(alphabet, reference) for _ in range(columns)], margin

    def _step(self) -> Samples:
        count = self._left - self._margin
        if not self._at and self._margin:
            self._at = self._margin
        elif count < _LEAST_PIECE:
            self._at += self._left
        else:
            count = PIECE_SYMBOLS if self._left == self._ahead else count
            for column, piece in zip(self.columns, self._take(0, count).T, strict=True):
                column.add(piece, self._at)
            self._at += count
        return np.zeros((0, self._columns), np.complex64)

    def figures(self) -> dict[str, Any]:
        """Those of all polarisations, and each one's own. If `no_lock` is among them, there are no others."""
        own = [column.figures() for column in self.columns]
        if doubt := next((each["doubt"] for each in own if each.get("doubt")), None):
            return {"no_lock": ["carrier", doubt]}
        if mismatch := next((each["mismatch"] for each in own if "mismatch" in each), None):
            return {"no_lock": ["reference", f"the constellation is recovered, but {mismatch}"]}
        if any(2 * each["symbols"] < each["symbols"] + each["symbols_left_out"] for each in own):
            return {"no_lock": ["carrier", "the constellation shows in less than half of the signal"]}
        places = [column.place for column in self.columns]
        if len(places) == 2 and places[0] and places[0] == places[1]:
            return {"no_lock": ["equaliser", "both outputs hold the same polarisation"]}
        own = [
            {"output": index} | {key: each[key] for key in each if key != "doubt"}
            for index, each in enumerate(own)
        ]
        own.sort(key=lambda each: each.get("reference_column", 0))
        both: dict[str, Any] = {
            key: sum(each[key] for each in own) for key in ("symbols", "symbols_left_out")
        }
        both["estimated_snr_db"] = -10 * math.log10(
            np.mean([10 ** (-each["estimated_snr_db"] / 10) for each in own])
        )
        if places[0]:
            totals: Counter[str] = Counter()
            for column in self.columns:
                totals.update(column.sums)
            both |= counted(totals)
        else:
            both |= {
                key: float(np.mean([each[key] for each in own]))
                for key in ("pre_fec_ber", "mi_bits", "gmi_bits")
            }
            both |= {"snr_db": both["estimated_snr_db"], "snr_source": "estimated"}
            both["q_factor_db"] = q_factor_db(both["pre_fec_ber"])
        return both | {"entropy_bits": own[0]["entropy_bits"], "by_polarisation": own}


def counted(sums: Counter[str]) -> dict[str, Any]:
    """The figures against a reference. An interval of 95% comes from how the pieces scatter."""
    from scipy import special

    found: dict[str, Any] = {}
    for name in _PER_SYMBOL:
        mean, freedom = sums[name] / sums["symbols"], sums["pieces"] - 1
        scatter = max(sums[f"squared_{name}"] / sums["symbols"] - mean**2, 0)
        reach = float(special.stdtrit(freedom, 0.975)) * math.sqrt(scatter / freedom) if freedom else None
        found |= {name: mean, f"{name}_interval": None if reach is None else [mean - reach, mean + reach]}
    noise, noises = found.pop("noise"), found.pop("noise_interval")
    interval = [-10 * math.log10(each) for each in noises[::-1]] if noises and noises[0] > 0 else None
    # The errors may be too few for their scatter to tell, so the interval is at least Clopper and Pearson's.
    errors, bits = sums["bit_errors"], sums["bits"]
    low, high = found["pre_fec_ber_interval"] or (1, 0)
    low = max(0.0, min(low, float(special.betaincinv(errors, bits - errors + 1, 0.025)))) if errors else 0.0
    high = max(high, float(special.betaincinv(errors + 1, bits - errors, 0.975)))
    return (
        {"snr_db": -10 * math.log10(noise), "snr_db_interval": interval, "snr_source": "measured"}
        | found
        | {
            "pre_fec_ber": errors / bits,
            "pre_fec_ber_interval": [low, high],
            "pre_fec_bits": bits,
            "pre_fec_bit_errors": errors,
            "q_factor_db": q_factor_db(errors / bits),
            "cycle_slips": sums["cycle_slips"],
        }
    )


def _in_gaussian_noise(fit: fitting.Fit) -> dict[str, Any]:
    alphabet, count = fit.alphabet, 1 << 15
    sent = alphabet.points[alphabet.typical_labels(count)]
    points = sent + math.sqrt(fit.variance / 2) * np.random.default_rng(0).normal(size=2 * count).view(
        complex
    )
    snr_db = -10 * math.log10(fit.variance)
    return {
        "snr_db": snr_db,
        "snr_source": "estimated",
        "pre_fec_ber": (ber := _bit_error_rate(fit)),
        "q_factor_db": q_factor_db(ber),
        "mi_bits": mutual_information_bits(alphabet, sent, points),
        "gmi_bits": alphabet.gmi_bits(snr_db),
    }


def _bit_error_rate(fit: fitting.Fit) -> float:
    """By importance sampling, with noise that reaches the neighbours however rare an error is."""
    alphabet, count = fit.alphabet, 1 << 16
    labels, wide = alphabet.typical_labels(count), max(fit.variance, Rings(alphabet).spacing ** 2 / 4)
    noise = math.sqrt(wide / 2) * np.random.default_rng(0).normal(size=2 * count).view(complex)
    llrs = label_llrs(alphabet.points[labels] + noise, fit.variance, alphabet.points, alphabet.probabilities)
    wrong = (llrs < 0) != (labels[:, None] >> np.arange(alphabet.bits)[::-1] & 1)
    weights = wide / fit.variance * np.exp(np.abs(noise) ** 2 * (1 / wide - 1 / fit.variance))
    return float(weights @ wrong.mean(axis=1)) / count
