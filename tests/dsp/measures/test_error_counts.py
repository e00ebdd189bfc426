import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

from solitonflow.dsp.measures.error_counts import Received, Sent, added, count_frame, rates
from solitonflow.dsp.measures.pairing import Pairing

N, K, PAYLOAD = 2400, 2000, 1904
NO_POINTS = np.zeros(0, np.complex64)


def sent_frame(number, length=N):
    # As lopsided as strongly shaped labels, so that any two frames agree in most bits.
    codeword = (np.random.default_rng(number).random(length) < 0.15).astype(np.uint8)
    return Sent(codeword[:PAYLOAD], codeword, K, 1e-6, NO_POINTS)


def received_frame(number, wrong_bits=0):
    bits = sent_frame(number).codeword
    bits[:wrong_bits] ^= 1
    llrs = 30 - 60 * bits.astype(np.float32)
    return Received(llrs, bits[:K], bits[:PAYLOAD], not wrong_bits, 0 if wrong_bits else number, NO_POINTS)


def paired(frames_sent, received):
    pairing, sent = Pairing(), 0
    for frame in received:
        while not pairing.receive(frame, more_sent=sent < frames_sent):
            pairing.send(sent_frame(sent))
            sent += 1
    for number in range(sent, frames_sent):
        pairing.send(sent_frame(number))
    pairing.give_up()
    return pairing.summary()


@pytest.mark.parametrize("sigma", [0.4, 0.8, 2.0])
def test_the_ngmi_of_bpsk_in_gaussian_noise_is_its_capacity(sigma):
    rng = np.random.default_rng(0)
    sent = sent_frame(0)._replace(codeword=rng.integers(0, 2, 400_000, np.uint8))
    llrs = 2 * (1.0 - 2.0 * sent.codeword + sigma * rng.standard_normal(400_000)) / sigma**2
    counts = count_frame(sent, received_frame(0)._replace(llrs=llrs.astype(np.float32)))

    def surprise(y):
        density = (stats.norm.pdf(y, 1, sigma) + stats.norm.pdf(y, -1, sigma)) / 2
        return -density * math.log2(density)

    entropy = integrate.quad(surprise, -1 - 9 * sigma, 1 + 9 * sigma)[0]
    capacity = entropy - math.log2(2 * math.pi * math.e * sigma**2) / 2
    assert rates(counts)["ngmi"] == pytest.approx(capacity, abs=0.003)
    assert rates(counts)["pre_fec_ber"] == pytest.approx(stats.norm.sf(1 / sigma), rel=0.05)


def test_the_counts_of_a_damaged_and_a_lost_frame():
    counts = added(count_frame(sent_frame(0), received_frame(0, 3)), count_frame(sent_frame(1), None))
    assert (counts["frames"], counts["frame_errors"], counts["frames_lost"]) == (2, 2, 1)
    for stage, bits in (("", PAYLOAD), ("pre_fec_", N), ("post_fec_", K)):
        found = [counts[stage + key] for key in ("bits", "bit_errors", "bit_errors_squared")]
        assert found == [2 * bits, 3 + bits // 2, 9 + (bits // 2) ** 2]
    # The decoder takes a wrong LLR of 30 as one of 10.
    assert rates(counts)["ngmi"] == pytest.approx(1 - (3 * math.log2(1 + math.exp(10)) + N) / (2 * N))
    assert rates(counts)["net_bit_rate"] == pytest.approx(PAYLOAD / 1e-6)


def test_a_bad_crc_or_a_wrong_bit_behind_a_good_one_is_a_frame_error():
    for frame in (received_frame(0)._replace(intact=False), received_frame(0, 1)._replace(intact=True)):
        assert count_frame(sent_frame(0), frame)["frame_errors"] == 1


def test_the_evm_is_measured_against_the_points_that_were_sent():
    points = np.exp(0.5j * np.pi * np.arange(100)).astype(np.complex64) * 3
    counts = count_frame(
        sent_frame(0)._replace(points=points), received_frame(0)._replace(points=points + 0.3)
    )
    assert rates(counts)["evm_db"] == pytest.approx(-20)


FATES = st.sampled_from(["intact", "damaged", "erased", "cut", "junk before", "silence before", "twice"])


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.lists(FATES, min_size=1, max_size=20))
def test_only_the_frames_that_were_touched_count_as_errors(fates):
    received = []
    for number, fate in enumerate(fates):
        extra = {"junk before": [received_frame(1000 + number, 1)], "silence before": [None] * 3}
        own = {"damaged": [received_frame(number, 2)], "erased": [None], "cut": []}
        received += extra.get(fate, []) + own.get(fate, [received_frame(number)] * (1 + (fate == "twice")))
    summary = paired(len(fates), received)
    touched = [number for number, fate in enumerate(fates) if fate in ("damaged", "erased", "cut")]
    assert (summary["frames"], summary["failed_frames"]) == (len(fates), touched)
    assert summary["frame_errors"] == len(touched)


def test_frames_that_do_not_decode_are_still_paired_after_a_cut():
    summary = paired(30, [received_frame(number, 5) for number in (0, 1, *range(12, 30))])
    assert (summary["frames_lost"], summary["pre_fec_bit_errors"]) == (10, 20 * 5 + 10 * N // 2)


def test_a_long_cut_and_a_long_silence_are_survived():
    assert paired(600, map(received_frame, (0, *range(500, 600))))["frame_errors"] == 499
    assert paired(300, [*[None] * 200, *map(received_frame, range(300))])["frame_errors"] == 0


def test_lost_frames_are_counted_while_an_endless_run_goes_on():
    pairing = Pairing()
    for number in range(400):
        pairing.send(sent_frame(number))
        assert pairing.receive(None, more_sent=True)
        assert pairing.summary()["frames_lost"] == number + 1
