# %% [markdown]
# # How do I add a format of my own?
#
# A format is a design and two blocks. The folder `ook` holds on-off keying: `ook.py` has the three classes,
# and `ook.toml` puts them between the framing, the code, the fiber and the meters that every format shares.
# Copy that folder, and change what you need. Open this notebook in the folder `examples`.

# %%
from pathlib import Path

from solitonflow import lab
from solitonflow.lab import plots, sweep

ook = Path(globals().get("__file__", "here")).parent / "ook" / "ook.toml"
graph = lab.load(ook)
graph.capture("fiber")
result = graph.run(frames=2)
print({key: result.summary[key] for key in ("frame_errors", "net_bit_rate", "bandwidth_hz", "osnr_db")})

axes = plots.waveform(result.captured["fiber"], graph.shared["link"].sample_rate_hz, duration_ns=30)
plots.save(axes, "ook-waveform.pdf")
axes.figure

# %% [markdown]
# Sweeps work for it as for any other link, and so do replay and the live page.

# %%
rows = sweep.run(ook, {"launch_power_dbm": [-40, -38, -36, -34]}, "ook-sweep", frames=4, workers=0)
for row in rows:
    print(f"OSNR {row['osnr_db']:5.1f} dB: BER {row['pre_fec_ber']:.1e} before FEC in {row['frames']} frames")
