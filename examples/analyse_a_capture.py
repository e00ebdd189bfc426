# %% [markdown]
# # What is the BER of a capture from the oscilloscope?
#
# `analyse` needs only the symbol rate and the constellation. To have something to give it, this first plays
# the laboratory: 16-QAM on two polarisations, with a pattern in a loop, on four channels at 80 GS/s.

# %%
import numpy as np
import scipy.io

from solitonflow import lab

SYMBOL_RATE_HZ, SAMPLE_RATE_HZ, SNR_DB = 32e9, 80e9, 16
rng = np.random.default_rng(1)
pattern = rng.choice([-3.0, -1, 1, 3], (1 << 14, 4)).view(complex)
symbols = np.roll(np.tile(pattern, (4, 1)), 1234, axis=0)

size = round(len(symbols) * SAMPLE_RATE_HZ / SYMBOL_RATE_HZ) + 3  # the clock is 18 ppm slow
bins = np.rint(np.fft.fftfreq(size) * size).astype(int)
f = bins[:, None] / len(symbols)  # in symbol rates
pulse = np.cos(np.pi / 2 * np.clip((abs(f) - 0.5) / 0.15 + 0.5, 0, 1))
dispersion = np.exp(-35j * np.pi * f**2)  # about 250 km
field = np.fft.ifft(np.fft.fft(symbols, axis=0)[bins % len(symbols)] * pulse * dispersion, axis=0)
field = field @ np.array([[0.6, 0.8j], [0.8j, 0.6]]) / np.sqrt(np.mean(abs(field) ** 2))
field += np.sqrt(size / len(symbols) / 2 / 10 ** (SNR_DB / 10)) * rng.normal(size=(size, 4)).view(complex)
steps = 2 * np.pi * 1.2e9 / SAMPLE_RATE_HZ + np.sqrt(2 * np.pi * 200e3 / SAMPLE_RATE_HZ) * rng.normal(
    size=size
)
x, y = (field * np.exp(1j * np.cumsum(steps))[:, None]).T

scipy.io.savemat("scope.mat", {"XI": x.real, "XQ": 1.1 * x.imag, "YI": y.real + 0.05, "YQ": y.imag})
np.save("pattern.npy", pattern)

# %% [markdown]
# Without the pattern, the figures are estimates.

# %%
blind = lab.analyse("scope.mat", SYMBOL_RATE_HZ, "16qam", sample_rate_hz=SAMPLE_RATE_HZ).summary
print(f"Blind: about {blind['snr_db']:.2f} dB, and a BER of about {blind['pre_fec_ber']:.2e}")
for name in ("dispersion_ps_nm", "frequency_offset_hz", "clock_offset_ppm", "roll_off", "joint_linewidth_hz"):
    print(f"  {name} = {blind['found'][name]:.3g}")

# %% [markdown]
# With it, the errors are counted. The folder `report` gets a page of plots and the recovered symbols.

# %%
summary = lab.analyse(
    "scope.mat", SYMBOL_RATE_HZ, "16qam", sample_rate_hz=SAMPLE_RATE_HZ, reference="pattern.npy", out="report"
).summary
print(f"Counted: {summary['snr_db']:.2f} dB, where the noise alone gives {SNR_DB}")
print(f"  {summary['pre_fec_bit_errors']:,} of {summary['pre_fec_bits']:,} bits are wrong")
