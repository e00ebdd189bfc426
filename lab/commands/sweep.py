"""`solitonflow sweep`."""

import os
import shlex
import signal
import sys
from typing import Annotated, Any

import typer

from .options import INTERRUPTED, Graph, Settings, Swaps, pairs

_RANGE = "NAME=START:STOP:STEP"


def sweep(
    graph: Graph,
    out: Annotated[str, typer.Option(metavar="DIR", help="Where results go. Run again to resume.")],
    over: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=A,B,C", help="Values, or a range START:STOP:STEP. Several make a grid."),
    ] = None,
    settings: Settings = None,
    swaps: Swaps = None,
    frames: Annotated[int, typer.Option(metavar="N", help="End a point at so many frames.")] = 200,
    frame_errors: Annotated[
        int, typer.Option(metavar="N", help="End a point at so many frame errors; 0 for no limit.")
    ] = 50,
    seconds: Annotated[
        float | None, typer.Option(metavar="T", help="End a point after so many seconds of work.")
    ] = None,
    lowest: Annotated[
        str | None, typer.Option(metavar=_RANGE, help="Search for the lowest value that meets the target.")
    ] = None,
    highest: Annotated[
        str | None, typer.Option(metavar=_RANGE, help="Search for the highest value that meets the target.")
    ] = None,
    target: Annotated[
        float | None, typer.Option(metavar="VALUE", help="The target of a search.  [default: 1e-5]")
    ] = None,
    rate: Annotated[
        str | None,
        typer.Option(
            metavar="KEY",
            help="What the target is for: post_fec_ber (default), pre_fec_ber, ber, fer, ngmi, evm_db, "
            "snr_db, gmi_bits, mi_bits, q_factor_db, osnr_db, launch_power_dbm, bandwidth_hz, net_bit_rate "
            "or spectral_efficiency.",
        ),
    ] = None,
    best: Annotated[
        str | None,
        typer.Option(metavar=_RANGE, help="Measure each point at the best of these, such as launch powers."),
    ] = None,
    meter: Annotated[
        str | None, typer.Option(metavar="NAME", help="Of several meters, the one to search and stop by.")
    ] = None,
    fixed_transmitter: Annotated[
        bool,
        typer.Option(
            "--fixed-transmitter", help="Sweep the channel only, and design no new transmitter for it."
        ),
    ] = False,
    seed: Annotated[int, typer.Option(metavar="S", help="The same seed gives the same results.")] = 0,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Local processes: by default one per core; 0 for none.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask cluster with this scheduler.")
    ] = None,
    quiet: Annotated[bool, typer.Option("--quiet", help="Show no progress.")] = False,
) -> None:
    """Measure a link over variables, or search for the value at which a figure meets a target."""
    stopper = _Stopper()
    axes = pairs("--over", over)
    if twice := [name for index, (name, _) in enumerate(axes) if name in dict(axes[:index])]:
        raise ValueError(f"--over {twice[0]} is given twice; list all its values in one, like A,B,C")
    if lowest is not None and highest is not None:
        raise ValueError("give --lowest or --highest, not both")
    find, searched = ("lowest", lowest) if lowest is not None else ("highest", highest)
    if searched is None and (target is not None or rate is not None):
        raise ValueError(f"--target and --rate belong to a search: add --lowest or --highest {_RANGE}")
    if searched is None and not axes:
        raise ValueError("say what to vary: --over NAME=A,B,C, or --lowest or --highest for a search")
    if not out:
        raise ValueError("--out needs the name of a folder")
    from ..compiling import compile_notice
    from ..sweep import Progress, display, report, run, search
    from ..sweep.transmitter import CHANNEL_SETTINGS

    def on_progress(now: Progress) -> None:
        stopper.begun = True
        show(now)

    options: dict[str, Any] = {
        **{"set": dict(pairs("--set", settings)), "swap": dict(pairs("--swap", swaps)), "seed": seed},
        **{"frames": frames, "frame_errors": frame_errors, "seconds": seconds},
        **{"workers": workers, "scheduler": scheduler, "progress": on_progress},
        **{"fixed_transmitter": fixed_transmitter, "meter": meter},
        "best": None if best is None else dict(pairs("--best", [best])),
        "command": shlex.join(["solitonflow", *sys.argv[1:]]),
    }
    unit = "points" if searched is None else "searches"
    try:
        with compile_notice(), display.progress_display(graph, unit, quiet) as show:
            if searched is None:
                text = report.results_table(rows := run(graph, dict(axes), out, **options))
            else:
                [(name, values)] = pairs(f"--{find}", [searched])
                goal: dict[str, Any] = {"find": find, "target": 1e-5 if target is None else target}
                goal["rate"] = (rate or "post_fec_ber").lower()
                found = search(graph, name, values, out, over=dict(axes), **goal, **options)
                rows = report.Rows(row for one in found for row in one.rows)
                texts = [report.threshold_text(one, name, **goal) for one in found]
                text = "\n".join([*texts, *report.notes(rows)])
    except KeyboardInterrupt:
        print(f"stopped; {out} has the results so far, and the same command resumes", file=sys.stderr)
        raise typer.Exit(INTERRUPTED) from None
    redesigned_for = (rows[0]["transmitter_design"] or "").replace(".", " ").split()
    if not fixed_transmitter and not set(redesigned_for).isdisjoint(CHANNEL_SETTINGS):
        text += "\nTo sweep the channel under one transmitter, add --fixed-transmitter."
    print(f"{text}\nResults and plot are in {out}", flush=True)


class _Stopper:
    """Turns the first Ctrl-C, SIGTERM or hang-up into an orderly stop, and the second into a quick one."""

    def __init__(self) -> None:
        self.begun = False
        for name in ("SIGINT", "SIGTERM", "SIGHUP"):
            # Under nohup, a hang-up stays ignored.
            if hasattr(signal, name) and (
                name != "SIGHUP" or signal.getsignal(signal.SIGHUP) != signal.SIG_IGN
            ):
                signal.signal(getattr(signal, name), self._stop)

    def _stop(self, *details: object) -> None:
        if not self.begun:
            # Safe at any moment, whereas an exception could be swallowed within the compiler.
            os._exit(INTERRUPTED)
        self.begun = False
        raise KeyboardInterrupt
