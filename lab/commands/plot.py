"""`solitonflow plot`."""

import os
from pathlib import Path
from typing import Annotated

import typer


def plot(
    sweeps: Annotated[
        list[str],
        typer.Argument(
            metavar="[LABEL=]DIR...", help="The sweeps' folders, each with its label if you like."
        ),
    ],
    out: Annotated[str, typer.Option(metavar="FILE", help="Where the plot goes: .pdf, .svg or .png.")],
    x: Annotated[
        str | None, typer.Option(metavar="KEY", help="A variable or a figure; by default the swept variable.")
    ] = None,
    y: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY", help="A figure, such as ngmi; each gets a panel. By default the error rates."
        ),
    ] = None,
    notes: Annotated[
        bool, typer.Option(help="Explain the marks and the transmitter in a small title.")
    ] = True,
) -> None:
    """Draw one or more sweeps on a plot of a journal column's width, with their 95% intervals."""
    from ..sweep import plot as draw

    named = [_labelled(text) for text in sweeps]
    labels = [label or Path(folder).absolute().name for label, folder in named]
    curves = {}
    for (label, folder), name in zip(named, labels, strict=True):
        name = label or (name if labels.count(name) == 1 else folder)
        if name in curves:
            raise ValueError(f"two sweeps have the label {name!r}")
        curves[name] = folder
    draw(curves, x, out, y=y or None, notes=notes)
    print(out)


def _labelled(text: str) -> tuple[str, str]:
    """Both a label and a folder may have an = in them, so the longest ending that is a folder counts."""
    starts = [0, *(index + 1 for index, letter in enumerate(text) if letter == "=")]
    start = next((start for start in starts if os.path.isdir(text[start:])), starts[-1])
    return text[: max(start - 1, 0)], text[start:]
