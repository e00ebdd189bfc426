"""A field of two columns into files, out of them, and through the blocks that follow."""

import numpy as np
import pytest
import scipy.io
import sigmf

from solitonflow import blocks, lab
from solitonflow.dsp import resampling
from solitonflow.recordings.recording import read_symbols
from solitonflow.runtime import SettingWarning
from solitonflow.runtime.tap import Tap
from solitonflow.runtime.testing import check_chunking, run_block

h5py = pytest.importorskip("h5py")
pytestmark = pytest.mark.filterwarnings("error")

FIELD = np.random.default_rng(0).normal(size=(40_000, 4)).astype(np.float32).view(np.complex64)
X, Y = FIELD.T
RAILS = dict(zip(("XI", "XQ", "YI", "YQ"), FIELD.view(np.float32).T, strict=True))
XI, XQ, YI, YQ = RAILS.values()


def read(path, **given):
    return run_block(blocks.RecordingSource(path=path, **{"sample_rate_hz": 1e9, **given}))


def save_hdf5(path, variables):
    with h5py.File(path, "w") as file:
        file.update(variables)


SAVERS = {
    "x.npz": lambda path, variables: np.savez(path, **variables),
    "x.mat": scipy.io.savemat,
    "z.mat": lambda path, variables: scipy.io.savemat(path, variables, do_compression=True),
    "x.h5": save_hdf5,
}
LAYOUTS = {
    "columns": {"rx": FIELD},
    "rows": {"rx": FIELD.T.astype(complex)},
    "variables": {"Y_payload": Y, "X_payload": X},
    "four": {"YQ": YQ, "XI": XI, "YI": YI, "XQ": XQ, "trigger": np.arange(len(X)) % 2},
    "rail first": {"Ix": XI, "Iy": YI, "Qx": XQ, "Qy": YQ},
    "h and v": {"V_im": YQ, "V_re": YI, "H_im": XQ, "H_re": XI},
    "rail matrices": {"I": FIELD.real, "Q": FIELD.imag},
    "polarisation matrices": {"Ex": np.column_stack([XI, XQ]), "Ey": np.column_stack([YI, YQ])},
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("name", SAVERS)
def test_two_polarisations_are_found_where_the_names_tell(tmp_path, name, layout):
    SAVERS[name](tmp_path / name, LAYOUTS[layout])
    np.testing.assert_array_equal(read(tmp_path / name), FIELD)


@pytest.mark.parametrize(
    ("variables", "signal"),
    [
        ({"a": X, "b": Y}, "a,b"),
        ({"CH3": YI, "CH4": YQ, "CH1": XI, "CH2": XQ}, "CH1,CH2,CH3,CH4"),
        ({"w": FIELD.view(np.float32)}, "w[0],w[1],w[2],w[3]"),
    ],
)
def test_where_the_names_do_not_tell_the_reader_asks_or_says_what_it_took(tmp_path, variables, signal):
    np.savez(path := tmp_path / "x.npz", **variables)
    with pytest.raises(ValueError, match="set polarisations = 2"):
        read(path)
    for polarisations in (2, "auto"):
        with pytest.warns(SettingWarning, match="were taken for .*set signal"):
            np.testing.assert_array_equal(read(path, polarisations=polarisations), FIELD)
    np.testing.assert_array_equal(read(path, signal=signal), FIELD)


def test_what_was_sent_is_not_taken_for_a_polarisation_and_the_link_decides_their_number(tmp_path):
    np.savez(path := tmp_path / "x.npz", tx=X, rx=Y)
    with pytest.raises(ValueError, match="several signals"):
        read(path, polarisations="auto")
    with pytest.raises(ValueError, match=r"2 polarisation.* wanted, but 'rx' .* hold 1"):
        read(path, signal="rx", link=blocks.QamLink(polarisations=2))
    np.savez(path, tx_x=Y, tx_y=X, rx_x=X, rx_y=Y)
    np.testing.assert_array_equal(read(path, signal="rx"), FIELD)
    np.savez(path, rx=FIELD)
    with pytest.raises(ValueError, match="set polarisations = 2"):
        read(path, link=blocks.QamLink())


def test_rails_that_fit_no_pair_are_not_left_out_in_silence(tmp_path):
    np.savez(tmp_path / "x.npz", XI=XI, XQ_raw=XQ, YI=YI, YQ=YQ)
    with pytest.warns(SettingWarning, match="'XI' .*'XQ_raw' .* were not read"):
        read(tmp_path / "x.npz")


def test_a_file_for_each_channel(tmp_path):
    for number, (name, rail) in enumerate(RAILS.items(), 9):
        np.savetxt(tmp_path / f"run_{name}.csv", np.column_stack([np.arange(900) / 1e9, rail[:900]]))
        rail[:900].tofile(tmp_path / f"C{number}.f32")
    for name, given in (("run_*.csv", {}), ("run_YI.csv", {}), ("C9.f32", {"q_path": tmp_path / "C10.f32"})):
        found = read(tmp_path / name, **given)
        np.testing.assert_array_equal(found, X[:900] if given else FIELD[:900])
    with pytest.warns(SettingWarning, match="C9.f32, C10.f32, C11.f32, C12.f32 were taken for XI"):
        np.testing.assert_array_equal(read(tmp_path / "C*.f32"), FIELD[:900])
    np.save(tmp_path / "a.npy", X)
    np.save(tmp_path / "b.npy", Y)
    np.testing.assert_array_equal(read(tmp_path / "b.npy", more_paths=[tmp_path / "a.npy"]), FIELD[:, ::-1])
    with pytest.raises(ValueError, match="one, two or four files, not 3"):
        read(tmp_path / "C1?.f32")


@pytest.mark.parametrize("name", ["x", "x.sigmf", "x.npz", "x.npy", "x.mat", "x.csv"])
def test_what_is_written_is_read_back(tmp_path, name):
    writers = [blocks.RecordingSink] + [Tap] * (name not in ("x", "x.sigmf"))
    for writer in writers:
        run_block(writer(path=tmp_path / name), FIELD[:900], rate_hz=1e9)
        np.testing.assert_array_equal(read(tmp_path / name), FIELD[:900])
    if name == "x":
        np.testing.assert_array_equal(sigmf.fromfile(str(tmp_path / "x")).read_samples(), FIELD[:900])


def test_sigmf_keeps_the_optical_frequency(tmp_path, bench):
    source = blocks.ArraySource(items=FIELD, sample_rate_hz=1e9, centre_frequency_hz=194e12)
    bench.graph(source, blocks.RecordingSink(path=tmp_path / "x")).run(in_process=True)
    sigmf.fromfile(str(tmp_path / "x")).validate()
    assert blocks.RecordingSource(path=tmp_path / "x").output_facts("output") == {
        "centre_frequency_hz": 194e12
    }


def test_bare_samples_take_turns(tmp_path):
    run_block(blocks.RecordingSink(path=tmp_path / "x.cf32"), FIELD, rate_hz=1e9)
    np.testing.assert_array_equal(np.fromfile(tmp_path / "x.cf32", np.complex64), FIELD.ravel())
    np.testing.assert_array_equal(read(tmp_path / "x.cf32", polarisations=2), FIELD)


def test_symbols_are_read_at_their_scale_though_their_rails_take_two_values(tmp_path):
    symbols = np.sign(FIELD.view(np.float32)[:500])
    np.savetxt(tmp_path / "x.csv", symbols, "%d", ",", header="XI,XQ,YI,YQ", comments="")
    np.save(tmp_path / "x.npy", symbols.view(np.complex64).T)
    for name in ("x.csv", "x.npy"):
        np.testing.assert_array_equal(read_symbols(tmp_path / name), symbols.view(np.complex64))
    np.savetxt(tmp_path / "bits.txt", symbols[:, :2] > 0, "%d")
    with pytest.raises(ValueError, match="bits or labels"):
        read_symbols(tmp_path / "bits.txt")


def test_the_resampler_treats_each_column_alike():
    found = check_chunking(blocks.Resampler(sample_rate_hz=3e9), FIELD[:300], rate_hz=2e9)
    np.testing.assert_allclose(found, resampling.resample_plainly(FIELD[:300], 2e9, 3e9), atol=1e-3)


def test_each_column_has_a_front_end_of_its_own():
    link = blocks.QamLink(polarisations=2)
    field = np.random.default_rng(1).normal(size=(200_000, 4)).view(complex)
    faulty = (field + [0.3, -0.2j] + [0.1, 0.15j] * field.conj()).astype(np.complex64)
    found = run_block(blocks.FieldRecovery(link=link), faulty, rate_hz=link.sample_rate_hz)
    assert np.abs(found - field).std(axis=0).max() < 0.01


@pytest.mark.parametrize(("sink", "source"), [("TcpSink", "TcpSource"), ("ZmqSink", "ZmqSource")])
def test_the_network_blocks_carry_both(bench, sink, source):
    link = blocks.QamLink(polarisations=2)
    sender = blocks.ArraySource(items=FIELD, sample_rate_hz=link.sample_rate_hz)
    more = {"items": len(FIELD)} if source == "ZmqSource" else {}
    sent = bench.start(sender, getattr(blocks, sink)(address=bench.address))
    graph = bench.graph(
        getattr(blocks, source)(address=bench.address, stream="field", link=link, **more), blocks.NullSink()
    )
    graph.capture("source")
    np.testing.assert_array_equal(graph.run().captured["source"], FIELD)
    sent.wait()


@pytest.mark.parametrize("source", ["tcp_source", "zmq_source"])
@pytest.mark.parametrize("name", ["pes", "phase", "qam", "nfdm", "multi-soliton"])
def test_a_network_source_serves_every_format(tmp_path, name, source):
    graph = lab.load("receive", {"format": name, "output": str(tmp_path / "x")}, {"source": source})
    assert graph.blocks["source"].output_rate_hz() == graph.shared["link"].sample_rate_hz
