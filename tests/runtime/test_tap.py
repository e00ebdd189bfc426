import numpy as np
import pytest
import scipy.io

from solitonflow.runtime import BlockError, Flowgraph, FlowgraphError, array_files
from solitonflow.runtime.tap import Tap
from solitonflow.runtime.testing import check_chunking, run_block

RNG = np.random.default_rng(0)
PAIRS = RNG.normal(size=(50, 4)).view(complex)
RECORDS = np.array([(1, 0.1 + 2j, True), (-(2**60), 3j, False)], [("n", "i8"), ("z", "c8"), ("ok", "?")])


@pytest.mark.parametrize("items", [PAIRS, PAIRS[:0], PAIRS[:, 0].astype("c8"), np.arange(9, dtype="u1")])
@pytest.mark.parametrize("name", ["x.npy", "x.npz", "x.MAT", "x.raw"])
def test_other_readers_get_the_items_back(tmp_path, name, items):
    check_chunking(Tap(path=tmp_path / name), items, rate_hz=5.0)
    if name in ("x.npy", "x.raw"):
        found = np.load(tmp_path / name) if name == "x.npy" else np.fromfile(tmp_path / name, items.dtype)
    else:
        arrays = np.load(tmp_path / name) if name == "x.npz" else scipy.io.loadmat(tmp_path / name)
        found = arrays["samples"]
        assert arrays["sample_rate_hz"] == 5
    np.testing.assert_array_equal(found.ravel(), items.ravel())
    assert name == "x.raw" or found.shape[: items.ndim] == items.shape


def test_text_has_titles_times_and_every_digit(tmp_path):
    check_chunking(Tap(path=tmp_path / "x.csv"), PAIRS, rate_hz=4.0)
    assert (tmp_path / "x.csv").read_text().startswith("time_s,0_I,0_Q,1_I,1_Q\n")
    found = np.loadtxt(tmp_path / "x.csv", delimiter=",", skiprows=1)
    np.testing.assert_array_equal(found, np.column_stack([np.arange(50) / 4, PAIRS.view(float)]))


def test_fields_become_columns_or_variables(tmp_path):
    for name in ("x.tsv", "x.mat"):
        run_block(Tap(path=tmp_path / name), RECORDS)
    assert (tmp_path / "x.tsv").read_text() == f"n\tz_I\tz_Q\tok\n1\t0.100000001\t2\t1\n{-(2**60)}\t0\t3\t0\n"
    np.testing.assert_array_equal(scipy.io.loadmat(tmp_path / "x.mat")["z"].ravel(), RECORDS["z"])


def test_a_mat_file_past_its_limit_fails_and_stays_valid(tmp_path, monkeypatch):
    monkeypatch.setattr(array_files, "MAT_BYTES", 100)
    with pytest.raises(BlockError, match="up to 100 bytes"):
        run_block(Tap(path=tmp_path / "x.mat"), PAIRS)
    assert "samples" in scipy.io.loadmat(tmp_path / "x.mat")


@pytest.mark.parametrize("suffix", [".wav", ".h5", ".sigmf-data", ".xlsx", ".cs16", ".f32", ".cf64"])
def test_a_suffix_that_would_mislead_is_refused(tmp_path, suffix):
    run_block(Tap(path=tmp_path / "x.cf32"), np.ones(3, np.complex64))
    with pytest.raises(ValueError, match=suffix):
        run_block(Tap(path=tmp_path / f"x{suffix}"), np.ones(3, np.complex64))


def test_a_folders_name_is_refused():
    with pytest.raises(FlowgraphError, match="is a folder's name"):
        Flowgraph().tap("any", "newdir/")
