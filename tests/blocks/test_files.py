import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from solitonflow import blocks
from solitonflow.runtime import Block, BlockError, Flowgraph, Output, RunError
from solitonflow.runtime.testing import check_chunking, run_block

link = blocks.LinkDesign(code_rate="1/4", code_frame="short")
FRAME_BYTES = link.payload_bits // 8


def frames_of(data, folder):
    (folder / "sent").write_bytes(data)
    bits = check_chunking(blocks.FileSource(path=folder / "sent"))
    return run_block(blocks.Framer(link=link), bits).reshape(-1, link.frame_bits)


def receive(frames, path):
    streams = run_block(blocks.Deframer(link=link), frames.ravel())
    check_chunking(blocks.FileSink(path=path), *streams, single_items=100)


@settings(derandomize=True, deadline=None, max_examples=25)
@given(whole=st.integers(0, 3), more=st.sampled_from([-1, 0, 1, 100]))
def test_a_file_of_any_length_comes_back(tmp_path_factory, whole, more):
    folder = tmp_path_factory.mktemp("files")
    data = np.random.default_rng(0).bytes(max(whole * FRAME_BYTES + more, 0))
    receive(frames_of(data, folder), folder / "back")
    assert (folder / "back").read_bytes() == data


@pytest.mark.parametrize("how", ["missing", "damaged"])
@pytest.mark.parametrize(
    ("bad", "named"),
    [([0], ": 0;"), ([1, 2], ": 1 to 2;"), ([4], ": 4 to the last;"), ([0, 1, 2, 3, 4], "no frame arrived")],
)
def test_bad_frames_are_named_and_the_old_output_stays(tmp_path, how, bad, named):
    frames = frames_of(bytes(5 * FRAME_BYTES), tmp_path)
    frames[bad, 500] ^= 1
    (tmp_path / "back").write_text("old")
    with pytest.raises(BlockError, match=named):
        receive(np.delete(frames, bad, axis=0) if how == "missing" else frames, tmp_path / "back")
    assert (tmp_path / "back").read_text() == "old"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["back", "sent"]


@pytest.mark.parametrize(("bad", "counts"), [([], (3, 0)), ([1], (3, 1)), ([2], (3, 1)), ([0, 1, 2], (1, 1))])
def test_the_summary_of_a_damaged_file_has_frame_errors(tmp_path, bad, counts):
    frames = frames_of(bytes(3 * FRAME_BYTES), tmp_path)
    frames[bad, 500] ^= 1

    class Frames(Block):
        output = Output(blocks.BITS)

        def generate(self):
            yield frames.ravel()

    graph = Flowgraph()
    graph.add("source", Frames())
    graph.add("deframer", blocks.Deframer(link=link))
    graph.add("sink", blocks.FileSink(path=tmp_path / "back"))
    graph.connect("source -> deframer -> sink")
    graph.connect("deframer.status -> sink.status")
    with graph.start(in_process=True) as run, contextlib.suppress(RunError):
        run.wait()
    assert (run.snapshot()["frames"], run.snapshot()["frame_errors"]) == counts


@settings(derandomize=True, deadline=None, max_examples=40)
@given(order=st.permutations([0, 1, 2, 3, 0, 1, 2, 3]), count=st.integers(1, 8))
def test_frames_may_come_in_any_order_and_again(tmp_path_factory, order, count):
    folder = tmp_path_factory.mktemp("order")
    data = np.random.default_rng(0).bytes(3 * FRAME_BYTES + 5)
    frames = frames_of(data, folder)[order]
    frames[count:, 500] ^= 1
    if len(set(order[:count])) == 4:
        receive(frames, folder / "back")
        assert (folder / "back").read_bytes() == data
    else:
        with pytest.raises(BlockError, match=f"from 0\\): {min({0, 1, 2, 3} - set(order[:count]))}"):
            receive(frames, folder / "back")


def test_frames_of_two_files_are_not_mixed(tmp_path):
    first, second = frames_of(bytes(3 * FRAME_BYTES), tmp_path), frames_of(b"x" * 2 * FRAME_BYTES, tmp_path)
    for frames in (
        [first[0], second[0]],
        [first[2], second[1]],
        [second[1], first[2]],
        [first[1], second[1]],
    ):
        with pytest.raises(BlockError, match="this is not one file"):
            receive(np.array(frames), tmp_path / "back")
    with pytest.warns(UserWarning, match="another file"):
        receive(np.concatenate([first, second]), tmp_path / "back")
    assert (tmp_path / "back").read_bytes() == bytes(3 * FRAME_BYTES)


@pytest.mark.parametrize(
    ("llrs", "cause"), [([], "No preamble"), ([0, 0], "No preamble"), ([0, 2], "A preamble")]
)
def test_when_nothing_decodes_the_llrs_tell_whether_a_frame_was_found(tmp_path, llrs, cause):
    with pytest.raises(BlockError, match=cause):
        run_block(blocks.FileSink(path=tmp_path / "back"), [], [], llrs)


def test_a_missing_input_and_a_missing_folder_are_found_before_the_run(tmp_path):
    with pytest.raises(ValueError, match="nothing does not exist"):
        blocks.FileSource(path=tmp_path / "nothing").check()
    with pytest.raises(ValueError, match="nowhere does not exist"):
        blocks.FileSink(path=tmp_path / "nowhere" / "file").check()
