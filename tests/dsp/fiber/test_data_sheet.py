"""A fiber given by D and its slope, and one with no amplifier."""

import numpy as np
import pytest

from solitonflow import blocks
from solitonflow.dsp import fiber
from solitonflow.dsp.fiber import Fiber
from solitonflow.runtime import Flowgraph

RATE_HZ, LIGHT_NM_HZ = 4e12, 299792458e9
TIMES_PS = np.arange(-8192, 8192) / RATE_HZ * 1e12
SHEET = {"dispersion_ps_nm_km": 2, "dispersion_slope_ps_nm2_km": 0.09, "gamma_per_w_km": 0, "noise": False}


def arrival_ps(field):
    return np.average(TIMES_PS, weights=abs(field) ** 2)


def pulse(offset_hz=0):
    return 0.01 * np.exp(-((TIMES_PS / 30) ** 2) + 2j * np.pi * offset_hz * 1e-12 * TIMES_PS)


@pytest.mark.parametrize("wavelength_nm", [1310, 1550])
@pytest.mark.parametrize("beyond_nm", [-6, 6])
def test_a_pulse_is_delayed_as_the_data_sheet_says(wavelength_nm, beyond_nm):
    offset_hz = LIGHT_NM_HZ / wavelength_nm - LIGHT_NM_HZ / (wavelength_nm + beyond_nm)
    link = Fiber(length_km=20, wavelength_nm=wavelength_nm, **SHEET)
    expected_ps = 20 * (2 * beyond_nm + 0.09 / 2 * beyond_nm**2)
    assert arrival_ps(fiber.propagate(pulse(offset_hz), RATE_HZ, link)) == pytest.approx(expected_ps, abs=0.5)


def test_a_stream_at_another_frequency_meets_the_dispersion_there():
    graph = Flowgraph()
    source = blocks.ArraySource(
        items=pulse(1e11), sample_rate_hz=RATE_HZ, centre_frequency_hz=LIGHT_NM_HZ / 1555
    )
    graph.add("source", source)
    graph.add("fiber", blocks.Fiber(length_km=50, **SHEET))
    graph.connect("source -> fiber")
    graph.capture("fiber")
    beyond_nm = 1e11 * 1555**2 / LIGHT_NM_HZ
    expected_ps = 50 * (2 + 0.09 * (5 + beyond_nm / 2)) * beyond_nm
    assert arrival_ps(graph.run(in_process=True).captured["fiber"]) == pytest.approx(expected_ps, rel=0.005)


def test_either_way_to_give_the_dispersion_replaces_the_other():
    link = Fiber(length_km=1, dispersion_ps_nm_km=16.572)
    assert link.beta2_ps2_per_km == pytest.approx(-21.137, abs=1e-3)
    assert Fiber(**link.model_dump()) == link
    assert link.model_copy(update={"beta2_ps2_per_km": -5}).beta2_ps2_per_km == -5
    assert link.model_copy(update={"length_km": 2}).beta2_ps2_per_km == link.beta2_ps2_per_km
    assert blocks.Fiber(link=blocks.LinkDesign(), dispersion_ps_nm_km=-16.572).medium.beta2_ps2_per_km > 21
    with pytest.raises(ValueError, match="not both"):
        Fiber(length_km=1, dispersion_ps_nm_km=17, beta2_ps2_per_km=-5)


def test_without_an_amplifier_the_light_fades_and_gains_no_noise():
    link = Fiber(length_km=130, amplifier="none", beta2_ps2_per_km=0)
    field, alpha = 10 * pulse(), 0.02 * np.log(10)
    turn = 1.4 * abs(field) ** 2 * -np.expm1(-alpha * 130) / alpha
    assert fiber.propagate(field, RATE_HZ, link) == pytest.approx(
        field * 10**-1.3 * np.exp(1j * turn), abs=1e-7
    )
