"""A point as a row of the results."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any

from ...dsp.measures.summary import SIGNAL_KEYS, SUMMARY_KEYS
from ..quantities import MEASURES, OF_A_METER, is_number
from .totals import Figures, Totals
from .values import Cell, shown

Row = dict[str, Any]
"""One point: the swept variables, the keys of a run's summary, and the limits of each figure."""

Locator = Callable[[int, int], tuple[int, dict[str, int]]]
"""From a batch and a frame in it to the frame's number within the point, and the options that replay it."""

_LIMITED_RATES = ("fer", "ber", "pre_fec_ber", "post_fec_ber")


def figures_of(totals: Totals, stopped_by: str | None, locate: Locator) -> Row:
    """The columns keep the order that they always had, as far as `stopped_by`."""
    top = _of_a_meter(totals.figures, locate)
    row = {key: top[key] for key in (*SUMMARY_KEYS, "fer")}
    row |= {f"{rate}_{end}": top[f"{rate}_{end}"] for rate in _LIMITED_RATES for end in ("low", "high")}
    row["stopped_by"] = stopped_by
    for key in _offered(MEASURES, top):
        row |= {key: top.get(key), **totals.figures.limits(key)}
    row |= {"meter": None, "osnr_unknown": None, **top}
    meters = {name: _of_a_meter(figures, locate) for name, figures in totals.meters.items()}
    if row["meter"] in meters:
        # The top also counts the batches of older releases, which did not name their meter.
        meters[row["meter"]] = {key: top.get(key) for key in meters[row["meter"]]}
    if len(meters) > 1:
        row |= {f"{name}.{key}": value for name, meter in meters.items() for key, value in meter.items()}
    return row | {"meters": meters}


def with_variables(cell: Cell, figures: Mapping[str, Any]) -> Row:
    """The swept variables first. One that is named like a figure gets `set.` before its name."""
    row = {f"set.{name}" if name in figures else name: shown(value) for name, value in cell.items()}
    row |= figures
    for name, value in cell.items():
        if name in SIGNAL_KEYS and row.get(name, 0) is None and row.get("bandwidth_hz") is None:
            row[name] = shown(value)  # nothing measures it here, so the column stays the variable's
        if isinstance(value, str) and re.fullmatch(r" *\d+/0*[1-9]\d* *", value):
            row.setdefault(f"{name}_value", float(Fraction(value)))
    return row


def aligned(rows: Sequence[Row]) -> list[Row]:
    """Give refused points the others' columns. The figures, which they lack, decide a variable's name."""
    model = next((row for row in rows if row["status"] != "refused"), None)

    def like_model(row: Row, model: Row) -> Row:
        renamed = {f"set.{key}": row[key] for key in variables_of(row) if f"set.{key}" in model}
        found = {key: None if f"set.{key}" in model else row.get(key) for key in model}
        return found | renamed

    return [like_model(row, model) if model and row["status"] == "refused" else row for row in rows]


def chosen_of(row: Row) -> list[str]:
    """The column of the variable whose best value was chosen, if there is one."""
    return [key for key in row if key.startswith("best.") and "best_trials" in row]


def variables_of(row: Row) -> list[str]:
    """The columns of the swept variables; none if the row is not a sweep's own."""
    keys = list(row)
    return keys[: keys.index("frames")] if "frames" in row and "stopped_by" in row else []


def is_measured(row: Row, key: str) -> bool:
    """Whether the column holds a figure, and not a variable that has a figure's name."""
    return is_number(row.get(key)) and key not in variables_of(row)


def by_meter(row: Row) -> dict[str, Row]:
    """The row as each meter would have it, the leading one first. A single meter goes without a name."""
    meters = row.get("meters") or {}
    if len(meters) < 2:
        return {"": row}
    others = {key: None for figures in meters.values() for key in figures}
    return {name: row | others | meters[name] for name in sorted(meters, key=lambda n: n != row["meter"])}


def _offered(keys: Iterable[str], figures: Mapping[str, Any]) -> list[str]:
    """A link without points has no SNR, and `snr_db` may be its variable."""
    return [key for key in keys if key != "snr_db" or key in figures]


def _of_a_meter(figures: Figures, locate: Locator) -> Row:
    found = dict(figures.values)
    frames, errors = found.get("frames"), found.get("frame_errors")
    found["fer"] = errors / frames if is_number(frames) and frames and is_number(errors) else None
    for key in (*_LIMITED_RATES, *_offered(OF_A_METER, found)):
        found |= figures.limits(key)
    places = [locate(batch, frame) for batch, frame in figures.failures]
    found["failed_frames"] = [number for number, _ in places]
    found["replay"] = [options for _, options in places]
    return found
