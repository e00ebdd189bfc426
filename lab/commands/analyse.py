"""`solitonflow analyse`."""

import contextlib
import json
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated

import typer

from .options import FAILED, Swaps, pairs

_PLAIN_SECONDS = 2.0


def analyse(
    capture: Annotated[
        list[Path],
        typer.Argument(metavar="CAPTURE", help="A file, or one for each channel.", show_default=False),
    ],
    symbol_rate: Annotated[float, typer.Option(metavar="HZ", help="Symbols per second, such as 32e9.")],
    constellation: Annotated[
        str, typer.Option(metavar="C", help="Such as qpsk or 64qam, or a file of points.")
    ],
    sample_rate: Annotated[
        float | None, typer.Option(metavar="HZ", help="If the file does not give it.")
    ] = None,
    reference: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The symbols that were sent.")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Gets the report and the symbols.")] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="Give what would be found, or set BLOCK.PARAMETER."),
    ] = None,
    swaps: Swaps = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the summary as one JSON object.")] = False,
) -> None:
    """Recover a capture of any transmitter of PSK or QAM, and measure its SNR and BER."""
    from .. import analysis
    from ..analysis.summary import figure_lines, found_lines
    from ..compiling import compile_notice

    try:
        with compile_notice(), _progress_bar() as progress:
            summary = analysis.analyse(
                capture,
                symbol_rate,
                constellation,
                sample_rate_hz=sample_rate,
                reference=reference,
                out=out,
                set=dict(pairs("--set", settings)),
                swap=dict(pairs("--swap", swaps)),
                progress=progress,
            ).summary
    except analysis.NoLock as failure:
        if as_json:
            print(json.dumps(failure.summary))
        print(f"error: {failure}", file=sys.stderr)
        raise typer.Exit(FAILED) from None
    print(json.dumps(summary) if as_json else "\n".join([*figure_lines(summary), *found_lines(summary)]))


@contextlib.contextmanager
def _progress_bar() -> Iterator[Callable[[float], None]]:
    """On standard error: a bar in a terminal, and elsewhere a line now and then."""
    from rich.console import Console
    from rich.progress import Progress

    console, last = Console(stderr=True), time.monotonic()

    def plainly(share: float) -> None:
        nonlocal last
        if time.monotonic() - last > _PLAIN_SECONDS:
            last = time.monotonic()
            print(f"analysing: {share:.0%}", file=sys.stderr, flush=True)

    if not console.is_terminal:
        yield plainly
        return
    with Progress(console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("analysing", total=1)
        yield lambda share: bar.update(task, completed=share)
