import json
import tarfile
import tracemalloc

import numpy as np
import pytest
import sigmf
from hypothesis import given, settings
from hypothesis import strategies as st

from solitonflow import blocks
from solitonflow.runtime import BlockError, Flowgraph, FlowgraphError, SettingWarning
from solitonflow.runtime.testing import check_chunking, run_block

FIELD = np.random.default_rng(0).normal(size=2000).astype(np.float32).view(np.complex64)
NUMBERS = {"f32": "f4", "f64": "f8", "i32": "i4", "i16": "i2", "u32": "u4", "u16": "u2"}
TYPES = {
    **{
        f"{name}_{end}": mark + code
        for name, code in NUMBERS.items()
        for end, mark in (("le", "<"), ("be", ">"))
    },
    **{"i8": "i1", "u8": "u1"},
}


def official(stem, data=FIELD, datatype="cf32_le", rate_hz=1e9, **more):
    """Written by the official library."""
    data.tofile(f"{stem}.sigmf-data")
    info = {"core:datatype": datatype, "core:sample_rate": rate_hz} | {
        f"core:{k}": v for k, v in more.items()
    }
    recording = sigmf.SigMFFile(data_file=f"{stem}.sigmf-data", global_info=info)
    recording.add_capture(0)
    recording.tofile(f"{stem}.sigmf-meta")
    return recording


def by_hand(stem, data=FIELD.data, captures=(), annotations=(), **more):
    info = {"datatype": "cf32_le", "sample_rate": 1e9, **more}
    content = {
        "global": {f"core:{key}": value for key, value in info.items()},
        "captures": captures,
        "annotations": annotations,
    }
    stem.with_suffix(".sigmf-meta").write_text(json.dumps(content))
    stem.with_suffix(".sigmf-data").write_bytes(data)
    return stem


def read(path, **settings):
    return run_block(blocks.RecordingSource(path=path, **settings))


def graph_of(path, **settings):
    graph = Flowgraph()
    graph.add("source", blocks.RecordingSource(path=path, **settings))
    graph.add("sink", blocks.NullSink())
    graph.connect("source", "sink")
    return graph


def refusal(path, **settings):
    with pytest.raises(FlowgraphError) as caught:
        graph_of(path, **settings).check()
    return str(caught.value)


@pytest.mark.parametrize("kind", "cr")
@pytest.mark.parametrize("name", TYPES)
def test_every_sample_type_reads_as_the_official_reader_has_it(tmp_path, kind, name):
    number, rng = np.dtype(TYPES[name]), np.random.default_rng(1)
    data = rng.normal(size=64).astype(number) if number.kind == "f" else np.frombuffer(rng.bytes(256), number)
    official(tmp_path / "r", data, kind + name)
    np.testing.assert_allclose(
        read(tmp_path / "r"), sigmf.fromfile(str(tmp_path / "r")).read_samples(), atol=2e-7
    )


@pytest.mark.parametrize("suffix", ["", ".sigmf-meta", ".sigmf-data"])
@pytest.mark.parametrize("stem", ["run 2.5 é", "field.bin"])
def test_either_file_or_their_stem_names_a_recording(tmp_path, stem, suffix):
    official(tmp_path / stem)
    block = blocks.RecordingSource(path=tmp_path / (stem + suffix))
    np.testing.assert_array_equal(check_chunking(block), FIELD)
    assert block.output_rate_hz() == 1e9


@pytest.mark.parametrize("suffix", [".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip"])
def test_official_archives_are_read_unless_truncated(tmp_path, suffix):
    archive = tmp_path / f"packed{suffix}"
    official(tmp_path / "r").archive(str(archive))
    np.testing.assert_array_equal(read(archive), FIELD)
    archive.write_bytes(archive.read_bytes()[:5000])
    assert "truncated" in refusal(archive)


def test_headers_and_trailers_of_a_foreign_dataset_are_skipped(tmp_path):
    captures = [{"core:sample_start": start, "core:header_bytes": 3} for start in (0, 10)]
    (tmp_path / "scope.wfm").write_bytes(b"abc" + FIELD[:10].tobytes() + b"def" + FIELD[10:].tobytes() + b"z")
    by_hand(tmp_path / "r", b"", captures, dataset="scope.wfm", trailing_bytes=1)
    np.testing.assert_array_equal(read(tmp_path / "r"), FIELD)


def test_one_of_several_channels_must_be_chosen(tmp_path):
    official(tmp_path / "r", num_channels=2)
    np.testing.assert_array_equal(read(tmp_path / "r", channel=1), FIELD[1::2])
    assert "set channel" in refusal(tmp_path / "r")
    assert "set channel" in refusal(tmp_path / "r", channel=2)


@pytest.mark.parametrize(
    ("array", "expected"),
    [
        (FIELD, FIELD),
        (FIELD.astype(">c16"), FIELD),
        (FIELD[None], FIELD),
        (FIELD[:0], FIELD[:0]),
        (FIELD.real.astype(float), FIELD.real),
        (np.array([[16384, -32768]], ">i2"), [0.5 - 1j]),
    ],
)
def test_npy_vectors_and_iq_columns_are_read(tmp_path, array, expected):
    np.save(tmp_path / "r.npy", array)
    np.testing.assert_array_equal(read(tmp_path / "r.npy", sample_rate_hz=1), expected)


def test_raw_files_are_complex64_unless_told_otherwise(tmp_path):
    FIELD.tofile(tmp_path / "r.cf32")
    with pytest.warns(SettingWarning, match="19.277 GS/s was assumed"):
        np.testing.assert_array_equal(read(tmp_path / "r.cf32", link=blocks.LinkDesign()), FIELD)
    (tmp_path / "r").write_bytes(bytes([192, 0]))
    assert read(tmp_path / "r", format="raw", sample_type="cu8", sample_rate_hz=1) == [0.5 - 1j]
    assert "set format = raw" in refusal(tmp_path / "r")
    assert "set sample_rate_hz" in refusal(tmp_path / "r.cf32")


def test_a_recording_is_resampled_to_the_links_rate(tmp_path):
    link = blocks.LinkDesign()
    official(tmp_path / "r", np.exp(2j * np.pi / 80 * np.arange(200_000)).astype("c8"), rate_hz=80e9)
    out = read(tmp_path / "r", link=link)
    tone = np.exp(2j * np.pi * 1e9 / link.sample_rate_hz * np.arange(48_193))
    np.testing.assert_allclose(out[20:-20], tone[20:-20], atol=3e-4)


def test_a_rate_too_low_for_the_link_is_warned_of_and_an_absurd_one_refused(tmp_path):
    with pytest.warns(SettingWarning, match="too few"):
        graph_of(by_hand(tmp_path / "r"), link=blocks.LinkDesign()).check()
    assert "cannot resample from 20 " in refusal(
        by_hand(tmp_path / "r", sample_rate=20), link=blocks.LinkDesign()
    )


def test_a_long_recording_is_read_in_little_memory(tmp_path):
    with by_hand(tmp_path / "r").with_suffix(".sigmf-data").open("wb") as file:
        file.truncate(100 << 20)
    graph = graph_of(tmp_path / "r")
    tracemalloc.start()
    graph.run(in_process=True)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10 << 20


@pytest.mark.parametrize(
    ("flaw", "cause"),
    [
        ({"data": bytes(13)}, "r.sigmf-data is truncated"),
        ({"data": b""}, "holds no samples"),
        ({"annotations": [{"core:sample_start": 5, "core:sample_count": 1000}]}, "describes 1005"),
        ({"sha512": "0" * 128}, "does not match core:sha512"),
        ({"datatype": "complex64"}, "unknown sample type 'complex64'"),
        ({"datatype": "ci16"}, "byte order"),
        ({"datatype": None}, "core:datatype"),
        ({"sample_rate": None}, "does not give its sample rate"),
        ({"sample_rate": -1}, "core:sample_rate: should be greater than 0"),
        ({"sample_rate": float("nan")}, "core:sample_rate"),
        ({"num_channels": 10**9}, "core:num_channels"),
        ({"dataset": "gone.bin"}, "gone.bin does not exist"),
        ({"captures": [7]}, "captures.0: expected a JSON object"),
    ],
)
def test_a_flawed_recording_is_refused_before_the_run_with_its_cause(tmp_path, flaw, cause):
    assert cause in refusal(by_hand(tmp_path / "r", **flaw))


def test_verification_can_be_turned_off(tmp_path):
    official(tmp_path / "r")
    FIELD[:10].tofile(tmp_path / "r.sigmf-data")
    assert "truncated" in refusal(tmp_path / "r")
    np.testing.assert_array_equal(read(tmp_path / "r", verify=False), FIELD[:10])


@pytest.mark.parametrize(
    "text", [b"", b'{"global": {', b"[]", b"{}", b"\xff\x00\x81", b"[" * 100_000], ids=len
)
def test_metadata_that_is_no_description_is_refused(tmp_path, text):
    by_hand(tmp_path / "r").with_suffix(".sigmf-meta").write_bytes(text)
    assert "r.sigmf-meta: " in refusal(tmp_path / "r")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_metadata_is_read_as_editors_save_it(tmp_path, encoding):
    meta = by_hand(tmp_path / "r", description="AUTHOR").with_suffix(".sigmf-meta")
    meta.write_text(meta.read_text().replace("AUTHOR", "Amélie"), encoding)
    np.testing.assert_array_equal(read(meta), FIELD)


@pytest.mark.parametrize("name", ["r.sigmf-meta", "r.sigmf-data", "r.npy", "r.cf32", "r.sigmf"])
def test_a_missing_file_is_named(tmp_path, name):
    (by_hand(tmp_path / "r").with_name(name)).unlink(missing_ok=True)
    assert f"{name} does not exist" in refusal(tmp_path / name)


def test_unsuitable_npy_files_are_refused(tmp_path):
    path = tmp_path / "r.npy"
    for array, cause in ((np.array([None]), "not numbers"), (np.ones((3, 3, 3)), "shape (3, 3, 3)")):
        np.save(path, array)
        assert cause in refusal(path)
    np.save(path, FIELD)
    path.write_bytes(path.read_bytes()[:-80])
    assert "holds 990 of its 1000 samples" in refusal(path)


@settings(derandomize=True, deadline=None, max_examples=100)
@given(
    place=st.integers(0, 80),
    junk=st.binary(min_size=1, max_size=3),
    name=st.sampled_from(["r.npy", "r.sigmf-meta"]),
)
def test_a_corrupted_description_is_read_or_refused_but_never_crashes(tmp_path_factory, place, junk, name):
    folder = tmp_path_factory.getbasetemp() / "corrupted"
    folder.mkdir(exist_ok=True)
    np.save(by_hand(folder / "r"), FIELD)
    content = (folder / name).read_bytes()
    (folder / name).write_bytes(content[:place] + junk + content[place + len(junk) :])
    try:
        read(folder / name, sample_rate_hz=1)
    except ValueError as error:
        assert str(folder) in str(error)


def test_nan_is_reported_at_its_place_in_the_file_even_when_resampling(tmp_path):
    field = np.ones(100_000, np.complex64)
    field[70_001] = np.nan
    with pytest.raises(BlockError, match="NaN at offset 70001"):
        read(by_hand(tmp_path / "r", field.tobytes(), sample_rate=50e9), link=blocks.LinkDesign())


@pytest.mark.parametrize("name", ["UP.SIGMF-META", "UP.SIGMF-DATA", "UP", "UP.SIGMF-"])
def test_upper_case_and_half_completed_names_are_found(tmp_path, name):
    by_hand(tmp_path / "r")
    for suffix in (".sigmf-meta", ".sigmf-data"):
        (tmp_path / f"r{suffix}").rename(tmp_path / f"UP{suffix.upper()}")
    np.testing.assert_array_equal(read(tmp_path / name), FIELD)


def test_a_code_page_that_breaks_the_json_is_named(tmp_path):
    meta = by_hand(tmp_path / "r", description="AUTHOR").with_suffix(".sigmf-meta")
    meta.write_text(meta.read_text().replace("AUTHOR", "表示"), "cp932")
    assert "legacy code page" in refusal(meta)


def test_an_archive_reads_as_it_would_unpack(tmp_path):
    by_hand(tmp_path / "a")
    by_hand(tmp_path / "b", FIELD[:5].data, dataset="b.dat")
    (tmp_path / "copy").hardlink_to(tmp_path / "a.sigmf-data")
    (tmp_path / "link").symlink_to("copy")
    meta, data = ("a.sigmf-meta",) * 2, ("a.sigmf-data",) * 2
    b = [("b.sigmf-meta", "./b.sigmf-meta"), ("b.sigmf-data", "./b.dat")]
    for members, settings_given, expected in (
        (b, {}, FIELD[:5]),
        ([("b.sigmf-data", "a.sigmf-data"), meta, data], {}, FIELD),
        ([("copy", "copy"), meta, data], {}, FIELD),
        ([("link", "a.sigmf-data"), meta, ("copy", "copy")], {}, FIELD),
        ([meta, data, *b], {"signal": "b"}, FIELD[:5]),
    ):
        with tarfile.open(tmp_path / "x.sigmf", "w") as tar:
            for file, member in members:
                tar.add(tmp_path / file, member)
        np.testing.assert_array_equal(read(tmp_path / "x.sigmf", **settings_given), expected)
    assert "2 recordings: set signal to one of a, b" in refusal(tmp_path / "x.sigmf")


@pytest.mark.parametrize(("offset", "first"), [(0, 0), (5000, 0), (5000, 5000), (4, 0)])
def test_captures_may_count_from_the_offset_or_from_the_file(tmp_path, offset, first):
    captures = [{"core:sample_start": first + start, "core:header_bytes": 16} for start in (0, 8)]
    data = bytes(16) + FIELD[:8].tobytes() + bytes(16) + FIELD[8:].tobytes()
    np.testing.assert_array_equal(read(by_hand(tmp_path / "r", data, captures, offset=offset)), FIELD)


def test_a_capture_beyond_the_data_is_ignored_with_its_header(tmp_path):
    captures = [{"core:sample_start": start, "core:header_bytes": 16} for start in (0, 1010)]
    with pytest.warns(SettingWarning, match="may be truncated"):
        np.testing.assert_array_equal(
            read(by_hand(tmp_path / "r", bytes(16) + FIELD.tobytes(), captures)), FIELD
        )


def test_lost_samples_are_warned_of(tmp_path):
    captures = [{"core:sample_start": a, "core:global_index": b} for a, b in ((0, 7), (5, 12), (10, 1007))]
    with pytest.warns(SettingWarning, match="990 samples are missing at sample 10;"):
        read(by_hand(tmp_path / "r", captures=captures))


@pytest.mark.parametrize("name", ["r.dat", "other.wfm"])
def test_a_dataset_that_is_named_directly_is_read_by_its_metadata(tmp_path, name):
    (tmp_path / name).write_bytes(b"H" * 16 + FIELD.tobytes())
    by_hand(tmp_path / "r", b"", [{"core:sample_start": 0, "core:header_bytes": 16}], dataset=name)
    np.testing.assert_array_equal(read(tmp_path / name), FIELD)


def test_required_extensions_and_metadata_without_samples_are_refused_by_name(tmp_path):
    extensions = [{"name": name, "version": "1.0.0", "optional": name == "any"} for name in ("any", "acme")]
    np.testing.assert_array_equal(read(by_hand(tmp_path / "r", extensions=extensions[:1])), FIELD)
    assert "extension 'acme'" in refusal(by_hand(tmp_path / "r", extensions=extensions))
    by_hand(tmp_path / "r", metadata_only=True).with_suffix(".sigmf-data").unlink()
    assert "core:metadata_only" in refusal(tmp_path / "r")


def test_our_own_recording_is_refused_if_cut_but_not_if_its_samples_were_replaced(tmp_path):
    run_block(blocks.RecordingSink(path=tmp_path / "r"), FIELD, rate_hz=1e9)
    for count in (1, 500, 999):
        FIELD[:count].tofile(tmp_path / "r.sigmf-data")
        assert f"truncated: it holds {count} samples, but its metadata describes 1000" in refusal(
            tmp_path / "r"
        )
    for other in (2 * FIELD[:500], FIELD[500:], np.delete(FIELD, 500), np.pad(FIELD, (0, 9))):
        other.tofile(tmp_path / "r.sigmf-data")
        np.testing.assert_array_equal(read(tmp_path / "r"), other)


def test_a_file_that_exists_is_never_passed_over_for_sigmf_of_that_stem(tmp_path):
    official(tmp_path / "wave.npy")
    np.save(tmp_path / "wave.npy", FIELD[:9])
    np.testing.assert_array_equal(read(tmp_path / "wave.npy", sample_rate_hz=1), FIELD[:9])
    official(tmp_path / "wave")
    (tmp_path / "wave").write_bytes(bytes(80))
    assert "name wave.sigmf-meta" in refusal(tmp_path / "wave")
