"""A sweep's results in words: as text for the terminal, and as tables for a notebook."""

import html
from collections.abc import Iterable, Sequence

from ..quantities import MEASURES, RATES, is_number
from .bisection import Goal, Threshold
from .rows import Row, by_meter, chosen_of, is_measured, variables_of
from .values import label

Table = list[list[str]]

_MOST_ROWS = 200
_MOST_REFUSALS = 5


class Rows(list[Row]):
    """A list of rows, which a notebook shows as a table."""

    def _repr_html_(self) -> str:
        return _html(_tables(self), notes(self))


class Thresholds(list[Threshold]):
    """A list of thresholds, of which a notebook shows both sides as a table."""

    def _repr_html_(self) -> str:
        sides = [(one, row) for one in self for row in (one.passing, one.failing) if row]
        words = [
            "fails" if row is one.failing else "meets" if one.confirmed else "meets, unconfirmed"
            for one, row in sides
        ]
        rows = [{"target": word, **row, "meters": {}} for word, (_, row) in zip(words, sides, strict=True)]
        return _html(_tables(rows), notes([row for _, row in sides]))


def results_table(rows: Sequence[Row]) -> str:
    texts = []
    for table in _tables(rows):
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        texts.append("\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in table))
    return "\n".join(["\n\n".join(texts), *notes(rows)])


def notes(rows: Sequence[Row]) -> list[str]:
    found = []
    if designs := dict.fromkeys(filter(None, (row.get("transmitter_design") for row in rows))):
        found.append(f"Transmitter: {'; '.join(designs)}.")
    refused = [row for row in rows if row.get("status") == "refused"]
    for row in refused[:_MOST_REFUSALS]:
        cell = {key.removeprefix("set."): row[key] for key in variables_of(row)}
        found.append(f"Refused at {label(cell)}: {row['error']}")
    if len(refused) > _MOST_REFUSALS:
        found.append(f"Refused at {len(refused) - _MOST_REFUSALS} more points: the column `error` says why.")
    if warned := sum(bool(row.get("warnings")) for row in rows):
        found.append(f"Warnings at {warned} of {len(rows)} points: the column `warnings` has their text.")
    return found


def threshold_text(found: Threshold, variable: str, find: str, rate: str, target: float) -> str:
    where, goal = f"{label(found.settings)}: " if found.settings else "", Goal(variable, (), rate, target)
    sample = found.passing or found.rows[0]
    meter, others = sample["meter"], list(by_meter(sample))[1:]
    wanted = f"{rate} at {'least' if goal.at_least else 'most'} {target:g}" + f" on {meter}" * bool(others)
    if found.passing:
        lines = [f"{where}{find} {variable} with {wanted}: {found.value}"]
    else:
        lines = [f"{where}no {variable} in the range has {wanted}"]
    for verdict, row in (("meets", found.passing), ("fails", found.failing)):
        if row:
            value = row[f"set.{variable}" if f"set.{variable}" in row else variable]
            if row["status"] == "refused":
                lines.append(f"  {verdict} at {value}, where the design is refused")
                continue
            measured = variable in MEASURES and is_measured(row, variable) and is_number(row["bandwidth_hz"])
            beside = f" (measured: {MEASURES[variable].text(row[variable])})" if measured else ""
            beside += "".join(f", with {key.removeprefix('best.')}={row[key]}" for key in chosen_of(row))
            counts = f"{row['frame_errors']} of {row['frames']:,} frames wrong"
            lines.append(f"  {verdict} at {value}{beside}: {counts}; 95%: {_interval(row, rate)}")
    if not found.failing:
        lines.append("  That is the end of the range, so the threshold lies beyond it.")
    if found.passing and not found.confirmed:
        side = "lower limit lies below" if goal.at_least else "upper limit lies above"
        lines.append(f"  These frames are too few to prove the target: the {side} it.")
    if others:
        lines.append(f"  To search for {' or '.join(others)}, name it with --meter.")
    return "\n".join(lines)


def _tables(rows: Sequence[Row]) -> list[Table]:
    """The errors, and then the other figures, with a line for each point and meter."""
    views = [(name, view) for row in rows[:_MOST_ROWS] for name, view in by_meter(row).items()]
    if not views:
        return []
    variables, named = variables_of(rows[0]) + chosen_of(rows[0]), any(name for name, _ in views)
    rates = [rate for rate in RATES if "fec" in rate and any(is_number(row.get(rate)) for _, row in views)]
    measures = [key for key in MEASURES if any(is_measured(row, key) for _, row in views)]
    heading = variables + ["meter"] * named
    errors = [[*heading, "frames", "errors", *(RATES[rate] for rate in rates), "Frame error rate (95%)"]]
    others = [[*heading, *(MEASURES[key].axis_label for key in measures)]]
    for name, row in views:
        start = [_plain(row.get(key)) for key in variables] + [name] * named
        counts = [_plain(row.get(key)) for key in ("frames", "frame_errors")]
        counts = ["refused", "-"] if row.get("status") == "refused" else counts
        errors.append([*start, *counts, *(_ber(row.get(rate)) for rate in rates), _interval(row, "fer")])
        others.append(
            start + [MEASURES[k].number(row[k]) if is_number(row.get(k)) else "-" for k in measures]
        )
    if len(rows) > _MOST_ROWS:
        for table in (errors, others):
            table.append([f"and {len(rows) - _MOST_ROWS:,} more"] + [""] * (len(table[0]) - 1))
    return [errors, others] if measures else [errors]


def _plain(value: object) -> str:
    return "-" if value is None else str(value)


def _ber(value: object) -> str:
    return "-" if not is_number(value) else f"{value:.2e}" if value else "no errors"


def _interval(row: Row, key: str) -> str:
    value, low, high = (row.get(key + end) for end in ("", "_low", "_high"))
    if key in MEASURES and value is not None:
        number = MEASURES[key].number
        limits = "no limits" if low is None or high is None else f"{number(low)} to {number(high)}"
        return f"{MEASURES[key].text(value)} ({limits})"
    if low is None or high is None:
        return "-"
    if not value:
        return f"below {high:.2g}"
    return f"{value:.3g} ({f'{low:.2g} to' if low > 1e-6 * value else 'below'} {high:.2g})"


def _html(tables: Iterable[Table], remarks: Iterable[str]) -> str:
    def line(tag: str, cells: Iterable[str]) -> str:
        return f"<tr>{''.join(f'<{tag}>{html.escape(cell)}</{tag}>' for cell in cells)}</tr>"

    parts = []
    for head, *body in tables:
        lines = "".join(line("td", cells) for cells in body)
        parts.append(f"<table><thead>{line('th', head)}</thead><tbody>{lines}</tbody></table>")
    parts += [f"<p>{html.escape(remark)}</p>" for remark in remarks]
    # The classes keep a notebook from reading dollar signs as formulas.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts) or "No points."}</div>'
