import doctest

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from solitonflow.dsp import fiber, nft
from solitonflow.dsp.formats.nfdm import limits
from solitonflow.dsp.formats.nfdm import link as link_module
from solitonflow.dsp.formats.nfdm.carriers import Carriers
from solitonflow.dsp.formats.nfdm.frame import Frame
from solitonflow.dsp.formats.nfdm.link import NfdmLink
from solitonflow.dsp.receiver.smoothing import smooth


def random_points(link, bursts):
    levels, priors = link.constellation.axis
    values = np.random.default_rng(1).choice(levels, (bursts, 2 * link.carriers.count), p=priors)
    return values.view(complex)[..., None] / np.sqrt(2 * np.mean(values**2))


def error_db(found, sent):
    return 10 * np.log10(np.mean(np.abs(found - sent) ** 2))


def test_the_example_in_the_docstring_runs():
    result = doctest.testmod(link_module)
    assert result.attempted and not result.failed


@settings(derandomize=True, deadline=None, max_examples=15)
@given(st.integers(64, 300), st.floats(0, 0.75))
def test_carriers_give_their_points_back(period, share):
    carriers = Carriers(period, share * period)
    points = np.random.default_rng(period).normal(size=(2, carriers.count, 4)).view(complex)
    np.testing.assert_allclose(carriers.points(carriers.spectra(points)), points, atol=1e-4)
    assert np.all(np.diff(carriers.centres) > 0.999 / period)
    assert np.abs(carriers.centres).max() < 0.5


@settings(derandomize=True, deadline=None)
@given(st.integers(1, 20_000), st.integers(32, 400), st.integers(1, 16))
def test_a_frame_holds_its_data_and_at_least_its_pilots(points, carriers, pilots):
    frame = Frame(points, carriers, pilots)
    assert (~frame.is_known).sum() == points
    assert frame.is_known[0].all() and frame.is_known.sum(axis=1).min() >= pilots
    np.testing.assert_allclose(np.abs(frame.known[..., 0]), frame.is_known)


def test_the_spread_and_the_energy_have_their_formulas():
    link = NfdmLink(launch_power_dbm=-7.5)
    assert link.spread_ns == pytest.approx(2 * np.pi * 21.137e-24 * 32e9 * 960 * 1e9)
    path_average_w = 1e-3 * 10**-0.75 * (1 - 10**-1.6) / np.log(10**1.6)
    assert link.burst_energy == pytest.approx(1.4 * path_average_w * 6e-9 / (21.137e-24 * 32e9))


@pytest.mark.parametrize("spectrum", ["b", "reflection"])
def test_the_points_lie_on_the_nonlinear_spectrum_and_not_on_the_linear_one(spectrum):
    link = NfdmLink(spectrum=spectrum)
    points, xi = random_points(link, 1), np.pi * link.carriers.frequencies
    burst = link.bursts.make(points, 0.0)[0, :, 0]
    a, b = nft.scattering(burst, 0.5, xi)
    linear = -np.exp(-2j * np.outer(xi, link.carriers.times)) @ burst.conj() / 2
    u = link.bursts.depth * link.carriers.spectra(points)[0, :, 0]
    compressed = u / np.abs(u) * 0.97 * np.sqrt(1 - (1 + np.abs(u) ** 2 / (5 * 0.97**2)) ** -5)
    wanted, found = (compressed, b) if spectrum == "b" else (u, b / a)
    wanted, found, linear = link.carriers.points(np.array([wanted, found, linear])[..., None])
    assert error_db(found, wanted) < -30 < -20 < error_db(linear, wanted)
    assert not len(nft.eigenvalues(burst, 0.5, oversampling=2))


def test_a_fiber_without_noise_only_turns_the_points():
    link = NfdmLink(amplifier="raman")
    points, unit = random_points(link, 8), link.scale.field_unit_sqrt_w
    sent = link.bursts.make(points, -link.dispersion / 2)
    quiet = link.fiber.model_copy(update={"noise": False})
    rows = fiber.propagate(sent.ravel() * unit, link.sample_rate_hz, quiet).reshape(sent.shape) / unit
    assert error_db(link.bursts.points(link.bursts.spectra(rows, link.dispersion / 2))[0], points) < -24


@pytest.mark.parametrize(
    "settings",
    [{"launch_power_dbm": power} for power in (-30, -8, -3)]
    + [{"launch_power_dbm": -6, "spectrum": "reflection"}, {"launch_power_dbm": -8, "guard_ns": 1.3}],
)
def test_the_launch_power_is_as_asked(settings):
    link = NfdmLink(**settings)
    field = link.bursts.make(random_points(link, 40), -link.dispersion / 2) * link.scale.field_unit_sqrt_w
    assert 10 * np.log10(1e3 * np.mean(np.abs(field) ** 2)) == pytest.approx(link.launch_power_dbm, abs=0.1)


def test_frames_do_not_depend_on_the_fiber():
    near, far = NfdmLink(distance_km=80, amplifier="raman"), NfdmLink()
    assert (near.frame_samples, near.payload_bits) == (far.frame_samples, far.payload_bits)
    assert near.bursts.depth == pytest.approx(far.bursts.depth, rel=0.005)


def test_smoothing_averages_a_steady_value_and_follows_a_restless_one():
    rng = np.random.default_rng(0)
    noise, jumps = rng.normal(size=(2, 200))
    assert np.std(smooth(3 + noise, 1) - 3) < 0.25
    assert np.std(smooth(10 * jumps + noise, 1) - 10 * jumps) < 1.2
    assert np.std(smooth(np.cumsum(jumps) / 3 + noise, 1) - np.cumsum(jumps) / 3) < 0.55


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"guard_ns": 5}, "lengthen burst_ns"),
        ({"band_hz": 3.4e9}, "at least 32"),
        ({"burst_ns": 100}, "2048 at most"),
        ({"pilots_per_burst": 100}, "half of the 155 carriers"),
        ({"beta2_ps2_per_km": 20}, "anomalous dispersion"),
        ({"order": 32}, "power of 4"),
        ({"order": 256, "entropy_bits": 6, "code_rate": "1/2"}, "raise code_rate"),
        ({"design_snr_db": -5}, "too low"),
        ({"design_snr_db": 15, "entropy_bits": 6}, "not both"),
        ({"spectrum": "a"}, "reflection"),
    ],
)
def test_a_design_that_cannot_exist_names_its_cause(settings, cause):
    with pytest.raises(ValueError, match=cause):
        NfdmLink(**settings)


def test_a_short_guard_and_a_high_power_are_doubted_and_then_refused():
    assert limits.guard_doubts(NfdmLink()) == limits.power_doubts(NfdmLink()) == []
    assert "2.55 ns" in limits.guard_doubts(NfdmLink(distance_km=1200))[0]
    assert "about -7.4" in limits.power_doubts(NfdmLink(launch_power_dbm=-5))[0]
    with pytest.raises(ValueError, match="shorter than the dispersion's spread"):
        limits.guard_doubts(NfdmLink(guard_ns=1))
    with pytest.raises(ValueError, match=r"drives \|b\| to 1"):
        limits.power_doubts(NfdmLink(launch_power_dbm=0))


def test_too_much_noise_for_the_constellation_is_named_with_a_setting_that_mends_it():
    assert limits.noise_doubts(NfdmLink()) == limits.noise_doubts(NfdmLink(distance_km=0)) == []
    (doubt,) = limits.noise_doubts(NfdmLink(noise_figure_db=9))
    assert limits.noise_doubts(NfdmLink(noise_figure_db=9, design_snr_db=float(doubt.split()[-1]))) == []


def test_an_automatic_design_leaves_alone_what_is_given_and_chooses_anew_for_another_fiber():
    link = NfdmLink(design="auto", burst_ns=8, code_rate="3/4", order=64)
    assert (link.burst_ns, link.code.rate, link.constellation.order) == (8, "3/4", 64)
    assert link.spread_ns / 2 < link.guard_ns < 0.6 * link.spread_ns
    far = link.model_copy(update={"distance_km": 1920})
    assert far.guard_ns > link.spread_ns and far.payload_bits < link.payload_bits
    assert NfdmLink.model_validate(far).chosen == far.chosen


def test_an_automatic_design_does_not_follow_a_launch_power_that_is_given():
    best, low = NfdmLink(design="auto"), NfdmLink(design="auto", launch_power_dbm=-12)
    assert low.chosen == best.chosen | {"launch_power_dbm": -12}


def test_an_automatic_design_fills_the_spacing_and_allows_for_the_neighbours():
    among = NfdmLink(design="auto", channels=9, spacing_hz=12.5e9, distance_km=160)
    alone = NfdmLink(design="auto", band_hz=among.band_hz, distance_km=160)
    assert 11e9 < among.band_hz < 11.5e9 and among.net_bit_rate < alone.net_bit_rate


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"design": "auto", "band_hz": 400e9}, "no burst has room"),
        ({"design": "auto", "noise_figure_db": 30}, "the receiver needs 4"),
        ({"design": "auto", "alphabet": "16psk", "code_rate": "9/10", "distance_km": 4000}, "too little"),
        ({"alphabet": "32qam", "order": 64}, "does not have 64 points"),
        ({"alphabet": "8psk", "entropy_bits": 2.5}, "cannot be shaped"),
    ],
)
def test_a_choice_that_cannot_be_made_names_its_cause(settings, cause):
    with pytest.raises(ValueError, match=cause):
        NfdmLink(**settings)
