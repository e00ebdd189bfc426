"""The automatic design of `qam` beside the best that a search finds, on links not used to tune it."""

import warnings

from solitonflow import lab
from solitonflow.runtime import FlowgraphError

FRAMES, SEED = 8, 2029
LINKS = (
    {"distance_km": 700, "amplifier": "edfa", "symbol_rate_hz": 10e9},
    {
        "distance_km": 5200,
        "amplifier": "edfa",
        "link.span_km": 65,
        "symbol_rate_hz": 16e9,
        "polarisations": 2,
    },
    {"distance_km": 1700, "link.dispersion_ps_nm_km": 5, "back_propagation": True},
    {"distance_km": 7500, "polarisations": 2, "channels": 3, "spacing_hz": 4e9},
    {"distance_km": 600, "amplifier": "edfa", "link.span_km": 100, "symbol_rate_hz": 12e9}
    | {"channels": 5, "spacing_hz": 15e9},
)


def run(settings: dict[str, object], frames: int = FRAMES) -> dict[str, object] | None:
    try:
        return lab.load("qam", settings).run(frames, seed=SEED, in_process=True).summary
    except FlowgraphError:
        return None


def searched(settings: dict[str, object], power_dbm: float) -> float:
    """At the power with the best NGMI, less and less margin until frames fail; for several codes."""
    powers = [{"launch_power_dbm": power_dbm + step} for step in (-1, 0, 1, 2)]
    settings = settings | max(powers, key=lambda power: run(settings | power, 2)["ngmi"])
    best = 0.0
    for code_rate in ("9/10", "5/6", "3/4"):
        for step in range(12):
            # "fixed" keeps the code rate as it is given.
            trial = {"design": "fixed", "link.design_linewidth_hz": 0, "link.margin_db": 0.5 - step / 3}
            graph_settings = settings | trial | {"code_rate": code_rate}
            if not (found := run(graph_settings)) or found["frame_errors"]:
                break
            best = max(best, found["spectral_efficiency"])
            if found["spectral_efficiency"] < 0.8 * best:
                break
    return best


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print("link,frame_errors,expected_snr_db,snr_db,designed,searched")
    for link in LINKS:
        found = run(settings := link | {"design": "auto"})
        figures = [found[key] for key in ("expected_snr_db", "snr_db", "spectral_efficiency")]
        figures.append(searched(settings, found["launch_power_dbm"]))
        print(f'"{link}"', found["frame_errors"], *(f"{each:.2f}" for each in figures), sep=",", flush=True)
