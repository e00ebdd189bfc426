import tracemalloc

import numpy as np
import pytest

from solitonflow import blocks
from solitonflow.dsp.formats.pes.recovery import Recovery
from solitonflow.dsp.link import LinkDesign
from solitonflow.runtime.testing import check_chunking, run_block


def noise(count, rms):
    return (np.random.default_rng(3).normal(size=2 * count) * rms / 2**0.5).view(complex).astype(np.complex64)


def recover(field, link, **settings):
    block = blocks.FieldRecovery(link=link, **settings)
    return run_block(block, field.astype(np.complex64), rate_hz=link.sample_rate_hz), block.report()


def gains(out, true, pieces=20):
    """Of `out` over `true` along the stream, where they are alike but for a slowly turning phase."""
    pairs = zip(np.array_split(out, pieces), np.array_split(true, pieces), strict=True)
    return np.array([np.linalg.norm(a) / np.linalg.norm(b) for a, b in pairs])


@pytest.mark.parametrize("gain", [1e-30, 1, 3e30])
def test_any_gain_is_recovered_to_three_parts_in_a_thousand(train, gain):
    out, report = recover(train.received * gain, train.link)
    np.testing.assert_allclose(gains(out, train.received), 1, atol=0.003)
    assert report["gain"] == pytest.approx(gain, rel=0.003, abs=0)
    assert report["preambles"] == 5


@pytest.mark.parametrize(
    "settings",
    [{"order": 2}, {"order": 4, "distance_km": 8000}, {"amplifier": "edfa"}, {"samples_per_pulse": 13}],
    ids=str,
)
def test_other_links_are_recovered_too(send, settings):
    train = send(LinkDesign(code_rate="8/9", code_frame="short", **settings), 1)
    out, report = recover(train.received.conj() * 50, train.link)
    np.testing.assert_allclose(gains(out, train.received), 1, atol=0.005)
    assert report["conjugated"]


@pytest.mark.parametrize("conjugated", [False, True])
@pytest.mark.parametrize("offset_hz", [0, -3e6, 2e9])
def test_frequency_offset_and_conjugation_are_undone(train, offset_hz, conjugated):
    true = train.received[: train.sample(1.8)]
    carrier = np.exp(2j * np.pi * offset_hz / train.link.sample_rate_hz * np.arange(len(true)))
    out, report = recover((true.conj() if conjugated else true) * carrier, train.link)
    assert report["conjugated"] == conjugated
    assert report["frequency_offset_hz"] == pytest.approx(offset_hz, abs=5e5)
    # What is left is a phase that hardly moves from one pulse to the next.
    left = (out * true.conj())[2000:][np.abs(true[2000:]) > 0.005]
    assert np.abs(np.angle(left[1:] / left[:-1])).max() < 0.05


@pytest.mark.parametrize("share", [0, 0.02, -0.2j])
def test_a_dc_offset_is_removed(train, share):
    rms = train.received.std()
    out, _ = recover(train.received + share * rms, train.link)
    assert np.std(np.abs(out) - np.abs(train.received)) < 0.003 * rms


def test_the_sign_convention_can_be_given(train):
    assert recover(train.received[:50_000], train.link, conjugated=True)[1]["conjugated"]


def test_white_noise_does_not_bias_the_gain(train):
    noisy = train.received + noise(len(train.received), 0.3 * train.received.std())
    assert recover(noisy, train.link)[1]["gain"] == pytest.approx(1, abs=0.003)


@pytest.mark.parametrize("loudness", [0, 1, 1e6])
def test_noise_around_the_signal_changes_nothing(train, loudness):
    around = noise(400_001, loudness * train.received.std())
    out, report = recover(np.concatenate([around, train.received, around]), train.link)
    np.testing.assert_allclose(gains(out[len(around) : -len(around)], train.received), 1, atol=0.003)
    assert report["preambles"] == 5
    assert not out[: len(around) - 16].any()
    assert not out[-len(around) + 48 :].any()


def test_a_missed_preamble_is_bridged_but_noise_after_a_broken_stream_is_silenced(train):
    true = train.received[: train.sample(2)].copy()
    true[train.sample(1) :][:1400] = 0
    out, report = recover(np.concatenate([true[:-20], noise(300_000, true.std())]), train.link)
    assert report["preambles"] == 1
    np.testing.assert_allclose(gains(out[: len(true)], true), 1, atol=0.003)
    assert not out[-200_000:].any()


def test_a_dropout_a_burst_and_a_change_of_gain_spoil_no_other_samples(train):
    field = train.received.copy()
    field[train.sample(0.2) : train.sample(0.4)] = 0
    field[train.sample(1.5) :][:3000] = noise(3000, 1e30)
    sound = field == train.received
    field[train.sample(3) - 8 :] *= 7
    sound[train.sample(3) - 20 : train.sample(3)] = False
    out, _ = recover(field, train.link)
    np.testing.assert_allclose(gains(out[sound], train.received[sound]), 1, atol=0.004)
    assert np.abs(out).max() < 1


@pytest.mark.parametrize("count", [0, 1, 1600, 5000])
def test_a_short_stream_keeps_its_length(train, count):
    assert len(recover(train.received[:count], train.link)[0]) == count


def test_the_block_does_not_depend_on_chunking(train):
    field = np.concatenate([noise(70_003, 1), 9 * train.received[: train.sample(2.3)]])
    block = blocks.FieldRecovery(link=train.link)
    assert check_chunking(block, field, rate_hz=train.link.sample_rate_hz, single_items=500).any()


def test_memory_stays_bounded_while_waiting_for_a_signal(train):
    recovery, chunk = Recovery(train.link), noise(1 << 16, 1)
    recovery.push(train.received[:500_000])
    tracemalloc.start()
    for _ in range(100):
        recovery.push(chunk.copy())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30 * chunk.nbytes
