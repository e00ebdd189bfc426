"""A summary's figures in words, as the terminal and the live page show them."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from .quantities import MEASURES, OF_A_METER, OF_THE_LIGHT, RATES, is_number
from .statistics import Interval, Rate, summary_interval

Summary = Mapping[str, Any]


class Reading(NamedTuple):
    key: str
    label: str
    value: str
    remark: str = ""


def meters_of(summary: Summary) -> dict[str, Summary]:
    """Each meter's figures by name, the leading one first. With fewer than two, the summary speaks for it."""
    meters = summary.get("meters") or {}
    if len(meters) < 2:
        return {next(iter(meters), ""): summary}
    return {name: meters[name] for name in sorted(meters, key=lambda name: name != summary.get("meter"))}


def by_meter(summary: Summary) -> dict[str, list[Reading]]:
    return {name: [*_errors(meter), *of_a_meter(meter)] for name, meter in meters_of(summary).items()}


def of_a_meter(meter: Summary) -> list[Reading]:
    """Its figures other than errors."""
    found = {key: _measure(key, meter[key]) for key in OF_A_METER if is_number(meter.get(key))}
    if "snr_db" in found and meter.get("snr_source") == "estimated":
        found["snr_db"] = found["snr_db"]._replace(
            label="SNR, estimated", remark="what the receiver believes"
        )
    parts = meter.get("by_polarisation")
    if isinstance(parts, list) and len(parts) == 2:
        for key in found.keys() & ("snr_db", "gmi_bits"):
            if all(isinstance(part, Mapping) and is_number(part.get(key)) for part in parts):
                x, y = (MEASURES[key].number(part[key]) for part in parts)
                found[key] = found[key]._replace(remark=f"x {x}, y {y}; {found[key].remark}")
    return list(found.values())


def of_the_light(summary: Summary) -> list[Reading]:
    found = [_measure(key, summary[key]) for key in OF_THE_LIGHT if is_number(summary.get(key))]
    if summary.get("osnr_db") is None and summary.get("osnr_unknown"):
        found.append(Reading("osnr_db", MEASURES["osnr_db"].name, "unknown", str(summary["osnr_unknown"])))
    return found


def speed(summary: Summary) -> Iterator[Reading]:
    frames, bits = summary["frames"], summary.get("bits")
    seconds = summary["seconds"] - (summary["tunings"][-1]["seconds"] if summary["tunings"] else 0)
    if is_count(frames) and frames and seconds > 0:
        payload = f"{_scaled(bits / seconds, 'bit/s')} of payload" if isinstance(bits, int) else ""
        yield Reading("speed", "Speed", f"{frames / seconds:.1f} frames/s", payload)


def is_count(value: object) -> bool:
    return isinstance(value, int)


def _measure(key: str, value: float) -> Reading:
    quantity = MEASURES[key]
    text = quantity.text(value)
    if key in ("net_bit_rate", "bandwidth_hz"):
        text = _scaled(value, quantity.unit.removeprefix("G"))
    return Reading(
        key, "Efficiency" if key == "spectral_efficiency" else quantity.name, text, quantity.remark
    )


def _errors(meter: Summary) -> Iterator[Reading]:
    if not is_count(frames := meter.get("frames")):
        return
    for rate, label in RATES.items():
        interval = _interval(meter, rate)
        if interval and rate == "fer":
            low = f"{interval.low:.2g} to" if interval.low else "below"
            lost = f"; {meter['frames_lost']} lost in sync" if meter.get("frames_lost") else ""
            remark = f"95%: rate {low} {interval.high:.2g}{lost}"
            yield Reading(rate, "Frame errors", f"{meter['frame_errors']:,} of {frames:,}", remark)
        elif interval and interval.estimate:
            # One frame gives a lower limit like 1e-45, which says nothing.
            low = f"{interval.low:.2e} to" if interval.low > 1e-6 * interval.estimate else "below"
            yield Reading(rate, label, f"{interval.estimate:.2e}", f"95%: {low} {interval.high:.2e}")
        elif interval:
            bits = meter[rate.removesuffix("ber") + "bits"]
            yield Reading(rate, label, "no errors", f"in {_scaled(bits, 'bit')}")
        elif isinstance(meter.get(rate), float):
            yield Reading(rate, label, f"{meter[rate]:.2e}")


def _interval(meter: Summary, rate: Rate) -> Interval | None:
    try:
        return summary_interval(meter, rate)
    except (ValueError, TypeError, ArithmeticError):
        # A user's block may report anything under these keys, and that must not end the run.
        return None


def _scaled(value: float, unit: str) -> str:
    for prefix in ("", "k", "M", "G"):
        if value < 999.5:
            return f"{value:.3g} {prefix}{unit}"
        value /= 1000
    return f"{value:.3g} T{unit}"
