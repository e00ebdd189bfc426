# %% [markdown]
# # How much more do solitons carry with data on their phases?
#
# The paper's link, `pes-m16`, puts data on each pulse's level alone. `pes-phase` uses its phase as well, in
# the same band. Both run here through 2960 km, between two lasers of 100 kHz and converters of 8 bits.

# %%
from solitonflow import blocks, lab
from solitonflow.lab import plots

bench = {"linewidth_hz": 100e3, "converter_bits": 8}
graph = lab.load("pes-phase", set=bench)
for output in ("modulator", "fiber", "receiver.points"):
    graph.capture(output)
result = graph.run(frames=20, seed=1, in_process=True)
paper = lab.load("pes-m16", set=bench).run(frames=2, seed=1, in_process=True)

for name, summary in ("pes-m16", paper.summary), ("pes-phase", result.summary):
    print(
        f"{name:10}{summary['net_bit_rate'] / 1e9:6.2f} Gbit/s in {summary['bandwidth_hz'] / 1e9:.2f} GHz, "
        f"{summary['frame_errors']} of {summary['frames']} frames wrong"
    )

# %% [markdown]
# The train is dense. Neighbours in phase draw together on the way, and those in opposite phase part.

# %%
rate_hz = graph.shared["link"].sample_rate_hz
axes = plots.waveform(result.captured["modulator"], rate_hz, start_ns=2000, duration_ns=10, label="sent")
plots.waveform(result.captured["fiber"], rate_hz, start_ns=2000, duration_ns=10, label="received", ax=axes)
plots.save(axes, "phase-waveform.pdf")
axes.figure

# %% [markdown]
# The receiver learns to undo that. Each point is one pulse as it reads it: the radius is the amplitude, and
# the angle is the step from its phase to the next pulse's. The 32 phases show as spokes.

# %%
axes = plots.constellation(result.captured["receiver.points"])
plots.save(axes, "phase-constellation.pdf")
axes.figure

# %% [markdown]
# The design follows the fiber: a longer or noisier one gets fewer levels and phases, and more room between
# the pulses. These rates come from the design alone, with no simulation.

# %%
distances_km = [500, 1000, 2000, 2960, 4000, 5920, 8000, 12_000]
axes = plots.new_axes()
for amplifier, label in ("raman", "Raman"), ("edfa", "EDFA"):
    links = [blocks.PhaseLink(distance_km=km, amplifier=amplifier) for km in distances_km]
    axes.plot(distances_km, [link.net_bit_rate / 1e9 for link in links], marker="o", label=label)
axes.set(xlabel="Distance (km)", ylabel="Designed net rate (Gbit/s)", ylim=(0, None))
axes.legend()
plots.save(axes, "phase-rates.pdf")
axes.figure
