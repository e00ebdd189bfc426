import threading
import warnings

import numba
import numpy as np
import pytest
from numba.core.compiler_lock import global_compiler_lock

from solitonflow import blocks, lab
from solitonflow.runtime import ANY, Block, Input, Output, PortType, RunError, SettingWarning
from solitonflow.runtime.testing import check_chunking

PAIRS = PortType("two polarisations", (np.complex64, 2), sampled=True)
SHORT = {"code_rate": "8/9", "link.code_frame": "short"}


class Swap(Block):
    input = Input(PAIRS)
    output = Output(PAIRS)

    def frame_lengths(self):
        return (5,)

    def work(self, pairs):
        return pairs[:, ::-1]


class Complain(Block):
    input = Input(ANY)
    output = Output(ANY)

    def check(self):
        warnings.warn("doubtful", SettingWarning, stacklevel=1)

    def work(self, items):
        warnings.warn("too loud", SettingWarning, stacklevel=1)
        return items


def test_head_ends_an_endless_run(graph_of, toys, in_process):
    graph = graph_of(source=toys.Count(items=-1), head=blocks.Head(items=1234), hoard=toys.Hoard(items=100))
    graph.capture("hoard")
    result = graph.run(in_process=in_process)
    assert result.summary["status"] == "done"
    assert np.array_equal(result.captured["hoard"], np.arange(1234))


def test_head_on_a_side_branch_ends_an_endless_run_but_not_one_of_so_many_frames(graph_of, toys, in_process):
    for items, frames in ((-1, 0), (50_000, 1)):
        parts = {
            "source": toys.Count(items=items, chunk=100),
            "head": blocks.Head(items=5),
            "sink": toys.Total(),
        }
        graph = graph_of("source -> head", "source -> sink", **parts)
        graph.capture("source")
        result = graph.run(frames, in_process=in_process)
        assert result.summary["status"] == "done"
    assert len(result.captured["source"]) == 50_000


def test_a_block_that_joins_a_cut_stream_with_an_endless_one_ends_too(graph_of, toys, in_process):
    parts = {"source": toys.Count(items=-1), "head": blocks.Head(items=25), "match": toys.Match(items=10)}
    graph = graph_of("source -> head -> match.left", "source -> match.right", **parts)
    graph.capture("match")
    assert len(graph.run(in_process=in_process).captured["match"]) == 20


def test_frames_behind_a_head_are_not_counted_as_lost(tmp_path, in_process):
    link = lab.load("pes-model", SHORT).shared["link"]
    (tmp_path / "mine.toml").write_text(f"""
        extends = "pes-model"
        inserts.head = {{ type = "head", before = "receiver", items = {int(3.5 * link.frame_slots)} }}
    """)
    summary = lab.load(tmp_path / "mine.toml", SHORT).run(frames=0, in_process=in_process).summary
    assert (summary["status"], summary["frames"], summary["frame_errors"]) == ("done", 3, 0)


def test_an_array_goes_in_and_comes_out_and_an_item_may_be_a_small_array(graph_of, in_process):
    class Source(blocks.ArraySource):
        def any_type(self):
            return PAIRS

    pairs = np.arange(600_000).reshape(-1, 2) * 1j
    graph = graph_of(source=Source(items=pairs, sample_rate_hz=1e9), swap=Swap(), sink=blocks.NullSink())
    graph.blocks["swap"] = type("Whole", (Swap,), {"frame_lengths": lambda self: (100_000,)})()
    graph.capture("swap")
    assert np.array_equal(graph.run(in_process=in_process).captured["swap"], pairs[:, ::-1])
    assert check_chunking(Swap(), pairs[:50].astype(np.complex64), rate_hz=1e9).shape == (50, 2)


@pytest.mark.parametrize("items", [[0, 1, 2], [0.5], [-1], [1j], [[0, 1]]])
def test_an_array_that_is_no_bits_is_refused(graph_of, items):
    framer = blocks.Framer(link=blocks.FrameLayout(frame_bits=200))
    with pytest.raises(ValueError, match="bits"):
        graph_of(source=blocks.ArraySource(items=items), framer=framer, sink=blocks.NullSink()).check()


def test_a_capture_past_its_limit_fails_and_keeps_what_it_has(graph_of, toys, in_process):
    graph = graph_of("source -> sink", source=toys.Count(items=-1), sink=blocks.NullSink())
    graph.capture("source", limit_bytes=8000)
    with pytest.raises(RunError, match="limit of 8,000 bytes") as failure:
        graph.run(in_process=in_process)
    assert np.array_equal(failure.value.result.captured["source"], np.arange(1000))


@pytest.mark.parametrize("shown", ["always", "ignore"])
def test_each_warning_is_given_once_and_kept_in_the_summary(graph_of, toys, in_process, shown):
    graph = graph_of(source=toys.Count(), middle=Complain(), sink=blocks.NullSink())
    expected = ["block 'middle': doubtful", "block 'middle': too loud"]
    for _ in range(2):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter(shown)
            assert graph.run(in_process=in_process).summary["warnings"] == expected
        assert [str(w.message) for w in caught if w.category is SettingWarning] == expected * (
            shown == "always"
        )


def test_the_summary_has_every_setting_in_force():
    summary = lab.load("pes-m16", SHORT | {"amplifier": "edfa"}).run(frames=1, in_process=True).summary
    expected = {"decoding.decoder.max_iterations": 50, "fiber.amplifier": "edfa", "fiber.length_km": 2960}
    assert summary["settings"].items() >= (expected | {"link.order": 16}).items()


def test_a_worker_can_compile_though_another_thread_was_compiling_at_the_start(graph_of, toys):
    kernel, compiling = numba.njit(lambda numbers: numbers + 1), threading.Event()

    class Late(toys.Add):
        def work(self, numbers):
            return kernel(numbers)

    def hold_the_compiler():
        with global_compiler_lock:
            compiling.set()
            threading.Event().wait(1)

    threading.Thread(target=hold_the_compiler).start()
    compiling.wait()
    with graph_of(source=toys.Count(), late=Late(), sink=blocks.NullSink()).start(start_method="fork") as run:
        assert run.wait(120).summary["status"] == "done"


@pytest.mark.parametrize("attempt", [lambda: -1, lambda: next(iter(()))])
def test_other_tools_ways_of_ending_are_answered_with_ours(graph_of, toys, attempt):
    ender = type("Ender", (toys.Drop,), {"work": lambda self, numbers: attempt()})()
    with pytest.raises(RunError, match=r"call self\.end_stream"):
        graph_of(source=toys.Count(), ender=ender, sink=blocks.NullSink()).run(in_process=True)
