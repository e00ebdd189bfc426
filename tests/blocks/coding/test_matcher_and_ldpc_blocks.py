import numpy as np
import pytest
from pydantic import ValidationError

from solitonflow import blocks
from solitonflow.dsp.ldpc import plain
from solitonflow.dsp.measures.error_counts import COUNT_KEYS, rates
from solitonflow.runtime import BlockError
from solitonflow.runtime.testing import check_chunking, output_tags, run_block


@pytest.fixture(scope="module")
def link():
    return blocks.LinkDesign(code_rate="3/4", code_frame="short", snr_db=30)


def random_bits(length, seed=0):
    return np.random.default_rng(seed).integers(0, 2, length, np.uint8)


def shaped_channel(link, frames, seed=0):
    """Information bits and LLRs, a row per frame, of the paper's discrete channel at the link's SNR."""
    symbols = run_block(blocks.Matcher(link=link), random_bits(frames * link.frame_bits, seed))
    bits = run_block(blocks.Labeller(link=link), symbols)
    _, parity = run_block(blocks.LdpcEncoder(link=link), bits)
    sent = run_block(blocks.Mux(link=link), symbols, run_block(blocks.ParityMapper(link=link), parity))
    received = run_block(blocks.DiscreteChannel(link=link, snr_db=link.snr_db), sent, seed=seed)
    llrs = run_block(
        blocks.Demapper(link=link, calibrate=False), *run_block(blocks.Demux(link=link), received)
    )
    return bits.reshape(frames, -1), llrs.reshape(frames, -1)


def test_the_dematcher_undoes_the_matcher(link):
    bits = random_bits(3 * link.frame_bits)
    symbols = check_chunking(blocks.Matcher(link=link), bits, single_items=500)
    for word in symbols.reshape(3, -1):
        assert np.array_equal(np.bincount(word, minlength=link.order), link.counts)
    dematcher = blocks.Dematcher(link=link)
    assert np.array_equal(check_chunking(dematcher, symbols, single_items=500), bits)
    assert dematcher.report() == {"invalid_words": 0}
    assert output_tags(dematcher) == {"output": []}


def test_invalid_words_give_tagged_frames_that_the_crc_rejects(link):
    frames = run_block(blocks.Framer(link=link), random_bits(5 * link.payload_bits))
    words = run_block(blocks.Matcher(link=link), run_block(blocks.Scrambler(link=link), frames)).reshape(
        5, -1
    )
    words[1, 100] ^= 1
    words[2] = 0  # what a lost frame decodes to
    words[3] = 255
    dematcher = blocks.Dematcher(link=link)
    bits = check_chunking(dematcher, words.ravel(), single_items=500)
    _, status = run_block(blocks.Deframer(link=link), run_block(blocks.Scrambler(link=link), bits))
    assert status["intact"].tolist() == [True, False, False, False, True]
    assert dematcher.report() == {"invalid_words": 3}
    assert [(tag.key, tag.offset / link.frame_bits) for tag in output_tags(dematcher)["output"]] == [
        ("invalid_word", frame) for frame in (1, 2, 3)
    ]


@pytest.mark.parametrize("block", [blocks.Matcher, blocks.Dematcher])
def test_an_unshaped_link_is_refused_before_anything_starts(block):
    with pytest.raises(ValueError, match="shaped = false"):
        block(link=blocks.LinkDesign(shaped=False)).check()


def test_the_encoder_gives_codewords_and_their_parity(link):
    bits = random_bits(2 * link.code.k)
    codewords, parity = check_chunking(blocks.LdpcEncoder(link=link), bits, single_items=500)
    expected = np.stack([plain.encode(link.code, frame) for frame in bits.reshape(2, -1)])
    assert np.array_equal(codewords, expected.ravel())
    assert np.array_equal(parity, expected[:, link.code.k :].ravel())


def test_the_decoder_tells_good_failed_and_lost_frames_apart(link):
    bits, llrs = shaped_channel(link, 4)
    llrs[1] = 0
    llrs[2] = np.random.default_rng(0).normal(size=link.code.n)
    decoder = blocks.LdpcDecoder(link=link, max_iterations=30)
    decoded = check_chunking(decoder, llrs.ravel(), single_items=500).reshape(4, -1)
    assert (decoded == bits).all(axis=1).tolist() == [True, False, False, True]
    first, failed, last = decoder.preview()["iterations"]
    assert 0 < first < 30 and failed == 30 and 0 < last < 30
    assert decoder.report() == {
        "codewords_converged": 2,
        "codewords_failed": 1,
        "codewords_erased": 1,
        "mean_iterations": (first + failed + last) / 3,
    }
    assert not decoder.report().keys() & {*COUNT_KEYS, *rates({})}
    decoder.restart_counts()
    assert not any(decoder.report().values())


def test_bursts_of_confident_mistakes_in_a_shaped_frame_are_mended():
    link = blocks.LinkDesign(snr_db=37)
    bits, llrs = shaped_channel(link, 10)
    rng = np.random.default_rng(0)
    for frame in llrs:
        frame[rng.integers(0, link.code.n, 100)] = 0
        for start in rng.integers(0, link.code.k - 32, 2):
            frame[start : start + 32] = rng.choice([-1000, 1000], 32)
    assert np.array_equal(run_block(blocks.LdpcDecoder(link=link), llrs.ravel()), bits.ravel())


@pytest.mark.long
@pytest.mark.parametrize(("rate", "snr_db"), [("9/10", 35.8), ("1/2", 4.2), ("1/4", 1.9)])
def test_in_the_shaped_channels_waterfall_the_decoder_keeps_up_with_floating_point(rate, snr_db):
    link = blocks.LinkDesign(code_rate=rate, snr_db=snr_db)
    fast, exact = np.zeros(2), np.zeros(2)
    for bits, llrs in zip(*shaped_channel(link, 12), strict=True):
        for total, result in ((fast, link.code.decode(llrs)), (exact, plain.decode(link.code, llrs))):
            total += np.any(result.bits != bits), result.iterations
    assert fast[0] <= exact[0] + 1
    assert fast[1] <= 1.05 * exact[1]


@pytest.mark.long
def test_no_error_floor_in_3000_shaped_frames_half_a_db_past_the_waterfall():
    link = blocks.LinkDesign(snr_db=36.25)
    for seed in range(30):
        bits, llrs = shaped_channel(link, 100, seed)
        assert np.array_equal(run_block(blocks.LdpcDecoder(link=link), llrs.ravel()), bits.ravel())


def test_a_nan_llr_is_reported_with_its_offset(link):
    llrs = np.ones(2 * link.code.n, np.float32)
    llrs[20_000] = np.nan
    with pytest.raises(BlockError, match="offset 20000 is NaN"):
        run_block(blocks.LdpcDecoder(link=link), llrs)


@pytest.mark.parametrize("iterations", [-1, 1001])
def test_iterations_are_bounded(link, iterations):
    with pytest.raises(ValidationError):
        blocks.LdpcDecoder(link=link, max_iterations=iterations)
