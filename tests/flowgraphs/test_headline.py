"""The figures that the README states, from 200 frames each, and the corners of the receivers' reach."""

import pytest

from solitonflow import lab

pytestmark = pytest.mark.long

# No receiver was tuned on this seed.
SEED = 20261221


def run(name, frames=200, **settings):
    summary = lab.load(name, set=settings).run(frames=frames, seed=SEED).summary
    print(
        f"\n{name} {settings or ''}: {summary['frame_errors']} of {summary['frames']} frames wrong, "
        f"BER before FEC {summary['pre_fec_ber']:.2e}, {summary['net_bit_rate'] / 1e9:.3f} Gbit/s"
    )
    return summary


@pytest.mark.parametrize(
    ("name", "settings", "least_bit_rate"),
    [
        ("pes-m4", {}, 1.43e9),
        ("pes-m8", {}, 2.0e9),
        ("pes-m16", {}, 2.6e9),
        ("pes-sequence", {"distance_km": 5920}, 2.6e9),
        ("pes-sequence", {"amplifier": "edfa"}, 2.6e9),
        ("pes-fast", {}, 4.0e9),
    ],
)
def test_200_frames_arrive_without_error(name, settings, least_bit_rate):
    summary = run(name, **settings)
    assert (summary["frames"], summary["frame_errors"]) == (200, 0)
    assert summary["net_bit_rate"] >= least_bit_rate


@pytest.mark.parametrize(
    "settings", [{"distance_km": 12_000}, {"amplifier": "edfa", "link.design_amplifier": "raman"}]
)
def test_the_papers_receiver_fails_beyond_its_reach(settings):
    assert run("pes-m16", 20, **settings)["frame_errors"] == 20


@pytest.mark.parametrize(
    ("name", "frames", "pulse_ns", "km"),
    [("pes-sequence", 100, 0.45, 4720), ("pes-dbp", 30, 0.45, 7280), ("pes-sequence", 30, 0.83, 11_680)],
)
def test_the_sequence_receiver_reaches_its_corners(name, frames, pulse_ns, km):
    assert run(name, frames, shortest_pulse_ns=pulse_ns, distance_km=km)["frame_errors"] == 0
