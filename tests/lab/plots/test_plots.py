import matplotlib.image
import numpy as np
import pytest
from matplotlib.figure import Figure

from solitonflow import lab
from solitonflow.dsp.fiber import Fiber
from solitonflow.lab import plots

RATE_HZ = 80e9
TIME_S = (np.arange(512) - 256) / RATE_HZ
# The fundamental soliton of this width has the peak power |β₂|/(γT²).
PEAK_W = 21.137e-24 / (1.4 * 100e-12**2)
SOLITON = np.sqrt(PEAK_W) / np.cosh(TIME_S / 100e-12)


def test_a_waveform_is_in_milliwatts_against_nanoseconds_on_the_users_axes():
    ax = Figure().add_subplot()
    assert plots.waveform(SOLITON, RATE_HZ, start_ns=2, duration_ns=3, label="_a $b$", ax=ax) is ax
    time_ns, power_mw = ax.lines[0].get_data()
    assert (time_ns[power_mw.argmax()], power_mw.max()) == pytest.approx((3.2, 1e3 * PEAK_W))
    assert len(time_ns) == 240 and ax.get_legend() is not None


@pytest.mark.parametrize("repeats", [1, 200])
def test_a_spectrum_holds_the_fields_power(repeats):
    gigahertz, dbm = plots.spectrum(np.tile(SOLITON, repeats), RATE_HZ).lines[0].get_data()
    power_mw = np.sum(10 ** (dbm / 10)) * (gigahertz[1] - gigahertz[0])
    assert power_mw == pytest.approx(1e3 * np.mean(SOLITON**2), rel=0.02)


def test_a_soliton_keeps_its_shape_along_the_fiber():
    ax = plots.evolution(SOLITON, RATE_HZ, Fiber(length_km=2000, noise=False))
    power_mw = ax.collections[0].get_array()
    assert np.abs(power_mw - 1e3 * SOLITON**2).max() < 10 * PEAK_W and ax.get_ylim() == (0, 2000)


def test_two_curves_differ_without_colour():
    ax = plots.levels([0.5, 0.6], ax=plots.levels([0.5j, 0.7j, 0]))
    assert ax.lines[0].get_linestyle() != ax.lines[1].get_linestyle()


def test_a_file_has_the_format_of_its_name_and_a_columns_width(tmp_path):
    ax = plots.eigenvalues([0.5j], ideal=[0.5])
    for name, mark in (("a.pdf", b"%PDF"), ("a.svg", b"<svg"), ("a.PNG", b"PNG")):
        plots.save(ax, tmp_path / name)
        assert mark in (tmp_path / name).read_bytes()[:400]
    assert matplotlib.image.imread(tmp_path / "a.PNG").shape[1] == 3.5 * 300
    with pytest.raises(ValueError, match=r"\.pdf, \.svg or \.png"):
        plots.save(ax, tmp_path / "a")


@pytest.mark.parametrize(("field", "rate_hz"), [(SOLITON, 80), ([], RATE_HZ), ([SOLITON], RATE_HZ)])
def test_what_is_no_field_is_refused(field, rate_hz):
    with pytest.raises(ValueError, match=r"field|hertz"):
        plots.waveform(field, rate_hz)


def test_a_notebook_shows_a_graph_a_result_and_a_plot():
    graph = lab.load("pes-model")
    graph.description = "<b>mine</b>"
    assert "&lt;b&gt;mine" in graph._repr_html_() and "■ receiver.demapper" in graph._repr_html_()
    assert ">Frame errors</td>" in graph.run(frames=1, in_process=True)._repr_html_()
    assert plots.constellation([1j]).figure._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
@pytest.mark.parametrize("height", [0.01, 0.5, 40])
def test_rounding_errors_are_not_blown_up(dtype, height):
    found = (height * (1j + 3 * np.finfo(dtype).eps * np.exp(1j * np.arange(200)))).astype(dtype)
    for draw, middle in ((plots.eigenvalues, 0), (plots.levels, height)):
        low, high = draw(found, ideal=[height]).get_xlim()
        assert low < middle - 0.005 * height and middle + 0.005 * height < high < middle + 0.1 * height
