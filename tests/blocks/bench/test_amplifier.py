import numpy as np
import pytest
from scipy import constants

from solitonflow import blocks
from solitonflow.runtime.testing import run_block


@pytest.mark.parametrize(("gain_db", "wavelength_nm"), [(0, 1550), (3, 1550), (10, 1310)])
def test_the_noise_grows_from_nothing_with_the_gain_less_one(gain_db, wavelength_nm):
    amplifier = blocks.Amplifier(gain_db=gain_db, noise_figure_db=6, wavelength_nm=wavelength_nm)
    noise = run_block(amplifier, np.zeros(1 << 17, np.complex64), rate_hz=1e10).astype(complex)
    photons = np.mean(np.abs(noise) ** 2) / 1e10 / (constants.h * constants.c / (wavelength_nm * 1e-9))
    assert photons == pytest.approx(10**0.6 / 2 * (10 ** (gain_db / 10) - 1), rel=0.01)
