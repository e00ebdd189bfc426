"""The link `qam` on two polarisations."""

import numpy as np
import pytest

from solitonflow import blocks, lab
from solitonflow.runtime import Block
from solitonflow.runtime.testing import check_chunking, run_block

TWO = {"polarisations": 2, "link.pmd_ps_sqrt_km": 0.1}
REAL_BENCH = {"linewidth_hz": 1e5, "converter_bits": 8}
SYMBOL_PS = 1e12 / 3.5e9


@pytest.fixture(scope="module")
def arrived():
    graph = lab.load("qam", {"polarisations": 2})
    for port in ("noise", "modulator.points", "coding.codewords"):
        graph.capture(port)
    return graph.shared["link"], *graph.run(4, seed=1, in_process=True).captured.values()


def snr_db_behind(arrived, *faults):
    link, field, sent, codewords = arrived
    for fault in faults:
        is_block = isinstance(fault, Block)
        field = run_block(fault, field, rate_hz=link.sample_rate_hz) if is_block else fault(field)
    llrs, points = run_block(blocks.QamReceiver(link=link), field.astype(np.complex64))
    for row, codeword in zip(llrs.reshape(4, -1), codewords.reshape(4, -1), strict=True):
        assert np.array_equal(link.code.decode(row).bits, codeword[: link.code.k])
    return -10 * np.log10(np.mean(np.abs(points - sent) ** 2))


def skewed_off_centre(field):
    field = field * np.exp(0.09j * np.arange(len(field)))[:, None]
    return run_block(blocks.CoherentFrontEnd(skew_ps=100), field.astype(np.complex64), rate_hz=14e9)


FAULTS = {
    "a mix at 45°": (lambda y: y @ np.array([[1, 1], [-1, 1]]) / 2**0.5, 0.05),
    "a circular mix, conjugated": (lambda y: (y @ np.array([[1, 1j], [1j, 1]])).conj(), 0.05),
    "a swap": (lambda y: y[:, ::-1], 0.05),
    "half a symbol of DGD": (blocks.Dgd(delay_ps=SYMBOL_PS / 2, angle_deg=30), 0.6),
    "a rotation": (blocks.PolarisationRotator(angle_deg=20, rate_rad_per_s=5e5), 0.4),
    "a scrambler": (blocks.PolarisationScrambler(rate_rad_per_s=5e5), 0.4),
    "2 dB of PDL": (blocks.Pdl(loss_db=2, angle_deg=30), 0.1),
    "a skew at an offset": (skewed_off_centre, 0.4),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_the_receiver_finds_both_polarisations(arrived, fault):
    change, most_db = FAULTS[fault]
    assert snr_db_behind(arrived, change) > snr_db_behind(arrived) - most_db


def test_neither_end_depends_on_chunking(arrived):
    link, field, _, codewords = arrived
    check_chunking(blocks.QamModulator(link=link), codewords[: 2 * link.code.n], single_items=100)
    check_chunking(blocks.QamReceiver(link=link), field[:40_000], single_items=100)


def test_a_receiver_for_one_polarisation_refuses_two(arrived):
    with pytest.raises(ValueError, match=r"2 column.*polarisations = 1"):
        run_block(blocks.QamReceiver(link=blocks.QamLink()), arrived[1])


@pytest.mark.parametrize(
    ("settings", "least_efficiency"),
    [
        (REAL_BENCH, 11.5),
        ({"back_propagation": True}, 15.5),
        ({"constellation": "32qam"}, 8.5),
        ({"symbol_rate_hz": 32e9, "distance_km": 960, "amplifier": "edfa"}, 11),
    ],
)
def test_the_link_designs_itself_for_both(settings, least_efficiency):
    summary = lab.load("qam", TWO | settings).run(2, in_process=True).summary
    assert (summary["frames"], summary["frame_errors"], summary["warnings"]) == (2, 0, [])
    assert summary["spectral_efficiency"] > least_efficiency
    assert [each["snr_db"] for each in summary["by_polarisation"]] == pytest.approx(
        [summary["snr_db"]] * 2, abs=0.5
    )


@pytest.mark.parametrize("settings", [{}, {"back_propagation": True, "link.samples_per_symbol": 4}])
def test_a_file_crosses_anothers_manakov_fiber(tmp_path, manakov_fiber, settings):
    rng, settings = np.random.default_rng(3), settings | {"format": "qam", "polarisations": 2}
    (tmp_path / "sent").write_bytes(data := rng.bytes(10_000))
    files = {"input": tmp_path / "sent", "output": tmp_path / "launched.npy"}
    lab.load("transmit", settings | files).run(in_process=True)
    field = np.load(tmp_path / "launched.npy")
    field = np.pad(field, ((12_345, 2**16 - len(field) - 12_345), (0, 0)))
    field = manakov_fiber(field, 14e9, 2960, rng, steps=30, pmd_ps_sqrt_km=0.1)
    np.savez(tmp_path / "scope.npz", x=321 * field * np.exp(0.03j * np.arange(2**16))[:, None], fs=14e9)
    files = {"input": tmp_path / "scope.npz", "output": tmp_path / "received"}
    lab.load("receive", settings | files).run(in_process=True)
    assert (tmp_path / "received").read_bytes() == data


@pytest.mark.long
@pytest.mark.parametrize("settings", [{}, REAL_BENCH, {"design": "auto"}, {"back_propagation": True}])
def test_two_hundred_frames_have_no_error(settings):
    summary = lab.load("qam", TWO | settings).run(200, seed=2028, in_process=True).summary
    print({key: summary[key] for key in ("spectral_efficiency", "net_bit_rate", "ngmi", "snr_db")})
    assert (summary["frames"], summary["frame_errors"], summary["warnings"]) == (200, 0, [])
    assert summary["spectral_efficiency"] > 11.5
