import math

import numpy as np
import pytest

from solitonflow.dsp import design, fiber, nft
from solitonflow.dsp.formats.pes import soliton
from solitonflow.dsp.link import LinkDesign


def test_the_scale_follows_from_the_shortest_pulse():
    link = LinkDesign()
    assert link.time_unit_s == pytest.approx(554e-12, rel=2e-3)
    assert link.length_unit_km == pytest.approx(29_078, rel=1e-3)
    assert link.launch_peak_power_w == pytest.approx(0.786e-3, rel=1e-3)


def test_edfa_links_launch_the_path_average_power_and_are_noisier():
    raman, edfa = LinkDesign(), LinkDesign(amplifier="EDFA")
    assert 10 * math.log10(edfa.launch_peak_power_w / raman.launch_peak_power_w) == pytest.approx(
        5.8, abs=0.05
    )
    assert 10 * math.log10(edfa.sigma2 / raman.sigma2) == pytest.approx(5.9, abs=0.1)


@pytest.mark.parametrize("amplifier", ["raman", "edfa"])
def test_a_lone_soliton_spreads_in_our_fiber_as_the_density_says(amplifier):
    link = LinkDesign(amplifier=amplifier)
    t = (np.arange(96) - 47.5) * link.dt
    field = np.tile(2 / np.cosh(2 * t), 3000) * link.field_unit_sqrt_w
    q = fiber.propagate(field, link.sample_rate_hz, link.fiber, seed=2) / link.field_unit_sqrt_w
    measured = nft.pulse_eigenvalues(q.reshape(-1, 96), link.dt).imag
    # The variance of a variance over 3000 pulses is 2.6%; a mistaken convention would be a factor of two.
    assert measured.var() == pytest.approx(link.sigma2 * 1.0, rel=0.12)


@pytest.mark.parametrize(("order", "km", "least"), [(4, 3200, 1.43e9), (8, 3040, 2.0e9), (16, 2960, 2.6e9)])
def test_the_net_rate_counts_preamble_header_and_parity(send, order, km, least):
    link = LinkDesign(order=order, distance_km=km)
    sent = send(link, 1)
    seconds = len(soliton.modulate(sent.symbols[: link.frame_slots], link)) / link.sample_rate_hz
    assert link.net_bit_rate == pytest.approx(link.payload_bits / seconds, rel=0.01)
    assert least <= link.net_bit_rate


def test_the_composition_is_the_optimum_without_its_rarest_levels():
    link = LinkDesign()
    optimum = design.optimise(16, sigma2=link.sigma2)
    assert link.counts.sum() == link.shaped_slots
    assert np.abs(link.pmf - optimum.pmf).max() < 0.002
    assert link.pmf[link.pmf > 0].min() >= 0.002


def test_a_fixed_design_keeps_the_transmitter_whatever_the_fiber():
    far = LinkDesign(distance_km=5920, amplifier="edfa", design_distance_km=2960, design_amplifier="raman")
    assert np.array_equal(far.counts, LinkDesign().counts)
    assert not np.array_equal(LinkDesign(distance_km=5920, amplifier="edfa").counts, LinkDesign().counts)


@pytest.mark.parametrize("snr_db", [0, 20, 60])
@pytest.mark.parametrize("order", [2, 8, 64])
def test_every_order_and_snr_has_a_design_at_that_snr(order, snr_db):
    link = LinkDesign(order=order, snr_db=snr_db, code_rate="1/2")
    assert 4 * (link.pmf @ link.levels) / link.sigma2 == pytest.approx(10 ** (snr_db / 10))
    assert 0 < link.payload_bits < link.code.k


@pytest.mark.parametrize(
    ("settings", "cause"),
    [({"order": 12}, "power of two"), ({"distance_km": -1}, "distance_km"), ({"code_rate": "7/8"}, "7/8")],
)
def test_a_bad_setting_is_named(settings, cause):
    with pytest.raises(ValueError, match=cause):
        LinkDesign(**settings)


def test_designs_are_equal_by_their_settings_and_a_changed_copy_is_derived_anew():
    first, second = LinkDesign(), LinkDesign(distance_km=2960.0)
    assert len(first.counts) == len(second.counts) and len({first, second}) == 1
    assert len(first.model_copy(update={"order": 4}).counts) == 4


def test_the_densitys_sigma2_is_half_of_what_the_papers_formula_gives():
    assert LinkDesign().sigma2 == pytest.approx(LinkDesign(noise_convention="paper").sigma2 / 2, rel=1e-12)
