# %% [markdown]
# # Does the nonlinear spectrum carry more than ordinary QAM?
#
# The link `nfdm` puts QAM on the continuous spectrum of bursts, where the Kerr effect does no harm. The link
# `qam` sends an ordinary stream of symbols, and suffers from it. Here both cross the same 960 km in the same
# 32 GHz, at several launch powers.

# %%
from matplotlib.figure import Figure

from solitonflow import lab

same_fiber = {"distance_km": 960, "amplifier": "edfa", "symbol_rate_hz": 32e9}
links = {"nfdm": ({}, (-8.5, -8, -7.4, -7, -6)), "qam": (same_fiber, (-9, -7, -5, -3.3, -1))}

figure = Figure(figsize=(5, 3.4), layout="constrained")
axes = figure.subplots()
for name, (settings, powers_dbm) in links.items():
    graphs = [lab.load(name, set=settings | {"launch_power_dbm": power}) for power in powers_dbm]
    summaries = [graph.run(frames=1, seed=1, in_process=True).summary for graph in graphs]
    axes.plot(powers_dbm, [-summary["evm_db"] for summary in summaries], "o-", label=name)
    best = min(summaries, key=lambda summary: summary["evm_db"])
    print(
        f"{name}: {best['spectral_efficiency']:.2f} bit/s/Hz at {best['launch_power_dbm']:.1f} dBm, "
        f"with {best['frame_errors']} of {best['frames']} frames wrong"
    )
axes.set(xlabel="Launch power (dBm)", ylabel="SNR of the points (dB)")
axes.legend()
figure.savefig("nfdm-and-qam.png", dpi=150)
figure

# %% [markdown]
# It does not. At low power `nfdm` has the better SNR, because it spends the same power on fewer points. But
# its peaks bring |b| close to 1 at a power where the Kerr effect hardly touches `qam` yet.
