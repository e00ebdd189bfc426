"""A sweep as seen in the terminal: a progress bar, plain lines where there is none, and the results."""

import contextlib
import sys
from collections.abc import Callable, Iterator, Sequence

from rich import progress as bars
from rich.console import Console

from .bisection import Threshold
from .driver import Progress
from .figure import TITLES
from .points import Row
from .values import label

_PLAIN_SECONDS = 5.0
_MOST_ROWS = 200


@contextlib.contextmanager
def progress_display(
    title: str, unit: str = "points", quiet: bool = False
) -> Iterator[Callable[[Progress], None]]:
    """Gives a callback that shows progress on standard error."""
    if quiet:
        yield lambda now: None
        return
    console = Console(stderr=True, highlight=False)
    if console.is_terminal and not console.is_dumb_terminal:
        columns = [bars.TextColumn("{task.fields[title]}", "bold", markup=False), bars.BarColumn(20)]
        columns.append(bars.TextColumn("{task.description}", markup=False))
        bar = bars.Progress(*columns, console=console, transient=True, redirect_stdout=False)
        task = bar.add_task("", total=1, title=title[-20:])

        def draw(now: Progress) -> None:
            bar.update(task, completed=now.fraction, description=_words(now, unit))
            # Not sooner: it hides the cursor, and until now Ctrl-C ends the process without clearing up.
            bar.start()

        try:
            yield draw
        finally:
            with contextlib.suppress(OSError):
                bar.stop()
        return
    due = 0.0

    def show(now: Progress) -> None:
        nonlocal due
        if now.seconds >= due or now.done == now.total:
            due = now.seconds + _PLAIN_SECONDS
            # A closed pipe ends the display, but not the sweep.
            with contextlib.suppress(OSError):
                print(f"{title}: {now.fraction:.0%}, {_words(now, unit)}", file=sys.stderr, flush=True)

    yield show


def results_table(rows: Sequence[Row], variables: int) -> str:
    """The first `variables` keys of each row are its swept variables."""
    names = list(rows[0])[:variables]
    rates = [rate for rate in ("pre_fec_ber", "post_fec_ber") if any(row[rate] is not None for row in rows)]
    lines = [[*names, "frames", "errors", *(TITLES[rate] for rate in rates), "Frame error rate (95%)"]]
    for row in rows[:_MOST_ROWS]:
        line = ["-" if row[key] is None else str(row[key]) for key in (*names, "frames", "frame_errors")]
        line += ["-" if row[r] is None else f"{row[r]:.2e}" if row[r] else "no errors" for r in rates]
        lines.append([*line, _interval(row, "fer")])
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    text = ["  ".join(map(str.ljust, line, widths)).rstrip() for line in lines]
    return "\n".join(text + [f"and {len(rows) - _MOST_ROWS:,} more"] * (len(rows) > _MOST_ROWS))


def threshold_text(found: Threshold, variable: str, find: str, rate: str, target: float) -> str:
    where = f"{label(found.settings)}: " if found.settings else ""
    goal = f"{rate} at most {target:g}"
    if found.passing:
        lines = [f"{where}{find} {variable} with {goal}: {found.value}"]
    else:
        lines = [f"{where}no {variable} in the range has {goal}"]
    for verdict, row in (("meets", found.passing), ("fails", found.failing)):
        if row:
            value = row.get(f"set.{variable}", row[variable])
            counts = f"{row['frame_errors']} of {row['frames']:,} frames wrong"
            lines.append(f"  {verdict} at {value}: {counts}; 95%: {_interval(row, rate)}")
    if not found.failing:
        lines.append("  That is the end of the range, so the threshold lies beyond it.")
    if found.passing and not found.confirmed:
        lines.append("  These frames are too few to prove the target: the upper limit lies above it.")
    return "\n".join(lines)


def _interval(row: Row, rate: str) -> str:
    low, high = row[f"{rate}_low"], row[f"{rate}_high"]
    if high is None:
        return "-"
    if not row[rate]:
        return f"below {high:.2g}"
    return f"{row[rate]:.3g} ({f'{low:.2g} to' if low > 1e-6 * row[rate] else 'below'} {high:.2g})"


def _words(now: Progress, unit: str) -> str:
    words = f"{now.done} of {now.total} {unit}, {now.frames:,} frames"
    if now.done == now.total:
        return words
    if not now.workers:
        return f"{words}, waiting for workers"
    if now.seconds_left is None:
        return f"{words}, time left not yet known"
    minutes, seconds = divmod(round(now.seconds_left), 60)
    return f"{words}, about {minutes // 60}:{minutes % 60:02}:{seconds:02} left"
