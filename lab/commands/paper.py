"""`solitonflow paper`."""

from pathlib import Path
from typing import Annotated

import typer


def paper(
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Gets the figures and their CSV files.", show_default=False)
    ],
    only: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Make only this figure; may be repeated.")
    ] = None,
    quick: Annotated[
        bool, typer.Option("--quick", help="Few frames and coarse steps: a few minutes.")
    ] = False,
    seed: Annotated[int, typer.Option(metavar="S", min=0, help="The same seed gives the same results.")] = 0,
    workers: Annotated[
        int | None, typer.Option(metavar="N", min=0, help="Worker processes; by default one for each core.")
    ] = None,
) -> None:
    """Regenerate the paper's results. The same command resumes a run that was stopped.

    The figures are pulse-trains, distributions, mutual-information, parity, achievable-rates, rate-points,
    reach, readings, gains, memory, threshold and receivers.
    """
    from ..compiling import compile_notice
    from ..paper import FIGURES, regenerate

    with compile_notice():
        images = regenerate(out, only or FIGURES, quick=quick, seed=seed, workers=workers, quiet=False)
    for image in images:
        print(image, image.with_suffix(".csv"), sep="\n")
