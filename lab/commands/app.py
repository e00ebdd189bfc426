"""The commands together. Only the command that is asked for is imported, so that help is quick."""

import contextlib
import importlib
import os
import signal
import sys
import warnings
from collections.abc import Callable, Sequence
from typing import Annotated, Any, NoReturn

import typer

from .options import BAD_INPUT, FAILED, INTERRUPTED

# name: (module under lab/commands, its function, one line of help)
COMMANDS = {
    "run": ("run", "run", "Run a flowgraph, with live error rates."),
    "edit": ("edit", "edit", "Draw, run and save a flowgraph in the browser."),
    "sweep": ("sweep", "sweep", "Measure error rates over variables, or search for a threshold."),
    "replay": ("replay", "replay", "Rebuild one frame of a run, and say where it was lost."),
    "analyse": ("analyse", "analyse", "Measure the SNR and BER of a capture of PSK or QAM."),
    "plot": ("plot", "plot", "Draw one or more sweeps on a plot for a paper."),
    "list": ("inspect", "list_flowgraphs", "List the predefined flowgraphs."),
    "blocks": ("inspect", "blocks", "List the block types, or describe one."),
    "show": ("inspect", "show", "Print a flowgraph as one file to copy and edit, or draw it."),
    "check": ("inspect", "check", "Check a flowgraph without running it."),
    "design": ("design", "design", "Design a link: distribution, parity levels and rates."),
    "paper": ("paper", "paper", "Regenerate the paper's figures and results."),
    "keygen": ("keygen", "keygen", "Make a key pair for an encrypted link between two machines."),
}


# These tidy up after Ctrl-C. `run` has a handler of its own, and the others simply exit.
_WITH_WORKERS = ("sweep", "paper", "analyse")


def dispatch(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run a command. From it, ValueError means bad input, and `RunError` or OSError a failure."""
    arguments = _with_monitor_port(sys.argv[1:] if arguments is None else arguments)
    # Blocks are the unit of parallel work. A BLAS pool in each would only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(AttributeError):
            stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    warnings.showwarning = _show_warning
    try:
        app = _app(arguments[0] if arguments else "")
        if arguments and arguments[0] in _WITH_WORKERS:
            importlib.import_module("..sweep", __package__)
            for number in (signal.SIGINT, signal.SIGTERM):
                signal.signal(number, signal.default_int_handler)
        app(arguments, prog_name="solitonflow")
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    except SystemError as error:
        from ...runtime.core.errors import reraise_interrupt

        with contextlib.suppress(KeyboardInterrupt):
            reraise_interrupt(error)
            raise
        sys.exit(INTERRUPTED)
    except ValueError as error:
        _fail(error, BAD_INPUT)
    except (OSError, RuntimeError) as error:
        from ...runtime import RunError

        if not isinstance(error, OSError | RunError):
            raise
        _fail(error, FAILED)
    sys.exit(0)


def _app(chosen: str) -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_root)
    for name, (module, function, summary) in COMMANDS.items():
        command: Callable[..., Any] = lambda: None  # noqa: E731
        if name == chosen:
            command = getattr(importlib.import_module(f".{module}", __package__), function)
        app.command(name, short_help=summary)(command)
    return app


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"solitonflow {version('solitonflow')}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version and exit."),
    ] = False,
) -> None:
    """A streaming simulator for soliton optical links. Try: solitonflow run pes-m16"""


def _with_monitor_port(arguments: Sequence[str]) -> list[str]:
    """Typer has no options with an optional value, so a bare `--monitor` becomes `--monitor=0`."""
    words = list(arguments)
    words = words[1:] if words[:1] == ["--"] else words
    following = [*words[1:], ""]
    return [
        "--monitor=0" if word == "--monitor" and not after.lstrip("-").isdigit() else word
        for word, after in zip(words, following, strict=False)
    ]


def _show_warning(message: Warning | str, *details: Any, **more: Any) -> None:
    print(f"warning: {message}", file=sys.stderr)


def _fail(error: Exception, status: int) -> NoReturn:
    print(f"error: {error}", file=sys.stderr)
    # What standard output could not take must not be tried again at exit.
    try:
        print(end="", flush=True)
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    sys.exit(status)
