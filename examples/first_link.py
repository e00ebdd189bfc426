# %% [markdown]
# # What does a soliton link look like?
#
# This runs the paper's link for two frames, keeps some of its streams, and draws them.
# Each plot is saved as a PDF of a journal column's width.

# %%
from solitonflow import lab
from solitonflow.lab import plots

graph = lab.load("pes-m16")
for output in ("modulator", "fiber", "nft"):
    graph.capture(output)
result = graph.run(frames=2, seed=1)

for key in ("frames", "frame_errors", "pre_fec_ber", "net_bit_rate", "launch_power_dbm", "osnr_db"):
    print(f"{key:18}{result.summary[key]:.4g}")

# %% [markdown]
# The data is in the heights of the pulses. A lower pulse is also wider, and gets a longer slot.

# %%
link, sent, received = graph.shared["link"], result.captured["modulator"], result.captured["fiber"]
axes = plots.waveform(sent, link.sample_rate_hz, start_ns=200, duration_ns=15, label="sent")
plots.waveform(received, link.sample_rate_hz, start_ns=200, duration_ns=15, label="after 2960 km", ax=axes)
plots.save(axes, "waveform.pdf")
axes.figure

# %% [markdown]
# Dispersion and the Kerr effect balance each other, so the pulses keep their shape all the way.

# %%
axes = plots.evolution(sent, link.sample_rate_hz, link.fiber, start_ns=200, duration_ns=15)
plots.save(axes, "evolution.pdf")
axes.figure

# %% [markdown]
# The amplifiers add a flat floor of noise, which shows at the edges of the spectrum.

# %%
axes = plots.spectrum(sent, link.sample_rate_hz, label="sent")
plots.spectrum(received, link.sample_rate_hz, label="received", ax=axes)
plots.save(axes, "spectrum.pdf")
axes.figure

# %% [markdown]
# The receiver measures one eigenvalue for each pulse. Its imaginary part is the level that was sent, and its
# real part is the pulse's frequency. The levels come out a little low, because each pulse is cut off at the
# edges of its slot. The receiver learns that from what arrives.

# %%
pulses, used = result.captured["nft"], link.levels[link.pulse_symbols]
plots.save(plots.eigenvalues(pulses, ideal=used), "eigenvalues.pdf")
axes = plots.levels(pulses, ideal=used)
plots.save(axes, "levels.pdf")
axes.figure
