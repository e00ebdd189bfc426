"""Prints the seeded results of the installed release as JSON. Each release keeps its own in tests/data."""

import json
import warnings

import numpy as np

from solitonflow import lab

FORMATS = {
    "pes": "pes-m16",
    "phase": "pes-phase",
    "qam": "qam",
    "nfdm": "nfdm",
    "multi-soliton": "multi-soliton",
}
BENCH = {"linewidth_hz": 100e3, "converter_bits": 8}
WIDE = {"symbol_rate_hz": 32e9, "distance_km": 960, "amplifier": "edfa"}
RUNS = [
    *((name, {}) for name in (*FORMATS.values(), "pes-paper", "pes-fast", "pes-dbp", "unshaped")),
    *((name, BENCH) for name in ("pes-phase", "qam", "multi-soliton")),
    ("pes-m16", {"osnr_db": 22}),
    ("pes-sequence", {"distance_km": 8880}),
    ("qam", WIDE),
    ("qam", {"back_propagation": True}),
    ("nfdm", {"spectrum": "reflection"}),
]
# Every rule by which a link chooses its own design decides what its recordings hold.
DESIGNS = [
    (name, settings)
    for name in FORMATS.values()
    for settings in (
        {},
        {"distance_km": 480, "amplifier": "edfa"},
        {"distance_km": 1100, "amplifier": "raman"},
        {"code_rate": "8/9", "link.code_frame": "short"},
        {"distance_km": 1200, "link.dispersion_ps_nm_km": 4},
    )
] + [("qam", WIDE), ("qam", {"back_propagation": True}), ("qam", {"order": 16, "entropy_bits": 4})]
FIGURES = (
    *("frames", "frame_errors", "bits", "pre_fec_bit_errors", "net_bit_rate"),
    *("launch_power_dbm", "bandwidth_hz", "osnr_db", "ngmi", "evm_db"),
)


def with_released_noise(name, settings):
    fiber = lab.load(name, settings).blocks.get("fiber")
    return settings | ({"fiber.noise_at_every_step": True} if hasattr(fiber, "noise_at_every_step") else {})


def figures(name, settings):
    summary = (
        lab.load(name, with_released_noise(name, settings)).run(frames=2, seed=7, in_process=True).summary
    )
    return {key: summary[key] for key in FIGURES} | {"keys": " ".join(sorted(summary))}


def launched(name, settings, folder):
    """The length of a frame's field, and its projections on a few chirps, which any change would move."""
    (folder / "payload").write_bytes(b"solitonflow " * 10)
    files = {"input": folder / "payload", "output": folder / "field.npy"}
    format = next(key for key, value in FORMATS.items() if value == name)
    lab.load("transmit", {"format": format} | settings | files).run(in_process=True)
    field = np.load(folder / "field.npy").astype(complex)
    chirps = np.exp(1j * np.outer([0.1, 0.37, 1.3], np.arange(len(field)) ** 2.0))
    energy = np.vdot(field, field).real
    return {
        "samples": len(field),
        "power_w": energy / len(field),
        "projections": (chirps @ field / np.sqrt(energy)).view(float).round(5).tolist(),
    }


if __name__ == "__main__":
    import tempfile
    from pathlib import Path

    warnings.simplefilter("ignore")
    rows = [{"flowgraph": n, "settings": s, "figures": figures(n, s)} for n, s in RUNS]
    with tempfile.TemporaryDirectory() as folder:
        rows += [
            {"flowgraph": n, "settings": s, "launched": launched(n, s, Path(folder))} for n, s in DESIGNS
        ]
    print("[\n" + ",\n".join(map(json.dumps, rows)) + "\n]")
