"""Every block of the link, whole and in awkward chunks, each fed by the one before it."""

import numpy as np
import pytest
from scipy import stats

from solitonflow import blocks
from solitonflow.dsp.measures import error_counts
from solitonflow.runtime import BlockError
from solitonflow.runtime.testing import check_chunking, run_block

link = blocks.LinkDesign(code_rate="8/9", code_frame="short")
FRAMES = 3


def through(block, *inputs, **options):
    return check_chunking(block, *inputs, single_items=3000, **options)


@pytest.fixture(scope="module")
def sent():
    payload = through(blocks.BitSource(link=link), frames=FRAMES)
    scrambled = through(blocks.Scrambler(link=link), through(blocks.Framer(link=link), payload))
    shaped = through(blocks.Matcher(link=link), scrambled)
    codewords, parity = through(blocks.LdpcEncoder(link=link), through(blocks.Labeller(link=link), shaped))
    return (
        payload,
        codewords,
        through(blocks.Mux(link=link), shaped, through(blocks.ParityMapper(link=link), parity)),
    )


@pytest.fixture(scope="module")
def field(sent):
    launched = through(blocks.Modulator(link=link), sent[2])
    return through(blocks.Fiber(link=link), launched, rate_hz=link.sample_rate_hz)


def framed_pulses(detector, field):
    windows = through(detector, field, rate_hz=link.sample_rate_hz)
    return through(blocks.FrameSync(link=link), through(blocks.Nft(), windows))


def decode(llrs):
    decoded = through(blocks.LdpcDecoder(link=link), llrs)
    scrambled = through(blocks.Dematcher(link=link), through(blocks.Unlabeller(link=link), decoded))
    return (
        llrs,
        decoded,
        *through(blocks.Deframer(link=link), run_block(blocks.Scrambler(link=link), scrambled)),
    )


@pytest.fixture(scope="module")
def received(field):
    slots = through(blocks.SlotRecovery(link=link), framed_pulses(blocks.ThresholdDetector(link=link), field))
    return decode(through(blocks.Demapper(link=link), *through(blocks.Demux(link=link), slots)))


def measure(*streams):
    meter = blocks.BerMeter(link=link)
    run_block(meter, *streams)
    return meter.report()


def test_the_papers_receiver_returns_the_payload(sent, received):
    _, _, payload, status = received
    assert np.array_equal(payload, sent[0])
    assert status[["number", "intact", "last"]].tolist() == [
        (0, True, False),
        (1, True, False),
        (2, True, True),
    ]


def test_the_sequence_receiver_returns_the_payload(sent, field):
    llrs = through(blocks.Trellis(link=link), framed_pulses(blocks.PulseFinder(link=link), field))
    assert np.array_equal(decode(llrs)[2], sent[0])


def test_the_source_depends_on_the_seed_and_is_fair(sent):
    other = run_block(blocks.BitSource(link=link), frames=FRAMES, seed=1)
    assert len(other) == FRAMES * link.payload_bits
    assert [np.mean(other), np.mean(other != sent[0])] == pytest.approx([0.5, 0.5], abs=0.01)


@pytest.mark.parametrize("symbol", [0, 1, 15])
def test_the_discrete_channel_draws_from_the_papers_density(symbol):
    received = through(blocks.DiscreteChannel(link=link, snr_db=15), np.full(20_000, symbol, np.uint8))
    sigma2 = 4 * (link.pmf @ link.levels) / 10**1.5
    law = stats.ncx2(4, max(4 * link.levels[symbol] / sigma2, 1e-12), scale=sigma2 / 4)
    assert stats.kstest(received, law.cdf).pvalue > 1e-3


def test_a_detector_refuses_a_field_at_another_rate(field):
    with pytest.raises(ValueError, match="put a resampler"):
        run_block(blocks.ThresholdDetector(link=link), field, rate_hz=1e10)


def test_a_stream_that_ends_within_a_frame_is_reported():
    with pytest.raises(BlockError, match="ended 200 slots into a frame"):
        run_block(blocks.Demux(link=link), np.zeros(200, np.float32))


def test_the_null_sink_takes_any_stream(received):
    assert through(blocks.NullSink(), received[3]) is None


def test_the_meter_counts_errors_before_fec_and_all_overhead(sent, field, received):
    report = measure(*sent, *received)
    wrong = np.count_nonzero((received[0] < 0) != sent[1])
    assert (report["frames"], report["frame_errors"], report["bit_errors"]) == (FRAMES, 0, 0)
    assert report["pre_fec_ber"] == wrong / len(sent[1]) > 0
    assert report["net_bit_rate"] == pytest.approx(len(sent[0]) * link.sample_rate_hz / len(field), rel=1e-4)


def test_the_meter_counts_the_same_however_its_inputs_are_cut(sent, received):
    reports = []

    class Meter(blocks.BerMeter):
        def close(self):
            reports.append(self.report())

    through(Meter(link=link), *sent, *received)
    assert reports == [measure(*sent, *received)] * 4


def test_the_meter_counts_each_stage_apart(sent, received):
    llrs, decoded, payload, status = (stream.copy() for stream in received)
    decoded[link.code.k + np.arange(3)] ^= 1
    payload[-5:] ^= 1
    report = measure(*sent, llrs, decoded, payload, status)
    assert (report["frame_errors"], report["post_fec_bit_errors"], report["bit_errors"]) == (2, 3, 5)


def test_a_frame_lost_in_sync_is_an_error(sent, received):
    llrs = received[0].copy()
    llrs[link.code.n : 2 * link.code.n] = 0
    report = measure(*sent, *decode(llrs))
    assert (report["frames"], report["frame_errors"], report["frames_lost"]) == (FRAMES, 1, 1)
    assert report["ber"] == report["post_fec_ber"] == pytest.approx(0.5 / FRAMES)


def test_frames_that_never_arrive_are_errors(sent, received):
    report = measure(*sent, *(stream[: len(stream) // FRAMES] for stream in received))
    assert (report["frames"], report["frame_errors"], report["frames_lost"]) == (FRAMES, 2, 2)


def test_the_counts_go_past_32_bits(sent, received):
    report = measure(*sent, *received)
    assert error_counts.added(report, {"bits": 2**53 + 1})["bits"] == 2**53 + 1 + len(sent[0])


@pytest.mark.parametrize("detector", [blocks.PulseFinder, blocks.ThresholdDetector])
@pytest.mark.parametrize(("rms", "why"), [(0, "is dark"), (1e-2, "white noise"), (1e3, "white noise")])
@pytest.mark.parametrize("samples", [4000, 400_000])
def test_darkness_and_noise_are_named_and_nothing_else_is_blamed(detector, rms, why, samples):
    field = np.random.default_rng(0).normal(0, rms, 2 * samples).astype(np.float32).view(np.complex64)
    with pytest.warns(UserWarning, match=f"no signal: .*{why}") as said:
        run_block(blocks.FrameSync(link=link), run_block(blocks.Nft(), run_block(detector(link=link), field)))
    assert len(said) == 1


def test_frames_of_another_design_are_named_as_the_reason(field):
    other = link.model_copy(update={"design_distance_km": 12_000})
    assert link.frame_duration < other.frame_duration
    pulses = run_block(blocks.Nft(), run_block(blocks.PulseFinder(link=other), field))
    with pytest.warns(UserWarning, match="frames are shorter than this link's"):
        run_block(blocks.FrameSync(link=other), pulses)
