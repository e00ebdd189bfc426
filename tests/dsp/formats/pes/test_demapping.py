import numpy as np
import pytest
from scipy import stats

from solitonflow.dsp.formats.pes import demapping
from solitonflow.dsp.frames import gray
from solitonflow.dsp.link import LinkDesign


def shaped_demapper(link):
    return demapping.frame_demappers(link, demapping.model_density(link))[0]


def test_llrs_follow_from_the_noncentral_chi_square_density_and_the_priors():
    link = LinkDesign(order=8, snr_db=22)
    received = np.linspace(0.02, 2.3, 200)
    scale = link.sigma2 / 4
    joint = stats.ncx2.pdf(received[:, None] / scale, 4, np.maximum(link.levels / scale, 1e-12)) * link.pmf
    ones = gray.labels(3)
    expected = np.log(joint @ (1 - ones)) - np.log(joint @ ones)
    llrs = shaped_demapper(link).llrs(received.astype(np.float32)).reshape(-1, 3)
    np.testing.assert_allclose(llrs, expected, rtol=1e-3, atol=1e-2)


@pytest.mark.parametrize("snr_db", [50, 80])
@pytest.mark.parametrize("order", [2, 16, 64])
def test_llrs_are_rightly_signed_at_extreme_snr_and_for_the_empty_slot(order, snr_db):
    link = LinkDesign(order=order, snr_db=snr_db)
    used = np.flatnonzero(link.pmf).astype(np.uint8)
    llrs = shaped_demapper(link).llrs(link.levels[used].astype(np.float32))
    assert used[0] == 0 and np.isfinite(llrs).all() and llrs.all()
    assert np.array_equal(llrs < 0, gray.to_bits(used, link.bits_per_symbol))


@pytest.mark.parametrize("snr_db", [-10, 0, 38, 80])
def test_llrs_are_finite_for_any_value_and_never_favour_an_unused_symbol_alone(snr_db):
    link = LinkDesign(snr_db=snr_db)
    received = np.concatenate([link.levels, [-1, 1e-30, 1e30, np.inf]]).astype(np.float32)
    llrs = shaped_demapper(link).llrs(received).reshape(-1, 4)
    assert np.isfinite(llrs).all()
    # Where all symbols in use agree on a bit, so must every LLR.
    labels = gray.labels(4)[link.pmf > 0]
    for bit in np.flatnonzero(labels.min(axis=0) == labels.max(axis=0)):
        assert np.all((llrs[:, bit] < 0) == labels[0, bit])


def test_an_unused_symbol_is_read_as_its_nearest_neighbour_in_use():
    link = LinkDesign()
    assert link.pmf[4] == 0 < link.pmf[5]
    llrs = shaped_demapper(link).llrs(link.levels[[4]].astype(np.float32))
    assert np.array_equal(llrs < 0, gray.labels(4)[5])


def test_an_unknown_slot_gives_no_evidence():
    assert not shaped_demapper(LinkDesign()).llrs(np.array([np.nan], np.float32)).any()


def test_calibration_finds_the_bias_of_a_train_that_it_never_saw(train):
    train = train._replace(link=LinkDesign(calibration="nominal"))
    pulses = train.pulses("paper")["eigenvalue"].imag
    sent = train.symbols[train.symbols > 0]
    density = demapping.calibrated_density(train.link)
    for symbol in (10, 12, 14):
        measured = pulses[pulses > 0][sent == symbol].mean()
        assert density.levels[symbol] == pytest.approx(measured, abs=0.005)
        assert measured < train.link.levels[symbol] - 0.015
