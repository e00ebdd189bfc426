# %% [markdown]
# # Do solitons beat an ordinary coherent link?
#
# This sends solitons and shaped QAM through the same 2960 km of fiber, with the same noise and in the same
# band. It compares how many payload bits each carries per second and hertz.

# %%
from solitonflow import lab
from solitonflow.lab import plots

LINKS = {
    "the paper's solitons": ("pes-m16", {}),
    "QAM": ("qam", {}),
    "QAM, back-propagated": ("qam", {"back_propagation": True}),
}
for name, (flowgraph, settings) in LINKS.items():
    summary = lab.load(flowgraph, settings).run(frames=4, seed=1, in_process=True).summary
    print(
        f"{name:22}{summary['spectral_efficiency']:5.2f} bit/s/Hz in {summary['bandwidth_hz'] / 1e9:.2f} GHz "
        f"at {summary['launch_power_dbm']:5.1f} dBm; {summary['frame_errors']} of 4 frames in error"
    )

# %% [markdown]
# QAM carries several times as much. To QAM the Kerr effect is a disturbance that grows with the power, so
# there is a best launch power. The NGMI says how much of the code bits' information arrives, and the code of
# rate 9/10 needs about 0.93. Back-propagation undoes the Kerr effect, and so moves the peak far to the right.
# Both curves are for one transmitter, with 7 bits a point.

# %%
axes = plots.new_axes()
for label, back_propagation, powers_dbm in (
    ("dispersion undone", False, range(-24, -11, 2)),
    ("back-propagated", True, range(-24, -7, 4)),
):
    design = {"order": 256, "entropy_bits": 7, "back_propagation": back_propagation}
    runs = [
        lab.load("qam", design | {"launch_power_dbm": power}).run(frames=1, in_process=True)
        for power in powers_dbm
    ]
    axes.plot(powers_dbm, [run.summary["ngmi"] for run in runs], "o-", label=label)
axes.set(xlabel="Launch power (dBm)", ylabel="NGMI")
axes.legend()
plots.save(axes, "ngmi.pdf")
axes.figure

# %% [markdown]
# These are the points that the receiver finds, here with lasers of 100 kHz and converters of 8 bits. Shaping
# sends the inner points more often than the outer ones.

# %%
graph = lab.load("qam", {"order": 64, "entropy_bits": 5.4, "linewidth_hz": 100e3, "converter_bits": 8})
graph.capture("receiver.points")
axes = plots.constellation(graph.run(frames=1, in_process=True).captured["receiver.points"])
plots.save(axes, "constellation.pdf")
axes.figure
