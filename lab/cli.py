"""The `solitonflow` command. It imports next to nothing until Ctrl-C is taken care of."""

import os
import signal
from collections.abc import Sequence
from typing import NoReturn


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    # Within an import or the compiler, KeyboardInterrupt would print a traceback or be swallowed.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *details: os._exit(130))
    from .commands.app import dispatch

    dispatch(arguments)
