# %% [markdown]
# # How do I decode a capture from my lab?
#
# A file goes out as a waveform for a generator, and comes back from an oscilloscope's CSV file. The middle of
# this example stands in for the lab. With your own instruments, you need only the first and the last steps.

# %%
from pathlib import Path

import numpy as np
import scipy.io
import scipy.signal

from solitonflow import lab
from solitonflow.dsp import fiber

Path("message.txt").write_text("Solitons keep their shape.\n" * 100)
lab.load("transmit", set={"input": "message.txt", "output": "generator.mat"}).run(in_process=True)

wave = scipy.io.loadmat("generator.mat")
field, rate_hz = wave["samples"].ravel(), wave["sample_rate_hz"].item()
print(f"{len(field)} samples at {rate_hz / 1e9:.3f} GS/s")

# %% [markdown]
# The generator plays the waveform in a loop, through 2960 km of fiber. The oscilloscope starts at a moment of
# its own, and samples at half the generator's rate. Its laser is 80 MHz off. Its two channels, I and Q, are
# the field's real and imaginary parts, but Q is 2 dB too strong and 10 degrees askew, and I has an offset.

# %%
looped = np.tile(field, 3)[int(0.8 * len(field)) : int(2.1 * len(field))]
arrived = fiber.propagate(looped, rate_hz, fiber.Fiber(length_km=2960), seed=1)
volts = 10 * scipy.signal.resample_poly(arrived, 1, 2)
seconds = np.arange(len(volts)) / (rate_hz / 2)
volts = volts * np.exp(2j * np.pi * 80e6 * seconds)
i, q = volts.real + 0.04, 10 ** (2 / 20) * (volts * np.exp(1j * np.radians(10))).imag

titles = "Bench 2, first try\nTime;CH1;CH2\n(s);(V);(V)"
np.savetxt("scope.csv", np.column_stack([seconds, i, q]), "%.6e", ";", header=titles, comments="")
with open("scope.csv") as file:
    print(*(next(file) for _ in range(5)), sep="")

# %% [markdown]
# `receive` needs no settings for this file. It finds the two channels, takes the rate from the time column,
# and measures the rest from the waveform. In a terminal, the same is
# `solitonflow run receive --set input=scope.csv --set output=copy.txt`.

# %%
result = lab.load("receive", set={"input": "scope.csv", "output": "copy.txt"}).run(in_process=True)
assert Path("copy.txt").read_text() == Path("message.txt").read_text()

source, found = result.reports["source"], result.reports["recovery"]
print(f"read {' and '.join(source['signal_read'])} at {source['recorded_rate_hz'] / 1e9:.3f} GS/s")
print(f"frequency offset {found['frequency_offset_hz'] / 1e6:.1f} MHz, DC offset {found['dc_offset']:.3f} V")
print(f"Q is {found['iq_gain_db']:.1f} dB too strong and {found['iq_skew_deg']:.0f} degrees askew")

# %% [markdown]
# If a file holds more than one signal, `receive` lists them, and `source.signal` chooses: for instance
# `set={"source.signal": "CH3,CH4", ...}`. If it holds no rate, give `source.sample_rate_hz`.
