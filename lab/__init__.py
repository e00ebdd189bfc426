"""What an experimenter touches: command line, sweeps, figures and the live monitor."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from . import monitor, plots, replay, sweep
    from .catalog import load

__all__ = ["load", "monitor", "plots", "replay", "sweep"]


def __getattr__(name: str) -> object:
    # Imported on first use, so that `solitonflow --help` need not wait for NumPy.
    if name == "load":
        from .catalog import load

        return load
    if name in __all__:
        return importlib.import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
