"""A sweep as seen in the terminal: a progress bar, or plain lines where there can be none."""

import contextlib
import sys
from collections.abc import Callable, Iterator

from rich import progress as bars
from rich.console import Console

from .driver import Progress

_PLAIN_SECONDS = 5.0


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
