"""A writer that runs out of room names its file and the cause, and leaves what was there."""

import numpy as np
import pytest

from solitonflow import blocks
from solitonflow.blocks.io import keys
from solitonflow.lab import plots
from solitonflow.lab.plots import style
from solitonflow.runtime import BlockError, draft
from solitonflow.runtime.tap import Tap
from solitonflow.runtime.testing import run_block

FIELD = np.ones(20_000, np.complex64)
WRITERS = {
    **{f"plot{end}": lambda path: plots.save(style.new_axes(), path) for end in style.SUFFIXES},
    **{
        f"{kind.__name__}{end}": lambda path, kind=kind: run_block(kind(path=path), FIELD, rate_hz=1e9)
        for kind in (Tap, blocks.RecordingSink)
        for end in (".npy", ".npz", ".mat", ".csv", ".raw")
    },
}


@pytest.mark.parametrize("name", WRITERS)
def test_the_old_file_stays_and_nothing_else_is_left(tmp_path, room, name):
    WRITERS[name](path := tmp_path / name)
    good = path.read_bytes()
    with room(2000), pytest.raises((OSError, BlockError), match=f"cannot write {path}: File too large"):
        WRITERS[name](path)
    assert path.read_bytes() == good and list(tmp_path.iterdir()) == [path]


def test_of_several_files_none_is_replaced_unless_all_fit(tmp_path, room):
    small, large = tmp_path / "small", tmp_path / "large"
    draft.replace_files({small: b"old", large: b"old"})
    with room(2000), pytest.raises(OSError, match=f"cannot write {large}"):
        draft.replace_files({small: b"new", large: bytes(3000)})
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old", b"old"]


def test_half_a_key_pair_is_not_left(tmp_path, room):
    with room(150), pytest.raises(ValueError, match=r"cannot write .*key_secret: File too large"):
        keys.create_pair(tmp_path / "me")
    assert not list(tmp_path.iterdir())


def test_a_folder_is_not_written_into_in_place_of_a_file(tmp_path):
    with pytest.raises(IsADirectoryError, match=f"cannot write {tmp_path}: Is a directory"):
        draft.replace_files({tmp_path: b""})
