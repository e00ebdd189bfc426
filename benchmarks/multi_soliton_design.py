"""The automatic design of `multi-soliton` against a search, on links that its forecast was not fitted to.

The search climbs from the design, and from those for other numbers of solitons, by changing one setting at a
time. It credits each try with the highest code rate up to 9/10 that its NGMI would allow, whether or not
there is such a code. So it overstates what can be had.
"""

import sys
import warnings
from collections.abc import Iterator

import numpy as np

from solitonflow import lab
from solitonflow.dsp.constellations import needed_ngmi
from solitonflow.dsp.formats.multisoliton.burst import ladder

FRAMES, SEED = 20, 20261226
STANDARD = {"link.dispersion_ps_nm_km": 17, "link.gamma_per_w_km": 1.3, "link.noise_figure_db": 4.5}
LINKS = {
    "2500 km, Raman": STANDARD | {"distance_km": 2500, "amplifier": "raman"},
    "10 × 60 km, D = 4, in 20 GHz": {
        "link.dispersion_ps_nm_km": 4,
        "distance_km": 600,
        "link.span_km": 60,
        "link.band_hz": 20e9,
    },
    "20 × 100 km, lasers of 30 kHz": STANDARD
    | {"distance_km": 2000, "link.span_km": 100, "linewidth_hz": 3e4},
    "100 × 50 km, two polarisations, PMD of 0.05": STANDARD
    | {"distance_km": 5000, "link.span_km": 50, "polarisations": 2, "link.pmd_ps_sqrt_km": 0.05},
    "1000 km, Raman, three channels 12.5 GHz apart": STANDARD
    | {"distance_km": 1000, "amplifier": "raman", "channels": 3, "spacing_hz": 12.5e9},
}


def designed(link: dict) -> dict:
    chosen = lab.load("multi-soliton", link | {"design": "auto"}).blocks["modulator"].link.chosen
    return {name if name == "code_rate" else f"link.{name}": value for name, value in chosen.items()}


def merit(link: dict, summary: dict) -> float:
    if "link.band_hz" not in link:
        return summary["spectral_efficiency"]
    return summary["net_bit_rate"] / link["link.band_hz"] * (summary["bandwidth_hz"] <= link["link.band_hz"])


def credit(link: dict, settings: dict) -> float:
    fixed = {name: value for name, value in link.items() if name != "link.band_hz"}
    try:
        graph = lab.load("multi-soliton", fixed | settings | {"code_rate": "9/10"})
    except ValueError:
        return 0.0
    summary = graph.run(2, SEED, in_process=True).summary
    rates = [
        rate for rate in np.arange(0.5, 0.901, 0.005) if needed_ngmi(64800, 64800 * rate) <= summary["ngmi"]
    ]
    return merit(link, summary) * max(rates, default=0) / 0.9


def moves(settings: dict) -> Iterator[dict]:
    for way in (1, -1):
        for name in (name for name in settings if name.endswith("_bits")):
            for first in (0, 1):
                bits = np.array(settings[name])
                bits[first::2] += way
                yield {name: bits.tolist()}
        yield {name: settings[name] * 1.15**way for name in ("link.time_unit_ps", "link.burst_ns")}
        yield {"link.burst_ns": settings["link.burst_ns"] * 1.03**way}
        yield {"link.magnitude_span": settings.get("link.magnitude_span", 1.8) * 1.25**way}


def search(link: dict) -> float:
    starts = [designed(link)]
    for count in (1, 3, 7, 11, 15):
        try:
            starts.append(designed(link | {"link.eigenvalues": ladder(count)}))
        except ValueError:
            continue
    best, settings = max(((credit(link, each), each) for each in starts), key=lambda pair: pair[0])
    while True:
        before = best
        for move in moves(settings):
            if (found := credit(link, settings | move)) > best:
                best, settings = found, settings | move
        if best < 1.005 * before:
            return best


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # many of the search's tries are meant to fail
    for name, link in LINKS.items():
        if any(word in name for word in sys.argv[1:] or [""]):
            summary = (
                lab.load("multi-soliton", link | {"design": "auto"})
                .run(FRAMES, SEED, in_process=True)
                .summary
            )
            print(
                f"{name}: {summary['net_bit_rate'] / 1e9:.1f} Gbit/s, {merit(link, summary):.2f} bit/s/Hz, "
                f"{summary['frame_errors']} of {FRAMES} frames wrong; the search finds {search(link):.2f}",
                flush=True,
            )
