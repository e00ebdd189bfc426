"""What an experimenter touches: command line, sweeps, figures and the live monitor."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .catalog import load

__all__ = ["load"]


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `solitonflow --help` need not wait for NumPy.
    if name == "load":
        from .catalog import load

        return load
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
