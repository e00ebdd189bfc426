import numpy as np
import pytest
import scipy.fft
from scipy.stats import unitary_group


def _manakov_fiber(field, rate_hz, length_km, rng, steps, span_km=None, pmd_ps_sqrt_km=0.0):
    step_km, alpha, photon_j = length_km / steps, 0.2 / 4.343, 6.626e-34 * 193.4e12
    omega = 2 * np.pi * scipy.fft.fftfreq(len(field), 1 / rate_hz)[:, None]
    half_step = np.exp(0.25j * -21.137e-24 * omega**2 * step_km)
    # The sections' delays add up to a Maxwellian, whose mean is √(8/3π) of its root mean square.
    delay_s = pmd_ps_sqrt_km * 1e-12 * np.sqrt(3 * np.pi / 8 * step_km)
    birefringence = np.exp(0.5j * omega * delay_s * np.array([1, -1]))
    kept = np.exp(-alpha * step_km / 4) if span_km else 1.0

    def noise(density):
        return rng.standard_normal((len(field), 4)).view(complex) * np.sqrt(density * rate_hz / 2)

    for step in range(1, steps + 1):
        spectrum = scipy.fft.fft(field @ unitary_group.rvs(2, random_state=rng), axis=0)
        field = scipy.fft.ifft(spectrum * half_step * birefringence * kept, axis=0)
        field *= np.exp(8 / 9 * 1.4j * step_km * np.sum(np.abs(field) ** 2, axis=1, keepdims=True))
        field = scipy.fft.ifft(scipy.fft.fft(field, axis=0) * half_step * kept, axis=0)
        if not span_km:
            field += noise(alpha * step_km * 1.13 * photon_j)
        elif step % round(span_km / step_km) == 0:
            gain = np.exp(alpha * span_km)
            field = field * np.sqrt(gain) + noise(10**0.5 / 2 * (gain - 1) * photon_j)
    return field


@pytest.fixture
def manakov_fiber():
    """The paper's fiber for a field of two columns, from the textbooks and with nothing of ours.

    It has Raman gain, or an EDFA after each `span_km`, which must hold whole steps. It turns the polarisation
    at random, and its ends wrap around.
    """
    return _manakov_fiber
