import warnings

import numpy as np
import pytest

from solitonflow.dsp import nft
from solitonflow.dsp.formats.pes import soliton
from solitonflow.dsp.link import LinkDesign


@pytest.mark.parametrize(
    "settings", [{}, {"order": 4, "spacing": "fixed"}, {"samples_per_pulse": 5, "delta": 0.1}]
)
def test_the_kernel_agrees_with_the_plain_modulator(settings):
    link = LinkDesign(**settings)
    symbols = np.random.default_rng(0).integers(0, link.order, 300, np.uint8)
    plain = soliton.modulate_plainly(symbols, link)
    np.testing.assert_allclose(soliton.modulate(symbols, link), plain, atol=1e-6 * plain.max())


@pytest.mark.parametrize("symbol", [3, 9, 15])
def test_a_pulse_has_its_eigenvalue_and_all_but_delta_of_its_energy(symbol):
    link = LinkDesign(samples_per_pulse=64)
    q = soliton.modulate(np.array([symbol], np.uint8), link) / link.field_unit_sqrt_w
    level = link.levels[symbol]
    assert np.sum(np.abs(q) ** 2) * link.dt == pytest.approx(4 * level * (1 - link.delta), rel=5e-4)
    assert nft.eigenvalues(q, link.dt) == pytest.approx([1j * level], rel=0.011)


def test_slot_edges_are_not_rounded_to_samples():
    link = LinkDesign()
    slot_samples = 16 * 15 / 14
    field = soliton.modulate(np.full(10_000, 14, np.uint8), link)
    assert len(field) == np.ceil(10_000 * slot_samples)
    tail = np.arange(len(field) - 17, len(field))
    centre = np.average(tail + 0.5, weights=np.abs(field[tail]) ** 4)
    assert centre == pytest.approx(9999.5 * slot_samples, abs=0.01)


def test_a_symbol_outside_the_constellation_is_refused():
    with pytest.raises(ValueError, match="symbol 4 is outside"):
        soliton.modulate(np.array([4], np.uint8), LinkDesign(order=4))


@pytest.mark.parametrize(
    ("settings", "advice"),
    [
        ({"samples_per_pulse": 6}, "raise samples_per_pulse"),
        ({"shortest_pulse_ns": 0.2}, "collide.*lower distance_km"),
    ],
)
def test_a_doubtful_setting_says_what_to_change(settings, advice):
    with pytest.warns(UserWarning, match=advice):
        soliton.check_train(LinkDesign(**settings))


def test_the_defaults_raise_no_warning():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        soliton.check_train(LinkDesign(distance_km=5920))
    assert not caught
