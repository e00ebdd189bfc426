"""`solitonflow keygen`."""

from pathlib import Path
from typing import Annotated

import typer

from ...blocks.io import keys


def keygen(name: Annotated[Path, typer.Argument(help="Writes NAME.key and NAME.key_secret.")]) -> None:
    """Make a CURVE key pair for one end of a tcp_sink and tcp_source link."""
    public, secret = keys.create_pair(name)
    print(f"{secret}: this end's secret_key; keep it on this machine")
    print(f"{public}: the other end's peer_key; copy it there")
