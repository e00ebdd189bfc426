import os
import resource
import signal
import subprocess
import sys
import tarfile
import time
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import sigmf

from solitonflow import blocks, lab
from solitonflow.runtime import Block, BlockError, Flowgraph, Output, RunError, SettingWarning
from solitonflow.runtime.testing import check_chunking, run_block

FIELD = np.random.default_rng(0).normal(size=2002).astype(np.float32).view(np.complex64)
NAMES = ["r", "r.sigmf", "r.npy", "r.cf32", "r.npz", "r.MAT", "r.csv"]
COMMAND = [sys.executable, "-c", "from solitonflow.lab.cli import main; main()", "run", "transmit"]


def load(path):
    """With readers that are not ours."""
    if path.suffix in (".npy", ".cf32"):
        return np.load(path) if path.suffix == ".npy" else np.fromfile(path, "<c8")
    if path.suffix in (".npz", ".MAT"):
        return (np.load(path) if path.suffix == ".npz" else scipy.io.loadmat(path))["samples"].ravel()
    if path.suffix == ".csv":
        return np.loadtxt(path, np.float32, delimiter=",", skiprows=1, usecols=(1, 2)).view("c8").ravel()
    recording = sigmf.fromfile(str(path))
    recording.validate()
    return recording.read_samples()


def write(path, field=FIELD):
    run_block(blocks.RecordingSink(path=path), field, rate_hz=2.5e9)


class Failing(Block):
    output = Output(blocks.FIELD)

    def output_rate_hz(self):
        return 1e9

    def generate(self):
        yield FIELD[:7]
        raise BlockError("out of luck")


def fail_into(path):
    graph = Flowgraph()
    graph.add("source", Failing())
    graph.add("sink", blocks.RecordingSink(path=path))
    graph.connect("source", "sink")
    with pytest.raises(RunError, match="out of luck"):
        graph.run(in_process=True)


@pytest.mark.parametrize(
    "name", [*NAMES, "r.sigmf-meta", "r.sigmf-data", "é" * 100 + ".sigmf"], ids=lambda n: n[-12:]
)
def test_other_readers_and_ours_get_the_field_back_however_it_was_chunked(tmp_path, name):
    check_chunking(blocks.RecordingSink(path=tmp_path / name), FIELD, rate_hz=2.5e9)
    np.testing.assert_array_equal(load(tmp_path / name), FIELD)
    np.testing.assert_array_equal(
        run_block(blocks.RecordingSource(path=tmp_path / name, sample_rate_hz=1)), FIELD
    )
    assert not list(tmp_path.glob(".*"))


def test_the_metadata_has_the_rate(tmp_path):
    write(tmp_path / "r")
    assert sigmf.fromfile(str(tmp_path / "r")).get_global_field("core:sample_rate") == 2.5e9


@pytest.mark.parametrize("name", NAMES)
def test_only_a_complete_recording_replaces_an_existing_one(tmp_path, name):
    path = tmp_path / name
    write(path)
    fail_into(path)
    fail_into(path)
    np.testing.assert_array_equal(load(path), FIELD)
    for mark in ("partial", "partial2"):
        np.testing.assert_array_equal(load(tmp_path / f"r.{mark}{path.suffix or '.sigmf-meta'}"), FIELD[:7])
    write(path, FIELD[:3])
    np.testing.assert_array_equal(load(path), FIELD[:3])


def test_a_link_is_followed_and_permissions_are_kept(tmp_path):
    (tmp_path / "real").touch(0o600)
    (tmp_path / "r.npy").symlink_to("real")
    write(tmp_path / "r.npy")
    np.testing.assert_array_equal(np.load(tmp_path / "real"), FIELD)
    assert (tmp_path / "real").stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("no/r", "does not exist"),
        ("r.sigmf.gz", "only read"),
        (".", "is a folder"),
        ("r.wav", "not written"),
        ("r.cs16", "not written"),
        ("r.XLSX", "not written"),
    ],
)
def test_a_place_that_cannot_be_written_is_refused(tmp_path, name, cause):
    with pytest.raises(ValueError, match=cause):
        write(tmp_path / name)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no /dev/full")
@pytest.mark.parametrize("count", [1, 100_000])
@pytest.mark.parametrize("full", ["r.sigmf-data", "r.sigmf-meta"])
def test_a_full_disk_is_a_clear_error_and_leaves_nothing(tmp_path, full, count):
    (tmp_path / full).symlink_to("/dev/full")
    with pytest.raises(BlockError, match=r"cannot write .*No space left"):
        write(tmp_path / "r", np.ones(count, np.complex64))
    assert os.listdir(tmp_path) == [full]


@pytest.mark.long
def test_running_out_of_room_midway_keeps_the_old_recording(tmp_path):
    write(tmp_path / "r")
    (tmp_path / "file").write_bytes(bytes(50_000))
    result = subprocess.run(
        [*COMMAND, "--set", "input=file", "--set", "output=r"],
        cwd=tmp_path,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (10 << 20, 10 << 20)),
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert result.returncode == 1
    assert "cannot write" in result.stderr
    assert "Traceback" not in result.stderr
    np.testing.assert_array_equal(load(tmp_path / "r"), FIELD)
    assert sorted(os.listdir(tmp_path)) == ["file", "r.sigmf-data", "r.sigmf-meta"]


def test_ctrl_c_leaves_a_valid_recording(tmp_path):
    command = [*COMMAND, "--set", "input=/dev/zero", "--set", "output=r"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL) as process:
        try:
            while process.poll() is None and not any(path.stat().st_size for path in tmp_path.iterdir()):
                time.sleep(0.01)
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 130
        finally:
            process.kill()
    assert np.abs(load(tmp_path / "r")).max() > 0
    assert sorted(os.listdir(tmp_path)) == ["r.sigmf-data", "r.sigmf-meta"]


@pytest.mark.parametrize("name", ["r.npz", "r.mat", "r.csv", "r.txt"])
def test_lab_files_hold_the_rate(tmp_path, name):
    write(tmp_path / name)
    assert blocks.RecordingSource(path=tmp_path / name).output_rate_hz() == pytest.approx(2.5e9, rel=1e-12)
    assert os.listdir(tmp_path) == [name]


def test_an_archive_is_posix_tar_and_too_high_a_rate_is_warned_of(tmp_path):
    with pytest.warns(SettingWarning, match="at most 1e.12"):
        run_block(blocks.RecordingSink(path=tmp_path / "r.sigmf"), FIELD, rate_hz=2e12)
    content = (tmp_path / "r.sigmf").read_bytes()
    with tarfile.open(tmp_path / "r.sigmf") as tar:
        assert [content[member.offset_data - 255 :][:8] for member in tar] == [b"ustar\x0000"] * 2


@pytest.mark.parametrize("name", ["newdir/", "newdir/."])
@pytest.mark.parametrize("graph", ["transmit", "receive", "send-file"])
def test_a_folders_name_never_becomes_a_file(tmp_path, graph, name):
    with pytest.raises(ValueError, match="is a folder's name"):
        lab.load(graph, set={"input": __file__, "output": f"{tmp_path}/{name}"})
