"""`nfdm` on two polarisations."""

import numpy as np
import pytest

from solitonflow import blocks, lab
from solitonflow.runtime.testing import check_chunking, run_block

TWO = {"polarisations": 2, "link.pmd_ps_sqrt_km": 0.1}
BENCH = {"linewidth_hz": 1e5, "converter_bits": 8}
ROWS = [
    (TWO, "spectral_efficiency", 7.9),
    (TWO | BENCH, "spectral_efficiency", 7.9),
    (TWO | {"design": "auto"}, "spectral_efficiency", 8),
    (TWO | {"design": "auto", "link.band_hz": 60e9}, "net_bit_rate", 400e9),
]


@pytest.mark.parametrize("frames", [2, pytest.param(200, marks=pytest.mark.long)])
@pytest.mark.parametrize(("settings", "figure", "least"), ROWS)
def test_the_rows_of_the_manual_arrive_without_error(settings, figure, least, frames):
    summary = lab.load("nfdm", settings).run(frames=frames, seed=90417, in_process=True).summary
    assert (summary["frames"], summary["frame_errors"], summary["warnings"]) == (frames, 0, [])
    assert summary[figure] > least
    x, y = (each["snr_db"] for each in summary["by_polarisation"])
    assert x == pytest.approx(y, abs=0.3)


@pytest.fixture(scope="module")
def arrived():
    graph = lab.load("nfdm", {"polarisations": 2})
    graph.capture("noise"), graph.capture("modulator.points")
    captured = graph.run(frames=2, seed=1, in_process=True).captured
    return graph.shared["link"], np.pad(captured["noise"], ((200, 200), (0, 0))), captured["modulator.points"]


def turned(field, angles):
    x, y = field.T
    return np.column_stack([x * np.cos(angles) - y * np.sin(angles), x * np.sin(angles) + y * np.cos(angles)])


def delayed(field, symbols):
    lag = np.exp(2j * np.pi * symbols * np.fft.fftfreq(len(field)))
    return np.fft.ifft(np.fft.fft(turned(field, 0.7), axis=0) * np.column_stack([lag, lag.conj()]), axis=0)


@pytest.mark.parametrize(
    ("change", "most_db", "seen"),
    [
        (lambda field: field[:, ::-1], 0.01, {}),
        (lambda field: 1e4 * turned(field, np.pi / 4).conj(), 0.01, {"conjugated": True}),
        (lambda field: delayed(field, 0.5), 0.1, {"dgd_ps": 15.6}),
        (lambda field: turned(field, 0.3) * [1, 10**-0.3], 0.05, {"pdl_db": 6}),
        (lambda field: turned(field, 1e7 / 2 * np.arange(len(field)) / 64e9), 0.35, {}),
    ],
    ids=["swapped", "45 degrees", "half a symbol of DGD", "PDL", "10 Mrad/s"],
)
def test_each_polarisation_comes_out_in_its_own_column(arrived, change, most_db, seen):
    link, field, sent = arrived
    block = blocks.NfdmReceiver(link=link)
    before, after = (run_block(block, each.astype(np.complex64))[1] - sent for each in (field, change(field)))
    assert 20 * np.log10(np.linalg.norm(after) / np.linalg.norm(before)) < most_db
    assert {key: block.report()[key] for key in seen} == pytest.approx(seen, rel=0.1)


def test_chunks_make_no_difference(arrived):
    link, field, _ = arrived
    gappy = np.concatenate([0 * field[:12_000], field[:11_000]])
    assert len(check_chunking(blocks.NfdmReceiver(link=link), gappy, single_items=500)[0]) == 2 * link.code.n


def test_a_missing_polarisation_is_named(arrived):
    link, field, _ = arrived
    with pytest.warns(UserWarning, match="only one polarisation arrives"):
        assert not run_block(blocks.NfdmReceiver(link=link), field * np.complex64([1, 0]))[0].any()
    with pytest.raises(ValueError, match="the field has 1 polarisation"):
        run_block(blocks.NfdmReceiver(link=link), field[:, 0])


@pytest.mark.parametrize("design", ["fixed", "auto"])
def test_a_file_crosses_another_manakov_fiber_at_an_unknown_rotation_and_delay(
    tmp_path, manakov_fiber, design
):
    rng = np.random.default_rng(6)
    (tmp_path / "sent").write_bytes(data := rng.bytes(9000))
    settings = {"format": "nfdm", "polarisations": 2, "design": design}
    files = {"input": tmp_path / "sent", "output": tmp_path / "launched.npy"}
    lab.load("transmit", settings | files).run(in_process=True)
    field = np.load(tmp_path / "launched.npy")
    field = np.pad(field, ((3333, 27_000 - 3333 - len(field)), (0, 0)))
    field = manakov_fiber(field, 64e9, 960, rng, steps=120, span_km=80, pmd_ps_sqrt_km=0.1)
    np.save(tmp_path / "seen.npy", 70 * field * np.exp(0.02j * np.arange(len(field)))[:, None])
    files = {"input": tmp_path / "seen.npy", "output": tmp_path / "back", "source.sample_rate_hz": 64e9}
    lab.load("receive", settings | files).run(in_process=True)
    assert (tmp_path / "back").read_bytes() == data
