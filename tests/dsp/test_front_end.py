import numpy as np
import pytest
import scipy.signal

from solitonflow import blocks
from solitonflow.dsp import front_end
from solitonflow.runtime.testing import check_chunking, run_block

SYMBOLS = 40_000


class AnyFormat(blocks.Link):
    sample_rate_hz = property(lambda self: 1e9)
    frame_duration_s = property(lambda self: 1e-4)


def signal(kind, turns=0.0, snr_db=25):
    rng = np.random.default_rng(1)
    if kind == "qam":
        x = scipy.signal.resample_poly((2 * rng.integers(0, 4, 2 * SYMBOLS) - 3.0).view(complex), 4, 1)
    else:
        pulse = np.sin(np.pi * (np.arange(4) + 0.5) / 4) ** 2 if kind == "rz" else np.ones(4)
        x = np.outer(rng.integers(0, 2, SYMBOLS) - 0.5 * (kind == "bpsk"), pulse).ravel()
    x = x * np.exp(0.7j + 2j * np.pi * turns * np.arange(len(x)) / len(x)) / np.mean(np.abs(x) ** 2) ** 0.5
    noise = rng.normal(size=2 * len(x)).view(complex) * (10 ** (-snr_db / 10) / 2) ** 0.5
    return (x + noise).astype(np.complex64)


def recorded(x, gain_db=2, skew_deg=10, dc=0.3 - 0.2j):
    skew = np.radians(skew_deg)
    q = 10 ** (gain_db / 20) * (x.imag * np.cos(skew) + x.real * np.sin(skew))
    return (x.real + 1j * q + dc).astype(np.complex64)


def error_db(out, true):
    """Of `out` against `true` at the best gain and phase."""
    out, true = out.astype(complex), true.astype(complex)
    fit = np.vdot(true, out) / np.vdot(true, true) * true
    return 20 * np.log10(np.linalg.norm(out - fit) / np.linalg.norm(fit) + 1e-12)


def recover(field, **settings):
    block = blocks.FieldRecovery(link=AnyFormat(), **settings)
    return run_block(block, field, rate_hz=1e9), block.report()


@pytest.mark.parametrize(
    ("kind", "turns"), [("qam", 0), ("qam", 1.3), ("rz", 7.5), ("nrz", 900), ("bpsk", 40)]
)
@pytest.mark.parametrize("gain", [1e-20, 1e20])
def test_imbalance_and_dc_are_measured_and_removed(kind, turns, gain):
    x = signal(kind, turns)
    out, report = recover(recorded(x) * np.float32(gain))
    assert error_db(out, x) < -37
    assert report["iq_gain_db"] == pytest.approx(2, abs=0.15)
    assert report["iq_skew_deg"] == pytest.approx(10, abs=1)
    assert report["dc_offset"] == pytest.approx(0.36 * gain, rel=0.05)


@pytest.mark.parametrize("kind", ["qam", "rz", "nrz", "bpsk"])
@pytest.mark.parametrize("snr_db", [-3, 5, 100])
def test_a_clean_signal_is_not_harmed_whether_it_is_circular_or_not(kind, snr_db):
    for turns in (0, 0.2, 0.4, 0.6, 0.8, 1, 1.2, 1.5, 1.7, 2.5, 3.5, 128.4, 5000):
        x = signal(kind, turns, snr_db)
        assert error_db(recover(x)[0], x) < -45, turns


@pytest.mark.parametrize("lead", [0, 100_000, 190_000])
@pytest.mark.parametrize("floor", [0, 0.02])
def test_a_signal_is_corrected_to_its_ends_amid_silence_however_it_is_chunked(lead, floor):
    x = signal("qam")
    field = recorded(np.pad(x, (lead, 300_000)))
    field += floor * np.random.default_rng(2).standard_normal(2 * len(field), np.float32).view(np.complex64)
    out = check_chunking(blocks.FieldRecovery(link=AnyFormat()), field, rate_hz=1e9, single_items=50)
    assert len(out) == len(field)
    for part in (slice(0, 2000), slice(-2000, None)):
        assert error_db(out[lead : lead + len(x)][part], x[part]) < -28


def test_other_formats_are_conjugated_only_on_request():
    x = signal("qam")
    np.testing.assert_array_equal(recover(x, conjugated=True)[0], x.conj())


@pytest.mark.parametrize("count", [0, 1, 5000])
def test_silence_tells_nothing(count):
    assert front_end.measure(np.ones(count, np.complex64)) is None
    assert len(recover(np.ones(count, np.complex64))[0]) == count
