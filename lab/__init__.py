"""What an experimenter touches: command line, sweeps, figures and the live monitor."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from . import analysis, monitor, plots, replay, stages, sweep
    from .analysis import analyse
    from .catalog import load

__all__ = ["analyse", "analysis", "load", "monitor", "plots", "replay", "stages", "sweep"]


def __getattr__(name: str) -> object:
    # Imported on first use, so that `solitonflow --help` need not wait for NumPy.
    if name == "load":
        from .catalog import load

        return load
    if name == "analyse":
        from .analysis import analyse

        return analyse
    if name in __all__:
        return importlib.import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
