"""The bench on two columns, and the elements that act between them."""

import numpy as np
import pytest

from solitonflow import blocks
from solitonflow.runtime.testing import check_chunking, run_block

RATE_HZ = 20e9
FIELD = (0.01 * np.random.default_rng(0).standard_normal((70_001, 4)).view(complex)).astype(np.complex64)
X = np.tile(np.complex64([1, 0]), (70_000, 1))

ALIKE = [
    blocks.Laser(linewidth_hz=1e6, frequency_offset_hz=3e8),
    blocks.Dac(bits=6, bandwidth_hz=4e9, full_scale_sqrt_w=0.03),
    blocks.Adc(bits=6, bandwidth_hz=4e9, full_scale_sqrt_w=0.03),
    blocks.IqModulator(extinction_ratio_db=25, full_scale_sqrt_w=0.03),
    blocks.CoherentFrontEnd(gain_imbalance_db=1, phase_imbalance_deg=5, skew_ps=7),
    blocks.OpticalFilter(bandwidth_hz=5e9, centre_hz=1e9),
    blocks.Attenuator(loss_db=3),
    blocks.Resampler(sample_rate_hz=31e9),
]
OTHERS = [
    blocks.Adc(bits=5),
    blocks.Amplifier(),
    blocks.NoiseLoading(osnr_db=10),
    blocks.AddedNoise(level=1, unit_w_per_hz=1e-16),
    blocks.Fiber(length_km=30, pmd_ps_sqrt_km=1),
    blocks.PolarisationRotator(angle_deg=20, phase_deg=50, rate_rad_per_s=1e6),
    blocks.PolarisationScrambler(rate_rad_per_s=1e7),
    blocks.Dgd(delay_ps=12, angle_deg=30),
    blocks.Pdl(loss_db=2, angle_deg=10),
]


def through(block, field, **options):
    return run_block(block.fresh(), field, rate_hz=RATE_HZ, **options)


def stokes(field):
    x, y = field.astype(complex).T
    return np.stack([abs(x) ** 2 - abs(y) ** 2, 2 * (x * y.conj()).real, 2 * (x * y.conj()).imag], axis=1)


@pytest.mark.filterwarnings("ignore:the field outgrows")
@pytest.mark.parametrize("block", ALIKE + OTHERS, ids=lambda block: type(block).__name__)
def test_two_columns_do_not_depend_on_chunking(block):
    assert check_chunking(block.fresh(), FIELD, rate_hz=RATE_HZ, single_items=50).shape[1] == 2


@pytest.mark.parametrize("block", ALIKE, ids=lambda block: type(block).__name__)
def test_each_polarisation_meets_the_same_instrument(block):
    alone = np.stack([through(block, column.copy()) for column in FIELD.T], axis=1)
    assert np.mean(abs(through(block, FIELD) - alone) > 1e-7) < 1e-4


@pytest.mark.parametrize("angle_deg", [30, 45, 90])
def test_a_rotation_follows_the_law_of_malus(angle_deg):
    output = through(blocks.PolarisationRotator(angle_deg=angle_deg), X[:9])
    assert output[5] == pytest.approx(
        [np.cos(np.radians(angle_deg)), np.sin(np.radians(angle_deg))], abs=1e-7
    )


def test_an_endless_rotation_has_its_speed_on_the_poincare_sphere():
    states = stokes(through(blocks.PolarisationRotator(rate_rad_per_s=5e6), X))
    assert abs(states[:, 0] - np.cos(5e6 * np.arange(len(X)) / RATE_HZ)).max() < 1e-5


def test_the_scrambler_keeps_its_speed_and_the_power_and_visits_every_state():
    block = blocks.PolarisationScrambler(rate_rad_per_s=1e9)
    outputs = [through(block, X @ np.complex64([state, [0, 0]])) for state in ([1, 0], [1, 1], [1, 1j])]
    assert abs((abs(outputs[0]) ** 2).sum(axis=1) - 1).max() < 1e-5
    # Three states at right angles move by 2ω² together, about whatever axis the sphere turns.
    states = [stokes(each) / np.linalg.norm(stokes(each)[0]) for each in outputs]
    speeds = np.sqrt(sum((np.diff(each, axis=0) ** 2).sum(axis=1) for each in states) / 2) * RATE_HZ
    assert np.median(speeds) == pytest.approx(1e9, rel=1e-3)
    assert speeds.max() < 1.001e9
    assert np.histogram(states[0][:, 0], 4, (-1, 1))[0] / len(X) == pytest.approx([0.25] * 4, abs=0.04)


def test_a_dgd_parts_its_axes_by_its_delay():
    times_ps = np.arange(-500, 500) / RATE_HZ * 1e12
    pulse = np.outer(np.exp(-((times_ps / 200) ** 2)), [1, 0]).astype(np.complex64)
    along_axes = through(blocks.Dgd(delay_ps=30, angle_deg=45), pulse) @ np.array([[1, -1], [1, 1]])
    arrivals_ps = [np.average(times_ps, weights=abs(column) ** 2) for column in along_axes.T]
    assert arrivals_ps == pytest.approx([-15, 15], abs=0.01)


def test_pdl_has_its_ratio_and_no_mean_loss():
    axes = np.complex64([[3**0.5, 1], [-1, 3**0.5]]) / 2
    strong, weak = (abs(through(blocks.Pdl(loss_db=2, angle_deg=30), axes)) ** 2).sum(axis=1)
    assert (10 * np.log10(strong / weak), (strong + weak) / 2) == pytest.approx((2, 1), abs=1e-5)


def test_one_polarisation_is_refused_with_the_mend():
    with pytest.raises(ValueError, match="set polarisations to 2"):
        through(blocks.Pdl(loss_db=1), FIELD[:9, 0].copy())


def test_the_meter_adds_the_powers_and_counts_the_noise_of_both():
    tone = 0.01 * X @ np.complex64([[0.6, 0.8], [0, 0]])
    meter = blocks.SignalMeter()
    run_block(meter, tone, None, None, tone + FIELD[: len(X)] / 10, rate_hz=RATE_HZ)
    assert meter.report()["launch_power_dbm"] == pytest.approx(-10, abs=0.01)
    assert meter.report()["osnr_db"] == pytest.approx(10 * np.log10(1e-4 / (2e-6 / RATE_HZ * 25e9)), abs=0.1)


def test_the_fibers_preview_shows_both():
    fiber = blocks.Fiber(length_km=0)
    run_block(fiber, FIELD[:2000], rate_hz=RATE_HZ)
    shown = fiber.preview()
    assert shown["Received, x/y"] + shown["Received, y/y"] == pytest.approx(
        1e3 * shown["sent"] ** 2, rel=1e-5
    )
