"""Every format out to a waveform generator, round its loop, and back from an oscilloscope."""

import numpy as np
import pytest
import scipy.fft
import scipy.signal

from solitonflow import blocks, lab
from solitonflow.dsp import fiber
from solitonflow.runtime import RunError, SettingWarning
from solitonflow.runtime.testing import run_block

SHORT = {"link.code_frame": "short", "code_rate": "5/6"}
QAM = {"format": "qam", "order": 16, "entropy_bits": 4, **SHORT}
FORMATS = {name: {"format": name, **SHORT} for name in ("nfdm", "multi-soliton", "phase", "pes")} | {
    "qam": QAM
}


def transmit(folder, settings, frames=3, output="loop.npy", **more):
    files = {"input": folder / "sent", "output": folder / output}
    (folder / "sent").touch()
    link = lab.load("transmit", files | settings).shared["link"]
    (folder / "sent").write_bytes(np.random.default_rng(1).bytes(frames * link.payload_bits // 8 - 9))
    graph = lab.load("transmit", files | settings | {"generator_rate_hz": link.sample_rate_hz} | more)
    return link, graph.run(in_process=True).reports["generator"]


def played(folder, link, report, first, last):
    """From so many frames into the loop to so many, in √W."""
    loop, frame = (
        np.load(folder / "loop.npy") / report["scale_per_sqrt_w"],
        link.frame_duration_s * link.sample_rate_hz,
    )
    return np.take(loop, np.arange(int(first * frame), int(last * frame)), axis=0, mode="wrap")


def noisy(field, snr_db, link):
    """The SNR is that within the symbol rate."""
    power = np.mean(abs(field) ** 2) * link.sample_rate_hz / link.symbol_rate_hz / 10 ** (snr_db / 10)
    return field + np.random.default_rng(2).normal(0, (power / 2) ** 0.5, 2 * field.size).view(
        complex
    ).reshape(field.shape)


def receive(folder, field, rate_hz, settings, **more):
    np.savez(folder / "scope.npz", x=field, fs=rate_hz)
    files = {"input": folder / "scope.npz", "output": folder / "copy", "sent": folder / "sent"}
    return lab.load("receive", files | settings | more).run(in_process=True)


@pytest.mark.parametrize("name", FORMATS)
def test_a_looped_capture_that_is_skewed_and_far_off_centre_is_as_good_as_a_plain_one(tmp_path, name):
    link, report = transmit(tmp_path, FORMATS[name], frames=2)
    # This receiver learns from the 16 preambles that go round.
    first, frames = (7.4, 12) if name == "phase" else (0.4, 4)
    field = played(tmp_path, link, report, first, first + frames + 1.2).astype(np.complex64)
    field = fiber.propagate(
        field[: scipy.fft.prev_fast_len(len(field))], link.sample_rate_hz, link.fiber, seed=1
    )
    fine = scipy.signal.resample_poly(field, 2, 1, window=("kaiser", 9))
    fine *= np.exp(2j * np.pi * 0.22 * np.arange(len(fine)))
    late = np.fft.irfft(
        np.fft.rfft(fine.imag) * np.exp(-2j * np.pi * 0.8 * np.fft.rfftfreq(len(fine))), len(fine)
    )
    plain = receive(tmp_path, field, link.sample_rate_hz, FORMATS[name]).summary
    found = receive(
        tmp_path, fine.real + 1j * late + 0.3 * fine.std(), 2 * link.sample_rate_hz, FORMATS[name]
    )
    assert (tmp_path / "copy").read_bytes() == (tmp_path / "sent").read_bytes()
    assert found.reports["deskew"]["skew_ps"] == pytest.approx(0.4e12 / link.sample_rate_hz, rel=0.05)
    assert found.reports["centring"]["offset_hz"] == pytest.approx(0.44 * link.sample_rate_hz, rel=0.05)
    for summary in (plain, found.summary):
        assert summary["frames"] >= frames - 1 and summary["frames_lost"] == 0
        assert summary["frame_errors"] == 0
        assert summary["ngmi"] == pytest.approx(plain["ngmi"], abs=0.01)


@pytest.mark.parametrize("skew_ps", [3, -40])
def test_nfdm_decodes_with_a_skew_that_it_is_not_told(tmp_path, skew_ps):
    link, report = transmit(tmp_path, FORMATS["nfdm"])
    field = played(tmp_path, link, report, 0.5, 7.5).astype(np.complex64)
    field = fiber.propagate(field, link.sample_rate_hz, link.fiber, seed=1)
    hertz = np.fft.rfftfreq(len(field), 1 / link.sample_rate_hz)
    late = np.fft.irfft(np.fft.rfft(field.imag) * np.exp(-2e-12j * np.pi * skew_ps * hertz), len(field))
    plain, skewed = (
        receive(tmp_path, x, link.sample_rate_hz, FORMATS["nfdm"]) for x in (field, field.real + 1j * late)
    )
    assert skewed.summary["snr_db"] == pytest.approx(plain.summary["snr_db"], abs=0.1)
    assert skewed.summary["frame_errors"] == 0 and plain.reports["deskew"]["skew_ps"] == 0


@pytest.mark.filterwarnings("ignore:.*frames")
@pytest.mark.parametrize(("snr_db", "end"), [(20, 8.5), (20, 8.97), (8, 8.5)])
def test_the_snr_is_that_of_all_whole_frames_of_all_passes(tmp_path, snr_db, end):
    link, report = transmit(tmp_path, QAM)
    field = noisy(played(tmp_path, link, report, 1.3, end), snr_db, link)
    summary = receive(tmp_path, field, link.sample_rate_hz, QAM).summary
    assert (summary["frames"], summary["passes"], summary["snr_source"]) == (6, 2, "measured")
    assert summary["snr_db"] == -summary["evm_db"] == pytest.approx(snr_db, abs=0.6)
    assert summary["frame_errors"] == (6 if snr_db < 10 else 0) and (tmp_path / "copy").exists() == (
        snr_db > 10
    )


@pytest.mark.filterwarnings("ignore:.*lock")
def test_frames_in_a_dropout_are_lost_and_another_file_is_told_apart(tmp_path):
    link, report = transmit(tmp_path, QAM)
    field = played(tmp_path, link, report, 0.5, 11.5)
    field[len(field) * 3 // 11 : len(field) * 7 // 11] = 0
    summary = receive(tmp_path, noisy(field, 22, link), link.sample_rate_hz, QAM).summary
    assert (summary["frames"], summary["frame_errors"]) == (10, 5)
    (tmp_path / "sent").write_bytes(b"another")
    summary = receive(tmp_path, noisy(field, 22, link), link.sample_rate_hz, QAM).summary
    assert summary["frames"] == 0 and "not those of the file that was sent" in str(summary["warnings"])


@pytest.mark.parametrize("name", FORMATS)
def test_the_loop_fits_the_generator_and_has_no_seam(tmp_path, name):
    rate_hz = (
        1.3
        * lab.load("transmit", {"input": __file__, "output": "x", **FORMATS[name]})
        .shared["link"]
        .sample_rate_hz
    )
    more = {"generator_rate_hz": rate_hz, "generator.granularity": 48, "generator.full_scale": 0.5}
    link, report = transmit(tmp_path, FORMATS[name], frames=2, **more)
    loop = np.load(tmp_path / "loop.npy")
    assert len(loop) % 48 == 0 and abs(loop.view(np.float32)).max() == 0.5
    assert abs(report["clock_offset_ppm"]) <= 10
    # Whole frames, with no idle time; the solitons' frames differ a little in length.
    frames = len(loop) / rate_hz / link.frame_duration_s / report["passes"]
    assert frames == pytest.approx(2 * round(frames / 2), rel=0.01 if name in ("pes", "phase") else 1.1e-5)
    steps = abs(np.diff(loop, 3, prepend=loop[-3:]))
    assert steps[:3].max() < steps[3:].max()


@pytest.mark.parametrize("polarisations", [1, 2])
@pytest.mark.parametrize("suffix", [".csv", ".s8", ".mat"])
def test_rails_of_codes_are_written_and_read_back(tmp_path, suffix, polarisations):
    settings = QAM | {"polarisations": polarisations}
    link, _ = transmit(tmp_path, settings, 1, f"awg{suffix}", **{"generator.bits": 8, "sink.rails": True})
    rails = ["I", "Q"] if polarisations == 1 else ["XI", "XQ", "YI", "YQ"]
    assert sorted(path.name for path in tmp_path.glob("awg*")) == [f"awg_{rail}{suffix}" for rail in rails]
    source = blocks.RecordingSource(path=tmp_path / f"awg_*{suffix}", sample_rate_hz=link.sample_rate_hz)
    codes = run_block(source) * (128 if suffix == ".s8" else 1)
    transmit(tmp_path, settings, 1)
    np.testing.assert_array_equal(codes, np.round(127 * np.load(tmp_path / "loop.npy")))
    if suffix == ".csv":
        assert np.array_equal(
            np.loadtxt(tmp_path / f"awg_{rails[1]}.csv", int), codes.imag.reshape(len(codes), -1)[:, 0]
        )


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        ({"generator_rate_hz": 2e9}, "too slow"),
        ({"generator.most_samples": 5000}, "one pass takes"),
        ({"sink.rails": True, "output": "x.s16"}, "set generator.bits"),
    ],
)
def test_what_does_not_fit_the_generator_is_refused(tmp_path, more, cause):
    with pytest.raises(RunError, match=cause):
        transmit(tmp_path, QAM, 1, **more)
    assert [path.name for path in tmp_path.iterdir()] == ["sent"]


def test_a_source_that_would_cut_the_band_says_so(tmp_path):
    link, report = transmit(tmp_path, QAM, 1)
    fine = scipy.signal.resample_poly(played(tmp_path, link, report, 0, 1), 4, 1)
    np.savez(tmp_path / "x.npz", x=fine * np.exp(2j * np.pi / 7 * np.arange(len(fine))), fs=56e9)
    with pytest.warns(SettingWarning, match=r"lies [78][.\d]* GHz off centre"):
        blocks.RecordingSource(path=tmp_path / "x.npz", link=link).check()
    for offset_hz, rate_hz in ((None, 56e9), (0, link.sample_rate_hz)):
        source = blocks.RecordingSource(
            path=tmp_path / "x.npz", link=link, keep_band=True, offset_hz=offset_hz
        )
        assert source.output_rate_hz() == rate_hz
