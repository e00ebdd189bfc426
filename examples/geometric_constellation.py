# %% [markdown]
# # What does a geometric constellation of my own gain?
#
# Square QAM spaces its points evenly, which wastes power. *Geometric shaping* moves the points
# and sends them all equally often. This one has 256 points that crowd toward the centre, like a Gaussian.

# %%
import numpy as np
from scipy.stats import norm

from solitonflow import lab
from solitonflow.dsp.constellations import Alphabet
from solitonflow.lab import plots


def crowded(reach):
    """The points in the order of their labels: four Gray bits for I, then four for Q."""
    places = np.arange(16)
    levels = np.empty(16)
    levels[places ^ places >> 1] = norm.ppf(0.5 + reach * (places - 7.5) / 16)
    return (levels[:, None] + 1j * levels).ravel()


best = max(np.linspace(0.5, 1, 11), key=lambda reach: Alphabet(crowded(reach)).gmi_bits(snr_db=20))
np.save("crowded.npy", crowded(best))

# %% [markdown]
# The file is all that the link needs. Setting `entropy_bits` to the 8 bits of a label keeps it from shaping
# the probabilities too. The GMI is what a point carries for a binary decoder. Here it is measured back to
# back, with a code that is strong enough for the whole curve.

# %%
LINKS = {
    "square": {"constellation": "256qam", "entropy_bits": 8, "code_rate": "1/2"},
    "geometric": {"constellation": "crowded.npy", "entropy_bits": 8, "code_rate": "1/2"},
}
axes = plots.new_axes()
for label, settings in LINKS.items():
    graphs = [
        lab.load("qam", settings | {"distance_km": 0, "osnr_db": osnr_db}) for osnr_db in (8, 10, 12, 14)
    ]
    rows = [graph.run(frames=2, in_process=True).summary for graph in graphs]
    axes.plot([row["snr_db"] for row in rows], [row["gmi_bits"] for row in rows], "o-", label=label)
    print(f"{label:10} GMI {rows[2]['gmi_bits']:.2f} bits at an SNR of {rows[2]['snr_db']:.1f} dB")
axes.set(xlabel="SNR (dB)", ylabel="GMI (bits)")
axes.legend()
plots.save(axes, "gmi.pdf")
axes.figure

# %% [markdown]
# On the fiber, the Kerr effect takes some of that back, since the outer points are now stronger. These are
# 2960 km, with a code of rate 3/4.

# %%
for label, settings in LINKS.items():
    graph = lab.load("qam", settings | {"code_rate": "3/4"})
    graph.capture("receiver.points")
    result = graph.run(frames=4, in_process=True)
    gmi_bits, snr_db, errors = (result.summary[key] for key in ("gmi_bits", "snr_db", "frame_errors"))
    print(f"{label:10} GMI {gmi_bits:.2f} bits at an SNR of {snr_db:.1f} dB; {errors} of 4 frames in error")
axes = plots.constellation(result.captured["receiver.points"], Alphabet(crowded(best)).points)
plots.save(axes, "constellation.pdf")
axes.figure
