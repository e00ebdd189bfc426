"""Each format's figures, worked out again from the streams of one run."""

import numpy as np
import pytest
from scipy import optimize

from solitonflow import lab
from solitonflow.runtime.testing import run_block

FRAMES = 2
# Each has enough noise for some hundreds of wrong bits.
LINKS = {
    "paper": ("pes-m16", {}),
    "paper, nominal": ("pes-m16", {"calibration": "nominal"}),
    "sequence": ("pes-sequence", {"noise.level": 12}),
    "phase": ("pes-phase", {"noise.level": 0.5}),
    "qam": ("qam", {}),
    "qam, linear fiber": ("qam", {"fiber.gamma_per_w_km": 0}),
    "nfdm": ("nfdm", {}),
    "multi-soliton": ("multi-soliton", {"noise.level": 3}),
}
STREAMS = {"payload": "source", "codewords": "coding.codewords", "field": "modulator", "llrs": "receiver"}


@pytest.fixture(scope="module", params=LINKS)
def run(request):
    graph = lab.load(*LINKS[request.param])
    for port in STREAMS.values():
        graph.capture(port)
    result = graph.run(frames=FRAMES, seed=1, in_process=True)
    return graph.shared["link"], result.summary, {name: result.captured[at] for name, at in STREAMS.items()}


def in_favour(streams):
    """The LLRs, positive where they point to the bit that was sent."""
    return streams["llrs"].astype(float) * (1 - 2.0 * streams["codewords"])


def test_the_llrs_are_as_sure_as_they_claim(run):
    _, summary, streams = run
    llrs = in_favour(streams)
    assert np.count_nonzero(llrs < 0) > 200
    # True LLRs leave the least unknown as they are, and not when they are scaled.
    llrs = llrs[llrs < 40]
    best = optimize.minimize_scalar(lambda scale: np.logaddexp(0, -scale * llrs).sum(), bounds=(0.2, 5))
    # On a nonlinear fiber, some receivers are up to a quarter too sure. That costs about 0.001 of NGMI.
    least = 0.75 if summary["settings"]["fiber.gamma_per_w_km"] else 0.9
    assert least < best.x < 1.12


def test_the_errors_before_fec_and_the_ngmi_are_those_of_the_llrs(run):
    _, summary, streams = run
    assert summary["pre_fec_ber"] == np.mean((streams["llrs"] < 0) != streams["codewords"])
    against = np.minimum(-in_favour(streams), 10)  # the decoder believes no more
    assert summary["ngmi"] == pytest.approx(1 - np.logaddexp(0, against).mean() / np.log(2))


def test_the_net_rate_is_the_payload_over_the_whole_waveform(run):
    link, summary, streams = run
    seconds = len(streams["field"]) / link.sample_rate_hz
    assert summary["bits"] == len(streams["payload"]) == FRAMES * link.payload_bits
    assert summary["simulated_seconds"] == pytest.approx(seconds, rel=1e-4, abs=0)
    assert summary["net_bit_rate"] == pytest.approx(len(streams["payload"]) / seconds, rel=1e-4)


def test_power_and_bandwidth_are_those_of_one_long_transform(run):
    link, summary, streams = run
    field = streams["field"].astype(complex)
    below = np.cumsum(np.abs(np.fft.fftshift(np.fft.fft(field))) ** 2)
    low, high = np.searchsorted(below / below[-1], [0.005, 0.995]) * link.sample_rate_hz / len(field)
    assert summary["launch_power_dbm"] == pytest.approx(
        10 * np.log10(np.mean(abs(field) ** 2) * 1e3), abs=1e-3
    )
    assert summary["bandwidth_hz"] == pytest.approx(high - low, rel=0.01)
    assert summary["spectral_efficiency"] == pytest.approx(summary["net_bit_rate"] / (high - low), rel=0.01)


@pytest.mark.parametrize(
    ("name", "frames", "tolerance"),
    [
        ("pes-m16", 16, 5e-4),  # the parity's slots differ from frame to frame
        ("pes-phase", 16, 1e-5),  # its preambles take 16 turns
        ("qam", 1, 1e-9),
        ("nfdm", 1, 1e-9),
        ("multi-soliton", 1, 1e-9),
    ],
)
def test_each_further_frame_lengthens_the_waveform_as_the_design_says(name, frames, tolerance):
    graph = lab.load(name)
    link, source, modulator = graph.shared["link"], graph.blocks["source"], graph.blocks["modulator"]
    rng = np.random.default_rng(0)

    def frame():
        bits = rng.integers(0, 2, link.frame_bits, np.uint8)
        if name != "pes-m16":
            return link.code.encode(link.shaping.shape(bits) if link.shaping else bits)
        parity = rng.choice(link.parity_symbols, link.parity_slots)
        return np.concatenate([link.preamble, link.matcher.match(bits), parity])

    def samples(sent):
        outputs = run_block(modulator.fresh(), np.concatenate(sent))
        return len(outputs[0] if isinstance(outputs, tuple) else outputs)

    sent = [frame() for _ in range(1 + frames)]
    seconds = (samples(sent) - samples(sent[:1])) / link.sample_rate_hz
    assert link.frame_duration_s / (seconds / frames) == pytest.approx(1, abs=tolerance)
    payload_bits = len(run_block(source.fresh(), frames=frames))
    assert link.net_bit_rate == pytest.approx(payload_bits / seconds, rel=tolerance)


def test_the_bandwidth_is_that_which_enters_the_fiber(tmp_path):
    insert = "narrow = { type = 'optical_filter', before = 'fiber', bandwidth_hz = 2e9, order = 20 }"
    (tmp_path / "mine.toml").write_text(f"extends = 'qam'\n[inserts]\n{insert}")
    summary = lab.load(tmp_path / "mine.toml").run(frames=1, in_process=True).summary
    assert summary["bandwidth_hz"] == pytest.approx(2e9, rel=0.04)
