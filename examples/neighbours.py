# %% [markdown]
# # What do neighbours cost?
#
# A fiber seldom carries one channel alone, and through the Kerr effect each channel disturbs the others. This
# finds the SNR against the launch power, alone and as the middle one of five, for ordinary QAM and for data
# on the nonlinear spectrum. Both have a band of 32 GHz and cross 12 spans of 80 km.

# %%
from solitonflow.lab import sweep

FIBER = {"distance_km": 960, "amplifier": "edfa"}
FORMATS = {
    "qam": (FIBER | {"symbol_rate_hz": 32e9, "order": 16, "entropy_bits": 4}, "-7:-1:2"),
    "nfdm": (FIBER, "-10:-6:1"),
}
COMPANY = {"alone": {}, "one of five": {"channels": 5, "spacing_hz": 37.5e9}}

# %% [markdown]
# The launch power is that of each channel. The neighbours are copies of the transmitter with data of their
# own, and the sample rate and the fiber's steps are chosen to suit them. Away from the best power some frames
# do not decode, but the SNR is measured before the decoder.

# %%
curves = {
    f"{name}, {company}": sweep.run(
        name,
        {"launch_power_dbm": powers},
        f"{name}-{company.split()[-1]}",
        set=settings | more,
        frames=2,
        workers=0,
    )
    for name, (settings, powers) in FORMATS.items()
    for company, more in COMPANY.items()
}

axes = sweep.plot(curves, "launch_power_dbm", "neighbours.pdf", y="snr_db")
axes.figure

# %%
for label, rows in curves.items():
    best = max(rows, key=lambda row: row["snr_db"] or 0)
    print(f"{label:18} {best['snr_db']:.1f} dB at {best['launch_power_dbm']:.1f} dBm, from 2 frames a point")

# %% [markdown]
# Add `"back_propagation": True` to the settings of `qam` to see how much of its gain the neighbours leave.
