"""Net spectral efficiency against distance for every format, on the paper's fiber with Raman gain.

At each distance a format tries a list of settings, the most efficient first. The first one that has no
frame error in `FRAMES` frames counts. This writes formats.png into the current folder, and prints a table.
"""

import math
import warnings
from collections.abc import Callable, Iterator

import qam_reach

from solitonflow import lab
from solitonflow.lab.plots import style

FRAMES, SEED = 20, 20261224
DISTANCES_KM = (1000, 2960, 6000, 12_000)

Settings = Iterator[dict[str, object]]


def qam(km: int, back_propagation: bool) -> Settings:
    best = qam_reach.settings(km, back_propagation)
    for less in (0, 0.05, 0.1, 0.2):
        yield best | {"entropy_bits": best["entropy_bits"] - less}


def nfdm(km: int) -> Settings:
    # In normalised units this is the default link, whatever the distance.
    stretch = math.sqrt(km / 960)
    shape = {"link.band_hz": 32e9 / stretch, "link.burst_ns": 6 * stretch, "link.guard_ns": 2.05 * stretch}
    snr_db = -run("nfdm", km, shape, 2)["evm_db"]
    for less_db in (0, 0.3, 0.6, 1, 1.5, 2, 3):
        yield shape | {"link.design_snr_db": round(snr_db - less_db, 1)}


def multi_soliton(km: int) -> Settings:
    fiber = {"link.beta2_ps2_per_km": -21.137, "link.gamma_per_w_km": 1.4}
    fiber["link.time_unit_ps"] = 45.473 * math.sqrt(21.137 / 5.75 * km / 1440)
    for phase_bits, magnitude_bits in ((5, 4), (4, 4), (4, 3), (3, 3), (3, 2), (2, 2), (2, 1), (2, 0)):
        yield fiber | {"link.phase_bits": phase_bits, "link.magnitude_bits": magnitude_bits}


def phase(km: int) -> Settings:
    return ({"link.design_linewidth_hz": 0, "link.margin": margin} for margin in (0.15, 0.3, 0.6))


def levels(km: int) -> Settings:
    return ({"receiver": "sequence", "order": order} for order in (64, 32, 16, 8))


FORMATS: dict[str, tuple[str, Callable[[int], Settings]]] = {
    "qam, back-propagated": ("qam", lambda km: qam(km, True)),
    "qam": ("qam", lambda km: qam(km, False)),
    "nfdm": ("nfdm", nfdm),
    "pes-phase": ("pes-phase", phase),
    "multi-soliton": ("multi-soliton", multi_soliton),
    "pes, sequence receiver": ("pes-m16", levels),
}


def run(graph: str, km: int, settings: dict[str, object], frames: int, seed: int = 0) -> dict:
    loaded = lab.load(graph, settings | {"distance_km": km, "amplifier": "raman"})
    return loaded.run(frames, seed, in_process=True).summary


def best(name: str, km: int) -> float:
    graph, offer = FORMATS[name]
    for settings in offer(km):
        if run(graph, km, settings, 2)["frame_errors"]:
            continue
        found = run(graph, km, settings, FRAMES, SEED)
        if not found["frame_errors"]:
            figures = f"{found['spectral_efficiency']:.2f} bit/s/Hz in {found['bandwidth_hz'] / 1e9:.1f} GHz"
            print(f"{name}, {km} km: {figures}, {settings}", *found["warnings"], sep="\n  ", flush=True)
            return found["spectral_efficiency"]
    print(f"{name}, {km} km: none of the settings decodes")
    return math.nan


def main() -> None:
    warnings.simplefilter("ignore")  # many settings are meant to fail; the chosen ones' warnings are printed
    axes = style.new_axes(3.2)
    axes.figure.set_figwidth(5.5)
    for index, name in enumerate(FORMATS):
        efficiencies = [best(name, km) for km in DISTANCES_KM]
        axes.plot(DISTANCES_KM, efficiencies, label=name, **style.line_style(index, markers=True))
    axes.set(xlim=(0, None), ylim=(0, None))
    axes.set_title(f"Raman gain, one polarisation; no error in {FRAMES} frames at each point", fontsize=8)
    style.save(style.labelled(axes, "Distance (km)", "Net spectral efficiency (bit/s/Hz)", 2), "formats.png")


if __name__ == "__main__":
    main()
