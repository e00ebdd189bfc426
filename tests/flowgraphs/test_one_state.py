"""The soliton trains on two polarisations, of which they use one."""

import numpy as np
import pytest
from scipy.stats import unitary_group

from solitonflow import lab

TWO = {"polarisations": 2, "link.pmd_ps_sqrt_km": 0.1}


@pytest.mark.parametrize("name", ["pes-m16", "pes-phase"])
def test_they_keep_their_rate_at_nine_eighths_of_the_power(name):
    one, two = (lab.load(name, settings).run(1, in_process=True).summary for settings in ({}, TWO))
    assert (two["frame_errors"], two["warnings"]) == (0, [])
    assert two["net_bit_rate"] > 0.999 * one["net_bit_rate"] and two["ngmi"] > one["ngmi"] - 0.003
    assert two["launch_power_dbm"] - one["launch_power_dbm"] == pytest.approx(10 * np.log10(9 / 8), abs=0.1)


@pytest.mark.parametrize(
    ("name", "settings"), [("pes-dbp", {}), ("pes-compare", {}), ("pes-m16", {"calibration": "nominal"})]
)
def test_every_receiver_gets_the_tracked_state(name, settings):
    summary = lab.load(name, TWO | settings).run(1, in_process=True).summary
    assert summary["warnings"] == [] and not any(each["frame_errors"] for each in summary["meters"].values())


def test_one_polarisation_has_no_tracker():
    assert ["polarisation" in lab.load("pes-m16", {"polarisations": n}).blocks for n in (1, "1", 2)] == [
        0,
        0,
        1,
    ]


@pytest.mark.parametrize("format", ["pes", "phase"])
def test_a_recording_in_any_state_gives_back_its_file(tmp_path, format):
    sent, field_path, copy = tmp_path / "sent", tmp_path / "field.npy", tmp_path / "copy"
    sent.write_bytes(b"solitonflow " * 100)
    settings = {"format": format, "polarisations": 2}
    lab.load("transmit", settings | {"input": sent, "output": field_path}).run(in_process=True)
    field = np.pad(np.load(field_path), ((777, 300), (0, 0))) @ unitary_group.rvs(2, random_state=3)
    field = 40 * field * np.exp(0.02j * np.arange(len(field)))[:, None] + [0.05, -0.1j]
    np.save(field_path, field + np.random.default_rng(0).normal(0, 0.01, (len(field), 4)).view(complex))
    lab.load("receive", settings | {"input": field_path, "output": copy}).run(in_process=True)
    assert copy.read_bytes() == sent.read_bytes()


@pytest.mark.long
@pytest.mark.parametrize(("name", "least_bit_rate"), [("pes-m16", 2.675e9), ("pes-phase", 10.22e9)])
def test_200_frames_arrive(name, least_bit_rate):
    summary = lab.load(name, TWO).run(200, 20261225, in_process=True).summary
    print({key: summary[key] for key in ("net_bit_rate", "bandwidth_hz", "launch_power_dbm", "pre_fec_ber")})
    print(sum(block["cpu_seconds"] for block in summary["blocks"]), "CPU seconds")
    assert summary["frame_errors"] == 0 and summary["net_bit_rate"] > least_bit_rate
