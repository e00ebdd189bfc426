"""The demapper and the meter around a channel of Gaussian noise alone."""

import numpy as np
import pytest

from solitonflow import blocks, lab
from solitonflow.dsp.constellations import alphabet_of, constellation_for
from solitonflow.lab import sweep
from solitonflow.runtime import Block, Input, Output
from solitonflow.runtime.testing import check_chunking


def constellation_of(link):
    alphabet = alphabet_of(link.name).shaped(link.entropy_bits)
    return constellation_for(alphabet, link.code.n, link.code.k, columns=link.polarisations)


class PointLink(blocks.Link):
    name: str = "16qam"
    entropy_bits: float | None = None
    most_polarisations = 2

    constellation = property(lambda self: constellation_of(self))
    shaping = property(lambda self: self.constellation.shaping)
    points_per_frame = property(lambda self: self.constellation.count // self.polarisations)
    frame_duration_s = property(lambda self: 1e-9 * self.points_per_frame)


class Channel(Block):
    link: PointLink
    snrs_db: list[float]
    input = Input(blocks.BITS)
    output = Output(blocks.POINTS, any_columns=True)
    sent = Output(blocks.POINTS, any_columns=True)

    def output_columns(self, port):
        return self.link.polarisations

    def start(self):
        self._rng = self.rng()

    def frame_lengths(self):
        return (self.link.code.n,)

    def work(self, codeword):
        sent = self.link.constellation.map(codeword).reshape(-1, self.link.polarisations)
        noise = self._rng.normal(size=(*sent.shape, 2)).view(complex)[..., 0]
        noisy = sent + noise * np.sqrt(0.5 / 10 ** (np.array(self.snrs_db) / 10))
        return noisy.astype(np.complex64).squeeze(), sent.squeeze()


@pytest.fixture
def flowgraph(tmp_path):
    (tmp_path / "points.toml").write_text(f"""
        extends = "parts/any-format.toml"
        connections = [
            "source -> coding", "modulator -> receiver", "source -> meter.sent_payload",
            "coding.codewords -> meter.sent_codewords", "receiver -> meter.llrs",
            "decoding.decoded -> meter.decoded", "decoding.payload -> meter.payload",
            "decoding.status -> meter.status", "modulator.sent -> meter.sent_points",
            "receiver.points -> meter.points",
        ]
        shared.link.type = "{__file__}:PointLink"
        [blocks]
        source.type = "bit_source"
        modulator = {{ type = "{__file__}:Channel", snrs_db = [14] }}
        receiver.type = "point_demapper"
        meter.type = "ber_meter"
    """)
    return tmp_path / "points.toml"


def run(flowgraph, snrs_db, frames=3, **link):
    settings = {f"link.{key}": value for key, value in link.items()} | {"modulator.snrs_db": snrs_db}
    return lab.load(flowgraph, settings).run(frames=frames, seed=1, in_process=True).summary


def integral_mi_bits(alphabet, snr_db):
    nodes, weights = np.polynomial.hermite.hermgauss(12)
    noise, weights = (nodes[:, None] + 1j * nodes).ravel(), np.outer(weights, weights).ravel() / np.pi
    gaps = (alphabet.points[:, None] - alphabet.points)[:, None] * 10 ** (snr_db / 20) + noise[:, None]
    ratios = np.exp(abs(noise[:, None]) ** 2 - abs(gaps) ** 2) @ alphabet.probabilities
    return -alphabet.probabilities @ np.log2(ratios) @ weights


@pytest.mark.filterwarnings("ignore:.*NGMI")
@pytest.mark.parametrize(
    ("name", "entropy_bits", "snr_db"),
    [("8psk", None, 5), ("32qam", None, 11), ("32apsk", 4.6, 15), ("128qam", 6, 18), ("256qam", 7, 20.5)],
)
def test_the_snr_the_gmi_and_the_mi_are_those_of_the_noise(flowgraph, name, entropy_bits, snr_db):
    summary = run(flowgraph, [snr_db], name=name, entropy_bits=entropy_bits)
    alphabet = alphabet_of(name).shaped(entropy_bits)
    assert (summary["snr_db"], summary["snr_source"]) == (pytest.approx(snr_db, abs=0.08), "measured")
    assert summary["estimated_snr_db"] == pytest.approx(snr_db, abs=0.3)
    assert summary["gmi_bits"] == pytest.approx(alphabet.gmi_bits(snr_db), abs=0.03)
    assert summary["mi_bits"] == pytest.approx(integral_mi_bits(alphabet, snr_db), abs=0.03)


def test_each_polarisation_has_its_own_figures_and_qpsk_its_snr_for_q(flowgraph):
    summary = run(flowgraph, [7, 10], name="qpsk", polarisations=2)
    assert summary["frame_errors"] == 0
    for part, snr_db in zip(summary["by_polarisation"], (7, 10), strict=True):
        assert part["snr_db"] == pytest.approx(snr_db, abs=0.1)
        assert part["q_factor_db"] == pytest.approx(snr_db, abs=0.3)
        assert part["gmi_bits"] == pytest.approx(alphabet_of("qpsk").gmi_bits(snr_db), abs=0.01)
    assert (
        sum(part["pre_fec_bit_errors"] for part in summary["by_polarisation"])
        == summary["pre_fec_bit_errors"]
    )


def test_a_sweep_adds_up_its_batches_for_each_polarisation(flowgraph, tmp_path):
    settings = {"link.polarisations": 2, "modulator.snrs_db": [14, 17]}
    [row] = sweep.run(
        flowgraph, {"code_rate": ["8/9"]}, tmp_path / "curve", set=settings, frames=12, workers=0
    )
    assert len((tmp_path / "curve/batches.jsonl").read_text().splitlines()) > 1
    assert sum(part["pre_fec_bits"] for part in row["by_polarisation"]) == row["pre_fec_bits"]
    assert [part["snr_db"] for part in row["by_polarisation"]] == pytest.approx([14, 17], abs=0.1)
    for key in ("snr_db", "gmi_bits", "mi_bits", "q_factor_db"):
        assert row[f"{key}_low"] < row[key] < row[f"{key}_high"]


def test_the_meter_says_why_every_frame_is_wrong(flowgraph):
    with pytest.warns(UserWarning, match=r"all 2 frames are wrong: the NGMI is 0\.7.*needs about 0\.93"):
        run(flowgraph, [10], frames=2)
    with pytest.warns(UserWarning, match="more than the 0.93 that the code needs.*too few iterations"):
        lab.load(flowgraph, {"modulator.snrs_db": [15], "decoder.max_iterations": 1}).run(2, in_process=True)


def test_a_lost_frame_stays_lost_with_noise_on_it_whatever_the_chunks():
    link = PointLink(code_rate="8/9", code_frame="short")
    codeword = np.random.default_rng(1).integers(0, 2, link.code.n, np.uint8)
    points = np.append(link.constellation.map(codeword), np.full(link.points_per_frame, 0.01, np.complex64))
    variances = np.repeat(np.float32([0.01, 0]), link.points_per_frame)
    llrs, _ = check_chunking(blocks.PointDemapper(link=link), points, variances, single_items=100)
    assert np.array_equal(llrs[: link.code.n] < 0, codeword) and not llrs[link.code.n :].any()
