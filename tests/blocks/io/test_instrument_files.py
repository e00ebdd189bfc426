"""What instruments and programs put around their samples: scales, units, headers and records."""

import struct
import sys
import warnings

import numpy as np
import pytest
import scipy.io

from solitonflow import blocks
from solitonflow.runtime import BlockError, SettingWarning
from solitonflow.runtime.testing import run_block

h5py = pytest.importorskip("h5py")
pytestmark = pytest.mark.filterwarnings("error")

X = np.random.default_rng(0).normal(0, 0.03, 600).view(complex)
RE, IM, TIMES = X.real, X.imag, np.arange(len(X)) / 40e9
COUNTS = np.round(RE / 1e-5).astype("i2"), np.round((IM - 0.1) / 2.5e-5).astype("i2")


def assert_reads(path, expected=X, **given):
    block = blocks.RecordingSource(path=path, **given)
    np.testing.assert_allclose(run_block(block), expected, rtol=0, atol=3e-5)
    assert block.report()["recorded_rate_hz"] == pytest.approx(40e9, rel=1e-5)


def table(path, titles, *columns, start=""):
    rows = "".join(start + ",".join(map(str, row)) + "\n" for row in zip(*columns, strict=True))
    path.write_text(f"{titles}\n{rows}", "utf-8")
    return path


def test_counts_become_volts_wherever_their_scales_stand(tmp_path):
    i, q = COUNTS
    with h5py.File(tmp_path / "keysight.h5", "w") as file:
        for number, counts, step, origin in ((1, i, 1e-5, 0), (2, q, 2.5e-5, 0.1)):
            file[f"Waveforms/Channel {number}/Channel {number}Data"] = counts
            file[f"Waveforms/Channel {number}"].attrs.update(XInc=25e-12, YInc=step, YOrg=origin)
    with h5py.File(tmp_path / "netcdf.h5", "w") as file:
        file["w"] = np.column_stack(COUNTS)
        file["w"].attrs.update(scale_factor=[1e-5, 2.5e-5], add_offset=[0, 0.1], fs=40e9)
    scipy.io.savemat(
        tmp_path / "x.mat", {"ch1": i, "ch2": q, "ymult1": 1e-5, "ymult2": 2.5e-5, "yoff2": -4000, "fs": 40e9}
    )
    table(
        tmp_path / "x.csv",
        "Source,CH1,CH2\nYInc,1e-5,2.5e-5\nYOrg,0,0.1\nXInc,25e-12,25e-12",
        i,
        q,
        start=",",
    )
    for path in tmp_path.iterdir():
        assert_reads(path)


@pytest.mark.parametrize("scales", [{"I_gain": 1, "Q_gain": 2.5}, {"range": [1, 2.5]}, {"Q_YInc": 2.5}])
def test_a_scale_that_is_not_understood_is_named_with_the_setting(tmp_path, scales):
    np.savez(tmp_path / "x.npz", I=COUNTS[0], Q=COUNTS[1], fs=40e9, **scales)
    with pytest.warns(SettingWarning, match=f"{next(iter(scales))} = .*not applied; set units"):
        run_block(blocks.RecordingSource(path=tmp_path / "x.npz"))
    assert_reads(tmp_path / "x.npz", X - 0.1j, units="1e-5, 2.5e-5")


SIZE, ANGLE = abs(X), np.angle(X)


@pytest.mark.parametrize(
    ("titles", "first", "second"),
    [
        ("Time,Channel A,Channel B\n(s),(V),(mV)", RE, IM * 1e3),
        ("t,P1,P2", RE, IM),
        ("t,v,w", RE, IM),
        ("t,I [V],Q [µV]", RE, IM * 1e6),
        ("Name,CH1,CH2\nVUnit,V,mV\nHUnit,s,s\nDate,2024/03/05,2024/03/05", RE, IM * 1e3),
        ("Time (s),In-phase amplitude,Quadrature amplitude", RE, IM),
        ("Time (s),Power (W),Phase (rad)", SIZE**2, ANGLE),
        ("Time (s),Phase (°),Power (mW)", np.degrees(ANGLE), 1e3 * SIZE**2),
        ("Time,Level (dBm),Angle", 20 * np.log10(SIZE) + 30, np.degrees(ANGLE)),
        ("t,abs(E),arg(E)", SIZE, ANGLE),
        ("t,Magnitude,Phase [rad]", SIZE, np.unwrap(ANGLE)),
    ],
)
def test_the_columns_units_are_applied(tmp_path, titles, first, second):
    assert_reads(table(tmp_path / "x.csv", titles, TIMES, first, second))


def test_columns_that_may_not_be_i_and_q_are_asked_about(tmp_path):
    for titles, said in (
        ("t,Power (W),Chirp (Hz)", "not I and Q"),
        ("t,Power,Phase", "radians or in degrees"),
    ):
        path = table(tmp_path / "x.csv", titles, TIMES, SIZE**2, ANGLE + 2 * np.pi * (np.arange(300) % 7))
        with pytest.raises(ValueError, match=f"{said}.*set units"):
            assert_reads(path)
        assert_reads(path, units="W,rad")
    with pytest.warns(SettingWarning, match="not I and Q, but they were read so"):
        assert_reads(table(path, "t,Power 1,Power 2", TIMES, RE, IM))
    with pytest.warns(SettingWarning, match="look like a size and a phase; set units"):
        assert_reads(table(path, "t,a,b", TIMES, SIZE, ANGLE), SIZE + 1j * ANGLE)


SETTINGS = """"Header Size",9
"BlockNumber",1,1,1,1
"TraceName","CH1","CH2","CH3","CH4"
"Coupling","AC","DC","GND","DC50"
"VUnit","V","V","V","V"
"Fs",4e10,4e10,4e10,4e10
"Time","09:41:07.250","09:41:07.251","09:41:07.252","09:41:07.253"
"HOffset",-6.0E-07,-6.0E-07,-6.0E-07,-6.0E-07"""


@pytest.mark.parametrize("timed", [False, True])
def test_rows_of_settings_are_no_samples_and_hide_no_names(tmp_path, timed):
    times = [TIMES] if timed else []
    path = table(tmp_path / "x.csv", SETTINGS, *times, IM, IM, RE, IM, start="" if timed else ",")
    assert_reads(path, signal="CH3,CH4")


def test_columns_of_one_name_can_be_chosen(tmp_path):
    assert_reads(table(tmp_path / "x.csv", "s,V,V,V", TIMES, IM, IM, RE), signal="V[3],V[1]")


@pytest.mark.parametrize("ends", [(4, 4), (0, 1), (0, 260), (400, 0)])
@pytest.mark.parametrize("cells", [",,", ",0.5,", ",NaN,NaN", ",---,---"])
def test_rows_without_values_at_either_end_are_left_out(tmp_path, ends, cells):
    values = [cells] * ends[0] + [f",{x.real},{x.imag}" for x in X] + [cells] * ends[1]
    rows = [f"{k * 25e-12:E}{row}" for k, row in enumerate(values)]
    (path := tmp_path / "x.csv").write_text("\n".join(["x-axis,1,2", *rows]))
    with pytest.warns(SettingWarning, match="left out"):
        assert_reads(path)
    rows[ends[0] + 99] = f"{(ends[0] + 99) * 25e-12:E}{cells}"
    path.write_text("\n".join(rows))
    cause = f"line {ends[0] + 100},|NaN at offset 99"
    with warnings.catch_warnings(action="ignore"), pytest.raises((ValueError, BlockError), match=cause):
        assert_reads(path)


def test_channels_that_follow_each_other_are_not_joined_in_silence(tmp_path):
    (tmp_path / "x.txt").write_text("\n".join(map(str, ["# I", *RE, "", "# Q", *IM])))
    with pytest.warns(SettingWarning, match="2 blocks of 300 lines"):
        assert_reads(tmp_path / "x.txt", np.r_[RE, IM], sample_rate_hz=40e9)


def octave(name, kind, header, values):
    return f"# name: {name}\n# type: {kind}\n{header}" + "".join(f" {value}\n" for value in values) + "\n\n"


COLUMN, RATE = "# rows: 300\n# columns: 1\n", octave("fs", "scalar", "", [40e9])
OCTAVE = {
    "complex": octave("rx", "complex matrix", COLUMN, [f"({x.real},{x.imag})" for x in X]) + RATE,
    "rails": octave("Q", "matrix", COLUMN, IM) + octave("I", "float matrix", COLUMN, RE) + RATE,
    "struct": octave("s", "scalar struct", "# ndims: 2\n 1 1\n# length: 4\n", [])
    + octave("note", "string", "# elements: 1\n# length: 2\n", ["1"])
    + octave("w", "int16 matrix", "# ndims: 2\n 300 2\n", np.round(np.r_[RE, IM] * 2**15).astype(int))
    + octave("on", "bool", "", [1])
    + RATE,
}


@pytest.mark.parametrize("name", ["x.mat", "x.txt"])
@pytest.mark.parametrize("kind", OCTAVE)
def test_octaves_text(tmp_path, kind, name):
    (path := tmp_path / name).write_text(text := f"# Created by Octave 9.2.0\n{OCTAVE[kind]}")
    assert_reads(path)
    for content in (text[:1500].encode(), b"Octave-1-L\0\2\0\0\0rx"):
        path.write_bytes(content)
        with pytest.raises(ValueError, match="Octave's"):
            assert_reads(path)


@pytest.mark.parametrize(("mark", "size"), [(b"AG10", "I"), (b"RG01", "I"), (b"RG03", "Q")])
def test_an_oscilloscopes_bin_file(tmp_path, mark, size):
    body = b""
    for label, volts in ((b"2", IM), (b"1", RE)):
        about = struct.pack("<5if3d2i56x16s", 140, 1, 1, 300, 1, 0, 0, 25e-12, 0, 2, 1, label)
        data = struct.pack(f"<ihh{size}", 8 + struct.calcsize(size), 1, 4, 1200)
        body += about.ljust(140, b"\0") + data + volts.astype("<f4").tobytes()
    (path := tmp_path / "x.bin").write_bytes(content := mark + struct.pack(f"<{size}i", len(body), 2) + body)
    assert_reads(path)
    with pytest.raises(ValueError, match="oscilloscope's file, not bare samples"):
        assert_reads(path, sample_type="rf32_le")
    path.write_bytes(content[:-8])
    with pytest.raises(ValueError, match="truncated"):
        assert_reads(path)


def test_other_headers_are_not_taken_for_samples_in_silence(tmp_path):
    path, samples = tmp_path / "x.bin", X.astype("c8").tobytes()
    for header, said in ((b"#9000002400WAVEDESC", "LeCroy"), (b"\x0f\x0f:WFM#003", "Tektronix")):
        path.write_bytes(header.ljust(32, b"\0") + samples)
        with pytest.raises(ValueError, match=f"{said}.*not read"):
            assert_reads(path, sample_type="cf32_le")
    path.write_bytes(b"Acme Scope 3000".ljust(32, b"\0") + samples)
    with pytest.warns(SettingWarning, match="'Acme Scope 3000', so it may be an instrument's own format"):
        run_block(blocks.RecordingSource(path=path, sample_type="cf32_le", sample_rate_hz=1))


def test_hdf5_records_arrays_and_odd_beginnings(tmp_path):
    with h5py.File(tmp_path / "records.h5", "w") as file:
        file["capture"] = np.rec.fromarrays([TIMES, IM, RE], names="t,Q,I")
        file["loop"] = file["/"]
    with h5py.File(tmp_path / "pandas.h5", "w") as file:
        file["table"] = np.array(list(enumerate(X.view(float).reshape(-1, 2))), "i8,(2,)f8")
        file["settings"] = np.array((40e9, b"x"), [("fs", "f8"), ("model", "S4")])
    with h5py.File(tmp_path / "pairs.h5", "w") as file:
        file.create_dataset("rx", (300,), "(2,)f8")[:] = X.view(float).reshape(-1, 2)
        file.attrs["fs"] = 40e9
    for name in ("early.mat", "block.dat"):
        with h5py.File(tmp_path / name, "w", userblock_size=512) as file:
            file["rx"], file["fs"] = X, 40e9
    with (tmp_path / "early.mat").open("r+b") as file:
        file.write(b"MATLAB 7.0 MAT-file".ljust(124) + b"\0\2IM")
    for path in tmp_path.iterdir():
        assert_reads(path)


def test_a_refusal_names_its_limit_or_cause(tmp_path, monkeypatch):
    with h5py.File(tmp_path / "deep.h5", "w") as file:
        file["g/" * 40 + "rx"] = X
    with h5py.File(tmp_path / "link.h5", "w") as file:
        file["rx"] = h5py.ExternalLink("other.h5", "rx")
    with h5py.File(tmp_path / "packed.h5", "w") as file:
        made = file.create_dataset(
            "rx", (300,), "c16", chunks=(300,), compression=300, allow_unknown_filter=True
        )
        made.id.write_direct_chunk((0,), X.tobytes())
    nested = X
    for _ in range(20):
        nested = {"s": nested}
    scipy.io.savemat(tmp_path / "deep.mat", nested)
    table(tmp_path / "title.csv", "Run 7 of many " * 100_000, TIMES, RE, IM)
    table(tmp_path / "titles.csv", "A long story\n" * 100_000, TIMES, RE, IM)
    table(tmp_path / "nan.csv", "a,b,c", np.r_[np.nan, TIMES[1:]], RE, IM)
    for name, cause in {
        "deep.h5": "deeper than the limit of 16",
        "deep.mat": "deeper than the limit of 16",
        "link.h5": "link to the file other.h5",
        "packed.h5": "compressed with the filter 300",
        "title.csv": "limit of 262144 bytes of titles",
        "titles.csv": "limit of 262144 bytes of titles",
        "nan.csv": "NaN or infinity at sample 0: mend that, or set sample_rate_hz",
    }.items():
        with pytest.raises(ValueError, match=cause):
            assert_reads(tmp_path / name)
    assert_reads(tmp_path / "nan.csv", sample_rate_hz=40e9)
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(ValueError, match="pip install 'h5py"):
        assert_reads(tmp_path / "deep.h5")
