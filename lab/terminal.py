"""A run as seen in the terminal: a live display, plain lines where there is none, and the summary."""

import contextlib
import sys
from collections.abc import Iterator, Mapping
from typing import Any

from rich.console import Console, Group
from rich.live import Live
from rich.text import Text

from ..runtime import Run, RunError
from ..runtime.core.names import short_names
from .quantities import RATES
from .readings import Reading, Summary, by_meter, is_count, of_the_light, speed

_LIVE_SECONDS = 0.5
_PLAIN_SECONDS = 2.0
_CELL_WIDTH = 38
_BAR_WIDTH = 8
_LABEL_WIDTH = 16
_VALUE_WIDTH = 16


def watch(run: Run, title: str, frames: int | None = None) -> None:
    """Show a run on standard error until it ends."""
    console = Console(stderr=True, highlight=False)
    # A closed terminal or pipe ends the display, but not the run.
    with contextlib.suppress(OSError):
        if console.is_terminal and not console.is_dumb_terminal:
            with Live(console=console, auto_refresh=False, transient=True, redirect_stdout=False) as live:
                for summary in _snapshots(run, _LIVE_SECONDS):
                    view = live_view(
                        summary, title, frames, console.width, console.height, console.options.ascii_only
                    )
                    live.update(view, refresh=True)
        else:
            for summary in _snapshots(run, _PLAIN_SECONDS):
                print(progress_line(summary), file=sys.stderr, flush=True)
    with contextlib.suppress(RunError):
        run.wait()


def live_view(
    summary: Summary, title: str, frames: int | None, width: int, height: int, ascii_only: bool = False
) -> Group:
    """The figures, and under them as many blocks as fit: all of them, or else the busiest."""
    lines = [Text.assemble((title, "bold"), f"  {summary['status']}  {_progress(summary, frames)}"), Text()]
    lines += _live_figures(summary, width)
    blocks, busiest = summary["blocks"], _busiest(summary, "load")
    names = short_names([block["name"] for block in blocks])
    heading = Text("Load, as a share of one core", "dim")
    if busiest:
        heading += Text.assemble("; ", (f"bottleneck: {names[busiest['name']]}", "bold red not dim"))
    lines += [Text(), heading]
    most_rows = max(1, height - len(lines) - 1)
    columns = max(1, min((width + 2) // (_CELL_WIDTH + 2), max(2, -(-len(blocks) // most_rows))))
    shown = sorted(blocks, key=lambda block: -block["load"])[: most_rows * columns]
    if len(shown) < len(blocks):
        heading.append(f"; {len(blocks) - len(shown)} idler blocks not shown")
    scale = busiest["load"] if busiest else 1.0
    cells = [_cell(b, names[b["name"]], b is busiest, scale, ascii_only) for b in blocks if b in shown]
    rows = -(-len(cells) // columns)
    lines += [Text("  ").join(cells[row::rows]) for row in range(rows)]
    for line in lines:
        line.truncate(width)
    return Group(*lines)


def progress_line(summary: Summary) -> str:
    parts = [f"{summary['seconds']:.0f} s"]
    parts += [f"{summary['frames']} frames"] if is_count(summary["frames"]) else []
    meters = by_meter(summary)
    for name, readings in meters.items():
        words = [_in_a_sentence(reading) for reading in readings]
        parts += [f"{name} ({', '.join(words)})"] if len(meters) > 1 else words
    parts += map(_in_a_sentence, [*of_the_light(summary), *speed(summary)])
    parts += (
        [f"bottleneck {busiest['name']} {busiest['load']:.0%}"]
        if (busiest := _busiest(summary, "load"))
        else []
    )
    return ", ".join(parts)


def final_summary(summary: Summary, title: str) -> str:
    lines = [f"{title}: {summary['status']}, {_progress(summary, None)}, seed {summary['seed']}"]
    meters = by_meter(summary)
    for name, readings in meters.items():
        if len(meters) > 1:
            lines += [f"  {name}:", *(_line(reading, indent=4) for reading in readings)]
        else:
            lines += map(_line, readings)
    rows = [*_failed_frames(summary), *of_the_light(summary), *speed(summary)]
    if busiest := _busiest(summary, "cpu_seconds"):
        total = sum(block["cpu_seconds"] for block in summary["blocks"])
        share = f"most in {busiest['name']}: {busiest['cpu_seconds'] / total:.0%}"
        rows.append(Reading("cpu", "CPU time", f"{total:.1f} s", share))
    if summary.get("warnings"):
        rows.append(Reading("warnings", "Warnings", str(len(summary["warnings"])), "see standard error"))
    lines += map(_line, rows)
    lines += [
        f"  Counts restarted at {t['seconds']:.1f} s: "
        f"{t['block']}.{t['parameter']} went from {t['previous']} to {t['value']}"
        for t in summary["tunings"]
    ]
    return "\n".join(lines)


def _failed_frames(summary: Summary) -> list[Reading]:
    if not (failed := summary.get("failed_frames")):
        return []
    listed = ", ".join(map(str, failed[:3])) + ", ..." * (len(failed) > 3)
    # A run that was stopped never sent its last frame, and one that was tuned cannot be rebuilt.
    frames = summary["frames"] if summary["status"] == "done" else 0
    flags = f"replay takes --seed {summary['seed']} --frames {frames} --frame {failed[0]}"
    return [Reading("failed_frames", "Failed frames", listed, "" if summary["tunings"] else flags)]


def _snapshots(run: Run, period_seconds: float) -> Iterator[Summary]:
    while True:
        with contextlib.suppress(TimeoutError, RunError):
            run.wait(period_seconds)
        if run.done:
            return
        yield run.snapshot()


def _progress(summary: Summary, frames: int | None) -> str:
    seconds, count = f"{summary['seconds']:.1f} s", summary["frames"]
    if not is_count(count):
        return seconds
    return (
        f"{count:,}{f' of {frames:,}' if frames else ''} frame{'s' * ((frames or count) != 1)} in {seconds}"
    )


def _live_figures(summary: Summary, width: int) -> list[Text]:
    """To leave room for the blocks, several meters stand side by side, and so do figures without limits."""
    meters, light = by_meter(summary), of_the_light(summary)
    if len(meters) > 1:
        room = max(_VALUE_WIDTH, *(len(name) + 2 for name in meters))
        values = [{reading.label: reading.value for reading in readings} for readings in meters.values()]
        lines = [Text(" " * _LABEL_WIDTH + "".join(name.ljust(room) for name in meters))]
        for label in dict.fromkeys(label for column in values for label in column):
            cells = "".join(column.get(label, "-").ljust(room) for column in values)
            lines.append(Text.assemble(label.ljust(_LABEL_WIDTH), (cells, "bold")))
        brief = [*light, *speed(summary)]
    else:
        [readings] = meters.values()
        whole = [r for r in readings if r.key in (*RATES, "net_bit_rate")]
        lines = [_styled(reading) + Text(reading.remark, "dim") for reading in (*whole, *speed(summary))]
        brief = [*light, *readings[len(whole) :]]
    across = max(1, min(2, width // (_LABEL_WIDTH + _VALUE_WIDTH)))
    return lines + [Text().join(map(_styled, brief[i : i + across])) for i in range(0, len(brief), across)]


def _styled(reading: Reading) -> Text:
    return Text.assemble(reading.label.ljust(_LABEL_WIDTH), (f"{reading.value:<{_VALUE_WIDTH - 1}} ", "bold"))


def _line(reading: Reading, indent: int = 2) -> str:
    label = " " * indent + reading.label.ljust(_LABEL_WIDTH)
    return f"{label}{reading.value:<{_VALUE_WIDTH - 1}} {reading.remark}".rstrip()


def _in_a_sentence(reading: Reading) -> str:
    label = reading.label
    return f"{label[0].lower() if label[1].islower() else label[0]}{label[1:]} {reading.value}"


def _cell(block: Mapping[str, Any], name: str, is_busiest: bool, scale: float, ascii_only: bool) -> Text:
    eighths = round(8 * _BAR_WIDTH * min(block["load"] / scale, 1))
    bar = "#" * round(eighths / 8) if ascii_only else "█" * (eighths // 8) + " ▏▎▍▌▋▊▉"[eighths % 8].strip()
    style = "bold red" if is_busiest else ""
    state = block["state"] if block["state"] not in ("waiting", "working") else ""
    return Text.assemble(
        (f"{name[-15:]:<16}", style),
        (f"{block['load']:>4.0%} ", style),
        (f"{bar:<{_BAR_WIDTH}}", style or "cyan"),
        (f" {state:<8}", "dim"),
    )


def _busiest(summary: Summary, key: str) -> Mapping[str, Any] | None:
    block: Mapping[str, Any] = max(summary["blocks"], key=lambda block: block[key])
    return block if block[key] >= 0.005 else None
