"""The format alone, and links with the user's own levels, distribution, launch power and code."""

import math
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from solitonflow import blocks
from solitonflow.dsp import nft
from solitonflow.dsp.formats.pes import labels, soliton
from solitonflow.dsp.frames import gray
from solitonflow.dsp.link import Format, LinkDesign
from solitonflow.runtime.testing import check_chunking

SHORT = {"code_rate": "8/9", "code_frame": "short"}
LEVELS, PMF = [0, 0.6, 1.1, 1.25], [0.3, 0.1, 0.25, 0.35]


def eight_levels(k, m, shaped):
    return Format(
        eigenvalues=tuple(np.linspace(0, 2, 8)),
        distribution=(0.25, 0, 0, 0.05, 0.1, 0.15, 0.2, 0.25) if shaped else None,
        parity_points=(0, 5, 6, 7) if shaped else tuple(range(8)),
        information_bits=k,
        parity_bits=m,
    )


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.integers(30, 400), st.integers(1, 50), st.booleans())
def test_any_number_of_bits_goes_to_symbols_and_back(k, m, shaped):
    format, rng = eight_levels(k, m, shaped), np.random.default_rng(k)
    frame, parity = rng.integers(0, 2, format.frame_bits, np.uint8), rng.integers(0, 2, m, np.uint8)
    symbols = format.matcher.match(frame) if shaped else labels.shaped_symbols(frame, format)
    information = labels.information_bits(symbols, format)
    assert len(information) == k and np.array_equal(labels.shaped_symbols(information, format), symbols)
    assert shaped or np.array_equal(information, frame)

    points = np.searchsorted(format.parity_symbols, labels.parity_symbols(parity, format)).astype(np.uint8)
    assert (len(symbols), len(points)) == (format.shaped_slots, format.parity_slots)
    sure = [np.float32(1) - 2 * gray.to_bits(*part) for part in ((symbols, 3), (points, 2 if shaped else 3))]
    llrs = labels.codeword_llrs(*sure, format)
    assert llrs.all() and np.array_equal(llrs < 0, np.append(information, parity))
    assert not labels.codeword_llrs(*(0 * part for part in sure), format).any()


def test_blocks_that_need_no_fiber_take_the_format_alone():
    format = eight_levels(302, 51, shaped=True)
    frames = np.random.default_rng(0).integers(0, 2, 3 * format.frame_bits, np.uint8)
    bits = check_chunking(blocks.Labeller(link=format), check_chunking(blocks.Matcher(link=format), frames))
    assert len(bits) == 3 * 302
    symbols = check_chunking(blocks.Unlabeller(link=format), bits)
    assert np.array_equal(check_chunking(blocks.Dematcher(link=format), symbols), frames)


def test_a_link_keeps_the_levels_and_the_distribution_that_it_is_given():
    link = LinkDesign(custom_levels=LEVELS, custom_pmf=PMF)
    assert link.order == 4 and link.levels.tolist() == LEVELS
    assert link.pmf == pytest.approx(PMF, abs=1 / link.shaped_slots)
    assert link.durations[-1] * link.time_unit_s == pytest.approx(0.83e-9)
    assert LinkDesign(custom_pmf=[0.4, 0.001, 0.199, 0.4]).counts[1] == 29  # too rare for a designed link


@pytest.mark.parametrize("symbol", [1, 2, 3])
def test_a_pulse_has_the_eigenvalue_that_was_asked_for(symbol):
    link = LinkDesign(custom_levels=LEVELS, samples_per_pulse=64)
    q = soliton.modulate(np.array([symbol], np.uint8), link) / link.field_unit_sqrt_w
    assert nft.eigenvalues(q, link.dt) == pytest.approx([1j * LEVELS[symbol]], rel=0.011)


@pytest.mark.parametrize("calibration", ["adaptive", "nominal"])
@pytest.mark.parametrize("receiver", ["paper", "sequence"])
def test_levels_in_another_unit_are_the_same_light_and_are_read_as_well(send, receiver, calibration):
    usual = LinkDesign(distance_km=4000, calibration=calibration, **SHORT)
    trains = [
        send(link, 1) for link in (usual, usual.model_copy(update={"custom_levels": list(usual.levels / 8)}))
    ]
    np.testing.assert_allclose(trains[0].launched, trains[1].launched, atol=1e-7)
    first, second = (np.tanh(train.llrs(receiver, train.pulses(receiver))[0] / 2) for train in trains)
    assert np.abs(first - second).mean() < 1e-4 and np.abs(first).mean() > 0.95


def test_a_level_that_is_left_out_carries_no_parity():
    assert 6 in LinkDesign(order=8).parity_symbols
    assert 6 not in LinkDesign(custom_pmf=[0.3, 0, 0, 0.1, 0.1, 0.2, 0, 0.3]).pulse_symbols


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"custom_levels": []}, "custom_levels must be a power of two"),
        ({"custom_levels": [0, 1, 2]}, "not 3"),
        ({"custom_levels": [0.5, 1, 1.5, 2]}, "must begin with 0"),
        ({"custom_levels": [0, 1, 1, 2]}, "must rise"),
        ({"custom_levels": [0, -1]}, "must rise"),
        ({"custom_levels": [0, 1e-3, 1, 2]}, "2000 times as long"),
        ({"custom_levels": [0, math.nan]}, "finite"),
        ({"custom_pmf": [0.5, 0.5], "order": 16}, "2 probabilities, but there are 16 levels"),
        ({"custom_pmf": [0.5, 0.5], "custom_levels": LEVELS}, "there are 4 levels"),
        ({"custom_pmf": [1, 2]}, "sum to 1, not to 3"),
        ({"custom_pmf": [1.5, -0.5]}, "negative"),
        ({"custom_pmf": [0, 1]}, "at least two levels"),
        ({"custom_pmf": PMF, "shaped": False}, "needs a matcher"),
    ],
)
def test_bad_levels_or_probabilities_are_refused_with_the_cause(given, cause):
    with pytest.raises(ValueError, match=cause):
        LinkDesign(**given)


@pytest.mark.parametrize(
    "given",
    [{}, {"amplifier": "edfa"}, {"order": 4, "spacing": "fixed"}, {"delta": 0.3}, {"custom_levels": LEVELS}],
)
def test_the_launch_power_is_the_one_asked_for(given):
    natural = LinkDesign(**given)
    counts = np.rint(natural.mean_counts).astype(int)
    symbols = np.random.default_rng(0).permutation(
        np.repeat(np.arange(natural.order, dtype=np.uint8), counts)
    )
    for link, dbm in ((natural, natural.soliton_power_dbm), (LinkDesign(**given, launch_power_dbm=-3), -3)):
        power = np.abs(soliton.modulate(symbols, link)) ** 2
        assert 10 * math.log10(1e3 * power.mean()) == pytest.approx(dbm, abs=0.02)
        assert power.max() == pytest.approx(link.launch_peak_power_w, rel=0.04)


@pytest.mark.parametrize(("dbm", "said"), [(-9, ""), (-12, "3.5 dB below the -8.5 dBm"), (0, "8.5 dB above")])
def test_a_launch_power_far_from_the_solitons_own_is_warned_of(dbm, said):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        soliton.check_train(LinkDesign(launch_power_dbm=dbm))
    assert [said in str(warning.message) for warning in caught] == [True] * bool(said)
