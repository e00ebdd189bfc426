"""Every speed figure beside its peer, in one run.

Costs are CPU time on one core. All contenders take turns, and each figure is the median of the rounds.
"""

import contextlib
import os
import platform
import statistics
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

import coding
import fiber
import link
import nft
import responsiveness
import start_up
import transport
from rich import box
from rich.console import Console
from rich.table import Table

ROUNDS = 5
FRAME_SAMPLE_STEPS = 337_500 * 37

# What the peers did on a machine of the same kind. Each is used only if that peer cannot be run here.
QUOTED = {
    "fiber: OptiCommPy": 100e-9,
    "nft: FNFT": 10e-6,
    "coding: gnuradio encode 9/10": 1 / 404e6,
    "transport: GNU Radio": 1 / 900e6,
}


def medians(runs: Mapping[str, Callable[[], float]]) -> dict[str, float]:
    rounds = [{name: run() for name, run in runs.items()} for _ in range(ROUNDS)]
    return {name: statistics.median(each[name] for each in rounds) for name in runs}


@contextlib.contextmanager
def one_core() -> Iterator[None]:
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def against_peers(measured: dict[str, float]) -> Table:
    table = Table("Work", "Ours", "Peer", "Times as fast", "Target", box=box.MARKDOWN)
    decoders = coding.quoted(measured["coding: unit"])
    costs = QUOTED | {f"coding: {name}": cost for name, cost in decoders.items()} | measured

    def row(
        work: str,
        ours: str,
        peer: str,
        name: str,
        show: Callable[[float], str],
        target: float | None,
        units: int = 1,
    ) -> None:
        cost = costs[peer] * units
        ratio = cost / costs[ours]
        verdict = "" if target is None else f"{target:g}" if ratio >= target else f"{target:g}, MISSED"
        quoted = "" if peer in measured else " (quoted)"
        table.add_row(work, show(costs[ours]), f"{name}: {show(cost)}{quoted}", f"{ratio:.3g}", verdict)

    def duration(unit: str, seconds: float) -> Callable[[float], str]:
        return lambda cost: (
            f"{cost / seconds:.4g} {unit}" if cost >= 1000 * seconds else f"{cost / seconds:.3g} {unit}"
        )

    def rate(unit: str) -> Callable[[float], str]:
        return lambda cost: f"{1e-6 / cost:.0f} {unit}"

    ns, us, ms, mbit = duration("ns", 1e-9), duration("µs", 1e-6), duration("ms", 1e-3), rate("Mbit/s")
    row("Fiber, per sample and step", "fiber: solitonflow", "fiber: OptiCommPy", "OptiCommPy", ns, 20)
    row(
        "pes-m16, per frame",
        "link: pes-m16",
        "fiber: OptiCommPy",
        "its fiber alone",
        ms,
        16,
        FRAME_SAMPLE_STEPS,
    )
    row("Eigenvalue of a pulse", "nft: solitonflow", "nft: FNFT", "FNFT", us, 10)
    for code in ("9/10", "1/2"):
        row(
            f"LDPC decoding, rate {code}",
            f"coding: decode {code}",
            f"coding: xdsopl decode {code}",
            "xdsopl",
            mbit,
            1.2,
        )
    row(
        "LDPC encoding, rate 9/10",
        "coding: encode 9/10",
        "coding: gnuradio encode 9/10",
        "GNU Radio",
        mbit,
        1,
    )
    for peer in costs:
        if peer.startswith("transport: GNU Radio"):
            row("One hop", "transport: solitonflow", peer, peer.partition(": ")[2], rate("MB/s"), 1)
    serial = "in-process, one fiber thread"
    row(
        "Processes, wall time per frame", "processes, threaded fiber", serial, "in-process, one core", ms, 1.5
    )
    for name in ("processes, one fiber thread", "in-process, threaded fiber"):
        row(name.capitalize(), name, serial, "the same", ms, None)
    return table


def on_our_own(measured: dict[str, float], rows: list[tuple[str, str, str]]) -> Table:
    table = Table("Measure", "Result", "Target", box=box.MARKDOWN)
    frame = measured["link: pes-m16"]
    table.add_row(
        "CCDM and its inverse, share of pes-m16", f"{measured['coding: ccdm'] / frame:.1%}", "under 5%"
    )
    table.add_row(
        "pes-sequence against pes-m16", f"{measured['link: pes-sequence'] / frame:.2f}×", "at most 1.5×"
    )
    usual = frame / link.payload_bits("pes-m16")
    targets = dict.fromkeys(("pes-phase", "qam"), f"under {3e6 * usual:.2g} µs, three times pes-m16")
    targets |= {"nfdm": "under 20 µs", "multi-soliton": "under 100 µs"}
    for name in link.FRAMES:
        cost = measured[f"link: {name}"] / link.payload_bits(name)
        figure = f"{1e6 * cost:.3g} µs, or {1e-3 / cost:.0f} kbit per CPU-second"
        table.add_row(f"{name}, per payload bit", figure, targets.get(name, ""))
    for cells in rows:
        table.add_row(*cells)
    return table


def processor() -> str:
    with contextlib.suppress(OSError, IndexError):
        return Path("/proc/cpuinfo").read_text().split("model name")[1].split("\n")[0].strip(":\t ")
    return platform.processor()


def main() -> None:
    console = Console(width=130)
    console.print(
        f"{processor()}, {os.cpu_count()} cores, Python {platform.python_version()}. This takes minutes."
    )
    # First, while no peer is loaded that would count towards our memory.
    own_rows = [*responsiveness.rows(), *start_up.rows()]
    wall = medians(link.executors())
    with one_core():
        modules = (link, fiber, nft, coding, transport)
        measured = medians(
            {f"{m.__name__}: {name}": run for m in modules for name, run in m.contenders().items()}
        )
        transforms = nft.against_fnft(), nft.scaling()
    console.print(against_peers(measured | wall), *transforms, on_our_own(measured, own_rows))


if __name__ == "__main__":
    main()
