"""Files as labs keep them, written by SciPy, h5py, NumPy and Python's own modules."""

import pickle
import struct
import tracemalloc
import warnings
import wave
import zlib

import numpy as np
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import wavfile

from solitonflow import blocks
from solitonflow.recordings import limits
from solitonflow.runtime import BlockError, SettingWarning
from solitonflow.runtime.testing import run_block

h5py = pytest.importorskip("h5py")
pytestmark = pytest.mark.filterwarnings("error")

X = np.random.default_rng(0).normal(size=600).astype(np.float32).view(np.complex64)
RE, IM, TIMES = X.real, X.imag, (np.arange(len(X)) - 100) / 40e9
LINK = blocks.LinkDesign()


def save_mat_73(path, variables):
    """As MATLAB lays it out: transposed, with classes, compound complex numbers and a header."""

    def put(group, name, value):
        if isinstance(value, dict):
            inner = group.create_group(name)
            inner.attrs["MATLAB_class"] = np.bytes_("struct")
            for key, item in value.items():
                put(inner, key, item)
            return
        is_text = isinstance(value, str)
        array = np.atleast_2d(np.array(list(map(ord, value)), "u2") if is_text else value).T.copy()
        if array.dtype.kind == "c":
            array = array.view([("real", array.real.dtype), ("imag", array.real.dtype)])
        made = group.create_dataset(name, data=array, compression="gzip" if array.size > 1 else None)
        made.attrs["MATLAB_class"] = np.bytes_("char" if is_text else "double")

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            put(file, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def flat(variables):
    nested = {
        f"{a}.{b}": x for a, item in variables.items() if isinstance(item, dict) for b, x in item.items()
    }
    return {name: value for name, value in variables.items() if not isinstance(value, dict)} | nested


SAVERS = {
    "v5.mat": scipy.io.savemat,
    "v7.MAT": lambda path, variables: scipy.io.savemat(path, variables, do_compression=True),
    "v4.mat": lambda path, variables: scipy.io.savemat(path, flat(variables), format="4"),
    "v73.mat": save_mat_73,
    "x.npz": lambda path, variables: np.savez(path, **flat(variables)),
    "z.npz": lambda path, variables: np.savez_compressed(path, **flat(variables)),
}


def read(path, **given):
    block = blocks.RecordingSource(path=path, **given)
    return run_block(block), block.report()["recorded_rate_hz"]


def assert_reads(path, expected=X, rate_hz=40e9, atol=0, **given):
    field, found_hz = read(path, **given)
    np.testing.assert_allclose(field, expected, rtol=0, atol=atol)
    assert found_hz == pytest.approx(rate_hz, rel=1e-5)


LAYOUTS = {
    "row": {"rx": X[None], "Fs": 40e9, "comment": "x" * 300, "taps": X[:9], "N": 300, "fc": 1e9},
    "column": {"rx": X[:, None].astype(complex), "dt": 25e-12, "bits": np.arange(300) % 2},
    "two rows": {"w": np.array([RE, IM]), "fs_GHz": 40},
    "two columns": {"w": np.array([RE, IM]).T, "sampleInterval": 25e-12},
    "time first": {"w": np.column_stack([TIMES, RE, IM])},
    "named rails": {"sig_imag": IM, "sig_real": RE, "power": RE**2, "t_ns": TIMES * 1e9},
    "channels": {"Channel_1": {"Data": RE, "XInc": 25e-12, "YInc": 1e-9}, "Channel_2": {"Data": IM}},
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("name", SAVERS)
def test_the_signal_and_its_rate_are_found(tmp_path, name, layout):
    SAVERS[name](tmp_path / name, LAYOUTS[layout])
    assert_reads(tmp_path / name)


@pytest.mark.parametrize("name", SAVERS)
def test_several_readings_are_listed_with_the_setting_that_chooses(tmp_path, name):
    SAVERS[name](path := tmp_path / name, {"tx": 2 * X, "rx": X, "a": RE, "b": IM, "u": 40e9, "v": 20e9})
    with pytest.raises(ValueError, match=r"'rx' \(300 complex\).*set signal"):
        read(path)
    with pytest.raises(ValueError, match="40 GS/s by 'u', 20 GS/s by 'v': set sample_rate_hz"):
        read(path, signal="rx")
    assert_reads(path, signal="RX", sample_rate_hz=40e9)
    assert_reads(path, IM + 1j * RE, signal="b, a", sample_rate_hz=40e9)
    with pytest.raises(ValueError, match="'xx' is not one signal"):
        read(path, signal="xx")


@pytest.mark.parametrize(
    ("more", "said"),
    [
        ({"k": 40e9, "baud": 10e9, "carrier_hz": 193e12}, "40 GS/s, by 'k'"),
        ({"Fs": 40}, "40 GS/s, by 'Fs' if that is in GS/s"),
        ({"axis": TIMES * 1e9}, "40 GS/s, by the time column 'axis' if that is in ns"),
        ({"index": np.arange(300), "baud": 10e9}, "the link's 19.277 GS/s was assumed"),
        ({"t": TIMES + 1e-9 * (TIMES > 0)}, "jumps at sample 101"),
    ],
)
def test_what_is_assumed_about_the_rate_is_said(tmp_path, more, said):
    np.savez(tmp_path / "x.npz", x=X, **more)
    with pytest.warns(SettingWarning, match=said):
        rate_hz = read(tmp_path / "x.npz", link=LINK)[1]
    assert rate_hz == pytest.approx(LINK.sample_rate_hz if "index" in more else 40e9)


def test_whole_numbers_that_matlab_stores_in_a_smaller_type_keep_their_value(tmp_path):
    scipy.io.savemat(path := tmp_path / "x.mat", {"x": np.array([[0, 200], [7, 9], [3, 1]], "u1")})
    content = bytearray(path.read_bytes())
    content[144] = 6  # the class double
    path.write_bytes(content)
    assert_reads(path, [200j, 7 + 9j, 3 + 1j], sample_rate_hz=40e9)


def test_cells_fields_and_attributes_are_searched(tmp_path):
    cells = np.empty(2, object)
    cells[:] = RE, IM
    scipy.io.savemat(tmp_path / "x.mat", {"c": cells, "fs": 40e9})
    np.save(tmp_path / "x.npy", np.rec.fromarrays([TIMES, IM, RE], names="t,Q,I"))
    with h5py.File(tmp_path / "x.h5", "w") as file:
        file["c"] = np.array(
            [file.create_dataset(f"#refs#/{n}", data=x).ref for n, x in enumerate(cells)], h5py.ref_dtype
        )
        file.attrs["sample_rate"] = 40e9
    for name in ("x.mat", "x.npy", "x.h5"):
        assert_reads(tmp_path / name)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("transposed", [False, True])
def test_npy_rails_lie_in_rows_or_columns_in_either_order(tmp_path, order, transposed):
    rails = np.array([RE, IM])
    np.save(tmp_path / "x.npy", np.asarray(rails.T if transposed else rails, order=order))
    assert_reads(tmp_path / "x.npy", sample_rate_hz=40e9)


@pytest.mark.parametrize(("number", "bits"), [("u1", 8), ("i2", 16), ("i4", 32), ("f4", 0), ("f8", 0)])
def test_wav_of_each_sample_type(tmp_path, number, bits):
    rails = np.column_stack([RE, IM]).astype(float) / 4
    coded = np.round((rails + (number == "u1")) * 2 ** (bits - 1)) if bits else rails
    wavfile.write(path := tmp_path / "x.WAV", 250_000_000, coded.astype(number))
    assert_reads(path, X / 4, 250e6, atol=2.0 ** -min(bits - 1, 23) if bits else 0)
    path.write_bytes(path.read_bytes()[:-16])
    with pytest.raises(ValueError, match="truncated"):
        read(path)


def test_24_bit_wav_and_a_rate_that_is_only_a_stand_in(tmp_path):
    with wave.open(str(tmp_path / "x.wav"), "wb") as file:
        file.setparams((2, 3, 48000, 0, "NONE", ""))
        file.writeframes(b"".join(int(x * 2**21).to_bytes(3, "little", signed=True) for x in X.view("f4")))
    assert_reads(tmp_path / "x.wav", X / 4, 48000, atol=2e-7)
    with pytest.warns(SettingWarning, match="48 kS/s cannot be the true rate|19.277 GS/s was assumed"):
        assert_reads(tmp_path / "x.wav", X / 4, LINK.sample_rate_hz, atol=2e-7, link=LINK)


@pytest.mark.parametrize(("suffix", "number"), [(".cs16", "<i2"), (".CS8", "i1"), (".cf64", "<f8")])
def test_a_raw_files_suffix_gives_its_type(tmp_path, suffix, number):
    scale = 1 if "f" in number else np.iinfo(number).max + 1
    (X.view("f4") / 4 * scale).astype(number).tofile(tmp_path / f"x{suffix}")
    assert_reads(tmp_path / f"x{suffix}", X / 4, atol=0.012, sample_rate_hz=40e9)


def test_a_guessed_type_is_said_and_other_formats_are_not_read_as_raw(tmp_path):
    X.tofile(path := tmp_path / "x.bin")
    with pytest.warns(SettingWarning, match="cf32_le .complex64. was assumed: set sample_type"):
        assert_reads(path, sample_rate_hz=40e9)
    (100 * X.view("f4")).astype("<i2").tofile(path)
    with pytest.raises(ValueError, match="was assumed: set sample_type"):
        read(path)
    scipy.io.savemat(path, {"x": X, "fs": 40e9})
    np.savetxt(tmp_path / "x.dat", np.column_stack([TIMES, RE, IM]))
    for name, kind in (("x.bin", "a MATLAB file"), ("x.dat", "text")):
        assert_reads(tmp_path / name)
        with pytest.raises(ValueError, match=f"is {kind}, not bare samples"):
            read(tmp_path / name, format="raw")


def test_i_and_q_in_two_files_and_a_warning_without_q(tmp_path):
    np.savetxt(tmp_path / "i.csv", np.column_stack([TIMES, RE]), delimiter=",", header="Time,Ampl")
    IM.tofile(tmp_path / "q.f32")
    assert_reads(tmp_path / "i.csv", q_path=tmp_path / "q.f32")
    with pytest.warns(SettingWarning, match="real signal, with no Q.*q_path"):
        read(tmp_path / "i.csv", link=LINK)
    IM[1:].tofile(tmp_path / "q.f32")
    with pytest.raises(ValueError, match="I has 300 samples, but Q has 299"):
        read(tmp_path / "i.csv", q_path=tmp_path / "q.f32")


def lines(template, *columns):
    return "".join(template.format(*row) + "\n" for row in zip(*(x.tolist() for x in columns), strict=True))


TEXTS = {
    "units below names": "x-axis,1,2\nsecond,Volt,Volt\n" + lines("{:+.6E},{:+.9E},{:+.9E}", TIMES, RE, IM),
    "nanoseconds": "Zeit;A;B\n(ns);(mV);(mV)\n\n" + lines("{};{};{}", TIMES * 1e9, RE, IM).replace(".", ","),
    "rate in a title": "Run 7 of 2025-03-01, 12:00\nSample rate: 40 GSa/s\nQ\tI\n" + lines("{}\t{}", IM, RE),
    "step in a title": "Record Length,300\nSample Interval,2.5e-11\n,CH1,CH2\n"
    + lines("{},{},{},", np.arange(300), RE, IM),
    "step below its name": "X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,-1e-6,2.5e-11\n"
    + lines("{},{},{},", np.arange(300), RE, IM),
    "settings beside": lines(
        "{},{},{},{}", np.array(['"Record Length",300,"Points"'] + [",,"] * 299), TIMES, RE, IM
    ),
    "numpy complex": "# fs = 4e10\n" + lines(" ({:.9e}{:+.9e}j)", RE, IM),
    "matlab complex": lines("{},{}{:+}i", TIMES, RE, IM),
    "quoted commas": lines('"{}"|"{}"|"{}"', TIMES, RE, IM).replace(".", ",").replace("|", ","),
    "fortran": " Time (s)  I (V)  Q (V)\n"
    + lines("{:17.9E}{:17.9E}{:17.9E}", TIMES, RE, IM).replace("E", "D"),
    "typographic": lines("{} {} {}", TIMES, RE, IM).replace(" -", " −").replace(".", ","),
    "rows": "".join(
        f"{n},{','.join(map(str, x.tolist()))}\n" for n, x in (("t", TIMES), ("Q", IM), ("I", RE))
    ),
    "rows with spaces": "A title\n" + "".join(" ".join(map(str, x.tolist())) + "\n" for x in (TIMES, RE, IM)),
}


@pytest.mark.parametrize("kind", TEXTS)
def test_text_as_instruments_and_programs_save_it(tmp_path, kind):
    (tmp_path / "x.CSV").write_text(TEXTS[kind], "utf-8")
    assert_reads(tmp_path / "x.CSV", atol=1e-6)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("I,Q\n1.5,2\n3,oops\n4,5\n6,7\n", "line 3, '3,oops', does not hold 2"),
        ("1.5,2\n3,4\n4,5\n6\n", "line 4"),
        ("1.5,2\n# a comment\n#DIV/0!,5\n6,7\n", "line 3"),
        ("1.5,2\n3,4\n4,5,6\n6,7\n", "line 3"),
        ("0,05,-1,5\n-0,25,3,01\n", "commas are both"),
        ("1.234;-567\n890;2.345\n", "may separate thousands"),
        ("only words\n", "no lines of numbers"),
        ("", "no lines of numbers"),
    ],
)
def test_text_that_could_be_misread_is_refused_with_its_line(tmp_path, text, cause):
    (tmp_path / "x.csv").write_text(text)
    with pytest.raises(ValueError, match=cause):
        read(tmp_path / "x.csv", sample_rate_hz=1)


@pytest.mark.parametrize("text", ["Q,I\nN/A,5\n2,1\n4,3\n", "CH2,CH1\n2,1\n4,3\nEnd of data\n"])
def test_a_line_that_is_left_out_at_either_end_is_named(tmp_path, text):
    (tmp_path / "x.csv").write_text(text)
    with pytest.warns(SettingWarning, match="('N/A,5'|'End of data').* left out"):
        assert_reads(tmp_path / "x.csv", [1 + 2j, 3 + 4j], sample_rate_hz=40e9)


def test_one_column_with_decimal_commas_is_not_two_of_whole_numbers(tmp_path):
    (tmp_path / "x.csv").write_text("0,25\n-1,05\n3,5\n")
    assert_reads(tmp_path / "x.csv", [0.25, -1.05, 3.5], atol=1e-6, sample_rate_hz=40e9)
    (tmp_path / "x.csv").write_text("0,25\n-1,5\n3,5\n")
    assert_reads(tmp_path / "x.csv", [25j, -1 + 5j, 3 + 5j], sample_rate_hz=40e9)


def test_times_rounded_to_three_digits_still_give_the_rate(tmp_path):
    x = np.resize(X, 30_000)
    (tmp_path / "x.csv").write_text(lines("{:.2E},{},{}", np.arange(len(x)) / 40e9, x.real, x.imag))
    assert read(tmp_path / "x.csv")[1] == pytest.approx(40e9, rel=5e-5)


@settings(derandomize=True, deadline=None, max_examples=100)
@given(
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,", "|,"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252", "cp932", "cp1251"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    style=st.sampled_from(["{}", "{:.9e}", "{:+.9E}", '"{}"', "{:24.12e}"]),
    titles=st.lists(
        st.sampled_from(["Gerät µ 表示", "Points;300", "", "Date 01.02.2025 10:00", "# 7"]), max_size=3
    ),
    count=st.integers(8, 300),
)
def test_any_dialect_gives_the_same_samples(tmp_path_factory, marks, encoding, newline, style, titles, count):
    body = lines(marks[0].join([style] * 3), TIMES[:count], RE[:count], IM[:count]).replace(".", marks[1])
    path = tmp_path_factory.getbasetemp() / "dialect.txt"
    path.write_text("\n".join([*titles, body]), encoding, "replace", newline)
    assert_reads(path, X[:count], atol=1e-6)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(
    name=st.sampled_from(list(SAVERS)),
    variable=st.from_regex(r"v[a-z0-9_]{0,20}", fullmatch=True),
    number=st.sampled_from(["f4", ">f8", "i2", "i4"]),
    count=st.integers(3, 300),
    transposed=st.booleans(),
)
def test_any_matrix_of_rails_gives_the_same_samples(
    tmp_path_factory, name, variable, number, count, transposed
):
    rails = (1000 * np.array([RE, IM])[:, :count]).astype(number)
    path = tmp_path_factory.getbasetemp() / name
    SAVERS[name](path, {variable: rails.T if transposed else rails, "fs": 40e9})
    scale = np.iinfo(number).max + 1 if "i" in number else 1
    assert_reads(path, (rails[0] + 1j * rails[1]) / scale)


@settings(derandomize=True, deadline=None, max_examples=200)
@given(
    name=st.sampled_from(["v5.mat", "v7.MAT", "v4.mat", "z.npz", "x.wav", "x.csv"]),
    place=st.integers(0, 400),
    junk=st.binary(max_size=4),
)
def test_a_damaged_file_is_read_or_refused_but_never_crashes(tmp_path_factory, name, place, junk):
    path = tmp_path_factory.getbasetemp() / name
    if name in SAVERS:
        SAVERS[name](path, {"s": {"x": X[:9], "fs": 40e9}})
    elif name == "x.wav":
        wavfile.write(path, 48000, np.column_stack([RE, IM]))
    else:
        path.write_text(TEXTS["units below names"])
    content = path.read_bytes()
    path.write_bytes(content[:place] + (junk and junk + content[place + len(junk) :]))
    try:
        with warnings.catch_warnings(action="ignore", category=SettingWarning):
            assert read(path)[0].dtype == np.complex64
    except (ValueError, BlockError) as error:
        assert name in str(error)


def test_a_capture_is_never_unpickled(tmp_path):
    class Tell:
        def __reduce__(self):
            return open, (str(tmp_path / "unpickled"), "w")

    np.savez(tmp_path / "x.npz", x=X, fs=40e9, more=np.array([Tell()]))
    np.save(tmp_path / "x.npy", np.array([Tell()]))
    (tmp_path / "x.pkl").write_bytes(pickle.dumps(Tell()))
    assert_reads(tmp_path / "x.npz")
    for name, cause in (("x.npy", "never unpickled"), ("x.pkl", "save it as one of those")):
        with pytest.raises(ValueError, match=cause):
            read(tmp_path / name)
    assert not (tmp_path / "unpickled").exists()


def test_past_the_limits_a_file_is_refused_before_it_is_read(tmp_path):
    scipy.io.savemat(path := tmp_path / "x.mat", {})
    packed = zlib.compress(struct.pack("<II", 14, limits.MATLAB_5_BYTES + 8))
    path.write_bytes(path.read_bytes() + struct.pack("<II", 15, len(packed)) + packed)
    with (tmp_path / "x.csv").open("w") as file:
        file.write("1.5," * 100_000)
        file.truncate(limits.TEXT_IN_ROWS_BYTES + 1)
    for name, advice in (("x.mat", "-v7.3"), ("x.csv", "save it in columns")):
        with pytest.raises(ValueError, match=f"up to a limit.*{advice}"):
            read(tmp_path / name)


@pytest.mark.parametrize("name", ["v5.mat", "v7.MAT", "v73.mat", "x.npz", "x.wav", "x.csv"])
def test_memory_does_not_grow_with_the_file(tmp_path, name):
    peaks = []
    for count in (60_000, 150_000) if name == "x.csv" else (200_000, 2_000_000):
        rails = np.resize(np.column_stack([RE, IM]), (count, 2))
        if name == "x.csv":
            (tmp_path / name).write_text(lines("{},{}", RE, IM) * (count // 300))
        elif name == "x.wav":
            wavfile.write(tmp_path / name, 48000, rails)
        else:
            SAVERS[name](tmp_path / name, {"x": rails})
        tracemalloc.start()
        read_count = sum(map(len, blocks.RecordingSource(path=tmp_path / name, sample_rate_hz=1).generate()))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert count - 300 < read_count <= count
    assert peaks[1] < 1.3 * peaks[0]
