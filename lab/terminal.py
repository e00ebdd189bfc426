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
from .statistics import Interval, Rate, summary_interval

Summary = Mapping[str, Any]

_LIVE_SECONDS = 0.5
_PLAIN_SECONDS = 2.0
_CELL_WIDTH = 38
_BAR_WIDTH = 8
_RATES: dict[Rate, str] = {
    "pre_fec_ber": "BER before FEC",
    "post_fec_ber": "BER after FEC",
    "ber": "Payload BER",
}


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
    for label, value, note in _figures(summary):
        lines.append(Text.assemble(f"{label:<16}", (f"{value:<16}", "bold"), (note, "dim")))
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
    parts += [f"{summary['frames']} frames"] if _is_count(summary["frames"]) else []
    parts += [
        f"{label[0].lower() if label[1].islower() else label[0]}{label[1:]} {value}"
        for label, value, _ in _figures(summary)
    ]
    parts += (
        [f"bottleneck {busiest['name']} {busiest['load']:.0%}"]
        if (busiest := _busiest(summary, "load"))
        else []
    )
    return ", ".join(parts)


def final_summary(summary: Summary, title: str) -> str:
    lines = [f"{title}: {summary['status']}, {_progress(summary, None)}, seed {summary['seed']}"]
    rows = list(_figures(summary))
    if busiest := _busiest(summary, "cpu_seconds"):
        total = sum(block["cpu_seconds"] for block in summary["blocks"])
        rows.append(
            ("CPU time", f"{total:.1f} s", f"most in {busiest['name']}: {busiest['cpu_seconds'] / total:.0%}")
        )
    lines += [f"  {label:<16}{value:<16}{note}".rstrip() for label, value, note in rows]
    lines += [
        f"  Counts restarted at {t['seconds']:.1f} s: "
        f"{t['block']}.{t['parameter']} went from {t['previous']} to {t['value']}"
        for t in summary["tunings"]
    ]
    return "\n".join(lines)


def _snapshots(run: Run, period_seconds: float) -> Iterator[Summary]:
    while True:
        with contextlib.suppress(TimeoutError, RunError):
            run.wait(period_seconds)
        if run.done:
            return
        yield run.snapshot()


def _progress(summary: Summary, frames: int | None) -> str:
    seconds, count = f"{summary['seconds']:.1f} s", summary["frames"]
    if not _is_count(count):
        return seconds
    return (
        f"{count:,}{f' of {frames:,}' if frames else ''} frame{'s' * ((frames or count) != 1)} in {seconds}"
    )


def _figures(summary: Summary) -> Iterator[tuple[str, str, str]]:
    """Label, value and remark for each figure that this graph knows."""
    frames = summary["frames"]
    if not _is_count(frames):
        return
    for rate, label in _RATES.items():
        if (interval := _interval(summary, rate)) and interval.estimate:
            # One frame gives a lower limit like 1e-45, which says nothing.
            low = f"{interval.low:.2e} to" if interval.low > 1e-6 * interval.estimate else "below"
            yield label, f"{interval.estimate:.2e}", f"95%: {low} {interval.high:.2e}"
        elif interval:
            yield label, "no errors", f"in {_scaled(summary[rate.removesuffix('ber') + 'bits'], 'bit')}"
        elif isinstance(summary.get(rate), float):
            yield label, f"{summary[rate]:.2e}", ""
    if interval := _interval(summary, "fer"):
        bounds = (
            f"{interval.low:.2g} to {interval.high:.2g}" if interval.low else f"below {interval.high:.2g}"
        )
        lost = f"; {summary['frames_lost']:,} lost in sync" if summary.get("frames_lost") else ""
        yield "Frame errors", f"{summary['frame_errors']:,} of {frames:,}", f"95%: rate {bounds}{lost}"
    if isinstance(summary["net_bit_rate"], int | float):
        yield "Net rate", _scaled(summary["net_bit_rate"], "bit/s"), "payload per simulated time"
    seconds = summary["seconds"] - (summary["tunings"][-1]["seconds"] if summary["tunings"] else 0)
    if frames and seconds > 0:
        payload = (
            f"{_scaled(summary['bits'] / seconds, 'bit/s')} of payload" if _is_count(summary["bits"]) else ""
        )
        yield "Speed", f"{frames / seconds:.1f} frames/s", payload


def _interval(summary: Summary, rate: Rate) -> Interval | None:
    try:
        return summary_interval(summary, rate)
    except (ValueError, TypeError, ArithmeticError):
        # A user's block may report anything under these keys, and that must not end the run.
        return None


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


def _is_count(value: object) -> bool:
    return isinstance(value, int)


def _scaled(value: float, unit: str) -> str:
    for prefix in ("", "k", "M", "G"):
        if value < 999.5:
            return f"{value:.3g} {prefix}{unit}"
        value /= 1000
    return f"{value:.3g} T{unit}"
